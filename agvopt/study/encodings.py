"""The `encoding` key of a table that names a text file."""

from typing import Annotated

from pydantic import AfterValidator

from agvopt.errors import InputError


def check_encoding(name: object) -> str:
    try:
        "a".encode(str(name))
    except (LookupError, ValueError):
        raise InputError(
            "unknown-encoding",
            "{name!r} is not an encoding.",
            'Give one such as "utf-8", "cp1252" (Western Windows), "cp1250" (Central European), '
            '"cp1251" (Cyrillic), "cp932" (Japanese) or "gb18030" (Chinese).',
            name=name,
        ) from None
    return str(name)


Encoding = Annotated[str, AfterValidator(check_encoding)]

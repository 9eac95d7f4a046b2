"""ASCII for signs that an output's encoding may lack.

On Windows a pipe or a file gets a code page, such as cp1252.
"""

import codecs
import unicodedata
from typing import TextIO

from agvopt.currencies import SYMBOLS, codes_of, shown

ASCII_FALLBACK = "agvopt-ascii-fallback"  # the name of the codecs' error handler

# Also those that cp1252 has: PowerShell reads a pipe in yet another code page.
_SIGNS = str.maketrans(
    {
        "≥": ">=",
        "≤": "<=",
        "≈": "~",
        "±": "+/-",
        "×": "x",
        "·": "*",
        "→": "->",
        "∞": "inf",
        "…": "...",
    }
    | {"°": "deg", "²": "2", "³": "3", "µ": "u", "μ": "u", "¤": "money"}
    | dict.fromkeys("–—−‑─━", "-")
    | dict.fromkeys("│┃", "|")
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”„", '"')
)


def is_narrow(stream: TextIO) -> bool:
    """Whether a stream's encoding lacks some of Unicode."""
    return not codecs.lookup(getattr(stream, "encoding", None) or "utf-8").name.startswith("utf")


def printable(text: str, stream: TextIO) -> str:
    """The text as the stream can show it.

    The letters of a user's names stay where its encoding has them.
    """
    if not is_narrow(stream):
        return text
    return text.translate(_SIGNS).encode(stream.encoding, ASCII_FALLBACK).decode(stream.encoding)


def _in_ascii(sign: str) -> str:
    if sign in SYMBOLS and len(codes_of(sign)) == 1:
        return shown(sign)
    known = sign.translate(_SIGNS)
    if known != sign:
        return known
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK"):
        letter = name.partition(" WITH ")[0].split()[-1]
        return letter.title() if sign.isupper() else letter.lower()
    if name.startswith("BOX DRAWINGS"):
        return "+"
    unaccented = "".join(
        part for part in unicodedata.normalize("NFKD", sign) if not unicodedata.combining(part)
    )
    return unaccented if unaccented.isascii() else sign.encode("ascii", "backslashreplace").decode()


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


codecs.register_error(ASCII_FALLBACK, _replace)

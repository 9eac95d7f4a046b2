"""Keys that take one value, or a table with one for each orientation."""

from functools import cache
from typing import Any

from pydantic import PlainValidator, TypeAdapter, ValidationError

from agvopt.errors import nearest_hint
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.values import KeyFault, first_fault

MAY_DIFFER = " May differ by orientation."


def by_orientation(kind: Any, default: Any) -> PlainValidator:
    """A validator for such a key. An orientation that its table leaves out has its default."""
    adapter = cache(lambda: TypeAdapter(kind))

    def read_one(given: Any, orientation: str = "") -> Any:
        try:
            return adapter().validate_python(given)
        except ValidationError as error:
            message = first_fault(error)[1]
            raise (KeyFault(orientation, message) if orientation else ValueError(message)) from None

    def read(given: Any) -> Any:
        if not isinstance(given, dict):
            return read_one(given)
        for name in given.keys() - set(ORIENTATIONS):
            raise KeyFault(
                str(name), f"not an orientation. {nearest_hint(str(name), ORIENTATIONS)}"
            )
        return {
            name: read_one(given[name], name) if name in given else value_for(name, default)
            for name in ORIENTATIONS
        }

    return PlainValidator(read)


def value_for(orientation: str, value: Any) -> Any:
    return value[orientation] if isinstance(value, dict) else value

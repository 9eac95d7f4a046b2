"""Keys that take one value, or a table with one for each orientation."""

from functools import cache
from typing import Any

from pydantic import PlainValidator, TypeAdapter

from agvopt.errors import InputError, nearest_hint
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.values import validated

MAY_DIFFER = " May differ by orientation."


def by_orientation(kind: Any, default: Any) -> PlainValidator:
    """A validator for such a key. An orientation that its table leaves out has its default."""
    adapter = cache(lambda: TypeAdapter(kind))

    def read(given: Any) -> Any:
        if not isinstance(given, dict):
            return validated(adapter(), given)
        for name in given:
            check_orientation_key(str(name))
        values = {name: value_for(name, default) for name in ORIENTATIONS}
        for name in ORIENTATIONS:
            if name in given:
                values[name] = validated(adapter(), given[name], name)
        return values

    return PlainValidator(read)


def check_orientation_key(name: str) -> None:
    if name not in ORIENTATIONS:
        hint = nearest_hint(name, ORIENTATIONS)
        raise InputError(
            "unknown-orientation", "not an orientation.", "{hint}", key=name, hint=hint
        )


def value_for(orientation: str, value: Any) -> Any:
    """One orientation's value of such a key."""
    return value[orientation] if isinstance(value, dict) else value

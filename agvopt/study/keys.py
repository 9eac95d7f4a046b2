"""The values of a study's document by their keys.

A key is a tuple of names, with a list's indices as digits.
"""

from collections.abc import Iterator
from typing import Any

Key = tuple[str, ...]


def key_of(dotted: str) -> Key:
    return tuple(dotted.split("."))


def members(value: Any) -> dict[str, Any] | None:
    """What a table or a list of tables holds, by name or index; None for any other value."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        return {str(index): item for index, item in enumerate(value)}
    return value if isinstance(value, dict) else None


def value_at(document: Any, key: Key) -> Any:
    """None where the document has no such key."""
    for name in key:
        document = (members(document) or {}).get(name)
    return document


def walk(value: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every key within a value, those of its tables too, each with its own value."""
    for name, inner in (members(value) or {}).items():
        yield (*key, name), inner
        yield from walk(inner, (*key, name))


def put(document: dict[str, Any], key: Key, value: Any) -> None:
    """Set a key in place, with the tables that lead to it. None removes it."""
    table: Any = document
    for name in key[:-1]:
        table = table[int(name)] if isinstance(table, list) else table.setdefault(name, {})
    if value is None:
        table.pop(key[-1], None)
    else:
        table[key[-1]] = value


def is_within(key: Key, table: Key) -> bool:
    """Whether a key is that of a table, or of something inside it."""
    return key[: len(table)] == table

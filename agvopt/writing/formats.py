"""Strict JSON, and CSV that keeps text as text."""

import re
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from agvopt.notices import with_notices

_ROWS_AT_ONCE = 2000
# JSON has no infinity, so this number carries it through orjson.
_HUGE = float(np.finfo(np.float64).max)


def to_json(document: Any) -> bytes:
    """A document as JSON, with its `warnings` as `notices` too. NaN and infinity become null."""
    return orjson.dumps(
        with_notices(document),
        option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE,
    )


def csv_blocks(columns: Mapping[str, NDArray[Any]]) -> Iterator[bytes]:
    """A table as CSV, a few rows at a time. Floats keep every digit, and NaN is an empty cell."""
    arrays = [np.asarray(values) for values in columns.values()]
    yield b",".join(map(_cell, columns)) + b"\n"
    for first in range(0, len(arrays[0]), _ROWS_AT_ONCE):
        blocks = []
        for is_float, group in groupby(arrays, key=lambda values: values.dtype.kind == "f"):
            parts = [values[first : first + _ROWS_AT_ONCE] for values in group]
            if is_float:
                blocks.append(_float_lines(parts))
            else:
                blocks.extend(map(_text_lines, parts))
        yield b"\n".join(map(b",".join, zip(*blocks, strict=True))) + b"\n"


def _float_lines(columns: list[NDArray[Any]]) -> list[bytes]:
    """Each row of some columns as text. orjson prints floats twenty times as fast as pandas."""
    cells = np.ascontiguousarray(np.array(columns, dtype=float).T)
    has_infinity = bool((np.abs(cells) >= _HUGE).any())
    if has_infinity:
        cells = cells.clip(-_HUGE, _HUGE)
    text = orjson.dumps(cells, option=orjson.OPT_SERIALIZE_NUMPY)
    if has_infinity:
        text = text.replace(orjson.dumps(_HUGE), b"inf")
    return text[2:-2].replace(b"null", b"").split(b"],[")


def _text_lines(values: NDArray[Any]) -> list[bytes]:
    if values.dtype.kind in "iub":
        return values.astype(bytes).tolist()
    cells = {value: _cell(value) for value in set(values.tolist())}
    return [cells.get(value, b"") for value in values.tolist()]


def _cell(value: Any) -> bytes:
    text = "" if value is None or value != value else str(value)
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str) and text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        text = "'" + text
    if re.search(r'[",;\t\r\n]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode()

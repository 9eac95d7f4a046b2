"""The cells of workbooks, DataFrames and JSON, which keep the numbers and times that they hold."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Cells = NDArray[Any]  # of numpy's variable-width strings

PERCENT_FORMAT = "shown in %"  # the unit of a cell that holds 0.7 and shows 70%

_EPOCH = dt.datetime(1970, 1, 1)
_TYPED = np.dtype([(name, float) for name in ("number", "clock_s", "offset_s", "time_of_day_s")])


class TypedCell(str):
    """A number or a time in a row of cells.

    Its text serves to find a table's layout and to word a message; `value` is what is read.
    """

    value: object
    unit: str  # what a spreadsheet's number format shows beside it, such as "€/t"

    def __new__(cls, value: object, unit: str = "") -> "TypedCell":
        cell = super().__new__(cls, _label(value))
        cell.value = value
        cell.unit = unit
        return cell


@dataclass(frozen=True)
class Column:
    """A column's cells. Each is text, a number, a date with its time, a time of day, or empty."""

    text: Cells  # empty where the cell is typed
    typed: NDArray[np.void] | None = None  # with the fields of _TYPED, NaN where one does not apply

    def __getitem__(self, rows: NDArray[Any]) -> "Column":
        return Column(self.text[rows], None if self.typed is None else self.typed[rows])

    def held(self, field: str, otherwise: NDArray[np.float64]) -> NDArray[np.float64]:
        """A field of the typed cells, such as "number", or `otherwise` where a row lacks it."""
        if self.typed is None:
            return otherwise
        return np.where(np.isnan(self.typed[field]), otherwise, self.typed[field])

    def label(self, row: int | np.integer[Any]) -> str:
        """One cell in words, for a message."""
        if self.typed is not None:
            number, clock_s, _, time_of_day_s = self.typed[row].tolist()
            if not np.isnan(number):
                return f"{number:.15g}"
            if not np.isnan(clock_s):
                return _label(_EPOCH + dt.timedelta(seconds=clock_s))
            if not np.isnan(time_of_day_s):
                return _label(dt.timedelta(seconds=time_of_day_s))
        return str(self.text[row])

    def names(self) -> Cells:
        """The cells as names, as of a market's nodes, which may be numbered."""
        if self.typed is None:
            return self.text
        numbers = self.typed["number"]
        distinct, index = np.unique(numbers, return_inverse=True)
        labels = as_cells([f"{number:.15g}" for number in distinct])
        return np.where(np.isnan(numbers), self.text, labels[index])


def as_cells(texts: Sequence[str]) -> Cells:
    """Texts as an array of cells, without the space around them."""
    return np.strings.strip(np.array(texts, dtype=np.dtypes.StringDType()))


def as_cell(value: object) -> str:
    """One value as a cell of a row."""
    if isinstance(value, TypedCell):
        return value
    return TypedCell(value) if _is_typed(value) else _text(value)


def number_in(cell: str) -> float | None:
    """The value of a cell that holds a number, and not the text of one."""
    if isinstance(cell, TypedCell) and isinstance(cell.value, Real | Decimal):
        return float(cell.value)
    return None


def column_of(values: Sequence[object] | pd.Series | pd.Index) -> Column:
    """A column from Python's values, or from one of pandas' types."""
    typed = np.full(len(values), np.nan, _TYPED)
    no_text = np.zeros(len(values), np.dtypes.StringDType())
    if isinstance(values, pd.Series | pd.Index) and values.dtype.kind in "iuf":
        typed["number"] = values.to_numpy(float, na_value=np.nan)
        return Column(no_text, typed)
    if isinstance(values, pd.Series | pd.Index) and values.dtype.kind == "M":
        times = pd.DatetimeIndex(values)
        clock = times.tz_localize(None)
        typed["clock_s"] = np.round((clock - _EPOCH).total_seconds())
        if times.tz is not None:
            typed["offset_s"] = (clock - times.tz_convert(None)).total_seconds()
        return Column(no_text, typed)

    texts = [""] * len(values)
    for row, value in enumerate(values):
        if isinstance(value, TypedCell):
            value = value.value
        if _is_typed(value):
            typed[row] = _fields(value)
        else:
            texts[row] = _text(value)
    return Column(as_cells(texts), typed)


def _is_typed(value: object) -> bool:
    if value is None or isinstance(value, str | bool):
        return False
    typed_kinds = float | int | dt.date | dt.time | dt.timedelta | Real | Decimal
    return isinstance(value, typed_kinds) and not pd.isna(value)


def _text(value: object) -> str:
    is_missing = value is None or (not isinstance(value, str) and pd.isna(value) is True)
    return "" if is_missing else " ".join(str(value).split())


def _fields(value: Any) -> tuple[float, float, float, float]:
    """A typed value in the fields of _TYPED."""
    if isinstance(value, dt.datetime):
        offset = value.utcoffset()
        clock_s = round((value.replace(tzinfo=None) - _EPOCH).total_seconds())
        return np.nan, clock_s, np.nan if offset is None else offset.total_seconds(), np.nan
    if isinstance(value, dt.date):
        return np.nan, (value - _EPOCH.date()).total_seconds(), np.nan, np.nan
    if isinstance(value, dt.time):
        value = dt.datetime.combine(_EPOCH, value, None) - _EPOCH
    if isinstance(value, dt.timedelta):
        return np.nan, np.nan, np.nan, round(value.total_seconds())
    return float(value), np.nan, np.nan, np.nan


def _label(value: object) -> str:
    if isinstance(value, dt.datetime):
        return (value + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, dt.timedelta):  # how 24:00 arrives
        hours, minutes = divmod(round(value.total_seconds() / 60), 60)
        return f"{hours}:{minutes:02d}"
    return str(value)

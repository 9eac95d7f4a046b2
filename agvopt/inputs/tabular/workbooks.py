"""The table in an Excel workbook, with its numbers and times as the workbook holds them."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import openpyxl

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.tabular.cells import PERCENT_FORMAT, TypedCell, as_cell
from agvopt.inputs.tabular.headings import plain

_NOTES_ROWS = 200
_LEAST_ROWS = 20
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|(19|20)\d{6}")
_FORMATTED_ROWS = 2200  # as many as a crop table may have, with its notes
_DAY_ONE = dt.datetime(1900, 1, 1)  # what a spreadsheet makes of the time 24:00


@dataclass(frozen=True)
class Workbook:
    """The rows of one table, which may run through several sheets."""

    rows: list[Sequence[object]]  # row n of the first sheet is the nth
    titles: tuple[str, ...]  # of the sheets in it
    # of those left out, which have the same columns and start at the same time
    others: tuple[str, ...]


@dataclass(frozen=True)
class _Top:
    """How the table on a sheet begins."""

    headings: tuple[str, ...]
    rows_above: int
    first_time: tuple[str, ...]


def read_workbook(
    content: bytes, name: str, max_bytes: int, is_series: bool, title: str | None
) -> Workbook:
    """The sheet that was open when the workbook was saved, or a long one behind a cover sheet.

    A series takes in the sheets that have the same columns and start at other times, as one for
    each month does.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    "wrong-format",
                    "this is a zip archive, not a table.",
                    "Unpack it, or save it as CSV or xlsx.",
                    source=name,
                )
            if sum(member.file_size for member in archive.infolist()) > max_bytes:
                raise InputError(
                    "file-too-large",
                    "unpacked, the workbook is over {limit_mb:g} MB.",
                    "Save it as CSV.",
                    source=name,
                    limit_mb=max_bytes / 1000000.0,
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=False)
            first = _data_sheet(values, title)
            parts, others = _series_sheets(values, first) if is_series else ({first.title: 0}, [])
            rows: list[Sequence[object]] = []
            cells = 0
            for part, rows_above in parts.items():
                for row in islice(_rows(values[part], formulas[part], is_series), rows_above, None):
                    rows.append(row)
                    cells += len(row)
                    if len(rows) > limits.DATA_ROWS or cells > max_bytes / 4:
                        raise InputError(
                            "file-too-large",
                            "the sheet is too large.",
                            "Keep only the table in it, and save it as CSV.",
                            source=name,
                        )
            return Workbook(rows, tuple(parts), tuple(others))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            "damaged-file",
            "the workbook is damaged ({reason}).",
            "Save it again, as xlsx or CSV.",
            source=name,
            reason=error,
        ) from None


def _data_sheet(workbook: Any, title: str | None) -> Any:
    def size(sheet: Any) -> tuple[bool, bool]:
        sheet.reset_dimensions()  # some writers state them wrongly
        rows = [
            sum(cell is not None for cell in row)
            for row in sheet.iter_rows(max_row=_NOTES_ROWS, values_only=True)
        ]
        return sum(map(bool, rows)) > _NOTES_ROWS / 2, sum(cells > 2 for cells in rows) > 1

    shown = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    return max(
        shown,
        key=lambda sheet: (
            *size(sheet),
            plain(sheet.title) == plain(title or ""),
            sheet is workbook.active,
        ),
    )


def _series_sheets(workbook: Any, first: Any) -> tuple[dict[str, int], list[str]]:
    """The sheets to join, and the titles of like sheets that are left out.

    Each sheet to join comes with the number of rows to leave off its top.
    """
    tops = {
        sheet.title: _top(sheet) for sheet in workbook.worksheets if sheet.sheet_state == "visible"
    }
    first_top = tops[first.title]
    alike = {
        title: top
        for title, top in tops.items()
        if first_top and top and top.headings == first_top.headings
    }
    if len(alike) > 1 and len({top.first_time for top in alike.values()}) == len(alike):
        rows_above = {title: top.rows_above for title, top in alike.items()}
        rows_above[next(iter(alike))] = 0  # the first sheet keeps its header
        return rows_above, []
    return {first.title: 0}, [title for title in alike if title != first.title]


def _top(sheet: Any) -> _Top | None:
    rows = [
        list(map(as_cell, row)) for row in sheet.iter_rows(max_row=_NOTES_ROWS, values_only=True)
    ]
    is_data = [sum(cell[:1].isdigit() for cell in row) > 1 for row in rows]
    start = next(
        (i for i in range(1, len(rows) - _LEAST_ROWS) if all(is_data[i : i + _LEAST_ROWS])), None
    )
    if start is None:
        return None
    names = max(reversed(rows[max(start - 3, 0) : start]), key=lambda row: sum(map(bool, row)))
    dates = [cell for cell in rows[start] if _DATE.match(cell)]
    return _Top(tuple(filter(None, names)), start, tuple(dates or rows[start][:3]))


def _rows(values: Any, formulas: Any, is_series: bool) -> Iterator[Sequence[object]]:
    """A sheet's rows.

    The first of them, which are all of a short table, also carry their formats and formulas.
    """
    formulas.reset_dimensions()
    written = formulas.iter_rows(max_row=_NOTES_ROWS if is_series else _FORMATTED_ROWS)
    for row in values.iter_rows(values_only=True):
        row = [dt.timedelta(days=1) if value == _DAY_ONE else value for value in row]
        if cells := next(written, None):
            row = [_with_format(value, cell) for value, cell in zip(row, cells, strict=False)]
        yield row


def _with_format(value: object, cell: Any) -> object:
    if value is None:
        # A formula that was never calculated looks like an empty cell, which in a short table would
        # mean a default.
        return cell.value
    if type(value) in (int, float):
        return TypedCell(value, _unit_shown(cell.number_format or ""))
    return value


def _unit_shown(number_format: str) -> str:
    """The text that a number format adds, such as the €/t of 0 "€/t"; or PERCENT_FORMAT."""
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return PERCENT_FORMAT
    positive = re.sub(r"[_*].", "", number_format.partition(";")[0])
    parts = re.findall(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|([€$£¥/])', positive)
    return "".join(map("".join, parts)).strip(" -()")

"""A delimited text file or a workbook as rows of cells, with their line numbers."""

import csv
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.tabular.cells import as_cell
from agvopt.inputs.tabular.text import decode, read_bytes
from agvopt.notices import Notice

Row = tuple[int, list[str]]  # the line on which it starts, and its cells

_SEPARATORS = ",;\t|"
_HEAD_ROWS = 200
_SNIFFED_AT_TOP = 10
_SNIFFED_BELOW = 30
_CHUNK_CHARS = 100_000


@dataclass(frozen=True)
class Sheet:
    """A table's rows: those of a text, or else the typed values of a workbook."""

    name: str
    text: str = ""
    known_separator: str | None = None  # of a format that fixes it
    values: Sequence[Sequence[object]] | None = None
    title: str = ""  # of a workbook's sheet
    other_sheets: tuple[str, ...] = ()  # that hold the same columns for the same times
    warnings: tuple[Notice, ...] = ()

    @property
    def is_workbook(self) -> bool:
        return self.values is not None

    @cached_property
    def separator(self) -> str:
        """A space where the text has none of the others."""
        if self.is_workbook:
            return ""
        return self.known_separator or _sniffed_separator(self.name, self.text)

    @cached_property
    def row_count(self) -> int:
        return self.text.count("\n") if self.values is None else len(self.values)

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that hold anything."""
        return list(islice((row for row in self.rows() if any(row[1])), _HEAD_ROWS))

    def lines(self) -> Iterator[str]:
        return _lines(self.text)

    def rows(self) -> Iterator[Row]:
        """Each row's cells, without the space around them.

        A workbook's numbers and times are TypedCells.
        """
        if self.values is None:
            return ((line, list(map(str.strip, cells))) for line, cells in self.text_rows())
        return ((line, list(map(as_cell, row))) for line, row in enumerate(self.values, 1))

    def text_rows(self) -> Iterator[Row]:
        """The rows of a text, as they are written."""
        reader = csv.reader(self.lines(), delimiter=self.separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if cells and cells[-1].endswith("\n") and self.text.count('"') % 2:
                    raise csv.Error
                yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(
                "damaged-file",
                "a quotation mark is never closed, or this is not a table.",
                "Correct the line, or save the table as CSV again.",
                source=f"{self.name}, line {line}",
            ) from None


def open_sheet(
    path: str | os.PathLike[str],
    max_bytes: int = limits.DATA_FILE_BYTES,
    encoding: str | None = None,
    encoding_key: str | None = None,
    *,
    is_series: bool = False,
    title: str | None = None,
) -> Sheet:
    """The table in a file, which is told from a workbook by its content.

    `encoding` is the value of the study's `encoding_key`. A time series may run on through a
    workbook's sheets, of which one with the `title` comes first.
    """
    name = str(path)
    content = read_bytes(path, max_bytes)
    if content.startswith(b"PK\x03\x04"):
        from agvopt.inputs.tabular.workbooks import read_workbook  # openpyxl is slow to import

        book = read_workbook(content, name, max_bytes, is_series, title)
        if len(book.titles) > 1:
            name += f" (sheets {book.titles[0]} to {book.titles[-1]}, joined)"
        warnings = []
        if encoding:
            warnings.append(
                Notice(
                    "unused-key",
                    "not used, because the file is a workbook.",
                    "Leave it out.",
                    key=encoding_key,
                )
            )
        sheet = Sheet(
            name,
            values=book.rows,
            title=book.titles[0],
            other_sheets=book.others,
            warnings=tuple(warnings),
        )
        is_empty = not sheet.head
    else:
        sheet = Sheet(name, decode(content, name, encoding, encoding_key))
        is_empty = not sheet.text or sheet.text.isspace()
    if is_empty:
        raise InputError(
            "empty-file", "the file is empty.", "Save or download it again.", source=name
        )
    if re.match(r"\s*<(!doctype|html|\?xml)", sheet.text[:200], re.IGNORECASE):
        raise InputError(
            "wrong-format",
            "this is a web page or XML, not a table.",
            "Download the data itself, as CSV.",
            source=name,
        )
    if sheet.row_count > limits.DATA_ROWS:
        raise InputError(
            "too-many-rows",
            "more than {limit:,} rows.",
            "Use fewer years or a longer step.",
            source=name,
            limit=limits.DATA_ROWS,
        )
    return sheet


def _lines(text: str) -> Iterator[str]:
    """A text's lines, split a piece at a time so that a large file is never held twice."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARS) + 1 or len(text)
        for line in text[start:end].removesuffix("\n").split("\n"):
            yield line + "\n"
        start = end


def _sniffed_separator(name: str, text: str) -> str:
    import clevercsv  # slow to import

    lines = [
        line[:5000] for line in islice(_lines(text), _HEAD_ROWS) if line.strip() and line[0] != "#"
    ]
    # the header, and rows that are clear of a long preamble
    del lines[_SNIFFED_AT_TOP:-_SNIFFED_BELOW]
    sample = "".join(lines)
    dialect = clevercsv.Sniffer().sniff(sample, delimiters=_SEPARATORS)
    if dialect is None:
        raise InputError(
            "unknown-separator",
            "it is not clear what separates the cells.",
            "Keep only the table in the file, and save it as CSV with commas, or as xlsx.",
            source=name,
        )
    return dialect.delimiter or " "

"""Writes a sheet row by row. Only a `Formula` is ever live, so users' names stay text."""

import math
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName

from agvopt.report.quantities import Quantity

MONEY = "#,##0"
PRICE = "0.00000"
PERCENT = "0.00%"
RATIO = "0.000"
COUNT = "0"
AMOUNT = "#,##0.00"
_INPUT = Font(color="0000FF")
_BOLD = Font(bold=True)
_WASH = PatternFill("solid", fgColor="E1EEF8")


def format_of(quantity: Quantity, value: float) -> str:
    """The number format that gives a value the digits that the pages give it."""
    decimals = quantity.decimals_of(value if math.isfinite(value) else 1.0)
    fraction = "." + "0" * decimals if decimals else ""
    return f"0{fraction}%" if quantity.scale == 100 else f"#,##0{fraction}"


class Formula(str):
    """A cell's formula, without its equals sign."""


class SheetWriter:
    """A new sheet of a workbook. `row` is the number of the last row that was written."""

    def __init__(self, book: Workbook, title: str) -> None:
        self._book = book
        self.sheet = book.create_sheet(title)
        self.row = 0
        self.sheet.sheet_view.showGridLines = False
        self.sheet.page_setup.orientation = "landscape"

    def add(
        self,
        *values: Any,
        formats: Sequence[str | None] = (),
        inputs: bool = False,
        bold: bool = False,
    ) -> int:
        """Write a row, and return its number.

        With `inputs`, its constants that have a format are marked as inputs.
        """
        self.row += 1
        for column, value in enumerate(values):
            cell = self.sheet.cell(self.row, column + 1)
            if isinstance(value, Formula):
                cell.value = f"={value}"
            elif isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                cell.data_type = "s"
                cell.quotePrefix = value.startswith(("=", "+", "-", "@"))
            elif value is not None:
                cell.value = float(value)
            number_format = formats[column] if column < len(formats) else None
            if number_format:
                cell.number_format = number_format
                cell.alignment = Alignment(horizontal="right")
                cell.font = _INPUT if inputs and not isinstance(value, Formula) else Font()
            if bold:
                cell.font = _BOLD
        return self.row

    def named(self, words: str, name: str, value: Any, number_format: str, note: str = "") -> None:
        """Write a row with one value, whose cell formulas can refer to by `name`."""
        self.add(words, value, note or None, formats=[None, number_format], inputs=True)
        self.name(name, "B")

    def name(self, name: str, column: str) -> None:
        """Name a cell of the last row."""
        self._book.defined_names[name] = DefinedName(
            name, attr_text=f"'{self.sheet.title}'!${column}${self.row}"
        )

    def title(self, words: str, more: str) -> None:
        self.add(words)
        self.sheet["A1"].font = Font(bold=True, size=14)
        self.add(more)

    def heading(self, *words: Any, width: int = 2) -> None:
        self.row += 1
        self.add(*words, formats=[None, *[COUNT] * (len(words) - 1)], bold=True)
        for column in range(max(len(words), width)):
            self.sheet.cell(self.row, column + 1).fill = _WASH

    def paragraph(self, words: str) -> None:
        self.add(words)
        self.sheet.merge_cells(f"A{self.row}:C{self.row}")
        self.sheet.cell(self.row, 1).alignment = Alignment(wrap_text=True, vertical="top")
        self.sheet.row_dimensions[self.row].height = 15 * (len(words) // 130 + 1)

    def widths(self, *widths: float) -> None:
        for column, width in enumerate(widths, 1):
            self.sheet.column_dimensions[get_column_letter(column)].width = width

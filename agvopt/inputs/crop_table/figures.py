"""A crop's figures in the study's units, wherever the table states its own."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from agvopt.currencies import CURRENCY, shown, sign_of
from agvopt.errors import InputError
from agvopt.inputs.crop_table import units
from agvopt.inputs.crop_table.columns import is_unit_heading, key_of, unit_in, unit_owners
from agvopt.inputs.crop_table.layout import DASHES, CropSheet
from agvopt.inputs.crop_table.remarks import Remark, currencies_in, money_remarks, names_other_light
from agvopt.inputs.crop_table.units import FRACTIONS, MONEY, SATURATION
from agvopt.inputs.tabular.cells import PERCENT_FORMAT, TypedCell, number_in
from agvopt.inputs.tabular.headings import words
from agvopt.inputs.tabular.numbers import (
    NumberError,
    decimal_mark,
    is_blank,
    parse_number,
    readings,
)
from agvopt.units import M2_PER_HA

FIGURES = (*MONEY, SATURATION, *FRACTIONS)
_SIGN = re.compile(rf"(?<![a-z])(?:{CURRENCY})(?![a-z])")
_NUMBER_AND_UNIT = re.compile(r"([-+( ]*(?:\d|[.,]\d)[\d.,' ]*(?:e[-+]?\d+)?(?:-(?!\w))? ?\)?)(.*)")
_AREA_HEADING = re.compile(
    r"(field |crop |planted )?(area|size|flache|surface|superficie|hectares|ha)( in)?( ha)?"
)
_PHOTONS = re.compile(r"mol|\b[uμ]e\b")
_OF_A_FRACTION = re.compile(r"^$|^%|^[a-z]")
_CELL_UNITS = {  # what may follow a number; "0.5-1" is a range, and "5 acres" no money
    **dict.fromkeys(MONEY, re.compile(rf"^({CURRENCY})?$|/|\b({units.PER})\b|-1")),
    SATURATION: re.compile(r"^$|^[^\W\d]"),
}
_FEW_M2 = 10  # money on so small an area may have three decimals


class Stated(NamedTuple):
    """A unit that the table states for a cell."""

    unit: str
    source: str  # the text that it stands in, for a message


class Figures:
    """Reads the numeric cells of one table."""

    def __init__(self, table: CropSheet, separator: str) -> None:
        self._table = table
        self._separator = separator
        numeric = [column for name, column in table.columns.items() if name in FIGURES]
        self._mark = decimal_mark(
            _split(cells[column])[0] for _, cells in table.crops for column in numeric
        )
        self._others = [
            column for column in range(len(table.headings)) if column not in table.columns.values()
        ]
        self._owners = {
            column: unit_owners(table.headings, table.columns, column)
            for column in self._others
            if is_unit_heading(table.headings[column])
        }
        self._titles = list(self._texts_on_all_crops())
        self._remarks = [
            remark for line, text in self._titles for remark in money_remarks(line, text)
        ]
        # Texts that may speak of only some crops.
        partial_texts = [
            (line, text) for line, text in table.texts if not self._holds_for_all(line, text)
        ]
        self._unsure = [
            remark for line, text in partial_texts for remark in money_remarks(line, text)
        ]
        self._unsure += [
            remark for remark in self._remarks if remark.area_m2 and not remark.is_certain
        ]
        self._asides = [*partial_texts, *self._other_texts()]
        aside = [remark for line, text in self._asides for remark in money_remarks(line, text)]
        self._doubt = self._first_doubt(aside)
        self._currency: Stated | None = None
        self._spellings: dict[str, None] = {}  # of currencies, beside the money that has been read

    def currencies(self) -> list[str]:
        """Those that the table names for its profits and costs, once these have been read."""
        table = self._table
        named = list(self._spellings)
        if table.columns.keys() & MONEY:
            texts = [text for _, text in table.texts + self._titles]
            texts += [text for _, cells in table.crops for text in self._notes(cells)]
            named += [currency for text in dict.fromkeys(texts) for currency in currencies_in(text)]
        return list(dict.fromkeys(map(shown, named)))

    def read(self, name: str, line: int, cells: list[str]) -> float:
        """The figure of one key in a crop's row, in the study's unit."""
        cell = cells[self._table.columns[name]]
        digits, cell_unit = _split(cell)
        may_follow = _CELL_UNITS.get(name, _OF_A_FRACTION)
        if is_blank(cell) or not readings(digits) or not may_follow.search(cell_unit):
            raise _not_a_number(cell)
        stated = [*self._stated(name, line, cells), Stated(cell_unit, cell)]
        if name in MONEY:
            value = self._money_per_ha(name, line, cells, digits, stated)
        elif name == SATURATION:
            self._check_light(stated)
            value = self.number(digits)
        else:
            # A fraction has no thousands.
            value = parse_number(digits, self._mark or ("," if "," in digits else "."))
            whole = _whole(stated)
            if not _is_shown_in_percent(cell):  # such a cell holds the fraction itself
                value /= whole
        if not math.isfinite(value):
            raise _not_a_number(cell)
        return value

    def curve(self, line: int, cells: list[str]) -> list[list[float]]:
        """Pairs of light and yield: "[[0.4, 0.5], [1, 1]]" or "0,4:0,5; 1:1"."""
        cell = cells[self._table.columns["curve"]]
        whole = _whole(list(self._stated("curve", line, cells)))
        has_decimal_commas = "." not in cell and bool(re.search(r"\d,\d+ ?[:;]", cell))
        number = r"-?\d+(?:,\d+)?(?: ?%)?" if has_decimal_commas else r"-?\d*\.?\d+(?: ?%)?"
        texts = re.findall(number, cell)
        if len(texts) % 2 or not texts or re.search(r"\w", re.sub(number, "", cell)):
            raise InputError(
                "not-a-curve",
                "'{cell}' is not pairs of light and yield.",
                "Write them like 0.4:0.5; 0.7:0.9; 1:1.",
                cell=cell[:60],
            )
        values = [
            float(text.rstrip("% ").replace(",", ".")) / (100 if "%" in text else whole)
            for text in texts
        ]
        return [values[i : i + 2] for i in range(0, len(values), 2)]

    def number(self, digits: str) -> float:
        """A plain number. Unless a cell proves otherwise, 6,000 in an English CSV has thousands."""
        has_english_comma = self._separator in (",", "") and "," in digits
        return parse_number(digits, self._mark or ("." if has_english_comma else None))

    def _stated(self, name: str, line: int, cells: list[str]) -> Iterator[Stated]:
        """The units of a cell, from its heading, the unit rows, its format and columns of units."""
        table = self._table
        column = self._table.columns[name]
        yield Stated(unit_in(table.headings[column], name), table.headings[column])
        texts = [row[column] for _, row in table.unit_rows] + [_format_unit(cells[column])]
        texts += [
            cells[other]
            for other, owners in self._owners.items()
            if name in _meant(owners, cells[other])
        ]
        yield from (Stated(text, text) for text in texts if text not in DASHES)

    def _money_per_ha(
        self, name: str, line: int, cells: list[str], digits: str, stated: list[Stated]
    ) -> float:
        area_m2 = self._area_m2(name, line, cells, stated)
        # With a currency's sign, 6.000 € are six thousand.
        has_thousands = _SIGN.search(stated[-1].unit) and area_m2 > _FEW_M2
        amount = max(readings(digits).values(), key=abs) if has_thousands else self.number(digits)
        return amount * (M2_PER_HA / area_m2)

    def _area_m2(self, name: str, line: int, cells: list[str], stated: list[Stated]) -> float:
        """The area to which a cell's money refers. All that the table says of it must agree."""
        areas_m2: dict[float, str] = {}  # each with the words that name it
        for text, source in stated:
            unit = units.money_unit(text)
            if not unit:
                raise units.not_money_on_an_area(source)
            self._check_currency(unit.currency, source)
            if unit.area_m2:
                areas_m2.setdefault(unit.area_m2, f"'{source}'")
        beside = [remark for text in self._notes(cells) for remark in money_remarks(line, text)]
        for remark in self._remarks + beside:
            if not remark.is_certain or name not in remark.keys:
                continue
            if not remark.area_m2:
                raise _on_line(remark.line, units.not_money_on_an_area(remark.text))
            areas_m2.setdefault(remark.area_m2, _quoted(remark))
        if len(areas_m2) > 1:
            first, second, *_ = areas_m2.values()
            raise InputError(
                "conflicting-units",
                "{first} and {second} name different areas.",
                "Correct or remove the one that is wrong.",
                first=first,
                second=second,
            )
        for remark in self._unsure:
            if name in remark.keys and areas_m2 and remark.area_m2 not in areas_m2:
                raise InputError(
                    "conflicting-units",
                    "{first} and {second} name different areas.",
                    "Give the unit in the heading or in a column 'unit', and nowhere else.",
                    first=next(iter(areas_m2.values())),
                    second=_quoted(remark),
                )
        if not areas_m2 and self._doubt:
            raise InputError(
                "missing-unit",
                "it names no area, and {remark} suggests that it is not per hectare.",
                "Call the column {per_ha} or {per_acre}, whichever is true.",
                remark=_quoted(self._doubt),
                per_ha=name,
                per_acre=name.replace("_ha", "_acre"),
            )
        return next(iter(areas_m2), M2_PER_HA)

    def _check_currency(self, currency: str | None, source: str) -> None:
        if not currency:
            return
        sign = sign_of(currency) or currency
        if self._currency and sign != self._currency.unit:
            raise InputError(
                "conflicting-currencies",
                "'{first}' and '{second}' name different currencies.",
                "Give all money in the study's.",
                first=source,
                second=self._currency.source,
            )
        self._currency = self._currency or Stated(sign, source)
        self._spellings[currency] = None

    def _check_light(self, stated: list[Stated]) -> None:
        """Refuse a light saturation that the table gives in any unit but µmol/m²/s."""
        for text, source in stated:
            if not units.is_photon_flux(text):
                raise units.not_photon_flux(source)
        has_unit = any(_PHOTONS.search(units.tidy(text)) for text, _ in stated)
        on_saturation = [(line, text) for line, text in self._titles if "saturation" in words(text)]
        texts = on_saturation if has_unit else self._titles + self._asides
        for line, text in texts:
            if names_other_light(text):
                raise _on_line(line, units.not_photon_flux(text))

    def _texts_on_all_crops(self) -> Iterator[tuple[int, str]]:
        table = self._table
        named = self._table.columns["name"]
        yield from ((line, text) for line, text in table.texts if self._holds_for_all(line, text))
        yield table.header_line, unit_in(table.headings[named], "name")
        yield from ((line, cells[named]) for line, cells in table.unit_rows)

    def _holds_for_all(self, line: int, text: str) -> bool:
        """Whether a text is on all crops. One between them, or a starred footnote, may not be."""
        crops = self._table.crops
        is_starred = text.startswith(("*", "†")) and any(
            text[0] in "".join(cells) for _, cells in crops
        )
        return not crops[0][0] < line < crops[-1][0] and not is_starred

    def _other_texts(self) -> Iterator[tuple[int, str]]:
        """The texts in the columns of money and of notes, and the units of number formats."""
        table = self._table
        figures = [column for name, column in table.columns.items() if name in MONEY]
        for line, cells in [(table.header_line, table.headings), *table.unit_rows, *table.crops]:
            yield from (
                (line, cells[column])
                for column in self._others + figures
                if cells[column] and not readings(cells[column])
            )
        for line, cells in table.crops:
            yield from ((line, unit) for unit in map(_format_unit, cells) if unit)

    def _notes(self, cells: list[str]) -> Iterator[str]:
        """The text beside one crop.

        Another column's unit, or its figure with a unit, says nothing of the profit.
        """
        yield cells[self._table.columns["name"]]
        for column in self._others:
            heading = self._table.headings[column]
            if (
                column not in self._owners
                and not key_of(heading)
                and not re.search("yield|price|rent", words(heading))
            ):
                yield cells[column]

    def _first_doubt(self, aside: list[Remark]) -> Remark | None:
        """A reason not to take a figure with no area of its own as per hectare."""
        table = self._table
        doubts = [remark for remark in self._remarks + aside if remark.casts_doubt]
        doubts += [
            Remark(
                table.header_line,
                heading,
                area_m2=None,
                keys=(),
                is_certain=False,
                casts_doubt=True,
            )
            for heading in table.headings
            if _AREA_HEADING.fullmatch(words(heading))
        ]
        return doubts[0] if doubts else None


def _split(cell: str) -> tuple[str, str]:
    """A cell's number and its unit: "$600/acre" gives "600" and "$ /acre"."""
    if number_in(cell) is not None:
        return cell, "%" if _is_shown_in_percent(cell) else ""
    text = units.tidy(cell[:200])
    found = _NUMBER_AND_UNIT.fullmatch(_SIGN.sub("", text, count=1).strip())
    sign = _SIGN.search(text)
    if sign and re.fullmatch(rf"\d{re.escape(sign[0])}\d", text[sign.start() - 1 : sign.end() + 1]):
        return text, ""  # 12€50 is not 1250
    if not found:
        return text, ""
    return found[1].strip(), f"{sign[0] if sign else ''} {found[2]}".strip()


def _is_shown_in_percent(cell: str) -> bool:
    return isinstance(cell, TypedCell) and cell.unit == PERCENT_FORMAT


def _format_unit(cell: str) -> str:
    """The unit that a workbook shows beside a number, by its number format."""
    return cell.unit if isinstance(cell, TypedCell) and not _is_shown_in_percent(cell) else ""


def _meant(owners: tuple[str, ...], unit: str) -> tuple[str, ...]:
    """Of the keys that share a column of units, those that one of its cells suits."""
    if len(owners) < 2:
        return owners
    fractions = tuple(name for name in owners if name in FRACTIONS)
    if fractions and units.fraction_scale(unit):
        return fractions
    return (SATURATION,) if names_other_light(unit) or _PHOTONS.search(units.tidy(unit)) else MONEY


def _whole(stated: list[Stated]) -> int:
    """The number that stands for the whole: 100 if any unit is a percentage, and else 1."""
    scales = {source: units.fraction_scale(text) for text, source in stated}
    for source, scale in scales.items():
        if scale is None:
            raise units.not_a_fraction(source)
    return 100 if 100 in scales.values() else 1


def _where(line: int) -> str:
    return f"on line {line}" if line else "on the sheet's tab"


def _quoted(remark: Remark) -> str:
    return f"'{remark.text[:80]}' {_where(remark.line)}"


def _on_line(line: int, error: InputError) -> InputError:
    """The error of a unit that stands on another line than the figure."""
    return InputError(
        error.code,
        "{where}, {cause}",
        "{fix}",
        where=_where(line),
        cause=error.notice.cause,
        fix=error.fix,
        **error.values,
    )


def _not_a_number(cell: str) -> NumberError:
    return NumberError(
        "not-a-number",
        "'{cell}' is not a number.",
        "Write one, or leave the cell empty.",
        cell=cell[:40],
    )

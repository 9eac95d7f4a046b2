"""A crop's figures in the study's units, wherever the table states its own."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from agvopt.currencies import CURRENCY, shown, sign_of
from agvopt.errors import InputError
from agvopt.inputs.crop_table import units
from agvopt.inputs.crop_table.columns import is_unit_heading, key_of, unit_in, unit_owners
from agvopt.inputs.crop_table.layout import DASHES, Layout
from agvopt.inputs.crop_table.remarks import Remark, currencies_in, money_remarks, names_other_light
from agvopt.inputs.crop_table.units import FRACTIONS, HECTARE_M2, MONEY, SATURATION
from agvopt.inputs.tabular.cells import PERCENT_FORMAT, TypedCell, number_in
from agvopt.inputs.tabular.headings import words
from agvopt.inputs.tabular.numbers import (
    NumberError,
    decimal_mark,
    is_blank,
    parse_number,
    readings,
)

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
    unit: str
    source: str  # the text that it stands in, for a message


class Figures:
    """Reads the numeric cells of one table."""

    def __init__(self, table: Layout, separator: str) -> None:
        self._table = table
        self._separator = separator
        numeric = [column for name, column in table.columns.items() if name in FIGURES]
        self._mark = decimal_mark(
            _split(cells[at])[0] for _, cells in table.crops for at in numeric
        )
        self._others = [at for at in range(len(table.headings)) if at not in table.columns.values()]
        self._owners = {
            at: unit_owners(table.headings, table.columns, at)
            for at in self._others
            if is_unit_heading(table.headings[at])
        }
        self._titles = list(self._texts_on_all_crops())
        self._remarks = [
            remark for line, text in self._titles for remark in money_remarks(line, text)
        ]
        partial = [
            (line, text) for line, text in table.texts if not self._holds_for_all(line, text)
        ]
        self._unsure = [remark for line, text in partial for remark in money_remarks(line, text)]
        self._unsure += [
            remark for remark in self._remarks if remark.area_m2 and not remark.is_plain
        ]
        self._asides = [*partial, *self._other_texts()]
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
        cell = cells[self._table.columns[name]]
        digits, own = _split(cell)
        if (
            is_blank(cell)
            or not readings(digits)
            or not _CELL_UNITS.get(name, _OF_A_FRACTION).search(own)
        ):
            raise NumberError(f"'{cell[:40]}' is not a number. Write one, or leave the cell empty.")
        stated = [*self._stated(name, line, cells), Stated(own, cell)]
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
            raise NumberError(f"'{cell[:40]}' is not a number. Write one, or leave the cell empty.")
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
                f"'{cell[:60]}' is not pairs of light and yield. Write them like 0.4:0.5; "
                "0.7:0.9; 1:1."
            )
        values = [
            float(text.rstrip("% ").replace(",", ".")) / (100 if "%" in text else whole)
            for text in texts
        ]
        return [values[i : i + 2] for i in range(0, len(values), 2)]

    def number(self, digits: str) -> float:
        """Where no cell proves the decimal mark, 6,000 in an English CSV has thousands."""
        return parse_number(
            digits, self._mark or ("." if self._separator in (",", "") and "," in digits else None)
        )

    def _stated(self, name: str, line: int, cells: list[str]) -> Iterator[Stated]:
        table = self._table
        column = self._table.columns[name]
        yield Stated(unit_in(table.headings[column], name), table.headings[column])
        texts = [row[column] for _, row in table.unit_rows] + [_format_unit(cells[column])]
        texts += [
            cells[at] for at, owners in self._owners.items() if name in _meant(owners, cells[at])
        ]
        yield from (Stated(text, text) for text in texts if text not in DASHES)

    def _money_per_ha(
        self, name: str, line: int, cells: list[str], digits: str, stated: list[Stated]
    ) -> float:
        areas_m2: dict[float, str] = {}
        for text, source in stated:
            if not (unit := units.money_unit(text)):
                raise units.not_money_on_an_area(source)
            self._check_currency(unit.currency, source)
            if unit.area_m2:
                areas_m2.setdefault(unit.area_m2, f"'{source}'")
        beside = [remark for text in self._notes(cells) for remark in money_remarks(line, text)]
        for remark in (
            remark for remark in self._remarks + beside if remark.is_plain and name in remark.about
        ):
            if not remark.area_m2:
                raise InputError(f"{_place(remark)}, {units.not_money_on_an_area(remark.text)}")
            areas_m2.setdefault(remark.area_m2, f"'{remark.text[:80]}' {_place(remark)}")
        if len(areas_m2) > 1:
            one, other, *_ = areas_m2.values()
            raise InputError(
                f"{one} and {other} name different areas. Mend or remove the one that is wrong."
            )
        for remark in (remark for remark in self._unsure if name in remark.about):
            if areas_m2 and remark.area_m2 not in areas_m2:
                raise InputError(
                    f"{next(iter(areas_m2.values()))} and '{remark.text[:80]}' {_place(remark)} "
                    "name different areas. Give the unit in the heading or in a column 'unit', "
                    "and nowhere else."
                )
        if not areas_m2 and (doubt := self._doubt):
            raise InputError(
                f"it names no area, and '{doubt.text[:80]}' {_place(doubt)} suggests that it is "
                f"not per hectare. Call the column {name} or {name.replace('_ha', '_acre')}, "
                "whichever is true."
            )
        area_m2 = next(iter(areas_m2), HECTARE_M2)
        # so 6.000 € are six thousand
        has_thousands = _SIGN.search(stated[-1].unit) and area_m2 > _FEW_M2
        amount = max(readings(digits).values(), key=abs) if has_thousands else self.number(digits)
        return amount * (HECTARE_M2 / area_m2)

    def _check_currency(self, currency: str | None, source: str) -> None:
        if not currency:
            return
        sign = sign_of(currency) or currency
        if self._currency and sign != self._currency.unit:
            raise InputError(
                f"'{source}' and '{self._currency.source}' name different currencies. Give all "
                "money in the study's."
            )
        self._currency = self._currency or Stated(sign, source)
        self._spellings[currency] = None

    def _check_light(self, stated: list[Stated]) -> None:
        for text, source in stated:
            if not units.is_photon_flux(text):
                raise units.not_photon_flux(source)
        has_unit = any(_PHOTONS.search(units.tidy(text)) for text, _ in stated)
        on_saturation = [(line, text) for line, text in self._titles if "saturation" in words(text)]
        for line, text in on_saturation if has_unit else self._titles + self._asides:
            if names_other_light(text):
                raise InputError(f"on line {line}, {units.not_photon_flux(text)}")

    def _texts_on_all_crops(self) -> Iterator[tuple[int, str]]:
        table = self._table
        named = self._table.columns["name"]
        yield from ((line, text) for line, text in table.texts if self._holds_for_all(line, text))
        yield table.header_line, unit_in(table.headings[named], "name")
        yield from ((line, cells[named]) for line, cells in table.unit_rows)

    def _holds_for_all(self, line: int, text: str) -> bool:
        """A line between the crops, or a footnote to a starred crop, may mean only some of them."""
        crops = self._table.crops
        is_starred = text.startswith(("*", "†")) and any(
            text[0] in "".join(cells) for _, cells in crops
        )
        return not crops[0][0] < line < crops[-1][0] and not is_starred

    def _other_texts(self) -> Iterator[tuple[int, str]]:
        table = self._table
        figures = [column for name, column in table.columns.items() if name in MONEY]
        for line, cells in [(table.header_line, table.headings), *table.unit_rows, *table.crops]:
            yield from (
                (line, cells[at])
                for at in self._others + figures
                if cells[at] and not readings(cells[at])
            )
        for line, cells in table.crops:
            yield from ((line, unit) for unit in map(_format_unit, cells) if unit)

    def _notes(self, cells: list[str]) -> Iterator[str]:
        """The text beside one crop.

        Another column's unit, or its figure with a unit, says nothing of the profit.
        """
        yield cells[self._table.columns["name"]]
        for at in self._others:
            heading = self._table.headings[at]
            if (
                at not in self._owners
                and not key_of(heading)
                and not re.search("yield|price|rent", words(heading))
            ):
                yield cells[at]

    def _first_doubt(self, aside: list[Remark]) -> Remark | None:
        """A reason not to take a figure with no area of its own as per hectare."""
        table = self._table
        doubts = [remark for remark in self._remarks + aside if remark.casts_doubt]
        areas = [heading for heading in table.headings if _AREA_HEADING.fullmatch(words(heading))]
        return next(
            iter(
                doubts
                + [Remark(table.header_line, heading, None, (), False, True) for heading in areas]
            ),
            None,
        )


def _split(cell: str) -> tuple[str, str]:
    """A cell's number and its unit: "$600/acre" gives "600" and "$ /acre"."""
    if number_in(cell) is not None:
        return cell, "%" if _is_shown_in_percent(cell) else ""
    text = units.tidy(cell[:200])
    found = _NUMBER_AND_UNIT.fullmatch(_SIGN.sub("", text, count=1).strip())
    sign = _SIGN.search(text)
    if sign and re.fullmatch(rf"\d{re.escape(sign[0])}\d", text[sign.start() - 1 : sign.end() + 1]):
        return text, ""  # 12€50 is not 1250
    return (
        (found[1].strip(), f"{sign[0] if sign else ''} {found[2]}".strip()) if found else (text, "")
    )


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
    scales = {source: units.fraction_scale(text) for text, source in stated}
    for source, scale in scales.items():
        if scale is None:
            raise units.not_a_fraction(source)
    return 100 if 100 in scales.values() else 1


def _place(remark: Remark) -> str:
    return f"on line {remark.line}" if remark.line else "on the sheet's tab"

"""Which column of a table holds the prices, and what economics.price_column names."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from agvopt.currencies import currency_in
from agvopt.errors import InputError
from agvopt.inputs.prices.choice import Chooser
from agvopt.inputs.prices.markets import Market
from agvopt.inputs.prices.units import PER_ENERGY
from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import plain, unjoined, words
from agvopt.inputs.tabular.numbers import is_blank, readings
from agvopt.inputs.time.stamps import is_time_heading, listed

_PRICE_WORDS = re.compile(
    r"price|preis|prix|precio|prezzo|prijs|tariff?|\blb?mp\b|\brrp\b|spot|auction|auktion"
)
# Energy-Charts gives CO2 the same unit
_PART_OF_A_PRICE = re.compile(r"co2|congestion|marginal[ _](cost[ _])?loss")


@dataclass(frozen=True)
class Wanted:
    """What economics.price_column picks: a column, the name of a series in each of some others, or
    both.
    """

    column: int | None
    series: dict[int, str]


def is_price_table_heading(heading: str) -> bool:
    return is_time_heading(heading) or _is_price(heading)


def numeric_columns(name: str, header: Header, other_columns: set[int]) -> list[int]:
    numeric = [
        column
        for column, heading in enumerate(header.headings)
        if column not in other_columns
        and header.label(column)
        and (
            _is_price(header.label(column))
            or (not is_time_heading(heading) and _holds_numbers(header, column))
        )
    ]
    if not numeric:
        raise InputError(
            f"{name}: no column holds prices (the columns are {listed(header.headings)}). "
            "Add one named price_per_mwh or price_per_kwh."
        )
    return numeric


def find_wanted(
    name: str, header: Header, numeric: list[int], series: dict[int, list[str]], text: str
) -> Wanted:
    """A name, or several with commas between them, as in "DK1, SpotPriceDKK"."""
    names = [(column, header.headings[column]) for column in numeric]
    names += [(column, one) for column, ones in series.items() for one in ones if one]
    parts = [text] if _matches(names, text) else [part.strip() for part in text.split(",")]
    picked: dict[int, str] = {}
    for part in parts:
        matches = _matches(names, part)
        if (
            len({one for _, one in matches}) > 1
            or not matches
            or sum(c in numeric for c, _ in matches) > 1
        ):
            cause = (
                "fits several columns or series" if matches else "is not a price column or a series"
            )
            choices = listed(list(dict.fromkeys(one for _, one in matches or names)), 50)
            raise InputError(f"{name}: price_column '{part}' {cause}. Use one of {choices}.")
        column, one = matches[0]
        if column in picked or (column in numeric and picked.keys() & numeric):
            raise InputError(
                f"{name}: price_column '{text}' names two prices. Name one, or sweep over the key."
            )
        picked[column] = one
    return Wanted(
        next((c for c in picked if c in numeric), None),
        {c: one for c, one in picked.items() if c in series},
    )


def choose(
    header: Header, numeric: list[int], wanted: int | None, market: Market, chooser: Chooser
) -> tuple[int, list[str]]:
    """The column that is asked for, or else the market's usual one or the chooser's; and the
    others' headings.
    """

    def rank(column: int) -> tuple[bool, bool, bool]:
        heading = plain(header.headings[column])
        is_usual = re.search(market.usual or "", heading)
        return (
            not _holds_numbers(header, column),
            bool(_PART_OF_A_PRICE.search(heading)),
            not is_usual,
        )

    candidates = [column for column in numeric if _is_price(header.label(column))] or numeric
    if wanted is None:
        best = min(map(rank, candidates))
        rivals = [column for column in candidates if rank(column) == best]
        wanted = rivals[
            chooser.choose([header.headings[column] for column in rivals], "price columns")
        ]
        if len(rivals) == 1 < len(candidates):
            chooser.warnings.append(
                f"Of {len(candidates)} price columns, "
                f"{'the usual one' if market.usual else 'the first with prices'} is used: "
                f"'{header.headings[wanted]}'. economics.price_column chooses one of the others: "
                f"{listed([header.headings[column] for column in candidates if column != wanted], 50)}."
            )
    return wanted, [header.headings[column] for column in candidates if column != wanted]


def _is_price(label: str) -> bool:
    """A unit of energy alone, as in "Volume (MWh)", is no price."""
    text = plain(label)
    per_energy = PER_ENERGY.search(words(label)) and (
        re.search(r"/|per|pro", text) or currency_in(label)
    )
    return bool(
        per_energy
        or (_PRICE_WORDS.search(words(label)) and not re.search(r"volume|area|zone", text))
    )


def _holds_numbers(header: Header, column: int) -> bool:
    cells = [cell for cell in header.sampled(column)[:60] if not is_blank(cell)]
    return sum(bool(readings(cell)) for cell in cells) > len(cells) / 2


def _matches(names: list[tuple[int, str]], wanted: str) -> list[tuple[int, str]]:
    """Those that the strictest test with any match lets through.

    Japanese has no spaces to part words by.
    """
    tests: tuple[Callable[[str], bool], ...] = (
        lambda name: plain(name) == plain(wanted),
        lambda name: words(re.split(r"[(\[]", name)[0]) == words(wanted),
        lambda name: f" {words(wanted)}" in f" {words(name)}",
        lambda name: f" {words(wanted)}" in f" {words(unjoined(name))}",
        lambda name: not wanted.isascii() and words(wanted) in words(name),
    )
    return (
        next(filter(None, ([pair for pair in names if test(pair[1])] for test in tests)), [])
        if words(wanted)
        else []
    )

"""Which rows to take from an export that stacks several zones, hubs or auctions."""

import re

import numpy as np

from agvopt.inputs.prices.choice import SeriesChooser
from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import QuotedNames, key, keys, plain
from agvopt.inputs.tabular.numbers import is_blank, readings
from agvopt.inputs.time.columns import is_time_heading
from agvopt.inputs.time.stamps import Stamps
from agvopt.notices import Notice

_NAMING = keys("area pricearea biddingzone zone country sequence")
_NUMBERED = keys("pnodeid nodeid ptid")
_ONLY_AUCTION = "Without Sequence"  # at ENTSO-E, on days that have no second one
_MOST_COLUMNS = 12


def naming_columns(header: Header, time_columns: set[int]) -> list[int]:
    """The columns that may name a row's series: first those of text, and then those of ids."""

    def holds_text(column: int) -> bool:
        cells = [cell for cell in header.sampled(column)[:20] if not is_blank(cell)]
        is_time = is_time_heading(header.headings[column]) and any(
            cell[0].isdigit() for cell in cells
        )
        return (
            bool(cells)
            and not is_time
            and not any(readings(cell) or re.search(r"\d:\d\d", cell) for cell in cells)
        )

    free = [column for column in range(len(header.headings)) if column not in time_columns]
    text = [
        column for column in free if key(header.headings[column]) in _NAMING or holds_text(column)
    ]
    return [
        *text[:_MOST_COLUMNS],
        *(column for column in free if key(header.headings[column]) in _NUMBERED),
    ]


def series_names(stamps: Stamps, columns: list[int]) -> dict[int, list[str]]:
    """The names in each column, in the order of the file."""
    return {
        column: list(dict.fromkeys(stamps.table.cells[column].names().tolist()))
        for column in columns
    }


def one_series(
    stamps: Stamps, columns: list[int], wanted: dict[int, str], chooser: SeriesChooser
) -> tuple[Stamps, list[str], list[str]]:
    """The rows of one series, the names that were taken, and those that were passed over.

    A column without a wanted name is left to the chooser.
    """
    taken = []
    others = []
    for column in dict.fromkeys([*wanted, *columns]):
        cells = stamps.table.cells[column].names()
        heading = stamps.table.headings[column]
        names = series_names(stamps, [column])[column]
        if key(heading) == "rowiscurrent":  # PJM keeps the prices that it has since corrected
            stamps = stamps.only(np.strings.lower(cells) != "false")
            continue
        if column not in wanted and not _tells_apart(stamps, column, names):
            continue
        if key(heading) == "sequence":
            names = sorted(names)
            usual: str | None = names[0]
        else:
            usual = next((name for name in names if plain(name) == "lmp"), None)
        if column in wanted:
            name = wanted[column]
        # the main auction, or the whole of a price that is also given in parts
        elif usual is not None:
            name = usual
            chooser.warnings.append(
                Notice(
                    "price-choice",
                    "The column '{column}' names {count} series, and the rows of "
                    "'{chosen}' are used.",
                    "economics.price_column chooses one of the others: {others}.",
                    column=heading,
                    count=len(names),
                    chosen=name,
                    others=QuotedNames([other for other in names if other != name], 50),
                )
            )
        else:
            name = names[chooser.choose(names, f"series in the column '{heading}'")]
        stamps = stamps.only((cells == name) | (cells == _ONLY_AUCTION))
        taken.append(name)
        others += [other for other in names if other != name]
    return stamps, taken, others


def _tells_apart(stamps: Stamps, column: int, names: list[str]) -> bool:
    """Whether rows of one time differ in the column.

    A flag on autumn's repeated hour does so too seldom.
    """
    if len(names) < 2:
        return False
    code_of = {name: code for code, name in enumerate(names)}
    codes = np.array([code_of[name] for name in stamps.table.cells[column].names().tolist()])
    times, time = np.unique(stamps.clock_s, return_inverse=True)
    return len(np.unique(time * len(names) + codes)) > 1.01 * len(times)

"""Which of a file's years to use: the one that a key asks for, or those that are whole."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from agvopt.errors import InputError
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.time.timeline import GapError, Year, split_years

Read = TypeVar("Read")


class AbsentYearError(InputError):
    """A key asks for a year that the file does not hold."""

    def __init__(self, name: str, key: str, wanted: int, labels: Iterable[str]) -> None:
        self.labels = list(dict.fromkeys(labels))
        dated = [label for label in self.labels if label[0].isdigit()]
        held = (
            f"Use one of {', '.join(dated)}, or"
            if dated
            else "The data have no year of their own, so"
        )
        super().__init__(
            f"{name}: {key} is {wanted}, but there is no such whole year. {held} leave the key out."
        )


def is_called(label: str, wanted: int) -> bool:
    """A year that runs from April to March goes by the year in which it starts."""
    return label.partition("/")[0] == str(wanted)


def wanted_year(
    name: str,
    key: str,
    wanted: int,
    clock_s: NDArray[np.int64],
    step_s: int,
    rows: NDArray[np.int64],
) -> Year:
    years, _ = split_years(name, clock_s, step_s, rows)
    calendar = [year for year in years if "/" not in year.label] or calendar_years(
        name, clock_s, step_s, rows
    )
    for year in (*calendar, *years):
        if is_called(year.label, wanted):
            return year
    raise AbsentYearError(name, key, wanted, sorted(year.label[:4] for year in (*calendar, *years)))


def calendar_years(
    name: str, clock_s: NDArray[np.int64], step_s: int, rows: NDArray[np.int64]
) -> list[Year]:
    """The years from 1 January that the rows span, though a year from another day would use more of
    them.
    """
    new_year = (clock_s[rows].min() + 364 * DAY_S).astype("datetime64[s]").astype("datetime64[Y]")
    later = rows[clock_s[rows] >= new_year.astype("datetime64[s]").astype(np.int64)]
    try:
        return [
            year for year in split_years(name, clock_s, step_s, later)[0] if "/" not in year.label
        ]
    except GapError:
        return []


def without_gaps(
    years: Iterable[Year],
    read: Callable[[Year, list[str]], Read],
    warnings: list[str],
    most: int | None = None,
) -> list[Read]:
    """What is read from each year that has no gap, with a warning for each that has.

    If all have, the first's fault.
    """
    whole: list[Read] = []
    faults: list[tuple[str, GapError]] = []
    for year in years:
        own: list[str] = []
        try:
            whole.append(read(year, own))
        except GapError as fault:
            faults.append((year.label, fault))
            continue
        warnings += own
        if len(whole) == most:
            break
    if not whole:
        raise faults[0][1]
    warnings += [f"The year {label} is left out. {fault.cause}" for label, fault in faults]
    return whole


def whole_years(
    name: str,
    clock_s: NDArray[np.int64],
    step_s: int,
    rows: NDArray[np.int64],
    read: Callable[[list[Year]], Read],
) -> Read:
    """What is read from the rows' years.

    Where each of those has a gap, a calendar year across two may have none.
    """
    years, _ = split_years(name, clock_s, step_s, rows)
    try:
        return read(years)
    except GapError as fault:
        if "/" not in years[0].label or not (others := calendar_years(name, clock_s, step_s, rows)):
            raise
        try:
            return read(others)
        except GapError:
            raise fault from None

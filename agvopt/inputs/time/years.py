"""Which of a file's years to use: the one that a key asks for, or those that are whole."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from agvopt.errors import InputError
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.time.timeline import GapError, Year, split_years
from agvopt.notices import Notice

Read = TypeVar("Read")


class AbsentYearError(InputError):
    """A key asks for a year that the file does not hold."""

    @property
    def labels(self) -> list[str]:
        """Those of the years that it does hold."""
        return list(self.values["labels"])


def absent_year_error(name: str, key: str, wanted: int, labels: Iterable[str]) -> AbsentYearError:
    distinct = list(dict.fromkeys(labels))
    dated = [label for label in distinct if label[0].isdigit()]
    if dated:
        fix = "Use one of {choices}, or leave the key out."
    else:
        fix = "The data have no year of their own, so leave the key out."
    return AbsentYearError(
        "absent-year",
        "it is {year}, but there is no such whole year.",
        fix,
        source=name,
        key=key,
        year=wanted,
        labels=distinct,
        choices=", ".join(dated),
    )


def is_called(label: str, wanted: int) -> bool:
    """Whether a label names a year. One from April to March goes by the year of its start."""
    return label.partition("/")[0] == str(wanted)


def wanted_year(
    name: str,
    key: str,
    wanted: int,
    clock_s: NDArray[np.int64],
    step_s: int,
    rows: NDArray[np.int64],
) -> Year:
    """The year that a key asks for. A calendar year is preferred."""
    years, _ = split_years(name, clock_s, step_s, rows)
    calendar = [year for year in years if "/" not in year.label]
    calendar = calendar or calendar_years(name, clock_s, step_s, rows)
    for year in (*calendar, *years):
        if is_called(year.label, wanted):
            return year
    labels = sorted(year.label[:4] for year in (*calendar, *years))
    raise absent_year_error(name, key, wanted, labels)


def calendar_years(
    name: str, clock_s: NDArray[np.int64], step_s: int, rows: NDArray[np.int64]
) -> list[Year]:
    """The years from 1 January that the rows span, even if others would use more rows."""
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
    read: Callable[[Year, list[Notice]], Read],
    warnings: list[Notice],
    most: int | None = None,
) -> list[Read]:
    """What is read from each year that has no gap, with a warning for each that has.

    If all have gaps, the first one's error is raised.
    """
    whole: list[Read] = []
    left_out: list[tuple[str, GapError]] = []
    for year in years:
        year_warnings: list[Notice] = []
        try:
            whole.append(read(year, year_warnings))
        except GapError as error:
            left_out.append((year.label, error))
            continue
        warnings += year_warnings
        if len(whole) == most:
            break
    if not whole:
        raise left_out[0][1]
    for label, gap in left_out:
        warnings.append(
            Notice(
                "year-left-out",
                "The year {year} is left out. {reason}",
                year=label,
                reason=gap.without_fix,
            )
        )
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
    except GapError as error:
        others = calendar_years(name, clock_s, step_s, rows) if "/" in years[0].label else []
        if not others:
            raise
        try:
            return read(others)
        except GapError:
            raise error from None

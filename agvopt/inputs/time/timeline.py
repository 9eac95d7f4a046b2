"""Rows with stamps, laid out as whole years of equal steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from agvopt import limits
from agvopt.days import DAY_MIN, LEAP_DAY, CalendarSeries, calendar_minute
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import TextTable
from agvopt.inputs.time.datetimes import COMMON_YEAR, DAY_S, LEAP_YEAR

NO_ROW = -1
_YEAR_S = 365 * DAY_S
_JITTER = 0.2  # of a step: loggers and spreadsheets miss the exact second


class GapError(InputError):
    """A year is not whole. That is no fault of the years beside it."""

    def __init__(self, cause: str, mend: str = "") -> None:
        super().__init__(f"{cause} {mend}".strip())
        self.cause = cause


@dataclass(frozen=True)
class Year:
    """Every step of one year, and the row of the file that belongs to it."""

    label: str
    time_s: NDArray[np.int64]
    step_s: int
    row: NDArray[np.int64]

    def values(self, column: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.where(self.row == NO_ROW, np.nan, column[self.row])

    def shifted(self, shift_s: int) -> "Year":
        """The year on another clock, from 1 January on.

        What the shift pushes off one end joins the other.
        """
        phase_s = int(self.time_s[0]) % self.step_s
        steps, new_phase_s = divmod(phase_s + shift_s, self.step_s)
        time_s = self.time_s - phase_s + new_phase_s
        january = int(np.argmin(calendar_minute(as_time(time_s))))
        time_s = np.roll(time_s, -january)
        wrapped = -january % len(time_s)
        # a few steps of the next year's 1 January stand in for this year's
        if wrapped * self.step_s <= DAY_S:
            time_s[:wrapped] = time_s[wrapped] - self.step_s * np.arange(wrapped, 0, -1)
        return Year(self.label, time_s, self.step_s, np.roll(self.row, steps - january))

    def on_calendar(
        self, values: NDArray[np.float64], warnings: tuple[str, ...] = ()
    ) -> CalendarSeries:
        """The values, held from each time on.

        The year must run from 1 January; 28 February stands in for the 29th.
        """
        days = values.reshape(-1, DAY_S // self.step_s)
        if len(days) == 365:
            days = np.insert(days, LEAP_DAY, days[LEAP_DAY - 1], axis=0)
        phase_s = round(int(self.time_s[0]) % self.step_s / 60) * 60
        fine_s = int(np.gcd(self.step_s, phase_s))
        return CalendarSeries(
            np.roll(np.repeat(days, self.step_s // fine_s), phase_s // fine_s),
            fine_s / 60,
            warnings,
        )


def as_time(seconds: NDArray[np.int64]) -> NDArray[np.datetime64]:
    return seconds.astype("datetime64[s]")


def time_label(seconds: int | np.integer[Any]) -> str:
    return str(np.datetime64(int(seconds), "s"))[:16].replace("T", " ")


def usual_step_s(name: str, clock_s: NDArray[np.int64], least_share: float = 0.5) -> int:
    """The shortest step that at least a share of the rows keep, or else the most common one."""
    steps = np.diff(np.sort(clock_s)).astype(np.int64)
    steps = steps[steps > 0]
    if not len(steps):
        raise InputError(
            f"{name}: all rows have the same time, which is only part of a year. Give a whole year."
        )
    rounded = np.where(steps < 45, steps, np.round(steps / 60) * 60)
    lengths, counts = np.unique(rounded, return_counts=True)
    common = lengths[counts >= least_share * len(steps)]
    return int(common[0] if len(common) else lengths[np.argmax(counts)])


def check_step(name: str, step_s: int, longest_s: int) -> None:
    if not 60 <= step_s <= longest_s or DAY_S % step_s:
        raise InputError(
            f"{name}: the rows are {step_s / 60:g} minutes apart. Give equal steps of 1 to "
            f"{longest_s // 60} minutes that divide the day, each with its date and time of day."
        )


def check_whole_year(name: str, clock_s: NDArray[np.int64], step_s: int, mend: str) -> None:
    """Refuse rows that fall short of a year by more than a day, which would be a gap."""
    span_s = int(np.ptp(clock_s)) + step_s
    if span_s < _YEAR_S - DAY_S:
        raise GapError(
            f"{name}: the data cover only part of a year ({span_s / DAY_S:.3g} of 365 days, from "
            f"{time_label(clock_s.min())} to {time_label(clock_s.max())}).",
            mend,
        )


def join_typical_year(clock_s: NDArray[np.int64], step_s: int) -> NDArray[np.int64] | None:
    """Stamps whose months come from different years, moved into one year.

    None for stamps of real years.
    """
    if np.ptp(clock_s) < 370 * DAY_S or len(clock_s) * step_s > 368 * DAY_S:
        return None
    second = np.round(calendar_minute(as_time(clock_s)) * 60).astype(np.int64)
    if len(np.unique(second)) < 0.99 * len(second):
        return None
    day = second // DAY_S
    is_leap = (day == LEAP_DAY).sum() * step_s > 0.75 * DAY_S
    if not is_leap:
        # A few stamps may spill into 29 February from either side.
        from_march = (day == LEAP_DAY) & np.isin(second + DAY_S, second)
        second = second - DAY_S * ((day > LEAP_DAY) | from_march)
    return second + int(
        np.datetime64(f"{LEAP_YEAR if is_leap else COMMON_YEAR}-01-01", "s").astype(np.int64)
    )


def repeats(clock_s: NDArray[np.int64], step_s: int) -> NDArray[np.int64]:
    """Pairs of rows, the earlier and the later, that fall on the same step."""
    slot = np.round((clock_s - _phase_s(clock_s, step_s)) / step_s)
    order = np.argsort(slot, kind="stable")
    again = np.flatnonzero(np.diff(slot[order]) == 0)
    pairs = np.column_stack([order[again], order[again + 1]])
    return pairs[np.argsort(pairs[:, 1])]


def check_repeats(
    table: TextTable, clock_s: NDArray[np.int64], step_s: int, columns: list[NDArray[np.float64]]
) -> int:
    """Count the rows that only repeat another. Refuse one time with two values."""
    check_on_step(table, clock_s, step_s)
    pairs = repeats(clock_s, step_s)
    differs = np.zeros(len(pairs), bool)
    for values in columns:
        differs |= ~np.isclose(values[pairs[:, 0]], values[pairs[:, 1]], equal_nan=True)
    if differs.any():
        first, second = pairs[np.argmax(differs)]
        raise InputError(
            f"{table.at(second)}: the time repeats that of {table.row_word} "
            f"{table.lines[first]}, with other values. Keep one row for each time; where summer "
            "time repeats an hour, add offsets from UTC to the stamps."
        )
    return len(pairs)


def check_on_step(table: TextTable, clock_s: NDArray[np.int64], step_s: int) -> None:
    off_s = (clock_s - _phase_s(clock_s, step_s) + step_s // 2) % step_s - step_s // 2
    astray = np.abs(off_s) > _JITTER * step_s
    if astray.any():
        raise InputError(
            f"{table.at(np.argmax(astray))}: the time is off the {step_s / 60:g}-minute steps of "
            "the other rows. Mend it, or resample the data to equal steps."
        )


def split_years(
    name: str, clock_s: NDArray[np.int64], step_s: int, rows: NDArray[np.int64]
) -> tuple[list[Year], int]:
    """The whole years that some of the rows span, and how many of those rows lie outside them.

    Years run from 1 January where that loses none, and else from the first row.
    """
    phase_s = _phase_s(clock_s[rows], step_s)
    time_s = np.round((clock_s[rows] - phase_s) / step_s).astype(np.int64) * step_s + phase_s
    order = np.argsort(time_s, kind="stable")
    time_s = time_s[order]
    rows = rows[order]
    first_s = int(time_s[0])
    end_s = int(time_s[-1]) + step_s

    def bounds(start: pd.Timestamp) -> list[int]:
        anniversaries = (
            start + pd.DateOffset(years=n) for n in range((end_s - first_s) // _YEAR_S + 3)
        )
        seconds = [int(moment.timestamp()) for moment in anniversaries]
        return [second for second in seconds if first_s - DAY_S <= second <= end_s + DAY_S]

    def fit(edges: list[int]) -> tuple[int, int]:
        return len(edges), -max(first_s - edges[0], 0) - max(edges[-1] - end_s, 0) if edges else 0

    first = pd.Timestamp(first_s, unit="s")
    edges = max(
        bounds(pd.Timestamp(first.year, 1, 1) + pd.Timedelta(seconds=phase_s)),
        bounds(first),
        key=fit,
    )
    cuts = np.searchsorted(time_s, edges)
    held = [i for i in range(len(edges) - 1) if cuts[i + 1] > cuts[i]]
    if not held:
        raise GapError(
            f"{name}: the data cover only part of a year.", "Give at least one whole year."
        )
    if len(held) > limits.WEATHER_YEARS:
        raise InputError(
            f"{name}: {len(held)} years, and the limit is {limits.WEATHER_YEARS}. Use fewer years."
        )
    years = []
    for i in held:
        grid_s = np.arange(edges[i], edges[i + 1], step_s)
        row = np.full(len(grid_s), NO_ROW)
        row[(time_s[cuts[i] : cuts[i + 1]] - edges[i]) // step_s] = rows[cuts[i] : cuts[i + 1]]
        years.append(_without_absent_leap_day(Year(_label(grid_s), grid_s, step_s, row)))
    return years, len(rows) - int(cuts[-1] - cuts[0])


def _phase_s(clock_s: NDArray[np.int64], step_s: int) -> int:
    """Where in its step the usual stamp falls, to the half minute."""
    return int(np.argmax(np.bincount((clock_s + 15) // 30 * 30 % step_s)))


def _label(grid_s: NDArray[np.int64]) -> str:
    first, last = (time_label(grid_s[0] + days * DAY_S)[:4] for days in (2, 362))
    return first if first == last else f"{first}/{last}"


def _without_absent_leap_day(year: Year) -> Year:
    """Many sources leave out 29 February, by their own clock. That is no gap."""
    per_day = DAY_S // year.step_s
    if len(year.row) == 365 * per_day:
        return year
    day = calendar_minute(as_time(year.time_s)) // DAY_MIN
    absent = np.flatnonzero((year.row == NO_ROW) & (np.abs(day - LEAP_DAY) <= 1))
    whole_day = np.flatnonzero(
        absent[per_day - 1 :] - absent[: max(len(absent) - per_day + 1, 0)] == per_day - 1
    )
    if not len(whole_day) or (day == LEAP_DAY).sum() != per_day:
        return year
    starts = absent[whole_day]
    start = starts[np.argmin(np.abs(starts - np.argmax(day == LEAP_DAY)))]
    return Year(
        year.label,
        year.time_s[day != LEAP_DAY],
        year.step_s,
        np.delete(year.row, np.s_[start : start + per_day]),
    )

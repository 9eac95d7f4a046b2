"""The 366-day calendar on which weather, seasons, prices and schedules of any year meet."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agvopt.notices import Notice

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_DAYS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
DAYS = 366
LEAP_DAY = 59
DAY_MIN = 1440
MONTH_START = np.concatenate([[0], np.cumsum(MONTH_DAYS)])
MONTH_OF_DAY = np.repeat(np.arange(12), MONTH_DAYS)


def day_index(month: int, day: int) -> int:
    """The calendar day, from 0, of a month (1 to 12) and a day of that month."""
    return int(MONTH_START[month - 1]) + day - 1


def day_label(index: int) -> str:
    """A calendar day as MM-DD."""
    month = int(MONTH_OF_DAY[index])
    return f"{month + 1:02d}-{index - int(MONTH_START[month]) + 1:02d}"


def day_mask(first: int, last: int) -> NDArray[np.bool_]:
    """The calendar days from first to last, both included; the span may wrap the new year."""
    days = np.arange(DAYS)
    return (days >= first) & (days <= last) if first <= last else (days >= first) | (days <= last)


def month_of(time: NDArray[np.datetime64]) -> NDArray[np.int64]:
    """Each instant's month, from 0."""
    return time.astype("datetime64[M]").astype(np.int64) % 12


def calendar_minute(time: NDArray[np.datetime64]) -> NDArray[np.float64]:
    """Minutes from the start of the calendar to the month, day and time of day of each instant."""
    month_start = time.astype("datetime64[M]")
    since_month_start_min = (time - month_start) / np.timedelta64(1, "m")
    return MONTH_START[month_of(time)] * DAY_MIN + since_month_start_min


@dataclass(frozen=True)
class CalendarSeries:
    """Held values at equal steps through the 366-day calendar, in the site's standard time."""

    values: NDArray[np.float64]
    step_min: float
    warnings: tuple[Notice, ...] = ()

    def at(self, calendar_minute: NDArray[np.float64]) -> NDArray[np.float64]:
        """The value in force at each minute of the calendar."""
        return self.values[(calendar_minute // self.step_min).astype(np.int64) % len(self.values)]

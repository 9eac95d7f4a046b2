"""How rows move."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.days import DAYS, CalendarSeries, day_mask

BARE = -1  # in place of a crop's number


@dataclass(frozen=True)
class Rotation:
    """How the rows of some designs move: `Fixed`, `Window`, `Curves` or `Timetable`."""

    def take(self, index: Ints) -> "Rotation":
        return self


@dataclass(frozen=True)
class Fixed(Rotation):
    """Rows that do not move."""


@dataclass(frozen=True)
class Window(Rotation):
    """Standard tracking for some hours around solar noon, and anti-tracking for the rest.

    An anti-tracking row stands edge-on to the sun.

    Parameters
    ----------
    st_hours : array, shape (design, window)
        The hours of standard tracking, centred on solar noon.
    window_of_day : array of int, shape (calendar day,)
        The window that each day obeys; -1 where the tracker follows the sun all day.
    """

    st_hours: Floats
    window_of_day: Ints

    def take(self, index: Ints) -> "Window":
        return Window(self.st_hours[index], self.window_of_day)

    def st_hours_by_day(self) -> Floats:
        """The first design's hours of standard tracking on each calendar day."""
        return np.append(self.st_hours[0], 24.0)[self.window_of_day]


class DateRange(NamedTuple):
    """The days and the land on which one tracking curve holds.

    Attributes
    ----------
    first_day, last_day : int
        Calendar days from 0, both included. The range may run over the new year.
    crop : int
        The number of the crop whose curve it is, or `BARE`.
    share : float
        That land's share of the field, or of the years of a rotation.
    crop_m : float
        The height at which the crop shades the modules.
    parked_deg : float or None
        The rotation at which the tracker stands still, if it does.
    parking_travel_deg : float
        What each of its days travels to or from a parked rotation.
    """

    first_day: int
    last_day: int
    crop: int
    share: float
    crop_m: float
    parked_deg: float | None = None
    parking_travel_deg: float = 0.0

    @property
    def days(self) -> Bools:
        return day_mask(self.first_day, self.last_day)


@dataclass(frozen=True)
class Curves(Rotation):
    """A rotation for each angle of the sun across the rows, in each date range.

    Parameters
    ----------
    date_ranges : tuple of DateRange
        One for each curve. Those that hold on the same day share the field.
    rotation_deg : array, shape (design, date range, knot)
        The rotations at the knots of `curve_angles.knots_rad`, with pvlib's sign. The first and the
        last hold by night too.
    light_prices : array, shape (design, crop)
        The sales per kWp that are given up for the last kWh/m² on the crop.
    slew_deg_per_min : float
        The drive's top speed.
    """

    date_ranges: tuple[DateRange, ...]
    rotation_deg: Floats
    light_prices: Floats
    slew_deg_per_min: float

    def take(self, index: Ints) -> "Curves":
        return Curves(
            self.date_ranges,
            self.rotation_deg[index],
            self.light_prices[index],
            self.slew_deg_per_min,
        )

    @property
    def shared(self) -> bool:
        """Whether the field, or the years of a rotation, have several curves on some day."""
        return any(date_range.share < 1 for date_range in self.date_ranges)

    def date_range_of_day(self, crop: int | None = None) -> Ints:
        """The date range whose curve one tracker follows on each calendar day.

        It serves `crop` in its season, and else the first crop that is listed.
        """
        found = np.zeros(DAYS, dtype=np.int64)
        # Later ones overwrite earlier ones, so the preferred come last.
        numbers = reversed(range(len(self.date_ranges)))
        for number in sorted(numbers, key=lambda number: self.date_ranges[number].crop == crop):
            found[self.date_ranges[number].days] = number
        return found


@dataclass(frozen=True)
class Timetable(Rotation):
    """A schedule's rotations, which every design holds.

    Parameters
    ----------
    rotation_deg : CalendarSeries
        The rotation in each step of the calendar, with pvlib's sign.
    """

    rotation_deg: CalendarSeries

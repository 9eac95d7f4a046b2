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
    """Not at all."""


@dataclass(frozen=True)
class Window(Rotation):
    """Standard tracking for some hours around solar noon, and anti-tracking for the rest of the
    day.
    """

    st_hours: Floats  # [design, window]
    window_of_day: Ints  # [calendar day]; -1 where the tracker follows the sun all day

    def take(self, index: Ints) -> "Window":
        return Window(self.st_hours[index], self.window_of_day)

    def st_hours_by_day(self) -> Floats:
        """[calendar day], of the first design."""
        return np.append(self.st_hours[0], 24.0)[self.window_of_day]


class Stretch(NamedTuple):
    """The days and the land on which one tracking curve holds."""

    first_day: int
    last_day: int
    crop: int
    share: float  # of the field, or of the years
    crop_m: float  # the height at which the crop shades the modules
    parked_deg: float | None = None  # the rotation at which the tracker stands still, if it does
    parking_travel_deg: float = 0.0  # what each of its days travels to or from a parked rotation

    @property
    def days(self) -> Bools:
        return day_mask(self.first_day, self.last_day)


@dataclass(frozen=True)
class Curves(Rotation):
    """A rotation for each angle of the sun across the rows, in each stretch.

    A day's stretches share the field.
    """

    stretches: tuple[Stretch, ...]
    # [design, stretch, knot of `curve_angles.knots_rad`]; the first and last hold by night too
    rotation_deg: Floats
    # [design, crop]: a kWp's sales that are given up for the last kWh/m² on the crop
    light_prices: Floats
    slew_deg_per_min: float  # the drive's top speed

    def take(self, index: Ints) -> "Curves":
        return Curves(
            self.stretches,
            self.rotation_deg[index],
            self.light_prices[index],
            self.slew_deg_per_min,
        )

    @property
    def shared(self) -> bool:
        """Whether the field, or the years of a rotation, have several curves on some day."""
        return any(stretch.share < 1 for stretch in self.stretches)

    def stretch_of_day(self, crop: int | None = None) -> Ints:
        """[calendar day]: for one tracker.

        It serves `crop` in its season, and else the first crop that is listed.
        """
        found = np.zeros(DAYS, dtype=np.int64)
        for at, stretch in sorted(
            enumerate(self.stretches), key=lambda one: (one[1].crop == crop, -one[0])
        ):
            found[stretch.days] = at
        return found


@dataclass(frozen=True)
class Timetable(Rotation):
    """A schedule's rotations, which every design holds."""

    rotation_deg: CalendarSeries

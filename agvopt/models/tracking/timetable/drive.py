"""What a timetable may do: its angles and speed, the days that share a path, and fixed steps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.days import LEAP_DAY, CalendarSeries
from agvopt.models.tracking.timetable.path_kernel import cap_paths, free_paths

_BLENDS = 100
FREE = -1


@dataclass(frozen=True)
class DriveLimits:
    """The moves that a tracker's drive can make in a timetable.

    A timetable is one path for each pattern of days. A path is an index into `angles_deg` for each
    step of a day, and a notch is the move from one index to the next.
    """

    step_min: int
    angles_deg: Floats
    # between two angles; less, though counted in full, next to a limit or a parked angle
    notch_deg: float
    reach: int  # notches per step
    max_travel: int  # notches per day
    pattern_of_day: Ints
    # [pattern, step]: the angle that must be held, or FREE. A day's first and last steps are pinned
    pinned: Ints
    weather_has_leap_day: bool = True

    @cached_property
    def days(self) -> Floats:
        """How many days follow each pattern."""
        return np.bincount(self.pattern_of_day).astype(float)

    def travel_deg(self, paths: Ints) -> Floats:
        return np.abs(np.diff(paths)).sum(axis=-1) * self.notch_deg

    def best_paths(self, value: Floats, penalty_per_deg_day: float = 0.0) -> Ints:
        """The path with the most value in each pattern, less a penalty on travel.

        `value` is [pattern, step, angle], and the result is [pattern, step].
        """
        paths = np.empty_like(self.pinned)
        travel = np.empty(len(value), dtype=np.int64)
        penalty = penalty_per_deg_day * self.notch_deg * self.days
        free_paths(value, self.pinned, self.reach, penalty, paths, travel)
        too_far = travel > self.max_travel
        if too_far.any():
            budgets = (self.max_travel + self.pinned[:, -1] - self.pinned[:, 0]) // 2 + 1
            cap_paths(value, self.pinned, self.reach, penalty, np.where(too_far, budgets, 0), paths)
        return paths

    def between(self, start: Ints, end: Ints) -> Ints:
        """Paths within the drive's limits on the way from one path to another.

        They move either all steps at once, or one step after another.
        """
        together = np.linspace(0, 1, _BLENDS)[:, None]
        differing = np.cumsum(start != end)
        in_turn = (together * differing[-1] - differing + 1).clip(0, 1)
        shares = np.stack(np.broadcast_arrays(together, in_turn))
        blended = np.rint(start + shares * (end - start)).reshape(-1, len(start))
        paths = np.unique(blended, axis=0).astype(np.int64)
        notches = np.abs(np.diff(paths))
        return paths[(notches.max(axis=1) <= self.reach) & (notches.sum(axis=1) <= self.max_travel)]

    def series(self, paths: Ints) -> CalendarSeries:
        """The year's rotations in degrees, from each pattern's path."""
        by_day = paths[self.pattern_of_day]
        leap = self.pattern_of_day[LEAP_DAY]
        if not self.weather_has_leap_day and self.days[leap] == 1:
            # No light has shaped this day's path, so it keeps as near to the day before as its own
            # night allows.
            alone = replace(
                self, pattern_of_day=np.zeros(1, dtype=np.int64), pinned=self.pinned[[leap]]
            )
            off_deg = self.angles_deg[by_day[LEAP_DAY - 1], None] - self.angles_deg
            by_day[LEAP_DAY] = alone.best_paths(-(off_deg[None] ** 2))[0]
        return CalendarSeries(self.angles_deg[by_day].ravel(), self.step_min)

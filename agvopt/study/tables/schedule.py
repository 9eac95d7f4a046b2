"""The [schedule] table."""

import numpy as np
from pydantic import Field

from agvopt.arrays import Floats
from agvopt.days import DAYS, LEAP_DAY
from agvopt.study.encodings import Encoding
from agvopt.study.tables.farm import Day, days_between
from agvopt.study.values import Number, Table, Whole, placeholder


class Parked(Table):
    """Days on which the tracker stands still, for harvest or repair."""

    start: Day = Field(description='The first day, such as "08-20".')
    end: Day = Field(description="The last day.")
    rotation_deg: Number = Field(0.0, ge=-90, le=90, description="Negative faces east.")


class Drive(Table):
    """What optimal tracking and `agvopt schedule` must keep to."""

    block_days: Whole = Field(
        10, ge=1, le=366, description="A timetable repeats one day's angles for this many days."
    )
    max_slew_deg_per_min: Number = placeholder(4.0, "The drive's top speed.", gt=0)
    max_travel_deg_per_day: Number = placeholder(
        480.0, "All of a day's movement, the return to night too.", ge=0
    )
    night_deg: Number = Field(
        0.0, ge=-90, le=90, description="The rotation at night. Negative faces east."
    )
    parked: tuple[Parked, ...] = Field((), description="`[{start, end, rotation_deg}, ...]`.")
    year: Whole | None = Field(
        None, ge=1900, le=2200, description="The file's calendar year; next year if absent."
    )
    encoding: Encoding | None = Field(
        None, description="Of a schedule file that a design follows. Detected if absent."
    )

    def parked_deg(self) -> Floats:
        """[calendar day]: the parked rotation, or else NaN.

        Of spans that overlap, the last holds.
        """
        rotation_deg = np.full(DAYS, np.nan)
        # A span up to 28 February takes in the 29th, unless another names that day.
        leap_day_is_named = any("02-29" in (span.start, span.end) for span in self.parked)
        for span in self.parked:
            days = days_between(span.start, span.end)
            if span.end == "02-28" and span.start != "02-29" and leap_day_is_named:
                days[LEAP_DAY] = False
            rotation_deg[days] = span.rotation_deg
        return rotation_deg

    def resting_deg(self) -> dict[str, float]:
        """The night's rotation and each parked one, by its key in a study."""
        parked = {
            f"schedule.parked.{index}.rotation_deg": span.rotation_deg
            for index, span in enumerate(self.parked)
        }
        return {"schedule.night_deg": self.night_deg} | parked

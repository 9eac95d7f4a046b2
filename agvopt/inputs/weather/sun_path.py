"""The sun's height at each row, for any trial shift of the clock."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from agvopt.ephemeris import sun_at
from agvopt.inputs.time.timeline import as_time
from agvopt.inputs.weather.place import Location

RAD_PER_MIN = 2 * np.pi / 1440
_REFRACTION = 0.0145  # the sine of the depth at which the sun's upper edge sets


@dataclass(frozen=True)
class SunPath:
    """The sine of the sun's elevation is level + swing · cos(hour angle)."""

    hour_angle_rad: NDArray[np.float64]
    level: NDArray[np.float64]
    swing: NDArray[np.float64]
    extraterrestrial_w_m2: NDArray[np.float64]

    @classmethod
    def at(cls, utc_s: NDArray[np.int64], place: Location) -> "SunPath":
        sun = sun_at(as_time(utc_s), place.latitude_deg, place.longitude_deg)
        latitude = np.radians(place.latitude_deg)
        level = np.sin(latitude) * np.sin(sun.declination_rad)
        swing = np.cos(latitude) * np.cos(sun.declination_rad)
        return cls(np.radians(15 * sun.hours_from_noon), level, swing, sun.extraterrestrial_w_m2)

    def only(self, rows: NDArray[np.int64]) -> "SunPath":
        return SunPath(
            self.hour_angle_rad[rows],
            self.level[rows],
            self.swing[rows],
            self.extraterrestrial_w_m2[rows],
        )

    def later(self, minutes: float | NDArray[np.float64]) -> "SunPath":
        return replace(self, hour_angle_rad=self.hour_angle_rad + minutes * RAD_PER_MIN)

    def in_other_hemisphere(self) -> "SunPath":
        return replace(self, level=-self.level)

    def height(self) -> NDArray[np.float64]:
        return np.maximum(self.level + self.swing * np.cos(self.hour_angle_rad), 0)

    def mean_height(self, step_min: float) -> NDArray[np.float64]:
        """Over a step that is centred on each row."""
        samples = int(np.ceil(step_min / 10))
        offsets_min = ((np.arange(samples) + 0.5) / samples - 0.5) * step_min
        return (
            sum((self.later(offset).height() for offset in offsets_min), np.zeros(len(self.level)))
            / samples
        )

    def greatest_height(self, span_min: float) -> NDArray[np.float64]:
        """Within a span that is centred on each row; zero only if no part of the sun shows."""
        from_noon = np.abs((self.hour_angle_rad + np.pi) % (2 * np.pi) - np.pi)
        nearest = np.maximum(from_noon - span_min / 2 * RAD_PER_MIN, 0)
        return np.maximum(self.level + self.swing * np.cos(nearest) + _REFRACTION, 0)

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
    """The sun at each row: cos(zenith) = sine_offset + sine_amplitude · cos(hour angle)."""

    hour_angle_rad: NDArray[np.float64]
    sine_offset: NDArray[np.float64]
    sine_amplitude: NDArray[np.float64]
    extraterrestrial_w_m2: NDArray[np.float64]

    @classmethod
    def at(cls, utc_s: NDArray[np.int64], location: Location) -> "SunPath":
        sun = sun_at(as_time(utc_s), location.latitude_deg, location.longitude_deg)
        latitude = np.radians(location.latitude_deg)
        sine_offset = np.sin(latitude) * np.sin(sun.declination_rad)
        sine_amplitude = np.cos(latitude) * np.cos(sun.declination_rad)
        return cls(
            np.radians(15 * sun.hours_from_noon),
            sine_offset,
            sine_amplitude,
            sun.extraterrestrial_w_m2,
        )

    def only(self, rows: NDArray[np.int64]) -> "SunPath":
        return SunPath(
            self.hour_angle_rad[rows],
            self.sine_offset[rows],
            self.sine_amplitude[rows],
            self.extraterrestrial_w_m2[rows],
        )

    def later(self, minutes: float | NDArray[np.float64]) -> "SunPath":
        return replace(self, hour_angle_rad=self.hour_angle_rad + minutes * RAD_PER_MIN)

    def in_other_hemisphere(self) -> "SunPath":
        return replace(self, sine_offset=-self.sine_offset)

    def cos_zenith(self) -> NDArray[np.float64]:
        """The cosine of the sun's zenith angle, or zero at night."""
        return np.maximum(self.sine_offset + self.sine_amplitude * np.cos(self.hour_angle_rad), 0)

    def mean_cos_zenith(self, step_min: float) -> NDArray[np.float64]:
        """The mean of `cos_zenith` over a step that is centred on each row."""
        samples = int(np.ceil(step_min / 10))
        offsets_min = ((np.arange(samples) + 0.5) / samples - 0.5) * step_min
        total = np.zeros(len(self.sine_offset))
        for offset_min in offsets_min:
            total = total + self.later(offset_min).cos_zenith()
        return total / samples

    def greatest_cos_zenith(self, span_min: float) -> NDArray[np.float64]:
        """The greatest `cos_zenith`, with refraction, in a span that is centred on each row.

        It is zero only if no part of the sun shows.
        """
        from_noon = np.abs((self.hour_angle_rad + np.pi) % (2 * np.pi) - np.pi)
        nearest = np.maximum(from_noon - span_min / 2 * RAD_PER_MIN, 0)
        return np.maximum(self.sine_offset + self.sine_amplitude * np.cos(nearest) + _REFRACTION, 0)

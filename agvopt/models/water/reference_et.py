"""Each day's reference evapotranspiration, ET0, split so that shade can act on its parts.

Equations are FAO-56's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.days import LEAP_DAY, MONTH_OF_DAY

ABSORBED = 0.77  # of sunlight, by the reference grass


def saturation_kpa(air_c: Floats) -> Floats:
    """The saturation vapour pressure at an air temperature."""
    return 0.6108 * np.exp(17.27 * air_c / (air_c + 237.3))


def wind_at_2_m(height_m: float) -> float:
    """The wind at 2 m over that at a height (equation 47)."""
    return 1.0 if height_m == 2 else float(4.87 / wind_profile(height_m))


def wind_profile(height_m: Floats | float) -> Floats:
    """A figure in proportion to the wind at each height over short grass (equation 47)."""
    return np.log(67.8 * np.asarray(height_m) - 5.42)


@dataclass(frozen=True)
class Days:
    """The days of one weather year, as FAO-56's Penman–Monteith equation takes them.

    Parameters
    ----------
    day : array of int, shape (day,)
        The calendar days.
    light : array, shape (day,)
        The sunlight on level ground, in MJ/m².
    max_c, min_c : array, shape (day,)
        The highest and the lowest air temperature.
    vapour_kpa : array, shape (day,)
        The actual vapour pressure.
    wind_2_m_s : array, shape (day,)
        The mean wind at 2 m.
    latitude_deg, altitude_m : float
        The site's.
    """

    day: Ints
    light: Floats
    max_c: Floats
    min_c: Floats
    vapour_kpa: Floats
    wind_2_m_s: Floats
    latitude_deg: float
    altitude_m: float

    @cached_property
    def longwave(self) -> Floats:
        """The MJ/m² that the open field loses to the sky (equation 39)."""
        of_year = self.day + 1 - (self.day > LEAP_DAY) * (LEAP_DAY not in self.day)
        year_angle = 2 * np.pi * of_year / 365
        latitude = np.radians(self.latitude_deg)
        declination = 0.409 * np.sin(year_angle - 1.39)
        sunset = np.arccos((-np.tan(latitude) * np.tan(declination)).clip(-1, 1))
        up = sunset * np.sin(latitude) * np.sin(declination)
        up += np.cos(latitude) * np.cos(declination) * np.sin(sunset)
        clear_sky_share = 0.75 + 2e-5 * self.altitude_m
        nearness = 1 + 0.033 * np.cos(year_angle)  # of the earth to the sun, squared
        clear = clear_sky_share * 24 * 60 / np.pi * 0.082 * nearness * up
        clearness = (self.light / np.maximum(clear, 1e-9)).clip(0.3, 1.0)
        emitted = 4.903e-9 * ((self.max_c + 273.16) ** 4 + (self.min_c + 273.16) ** 4) / 2
        return emitted * (0.34 - 0.14 * np.sqrt(self.vapour_kpa)) * (1.35 * clearness - 0.35)

    @cached_property
    def terms(self) -> tuple[Floats, Floats]:
        """The mm that a MJ/m² of net radiation evaporates, and that dry air does (equation 6)."""
        air_c = (self.max_c + self.min_c) / 2
        wind = self.wind_2_m_s
        slope = 4098 * saturation_kpa(air_c) / (air_c + 237.3) ** 2
        psychrometric = 0.000665 * 101.3 * ((293 - 0.0065 * self.altitude_m) / 293) ** 5.26
        deficit_kpa = np.maximum(
            (saturation_kpa(self.max_c) + saturation_kpa(self.min_c)) / 2 - self.vapour_kpa, 0.0
        )
        divisor = slope + psychrometric * (1 + 0.34 * wind)
        by_air = psychrometric * 900 / (air_c + 273) * wind * deficit_kpa / divisor
        return 0.408 * slope / divisor, by_air

    @property
    def reradiated(self) -> Floats:
        """The share of the withheld light that warm modules send down as heat (Faiman's model)."""
        return 5.5 / (25 + 6.84 * self.wind_2_m_s / wind_at_2_m(10))

    @property
    def et0_mm(self) -> Floats:
        """The reference evapotranspiration of level, open ground."""
        per_mj, by_air = self.terms
        return np.maximum(per_mj * (ABSORBED * self.light - self.longwave) + by_air, 0.0)


def rain_from_months(days: Days, totals_mm: Sequence[float], wet_days: int) -> Floats:
    """Each day's rain in mm, from monthly totals.

    Each month is cut into `wet_days` equal parts, and the dullest day of each gets an equal share.
    """
    rain_mm = np.zeros(len(days.day))
    for month, total_mm in enumerate(totals_mm):
        for part in np.array_split(np.flatnonzero(MONTH_OF_DAY[days.day] == month), wet_days):
            rain_mm[part[days.light[part].argmin()]] = total_mm / wet_days
    return rain_mm

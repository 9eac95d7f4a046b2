"""What the readers return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from agvopt.currencies import CODES
from agvopt.days import CalendarSeries


@dataclass(frozen=True)
class SiteKeys:
    """What a study says about its weather. A value given here wins over the file's."""

    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    utc_offset_h: float | None = None
    stamp: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    monthly_ghi_kwh_m2_day: Sequence[float] | None = None
    monthly_dhi_kwh_m2_day: Sequence[float] | None = None
    monthly_temp_air_c: Sequence[float] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    year: int | None = None
    encoding: str | None = None
    wind_height_m: float | None = None


@dataclass(frozen=True)
class WeatherYear:
    """One whole year without gaps (29 February may be absent).

    Each value is the mean over its step.
    """

    label: str
    # of each step, in the site's standard time; the years in it may be mixed
    start: NDArray[np.datetime64]
    step_min: float
    ghi_w_m2: NDArray[np.float64]
    dhi_w_m2: NDArray[np.float64]  # between 0 and GHI
    temp_air_c: NDArray[np.float64]
    wind_m_s: NDArray[np.float64]
    rain_mm: NDArray[np.float64] | None = None  # each step's total; None where the weather has none
    vapour_pressure_kpa: NDArray[np.float64] | None = None  # the air's humidity; likewise
    albedo: NDArray[np.float64] | None = None  # of the ground; likewise


# The fields of a `WeatherYear` that hold a number for each step.
QUANTITIES = ("ghi_w_m2", "dhi_w_m2", "temp_air_c", "wind_m_s")
WATER_QUANTITIES = ("rain_mm", "vapour_pressure_kpa")
OPTIONAL_QUANTITIES = (*WATER_QUANTITIES, "albedo")


@dataclass(frozen=True)
class Weather:
    """One or more years at one site."""

    format: str
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    utc_offset_h: float
    years: tuple[WeatherYear, ...]
    warnings: tuple[str, ...] = ()
    time_convention: str = ""  # how the file's stamps were read, in words
    sun_offset_min: float | None = None  # from a stamp of the file to the middle of its step
    wind_height_m: float = 10.0  # of `wind_m_s`: site.wind_height_m, or else the source's own
    unused_columns: Sequence[str] = ()


@dataclass(frozen=True)
class Prices:
    """One year of prices, and what its file held."""

    series: CalendarSeries  # per kWh
    currency_named: str | None  # an ISO code, or a sign that several currencies share
    warnings: tuple[str, ...]
    format: str
    column: str
    other_columns: tuple[str, ...]
    year: str
    step_min: float  # of the file's rows
    utc_offset_h: float | None  # of the series
    year_per_kwh: NDArray[np.float64]  # each step of the file's own year

    @property
    def currency(self) -> str | None:
        """The ISO code, where the file leaves no doubt of it."""
        return self.currency_named if self.currency_named in CODES else None

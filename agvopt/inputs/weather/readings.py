"""What the reader of one format hands on: the file's own numbers, unchecked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvopt.inputs.time.stamps import Stamps
from agvopt.notices import Notice

LIGHT = ("ghi", "dhi", "dni", "bhi")  # bhi is the beam on the horizontal
AIR = ("temp_air", "wind_speed")
# in order of preference
HUMIDITY = ("vapour_pressure", "dew_point", "relative_humidity", "specific_humidity")
MOISTURE = ("rain", *HUMIDITY)
OPTIONAL = (*MOISTURE, "albedo")
PLAIN = "plain table"
FRAME = "DataFrame"
STANDARD_WIND_HEIGHT_M = 10.0  # of weather services

_ALIASES = {
    "temp_air_c": "temp_air",
    "temperature": "temp_air",
    "wind": "wind_speed",
    "wind_m_s": "wind_speed",
    "rain_mm": "rain",
    "precipitation": "rain",
    "vapour_pressure_kpa": "vapour_pressure",
    "vapor_pressure": "vapour_pressure",
    "temp_dew": "dew_point",
    "humidity": "relative_humidity",
}

Series = dict[str, NDArray[np.float64]]


def role_of(key: str) -> str:
    """The quantity that a key of site.columns or site.units stands for."""
    return _ALIASES.get(key, key.removesuffix("_w_m2"))


class WindHeight(NamedTuple):
    height_m: float
    assumed_as: str | None = None  # whose usual height it is, where the source leaves it open


@dataclass(frozen=True)
class Metadata:
    """What a file, or its format, says about place and time."""

    format: str
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    utc_offset_h: float | None = None  # the site's standard time
    # the stamps' zone, where it is stated apart from the site's
    clock_offset_h: float | None = None
    stamp: str | None = None  # "start", "middle" or "end"
    sun_offset_min: float | None = None  # from a stamp to its instant, in place of stamp
    is_clock_fixed: bool = True  # clock_offset_h holds all year, as "UTC" does and "CET" need not
    is_solar_time: bool = False  # the stamps are in true solar time


@dataclass(frozen=True)
class Readings:
    """A file's rows as numbers, in its own units and on its own clock."""

    metadata: Metadata
    stamps: Stamps
    values: Series  # by the names in LIGHT, AIR and OPTIONAL
    labels: Mapping[str, str] = field(default_factory=dict)  # the headings, which may name units
    warnings: tuple[Notice, ...] = ()
    # for a quantity that has no unit: whose usual unit is assumed, and which that is
    guessed: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    # among solar stamps, those that are instants in utc_offset_h
    is_zone_instant: NDArray[np.bool_] | None = None
    # as far as the file tells it, apart from the wind's heading
    wind_height: WindHeight | None = None
    unused_columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class MonthlyMeans:
    """Twelve means of each quantity, from January to December."""

    ghi_kwh_m2_day: Sequence[float]
    dhi_kwh_m2_day: Sequence[float] | None = None
    temp_air_c: Sequence[float] | None = None
    wind_m_s: Sequence[float] | None = None
    wind_height_m: float = STANDARD_WIND_HEIGHT_M


@dataclass(frozen=True)
class MonthlyReadings:
    metadata: Metadata
    means: MonthlyMeans
    warnings: tuple[Notice, ...] = ()

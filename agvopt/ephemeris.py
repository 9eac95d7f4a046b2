"""Where the sun is, for many instants at once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pvlib import atmosphere, irradiance, spa

_DAY_S = 86_400
_DELTA_T_S = 67.0
_AIR_C = 12.0
_HORIZON_REFRACTION_DEG = 0.5667


@dataclass(frozen=True)
class Sun:
    """The unit vector to the sun as it appears (with refraction), and what goes with it."""

    east: NDArray[np.float64]
    north: NDArray[np.float64]
    up: NDArray[np.float64]
    hours_from_noon: NDArray[np.float64]  # solar time, -12 to 12
    declination_rad: NDArray[np.float64]
    extraterrestrial_w_m2: NDArray[np.float64]  # normal to the beam


def sun_at(
    utc: NDArray[np.datetime64], latitude_deg: float, longitude_deg: float, altitude_m: float = 0.0
) -> Sun:
    """The sun at each instant, within 0.01° of pvlib's SPA.

    SPA is slow, and the declination and the equation of time barely change in a day. So it runs
    once per day, and the hour angle gives the rest.

    Parameters
    ----------
    utc : array of datetime64, shape (instant,)
        The instants.
    latitude_deg, longitude_deg : float
        Positive to the north and to the east.
    altitude_m : float
        Above sea level. It sets the air pressure, for refraction.

    Returns
    -------
    Sun
        Each of its arrays has shape (instant,).
    """
    days = (utc - np.datetime64(0, "s")) / np.timedelta64(_DAY_S, "s")
    whole_days = np.unique(np.floor(days))
    nodes = np.union1d(whole_days, whole_days + 1)
    pole = _from_the_pole(nodes.tobytes())
    declination = np.radians(np.interp(days, nodes, pole[3]))
    equation_of_time_h = np.interp(days, nodes, pole[5]) / 60
    hours = (days % 1 * 24 + longitude_deg / 15 + equation_of_time_h) % 24 - 12

    hour_angle = np.radians(15 * hours)
    latitude = np.radians(latitude_deg)
    sin_declination = np.sin(declination)
    cos_declination = np.cos(declination)
    to_meridian = cos_declination * np.cos(hour_angle)
    east = -cos_declination * np.sin(hour_angle)
    north = np.cos(latitude) * sin_declination - np.sin(latitude) * to_meridian
    up = np.sin(latitude) * sin_declination + np.cos(latitude) * to_meridian

    elevation_deg = np.degrees(np.arcsin(np.clip(up, -1, 1)))
    pressure_hpa = atmosphere.alt2pres(altitude_m) / 100
    lift_deg = spa.atmospheric_refraction_correction(
        pressure_hpa, _AIR_C, elevation_deg, _HORIZON_REFRACTION_DEG
    )
    elevation = np.radians(elevation_deg + lift_deg)
    level_scale = np.cos(elevation) / np.maximum(np.hypot(east, north), 1e-12)

    node_dates = nodes.astype(np.int64).astype("datetime64[D]")
    day_of_year = (node_dates - node_dates.astype("datetime64[Y]")).astype(np.int64) + 1
    extraterrestrial = np.interp(days, nodes + 0.5, irradiance.get_extra_radiation(day_of_year))
    return Sun(
        east * level_scale,
        north * level_scale,
        np.sin(elevation),
        hours,
        declination,
        extraterrestrial,
    )


@lru_cache(maxsize=8)
def _from_the_pole(days: bytes) -> NDArray[np.float64]:
    """SPA at the north pole, where the sun's elevation is its declination.

    Each check of a year asks for it again.
    """
    seconds = np.frombuffer(days) * _DAY_S
    return np.asarray(
        spa.solar_position(
            seconds, 90.0, 0.0, 0.0, 1013.25, _AIR_C, _DELTA_T_S, _HORIZON_REFRACTION_DEG
        )
    )

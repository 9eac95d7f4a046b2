"""Hourly years made from a place alone, or from twelve monthly means."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import clearsky, irradiance

from agvopt.days import MONTHS, month_of
from agvopt.ephemeris import Sun, sun_at
from agvopt.errors import InputError
from agvopt.inputs.series import Weather, WeatherYear
from agvopt.inputs.weather.air import ASSUMED, assumed_warning
from agvopt.inputs.weather.place import Location
from agvopt.inputs.weather.readings import MonthlyMeans
from agvopt.notices import Notice

_HOURS = np.arange("2023-01-01", "2024-01-01", dtype="datetime64[h]").astype("datetime64[s]")
_MONTH_OF_HOUR = month_of(_HOURS)
_DAYS_IN_MONTH = np.bincount(_MONTH_OF_HOUR) / 24
_SAMPLES_PER_HOUR = 10
_HIGHEST_CLEARNESS = 0.9
_TWILIGHT_KWH_M2_DAY = 0.05  # a month of polar night still has this much


def clear_sky(location: Location, monthly_temp_air_c: Sequence[float] | None) -> Weather:
    """A cloudless year of hours: Haurwitz's GHI, split by the model of Orgill and Hollands.

    Parameters
    ----------
    location : Location
        The site and its standard time.
    monthly_temp_air_c : sequence of float or None
        Twelve means in °C, from January on. With None, a constant is assumed.
    """
    sun = _sampled_sun(location)
    zenith_deg = np.degrees(np.arccos(sun.up))
    ghi = clearsky.haurwitz(pd.Series(zenith_deg))["ghi"].to_numpy()
    split = irradiance.orgill_hollands(ghi, zenith_deg, None, dni_extra=sun.extraterrestrial_w_m2)
    dhi = split["dhi"]
    note = Notice(
        "clear-sky", "The sky is cloudless all year, so light and energy are upper bounds."
    )
    return _weather(
        "clear-sky", location, _hourly(ghi), _hourly(dhi), monthly_temp_air_c, None, note
    )


def from_monthly_means(
    name: str, format_name: str, location: Location, means: MonthlyMeans
) -> Weather:
    """A year of hours from twelve monthly means.

    Every day is Collares-Pereira and Rabl's mean day, as in Pulido-Mancebo et al. 2022. Each has
    its month's clearness, so the sums of the months are kept and polar nights stay dark.

    Parameters
    ----------
    name : str
        Where the means come from, for messages.
    format_name : str
        The `format` of the result.
    location : Location
        The site and its standard time.
    means : MonthlyMeans
        GHI, and optionally DHI, in kWh/m² a day. Air temperature in °C, and wind in m/s.
    """
    ghi_sums = _month_sums_wh_m2(name, "monthly_ghi_kwh_m2_day", means.ghi_kwh_m2_day)
    sun = _sampled_sun(location)
    extraterrestrial = _hourly(np.maximum(sun.up, 0) * sun.extraterrestrial_w_m2)
    extraterrestrial_sums = np.bincount(_MONTH_OF_HOUR, extraterrestrial).astype(np.float64)
    _check_clearness(name, location, ghi_sums, extraterrestrial_sums)

    sunset = np.arccos(
        np.clip(-np.tan(np.radians(location.latitude_deg)) * np.tan(sun.declination_rad), -1, 1)
    )
    a = 0.409 + 0.5016 * np.sin(sunset - 1.047)
    b = 0.6609 - 0.4767 * np.sin(sunset - 1.047)
    noon_weight = np.maximum(a + b * np.cos(np.radians(15 * sun.hours_from_noon)), 0)
    shape = _hourly(noon_weight * np.maximum(sun.up, 0) * sun.extraterrestrial_w_m2)
    # Where the sun never rises, a month's twilight goes to the hours in which it comes nearest.
    twilight = _hourly(np.exp(50 * sun.up))
    ghi = _scaled(
        np.where(extraterrestrial_sums[_MONTH_OF_HOUR] < ghi_sums[_MONTH_OF_HOUR], twilight, shape),
        ghi_sums,
    )

    if means.dhi_kwh_m2_day is None:
        dhi_sums = ghi_sums * _diffuse_fraction(ghi_sums / np.maximum(extraterrestrial_sums, 1e-9))
    else:
        dhi_sums = _month_sums_wh_m2(name, "monthly_dhi_kwh_m2_day", means.dhi_kwh_m2_day)
        if (dhi_sums > ghi_sums).any():
            raise InputError(
                "implausible-diffuse",
                "it is above monthly_ghi_kwh_m2_day in {month}.",
                "Diffuse light is a part of global light: check that the two are not swapped.",
                **_at_key(name, "monthly_dhi_kwh_m2_day"),
                month=MONTHS[int(np.argmax(dhi_sums > ghi_sums))].title(),
            )
    dhi = np.where(extraterrestrial > 0, extraterrestrial, ghi)
    # The mean day has more diffuse than global light at dawn, so that excess moves to other hours.
    for _ in range(30):
        dhi = np.minimum(_scaled(dhi, dhi_sums), ghi)
    note = Notice(
        "mean-days",
        "Hours are made from monthly means, so every day is an average one.",
        "Hourly weather is better for trackers and for crops that saturate.",
    )
    weather = _weather(format_name, location, ghi, dhi, means.temp_air_c, means.wind_m_s, note)
    return replace(weather, wind_height_m=means.wind_height_m)


def _month_sums_wh_m2(
    name: str, key: str, means_kwh_m2_day: Sequence[float]
) -> NDArray[np.float64]:
    return _twelve(name, key, means_kwh_m2_day, 0, 1e12) * _DAYS_IN_MONTH * 1000


def _diffuse_fraction(clearness: NDArray[np.float64]) -> NDArray[np.float64]:
    """The diffuse share of a day's GHI, from its clearness index."""
    fitted = np.polyval([14.648, -21.865, 9.473, -2.272, 1.188], np.minimum(clearness, 1))
    return np.select([clearness < 0.17, clearness > 0.8], [0.99, 0.2], fitted)


def _check_clearness(
    name: str,
    location: Location,
    ghi_sums: NDArray[np.float64],
    extraterrestrial_sums: NDArray[np.float64],
) -> None:
    """Refuse monthly GHI that is too high or too low for the site, as in a wrong unit."""
    too_bright = (
        ghi_sums
        > _HIGHEST_CLEARNESS * extraterrestrial_sums + _TWILIGHT_KWH_M2_DAY * 1000 * _DAYS_IN_MONTH
    )
    if too_bright.any():
        month = int(np.argmax(too_bright))
        raise InputError(
            "implausible-light",
            "it is {value:.3g} in {month}, but only {most:.3g} kWh/m² "
            "a day reach the top of the atmosphere at latitude {latitude_deg:g}°.",
            "Give kWh/m² per day (not per month, and not MJ), from January on, and check the "
            "sign of latitude_deg.",
            **_at_key(name, "monthly_ghi_kwh_m2_day"),
            value=ghi_sums[month] / _DAYS_IN_MONTH[month] / 1000,
            month=MONTHS[month].title(),
            most=extraterrestrial_sums[month] / _DAYS_IN_MONTH[month] / 1000,
            latitude_deg=location.latitude_deg,
        )
    if ghi_sums.sum() < 0.1 * extraterrestrial_sums.sum():
        raise InputError(
            "implausible-light",
            "it adds up to {kwh_m2:.3g} kWh/m² a year, less than any place on Earth gets.",
            "Give kWh/m² per day.",
            **_at_key(name, "monthly_ghi_kwh_m2_day"),
            kwh_m2=ghi_sums.sum() / 1000,
        )


def _at_key(name: str, key: str) -> dict[str, Any]:
    """The source and key of an error in monthly means, which a study's [site] or a file gives."""
    return {"key": f"site.{key}"} if name == "site" else {"source": name, "key": key}


def _twelve(
    name: str, key: str, values: Sequence[float], low: float, high: float
) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=float)
    if array.shape != (12,):
        raise InputError(
            "wrong-length",
            "it has {count} values.",
            "Give twelve, from January to December.",
            **_at_key(name, key),
            count=array.size,
        )
    wrong = ~(np.isfinite(array) & (array >= low) & (array <= high))
    if wrong.any():
        month = int(np.argmax(wrong))
        raise InputError(
            "out-of-range",
            "it cannot be {value:g} in {month}.",
            "Check the unit.",
            **_at_key(name, key),
            value=array[month],
            month=MONTHS[month].title(),
        )
    return array


def _sampled_sun(location: Location) -> Sun:
    within_hour_s = (np.arange(_SAMPLES_PER_HOUR) + 0.5) * 3600 / _SAMPLES_PER_HOUR
    to_utc_s = np.round(within_hour_s - location.utc_offset_h * 3600)
    utc = (_HOURS[:, None] + to_utc_s.astype("timedelta64[s]")).ravel()
    return sun_at(utc, location.latitude_deg, location.longitude_deg, location.altitude_m)


def _hourly(samples: NDArray[np.float64]) -> NDArray[np.float64]:
    return samples.reshape(-1, _SAMPLES_PER_HOUR).mean(axis=1)


def _scaled(shape: NDArray[np.float64], month_sums: NDArray[np.float64]) -> NDArray[np.float64]:
    """Hourly values in proportion to `shape`, with these sums for the months."""
    totals = np.bincount(_MONTH_OF_HOUR, shape)
    return shape * np.divide(month_sums, totals, out=np.zeros(12), where=totals > 0)[_MONTH_OF_HOUR]


def _weather(
    format_name: str,
    location: Location,
    ghi: NDArray[np.float64],
    dhi: NDArray[np.float64],
    monthly_air_c: Sequence[float] | None,
    monthly_wind_m_s: Sequence[float] | None,
    note: Notice,
) -> Weather:
    warnings = [*location.warnings, note]
    if monthly_air_c is None:
        monthly_air_c = [ASSUMED["temp_air"]] * 12
        warnings.append(assumed_warning("temp_air"))
    if monthly_wind_m_s is None:
        monthly_wind_m_s = [ASSUMED["wind_speed"]] * 12
        warnings.append(assumed_warning("wind_speed"))
    air = _twelve("site", "monthly_temp_air_c", monthly_air_c, -80, 50)[_MONTH_OF_HOUR]
    wind = np.asarray(monthly_wind_m_s, dtype=float)[_MONTH_OF_HOUR]
    year = WeatherYear("typical", _HOURS.copy(), 60.0, ghi, np.minimum(dhi, ghi), air, wind)
    return Weather(
        format=format_name,
        latitude_deg=location.latitude_deg,
        longitude_deg=location.longitude_deg,
        altitude_m=location.altitude_m,
        utc_offset_h=location.utc_offset_h,
        years=(year,),
        warnings=tuple(warnings),
        time_convention="hours of the site's standard time, made from the sun",
    )

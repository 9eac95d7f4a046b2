"""A weather year as the water balance takes it."""

from typing import Any

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.chain.weather_frames import daily_air, day_of_step
from agvopt.days import MONTH_OF_DAY
from agvopt.inputs.series import Weather, WeatherYear
from agvopt.inputs.weather.air import ASSUMED
from agvopt.models.water.reference_et import Days, rain_from_months, saturation_kpa, wind_at_2_m
from agvopt.study.tables.site import Site

_USUAL_WIND_2_M_S = 2.0  # FAO-56's value for a site without wind data
_LEAST_MEAN_RANGE_C = 0.5


def days_of(weather: Weather, year: WeatherYear, site: Site) -> Days | None:
    """A weather year's days, as FAO-56 takes them.

    It is None if the temperature does not change through the day, and the study does not say by
    how much it does.
    """
    air = daily_air(year)
    day = air.index.to_numpy()
    max_c = air["temp_max_c"].to_numpy()
    min_c = air["temp_min_c"].to_numpy()
    if not has_daily_range(year):
        is_assumed = (
            site.monthly_temp_air_c is None and (year.temp_air_c == ASSUMED["temp_air"]).all()
        )
        if site.monthly_temp_range_c is None or is_assumed:
            return None
        half_c = np.array(site.monthly_temp_range_c)[MONTH_OF_DAY[day]] / 2
        max_c = air["temp_mean_c"].to_numpy() + half_c
        min_c = air["temp_mean_c"].to_numpy() - half_c
    light = np.bincount(day_of_step(year), year.ghi_w_m2)[day] * (year.step_min * 60 / 1e6)
    vapour_kpa = (
        air["vapour_pressure_kpa"].to_numpy()
        if "vapour_pressure_kpa" in air
        else saturation_kpa(min_c)
    )
    wind = air["wind_m_s"].to_numpy() * wind_at_2_m(site.wind_height_m or weather.wind_height_m)
    wind = wind if has_wind(year) else np.full(len(day), _USUAL_WIND_2_M_S)
    return Days(
        day, light, max_c, min_c, vapour_kpa, wind, weather.latitude_deg, weather.altitude_m
    )


def rain_of(year: WeatherYear, days: Days, site: Site) -> Floats | None:
    """Each day's rain in mm; None if neither the study nor the weather gives any."""
    if site.monthly_rain_mm is not None:
        return rain_from_months(days, site.monthly_rain_mm, site.monthly_wet_days)
    if year.rain_mm is None:
        return None
    return np.bincount(day_of_step(year), year.rain_mm)[days.day].astype(float)


def has_daily_range(year: WeatherYear) -> bool:
    """Whether the air's temperature moves through the day, from step to step."""
    return bool(np.abs(np.diff(year.temp_air_c)).sum() / 365 / 2 >= _LEAST_MEAN_RANGE_C)


def has_wind(year: WeatherYear) -> bool:
    return bool((year.wind_m_s != ASSUMED["wind_speed"]).any())


def describe_water(weather: Weather, site: Site) -> dict[str, object]:
    """The mean year's rain, humidity and ET0. Each is None unless every year has it."""
    by_year: dict[str, list[Any]] = {"rain_mm": [], "et0_mm": []}
    for year in weather.years:
        if site.monthly_rain_mm:
            by_year["rain_mm"].append(site.monthly_rain_mm)
        elif year.rain_mm is not None:
            by_year["rain_mm"].append(_by_month(day_of_step(year), year.rain_mm))
        days = days_of(weather, year, site)
        if days is not None:
            by_year["et0_mm"].append(_by_month(days.day, days.et0_mm))

    found: dict[str, object] = {"wind_height_m": site.wind_height_m or weather.wind_height_m}
    for name, months in by_year.items():
        mean = np.mean(months, axis=0) if len(months) == len(weather.years) else None
        found[name] = None if mean is None else float(mean.sum())
        found[f"monthly_{name}"] = None if mean is None else mean.tolist()
    series = [year.vapour_pressure_kpa for year in weather.years]
    means_kpa = [values.mean() for values in series if values is not None]
    is_whole = len(means_kpa) == len(series)
    found["vapour_pressure_kpa"] = float(np.mean(means_kpa)) if is_whole else None
    return found


def _by_month(day: Ints, amounts_mm: Floats) -> Floats:
    return np.bincount(MONTH_OF_DAY[day], amounts_mm, 12).astype(float)

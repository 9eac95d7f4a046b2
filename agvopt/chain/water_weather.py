"""A weather year as the water balance takes it."""

import numpy as np

from agvopt.arrays import Floats
from agvopt.chain.weather_frames import daily_air, day_of_step
from agvopt.days import MONTH_OF_DAY
from agvopt.inputs.series import Weather, WeatherYear
from agvopt.inputs.weather.air import ASSUMED
from agvopt.models.water.reference_et import Days, rain_from_months, saturation_kpa, wind_at_2_m
from agvopt.study.tables.site import Site

_USUAL_WIND_2_M_S = 2.0  # FAO-56's stand-in
_LEAST_MEAN_RANGE_C = 0.5


def days_of(weather: Weather, year: WeatherYear, site: Site) -> Days | None:
    """None if the temperature does not change through the day, and the study does not say by how
    much it does.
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
        max_c, min_c = (air["temp_mean_c"].to_numpy() + side * half_c for side in (1, -1))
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
    """[day]"""
    if site.monthly_rain_mm is not None:
        return rain_from_months(days, site.monthly_rain_mm, site.monthly_wet_days)
    return (
        None
        if year.rain_mm is None
        else np.bincount(day_of_step(year), year.rain_mm)[days.day].astype(float)
    )


def has_daily_range(year: WeatherYear) -> bool:
    """Judged by how far the air moves in a day, from step to step."""
    return bool(np.abs(np.diff(year.temp_air_c)).sum() / 365 / 2 >= _LEAST_MEAN_RANGE_C)


def has_wind(year: WeatherYear) -> bool:
    return bool((year.wind_m_s != ASSUMED["wind_speed"]).any())


def describe_water(weather: Weather, site: Site) -> dict[str, object]:
    """The mean year's rain, humidity and ET0. Each is None unless every year has it."""

    def by_month(day: np.ndarray, amounts_mm: Floats) -> Floats:
        return np.bincount(MONTH_OF_DAY[day], amounts_mm, 12).astype(float)

    years = weather.years
    rains = [
        site.monthly_rain_mm
        or (None if one.rain_mm is None else by_month(day_of_step(one), one.rain_mm))
        for one in years
    ]
    demands = [
        days and by_month(days.day, days.et0_mm)
        for days in (days_of(weather, year, site) for year in years)
    ]
    found: dict[str, object] = {"wind_height_m": site.wind_height_m or weather.wind_height_m}
    for name, months in (("rain_mm", rains), ("et0_mm", demands)):
        mean = None if any(one is None for one in months) else np.array(months).mean(axis=0)
        found |= {
            name: None if mean is None else float(mean.sum()),
            f"monthly_{name}": None if mean is None else mean.tolist(),
        }
    humid = [
        year.vapour_pressure_kpa.mean() for year in years if year.vapour_pressure_kpa is not None
    ]
    return found | {
        "vapour_pressure_kpa": float(np.mean(humid)) if len(humid) == len(years) else None
    }

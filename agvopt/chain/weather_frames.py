"""A weather year as pandas tables, step by step and day by day, for users' models."""

import calendar

import numpy as np
import pandas as pd

from agvopt.arrays import Floats, Ints
from agvopt.chain.site_data import SiteData
from agvopt.days import DAY_MIN, DAYS, LEAP_DAY, calendar_minute
from agvopt.inputs.series import WATER_QUANTITIES, WeatherYear
from agvopt.models.sky import samples_per_step, step_of_sample


def step_starts(year: WeatherYear, utc_offset_h: float) -> pd.DatetimeIndex:
    """The start of each step, in standard time.

    A typical year, whose months come from many years, is put into one, so that time runs on.
    """
    start = year.start.astype("datetime64[s]")
    if np.ptp(start) > np.timedelta64(DAYS, "D") or (np.diff(start) <= np.timedelta64(0)).any():
        minute = calendar_minute(start)
        leap = bool((minute // DAY_MIN == LEAP_DAY).any())
        if not leap:
            minute = np.where(minute >= LEAP_DAY * DAY_MIN, minute - DAY_MIN, minute)
        new_year = np.datetime64(f"{nearest_year(year, leap)}-01-01", "s")
        start = new_year + np.round(minute * 60).astype("timedelta64[s]")
    return pd.DatetimeIndex(start, name="time").tz_localize(round(utc_offset_h * 3600))


def nearest_year(year: WeatherYear, leap: bool) -> int:
    """The calendar year, with or without a leap day, that is nearest to the weather's."""
    median = int(np.median(year.start.astype("datetime64[Y]").astype(np.int64))) + 1970
    nearby = [number for number in range(median - 8, median + 9) if calendar.isleap(number) == leap]
    return min(nearby, key=lambda number: abs(number - median))


def day_of_step(year: WeatherYear) -> Ints:
    """[step]: the calendar day of its middle."""
    return ((calendar_minute(year.start) + year.step_min / 2) // DAY_MIN).astype(np.int64) % DAYS


def step_means(year: WeatherYear, of_samples: Floats) -> Floats:
    """[step]: the mean of a value that each sample of the year's sky has. It is 0 in the dark."""
    steps = step_of_sample(year.ghi_w_m2, year.step_min)
    return np.bincount(steps, of_samples, len(year.start)) / samples_per_step(year.step_min)


def pvlib_weather(site: SiteData, year_index: int) -> pd.DataFrame:
    """One year under pvlib's names.

    Each value is its step's mean, and is stamped at the step's middle.
    """
    year = site.weather.years[year_index]
    sky = site.skies(circumsolar=False)[year_index]
    columns = {
        "ghi": year.ghi_w_m2,
        "dni": step_means(year, sky.beam_w_m2),
        "dhi": step_means(year, sky.diffuse_w_m2),
        "temp_air": year.temp_air_c,
        "wind_speed": year.wind_m_s,
    }
    for name in WATER_QUANTITIES:
        if getattr(year, name) is not None:
            columns[name] = getattr(year, name)
    middles = step_starts(year, site.weather.utc_offset_h) + pd.Timedelta(minutes=year.step_min / 2)
    return pd.DataFrame(columns, middles)


def step_prices_per_kwh(site: SiteData, year_index: int) -> Floats | None:
    """[step]: the mean price in each; None at a flat tariff."""
    year = site.weather.years[year_index]
    cuts = samples_per_step(year.step_min)
    prices = site.price_per_kwh(
        calendar_minute(year.start)[:, None] + (np.arange(cuts) + 0.5) * year.step_min / cuts
    )
    return None if prices is None else prices.mean(axis=1)


def daily_air(year: WeatherYear) -> pd.DataFrame:
    """All but the light, with a row for each calendar day (from 0) that the year has."""
    steps = pd.DataFrame({"temp": year.temp_air_c, "wind": year.wind_m_s}, day_of_step(year))
    ways = {
        "temp_min_c": ("temp", "min"),
        "temp_max_c": ("temp", "max"),
        "temp_mean_c": ("temp", "mean"),
        "wind_m_s": ("wind", "mean"),
    }
    for name, way in zip(WATER_QUANTITIES, ("sum", "mean"), strict=True):
        if getattr(year, name) is not None:
            steps[name] = getattr(year, name)
            ways[name] = (name, way)
    return steps.groupby(level=0).agg(**ways)

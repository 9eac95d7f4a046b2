"""Rain as gauges count it."""

import numpy as np
import pandas as pd
import pytest

from agvopt.inputs.time.timeline import Year
from agvopt.inputs.weather.rain import year_rain_mm


def showers(step_min, seed):
    """Sixty a year, of up to six hours, in a gauge's steps of 0.2 mm."""
    rng = np.random.default_rng(seed)
    rain = pd.Series(
        0.0, pd.date_range("2021", "2022", freq=f"{step_min}min", inclusive="left", tz="UTC")
    )
    for start in rng.integers(1, len(rain) - 400, 60):
        steps = rng.integers(1, 6 * 60 // step_min)
        rain.iloc[start : start + steps] = 0.2 * rng.poisson(step_min / 6, steps)
    return rain


def read(rain):
    time_s = rain.index.as_unit("s").asi8
    warnings = []
    year = Year("2021", time_s, int(time_s[1] - time_s[0]), np.arange(len(rain)))
    return year_rain_mm(rain.to_numpy(), year, warnings), warnings


PERIODS = {
    "hour": lambda time: time.floor("h"),
    "day": lambda time: time.date,
    "day from 9:00": lambda time: (time - pd.Timedelta(hours=9)).date,
    "day with summer time": lambda time: time.tz_convert("Europe/Berlin").date,
    "week": lambda time: (time.day_of_year + 3) // 7,
    "month": lambda time: time.month,
    "year": lambda time: time.year,
}


@pytest.mark.parametrize("step_min", [10, 30, 60])
@pytest.mark.parametrize("period", PERIODS)
def test_a_counter_gives_the_rain_that_fell(period, step_min):
    for seed in range(3):
        rain = showers(step_min, seed)
        found, _ = read(rain.groupby(PERIODS[period](rain.index)).cumsum())
        if period in ("day with summer time", "week", "month"):  # a restart may not show as a fall
            assert (found <= rain + 1e-9).all()
            assert (found < rain - 1e-9).sum() <= 3
        else:
            np.testing.assert_allclose(found, rain, atol=1e-9)


@pytest.mark.parametrize("step_min", [5, 30, 60])
def test_plain_rain_is_no_counter(step_min):
    for seed in range(10):
        rain = showers(step_min, seed)
        found, warnings = read(rain)
        np.testing.assert_array_equal(found, rain)
        assert not warnings


def test_an_hours_rain_that_is_split_evenly_is_no_counter():
    rain = showers(60, 0).resample("30min").ffill() / 2
    np.testing.assert_array_equal(read(rain)[0], rain)

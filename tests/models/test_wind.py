"""`array.wind_factor` against pvlib's Faiman model in a weaker wind."""

import numpy as np
import pandas as pd
import pytest

import agvopt
from tests import oracle
from tests.helpers import TRACKER, plain_study

TILTED = {"orientation": "tilted", "pitch_m": 7, "elevation_m": 2.5, "tilt_deg": 25}
WEATHER = oracle.random_weather(36.1, -80, seed=5)


def study_with(factor, **tables):
    study = plain_study(array={"wind_factor": factor}, **tables)
    study.site = oracle.as_site_data(*WEATHER)
    return study


def loss_by_pvlib(design, factor):
    sky = oracle.steps(*WEATHER)
    calm = sky.assign(wind_speed=sky["wind_speed"] * factor)
    return (
        1
        - oracle.simulate(calm, design).energy_kwh_kwp / oracle.simulate(sky, design).energy_kwh_kwp
    )


@pytest.mark.slow_after_first
@pytest.mark.parametrize(("design", "factor"), [(TILTED, 0.75), (TILTED, 0), (TRACKER, 0.5)])
def test_less_wind_costs_what_pvlib_says(design, factor):
    calm, full = (study_with(wind).evaluate(**design).metrics for wind in (factor, 1))
    assert 1 - calm["energy_kwh_kwp"] / full["energy_kwh_kwp"] == pytest.approx(
        loss_by_pvlib(design, factor), rel=0.02
    )
    assert calm["y_crop"] == full["y_crop"]


@pytest.mark.slow
def test_a_replayed_schedule_loses_as_much(tmp_path):
    log = pd.Series(
        np.where(WEATHER[0].index.hour < 12, -35.0, 35.0), WEATHER[0].index, name="rotation_deg"
    )
    log.to_csv(tmp_path / "log.csv", index_label="time")
    calm, full = (
        study_with(wind).evaluate(**TRACKER, schedule=tmp_path / "log.csv").metrics
        for wind in (0.5, 1)
    )
    held = TRACKER | {"rotation_deg": log[oracle.steps(*WEATHER).index.floor("h")].to_numpy()}
    assert 1 - calm["energy_kwh_kwp"] / full["energy_kwh_kwp"] == pytest.approx(
        loss_by_pvlib(held, 0.5), rel=0.02
    )


def test_the_best_schedule_is_that_of_the_weaker_wind():
    scaled = study_with(0.5)
    calm = study_with(1)
    calm.site = oracle.as_site_data(
        WEATHER[0].assign(wind_speed=WEATHER[0]["wind_speed"] / 2), WEATHER[1]
    )
    ours, theirs = (
        study.schedule(step_min=60, orientation="tracker", pitch_m=6, elevation_m=2.1)
        for study in (scaled, calm)
    )
    assert ours.upper_bound == pytest.approx(theirs.upper_bound, rel=1e-6)
    assert ours.metrics == pytest.approx(theirs.metrics, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("factor", [-0.1, 75])
def test_an_impossible_factor_is_refused(factor):
    with pytest.raises(agvopt.InputError, match=r"array\.wind_factor"):
        study_with(factor)

"""Light in Massachusetts's Growing Season Hours, against pvlib on the steps that the state's clock
selects.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import agvopt
from tests import oracle
from tests.helpers import TRACKER, plain_study, random_designs

METRIC = "growing_hours_light_min"
NAMED = {METRIC: {"min": 0.5}}
WEATHER = oracle.random_weather(42.5, -72.6, seed=1, every_nth_day=7)
TILTED = {"orientation": "tilted", "pitch_m": 6, "elevation_m": 3.5, "tilt_deg": 25}
VERTICAL = {"orientation": "vertical", "pitch_m": 8, "elevation_m": 0.8}


def study_in(weather):
    study = plain_study(constraints=NAMED)
    study.site = oracle.as_site_data(*weather)
    return study


def counted_steps(zone="America/New_York"):
    sky = oracle.steps(*WEATHER, cuts=12)
    month, hour = sky.index.tz_convert(zone).month, sky.index.tz_convert(zone).hour
    summer = (month >= 4) & (month <= 9) & (hour >= 9) & (hour < 18)
    return sky[summer | (month.isin([3, 10]) & (hour >= 10) & (hour < 17))]


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    "design", [TILTED, VERTICAL, TRACKER], ids=lambda design: design["orientation"]
)
def test_the_darkest_strip_is_pvlibs(design):
    theirs = oracle.simulate(counted_steps(), design).profile.min()
    assert study_in(WEATHER).evaluate(**design).metrics[METRIC] == pytest.approx(theirs, abs=0.005)


@pytest.mark.slow
def test_a_schedule_counts_by_the_clock_and_not_by_standard_time(tmp_path):
    log = pd.Series(
        np.where(WEATHER[0].index.hour < 12, -35.0, 50.0), WEATHER[0].index, name="rotation_deg"
    )
    log.to_csv(tmp_path / "log.csv", index_label="time")
    by_clock, by_standard_time = (
        oracle.simulate(
            sky, TRACKER | {"rotation_deg": log[sky.index.floor("h")].to_numpy()}
        ).profile.min()
        for sky in (counted_steps(), counted_steps("Etc/GMT+5"))
    )
    ours = study_in(WEATHER).evaluate(**TRACKER, schedule=tmp_path / "log.csv").metrics[METRIC]
    assert ours == pytest.approx(by_clock, abs=0.002)
    assert abs(ours - by_standard_time) > 0.01


def test_weather_in_utc_keeps_the_states_clock():
    local, utc = (
        study_in((hours, WEATHER[1])) for hours in (WEATHER[0], WEATHER[0].tz_convert("UTC"))
    )
    assert utc.evaluate(**VERTICAL).metrics[METRIC] == pytest.approx(
        local.evaluate(**VERTICAL).metrics[METRIC]
    )


def test_several_years_give_the_mean_of_each_years_darkest_strip():
    years = [study_in(oracle.random_weather(42.5, -72.6, seed)) for seed in (1, 2)]
    both, weather = plain_study(constraints=NAMED), years[0].site.weather
    both.site = replace(
        years[0].site, weather=replace(weather, years=weather.years + years[1].site.weather.years)
    )
    each = [one.evaluate(**TILTED).metrics[METRIC] for one in years]
    assert each[0] != each[1]
    assert both.evaluate(**TILTED).metrics[METRIC] == pytest.approx(np.mean(each))


def test_only_a_study_that_names_it_walks_its_hours_and_gains_a_column():
    plain, named = plain_study(), plain_study(constraints=NAMED)
    assert [len(study.evaluator.context.periods.ground) for study in (plain, named)] == [1, 2]
    assert named.evaluator.metrics.keys() == {*plain.evaluator.metrics, METRIC}
    without, with_it = (
        study.evaluate_many(random_designs(30)).drop(columns="feasible") for study in (plain, named)
    )
    pd.testing.assert_frame_equal(with_it.drop(columns=METRIC), without, check_exact=True)


@pytest.mark.parametrize(("pitch_m", "light", "met"), [(6, 0.480, False), (8, 0.504, True)])
def test_the_sheets_verdict_in_massachusetts(pitch_m, light, met, data_folder, tmp_path):
    """The references are within the 0.003 by which pvlib's two readings of the hours differ."""
    path = tmp_path / "study.toml"
    path.write_text('include = ["problems/greensboro", "objectives/rules-us-ma"]')
    weather = data_folder / "weather" / "nsrdb_psm3_massachusetts_2017.csv"
    study = agvopt.load(path, set={"site.weather": weather, "site.sky": "isotropic"})
    found = study.evaluate(**TILTED | {"pitch_m": pitch_m})
    assert found.metrics[METRIC] == pytest.approx(light, abs=0.003)
    assert found.feasible == met

"""`@agvopt.crop_model`, against the built-in responses and the weather file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import agvopt
from tests import oracle
from tests.helpers import TRACKER, random_designs
from tests.own_models.support import forget_plugins, load
from tests.runs.support import write_year

CROPS = [
    {"name": "bean", "months": "Apr-Aug", "profit_per_ha": 3000, "sensitivity": 1},
    {"name": "rye", "start": "10-15", "end": "03-20", "profit_per_ha": 400, "sensitivity": 1},
]
YIELDS = ["y_crop_bean", "y_crop_rye", "y_par_bean", "y_par_rye", "y_crop", "ler"]


def summed_light(design, crop, days):
    return days["ghi_kwh_m2"].sum()


def calls_of(design=TRACKER, site=None, **settings):
    calls = []

    @agvopt.crop_model(variables={"water_mm": 100})
    def noted(design, crop, days):
        calls.append((design, crop.name, days))
        return 1.0

    study = load(noted, farm__crops=CROPS, **settings)
    study.site = site or study.site
    study.evaluate(**design)
    return calls


@pytest.mark.parametrize(
    "settings", [{}, {"farm__machine_width_m": 2.5, "array__transmittance": 0.2}]
)
def test_summed_light_gives_a_linear_crop_of_sensitivity_one(settings):
    designs = random_designs(45, seed=3).assign(azimuth_offset_deg=np.resize([0, 0, 0, 20], 45))
    plain = load(farm__crops=CROPS, **settings).evaluate_many(designs)
    own = load(agvopt.crop_model(summed_light), farm__crops=CROPS, **settings).evaluate_many(
        designs
    )
    np.testing.assert_allclose(own[YIELDS], plain[YIELDS], atol=0.005)
    np.testing.assert_allclose(own.crop_profit_per_ha, plain.crop_profit_per_ha, atol=0.005 * 3400)


def test_the_bands_come_near_a_bent_response_strip_by_strip():
    @agvopt.crop_model
    def root(design, crop, days):
        return np.sqrt(days["par_mol_m2"].sum())

    curve = [
        {
            "name": "bean",
            "months": "Apr-Aug",
            "curve": [[at / 200, (at / 200) ** 0.5] for at in range(201)],
        }
    ]
    designs = random_designs(30, seed=4)
    plain, own = (
        load(*plugins, farm__crops=curve).evaluate_many(designs) for plugins in ([], [root])
    )
    np.testing.assert_allclose(own.y_crop, plain.y_crop, atol=0.005)


def test_the_days_are_the_seasons_in_order_with_the_files_weather():
    calls, hours = calls_of(TRACKER | {"water_mm": 30}), oracle.greensboro()[0]
    assert [(design["gcr"] > 0, name) for design, name, _ in calls] == [
        *[(False, "bean"), (False, "rye")],
        *[(True, "bean")] * 4,
        *[(True, "rye")] * 4,
    ]
    assert (calls[0][0]["water_mm"], calls[2][0]["water_mm"], calls[2][0]["tilt_deg"]) == (
        100,
        30,
        None,
    )
    days = calls[1][2]
    assert (f"{days.index[0]:%m-%d}", f"{days.index[-1]:%m-%d}", len(days)) == (
        "10-15",
        "03-20",
        157,
    )
    assert (np.diff(days.index) == pd.Timedelta("1D")).all()
    ways = {
        "ghi": ("ghi", "sum"),
        "low": ("temp_air", "min"),
        "high": ("temp_air", "max"),
        "wind": ("wind_speed", "mean"),
    }
    expected = hours.groupby(np.arange(8760) // 24).agg(**ways).iloc[[*range(287, 365), *range(79)]]
    np.testing.assert_allclose(
        days[["ghi_kwh_m2", "temp_min_c", "temp_max_c", "wind_m_s"]],
        expected / [1000, 1, 1, 1],
        atol=1e-9,
    )
    np.testing.assert_allclose(days.par_mol_m2, days.ghi_kwh_m2 * 3.6 * 2.04)
    assert "rain_mm" not in days and days.attrs["latitude_deg"] == 36.1
    bands = [days["ghi_kwh_m2"].sum() for _, _, days in calls[2:6]]
    assert bands == sorted(bands) and bands[-1] < calls[0][2]["ghi_kwh_m2"].sum()


def test_rain_and_a_leap_day_are_given_where_the_weather_has_them():
    start = pd.date_range("2024-01-01", periods=8784, freq="h", tz="Etc/GMT+5")
    hours = oracle.greensboro()[0].iloc[np.r_[:1416, 1392:8760]].set_axis(start)
    site = oracle.as_site_data(hours, oracle.greensboro()[1])
    year = replace(site.weather.years[0], rain_mm=np.full(8784, 0.5))
    days = calls_of(site=replace(site, weather=replace(site.weather, years=(year,))))[1][2]
    assert (str(days.index[0].date()), str(days.index[-1].date())) == ("2023-10-15", "2024-03-20")
    assert (days["rain_mm"] == 12).all()


def test_each_year_has_its_own_open_field(tmp_path):
    years = [write_year(tmp_path / "a.csv"), write_year(tmp_path / "b.csv", 0.7, "dull")]
    plain, own = (
        load(*plugins, farm__crops=CROPS, site__weather=years).evaluate(**TRACKER).metrics
        for plugins in ([], [agvopt.crop_model(summed_light)])
    )
    assert [own["y_crop"], own["y_crop_worst"]] == pytest.approx(
        [plain["y_crop"], plain["y_crop_worst"]], abs=0.005
    )


def test_a_run_and_its_pages_follow_the_model_without_it(tmp_path, monkeypatch):
    @agvopt.crop_model
    def unmoved(design, crop, days):
        return 7.0

    made = load(unmoved, search__evaluations=60).run(tmp_path)
    np.testing.assert_allclose(made.evaluations.y_crop, 1 - made.evaluations.land_loss, atol=1e-12)
    forget_plugins(monkeypatch)
    page = (tmp_path / "report.html").read_text()
    assert agvopt.write_report(tmp_path).read_text() == page
    assert agvopt.open_run(tmp_path).design(3).metrics["y_crop"] == made.evaluations.y_crop[3]


def test_a_map_says_that_its_yields_are_not_the_models():
    study = load(agvopt.crop_model(summed_light), map__rows=2, map__row_length_m=4, map__cell_m=1)
    assert any(
        "not by the model 'summed_light'" in one
        for one in agvopt.light_map(study, **TRACKER).warnings
    )


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda design, crop, days: 0, "open field.*yields nothing"),
        (lambda design, crop, days: days["rain_mm"].sum(), "open field.*KeyError: 'rain_mm'"),
        (lambda design, crop, days: days["ghi_kwh_m2"], "returned a Series"),
        (lambda design, crop, days: -1 if design["gcr"] else 1, "returned -1 for 'tomato'"),
    ],
)
def test_a_faulty_answer_is_named(function, said):
    with pytest.raises(agvopt.InputError, match=said):
        load(agvopt.crop_model(function)).evaluate(**TRACKER)

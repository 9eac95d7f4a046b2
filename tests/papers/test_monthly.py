"""`evaluate`'s monthly values, against pvlib month by month."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from agvopt.chain.site_data import SiteData
from tests import oracle
from tests.helpers import TRACKER, command, plain_study
from tests.map.support import DESIGNS, study_at

DAYS_OF_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MOL_PER_WH = 2.04e-6 * 3600


@pytest.mark.parametrize(
    ("orientation", "latitude"), [("tilted", -33.9), ("vertical", 52), ("tracker", 36.1)]
)
def test_each_month_agrees_with_ants2d(orientation, latitude):
    study, (hours, site) = study_at((latitude, 15), every_nth_day=14)
    design = DESIGNS[orientation]
    sky = oracle.steps(hours, site, cuts=12)
    months = [oracle.simulate(sky[sky.index.month == month], design) for month in range(1, 13)]
    energy, light = np.array([(month.energy_kwh_kwp, month.ground_light) for month in months]).T
    open_dli = hours["ghi"].groupby(hours.index.month).sum().to_numpy() * MOL_PER_WH / DAYS_OF_MONTH

    monthly = study.evaluate(**design).monthly
    assert monthly["energy_kwh_kwp"] == pytest.approx(energy, rel=0.01)
    assert monthly["energy_mwh_ha"] == pytest.approx(energy * 2.1 * 2 / design["pitch_m"], rel=0.01)
    assert monthly["ground_light"] == pytest.approx(light, abs=0.005)
    assert monthly["dli_mol_m2_day"] == pytest.approx(light * open_dli, rel=0.01)


def test_the_months_add_up_to_the_year(capsys):
    found = command(capsys, "evaluate", "greensboro-tracker", "--json").json
    hours, _ = oracle.greensboro()
    open_wh_m2 = hours["ghi"].groupby(hours.index.month).sum().to_numpy()
    monthly = found["monthly"]
    metrics = found["metrics"]
    assert sum(monthly["energy_mwh_ha"]) == pytest.approx(metrics["energy_mwh_ha"])
    assert np.average(monthly["ground_light"], weights=open_wh_m2) == pytest.approx(
        metrics["ground_light"], abs=5e-4
    )
    summer = np.average(monthly["dli_mol_m2_day"][3:8], weights=DAYS_OF_MONTH[3:8])
    assert summer == pytest.approx(found["crops"][0]["dli_mol_m2_day"], rel=0.002)


def test_a_dark_month_has_no_energy_and_no_light_to_share():
    monthly = study_at((78, 15))[0].evaluate(**TRACKER).monthly
    assert (monthly["energy_kwh_kwp"][11], monthly["dli_mol_m2_day"][11]) == (0, 0)
    assert np.isnan(monthly["ground_light"][11])


def test_months_follow_a_schedule(tmp_path):
    time = pd.date_range("2021-01-01", periods=8760, freq="h", tz="Etc/GMT+5")
    pd.DataFrame({"time": time, "rotation_deg": np.where(time.month == 6, -60, 0)}).to_csv(
        tmp_path / "a.csv"
    )
    study, weather = study_at()
    monthly = study.evaluate(schedule=tmp_path / "a.csv", **TRACKER).monthly
    sky = oracle.steps(*weather, cuts=12)
    for month, rotation_deg in ((6, -60.0), (7, 0.0)):
        theirs = oracle.simulate(
            sky[sky.index.month == month], TRACKER | {"rotation_deg": rotation_deg}
        )
        assert monthly["energy_kwh_kwp"][month - 1] == pytest.approx(
            theirs.energy_kwh_kwp, rel=0.01
        )
        assert monthly["ground_light"][month - 1] == pytest.approx(theirs.ground_light, abs=0.005)


def test_several_years_give_their_mean():
    weathers = [
        oracle.as_site_data(*oracle.random_weather(45, 15, seed)).weather for seed in (1, 2)
    ]
    months = []
    for weather in (*weathers, replace(weathers[0], years=weathers[0].years + weathers[1].years)):
        study = plain_study()
        study.site = SiteData(weather)
        months.append(pd.DataFrame(study.evaluate(**TRACKER).monthly).drop(columns="ground_light"))
    pd.testing.assert_frame_equal(months[2], (months[0] + months[1]) / 2, rtol=1e-3)

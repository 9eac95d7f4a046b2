"""`evaluate --series`, against pvlib and the year's metrics."""

import numpy as np
import pandas as pd
import pytest

from tests import oracle
from tests.helpers import TRACKER, command, plain_study
from tests.runs.support import write_year

STRIPS = [f"strip_{number:02d}_w_m2" for number in range(1, 33)]
TILTED = {"orientation": "tilted", "pitch_m": 6, "elevation_m": 2.0, "tilt_deg": 25}


@pytest.mark.parametrize("design", [TRACKER, TILTED], ids=["tracker", "tilted"])
@pytest.mark.slow
def test_each_hour_agrees_with_pvlib(design):
    hours, site = oracle.random_weather(40.0, -3.0, seed=2, every_nth_day=45)
    study = plain_study()
    study.site = oracle.as_site_data(hours, site)
    found, sky = study.evaluate(**design).series(), oracle.steps(hours, site, cuts=12)
    theirs, lit = oracle.simulate(sky, design), found[hours["ghi"].to_numpy() > 0]
    assert (found.index == hours.index).all() and (
        found["ghi_w_m2"].to_numpy() == hours["ghi"]
    ).all()
    np.testing.assert_allclose(
        lit["power_kw_kwp"], theirs.power_kw_kwp.reshape(-1, 12).mean(axis=1), atol=0.004
    )
    for hour in np.argsort(lit["ghi_w_m2"].to_numpy())[[-1, -20, -40]]:
        alone = oracle.simulate(sky.iloc[12 * hour : 12 * hour + 12], design).profile
        np.testing.assert_allclose(
            lit[STRIPS].iloc[hour] / lit["ghi_w_m2"].iloc[hour], alone, atol=0.015
        )
    middles = oracle.steps(hours.assign(ghi=1.0, dhi=1.0), site, cuts=1)
    turned = oracle.rotations(middles, design, 180, 2 / 6)
    assert np.mean(np.abs(found["rotation_deg"].to_numpy() - turned) < 0.3) > 0.998


def test_steps_and_days_add_up_to_the_metrics(tmp_path):
    years = [write_year(tmp_path / "a.csv"), write_year(tmp_path / "b.csv", 0.8, "dull")]
    found = plain_study(site={"weather": years}).evaluate(**TRACKER)
    steps, days = found.series(), found.series(daily=True)
    assert (len(steps), len(days), days["weather_year"].nunique()) == (2 * 8760, 2 * 365, 2)
    assert steps["power_kw_kwp"].sum() / 2 == pytest.approx(
        found.metrics["energy_kwh_kwp"], rel=1e-12
    )
    assert days["energy_kwh_kwp"].sum() / 2 == pytest.approx(
        found.metrics["energy_kwh_kwp"], rel=1e-12
    )
    assert days["rear_kwh_m2"].sum() / 2 == pytest.approx(found.metrics["rear_kwh_m2"], rel=0.005)
    np.testing.assert_allclose(
        steps[STRIPS].sum() / steps["ghi_w_m2"].sum(), found.ground_profile, atol=0.005
    )
    by_day = steps[STRIPS].to_numpy().reshape(-1, 24, 32).sum(axis=1) / 1000
    np.testing.assert_allclose(days.filter(like="strip_"), by_day, atol=1e-12)


def test_half_hours_hold_the_same_energy_as_hours():
    hours, site = oracle.greensboro()
    halves = hours.iloc[np.arange(17_520) // 2].set_axis(
        pd.date_range("2021-01-01", periods=17_520, freq="30min", tz="Etc/GMT+5")
    )
    study = plain_study()
    study.site = oracle.as_site_data(halves, site, step_min=30.0)
    found = study.evaluate(**TRACKER)
    assert found.series()["power_kw_kwp"].sum() / 2 == pytest.approx(
        found.metrics["energy_kwh_kwp"]
    )
    assert found.series(daily=True)["ghi_kwh_m2"].sum() == pytest.approx(hours["ghi"].sum() / 1000)


def test_the_command_writes_steps_or_days_and_follows_a_schedule(tmp_path, capsys):
    times = pd.date_range("2023-01-01", periods=8760, freq="h").strftime("%Y-%m-%dT%H:%M-05:00")
    angles = np.resize([-30.0, 10.0, 45.0], 8760)
    pd.DataFrame({"time": times, "rotation_deg": angles}).to_csv(
        tmp_path / "angles.csv", index=False
    )
    flags = ["evaluate", "greensboro-tracker", "--schedule", tmp_path / "angles.csv", "--json"]
    metrics = command(capsys, *flags, "--series", tmp_path / "steps.csv").json["metrics"]
    assert command(capsys, *flags, "--series", tmp_path / "days.csv", "--daily").code == 0
    steps, days = pd.read_csv(tmp_path / "steps.csv"), pd.read_csv(tmp_path / "days.csv")
    assert steps["rotation_deg"].tolist() == angles.tolist()
    assert (
        steps["time"][1].endswith("-01-01T01:00:00-05:00")
        and pd.to_datetime(steps["time"]).is_monotonic_increasing
    )
    assert steps["front_w_m2"].sum() / 1000 == pytest.approx(metrics["front_kwh_m2"])
    assert (
        days["date"][364].endswith("-12-31")
        and days["temp_max_c"][0] == steps["temp_air_c"][:24].max()
    )
    refused = command(capsys, *flags, "--daily")
    assert refused.code == 2 and "Add --series" in refused.err


def test_a_runs_design_has_its_series():
    result = plain_study(search={"evaluations": 40}, objectives={"ler": "max"}).run()
    assert result.recommended.series()["power_kw_kwp"].sum() == pytest.approx(
        result.front["energy_kwh_kwp"][0]
    )

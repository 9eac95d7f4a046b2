"""The exported file, and its replay."""

import numpy as np
import pandas as pd
import pytest

import agvopt
from tests import oracle
from tests.helpers import TRACKER, command, plain_study, set_flags

DRIVE = {
    "max_slew_deg_per_min": 0.7,
    "max_travel_deg_per_day": 230,
    "night_deg": -10,
    "year": 2028,
    "parked": '[{start = "08-20", end = "08-25", rotation_deg = 50}]',
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "step_min"),
    [("timetable", 60), ("timetable", 5), ("timetable", 15), ("reactive", 30)],
)
def test_the_file_keeps_every_drive_limit_and_its_promise(kind, step_min, tmp_path, capsys):
    out = tmp_path / "schedule.csv"
    study = [
        "greensboro-tracker",
        "--json",
        "--set",
        "array.max_rotation_deg=52.5",
        *set_flags(DRIVE, "schedule."),
    ]
    promised = command(
        capsys, "schedule", *study, "--out", out, "--kind", kind, "--step-min", step_min
    ).json
    table = pd.read_csv(out)
    assert list(table) == ["time", "rotation_deg"]
    times = pd.date_range(
        "2028-01-01", "2029-01-01", freq=f"{step_min}min", tz="Etc/GMT+5", inclusive="left"
    )
    assert table["time"].tolist() == [time.isoformat() for time in times]

    angle = pd.Series(table["rotation_deg"].to_numpy(), times)
    moved = (angle - np.roll(angle, 1)).abs()
    assert angle.abs().max() == 52.5
    assert moved.max() <= 0.7 * step_min + 1e-9
    assert moved.resample("D").sum().max() <= 230 + 1e-9
    assert (angle["2028-08-20":"2028-08-25"] == 50).all()
    assert (angle[:"2028-08-18"].between_time("22:00", "03:00") == -10).all()
    assert angle["2028-03-10 10:00"] < 0 < angle["2028-03-10 15:00"]

    replayed = command(capsys, "evaluate", *study, "--schedule", out).json
    assert replayed["metrics"]["energy_kwh_kwp"] == pytest.approx(
        promised["metrics"]["energy_kwh_kwp"], rel=0.003
    )
    for crop, promise in zip(replayed["crops"], promised["crops"], strict=True):
        assert crop["y_crop"] == pytest.approx(promise["y_crop"], abs=0.003)
    assert set(promised["baselines"]) == {"standard", "anti", "best_window"}
    assert (tmp_path / "schedule-rule.json").exists() == (kind == "reactive")


def test_a_users_log_replays_as_pvlib_has_it(tmp_path):
    weather = oracle.random_weather(36.1, -80, seed=3)
    log = pd.Series(
        np.random.default_rng(0).uniform(-60, 60, 8760).round(1),
        weather[0].index,
        name="rotation_deg",
    )
    log.to_csv(tmp_path / "log.csv", index_label="time")
    study, sky = plain_study(), oracle.steps(*weather)
    study.site = oracle.as_site_data(*weather)
    theirs = oracle.simulate(sky, TRACKER | {"rotation_deg": log[sky.index.floor("h")].to_numpy()})
    ours = study.evaluate(**TRACKER, schedule=tmp_path / "log.csv")
    assert ours.metrics["energy_kwh_kwp"] == pytest.approx(theirs.energy_kwh_kwp, rel=0.01)
    assert ours.ground_profile == pytest.approx(theirs.profile, abs=0.015)


@pytest.mark.slow
def test_an_unreachable_bound_exits_3_with_the_highest_yield(tmp_path, capsys):
    flags = [
        "schedule",
        "greensboro-tracker",
        "--out",
        tmp_path / "schedule.csv",
        "--step-min",
        60,
        "--json",
    ]
    done = command(capsys, *flags, "--set", "constraints.y_crop.min=0.95")
    highest = done.json["highest"]["y_crop"]
    assert (done.code, f"{highest:.3f}" in done.err, list(tmp_path.iterdir())) == (3, True, [])
    codes = [
        command(capsys, *flags, "--set", f"constraints.y_crop.min={highest + by}").code
        for by in (-0.002, 0.002)
    ]
    assert codes == [0, 3]


@pytest.mark.slow
def test_the_front_gives_up_revenue_for_yield(tmp_path, capsys):
    flags = ["--out", tmp_path / "schedule.csv", "--step-min", 60, "--front", 4]
    assert (
        "Revenue against crop yield"
        in command(capsys, "schedule", "greensboro-tracker", *flags).out
    )
    front = pd.read_csv(tmp_path / "schedule-front.csv")
    best, windows = (
        front[front["kind"] == kind].set_index("level") for kind in ("schedule", "best_window")
    )
    assert set(front["kind"]) == {"schedule", "best_window", "standard", "anti"}
    assert len(best) == 4
    assert (best["y_crop"] >= best.index).all()
    assert best["revenue_per_kwp"].is_monotonic_decreasing
    kept = windows.index
    assert (best["revenue_per_kwp"][kept] >= windows["revenue_per_kwp"]).all()


# An hour at one angle costs half-cut modules over 1%, since they must lie flat enough for its
# lowest sun.
@pytest.mark.slow_after_first
@pytest.mark.parametrize(("layout", "step_min"), [("linear", 60), ("portrait-half-cut", 15)])
def test_light_is_given_to_the_crop_when_power_is_cheap(layout, step_min, tmp_path):
    times = pd.date_range("2021-01-01", periods=8760, freq="h", tz="Etc/GMT+5")
    prices = pd.Series(np.where(times.hour < 12, -5, 120), times, name="price_per_mwh")
    prices.to_csv(tmp_path / "prices.csv", index_label="time")
    settings = {"economics.prices": str(tmp_path / "prices.csv"), "constraints.y_pv": False}
    study = agvopt.load("greensboro-tracker", set=settings | {"array.module_layout": layout})
    found = study.schedule(step_min=step_min)
    june = found.rotations[found.rotations["time"].str.contains("-06-15T..:00")][
        "rotation_deg"
    ].to_numpy()
    assert june[9] > 20  # edge-on to the morning sun
    assert june[15] > 20  # facing the afternoon sun
    assert found.revenue_loss < 0.005


def test_fixed_rows_have_no_schedule(tmp_path, capsys):
    flags = ["--out", tmp_path / "schedule.csv", "--set", "design.orientation=vertical"]
    assert command(capsys, "schedule", "greensboro-tracker", *flags).code == 2

"""A schedule is judged by the study's own chain, and no simpler movement on the same drive beats
it.
"""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from pvlib import solarposition, tracking

import agvopt
from agvopt.analysis.design.single import one_design
from agvopt.analysis.schedule.baselines import Baselines
from tests.helpers import command, set_flags
from tests.report.support import markup_of, part, words
from tests.schedule.random_studies import plain_controller, random_study

NO_HELP = {"constraints.y_crop.min": 0.5, "array.module_layout": "portrait-half-cut"}
WATERED = {
    "site.monthly_rain_mm": [90] * 12,
    "water.soil": "loam",
    "farm.crops": [
        {"name": "potato", "months": "Apr-Aug", "group": "tubers", "irrigation_mm": "unlimited"}
    ],
    "design.st_hours": 24,
    "constraints.y_crop.min": 0.74,
    "constraints.y_pv": False,
    "schedule.block_days": 20,
}
PARKED = [{"start": "06-01", "end": "07-15", "rotation_deg": 40}]


def tracker(**settings):
    return agvopt.load("greensboro-tracker", set=settings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 6, 9, 12, 14])
def test_no_baseline_beats_the_schedule_of_a_random_study(seed, tmp_path):
    study, settings = random_study(seed, tmp_path)
    found = study.schedule(step_min=60, out=tmp_path / "angles.csv")
    revenue = found.metrics["revenue_per_kwp"]
    assert found.status == "ok" and found.feasible
    assert all(
        one["metrics"]["revenue_per_kwp"] <= revenue
        for one in found.baselines.values()
        if one["meets_bounds"]
    )

    replayed = study.evaluate(schedule=tmp_path / "angles.csv")
    assert replayed.feasible == found["file"]["meets_bounds"]
    for name in ("revenue_per_kwp", "y_crop", "y_pv"):
        assert replayed.metrics[name] == pytest.approx(found["file"]["metrics"][name], rel=1e-9)
        assert found.movement != "schedule" or found.metrics[name] == found["file"]["metrics"][name]

    hours = found.baselines["best_window"]["st_hours"]
    if settings.get("design.tracking") == "optimal":
        assert study.evaluate()["over_best_window"]["st_hours"] == hours
    for st_hours in {24, hours - 0.2}:
        travel_deg = plain_controller(study, st_hours, tmp_path / "plain.csv")
        plain = study.evaluate(schedule=tmp_path / "plain.csv")
        if plain.feasible and travel_deg <= settings["schedule.max_travel_deg_per_day"]:
            assert plain.metrics["revenue_per_kwp"] <= revenue


@pytest.mark.slow
def test_the_factory_tracking_is_kept_with_the_figures_of_evaluate(tmp_path, capsys):
    flags = ["greensboro-tracker", *set_flags(NO_HELP)]
    said = command(
        capsys, "schedule", *flags, "--out", tmp_path / "angles.csv", "--step-min", 60
    ).out
    assert said.startswith("Keep the factory tracking") and "can earn more" not in said
    assert "Keep the factory tracking" in words(part(markup_of(tmp_path), "schedule-gain"))[:80]
    study = tracker(**NO_HELP)
    found, standard = study.schedule(step_min=60), study.evaluate(st_hours=24)
    # An NPV near zero is the difference of sums of a million, which round to 1e-10.
    assert found.metrics == pytest.approx(standard.metrics, rel=1e-12, abs=1e-9, nan_ok=True)
    assert (found.movement, found.revenue_loss) == ("standard", 0)
    assert found["file"]["metrics"]["revenue_per_kwp"] < standard.metrics["revenue_per_kwp"]


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["linear", "portrait-half-cut"])
def test_standard_tracking_is_parked_as_the_schedule_is(layout, tmp_path):
    study = tracker(
        **{"constraints.y_crop.min": 0.5, "schedule.parked": PARKED, "array.module_layout": layout}
    )
    found = study.schedule(step_min=60)
    plain_controller(study, 24, tmp_path / "plain.csv")
    plain = study.evaluate(schedule=tmp_path / "plain.csv").metrics
    assert found.movement == "standard"
    # The plain controller backtracks by another year's sun, and so casts slivers of shade that the
    # baseline does not.
    ours, theirs = (
        one["revenue_per_kwp"] / (1 - one["mismatch_loss"]) for one in (found.metrics, plain)
    )
    assert ours == pytest.approx(theirs, rel=3e-4)
    assert found.metrics["mismatch_loss"] <= plain["mismatch_loss"]
    assert plain["revenue_per_kwp"] < 0.97 * study.evaluate(st_hours=24).metrics["revenue_per_kwp"]


@pytest.mark.slow
def test_a_window_is_the_result_where_hourly_steps_cost_more_than_they_gain():
    crop = {"name": "lettuce", "months": "Jun-Jun", "sensitivity": 0.7}
    study = tracker(**NO_HELP | {"farm.crops": [crop], "constraints.y_crop.min": 0.68})
    hourly, fine = study.schedule(step_min=60), study.schedule(step_min=5)
    assert (hourly.movement, fine.movement) == ("best_window", "schedule")
    assert hourly.metrics == pytest.approx(fine.baselines["best_window"]["metrics"], nan_ok=True)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("layout", ["linear", "portrait-half-cut"])
def test_days_that_need_no_help_follow_the_sun_day_by_day(layout):
    found = tracker(
        **{"schedule.block_days": 30, "schedule.year": 2027, "array.module_layout": layout}
    ).schedule()
    times = pd.DatetimeIndex(found.rotations["time"])
    suns = [
        solarposition.ephemeris(times + pd.Timedelta(minutes=at), 36.1, -79.95)
        for at in (2.5, 7.5, 12.5)
    ]
    rule = partial(tracking.singleaxis, axis_azimuth=180, max_angle=60, gcr=found.metrics["gcr"])
    following = np.array([rule(sun.apparent_zenith, sun.azimuth).tracker_theta for sun in suns])
    facing = np.array(
        [rule(sun.apparent_zenith, sun.azimuth, backtrack=False).tracker_theta for sun in suns]
    )
    theirs = following[1]
    if layout != "linear":  # a step that backtracks holds its flattest angle, which casts no shade
        flattest = np.sign(theirs) * np.abs(following).min(axis=0)
        theirs = np.where(np.isclose(following, facing).all(axis=0), theirs, flattest)
    off_deg = np.abs(theirs - found.rotations["rotation_deg"].to_numpy())
    in_season = (times.month >= 4) & (times.month <= 8)
    lit = (suns[1].apparent_zenith < 86).to_numpy()
    assert np.percentile(off_deg[lit & ~in_season], 95) < 1
    assert off_deg[lit & in_season].max() > 45
    assert found["file"]["sun_days"] == 365 - 153


@pytest.mark.parametrize("seed", range(4))
def test_a_held_window_keeps_every_limit_of_the_drive(seed):
    random = np.random.default_rng(seed)
    slew, travel, night = random.uniform(0.2, 2), random.uniform(110, 300), random.uniform(-30, 10)
    drive = {
        "max_slew_deg_per_min": slew,
        "max_travel_deg_per_day": travel,
        "night_deg": night,
        "parked": PARKED,
    }
    study = tracker(
        schedule=drive | {"year": 2028}, **{"site.slope_pct": 10, "site.slope_facing_deg": 100}
    )
    rule = Baselines(study.evaluator, one_design(study.file, study.evaluator, {}, True)).rule
    for step_min in (5, 60):
        angles = rule.series(random.uniform(0, 14), step_min).values
        moved = np.abs(angles - np.roll(angles, 1))
        by_day = angles.reshape(366, -1)
        assert moved.max() <= slew * step_min + 1e-6
        assert moved.reshape(366, -1).sum(axis=1).max() <= travel + 1e-6
        assert (by_day[152:197] == 40).all()
        assert by_day[:150, 1] == pytest.approx(night)
        assert np.ptp(by_day[10]) > 40


@pytest.mark.slow_after_first
@pytest.mark.parametrize("tracking_kind", ["window", "optimal"])
def test_with_water_the_real_yield_meets_its_bound(tracking_kind):
    found = tracker(**WATERED, **{"design.tracking": tracking_kind}).schedule(step_min=60)
    assert found.status == "ok"
    assert (
        found.baselines["standard"]["metrics"]["y_crop"] < 0.74 <= found.metrics["y_crop"] < 0.741
    )


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("name", "side", "limit"),
    [
        ("light_min", "min", 0.62),
        ("dli_mol_m2_day_rye", "min", 17.5),
        ("energy_kwh_kwp", "max", 1500),
    ],
)
def test_any_bound_that_the_movement_changes_is_steered_to(name, side, limit):
    settings = {
        "constraints.y_crop": False,
        "constraints.y_pv": False,
        f"constraints.{name}.{side}": limit,
    }
    found = tracker(**settings, **{"schedule.block_days": 20}).schedule(step_min=60)
    assert not found.baselines["standard"]["meets_bounds"]
    assert found.status == "ok"
    assert 0 <= found.constraints[name]["margin"] < 0.003 * limit


def test_a_bound_on_travel_holds_the_drive():
    settings = {
        "design.tracking": "optimal",
        "design.st_hours": 24,
        "constraints.travel_deg_day.max": 300,
    }
    found = tracker(**settings).schedule(step_min=60)
    assert found.status == "ok"
    assert 250 < found.metrics["travel_deg_day"] <= 300


def test_a_bound_on_money_that_the_crop_rules_out_exits_3(tmp_path, capsys):
    """Standard tracking earns 101.5, but leaves the tomatoes short."""
    flags = [
        "--out",
        tmp_path / "angles.csv",
        "--step-min",
        60,
        "--set",
        "constraints.revenue_per_kwp.min=100",
    ]
    done = command(capsys, "schedule", "greensboro-tracker", *flags, "--json")
    assert (done.code, done.json["status"], list(tmp_path.iterdir())) == (3, "infeasible", [])
    assert done.json["missed"] and all(bound in done.err for bound in done.json["missed"])
    assert not any(one["meets_bounds"] for one in done.json["baselines"].values())


def test_a_bound_that_no_movement_changes_is_named_and_stops_nothing():
    found = tracker(**{"constraints.gcr.max": 0.1}).schedule(step_min=60)
    assert (found.status, found.feasible) == ("ok", False)
    assert "misses the bound on gcr, which no movement can change" in " ".join(found.warnings)


@pytest.mark.slow
def test_a_run_and_its_schedule_give_one_best_window_and_one_design(tmp_path, capsys):
    settings = WATERED | {
        "design.tracking": "optimal",
        "schedule.parked": PARKED,
        "constraints.y_crop.min": 0.68,
    }
    run = tracker(**settings).run(tmp_path / "run").recommended
    flags = [
        "schedule",
        tmp_path / "run" / "study.toml",
        "--pick",
        tmp_path / "run",
        "--out",
        tmp_path / "angles.csv",
    ]
    for step_min in (30, 60):
        found = command(capsys, *flags, "--step-min", step_min, "--json").json
        window = found["baselines"]["best_window"]
        assert found["status"] == "ok"
        assert found["design"] | {"delta_fit_pct": None} == run["design"] | {"delta_fit_pct": None}
        assert found["design"]["delta_fit_pct"] == found["metrics"]["delta_fit_breakeven_pct"]
        assert found["over_best_window"] == pytest.approx(run["over_best_window"])
        assert 0 < window["st_hours"] == run["over_best_window"]["st_hours"] < 24
        assert window["metrics"]["revenue_per_kwp"] == pytest.approx(
            run["over_best_window"]["window_revenue_per_kwp"]
        )
        assert found["curves"]["metrics"]["revenue_per_kwp"] == pytest.approx(
            run["metrics"]["revenue_per_kwp"]
        )
    assert "Those of its run are of its tracking curves" in words(markup_of(tmp_path))

"""How good a schedule is: against an integer program, its own bound, the best window and other
years.
"""

from functools import cache

import numpy as np
import pytest
from scipy import optimize, sparse

import agvopt
from agvopt.analysis.design.single import one_design
from agvopt.analysis.schedule.estimates import JudgedSolver
from agvopt.analysis.schedule.planner import Planner
from agvopt.chain.constraints import Constraint
from agvopt.models.tracking.timetable.drive import FREE
from agvopt.models.tracking.timetable.payoffs import REVENUE
from tests import oracle

SEASON = {"name": "crop", "months": "Apr-Sep"}
CROPS = {
    "linear": {"sensitivity": 0.7},
    "saturation": {"response": "saturation", "saturation_umol_m2_s": 900},
    "group": {"response": "group", "group": "c3-cereals"},
}


def tracker_study(response, **settings):
    dotted = {key.replace("__", "."): value for key, value in settings.items()}
    crops = {
        "farm.crops": [SEASON | CROPS[response]],
        "constraints.y_crop.min": 0.74,
        "constraints.y_pv": False,
    }
    return agvopt.load("greensboro-tracker", set=crops | dotted)


@cache
def scheduled(response, kind="timetable", travel_deg=480):
    study = tracker_study(response, schedule__max_travel_deg_per_day=travel_deg)
    # With half-cut modules, half an hour at one angle costs a saturating crop's rule more than the
    # weather gains it.
    return study.schedule(
        kind=kind, step_min=15 if (response, kind) == ("saturation", "reactive") else 30
    )


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("response", "kind", "travel_deg", "most_gap"),
    [
        ("linear", "timetable", 480, 0.001),
        ("saturation", "timetable", 480, 0.001),
        ("linear", "reactive", 2000, 0.001),
        ("saturation", "reactive", 2000, 0.001),
        ("linear", "timetable", 200, 0.005),
        ("saturation", "timetable", 200, 0.005),
        ("group", "timetable", 480, 0.005),
    ],
)
def test_the_gap_is_small_and_the_best_window_earns_no_more(response, kind, travel_deg, most_gap):
    found = scheduled(response, kind, travel_deg)
    assert found.metrics["y_crop"] >= 0.74
    assert 0 <= found.gap <= most_gap
    assert found["travel_deg_per_day"]["max"] <= travel_deg
    window = found.baselines["best_window"]
    assert (
        not window["meets_bounds"]
        or found.metrics["revenue_per_kwp"] >= window["metrics"]["revenue_per_kwp"]
    )
    # Half-hour steps cost a saturating crop's timetable more than it gains over a window that moves
    # smoothly.
    is_beaten = (response, kind, travel_deg) == ("saturation", "timetable", 480)
    assert found.movement == ("best_window" if is_beaten else "schedule")
    standard = found.baselines["standard"]["metrics"]["revenue_per_kwp"]
    assert found.revenue_loss == pytest.approx(1 - found.metrics["revenue_per_kwp"] / standard)


def test_seeing_the_weather_earns_more():
    timetable = tracker_study("saturation").schedule(step_min=15)
    reactive = scheduled("saturation", "reactive", 2000)
    assert reactive["file"]["metrics"]["revenue_per_kwp"] > timetable.upper_bound
    assert reactive["rule"]["crops"][0]["value_per_kwh_m2"] > 0


@pytest.mark.slow_after_first
@pytest.mark.parametrize("block_days", [92, 183, 366])
def test_an_integer_program_finds_the_same_optimum(block_days):
    drive = {"block_days": block_days, "max_slew_deg_per_min": 4, "max_travel_deg_per_day": 10_000}
    study = tracker_study("saturation", schedule=drive)
    planner = Planner(
        study.file,
        study.evaluator,
        one_design(study.file, study.evaluator, {}, True),
        "timetable",
        60,
    )
    revenue, crop = (
        planner.outcomes.value(weights) for weights in np.eye(planner.outcomes.size)[[REVENUE, -1]]
    )
    pinned, angles = planner.moves.pinned.reshape(-1, 1), revenue.shape[2]
    one_angle_a_step = sparse.kron(sparse.eye_array(len(pinned)), np.ones((1, angles)))
    best = optimize.milp(
        -revenue.ravel(),
        integrality=1,
        bounds=optimize.Bounds(0, ((pinned == FREE) | (pinned == np.arange(angles))).ravel()),
        constraints=[
            optimize.LinearConstraint(one_angle_a_step, 1, 1),
            optimize.LinearConstraint(crop.ravel() * 1e4, 0.74e4),
        ],
        options={"mip_rel_gap": 1e-5},
    )
    found = JudgedSolver(planner, study.evaluator).solve((Constraint("y_crop", "min", 0.74),))
    assert found.movement.revenue == pytest.approx(-best.fun, rel=1e-3)
    assert found.movement.revenue <= -best.mip_dual_bound * (1 + 1e-6)
    assert found.solution.upper_bound * (1 + 1e-6) >= -best.fun


def test_each_crops_own_bound_and_the_energy_bound_are_kept():
    settings = {"farm.crops.1.min_yield": 0.8, "constraints.y_pv.min": 0.85}
    found = agvopt.load("greensboro-tracker", set=settings).schedule(step_min=60)
    assert [crop["y_crop"] for crop in found.crops] == pytest.approx([0.7, 0.8], abs=0.002)
    assert all(found.constraints[name]["met"] for name in ("y_crop", "y_crop_rye", "y_pv"))


@pytest.mark.slow
@pytest.mark.parametrize("response", ["linear", "saturation"])
def test_a_timetable_keeps_its_yield_in_years_that_it_has_not_seen(response, data_folder, tmp_path):
    years = [
        tracker_study(
            response,
            site__weather=str(data_folder / "weather" / f"nsrdb_psm3_massachusetts_{year}.csv"),
        )
        for year in (2016, 2017, 2018)
    ]
    promised = years[1].schedule(out=tmp_path / "schedule.csv").metrics["y_crop"]
    replayed = [
        study.evaluate(schedule=tmp_path / "schedule.csv").metrics["y_crop"] for study in years[::2]
    ]
    assert replayed == pytest.approx([promised] * 2, abs=0.015)


@pytest.mark.slow
def test_a_timetable_keeps_its_yield_when_the_clouds_come_three_days_late(tmp_path):
    hours, site = oracle.greensboro()
    study, late = tracker_study("linear"), tracker_study("linear")
    late.site = oracle.as_site_data(
        hours.assign(**{name: np.roll(hours[name], 72) for name in ("ghi", "dhi")}), site
    )
    promised = study.schedule(out=tmp_path / "schedule.csv", step_min=30).metrics["y_crop"]
    assert late.evaluate(schedule=tmp_path / "schedule.csv").metrics["y_crop"] == pytest.approx(
        promised, abs=0.005
    )

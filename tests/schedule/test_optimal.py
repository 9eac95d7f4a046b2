"""Optimal tracking against the timetable solver, every window, and the light of each sample."""

import numpy as np
import pandas as pd
import pytest

import agvopt
from agvopt.models.light.stepped import simulate_steps
from tests.helpers import IDEAL, random_designs

GEOMETRY = {"orientation": "tracker", "pitch_m": 6.0, "elevation_m": 1.234}
RESPONSES = {
    "linear": ({"sensitivity": 0.8}, 0.74),
    "saturation": ({"saturation_umol_m2_s": 1000}, 0.75),
    "group": ({"group": "maize"}, 0.55),
    "curve": ({"curve": [[0, 0], [0.4, 0.6], [0.7, 0.85], [1, 1]]}, 0.8),
}
REAL = {
    "site.slope_pct": 12,
    "site.slope_facing_deg": 250,
    "design.dc_ac_ratio": 1.5,
    "design.azimuth_offset_deg": 21,
}
# Of a timetable's revenue. That may jump by 60° from step to step, and has a pattern for every ten
# days.
SMOOTH_KEEPS = 0.99


def optimal(**settings):
    return agvopt.load("greensboro-optimal", set={"constraints.y_pv": False} | settings)


def one_crop(keys):
    return {"farm.crops": [{"name": "crop", "months": "Apr-Sep", **keys}]}


@pytest.mark.slow
@pytest.mark.parametrize(("pitch_m", "target"), [(5.4, 0.7), (7.0, 0.8)])
def test_the_curves_earn_nearly_what_the_timetable_does(pitch_m, target):
    settings, design = (
        {"constraints.y_crop.min": target, "constraints.y_pv": False},
        GEOMETRY | {"pitch_m": pitch_m},
    )
    timetable = agvopt.load("greensboro", set=settings).schedule(**design).metrics
    curves = optimal(**settings).evaluate(**design)
    assert curves.feasible
    assert curves.metrics["y_crop"] == pytest.approx(target, abs=2e-6)
    assert SMOOTH_KEEPS < curves.metrics["revenue_per_kwp"] / timetable["revenue_per_kwp"] < 1.003


@pytest.mark.slow
@pytest.mark.parametrize("response", RESPONSES)
def test_each_response_gets_its_target_and_earns_nearly_what_a_timetable_does(response):
    keys, target = RESPONSES[response]
    settings = one_crop(keys) | {"constraints.y_crop.min": target, "constraints.y_pv": False}
    timetable = agvopt.load("greensboro", set=settings).schedule(**GEOMETRY).metrics
    found = optimal(**settings).evaluate(**GEOMETRY).metrics
    assert found["light_price_per_kwh_m2_crop"] > 0
    assert found["y_crop"] == pytest.approx(target, abs=2e-6)
    assert found["revenue_per_kwp"] > SMOOTH_KEEPS * timetable["revenue_per_kwp"]


def gains_over_windows(settings):
    """[design]: the share that the curves earn over a random window, at that window's own yield."""
    designs = random_designs(60, "tracker", seed=3)
    # A window swings over in no time. Under an hour, that gives the crop more light than any drive
    # can.
    designs = designs[designs.st_hours > 1]
    windows = agvopt.load("greensboro", set=settings).evaluate_many(designs)
    curves = optimal(**settings).evaluate_many(
        designs.drop(columns="st_hours").assign(crop_target=windows.y_crop)
    )
    assert (curves.y_crop > windows.y_crop - 5e-4).all()  # the two have different bins
    return curves.revenue_per_kwp / windows.revenue_per_kwp - 1


@pytest.mark.parametrize("settings", [{}, REAL])
def test_no_window_earns_more_at_its_own_yield(settings):
    # Straight lines must stay short of backtracking, or half-cut modules would be shaded.
    assert gains_over_windows(settings).min() > -0.001
    assert gains_over_windows(settings | {"array.module_layout": "linear"}).min() > 0


@pytest.mark.parametrize("response", RESPONSES)
def test_windows_earn_less_on_average_for_each_response(response):
    assert gains_over_windows(one_crop(RESPONSES[response][0])).mean() > 0.001


SHORT = pytest.mark.xfail(
    reason="at a pitch of 12.7 m, a window of 2.7 h earns up to 0.7% more", strict=True
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("response", "plant"),
    [
        *((response, IDEAL) for response in RESPONSES),
        *((response, {}) for response in ("linear", "saturation")),
        *(pytest.param(response, {}, marks=SHORT) for response in ("group", "curve")),
    ],
)
def test_no_window_earns_much_more_for_any_response(response, plant):
    assert gains_over_windows(one_crop(RESPONSES[response][0]) | plant).min() > -0.006


@pytest.mark.parametrize("settings", [{}, REAL, one_crop(RESPONSES["saturation"][0])])
def test_the_bins_give_what_every_sample_does(settings):
    batch = optimal(**settings).evaluate(**GEOMETRY, crop_target=0.75).evaluated().batch
    light, periods = batch[agvopt.Light], batch.context.periods
    binned = light.during(periods)
    stepped = simulate_steps(
        light.rows, light.rotation, light.optics, periods, light.model.derating
    )
    assert binned.capped_kwh_kwp == pytest.approx(stepped.capped_kwh_kwp, rel=0.002)
    assert binned.ground.mean(axis=2) == pytest.approx(stepped.ground.mean(axis=2), abs=0.001)
    assert binned.useful.mean(axis=2) == pytest.approx(stepped.useful.mean(axis=2), abs=0.002)


@pytest.mark.parametrize(
    ("name", "low", "high"), [("pitch_m", 5.2, 7.5), ("crop_target", 0.66, 0.83)]
)
def test_the_metrics_are_continuous(name, low, high):
    """Where a metric changes most, finer steps must shrink the change, as they would not at a jump.

    The most light there is gives 0.84. Within 0.005 of that, small jumps remain.
    """
    study, design = optimal(), GEOMETRY | {"crop_target": 0.72}

    def along(values):
        return study.evaluate_many(pd.DataFrame(design | {name: values}))

    coarse = np.linspace(low, high, 200)
    table = along(coarse)
    for metric in (
        "revenue_per_kwp",
        "y_crop",
        "y_crop_rye",
        "ler",
        "light_min",
        "light_cv",
        "travel_deg_day",
    ):
        values, steps = coarse, table[metric].diff().abs().to_numpy()[1:]
        for _ in range(3):
            values = np.linspace(*values[steps.argmax() :][:2], 33)
            steps = along(values)[metric].diff().abs().to_numpy()[1:]
        assert steps.max() < 0.002 * np.ptp(table[metric]) + 1e-5, metric


def test_the_price_of_light_is_the_slope_of_revenue():
    study = optimal(
        **one_crop({"sensitivity": 1.0}), **{"farm.post_strip_m": 0, "farm.crop_height_m": 0}
    )
    table = study.evaluate_many(
        pd.DataFrame(GEOMETRY | {"elevation_m": 3.0, "crop_target": np.linspace(0.62, 0.76, 29)})
    )
    open_kwh_m2 = study.site.seasons_of(study.spec)[0][0].total_kwh_m2()
    paid = np.trapezoid(table.light_price_per_kwh_m2_crop, table.light_crop * open_kwh_m2)
    assert paid == pytest.approx(np.ptp(table.revenue_per_kwp), rel=0.02)


def test_a_crop_with_enough_light_gets_no_help_and_one_beyond_help_gets_the_most():
    study = optimal()
    easy, hard = (study.evaluate(**GEOMETRY, crop_target=target) for target in (0.3, 0.99))
    assert easy.metrics["light_price_per_kwh_m2_tomato"] == 0
    assert -0.005 < easy.metrics["tracking_loss"] < 0.001
    # Edge-on all day, but for the half hour that the drive takes to swing over at noon, with as
    # long again to spare.
    assert (
        hard.metrics["y_crop"]
        > agvopt.load("greensboro").evaluate(**GEOMETRY, st_hours=1).metrics["y_crop"]
    )
    assert "No movement gives the crop_target" in " ".join(hard.warnings)


def test_min_yield_raises_one_crops_target():
    found = optimal(**{"farm.crops.1.min_yield": 0.8}).evaluate(**GEOMETRY).metrics
    assert (found["y_crop_tomato"], found["y_crop_rye"]) == pytest.approx((0.7, 0.8), abs=2e-6)


def test_a_rotation_earns_the_mean_of_its_years():
    crops = [
        {"name": "maize", "months": "May-Sep", "sensitivity": 1.0},
        {"name": "beans", "months": "Apr-Jul", "sensitivity": 0.75},
    ]
    alone = [optimal(**{"farm.crops": [crop]}).evaluate(**GEOMETRY).metrics for crop in crops]
    bare = optimal().evaluate(**GEOMETRY, crop_target=0).metrics
    shared = [crop | {"share": share} for crop, share in zip(crops, (0.5, 0.3), strict=True)]
    both = optimal(**{"farm.crops": shared}).evaluate(**GEOMETRY).metrics
    expected = np.dot([0.5, 0.3, 0.2], [one["revenue_per_kwp"] for one in (*alone, bare)])
    assert both["revenue_per_kwp"] == pytest.approx(expected, rel=5e-4)
    assert (both["y_crop_maize"], both["y_crop_beans"]) == pytest.approx((0.7, 0.7), abs=2e-6)


def test_a_design_does_not_depend_on_its_batch():
    designs = (
        random_designs(12, seed=1)
        .drop(columns="st_hours")
        .assign(azimuth_offset_deg=np.arange(12) * 7.3)
    )
    study = optimal()
    apart = pd.concat([study.evaluate_many(designs[at : at + 1]) for at in range(12)])
    pd.testing.assert_frame_equal(study.evaluate_many(designs), apart, rtol=1e-9)


def test_a_value_of_the_other_kind_of_tracking_is_not_ignored():
    with pytest.raises(agvopt.InputError, match="has no window"):
        optimal().evaluate(**GEOMETRY, st_hours=6)
    with pytest.raises(agvopt.InputError, match="only optimal tracking"):
        agvopt.load("greensboro").evaluate(**GEOMETRY, st_hours=6, crop_target=0.7)
    unused = agvopt.load("greensboro", set={"design.crop_target": 0.7}).evaluate(
        **GEOMETRY, st_hours=6
    )
    assert "design.crop_target is not used" in " ".join(unused.warnings)

"""A study that says nothing of them still has a real plant's losses and margins."""

import math

import numpy as np
import pytest

import agvopt
from agvopt.models.crops import CROP_GROUPS
from tests import oracle
from tests.helpers import ALL_YEAR, plain_study
from tests.plant.support import TILTED, TRACKER, VERTICAL


def by_default(**settings):
    """`farm__crop_height_m=2` sets `farm.crop_height_m`."""
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return agvopt.load(
        "problems/greensboro", set={"farm.crops": ALL_YEAR, "design.delta_fit_pct": 0} | settings
    )


@pytest.mark.parametrize(
    ("design", "rear_shade"), [(TILTED, 0.05), (VERTICAL, 0.15), (TRACKER, 0.05)]
)
def test_the_rear_is_shaded_and_the_modules_are_half_cut(design, rear_shade):
    stated = by_default(
        array__bifaciality=0.7 * (1 - rear_shade),
        array__rear_shade=0,
        array__module_layout="portrait-half-cut",
    )
    energies = [
        study.evaluate(**design).metrics["energy_kwh_kwp"] for study in (by_default(), stated)
    ]
    assert energies[0] == pytest.approx(energies[1], rel=1e-12)


def test_an_orientation_that_a_table_leaves_out_keeps_its_own_default():
    assert by_default(array__rear_shade={"tilted": 0}).spec.array.rear_shade == {
        "tilted": 0,
        "vertical": 0.15,
        "tracker": 0.05,
    }


def test_the_guessed_defaults_are_marked():
    marked = set(by_default(farm__machine_width_m=3).file.placeholders())
    assert {
        "array.rear_shade",
        "array.module_layout",
        "farm.machine_margin_m",
        "farm.crop_margin_m",
    } <= marked
    assert not {"farm.machine_margin_m", "array.max_slope_pct"} & set(
        by_default().file.placeholders()
    )


@pytest.mark.parametrize("design", [VERTICAL, TRACKER | {"axis_height_m": 1.5}])
def test_the_farms_crop_height_shades_as_a_crops_own_does(design):
    farms = by_default(farm__crop_height_m=2.5)
    own = by_default(farm__crops=[ALL_YEAR[0] | {"height_m": 2.5}])
    metrics = farms.evaluate(**design).metrics
    assert (
        metrics == pytest.approx(own.evaluate(**design).metrics, nan_ok=True)
        and metrics["crop_shade_loss"] > 0.1
    )


def test_the_crop_and_the_machine_have_margins():
    design = {"orientation": "tilted", "tilt_deg": 30, "elevation_m": 1.1}
    study = by_default(farm__machine_width_m=6, farm__working_clearance_m=0, farm__post_strip_m=0)
    found = study.evaluate(**design, passes=1)
    blocked_m = 0.1 / math.tan(math.radians(30))  # the part of the row that is under 1.2 m
    assert found.metrics["crop_clearance_m"] == pytest.approx(1.1 - 1 - 0.2)
    assert found.design["pitch_m"] == pytest.approx(6 + 2 * 0.25 + blocked_m)


@pytest.mark.parametrize(("measured_m", "axis_m"), [(10, 1.3), (10, 6), (2, 2), (2, 4.5)])
def test_the_wind_is_scaled_to_the_modules_height(measured_m, axis_m):
    weather = oracle.random_weather(36.1, -80, seed=5)
    design = TILTED | {"axis_height_m": axis_m}
    # FAO-56, equation 47
    factor = math.log(67.8 * axis_m - 5.42) / math.log(67.8 * measured_m - 5.42)
    energies = []
    for given in (None, factor, 1):
        study = plain_study(array={"wind_factor": given}, site={"wind_height_m": measured_m})
        study.site = oracle.as_site_data(*weather)
        energies.append(study.evaluate(**design).metrics["energy_kwh_kwp"])
    scaled, exact, unscaled = energies
    assert scaled == pytest.approx(exact, rel=1e-4)
    assert np.sign(round(scaled / unscaled - 1, 9)) == np.sign(axis_m - measured_m)


@pytest.mark.parametrize(
    ("design", "facing_deg", "settings", "feasible"),
    [
        (TRACKER, 180, {}, False),
        (TRACKER, 90, {}, True),
        (TRACKER | {"azimuth_offset_deg": 37}, 180, {}, False),  # 19% · cos 37° is 15.2%
        (TRACKER | {"azimuth_offset_deg": 39}, 180, {}, True),
        (TRACKER, 180, {"array__max_slope_pct": 20}, True),
        (VERTICAL, 180, {}, True),
        (TILTED, 270, {"array__max_slope_pct": {"tilted": 10}}, False),
    ],
)
def test_trackers_take_15_percent_along_their_axis(design, facing_deg, settings, feasible):
    study = by_default(site__slope_pct=19, site__slope_facing_deg=facing_deg, **settings)
    assert study.evaluate(**design).feasible == feasible


def test_a_search_on_a_steep_slope_says_what_rules_trackers_out():
    summary = (
        agvopt.load("greensboro", set={"site.slope_pct": 19, "search.evaluations": 600})
        .run()
        .summary
    )
    assert "array.max_slope_pct" in summary["alternatives"]["tracker"]["reason"]


@pytest.mark.parametrize("group", CROP_GROUPS)
def test_no_group_takes_deep_shade_for_free(group):
    (crop,) = by_default(
        farm__crops=[{"name": "a", "months": "Apr-Sep", "group": group}]
    ).spec.farm.crops
    assert crop.min_light == {"fruits": 0.7, "fruity-vegetables": 0.7, "berries": 0.65}.get(
        group, 0.4
    )
    assert crop.light_response().relative_yield(np.array(0.49)) < 0.85


def test_the_groups_least_light_gives_way_to_the_users():
    crops = [{"name": "a", "months": "Apr-Sep", "group": "Fruits", "min_light": 0.3}]
    assert by_default(farm__crops=crops).spec.farm.crops[0].min_light == 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        TILTED,
        TRACKER,
        {"orientation": "tracker", "pitch_m": 6, "axis_height_m": 3, "crop_target": 0},
    ],
)
def test_snow_on_the_front_leaves_what_the_rear_makes(design):
    def monthly_kwh_kwp(**array):
        tracking = "optimal" if "crop_target" in design else "window"
        study = plain_study(
            array=array, site={"albedo": 0.7}, design={"tracking": tracking, "st_hours": 24}
        )
        return np.array(study.evaluate(**design).monthly["energy_kwh_kwp"])

    clear = monthly_kwh_kwp()
    front_alone = monthly_kwh_kwp(bifaciality=0)
    covered = monthly_kwh_kwp(monthly_front_losses=[1, 0.5] + [0] * 10)
    lost = np.array([1, 0.5] + [0] * 10) * front_alone
    assert covered[0] > 5 and covered == pytest.approx(
        clear - lost, abs=0.1 if "crop_target" not in design else 3
    )

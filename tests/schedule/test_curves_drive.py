"""Tracking curves keep to the drive, as measured on the series of angles, and promise what a
timetable can keep.
"""

import numpy as np
import pandas as pd
import pytest
from pvlib import shading

import agvopt
from agvopt.models.light.stepped import SteppedLight
from agvopt.models.sky import sample_sky
from tests.schedule.test_optimal import GEOMETRY, optimal

HARVEST = {"start": "06-10", "end": "06-30", "rotation_deg": 55}
DRIVES = {
    "default": {},
    "tight": {"schedule.max_travel_deg_per_day": 60},
    "slow": {"schedule.max_slew_deg_per_min": 0.1},
    "parked": {
        "schedule.parked": [HARVEST],
        "schedule.night_deg": -20,
        "schedule.max_travel_deg_per_day": 200,
    },
    "east-west": {"design.azimuth_offset_deg": 90, "schedule.max_slew_deg_per_min": 0.2},
}


def every_five_minutes(found):
    """[day, step]: the rotation all through a leap year.

    `series()` has it only once in each step of the weather.
    """
    batch = found.evaluated().batch
    light, hours = (
        batch[agvopt.Light],
        np.arange("2024", "2025", dtype="datetime64[h]").astype("datetime64[s]"),
    )
    ones = np.ones(len(hours))
    sky = sample_sky(batch.site.place, hours, 60.0, ones, ones, ones, ones, circumsolar=False)
    stepped = SteppedLight(light.rows, light.optics, sky.on(light.rows.slope, None))
    return stepped.rotation_deg(light.rotation).reshape(366, -1)


def random_drive(random):
    parked = {
        "start": "08-01",
        "end": f"08-{random.integers(1, 29):02d}",
        "rotation_deg": random.uniform(-20, 20),
    }
    return {
        "schedule.max_travel_deg_per_day": random.uniform(40, 500),
        "schedule.max_slew_deg_per_min": 10 ** random.uniform(-1, 0.7),
        "schedule.night_deg": random.uniform(-15, 15),
        "schedule.parked": [parked][: random.integers(2)],
        "design.azimuth_offset_deg": random.uniform(-90, 90),
        "site.slope_pct": random.choice([0.0, 12.0]),
        "site.slope_facing_deg": random.uniform(0, 360),
    }


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    "settings",
    [*DRIVES.values(), *(random_drive(np.random.default_rng(at)) for at in range(6))],
)
def test_no_day_travels_too_far_and_no_step_is_too_fast(settings):
    study = optimal(**settings)
    found, drive = study.evaluate(**GEOMETRY, crop_target=0.76), study.spec.schedule
    rotation_deg = every_five_minutes(found)
    moves = np.abs(np.diff(rotation_deg.ravel(), append=rotation_deg[0, 0])).reshape(366, -1)
    assert moves.max() <= 5 * drive.max_slew_deg_per_min + 1e-9
    assert np.abs(rotation_deg).max() <= 60 + 1e-9
    assert moves.sum(axis=1).max() <= found.metrics["travel_deg_day"] + 1e-9
    # under turned rows the tracker may lag, and so travel less
    if "design.azimuth_offset_deg" not in settings:
        assert moves.sum(axis=1).max() == pytest.approx(found.metrics["travel_deg_day"], rel=0.02)
    assert found.metrics["travel_deg_day"] <= drive.max_travel_deg_per_day
    assert rotation_deg[:100, 0] == pytest.approx(drive.night_deg)


def test_parked_days_stand_still_and_the_other_days_make_up_the_light():
    found = optimal(**DRIVES["parked"]).evaluate(**GEOMETRY, crop_target=0.75)
    rotation_deg = found.series().rotation_deg
    dates = rotation_deg.index.strftime("%m-%d")
    assert set(rotation_deg[(dates >= "06-10") & (dates <= "06-30")]) == {55}
    assert rotation_deg[dates == "07-01"].nunique() > 10
    assert found.metrics["y_crop"] == pytest.approx(0.75, abs=2e-6)
    assert set(found.tracking_curves().query("start == '06-10'").rotation_deg) == {55}


@pytest.mark.parametrize(
    "still",
    [
        {"schedule.max_travel_deg_per_day": 0},
        {"schedule.parked": [{"start": "01-01", "end": "12-31"}]},
    ],
)
def test_a_tracker_that_may_not_move_is_a_level_row(still):
    found = optimal(**still).evaluate(**GEOMETRY)
    height_m = found.evaluated().batch[agvopt.Light].rows.axis_height_m[0]
    level = agvopt.load("greensboro").evaluate(
        orientation="tilted", tilt_deg=0, pitch_m=GEOMETRY["pitch_m"], elevation_m=height_m
    )
    assert found.metrics["travel_deg_day"] == 0
    assert found.metrics["front_kwh_m2"] == pytest.approx(level.metrics["front_kwh_m2"], rel=0.002)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("drive", DRIVES)
def test_a_timetable_with_the_same_drive_keeps_what_the_curves_promise(drive):
    settings = DRIVES[drive] | {"constraints.y_crop.min": 0.7, "constraints.y_pv": False}
    timetable = agvopt.load("greensboro", set=settings).schedule(**GEOMETRY).metrics
    curves = optimal(**settings).evaluate(**GEOMETRY).metrics
    assert min(curves["y_crop"], timetable["y_crop"]) >= 0.7 - 1e-9
    assert 0.97 < curves["revenue_per_kwp"] / timetable["revenue_per_kwp"] < 1.002


@pytest.mark.parametrize("target", [0.6, 0.7, 0.76, 0.82])
def test_a_curve_has_no_jump_and_few_turns(target):
    for _, curve in (
        optimal().evaluate(**GEOMETRY, crop_target=target).tracking_curves().groupby("start")
    ):
        steps = np.diff(curve.rotation_deg)
        assert np.abs(steps).max() <= 10.01
        # following the sun takes 2
        assert np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 0.2]))) <= 10


@pytest.mark.parametrize("seed", range(6))
def test_a_curve_keeps_half_cut_modules_out_of_the_next_rows_shade(seed):
    random = np.random.default_rng(seed)
    pitch_m = random.uniform(4, 14)
    slew = random.choice([1.0, 4.0])
    study = optimal(**{"schedule.max_slew_deg_per_min": slew})
    found = study.evaluate(**GEOMETRY | {"pitch_m": pitch_m}, crop_target=0.3)
    curves = found.tracking_curves()
    shaded = shading.shaded_fraction1d(
        solar_zenith=curves.sun_angle_deg.abs(),
        solar_azimuth=np.where(curves.sun_angle_deg < 0, 90, 270),
        axis_azimuth=180,
        shaded_row_rotation=curves.rotation_deg,
        collector_width=study.spec.array.row_width_m,
        pitch=pitch_m,
    )
    assert shaded.max() == 0
    if slew > 1:  # standard tracking begins to backtrack faster than the slow drive can turn
        assert found.metrics["tracking_loss"] < 0.001


def test_impossible_parking_is_refused_and_one_past_the_limit_is_named():
    with pytest.raises(
        agvopt.InputError, match="too little to move to or from the parked angle on 06-09"
    ):
        optimal(**{"schedule.parked": [HARVEST], "schedule.max_travel_deg_per_day": 50}).evaluate(
            **GEOMETRY
        )
    found = optimal(**{"schedule.parked": [HARVEST]}).evaluate(**GEOMETRY, max_rotation_deg=45)
    assert "schedule.parked.0.rotation_deg is 55°, beyond" in " ".join(found.warnings)
    assert found.series().rotation_deg.max() == pytest.approx(45)


def test_a_short_move_to_park_makes_no_curve_for_a_single_day():
    found = optimal(**{"schedule.parked": [HARVEST]}).evaluate(**GEOMETRY, crop_target=0.78)
    assert set(found.tracking_curves().start) == {"04-01", "06-10", "07-01", "09-01"}
    assert np.abs(np.diff(every_five_minutes(found))).sum(axis=1).max() <= 480


@pytest.fixture
def dear_evenings(tmp_path):
    """Prices at which the most revenue is well short of the most energy."""
    starts = pd.date_range("2023", "2024", freq="h", inclusive="left", tz="Etc/GMT+5")
    prices = pd.DataFrame({"time": starts, "price_per_kwh": np.where(starts.hour >= 13, 0.2, 0.04)})
    prices.to_csv(tmp_path / "prices.csv", index=False)
    return {"economics.prices": tmp_path / "prices.csv", "design.crop_target": 0.75}


@pytest.mark.slow_after_first
@pytest.mark.parametrize("metric", ["y_pv", "y_pv_land"])
def test_the_curves_give_up_revenue_for_a_bound_on_energy(dear_evenings, metric):
    free = optimal(**dear_evenings).evaluate(**GEOMETRY).metrics
    bound = 1.005 * free[metric]
    found = agvopt.load(
        "greensboro-optimal", set=dear_evenings | {f"constraints.{metric}": {"min": bound}}
    ).evaluate(**GEOMETRY)
    assert bound <= found.metrics[metric] < bound + 1e-4
    assert found.metrics["y_crop"] == pytest.approx(0.75, abs=2e-6)
    assert (
        0.9 * free["revenue_per_kwp"] < found.metrics["revenue_per_kwp"] < free["revenue_per_kwp"]
    )


def test_a_bound_on_energy_that_is_out_of_reach_gets_the_most_energy(dear_evenings):
    found = optimal(**dear_evenings, **{"constraints.y_pv": {"min": 1.5}}).evaluate(**GEOMETRY)
    flat_tariff = optimal().evaluate(**GEOMETRY, crop_target=0.75)
    assert not found.feasible
    assert found.metrics["y_pv"] == pytest.approx(flat_tariff.metrics["y_pv"], rel=0.01)


def test_energy_above_an_upper_bound_goes_to_the_crop():
    found = optimal(**{"constraints.y_pv": {"min": 0, "max": 0.9}}).evaluate(**GEOMETRY).metrics
    assert 0.9 - 1e-4 < found["y_pv"] <= 0.9
    assert found["y_crop"] > 0.73

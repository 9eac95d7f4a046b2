"""A year's map against the endless-row model, pvlib, brute force and its own symmetries."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import agvopt
from agvopt.chain.site_data import SiteData
from agvopt.models.field import FiniteField
from tests import oracle
from tests.bench.validation_map import middle_profile
from tests.helpers import plain_study
from tests.map.support import (
    DESIGNS,
    SMALL,
    corners_of,
    shaded,
    study_at,
    unit_vectors,
    view_of_polygon,
)

CROPS = [
    {"name": "kale", "months": "Oct-Feb", "response": "saturation", "saturation_umol_m2_s": 600},
    {"name": "bean", "months": "Mar-May", "group": "grain-legumes"},
    {"name": "leek", "months": "Jun-Jul", "sensitivity": 0.8},
    {"name": "mint", "months": "Aug-Sep", "curve": [[0, 0], [0.5, 0.9], [1, 1]]},
]


def grid(study, column="light", **design):
    """[north, east]"""
    return agvopt.light_map(study, jobs=1, **design).points.pivot(
        index="y_m", columns="x_m", values=column
    )


@pytest.mark.slow
@pytest.mark.parametrize("orientation", DESIGNS)
def test_the_middle_of_a_large_map_is_the_ground_profile(orientation):
    """The farm is turned, so that the grid's points fall all over each strip."""
    design = DESIGNS[orientation] | {"azimuth_offset_deg": 17}
    study = plain_study(map={"rows": 11, "row_length_m": 60, "cell_m": 0.7, "margin_m": 0})
    middle = agvopt.light_map(study, **design).points.query("x_m ** 2 + y_m ** 2 < 15 ** 2")
    east, north, _ = unit_vectors(90, 17 + (180 if orientation == "tilted" else 90))
    strip = (middle["x_m"] * east + middle["y_m"] * north) / design["pitch_m"] % 1 * 32 // 1
    profile = middle["light"].groupby(strip).mean().to_numpy()
    assert profile == pytest.approx(study.evaluate(**design).ground_profile, abs=0.02)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", range(9))
def test_random_large_farms_agree_with_the_profile_and_with_pvlib(seed):
    random = np.random.default_rng(seed)
    spans = {"pitch_m": (3, 12), "elevation_m": (0.3, 4), "tilt_deg": (5, 60), "st_hours": (0, 16)}
    design = {
        name: random.uniform(*span)
        for name, span in (spans | {"azimuth_offset_deg": (-180, 180)}).items()
    }
    design["orientation"] = list(DESIGNS)[seed % 3]
    study, weather = study_at(
        [(36.1, -80.0), (-33.9, 18.4), (60.2, 24.9)][seed // 3], every_nth_day=37
    )
    middle = middle_profile(study, design)
    assert middle == pytest.approx(study.evaluate(**design).ground_profile, abs=0.02)
    assert middle == pytest.approx(
        oracle.simulate(oracle.steps(*weather, cuts=12), design).profile, abs=0.02
    )


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("orientation", "latitude"), [("tilted", -33.9), ("vertical", 48), ("tracker", 36.1)]
)
def test_a_turned_table_through_the_year_by_brute_force(orientation, latitude):
    """It fixes east, north and the sense of the turn in map.csv. Sun and rotation are pvlib's."""
    design = DESIGNS[orientation] | {"azimuth_offset_deg": 25}
    plan = {"rows": 1, "row_length_m": 5, "cell_m": 1, "height_m": 0.3}
    study, weather = study_at((latitude, 15), every_nth_day=61, site={"sky": "isotropic"}, map=plan)
    found = agvopt.light_map(study, jobs=1, **design).points
    points = np.column_stack([found["x_m"], found["y_m"], np.full(len(found), 0.3)])

    sky, bearing_deg = (
        oracle.steps(*weather, cuts=12),
        25 + (180 if orientation == "tilted" else 90),
    )
    lean_deg = {"tilted": 25, "vertical": 90, "tracker": 60}[orientation]
    farm = FiniteField(
        1, 5, 2, 6, design["elevation_m"] + np.sin(np.radians(lean_deg)), bearing_deg
    )
    rotations = np.broadcast_to(
        oracle.rotations(sky, design, bearing_deg + 90, 2 / design["pitch_m"]), len(sky)
    )
    light = np.zeros(len(points))
    for step, rotation_deg in zip(sky.itertuples(), rotations, strict=True):
        light += step.dhi * (1 - view_of_polygon(corners_of(farm, rotation_deg), points))
        light += (step.ghi - step.dhi) * ~shaded(
            farm, rotation_deg, points, unit_vectors(step.zenith, step.azimuth)
        )
    assert light.min() < 0.85 * sky["ghi"].sum()
    assert found["light"].to_numpy() == pytest.approx(light / sky["ghi"].sum(), abs=0.005)


@pytest.mark.parametrize("orientation", DESIGNS)
def test_the_endless_figures_are_those_of_evaluate(orientation):
    study, _ = study_at(
        map=SMALL, farm={"crops": CROPS}, array={"transmittance": 0.1}, every_nth_day=11
    )
    endless = agvopt.light_map(study, **DESIGNS[orientation]).means["endless_rows"]
    evaluated = study.evaluate(**DESIGNS[orientation])
    expected = {"light": evaluated.metrics["ground_light"]}
    for crop in evaluated.crops:
        expected |= {
            f"light_{crop['name']}": crop["light"],
            f"yield_{crop['name']}": crop["y_crop"],
        }
    assert endless.to_dict() == pytest.approx(expected, abs=0.005)


def test_the_fields_mean_is_that_of_a_fine_grid_and_its_parts_add_up():
    # No edge of the field or of a table falls on a point.
    plan = {
        "rows": 3,
        "row_length_m": 13.7,
        "tables_per_row": 2,
        "table_gap_m": 1.4,
        "cell_m": 0.1,
        "margin_m": 0,
    }
    design = DESIGNS["tilted"] | {"azimuth_offset_deg": 31}
    found = agvopt.light_map(study_at(map=plan)[0], **design)
    field, light = found.points.query("in_field == 1"), found.means.loc["light"]
    assert len(field) * 0.1**2 == pytest.approx(18 * 13.7, rel=0.002)
    assert light["farm"] == pytest.approx(field["light"].mean(), abs=0.002)
    harvest = (field["yield_crop"] * field["cropped"]).mean()
    assert found.means.loc["yield_crop", "farm"] == pytest.approx(harvest, abs=0.003)
    unbroken, _ = study_at(map=plan | {"table_gap_m": 0, "cell_m": 2})
    without_gaps = agvopt.light_map(unbroken, **design).means.loc["light", "farm"]
    assert light["edges_add"] == pytest.approx(without_gaps - light["endless_rows"])
    assert light["gaps_add"] == pytest.approx(light["farm"] - without_gaps)
    # Gaps give back about their share of what the rows withhold.
    assert light["gaps_add"] == pytest.approx((1 - without_gaps) * 1.4 / 13.7, rel=0.15)


def test_the_edges_add_about_half_as_much_to_a_farm_of_twice_the_side():
    def edges_add(rows):
        study, _ = study_at(map={"rows": rows, "row_length_m": 6 * rows, "cell_m": 6})
        return agvopt.light_map(study, **DESIGNS["tracker"]).means.loc["light", "edges_add"]

    assert edges_add(6) / edges_add(12) == pytest.approx(2, rel=0.15)


def test_the_canopy_sees_what_the_ground_would_under_lower_rows():
    plan = SMALL | {"margin_m": 3}
    canopy, _ = study_at(map=plan | {"height_m": "canopy"}, farm={"crop_height_m": 0.7})
    lowered = grid(study_at(map=plan)[0], **DESIGNS["tilted"] | {"elevation_m": 0.5})
    pd.testing.assert_frame_equal(grid(canopy, **DESIGNS["tilted"]), lowered, atol=1e-4)


def test_threads_change_nothing():
    study, _ = study_at(map=SMALL | {"cell_m": 0.5})
    one, two = (agvopt.light_map(study, jobs=jobs, **DESIGNS["tracker"]).points for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_several_years_give_their_mean():
    weathers = [
        oracle.as_site_data(*oracle.random_weather(45, 15, seed, 37)).weather for seed in (1, 2)
    ]
    both = replace(weathers[0], years=weathers[0].years + weathers[1].years)
    grids = []
    for weather in (*weathers, both):
        study = plain_study(map=SMALL)
        study.site = SiteData(weather)
        grids.append(grid(study, **DESIGNS["vertical"]))
    assert (grids[0] - grids[1]).abs().max(axis=None) > 0.005
    pd.testing.assert_frame_equal(grids[2], (grids[0] + grids[1]) / 2)


def test_a_schedule_is_replayed(tmp_path):
    """Trackers that face east all year are tilted rows, turned to the east."""
    time = pd.date_range("2021-01-01", periods=8760, freq="h", tz="Etc/GMT+5")
    path = tmp_path / "east.csv"
    pd.DataFrame({"time": time, "rotation_deg": -60.0}).to_csv(path, index=False)
    study, _ = study_at(map=SMALL)
    held = grid(study, schedule=path, pitch_m=6, elevation_m=1)
    fixed = grid(
        study, orientation="tilted", tilt_deg=60, azimuth_offset_deg=-90, pitch_m=6, elevation_m=1
    )
    pd.testing.assert_frame_equal(held, fixed, atol=0.001)

    pd.DataFrame(
        {"time": time, "rotation_deg": np.where(time.hour < 12, 50, -np.arange(8760) % 37)}
    ).to_csv(path, index=False)
    design = {"schedule": path, "pitch_m": 6, "elevation_m": 1}
    endless = agvopt.light_map(study, **design).means.loc["light", "endless_rows"]
    assert endless == pytest.approx(study.evaluate(**design).metrics["ground_light"], abs=0.002)

import re
from dataclasses import replace

import numpy as np
import pytest

import agvopt
from agvopt.analysis.design.single import one_design
from agvopt.analysis.field_map.sampler import FieldSampler
from agvopt.models.field import FiniteField
from agvopt.models.light.ray_cast import RayCastLight, Tally
from agvopt.models.light.stepped import SteppedLight
from agvopt.models.sky import sample_sky
from agvopt.report.pictures.cross_section import section_blanks
from tests import oracle
from tests.helpers import command, plain_study, set_flags
from tests.plant.support import MAIZE, TILTED, TRACKER, VERTICAL, greensboro, random_plant


def on(pct, facing_deg, **more):
    return greensboro({"site.slope_pct": pct, "site.slope_facing_deg": facing_deg} | more)


def with_east_and_west_swapped(*given, **more):
    sky = sample_sky(*given, **more)
    return replace(sky, east=-sky.east, hours_from_noon=-sky.hours_from_noon)


@pytest.mark.parametrize(
    "design", [TILTED, VERTICAL, TRACKER | {"st_hours": 7, "axis_height_m": 1.9}]
)
@pytest.mark.parametrize("facing_deg", [70, 140])
def test_a_mirrored_slope_gives_the_mirrored_result(design, facing_deg, monkeypatch):
    both = {
        "site.slope_pct": 25,
        "array.bifaciality": 1,
        "array.module_layout": "portrait",
        "design.dc_ac_ratio": 1.6,
    }
    both["farm.crops"] = [MAIZE | {"height_m": 1.3}]
    one = greensboro(both | {"site.slope_facing_deg": facing_deg}).evaluate(**design)
    monkeypatch.setattr("agvopt.chain.site_data.sample_sky", with_east_and_west_swapped)
    other = greensboro(both | {"site.slope_facing_deg": 360 - facing_deg}).evaluate(**design)
    for name in (
        "energy_kwh_kwp",
        "y_pv",
        "y_crop",
        "land_loss",
        "light_min",
        "clipping_loss",
        "crop_shade_loss",
    ):
        assert one.metrics[name] == pytest.approx(other.metrics[name], rel=1e-4, abs=1e-6), name
    profile = other.ground_profile[:: 1 if design is TILTED else -1]
    assert one.ground_profile == pytest.approx(profile, abs=2e-4)


@pytest.mark.parametrize("seed", range(12))
def test_clearance_and_lost_land_by_brute_force(seed):
    _, design, array, site = random_plant(seed)
    design["axis_height_m"] = 0.56 * array["row_width_m"] + 0.1
    farm = {"post_strip_m": 0.2, "crop_height_m": 0.3 + 0.1 * seed, "working_clearance_m": 0}
    found = plain_study(array=array, site=site, farm=farm).evaluate(**design)
    rows = found.evaluated().batch[agvopt.Rows]

    bearing, facing = np.radians([rows.bearing_deg[0], site["slope_facing_deg"]])
    gradient = -site["slope_pct"] / 100 * np.array([np.sin(facing), np.cos(facing)])
    across = np.array([np.sin(bearing), np.cos(bearing), 0])
    along = np.array([np.cos(bearing), -np.sin(bearing)])
    up = np.cross(across, [*along, along @ gradient])
    up *= np.sign(up[2]) / np.linalg.norm(up)
    tilts_deg = np.linspace(-1, 1, 1201) * rows.lean_deg if rows.tracks else rows.lean_deg
    tilts = np.radians(tilts_deg)[:, None, None]
    points = (
        np.linspace(-0.5, 0.5, 801)[:, None]
        * array["row_width_m"]
        * (np.cos(tilts) * across - np.sin(tilts) * up)
    )
    clearance_m = design["axis_height_m"] + points[..., 2] - points[..., :2] @ gradient
    blocked_m = [-0.1, 0.1, *(points @ across)[clearance_m < farm["crop_height_m"]]]
    assert found.design["elevation_m"] == pytest.approx(clearance_m.min(), abs=1e-5)
    assert found.metrics["lane_width_m"] == pytest.approx(
        design["pitch_m"] - np.ptp(blocked_m), abs=0.015
    )


@pytest.mark.parametrize(
    "design", [TILTED, VERTICAL, TRACKER | {"st_hours": 8, "azimuth_offset_deg": 20}]
)
def test_the_middle_of_a_large_map_has_the_slopes_profile(design):
    study = plain_study(
        site={"slope_pct": 25, "slope_facing_deg": 120}, map={"rows": 41, "row_length_m": 300}
    )
    study.site = oracle.as_site_data(*oracle.random_weather(45, 0, 1))
    sampler = FieldSampler(study.evaluator, one_design(study.file, study.evaluator, design))
    across_m = (np.arange(128) + 0.5) / 128 * design["pitch_m"]
    light = sampler.measure(sampler.field, (across_m, 0 * across_m))["light"]
    assert light.reshape(32, 4).mean(axis=1) == pytest.approx(
        study.evaluate(**design).ground_profile, abs=0.012
    )


def test_a_row_that_climbs_hides_the_sky_evenly_about_its_middle():
    """A point sees it as on the level, but shifted uphill, since it lies along the ground."""
    overcast = oracle.random_weather(45, 0, 1)
    overcast[0]["dhi"] = overcast[0]["ghi"]
    study = plain_study(site={"slope_pct": 40, "slope_facing_deg": 180, "sky": "isotropic"})
    study.site = oracle.as_site_data(*overcast)
    light = study.evaluate(**TRACKER).evaluated().batch[agvopt.Light]
    (sky,) = study.evaluator.skies
    rays = RayCastLight([sky], [np.zeros(len(sky.up))], [Tally(sky.calendar_days)], light.optics)
    angle = np.arctan(0.4)
    square_m = 3 * np.cos(angle)
    half_length_m = 3 / np.cos(angle)
    (seen,) = rays.at(
        FiniteField(1, 6.0, 2.0, 6.0, 3.0, 90.0), np.zeros(1), np.array([-square_m * np.sin(angle)])
    )[0, 0]
    a = 1 / square_m
    b = half_length_m / square_m
    corner = a / np.hypot(1, a) * np.arctan(b / np.hypot(1, a)) + b / np.hypot(1, b) * np.arctan(
        a / np.hypot(1, b)
    )
    assert 1 - seen == pytest.approx(2 * corner / np.pi, abs=0.001)


def test_a_tracker_keeps_its_limits_and_lies_level_by_night():
    light = (
        on(30, 90, **{"array.backtrack": False}).evaluate(**TRACKER).evaluated().batch[agvopt.Light]
    )
    stepped = SteppedLight(light.rows, light.optics, light.year_periods.faces[0])
    rotation_deg = stepped.rotation_deg(light.rotation)
    assert [rotation_deg.min(), rotation_deg.max()] == pytest.approx([-60, 60])
    assert rotation_deg[stepped.sky.up <= 0] == pytest.approx(0, abs=1e-9)


def test_the_drawing_falls_as_the_ground_does():
    blanks = section_blanks(on(20, 90).evaluate(**VERTICAL).evaluated().batch)
    across_px = blanks["last_px"] - blanks["first_px"]
    assert (blanks["last_ground_px"] - blanks["ground_px"]) / across_px == pytest.approx(0.2)
    assert blanks["fall_deg"] == pytest.approx(11.31, abs=0.01)


@pytest.mark.parametrize("name", ["evaluate", "map", "run"])
def test_the_output_gives_the_slope_in_both_units(name, capsys, tmp_path):
    settings = {"site.slope_pct": 12, "site.slope_facing_deg": 0, "map.rows": 2, "map.cell_m": 2}
    flags = [
        *set_flags(settings),
        *set_flags(TILTED | {"tilt_deg": 30}, "design."),
        "--out",
        tmp_path / "out",
    ]
    said = command(capsys, name, "greensboro", *flags)
    words = r"12% \(6.8°\) that falls to the north"
    assert re.search(words, " ".join(said.out.split()))
    assert name == "map" or re.search(
        words, (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    )


@pytest.mark.parametrize(("pct", "words"), [(21, "steeper"), (0.1, "give 10"), (20, None)])
def test_doubtful_slopes_get_a_warning(pct, words):
    warnings = [text for text in on(pct, 180).evaluate(**TILTED).warnings if "slope" in text]
    if words:
        assert words in warnings[0]
    else:
        assert not warnings


def test_a_horizon_takes_the_beam_below_it():
    hours, site = oracle.greensboro()
    sky = oracle.steps(hours, site)
    horizon_deg = [0, 25, 10, 5]
    hidden = 90 - sky["zenith"] <= np.interp(
        sky["azimuth"], [0, 90, 180, 270, 360], [*horizon_deg, 0]
    )
    sky = sky.assign(dni=sky["dni"] * ~hidden, ghi=sky["ghi"].where(~hidden, sky["dhi"]))
    ours = (
        greensboro({"site.horizon_deg": horizon_deg, "site.sky": "isotropic"})
        .evaluate(**VERTICAL)
        .metrics
    )
    theirs = oracle.simulate(sky, VERTICAL, model="isotropic")
    assert ours["energy_kwh_kwp"] == pytest.approx(theirs.energy_kwh_kwp, rel=0.003)
    assert ours["ground_light"] == pytest.approx(theirs.ground_light, abs=0.003)

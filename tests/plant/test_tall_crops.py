"""A crop's shade on the modules, and its light at its canopy."""

import numpy as np
import pvlib
import pytest

import agvopt
from agvopt.models.light import stepped_kernel
from agvopt.models.light.stepped import SteppedLight
from tests.helpers import ALL_YEAR
from tests.plant.support import MAIZE, TILTED, TRACKER, VERTICAL, greensboro

VINE = ALL_YEAR[0] | {"canopy_m": 2}


def with_crops(*crops, **more):
    return greensboro({"farm.crops": list(crops), "farm.post_strip_m": 1} | more)


def test_the_beam_on_vertical_rows_is_pvlibs():
    study = with_crops(
        MAIZE | {"months": "Jan-Dec", "tall_months": "Jan-Dec"}, **{"site.albedo": 0}
    )
    light = study.evaluate(**VERTICAL).evaluated().batch[agvopt.Light]
    (sky,) = study.evaluator.skies
    sun = np.degrees(np.arccos(sky.up)), np.degrees(np.arctan2(sky.east, sky.north)) % 360
    rows = {"collector_width": 2, "axis_azimuth": 180, "shaded_row_rotation": 90}
    by_row = pvlib.shading.shaded_fraction1d(*sun, **rows, pitch=8)
    towards = np.degrees(np.arctan((2.5 - 0.8 - 2) / 0.5)) * np.sign(sky.east)
    by_crop = pvlib.shading.shaded_fraction1d(*sun, **rows, pitch=0.5, cross_axis_slope=towards)
    direct = sky.beam_w_m2 * np.abs(sky.east) * (1 - np.maximum(by_row, by_crop))
    view = (1 - (np.hypot(0.5, 1.7) + np.hypot(7.5, 0.3) - 8) / 2) / 2
    faces = SteppedLight(light.rows, light.optics, sky).faces(-90.0, light.model.derating)
    assert faces.front + faces.rear == pytest.approx(direct + 2 * view * sky.diffuse_w_m2, abs=1e-6)


def reaches_the_sky(turn, angles, pitch, crop):
    """[angle, point of the row]: whether a ray passes the two next rows and the crop.

    Lengths are in row widths.
    """
    along = (np.arange(400) + 0.5) / 400 - 0.5
    x = along * np.cos(turn)
    z = -along * np.sin(turn)
    tangent = np.tan(angles)[:, None]
    side = np.sign(tangent)
    facing = np.cos(turn) + tangent * np.sin(turn)
    on_next = along - side * pitch / facing
    by_row = (np.abs(on_next) < 0.5) & (-on_next * np.sin(turn) > z)
    height = crop[0]
    edge = np.where(side > 0, crop[2], crop[1])
    return ~by_row & ~((z < height) & (side * (x + (height - z) * tangent) > side * edge))


@pytest.mark.parametrize("seed", range(20))
def test_any_rotation_against_rays(seed):
    random = np.random.default_rng(seed)
    height_m = random.uniform(1, 3.2)
    turn = random.uniform(-1, 1) * np.radians(60)
    study = with_crops(MAIZE | {"height_m": height_m})
    light = study.evaluate(**TRACKER | {"axis_height_m": 1.5}).evaluated().batch[agvopt.Light]
    angles = np.linspace(-1, 1, 2002)[1:-1] * np.pi / 2
    suns = np.column_stack([np.cos(angles), np.sin(angles)])
    turns = np.tile([np.cos(turn), np.sin(turn)], (2000, 1))
    ours = np.empty((4, 2000))
    stepped_kernel.walk_shade(light.rows.shapes(2)[0], light.optics, height_m, suns, turns, ours)

    seen = reaches_the_sky(
        turn, angles, 3, ((height_m - 1.5) / 2, *light.rows.crop_edges_m[0] / 2)
    ).mean(axis=1)
    past_row = reaches_the_sky(turn, angles, 3, (-9, -1, 1)).mean(axis=1)
    facing = np.cos(angles - turn)
    assert ours[0] * past_row == pytest.approx(seen, abs=0.006)
    views = [(seen * (sign * facing).clip(0)).mean() * np.pi / 2 for sign in (1, -1)]
    assert ours[2:, 0] == pytest.approx(views, abs=0.002)


def test_the_loss_is_what_the_height_takes_and_follows_the_share():
    short = {
        name: value for name, value in MAIZE.items() if name not in ("height_m", "tall_months")
    }
    bare, tall, half = (
        with_crops(crop).evaluate(**VERTICAL) for crop in (short, MAIZE, MAIZE | {"share": 0.5})
    )
    lost = 1 - tall.metrics["energy_kwh_kwp"] / bare.metrics["energy_kwh_kwp"]
    assert 0.12 < lost < 0.17
    assert [tall.metrics["crop_shade_loss"], 2 * half.metrics["crop_shade_loss"]] == pytest.approx(
        [lost] * 2, abs=3e-4
    )
    assert tall.reference["metrics"] == bare.reference["metrics"]
    by_month = np.divide(tall.monthly["energy_kwh_kwp"], bare.monthly["energy_kwh_kwp"])
    assert list(by_month < 0.99) == [month in (7, 8, 9) for month in range(1, 13)]
    assert tall.metrics["crop_clearance_m"] == pytest.approx(-1.7)
    assert ["not modelled" in " ".join(found.warnings) for found in (bare, tall)] == [True, False]
    assert ["canopy_m" in " ".join(found.warnings) for found in (bare, tall)] == [False, True]


def test_a_crop_below_the_edge_costs_nothing():
    assert (
        with_crops(MAIZE | {"height_m": 0.7}).evaluate(**VERTICAL).metrics["crop_shade_loss"] == 0
    )


@pytest.mark.parametrize("response", [{}, {"response": "saturation", "saturation_umol_m2_s": 900}])
@pytest.mark.parametrize("design", [TILTED, TRACKER | {"st_hours": 8}])
def test_a_canopy_has_the_light_of_lower_rows(design, response):
    free = {"farm.working_clearance_m": 0, "farm.crop_height_m": 0}
    high = with_crops(VINE | response, **free).evaluate(**design)
    low = with_crops(ALL_YEAR[0] | response, **free).evaluate(**design | {"axis_height_m": 1})
    assert high.crops[0]["profile"] == pytest.approx(low.crops[0]["profile"], abs=1e-9)
    assert high.metrics["y_crop"] == pytest.approx(low.metrics["y_crop"])


def test_a_canopy_beside_vertical_rows_has_the_maps_light():
    study = with_crops(VINE, **{"map.rows": 41, "map.row_length_m": 300, "map.cell_m": 30})
    means = agvopt.light_map(study, **VERTICAL).means["endless_rows"]
    ours = study.evaluate(**VERTICAL).metrics
    assert [ours["light_crop"], ours["y_crop"]] == pytest.approx(
        [means["light_crop"], means["yield_crop"]], abs=0.003
    )
    assert ours["ground_light"] == pytest.approx(means["light"], abs=0.003)


@pytest.mark.parametrize(
    "design", [TRACKER | {"axis_height_m": 2.5}, VERTICAL | {"axis_height_m": 1}]
)
def test_a_canopy_above_the_modules_is_refused_or_infeasible(design):
    study = with_crops(VINE)
    with pytest.raises(agvopt.InputError, match=r"canopy_m of crop 'crop', 2 m, is above .* Raise"):
        study.evaluate(**design)
    with pytest.warns(UserWarning, match="canopy"):
        table = study.evaluate_many([design, design | {"axis_height_m": 3}])
    assert table["feasible"].tolist() == [False, True]


def test_a_crop_table_gives_heights_only_under_their_own_names(tmp_path):
    path = tmp_path / "crops.csv"
    path.write_text(
        "name;months;sensitivity;Height;height_m;tall_months;canopy_m\n"
        "maize;May-Sep;1;tall;2,5;Jul-Sep;2\n"
    )
    (crop,) = greensboro({"farm.crops": str(path)}).spec.farm.crops
    assert (crop.height_m, crop.tall_months, crop.canopy_m) == (2.5, "Jul-Sep", 2)

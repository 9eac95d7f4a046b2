"""Passes, margins, posts and the rows' bearing."""

import pandas as pd
import pytest

import agvopt
from tests.helpers import command

SPRAYER = {"farm.machine_width_m": 12, "farm.machine_margin_m": 0.25}
OVERHEAD = {"orientation": "tilted", "tilt_deg": 20, "elevation_m": 5, "pitch_m": 6.5}
UPRIGHT = {"orientation": "vertical", "elevation_m": 0.8}


def farm(**settings):
    return agvopt.load("greensboro", set=settings)


def test_the_margin_comes_off_before_passes_are_counted():
    bare = farm(**{"farm.machine_width_m": 12, "farm.machine_margin_m": 0}).evaluate(
        **UPRIGHT, pitch_m=12.5
    )
    assert bare.metrics["land_loss"] == pytest.approx(0.5 / 12.5)
    assert "has no margin" in " ".join(bare.warnings)
    losses = [
        farm(**SPRAYER).evaluate(**UPRIGHT, pitch_m=pitch_m).metrics["land_loss"]
        for pitch_m in (12.99, 13)
    ]
    assert losses == pytest.approx([1, 1 / 13])


@pytest.mark.parametrize("slope_pct", [0, 12])
def test_passes_give_the_least_pitch_that_holds_them(slope_pct):
    study = farm(
        **SPRAYER,
        **{"design.passes": [1, 2], "site.slope_pct": slope_pct, "site.slope_facing_deg": 110},
    )
    designs = pd.DataFrame(
        {"orientation": ["tilted", "vertical", "tracker"] * 2, "passes": [1, 1, 1, 2, 2, 2]}
    )
    designs = designs.assign(elevation_m=0.7, tilt_deg=25, st_hours=24)
    found = study.evaluate_many(designs)
    assert found.lane_width_m.to_numpy() == pytest.approx(12 * designs.passes + 0.5)
    assert ((1 - found.land_loss) * found.pitch_m).to_numpy() == pytest.approx(12 * designs.passes)
    by_pitch = study.evaluate_many(designs.drop(columns="passes").assign(pitch_m=found.pitch_m))
    assert by_pitch.ler.to_numpy() == pytest.approx(found.ler)
    pd.testing.assert_frame_equal(study.evaluate_many(found), found)


def test_posts_at_every_other_row_let_the_sprayer_through():
    assert farm(**SPRAYER).evaluate(**OVERHEAD).metrics["y_crop"] == 0
    study = farm(**SPRAYER, **{"farm.posts_every_rows": 2})
    found = study.evaluate(**OVERHEAD)
    assert (found.metrics["lane_width_m"], found.metrics["land_loss"]) == pytest.approx(
        (12.5, 1 / 13)
    )
    # Half a metre is lost on each side of every other row. That is 2.46 strips, at half their area.
    cropped = found.evaluated().batch[agvopt.Lanes].cropped[0]
    assert cropped[[0, 1, 2, 3, -1]] == pytest.approx(
        [0.5, 0.5, 1 - (0.5 / 6.5 * 32 - 2) / 2, 1, 0.5]
    )
    assert study.evaluate(**OVERHEAD | {"pitch_m": None}, passes=1).design[
        "pitch_m"
    ] == pytest.approx(6.5)
    low = study.evaluate(**OVERHEAD | {"elevation_m": 1.5})
    assert low.metrics["y_crop"] == 0
    assert "do not clear" in " ".join(low.warnings)


@pytest.mark.parametrize(
    ("orientation", "latitude_deg", "bearing_deg", "offset_deg"),
    [
        ("tilted", 36, 90, 0),
        ("tilted", -30, 240, -30),
        ("tracker", 36, 90, 90),
        ("tracker", 36, 170, -10),
        ("vertical", 36, 120, 120),
        ("vertical", -30, 60, -120),
        ("vertical", -30, 180, 0),
    ],
)
def test_a_bearing_stands_in_for_the_turn(orientation, latitude_deg, bearing_deg, offset_deg):
    place = {
        "site.weather": "clear-sky",
        "site.latitude_deg": latitude_deg,
        "site.longitude_deg": 0,
    }
    study, design = farm(**place), OVERHEAD | {"orientation": orientation, "st_hours": 24}
    found = study.evaluate(**design, row_bearing_deg=bearing_deg)
    assert found.design["azimuth_offset_deg"] == offset_deg
    assert (
        found.metrics["ler"]
        == study.evaluate(**design, azimuth_offset_deg=offset_deg).metrics["ler"]
    )


@pytest.mark.slow
def test_a_search_over_passes_and_bearings_can_be_picked(capsys, tmp_path):
    settings = SPRAYER | {
        "design.passes": {"min": 1, "max": 3},
        "design.row_bearing_deg": [0, 20, 95],
    }
    settings |= {"farm.machine_width_m": 3, "field.area_ha": 6, "search.evaluations": 600}
    run = farm(**settings, objectives={"field_kwp": "max", "field_y_crop": "max"}).run(
        tmp_path / "run"
    )
    assert set(run.evaluations.passes) == {1, 2, 3}
    picked = command(
        capsys, "evaluate", run.folder / "study.toml", "--pick", run.folder, "--json"
    ).json
    assert picked["design"] == run.recommended.design
    assert picked["metrics"] == pytest.approx(run.recommended.metrics)
    small = "--set=field.area_ha=0.5", "--set=map.cell_m=9", "--out", tmp_path / "map"
    mapped = command(capsys, "map", run.folder / "study.toml", "--pick", run.folder, *small)
    assert f"{picked['design']['pitch_m']:.2f} m apart" in mapped.out


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"design.passes": 2}, "there is no machine"),
        (SPRAYER | {"design.passes": 1.5}, "not a whole number"),
        (SPRAYER | {"design.passes": 2, "design.pitch_m": 9}, "in place of pitch_m"),
        (
            {"design.row_bearing_deg": 5, "design.azimuth_offset_deg": 5},
            "in place of azimuth_offset_deg",
        ),
        ({"design.row_bearing_deg": "longest-edge"}, "there is no field"),
        ({"farm.posts_every_rows": {"min": 1, "max": 3}}, "not a number"),
    ],
)
def test_bad_keys(settings, words):
    with pytest.raises(agvopt.InputError, match=words):
        farm(**settings)


def test_values_that_disagree_are_refused():
    with pytest.raises(agvopt.InputError, match="the two disagree"):
        farm(**SPRAYER).evaluate(**UPRIGHT, passes=1, pitch_m=14)
    with pytest.raises(agvopt.InputError, match="there is no machine"):
        farm().evaluate(**UPRIGHT, passes=1)

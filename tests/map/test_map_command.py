import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import agvopt
from agvopt.analysis.field_map.grid import map_field
from agvopt.analysis.field_map.sampler import FieldSampler
from agvopt.papers.cases import Case
from agvopt.report.pictures.field_map import draw_grid
from tests.helpers import command, set_flags
from tests.map.support import DESIGNS, SMALL, study_at

ALCOLEA = ["map", "problems/cordoba-alcolea", *set_flags(SMALL, "map.")]


@pytest.mark.slow
def test_the_command_maps_monthly_means(capsys, tmp_path):
    outcome = command(capsys, *ALCOLEA, "--out", tmp_path, "--json")
    pictures = ["light_year.png", "light_1_wheat.png", "yield_1_wheat.png"]
    assert outcome.code == 0
    assert outcome.json == json.loads((tmp_path / "map.json").read_text())
    assert outcome.json["files"] == ["map.csv", "map.json", *pictures]
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == sorted(outcome.json["files"])
    assert all(imread(tmp_path / name).std() > 0.1 for name in pictures)

    points = pd.read_csv(tmp_path / "map.csv").set_index(["x_m", "y_m"])
    assert list(points) == ["light", "light_wheat", "yield_wheat", "in_field", "cropped"]
    assert len(points) == outcome.json["grid"]["east"] * outcome.json["grid"]["north"]
    # Three east-west rows 7.5 m apart: the field is 10 m by 22.5 m, and the shadows fall north.
    assert points.query("in_field == 1").index.to_frame().max().tolist() == [5, 11]
    assert points.loc[(0, 10), "light"] < points.loc[(0, -10), "light"] - 0.2
    assert points.loc[[(0, 0), (0, 4)], "cropped"].tolist() == [0, 1]


def test_the_command_says_what_the_edges_add(capsys, tmp_path):
    outcome = command(capsys, *ALCOLEA, "--out", tmp_path, "--set", "map.cell_m=4")
    light = json.loads((tmp_path / "map.json").read_text())["means"]["light"]
    assert f"The edges add {light['farm'] - light['endless_rows']:.3f}" in outcome.out
    assert "too coarse" in outcome.err


def test_a_picture_has_north_up_and_east_right():
    study, _ = study_at(map=SMALL)
    designs = Case(study.file, study.site).designs(**DESIGNS["tilted"], azimuth_offset_deg=30)
    found = map_field(study.file, FieldSampler(study.evaluator, designs))
    axes = Figure().subplots()
    image, table = draw_grid(axes, found, "light"), found.table()
    assert not axes.xaxis_inverted()
    assert not axes.yaxis_inverted()
    for at in np.argsort(table["light"])[::97]:
        x, y = axes.transData.transform((table["x_m"][at], table["y_m"][at]))
        assert image.get_cursor_data(type("Pointer", (), {"x": x, "y": y})) == table["light"][at]


@pytest.mark.slow
def test_odd_crop_names_stay_in_the_folder_and_old_pictures_go(tmp_path):
    folder, design = tmp_path / "map", DESIGNS["vertical"]
    crops = [{"name": "../$\\frac{$ =1,2", "start": "04-15", "end": "08-20", "sensitivity": 0.5}]
    first = agvopt.light_map(study_at(map=SMALL, farm={"crops": crops})[0], folder, **design)
    assert {path.name for path in tmp_path.rglob("[!.]*")} == {"map", *first.summary["files"]}
    pd.testing.assert_frame_equal(pd.read_csv(folder / "map.csv"), first.points, check_dtype=False)

    (folder / "light_1_mine.png").write_text("not the map's")
    second = agvopt.light_map(study_at(map=SMALL)[0], folder, **design)
    assert {path.name for path in folder.glob("[!.]*")} == {
        "light_1_mine.png",
        *second.summary["files"],
    }


@pytest.mark.parametrize(
    ("height_m", "words"), [(1.5, "cuts through the rows"), (2.1, "above the rows")]
)
def test_a_plane_among_or_above_the_rows_is_warned_of(height_m, words):
    found = agvopt.light_map(study_at(map=SMALL | {"height_m": height_m})[0], **DESIGNS["tilted"])
    assert any(words in warning for warning in found.warnings)
    assert (found.points["light"].min() == pytest.approx(1)) == (words == "above the rows")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (set_flags({"map.rows": 0}), ["map.rows", "at least 1"]),
        (set_flags({"map.rows": 2.5}), ["map.rows", "whole"]),
        (set_flags({"map.cell_m": 0.001}), ["map.cell_m", "past the limit", "Give at least"]),
        (set_flags({"map.table_gap_m": 1}), ["map.table_gap_m", "tables_per_row"]),
        (
            set_flags({"map.table_gap_m": 5, "map.tables_per_row": 3}),
            ["map.table_gap_m", "fill the whole row"],
        ),
        (set_flags({"map.height_m": "crop"}), ["map.height_m", '"canopy"']),
        (set_flags({"design.pitch_m": 1}), ["design.pitch_m", "collide"]),
        (set_flags({"design.pitch_m": "{min = 5, max = 9}"}), ["design.pitch_m", "--pick"]),
        (["--jobs", 0], ["jobs", "at least 1"]),
        (["--out", __file__], ["cannot be made a folder"]),
    ],
)
def test_bad_input_is_refused(capsys, tmp_path, flags, words):
    outcome = command(capsys, *ALCOLEA, "--out", tmp_path, *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert all(word in outcome.err for word in words), outcome.err
    assert not any(tmp_path.iterdir())

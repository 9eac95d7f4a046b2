"""Includes, the file and settings, merged in that order."""

import pytest

import agvopt
from agvopt.search.vocabulary import load_study
from tests.helpers import command


def written(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.toml").write_text(text)
    return folder / f"{name}.toml"


def test_tables_merge_and_lists_and_objectives_are_replaced(tmp_path):
    text = """
include = ["greensboro"]
economics.tariff_per_kwh = 0.1
design.orientation = ["vertical"]
objectives = {y_crop = "max"}
farm.crops = [{name = "kale", months = "Oct-Mar", sensitivity = 0.3}]
"""
    spec = load_study(written(tmp_path, farm=text), {"economics.capex_per_kwp": 700}).spec
    assert (
        spec.economics.tariff_per_kwh,
        spec.economics.capex_per_kwp,
        spec.economics.om_per_kwp_year,
    ) == (
        0.1,
        700,
        12,
    )
    assert spec.design.orientation == ("vertical",)
    assert spec.objectives == {"y_crop": "max"}
    assert [crop.name for crop in spec.farm.crops] == ["kale"]
    assert spec.farm.crops[0].season().sum() == 183


@pytest.mark.parametrize("order", [("80-70", "80-80"), ("80-80", "80-70")])
def test_the_tighter_included_bound_holds_until_the_file_replaces_it(order, tmp_path):
    includes = (
        f"include = {['problems/greensboro', *(f'objectives/thresholds-{one}' for one in order)]}\n"
    )
    assert load_study(written(tmp_path, farm=includes)).spec.constraints["y_crop"].min == 0.8
    assert (
        load_study(tmp_path / "farm.toml", {"constraints.y_crop.min": "50%"})
        .spec.constraints["y_crop"]
        .min
        == 0.5
    )
    loose = load_study(
        written(tmp_path, farm=includes + "[constraints]\ny_crop = {min = 0.6}\nppr = false")
    ).spec
    assert (loose.constraints["y_crop"].min, list(loose.constraints)) == (0.6, ["y_pv", "y_crop"])


def test_a_path_is_relative_to_the_file_that_names_it(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "crops.csv").write_text("name,months,sensitivity\nleek,May-Jul,0.4\n")
    written(tmp_path / "site", field='include = ["greensboro"]\nfarm.crops = "crops.csv"')
    assert (
        load_study(written(tmp_path, farm='include = ["site/field"]')).spec.farm.crops[0].name
        == "leek"
    )


def test_an_orientations_own_range_wins_until_a_setting_replaces_it(tmp_path):
    path = written(
        tmp_path,
        farm='include = ["greensboro"]\n[design.vertical]\nelevation_m = {min = 0.8, max = 1.5}',
    )
    design = load_study(path).spec.design
    assert (
        design.domain("vertical", "elevation_m").high,
        design.domain("tilted", "elevation_m").high,
    ) == (1.5, 5)
    assert (
        load_study(path, {"design.elevation_m": 3})
        .spec.design.domain("vertical", "elevation_m")
        .single
        == 3
    )


@pytest.mark.parametrize(
    "name",
    [entry["name"] for entry in agvopt.list_shipped()["studies"] if entry["name"].count("/") == 1],
)
def test_new_writes_a_commented_copy_and_replaces_nothing(name, tmp_path, capsys):
    target = tmp_path / "mine.toml"
    assert command(capsys, "new", target, "--from", name).code == 0
    assert load_study(target).resolved() == load_study(name).resolved() | {"name": "mine"}
    assert "placeholder" in target.read_text()
    target.write_text("mine")
    assert (command(capsys, "new", target).code, target.read_text()) == (2, "mine")

"""The cause that is named, and the advice that is given, where nothing is feasible."""

import numpy as np
import pytest

import agvopt
from agvopt.analysis.infeasible.advice import rounded_outwards
from tests.helpers import command, set_flags


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("settings", "kinds"),
    [
        ({"constraints.y_crop.min": 0.9, "constraints.y_pv.min": 1.1}, {"range", "bound"}),
        ({"constraints.y_crop.min": 0.999}, {"bound"}),
        ({"farm.crops.0.min_yield": 0.97, "design.pitch_m": 9}, {"bound"}),
        (
            {
                "constraints.lane_width_m.min": 40,
                "constraints.y_pv.min": 2,
                "design.pitch_m": [8, 9],
            },
            {"bound"},
        ),
        (
            {
                "design.orientation": "tracker",
                "design.tracker.pitch_m": {"min": 4, "max": 5},
                "constraints.y_pv.min": 1.1,
            },
            {"range", "bound"},
        ),
    ],
)
def test_each_piece_of_advice_leads_to_a_feasible_run(settings, kinds):
    settings |= {"search.evaluations": 1500}
    advice = agvopt.load("greensboro", set=settings).run().summary["infeasible"]["advice"]
    assert {one["kind"] for one in advice} == kinds
    for one in advice:
        assert agvopt.load("greensboro", set=settings | one["settings"]).run().status == "ok", one


def test_advice_is_rounded_to_the_feasible_side():
    for value in np.random.default_rng(0).normal(size=200) * 10.0 ** np.arange(-4, 6).repeat(20):
        assert value - 0.012 * abs(value) < rounded_outwards(value, "min") < value
        assert value < rounded_outwards(value, "max") < value + 0.012 * abs(value)


def study_with(tmp_path, sheet):
    path = tmp_path / "study.toml"
    path.write_text(
        f'include = ["problems/greensboro", "objectives/ler-profit", "objectives/{sheet}"]', "utf-8"
    )
    return path


def said_of(capsys, path, settings):
    """What the terminal and the page say of an infeasible study."""
    out = path.parent / "run"
    done = command(
        capsys, "run", path, *set_flags(settings | {"search.evaluations": 600}), "--out", out
    )
    assert done.code == 3
    return " ".join(done.out.split()), (out / "report.html").read_text(encoding="utf-8")


def test_a_field_without_room_is_told_so_and_not_of_its_loan(tmp_path, capsys):
    settings = {"field.area_ha": 0.001, "constraints.dscr_p90.min": 1.2}
    terminal, page = said_of(capsys, study_with(tmp_path, "terms-us-ppa"), settings)
    assert (
        "No table fits the field of 10 m²" in terminal
        and "No table fits the field of 10 m²" in page
    )
    assert "dscr" not in terminal


def test_transparent_modules_are_named_before_the_law_is_broken(tmp_path):
    path, settings = (
        study_with(tmp_path, "rules-it"),
        {"array.transmittance": 0.5, "constraints.y_crop_sales": False, "search.evaluations": 600},
    )
    why = agvopt.load(path, set=settings).run().summary["infeasible"]
    assert why["reason"].endswith("because the modules let 50% of the light through")
    assert [one["kind"] for one in why["advice"]] == ["input"]
    assert agvopt.load(path, set=settings | why["advice"][0]["settings"]).run().status == "ok"


def test_a_rule_sheets_bound_is_said_to_be_the_law(tmp_path, capsys):
    terminal, page = said_of(
        capsys,
        study_with(tmp_path, "rules-it"),
        {"design.pitch_m": 4.5, "constraints.y_crop": "false"},
    )
    assert (
        "--set constraints.gcr.max=" in terminal
        and "is the law" in terminal
        and "is the law" in page
    )


def test_a_bound_that_stays_within_the_sheet_is_not_called_the_law(tmp_path):
    settings = {"constraints.gcr.max": 0.2, "design.pitch_m": 8, "search.evaluations": 100}
    settings["constraints.y_crop_sales"] = False  # Greensboro's crops miss it at this pitch
    (advice,) = (
        agvopt.load(study_with(tmp_path, "rules-it"), set=settings)
        .run()
        .summary["infeasible"]["advice"]
    )
    assert (
        0.25 <= advice["settings"]["constraints.gcr.max"] < 0.4
        and "law" not in advice["changes"][0]
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"farm.machine_width_m": 24}, "too narrow for the 24 m machine"),
        ({"design.pitch_m": 1, "design.orientation": "tracker"}, "the rows collide"),
        ({"farm.crops.0.canopy_m": 8}, "canopy_m is above the modules"),
        (
            {"constraints.gain_over_farming_per_ha.min": 3000},
            "because the tariff is only 0.06 a kWh",
        ),
        (
            {"site.grid_limit_kw_ha": 100, "constraints.energy_mwh_ha.min": 500},
            "the grid takes only 100 kW a hectare",
        ),
    ],
)
def test_the_cause_is_named(settings, cause):
    assert (
        cause
        in agvopt.load("greensboro", set=settings | {"search.evaluations": 300})
        .run()
        .summary["verdict"]["text"]
    )


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("name", "cause"), [("sliver", "No table fits"), ("piedmont", "let 40% of the light through")]
)
def test_real_projects_are_told_their_cause(name, cause, data_folder):
    summary = (
        agvopt.load(data_folder / "faults" / f"{name}.toml", set={"search.evaluations": 900})
        .run()
        .summary
    )
    assert cause in summary["verdict"]["reason"]
    assert "bound" not in {one["kind"] for one in summary["infeasible"]["advice"]}

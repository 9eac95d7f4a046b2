"""`run`, `evaluate` and `list`, as scripts rely on them."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import agvopt
from tests.helpers import TRACKER, command, set_flags

SMALL = set_flags({"search.evaluations": 900})
FILES = {"front.csv", "evaluations.csv", "summary.json", "study.toml", "run.sqlite", "report.html"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return (
        agvopt.load("greensboro", set={"search.evaluations": 900})
        .run(tmp_path_factory.mktemp("runs") / "a")
        .folder
    )


def test_run_fills_its_default_folder_and_prints_the_summary(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    done, folder = (
        command(capsys, "run", "greensboro", "--json", *SMALL),
        tmp_path / "runs" / "greensboro",
    )
    assert done.code == 0
    assert {path.name for path in folder.glob("[!.]*")} == FILES
    assert done.json == json.loads((folder / "summary.json").read_text())
    front, tried = (pd.read_csv(folder / name) for name in ("front.csv", "evaluations.csv"))
    assert [done.json[key] for key in ("format", "status", "evaluations", "front_size")] == [
        1,
        "ok",
        900,
        len(front),
    ]
    assert list(tried) == [*front, "feasible"]
    best = done.json["recommended"]
    assert tried["feasible"][best["id"]] and (best["rounded_from"] or best["id"]) in set(
        front["id"]
    )
    assert set(done.json["alternatives"]) == {"tilted", "vertical"}


def test_the_terminal_shows_the_recommendation_beside_its_rivals(tmp_path, capsys):
    shown = command(capsys, "run", "greensboro", "--out", tmp_path, *SMALL).out
    for words in (
        "all the same: trackers",
        "margin",
        "reference",
        "open field",
        "Best tilted",
        "Vertical is ruled out",
    ):
        assert words in shown


def test_a_run_is_replaced_only_by_force(tmp_path, capsys):
    flags = ["run", "greensboro", "--out", tmp_path, "--quiet", *SMALL]
    command(capsys, *flags)
    before, refused = (
        (tmp_path / "front.csv").read_bytes(),
        command(capsys, *flags, "--set", "search.seed=2"),
    )
    assert (refused.code, "--force" in refused.err, (tmp_path / "front.csv").read_bytes()) == (
        2,
        True,
        before,
    )
    assert command(capsys, *flags, "--set", "search.seed=2", "--force").code == 0
    assert (tmp_path / "front.csv").read_bytes() != before


def test_the_resolved_study_gives_the_same_front(folder, tmp_path, capsys):
    assert command(capsys, "run", folder / "study.toml", "--out", tmp_path).code == 0
    assert (tmp_path / "front.csv").read_bytes() == (folder / "front.csv").read_bytes()


def test_pick_evaluates_a_runs_design(folder, capsys):
    row = pd.read_csv(folder / "evaluations.csv").iloc[7]
    metrics = command(capsys, "evaluate", "greensboro", "--pick", f"{folder}:7", "--json").json[
        "metrics"
    ]
    assert [metrics[name] for name in ("ler", "y_pv", "ppr")] == pytest.approx(
        row[["ler", "y_pv", "ppr"]].tolist()
    )
    best = json.loads((folder / "summary.json").read_text())["recommended"]
    assert (
        command(capsys, "evaluate", "greensboro", "--pick", folder, "--json").json["metrics"]
        == best["metrics"]
    )
    assert command(capsys, "evaluate", "greensboro", "--pick", f"{folder}:900").code == 2


def test_nothing_feasible_exits_3_with_what_must_give(tmp_path, capsys):
    done = command(
        capsys,
        "run",
        "greensboro",
        "--out",
        tmp_path,
        *SMALL,
        "--set",
        "constraints.y_crop.min=0.97",
    )
    assert done.code == 3
    for words in ("Nothing is feasible", "y_crop ≥ 0.97", "Nearest", "short by"):
        assert words in done.out
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "infeasible"
    assert pd.read_csv(tmp_path / "front.csv").empty


def test_evaluate_prints_the_documented_json(capsys):
    flags = set_flags(TRACKER | {"delta_fit_pct": 0, "tilt_deg": 20}, "design.")
    no_crop_profit = set_flags({"farm.crops.0.profit_per_ha": 0, "farm.crops.1.profit_per_ha": 0})
    found = command(capsys, "evaluate", "greensboro", "--json", *flags, *no_crop_profit).json
    assert (found["design"]["pitch_m"], found["design"]["tilt_deg"], found["metrics"]["ppr"]) == (
        6,
        None,
        None,
    )
    assert {"name", "y_crop", "y_par", "light", "dli_mol_m2_day"} <= set(found["crops"][0])
    bound = found["constraints"]["y_pv"]
    assert [bound[key] for key in ("value", "min", "max", "met")] == [
        found["metrics"]["y_pv"],
        0.8,
        None,
        True,
    ]
    assert (found["feasible"], len(found["ground_profile"])) == (False, 32)
    shown = command(capsys, "evaluate", "greensboro", *flags).out
    june = next(line for line in shown.splitlines() if line.startswith("Jun"))
    assert float(june.split()[1]) == pytest.approx(found["monthly"]["energy_kwh_kwp"][5], abs=0.05)
    assert "MISSED" in shown


def test_list_names_every_column_of_a_front(folder, capsys):
    listing = command(capsys, "list", "--json").json
    listed = {entry["name"] for entry in listing["metrics"] + listing["variables"]}
    columns = {
        name.replace("tomato", "<crop>").replace("rye", "<crop>")
        for name in pd.read_csv(folder / "front.csv")
    }
    assert columns - listed == {"id", "orientation"}
    assert "studies/greensboro" in command(capsys, "list").out


def test_help_imports_nothing_heavy():
    script = (
        "import sys, agvopt.cli.app; print(*{'numpy', 'pandas', 'numba', 'pydantic'} & "
        "sys.modules.keys())"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, check=True
        ).stdout.strip()
        == b""
    )

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import agvopt
from agvopt.chain import plugins
from agvopt.chain.chain import Chain
from agvopt.inputs.weather import write_weather
from agvopt.runs.reopening import StoredRun, open_store
from tests.helpers import command
from tests.runs.support import contents, read_csv, run_flags, small, write_prices, write_year

FIXTURES = Path(__file__).with_name("format-1")


@pytest.fixture
def old_run(tmp_path):
    return shutil.copytree(FIXTURES / "run", tmp_path / "old")


def test_a_moved_run_opens_and_reports_without_the_users_files(tmp_path, capsys, monkeypatch):
    own = tmp_path / "own"
    own.mkdir()
    agvopt.metric("posts_per_ha", unit="1/ha")(lambda m: 10_000 / (m["pitch_m"] * 6))
    years = [write_year(own / "a.csv"), write_year(own / "b.csv", 0.9, "dull")]
    keys = {
        "constraints__posts_per_ha__max": 300,
        "farm__crops__0__name": "'); DROP TABLE batches; --",
    }
    made = small(site__weather=years, economics__prices=write_prices(own / "p.csv"), **keys).run(
        tmp_path / "run"
    )
    shutil.rmtree(own)
    monkeypatch.setattr(plugins, "_registered", {})
    moved = (tmp_path / "run").rename(tmp_path / "moved 100% #1?ü")
    page = (moved / "report.html").read_text()
    (moved / "report.html").unlink()
    before = contents(moved)

    opened = agvopt.open_run(moved)
    assert contents(moved) == before
    assert (opened.summary, opened.status, opened.folder) == (made.summary, "ok", moved)
    pd.testing.assert_frame_equal(opened.front, made.front, check_exact=True)
    pd.testing.assert_frame_equal(opened.evaluations, made.evaluations, check_exact=True)
    assert command(capsys, "report", moved, "--json").json == {"file": str(moved / "report.html")}
    assert (moved / "report.html").read_text() == page


def test_the_pages_command_names_the_study_that_was_run(tmp_path):
    small(search__evaluations=40).run(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "study.toml" in page and "resolved-study.toml" not in page
    agvopt.load(tmp_path / "study.toml", set={"site.albedo": 0.3}).run(tmp_path, force=True)
    page = (tmp_path / "report.html").read_text()
    assert "resolved-study.toml" in page
    assert agvopt.write_report(tmp_path).read_text() == page


def test_an_infeasible_run_opens_and_resumes_as_infeasible(tmp_path, capsys):
    flags = run_flags(tmp_path, {"constraints.ground_light.min": 0.99})
    assert [command(capsys, *flags, "--resume").code for _ in range(2)] == [3, 3]
    opened = agvopt.open_run(tmp_path)
    assert (opened.status, len(opened.front), len(opened.evaluations)) == ("infeasible", 0, 600)


def test_a_run_interrupted_before_its_first_design_opens_and_resumes(tmp_path):
    def ctrl_c(m):
        raise KeyboardInterrupt

    agvopt.metric("one")(ctrl_c)
    assert small().run(tmp_path).status == "interrupted"
    assert len(agvopt.open_run(tmp_path).evaluations) == 0
    agvopt.metric("one")(lambda m: 1)
    assert small().run(tmp_path, resume=True).front.equals(small().run().front)


def test_a_folder_without_a_run_is_refused_and_left_alone(tmp_path, capsys):
    for folder, words in ((tmp_path, "has no run.sqlite"), (tmp_path / "absent", "no such folder")):
        refused = command(capsys, "report", folder)
        assert (refused.code, words in refused.err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_the_format_1_run_opens_with_the_numbers_that_it_wrote(old_run):
    opened = agvopt.open_run(old_run)
    assert opened.summary.items() > json.loads((old_run / "summary.json").read_text()).items()
    assert opened.summary["verdict"]["text"]
    for table, name in ((opened.front, "front.csv"), (opened.evaluations, "evaluations.csv")):
        written = read_csv(old_run / name)
        assert len(written) > 1
        pd.testing.assert_frame_equal(
            table[written.columns], written, check_exact=True, check_dtype=False
        )
    assert "tomato" in agvopt.write_report(old_run).read_text()
    picked = agvopt.load(FIXTURES / "study.toml", pick=old_run).evaluate()
    assert picked.design["pitch_m"] == opened.recommended.design["pitch_m"]
    assert agvopt.load(old_run / "study.toml").name == "format-1"


def test_the_format_1_run_extends(old_run):
    # a later reader may take the sample's weather a little differently
    with open_store(old_run) as store:
        write_weather(StoredRun(store).run().inputs.site.weather, old_run / "as-read.csv")
    written = read_csv(old_run / "evaluations.csv")
    study = agvopt.load(
        old_run / "study.toml", set={"search.evaluations": 90}, weather=old_run / "as-read.csv"
    )
    longer = study.run(old_run, resume=True).evaluations
    assert len(longer) == 90
    assert longer["pitch_m"][: len(written)].equals(written["pitch_m"])


def test_a_metric_that_a_run_lacks_is_filled_in(tmp_path, monkeypatch):
    evaluate = Chain.evaluate
    with monkeypatch.context() as patch:
        patch.setattr("agvopt.runs.running.Run.of", lambda *_: 1 / 0)
        patch.setattr(
            Chain,
            "evaluate",
            lambda *given: {k: v for k, v in evaluate(*given).items() if k != "rho"},
        )
        with pytest.raises(ZeroDivisionError):
            small().run(tmp_path)
    expected = small().run().evaluations
    pd.testing.assert_frame_equal(agvopt.open_run(tmp_path).evaluations, expected)
    pd.testing.assert_frame_equal(small().run(tmp_path, resume=True).evaluations, expected)


@pytest.mark.slow
def test_a_plain_run_imports_nothing_that_its_study_does_not_use(tmp_path):
    arguments = [sys.executable, "-X", "importtime", "-m", "agvopt", "run", "greensboro", "--quiet"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "agvopt.runs.store" in imported
    assert not imported & {
        "dask",
        "distributed",
        "optuna",
        "shapely",
        "pyproj",
        "matplotlib",
        "openpyxl",
    }
    files = {path.name for path in (tmp_path / "runs" / "greensboro").glob("[!.]*")}
    assert files == {
        "front.csv",
        "evaluations.csv",
        "summary.json",
        "study.toml",
        "run.sqlite",
        "report.html",
    }


def test_the_format_1_designs_evaluate_to_the_numbers_that_it_wrote(old_run):
    with open_store(old_run) as store:
        run = StoredRun(store).run()
    again = run.inputs.chain().evaluate(run.scored().problem.designs_of(run.table))
    assert again.keys() == run.table.keys()
    for name in (
        "energy_kwh_kwp",
        "rear_kwh_m2",
        "y_pv",
        "y_crop",
        "ler",
        "ppr",
        "lcoe_per_kwh",
        "npv_per_ha",
        "irr",
    ):
        assert again[name] == pytest.approx(run.table[name], rel=1e-9, nan_ok=True), name

"""A run, a sweep and a schedule that commit e132d69 wrote, before folders had a manifest."""

import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import agvopt
from agvopt.writing.manifest import MANIFEST
from tests.runs.support import contents, read_csv

FIXTURES = Path(__file__).with_name("e132d69")
SWEEP = {"sweep": {"site.albedo": [0.2, 0.3]}}
LONGER = {"search.evaluations": 36}
FIGURES = ("energy_kwh_kwp", "y_crop", "ler", "revenue_per_kwp")

either = pytest.mark.parametrize(("name", "settings"), [("run", {}), ("sweep", SWEEP)])


@pytest.fixture
def old(tmp_path):
    with tarfile.open(FIXTURES / "outputs.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    return tmp_path


def study(settings=None, **options):
    return agvopt.load(FIXTURES / "study.toml", set=settings, **options)


def assert_same_figures(metrics, stored):
    for name in FIGURES:
        assert metrics[name] == pytest.approx(stored[name], rel=1e-9), name


@pytest.mark.parametrize("name", ["run", "sweep/combination-002"])
def test_it_opens_and_is_picked_with_its_figures(name, old):
    before = contents(old)
    stored = json.loads((old / name / "summary.json").read_bytes())
    opened = agvopt.open_run(old / name)
    assert opened.summary.items() >= stored.items()
    assert {warning.code for warning in opened.warnings} == {"stored-warning"}
    written = read_csv(old / name / "evaluations.csv")
    pd.testing.assert_frame_equal(
        opened.evaluations[written.columns], written, check_exact=True, check_dtype=False
    )
    users_study = FIXTURES / "study.toml" if name == "run" else old / "sweep" / "study.toml"
    for source in (users_study, old / name / "study.toml"):
        picked = agvopt.load(source, pick=old / name).evaluate()
        assert_same_figures(picked.metrics, stored["recommended"]["metrics"])
    assert contents(old) == before


def test_the_sweep_opens_with_its_table(old):
    table = agvopt.open_run(old / "sweep").table
    written = read_csv(old / "sweep" / "sweep.csv")
    columns = ["site.albedo", "status", "id", *FIGURES]
    pd.testing.assert_frame_equal(table[columns], written[columns], check_dtype=False)


@either
def test_it_reports_and_resumes_without_force(name, settings, old, plain_pages):
    out = old / name
    with pytest.raises(agvopt.InputError, match="holds another run"):
        study(settings).run(out, jobs=1)
    assert not (out / MANIFEST).exists()
    page = (out / "report.html").read_bytes()
    assert agvopt.write_report(out).read_bytes() != page
    assert study(settings).run(out, jobs=1, resume=True).status == "ok"
    longer = study(settings | LONGER).run(out, jobs=1, resume=True)
    assert longer.summary["evaluations"] > 24 * (2 if settings else 1)
    assert not list(out.rglob("resolved-study.toml"))


@either
def test_resuming_spares_what_the_user_has_edited(name, settings, old, plain_pages):
    out = old / name
    edited = b"# mine\n" + (out / "study.toml").read_bytes()
    (out / "study.toml").write_bytes(edited)
    table = out / ("sweep.csv" if settings else "front.csv")
    for path, edit in ((table, (b"\n", b"\r\n")), (out / "report.html", (b"<main", b"Dear<main"))):
        before = path.read_bytes()
        path.write_bytes(before.replace(*edit))
        with pytest.raises(agvopt.InputError, match=f"{path.name}: .*Move or rename"):
            study(settings | LONGER).run(out, jobs=1, resume=True)
        path.write_bytes(before)
    study(settings | LONGER).run(out, jobs=1, resume=True)
    assert (out / "study.toml").read_bytes() == edited
    assert (out / "resolved-study.toml").exists()


def test_force_replaces_all_of_the_sweep(old, plain_pages):
    study().run(old / "sweep", jobs=1, force=True)
    assert contents(old / "sweep").keys() == contents(old / "run").keys() | {MANIFEST, ".lock"}


def test_the_schedule_replays_and_is_replaced_only_by_force(old):
    file = old / "schedule" / "schedule.csv"
    stored = json.loads(file.with_suffix(".json").read_bytes())
    picked = study(pick=old / "run")
    assert_same_figures(picked.evaluate(schedule=file).metrics, stored["metrics"])
    with pytest.raises(agvopt.InputError, match="force"):
        picked.schedule(step_min=60, out=file)


def test_a_metric_with_a_built_in_name_is_renamed(old, plain_pages):
    out = old / "own-metric"
    name = "my_gain_over_farming_per_ha"
    goal = {f"objectives.{name}": "max"}

    def assert_renamed(result):
        assert result.evaluations[name].equals(-result.evaluations["pitch_m"])
        assert (result.evaluations["gain_over_farming_per_ha"] != result.evaluations[name]).all()
        assert name in result.summary["objectives"]
        assert result.recommended.metrics[name] == -result.recommended.design["pitch_m"]
        assert [warning.code for warning in result.warnings].count("metric-renamed") == 1

    before = contents(out)
    assert_renamed(agvopt.open_run(out))
    assert contents(out) == before
    agvopt.write_report(out)
    agvopt.metric(name)(lambda m: -m["pitch_m"])
    assert name in study(goal, pick=out).evaluate().metrics
    assert_renamed(study(goal | LONGER).run(out, jobs=1, resume=True))
    assert_renamed(agvopt.open_run(out))

"""A run of an earlier release keeps that release's defaults.

`release-0.1.0/` was written by that release.
"""

import json
import os
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
import tomli_w

import agvopt
from agvopt.chain import site_files
from agvopt.errors import InputError
from agvopt.runs import differences, revisions, upgrade
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import read_inputs
from agvopt.search.vocabulary import load_study, vocabulary_of
from agvopt.study.layers import Layer
from agvopt.study.loading import checked_study
from tests.helpers import command, set_flags
from tests.runs.support import contents, read_csv, write_year

pytestmark = pytest.mark.usefixtures("plain_pages")

FIXTURES = Path(__file__).with_name("release-0.1.0")
STUDY, AS_RUN = FIXTURES / "study.toml", {"array.losses": 0.12}
# by their includes, as 0.1.0 stored them
SHIPPED = json.loads((FIXTURES / "shipped.json").read_text(encoding="utf-8"))
FEW = {"search.evaluations": 40, "search.population": 12}


@pytest.fixture
def old_run(tmp_path):
    return shutil.copytree(FIXTURES / "run", tmp_path / "old")


def add_revision(monkeypatch, **changes):
    monkeypatch.setattr(upgrade, "REVISIONS", (*upgrade.REVISIONS, revisions.Revision(**changes)))


def edit_record(folder, name, edit):
    reads, writes = (tomllib.loads, tomli_w.dumps) if name == "study" else (json.loads, json.dumps)
    with Store.open(folder / "run.sqlite") as store:
        document = reads(store.record(name).decode())
        edit(document)
        store.put({name: writes(document).encode()})


def assert_has_stored_figures(evaluation, run):
    stored = json.loads((run / "summary.json").read_text())["recommended"]["metrics"]
    for name in (
        "energy_kwh_kwp",
        "y_pv",
        "y_crop",
        "kwp_per_ha",
        "crop_profit_per_ha",
        "revenue_per_kwp",
    ):
        assert evaluation.metrics[name] == pytest.approx(stored[name], rel=1e-9), name
    # A plant that clips wins a little of that back as it ages, which 0.1.0 did not count.
    won_back = evaluation.metrics["npv_per_ha"] / stored["npv_per_ha"] - 1
    assert 0 < won_back < 0.001 if stored.get("clipping_loss") else abs(won_back) < 1e-9


@pytest.mark.parametrize("includes", SHIPPED)
def test_every_shipped_file_differs_from_that_of_0_1_0_only_as_the_revisions_say(
    includes, tmp_path
):
    """If this fails, a default or a shipped file has changed: give its former value in
    `revisions.REVISIONS`.
    """
    (tmp_path / "s.toml").write_text(f"include = {json.dumps(includes.split())}")
    study, release = load_study(tmp_path / "s.toml"), upgrade.Release()
    stored = checked_study(
        "s", "s", Layer(upgrade.upgraded_study(SHIPPED[includes], release)), vocabulary_of(())
    )
    found = [one for one in differences.of_studies(stored, study) if one.key[0] != "sweep"]
    assert [one for one in found if not release.is_its_default(one.key, one.was, study)] == []


def test_an_old_run_is_picked_with_its_settings_or_its_own_study(old_run):
    with pytest.raises(InputError, match=r"run's: array\.losses was 0\.12 and is 0\.14\. Give"):
        agvopt.load(STUDY, pick=old_run)
    stored = json.loads((old_run / "summary.json").read_text())["placeholders"]
    for study in (
        agvopt.load(STUDY, set=AS_RUN, pick=old_run),
        agvopt.load(old_run / "study.toml", pick=old_run),
    ):
        assert_has_stored_figures(study.evaluate(), old_run)
        assert set(study.file.placeholders()) >= set(stored)


def test_a_finished_old_run_is_evaluated_again_once_and_not_searched_again(old_run, capsys):
    arguments = "run", STUDY, "--out", old_run, "--resume", *set_flags(AS_RUN)
    kept = ["orientation", "pitch_m", "elevation_m"]
    designs = read_csv(old_run / "evaluations.csv")[kept]
    assert command(capsys, *arguments).code == 0
    assert read_csv(old_run / "evaluations.csv")[kept].equals(designs)
    assert any("evaluated again" in text for text in agvopt.open_run(old_run).warnings)
    before = contents(old_run)
    assert command(capsys, *arguments).code == 0
    assert contents(old_run) == before


def test_an_old_run_keeps_a_default_that_has_changed(old_run, monkeypatch):
    add_revision(monkeypatch, defaults=AS_RUN)
    picked = agvopt.load(STUDY, pick=old_run).evaluate()
    assert_has_stored_figures(picked, old_run)
    assert any(
        "defaults of its own release" in text and "array.losses was 0.12" in text
        for text in picked.warnings
    )
    written = read_csv(old_run / "evaluations.csv")["energy_kwh_kwp"]
    for budget in (60, 80):
        longer = agvopt.load(STUDY, set={"search.evaluations": budget}).run(old_run, resume=True)
        assert len(longer.evaluations) > budget - 20
        assert longer.evaluations["energy_kwh_kwp"][: len(written)].equals(written)
    assert agvopt.load(old_run / "study.toml").spec.array.losses == 0.12
    stating = old_run.with_name("stating.toml")
    stating.write_text(f"include = [{json.dumps(str(STUDY))}]\narray.losses = 0.14")
    with pytest.raises(InputError, match=r"array\.losses was 0\.12 and is 0\.14"):
        agvopt.load(stating, pick=old_run)


def test_a_new_key_takes_its_former_value(old_run, monkeypatch):
    def forget(study):
        del study["array"]["losses"], study["farm"]["crops"][0]["max_yield"]

    edit_record(old_run, "study", forget)
    add_revision(
        monkeypatch, defaults=AS_RUN | {"farm.crops.*.max_yield": 1.1, "water.efficiency": 0.5}
    )
    with Store.open(old_run / "run.sqlite") as store:
        stored = read_inputs(store).study.spec
    for spec in (stored, agvopt.load(STUDY, pick=old_run).spec):
        assert (spec.array.losses, spec.farm.crops[0].max_yield, spec.water) == (0.12, 1.1, None)


def test_a_run_that_records_its_stated_keys_needs_no_former_values(tmp_path, monkeypatch):
    agvopt.load("greensboro", set=FEW | {"site.albedo": 0.3, "array.diffuse_factor": 0.9}).run(
        tmp_path
    )
    edit_record(tmp_path, "release", lambda record: record["sources"].pop("array.diffuse_factor"))
    with pytest.raises(InputError, match="diffuse_factor"):
        agvopt.load("greensboro", set={"site.albedo": 0.3}, pick=tmp_path)
    add_revision(monkeypatch)
    with pytest.raises(InputError, match=r"run's: site\.albedo was 0\.3 and is 0\.2\. Give"):
        agvopt.load("greensboro", pick=tmp_path)
    assert_has_stored_figures(
        agvopt.load("greensboro", set={"site.albedo": 0.3}, pick=tmp_path).evaluate(), tmp_path
    )
    with pytest.raises(InputError, match="inputs differ"):
        agvopt.load("khanewal-low-value", set={"site.albedo": 0.3}, pick=tmp_path)


def test_an_old_sweep_ends_on_its_own_defaults(tmp_path, monkeypatch):
    def stop_after_one(done, total):
        if done:
            raise KeyboardInterrupt

    swept = FEW | {"sweep": {"site.albedo": [0.2, 0.3]}}
    agvopt.load("greensboro", set=swept | {"array.diffuse_factor": 0.9}).run(
        tmp_path, 1, progress=stop_after_one
    )
    with Store.open(tmp_path / "combination-001" / "run.sqlite") as store:
        store.put({"release": None})
    add_revision(monkeypatch, defaults={"array.diffuse_factor": 0.9})
    for _ in range(2):
        assert agvopt.load("greensboro", set=swept).run(tmp_path, 1, resume=True).summary[
            "counts"
        ] == {"ok": 2}
    assert (
        agvopt.load("greensboro", pick=tmp_path / "combination-002").spec.array.diffuse_factor
        == 0.9
    )


def test_a_pick_says_when_the_models_have_changed_its_figures(old_run, capsys):
    with Store.open(old_run / "run.sqlite") as store:
        store.rewrite(
            store.columns,
            lambda table: table | {"energy_kwh_kwp": table["energy_kwh_kwp"] + 50},
            {},
        )
    flags = [STUDY, *set_flags(AS_RUN), "--pick", old_run, "--json"]
    today = command(capsys, "evaluate", *flags).json
    energy = today["metrics"]["energy_kwh_kwp"]
    assert f"energy_kwh_kwp was {energy + 50:.7g} and is {energy:.7g}" in today["warnings"][0]
    assert (
        command(capsys, "plan", *flags, "--out", old_run.with_name("plan")).json["warnings"][0]
        == today["warnings"][0]
    )


@pytest.mark.parametrize("is_refused", [True, False])
def test_an_old_run_keeps_its_reading_of_a_file_that_has_not_changed(
    is_refused, tmp_path, monkeypatch, capsys
):
    run, year, load_weather = (
        tmp_path / "run",
        write_year(tmp_path / "year.csv"),
        site_files.load_weather,
    )

    def read_otherwise(source, keys):
        if is_refused:
            raise InputError("a new refusal")
        weather = load_weather(source, keys)
        return replace(
            weather, years=(replace(weather.years[0], wind_m_s=weather.years[0].wind_m_s / 2),)
        )

    agvopt.load("greensboro", set=FEW, weather=year).run(run)
    add_revision(monkeypatch)
    monkeypatch.setattr(site_files, "load_weather", read_otherwise)
    picked = agvopt.load("greensboro", weather=year, pick=run).evaluate()
    assert_has_stored_figures(picked, run)
    assert "run stored are used" in picked.warnings[0]
    resume = ["run", "greensboro", "--weather", year, "--out", run, "--resume", *set_flags(FEW)]
    assert command(capsys, *resume).code == 0
    edited_s = (run / "run.sqlite").stat().st_mtime + 10
    os.utime(year, (edited_s, edited_s))
    assert command(capsys, *resume).code == 2
    with pytest.raises(InputError, match=r"a new refusal|holds other weather"):
        agvopt.load("greensboro", weather=year, pick=run)


def test_an_old_run_keeps_the_height_at_which_it_took_the_wind(tmp_path, monkeypatch):
    run, year, load_weather = (
        tmp_path / "run",
        write_year(tmp_path / "year.csv"),
        site_files.load_weather,
    )
    agvopt.load("greensboro", set=FEW, weather=year).run(run)
    add_revision(monkeypatch)
    monkeypatch.setattr(
        site_files, "load_weather", lambda *given: replace(load_weather(*given), wind_height_m=2.0)
    )
    picked = agvopt.load("greensboro", weather=year, pick=run)
    assert picked.site.weather.wind_height_m == 10
    assert_has_stored_figures(picked.evaluate(), run)

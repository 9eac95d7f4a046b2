"""What the commands and functions that write single files may replace."""

import os
import sqlite3
from contextlib import closing

import pytest

import agvopt
from agvopt.api import reproduce
from agvopt.papers.cases import Setup
from agvopt.study.cash_flow_file import find_cash_flow
from agvopt.writing.manifest import MANIFEST, Owner, owner_of
from tests.helpers import command
from tests.runs.support import small, write_prices, write_year
from tests.writing.support import (
    DESIGN,
    MINE,
    RUN,
    SCHEDULE,
    SMALL_MAP,
    files_of,
    hold_open,
    is_refusal,
)

# The command, and the function that does its long work. Each writes into the working folder.
COMMANDS = {
    "evaluate": (
        ["evaluate", *DESIGN, "--out", ".", "--series", "s.csv"],
        "agvopt.api.study.evaluate_one",
    ),
    "daily": (
        ["evaluate", *DESIGN, "--series", "s.csv", "--daily"],
        "agvopt.api.study.evaluate_one",
    ),
    "schedule": (
        [*SCHEDULE, "--out", "s.csv", "--kind", "reactive", "--front", 2],
        "agvopt.api.scheduling.Planner",
    ),
    "map": (["map", *DESIGN, *SMALL_MAP, "--out", "."], "agvopt.api.light_map.map_field"),
    "finance": (["finance", "poonia-rainfed", "--out", "s.csv"], None),
    "ranking": (["finance", "poonia-rainfed", "poonia-irrigated", "--out", "s.csv"], None),
    "reproduce": (["reproduce", "poonia", "--out", "."], "agvopt.papers.poonia.rank"),
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def result():
    return small(search__evaluations=60).run(jobs=1)


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow) if name in ("schedule", "map") else name
        for name in COMMANDS
    ],
)
def test_only_force_replaces_a_users_file(name, tmp_path, capsys, monkeypatch):
    flags, work = COMMANDS[name]
    assert command(capsys, *flags).code == 0
    written = files_of(tmp_path)
    outputs = [file for file in written if file != MANIFEST]
    assert {owner_of(tmp_path / file) for file in outputs} == {Owner.OUTPUT}
    (tmp_path / min(outputs, key=lambda file: file == "report.html")).write_bytes(b"")
    assert command(capsys, *flags).code == 0
    assert files_of(tmp_path) == written

    # that page steps aside
    own = [file for file in outputs if (name, file) != ("schedule", "report.html")]
    with monkeypatch.context() as patch:
        if work:
            patch.setattr(work, lambda *_: pytest.fail("the work began"))
        for file in own:
            (tmp_path / file).write_bytes(MINE)
            assert is_refusal(command(capsys, *flags), file, "--force")
            assert files_of(tmp_path) == written | {file: MINE}
            (tmp_path / file).write_bytes(written[file])
    for file in own:
        (tmp_path / file).write_bytes(MINE)
    assert command(capsys, *flags, "--force").code == 0
    assert files_of(tmp_path) == written


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in reproduce.PAPERS if name != "poonia"])
def test_every_file_of_a_paper_is_checked_before_the_work(name):
    found = reproduce.PAPERS[name](Setup())
    files = [
        *(f"{stem}.csv" for stem in ("checks", *found.tables)),
        *(f"{stem}.png" for stem in found.pictures),
    ]
    assert sorted(files) == sorted(reproduce.FILES[name].split())


@pytest.mark.parametrize("spelling", ["p.csv", "sub/../p.csv", "soft.csv", "hard.csv"])
def test_a_price_file_is_never_replaced_under_any_name(spelling, tmp_path, capsys):
    write_prices(tmp_path / "p.csv"), (tmp_path / "sub").mkdir()
    os.symlink("p.csv", "soft.csv"), os.link("p.csv", "hard.csv")  # noqa: PTH211
    before = files_of(tmp_path)
    refused = command(
        capsys, *SCHEDULE, "--set", "economics.prices=p.csv", "--out", spelling, "--force"
    )
    assert is_refusal(refused, "an input")
    assert files_of(tmp_path) == before


@pytest.mark.slow
def test_no_kind_of_input_is_replaced(tmp_path, capsys):
    write_year(tmp_path / "w.csv"), write_prices(tmp_path / "p.csv")
    (tmp_path / "crops.csv").write_text(
        "name,months,profit_per_ha,sensitivity\nkale,Mar-Oct,4000,0.4\n"
    )
    (tmp_path / "base.toml").write_text(
        'include = ["greensboro-tracker"]\nfarm.crops = "crops.csv"\n'
    )
    (tmp_path / "a.toml").write_text(
        'include = ["base"]\nsite.weather = "w*.csv"\neconomics.prices = "p.csv"\n'
    )
    (tmp_path / "plugin.py").write_text("import agvopt\n")
    (tmp_path / "plant.toml").write_bytes(find_cash_flow("poonia-rainfed").read_bytes())
    assert command(capsys, *SCHEDULE, "--out", "s.csv").code == 0
    result, before = (
        agvopt.load("a.toml", set={"search.evaluations": 30}).run(jobs=1),
        files_of(tmp_path),
    )
    for file in ("a.toml", "base.toml", "crops.csv", "w.csv", "p.csv", "plugin.py", "s.csv"):
        flags = [
            "evaluate",
            "a",
            "--plugin",
            "plugin.py",
            "--schedule",
            "s.csv",
            "--series",
            file,
            "--force",
        ]
        assert is_refusal(command(capsys, *flags), file, "an input")
    assert is_refusal(command(capsys, "new", "base.toml", "--from", "a", "--force"), "an input")
    assert is_refusal(
        command(capsys, "finance", "plant", "--out", "plant.toml", "--force"), "an input"
    )
    for write in (result.write_report, result.cross_section().save, result.to_optuna):
        with pytest.raises(agvopt.InputError, match="an input"):
            write("p.csv", force=True)
    assert files_of(tmp_path) == before


@pytest.mark.slow
def test_a_schedule_leaves_a_users_page_and_its_stand_in(tmp_path, capsys):
    for file in ("report.html", "s-report.html"):
        (tmp_path / file).write_bytes(MINE)
    assert is_refusal(command(capsys, *SCHEDULE, "--out", "s.csv"), "s-report.html", "--force")
    for flags in (["--force"], []):
        assert command(capsys, *SCHEDULE, "--out", "s.csv", *flags).code == 0
    assert (
        (tmp_path / "report.html").read_bytes() == MINE != (tmp_path / "s-report.html").read_bytes()
    )


def test_two_outputs_cannot_share_a_name(capsys):
    assert is_refusal(
        command(capsys, "evaluate", *DESIGN, "--out", "a", "--series", "a/report.html"), "two of"
    )


def test_a_map_deletes_only_its_own_old_pictures(tmp_path, capsys):
    flags = COMMANDS["map"][0]
    assert command(capsys, *flags).code == 0
    (tmp_path / "light_1_kale.png").write_bytes(MINE)
    assert command(capsys, *flags, "--set", "farm.crops.0.name=leek", "--force").code == 0
    assert {file: content for file, content in files_of(tmp_path).items() if "kale" in file} == {
        "light_1_kale.png": MINE
    }


@pytest.mark.parametrize(
    "held", [pytest.param("map.csv", marks=pytest.mark.slow), "yield_1_kale.png"]
)
def test_a_file_that_is_open_leaves_the_earlier_map_whole(held, tmp_path, capsys, monkeypatch):
    flags = [*COMMANDS["map"][0][:-1], tmp_path]
    assert command(capsys, *flags).code == 0
    before = files_of(tmp_path)
    hold_open(monkeypatch, tmp_path / held, from_the_start=False)
    refused = command(capsys, *flags, "--set", "farm.crops.0.name=leek")
    assert (
        is_refusal(refused, held, "open in another program")
        and "Free some space" not in refused.err
    )
    assert files_of(tmp_path) == before


def test_new_replaces_a_study_only_by_force(tmp_path, capsys):
    (tmp_path / "a.toml").touch()
    assert command(capsys, "new", "a.toml").code == 0
    assert is_refusal(
        command(capsys, "new", "a.toml", "--from", "jodhpur"), "exists already", "--force"
    )
    assert is_refusal(command(capsys, "finance", "poonia-rainfed", "--out", "a.toml"), "--force")
    assert command(capsys, "new", "a.toml", "--from", "jodhpur", "--force").code == 0
    assert agvopt.load("a.toml").spec.site == agvopt.load("jodhpur").spec.site


def test_report_and_other_commands_spare_a_run(tmp_path, capsys, plain_pages):
    assert command(capsys, *RUN, "--out", ".").code == 0
    before = files_of(tmp_path)
    for file in ("front.csv", "run.sqlite", "study.toml", "summary.json"):
        assert is_refusal(
            command(capsys, "finance", "poonia-rainfed", "--out", file), "part of a run"
        )
    (tmp_path / "report.html").write_bytes(MINE)
    assert is_refusal(command(capsys, "report", "."), "report.html", "--force")
    assert command(capsys, "report", ".", "--force").code == 0
    assert files_of(tmp_path) == before


def test_pages_and_drawings_from_python(result, tmp_path):
    for write, path in (
        (result.write_report, tmp_path / "a.html"),
        (result.cross_section().save, tmp_path / "a.svg"),
    ):
        path.write_bytes(MINE)
        with pytest.raises(agvopt.InputError, match="`force`"):
            write(path)
        assert path.read_bytes() == MINE
        write(path, force=True), write(path)
        assert b"<svg" in path.read_bytes()


@pytest.mark.parametrize("storage", ["mine.log", "mine.db", "sqlite:///mine.db"])
def test_an_export_takes_another_files_place_only_by_force(storage, result, tmp_path):
    with closing(sqlite3.connect(storage.rpartition("/")[2])) as database:
        database.execute("CREATE TABLE harvests (kg)")
    before = files_of(tmp_path)
    with pytest.raises(agvopt.InputError, match="force"):
        result.to_optuna(storage, front_only=True)
    assert files_of(tmp_path) == before
    assert len(result.to_optuna(storage, front_only=True, force=True).trials) == len(result.front)
    with pytest.raises(agvopt.InputError, match="holds a study named"):
        result.to_optuna(storage, force=True)
    assert files_of(tmp_path).keys() == before.keys()


@pytest.mark.skipif(os.name != "posix", reason="Windows has no named pipe in a folder")
def test_force_replaces_no_folder_or_pipe(tmp_path, capsys):
    os.mkfifo("pipe"), (tmp_path / "tables").mkdir()
    for name, words in (("pipe", "device or pipe"), ("tables", "is a folder")):
        assert is_refusal(
            command(capsys, "finance", "poonia-rainfed", "--out", name, "--force"), words
        )
    assert (tmp_path / "pipe").is_fifo()

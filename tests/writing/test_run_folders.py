"""What a run or a sweep may replace, and when."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import agvopt
from agvopt.runs.sweep import running as sweeps
from agvopt.writing.manifest import MANIFEST
from tests.helpers import command
from tests.runs.support import small
from tests.writing.support import MINE, RUN, SWEEP, files_of, hold_open, is_refusal

FIRST_RELEASE = Path(__file__).parents[1] / "runs" / "format-1" / "run"
OTHER = ["--set", "site.albedo=0.3"]

pytestmark = pytest.mark.usefixtures("plain_pages")
either = pytest.mark.parametrize("flags", [RUN, SWEEP], ids=["run", "sweep"])


class NearbyCluster:
    """Tasks for a worker that shares no disk with us, run in this process."""

    def answers(self, tasks):
        return ((at, task()) for at, task in tasks)


def study_of(folder, name="study.toml"):
    return tomllib.loads((folder / name).read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def finished_folders():
    return {}


@pytest.fixture
def finished(finished_folders, tmp_path_factory, tmp_path, capsys):
    """A function that fills the test's folder as a command would, from one copy for all tests."""

    def fill(flags):
        key = tuple(flags)
        if key not in finished_folders:
            folder = tmp_path_factory.mktemp("finished")
            assert command(capsys, *flags, "--out", folder).code == 0
            finished_folders[key] = folder
        shutil.copytree(finished_folders[key], tmp_path, dirs_exist_ok=True)

    return fill


def frame_study(**settings):
    light = small().site.weather.years[0].ghi_w_m2
    frame = pd.DataFrame(
        {"ghi": light}, pd.date_range("2021-01-01", periods=8760, freq="h", tz="Etc/GMT+5")
    )
    keys = {"site.latitude_deg": 36.1, "site.longitude_deg": -79.95, "search.evaluations": 40}
    return agvopt.load("greensboro", set=keys | settings, weather=frame)


@pytest.mark.parametrize("text", ["", 'sweep."search.seed" = [1, 2]'])
@pytest.mark.parametrize("flag", ["--quiet", "--force", "--resume"])
def test_a_users_study_is_never_replaced_by_its_own_run(text, flag, tmp_path, capsys):
    (tmp_path / "study.toml").write_text(f'include = ["greensboro"]\n{text}')
    before = files_of(tmp_path)
    assert is_refusal(
        command(capsys, "run", tmp_path / "study.toml", "--out", tmp_path, flag), "an input"
    )
    assert files_of(tmp_path) == before


@pytest.mark.parametrize(
    ("flags", "file"),
    [
        *(
            (RUN, file)
            for file in ("study.toml", "front.csv", "summary.json", "report.html", "run.sqlite")
        ),
        *((SWEEP, file) for file in ("sweep.csv", "combination-002/evaluations.csv")),
    ],
)
def test_a_users_file_of_one_of_our_names_needs_force(flags, file, tmp_path, capsys):
    (tmp_path / file).parent.mkdir(exist_ok=True), (tmp_path / file).write_bytes(MINE)
    assert is_refusal(command(capsys, *flags, "--out", tmp_path), Path(file).name, "--force")
    assert is_refusal(command(capsys, *flags, "--out", tmp_path, "--resume"), Path(file).name)
    assert files_of(tmp_path) == {file: MINE}
    assert command(capsys, *flags, "--out", tmp_path, "--force").code == 0
    assert MINE not in files_of(tmp_path).values()
    assert agvopt.open_run(tmp_path).status == "ok"


def test_a_changed_number_or_a_lost_manifest_keeps_a_file_from_a_resumed_run(
    finished, tmp_path, capsys
):
    finished(RUN)
    longer = [*RUN, "--out", tmp_path, "--set", "search.evaluations=70"]
    front = (tmp_path / "front.csv").read_bytes()
    (tmp_path / "front.csv").write_bytes(front.replace(b"7", b"8"))
    assert is_refusal(command(capsys, *longer, "--resume"), "front.csv", "Move or rename")
    (tmp_path / "front.csv").write_bytes(front)
    (tmp_path / MANIFEST).unlink()
    assert is_refusal(command(capsys, *longer), "holds another run")
    assert is_refusal(command(capsys, *longer, "--resume"), "front.csv", "Move or rename")
    assert command(capsys, *RUN, "--out", tmp_path, "--resume").code == 0  # it has nothing to write


def test_empty_files_are_in_nobodys_way(tmp_path, capsys):
    for name in ("study.toml", "front.csv", "run.sqlite"):
        (tmp_path / name).touch()
    assert command(capsys, *RUN, "--out", tmp_path).code == 0
    assert all(files_of(tmp_path).values())


def test_force_deletes_what_we_wrote_and_nothing_else(finished, tmp_path, capsys):
    finished(SWEEP)
    (tmp_path / "combination-009").mkdir()
    for file in (
        "sweep.csv",
        "weather.csv",
        "combination-001/front.csv",
        "combination-009/report.html",
    ):
        (tmp_path / file).write_bytes(MINE)
    edited = tmp_path / "combination-001" / "study.toml"
    edited.write_bytes(edited.read_bytes().replace(b"albedo = 0.2", b"albedo = 0.3"))
    mine = {
        file: content
        for file, content in files_of(tmp_path).items()
        if content in (MINE, edited.read_bytes())
    }
    assert command(capsys, *RUN, "--out", tmp_path, "--force").code == 0
    after = files_of(tmp_path)
    assert after.items() >= mine.items()
    assert after.keys() - mine.keys() == {
        *(
            "study.toml",
            "front.csv",
            "evaluations.csv",
            "summary.json",
            "report.html",
            "run.sqlite",
        ),
        MANIFEST,
        f"combination-001/{MANIFEST}",
    }
    assert sorted(path.name for path in tmp_path.iterdir() if path.is_dir()) == [
        "combination-001",
        "combination-009",
    ]


def test_a_linked_combination_keeps_the_run_that_it_leads_to(tmp_path, capsys):
    shutil.copytree(FIRST_RELEASE, tmp_path / "archive"), (tmp_path / "out").mkdir()
    (tmp_path / "out" / "combination-001").symlink_to(tmp_path / "archive")
    assert command(capsys, *SWEEP, "--out", tmp_path / "out", "--force").code == 0
    assert files_of(tmp_path / "archive") == files_of(FIRST_RELEASE)
    assert agvopt.open_run(tmp_path / "out")[0].summary["evaluations"] == 60


def test_a_folder_of_the_first_release_is_ours(tmp_path, capsys):
    out = shutil.copytree(FIRST_RELEASE, tmp_path / "out")
    assert is_refusal(command(capsys, *RUN, "--out", out), "holds another run")
    assert command(capsys, *SWEEP, "--out", out, "--force").code == 0
    assert not {"front.csv", "evaluations.csv", "run.sqlite"} & files_of(out).keys()


@pytest.mark.slow_after_first
@either
def test_resume_renews_our_study_and_keeps_an_edited_one(flags, finished, tmp_path, capsys):
    finished(flags)
    for evaluations, edit in ((70, False), (80, True)):
        before = (
            (tmp_path / "study.toml")
            .read_bytes()
            .replace(b"albedo = 0.2", b"albedo = 0.4" if edit else b"albedo = 0.2")
        )
        (tmp_path / "study.toml").write_bytes(before)
        more = ["--set", f"search.evaluations={evaluations}"]
        assert command(capsys, *flags, *more, "--out", tmp_path, "--resume").code == 0
        assert (
            ((tmp_path / "study.toml").read_bytes() == before)
            == edit
            == any(tmp_path.rglob("resolved-study.toml"))
        )
        assert (
            study_of(tmp_path, "resolved-study.toml" if edit else "study.toml")["search"][
                "evaluations"
            ]
            == evaluations
        )


@pytest.mark.slow_after_first
@pytest.mark.parametrize("sweep", [{}, {"sweep.search.seed": [1, 2]}], ids=["run", "sweep"])
def test_a_folder_runs_from_its_own_study_and_weather(sweep, tmp_path, capsys):
    out = tmp_path / "a [1]"
    out.mkdir(), (out / "weather.csv").write_bytes(MINE)
    with pytest.raises(agvopt.InputError, match=r"weather\.csv.*force"):
        frame_study(**sweep).run(out, jobs=1)
    frame_study(**sweep).run(out, jobs=1, force=True)
    assert study_of(out)["site"]["weather"] == str(out / "weather.csv")
    assert frame_study(**sweep).run(out, jobs=1, resume=True).status == "ok"

    study = out / "study.toml"
    flags = ["run", study, "--out", out, "--jobs", 1, "--json"]
    assert command(capsys, *flags, "--resume").code == 0
    study.write_bytes(
        b"# longer\n" + study.read_bytes().replace(b"\nevaluations = 40", b"\nevaluations = 50")
    )
    inputs = {name: (out / name).read_bytes() for name in ("study.toml", "weather.csv")}
    assert command(capsys, *flags, "--resume").json["evaluations"] == 50 * (2 if sweep else 1)
    assert not (out / "resolved-study.toml").exists()
    assert command(capsys, *flags, "--force", *OTHER).code == 0
    assert study_of(out, "resolved-study.toml")["site"]["albedo"] == 0.3
    assert files_of(out).items() >= inputs.items()


def test_a_forced_sweep_whose_every_combination_fails_changes_nothing(finished, tmp_path, capsys):
    finished(SWEEP)
    before = files_of(tmp_path)
    agvopt.metric("posts")(lambda m: 1 / m["pich_m"])
    assert is_refusal(
        command(capsys, *SWEEP, "--out", tmp_path, "--force"),
        "every combination",
        "pich_m",
        "keeps all",
    )
    assert files_of(tmp_path) == before


@either
def test_ctrl_c_before_any_result_changes_nothing(flags, finished, tmp_path, capsys):
    def ctrl_c(m):
        if len(m["pitch_m"]):
            raise KeyboardInterrupt
        return 1

    finished(flags)
    before = files_of(tmp_path)
    agvopt.metric("stop")(ctrl_c)
    stopped = command(capsys, *flags, "--out", tmp_path, "--force")
    assert (stopped.code, "keeps all that it held" in stopped.err, "Written to" in stopped.out) == (
        130,
        True,
        False,
    )
    assert files_of(tmp_path) == before


@pytest.mark.slow_after_first
@pytest.mark.parametrize("swept", [{}, {"sweep__search__seed": [1, 2, 3]}])
def test_ctrl_c_during_force_keeps_the_finished_run_until_the_new_one_is_resumed(swept, tmp_path):
    def ctrl_c(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    small(search__evaluations=40).run(tmp_path)
    before, study = files_of(tmp_path), small(search__evaluations=150, site__albedo=0.3, **swept)
    stopped = study.run(tmp_path, jobs=1, force=True, progress=ctrl_c)
    assert stopped.status == "interrupted"
    assert any("keeps all that it held. Give `resume`" in text for text in stopped.warnings)
    assert files_of(tmp_path).items() > before.items()
    assert study.run(tmp_path, jobs=1, resume=True).folder == tmp_path
    assert agvopt.open_run(tmp_path).summary == study.run(jobs=1).summary
    assert not (tmp_path / ".agvopt-new").exists()


def test_a_forced_run_that_fails_late_leaves_the_earlier_one_and_is_resumed(tmp_path):
    def fail_late(done, total):
        if done > 60:
            raise MemoryError

    small(search__evaluations=40).run(tmp_path)
    before, study = files_of(tmp_path), small(search__evaluations=150, site__albedo=0.3)
    with pytest.raises(MemoryError):
        study.run(tmp_path, force=True, progress=fail_late)
    assert files_of(tmp_path).items() > before.items()
    resumed = study.run(tmp_path, resume=True)
    assert (resumed.folder, files_of(tmp_path).keys()) == (tmp_path, before.keys())
    assert agvopt.open_run(tmp_path).evaluations.equals(study.run().evaluations)


@pytest.mark.parametrize(
    ("flags", "held"), [(RUN, "evaluations.csv"), (SWEEP, "combination-002/front.csv")]
)
def test_a_file_that_is_open_leaves_the_earlier_run_whole(
    flags, held, finished, tmp_path, capsys, monkeypatch
):
    finished(flags)
    flags = [*flags, "--out", tmp_path]
    before = files_of(tmp_path)
    for from_the_start in (True, False):
        with monkeypatch.context() as patch:
            hold_open(patch, tmp_path / held, from_the_start)
            assert is_refusal(
                command(capsys, *flags, *OTHER, "--force"),
                Path(held).name,
                "open in another program",
            )
        assert files_of(tmp_path).items() >= before.items()
        assert (files_of(tmp_path) == before) == from_the_start  # else the new run waits beside it
    monkeypatch.setattr(
        "agvopt.search.stages.search", lambda *_: pytest.fail("it was searched again")
    )
    assert command(capsys, *flags, *OTHER, "--resume").code == 0
    assert (study_of(tmp_path)["site"]["albedo"], files_of(tmp_path).keys()) == (0.3, before.keys())


def test_a_clusters_files_come_whole_and_spare_the_users(tmp_path, monkeypatch):
    def run(evaluations, **options):
        study = small(search__evaluations=evaluations, sweep={"search.seed": [1]})
        options = {"force": False, "resume": False, "progress": None} | options
        return sweeps.run_sweep(study.file, (), tmp_path, 1, NearbyCluster(), **options)

    run(40), run(50, force=True)
    folder = tmp_path / "combination-001"
    (folder / "study.toml").write_bytes(b"# mine\n" + (folder / "study.toml").read_bytes())
    before = files_of(folder)
    with monkeypatch.context() as patch:
        hold_open(patch, folder / "evaluations.csv", from_the_start=False)
        with pytest.raises(agvopt.InputError, match="open in another program"):
            run(60, resume=True)
    assert files_of(folder) == before
    assert run(60, resume=True).summary()["evaluations"] == 60
    assert (folder / "study.toml").read_bytes() == before["study.toml"]

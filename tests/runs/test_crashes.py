"""Runs that are killed, interrupted or out of disk, in real processes."""

import json
import random

import pandas as pd
import pytest

import agvopt
from tests.helpers import VARIABLES, command
from tests.runs.support import Command, Watcher, read_csv, run_flags


def kill_at_random(tmp_path, watcher, flags, seed, most):
    """Kill three runs in turn. Returns what was stored after each."""
    moments, stored = random.Random(seed), []
    for _ in range(3):
        target = watcher.evaluated + moments.randint(most // 2, most)
        watcher.hold_after(most)
        with Command(tmp_path, *flags, "--resume") as running:
            running.wait_until(lambda: watcher.evaluated >= target)  # noqa: B023
            running.process.join(moments.uniform(0, 0.004))
        stored.append(agvopt.open_run(tmp_path / "killed").evaluations)
    watcher.release()
    return stored


@pytest.mark.parametrize(
    ("algorithm", "evaluations"),
    [("nsga2", 1500), pytest.param("grid", 60_000, marks=pytest.mark.slow)],
)
def test_killed_runs_end_as_an_undisturbed_one(tmp_path, capsys, algorithm, evaluations):
    watcher, settings = (
        Watcher(tmp_path),
        {"search.algorithm": algorithm, "search.evaluations": evaluations},
    )
    flags = [*run_flags(tmp_path / "killed", settings), *watcher.flags]
    stored = kill_at_random(tmp_path, watcher, flags, seed=evaluations, most=evaluations // 4)
    assert 0 < len(stored[0]) < len(stored[1]) < len(stored[2]) < evaluations

    before = watcher.evaluated
    assert command(capsys, *flags, "--resume").code == 0
    # a few designs check the plugin
    assert watcher.evaluated - before < evaluations - len(stored[2]) + 30
    assert command(capsys, *run_flags(tmp_path / "calm", settings), *watcher.flags).code == 0
    for name in ("front.csv", "evaluations.csv", "summary.json"):
        assert (tmp_path / "killed" / name).read_bytes() == (
            tmp_path / "calm" / name
        ).read_bytes(), name


@pytest.mark.parametrize(("algorithm", "evaluations"), [("optuna-nsga2", 600), ("optuna-tpe", 240)])
@pytest.mark.slow
def test_killed_optuna_runs_lose_nothing_and_repeat_nothing(
    tmp_path, capsys, algorithm, evaluations
):
    watcher, settings = (
        Watcher(tmp_path),
        {"search.algorithm": algorithm, "search.evaluations": evaluations},
    )
    flags = [*run_flags(tmp_path / "killed", settings), *watcher.flags]
    stored = kill_at_random(tmp_path, watcher, flags, seed=1, most=evaluations // 4)
    assert command(capsys, *flags, "--resume").code == 0

    final = agvopt.open_run(tmp_path / "killed").evaluations
    assert len(final) == evaluations
    assert not final.duplicated(VARIABLES).any()
    for earlier in stored:
        assert 0 < len(earlier) < evaluations
        pd.testing.assert_frame_equal(final[: len(earlier)], earlier, check_exact=True)


@pytest.mark.slow
def test_ctrl_c_exits_130_with_the_front_so_far(tmp_path, capsys):
    watcher, out = Watcher(tmp_path), tmp_path / "run"
    watcher.hold_after(300)
    with Command(tmp_path, *run_flags(out), *watcher.flags, "--json") as running:
        running.wait_until(watcher.waiting)

        second = command(capsys, *run_flags(out), "--force")
        assert (second.code, "another run is writing it now" in second.err) == (2, True)
        assert agvopt.open_run(out).status == "interrupted"

        running.ctrl_c()
        assert running.code == 130
    summary, front = json.loads(running.out), read_csv(out / "front.csv")
    assert "Traceback" not in running.err
    assert summary == json.loads((out / "summary.json").read_text())
    assert (summary["status"], summary["front_size"]) == ("interrupted", len(front))
    assert len(front) > 0
    assert 100 < summary["evaluations"] == len(read_csv(out / "evaluations.csv")) < 300

    watcher.release()
    assert command(capsys, *run_flags(out), *watcher.flags, "--resume").code == 0
    assert command(capsys, *run_flags(tmp_path / "calm"), *watcher.flags, "--jobs", 2).code == 0
    assert (out / "front.csv").read_bytes() == (tmp_path / "calm" / "front.csv").read_bytes()
    assert not read_csv(out / "evaluations.csv").duplicated(VARIABLES).any()


@pytest.mark.slow
def test_a_full_disk_is_one_message_and_resumes(tmp_path, capsys):
    settings = {"search.evaluations": 3000}
    assert command(capsys, *run_flags(tmp_path / "calm", settings)).code == 0
    out, csv_bytes = tmp_path / "full", (tmp_path / "calm" / "evaluations.csv").stat().st_size
    for limit_bytes in (4096, 900_000):  # before the store holds anything, and in mid-search
        with Command(
            tmp_path, *run_flags(out, settings), "--resume", file_limit_bytes=limit_bytes
        ) as running:
            assert running.code == 2
        assert running.err.count("\n") == 1
        assert "run.sqlite: cannot be written" in running.err
        assert "--resume" in running.err
    assert 0 < agvopt.open_run(out).summary["evaluations"] < 3000
    assert command(capsys, *run_flags(out, settings), "--resume").code == 0

    (out / "report.html").unlink()
    with Command(
        tmp_path, *run_flags(out, settings), "--resume", file_limit_bytes=csv_bytes - 1
    ) as running:
        assert running.code == 2
    assert "evaluations.csv: cannot be written" in running.err
    assert not list(out.glob("*.partial"))
    for name in ("front.csv", "evaluations.csv"):  # the older file is whole
        assert (out / name).read_bytes() == (tmp_path / "calm" / name).read_bytes()

"""`--jobs`: threads for a large batch, and processes for a sweep."""

import json
import os
import signal
import threading

import joblib
import numpy as np
import pandas as pd
import psutil
import pytest

import agvopt
from agvopt.parallel.local import worker_count
from tests.helpers import command
from tests.runs.support import (
    Command,
    Watcher,
    read_csv,
    results,
    run_flags,
    small,
    wait_until,
    write_inputs,
)

SEEDS = {"sweep.search.seed": [1, 2, 3, 4], "search.evaluations": 300}


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_two_jobs_give_the_same_sweep_as_one(tmp_path, capsys, monkeypatch):
    flags, watcher = write_inputs(tmp_path, monkeypatch), Watcher(tmp_path)
    two = command(capsys, *flags, *watcher.flags, "--out", tmp_path / "two", "--jobs", 2, "--json")
    assert watcher.processes()
    assert os.getpid() not in watcher.processes()
    one = command(capsys, *flags, *watcher.flags, "--out", tmp_path / "one", "--jobs", 1, "--json")
    assert two.json["counts"] == {"ok": 2, "failed": 1}
    assert (two.code, two.json) == (0, one.json)
    assert results(tmp_path / "two") == results(tmp_path / "one")


def test_a_metric_that_cannot_travel_is_refused_and_runs_on_one_job(tmp_path):
    lock = threading.Lock()
    agvopt.metric("locked")(lambda m: lock.locked())
    study = small(sweep={"search.seed": [1, 2]}, search__evaluations=50)
    with pytest.raises(agvopt.InputError, match=r"'locked': cannot be sent to a worker.*`jobs` 1"):
        study.run(tmp_path, jobs=2)
    assert study.run(tmp_path, jobs=1).status == "ok"


def test_threads_change_no_digit_of_a_large_batch():
    random, count, threads = np.random.default_rng(5), 9000, set()
    agvopt.metric("one")(lambda m: threads.add(threading.get_ident()) or 1)
    ranges = {"pitch_m": (4, 14), "tilt_deg": (5, 45), "elevation_m": (0.5, 5), "st_hours": (0, 16)}
    designs = pd.DataFrame({name: random.uniform(*ends, count) for name, ends in ranges.items()})
    designs["orientation"] = random.choice(["tilted", "vertical", "tracker"], count)
    # its bins are built when first needed
    designs["azimuth_offset_deg"] = random.uniform(-4, 4, count)
    two = small().evaluate_many(designs, jobs=2)
    assert threads
    assert threading.get_ident() not in threads
    pd.testing.assert_frame_equal(two, small().evaluate_many(designs, jobs=1), check_exact=True)
    pd.testing.assert_frame_equal(two[::97], small().evaluate_many(designs[::97]), rtol=1e-5)


def test_a_large_grid_is_the_same_on_two_jobs():
    study = small(search__algorithm="grid", search__evaluations=15_000)
    assert study.run(jobs=2).evaluations.equals(study.run(jobs=1).evaluations)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_the_default_is_the_cores_that_the_process_may_use():
    cores = os.sched_getaffinity(0)
    assert worker_count(None, 1000) == joblib.cpu_count() <= len(cores)
    os.sched_setaffinity(0, {min(cores)})
    try:
        assert worker_count(None, 1000) == 1
    finally:
        os.sched_setaffinity(0, cores)


@pytest.mark.slow
def test_a_combination_that_kills_its_worker_is_the_only_one_to_fail(tmp_path):
    parent = os.getpid()

    def deadly(m):
        if os.getpid() != parent and (m["module_land_cost_ratio"] > 25).any():
            os.kill(os.getpid(), signal.SIGKILL)
        return 1

    agvopt.metric("deadly")(deadly)
    sweep = {"economics.module_land_cost_ratio": [10, 30, 20]}
    table = small(sweep=sweep, search__evaluations=60).run(tmp_path, jobs=2).table
    assert table["status"].tolist() == ["ok", "failed", "ok"]
    assert "worker process died" in table["reason"][1]


@pytest.mark.slow
def test_a_sweep_outlives_ctrl_c_and_kill_9_and_leaves_no_worker_behind(tmp_path, capsys):
    watcher, out = Watcher(tmp_path), tmp_path / "out"
    flags = [*run_flags(out, SEEDS), *watcher.flags, "--jobs", 2, "--resume", "--json"]
    watcher.hold_after(220)
    with Command(tmp_path, *flags) as running:
        running.wait_until(lambda: len(watcher.waiting()) == 2)
        running.ctrl_c(watcher.waiting())
        assert running.code == 130
    assert "Traceback" not in running.err
    stopped = [
        one for one in json.loads(running.out)["combinations"] if one["status"] == "interrupted"
    ]
    furthest = max(stopped, key=lambda one: one["evaluations"])
    assert len(read_csv(out / furthest["folder"] / "front.csv")) == furthest["front_size"] > 0

    watcher.hold_after(600)
    with Command(tmp_path, *flags) as running:
        running.wait_until(watcher.waiting)
    wait_until(lambda: all(map(has_ended, watcher.processes())), "the workers to end")
    watcher.release()

    assert command(capsys, *flags).code == 0
    assert (
        command(capsys, *run_flags(tmp_path / "calm", SEEDS), *watcher.flags, "--jobs", 1).code == 0
    )
    assert results(out) == results(tmp_path / "calm")

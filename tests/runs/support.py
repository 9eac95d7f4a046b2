"""Small studies, and the command line in processes that can be killed."""

import multiprocessing
import os
import resource
import signal
import socket
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd

import agvopt
from agvopt.cli import main
from agvopt.inputs.weather import write_weather
from agvopt.parallel import dask as cluster
from tests.helpers import set_flags

SMALL = {"search.evaluations": 600, "search.population": 30}
PATIENCE_S = 180

# A metric that logs its designs. Once the log has as many as the file "gate" says, it waits to be
# killed.
_WATCHER = """
import os, pathlib, time
import agvopt

FOLDER = pathlib.Path({folder!r})


@agvopt.metric("rows_per_100_m")
def rows_per_100_m(m):
    with (FOLDER / "log").open("a") as log:
        log.write("".join(f"{{os.getpid()}}\\n" for _ in m["pitch_m"]))
    while (FOLDER / "log").read_text().count("\\n") >= float((FOLDER / "gate").read_text()):
        (FOLDER / f"waiting-{{os.getpid()}}").touch()
        time.sleep(0.02)
    return 100 / m["pitch_m"]
"""
_POSTS = """
import agvopt, own_posts


@agvopt.metric("posts_per_ha")
def posts_per_ha(m):
    print("counting")
    return own_posts.per_ha(m["pitch_m"])
"""
_SITES = """
include = ["greensboro"]
farm.crops = "crops.csv"
economics.prices = "prices.csv"
constraints.posts_per_ha = {max = 250}
search = {evaluations = 200, population = 30}
sweep."site.weather" = ["a.csv", ["a.csv", "b.csv"], "absent.csv"]
"""


def small(**more):
    return agvopt.load(
        "greensboro", set=SMALL | {key.replace("__", "."): value for key, value in more.items()}
    )


def run_flags(out, settings=None):
    return ["run", "greensboro", "--out", out, *set_flags(SMALL | (settings or {}))]


def read_csv(path):
    """With every digit, which not every pandas keeps when it parses numbers itself."""
    table = pd.read_csv(path)
    texts = pd.read_csv(path, dtype=str)
    for name in table.select_dtypes(float):
        table[name] = [float(text) for text in texts[name]]
    return table


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def results(folder):
    """A sweep's tables and summaries."""
    return {
        name: content
        for name, content in contents(folder).items()
        if name.endswith((".csv", ".json"))
    }


def write_year(path, light=1.0, label="year"):
    """Greensboro's weather, with its light scaled."""
    weather = small().site.weather
    year = weather.years[0]
    year = replace(
        year, label=label, ghi_w_m2=light * year.ghi_w_m2, dhi_w_m2=light * year.dhi_w_m2
    )
    write_weather(replace(weather, years=(year,)), path)
    return path


def write_prices(path, noon_per_kwh=0.03):
    times = pd.date_range("2023-01-01", periods=8760, freq="h")
    prices = np.where(abs(times.hour - 12) < 3, noon_per_kwh, 0.09)
    pd.DataFrame({"time": times.strftime("%Y-%m-%dT%H:%M-05:00"), "price_per_kwh": prices}).to_csv(
        path, index=False
    )
    return path


def write_inputs(folder, monkeypatch):
    """The command for a sweep that reads every kind of file, with a plugin that prints and imports
    a module.
    """
    (
        write_year(folder / "a.csv"),
        write_year(folder / "b.csv", 0.9, "dull"),
        write_prices(folder / "prices.csv"),
    )
    (folder / "crops.csv").write_text(
        "name,months,profit_per_ha,sensitivity\nkale,Mar-Oct,4000,0.4\n"
    )
    (folder / "own_posts.py").write_text(
        "def per_ha(pitch_m):\n    return 10_000 / (pitch_m * 6)\n"
    )
    (folder / "plugin.py").write_text(_POSTS)
    (folder / "study.toml").write_text(_SITES)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.delitem(sys.modules, "own_posts", raising=False)
    return ["run", folder / "study.toml", "--plugin", folder / "plugin.py"]


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.001)
    return found


def reserved_port():
    """A loopback socket that is bound and does not listen, so nothing else can be behind its
    port.
    """
    held = socket.socket()
    held.bind(("127.0.0.1", 0))
    return held


class Watcher:
    """A plugin through which a test sees a run's progress, and holds it up."""

    def __init__(self, folder):
        self.folder = folder / "watcher"
        self.folder.mkdir()
        (self.folder / "log").touch()
        (self.folder / "plugin.py").write_text(_WATCHER.format(folder=str(self.folder)))
        self.flags = ["--plugin", self.folder / "plugin.py"]
        self.release()

    @property
    def evaluated(self):
        return (self.folder / "log").read_text().count("\n")

    def processes(self):
        return {int(line) for line in (self.folder / "log").read_text().split()}

    def waiting(self):
        return [int(path.name.partition("-")[2]) for path in self.folder.glob("waiting-*")]

    def hold_after(self, designs):
        for path in self.folder.glob("waiting-*"):
            path.unlink()
        self._set_gate(self.evaluated + designs)

    def release(self):
        self._set_gate("inf")

    def _set_gate(self, designs):
        """In one step, since a run may be reading it."""
        (self.folder / "next-gate").write_text(str(designs))
        (self.folder / "next-gate").replace(self.folder / "gate")


class Command:
    """The command line in a process of its own.

    It is forked from a server that has made the slow imports.
    """

    def __init__(self, folder, *arguments, file_limit_bytes=None):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([__name__, "agvopt.api.study", "agvopt.report.pages.run"])
        self._out, self._err = folder / "stdout", folder / "stderr"
        words = [str(argument) for argument in arguments]
        self.process = context.Process(
            target=_main, args=(words, self._out, self._err, file_limit_bytes)
        )

    def __enter__(self):
        self.process.start()
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.join()

    def wait_until(self, condition):
        wait_until(lambda: condition() or not self.process.is_alive(), "the command")
        assert self.process.is_alive(), self.err

    def ctrl_c(self, workers=()):
        """A terminal sends it to the command's workers too."""
        for pid in (*workers, self.process.pid):
            os.kill(pid, signal.SIGINT)

    @property
    def code(self):
        self.process.join(PATIENCE_S)
        return self.process.exitcode

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()


def _main(arguments, out, err, file_limit_bytes):
    # a test run in the background ignores it
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # a busy machine is slow to start Dask
    cluster.CONNECT_S, cluster.WORKERS_WAIT_S = 30, PATIENCE_S
    for path, stream in ((out, sys.stdout), (err, sys.stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), stream.fileno())
    if file_limit_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit_bytes, file_limit_bytes))
    try:
        main(arguments)
    finally:  # as the interpreter would on leaving; a forked process skips that
        if "joblib" in sys.modules:
            from joblib.externals.loky import process_executor

            process_executor._python_exit()

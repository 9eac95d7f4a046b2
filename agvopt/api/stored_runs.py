"""Run folders, read back. They need none of the files that they were made from."""

import os
from pathlib import Path
from typing import Any

from agvopt.api.results import Result, SweepResult
from agvopt.paths import user_path
from agvopt.runs.folder import REPORT, locked
from agvopt.runs.reopening import StoredRun, open_store
from agvopt.runs.sweep.results import holds_sweep, read_sweep
from agvopt.writing import Claim


def open_run(folder: str | os.PathLike[str]) -> Result | SweepResult:
    """The result that `Study.run` gave, from disk. A run that was killed gives its front so far."""
    path = user_path(folder)
    if holds_sweep(path):
        return SweepResult(read_sweep(path))
    with open_store(path) as store:
        return Result(StoredRun(store).run())


def write_report(folder: str | os.PathLike[str], *, force: bool = False) -> Path:
    """Write a run's `report.html` again, or a sweep's with those of its combinations, and return
    its path.
    """
    path = user_path(folder)
    if holds_sweep(path):
        with locked(path):
            sweep = read_sweep(path)
            runs = {
                path / one["folder"]: {key: one[key] for key in ("folder", "settings")}
                for one in sweep.outcomes
                if one["summary"]
            }
            claim = Claim(force=force)
            claim.check(*(one / REPORT for one in (path, *runs)))
            for run, combination in runs.items():
                _write_page(run, force, combination)
            claim.write({path / REPORT: sweep.page()})
    else:
        _write_page(path, force)
    return path / REPORT


def _write_page(folder: Path, force: bool, combination: dict[str, Any] | None = None) -> None:
    with open_store(folder) as store, locked(folder):
        run = StoredRun(store)
        claim = Claim(tuple(run.input_files()), force)
        claim.check(folder / REPORT)
        claim.write({folder / REPORT: run.page(combination)})

"""Run folders, read back. They need none of the files that they were made from."""

from pathlib import Path
from typing import Any

from agvopt.api.results import Result, SweepResult
from agvopt.paths import PathLike, user_path
from agvopt.runs.folder import REPORT, locked
from agvopt.runs.ownership import RunPolicy
from agvopt.runs.reopening import StoredRun, open_store
from agvopt.runs.sweep.results import holds_sweep, read_sweep


def open_run(folder: PathLike) -> Result | SweepResult:
    """The result that `Study.run` gave, read from its folder.

    Parameters
    ----------
    folder : str or path
        The folder of a run or a sweep, of this release or an earlier one.

    Returns
    -------
    Result or SweepResult
        A run that was killed, or is still going, gives its front so far.
    """
    path = user_path(folder)
    if holds_sweep(path):
        return SweepResult(read_sweep(path))
    with open_store(path) as store:
        return Result(StoredRun(store).run())


def write_report(folder: PathLike, *, force: bool = False) -> Path:
    """Write a run's `report.html` again, or a sweep's with those of its combinations.

    Parameters
    ----------
    folder : str or path
        The folder of a run or a sweep.
    force : bool
        Replace a page that has been edited.

    Returns
    -------
    Path
        The page.
    """
    path = user_path(folder)
    if holds_sweep(path):
        _write_sweep_pages(path, force)
    else:
        _write_page(path, force)
    return path / REPORT


def _write_sweep_pages(folder: Path, force: bool) -> None:
    with locked(folder):
        sweep = read_sweep(folder)
        combinations = {
            folder / outcome["folder"]: {key: outcome[key] for key in ("folder", "settings")}
            for outcome in sweep.outcomes
            if outcome["summary"]
        }
        policy = RunPolicy(force=force)
        policy.check(*(parent / REPORT for parent in (folder, *combinations)))
        for run_folder, combination in combinations.items():
            _write_page(run_folder, force, combination)
        policy.write({folder / REPORT: sweep.page()})


def _write_page(folder: Path, force: bool, combination: dict[str, Any] | None = None) -> None:
    with open_store(folder) as store, locked(folder):
        run = StoredRun(store)
        policy = RunPolicy(tuple(run.input_files()), force)
        policy.check(folder / REPORT)
        policy.write({folder / REPORT: run.page(combination)})

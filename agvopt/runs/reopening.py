"""Reads a run back from its folder, which needs only its store."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from agvopt.arrays import Columns
from agvopt.chain.chain import Chain
from agvopt.chain.site_files import data_files
from agvopt.errors import InputError
from agvopt.evaluators import metrics_of
from agvopt.paths import user_path, without_folders
from agvopt.runs import upgrade
from agvopt.runs.folder import STORE
from agvopt.runs.outputs import page_of, write_outputs
from agvopt.runs.ownership import RunPolicy
from agvopt.runs.reevaluation import evaluated_again
from agvopt.runs.replay import stored_archive
from agvopt.runs.run import LazySummary, Run
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import read_inputs
from agvopt.runs.stored_notices import set_warnings
from agvopt.search.archive import Archive
from agvopt.search.front import Front
from agvopt.search.problem import Problem


def open_store(folder: Path) -> Store:
    """The store of a folder that the user names as a run's."""
    store = upgrade.open_store(user_path(folder))
    if not store.columns:
        store.close()
        raise InputError(
            "not-a-run",
            "it has no {file} with a search in it." if folder.is_dir() else "no such folder.",
            "Name a folder that `agvopt run` wrote.",
            source=folder,
            file=STORE,
        )
    return store


class StoredRun:
    """A run in its open store. Results are given as stored, and only what they lack is computed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._inputs = read_inputs(store)
        self._problem = Problem(self._inputs.study, self._inputs.replayed_models())
        self._summary = upgrade.read_summary(store)

    def run(self) -> Run:
        """The run. One that was killed, or is still going, has the status "interrupted"."""
        summary = self._summary
        if summary is None or summary["evaluations"] != self._archive.count:
            return self._summarised(interrupted=True)
        front = upgrade.front_as_stored(Front.of(self._archive, stopped=False), summary)
        run = Run.with_summary(self._inputs, front, summary, self._store.path.parent)
        if upgrade.is_complete(summary):
            return run
        todays = self._explained_again(run)
        completed = LazySummary(lambda: upgrade.completed_summary(summary, todays.summary))
        return replace(run, lazy_summary=completed)

    def write_outputs(self, policy: RunPolicy) -> Run:
        """Write the files of a run that was killed before it could."""
        run = self.run()
        write_outputs(run, self._chain, self._store, policy)
        return run

    def input_files(self) -> set[Path]:
        return self._inputs.study.input_files()

    def page(self, combination: dict[str, Any] | None = None) -> bytes:
        """The run's report, explained by today's code with the stored recommendation."""
        run = self.run()
        stored = self._summary
        if stored is not None and stored["evaluations"] == self._archive.count:
            run = self._explained_again(run)
            files = data_files(self._inputs.study.spec)
            warnings = [without_folders(warning, files) for warning in stored["warnings"]]
            set_warnings(run.summary, warnings)
            run.summary["placeholders"] = stored["placeholders"]
            run.summary["versions"] = stored["versions"]
            run.summary["input_hashes"] = stored["input_hashes"]
        if combination:
            run.summary["combination"] = combination
        return page_of(run, self._chain)

    def _explained_again(self, run: Run) -> Run:
        assert self._summary is not None
        recommended = self._summary["recommended"] or {}
        return self._summarised(run.status == "interrupted", recommended.get("id"))

    def _summarised(self, interrupted: bool, best: int | None = None) -> Run:
        return Run.of(Front.of(self._archive, interrupted), self._chain, self._store, best)

    @cached_property
    def _chain(self) -> Chain:
        return self._inputs.chain()

    @cached_property
    def _archive(self) -> Archive:
        return stored_archive(self._store, self._problem, self._completed)

    def _completed(self, table: Columns) -> Columns:
        spec = self._inputs.study.spec
        several_years = len(self._inputs.site.weather.years) > 1
        metrics = metrics_of(spec, self._inputs.replayed_models(), several_years=several_years)
        return upgrade.completed_table(table, [*metrics, *spec.design_columns()], self._evaluate)

    def _evaluate(self, table: Columns) -> Columns:
        return evaluated_again(self._problem, self._chain, table)

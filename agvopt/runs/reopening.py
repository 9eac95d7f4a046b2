"""Reads a run back from its folder, which needs only its store."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from agvopt.arrays import Columns
from agvopt.chain.chain import Chain
from agvopt.chain.site_files import data_files
from agvopt.errors import InputError
from agvopt.evaluators import metrics_of
from agvopt.paths import user_path, without_folders
from agvopt.runs.folder import STORE
from agvopt.runs.reevaluation import evaluated_again
from agvopt.runs.replay import stored_archive
from agvopt.runs.run import Run
from agvopt.runs.running import page_of, write_outputs
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import read_inputs
from agvopt.search.archive import Archive
from agvopt.search.front import Front
from agvopt.search.problem import Problem
from agvopt.search.ranking import undominated
from agvopt.writing import Claim


def open_store(folder: Path) -> Store:
    store = Store.open(user_path(folder) / STORE)
    if not store.columns:
        store.close()
        cause = f"it has no {STORE} with a search in it" if folder.is_dir() else "no such folder"
        raise InputError(f"{folder}: {cause}. Name a folder that `agvopt run` wrote.")
    return store


class StoredRun:
    """Stored results are given as they are.

    Only metrics that the run's release lacked are worked out.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._inputs = read_inputs(store)
        self._problem = Problem(self._inputs.study, self._inputs.replayed_models())
        self._summary = store.document("summary") if store.record("summary") else None

    def run(self) -> Run:
        """A run that was killed, or is still going, has the status "interrupted"."""
        if self._summary is None or self._summary["evaluations"] != self._archive.count:
            return self._summarised(interrupted=True)
        front = Front.of(self._archive, stopped=False)
        if len(front.ids) != self._summary["front_size"]:
            # An earlier release kept every design of a tie.
            front = replace(front, ids=undominated(self._archive, np.arange(self._archive.count)))
        return Run.with_summary(self._inputs, front, self._summary, self._store.path.parent)

    def write_outputs(self, claim: Claim) -> Run:
        run = self.run()
        run = run if "verdict" in run.summary else self._as_today()
        write_outputs(run, self._chain, self._store, claim)
        return run

    def input_files(self) -> set[Path]:
        return self._inputs.study.input_files()

    def page(self, combination: dict[str, Any] | None = None) -> bytes:
        run = self._as_today()
        if combination:
            run.summary["combination"] = combination
        return page_of(run, self._chain)

    def _as_today(self) -> Run:
        """The page needs more of the summary than an earlier release stored.

        The recommendation stays as it was.
        """
        stored = self.run().summary
        run = self._summarised(
            stored["status"] == "interrupted", (stored["recommended"] or {}).get("id")
        )
        files = data_files(self._inputs.study.spec)
        run.summary["warnings"] = [without_folders(text, files) for text in stored["warnings"]]
        run.summary["placeholders"] = stored["placeholders"]
        run.summary["versions"] = stored["versions"]
        run.summary["input_hashes"] = stored["input_hashes"]
        return run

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
        years = len(self._inputs.site.weather.years)
        if table.keys() >= {
            *metrics_of(spec, self._inputs.replayed_models(), several_years=years > 1),
            *spec.design_columns(),
        }:
            return table
        return evaluated_again(self._problem, self._chain, table) | table

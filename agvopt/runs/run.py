"""A search's results, with an explanation that is worked out when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import orjson

from agvopt.analysis.documents import Summary
from agvopt.analysis.explanation import explain
from agvopt.arrays import Columns, Ints
from agvopt.chain.chain import Chain
from agvopt.chain.site_files import data_files
from agvopt.notices import Notice
from agvopt.paths import without_folders
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import StoredInputs
from agvopt.runs.stored_notices import set_warnings
from agvopt.runs.upgrade import read_notes
from agvopt.search.front import Front
from agvopt.search.problem import Problem, ScoredDesigns
from agvopt.writing import to_json


class LazySummary:
    """A summary, or the function that gives it. A pickle holds the summary itself."""

    def __init__(self, source: Summary | Callable[[], Summary]) -> None:
        self._source = source

    def __reduce__(self) -> tuple[Any, ...]:
        return LazySummary, (self.get(),)

    def get(self) -> Summary:
        if callable(self._source):
            self._source = self._source()  # which lets go of the chain and its caches
        return self._source


@dataclass(frozen=True)
class Run:
    """A search's results. `front` holds rows of `table`."""

    inputs: StoredInputs
    table: Columns
    front: Ints
    status: str
    lazy_summary: LazySummary
    folder: Path | None

    @classmethod
    def of(
        cls, front: Front, chain: Chain, store: Store | None = None, best: int | None = None
    ) -> "Run":
        """The run that gave a front. `best` is the design that a stored run has recommended."""
        notes = read_notes(store) if store else []
        combination = store.optional_document("combination") if store else None
        return cls(
            inputs=StoredInputs.of(front.archive.problem.study, chain),
            table=front.archive.table,
            front=front.ids,
            status=front.status,
            lazy_summary=LazySummary(partial(_summary, front, chain, best, notes, combination)),
            folder=store.path.parent if store else None,
        )

    @classmethod
    def with_summary(
        cls, inputs: StoredInputs, front: Front, summary: Summary, folder: Path
    ) -> "Run":
        """A run whose summary was stored."""
        table = front.archive.table
        return cls(inputs, table, front.ids, summary["status"], LazySummary(summary), folder)

    @property
    def summary(self) -> Summary:
        return self.lazy_summary.get()

    def scored(self) -> ScoredDesigns:
        problem = Problem(self.inputs.study, self.inputs.replayed_models())
        return ScoredDesigns(problem, self.table, self.front)


def _summary(
    front: Front,
    chain: Chain,
    best: int | None,
    notes: list[Notice],
    combination: dict[str, Any] | None,
) -> Summary:
    summary = explain(front, chain, best)
    files = data_files(chain.spec)
    warnings = [without_folders(warning, files) for warning in (*summary["warnings"], *notes)]
    if combination:
        summary["combination"] = combination
    # Through JSON, so that a new run has the same types as one that is read back.
    plain: Summary = orjson.loads(to_json(summary))
    set_warnings(plain, warnings)
    return plain

"""Takes a search on from wherever its store ends.

A search is deterministic, so an unfinished leg is run again from its start, with stored batches for
answers, and ends as if it had never stopped. Where that cannot be done, a new leg starts from all
that is stored.
"""

import json
import weakref
from collections.abc import Callable
from contextlib import closing, suppress

import numpy as np

from agvopt.arrays import Columns, Progress, joined, take
from agvopt.chain.chain import Chain
from agvopt.chain.designs import Evaluate, buildable, empty_designs
from agvopt.chain.own_results import failures
from agvopt.errors import InputError
from agvopt.evaluators.guide import Guide
from agvopt.parallel.batches import OneByOne
from agvopt.runs.store import Leg, Store
from agvopt.search.algorithms import ALGORITHMS
from agvopt.search.archive import Archive
from agvopt.search.problem import Problem
from agvopt.search.stages import (
    add_orderable,
    added_for_rounding,
    is_guided,
    kept_for_rounding,
    planned_evaluations,
    search,
)

# the first id of each stretch of evaluations, and the stage that asked for it
StageMarks = list[tuple[int, str]]


class _Diverged(Exception):
    """The search asked for other designs than it did before."""


class ResumableSearch:
    """`before_storing` is called when there is a result to store, and `check` wherever the search
    may be stopped.
    """

    def __init__(
        self,
        problem: Problem,
        chain: Chain,
        evaluate: Evaluate,
        store: Store | None,
        before_storing: Callable[[], None],
        check: Callable[[], None],
        progress: Progress | None,
    ) -> None:
        self._problem = problem
        self._chain = chain
        self._evaluate = evaluate
        self._store = store
        self._before_storing = before_storing
        self._check = check
        self._progress = progress or (lambda done, total: None)
        self._empty = chain.evaluate(empty_designs(problem.study))
        self._leg = Leg(0, 0, 0)
        self._stored = 0
        self.stages = stored_stages(store) if store else []
        # a slow model's results, of a batch that is not yet whole
        self._held = store.held() if store else []
        self._restore(0, 0)

    def finish(self) -> None:
        problem = self._problem
        store = self._store
        algorithm = ALGORITHMS[problem.study.spec.search.algorithm]
        planned = planned_evaluations(problem)
        self._stored, leg = (store.count, store.last_leg) if store else (0, None)
        if leg and leg.planned == planned and algorithm.replayable and self._stored < leg.capacity:
            with suppress(_Diverged):
                self._run(leg)
                if self._archive.count >= self._stored and not self._held:
                    return
        if store and leg and self._held:
            store.append(leg, store.count, joined(self._held))
            self._stored = store.count
            self._held = []
        # A finer grid need not hold the points of a coarser one, and must have room for all of its
        # own.
        refined_grid = algorithm.make is None and not problem.slow and not self._ended(leg, planned)
        capacity = max(self._stored + planned if refined_grid else planned, self._stored)
        if capacity > self._stored:
            capacity += added_for_rounding(problem)
        self._run(Leg(self._stored, capacity, planned))

    def found(self) -> Archive:
        """Every evaluation so far, wherever the search was stopped."""
        if self._store and self._store.columns:
            self._held = self._store.held()
            if self._store.count > self._archive.count:
                self._restore(self._store.count, self._store.count + len(self._held))
        if self._held:
            table = joined([self._archive.table, *self._held])
            self._restore(0, len(table["orientation"]))
            self._archive.restore(table)
        return self._archive

    def _ended(self, leg: Leg | None, planned: int) -> bool:
        return leg is not None and leg.planned == planned and self._stored >= leg.capacity

    def _run(self, leg: Leg) -> None:
        self._leg = leg
        self._restore(leg.first_id, leg.capacity)
        if leg.first_id >= leg.capacity:
            return
        archive = self._archive
        kept = kept_for_rounding(self._problem, leg.capacity - leg.first_id)
        archive.capacity = leg.capacity - kept
        self._search()
        is_spent = archive.count == archive.capacity
        archive.capacity = leg.capacity
        add_orderable(archive, self._chain)
        if kept and is_spent and archive.count < leg.capacity:  # there was nothing to round
            self._search()

    def _search(self) -> None:
        settings = self._problem.study.spec.search
        if is_guided(self._problem):
            from agvopt.search.guided.rounds import guided_search  # scikit-learn is slow to import

            guided_search(self._archive, Guide(self._chain))
        else:
            budget = settings.slow_evaluations if self._problem.slow else settings.evaluations
            search(self._archive, budget, settings.seed, settings.refine)

    def _restore(self, count: int, capacity: int) -> None:
        owner = weakref.proxy(self)  # a cycle would keep each archive of a sweep in memory
        archive = Archive(self._problem, lambda designs: owner._answer(designs), capacity)
        archive.restore(self._empty)  # names the columns
        self._archive = archive
        for table in self._store.tables(count) if self._store else ():
            archive.restore(table)

    def _answer(self, designs: Columns) -> Columns:
        first_id = self._archive.count
        if self._store and first_id < self._stored:
            table = self._store.batch(first_id)
            if not _holds(table, designs):
                raise _Diverged
        else:
            records = self._mark_stage(first_id)
            slow = isinstance(self._evaluate, OneByOne)
            table = self._one_by_one(designs, records) if slow else self._evaluate(designs)
            if not first_id:
                _refuse_if_all_failed(table)
            self._check()
            self._before_storing()
            if self._store:
                self._store.append(self._leg, first_id, table, records)
            self._held = []
        self._progress(first_id + len(table["orientation"]), self._leg.capacity)
        return table

    def _mark_stage(self, first_id: int) -> dict[str, bytes]:
        """The record to store with a batch, if its stage is another than the last batch's."""
        if self.stages and self.stages[-1][1] == self._archive.stage:
            return {}
        self.stages = [
            *(mark for mark in self.stages if mark[0] < first_id),
            (first_id, self._archive.stage),
        ]
        return {"stages": json.dumps(self.stages).encode()}

    def _one_by_one(self, designs: Columns, records: dict[str, bytes]) -> Columns:
        """Each result is stored as it comes.

        Failures that come first wait, so that a faulty model leaves no run.
        """
        assert isinstance(self._evaluate, OneByOne)
        row_of = {key: row for row, key in enumerate(_keys(designs))}
        done = {row_of.get(_keys(self._problem.designs_of(one))[0], -1): one for one in self._held}
        if -1 in done:
            raise _Diverged
        left = np.setdiff1d(np.arange(len(row_of)), list(done))
        waiting = []
        with closing(self._evaluate.each(take(designs, left))) as answers:
            for at, table in answers:
                done[int(left[at])] = table
                waiting.append(table)
                while waiting and (self._archive.count or self._held or buildable(table)[0]):
                    self._before_storing()
                    if self._store:
                        self._store.hold(self._leg, len(self._held) + 1, waiting[-1], records)
                    self._held.append(waiting.pop())
                self._progress(self._archive.count + len(done), self._leg.capacity)
                self._check()
        return joined([done[row] for row in range(len(done))])


def stored_stages(store: Store) -> StageMarks:
    marks = store.document("stages") if store.columns and store.record("stages") else []
    return [(first_id, stage) for first_id, stage in marks]


def _refuse_if_all_failed(table: Columns) -> None:
    reasons = list(failures(table).values())
    if reasons and not buildable(table).any():
        raise InputError(
            f"model {reasons[0].rstrip('.')}. It failed on each of the first {len(reasons)} "
            "designs, so the search has stopped: mend the model."
        )


def _keys(designs: Columns) -> list[bytes]:
    return [
        row.tobytes() for row in np.nan_to_num(np.column_stack(list(designs.values())), nan=-1e300)
    ]


def _holds(table: Columns, designs: Columns) -> bool:
    return len(table["orientation"]) == len(designs["orientation"]) and all(
        ((table.get(name, np.nan) == values) | ~np.isfinite(values)).all()
        for name, values in designs.items()
    )

"""Every evaluation of a search.

No design is evaluated twice, and a design's id is its place here.
"""

from collections.abc import Callable, Sequence

import numpy as np

from agvopt.arrays import Bools, Columns, Floats, Ints, take
from agvopt.chain.designs import Evaluate
from agvopt.search.problem import Problem
from agvopt.search.space import Subspace

_IDLE_ROUNDS = 5

# The first id of each run of evaluations, and the stage of the search that asked for it.
StageMarks = Sequence[tuple[int, str]]
Listener = Callable[["Archive", int], None]  # is given the first id of a new batch


class Archive:
    """`evaluate` gets each batch of new designs in turn, and then the `listeners` hear of it."""

    def __init__(self, problem: Problem, evaluate: Evaluate, capacity: int) -> None:
        self.problem = problem
        self.capacity = capacity
        self.count = 0
        # what the stages divide, even while `capacity` is lowered to keep room for the last
        self.budget = capacity
        self.stage = ""  # the part of the search that is asking for designs
        self.stages: list[tuple[int, str]] = []
        self.listeners: list[Listener] = []
        self._evaluate = evaluate
        self._columns: Columns = {}
        self._costs = np.empty((capacity, len(problem.objectives)))
        self._violation = np.empty(capacity)
        self._index = DesignIndex()

    @property
    def table(self) -> Columns:
        return take(self._columns, slice(self.count))

    @property
    def costs(self) -> Floats:
        return self._costs[: self.count]

    @property
    def violation(self) -> Floats:
        return self._violation[: self.count]

    def ids_in(self, space: Subspace) -> Ints:
        return np.flatnonzero(
            self._columns.get("orientation", np.empty(0))[: self.count] == space.code
        )

    def unit(self, space: Subspace, ids: Ints) -> Floats:
        return space.unit(self._columns, ids)

    def excesses(self, ids: Ints) -> Floats:
        return self.problem.excesses(self._goals(ids))

    def smooth(self, ids: Ints) -> tuple[Floats, Floats]:
        """Costs and excesses, split as `Problem.smooth` splits them."""
        return self.problem.smooth(self._goals(ids))

    def trial(self, space: Subspace, unit: Floats, until: int) -> Ints:
        """The ids of the designs at some points, evaluating the new ones; -1 for those past `until`
        evaluations.
        """
        values = space.values(unit)
        fresh: dict[int, int] = {}
        ids: list[int] = []
        rows: list[int] = []
        keys = keys_of(space.code, values)
        for row, (key, earlier) in enumerate(zip(keys, self._index.find(keys), strict=True)):
            known = fresh.get(key, earlier)
            if known < 0 and self.count + len(rows) < min(until, self.capacity):
                known = fresh[key] = self.count + len(rows)
                rows.append(row)
            ids.append(known)
        if rows:
            first_id = self.count
            table = self._evaluate(space.designs(values[rows]))
            self.mark_stage()
            self._append(table)
            self._index.add(fresh)
            self._notify(first_id)
        return np.array(ids, dtype=np.int64)

    def add_at(self, space: Subspace, values: Floats) -> None:
        """`trial`, for designs given by their free variables' own values."""
        columns = dict(zip(space.free, values.T, strict=True))
        self.trial(space, space.unit(columns, np.arange(len(values))), self.capacity)

    def holds(self, space: Subspace, unit: Floats) -> Bools:
        """Which of the designs at some points have been evaluated."""
        return (
            np.array(self._index.find(keys_of(space.code, space.values(unit))), dtype=np.int64) >= 0
        )

    def add(self, designs: Columns) -> None:
        """Evaluate new designs, of any orientations, as one batch."""
        first_id = self.count
        table = self._evaluate(designs)
        self.mark_stage()
        self.restore(table)
        self._notify(first_id)

    def mark_stage(self) -> None:
        """Note that the next designs come from the present stage."""
        if not self.stages or self.stages[-1][1] != self.stage:
            self.stages.append((self.count, self.stage))

    def repeat(self, until: int, one_round: Callable[[], None]) -> None:
        """Run rounds until there are this many evaluations, or several rounds in a row find no
        untried design.
        """
        idle = 0
        while self.count < min(until, self.capacity) and idle < _IDLE_ROUNDS:
            before = self.count
            one_round()
            idle = idle + 1 if self.count == before else 0

    def restore(self, table: Columns) -> None:
        """Take in evaluations that were made earlier."""
        first = self.count
        self._append(table)
        for space in self.problem.subspaces:
            rows = np.flatnonzero(table["orientation"] == space.code)
            keys = keys_of(space.code, space.values(space.unit(table, rows)))
            self._index.add(dict(zip(keys, (first + rows).tolist(), strict=True)))

    def _notify(self, first_id: int) -> None:
        for listener in self.listeners:
            listener(self, first_id)

    def _goals(self, ids: Ints) -> Columns:
        return {name: self._columns[name][ids] for name in self.problem.goal_columns}

    def _append(self, table: Columns) -> None:
        if not self._columns:
            self._columns = {
                name: np.empty(self.capacity, values.dtype) for name, values in table.items()
            }
        added = slice(self.count, self.count + len(table["orientation"]))
        for name, values in table.items():
            self._columns[name][added] = values
        self._costs[added] = self.problem.costs(table)
        self._violation[added] = self.problem.violation(table)
        self.count = added.stop  # last, so that an interrupt leaves no half-written rows


# A dict is quick to add to, but takes seven times the memory of sorted arrays.
_MOST_RECENT = 50_000


def keys_of(orientation_code: int, values: Floats) -> list[int]:
    rows = np.ascontiguousarray(
        np.column_stack([np.full(len(values), float(orientation_code)), values])
    )
    return [hash(row) for row in rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()]


class DesignIndex:
    """Finds a design's id by a 64-bit hash of its values."""

    def __init__(self) -> None:
        self._recent: dict[int, int] = {}
        self._keys: Ints = np.empty(0, dtype=np.int64)
        self._ids: Ints = np.empty(0, dtype=np.int64)

    def find(self, keys: list[int]) -> list[int]:
        """-1 stands for an unknown key."""
        older = [-1] * len(keys)
        if len(self._keys):
            at = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
            older = np.where(self._keys[at] == keys, self._ids[at], -1).tolist()
        return list(map(self._recent.get, keys, older))

    def add(self, id_of_key: dict[int, int]) -> None:
        self._recent |= id_of_key
        if len(self._recent) > _MOST_RECENT:
            keys, ids = np.array(sorted(self._recent.items())).T
            at = np.searchsorted(self._keys, keys)
            self._keys = np.insert(self._keys, at, keys)
            self._ids = np.insert(self._ids, at, ids)
            self._recent = {}

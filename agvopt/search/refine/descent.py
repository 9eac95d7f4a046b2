"""Local descent from several designs at once, which ends on the constraints and not just near them.

Each step probes every variable in both directions. A linear program then combines the probes into
the move that promises the most within the constraints. A probe across a discontinuity (lost land
jumps with height) simply promises nothing.
"""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.problem import NO_VALUE_SHORTFALL
from agvopt.search.refine.best_move import (
    TIE_BREAK,
    Programs,
    gentler_changes,
    probe_shares,
    programs_of,
)
from agvopt.search.refine.fronts import FrontScale
from agvopt.search.space import LEAST_STEPS, Subspace

ALL_OBJECTIVES = -1

# The most that a radius is multiplied by after a move that kept its direction and after one that
# turned back, and the least.
_GROW = 2.0
_RADIUS_PER_MOVE = 2.5
_SHRINK = 0.5
_RETREAT = 0.35
_WIDEST = 0.25
# A variable with no effect, such as tracking hours past sunset, probes much further to find the
# edge of its plateau.
_FLAT = 1e-9
_LEAP = 6.0
_MOST_LEAPS = 3
# A descent is given up when it trails the front by this many times what a step can still gain.
_HOPELESS_STEPS = 4.0
_TOLERANCE = 2.0  # over the number of designs
_MISS_PER_COST = 0.1  # the miss of a bound that counts as much as the front's whole range


@dataclass(frozen=True, eq=False)
class Start:
    """Where a descent begins, and what it aims for.

    Attributes
    ----------
    id : int
        The design.
    objective : int
        The one that it must improve, or `ALL_OBJECTIVES`.
    radius : float
        The reach of its first probes, in the unit cube.
    slack : float
        The multiple of the tolerance at which it may end if it trails the front. With infinity, it
        ends as soon as it has no hope of reaching the front.
    constraint_weights : array [constraint], optional
        How much each matters; by default 1.
    tightening : array [constraint], optional
        How far inside each to stay, as `Problem.excesses` counts.
    """

    id: int
    objective: int
    radius: float
    slack: float = np.inf
    constraint_weights: Floats | None = None
    tightening: Floats | None = None


@dataclass(frozen=True)
class _State:
    """The descents under way, with goals split as `Problem.smooth` splits them."""

    ids: Ints  # where each stands
    radii: Floats  # [descent, variable]: how far it probes, in the unit cube
    headings: Floats  # [descent, variable]: the sign of its last move; NaN before the first
    leaps: Floats  # [descent, variable]: how often a variable has had no effect
    origin: Floats  # [descent, objective]: the costs that it began with
    objective_mask: Floats  # [descent, objective], 1 or 0
    constraint_weights: Floats  # [descent, constraint]
    tightening: Floats  # [descent, constraint]
    slack: Floats

    def arrays(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]


class _Readings(NamedTuple):
    """The results of the designs that each descent has seen in a step, its present one first."""

    costs: Floats  # [descent, design, objective], from the descent's origin, and scaled
    excesses: Floats  # [descent, design, constraint]
    undefined: Floats  # [descent, design]: 1 where an objective has no value


class Descents:
    """The descents that are under way in one orientation. They last from one round to the next."""

    def __init__(self, archive: Archive, space: Subspace) -> None:
        self._archive = archive
        self.space = space
        steps = [domain.count or LEAST_STEPS for domain in space.free.values()]
        self._finest = 1 / np.array(steps)
        self.starts: list[Start] = []
        self.ended: list[tuple[Start, int]] = []  # each with its last design
        self._state = self._begun([])

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def ids(self) -> Ints:
        """The designs at which they stand."""
        return self._state.ids

    def add(self, starts: list[Start]) -> None:
        if starts:
            pairs = zip(self._state.arrays(), self._begun(starts).arrays(), strict=True)
            self._state = _State(*(np.concatenate(pair) for pair in pairs))
            self.starts += starts

    def probe_points(self) -> Floats:
        """[descent × probe, variable]: a radius up and down each variable, for each descent."""
        here = self._archive.unit(self.space, self.ids)
        variables = here.shape[1]
        directions = np.eye(variables).repeat(2, axis=0)
        directions[1::2] *= -1
        points = here[:, None] + directions * self._state.radii[:, None]
        return points.clip(0, 1).reshape(-1, variables)

    def programs(self, probes: Ints, front: FrontScale) -> Programs:
        """The linear programs that mix the probes with these ids."""
        state = self._state
        costs, excesses, _ = self._read(self._with_present(probes), front)
        return programs_of(costs, excesses, state.objective_mask, state.constraint_weights)

    def mixed_points(self, probes: Ints, shares: Floats) -> Floats:
        """[descent × margin, variable]: the points at these mixes of the probes."""
        seen = self._with_present(probes)
        points = self._archive.unit(self.space, seen.ravel()).reshape(*seen.shape, -1)
        moves = shares @ (points[:, 1:] - points[:, :1])
        return (points[:, :1] + moves).clip(0, 1).reshape(-1, points.shape[2])

    def advance(self, probes: Ints, mixes: Ints, front: FrontScale, tolerance: float) -> None:
        """Move each descent to the best design that it has seen, and end those that are done.

        One is done when a step can gain less than `tolerance`, a share of the front's range.
        """
        archive = self._archive
        state = self._state
        probed = self._with_present(probes)
        seen = np.column_stack([probed, self._with_present(mixes)[:, 1:]])
        readings = self._read(seen, front)
        of_probes = _Readings(*(part[:, : probed.shape[1]] for part in readings))
        misses, merits = _scores(state, readings)
        rows = np.arange(len(seen))
        best = np.lexsort([merits, misses])[:, 0]
        ids = seen[rows, best]

        moves = archive.unit(self.space, ids) - archive.unit(self.space, state.ids)
        flat = _flat_variables(of_probes)
        moved = _resized(replace(state, ids=ids), moves, flat, self._finest)

        # What a step can still gain: in the misses while there are any, and then in the costs.
        miss = misses[rows, best]
        cost_gain, miss_gain = _possible_gains(state, of_probes)
        cost_gain = np.maximum(cost_gain, merits[:, 0] - merits[rows, best])
        miss_gain = np.maximum(miss_gain, misses[:, 0] - miss)
        loosest = state.slack * tolerance
        least_cost_gain = np.clip(front.lags(ids) / _HOPELESS_STEPS, tolerance, loosest)
        least_miss_gain = np.minimum(miss / _HOPELESS_STEPS, _MISS_PER_COST * loosest)
        is_worthwhile = np.where(miss > 0, miss_gain > least_miss_gain, cost_gain > least_cost_gain)
        is_speeding_up = (moved.radii > state.radii).any(axis=1)
        can_move = (ids != state.ids) | ((state.radii > self._finest) & ~flat).any(axis=1)
        going = can_move & (is_worthwhile | is_speeding_up)

        self.ended += [(self.starts[row], int(ids[row])) for row in rows[~going]]
        self.starts = [self.starts[row] for row in rows[going]]
        self._state = _State(*(array[going] for array in moved.arrays()))

    def _begun(self, starts: list[Start]) -> _State:
        problem = self._archive.problem
        ids = np.array([start.id for start in starts], dtype=np.int64)
        mask = np.ones((len(starts), len(problem.objectives)))
        weights = np.ones((len(starts), len(problem.constraints)))
        tightening = np.zeros_like(weights)
        for row, start in enumerate(starts):
            if start.objective != ALL_OBJECTIVES:
                mask[row] = np.arange(mask.shape[1]) == start.objective
            if start.constraint_weights is not None:
                weights[row] = start.constraint_weights
            if start.tightening is not None:
                tightening[row] = start.tightening
        radii = np.maximum.outer(np.array([start.radius for start in starts]), self._finest)
        return _State(
            ids=ids,
            radii=radii,
            headings=np.full_like(radii, np.nan),
            leaps=np.zeros_like(radii),
            origin=self._archive.costs[ids].repeat(problem.parts_per_objective, axis=1),
            objective_mask=mask.repeat(problem.parts_per_objective, axis=1),
            constraint_weights=weights.repeat(problem.parts_per_constraint, axis=1),
            tightening=tightening.repeat(problem.parts_per_constraint, axis=1),
            slack=np.array([start.slack for start in starts]),
        )

    def _with_present(self, tried: Ints) -> Ints:
        """[descent, 1 + design]: its present design, which also takes the place of untried ones."""
        present = self.ids[:, None]
        tried = tried.reshape(len(present), -1)
        return np.column_stack([present, np.where(tried < 0, present, tried)])

    def _read(self, seen: Ints, front: FrontScale) -> _Readings:
        scale = front.ranges.repeat(self._archive.problem.parts_per_objective)
        costs, excesses = self._archive.smooth(seen.ravel())
        costs = (costs.reshape(*seen.shape, -1) - self._state.origin[:, None]) / scale
        excesses = excesses.reshape(*seen.shape, -1) + self._state.tightening[:, None]
        undefined = np.where(np.abs(costs).max(axis=2) > 1e20, 1.0, 0.0)
        return _Readings(costs.clip(-1e6, 1e6), excesses, undefined)


def tolerance_after(designs: int) -> float:
    """The least gain that is worth a step after so many designs, as a share of the front's
    range.
    """
    return _TOLERANCE / designs


def step(archive: Archive, groups: list[Descents], front: FrontScale) -> None:
    """Move the descents of several orientations once, in two batches."""
    probes = archive.trials([(group.space, group.probe_points()) for group in groups])
    probed = list(zip(groups, probes, strict=True))
    shares = probe_shares([group.programs(ids, front) for group, ids in probed])
    points = [
        (group.space, group.mixed_points(ids, group_shares))
        for (group, ids), group_shares in zip(probed, shares, strict=True)
    ]
    mixes = archive.trials(points)
    tolerance = tolerance_after(archive.count)
    for group, probe_ids, mix_ids in zip(groups, probes, mixes, strict=True):
        group.advance(probe_ids, mix_ids, front, tolerance)


def _resized(state: _State, moves: Floats, flat: Bools, finest: Floats) -> _State:
    """The descents with the radii for their next step, after these moves [descent, variable].

    A radius grows only if its variable keeps its direction. So one that swings about its best, or
    nears a jump, closes in on it as by bisection.
    """
    headings = np.sign(moves)
    most = np.ones_like(moves)
    most[headings == -state.headings] = _SHRINK
    most[(headings == state.headings) | np.isnan(state.headings)] = _GROW
    factor = np.clip(_RADIUS_PER_MOVE * np.abs(moves) / state.radii, _RETREAT, most)
    leaps = state.leaps + flat
    factor[flat & (leaps <= _MOST_LEAPS)] = _LEAP
    radii = np.maximum(np.minimum(state.radii * factor, _WIDEST), finest)
    return replace(state, radii=radii, headings=headings, leaps=leaps)


def _scores(state: _State, readings: _Readings) -> tuple[Floats, Floats]:
    """[descent, design]: how far each misses the constraints, and its worst cost."""
    misses = np.einsum("kpb,kb->kp", readings.excesses.clip(0.0), state.constraint_weights)
    misses += NO_VALUE_SHORTFALL * readings.undefined
    aimed_at = np.where(state.objective_mask[:, None] > 0, readings.costs, -np.inf)
    return misses, aimed_at.max(axis=2) + TIE_BREAK * readings.costs.sum(axis=2)


def _possible_gains(state: _State, probed: _Readings) -> tuple[Floats, Floats]:
    """[descent]: about how much a move within its radii can change its costs, and its misses."""
    of_costs = gentler_changes(probed.costs) * state.objective_mask
    is_missed = probed.excesses[:, 0] > 0
    of_excesses = gentler_changes(probed.excesses) * state.constraint_weights * is_missed
    return of_costs.max(axis=1), of_excesses.sum(axis=1)


def _flat_variables(probed: _Readings) -> Bools:
    """[descent, variable]: whether neither of its probes changed anything."""
    values = np.concatenate([probed.costs, probed.excesses], axis=2)
    changes = np.abs(values[:, 1:] - values[:, :1])
    return changes.reshape(len(values), changes.shape[1] // 2, -1).max(axis=2) < _FLAT

"""Local descent from several designs at once, which ends on the constraints and not merely near
them.

Each round probes every variable in both directions. A linear program then combines the probes into
the move that promises the most within the constraints. A probe across a discontinuity (lost land
jumps with height) simply promises nothing.
"""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.problem import NO_VALUE_SHORTFALL
from agvopt.search.refine.best_move import TIE_BREAK, probe_shares
from agvopt.search.space import LEAST_STEPS, Subspace

# What a radius is multiplied by after a move that used it up, one that did not, and none.
_GROW = 1.7
_SHRINK = 0.5
_RETREAT = 0.3
_WIDEST = 0.25
# A variable with no effect, such as tracking hours past sunset, probes much further to find its
# plateau's edge.
_FLAT = 1e-9
_LEAP = 6.0
_MOST_LEAPS = 3


@dataclass(frozen=True)
class Starts:
    """Per start: a design, the objectives that it must all improve, and how much each constraint
    matters to it.
    """

    ids: Ints
    objective_mask: Floats  # [start, objective], 1 or 0
    constraint_weights: Floats  # [start, constraint]
    # [start, constraint]: how far inside it to stay, as `Problem.excesses` counts
    tightening: Floats | None = None


@dataclass(frozen=True)
class _Descents:
    """Those that are still under way.

    Objectives and constraints are split as `Problem.smooth` splits them.
    """

    ids: Ints  # where each stands
    radii: Floats  # [descent, variable]: how far it probes, in the unit cube
    leaps: Floats  # [descent, variable]: how often a variable has had no effect
    origin: Floats  # [descent, objective]: the costs that it began with
    objective_mask: Floats
    constraint_weights: Floats
    tightening: Floats

    def take(self, which: Bools) -> "_Descents":
        return _Descents(*(getattr(self, field.name)[which] for field in fields(self)))


class _Readings(NamedTuple):
    """Of the designs that each descent has seen in a round, its own first."""

    # [descent, design, objective], from the descent's origin and over the objective's size
    costs: Floats
    excesses: Floats  # [descent, design, constraint]
    undefined: Floats  # [descent, design]: 1 where an objective has no value


def descend(
    archive: Archive, space: Subspace, starts: Starts, scale: Floats, radius: float, until: int
) -> Ints:
    """Go on until every start has converged, or the archive holds `until` designs.

    Returns where the starts end.

    `scale` is each cost's size, and `radius` the reach of the first probes in the unit cube.
    """
    finest = np.array([1 / (domain.count or LEAST_STEPS) for domain in space.free.values()])
    descents = _begin(archive, starts, np.maximum(radius, finest))
    converged = []
    scale = scale.repeat(archive.problem.parts_per_objective)
    while len(descents.ids) and archive.count < until:
        here = archive.unit(space, descents.ids)
        seen = _probe(archive, space, descents, here, until)
        readings = _read(archive, descents, seen, scale)
        seen = np.column_stack([seen, _step(archive, space, descents, here, seen, readings, until)])
        best = _best_of(descents, seen, _read(archive, descents, seen, scale))
        moved = np.abs(archive.unit(space, best) - here)
        descents, going = _advance(descents, best, moved, _flat_variables(readings), finest)
        converged.append(best[~going])
        descents = descents.take(going)
    return np.concatenate([descents.ids, *converged])


def _begin(archive: Archive, starts: Starts, radii: Floats) -> _Descents:
    problem = archive.problem
    shape = (len(starts.ids), len(radii))
    origin, mask = (
        whole.repeat(problem.parts_per_objective, axis=1)
        for whole in (archive.costs[starts.ids], starts.objective_mask)
    )
    weights = starts.constraint_weights.repeat(problem.parts_per_constraint, axis=1)
    inside = (
        0 * weights
        if starts.tightening is None
        else starts.tightening.repeat(problem.parts_per_constraint, axis=1)
    )
    return _Descents(
        starts.ids, np.full(shape, radii), np.zeros(shape), origin, mask, weights, inside
    )


def _probe(
    archive: Archive, space: Subspace, descents: _Descents, here: Floats, until: int
) -> Ints:
    """[descent, 1 + 2 · variable]: the id of its own design, and of one a radius up and down each
    variable.
    """
    ids = descents.ids
    variables = here.shape[1]
    directions = np.kron(np.eye(variables), [[1.0], [-1.0]])
    points = (here[:, None] + directions * descents.radii[:, None]).clip(0, 1)
    probes = archive.trial(space, points.reshape(-1, variables), until).reshape(len(ids), -1)
    return np.column_stack([ids, np.where(probes < 0, ids[:, None], probes)])


def _read(archive: Archive, descents: _Descents, seen: Ints, scale: Floats) -> _Readings:
    costs, excesses = (part.reshape(*seen.shape, -1) for part in archive.smooth(seen.ravel()))
    costs = (costs - descents.origin[:, None]) / scale
    excesses = excesses + descents.tightening[:, None]
    return _Readings(
        costs.clip(-1e6, 1e6), excesses, np.where(np.abs(costs).max(axis=2) > 1e20, 1.0, 0.0)
    )


def _step(
    archive: Archive,
    space: Subspace,
    descents: _Descents,
    here: Floats,
    seen: Ints,
    readings: _Readings,
    until: int,
) -> Ints:
    """[descent]: the id of the design at the best mix of its probes."""
    shares = probe_shares(
        readings.costs, readings.excesses, descents.objective_mask, descents.constraint_weights
    )
    probed = archive.unit(space, seen[:, 1:].ravel()).reshape(*shares.shape, -1)
    move = np.einsum("kp,kpd->kd", shares, probed - here[:, None])
    stepped = archive.trial(space, (here + move).clip(0, 1), until)
    return np.where(stepped < 0, descents.ids, stepped)


def _best_of(descents: _Descents, seen: Ints, readings: _Readings) -> Ints:
    """[descent]: of the designs that miss its constraints least, the one whose worst cost is
    lowest.
    """
    costs, excesses, undefined = readings
    missed = (
        np.einsum("kpb,kb->kp", excesses.clip(0.0), descents.constraint_weights)
        + NO_VALUE_SHORTFALL * undefined
    )
    merit = np.where(descents.objective_mask[:, None] > 0, costs, -np.inf).max(
        axis=2
    ) + TIE_BREAK * costs.sum(axis=2)
    return seen[np.arange(len(seen)), np.lexsort([merit, missed])[:, 0]]


def _flat_variables(probed: _Readings) -> Bools:
    """[descent, variable]: whether neither of its probes changed anything."""
    values = np.concatenate([probed.costs, probed.excesses], axis=2)
    changes = np.abs(values[:, 1:] - values[:, :1])
    return changes.reshape(len(values), changes.shape[1] // 2, -1).max(axis=2) < _FLAT


def _advance(
    descents: _Descents, best: Ints, moved: Floats, flat: Bools, finest: Floats
) -> tuple[_Descents, Bools]:
    """The descents at their best designs, with new radii, and which of them have further to go."""
    stayed = best == descents.ids
    radii = descents.radii
    leaps = descents.leaps + flat
    going = ~stayed | ((radii > finest) & ~flat).any(axis=1)
    factor = np.where(stayed[:, None], _RETREAT, np.where(moved > 0.9 * radii, _GROW, _SHRINK))
    radii = np.maximum(
        np.minimum(radii * np.where(flat & (leaps <= _MOST_LEAPS), _LEAP, factor), _WIDEST), finest
    )
    return replace(descents, ids=best, radii=radii, leaps=leaps), going

"""Designs from which a descent may reach another basin than that of a good design."""

import numpy as np
from scipy import optimize

from agvopt.arrays import Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.problem import NO_VALUE_SHORTFALL
from agvopt.search.space import Subspace

_SCANNED = np.linspace(0, 1, 40)
_JUMP_STEEPNESS = 4  # over the steps on either side of it
_LEAST_JUMP = 1e-4  # of a value's size
_PERTURBATIONS_PER_START = 20
_SWAPPED_SHARE = 0.7
_MISS_WEIGHT = 2.0
_RECOMBINATIONS = 4
_HELD_SHARE = 0.3
_LP_SCALE = 1e3  # the solver's tolerances are absolute


def beside_discontinuities(
    archive: Archive, space: Subspace, design: int, count: int, until: int
) -> Ints:
    """Scan each variable through a design, and give the designs on both sides of the `count`
    nearest jumps.

    Lost land jumps with height and with pitch, so basins can lie side by side, too close to be told
    apart.
    """
    here, lines = _scan(archive, space, design, until)
    if (lines < 0).any():
        return lines[0, :0]
    values = _readings(archive, lines)
    steps = np.pad(np.abs(np.diff(values, axis=1)), [(0, 0), (1, 1), (0, 0)], "reflect")
    gentle = _JUMP_STEEPNESS * np.maximum(steps[:, :-2], steps[:, 2:]) + _LEAST_JUMP * np.abs(
        values[:, 1:]
    )
    axes, at = np.nonzero((steps[:, 1:-1] > gentle).any(axis=2))
    sides = lines[axes[:, None], at[:, None] + np.arange(2)]
    distance = np.abs(_SCANNED[at] + _SCANNED[1] / 2 - here[axes])
    return sides[np.argsort(distance, kind="stable")[:count]].ravel()


def perturbed(
    archive: Archive,
    space: Subspace,
    design: int,
    count: int,
    random: np.random.Generator,
    until: int,
) -> Ints:
    """For one objective: the most promising copies of a design with two variables swapped, or one
    drawn anew.
    """
    point = archive.unit(space, np.array([design]))[0]
    rows = np.arange(_PERTURBATIONS_PER_START * count)
    points = np.tile(point, (len(rows), 1))
    (one, other) = random.integers(len(point), size=(2, len(rows)))
    swapped = (random.random(len(rows)) < _SWAPPED_SHARE) & (one != other)
    points[rows, one] = np.where(swapped, point[other], random.random(len(rows)))
    points[rows[swapped], other[swapped]] = point[one[swapped]]
    ids = np.setdiff1d(archive.trial(space, points, until), -1)
    worse = (archive.costs[ids, 0] - archive.costs[design, 0]) / (
        abs(archive.costs[design, 0]) or 1.0
    )
    ranked = np.argsort(worse + _MISS_WEIGHT * archive.violation[ids])
    return ids[ranked[np.abs(worse[ranked]) > 1e-6][:count]]


def recombined(
    archive: Archive, space: Subspace, design: int, random: np.random.Generator, until: int
) -> Ints:
    """For one objective: the best designs if the variables' effects simply added up, as those of
    months do.

    Which months give way to the crop is a choice among many basins, which a linear program makes at
    once. Effects that do not add up mislead it, so all but the first try hold some variables as
    they are.
    """
    here, lines = _scan(archive, space, design, until)
    if (lines < 0).any():
        return lines[0, :0]
    lines = np.column_stack([np.full(len(here), design), lines])
    values = _readings(archive, lines)
    own = values[0, 0]
    changes = (values - values[0, 0]).reshape(lines.size, -1)
    usable = archive.violation[lines] < NO_VALUE_SHORTFALL
    changes[~usable.ravel()] = 0.0
    one_each = optimize.LinearConstraint(np.kron(np.eye(len(here)), np.ones(lines.shape[1])), 1, 1)
    within = optimize.LinearConstraint(_LP_SCALE * changes[:, 1:].T, ub=-_LP_SCALE * own[1:])
    points = []
    for attempt in range(_RECOMBINATIONS):
        allowed = usable.copy()
        allowed[random.random(len(here)) < (_HELD_SHARE if attempt else 0), 1:] = False
        found = optimize.milp(
            _LP_SCALE * changes[:, 0] / (abs(own[0]) or 1.0),
            constraints=[one_each, within],
            bounds=optimize.Bounds(0, allowed.ravel()),
        )
        if found.x is not None:
            shares = found.x.reshape(lines.shape)
            points.append((shares[:, 0] * here + shares[:, 1:] @ _SCANNED).clip(0, 1))
    return np.setdiff1d(
        archive.trial(space, np.reshape(points, (-1, len(here))), until), [-1, design]
    )


def _scan(archive: Archive, space: Subspace, design: int, until: int) -> tuple[Floats, Ints]:
    """A design's place, and the ids [variable, step] of the designs along each variable through
    it.
    """
    here = archive.unit(space, np.array([design]))[0]
    points = np.where(np.eye(len(here), dtype=bool)[:, None], _SCANNED[:, None], here)
    return here, archive.trial(space, points.reshape(-1, len(here)), until).reshape(len(here), -1)


def _readings(archive: Archive, lines: Ints) -> Floats:
    """What the designs along each variable's line scored: [variable, step, costs and then
    excesses].
    """
    ids = lines.ravel()
    return np.hstack([archive.costs[ids], archive.smooth(ids)[1]]).reshape(*lines.shape, -1)

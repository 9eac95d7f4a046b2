"""Designs from which a descent may reach another basin than that of a good design."""

import numpy as np
from scipy import optimize

from agvopt.arrays import Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.problem import NO_VALUE_SHORTFALL
from agvopt.search.space import Subspace

FINE_SCAN = 40  # designs along each variable
COARSE_SCAN = 14  # every third of those
_JUMP_STEEPNESS = 4  # over the steps on either side of it
_LEAST_JUMP = 1e-4  # of a value's size
_PERTURBATIONS_PER_START = 20
_SWAPPED_SHARE = 0.7
_MISS_WEIGHT = 2.0
_RECOMBINATIONS = 4
_HELD_SHARE = 0.3
_LP_SCALE = 1e3  # the solver's tolerances are absolute


def beside_discontinuities(
    archive: Archive, space: Subspace, design: int, count: int, scan_points: int
) -> Ints:
    """The designs on both sides of the `count` nearest jumps, along each variable through a design.

    Lost land jumps with height and with pitch, so basins can lie side by side, too close to be told
    apart.
    """
    positions = np.linspace(0, 1, scan_points)
    here, lines = _scan(archive, space, design, positions)
    if (lines < 0).any():
        return lines[0, :0]
    values = _readings(archive, lines)
    steps = np.pad(np.abs(np.diff(values, axis=1)), [(0, 0), (1, 1), (0, 0)], "reflect")
    steepest_slope = _JUMP_STEEPNESS * np.maximum(steps[:, :-2], steps[:, 2:])
    is_jump = steps[:, 1:-1] > steepest_slope + _LEAST_JUMP * np.abs(values[:, 1:])
    axes, before = np.nonzero(is_jump.any(axis=2))
    offset = positions[before] + positions[1] / 2 - here[axes]
    nearest = np.argsort(np.abs(offset), kind="stable")[:count]
    # The design itself stands for the near side of a jump that is next to it.
    distant = nearest[np.abs(offset[nearest]) > positions[1]]
    far_sides = lines[axes, before + (offset > 0)]
    near_sides = lines[axes, before + (offset <= 0)]
    return np.concatenate([far_sides[nearest], near_sides[distant]])


def perturbed(
    archive: Archive, space: Subspace, design: int, count: int, random: np.random.Generator
) -> Ints:
    """The most promising copies of a design with two variables swapped, or one drawn anew.

    The study has one objective.
    """
    point = archive.unit(space, np.array([design]))[0]
    rows = np.arange(_PERTURBATIONS_PER_START * count)
    points = np.tile(point, (len(rows), 1))
    axis, other_axis = random.integers(len(point), size=(2, len(rows)))
    swapped = (random.random(len(rows)) < _SWAPPED_SHARE) & (axis != other_axis)
    points[rows, axis] = np.where(swapped, point[other_axis], random.random(len(rows)))
    points[rows[swapped], other_axis[swapped]] = point[axis[swapped]]
    ids = np.setdiff1d(archive.trial(space, points), -1)
    cost = archive.costs[design, 0]
    worse = (archive.costs[ids, 0] - cost) / (abs(cost) or 1.0)
    ranked = np.argsort(worse + _MISS_WEIGHT * archive.violation[ids])
    return ids[ranked[np.abs(worse[ranked]) > 1e-6][:count]]


def recombined(archive: Archive, space: Subspace, design: int, random: np.random.Generator) -> Ints:
    """The best designs for one objective if the variables' effects added up, as those of months do.

    Which months give way to the crop is a choice among many basins, which a linear program makes at
    once. Effects that do not add up mislead it, so all but the first try hold some variables as
    they are.
    """
    positions = np.linspace(0, 1, FINE_SCAN)
    here, lines = _scan(archive, space, design, positions)
    if (lines < 0).any():
        return lines[0, :0]
    lines = np.column_stack([np.full(len(here), design), lines])
    values = _readings(archive, lines)
    present = values[0, 0]
    changes = (values - present).reshape(lines.size, -1)
    usable = archive.violation[lines] < NO_VALUE_SHORTFALL
    changes[~usable.ravel()] = 0.0
    one_each = optimize.LinearConstraint(np.kron(np.eye(len(here)), np.ones(lines.shape[1])), 1, 1)
    within = optimize.LinearConstraint(_LP_SCALE * changes[:, 1:].T, ub=-_LP_SCALE * present[1:])
    points = []
    for attempt in range(_RECOMBINATIONS):
        archive.check_stop()
        allowed = usable.copy()
        if attempt:
            allowed[random.random(len(here)) < _HELD_SHARE, 1:] = False
        found = optimize.milp(
            _LP_SCALE * changes[:, 0] / (abs(present[0]) or 1.0),
            constraints=[one_each, within],
            bounds=optimize.Bounds(0, allowed.ravel()),
        )
        if found.x is not None:
            shares = found.x.reshape(lines.shape)
            points.append((shares[:, 0] * here + shares[:, 1:] @ positions).clip(0, 1))
    ids = archive.trial(space, np.reshape(points, (-1, len(here))))
    return np.setdiff1d(ids, [-1, design])


def _scan(archive: Archive, space: Subspace, design: int, positions: Floats) -> tuple[Floats, Ints]:
    """A design's point, and the ids [variable, position] along each variable through it."""
    here = archive.unit(space, np.array([design]))[0]
    points = np.where(np.eye(len(here), dtype=bool)[:, None], positions[:, None], here)
    return here, archive.trial(space, points.reshape(-1, len(here))).reshape(len(here), -1)


def _readings(archive: Archive, lines: Ints) -> Floats:
    """[variable, position, costs and then excesses] of the designs along each variable."""
    ids = lines.ravel()
    return np.hstack([archive.costs[ids], archive.smooth(ids)[1]]).reshape(*lines.shape, -1)

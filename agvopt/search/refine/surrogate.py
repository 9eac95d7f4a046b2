"""Proposes designs for a front of two objectives, by breeding on a surrogate of the models.

The surrogate interpolates good designs. It is only asked how a child differs from its evaluated
ancestors, so its error vanishes for short moves.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from agvopt.arrays import Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.refine.fronts import FrontScale
from agvopt.search.space import Subspace

_CENTRES = 80
# The surrogate takes at most one design from each cell, as descents leave dense clusters. A cell's
# width is a share of the ranges, or of the front's own extent.
_CELL = 0.08
_CELL_WITHIN_FRONT = 0.01
# The odds of a cell are 1 / (rank + offset) ** power.
_RANK_OFFSET = 20
_RANK_POWER = 2.5
_SMOOTHING = 1e-4
_BEYOND_FRONT = 0.15

_GENERATIONS = 4
_CHILDREN = 300
_SECTOR = 0.06  # the part of the front that one parent stands for; the whole measures 2
_MATE_SECTORS = 4.0  # the mean distance to a mate
_CROSSED_SHARE = 0.6
_MOVED_SHARE = 0.4
_STEP_POWERS = (-2.0, -0.5)  # of ten
_MISS_WEIGHT = 1e3  # a front can be so short that the slightest miss would seem to pay
_MARGIN = 1e-3  # by which a child keeps inside a constraint, for each unit that it moves
_LEAST_LEAD = 1e-4  # over the front, as a share of its range


class CubicInterpolant:
    """Cubic radial basis functions with a linear trend, through values [centre, goal].

    scipy's refuses centres that lie in one plane, as designs at the end of a range do.
    """

    def __init__(self, centres: Floats, values: Floats) -> None:
        self._centres = centres
        count = len(centres)
        terms = centres.shape[1] + 1
        matrix = np.pad(self._basis(centres), ((0, terms), (0, 0)))
        matrix[count:, :count] = matrix[:count, count:].T
        matrix += np.diag(np.repeat([_SMOOTHING, -1e-9], [count, terms]))
        self._weights = np.linalg.solve(matrix, np.pad(values, ((0, terms), (0, 0))))

    def __call__(self, points: Floats) -> Floats:
        return self._basis(points) @ self._weights

    def _basis(self, points: Floats) -> Floats:
        distances = cdist(points, self._centres)
        return np.column_stack([distances * distances * distances, points, np.ones(len(points))])


class _Goals(NamedTuple):
    """Reads a table [design, goal]: both costs' parts over the front's ranges, then excesses."""

    front: FrontScale
    second_cost: int  # its first column
    first_excess: int

    def best_by_sector(self, values: Floats, shift: float) -> tuple[Ints, Floats]:
        """The row that lags least in each sector along the front, and its lag."""
        first, second, excesses = np.split(values, [self.second_cost, self.first_excess], axis=1)
        costs = np.column_stack([first.max(axis=1), second.max(axis=1)])
        lags = self.front.lags_of(costs) + _MISS_WEIGHT * excesses.clip(0.0).sum(axis=1)
        sectors = np.floor(self.front.positions_of(costs) / _SECTOR + shift)
        order = np.lexsort([lags, sectors])
        best = order[np.diff(sectors[order], prepend=-np.inf) > 0]
        return best, lags[best]


def promising_points(
    archive: Archive,
    space: Subspace,
    front: FrontScale,
    random: np.random.Generator,
    *,
    within_front: bool,
) -> Floats:
    """Points that are expected to lie ahead of the front, at most one for each sector of it.

    `within_front` keeps to the box around the orientation's part of the front. A front often runs
    along a jump, which a surrogate of the whole ranges would smear.
    """
    ids = archive.ids_in(space)
    ids = ids[archive.violation[ids] < 1]
    points = archive.unit(space, ids)
    box = archive.unit(space, front.part_in(space)) if within_front else points
    low = box.min(axis=0)
    high = box.max(axis=0)
    is_inside = ((points >= low) & (points <= high)).all(axis=1)
    if is_inside.sum() < 2 * len(space.free) + 2:
        return points[:0]
    ids = ids[is_inside]
    extent = (high - low).max()
    points = points[is_inside] / extent
    # Squared, so that a variable in which the whole front agrees stays where it is.
    beyond = _BEYOND_FRONT * (high - low) ** 2 / extent if within_front else 1.0
    limits = np.array([low - beyond, high + beyond]).clip(0, 1) / extent

    parts = archive.problem.parts_per_objective
    costs, excesses = archive.smooth(ids)
    ever_missed = excesses.max(axis=0) > 0
    values = np.column_stack([costs / front.ranges.repeat(parts), excesses[:, ever_missed]])
    cell = _CELL_WITHIN_FRONT if within_front else _CELL
    centres = _centres(points / cell, front.penalised_lags(ids), random)
    surrogate = CubicInterpolant(points[centres], values[centres])
    goals = _Goals(front, parts[0], sum(parts))
    return extent * _evolved(surrogate, goals, points, values, limits, random)


def _centres(positions: Floats, lags: Floats, random: np.random.Generator) -> Ints:
    """Rows that lag least in their cell of unit width, drawn mostly from the best cells."""
    variables = positions.shape[1]
    order = np.argsort(lags, kind="stable")
    cells = (positions[order] + random.random(variables)).astype(np.int64)
    hashes = cells @ random.integers(2**40, size=variables)
    rows = order[np.sort(np.unique(hashes, return_index=True)[1])]
    rarity = (np.arange(len(rows)) + _RANK_OFFSET) ** _RANK_POWER
    return rows[np.argsort(random.exponential(rarity))[:_CENTRES]]


def _evolved(
    surrogate: CubicInterpolant,
    goals: _Goals,
    points: Floats,
    values: Floats,
    limits: Floats,
    random: np.random.Generator,
) -> Floats:
    """The descendants of evaluated points that the surrogate puts ahead of the front."""
    shift = random.random()
    best, lags = goals.best_by_sector(values, shift)
    for _ in range(_GENERATIONS):
        points = points[best]
        values = values[best]
        parents = random.integers(len(points), size=_CHILDREN)
        offsets = np.rint(random.laplace(0, _MATE_SECTORS, _CHILDREN)).astype(np.int64)
        mates = (parents + offsets).clip(0, len(points) - 1)
        along = random.uniform(-0.5, 1, (_CHILDREN, 1))
        along *= random.random(along.shape) < _CROSSED_SHARE
        steps = random.normal(size=(_CHILDREN, points.shape[1]))
        steps *= 10 ** random.uniform(*_STEP_POWERS, along.shape)
        steps *= random.random(steps.shape) < _MOVED_SHARE
        children = points[parents] + along * (points[mates] - points[parents]) + steps
        children = children.clip(*limits)

        errors = values - surrogate(points)
        expected = surrogate(children) + errors[parents]
        expected += along.clip(0.0) * (errors[mates] - errors[parents])
        distances = np.linalg.norm(children - points[parents], axis=1, keepdims=True)
        expected[:, goals.first_excess :] += _MARGIN * distances
        points = np.vstack([points, children])
        values = np.vstack([values, expected])
        best, lags = goals.best_by_sector(values, shift)
    return points[best[lags < -_LEAST_LEAD]]

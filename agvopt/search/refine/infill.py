"""Fills the gaps of a front with designs between its neighbours.

A front is given as ids of one orientation, sorted by the first cost. `scale` is each cost's range.
"""

import moocore
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from agvopt.arrays import Bools, Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.space import Subspace

_MUTATED_SHARE = 0.3
_MUTATED_ON_A_SURFACE = 0.6
_CROSSED_SHARE = 0.25
_ALONE_SHARE = 0.15
_PARALLEL_SHARE = 0.15
_CURVED_SHARE = 0.5
_FEASIBLE_POINTS = 100
_NEAR_MISS = 0.02
_OVERSHOOT = 1.2  # of a repair, since a constraint is not straight
_MOST_REPAIRED = 1500  # each is compared with every feasible point at once
_NEIGHBOURS = 30


def fill_points(
    archive: Archive,
    space: Subspace,
    front: Ints,
    scale: Floats,
    count: int,
    random: np.random.Generator,
) -> Floats:
    """`count` points around a front."""
    origin, target = _pairs(archive, archive.costs[front] / scale, count, random)
    start = archive.unit(space, front[origin])
    step = archive.unit(space, front[target]) - start
    along = random.uniform(0.25, 0.75, (count, 1))

    # Some go past a neighbour, to extend a piece of the front, and step aside in one variable.
    share = _MUTATED_SHARE if len(scale) < 3 else _MUTATED_ON_A_SURFACE
    mutated = np.flatnonzero((random.random(count) < share) | (origin == target))
    along[mutated] = random.uniform(-1.5, 1.0, (len(mutated), 1))
    points = start + along * step
    aside = random.choice([-1, 1], len(mutated)) * 10 ** random.uniform(-4.5, -0.5, len(mutated))
    points[mutated, random.integers(len(space.free), size=len(mutated))] += aside

    # Others take one variable from here and the rest from further along, where a better piece may
    # have got to.
    crossed = np.flatnonzero(random.random(count) < _CROSSED_SHARE)
    distance = (len(front) ** random.random(len(crossed))).astype(np.int64)
    further = origin[crossed] + random.choice([-1, 1], len(crossed)) * distance
    mates = archive.unit(space, front[further.clip(0, len(front) - 1)])
    is_kept = _one_variable(points[crossed] - mates, random)
    points[crossed] = np.where(is_kept, points[crossed], mates)
    return points.clip(0, 1)


def bridge_points(
    archive: Archive,
    space: Subspace,
    anchors: Ints,
    scale: Floats,
    count: int,
    random: np.random.Generator,
) -> Floats:
    """`count` points on lines between neighbours among a few designs of a front."""
    costs = archive.costs[anchors] / scale
    at_anchors = archive.unit(space, anchors)
    origin, target = _pairs(archive, costs, count, random)
    start = at_anchors[origin]
    end = at_anchors[target]
    step = end - start
    along = random.random((count, 1))
    # A piece of the front may hold only one anchor. So some move in one variable alone, towards any
    # anchor, and some run parallel to a line from the neighbouring anchor.
    kind = random.random(count)
    alone = np.flatnonzero(kind < _ALONE_SHARE)
    parallel = np.flatnonzero(kind > 1 - _PARALLEL_SHARE)
    step[parallel] = random.choice(at_anchors, len(parallel)) - end[parallel]
    differences = random.choice(at_anchors, len(alone)) - start[alone]
    step[alone] = differences * _one_variable(differences, random)
    points = start + along * step
    if len(scale) == 2:
        curved = np.flatnonzero((kind >= _ALONE_SHARE) & (kind < _ALONE_SHARE + _CURVED_SHARE))
        bends = _bends(costs, at_anchors, origin[curved], target[curved])
        points[curved] += (along * (along - 1))[curved] * bends
    return points.clip(0, 1)


def _bends(costs: Floats, points: Floats, origin: Ints, target: Ints) -> Floats:
    """[pair, variable]: the quadratic term of a parabola through two neighbours and a third design.

    A front that follows a constraint is curved, and a straight line would leave it. The parabola's
    parameter is 0 at the `origin` and 1 at the `target`. The third design lies behind the origin.
    """
    lengths = np.linalg.norm(np.diff(costs, axis=0), axis=1) + 1e-12
    positions = np.concatenate([[0.0], lengths.cumsum()])
    gap = positions[target] - positions[origin]
    third = np.searchsorted(positions, positions[origin] - gap / 3) - (gap > 0)
    third = third.clip(0, len(costs) - 1)
    at_third = ((positions[third] - positions[origin]) / gap)[:, None]
    on_line = points[origin] + at_third * (points[target] - points[origin])
    is_behind = at_third < -0.25
    return is_behind * (points[third] - on_line) / np.where(is_behind, at_third * (at_third - 1), 1)


def gap_middles(archive: Archive, space: Subspace, front: Ints, scale: Floats, count: int) -> Ints:
    """The designs halfway across a front's widest gaps. Where it bends, they are not on it."""
    widest = widest_gaps(archive.costs[front] / scale, count)
    middles = (archive.unit(space, front[widest]) + archive.unit(space, front[widest + 1])) / 2
    ids = archive.trial(space, middles)
    return ids[ids >= 0]


def widest_gaps(costs: Floats, count: int) -> Ints:
    """The rows of a sorted front that come before its widest gaps.

    Only a front of two objectives has an order, so any other has none.
    """
    if costs.shape[1] != 2:
        return np.empty(0, dtype=np.int64)
    widths = np.linalg.norm(np.diff(costs, axis=0), axis=1)
    return np.argsort(-widths)[:count]


def try_and_repair(
    archive: Archive, points: list[tuple[Subspace, Floats]], random: np.random.Generator
) -> None:
    """Try some orientations' points, and then a repair of each that just misses a bound."""
    repaired = []
    for (space, _), ids in zip(points, archive.trials(points), strict=True):
        repaired.append((space, _repaired(archive, space, ids[ids >= 0], random)))
    archive.trials(repaired)


def _repaired(archive: Archive, space: Subspace, ids: Ints, random: np.random.Generator) -> Floats:
    """The point of each near miss, moved towards a feasible design as far as it must be."""
    violation = archive.violation[ids]
    missing = ids[(violation > 0) & (violation < _NEAR_MISS)][:_MOST_REPAIRED]
    feasible = np.flatnonzero((archive.orientations == space.code) & (archive.violation == 0))
    if not len(missing) or not len(feasible):
        return np.empty((0, len(space.free)))
    targets = random.choice(feasible, _FEASIBLE_POINTS)
    excess = archive.excesses(missing).clip(0.0)
    target_excess = archive.excesses(targets)
    # [design, target]: the share of the way at which a straight line meets every bound
    needed = np.zeros((len(missing), len(targets)))
    for bound in np.flatnonzero(excess.any(axis=0)):
        miss = excess[:, bound, None]
        np.maximum(needed, miss / np.maximum(miss - target_excess[:, bound], 1e-300), out=needed)
    here = archive.unit(space, missing)
    there = archive.unit(space, targets)
    nearest = (needed * cdist(here, there)).argmin(axis=1)
    moves = needed[np.arange(len(missing)), nearest, None] * (there[nearest] - here)
    return (here + _OVERSHOOT * moves).clip(0, 1)


def _one_variable(differences: Floats, random: np.random.Generator) -> Bools:
    """[design, variable]: one variable of each design, the more likely the more it differs."""
    axis = (np.abs(differences) * random.random(differences.shape)).argmax(axis=1)
    return np.eye(differences.shape[1], dtype=bool)[axis]


def _pairs(
    archive: Archive, costs: Floats, count: int, random: np.random.Generator
) -> tuple[Ints, Ints]:
    """Rows of neighbours on a front, the more often the wider the gap between them."""
    if len(costs) == 1:
        return np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64)
    if costs.shape[1] == 2:
        gaps = np.sqrt(np.abs(np.diff(costs, axis=0)).prod(axis=1)) + 1e-12
        first = random.choice(len(gaps), count, p=gaps / gaps.sum())
        flipped = random.integers(2, size=count)
        return first + flipped, first + 1 - flipped
    tree = KDTree(costs, balanced_tree=False)
    archive.check_stop()
    if costs.shape[1] == 3:
        # A design that adds much to the hypervolume is lonely, or better than those around it.
        contributions = moocore.hv_contributions(costs, ref=costs.max(axis=0) + 0.1)
        worth = contributions.clip(1e-300) ** 0.8
        first = random.choice(len(costs), count, p=worth / worth.sum())
    else:  # where those contributions take too long
        tried = random.integers(len(costs), size=3 * count)
        to_nearest = tree.query(costs[tried], [2])[0][:, 0]
        first = tried[np.argsort(-to_nearest)[:count]]
    archive.check_stop()
    neighbours = tree.query(costs[first], min(_NEIGHBOURS, len(costs)))[1]
    return first, neighbours[np.arange(count), random.integers(1, neighbours.shape[1], size=count)]

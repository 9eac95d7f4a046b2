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
_ALONE_SHARE = 0.25
_PARALLEL_SHARE = 0.25
_FEASIBLE_POINTS = 100
_NEAR_MISS = 0.02
_MOST_REPAIRED = 1500  # each is compared with every feasible point at once
_NEIGHBOURS = 30


def fill_in(
    archive: Archive,
    space: Subspace,
    front: Ints,
    scale: Floats,
    count: int,
    random: np.random.Generator,
) -> None:
    """Try `count` designs around a front."""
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

    ids = archive.trial(space, points.clip(0, 1))
    repair(archive, space, ids[ids >= 0], random)


def bridge(
    archive: Archive,
    space: Subspace,
    anchors: Ints,
    scale: Floats,
    count: int,
    random: np.random.Generator,
) -> None:
    """Try `count` designs on straight lines between neighbours among a few designs of a front."""
    origin, target = _pairs(archive, archive.costs[anchors] / scale, count, random)
    start = archive.unit(space, anchors[origin])
    end = archive.unit(space, anchors[target])
    step = end - start
    # A piece of the front may hold only one anchor. So some move in one variable alone, towards any
    # anchor, and some run parallel to a line from the neighbouring anchor.
    kind = random.random(count)
    alone = np.flatnonzero(kind < _ALONE_SHARE)
    parallel = np.flatnonzero(kind > 1 - _PARALLEL_SHARE)
    step[parallel] = archive.unit(space, random.choice(anchors, len(parallel))) - end[parallel]
    differences = archive.unit(space, random.choice(anchors, len(alone))) - start[alone]
    step[alone] = differences * _one_variable(differences, random)
    ids = archive.trial(space, (start + random.random((count, 1)) * step).clip(0, 1))
    repair(archive, space, ids[ids >= 0], random)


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


def repair(archive: Archive, space: Subspace, ids: Ints, random: np.random.Generator) -> None:
    """Move each design that just misses a bound towards a feasible one, as far as it must."""
    violation = archive.violation[ids]
    missing = ids[(violation > 0) & (violation < _NEAR_MISS)][:_MOST_REPAIRED]
    if not len(missing):
        return
    feasible = np.flatnonzero((archive.orientations == space.code) & (archive.violation == 0))
    if not len(feasible):
        return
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
    archive.trial(space, (here + 1.2 * moves).clip(0, 1))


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

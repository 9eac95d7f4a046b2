"""Fills the gaps of a front with designs between its neighbours."""

import moocore
import numpy as np
from scipy.spatial import KDTree

from agvopt.arrays import Bools, Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.space import Subspace

_SHAKEN_SHARE = 0.3
_SHAKEN_ON_A_SURFACE = 0.6
_GRAFTED_SHARE = 0.25
_ALONE_SHARE = 0.25
_PARALLEL_SHARE = 0.25
_FEASIBLE_POINTS = 100
_MOST_REPAIRED = 1500  # each is compared with every feasible point at once
_NEIGHBOURS = 30


def fill_in(
    archive: Archive,
    space: Subspace,
    front: Ints,
    scale: Floats,
    count: int,
    random: np.random.Generator,
    until: int,
) -> None:
    """Try `count` designs around a front of one orientation, sorted by its first cost."""
    one, other = _pairs(archive.costs[front] / scale, count, random)
    start = archive.unit(space, front[one])
    step = archive.unit(space, front[other])
    step -= start
    along = random.uniform(0.25, 0.75, (count, 1))
    # Some go past a neighbour, to extend a piece of the front, or step aside in one variable at any
    # scale.
    share = _SHAKEN_SHARE if len(scale) < 3 else _SHAKEN_ON_A_SURFACE
    shaken = np.flatnonzero((random.random(count) < share) | (one == other))
    along[shaken] = random.uniform(-1.5, 1.0, (len(shaken), 1))
    points = start + along * step
    aside = random.choice([-1, 1], len(shaken)) * 10 ** random.uniform(-4.5, -0.5, len(shaken))
    points[shaken, random.integers(len(space.free), size=len(shaken))] += aside
    # Others take one variable from here and the rest from further along, where a better piece may
    # have got to.
    grafted = np.flatnonzero(random.random(count) < _GRAFTED_SHARE)
    reach = random.choice([-1, 1], len(grafted)) * (
        len(front) ** random.random(len(grafted))
    ).astype(np.int64)
    stock = archive.unit(space, front[(one[grafted] + reach).clip(0, len(front) - 1)])
    points[grafted] = np.where(
        _one_variable(points[grafted] - stock, random), points[grafted], stock
    )
    ids = archive.trial(space, points.clip(0, 1), until)
    repair(archive, space, ids[ids >= 0], random, until)


def bridge(
    archive: Archive,
    space: Subspace,
    anchors: Ints,
    scale: Floats,
    count: int,
    random: np.random.Generator,
    until: int,
) -> None:
    """Try `count` designs on straight lines between neighbours among a few designs, sorted by their
    first cost.
    """
    one, other = (
        archive.unit(space, anchors[end])
        for end in _pairs(archive.costs[anchors] / scale, count, random)
    )
    # A piece of the front may hold only one anchor. So some move in one variable alone, towards any
    # anchor, and some run parallel to a line from the neighbouring anchor.
    step = other - one
    kind = random.random(count)
    alone = np.flatnonzero(kind < _ALONE_SHARE)
    parallel = np.flatnonzero(kind > 1 - _PARALLEL_SHARE)
    step[parallel] = archive.unit(space, random.choice(anchors, len(parallel))) - other[parallel]
    differences = archive.unit(space, random.choice(anchors, len(alone))) - one[alone]
    step[alone] = differences * _one_variable(differences, random)
    ids = archive.trial(space, (one + random.random((count, 1)) * step).clip(0, 1), until)
    repair(archive, space, ids[ids >= 0], random, until)


def gap_middles(
    archive: Archive, space: Subspace, front: Ints, scale: Floats, count: int, until: int
) -> Ints:
    """The designs halfway across a front's widest gaps.

    Where the front bends there, they are not on it.
    """
    widest = widest_gaps(archive.costs[front] / scale, count)
    ids = archive.trial(
        space,
        (archive.unit(space, front[widest]) + archive.unit(space, front[widest + 1])) / 2,
        until,
    )
    return ids[ids >= 0]


def widest_gaps(costs: Floats, count: int) -> Ints:
    """The places on a sorted front that come before its widest gaps.

    Only a front of two objectives has an order.
    """
    return np.argsort(-np.linalg.norm(np.diff(costs, axis=0), axis=1))[
        : count if costs.shape[1] == 2 else 0
    ]


def _one_variable(differences: Floats, random: np.random.Generator) -> Bools:
    """[design, variable]: one variable of each design, the more likely the more it differs."""
    axis = (np.abs(differences) * random.random(differences.shape)).argmax(axis=1)
    return np.eye(differences.shape[1], dtype=bool)[axis]


def _pairs(costs: Floats, count: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Neighbours on the front, the more often the more room there is between them."""
    if len(costs) == 1:
        return np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64)
    if costs.shape[1] == 2:
        room = np.sqrt(np.abs(np.diff(costs, axis=0)).prod(axis=1)) + 1e-12
        first = random.choice(len(room), count, p=room / room.sum())
        flipped = random.integers(2, size=count)
        return first + flipped, first + 1 - flipped
    tree = KDTree(costs)
    neighbours = min(_NEIGHBOURS, len(costs))
    if costs.shape[1] == 3:
        # A design that adds much to the hypervolume is either lonely or better than those around
        # it.
        worth = moocore.hv_contributions(costs, ref=costs.max(axis=0) + 0.1).clip(1e-300) ** 0.8
        first = random.choice(len(costs), count, p=worth / worth.sum())
    else:  # where those contributions take too long
        tried = random.integers(len(costs), size=3 * count)
        first = tried[np.argsort(-tree.query(costs[tried], [2])[0][:, 0])[:count]]
    return first, tree.query(costs[first], neighbours)[1][
        np.arange(count), random.integers(1, neighbours, size=count)
    ]


def repair(
    archive: Archive, space: Subspace, ids: Ints, random: np.random.Generator, until: int
) -> None:
    """Move each design that just misses a bound towards a feasible one, as far as a straight line
    says it must.
    """
    missing = ids[(archive.violation[ids] > 0) & (archive.violation[ids] < 0.02)][:_MOST_REPAIRED]
    feasible = archive.ids_in(space)
    feasible = feasible[archive.violation[feasible] == 0]
    if not len(missing) or not len(feasible):
        return
    feasible_points = random.choice(feasible, _FEASIBLE_POINTS)
    excess = archive.excesses(missing).clip(0.0)[:, None]
    here = archive.unit(space, missing)
    needed = (excess / np.maximum(excess - archive.excesses(feasible_points), 1e-300)).max(axis=2)
    moves = needed[:, :, None] * (archive.unit(space, feasible_points) - here[:, None])
    shortest = np.einsum("mhd,mhd->mh", moves, moves).argmin(axis=1)
    archive.trial(space, (here + 1.2 * moves[np.arange(len(missing)), shortest]).clip(0, 1), until)

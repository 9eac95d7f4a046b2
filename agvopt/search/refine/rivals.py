"""Breeds from the best design of each region of a rugged space, since one that trails the front may
yet overtake it.
"""

import numpy as np
from scipy.spatial import KDTree

from agvopt.arrays import Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.refine.infill import repair
from agvopt.search.space import Subspace

_ROUNDS = 60
_MARKS = 150  # designs of the front that a rival is measured against
_MISS_WEIGHT = 3.0
_SLICES = 8
_SLICED_VARIABLES = 4
# how many are likely to breed, in the first round and in the last
_FIRST_LEADERS = 200
_LAST_LEADERS = 15
_DONORS = 30
_NEIGHBOURS = 8
_FOLLOWING_SHARE = 0.4
_MOVED_SHARE = 0.4
_BORROWED_SHARE = 0.15
_STEP_POWERS = (-2.3, -0.8)  # of ten


def breed_rivals(
    archive: Archive,
    space: Subspace,
    front: Ints,
    scale: Floats,
    random: np.random.Generator,
    until: int,
) -> None:
    """`front` is that of all orientations."""
    marks = archive.costs[front[:: len(front) // _MARKS + 1]] / scale
    budget = until - archive.count
    lags = np.empty(0)

    def one_round() -> None:
        nonlocal lags
        ids = archive.ids_in(space)
        lags = np.concatenate([lags, _lags(archive, ids[len(lags) :], marks, scale)])
        leaders = _leaders(archive.unit(space, ids[np.argsort(lags, kind="stable")]), random)
        likely = _LAST_LEADERS * (_FIRST_LEADERS / _LAST_LEADERS) ** (
            (until - archive.count) / budget
        )
        tried = archive.trial(
            space, _children(leaders, likely, max(budget // _ROUNDS, 10), random).clip(0, 1), until
        )
        repair(archive, space, tried[tried >= 0], random, until)

    archive.repeat(until, one_round)


def _lags(archive: Archive, ids: Ints, marks: Floats, scale: Floats) -> Floats:
    """How much each design must gain in every objective before none of `marks` dominates it, and
    more if it misses.
    """
    costs = archive.costs[ids] / scale
    lags = np.full(len(ids), -np.inf)
    for mark in marks:
        np.maximum(lags, (costs - mark).min(axis=1), out=lags)
    violation = archive.violation[ids]
    return np.where(violation > 0, lags.clip(0.0) + _MISS_WEIGHT * violation, lags)


def _leaders(points: Floats, random: np.random.Generator) -> Floats:
    """The first of `points` in each region, in their order. The regions are cut anew each time."""
    sliced = points[:, random.permutation(points.shape[1])[:_SLICED_VARIABLES]]
    slices = (sliced * _SLICES + random.random(sliced.shape[1])).astype(np.int64)
    firsts = np.unique(slices @ (_SLICES + 1) ** np.arange(sliced.shape[1]), return_index=True)[1]
    return points[np.sort(firsts)]


def _children(leaders: Floats, likely: float, count: int, random: np.random.Generator) -> Floats:
    """Some move as two neighbouring leaders differ, which follows a ridge.

    The others move at random.
    """
    leaders = leaders[: round(6 * likely)]
    parents = leaders[random.exponential(likely, count).astype(np.int64) % len(leaders)]
    near = KDTree(leaders).query(parents, np.arange(min(_NEIGHBOURS, len(leaders))) + 1)[1]
    one, other = leaders[near[np.arange(count), random.integers(near.shape[1], size=(2, count))]]
    follows = random.random((count, 1)) < _FOLLOWING_SHARE
    steps = random.normal(size=parents.shape) * 10 ** random.uniform(*_STEP_POWERS, (count, 1))
    steps *= random.random(parents.shape) < _MOVED_SHARE
    children = parents + np.where(
        follows, (one - other) * random.uniform(0.2, 1, (count, 1)), steps
    )
    # What the very best share, such as a bearing along the field's edge, is hard to hit and may
    # suit a rival too.
    donors = leaders[random.integers(min(len(leaders), _DONORS), size=count)]
    return np.where(random.random(parents.shape) < _BORROWED_SHARE, donors, children)

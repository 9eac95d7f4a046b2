"""Breeds from the best design of each region, since one that trails the front may yet overtake it.

This is the idea of MAP-Elites, with the design variables themselves as its features.
"""

import numpy as np
from scipy.spatial import KDTree

from agvopt.arrays import Floats
from agvopt.search.archive import Archive
from agvopt.search.refine.fronts import FrontScale
from agvopt.search.refine.infill import try_and_repair
from agvopt.search.space import Subspace

_MOST_GENERATIONS = 10
_LEAST_CHILDREN = 120
_SLICES = 8
_SLICED_VARIABLES = 4
# The mean rank of a parent among the elites, in the first generation and in the last.
_FIRST_RANK = 200
_LAST_RANK = 15
_DONORS = 30
_NEIGHBOURS = 8
_FOLLOWING_SHARE = 0.4
_MOVED_SHARE = 0.4
_BORROWED_SHARE = 0.15
_STEP_POWERS = (-2.3, -0.8)  # of ten


def breed_by_region(
    archive: Archive, space: Subspace, front: FrontScale, count: int, random: np.random.Generator
) -> None:
    """Try about `count` designs, in generations in which fewer and fewer regions take part."""
    until = archive.count + count
    children = max(count // _MOST_GENERATIONS, min(_LEAST_CHILDREN, count))
    points = np.empty((0, len(space.free)))
    lags = np.empty(0)

    def one_generation() -> None:
        nonlocal points, lags
        new = archive.ids_in(space)[len(lags) :]
        points = np.concatenate([points, archive.unit(space, new)])
        lags = np.concatenate([lags, front.penalised_lags(new)])
        share_left = (until - archive.count) / count
        mean_rank = _LAST_RANK * (_FIRST_RANK / _LAST_RANK) ** share_left
        elites = _elites(points, lags, random)
        mean_rank = min(mean_rank, len(elites) / 2)
        bred = _children(elites, mean_rank, children, random).clip(0, 1)
        try_and_repair(archive, [(space, bred)], random)

    archive.repeat(until, one_generation)


def _elites(points: Floats, lags: Floats, random: np.random.Generator) -> Floats:
    """The point that lags least in each region, the best first. Each call cuts regions anew."""
    regions = np.zeros(len(points), dtype=np.int64)
    for axis in random.permutation(points.shape[1])[:_SLICED_VARIABLES]:
        slices = (points[:, axis] * _SLICES + random.random()).astype(np.int64)
        regions = regions * (_SLICES + 1) + slices
    least = np.full(regions.max() + 1, np.inf)
    np.minimum.at(least, regions, lags)
    rows = np.flatnonzero(lags == least[regions])
    rows = rows[np.unique(regions[rows], return_index=True)[1]]
    return points[rows[np.argsort(lags[rows], kind="stable")]]


def _children(elites: Floats, mean_rank: float, count: int, random: np.random.Generator) -> Floats:
    """New points near the elites.

    Some move as two neighbouring elites differ, which follows a ridge. The others move at random.
    """
    elites = elites[: round(6 * mean_rank)]
    parents = elites[random.exponential(mean_rank, count).astype(np.int64) % len(elites)]
    near = KDTree(elites).query(parents, np.arange(min(_NEIGHBOURS, len(elites))) + 1)[1]
    pairs = near[np.arange(count), random.integers(near.shape[1], size=(2, count))]
    along_ridge = (elites[pairs[0]] - elites[pairs[1]]) * random.uniform(0.2, 1, (count, 1))
    at_random = random.normal(size=parents.shape) * 10 ** random.uniform(*_STEP_POWERS, (count, 1))
    at_random *= random.random(parents.shape) < _MOVED_SHARE
    follows = random.random((count, 1)) < _FOLLOWING_SHARE
    children = parents + np.where(follows, along_ridge, at_random)
    # What the very best share, such as a bearing along the field's edge, is hard to hit and may
    # suit another region too.
    donors = elites[random.integers(min(len(elites), _DONORS), size=count)]
    return np.where(random.random(parents.shape) < _BORROWED_SHARE, donors, children)

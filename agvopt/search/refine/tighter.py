"""Designs that are best under tighter bounds than the study's, which is what a report's sliders ask
for.
"""

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.refine.descent import Starts, descend
from agvopt.search.space import Subspace

# Shares of the way from a bound to the best that any feasible design has, those that matter most
# first.
_FOR_THE_CROP = (0.45, 0.15, 0.75, 0.3, 0.6, 0.9)
_FOR_OTHERS = (0.5,)
_ROUNDS = 10
_JOINED_SHARE = 0.3


def tighten(
    archive: Archive, spaces: list[Subspace], scale: Floats, random: np.random.Generator, until: int
) -> None:
    """Descend at a few levels of each bound, and then try designs on the lines that join those for
    the crop.
    """
    feasible = np.flatnonzero(archive.violation == 0)
    if not len(feasible) or archive.count >= until:
        return
    joined_from = until - round(_JOINED_SHARE * (until - archive.count))
    count = (joined_from - archive.count) // (
        _ROUNDS * (2 * max(len(space.free) for space in spaces) + 1)
    )
    found = _starts(archive, feasible)[:count]
    ids, aims, tightening = (np.array([one[part] for one in found]) for part in range(3))
    ends = []
    for space in spaces if len(ids) else ():
        own = archive.table["orientation"][ids] == space.code
        if own.any():
            starts = Starts(ids[own], aims[own], np.ones_like(tightening[own]), tightening[own])
            share = own.sum() / (archive.table["orientation"][ids] >= space.code).sum()
            end = archive.count + round(share * (joined_from - archive.count))
            ends.append((space, descend(archive, space, starts, scale, 0.06, end)))
    room = until - archive.count
    for space, own in ends:
        _join(archive, space, own, round(room * len(own) / len(ids)), random, until)


def _starts(archive: Archive, feasible: Ints) -> list[tuple[int, Floats, Floats]]:
    """Each level's best design in each objective, the objective, and the level."""
    problem = archive.problem
    room = -archive.excesses(feasible)
    costs = archive.costs[feasible]
    bounds = range(len(problem.constraints))
    movable = [
        at
        for at in bounds
        if problem.constraints[at].name not in problem.objectives and np.ptp(room[:, at]) > 0
    ]
    of_crop = [
        at
        for at in movable
        if getattr(problem.metrics.get(problem.constraints[at].name), "about_crop", False)
    ]
    levels = [(at, share) for at in of_crop[:1] for share in _FOR_THE_CROP]
    levels += [(at, share) for at in movable if at not in of_crop[:1] for share in _FOR_OTHERS]
    found = []
    for at, share in levels:
        tightening = share * room[:, at].max() * np.eye(len(bounds))[at]
        enough = np.flatnonzero(room[:, at] >= tightening[at])
        best = feasible[enough[costs[enough].argmin(axis=0)]].tolist()
        found += [(one, aim, tightening) for one, aim in zip(best, np.eye(len(best)), strict=True)]
    return found


def _join(
    archive: Archive,
    space: Subspace,
    ends: Ints,
    count: int,
    random: np.random.Generator,
    until: int,
) -> None:
    """Each line runs from an end to one of its nearest, among the ends and the best designs at the
    study's bounds.
    """
    feasible = (ids := archive.ids_in(space))[archive.violation[ids] == 0]
    points = archive.unit(space, np.union1d(ends, feasible[archive.costs[feasible].argmin(axis=0)]))
    if len(points) < 2 or count < 1:
        return
    nearest = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, 1:4]
    one = random.integers(len(points), size=count)
    other = nearest[one, random.integers(nearest.shape[1], size=count)]
    archive.trial(
        space, points[one] + random.random((count, 1)) * (points[other] - points[one]), until
    )

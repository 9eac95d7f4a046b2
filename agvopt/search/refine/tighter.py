"""Designs that are best under tighter bounds than the study's, which a report's sliders ask for."""

import numpy as np

from agvopt.arrays import Ints
from agvopt.search.archive import Archive
from agvopt.search.problem import Problem
from agvopt.search.refine.descent import Start
from agvopt.search.space import Subspace

# Shares of the way from a bound to the best that any feasible design has, the weightiest first.
_FOR_THE_CROP = (0.45, 0.15, 0.75, 0.3, 0.6, 0.9)
_FOR_OTHERS = (0.5,)
_RADIUS = 0.06
_SLACK = 20.0


def tightened_starts(archive: Archive, first: int, count: int) -> list[Start]:
    """Starts at the best design in each objective, for each of a few levels of each bound.

    They are taken in turn: up to `count` of them, from the `first`.
    """
    feasible = np.flatnonzero(archive.violation == 0)
    if not len(feasible) or count < 1:
        return []
    margins = -archive.excesses(feasible)
    levels = _levels(archive.problem, np.flatnonzero(np.ptp(margins, axis=0) > 0).tolist())
    objectives = len(archive.problem.objectives)
    starts = []
    for turn in range(first, first + min(count, len(levels) * objectives)):
        archive.check_stop()
        bound, share = levels[turn // objectives % len(levels)]
        objective = turn % objectives
        tightening = np.zeros(margins.shape[1])
        tightening[bound] = share * margins[:, bound].max()
        within = feasible[margins[:, bound] >= tightening[bound]]
        best = int(within[archive.costs[within, objective].argmin()])
        starts.append(Start(best, objective, _RADIUS, _SLACK, tightening=tightening))
    return starts


def join_ends(
    archive: Archive, space: Subspace, ends: Ints, count: int, random: np.random.Generator
) -> None:
    """Try `count` designs on lines from the ends of descents to their nearest neighbours."""
    points = archive.unit(space, np.unique(ends))
    if len(points) < 2 or count < 1:
        return
    nearest = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, 1:4]
    origin = random.integers(len(points), size=count)
    target = nearest[origin, random.integers(nearest.shape[1], size=count)]
    along = random.random((count, 1))
    archive.trial(space, points[origin] + along * (points[target] - points[origin]))


def _levels(problem: Problem, varying: list[int]) -> list[tuple[int, float]]:
    """Each bound's index with a share by which to tighten it. The crop's first bound has most."""
    names = [constraint.name for constraint in problem.constraints]
    movable = [bound for bound in varying if names[bound] not in problem.objectives]
    about_crop = [name for name, metric in problem.metrics.items() if metric.about_crop]
    of_crop = [bound for bound in movable if names[bound] in about_crop][:1]
    others = [bound for bound in movable if bound not in of_crop]
    levels = [(bound, share) for bound in of_crop for share in _FOR_THE_CROP]
    return levels + [(bound, share) for bound in others for share in _FOR_OTHERS]

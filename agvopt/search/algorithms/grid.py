"""Every combination of a study's steps and choices, with continuous ranges cut evenly."""

import math
from collections.abc import Iterator

import numpy as np

from agvopt import limits
from agvopt.arrays import Floats
from agvopt.notices import Notice
from agvopt.search.problem import Problem
from agvopt.search.space import Subspace

BATCH = 4096


def grid_shapes(problem: Problem, evaluations: int) -> list[list[int]]:
    """Points per free variable, for each orientation.

    Continuous ranges share what the others leave of the budget.
    """
    sizes = [space.size for space in problem.subspaces]
    on_steps = sum(size for size in sizes if size < math.inf)
    share = (evaluations - on_steps) / max(sizes.count(math.inf), 1)
    shapes = [_shape(space, share) for space in problem.subspaces]
    points = sum(math.prod(shape) for shape in shapes)
    if points > limits.EVALUATIONS:
        notice = Notice(
            "grid-too-large",
            "its grid has {count:,} designs, past the limit of {limit:,}.",
            'Take larger steps, or search with algorithm = "nsga2".',
            key="design",
            count=points,
            limit=limits.EVALUATIONS,
        )
        raise problem.study.error(notice)
    return shapes


def grid_points(space: Subspace, shape: list[int]) -> Iterator[Floats]:
    """The grid in the unit cube, batch by batch."""
    total = math.prod(shape)
    for first in range(0, total, BATCH):
        flat = np.arange(first, min(first + BATCH, total))
        unit = np.empty((len(flat), len(shape)))
        for axis, domain in enumerate(space.free.values()):
            points = shape[axis]
            index = flat // math.prod(shape[axis + 1 :]) % shape[axis]
            if domain.count is None and points > 1:
                unit[:, axis] = index / (points - 1)
            else:
                unit[:, axis] = (index + 0.5) / points
        yield unit


def _shape(space: Subspace, share: float) -> list[int]:
    """Points per variable, with continuous ranges cut as finely as `share` designs allow."""
    shape = [domain.count or 1 for domain in space.free.values()]
    continuous = [axis for axis, domain in enumerate(space.free.values()) if domain.count is None]
    if not continuous:
        return shape
    even = int((max(share, 0) / math.prod(shape)) ** (1 / len(continuous)))
    for axis in continuous:
        shape[axis] = max(even, 1)
    while True:
        axis = min(continuous, key=shape.__getitem__)
        if math.prod(shape) // shape[axis] * (shape[axis] + 1) > share:
            return shape
        shape[axis] += 1

"""Which kind of search a study gets, how many designs it tries, and the rounded one at its end."""

import math

import numpy as np

from agvopt.arrays import take
from agvopt.chain.chain import Chain
from agvopt.evaluators.guide import Guide
from agvopt.evaluators.variants import for_trials
from agvopt.notices import Notice
from agvopt.search.algorithms import ALGORITHMS
from agvopt.search.algorithms.grid import grid_points, grid_shapes
from agvopt.search.archive import Archive
from agvopt.search.budget import budget_of
from agvopt.search.problem import Problem
from agvopt.search.ranking import front_of
from agvopt.search.recommendation import Preference
from agvopt.search.rounding import has_figures_to_round, orderable_design
from agvopt.search.rounds import ALGORITHM, evolve_alone, search_in_rounds

GUIDED = "guided"
ROUNDING = "rounding"
_LEAST_BUDGET_TO_ROUND = 10
ROUND = 8  # the designs that slow models get at a time, on a budget like the default


def planned_evaluations(problem: Problem) -> int:
    """The most designs that the study's search tries."""
    settings = problem.study.spec.search
    if not problem.slow:
        return designs_within(problem, budget_of(problem.study.spec))
    if settings.refine:
        return int(min(settings.slow_evaluations, design_count(problem)))
    planned = designs_within(problem, settings.slow_evaluations)
    if planned > settings.slow_evaluations:
        notice = Notice(
            "grid-too-large",
            "the grid has {count:,} designs.",
            "Allow that many, or take larger steps.",
            key="search.slow_evaluations",
            count=planned,
        )
        raise problem.study.error(notice)
    return planned


def designs_within(problem: Problem, budget: int) -> int:
    """How many designs the study's algorithm tries on a budget.

    A grid with steps takes those steps.
    """
    if _is_grid(problem):
        return sum(math.prod(shape) for shape in grid_shapes(problem, budget))
    return int(min(budget, design_count(problem)))


def is_guided(problem: Problem) -> bool:
    """Whether the built-in models choose the designs that a slow one sees."""
    settings = problem.study.spec.search
    return problem.slow and settings.refine and design_count(problem) > settings.slow_evaluations


def is_plain_grid(problem: Problem) -> bool:
    """Whether the search tries every point of a grid."""
    return _is_grid(problem) and not is_guided(problem)


def kept_for_rounding(problem: Problem, budget: int) -> int:
    """How much of a budget the search leaves for the rounded design.

    A grid takes it all, and that design is extra.
    """
    if budget < _LEAST_BUDGET_TO_ROUND or is_plain_grid(problem):
        return 0
    return int(has_figures_to_round(problem))


def added_for_rounding(problem: Problem) -> int:
    """How many designs follow a grid: the rounded one, unless a slow model may see no more."""
    if not (_is_grid(problem) and has_figures_to_round(problem)) or is_guided(problem):
        return 0
    if not problem.slow:
        return 1
    return int(planned_evaluations(problem) < problem.study.spec.search.slow_evaluations)


def add_orderable(archive: Archive, chain: Chain) -> None:
    """Evaluate the best design of the front in round figures, unless the archive is full.

    A slow model sees only the one design that is chosen. The built-in models choose it, scaled to
    agree with the slow one on the design that is being rounded.
    """
    problem = archive.problem
    table = archive.table
    front = front_of(archive, np.arange(archive.count))
    if not len(front) or archive.is_full:
        return
    best = Preference.of(problem).recommend(table, archive.costs, front)
    found = take(table, np.array([best]))
    evaluate = Guide(chain).near(found) if chain.slow else (for_trials(chain) or chain).evaluate
    values = orderable_design(problem, table, best, evaluate)
    if values is not None:
        archive.stage = ROUNDING
        archive.add_at(problem.space_of(table, best), values[None])


def search(
    archive: Archive, budget: int, seed: int, *, refined: bool = True, until_converged: bool = False
) -> bool:
    """Fill an archive, and return whether the search ended sooner because it had converged.

    What the archive holds already is the starting point. The result depends on that and the seed
    alone. `budget` is what the study asks for, which sets the fineness of a grid.
    """
    problem = archive.problem
    if _is_grid(problem) or design_count(problem) <= archive.capacity:
        archive.stage = ALGORITHM
        for space, shape in zip(problem.subspaces, grid_shapes(problem, budget), strict=True):
            for points in grid_points(space, shape):
                archive.trial(space, points)
        return False
    random = np.random.default_rng([seed, archive.count])
    if refined:
        return search_in_rounds(archive, random, until_converged)
    evolve_alone(archive, random)
    return False


def design_count(problem: Problem) -> float:
    """How many designs the study has; infinite if a range is continuous."""
    return sum(space.size for space in problem.subspaces)


def _is_grid(problem: Problem) -> bool:
    return ALGORITHMS[problem.study.spec.search.algorithm].make is None

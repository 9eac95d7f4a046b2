"""A search in stages: survey the space, let the algorithm evolve each orientation, then refine the
best designs.
"""

import math
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, take
from agvopt.chain.chain import Chain
from agvopt.evaluators.guide import Guide
from agvopt.evaluators.variants import for_trials
from agvopt.search.algorithms import ALGORITHMS
from agvopt.search.algorithms.grid import BATCH, grid_points, grid_shapes
from agvopt.search.archive import Archive
from agvopt.search.problem import Problem
from agvopt.search.ranking import best_first, front_of
from agvopt.search.recommendation import Preference
from agvopt.search.refine.plan import refine
from agvopt.search.rounding import has_figures_to_round, orderable_design
from agvopt.search.space import Subspace

SURVEY = "survey"
ALGORITHM = "algorithm"
REFINEMENT = "refinement"
GUIDED = "guided"
ROUNDING = "rounding"
_LEAST_BUDGET_TO_ROUND = 10
ROUND = 8  # the designs that slow models get at a time, on a budget like the default
_LEAST_POPULATION = 4
# an algorithm that runs alone on a small budget gets a population that leaves it this many
_LEAST_GENERATIONS = 4


class Plan(NamedTuple):
    """Shares of the budget. The refinement has the rest."""

    survey: float = 0.12
    algorithm: float = 0.15


PLAN = Plan()
# with three objectives or more, filling the front takes most of the budget
PLAN_FOR_A_SURFACE = Plan(0.05, 0.07)


def planned_evaluations(problem: Problem) -> int:
    """How many designs the study's search will try."""
    settings = problem.study.spec.search
    if not problem.slow:
        return designs_within(problem, settings.evaluations)
    if settings.refine:
        return int(min(settings.slow_evaluations, _size(problem)))
    planned = designs_within(problem, settings.slow_evaluations)
    if planned > settings.slow_evaluations:
        raise problem.study.fault(
            "search.slow_evaluations",
            f"the grid has {planned:,} designs. Allow that many, or take larger steps.",
        )
    return planned


def designs_within(problem: Problem, budget: int) -> int:
    """How many designs the study's algorithm tries on a budget.

    A grid with steps takes those steps.
    """
    if _is_grid(problem):
        return sum(math.prod(shape) for shape in grid_shapes(problem, budget))
    return int(min(budget, _size(problem)))


def is_guided(problem: Problem) -> bool:
    """Whether the built-in models choose the designs that a slow one sees."""
    settings = problem.study.spec.search
    return problem.slow and settings.refine and _size(problem) > settings.slow_evaluations


def is_plain_grid(problem: Problem) -> bool:
    """Whether the search tries every point of a grid."""
    return _is_grid(problem) and not is_guided(problem)


def kept_for_rounding(problem: Problem, budget: int) -> int:
    """How much of a budget the search leaves for the rounded design.

    A grid takes it all, and that design is extra.
    """
    return int(
        has_figures_to_round(problem)
        and budget >= _LEAST_BUDGET_TO_ROUND
        and not is_plain_grid(problem)
    )


def added_for_rounding(problem: Problem) -> int:
    """How many designs follow a grid: the rounded one, unless a slow model may see no more."""
    if not (_is_grid(problem) and has_figures_to_round(problem)) or is_guided(problem):
        return 0
    return int(
        not problem.slow
        or planned_evaluations(problem) < problem.study.spec.search.slow_evaluations
    )


def add_orderable(archive: Archive, chain: Chain) -> None:
    """Evaluate the best design of the front in round figures, if the archive has room for it.

    A slow model sees only the one design that is chosen. The built-in models choose it, scaled to
    agree with the slow one on the design that is being rounded.
    """
    problem = archive.problem
    table = archive.table
    front = front_of(archive, np.arange(archive.count))
    if not len(front) or archive.count >= archive.capacity:
        return
    best = Preference.of(problem).recommend(table, archive.costs, front)
    found = take(table, np.array([best]))
    evaluate = Guide(chain).near(found) if chain.slow else (for_trials(chain) or chain).evaluate
    values = orderable_design(problem, table, best, evaluate)
    if values is not None:
        archive.stage = ROUNDING
        archive.add_at(problem.space_of(table, best), values[None])


def search(archive: Archive, budget: int, seed: int, refined: bool = True) -> None:
    """Fill an archive.

    What it holds already is the starting point; the result depends on that and the seed alone.

    `budget` is what the study asks for, which sets the fineness of a grid.
    """
    problem = archive.problem
    if _is_grid(problem) or _size(problem) <= archive.capacity:
        archive.stage = ALGORITHM
        for space, shape in zip(problem.subspaces, grid_shapes(problem, budget), strict=True):
            for points in grid_points(space, shape):
                archive.trial(space, points, archive.capacity)
        return

    random = np.random.default_rng([seed, archive.count])
    if not refined:
        _evolve_alone(archive, random)
        return
    first = archive.count
    left = archive.budget - archive.count
    plan = PLAN if len(problem.objectives) < 3 else PLAN_FOR_A_SURFACE
    _survey(archive, random, first + max(round(plan.survey * left), len(problem.subspaces)))
    spaces = [space for space in problem.subspaces if 0 < len(archive.ids_in(space)) < space.size]
    if spaces:
        population = max(problem.study.spec.search.population // len(spaces), _LEAST_POPULATION)
        _evolve(
            archive,
            spaces,
            population,
            random,
            first + round((plan.survey + plan.algorithm) * left),
        )
        archive.stage = REFINEMENT
        refine(archive, spaces, random)
    _survey(archive, random, archive.capacity)


def latin_hypercube(count: int, variables: int, random: np.random.Generator) -> Floats:
    """[point, variable] in the unit cube. Importing scipy's would take a tenth of the run."""
    return (
        random.random((count, variables)).argsort(axis=0) + random.random((count, variables))
    ) / count


def _is_grid(problem: Problem) -> bool:
    return ALGORITHMS[problem.study.spec.search.algorithm].make is None


def _size(problem: Problem) -> float:
    return sum(space.size for space in problem.subspaces)


def _survey(archive: Archive, random: np.random.Generator, until: int) -> None:
    """Spread designs evenly.

    The cube is overshot a little, as the best designs often lie on its faces.
    """
    spaces = archive.problem.subspaces
    archive.stage = SURVEY
    count = min(max(math.ceil((until - archive.count) / len(spaces)), 1), BATCH)

    def one_round() -> None:
        for space in spaces:
            points = latin_hypercube(count if space.free else 1, len(space.free), random)
            archive.trial(space, (points * 1.1 - 0.05).clip(0, 1), until)

    archive.repeat(until, one_round)


def _evolve_alone(archive: Archive, random: np.random.Generator) -> None:
    """The algorithm draws its own first population, as it would outside agvopt."""
    spaces = archive.problem.subspaces
    archive.stage = ALGORITHM
    most = min(archive.problem.study.spec.search.population, archive.capacity // _LEAST_GENERATIONS)
    population = max(most // len(spaces), _LEAST_POPULATION)
    for space in (space for space in spaces if not len(archive.ids_in(space))):
        archive.trial(space, random.random((population, len(space.free))), archive.capacity)
    spaces = tuple(space for space in spaces if 0 < len(archive.ids_in(space)) < space.size)
    _evolve(archive, list(spaces), population, random, archive.capacity)


def _evolve(
    archive: Archive,
    spaces: list[Subspace],
    population: int,
    random: np.random.Generator,
    until: int,
) -> None:
    """Each orientation has its own population, so none is crowded out before it has found its
    best.
    """
    make = ALGORITHMS[archive.problem.study.spec.search.algorithm].make
    archive.stage = ALGORITHM
    assert make is not None
    optimisers = []
    for space in spaces:
        best = best_first(archive, archive.ids_in(space), population, random)
        start = archive.unit(space, np.resize(best, max(len(best), _LEAST_POPULATION))).clip(0, 1)
        optimisers.append(make(start, len(archive.problem.objectives), int(random.integers(2**31))))

    def one_round() -> None:
        for space, optimiser in zip(spaces, optimisers, strict=True):
            if archive.count < until:
                ids = archive.trial(space, optimiser.ask(), until)
                if (ids >= 0).all():
                    optimiser.tell(archive.costs[ids], archive.violation[ids])

    archive.repeat(until, one_round)

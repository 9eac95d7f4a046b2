"""A search in rounds, each of which surveys the ranges, breeds from the best designs and refines.

The rounds start small and grow with the designs so far. Their course does not depend on the budget,
so a search that is stopped has found what one with that budget would have.
"""

import math

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.search.algorithms import ALGORITHMS, Optimiser
from agvopt.search.algorithms.grid import BATCH
from agvopt.search.archive import Archive
from agvopt.search.convergence import has_converged
from agvopt.search.ranking import best_first
from agvopt.search.refine.refiner import Refiner
from agvopt.search.space import Subspace

SURVEY = "survey"
ALGORITHM = "algorithm"
REFINEMENT = "refinement"

_LEAST_ROUND = 250  # designs
_GROWTH = 0.35  # a round's size, as a share of the designs before it
_SURVEY_SHARE = 0.04
_ALGORITHM_SHARE = 0.04
_FIRST_SURVEY = 24  # designs of each orientation
_MOST_SHARE_OF_FIRST_SURVEY = 0.3  # of a very small budget
_LEAST_POPULATION = 4
_MOST_RANKED = 2000  # designs besides the front, among which a population is chosen
# An algorithm that runs alone on a small budget gets a population that leaves it this many.
_LEAST_GENERATIONS = 4
# A search that ends by itself first spends this share of its capacity, as a better basin may hide.
_LEAST_SHARE_SPENT = 0.5


def search_in_rounds(archive: Archive, random: np.random.Generator, until_converged: bool) -> bool:
    """Fill an archive, and return whether the search ended sooner because it had converged.

    Designs that the archive holds already, such as seeds, are refined before anything else.
    """
    spaces = archive.problem.subspaces
    refiner = Refiner(archive, random)
    if archive.count:
        _refine(archive, refiner, _round_size(archive))
    most = _MOST_SHARE_OF_FIRST_SURVEY * archive.budget
    surveyed = max(round(min(_FIRST_SURVEY * len(spaces), most)), len(spaces))
    turn = 0
    while not archive.is_full:
        before = archive.count
        size = _round_size(archive)
        _survey(archive, random, surveyed)
        _breed(archive, refiner, turn, round(_ALGORITHM_SHARE * size), random)
        _refine(archive, refiner, size)
        if archive.count == before:
            break
        can_end = until_converged and archive.count >= _LEAST_SHARE_SPENT * archive.budget
        if can_end and not archive.is_full and has_converged(archive, refiner.fronts.overall()):
            return True
        # Where the other stages find little to try, the survey takes their part.
        unspent = size // 2 - (archive.count - before)
        surveyed = round(_SURVEY_SHARE * _round_size(archive)) + max(unspent, 0)
        turn += 1
    return False


def evolve_alone(archive: Archive, random: np.random.Generator) -> None:
    """Fill an archive by the algorithm alone, from a random first population.

    Each orientation has its own population, so none is crowded out before it has found its best.
    """
    spaces = archive.problem.subspaces
    archive.stage = ALGORITHM
    most = min(archive.problem.study.spec.search.population, archive.capacity // _LEAST_GENERATIONS)
    population = max(most // len(spaces), _LEAST_POPULATION)
    for space in spaces:
        if not len(archive.ids_in(space)):
            archive.trial(space, random.random((population, len(space.free))))
    optimisers = [
        (space, _optimiser(archive, space, archive.ids_in(space), population, random))
        for space in _open_spaces(archive)
    ]

    def one_generation() -> None:
        for space, optimiser in optimisers:
            _next_generation(archive, space, optimiser)

    archive.repeat(archive.capacity, one_generation)


def latin_hypercube(count: int, variables: int, random: np.random.Generator) -> Floats:
    """[point, variable] in the unit cube. Importing scipy's would take a tenth of the run."""
    strata = random.random((count, variables)).argsort(axis=0)
    return (strata + random.random((count, variables))) / count


def _round_size(archive: Archive) -> int:
    return max(_LEAST_ROUND, round(_GROWTH * archive.count))


def _open_spaces(archive: Archive) -> list[Subspace]:
    """The orientations that have both tried and untried designs."""
    spaces = archive.problem.subspaces
    return [space for space in spaces if 0 < len(archive.ids_in(space)) < space.size]


def _survey(archive: Archive, random: np.random.Generator, count: int) -> None:
    """Spread designs evenly. The cube is overshot a little, as the best often lie on its faces."""
    spaces = archive.problem.subspaces
    archive.stage = SURVEY
    each = min(math.ceil(count / len(spaces)), BATCH)

    def one_batch() -> None:
        for space in spaces:
            points = latin_hypercube(each if space.free else 1, len(space.free), random)
            archive.trial(space, (points * 1.1 - 0.05).clip(0, 1))

    archive.repeat(archive.count + count, one_batch)


def _breed(
    archive: Archive, refiner: Refiner, turn: int, count: int, random: np.random.Generator
) -> None:
    """Let the algorithm try about `count` designs. The orientations take turns, round by round."""
    spaces = _open_spaces(archive)
    if not spaces or archive.is_full:
        return
    space = spaces[-1 - turn % len(spaces)]
    archive.stage = ALGORITHM
    ids = archive.ids_in(space)
    if len(ids) > _MOST_RANKED:
        ids = random.choice(ids, _MOST_RANKED, replace=False)
        front = refiner.fronts.of(space)
        ids = np.union1d(ids, front[:: len(front) // _MOST_RANKED + 1])
    most = archive.problem.study.spec.search.population
    optimiser = _optimiser(archive, space, ids, min(count, most), random)
    archive.repeat(archive.count + count // 2, lambda: _next_generation(archive, space, optimiser))


def _refine(archive: Archive, refiner: Refiner, size: int) -> None:
    spaces = _open_spaces(archive)
    if spaces and not archive.is_full:
        archive.stage = REFINEMENT
        refiner.refine(spaces, size)


def _optimiser(
    archive: Archive, space: Subspace, ids: Ints, population: int, random: np.random.Generator
) -> Optimiser:
    """The study's algorithm, with the best of some designs as its first population."""
    make = ALGORITHMS[archive.problem.study.spec.search.algorithm].make
    assert make is not None
    best = best_first(archive, ids, population, random)
    start = archive.unit(space, np.resize(best, max(len(best), _LEAST_POPULATION))).clip(0, 1)
    return make(start, len(archive.problem.objectives), int(random.integers(2**31)))


def _next_generation(archive: Archive, space: Subspace, optimiser: Optimiser) -> None:
    if archive.is_full:
        return
    archive.check_stop()
    ids = archive.trial(space, optimiser.ask())
    if (ids >= 0).all():
        optimiser.tell(archive.costs[ids], archive.violation[ids])

"""The rounds of a guided search.

Each fits the correction to all that the slow models have said, searches with the corrected built-in
models, and sends the slow ones the designs that promise the most hypervolume. A round's size does
not depend on the number of workers, so no result does.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from agvopt.arrays import Columns, Floats, Ints, joined, take
from agvopt.chain.designs import buildable
from agvopt.evaluators.guide import Guide, with_factors
from agvopt.search import stages
from agvopt.search.archive import Archive, keys_of
from agvopt.search.budget import budget_of
from agvopt.search.guided.correction import Correction
from agvopt.search.guided.hypervolume_gain import OpenRegion
from agvopt.search.ranking import best_first, front_of, most_different, nondominated
from agvopt.search.rounds import latin_hypercube
from agvopt.search.space import Subspace
from agvopt.search.stages import ROUND

_MOST_ROUNDS = 12
_LEAST_ROUNDS = 3
_SEARCHES_PER_BUDGET = 4  # a round's search on the built-in models gets this part of the budget
_DRAWS = 24
# The designs that a round chooses among: of the guide's front, close to it, and of each
# orientation's best and others.
_OF_FRONT = 300
_NEAR_FRONT = 900
_OF_EACH_BEST = 100
_OF_EACH_ANY = 100
_BEYOND_FRONT = 0.1  # of the front's range: where the hypervolume's box ends
# the guide takes a design that is less likely to work for one that cannot be built
_LEAST_CHANCE = 0.25


def guided_search(archive: Archive, guide: Guide) -> None:
    """Fill an archive with the designs that the slow models see."""
    budget = archive.budget
    problem = archive.problem
    settings = problem.study.spec.search
    size = ROUND * math.ceil(budget / (ROUND * _MOST_ROUNDS))
    size = min(size, math.ceil(budget / _LEAST_ROUNDS))
    archive.stage = stages.GUIDED
    earlier = None
    while not archive.is_full:
        random = np.random.default_rng([settings.seed, archive.count])
        left = archive.capacity - archive.count
        correction = Correction(problem, guide, archive.table)
        estimated = _search_guide(archive, guide, correction, earlier, random)
        if buildable(archive.table).any():
            count = min(size, left)
            designs = _most_promising(archive, estimated, guide, correction, count, random)
        else:
            count = min(size + (budget - archive.count) % size, left)
            designs = _first_designs(archive, estimated, correction, count, random)
        if not len(designs["orientation"]):
            return
        archive.add(designs)
        earlier = estimated


def _search_guide(
    archive: Archive,
    guide: Guide,
    correction: Correction,
    earlier: Archive | None,
    random: np.random.Generator,
) -> Archive:
    """The archive of an ordinary search on the corrected models, from the last round's best."""

    def evaluate(designs: Columns) -> Columns:
        table = guide.chain.evaluate(with_factors(designs, correction.expected(designs)))
        table["gcr"][correction.chance_of_working(designs) < _LEAST_CHANCE] = np.nan
        return table

    problem = archive.problem
    budget = max(budget_of(problem.study.spec) // _SEARCHES_PER_BUDGET, 10 * ROUND)
    carried_over = _OF_EACH_BEST * len(problem.subspaces)
    estimated = Archive(problem, evaluate, stages.designs_within(problem, budget) + carried_over)
    estimated.check_stop = archive.check_stop
    if earlier is not None:
        for space in problem.subspaces:
            best = best_first(earlier, earlier.ids_in(space), _OF_EACH_BEST, random)
            estimated.trial(space, earlier.unit(space, best))
    stages.search(estimated, budget, int(random.integers(2**31)))
    return estimated


def _first_designs(
    archive: Archive,
    estimated: Archive,
    correction: Correction,
    count: int,
    random: np.random.Generator,
) -> Columns:
    """The first round: each orientation's best design, and good ones that differ from those most.

    The built-in models know nothing of a user's variables, so those are spread evenly.
    """
    user_variables = archive.problem.study.spec.vocabulary.user_variables
    user_names = [variable.name for variable in user_variables]
    parts = []
    for space in archive.problem.subspaces:
        ids = estimated.ids_in(space)
        ids = best_first(estimated, ids[buildable(estimated.table)[ids]], len(ids), random)
        feasible = int((estimated.violation[ids] == 0).sum())
        points = estimated.unit(space, ids[: max(feasible, len(ids) // 3, count)])
        axes = [axis for axis, name in enumerate(space.free) if name in user_names]
        points[:, axes] = latin_hypercube(len(points), len(axes), random)
        parts.append(_untried(archive, space, points))
    designs = joined(parts)
    firsts = np.unique(designs["orientation"], return_index=True)[1][:count].tolist()
    seen = correction.features(archive.table)
    return take(designs, _farthest(correction.features(designs), seen, firsts, count))


def _most_promising(
    archive: Archive,
    estimated: Archive,
    guide: Guide,
    correction: Correction,
    count: int,
    random: np.random.Generator,
) -> Columns:
    """The candidates with the most expected gain in hypervolume, each given those before it.

    The expectation is over draws of the correction. So a design keeps as far inside a constraint as
    the correction is unsure there, and an orientation that may be better than it seems gets a try.
    """
    problem = archive.problem
    designs = _candidates(archive, estimated, random)
    candidates = len(designs["orientation"])
    if not candidates:
        return designs
    deviates = ndtri((random.random((_DRAWS, len(guide.unknowns))).argsort(axis=0) + 0.5) / _DRAWS)
    repeated = take(designs, np.tile(np.arange(candidates), _DRAWS))
    drawn = guide.chain.evaluate(with_factors(repeated, correction.drawn(designs, deviates)))
    violation = problem.violation(drawn).reshape(_DRAWS, candidates)
    chance = correction.chance_of_working(designs)
    costs = problem.costs(drawn).reshape(_DRAWS, candidates, -1)
    costs[violation != 0] = np.inf

    chosen: list[int] = []
    found = archive.costs[front_of(archive, np.arange(archive.count))]
    hoped = estimated.costs[front_of(estimated, np.arange(estimated.count))]
    known = np.concatenate([found, hoped if len(hoped) else costs[violation == 0]])
    if len(known):
        chosen = _greedy(costs, chance, found, known[nondominated(known)], count)
    # Where none promises anything, the nearest to feasible tell the most if they differ from all
    # that is known.
    possible = np.flatnonzero(buildable(drawn)[:candidates])
    shortfall = violation.mean(axis=0) + 1 - chance
    nearest = possible[np.argsort(shortfall[possible])][: candidates // 3 + count]
    nearest = np.union1d(nearest, chosen).astype(np.int64)
    begun = np.searchsorted(nearest, chosen).tolist()
    seen = correction.features(archive.table)
    rows = _farthest(correction.features(designs)[nearest], seen, begun, count)
    return take(designs, nearest[rows])


def _greedy(costs: Floats, chance: Floats, found: Floats, front: Floats, count: int) -> list[int]:
    """Up to `count` candidates, each of which adds most to the hypervolume of those before it.

    `costs` is [draw, candidate, objective], and infinite where one is infeasible.
    """
    span = np.maximum(np.ptp(front, axis=0), 1e-9)
    if len(front) == 1:
        span += 1e-2 * np.abs(front[0])
    regions = [OpenRegion(front.max(axis=0) + _BEYOND_FRONT * span) for _ in costs]
    for region in regions:
        for cost in found:
            region.add(cost)
    chosen: list[int] = []
    while len(chosen) < count:
        gains = chance * sum(
            region.gains(draw) for region, draw in zip(regions, costs, strict=True)
        )
        if not gains.max() > 0:
            break
        chosen.append(int(gains.argmax()))
        for region, draw in zip(regions, costs, strict=True):
            region.add(draw[chosen[-1]])
    return chosen


def _candidates(archive: Archive, estimated: Archive, random: np.random.Generator) -> Columns:
    """The untried designs that a round chooses among."""
    front = front_of(estimated, np.arange(estimated.count))
    parts = []
    if len(front):
        front = front[most_different(estimated.costs[front], 0, _OF_FRONT, apart=0.0)]
    for space in archive.problem.subspaces:
        ids = estimated.ids_in(space)
        on_front = np.intersect1d(front, ids)
        best = best_first(estimated, ids, _OF_EACH_BEST, random)
        others = random.permutation(ids)[:_OF_EACH_ANY]
        tried = estimated.unit(space, np.concatenate([on_front, best, others]))
        # The front sits on its constraints. Steps of every size away from it offer every margin.
        near_count = _NEAR_FRONT * len(on_front) // max(len(front), 1)
        near = estimated.unit(space, random.choice(on_front, near_count))
        is_stepping = random.random(near.shape) < 1.5 / max(len(space.free), 1)
        steps = random.normal(size=near.shape) * 10 ** random.uniform(-4.5, -1, (len(near), 1))
        near = np.where(is_stepping, near + steps, near).clip(0, 1)
        parts.append(_untried(archive, space, np.concatenate([tried, near])))
    return joined(parts)


def _untried(archive: Archive, space: Subspace, points: Floats) -> Columns:
    """The distinct designs at some points that the slow models have not seen, in their order."""
    values = space.values(points)
    first = np.sort(np.unique(keys_of(space.code, values), return_index=True)[1])
    return space.designs(values[first][~archive.holds(space, points[first])])


def _farthest(features: Floats, seen: Floats, chosen: list[int], count: int) -> Ints:
    """The `chosen` rows, and more up to `count`: each the farthest from those and all `seen`."""
    distance = cdist(features, np.concatenate([seen, features[chosen]])).min(axis=1, initial=np.inf)
    chosen = list(chosen)
    while len(chosen) < count and distance.max(initial=0.0) > 0:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(features - features[chosen[-1]], axis=1))
    return np.array(chosen, dtype=np.int64)

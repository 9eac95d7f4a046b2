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
from agvopt.search.archive import Archive
from agvopt.search.guided.correction import Correction
from agvopt.search.guided.hypervolume_gain import OpenRegion
from agvopt.search.ranking import best_first, front_of, most_different, nondominated
from agvopt.search.space import Subspace
from agvopt.search.stages import ROUND

_MOST_ROUNDS = 12
_LEAST_ROUNDS = 3
_SEARCHES_PER_BUDGET = 4  # a round's own search gets this part of `search.evaluations`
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
    problem, settings = archive.problem, archive.problem.study.spec.search
    size = min(
        ROUND * math.ceil(budget / (ROUND * _MOST_ROUNDS)), math.ceil(budget / _LEAST_ROUNDS)
    )
    archive.stage = stages.GUIDED
    earlier = None
    while archive.count < archive.capacity:
        random = np.random.default_rng([settings.seed, archive.count])
        left = archive.capacity - archive.count
        correction = Correction(problem, guide, archive.table)
        estimated = _search_guide(archive, guide, correction, earlier, random)
        if buildable(archive.table).any():
            designs = _most_promising(
                archive, estimated, guide, correction, min(size, left), random
            )
        else:
            designs = _first_designs(
                archive,
                estimated,
                correction,
                min(size + (budget - archive.count) % size, left),
                random,
            )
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
    """The ordinary search on the corrected models, from the last round's best.

    It leaves room for candidates.
    """

    def evaluate(designs: Columns) -> Columns:
        table = guide.chain.evaluate(with_factors(designs, correction.expected(designs)))
        table["gcr"][correction.chance_of_working(designs) < _LEAST_CHANCE] = np.nan
        return table

    problem = archive.problem
    budget = max(problem.study.spec.search.evaluations // _SEARCHES_PER_BUDGET, 10 * ROUND)
    estimated = Archive(
        problem,
        evaluate,
        stages.designs_within(problem, budget) + _OF_EACH_BEST * len(problem.subspaces),
    )
    if earlier is not None:
        for space in problem.subspaces:
            best = best_first(earlier, earlier.ids_in(space), _OF_EACH_BEST, random)
            estimated.trial(space, earlier.unit(space, best), estimated.capacity)
    stages.search(estimated, budget, int(random.integers(2**31)))
    return estimated


def _first_designs(
    archive: Archive,
    estimated: Archive,
    correction: Correction,
    count: int,
    random: np.random.Generator,
) -> Columns:
    """Nothing is known yet: each orientation's best design, and then good ones that differ from
    those the most.

    The built-in models know nothing of a user's own variables, so those are spread evenly.
    """
    own = [one.name for one in archive.problem.study.spec.vocabulary.user_variables]
    parts = []
    for space in archive.problem.subspaces:
        ids = estimated.ids_in(space)
        ids = best_first(estimated, ids[buildable(estimated.table)[ids]], len(ids), random)
        points = estimated.unit(
            space, ids[: max(int((estimated.violation[ids] == 0).sum()), len(ids) // 3, count)]
        )
        axes = [axis for axis, name in enumerate(space.free) if name in own]
        points[:, axes] = stages.latin_hypercube(len(points), len(axes), random)
        parts.append(_untried(archive, space, points))
    designs = joined(parts)
    firsts = np.unique(designs["orientation"], return_index=True)[1]
    return take(
        designs,
        _farthest(
            correction.features(designs),
            correction.features(archive.table),
            firsts[:count].tolist(),
            count,
        ),
    )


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
    costs = np.where(
        violation[..., None] == 0, problem.costs(drawn).reshape(_DRAWS, candidates, -1), np.inf
    )

    chosen: list[int] = []
    found = archive.costs[front_of(archive, np.arange(archive.count))]
    hoped = estimated.costs[front_of(estimated, np.arange(estimated.count))]
    known = np.concatenate([found, hoped if len(hoped) else costs[violation == 0]])
    if len(known):
        chosen = _greedy(costs, chance, found, known[nondominated(known)], count)
    # Where none promises anything, the nearest to feasible tell the most if they differ from all
    # that is known.
    possible = np.flatnonzero(buildable(drawn)[:candidates])
    nearest = np.union1d(
        possible[np.argsort((violation.mean(axis=0) + 1 - chance)[possible])][
            : candidates // 3 + count
        ],
        chosen,
    ).astype(np.int64)
    begun = np.searchsorted(nearest, chosen).tolist()
    return take(
        designs,
        nearest[
            _farthest(
                correction.features(designs)[nearest],
                correction.features(archive.table),
                begun,
                count,
            )
        ],
    )


def _greedy(costs: Floats, chance: Floats, found: Floats, front: Floats, count: int) -> list[int]:
    """Up to `count` candidates.

    `costs` is [draw, candidate, objective], and infinite where one is infeasible.
    """
    span = np.maximum(
        np.ptp(front, axis=0), 1e-2 * np.abs(front).max(axis=0) * (len(front) == 1) + 1e-9
    )
    regions = [OpenRegion(front.max(axis=0) + _BEYOND_FRONT * span) for _ in costs]
    for region in regions:
        for cost in found:
            region.add(cost)
    chosen: list[int] = []
    while len(chosen) < count:
        gains = chance * sum(region.gains(own) for region, own in zip(regions, costs, strict=True))
        if not gains.max() > 0:
            break
        chosen.append(int(gains.argmax()))
        for region, own in zip(regions, costs, strict=True):
            region.add(own[chosen[-1]])
    return chosen


def _candidates(archive: Archive, estimated: Archive, random: np.random.Generator) -> Columns:
    front = front_of(estimated, np.arange(estimated.count))
    parts = []
    if len(front):
        front = front[most_different(estimated.costs[front], 0, _OF_FRONT, apart=0.0)]
    for space in archive.problem.subspaces:
        ids = estimated.ids_in(space)
        own = np.intersect1d(front, ids)
        others = [
            best_first(estimated, ids, _OF_EACH_BEST, random),
            random.permutation(ids)[:_OF_EACH_ANY],
        ]
        # The front sits on its constraints. Steps of every size away from it offer every margin.
        near = estimated.unit(
            space, random.choice(own, _NEAR_FRONT * len(own) // max(len(front), 1))
        )
        stepping = random.random(near.shape) < 1.5 / max(len(space.free), 1)
        near += (
            stepping
            * random.normal(size=near.shape)
            * 10 ** random.uniform(-4.5, -1, (len(near), 1))
        )
        parts.append(
            _untried(
                archive,
                space,
                np.concatenate(
                    [estimated.unit(space, np.concatenate([own, *others])), near.clip(0, 1)]
                ),
            )
        )
    return joined(parts)


def _untried(archive: Archive, space: Subspace, points: Floats) -> Columns:
    """The distinct designs at some points that the slow models have not seen, in their order."""
    values = space.values(points)
    first = np.sort(
        np.unique(np.column_stack([np.zeros(len(values)), values]), axis=0, return_index=True)[1]
    )
    return space.designs(values[first][~archive.holds(space, points[first])])


def _farthest(features: Floats, seen: Floats, chosen: list[int], count: int) -> Ints:
    """Some chosen rows, and then up to `count` with each the farthest from those and from all that
    is `seen`.
    """
    distance = cdist(features, np.concatenate([seen, features[chosen]])).min(axis=1, initial=np.inf)
    chosen = list(chosen)
    while len(chosen) < count and distance.max(initial=0.0) > 0:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(features - features[chosen[-1]], axis=1))
    return np.array(chosen, dtype=np.int64)

"""The refinement in each round of a search: descend from good designs, and fill in the front."""

import math
from typing import NamedTuple

import numpy as np

from agvopt.search.archive import Archive
from agvopt.search.problem import Problem
from agvopt.search.refine import descent
from agvopt.search.refine.descent import Start
from agvopt.search.refine.fronts import Fronts, FrontScale
from agvopt.search.refine.infill import bridge_points, fill_points, try_and_repair
from agvopt.search.refine.regions import breed_by_region
from agvopt.search.refine.starts import STEPS_PER_ROUND, LocalSearch
from agvopt.search.refine.surrogate import promising_points
from agvopt.search.refine.tighter import join_ends, tightened_starts
from agvopt.search.space import Subspace

# Of an orientation, besides its part of the front.
_WEIGHT_IF_FEASIBLE = 0.3
_WEIGHT_IF_INFEASIBLE = 0.1
_TIGHTENED_SHARE = 0.05
_JOINED_SHARE = 0.025
_FILL_BATCHES = 4
_EARLY_DESIGNS = 2000  # with so many, descents take half of the fill's share
# Later, the front is known more finely than a surrogate predicts it.
_PREDICTED_UNTIL = 3000  # designs
_MOST_PREDICTED_BATCHES = 5
_LEAST_MEAN_LEAD = 0.5  # of a predicted batch over the front, in a descent's tolerances
_UNREPAIRED_SHARE = 0.7  # of the designs for bridges; the others are kept for their repairs
# The designs in one batch of the fill.
_LEAST_FILLED = 50
_MOST_FILLED = 3000


class Shares(NamedTuple):
    """Shares of a round's designs."""

    descents: float
    regions: float
    bridges: float
    fill: float


_FOR_ONE_OBJECTIVE = Shares(descents=0.7, regions=0.1, bridges=0.0, fill=0.0)
_FOR_A_CURVE = Shares(descents=0.27, regions=0.0, bridges=0.25, fill=0.33)
_FOR_A_CURVE_OF_MANY_VARIABLES = Shares(descents=0.27, regions=0.15, bridges=0.16, fill=0.27)
_MANY_VARIABLES = 5
# The front of three objectives or more is a surface, which takes many designs to fill.
_FOR_A_SURFACE = Shares(descents=0.2, regions=0.0, bridges=0.05, fill=0.62)
# A rugged study has good designs far apart. In a smooth one, regions would only starve the front.
_FOR_A_RUGGED_STUDY = Shares(descents=0.18, regions=0.33, bridges=0.1, fill=0.25)


class Refiner:
    """Improves an archive's best designs, one round at a time."""

    def __init__(self, archive: Archive, random: np.random.Generator) -> None:
        self.fronts = Fronts(archive)
        self._archive = archive
        self._random = random
        self._shares = _shares_for(archive.problem)
        self._searches = {
            space.code: LocalSearch(archive, space, self.fronts, random)
            for space in archive.problem.subspaces
        }
        self._has_only_seeds = archive.count > 0
        self._tightened = 0  # how many such descents have begun
        self._designs_to_tighten = 0.0  # what the rounds have set aside for more

    def refine(self, spaces: list[Subspace], size: int) -> None:
        """Refine in some orientations, for a round of about `size` designs."""
        shares = self._shares_now()
        searches = [self._searches[space.code] for space in spaces]
        self._descend(searches, shares.descents * size, self._tightened_starts(searches, size))
        # Seeds tell nothing of the rest of the ranges.
        self._try_predicted(spaces, within_front=self._has_only_seeds)
        self._has_only_seeds = False
        self._breed_by_region(spaces, shares.regions * size)
        self._bridge(searches, shares.bridges * size)
        self._try_predicted(spaces, within_front=True)
        self._fill(spaces, shares.fill * size)
        self._join_tightened(searches, _JOINED_SHARE * size)

    def _shares_now(self) -> Shares:
        """The shares of the next round.

        Early on, descents take part of the fill's share, as few designs trace a rough front. Later,
        regions do so if there are many variables, as the descents then reach few of the basins.
        """
        count = self._archive.count
        shares = self._shares
        variables = max(len(space.free) for space in self._archive.problem.subspaces)
        if shares is _FOR_A_CURVE and variables >= _MANY_VARIABLES and count > 2 * _EARLY_DESIGNS:
            shares = _FOR_A_CURVE_OF_MANY_VARIABLES
        moved = shares.fill / (1 + count / _EARLY_DESIGNS)
        return shares._replace(descents=shares.descents + moved, fill=shares.fill - moved)

    def _descend(self, searches: list[LocalSearch], count: float, tightened: list[Start]) -> None:
        """One round's steps of all descents, on about `count` designs.

        The most promising orientation goes first in each batch, as the budget may end within it.
        """
        archive = self._archive
        front = self.fronts.scale()
        weights = [self._weight_of(search.space, front) for search in searches]
        misses = [archive.violation[archive.ids_in(search.space)].min() for search in searches]
        in_order = []
        for index in np.lexsort(np.array([np.negative(weights), misses])):
            search = searches[index]
            code = search.space.code
            starts = [start for start in tightened if archive.orientations[start.id] == code]
            search.begin_round(count * weights[index] / sum(weights), starts)
            in_order.append(search)
        for _ in range(STEPS_PER_ROUND):
            for search in in_order:
                search.replace_ended()
            groups = [search.descents for search in in_order if len(search.descents)]
            if not groups or archive.is_full:
                return
            descent.step(archive, groups, self.fronts.scale())

    def _weight_of(self, space: Subspace, front: FrontScale) -> float:
        """An orientation's weight in sharing out the designs that explore."""
        if len(self.fronts.of(space)):
            return _WEIGHT_IF_FEASIBLE + front.weight_of(space)
        return _WEIGHT_IF_INFEASIBLE

    def _tightened_starts(self, searches: list[LocalSearch], size: int) -> list[Start]:
        """The next starts under tighter bounds, as many as the rounds so far have paid for."""
        self._designs_to_tighten += _TIGHTENED_SHARE * size
        price = max(search.designs_per_descent for search in searches)
        count = int(self._designs_to_tighten / price)
        self._designs_to_tighten -= count * price
        starts = tightened_starts(self._archive, self._tightened, count)
        self._tightened += len(starts)
        return starts

    def _join_tightened(self, searches: list[LocalSearch], count: float) -> None:
        """Try designs between the tightened descents' ends, and the best at the study's bounds."""
        archive = self._archive
        total = sum(len(search.tightened_ends) for search in searches)
        for search in searches:
            if search.tightened_ends:
                front = self.fronts.of(search.space)
                ends = np.append(search.tightened_ends, front[archive.costs[front].argmin(axis=0)])
                part = round(count * len(search.tightened_ends) / total)
                join_ends(archive, search.space, ends, part, self._random)

    def _try_predicted(self, spaces: list[Subspace], *, within_front: bool) -> None:
        """Try batches of the designs that a surrogate expects most of, for as long as that pays."""
        archive = self._archive
        if len(archive.problem.objectives) != 2 or archive.count > _PREDICTED_UNTIL:
            return
        for _ in range(_MOST_PREDICTED_BATCHES):
            front = self.fronts.scale()
            if archive.is_full or not len(front.ids):
                return
            points = []
            for space in spaces:
                if len(front.part_in(space)):
                    found = promising_points(
                        archive, space, front, self._random, within_front=within_front
                    )
                    points.append((space, found))
            before = archive.count
            try_and_repair(archive, points, self._random)
            leads = -front.penalised_lags(np.arange(before, archive.count)).clip(max=0.0)
            if leads.sum() <= len(leads) * _LEAST_MEAN_LEAD * descent.tolerance_after(before):
                return

    def _breed_by_region(self, spaces: list[Subspace], count: float) -> None:
        if not count:
            return
        front = self.fronts.scale()
        # Squared, so that an orientation off the front gets few.
        weights = [self._weight_of(space, front) ** 2 for space in spaces]
        for space, weight in zip(spaces, weights, strict=True):
            part = round(count * weight / sum(weights))
            breed_by_region(self._archive, space, front, part, self._random)

    def _bridge(self, searches: list[LocalSearch], count: float) -> None:
        """Join the designs that descents have reached, as those between them are less exact."""
        archive = self._archive
        front = self.fronts.scale()
        anchors = [front.ids[np.isin(front.ids, search.anchors)] for search in searches]
        weights = [front.weight_of(search.space) for search in searches]
        points = []
        for search, ids, weight in zip(searches, anchors, weights, strict=True):
            if count and len(ids) > 1:
                part = math.ceil(_UNREPAIRED_SHARE * count * weight / sum(weights))
                found = bridge_points(archive, search.space, ids, front.ranges, part, self._random)
                points.append((search.space, found))
        try_and_repair(archive, points, self._random)

    def _fill(self, spaces: list[Subspace], count: float) -> None:
        archive = self._archive
        until = archive.count + round(count)
        most = int(np.clip(count / _FILL_BATCHES, _LEAST_FILLED, _MOST_FILLED))

        def one_batch() -> None:
            front = self.fronts.scale()
            weights = [front.weight_of(space) for space in spaces]
            batch = min(most, until - archive.count + 10)
            points = []
            for space, weight in zip(spaces, weights, strict=True):
                if weight:
                    part = math.ceil(batch * weight / sum(weights))
                    ids = front.part_in(space)
                    found = fill_points(archive, space, ids, front.ranges, part, self._random)
                    points.append((space, found))
            try_and_repair(archive, points, self._random)

        archive.repeat(until, one_batch)


def _shares_for(problem: Problem) -> Shares:
    if len(problem.objectives) == 1:
        return _FOR_ONE_OBJECTIVE
    if problem.is_rugged:
        return _FOR_A_RUGGED_STUDY
    return _FOR_A_CURVE if len(problem.objectives) == 2 else _FOR_A_SURFACE

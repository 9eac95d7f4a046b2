"""The last stage of a search: descend from the best designs of each orientation, and fill in the
front.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.problem import Problem
from agvopt.search.ranking import best_first, front_of
from agvopt.search.refine.descent import Starts, descend
from agvopt.search.refine.infill import bridge, fill_in, gap_middles, widest_gaps
from agvopt.search.refine.restarts import beside_discontinuities, perturbed, recombined
from agvopt.search.refine.rivals import breed_rivals
from agvopt.search.refine.tighter import tighten
from agvopt.search.space import Subspace

# Rounds that a start takes to converge; it sets how many starts a budget can pay for.
_ROUNDS = 24
_MOST_STARTS = 40
_HOPS = 6
_DISCONTINUITIES = 4
_DISCONTINUITIES_FOR_ONE_OBJECTIVE = 8
_GAPS = 3
_BASIN_WIDTH = 0.15
_INFILL_BATCH = 300
_MOST_BRIDGED = 4000


class Shares(NamedTuple):
    """Shares of the refinement's budget.

    Those named `_until` count from its start; the others are lengths.
    """

    explore_until: float = 0.38
    discontinuities: float = 0.2
    tighter_bounds: float = 0.1  # it comes on top of the others, which are shares of the rest
    rivals: float = 0.0  # likewise
    # With one objective.
    hop_until: float = 0.7
    discontinuities_again_until: float = 0.8
    recombine_until: float = 0.94
    # With several.
    first_fill_until: float = 0.48
    descend_until: float = 0.68
    fills_until: tuple[float, ...] = (0.72, 0.83)  # each is followed by an extension
    extension: float = 0.035
    least_fill: float = 0.05
    bridge: float = 0.05


SHARES = Shares()
# For a rugged study with several objectives. In a smooth one, rivals would only take designs from
# the front.
RUGGED_SHARES = Shares(
    explore_until=0.25, discontinuities=0.1, rivals=0.45, first_fill_until=0.3, descend_until=0.6
)
# For a smooth study with three objectives or more, whose front is a surface that takes many designs
# to fill.
SURFACE_SHARES = Shares(
    explore_until=0.25, discontinuities=0.05, first_fill_until=0.45, descend_until=0.58
)


def refine(archive: Archive, spaces: list[Subspace], random: np.random.Generator) -> None:
    """Spend the rest of an archive's capacity on the designs around its best."""
    refiner = Refiner(archive, spaces, random)
    first = archive.count
    budget = archive.capacity - archive.count
    shares = _shares_for(archive.problem)
    for_tighter = round(shares.tighter_bounds * budget)
    for_rivals = round(shares.rivals * budget)
    budget -= for_tighter + for_rivals

    def until(share: float) -> int:
        return first + round(share * budget)

    def for_another(share: float) -> int:
        return archive.count + round(share * budget)

    def fill(share: float) -> None:
        end = max(until(share), for_another(shares.least_fill))
        refiner.bridge(min(for_another(shares.bridge), end))
        archive.repeat(end, partial(refiner.fill, end))

    refiner.descend(until(shares.explore_until), explore=True)
    refiner.cross_discontinuities(for_another(shares.discontinuities))
    if len(archive.problem.objectives) == 1:
        refiner.hop(until(shares.hop_until))
        # A descent that was cut short repeats its steps for free.
        refiner.cross_discontinuities(until(shares.discontinuities_again_until))
        refiner.recombine(until(shares.recombine_until))
    else:
        fill(shares.first_fill_until)
        refiner.breed_rivals(min(archive.count + for_rivals, archive.capacity))
        first += for_rivals
        refiner.descend(until(shares.descend_until), explore=False)
        for share in shares.fills_until:
            fill(share)
            refiner.extend(for_another(shares.extension))
        fill(1.0)
    refiner.tighten(min(archive.count + for_tighter, archive.capacity))
    refiner.descend(archive.capacity, explore=False)


def _shares_for(problem: Problem) -> Shares:
    if len(problem.objectives) > 1 and problem.is_rugged:
        return RUGGED_SHARES
    return SURFACE_SHARES if len(problem.objectives) > 2 else SHARES


def _affordable(space: Subspace, evaluations: float) -> int:
    """How many starts can descend within a budget."""
    return int(np.clip(evaluations / (_ROUNDS * (2 * len(space.free) + 1)), 1, _MOST_STARTS))


class Refiner:
    """The moves of the refinement. Each stops where the archive holds `until` designs."""

    def __init__(
        self, archive: Archive, spaces: list[Subspace], random: np.random.Generator
    ) -> None:
        self._archive = archive
        self._spaces = spaces
        self._random = random
        self._descended = np.empty(0, dtype=np.int64)

    def descend(self, until: int, explore: bool) -> None:
        """With `explore`, every orientation descends, from other basins too.

        Without, only the overall front does.
        """
        archive = self._archive
        front = self._front()
        on_front = np.array([self._reach(front, space) for space in self._spaces])
        shares = on_front + (0.5 if explore else 0.0)
        budget = until - archive.count
        for space, share in zip(self._spaces, shares / max(shares.sum(), 1e-300), strict=True):
            if share == 0:
                continue
            ids = archive.ids_in(space)
            count = _affordable(space, share * budget)
            own = front_of(archive, ids) if explore else front[np.isin(front, ids)]
            starts = (
                self._good_starts(space, own, count, explore)
                if len(own)
                else self._nearest_starts(ids)
            )
            end = min(archive.count + round(1.25 * share * budget), until)
            ends = descend(
                archive, space, starts, self._scale(front), 0.04 if explore else 0.01, end
            )
            self._descended = np.union1d(self._descended, ends)

    def cross_discontinuities(self, until: int) -> None:
        """Descend from both sides of the discontinuities nearest to each orientation's best in each
        objective.
        """
        archive = self._archive
        front = self._front()
        count = (
            _DISCONTINUITIES_FOR_ONE_OBJECTIVE
            if len(archive.problem.objectives) == 1
            else _DISCONTINUITIES
        )
        for space in sorted(self._spaces, key=lambda space: -self._reach(front, space)):
            own = front_of(archive, archive.ids_in(space))
            best = own[archive.costs[own].argmin(axis=0)] if len(own) else own
            found = [
                beside_discontinuities(archive, space, design, count, until)
                for design in best.tolist()
            ]
            if any(map(len, found)):
                objective_mask = np.eye(len(best)).repeat(list(map(len, found)), axis=0)
                starts = self._strict_starts(np.concatenate(found), objective_mask)
                ends = descend(archive, space, starts, self._scale(front), 0.005, until)
                self._descended = np.union1d(self._descended, ends)

    def bridge(self, until: int) -> None:
        """Join the designs that have descended, as those between them on the front are mostly less
        exact.
        """
        archive = self._archive
        front = self._front()
        budget = until - archive.count
        anchors = front[np.isin(front, self._descended)]
        for space in self._spaces:
            own = anchors[archive.table["orientation"][anchors] == space.code]
            if len(own) > 1:
                count = int(
                    np.clip(round(0.6 * budget * len(own) / len(anchors)), 1, _MOST_BRIDGED)
                )
                bridge(archive, space, own, self._scale(front), count, self._random, until)

    def breed_rivals(self, until: int) -> None:
        """In the orientations that are on the front."""
        archive = self._archive
        front = self._front()
        shares = np.array([self._reach(front, space) for space in self._spaces])
        budget = until - archive.count
        for space, share in zip(self._spaces, shares, strict=True):
            if share and budget > 0:
                end = archive.count + round(budget * share / shares.sum())
                breed_rivals(archive, space, front, self._scale(front), self._random, end)

    def extend(self, until: int) -> None:
        """Walk into the widest gaps from both sides, since a piece of the front may go on where
        nothing has looked.
        """
        archive = self._archive
        front = self._front()
        scale = self._scale(front)
        before = widest_gaps(archive.costs[front] / scale, _GAPS)
        ids = front[np.concatenate([before + 1, before])]
        objective_mask = np.eye(2).repeat(len(before), axis=0)
        for space in self._spaces:
            own = archive.table["orientation"][ids] == space.code
            if own.any():
                descend(
                    archive,
                    space,
                    self._strict_starts(ids[own], objective_mask[own]),
                    scale,
                    0.003,
                    until,
                )

    def fill(self, until: int) -> None:
        """One round. It does nothing where no design is feasible."""
        archive = self._archive
        front = self._front()
        for space in self._spaces:
            own = front[archive.table["orientation"][front] == space.code]
            if len(own):
                batch = max(
                    min(_INFILL_BATCH, 4 * len(own) + 40), archive.count // 100
                ) * self._reach(front, space)
                fill_in(
                    archive, space, own, self._scale(front), int(batch) + 10, self._random, until
                )

    def hop(self, until: int) -> None:
        """For a single objective: perturb the best design out of its basin and descend again, a few
        times.
        """
        archive = self._archive
        budget = (until - self._archive.count) / _HOPS
        for _ in range(_HOPS):
            front = self._front()
            for space in (space for space in self._spaces if self._reach(front, space)):
                ids = perturbed(
                    archive,
                    space,
                    int(front[0]),
                    max(_affordable(space, budget), 2),
                    self._random,
                    until,
                )
                starts = self._strict_starts(ids, np.ones((len(ids), 1)))
                descend(archive, space, starts, self._scale(front), 0.02, until)

    def recombine(self, until: int) -> None:
        """For a single objective: descend from the best mixes of single changes to the best
        design.
        """
        archive = self._archive
        front = self._front()
        for space in (space for space in self._spaces if self._reach(front, space)):
            ids = recombined(archive, space, int(front[0]), self._random, until)
            descend(
                archive,
                space,
                self._strict_starts(ids, np.ones((len(ids), 1))),
                self._scale(front),
                0.005,
                until,
            )

    def tighten(self, until: int) -> None:
        tighten(self._archive, self._spaces, self._scale(self._front()), self._random, until)

    def _front(self) -> Ints:
        return front_of(self._archive, np.arange(self._archive.count))

    def _strict_starts(self, ids: Ints, objective_mask: Floats) -> Starts:
        """Starts to which every bound matters in full."""
        return Starts(
            ids, objective_mask, np.ones((len(ids), len(self._archive.problem.constraints)))
        )

    def _scale(self, front: Ints) -> Floats:
        """Each cost's range over the front, or else its size."""
        costs = self._archive.costs[front]
        if not len(costs):
            return np.ones(costs.shape[1])
        return np.maximum(np.ptp(costs, axis=0), 1e-3 * np.abs(costs).max(axis=0) + 1e-9)

    def _reach(self, front: Ints, space: Subspace) -> float:
        """About how much of the front belongs to an orientation."""
        mine = self._archive.table["orientation"][front] == space.code
        return 0.2 + float(mine.mean()) if mine.any() else 0.0

    def _good_starts(self, space: Subspace, front: Ints, count: int, explore: bool) -> Starts:
        """The best design in each objective, designs spread along the front, and the best of other
        basins.
        """
        archive = self._archive
        costs, objectives = archive.costs[front] / self._scale(front), archive.costs.shape[1]
        chosen = costs.argmin(axis=0).tolist()
        done = np.flatnonzero(np.isin(front, self._descended)).tolist()
        while len(chosen) < (count // 2 if explore else count):
            distance = np.linalg.norm(costs[:, None] - costs[chosen + done], axis=2).min(axis=1)
            if distance.max() == 0:
                break
            chosen.append(int((distance * self._random.uniform(0.7, 1, len(costs))).argmax()))
        ids = front[chosen]
        objective_mask = np.vstack(
            [np.eye(objectives), np.ones((len(ids) - objectives, objectives))]
        )
        if explore:
            others = self._other_basins(space, ids, count - len(ids))
            aims = np.vstack([np.eye(objectives), np.ones(objectives)])
            ids = np.concatenate([ids, others])
            objective_mask = np.vstack([objective_mask, aims[np.arange(len(others)) % len(aims)]])
        else:
            middles = gap_middles(
                archive, space, front, self._scale(front), count // 4, archive.capacity
            )
            ids = np.concatenate([ids, middles])
            objective_mask = np.vstack([objective_mask, np.ones((len(middles), objectives))])
        return self._strict_starts(ids, objective_mask)

    def _other_basins(self, space: Subspace, taken: Ints, count: int) -> Ints:
        archive = self._archive
        ranked = best_first(archive, archive.ids_in(space), archive.count, self._random)
        ranked = ranked[archive.violation[ranked] < 1]
        points = archive.unit(space, ranked)
        found: list[int] = []
        far = np.ones(len(ranked), dtype=bool)
        for point in archive.unit(space, taken):
            far &= np.abs(points - point).max(axis=1) > _BASIN_WIDTH
        while len(found) < count and far.any():
            found.append(int(far.argmax()))
            far &= np.abs(points - points[found[-1]]).max(axis=1) > _BASIN_WIDTH
        return ranked[found]

    def _nearest_starts(self, ids: Ints) -> Starts:
        """With nothing feasible: the nearest design, and for each bound the nearest if that one
        gave way.

        A bound that no design has met gets a start of its own, so that it is not called unreachable
        too soon.
        """
        archive = self._archive
        excesses = archive.excesses(ids).clip(0.0)
        bounds = excesses.shape[1]
        alone = np.eye(bounds)[excesses.min(axis=0) > 0].clip(1e-4)
        constraint_weights = np.vstack([np.ones(bounds), 1 - 0.99 * np.eye(bounds), alone])
        undefined = archive.violation[ids] - excesses.sum(axis=1)
        nearest = ids[(excesses @ constraint_weights.T + undefined[:, None]).argmin(axis=0)]
        return Starts(nearest, np.ones((len(nearest), archive.costs.shape[1])), constraint_weights)

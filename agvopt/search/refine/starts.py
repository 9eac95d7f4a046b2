"""Chooses the designs from which one orientation's descents start, and remembers where they led."""

from itertools import chain, zip_longest

import numpy as np
from scipy.spatial.distance import cdist

from agvopt.arrays import Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.refine import restarts
from agvopt.search.refine.descent import ALL_OBJECTIVES, Descents, Start, tolerance_after
from agvopt.search.refine.fronts import Fronts, FrontScale
from agvopt.search.refine.infill import gap_middles, widest_gaps
from agvopt.search.space import Subspace

STEPS_PER_ROUND = 8
_SLACK = 10.0  # for an orientation's best, which the report shows even if it is not on the front
_RESTART_GROWTH = 2.0  # a best design descends again once there are so many times the designs
# Distances and radii, in the unit cube.
_BASIN_WIDTH = 0.15
_SAME_SIDE = 0.03
_WIDE_RADIUS = 0.16
_JUMP_RADIUS = 0.02
_NARROW_RADIUS = 0.01
_GAP_RADIUS = 0.003
_RADIUS_PER_DISTANCE = 0.25

_JUMPS = 4  # of those along the variables through a design, the nearest
_JUMPS_FOR_ONE_OBJECTIVE = 8
_SCANS_PAID_FOR = 25  # a scan is a fine one once the search has tried this many times its designs
_MOST_CANDIDATES = 1500
_GAPS = 2
_ENOUGH_ENDS = 20
_ENDS_PER_BOUND = 4  # after so many, an infeasible orientation weighs its bounds in other ways


class LocalSearch:
    """The descents of one orientation, over all rounds of a search."""

    def __init__(
        self, archive: Archive, space: Subspace, fronts: Fronts, random: np.random.Generator
    ) -> None:
        self.space = space
        self._archive = archive
        self._fronts = fronts
        self._random = random
        self.descents = Descents(archive, space)
        self._objectives = len(archive.problem.objectives)
        self._is_seeded = archive.count > 0
        self._starts: list[int] = []
        self._waiting: list[Start] = []
        self._turn = 0  # how many waiting starts have begun
        self._width = 0  # how many descents run at a time
        self._saved = 0.0  # the part of a descent that earlier rounds have left unspent
        # By objective, or by the weights of the constraints: the last descent from the best design,
        # and the designs so far when it began.
        self._from_best: dict[tuple[float, ...], tuple[Start, int]] = {}
        self._scanned: dict[int, list[int]] = {restarts.COARSE_SCAN: [], restarts.FINE_SCAN: []}
        self._jump_sides: list[Start] = []
        self._beside_jumps: dict[int, list[int]] = {}  # by objective: all that were ever queued

    @property
    def reached(self) -> Ints:
        """The designs at which descents have ended or now stand."""
        return np.array([*self._ends, *self.descents.ids], dtype=np.int64)

    @property
    def anchors(self) -> Ints:
        """The designs that bridges join: only the descents' ends, once there are enough."""
        ends = self._ends
        return np.array(ends, dtype=np.int64) if len(ends) > _ENOUGH_ENDS else self.reached

    @property
    def designs_per_descent(self) -> int:
        """About how many designs one descent tries in a round."""
        return STEPS_PER_ROUND * (2 * len(self.space.free) + 2)

    @property
    def tightened_ends(self) -> list[int]:
        """Where the descents under tighter bounds have ended."""
        return [end for start, end in self.descents.ended if start.tightening is not None]

    @property
    def _ends(self) -> list[int]:
        return [end for start, end in self.descents.ended if start.tightening is None]

    def begin_round(self, allowance: float, tightened: list[Start]) -> None:
        """Choose starts for about `allowance` designs.

        The best designs and the `tightened` starts descend whatever the allowance.
        """
        is_first = not self._starts
        self._begin(self._best_starts())
        self._saved += allowance / self.designs_per_descent
        self._width = round(self._saved)
        self._saved -= self._width
        self._waiting = []
        if self._width and not is_first:
            self._waiting = self._other_starts(self._fronts.scale(), 2 * self._width + 2)
        self._width += len(tightened)
        self._begin(tightened)

    def replace_ended(self) -> None:
        """Begin a waiting start for each descent that has ended.

        Seeds that miss a tightened bound are still near the front. So their orientation starts
        towards each objective's best as soon as it is feasible, and not a round later.
        """
        has_no_best_starts = (0,) not in self._from_best
        if self._is_seeded and has_no_best_starts and len(self._fronts.of(self.space)):
            self._begin(self._best_starts())
        vacancies = max(self._width - len(self.descents), 0)
        self._begin(self._waiting[:vacancies])
        self._turn += len(self._waiting[:vacancies])
        del self._waiting[:vacancies]

    def _begin(self, starts: list[Start]) -> None:
        self.descents.add(starts)
        self._starts += [start.id for start in starts]
        begun = set(starts)
        self._jump_sides = [side for side in self._jump_sides if side not in begun]

    def _best_designs(self) -> Ints:
        """[objective]: the best in each; with nothing feasible, the nearest to it."""
        front = self._fronts.of(self.space)
        if len(front):
            return front[self._archive.costs[front].argmin(axis=0)]
        ids = self._archive.ids_in(self.space)
        return ids[[self._archive.violation[ids].argmin()]]

    def _best_starts(self) -> list[Start]:
        """Starts at the best designs, but for those from which a descent has nothing to add yet."""
        aims: list[tuple[int, int, Floats | None]]
        if len(self._fronts.of(self.space)):
            aims = [(design, axis, None) for axis, design in enumerate(self._best_designs())]
        else:
            aims = [(design, ALL_OBJECTIVES, weights) for design, weights in self._nearest()]
        count = self._archive.count
        front = self._fronts.scale()
        starts = []
        for design, objective, weights in aims:
            key = (objective,) if weights is None else (objective, *weights)
            last, count_then = self._from_best.get(key, (None, 0))
            is_new = last is None or (design != last.id and self._is_new(design, objective, front))
            if last in self.descents.starts and not (is_new and self._has_overtaken(design, last)):
                continue
            growth = _RESTART_GROWTH if design in front.ids else _RESTART_GROWTH**2
            if not is_new and count < growth * count_then:
                continue
            radius = _WIDE_RADIUS
            if not is_new:  # another reach may get past what ended the last descent
                radius = _NARROW_RADIUS * (_WIDE_RADIUS / _NARROW_RADIUS) ** self._random.random()
            start = Start(int(design), objective, radius, _SLACK, weights)
            self._from_best[key] = start, count
            starts.append(start)
        return starts

    def _has_overtaken(self, design: int, running: Start) -> bool:
        """Whether a best design lies in another basin than the descent that began at the last."""
        present = int(self.descents.ids[self.descents.starts.index(running)])
        return bool(self._distances(np.array([design]), [present])[0] > _BASIN_WIDTH)

    def _is_new(self, design: int, objective: int, front: FrontScale) -> bool:
        """Whether a best design is away from the ends of descents with its aim, and better."""
        archive = self._archive
        alike = [
            end
            for start, end in self.descents.ended
            if start.tightening is None
            and (objective == ALL_OBJECTIVES or start.objective in (objective, ALL_OBJECTIVES))
        ]
        ends = np.array(alike, dtype=np.int64)
        if self._distances(np.array([design]), alike)[0] <= _NARROW_RADIUS:
            return False
        if objective == ALL_OBJECTIVES:
            return True
        reached = archive.costs[ends[archive.violation[ends] == 0], objective].min(initial=np.inf)
        lead = (reached - archive.costs[design, objective]) / front.ranges[objective]
        return bool(lead > tolerance_after(archive.count))

    def _nearest(self) -> list[tuple[int, Floats]]:
        """The designs nearest to feasible, each with the weights of the bounds by which it is.

        The first weighs all bounds alike. Once that has failed, each bound gives way in turn, and
        one that no design has met counts alone, so that it is not called unreachable too soon.
        """
        archive = self._archive
        ids = archive.ids_in(self.space)
        misses = archive.excesses(ids).clip(0.0)
        bounds = misses.shape[1]
        weights = np.ones((1, bounds))
        patience = _ENDS_PER_BOUND * bounds if len(self._fronts.overall()) else 0
        if len(self._ends) > patience:
            alone = np.eye(bounds)[misses.min(axis=0) > 0].clip(1e-4)
            weights = np.vstack([weights, 1 - 0.99 * np.eye(bounds), alone])
        undefined = archive.violation[ids] - misses.sum(axis=1)
        nearest = ids[(misses @ weights.T + undefined[:, None]).argmin(axis=0)]
        return list(zip(nearest.tolist(), weights, strict=True))

    def _other_starts(self, front: FrontScale, count: int) -> list[Start]:
        """Starts of every kind in turn, with up to `count` of each."""
        self._look_for_jumps()
        beside_jumps = self._by_promise(self._jump_sides)
        in_basins = self._in_other_basins(count)
        on_front = front.part_in(self.space)
        # A kind that is listed in two halves gets twice the turns.
        if not len(on_front):
            along = self._along(self._fronts.of(self.space), front.ranges, count)
            kinds = [beside_jumps[::2], in_basins, beside_jumps[1::2], along]
        elif self._objectives == 1:
            perturbed = self._perturbations(on_front[0], count)
            recombined = self._recombinations(on_front[0])
            kinds = [beside_jumps[::2], recombined, beside_jumps[1::2], in_basins, perturbed]
        else:
            along = self._along(on_front, front.ranges, count)
            in_gaps = self._in_gaps(front, count)
            kinds = [along[::2], beside_jumps, along[1::2], in_basins, in_gaps]
        # A small round begins only a few starts, so the next takes up the kinds where it left off.
        first = self._turn % len(kinds)
        return _in_turn(kinds[first:] + kinds[:first])

    def _by_promise(self, starts: list[Start]) -> list[Start]:
        """Some starts, with those first that are nearest to the front."""
        ids = np.array([start.id for start in starts], dtype=np.int64)
        lags = FrontScale(self._archive, self._fronts.of(self.space)).penalised_lags(ids)
        return [starts[row] for row in np.argsort(lags, kind="stable")]

    def _look_for_jumps(self) -> None:
        """Scan through good designs in new basins, and queue both sides of their jumps.

        Those are the best in each objective, and later also one from the middle of the front.
        """
        archive = self._archive
        is_fine = archive.count > _SCANS_PAID_FOR * restarts.FINE_SCAN * len(self.space.free)
        points = restarts.FINE_SCAN if is_fine else restarts.COARSE_SCAN
        count = _JUMPS_FOR_ONE_OBJECTIVE if self._objectives == 1 else _JUMPS
        aims = list(enumerate(self._best_designs().tolist()))
        on_front = self._fronts.scale().part_in(self.space)
        if is_fine and len(on_front) > self._objectives:
            aims.append((ALL_OBJECTIVES, int(self._random.choice(on_front))))
        for objective, design in aims:
            if self._distances(np.array([design]), self._scanned[points])[0] < _BASIN_WIDTH / 2:
                continue
            self._scanned[points].append(design)
            sides = restarts.beside_discontinuities(archive, self.space, design, count, points)
            queued = self._beside_jumps.setdefault(objective, [])
            sides = sides[self._distances(sides, [design, *queued]) > _SAME_SIDE]
            queued += sides.tolist()
            self._jump_sides += [Start(side, objective, _JUMP_RADIUS) for side in sides.tolist()]

    def _along(self, front: Ints, ranges: Floats, count: int) -> list[Start]:
        """Starts on a front, each far from where descents have met it."""
        archive = self._archive
        if len(front) < 2:
            return []
        front = front[:: len(front) // _MOST_CANDIDATES + 1]
        costs = archive.costs[front] / ranges
        reached = self.reached
        reached = reached[archive.violation[reached] == 0]
        distance = cdist(costs, archive.costs[reached] / ranges).min(axis=1, initial=1e3)
        from_reached = self._distances(front, reached.tolist())
        starts: list[Start] = []
        while len(starts) < count and distance.max() > 0:
            row = (distance * self._random.uniform(0.7, 1, len(costs))).argmax()
            radius = np.clip(_RADIUS_PER_DISTANCE * from_reached[row], _GAP_RADIUS, _WIDE_RADIUS)
            starts.append(Start(int(front[row]), ALL_OBJECTIVES, radius))
            distance = np.minimum(distance, np.linalg.norm(costs - costs[row], axis=1))
        return starts

    def _in_gaps(self, front: FrontScale, count: int) -> list[Start]:
        """Starts in the middle of the front's widest gaps, and at their edges.

        A piece of the front may go on where nothing has looked.
        """
        archive = self._archive
        on_front = front.part_in(self.space)
        middles = gap_middles(archive, self.space, on_front, front.ranges, count // 4 + 1)
        starts = [Start(design, ALL_OBJECTIVES, _JUMP_RADIUS) for design in middles.tolist()]
        edges = []
        for before in widest_gaps(archive.costs[front.ids] / front.ranges, _GAPS):
            for objective, design in enumerate(front.ids[[before + 1, before]].tolist()):
                if archive.orientations[design] == self.space.code:
                    edges.append(Start(design, objective, _GAP_RADIUS))
        tried = set(self._starts)
        return [start for start in _in_turn([starts, edges]) if start.id not in tried]

    def _in_other_basins(self, count: int) -> list[Start]:
        """Starts at good designs that are far from wherever a descent has been."""
        archive = self._archive
        ids = archive.ids_in(self.space)
        ids = ids[archive.violation[ids] < 1]
        if len(ids) > _MOST_CANDIDATES:
            ids = self._random.choice(ids, _MOST_CANDIDATES, replace=False)
        ids = ids[self._distances(ids, [*self._starts, *self.reached]) > _BASIN_WIDTH]
        front = FrontScale(archive, self._fronts.of(self.space))
        ids = ids[np.lexsort([front.lags(ids), archive.violation[ids]])]
        points = archive.unit(self.space, ids)
        is_far = np.ones(len(ids), dtype=bool)
        starts: list[Start] = []
        while len(starts) < count and is_far.any():
            row = is_far.argmax()
            objective = int(self._random.integers(ALL_OBJECTIVES, self._objectives))
            starts.append(Start(int(ids[row]), objective, _WIDE_RADIUS))
            is_far &= np.abs(points - points[row]).max(axis=1) > _BASIN_WIDTH
        return starts

    def _perturbations(self, best: int, count: int) -> list[Start]:
        """Starts at random changes to the best design for one objective."""
        ids = restarts.perturbed(self._archive, self.space, best, count // 3 + 1, self._random)
        return [Start(design, 0, _JUMP_RADIUS) for design in ids.tolist()]

    def _recombinations(self, best: int) -> list[Start]:
        """Starts at mixes of single changes to the best design, once their scan is affordable."""
        scanned = restarts.FINE_SCAN * len(self.space.free)
        if self._archive.count < _SCANS_PAID_FOR * scanned / 4:
            return []
        ids = restarts.recombined(self._archive, self.space, best, self._random)
        tried = set(self._starts)
        return [Start(design, 0, _NARROW_RADIUS) for design in ids.tolist() if design not in tried]

    def _distances(self, ids: Ints, others: list[int]) -> Floats:
        """[design]: the Chebyshev distance in the unit cube to the nearest of `others`."""
        points = self._archive.unit(self.space, ids)
        other_points = self._archive.unit(self.space, np.array(others, dtype=np.int64))
        return cdist(points, other_points, "chebyshev").min(axis=1, initial=np.inf)


def _in_turn(kinds: list[list[Start]]) -> list[Start]:
    """The first start of each kind, then the second of each, and so on."""
    return [start for start in chain.from_iterable(zip_longest(*kinds)) if start is not None]

"""The fronts of a search as it goes, and how far other designs trail them."""

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.ranking import front_of
from agvopt.search.space import Subspace

_MOST_MARKS = 150  # with three objectives or more, a lag is measured against so many designs
_LAGS_AT_ONCE = 1000
_MISS_WEIGHT = 3.0
_PAST_AN_END = 0.1
_LEAST_WEIGHT = 0.08
_BETWEEN_ORIENTATIONS = 0.3  # how much such a gap counts, as it may be one that cannot be filled


class Fronts:
    """Each orientation's front and the overall one. Only new designs are looked at each time."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._fronts: dict[int | None, tuple[int, Ints]] = {}

    def overall(self) -> Ints:
        return self._updated(None)

    def of(self, space: Subspace) -> Ints:
        return self._updated(space.code)

    def scale(self) -> "FrontScale":
        return FrontScale(self._archive, self.overall())

    def _updated(self, code: int | None) -> Ints:
        archive = self._archive
        seen, front = self._fronts.get(code, (0, np.empty(0, dtype=np.int64)))
        new = np.arange(seen, archive.count)
        if code is not None:
            new = new[archive.orientations[new] == code]
        if len(new):
            archive.check_stop()
            front = front_of(archive, np.concatenate([front, new]))
        self._fronts[code] = archive.count, front
        return front


class FrontScale:
    """A front as a measure for other designs.

    `ids` are its designs, and `ranges` each cost's range over them, or else a thousandth of its
    size.
    """

    def __init__(self, archive: Archive, ids: Ints) -> None:
        self._archive = archive
        self.ids = ids
        costs = archive.costs[ids]
        self.ranges = np.ones(costs.shape[1])
        if len(ids):
            self.ranges = np.maximum(np.ptp(costs, axis=0), 1e-3 * np.abs(costs).max(axis=0) + 1e-9)
        if costs.shape[1] > 2:
            costs = costs[:: len(costs) // _MOST_MARKS + 1]
        self._marks = costs / self.ranges

    def part_in(self, space: Subspace) -> Ints:
        """The front's designs of one orientation."""
        return self.ids[self._archive.orientations[self.ids] == space.code]

    def weight_of(self, space: Subspace) -> float:
        """About how much of the front belongs to an orientation. A small part counts for more.

        A curve is measured by its length. By its designs, a crowded part would draw ever more.
        """
        belongs = self._archive.orientations[self.ids] == space.code
        if not belongs.any():
            return 0.0
        if len(self.ranges) != 2:
            return _LEAST_WEIGHT + float(belongs.mean())
        lengths = np.sqrt(np.abs(np.diff(self._marks, axis=0)).prod(axis=1))
        codes = self._archive.orientations[self.ids]
        lengths[codes[1:] != codes[:-1]] *= _BETWEEN_ORIENTATIONS
        length = lengths[belongs[1:]].sum() + lengths[belongs[:-1]].sum()
        return _LEAST_WEIGHT + float(length / (2 * lengths.sum() + 1e-12))

    def lags(self, ids: Ints) -> Floats:
        """[design]: how much it must gain in every objective to reach the front, in its ranges."""
        return self.lags_of(self._archive.costs[ids] / self.ranges)

    def lags_of(self, costs: Floats) -> Floats:
        """`lags`, for costs [design, objective] that are already divided by `ranges`."""
        marks = self._marks
        if not len(marks):
            return np.zeros(len(costs))
        if costs.shape[1] == 2:
            # The diagonal through a design meets the sorted front between the two marks that count.
            after = np.searchsorted(marks[:, 0] - marks[:, 1], costs[:, 0] - costs[:, 1])
            behind_next = costs - marks[np.minimum(after, len(marks) - 1)]
            behind_last = costs - marks[np.maximum(after - 1, 0)]
            return np.maximum(np.minimum(*behind_next.T), np.minimum(*behind_last.T))
        lags = np.empty(len(costs))
        for first in range(0, len(costs), _LAGS_AT_ONCE):
            self._archive.check_stop()
            rows = slice(first, first + _LAGS_AT_ONCE)
            behind = costs[rows, 0, None] - marks[:, 0]
            for axis in range(1, costs.shape[1]):
                np.minimum(behind, costs[rows, axis, None] - marks[:, axis], out=behind)
            lags[rows] = behind.max(axis=1)
        return lags

    def positions_of(self, costs: Floats) -> Floats:
        """[design]: where it lies along a front of two objectives, for costs as in `lags_of`."""
        first, last = self._marks[[0, -1], 0] - self._marks[[0, -1], 1]
        return (costs[:, 0] - costs[:, 1]).clip(first - _PAST_AN_END, last + _PAST_AN_END)

    def penalised_lags(self, ids: Ints) -> Floats:
        """`lags`, and more for a design that misses a bound."""
        lags = self.lags(ids)
        violation = self._archive.violation[ids]
        return np.where(violation > 0, lags.clip(0.0) + _MISS_WEIGHT * violation, lags)

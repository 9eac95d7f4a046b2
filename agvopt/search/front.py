"""What a search has found."""

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

import numpy as np

from agvopt.arrays import Columns, Ints
from agvopt.chain.designs import front_columns
from agvopt.search.archive import Archive, Ending
from agvopt.search.ranking import front_of, undominated

_SECONDS_BETWEEN_NEWS = 0.1


@dataclass(frozen=True)
class Front:
    """Every evaluated design, and the `ids` of the feasible ones that no other dominates."""

    archive: Archive
    ids: Ints
    stopped: bool  # whether the search was ended early

    @classmethod
    def of(cls, archive: Archive, stopped: bool) -> "Front":
        return cls(archive, front_of(archive, np.arange(archive.count)), stopped)

    @property
    def ended(self) -> Ending | None:
        """Why the search ended; None for a run of a release that did not note it."""
        return "stopped" if self.stopped else self.archive.ended

    @property
    def status(self) -> str:
        """One of "ok", "infeasible" and "interrupted"."""
        if self.stopped:
            return "interrupted"
        return "ok" if len(self.ids) else "infeasible"


class FrontWatcher:
    """Listens to a search, and hands `on_front` the front's columns as it moves.

    It does so after the first batch, and then after a change once the search has doubled its
    designs or a tenth of a second has passed.
    """

    def __init__(self, on_front: Callable[[Columns], None]) -> None:
        self._on_front = on_front
        self._undominated: Ints = np.empty(0, dtype=np.int64)
        self._seen = 0  # how many designs that takes into account
        self._reported: Ints | None = None
        self._reported_at_s = 0.0

    def __call__(self, archive: Archive, first_id: int) -> None:
        if first_id < self._seen:  # a resumed search has begun again
            self._undominated = self._undominated[:0]
            self._seen = 0
        has_waited = monotonic() - self._reported_at_s > _SECONDS_BETWEEN_NEWS
        if has_waited or archive.count >= 2 * self._seen:
            new = np.arange(self._seen, archive.count)
            self._undominated = undominated(archive, np.append(self._undominated, new))
            self._seen = archive.count
            self.report(archive.table, front_of(archive, self._undominated))

    def report(self, table: Columns, front: Ints) -> None:
        """Hand on a front, unless it is the one that was handed on last."""
        if self._reported is None or not np.array_equal(front, self._reported):
            self._reported = front
            self._on_front(front_columns(table, front))
        self._reported_at_s = monotonic()

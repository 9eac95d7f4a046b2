"""One way to move a tracker through the year, with its metrics."""

from dataclasses import dataclass

import numpy as np

from agvopt.analysis.rejection import refuse_rejected
from agvopt.analysis.schedule.bounds import Bounds
from agvopt.arrays import Columns, Floats
from agvopt.chain.batch import Batch
from agvopt.chain.chain import Chain
from agvopt.days import DAYS, CalendarSeries
from agvopt.evaluators.tracking import following_the_sun, holding


@dataclass(frozen=True)
class Movement:
    """A year of rotations, and the one design that is evaluated with them."""

    series: CalendarSeries
    chain: Chain  # whose trackers move in this way
    table: Columns
    batch: Batch
    st_hours: float | None = None  # if it is a window of standard tracking

    @classmethod
    def replayed(
        cls, chain: Chain, design: Columns, series: CalendarSeries, st_hours: float | None = None
    ) -> "Movement":
        """The movement of a tracker that holds these rotations."""
        return cls._evaluated(holding(chain, series), design, series, st_hours)

    @classmethod
    def standard(cls, chain: Chain, design: Columns, series: CalendarSeries) -> "Movement":
        """Unhindered standard tracking, with the very figures that `evaluate` gives for it."""
        found = cls._evaluated(following_the_sun(chain), design, series, 24.0)
        if "travel_deg_day" in found.table:  # the chain counts travel only for curves and files
            found.table["travel_deg_day"][0] = found.travel_deg.max()
            found.table["feasible"][0] = not found.misses(chain.constraints)
        return found

    @classmethod
    def _evaluated(
        cls, chain: Chain, design: Columns, series: CalendarSeries, st_hours: float | None
    ) -> "Movement":
        table, batch = chain.inspect(design)
        refuse_rejected(batch)
        return cls(series, chain, table, batch, st_hours)

    @property
    def revenue(self) -> float:
        return float(self.table["revenue_per_kwp"][0])

    @property
    def travel_deg(self) -> Floats:
        """How far the tracker turns, as [calendar day]."""
        return np.abs(np.diff(self.series.values.reshape(DAYS, -1))).sum(axis=1)

    def misses(self, bounds: Bounds) -> Bounds:
        """Those of the bounds that this movement does not meet."""
        return tuple(bound for bound in bounds if not bound.met(self.table)[0])


def richest(movements: list[Movement], bounds: Bounds) -> Movement | None:
    """The first of the movements that earn most within the bounds."""
    within = [movement for movement in movements if not movement.misses(bounds)]
    return max(within, key=lambda movement: movement.revenue, default=None)

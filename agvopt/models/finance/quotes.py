"""What plants of one mounting cost, from itemised quotes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats


class Rates(NamedTuple):
    per_kwp: float = 0.0
    per_kw_ac: float = 0.0
    per_ha: float = 0.0
    lump: float = 0.0


class Size(NamedTuple):
    """Arrays are [plant]."""

    kwp: Floats
    kw_ac: Floats
    area_ha: float
    mounting_per_kwp: Floats


class Amounts(NamedTuple):
    """[plant]: the part that grows with the modules, and the part that goes with the land."""

    modules: Floats
    land: Floats

    @property
    def total(self) -> Floats:
        return self.modules + self.land


@dataclass(frozen=True)
class Quotes:
    investment: Rates
    eligible: Rates  # the part of it that a grant or a credit covers, as it does the mounting
    yearly: Rates
    yearly_of_investment: float
    mounting: tuple[tuple[float, float], ...]  # the axis height in m, and the cost per kWp

    def mounting_per_kwp(self, axis_height_m: Floats) -> Floats:
        """Level below the first quote, and with the last slope above the last."""
        heights_m, costs = np.array(self.mounting).T
        slope = (costs[-1] - costs[-2]) / (heights_m[-1] - heights_m[-2])
        return np.interp(axis_height_m, heights_m, costs) + slope * np.maximum(axis_height_m - heights_m[-1], 0.0)

    def invested(self, size: Size) -> Amounts:
        return _amounts(self.investment, size, size.mounting_per_kwp)

    def eligible_investment(self, size: Size) -> Floats:
        return _amounts(self.eligible, size, size.mounting_per_kwp).total

    def each_year(self, size: Size, invested: Amounts) -> Amounts:
        own, share = _amounts(self.yearly, size, 0.0), self.yearly_of_investment
        return Amounts(own.modules + share * invested.modules, own.land + share * invested.land)


def _amounts(rates: Rates, size: Size, more_per_kwp: Floats | float) -> Amounts:
    modules = (rates.per_kwp + more_per_kwp) * size.kwp + rates.per_kw_ac * size.kw_ac
    return Amounts(modules, np.full(len(modules), rates.per_ha * size.area_ha + rates.lump))

"""What a plant is paid for its energy, year by year."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.finance.cash_flow import Horizon
from agvopt.models.sky import Sky


class EnergySums(NamedTuple):
    """Of a kWp in the mean weather year, undegraded. Each is [plant]."""

    kwh: Floats
    market: Floats  # at each hour's price, or 0 where that is negative
    negative_kwh: Floats  # made in the hours of negative prices


class KwhWorth(NamedTuple):
    """Sales as weights of the energy, of its value at hourly prices, and of its part at negative ones."""

    per_kwh: float
    of_price: float
    when_negative: float

    def in_samples(self, sky: Sky) -> Floats | float:
        return self.per_kwh + sum(weight * one for weight, one in zip(self[1:], sky.channels, strict=False))


@dataclass(frozen=True)
class Contract:
    """With no `years`, the plant sells at market prices for life. Arrays have a factor for each year from 0."""

    horizon: Horizon
    years: int = 0
    price_per_kwh: float = 0.0
    escalation_rate: float = 0.0
    market_value_per_kwh: float | None = None  # of the solar fleet, which makes the contract a sliding one
    paid_when_negative: bool = False
    fee_per_kwh: float = 0.0

    @cached_property
    def holds(self) -> Floats:
        return ((self.horizon.years > 0) & (self.horizon.years <= self.years)).astype(float)

    @cached_property
    def price_growth(self) -> Floats:
        return self.holds * (1.0 + self.escalation_rate) ** (self.horizon.years - 1.0)

    @cached_property
    def netted_per_kwh(self) -> Floats:
        """What a sliding contract takes off its price, since the market pays that."""
        return self.holds * (self.market_value_per_kwh or 0.0) * self.horizon.crop_revenue

    @cached_property
    def paid_per_kwh(self) -> Floats:
        return np.maximum(self.price_per_kwh * self.price_growth - self.netted_per_kwh, 0.0)

    @cached_property
    def delivered(self) -> Floats:
        """[sum, year]: the kWh that reach the grid for each unit of `EnergySums`."""
        curtails = 1.0 - self.holds * self.paid_when_negative
        return np.array([np.ones_like(curtails), 0.0 * curtails, -curtails]) * self.horizon.energy_yield

    @cached_property
    def market(self) -> Floats:
        """[sum, year]: what the market pays, likewise. In the years of a fixed contract, that is nothing."""
        sells = 1.0 - self.holds * (self.market_value_per_kwh is None)
        return np.outer([0.0, 1.0, 0.0], sells * self.horizon.energy_revenue)

    @cached_property
    def fees_per_kwh(self) -> Floats:
        return self.fee_per_kwh * self.horizon.running_cost

    @cached_property
    def levelised_sales(self) -> Floats:
        """[sum]: the yearly sales that, growing as prices do, are worth as much as the contract's, less the fees."""
        return self.levelised(self.market + self.delivered * (self.paid_per_kwh - self.fees_per_kwh))

    @cached_property
    def levelised_kwh(self) -> Floats:
        return self.levelised(self.delivered * self.horizon.crop_revenue)

    def levelised(self, amounts: Floats) -> Floats:
        return self.horizon.present(amounts) / self.horizon.present(self.horizon.energy_revenue)

    def premium_base_per_kwh(self, reference: EnergySums) -> Floats:
        """[year]: a premium of 100%. Without a contract, it is what the reference plant's kWh earns."""
        if self.years:
            return self.price_per_kwh * self.price_growth
        return reference.market[0] / (reference.kwh[0] - reference.negative_kwh[0]) * self.horizon.crop_revenue

    def worth(self, tariff_per_kwh: float | None) -> KwhWorth:
        """`tariff_per_kwh` is None where there are hourly prices."""
        per_kwh, of_price, when_negative = self.levelised_sales.tolist()
        if tariff_per_kwh is None:
            return KwhWorth(per_kwh, of_price, when_negative)
        return KwhWorth(per_kwh + of_price * tariff_per_kwh, 0.0, 0.0)

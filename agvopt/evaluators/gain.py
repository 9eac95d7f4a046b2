"""A design against the same field with no modules."""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats
from agvopt.evaluation.batch import Batch
from agvopt.evaluation.evaluator import BuiltIn
from agvopt.evaluation.metrics import amount
from agvopt.evaluation.products import Energy, FieldLayout, Harvest, Light, Pricing
from agvopt.evaluation.site_data import SiteData
from agvopt.evaluators.terms import contract_of
from agvopt.models.finance.price_performance import M2_PER_HA
from agvopt.study.schema import StudySpec


class Gain(NamedTuple):
    """Each is [design]."""

    per_ha: Floats
    breakeven_tariff_per_kwh: Floats
    tariff_per_kwh: Floats  # the flat price that would earn what the study's prices do


class GainOverFarming(BuiltIn):
    metrics = (
        amount(
            "gain_over_farming_per_ha",
            "Gain over farming alone",
            "¤/ha",
            "Yearly profit without premium, plus the land's rent, less the open field's profit",
        ),
        amount(
            "breakeven_tariff_per_kwh",
            "Tariff that would pay",
            "¤/kWh",
            "The flat price for all energy, in place of any contract or hourly prices, at which that gain is zero",
        ),
    )
    needs, reads = (Pricing, Harvest, Energy, Light, FieldLayout), ("economics", "array", "revenue", "lease")

    def __init__(self, spec: StudySpec, site: SiteData) -> None:
        super().__init__(spec, site)
        contract = contract_of(spec, site)
        self._fee_per_kwh = float(contract.levelised(contract.fees_per_kwh * contract.horizon.energy_yield))

    def evaluate(self, batch: Batch) -> None:
        gain = self.of(batch)
        batch.put(gain_over_farming_per_ha=gain.per_ha, breakeven_tariff_per_kwh=gain.breakeven_tariff_per_kwh)

    def of(self, batch: Batch) -> Gain:
        plant, row_m2 = batch[Pricing].plant, M2_PER_HA / batch[Pricing].plant.pitch_ratio
        gain = batch.metrics["profit_per_ha"] + rent_per_ha(self.spec) - batch[Harvest].open_profit_per_ha
        sales = plant.capture_per_kwh * plant.energy_kwh_m2 * row_m2
        # A flat price is never negative, so nothing is curtailed.
        kwh = batch[Energy].kwh_kwp.mean(axis=1) * (self.spec.array.efficiency * batch[Light].optics.opacity) * row_m2
        sells = (batch[FieldLayout].kwp > 0) & (kwh > 0)
        kwh = np.where(sells, kwh, np.nan)
        return Gain(gain, (sales - gain) / kwh + self._fee_per_kwh, sales / kwh + self._fee_per_kwh)


def rent_per_ha(spec: StudySpec) -> float:
    """A year's, in today's prices."""
    return spec.lease.per_ha_year if spec.costs and spec.lease else spec.economics.land_rent_per_ha_year or 0.0


def gain_of(batch: Batch) -> Gain:
    """Worked out afresh, since a user's metrics may have taken the columns' names."""
    return next(one for one in batch.chain.evaluators if isinstance(one, GainOverFarming)).of(batch)

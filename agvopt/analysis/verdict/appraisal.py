"""One design's money and size against farming alone, which every part of a verdict reads."""

from collections.abc import Mapping
from dataclasses import dataclass

from agvopt.chain.batch import Batch
from agvopt.chain.products import FieldLayout, Pricing
from agvopt.evaluators.money.gain import gain_of
from agvopt.evaluators.money.parties import financing_of


@dataclass(frozen=True)
class Appraisal:
    """One design against farming alone. Without a field, the plant is one hectare's."""

    values: Mapping[str, float]
    gain_per_ha: float
    breakeven_tariff_per_kwh: float
    tariff_per_kwh: float
    kwp: float
    area_ha: float  # that the money per hectare is of
    investment: float
    equity_npv_per_ha: float
    equity_irr: float

    @property
    def investor_loses(self) -> bool:
        """Whether the investor's NPV is negative by enough to show in whole money."""
        return self.equity_npv_per_ha < -0.5

    @classmethod
    def of(cls, batch: Batch) -> "Appraisal":
        """The appraisal of a batch's first design."""
        values = {
            name: float(column[0])
            for name, column in (batch.designs | batch.metrics).items()
            if column.dtype.kind == "f"
        }
        accounts = batch[Pricing].accounts
        gain = gain_of(batch)
        money = financing_of(batch)
        kwp = float(batch[FieldLayout].kwp[0])
        # A plain study prices one hectare of rows, however many its field holds.
        copies = kwp / float(accounts.size.kwp[0]) if kwp or not batch.spec.is_project else 1.0
        return cls(
            values=values,
            gain_per_ha=float(gain.per_ha[0]),
            breakeven_tariff_per_kwh=float(gain.breakeven_tariff_per_kwh[0]),
            tariff_per_kwh=float(gain.tariff_per_kwh[0]),
            kwp=kwp,
            area_ha=copies * accounts.size.area_ha,
            investment=copies * float(accounts.invested.total[0]),
            equity_npv_per_ha=float(money.equity_npv[0]) / accounts.size.area_ha,
            equity_irr=float(money.equity_irr[0]),
        )

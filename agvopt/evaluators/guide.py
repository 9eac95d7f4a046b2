"""The built-in models, scaled towards a user's slow ones, so that a search or a sensitivity can go
on between calls.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from agvopt.arrays import Columns, Floats, take
from agvopt.chain.batch import Batch
from agvopt.chain.chain import Chain
from agvopt.chain.designs import Evaluate, buildable
from agvopt.chain.evaluator import BuiltIn, Evaluator
from agvopt.chain.products import Baseline, CashFlow, CropYield, Energy, Lanes, Light, Pricing
from agvopt.chain.site_data import SiteData
from agvopt.chain.user_results import REPLACEABLE
from agvopt.evaluators.assembly import references_of
from agvopt.evaluators.crops import LightResponse
from agvopt.evaluators.energy import Electricity, capture_per_kwh
from agvopt.evaluators.money.returns import LifeCycleCashFlow
from agvopt.evaluators.variants import recall, replaced, slow_evaluators, with_evaluators
from agvopt.study.schema import StudySpec

Factors = dict[str, Floats]  # by the name of an `Unknown`, each [design, width]


class Unknown(NamedTuple):
    """Something that only the user's models can say of a design."""

    name: str
    width: int
    # to the built-in model's value; otherwise a metric that the built-in models lack
    is_ratio: bool


class _Scaled(BuiltIn):
    """A built-in giver of a product, which multiplies it by factors that come as columns of the
    designs.
    """

    def unknowns(self) -> list[Unknown]:
        raise NotImplementedError

    def sizes(self, product: Any, batch: Batch) -> list[Floats]:
        """For each unknown, the [design, width] of a product that its factor multiplies."""
        raise NotImplementedError

    def scaled(self, product: Any, *factors: Floats) -> Any:
        raise NotImplementedError

    def product(self, batch: Batch) -> Any:
        raise NotImplementedError

    def factors(self, batch: Batch) -> list[Floats]:
        return [batch.designs[_column(one.name)] for one in self.unknowns()]

    def evaluate(self, batch: Batch) -> None:
        batch.put(self.scaled(self.product(batch), *self.factors(batch)))


class _ScaledEnergy(Electricity, _Scaled):
    evaluate = _Scaled.evaluate

    def __init__(
        self, spec: StudySpec, site: SiteData, of_reference: list[Floats] | None = None
    ) -> None:
        super().__init__(spec, site)
        self._of_reference = of_reference

    def rebuilt(self, spec: StudySpec, site: SiteData) -> Evaluator:
        return _ScaledEnergy(spec, site, self._of_reference)

    def factors(self, batch: Batch) -> list[Floats]:
        return (
            self._of_reference
            if batch.is_reference and self._of_reference
            else super().factors(batch)
        )

    def reference_factors(self, true: Baseline) -> list[Floats]:
        built_in = self.at_meter(true.light, true.orientation)
        prices = [
            capture_per_kwh(self.spec, energy, true.light)[:, None]
            for energy in (true.energy, built_in)
        ]
        return [true.energy.kwh_kwp / built_in.kwh_kwp, prices[0] / prices[1]]

    def unknowns(self) -> list[Unknown]:
        return [Unknown("energy", len(self.site.weather.years), True), Unknown("price", 1, True)]

    def sizes(self, product: Energy, batch: Batch) -> list[Floats]:
        return [product.kwh_kwp, capture_per_kwh(self.spec, product, batch[Light])[:, None]]

    def scaled(self, product: Energy, *factors: Floats) -> Energy:
        (energy, price) = factors
        revenue = product.gross_revenue_per_kwp
        revenue = None if revenue is None else revenue * energy * price
        return replace(
            product, gross_kwh_kwp=product.gross_kwh_kwp * energy, gross_revenue_per_kwp=revenue
        )


class _ScaledYield(LightResponse, _Scaled):
    evaluate = _Scaled.evaluate

    def unknowns(self) -> list[Unknown]:
        return [
            Unknown(f"yield of {key}", len(self.site.weather.years), True)
            for key in self.spec.farm.crop_keys()
        ]

    def sizes(self, product: CropYield, batch: Batch) -> list[Floats]:
        return list(product.of_field(batch[Lanes]))

    def scaled(self, product: CropYield, *factors: Floats) -> CropYield:
        return CropYield(product.relative * np.stack(factors, axis=1)[..., None])


class _ScaledCashFlow(LifeCycleCashFlow, _Scaled):
    evaluate = _Scaled.evaluate

    def unknowns(self) -> list[Unknown]:
        return [Unknown("costs", 1, True), Unknown("benefits", 1, True)]

    def sizes(self, product: CashFlow, batch: Batch) -> list[Floats]:
        present = batch[Pricing].horizon.present
        return [present(product.total_costs)[:, None], present(product.total_benefits)[:, None]]

    def scaled(self, product: CashFlow, *factors: Floats) -> CashFlow:
        return CashFlow(
            {"all": product.total_costs * factors[0]}, {"all": product.total_benefits * factors[1]}
        )


class _GivenMetrics(BuiltIn):
    def __init__(self, spec: StudySpec, site: SiteData, names: list[str]) -> None:
        super().__init__(spec, site)
        self._names = names

    def evaluate(self, batch: Batch) -> None:
        batch.metrics |= {
            name: batch.designs[_column(f"metric {name}")][:, 0] for name in self._names
        }

    def rebuilt(self, spec: StudySpec, site: SiteData) -> Evaluator:
        return self


_SCALED: dict[type, type[_Scaled]] = {
    Energy: _ScaledEnergy,
    CropYield: _ScaledYield,
    CashFlow: _ScaledCashFlow,
}


class Guide:
    """`chain` is a slow chain without its slow models, and without the user's other models of a
    built-in product.

    It keeps the slow chain's columns and reference plant, so its metrics are the true ones where
    its factors are.
    """

    def __init__(self, slow: Chain) -> None:
        self._slow = slow
        spec = slow.spec
        site = slow.site
        hidden = slow_evaluators(slow, replaceable=True)
        self._scaled = [
            _SCALED[kind](spec, site)
            for one in hidden
            for kind in one.gives
            if kind in REPLACEABLE.values()
        ]
        filled = [name for one in hidden for name in slow.context.columns_of_model[one.name]]
        self._metrics = [
            one
            for name in filled
            for one in (name, f"{name}_p90", f"{name}_worst")
            if one in slow.metrics
        ]
        kept = [one for one in slow.evaluators if one not in hidden]
        added = [*self._scaled, _GivenMetrics(spec, site, self._metrics)]
        self.chain = with_evaluators(slow, sorted([*kept, *added], key=lambda one: one.runs_last))
        self.unknowns = [unknown for one in self._scaled for unknown in one.unknowns()]
        self.unknowns += [Unknown(f"metric {name}", 1, False) for name in self._metrics]

    def varied_at(self, orientation: str) -> Chain:
        """The guide's chain for studies that are changed, where the reference plant must be worked
        out again.

        That plant then keeps the ratio to the built-in model that it has in this study.
        """
        true = references_of(self._slow).baseline(orientation)
        chain = self.chain
        for one in (one for one in self._scaled if isinstance(one, _ScaledEnergy)):
            chain = replaced(
                chain, _ScaledEnergy(chain.spec, chain.site, one.reference_factors(true))
            )
        return chain

    def near(self, one: Columns) -> Evaluate:
        """Evaluates designs that are close to one evaluated design, with that design's factors."""
        factors = {
            name: np.nan_to_num(values, nan=1.0) for name, values in self.factors_of(one).items()
        }

        def evaluate(designs: Columns) -> Columns:
            repeated = take(factors, np.zeros(len(designs["orientation"]), dtype=np.int64))
            return self.chain.evaluate(with_factors(designs, repeated))

        return evaluate

    def factors_of(self, table: Columns) -> Factors:
        """Those that turn the built-in models' answers into an evaluated table's; NaN where there
        are none.
        """
        count = len(table["orientation"])
        factors = {one.name: np.full((count, one.width), np.nan) for one in self.unknowns}
        for code in np.unique(table["orientation"][buildable(table)]):
            rows = np.flatnonzero(buildable(table) & (table["orientation"] == code))
            batch = recall(self._slow, take(table, rows))
            for one in self._scaled:
                true, built_in = (
                    one.sizes(product, batch)
                    for product in (batch[one.gives[0]], one.product(batch))
                )
                for unknown, above, below in zip(one.unknowns(), true, built_in, strict=True):
                    factors[unknown.name][rows] = above / np.where(
                        np.abs(below) > 1e-9, below, np.nan
                    )
        return factors | {f"metric {name}": table[name][:, None] for name in self._metrics}


def with_factors(designs: Columns, factors: Factors) -> Columns:
    """Designs as a guide's chain takes them."""
    return designs | {_column(name): values for name, values in factors.items()}


def _column(name: str) -> str:
    return f"({name})"

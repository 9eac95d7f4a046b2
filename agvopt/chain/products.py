"""What evaluators hand to each other: frozen records of arrays, whose first axis is the design."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.finance.accounts import YearlyAccounts
from agvopt.models.finance.cash_flow import CashFlow
from agvopt.models.finance.horizon import Horizon
from agvopt.models.finance.price_performance import Plant
from agvopt.models.land import Lanes
from agvopt.models.layout.rows_on_field import FieldLayout
from agvopt.models.light.model import LightModel
from agvopt.models.light.periods import PeriodLight, Periods
from agvopt.models.light.row_geometry import STRIPS, Optics
from agvopt.models.rotation import Rotation
from agvopt.models.rows import Rows

__all__ = [
    "Baseline", "CashFlow", "CropYield", "Energy", "FieldLayout", "Harvest", "Lanes", "Light", "Pricing", "Rotation",
    "Rows", "Watered",
]  # fmt: skip

Product = TypeVar("Product")


@dataclass(frozen=True)
class Light:
    """All light on and under the rows. The sums of a year are [design, weather year]."""

    rows: Rows
    rotation: Rotation
    optics: Optics
    model: LightModel
    year_periods: Periods
    season_periods: Periods  # crop by crop, and year by year within each
    walked: Mapping[Periods, PeriodLight]  # what the evaluators asked for ahead

    def during(self, periods: Periods) -> PeriodLight:
        """The light of any stretches of the weather."""
        return self.walked.get(periods) or self.model.simulate(
            self.rows, self.rotation, self.optics, periods
        )

    @property
    def years(self) -> PeriodLight:
        return self.during(self.year_periods)

    @property
    def front_kwh_m2(self) -> Floats:
        return self.years.front_kwh_m2

    @property
    def rear_kwh_m2(self) -> Floats:
        return self.years.rear_kwh_m2

    @property
    def dc_kwh_kwp(self) -> Floats:
        """The cells' yield, after reflection, temperature and shade, and before `array.losses` and
        clipping.
        """
        return self.years.dc_kwh_kwp

    @cached_property
    def seasons(self) -> Floats:
        """[design, crop, weather year, strip]: the light of each crop's season, over the open
        field's.
        """
        ground = self.during(self.season_periods).ground
        return ground.reshape(len(ground), -1, len(self.year_periods.faces), STRIPS).clip(0.0)

    def take(self, index: Ints) -> "Light":
        walked = {periods: light.take(index) for periods, light in self.walked.items()}
        return replace(
            self, rows=self.rows.take(index), rotation=self.rotation.take(index), walked=walked
        )


@dataclass(frozen=True)
class Energy:
    """What a kWp makes and earns in a year, undegraded. Arrays are [design, weather year].

    A user's model need give only the first, as metered: `Energy(kwh_kwp)`. Read `kwh_kwp`, which is
    always metered.
    """

    gross_kwh_kwp: Floats  # before `system_loss`
    # at hourly prices; if None, a kWh earns what the built-in model's does
    gross_revenue_per_kwp: Floats | None = None
    system_loss: float = 0.0  # the share of both that is lost in every hour alike
    # kWh/kWp, by name, on the way from `Light.dc_kwh_kwp`
    losses: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def kwh_kwp(self) -> Floats:
        return self.gross_kwh_kwp * (1 - self.system_loss)


@dataclass(frozen=True)
class CropYield:
    """Yield over the open field's, as if each strip were cropped.

    `Lanes` says how much of each is.
    """

    relative: Floats  # [design, crop, weather year, strip]. A model may leave out axes from the end

    def of_field(self, lanes: Lanes) -> Floats:
        """[crop, design, weather year], with lost land as zero."""
        by_crop = [
            np.einsum("dys,ds->dy", strips, lanes.cropped) / STRIPS
            for strips in self.relative.swapaxes(0, 1)
        ]
        return np.stack(by_crop, axis=1).swapaxes(0, 1)


@dataclass(frozen=True)
class Watered:
    """What the soil's water does to the crops.

    Arrays are [design, crop, weather year]; the first has strips too.
    """

    relative: Floats  # the yield by the built-in response, with water and heat
    year_weights: Floats  # the open field's harvest in each year, over its mean
    saved_per_ha: Floats  # [design]: the price of the irrigation that the shade saves


@dataclass(frozen=True)
class Harvest:
    """All crops together, in the mean weather year. Arrays are [design]."""

    relative: Floats  # the crops' mean relative yield, weighted by share
    profit_per_ha: Floats
    open_profit_per_ha: float  # of the same field with no rows


@dataclass(frozen=True)
class Baseline:
    """The ground-mounted plant that designs are compared with, by the same models.

    It is a batch of one.
    """

    orientation: str
    tilt_deg: float | None
    light: Light
    energy: Energy

    def take(self, index: Ints) -> "Baseline":
        return self


@dataclass(frozen=True)
class Pricing:
    """The yearly accounts of the designs and of the reference plant, and both in the terms of Alam
    et al. 2022.
    """

    accounts: YearlyAccounts
    plant: Plant
    premium_per_kwh: Floats  # [design], levelised
    # a batch of one; where a whole field is priced, one for each design
    reference_accounts: YearlyAccounts
    reference: Plant

    @property
    def horizon(self) -> Horizon:
        return self.accounts.horizon

    def take(self, index: Ints) -> "Pricing":
        of_reference = np.zeros(1, dtype=np.int64) if len(self.reference.kappa) == 1 else index
        return Pricing(
            accounts=self.accounts.take(index),
            plant=taken(self.plant, index),
            premium_per_kwh=self.premium_per_kwh[index],
            reference_accounts=self.reference_accounts.take(of_reference),
            reference=taken(self.reference, of_reference),
        )


def taken(product: Any, index: Ints) -> Any:
    """A product, or a part of one, for some of its designs."""
    if isinstance(product, np.ndarray):
        return product[index] if product.ndim else product
    if isinstance(product, Mapping):
        return {name: taken(part, index) for name, part in product.items()}
    if not is_dataclass(product) or isinstance(product, type):
        return product
    if hasattr(product, "take"):
        return product.take(index)
    return replace(
        product, **{one.name: taken(getattr(product, one.name), index) for one in fields(product)}
    )

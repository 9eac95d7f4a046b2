"""What keeping the land farmed costs and brings, against a ground-mounted plant (Alam, Alam and Butt 2022)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.finance.cash_flow import CashFlow, Horizon

M2_PER_HA = 1e4
_EVEN = 1e-12  # rounding must not turn a design that just breaks even into an infinite ratio


@dataclass(frozen=True)
class Costs:
    """What each year pays, per m² of the reference plant's row and per m² of land."""

    horizon: Horizon
    per_row_m2: Floats
    per_land_m2: Floats

    @cached_property
    def module_cost(self) -> float:
        """c_M: the present value of all that a m² of the reference plant's row costs in its life."""
        return float(self.horizon.present(self.per_row_m2))

    @cached_property
    def land_over_module(self) -> float:
        """1 / M_L: the present cost of a m² of land over that of a m² of row."""
        return float(self.horizon.present(self.per_land_m2)) / self.module_cost

    @cached_property
    def lifetime_factor(self) -> float:
        """χ: the present value of a revenue of 1 a year that degrades with the modules, in years."""
        return float(self.horizon.present(self.horizon.energy_revenue))


@dataclass(frozen=True)
class Plant:
    """Plants as the economics see them, in their mean weather year. Each array is [design]."""

    kappa: Floats
    pitch_ratio: Floats
    energy_kwh_m2: Floats  # what is delivered in a year, per m² of row
    capture_per_kwh: Floats
    kappa_once: Floats  # the part of κ that is paid at the start, and brings no running costs
    land_over_module: Floats | None = None  # where its land costs other than the study's
    premium_base_per_kwh: Floats | None = None  # a premium of 100%, where that is not the reference's capture


def solve_premium(costs: Costs, plant: Plant, reference: Plant, crop_profit_per_ha: Floats) -> tuple[Floats, Floats]:
    """The price of keeping the land farmed, over c_M, and the least premium per kWh that pays for it."""
    worth = costs.lifetime_factor / costs.module_cost
    y_pv = plant.energy_kwh_m2 / reference.energy_kwh_m2
    price = (
        _relative_cost(costs, plant)
        - y_pv * _relative_cost(costs, reference)
        - worth * (plant.capture_per_kwh - reference.capture_per_kwh) * plant.energy_kwh_m2
    )
    crop_term = worth * crop_profit_per_ha / M2_PER_HA * plant.pitch_ratio
    return price, np.maximum(price - crop_term, 0.0) / (worth * plant.energy_kwh_m2)


def appraise(
    costs: Costs,
    plant: Plant,
    reference: Plant,
    crop_profit_per_ha: Floats,
    open_field_profit_per_ha: float,
    delta_fit_pct: Floats,
) -> dict[str, Floats]:
    """The metrics of price and performance, each [design]. A NaN `delta_fit_pct` stands for the break-even premium."""
    price, breakeven_per_kwh = solve_premium(costs, plant, reference, crop_profit_per_ha)
    breakeven_pct = 100 * breakeven_per_kwh / np.maximum(_premium_base(plant, reference), 1e-300)
    delta_fit_pct = np.where(np.isnan(delta_fit_pct), breakeven_pct, delta_fit_pct)
    premium_per_kwh = premium_of(plant, reference, delta_fit_pct)

    worth_per_ha = costs.lifetime_factor / costs.module_cost * plant.pitch_ratio / M2_PER_HA
    energy_kwh_ha = plant.energy_kwh_m2 / plant.pitch_ratio * M2_PER_HA
    premium_per_ha = premium_per_kwh * energy_kwh_ha
    benefit = worth_per_ha * (crop_profit_per_ha + premium_per_ha)
    ratio = np.maximum(price, 0.0) / np.maximum(benefit, _EVEN)
    lcoe_per_kwh = costs.module_cost * _relative_cost(costs, plant) / (plant.energy_kwh_m2 * costs.lifetime_factor)
    profit_per_ha = (plant.capture_per_kwh - lcoe_per_kwh) * energy_kwh_ha + crop_profit_per_ha
    return {
        "delta_fit_pct": delta_fit_pct,
        "kappa": plant.kappa,
        "rho": plant.kappa - price + worth_per_ha * crop_profit_per_ha,
        "ppr": np.where(benefit > _EVEN, ratio, np.where(price <= benefit + _EVEN, 0.0, np.inf)),
        "psi": (price / worth_per_ha - premium_per_ha) / (open_field_profit_per_ha or np.nan),
        "delta_fit_breakeven_pct": breakeven_pct,
        "delta_fit_breakeven_per_kwh": breakeven_per_kwh,
        "capture_price_per_kwh": plant.capture_per_kwh,
        "lcoe_per_kwh": lcoe_per_kwh,
        "profit_per_ha": profit_per_ha,
        "profit_with_premium_per_ha": profit_per_ha + premium_per_ha,
    }


def premium_of(plant: Plant, reference: Plant, delta_fit_pct: Floats) -> Floats:
    """[design]: a premium in money per kWh."""
    return _premium_base(plant, reference) * delta_fit_pct / 100


def _premium_base(plant: Plant, reference: Plant) -> Floats:
    return reference.capture_per_kwh if plant.premium_base_per_kwh is None else plant.premium_base_per_kwh


def cash_flow_per_ha(costs: Costs, plant: Plant, premium_per_kwh: Floats, crop_profit_per_ha: Floats) -> CashFlow:
    row_m2 = M2_PER_HA / plant.pitch_ratio
    sales = (plant.capture_per_kwh + premium_per_kwh) * plant.energy_kwh_m2 * row_m2
    modules = ((plant.kappa - plant.kappa_once) * row_m2)[:, None] * costs.per_row_m2
    modules[:, 0] += plant.kappa_once * row_m2 * costs.module_cost
    land = np.broadcast_to(M2_PER_HA * costs.per_land_m2, modules.shape)
    return CashFlow({"modules": modules, "land": land}, costs.horizon.benefits(sales, crop_profit_per_ha))


def _relative_cost(costs: Costs, plant: Plant) -> Floats:
    land = costs.land_over_module if plant.land_over_module is None else plant.land_over_module
    return plant.kappa + plant.pitch_ratio * land

"""The life-cycle figures and yearly cash flow of a plant whose yields are known."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agvopt.models.finance.cash_flow import CashFlow, count_rates_of_return, returns
from agvopt.study.cash_flow_file import CashFlowFile, KnownPlant

FIGURES = {
    "lcc": ("¤", "life-cycle cost"),
    "lcb": ("¤", "life-cycle benefit"),
    "npv": ("¤", "net present value"),
    "bcr": ("", "benefit over cost"),
    "annuity": ("¤/year", "the NPV as an escalating yearly amount"),
    "irr": ("", "internal rate of return"),
    "payback_years": ("years", "discounted payback"),
    "net_lcoe_per_kwh": ("¤/kWh", "the tariff at which the NPV is zero"),
    "revenue_per_ha": ("¤/ha", "a year's undegraded energy and crop revenue"),
    "npv_per_ha": ("¤/ha", "net present value per land"),
}


def accounts(file: CashFlowFile) -> dict[str, Any]:
    """What `finance --json` prints. A figure that does not exist is None."""
    flow, horizon = file.flow, file.flow.horizon()
    replacements = [(replacement.year, replacement.cost) for replacement in flow.replacements]
    costs = horizon.costs(flow.investment, flow.annual_cost, flow.salvage, replacements)
    sales = np.array([flow.annual_energy_kwh * flow.tariff_per_kwh])
    crops = np.array([flow.annual_crop_revenue])
    energy_index = horizon.revenue_index * horizon.module_output
    benefits = {
        "energy": np.outer(sales, energy_index),
        "crops": np.outer(crops, horizon.revenue_index),
    }
    cash = CashFlow({"plant": costs[None]}, benefits)
    life = returns(horizon, cash)

    crop_revenue = cash.benefits["crops"][0]
    paid_kwh = flow.annual_energy_kwh * horizon.lifetime_factor
    land_ha = flow.land_ha or np.nan
    figures = {
        **{
            name: getattr(life, name)[0]
            for name in ("lcc", "lcb", "npv", "bcr", "irr", "payback_years")
        },
        "annuity": life.npv[0] / horizon.present(horizon.cost_index),
        "net_lcoe_per_kwh": (life.lcc[0] - horizon.present(crop_revenue)) / (paid_kwh or np.nan),
        "revenue_per_ha": (sales[0] + crops[0]) / land_ha,
        "npv_per_ha": life.npv[0] / land_ha,
    }
    net = cash.net[0]
    yearly = {
        "year": horizon.years,
        "energy_kwh": flow.annual_energy_kwh * horizon.module_output,
        "energy_revenue": cash.benefits["energy"][0],
        "crop_revenue": crop_revenue,
        "cost": costs,
        "net": net,
        "present_value": net * horizon.discount,
        "balance": np.cumsum(net * horizon.discount),
    }
    years = [
        {name: values[year].item() for name, values in yearly.items()} for year in horizon.years
    ]
    known = {name: float(figures[name]) if np.isfinite(figures[name]) else None for name in FIGURES}
    warnings = _warnings(flow, known, count_rates_of_return(net), years)
    return {
        "name": file.name,
        "currency": flow.currency,
        **known,
        "cash_flow": years,
        "warnings": warnings,
    }


def ranked(plants: Sequence[dict[str, Any]], figure: str) -> list[dict[str, Any]]:
    """Plants' accounts with their `rank`, best first.

    Equal ones share a rank; one without the figure has none.
    """
    sign = 1 if figure in ("lcc", "payback_years", "net_lcoe_per_kwh") else -1
    keys = [np.inf if plant[figure] is None else sign * plant[figure] for plant in plants]
    return [
        {
            "rank": None if np.isinf(keys[at]) else 1 + sum(key < keys[at] for key in keys),
            **plants[at],
        }
        for at in np.argsort(keys, kind="stable")
    ]


def _warnings(
    flow: KnownPlant, figures: dict[str, Any], roots: int, years: list[dict[str, Any]]
) -> list[str]:
    warnings = []
    if "annual_cost" not in flow.model_fields_set:
        warnings.append("cash_flow.annual_cost is not given, so the plant runs for nothing.")
    for replacement in flow.replacements:
        if replacement.year >= flow.lifetime_years:
            warnings.append(
                f"The replacement in year {replacement.year} is skipped, since the life ends by "
                "then."
            )
    if roots == 0 and figures["irr"] is None:
        warnings.append(
            "There is no IRR: the NPV crosses zero at no rate from -99.9% to 1,000,000%."
        )
    elif figures["irr"] is None:
        warnings.append("There is no IRR on the NPV's side of the discount rate: judge by the NPV.")
    elif roots > 1:
        warnings.append(
            f"The cash flow has {roots} rates of return. The IRR shown is the first above the "
            "discount rate if the plant pays, and else the first below: judge by the NPV."
        )
    if figures["payback_years"] is None:
        warnings.append(f"The plant never pays back within its {flow.lifetime_years} years.")
    else:
        rounding = 1e-9 * max(abs(year["present_value"]) for year in years)
        after = [year for year in years if year["year"] > figures["payback_years"]]
        relapse = next((year["year"] for year in after if year["balance"] < -rounding), None)
        if relapse is not None:
            warnings.append(
                f"After its payback, the balance falls below zero again in year {relapse}."
            )
    if figures["bcr"] is None:
        warnings.append(
            "There is no benefit–cost ratio, since the life-cycle cost is not above zero."
        )
    if figures["net_lcoe_per_kwh"] is None:
        warnings.append("There is no LCOE, since the plant makes no energy.")
    return warnings

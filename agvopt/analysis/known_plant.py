"""The life-cycle figures and yearly cash flow of a plant whose yields are known."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from agvopt.models.finance.cash_flow import CashFlow, count_rates_of_return, returns
from agvopt.notices import Notice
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
    """The document that `finance` prints as JSON. A figure that does not exist is None."""
    flow = file.flow
    horizon = flow.horizon()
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
        "lcc": life.lcc[0],
        "lcb": life.lcb[0],
        "npv": life.npv[0],
        "bcr": life.bcr[0],
        "irr": life.irr[0],
        "payback_years": life.payback_years[0],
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
    warnings = [
        *_input_warnings(flow),
        *_irr_warnings(known["irr"], count_rates_of_return(net)),
        *_payback_warnings(flow, known["payback_years"], years),
        *_ratio_warnings(known),
    ]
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
    ranking = []
    for index in np.argsort(keys, kind="stable"):
        better = sum(key < keys[index] for key in keys)
        rank = None if np.isinf(keys[index]) else 1 + better
        ranking.append({"rank": rank, **plants[index]})
    return ranking


def _input_warnings(flow: KnownPlant) -> Iterator[Notice]:
    if "annual_cost" not in flow.model_fields_set:
        yield Notice(
            "value-assumed",
            "{key} is not given, so the plant runs for nothing.",
            key="cash_flow.annual_cost",
        )
    yield from flow.replacement_warnings()


def _irr_warnings(irr: float | None, roots: int) -> Iterator[Notice]:
    if irr is None and roots == 0:
        yield Notice(
            "no-irr", "There is no IRR: the NPV crosses zero at no rate from -99.9% to 1,000,000%."
        )
    elif irr is None:
        yield Notice(
            "no-irr", "There is no IRR on the NPV's side of the discount rate: judge by the NPV."
        )
    elif roots > 1:
        yield Notice(
            "several-irrs",
            "The cash flow has {roots} rates of return. The IRR shown is the first above the "
            "discount rate if the plant pays, and else the first below: judge by the NPV.",
            roots=roots,
        )


def _payback_warnings(
    flow: KnownPlant, payback_years: float | None, years: list[dict[str, Any]]
) -> Iterator[Notice]:
    if payback_years is None:
        yield Notice(
            "no-payback",
            "The plant never pays back within its {lifetime_years} years.",
            lifetime_years=flow.lifetime_years,
        )
        return
    rounding = 1e-9 * max(abs(year["present_value"]) for year in years)
    for year in years:
        if year["year"] > payback_years and year["balance"] < -rounding:
            yield Notice(
                "payback-undone",
                "After its payback, the balance falls below zero again in year {year}.",
                year=year["year"],
            )
            return


def _ratio_warnings(figures: dict[str, Any]) -> Iterator[Notice]:
    if figures["bcr"] is None:
        yield Notice(
            "no-bcr", "There is no benefit–cost ratio, since the life-cycle cost is not above zero."
        )
    if figures["net_lcoe_per_kwh"] is None:
        yield Notice("no-lcoe", "There is no LCOE, since the plant makes no energy.")

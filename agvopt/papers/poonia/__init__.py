"""Poonia et al. 2022: life-cycle finance of five designs at Jodhpur.

doi 10.1016/j.renene.2021.11.074
"""

from functools import partial
from typing import Any

import numpy as np

from agvopt.analysis.known_plant import accounts
from agvopt.arrays import as_columns
from agvopt.papers.cases import Setup
from agvopt.papers.panels import finish, label, panels
from agvopt.papers.poonia.designs import best_of_each_design, plantings, rank, three_vegetables
from agvopt.papers.reproduction import Check, Finding, Reproduction, Row, verdict
from agvopt.study.cash_flow_file import CashFlowFile, KnownPlant, load_cash_flow, shipped_cash_flows

PLANTS = ("ground-mounted", "rainfed", "irrigated")
MONEY_TOLERANCE = 1e-5  # relative
LAST_DIGIT = 0.01  # one unit of it
# Per plant: (label, figure) -> the right values, and Table 7's where they differ.
TABLE_7 = {
    ("LCB (INR)", "lcb"): ((34_580_038, 36_070_465, 38_641_168), None),
    ("LCC (INR)", "lcc"): (
        (23_688_440, 23_821_790, 24_286_467),
        (23_888_870, 24_022_220, 24_486_897),
    ),
    ("NPV (INR)", "npv"): (
        (10_891_598, 12_248_675, 14_354_701),
        (10_691_168, 12_048_245, 14_154_271),
    ),
    ("IRR (%)", "irr"): ((18.81, 19.60, 20.71), (19.42, 19.98, 20.38)),
    ("payback (years)", "payback_years"): ((8.82, 8.28, 7.65), (8.61, 8.11, 7.47)),
    ("net LCOE (INR/kWh)", "net_lcoe_per_kwh"): ((3.43, 3.23, 2.92), (3.45, 3.33, 3.17)),
}
TABLE_9 = {
    6: (-4_196_837, -3_551_788, -2_693_520),
    8: (-747_043, 44_206, 1_158_677),
    10: (2_052_199, 2_964_708, 4_291_673),
}
# under AVS-1, in INR per ha
BEST = {"rainfed": ("snap melon", 3_924_256), "irrigated": ("brinjal", 4_182_328)}
ESCALATION_RATES = (0.0, 0.02, 0.04, 0.06)
_INFERRED = {
    "inverter cost": (
        "Table 6 gives only its present worth of 688,954. That is 2,323,926 in year 13."
    )
}
_MISPRINTS = (
    "Table 6's total yearly costs of the two farmed plants leave out the 28,000 of "
    "miscellaneous expenses.",
    "Table 7's LCC is 200,430 too high and its NPV as much too low: the salvage value is added "
    "to the cost.",
    "Table 7's IRR is a straight line between two rates, not a root of the NPV.",
    "Table 7's payback counts the salvage value before the plant is sold.",
    "Table 7's LCOE is the tariff over the BCR, not its Eq. 3.",
    "Table 5's net returns are Table 4's yield times price, with no cost taken off.",
)


def reproduce(setup: Setup) -> Reproduction:
    """Price the paper's three plants, rank its designs, and check Tables 7 and 9."""
    examples = shipped_cash_flows()
    flows = {
        name: load_cash_flow(examples[f"poonia-{name}"], setup.cash_flow_settings).flow
        for name in PLANTS
    }
    orders = {}
    for water in BEST:
        irrigated = water == "irrigated"
        options = [planting for planting in plantings() if planting.irrigated == irrigated]
        orders[water] = rank(flows[water], options)
    escalation: list[Row] = []
    for revenues in ESCALATION_RATES:
        for costs in ESCALATION_RATES:
            rates = {"cost_escalation_rate": costs, "revenue_escalation_rate": revenues}
            npvs = {name: _price(flow, **rates)["npv"] for name, flow in flows.items()}
            escalation.append(rates | npvs)
    years = [
        {"plant": name} | year for name, flow in flows.items() for year in _price(flow)["cash_flow"]
    ]
    checks = [*_money_checks(flows), *_ranking_checks(orders)]
    return Reproduction(
        checks=checks,
        findings=[
            *(Finding("misprint", text) for text in _MISPRINTS),
            *_last_digits(checks),
            *_conclusions(flows, orders, escalation),
        ],
        inferred=dict(_INFERRED),
        tables={
            "cash_flows": as_columns(years),
            "ranking": as_columns([option for order in orders.values() for option in order]),
            "npv_under_escalation": as_columns(escalation),
        },
        pictures={
            "npv": partial(_npv_picture, flows, escalation),
            "ranking": partial(_ranking_picture, orders),
        },
    )


def _price(flow: KnownPlant, **changes: Any) -> dict[str, Any]:
    return accounts(CashFlowFile("", flow.model_copy(update=changes)))


def _money_tolerance(amount: float) -> float:
    """The tolerance of an amount: at least a rupee, as an NPV is a difference of whole ones."""
    return max(MONEY_TOLERANCE * abs(amount), 1.0)


def _money_checks(flows: dict[str, KnownPlant]) -> list[Check]:
    checks = []
    plants = [_price(flow) for flow in flows.values()]
    for (name, figure), (right, printed) in TABLE_7.items():
        for index, plant in enumerate(plants):
            scale = 100 if figure == "irr" else 1
            ours = np.nan if plant[figure] is None else plant[figure] * scale
            tolerance = _money_tolerance(right[index]) if name.endswith("(INR)") else LAST_DIGIT
            # Year 13 comes after the payback, and holds no benefit.
            inferred = () if figure in ("lcb", "payback_years") else tuple(_INFERRED)
            checks.append(
                Check(
                    f"Table 7 {name}: {PLANTS[index]}",
                    right[index],
                    ours,
                    tolerance,
                    printed[index] if printed else None,
                    inferred,
                )
            )
    return checks + [
        Check(
            f"Table 9 NPV (INR), {years}-year life: {name}",
            npv,
            _price(flow, lifetime_years=years)["npv"],
            _money_tolerance(npv),
        )
        for years, line in TABLE_9.items()
        for (name, flow), npv in zip(flows.items(), line, strict=True)
    ]


def _ranking_checks(orders: dict[str, list[Row]]) -> list[Check]:
    checks = []
    for water, (crop, revenue_per_ha) in BEST.items():
        chosen = next(
            option
            for option in orders[water]
            if (option["design"], option["crops"]) == ("AVS-1", crop)
        )
        name = f"AVS-1 with {crop}"
        checks += [
            Check(f"Rank among all {water} designs and crops: {name}", 1, chosen["rank"], 0),
            Check(
                f"Return (INR/ha): {name}",
                revenue_per_ha,
                chosen["revenue_per_ha"],
                _money_tolerance(revenue_per_ha),
            ),
        ]
    return checks


def _last_digits(checks: list[Check]) -> list[Finding]:
    """The values that pass only because one unit of their last digit is allowed."""
    near = []
    for check in checks:
        strict = MONEY_TOLERANCE * abs(check.paper)
        if check.tolerance == LAST_DIGIT:
            strict = LAST_DIGIT / 2
        if strict < abs(check.ours - check.paper) <= check.tolerance:
            near.append(f"{check.quantity} is {check.ours:,.4f} against {check.paper:,}")
    text = (
        "One unit of the last digit is allowed. These need it, and would round to another digit: "
    )
    return [Finding("result", f"{text}{'; '.join(near)}.")] if near else []


def _conclusions(
    flows: dict[str, KnownPlant], orders: dict[str, list[Row]], escalation: list[Row]
) -> list[Finding]:
    designs = [
        {
            "water": water,
            "design": option["design"],
            "best crops": option["crops"],
            "rank": option["rank"],
            "INR/ha": option["revenue_per_ha"],
        }
        for water, order in orders.items()
        for option in best_of_each_design(order)
    ]
    vegetables = rank(flows["irrigated"], [three_vegetables()])[0]
    brinjal = orders["irrigated"][0]
    flat_revenue = [row for row in escalation if row["revenue_escalation_rate"] == 0]
    return [
        verdict(
            all(order[0]["design"] == "AVS-1" for order in orders.values()),
            "AVS-1 returns most per hectare",
            "the designs rank as follows, mostly by how little land their 520 kWp take",
            designs,
        ),
        verdict(
            brinjal["revenue_per_ha"] >= vegetables["revenue_per_ha"],
            "brinjal is the best of all the year's combinations of crops",
            f"by its own Table 5, {vegetables['crops']} in turn return "
            f"{vegetables['revenue_per_ha']:,.0f} INR/ha, and {brinjal['crops']} "
            f"{brinjal['revenue_per_ha']:,.0f}",
        ),
        verdict(
            all(flat_revenue[-1][name] > 0 for name in PLANTS),
            "the NPV stays positive when costs rise by 6% a year and returns do not",
            "these are the NPVs in INR with no rise in returns",
            [
                {"costs rise by": f"{row['cost_escalation_rate']:.0%}"}
                | {name: row[name] for name in PLANTS}
                for row in flat_revenue
            ],
        ),
    ]


def _npv_picture(flows: dict[str, KnownPlant], escalation: list[Row]) -> bytes:
    figure, ((by_rate, by_life, by_rise),) = panels(
        "Net present value (Poonia's Fig. 8, 9 and 10)", 1, 3
    )
    rates = np.linspace(0.08, 0.26, 19)
    lives = range(2, 26)
    for colour, (name, flow) in enumerate(flows.items()):
        by_rate.plot(
            100 * rates,
            [_price(flow, discount_rate=rate)["npv"] / 1e6 for rate in rates],
            label=name,
        )
        by_life.plot(lives, [_price(flow, lifetime_years=years)["npv"] / 1e6 for years in lives])
        for revenues, style in ((0.0, "-"), (0.06, "--")):
            npvs = [
                row[name] / 1e6 for row in escalation if row["revenue_escalation_rate"] == revenues
            ]
            by_rise.plot(100 * np.array(ESCALATION_RATES), npvs, style, color=f"C{colour}")
    label(by_rate, "", "discount rate (%)", "million INR")
    label(by_life, "The plant is sold at the end of its life", "life (years)", "")
    label(by_rise, "Returns level (solid), or rising 6% (dashed)", "yearly rise of costs (%)", "")
    for axes in (by_rate, by_life, by_rise):
        axes.axhline(0, color="black", linewidth=0.8)
    return finish(figure)


def _ranking_picture(orders: dict[str, list[Row]]) -> bytes:
    figure, grid = panels(
        "Each design's return from energy and its best crops (from Poonia's Tables 3 and 5)", 1, 2
    )
    for axes, (water, order) in zip(grid.flat, orders.items(), strict=True):
        best = best_of_each_design(order)[::-1]
        bars = axes.barh(
            [option["design"] for option in best],
            [option["revenue_per_ha"] / 1e6 for option in best],
            zorder=2,
        )
        axes.bar_label(
            bars, [option["crops"] for option in best], label_type="center", color="white"
        )
        label(axes, water, "million INR per ha and year", "")
    return finish(figure)

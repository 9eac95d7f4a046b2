"""A page's section on itemised money: who pays, who earns, and in which year."""

import math
from collections.abc import Mapping
from typing import Any

from agvopt.analysis.design.money import LINES, yearly_records
from agvopt.evaluation.batch import Batch
from agvopt.evaluation.products import Pricing
from agvopt.report.quantities import Quantities

_PARTIES = {
    "The investor": ("equity_irr", "equity_npv_per_ha", "project_irr", "bid_price_per_kwh"),
    "The lender": ("gearing", "dscr", "dscr_p90", "lender_p50_kwh_kwp", "lender_p90_kwh_kwp"),
    "The farmer": ("crop_profit_per_ha", "farmer_income_per_ha", "farmer_gain_per_ha"),
}


def money_section(batch: Batch, values: Mapping[str, float], quantities: Quantities) -> dict[str, Any] | None:
    if batch[Pricing].accounts is None:
        return None
    years, money = yearly_records(batch), quantities["investment"]
    start, names = years[0], [name for name in LINES if any(year[name] for year in years)]
    sources = {"of equity": -start["equity"], "of loan": start["loan"], "of grant": start["grant"]}
    return {
        "whose": "The plant" if batch.chain.spec.field else "One hectare of the plant",
        "investment": money.text(start["investment"]),
        "per_kwp": quantities["investment_per_kwp"].text(values["investment_per_kwp"]),
        "sources": [f"{money.text(amount)} {words}" for words, amount in sources.items() if amount],
        "parties": {
            party: [
                (quantities[name], quantities[name].text(values[name])) for name in own if not math.isnan(values[name])
            ]
            for party, own in _PARTIES.items()
        },
        "currency": money.unit,
        "lines": [LINES[name] for name in names],
        "years": [(year["year"], [money.number(year[name]) for name in names]) for year in years],
    }

"""One design's itemised cash flow, year by year."""

import numpy as np

from agvopt.evaluation.batch import Batch
from agvopt.evaluation.products import Pricing

# Every amount is positive where it flows as its name says. `equity` is what is left for the investor.
LINES = {
    "delivered_kwh": "Delivered, kWh",
    "sales": "Sales",
    "premium": "Premium",
    "fees": "Fees",
    "investment": "Investment",
    "grant": "Grant",
    "loan": "Loan",
    "yearly_costs": "Yearly costs",
    "rent": "Rent",
    "top_up": "Top-up",
    "reserve": "Into the reserve",
    "replacements": "Replacements, from the reserve",
    "salvage": "Salvage",
    "interest": "Interest",
    "repayment": "Repayment",
    "tax": "Tax",
    "tax_credit": "Tax credit",
    "equity": "To the investor",
    "crops": "Farmer's crop profit",
}


def yearly_records(batch: Batch) -> list[dict[str, float]]:
    """Of a batch's first design, in a study with itemised costs. Amounts are those of the whole plant."""
    accounts = batch[Pricing].accounts
    assert accounts is not None
    lines, years = {name: values[0] for name, values in accounts.lines.items()}, batch[Pricing].costs.horizon.years
    for name, figure, year in (("grant", "grant", 0), ("loan", "debt", 0), ("tax_credit", "credit", 1)):
        lines[name] = np.where(years == year, accounts.figures[figure][0], 0.0)
    return [{"year": year} | {name: float(lines[name][year]) + 0.0 for name in LINES} for year in years.tolist()]

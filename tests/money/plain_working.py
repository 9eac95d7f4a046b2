"""The cash flow of docs/methods/money.md, written out year by year for one plant, and random terms
to try it on.
"""

import numpy as np
from scipy.optimize import brentq

from tests.money.support import DESIGN, project

Z_P90 = 1.28155


def random_project(seed, **more):
    """A study of one design at a flat tariff, with no cap on its power.

    Every money key is drawn.
    """
    random = np.random.default_rng(seed)
    uniform = random.uniform
    life = int(random.integers(20, 36))
    contract = [None, "fixed", "sliding", "two-sided"][seed % 4]
    revenue = {"fee_per_kwh": uniform(0, 0.004)}
    if contract:
        revenue |= {
            "contract": contract,
            "price_per_kwh": uniform(0.04, 0.09),
            "years": int(random.integers(15, 21)),
        }
        revenue["escalation_rate"] = uniform(0, 0.02)
    financing = {
        "debt_share": uniform(0.4, 0.75),
        "interest_rate": uniform(0.02, 0.08),
        "term_years": int(random.integers(8, 19)),
        "grant": uniform(0, 0.2),
        "tax_credit": uniform(0, 0.15),
        "tax_rate": uniform(0.1, 0.4),
        "tax_losses": "offset" if seed % 5 == 4 else "carry",
        "depreciation": int(random.integers(5, 21)),
        "equity_rate": uniform(0.05, 0.1),
    }
    if seed % 3:
        financing["sizing_dscr"] = uniform(1.1, 1.9)
    lease = {
        "per_ha_year": uniform(100, 2500),
        "farmer_share": uniform(0, 1),
        "top_up": bool(random.integers(2)),
    }
    lease["escalation_rate"] = uniform(0, 0.03)
    settings = {
        "design": DESIGN | {"delta_fit_pct": uniform(0, 10)},
        "economics.lifetime_years": life,
        "economics.tariff_per_kwh": uniform(0.035, 0.075),
        "economics.discount_rate": uniform(0.03, 0.09),
        "economics.cost_escalation_rate": uniform(0.005, 0.03),
        "economics.revenue_escalation_rate": uniform(0, 0.02),
        "economics.salvage": uniform(0, 40),
        "economics.price_path": [
            [1, 1.0],
            [int(random.integers(5, 15)), uniform(0.6, 1.2)],
            [30, uniform(0.6, 1.2)],
        ],
        "farm.area_payment_per_ha": uniform(0, 400),
        "farm.extra_cost_per_ha": uniform(0, 200),
    }
    return project(settings | more, design=None, revenue=revenue, financing=financing, lease=lease)


def worked(study, metrics):
    """Each year's lines and the lender's figures, from the design's physical metrics and investment
    alone.
    """
    spec = study.spec
    economics, revenue, lease, financing, farm = (
        spec.economics,
        spec.revenue,
        spec.lease,
        spec.financing,
        spec.farm,
    )
    kwp, area_ha, investment = metrics["field_kwp"], spec.field.area_ha, metrics["investment"]
    k = np.arange(1, economics.lifetime_years + 1)
    costs = (1 + economics.cost_escalation_rate) ** k
    crops = (1 + economics.revenue_escalation_rate) ** k
    market = economics.tariff_per_kwh * crops * np.interp(k, *np.array(economics.price_path).T)
    kwh = kwp * metrics["energy_kwh_kwp"] * (1 - economics.degradation_rate) ** k

    price, premium_base = market, market
    if revenue.contract:
        strike = revenue.price_per_kwh * (1 + revenue.escalation_rate) ** (k - 1)
        in_contract = np.maximum(strike, market) if revenue.contract == "sliding" else strike
        price, premium_base = (
            np.where(k <= revenue.years, in_contract, market),
            strike * (k <= revenue.years),
        )
    premium = kwh * premium_base * spec.domain("tracker", "delta_fit_pct").single / 100
    income = kwh * (price - revenue.fee_per_kwh * costs) + premium

    rent = lease.per_ha_year * area_ha * (1 + lease.escalation_rate) ** k
    payment = farm.area_payment_per_ha * (1 - metrics["field_land_loss"])
    farmed = (metrics["crop_profit_per_ha"] + payment) * crops - farm.extra_cost_per_ha * metrics[
        "array_share"
    ] * costs
    alone = (farm.crops[0].profit_per_ha + farm.area_payment_per_ha) * crops
    farmer = (farmed - alone) * area_ha + lease.farmer_share * rent
    top_up = np.maximum(-farmer, 0) * lease.top_up
    running = (10 * kwp + 0.003 * investment) * costs
    replaced = 40 * kwp * costs * (k == 15)
    reserve = replaced.sum() / 15 * (k <= 15)
    salvage = economics.salvage * kwp * costs * (k == k[-1])

    eligible = investment - 300_000
    net = investment - financing.grant * eligible
    credit = financing.tax_credit * (1 - financing.grant) * eligible
    depreciation = (net - credit / 2) / financing.depreciation * (k <= financing.depreciation)
    in_term = k <= financing.term_years
    annuity = np.sum((1 + financing.interest_rate) ** -k[in_term].astype(float))

    def tax_and_cash(loan, revenue_share):
        """The tax, and the least cash for debt service."""
        ebitda = revenue_share * income - running - rent - top_up
        owed, losses, taxes = loan, 0.0, []
        for year in range(len(k)):
            interest = owed * financing.interest_rate * in_term[year]
            owed += interest - loan / annuity
            profit = ebitda[year] + salvage[year] - replaced[year] - interest - depreciation[year]
            if financing.tax_losses == "carry":
                profit, losses = max(profit - losses, 0), max(losses - profit, 0)
            taxes.append(financing.tax_rate * profit)
        own_tax = np.array(taxes) * (financing.tax_losses == "carry")
        return np.array(taxes), (ebitda - reserve - own_tax)[in_term].min()

    p90 = 1 - Z_P90 * metrics["yield_sd"]
    loan = financing.debt_share * net

    def excess_cover(loan):
        return tax_and_cash(loan, p90)[1] * annuity - (financing.sizing_dscr or 0) * loan

    if financing.sizing_dscr and excess_cover(loan) < 0:
        loan = brentq(excess_cover, 0, loan, xtol=1e-6)
    tax, cash = tax_and_cash(loan, 1.0)
    equity = (
        income
        - running
        - rent
        - top_up
        - reserve
        + salvage
        - loan / annuity * in_term
        - tax
        + credit * (k == 1)
    )
    land = income - premium - running - replaced + salvage + (farmed - alone) * area_ha
    discount = (1 + economics.discount_rate) ** -k.astype(float)
    return {
        "gearing": loan / net,
        "dscr": cash * annuity / loan,
        "dscr_p90": tax_and_cash(loan, p90)[1] * annuity / loan,
        "equity_npv_per_ha": (loan - net + equity @ (1 + financing.equity_rate) ** -k.astype(float))
        / area_ha,
        "farmer_gain_least_per_ha": ((farmer + top_up) / costs).min() / area_ha,
        "gain_over_farming_per_ha": (land @ discount - investment) / discount.sum() / area_ha,
    }

"""The loan, the tax and the investor's cash of batches of plants, and the least contract price that pays."""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.compiled import called, folded, inlined, kernel
from agvopt.models.finance.returns_kernel import rate_beside

DEBT, EQUITY_NPV, EQUITY_IRR, PROJECT_IRR, DSCR, DSCR_P90, BID = range(7)  # of `figures`
INTEREST, REPAYMENT, TAX, EQUITY = range(4)  # of `lines`
_BID_WITHIN, _MOST_STEPS = 1e-11, 100


class Terms(NamedTuple):
    """Arrays are [year]."""

    debt_share: float
    interest_rate: float
    term_years: int
    annuity: float  # the loan that a payment of 1 a year repays
    sizing_dscr: float  # 0 for none
    tax_rate: float
    carries_losses: bool
    equity_rate: float
    equity_discount: Floats
    depreciation: Floats
    price_per_kwh: float  # of the contract; NaN for none
    price_growth: Floats
    netted_per_kwh: Floats


class Plants(NamedTuple):
    """The first three are [plant], and the others [plant, year]."""

    net: Floats  # the investment less the grant
    credit: Floats
    shortfall: Floats  # the share of the revenue that a P90 year lacks
    revenue: Floats
    outside_contract: Floats  # the part of it that no contract price changes
    delivered_kwh: Floats
    outgoings: Floats  # the yearly costs, the rent and the top-up
    reserve: Floats
    replacements: Floats
    salvage: Floats


@inlined
def _least_cash(terms: Terms, plants: Plants, at: int, revenue: Floats, kept: float) -> float:
    least = 1e300
    for year in range(1, terms.term_years + 1):
        least = min(least, kept * revenue[year] - plants.outgoings[at, year] - plants.reserve[at, year])
    return least


@inlined
def _equity(terms: Terms, plants: Plants, at: int, revenue: Floats, lines: Floats) -> tuple[float, float]:
    """Fill `lines` for some revenue, and return the loan and the investor's NPV."""
    net, credit = plants.net[at], plants.credit[at]
    debt = terms.debt_share * net
    if terms.sizing_dscr > 0.0:
        cash = _least_cash(terms, plants, at, revenue, 1.0 - plants.shortfall[at])
        debt = min(debt, terms.annuity * max(cash, 0.0) / terms.sizing_dscr)
    owed, carried, npv = debt, 0.0, debt - net
    lines[INTEREST, 0], lines[REPAYMENT, 0], lines[TAX, 0], lines[EQUITY, 0] = 0.0, 0.0, 0.0, npv
    for year in range(1, len(revenue)):
        payment, interest = (
            (debt / terms.annuity, owed * terms.interest_rate) if year <= terms.term_years else (0.0, 0.0)
        )
        owed -= payment - interest
        earned = revenue[year] - plants.outgoings[at, year] + plants.salvage[at, year]
        taxable = earned - plants.replacements[at, year] - interest - terms.depreciation[year] * (net - 0.5 * credit)
        if terms.carries_losses:
            taxable, carried = max(taxable - carried, 0.0), max(carried - taxable, 0.0)
        cash = earned - plants.reserve[at, year] - payment - terms.tax_rate * taxable + (credit if year == 1 else 0.0)
        lines[INTEREST, year], lines[REPAYMENT, year] = interest, payment - interest
        lines[TAX, year], lines[EQUITY, year] = terms.tax_rate * taxable, cash
        npv += cash * terms.equity_discount[year]
    return debt, npv


@called
def _npv_at(terms: Terms, plants: Plants, at: int, price: float, revenue: Floats, lines: Floats) -> float:
    for year in range(len(revenue)):
        paid = max(price * terms.price_growth[year] - terms.netted_per_kwh[year], 0.0)
        revenue[year] = plants.outside_contract[at, year] + plants.delivered_kwh[at, year] * paid
    return _equity(terms, plants, at, revenue, lines)[1]


@folded
def _bid(terms: Terms, plants: Plants, at: int, revenue: Floats, lines: Floats) -> float:
    """Secant steps within a bracket, which keep halving the end that stays (the Illinois method)."""
    low, at_low = 0.0, _npv_at(terms, plants, at, 0.0, revenue, lines)
    if not at_low < 0.0:
        return 0.0 if at_low >= 0.0 else np.nan
    high, at_high, side = max(terms.price_per_kwh, 1e-3), -1.0, 0
    for _ in range(40):
        at_high = _npv_at(terms, plants, at, high, revenue, lines)
        if at_high >= 0.0:
            break
        low, at_low, high = high, at_high, 2.0 * high
    for _ in range(_MOST_STEPS if at_high >= 0.0 else 0):
        price = (low * at_high - high * at_low) / (at_high - at_low)
        npv = _npv_at(terms, plants, at, price, revenue, lines)
        if abs(npv) <= _BID_WITHIN * plants.net[at] or high - low <= _BID_WITHIN * high:
            return price
        if npv < 0.0:
            low, at_low, at_high, side = price, npv, at_high * (0.5 if side < 0 else 1.0), -1
        else:
            high, at_high, at_low, side = price, npv, at_low * (0.5 if side > 0 else 1.0), 1
    return np.nan


@kernel
def finance(terms: Terms, plants: Plants, lines: Floats, figures: Floats) -> None:
    """Fill `lines` as [plant, line, year], and `figures` as [figure, plant]."""
    scratch, flows = np.empty(lines.shape[1:]), np.empty(lines.shape[2])
    for at in range(len(plants.net)):
        revenue = plants.revenue[at]
        debt, figures[EQUITY_NPV, at] = _equity(terms, plants, at, revenue, lines[at])
        figures[DEBT, at], figures[EQUITY_IRR, at] = debt, rate_beside(lines[at, EQUITY], terms.equity_rate)
        for figure, kept in ((DSCR, 1.0), (DSCR_P90, 1.0 - plants.shortfall[at])):
            cover = _least_cash(terms, plants, at, revenue, kept) * terms.annuity / debt if debt > 0.0 else 0.0
            figures[figure, at] = cover if terms.debt_share > 0.0 else np.nan
        for year in range(len(flows)):
            flows[year] = revenue[year] - plants.outgoings[at, year] - plants.replacements[at, year]
            flows[year] += plants.salvage[at, year] - (plants.net[at] if year == 0 else 0.0)
        figures[PROJECT_IRR, at] = rate_beside(flows, terms.equity_rate)
        figures[BID, at] = np.nan if np.isnan(terms.price_per_kwh) else _bid(terms, plants, at, flows, scratch)

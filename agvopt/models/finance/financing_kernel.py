"""The loan, the tax and the investor's cash of batches of plants, and the least contract price that
can be financed.
"""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.compiled import called, inlined, kernel
from agvopt.models.finance.returns_kernel import rate_beside

FIGURES = 7
LINES = 4
LOAN, EQUITY_NPV, EQUITY_IRR, PROJECT_IRR, DSCR, DSCR_P90, BID = range(FIGURES)
INTEREST, REPAYMENT, TAX, EQUITY = range(LINES)

_LOAN_WITHIN = 1e-13
_MARGIN_WITHIN = 1e-11
_MOST_STEPS = 200
_MOST_DOUBLINGS = 40
_FIRST_PRICE_PER_KWH = 1e-3  # to double from, where the contract's own is lower
_STEEPEST_EXTRAPOLATED = 0.9


class Terms(NamedTuple):
    """Arrays are [year]."""

    debt_share: float
    interest_rate: float
    term_years: int
    annuity: float  # the loan that a payment of 1 a year repays
    sizing_dscr: float  # 0 for none, like the next two
    least_dscr: float  # the bounds on the cover that a bid must meet
    least_dscr_p90: float
    tax_rate: float
    carries_losses: bool  # if so, the project pays its own tax, and the lender counts it
    equity_rate: float
    equity_discount: Floats
    depreciation: Floats
    price_per_kwh: float  # of the contract; NaN for none
    price_growth: Floats
    netted_per_kwh: Floats
    least_paid_per_kwh: float


class Plants(NamedTuple):
    """The first four are [plant], and the others [plant, year]."""

    net_investment: Floats  # less the grant
    tax_credit: Floats
    depreciable: Floats
    p90_share: Floats  # of the revenue, what a P90 year has
    revenue: Floats
    outside_contract: Floats  # the part of it that no contract price changes
    delivered_kwh: Floats
    outgoings: Floats  # the yearly costs, the rent and the top-up
    reserve: Floats
    replacements: Floats
    salvage: Floats


@inlined
def _tax(
    terms: Terms, plants: Plants, at: int, year: int, before_depreciation: float, carried: float
) -> tuple[float, float]:
    """One year's tax on its earnings after interest, and the losses that are then carried
    forward.
    """
    taxable = before_depreciation + plants.salvage[at, year] - plants.replacements[at, year]
    taxable -= terms.depreciation[year] * plants.depreciable[at]
    if terms.carries_losses:
        return terms.tax_rate * max(taxable - carried, 0.0), max(carried - taxable, 0.0)
    return terms.tax_rate * taxable, 0.0


@called
def _least_cash(
    terms: Terms, plants: Plants, at: int, revenue: Floats, share: float, loan: float
) -> float:
    """The least yearly cash for debt service within the loan's term, if every year has this share
    of its revenue.
    """
    least = 1e300
    owed = loan
    carried = 0.0
    payment = loan / terms.annuity
    for year in range(1, terms.term_years + 1):
        ebitda = share * revenue[year] - plants.outgoings[at, year]
        cash = ebitda - plants.reserve[at, year]
        if terms.carries_losses:
            interest = owed * terms.interest_rate
            owed -= payment - interest
            tax, carried = _tax(terms, plants, at, year, ebitda - interest, carried)
            cash -= tax
        least = min(least, cash)
    return least


@inlined
def _loan(terms: Terms, plants: Plants, at: int, revenue: Floats) -> float:
    """The greatest loan that `debt_share` and `sizing_dscr` allow.

    A smaller loan pays less interest and so more tax, which leaves less cash to size it on. The
    steps of that circle shrink in a steady ratio, so each is extrapolated to where they would end.
    """
    most = terms.debt_share * plants.net_investment[at]
    if terms.sizing_dscr == 0.0:
        return most
    loan = most
    last_loan = most
    last_sized = most
    for step in range(_MOST_STEPS):
        cash = _least_cash(terms, plants, at, revenue, plants.p90_share[at], loan)
        sized = min(most, terms.annuity * max(cash, 0.0) / terms.sizing_dscr)
        if abs(sized - loan) <= _LOAN_WITHIN * loan:
            return sized
        slope = (sized - last_sized) / (loan - last_loan) if step > 0 else 0.0
        last_loan = loan
        last_sized = sized
        if 0.0 < slope < _STEEPEST_EXTRAPOLATED and sized < loan:
            loan = max(loan + (sized - loan) / (1.0 - slope), 0.0)
        else:
            loan = sized
    return loan


@inlined
def _cover(
    terms: Terms, plants: Plants, at: int, revenue: Floats, share: float, loan: float
) -> float:
    """A loan that was sized to nothing has no cover."""
    return (
        _least_cash(terms, plants, at, revenue, share, loan) * terms.annuity / loan
        if loan > 0.0
        else 0.0
    )


@called
def _equity(
    terms: Terms, plants: Plants, at: int, revenue: Floats, lines: Floats
) -> tuple[float, float]:
    """Fill `lines` for some revenue, and return the loan and the investor's NPV."""
    loan = _loan(terms, plants, at, revenue)
    owed = loan
    carried = 0.0
    npv = loan - plants.net_investment[at]
    lines[INTEREST, 0] = lines[REPAYMENT, 0] = lines[TAX, 0] = 0.0
    lines[EQUITY, 0] = npv
    for year in range(1, len(revenue)):
        is_in_term = year <= terms.term_years
        payment = loan / terms.annuity if is_in_term else 0.0
        interest = owed * terms.interest_rate if is_in_term else 0.0
        owed -= payment - interest
        ebitda = revenue[year] - plants.outgoings[at, year]
        tax, carried = _tax(terms, plants, at, year, ebitda - interest, carried)
        cash = ebitda + plants.salvage[at, year] - plants.reserve[at, year] - payment - tax
        if year == 1:
            cash += plants.tax_credit[at]
        lines[INTEREST, year] = interest
        lines[REPAYMENT, year] = payment - interest
        lines[TAX, year] = tax
        lines[EQUITY, year] = cash
        npv += cash * terms.equity_discount[year]
    return loan, npv


@called
def _margin(
    terms: Terms, plants: Plants, at: int, price: float, revenue: Floats, lines: Floats
) -> float:
    """How far a contract price is from failing the investor or a bound on the cover; negative where
    it does.

    `revenue` and `lines` are overwritten.
    """
    for year in range(len(revenue)):
        paid = max(
            price * terms.price_growth[year] - terms.netted_per_kwh[year], terms.least_paid_per_kwh
        )
        revenue[year] = plants.outside_contract[at, year] + plants.delivered_kwh[at, year] * paid
    loan, npv = _equity(terms, plants, at, revenue, lines)
    margin = npv / plants.net_investment[at]
    if terms.least_dscr > 0.0:
        margin = min(margin, _cover(terms, plants, at, revenue, 1.0, loan) - terms.least_dscr)
    if terms.least_dscr_p90 > terms.sizing_dscr:
        margin = min(
            margin,
            _cover(terms, plants, at, revenue, plants.p90_share[at], loan) - terms.least_dscr_p90,
        )
    # the sizing meets this bound, as long as there is any cash to lend on
    elif terms.least_dscr_p90 > 0.0:
        cash = _least_cash(terms, plants, at, revenue, plants.p90_share[at], loan)
        margin = min(margin, cash * terms.annuity / plants.net_investment[at])
    return margin


@called
def _bid(terms: Terms, plants: Plants, at: int, revenue: Floats, lines: Floats) -> float:
    """The least price whose `_margin` is not negative, by the Illinois method: secant steps within
    a bracket.
    """
    low = 0.0
    at_low = _margin(terms, plants, at, low, revenue, lines)
    if not at_low < 0.0:
        return 0.0 if at_low >= 0.0 else np.nan
    high = max(terms.price_per_kwh, _FIRST_PRICE_PER_KWH)
    at_high = -1.0
    for _ in range(_MOST_DOUBLINGS):
        at_high = _margin(terms, plants, at, high, revenue, lines)
        if at_high >= 0.0:
            break
        low = high
        at_low = at_high
        high *= 2.0
    if not at_high >= 0.0:
        return np.nan
    moved_last = 0  # the end of the bracket: -1 for the low one, and 1 for the high
    for _ in range(_MOST_STEPS):
        # It aims a little above zero, so that the price that it returns meets the bounds.
        price = low + (high - low) * min((_MARGIN_WITHIN - at_low) / (at_high - at_low), 1.0)
        margin = _margin(terms, plants, at, price, revenue, lines)
        if margin < 0.0:
            low = price
            at_low = margin
            at_high *= 0.5 if moved_last < 0 else 1.0
            moved_last = -1
        else:
            high = price
            at_high = margin
            at_low *= 0.5 if moved_last > 0 else 1.0
            moved_last = 1
        if 0.0 <= margin <= 2.0 * _MARGIN_WITHIN or high - low <= _MARGIN_WITHIN * high:
            break
    return high


@kernel
def finance(terms: Terms, plants: Plants, lines: Floats, figures: Floats) -> None:
    """Fill `lines` as [plant, line, year], and `figures` as [figure, plant]."""
    trial_lines = np.empty(lines.shape[1:])
    flows = np.empty(lines.shape[2])
    borrows = terms.debt_share > 0.0
    for at in range(len(plants.net_investment)):
        revenue = plants.revenue[at]
        loan, npv = _equity(terms, plants, at, revenue, lines[at])
        figures[LOAN, at] = loan
        figures[EQUITY_NPV, at] = npv
        figures[EQUITY_IRR, at] = rate_beside(lines[at, EQUITY], terms.equity_rate)
        figures[DSCR, at] = _cover(terms, plants, at, revenue, 1.0, loan) if borrows else np.nan
        figures[DSCR_P90, at] = (
            _cover(terms, plants, at, revenue, plants.p90_share[at], loan) if borrows else np.nan
        )
        for year in range(len(flows)):
            flows[year] = revenue[year] - plants.outgoings[at, year] - plants.replacements[at, year]
            flows[year] += plants.salvage[at, year]
        flows[0] -= plants.net_investment[at]
        figures[PROJECT_IRR, at] = rate_beside(flows, terms.equity_rate)
        figures[BID, at] = (
            np.nan if np.isnan(terms.price_per_kwh) else _bid(terms, plants, at, flows, trial_lines)
        )

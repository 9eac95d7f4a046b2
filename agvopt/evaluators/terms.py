"""A study's money tables as the models take them."""

import math
from collections.abc import Iterable

import numpy as np

from agvopt.errors import InputError
from agvopt.evaluation.site_data import SiteData
from agvopt.models.finance.accounts import Deal, depreciation_shares
from agvopt.models.finance.contract import Contract, KwhWorth
from agvopt.models.finance.financing_kernel import Terms
from agvopt.models.finance.quotes import Quotes, Rates
from agvopt.study.schema import StudySpec
from agvopt.study.tables.money import BASES, Investment, Yearly, no_quotes


def sunlit_price_per_kwh(spec: StudySpec, site: SiteData) -> float:
    """The mean price, weighted by the sunlight on level ground. Negative hours count as they are."""
    if site.prices_per_kwh is None:
        return spec.economics.tariff_per_kwh
    skies = site.skies(spec.site.sky == "perez")
    prices = np.concatenate([site.prices_per_kwh.at(sky.minute) for sky in skies])
    return float(np.average(prices, weights=np.concatenate([sky.ghi_w_m2 * sky.sample_h for sky in skies])))


def contract_of(spec: StudySpec, site: SiteData) -> Contract:
    revenue, horizon = spec.revenue, spec.economics.horizon()
    if revenue is None:
        return Contract(horizon)
    market_value = revenue.market_value_per_kwh
    if revenue.contract == "sliding" and market_value is None:
        market_value = sunlit_price_per_kwh(spec, site)
    price = revenue.price_per_kwh or 0.0, revenue.escalation_rate, market_value
    return Contract(horizon, revenue.years or 0, *price, revenue.paid_when_negative, revenue.fee_per_kwh)


def kwh_worth(spec: StudySpec, site: SiteData) -> KwhWorth:
    """What each kWh adds to `revenue_per_kwp`."""
    tariff = spec.economics.tariff_per_kwh if site.prices_per_kwh is None else None
    if spec.revenue is None:
        return KwhWorth(0.0, 1.0, 0.0) if tariff is None else KwhWorth(tariff, 0.0, 0.0)
    return contract_of(spec, site).worth(tariff)


def quotes_of(spec: StudySpec, orientation: str) -> Quotes:
    costs = spec.costs
    assert costs is not None
    if orientation not in costs.mounting:
        raise InputError(f"costs.mounting.{orientation}: {no_quotes(orientation)}")
    investment = [item for item in costs.investment.values() if item.applies(orientation)]
    yearly = [item for item in costs.yearly.values() if item.applies(orientation)]
    eligible, of_investment = (item for item in investment if item.eligible), (item.of_investment for item in yearly)
    rates = _rates(investment), _rates(eligible), _rates(yearly)
    return Quotes(*rates, sum(filter(None, of_investment)), costs.mounting[orientation])


def _rates(items: Iterable[Investment | Yearly]) -> Rates:
    amounts = [[getattr(item, basis) or 0.0 for basis in BASES] for item in items]
    return Rates(*map(sum, zip(*amounts, strict=True)))


def deal_of(spec: StudySpec, site: SiteData) -> Deal:
    economics, lease, financing, contract = spec.economics, spec.lease, spec.financing, contract_of(spec, site)
    assert lease is not None and financing is not None
    years, rate = contract.horizon.years, financing.interest_rate or 0.0
    term_years = (financing.term_years or 0) if financing.debt_share else 0
    equity_rate = economics.discount_rate if financing.equity_rate is None else financing.equity_rate
    terms = Terms(
        float(financing.debt_share),
        float(rate),
        term_years,
        float(np.sum((1.0 + rate) ** -years[1 : term_years + 1])) or 1.0,
        float(financing.sizing_dscr or 0.0),
        float(financing.tax_rate),
        financing.tax_losses == "carry",
        float(equity_rate),
        np.power(1.0 + equity_rate, -years),
        depreciation_shares(financing.depreciation, economics.lifetime_years),
        contract.price_per_kwh if contract.years else math.nan,
        contract.price_growth,
        contract.netted_per_kwh,
    )
    replacements = tuple((one.year, one.cost) for one in economics.replacements)
    land = lease.per_ha_year, lease.farmer_share, lease.top_up
    return Deal(contract, terms, replacements, economics.salvage, *land, financing.grant, financing.tax_credit)

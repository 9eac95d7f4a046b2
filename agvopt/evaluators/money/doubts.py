"""What is doubtful in a study's money, and what a search would make of it."""

import math
from collections.abc import Iterator

from agvopt.chain.constraints import constraints_of
from agvopt.chain.site_data import SiteData
from agvopt.evaluators.money.terms import (
    financing_table,
    negative_hours_a_year,
    sunlit_price_per_kwh,
)
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.schema import StudySpec
from agvopt.study.tables.economics import INVERTER_PER_KW
from agvopt.study.tables.money import LUMPED_KEYS
from agvopt.study.variables import Domain

_RETURNS = {"irr", "project_irr", "equity_irr"}
_SIZES = {
    "npv_per_ha",
    "equity_npv_per_ha",
    "investment",
    "kwp_per_ha",
    "energy_mwh_ha",
    "field_kwp",
    "field_energy_mwh",
}
_WITH_PREMIUM = {
    *_RETURNS,
    "npv_per_ha",
    "equity_npv_per_ha",
    "dscr",
    "dscr_p90",
    "profit_with_premium_per_ha",
}
_PREMIUMS = ("delta_fit_pct", "delta_fit_breakeven_pct", "delta_fit_breakeven_per_kwh")
_LOWER_FROM = 0.05


def study_warnings(spec: StudySpec, site: SiteData) -> list[str]:
    warnings = [*_unused(spec, site), *_unpriced(spec)]
    if spec.is_project:
        warnings += [*_doubtful_terms(spec, site), *_holes(spec)]
    return warnings


def _unused(spec: StudySpec, site: SiteData) -> Iterator[str]:
    financing = financing_table(spec)
    economics = spec.economics
    lumped = [f"economics.{name}" for name in LUMPED_KEYS if name in economics.model_fields_set]
    if spec.costs and lumped:
        yield f"[costs] stands in for {', '.join(lumped)}, so these are not used. Remove them."
    if economics.inverter_per_kw not in (0.0, INVERTER_PER_KW):
        if not spec.prices_inverters_apart:
            yield (
                "economics.inverter_per_kw is not used, because an item of costs.investment has "
                "a per_kw_ac."
            )
        elif "dc_ac_ratio" not in spec.design.optional_names() and math.isnan(
            spec.of_reference("dc_ac_ratio")
        ):
            yield "economics.inverter_per_kw is not used, because there is no design.dc_ac_ratio."
    loan = [
        name
        for name in ("interest_rate", "term_years", "sizing_dscr")
        if getattr(financing, name) is not None
    ]
    if loan and not financing.debt_share:
        yield f"financing.{loan[0]} is not used, because financing.debt_share is 0."
    if spec.lease and spec.lease.escalation_rate is not None and not spec.rent_per_ha:
        yield "lease.escalation_rate is not used, because there is no rent."
    revenue = spec.revenue
    if revenue and revenue.extend_for_negative_hours and not negative_hours_a_year(site):
        yield (
            "revenue.extend_for_negative_hours adds nothing, because the study has no hour of "
            "negative prices."
        )
    if (
        revenue
        and revenue.contract == "fixed"
        and revenue.years == economics.lifetime_years
        and economics.price_path
    ):
        yield (
            "economics.price_path moves no sales, because the fixed contract lasts for the "
            "plant's whole life."
        )
    for one in economics.replacements:
        if one.year >= economics.lifetime_years:
            yield f"The replacement in year {one.year} is skipped, since the life ends by then."


def _unpriced(spec: StudySpec) -> Iterator[str]:
    """What a search would take for nothing."""
    economics = spec.economics
    if _varies(spec, "dc_ac_ratio"):
        is_quoted = spec.costs and any(item.per_kw_ac for item in spec.costs.investment.values())
        if not is_quoted and not (spec.prices_inverters_apart and economics.inverter_per_kw):
            key = "economics.inverter_per_kw" if spec.prices_inverters_apart else "their per_kw_ac"
            yield f"design.dc_ac_ratio varies, but inverters cost nothing: give {key}."
        elif not is_quoted and math.isnan(spec.of_reference("dc_ac_ratio")):
            yield (
                "design.dc_ac_ratio varies, so the reference plant has none, and the cost per "
                "kWp is taken to buy a kW of inverter for each kWp. Give reference.dc_ac_ratio."
            )
    if _varies(spec, "row_width_m"):
        yield (
            "design.row_width_m varies, but every value of it costs the same per kWp, and has "
            "the same array.module_layout. Compare the quotes of the best few."
        )


def _domains(spec: StudySpec, variable: str) -> list[Domain]:
    found = [
        spec.domain(orientation, variable)
        for orientation in spec.design.orientation or ORIENTATIONS
    ]
    return [domain for domain in found if domain is not None]


def _varies(spec: StudySpec, variable: str) -> bool:
    return any(domain.single is None for domain in _domains(spec, variable))


def _doubtful_terms(spec: StudySpec, site: SiteData) -> Iterator[str]:
    financing = spec.financing
    revenue = spec.revenue
    assert financing is not None and revenue is not None
    if financing.debt_share and not spec.economics.cost_escalation_rate:
        yield (
            "A loan's rate includes inflation, but the costs never rise. Raise "
            "economics.cost_escalation_rate, unless all your rates are real ones."
        )
    if financing.debt_share and revenue.years and (financing.term_years or 0) > revenue.years:
        yield (
            f"The loan runs for {financing.term_years} years, and the contract for "
            f"{revenue.years}. Few lenders accept market prices for the rest."
        )
    given = revenue.market_value_per_kwh
    if given is not None and given < (1 - _LOWER_FROM) * (own := sunlit_price_per_kwh(spec, site)):
        yield (
            f"revenue.market_value_per_kwh is {given:.4g}, but this study's sunlight earns "
            f"{own:.4g}. The difference is income that no plant would see. Leave the key out."
        )


def _holes(spec: StudySpec) -> Iterator[str]:
    rewarded = {name for name, sense in spec.objectives.items() if sense == "max"}
    bounds = constraints_of(spec)
    floored, capped = ({one.name for one in bounds if one.side == side} for side in ("min", "max"))
    if rewarded & _RETURNS and not (rewarded | floored) & _SIZES:
        yield (
            "A rate of return is best on the smallest, cheapest plant, which earns little. "
            "Maximise or bound equity_npv_per_ha or the plant's size too."
        )
    if spec.objectives and not any(name.startswith(("y_crop", "field_y_crop")) for name in floored):
        yield (
            "No constraint bounds the crop's yield, so the plant may buy the farmer out. Add "
            "y_crop = {min = 0.66}."
        )
    if not any(crop.profit_per_ha for crop in spec.farm.crops):
        yield (
            "No crop has a profit_per_ha, so the farmer seems to lose nothing by the shade. "
            "Give each crop's."
        )
    is_checked = any(spec.objectives.get(name) == "min" or name in capped for name in _PREMIUMS)
    breaks_even = any(math.isnan(domain.low) for domain in _domains(spec, "delta_fit_pct"))
    if breaks_even and (rewarded | floored) & _WITH_PREMIUM and not is_checked:
        yield (
            'design.delta_fit_pct is "breakeven", so a dearer design gets a higher premium, '
            "which its returns count "
            "as income. Fix the premium, as at 0, or minimise it."
        )

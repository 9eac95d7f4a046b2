"""What is doubtful in a term sheet, and what a search would make of it."""

import math
from collections.abc import Iterator

from agvopt.evaluation.constraints import constraints_of
from agvopt.evaluation.site_data import SiteData
from agvopt.evaluators.terms import sunlit_price_per_kwh
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.schema import StudySpec
from agvopt.study.tables.money import LUMPED_KEYS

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
_WITH_PREMIUM = {*_RETURNS, "npv_per_ha", "equity_npv_per_ha", "dscr", "dscr_p90", "profit_with_premium_per_ha"}
_PREMIUMS = ("delta_fit_pct", "delta_fit_breakeven_pct", "delta_fit_breakeven_per_kwh")
_VARIED = ("delta_fit_pct", "dc_ac_ratio", "row_width_m")
_LOWER_FROM = 0.05


def study_warnings(spec: StudySpec, site: SiteData) -> list[str]:
    return [*_unused(spec), *_doubtful_terms(spec, site), *_holes(spec)]


def _unused(spec: StudySpec) -> Iterator[str]:
    financing, economics = spec.financing, spec.economics
    assert financing is not None
    if lumped := [f"economics.{name}" for name in LUMPED_KEYS if name in economics.model_fields_set]:
        yield f"[costs] stands in for {', '.join(lumped)}, so these are not used. Remove them."
    loan = [name for name in ("interest_rate", "term_years", "sizing_dscr") if getattr(financing, name) is not None]
    if loan and not financing.debt_share:
        yield f"financing.{loan[0]} is not used, because financing.debt_share is 0."
    for one in economics.replacements:
        if one.year >= economics.lifetime_years:
            yield f"The replacement in year {one.year} is skipped, since the life ends by then."


def _doubtful_terms(spec: StudySpec, site: SiteData) -> Iterator[str]:
    financing, revenue = spec.financing, spec.revenue
    assert financing is not None and revenue is not None
    if financing.debt_share and not spec.economics.cost_escalation_rate:
        yield "A loan's rate includes inflation, but the costs never rise. Give economics.cost_escalation_rate."
    if financing.debt_share and revenue.years and (financing.term_years or 0) > revenue.years:
        yield (
            f"The loan runs for {financing.term_years} years, and the contract for {revenue.years}. Few lenders "
            "accept market prices for the rest."
        )
    given = revenue.market_value_per_kwh
    if given is not None and given < (1 - _LOWER_FROM) * (own := sunlit_price_per_kwh(spec, site)):
        yield (
            f"revenue.market_value_per_kwh is {given:.4g}, but this study's sunlight earns {own:.4g}. The difference "
            "is income that no plant would see. Leave the key out."
        )


def _holes(spec: StudySpec) -> Iterator[str]:
    assert spec.costs is not None
    rewarded = {name for name, sense in spec.objectives.items() if sense == "max"}
    bounds = constraints_of(spec)
    floored, capped = ({one.name for one in bounds if one.side == side} for side in ("min", "max"))
    if rewarded & _RETURNS and not (rewarded | floored) & _SIZES:
        yield (
            "A rate of return is best on the smallest, cheapest plant, which earns little. Maximise or bound "
            "equity_npv_per_ha or the plant's size too."
        )
    if spec.objectives and not any(name.startswith(("y_crop", "field_y_crop")) for name in floored):
        yield "No constraint bounds the crop's yield, so the plant may buy the farmer out. Add y_crop = {min = 0.66}."
    if not any(crop.profit_per_ha for crop in spec.farm.crops):
        yield "No crop has a profit_per_ha, so the farmer seems to lose nothing by the shade. Give each crop's."
    domains = {name: [spec.domain(one, name) for one in spec.design.orientation or ORIENTATIONS] for name in _VARIED}
    is_checked = any(spec.objectives.get(name) == "min" or name in capped for name in _PREMIUMS)
    breaks_even = any(one and math.isnan(one.low) for one in domains["delta_fit_pct"])
    if breaks_even and (rewarded | floored) & _WITH_PREMIUM and not is_checked:
        yield (
            'design.delta_fit_pct is "breakeven", so a dearer design gets a higher premium, which its returns count '
            "as income. Fix the premium, as at 0, or minimise it."
        )
    varied = {name for name, found in domains.items() if any(one and one.single is None for one in found)}
    if "dc_ac_ratio" in varied and not any(item.per_kw_ac for item in spec.costs.investment.values()):
        yield "design.dc_ac_ratio varies, but inverters cost nothing: give an item of costs.investment a per_kw_ac."
    if "row_width_m" in varied:
        yield "design.row_width_m varies, but the quotes are the same for every width. Ask again for the best few."

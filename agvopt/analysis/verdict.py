"""Whether a design pays, and for whom, in words for a reader who knows nothing of the models."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from agvopt.analysis.design import document
from agvopt.analysis.documents import Verdict
from agvopt.arrays import Columns, Floats, Ints, take
from agvopt.evaluation.batch import Batch
from agvopt.evaluation.chain import Chain
from agvopt.evaluation.products import FieldLayout, Harvest, Pricing
from agvopt.evaluators.gain import GainOverFarming, gain_of, rent_per_ha
from agvopt.models.finance.price_performance import cash_flow_per_ha
from agvopt.models.mountings import ORIENTATIONS
from agvopt.wording import (
    as_sentence,
    design_in_words,
    listed,
    money_in_words,
    plant_in_words,
    price_in_words,
)

_NAMED_CROPS = 4


@dataclass(frozen=True)
class Appraisal:
    """One design against farming alone. Without a field, the plant is one hectare's."""

    values: Mapping[str, float]
    gain_per_ha: float
    breakeven_tariff_per_kwh: float
    tariff_per_kwh: float
    open_profit_per_ha: float
    kwp: float
    area_ha: float  # that the money per hectare is of
    investment: float

    @classmethod
    def of(cls, batch: Batch) -> "Appraisal":
        values = {
            name: float(column[0])
            for name, column in (batch.designs | batch.metrics).items()
            if column.dtype.kind == "f"
        }
        pricing, gain, kwp = batch[Pricing], gain_of(batch), float(batch[FieldLayout].kwp[0])
        if pricing.accounts:
            area_ha, investment = pricing.accounts.size.area_ha, pricing.accounts.figures["investment"][0]
        else:  # lumped costs are for each hectare of rows, wherever those lie
            area_ha, nothing = kwp / values["kwp_per_ha"], np.zeros(1)
            investment = area_ha * cash_flow_per_ha(pricing.costs, pricing.plant, nothing, nothing).total_costs[0, 0]
        gains = float(gain.per_ha[0]), float(gain.breakeven_tariff_per_kwh[0]), float(gain.tariff_per_kwh[0])
        return cls(values, *gains, batch[Harvest].open_profit_per_ha, kwp, area_ha, float(investment))


def verdict_on(chain: Chain, table: Columns, row: int, feasible: bool, ordered: Columns | None = None) -> Verdict:
    """Of one row, among the feasible rows of a table. `ordered` is that design in round figures."""
    one = Appraisal.of(chain.recall(take(table, np.array([row]))))
    to_order = Appraisal.of(chain.recall(ordered)) if ordered else one
    design = document.design_record(chain, *((ordered, 0) if ordered else (table, row)))
    axis_m = (ordered["axis_height_m"][0]) if ordered else table["axis_height_m"][row]
    built = design | {"delta_fit_pct": None}  # a premium is nothing to build
    words = as_sentence(design_in_words(built, document.longest_day_h(chain), to_order.values, axis_m))
    pays = bool(one.gain_per_ha > 0)
    headline, reason = _decided(chain, table, row, one)
    if not feasible:
        headline = "Do not build this design: it misses a bound."
    parts = {
        "What to build" if pays and feasible else "The design": f"{words}.",
        "Size and cost": _size(chain, to_order),
        "The harvest": _harvest(chain, to_order),
        "Who gains": _shares(chain, one),
    }
    return _verdict(pays, headline, reason, parts) | {
        "gain_over_farming_per_ha": one.gain_per_ha,
        "breakeven_tariff_per_kwh": one.breakeven_tariff_per_kwh,
        "kwp": one.kwp,
        "investment": one.investment,
        "as_ordered": {"design": design, "metrics": document.metrics_record(chain, ordered, 0)} if ordered else None,
    }


def verdict_on_nothing(reason: str | None) -> Verdict:
    """`reason` is why no design is feasible; None if none was tried."""
    if reason is None:
        return _verdict(False, "No verdict yet.", "The search was stopped before it had tried a design.", {})
    return _verdict(False, "Nothing is feasible, so do not build as the study stands.", f"{as_sentence(reason)}.", {})


def _verdict(pays: bool, headline: str, reason: str, parts: dict[str, str]) -> Verdict:
    text = " ".join([headline, reason, *(f"{topic}: {words}" for topic, words in parts.items())])
    return {"pays": pays, "text": text, "headline": headline, "reason": reason, "parts": parts}


def _decided(chain: Chain, table: Columns, row: int, one: Appraisal) -> tuple[str, str]:
    """The headline, and the reason for it."""
    currency, tariff = chain.spec.economics.currency, one.breakeven_tariff_per_kwh

    def yearly(amount: float) -> str:
        return f"{money_in_words(abs(amount), currency)} a hectare {'more' if amount > 0 else 'less'} each year"

    earns = f"earns {yearly(one.gain_per_ha)} than farming alone"
    if not math.isfinite(tariff):
        return "Do not build.", f"This design makes no energy, and {earns}."
    is_flat = math.isclose(one.tariff_per_kwh, chain.spec.economics.tariff_per_kwh or 0.0)
    now = f"{'it gets' if is_flat else 'its sales equal a flat'} {price_in_words(one.tariff_per_kwh, round)}"
    needed = f"{price_in_words(tariff)} {currency}/kWh"
    if one.gain_per_ha > 0:
        holds = f"It pays down to a tariff of {needed}, and {now}." if tariff > 0 else "It pays at any tariff."
        if _investor_loses(chain, one):
            mend = "But the study's rent or financing leaves the investor with a loss."
            return "The land gains, but the investor loses.", f"The land {earns}. {holds} {mend}"
        return "It pays to build.", f"The land {earns}. {holds}"
    reason = f"This design {earns}. It would pay from a tariff of {needed}, and {now}."
    feasible = _feasible_rows(chain, table, row)
    if len(feasible):
        gains, tariffs = (table[metric.name] for metric in GainOverFarming.metrics)
        best, least = (
            feasible[gains[feasible].argmax()],
            feasible[np.nan_to_num(tariffs[feasible], nan=np.inf).argmin()],
        )
        if gains[best] > 0:
            return "This design does not pay, but another does.", f"{reason} Design {best} earns {yearly(gains[best])}."
    # This design, or else the one that gains most with the study's support.
    rows = np.append(row, feasible)
    with_support = _gain_with_support(chain, take(table, rows))
    helped = int(rows[0 if with_support[0] > 0 else with_support.argmax()]) if with_support.max() > 0 else None
    if len(feasible):
        reason += " No feasible design pays" + " by itself" * (helped is not None)
        lower = f"{price_in_words(tariffs[least])} {currency}/kWh" if tariffs[least] < tariff else needed
        reason += f"; design {least} would from {lower}." if lower != needed else "."
    if helped is None:
        premium_pct = one.values["delta_fit_pct"]
        return "Do not build at this tariff.", reason + f" Its premium of {premium_pct:.1f}% is not enough." * (
            premium_pct > 0
        )
    support = _support(chain, take(table, np.array([helped])))
    if helped != row:
        return "Do not build this design.", f"{reason} With {support}, design {helped} pays, and this one does not."
    return f"Do not build without {support}.", f"{reason} With {support}, this one pays."


def _investor_loses(chain: Chain, one: Appraisal) -> bool:
    if chain.spec.costs:
        return one.values["equity_npv_per_ha"] < -0.5
    premium_per_ha = one.values["profit_with_premium_per_ha"] - one.values["profit_per_ha"]
    return one.values["profit_per_ha"] - one.values["crop_profit_per_ha"] + premium_per_ha < -0.5


def _feasible_rows(chain: Chain, table: Columns, row: int) -> Ints:
    """None where there is no other design to compare with, or a user's metrics have taken the columns' names."""
    rows = np.flatnonzero(table["feasible"])
    comparable = (rows != row).any() and all(chain.metrics[one.name] == one for one in GainOverFarming.metrics)
    return rows if comparable else rows[:0]


def _gain_with_support(chain: Chain, table: Columns) -> Floats:
    """Above zero where a design pays with the study's premium and financing."""
    if chain.spec.costs:
        gain = np.where(table["farmer_gain_per_ha"] > -0.5, table["equity_npv_per_ha"], -np.inf)
    else:
        gain = table["gain_over_farming_per_ha"] + table["profit_with_premium_per_ha"] - table["profit_per_ha"]
    return np.nan_to_num(gain, nan=-np.inf)


def _support(chain: Chain, design: Columns) -> str:
    """What makes a design pay that does not by itself."""
    spec, premium_pct = chain.spec, design["delta_fit_pct"][0]
    offered = spec.domain(ORIENTATIONS[design["orientation"][0]], "delta_fit_pct")
    is_computed = offered is not None and math.isnan(offered.low)  # "breakeven": nobody has offered it
    kinds = [f"{'a' if is_computed else 'the'} premium of {premium_pct:.1f}%"] * bool(premium_pct > 0)
    if spec.costs is None or spec.financing is None:
        return listed(kinds)
    kinds += ["the grant"] * bool(spec.financing.grant) + ["the tax credit"] * bool(spec.financing.tax_credit)
    financing = spec.financing.model_copy(update={"grant": 0.0, "tax_credit": 0.0})
    unaided = chain.changed(spec.model_copy(update={"financing": financing}))
    metrics = unaided.recall(design | {"delta_fit_pct": np.zeros(1)}).metrics
    # The loan, the tax and the investor's own rate can show a gain where the study's discount rate shows none.
    return "its financing" if _gain_with_support(chain, metrics)[0] > 0 or not kinds else listed(kinds)


def _size(chain: Chain, one: Appraisal) -> str:
    values, field = one.values, chain.site.field
    size = plant_in_words(values, field.area_ha) if field else f"{one.kwp:,.0f} kWp on each hectare"
    cost = money_in_words(one.investment, chain.spec.economics.currency)
    return f"{size}, for {cost}. Each kWp makes {values['energy_kwh_kwp']:,.0f} kWh a year."


def _harvest(chain: Chain, one: Appraisal) -> str:
    farm = chain.spec.farm
    yields = sorted(
        zip((one.values[name] for name in farm.yield_columns()), (crop.name for crop in farm.crops), strict=True)
    )
    kept = [f"{name} {'' if at else 'keeps '}{share:.0%}" for at, (share, name) in enumerate(yields[:_NAMED_CROPS])]
    more = len(yields) - _NAMED_CROPS
    kept += [f"{more} more at least {yields[_NAMED_CROPS][0]:.0%}"] if more > 0 else []
    return f"Among the rows, {listed(kept)} of its yield, give or take 10 to 20 points."


def _shares(chain: Chain, one: Appraisal) -> str:
    spec, values = chain.spec, one.values

    def gains(who: str, amount: float, more: str = "") -> str:
        if abs(amount) < 0.5:
            return f"{who} is no worse off{more}"
        return (
            f"{who} {'gains' if amount > 0 else 'loses'} {money_in_words(abs(amount), spec.economics.currency)}{more}"
        )

    rent = rent_per_ha(spec)
    if spec.lease is None or spec.costs is None:
        farmer = values["crop_profit_per_ha"] - one.open_profit_per_ha + rent
        each = (
            gains("the farmer", farmer, " with the rent" * bool(rent)),
            gains("the plant's owner", one.gain_per_ha - farmer),
        )
        premium = values["profit_with_premium_per_ha"] - values["profit_per_ha"]
        more = f" The premium would add {money_in_words(premium, spec.economics.currency)} for the plant's owner."
        return f"On each hectare in each year, {listed(each)}.{more * (premium >= 0.5)}"
    paid = ["the rent"] * bool(rent * spec.lease.farmer_share) + ["the top-up"] * spec.lease.top_up
    parties = [gains("the farmer", values["farmer_gain_per_ha"], f" with {listed(paid)}" * bool(paid))]
    parties += [gains("the land's owner", kept)] if (kept := rent * (1 - spec.lease.farmer_share)) else []
    irr = f", a return of {values['equity_irr']:.1%}" if math.isfinite(values["equity_irr"]) else ""
    whole = " in all" if spec.field else " a hectare"
    investor = gains("The investor", values["equity_npv_per_ha"] * one.area_ha, f"{whole}, in today's money{irr}")
    return f"On each hectare in each year, {listed(parties)}. {investor}."

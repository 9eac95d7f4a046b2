"""Whether a design pays, and for whom, in words for a reader who knows nothing of the models."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from agvopt.analysis.design import document
from agvopt.analysis.documents import Verdict
from agvopt.arrays import Columns, take
from agvopt.evaluation.batch import Batch
from agvopt.evaluation.chain import Chain
from agvopt.evaluation.products import FieldLayout, Harvest, Pricing
from agvopt.evaluators.gain import GainOverFarming, gain_of, rent_per_ha
from agvopt.models.finance.price_performance import cash_flow_per_ha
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
        gains = float(gain.per_ha[0]), float(gain.breakeven_tariff_per_kwh[0])
        return cls(values, *gains, batch[Harvest].open_profit_per_ha, kwp, area_ha, float(investment))


def verdict_on(chain: Chain, table: Columns, row: int, feasible: bool, ordered: Columns | None = None) -> Verdict:
    """Of one row, among the feasible rows of a table. `ordered` is that design in round figures."""
    one = Appraisal.of(chain.recall(take(table, np.array([row]))))
    design = document.design_record(chain, *((ordered, 0) if ordered else (table, row)))
    axis_m = (ordered["axis_height_m"][0]) if ordered else table["axis_height_m"][row]
    built = design | {"delta_fit_pct": None}  # a premium is nothing to build
    words = as_sentence(design_in_words(built, document.longest_day_h(chain), one.values, axis_m))
    pays = bool(one.gain_per_ha > 0)
    headline, reason = _decided(chain, table, row, one)
    if not feasible:
        headline = "Do not build this design: it misses a bound."
    parts = {
        "What to build" if pays and feasible else "The design": f"{words}.",
        "Size and cost": _size(chain, one),
        "The harvest": _harvest(chain, one),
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
    now = f"it gets {price_in_words(one.values['capture_price_per_kwh'], round)}"
    if not math.isfinite(tariff):
        return "Do not build.", f"This design makes no energy, and {earns}."
    needed = f"{price_in_words(tariff)} {currency}/kWh"
    if one.gain_per_ha > 0:
        holds = f"It pays down to a tariff of {needed}, and {now}." if tariff > 0 else "It pays at any tariff."
        return "It pays to build.", f"The land {earns}. {holds}"
    reason = f"This design {earns}. It would pay from a tariff of {needed}, and {now}."
    others, gain, least = _rivals(chain, table, row)
    if others and gain[0] > 0:
        return "This design does not pay, but another does.", f"{reason} Design {gain[1]} earns {yearly(gain[0])}."
    support = _support(chain, one)
    if others:
        reason += " No feasible design pays" + " by itself" * bool(support)
        lower = f"{price_in_words(least[0])} {currency}/kWh"
        reason += f"; design {least[1]} would from {lower}." if least[0] < tariff and lower != needed else "."
    if support:
        return f"Do not build without {support}.", f"{reason} With {support}, this one pays."
    if (premium_pct := one.values["delta_fit_pct"]) > 0:
        reason += f" Its premium of {premium_pct:.1f}% is not enough."
    return "Do not build at this tariff.", reason


def _rivals(chain: Chain, table: Columns, row: int) -> tuple[bool, tuple[float, int], tuple[float, int]]:
    """Whether other designs are feasible; the greatest gain and the least tariff of all that are, each with its row."""
    ids = np.flatnonzero(table["feasible"])
    gain, tariff = GainOverFarming.metrics
    if not len(ids[ids != row]) or any(chain.metrics[one.name] != one for one in (gain, tariff)):
        return False, (math.nan, row), (math.nan, row)
    best = ids[table[gain.name][ids].argmax()]
    least = ids[np.nan_to_num(table[tariff.name][ids], nan=np.inf).argmin()]
    return True, (float(table[gain.name][best]), int(best)), (float(table[tariff.name][least]), int(least))


def _support(chain: Chain, one: Appraisal) -> str:
    """The premium, grant or credit of the study, if the design pays with them."""
    values, financing = one.values, chain.spec.financing
    kinds = [f"the premium of {values['delta_fit_pct']:.1f}%"] * (values["delta_fit_pct"] > 0)
    if financing is None:
        premium_per_ha = values["profit_with_premium_per_ha"] - values["profit_per_ha"]
        return listed(kinds) if one.gain_per_ha + premium_per_ha > 0 else ""
    kinds += ["the grant"] * bool(financing.grant) + ["the tax credit"] * bool(financing.tax_credit)
    both_gain = values["equity_npv_per_ha"] > 0 and values["farmer_gain_per_ha"] > -0.5
    return listed(kinds) if both_gain else ""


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
        return f"On each hectare in each year, {listed(each)}."
    paid = ["the rent"] * bool(rent * spec.lease.farmer_share) + ["the top-up"] * spec.lease.top_up
    parties = [gains("the farmer", values["farmer_gain_per_ha"], f" with {listed(paid)}" * bool(paid))]
    parties += [gains("the land's owner", kept)] if (kept := rent * (1 - spec.lease.farmer_share)) else []
    irr = f", a return of {values['equity_irr']:.1%}" if math.isfinite(values["equity_irr"]) else ""
    whole = " in all" if spec.field else " a hectare"
    investor = gains("The investor", values["equity_npv_per_ha"] * one.area_ha, f"{whole}, in today's money{irr}")
    return f"On each hectare in each year, {listed(parties)}. {investor}."

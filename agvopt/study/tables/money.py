"""The tables of a project's money: [costs], [revenue], [lease] and [financing]."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from agvopt.errors import InputError
from agvopt.study.by_orientation import check_orientation_key
from agvopt.study.tables.design import read_orientations
from agvopt.study.tables.economics import LAND_KEYS
from agvopt.study.values import (
    Fraction,
    Number,
    Rate,
    Table,
    Whole,
    number,
    percent_sign,
    placeholder,
    whole,
)

MONEY_TABLES = ("costs", "revenue", "lease", "financing")
# The keys of [economics] that [costs] replaces.
LUMPED_KEYS = (
    "capex_per_kwp",
    "om_per_kwp_year",
    "kappa",
    "kappa_per_m",
    "module_land_cost_ratio",
    *LAND_KEYS,
)
BASES = ("per_kwp", "per_kw_ac", "per_ha", "lump")
_MOST_NOT_EQUITY = 0.9


class _Item(Table):
    per_kwp: Number | None = Field(None, ge=0, description="For each kWp of modules.")
    per_kw_ac: Number | None = Field(None, ge=0, description="For each kW of inverter.")
    per_ha: Number | None = Field(None, ge=0, description="For each hectare of the field.")
    lump: Number | None = Field(
        None, ge=0, description="For the whole plant. It needs a `[field]`."
    )
    only: Annotated[tuple[str, ...], BeforeValidator(read_orientations)] | None = Field(
        None, description="The orientations that pay it; all if absent."
    )

    @model_validator(mode="before")
    @classmethod
    def _has_a_basis(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.keys() <= {"only", "eligible"}:
            raise InputError(
                "missing-key",
                "it needs an amount with its basis, like {per_kwp = 390}, {per_ha = 8000} "
                "or {lump = 3e5}.",
            )
        return given

    def applies(self, orientation: str) -> bool:
        return self.only is None or orientation in self.only


class Investment(_Item):
    """One item of the investment, under any name. Its amounts add up."""

    eligible: bool = Field(True, description="Whether a grant or a tax credit covers it.")


class Yearly(_Item):
    """One yearly cost, under any name, in today's prices. Its amounts add up."""

    of_investment: Fraction | None = Field(None, description="A share of the whole investment.")


def _check_quotes(by_orientation: dict[str, Any]) -> dict[str, Any]:
    for name, quotes in by_orientation.items():
        check_orientation_key(name)
        if len(quotes) < 2:
            raise InputError(
                "too-few-values",
                "with one quote, height would be free.",
                "Give two, like [[1.5, 170], [3.5, 310]].",
                key=name,
            )
        if min(min(quote) for quote in quotes) < 0:
            raise InputError(
                "too-small",
                "a height or a cost is negative.",
                "Give each quote as [height in m, cost per kWp].",
                key=name,
            )
        for (low_m, low_cost), (high_m, high_cost) in pairwise(quotes):
            if high_m <= low_m:
                raise InputError(
                    "out-of-order",
                    "{later_m:g} m follows {earlier_m:g} m.",
                    "List the quotes by rising height.",
                    key=name,
                    later_m=high_m,
                    earlier_m=low_m,
                )
            if high_cost < low_cost:
                raise InputError(
                    "out-of-order",
                    "the cost falls from {low_m:g} m to {high_m:g} m.",
                    "Check the quotes.",
                    key=name,
                    low_m=low_m,
                    high_m=high_m,
                )
    return by_orientation


def _read_quote(given: Any) -> tuple[float, float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(
            "invalid-value",
            "{value!r} is not a quote.",
            "Give a list of them, like [[1.5, 170], [3.5, 310]].",
            value=given,
        )
    return number(given[0]), number(given[1])


Quotes = tuple[Annotated[tuple[float, float], BeforeValidator(_read_quote)], ...]


class Costs(Table):
    """Your quotes, in place of the cost keys of [economics]. See docs/guide/money.md."""

    investment: dict[str, Investment] = Field(
        {}, description="What is paid at the start, item by item."
    )
    mounting: Annotated[dict[str, Quotes], AfterValidator(_check_quotes)] = Field(
        {},
        description=(
            "For each orientation, at least two quotes as `[axis height in m, cost per kWp]`."
        ),
    )
    yearly: dict[str, Yearly] = Field({}, description="What is paid in each year, item by item.")


class Revenue(Table):
    """The contract for the energy. Without one, it earns the tariff or the hourly prices."""

    contract: Literal["fixed", "sliding", "two-sided"] | None = Field(
        None,
        description=(
            '"fixed" pays its price. "sliding" adds to the market what the solar fleet earns '
            'less than that. "two-sided" also takes back what the fleet earns more.'
        ),
    )
    price_per_kwh: Number | None = Field(None, ge=0, description="The contract's price in year 1.")
    years: Whole | None = Field(None, ge=1, description="The contract's length.")
    escalation_rate: Rate = Field(0.0, gt=-0.5, description="How that price grows each year.")
    fee_per_kwh: Number = Field(
        0.0, ge=0, description="Paid to the trader for each delivered kWh, for life."
    )
    paid_when_negative: bool = Field(
        False, description="Whether a fixed contract pays in hours of negative prices."
    )
    market_value_per_kwh: Number | None = Field(
        None,
        description=(
            "What the solar fleet earns, for a sliding or two-sided contract; the "
            "sunlight-weighted price if absent."
        ),
    )
    extend_for_negative_hours: bool = Field(
        False,
        description=(
            "Whether the hours of negative prices lengthen the contract, as section 51a of the "
            "EEG does."
        ),
    )

    @property
    def is_netted(self) -> bool:
        """Whether the plant sells on the market, and the contract settles the difference."""
        return self.contract in ("sliding", "two-sided")

    @model_validator(mode="after")
    def _complete(self) -> "Revenue":
        for name in ("price_per_kwh", "years"):
            if self.contract and getattr(self, name) is None:
                raise InputError(
                    "missing-key",
                    "missing.",
                    "A contract needs its price_per_kwh and its years.",
                    key=name,
                )
        for name in ("price_per_kwh", "years", "escalation_rate", "extend_for_negative_hours"):
            if self.contract is None and getattr(self, name):
                raise InputError(
                    "missing-key",
                    "missing, but {given} is given.",
                    'Add contract = "fixed", "sliding" or "two-sided".',
                    key="contract",
                    given=name,
                )
        if self.paid_when_negative and self.extend_for_negative_hours:
            raise InputError(
                "keys-conflict",
                "this contract pays in those hours.",
                "Remove one of the two.",
                key="extend_for_negative_hours",
            )
        if self.paid_when_negative and self.contract != "fixed":
            raise InputError(
                "keys-conflict",
                "only a fixed contract can pay then.",
                "Remove it.",
                key="paid_when_negative",
            )
        if self.market_value_per_kwh is not None and not self.is_netted:
            raise InputError(
                "keys-conflict",
                "only a sliding contract has one, or a two-sided.",
                "Remove it.",
                key="market_value_per_kwh",
            )
        return self


class Lease(Table):
    """What the plant pays for the land."""

    per_ha_year: Number = Field(0.0, ge=0, description="The rent, in today's prices.")
    escalation_rate: Rate | None = Field(
        None,
        gt=-0.5,
        description="Year k pays (1 + rate)^k of it; `economics.cost_escalation_rate` if absent.",
    )
    farmer_share: Fraction = Field(
        1.0, description="The part of it that the farmer gets; 0 for a tenant."
    )
    top_up: bool = Field(
        False,
        description="Whether the plant also makes good, each year, what the farmer still loses.",
    )


class YieldSpread(Table):
    """The lender's standard deviations of a year's energy, as shares of it."""

    year: Fraction = placeholder(0.04, "From one year's weather to the next.", le=0.3)
    data: Fraction = placeholder(0.04, "The error of the weather data.", le=0.3)
    model: Fraction = placeholder(0.035, "The error of the energy model.", le=0.3)
    rear: Fraction = placeholder(0.1, "The error of the rear's light, as a share of that.", le=0.5)


def _read_depreciation(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        if not 1 <= whole(given) <= 100:
            raise InputError(
                "out-of-range",
                "{value} is out of range.",
                "Give from 1 to 100 years, or a list of yearly shares.",
                value=given,
            )
        return whole(given)
    shares = tuple(percent_sign(share, 100) for share in given)
    if abs(sum(shares) - 1) > 1e-6 or min(shares) < 0:
        raise InputError(
            "wrong-sum",
            "the shares add up to {total:.6g}.",
            "Give fractions, none negative, that add up to 1.",
            total=sum(shares),
        )
    return shares


class Financing(Table):
    """The loan, public support and tax."""

    debt_share: Fraction = Field(
        0.0, description="The most that is borrowed, as a share of the investment less the grant."
    )
    interest_rate: Rate | None = Field(None, ge=0, description="Of the loan, per year.")
    term_years: Whole | None = Field(
        None, ge=1, description="Over which it is repaid, in equal payments."
    )
    sizing_dscr: Number | None = Field(
        None, ge=1, description="The loan shrinks until `dscr_p90` is at least this."
    )
    grant: Fraction = Field(
        0.0,
        le=_MOST_NOT_EQUITY,
        description="A share of the eligible investment, paid at the start.",
    )
    tax_credit: Fraction = Field(0.0, description="A share of the rest of it, paid in year 1.")
    tax_rate: Fraction = Field(0.0, lt=1, description="On the plant's profit.")
    tax_losses: Literal["carry", "offset"] = Field(
        "carry",
        description=(
            '"carry" keeps a loss for later years; "offset" sets it against other income at once.'
        ),
    )
    depreciation: Annotated[int | tuple[float, ...], BeforeValidator(_read_depreciation)] = Field(
        20, description="Years of straight-line depreciation, or a list of yearly shares."
    )
    equity_rate: Rate | None = Field(
        None, gt=-0.5, description="The return that the investor asks; `discount_rate` if absent."
    )
    yield_sd: YieldSpread = Field(default_factory=lambda: YieldSpread.model_validate({}))

    @model_validator(mode="after")
    def _complete(self) -> "Financing":
        for name in ("interest_rate", "term_years"):
            if self.debt_share and getattr(self, name) is None:
                raise InputError(
                    "missing-key",
                    "missing.",
                    "A loan needs its interest_rate and its term_years.",
                    key=name,
                )
        if self.debt_share + self.tax_credit > _MOST_NOT_EQUITY + 1e-12:
            raise InputError(
                "wrong-sum",
                "debt_share and tax_credit add up to {total:g}, which leaves almost no equity to "
                "earn a return on.",
                "Keep them to {most:g}.",
                key="debt_share" if self.debt_share else "tax_credit",
                total=self.debt_share + self.tax_credit,
                most=_MOST_NOT_EQUITY,
            )
        return self


def missing_quotes(orientation: str, of_reference: bool = False) -> InputError:
    return InputError(
        "missing-key",
        "missing, and {plant} is {orientation}.",
        "Give two quotes, like {orientation} = [[1.5, 170], [3.5, 310]].",
        key=f"costs.mounting.{orientation}",
        plant="the reference plant" if of_reference else "a design",
        orientation=orientation,
    )

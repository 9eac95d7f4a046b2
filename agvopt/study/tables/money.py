"""The tables of a project's money: [costs], [revenue], [lease] and [financing]."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from agvopt.errors import nearest_hint
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.tables.design import read_orientations
from agvopt.study.tables.economics import INVERTER_PER_KW, LAND_KEYS, RATIO_IS_ALL
from agvopt.study.values import (
    Fraction,
    KeyFault,
    Number,
    Rate,
    Table,
    Whole,
    number,
    percent_sign,
    placeholder,
    whole,
)

if TYPE_CHECKING:
    from agvopt.study.schema import StudySpec

MONEY_TABLES = ("costs", "revenue", "lease", "financing")
# The keys of [economics] that [costs] stands in for.
LUMPED_KEYS = (
    *("capex_per_kwp", "om_per_kwp_year", "kappa", "kappa_per_m", "module_land_cost_ratio"),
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
            raise ValueError(
                "it needs an amount with its basis, like {per_kwp = 390}, {per_ha = 8000} "
                "or {lump = 3e5}."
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
        if name not in ORIENTATIONS:
            raise KeyFault(name, f"not an orientation. {nearest_hint(name, ORIENTATIONS)}")
        if len(quotes) < 2:
            raise KeyFault(
                name,
                "with one quote, height would be free. Give two, like [[1.5, 170], [3.5, 310]].",
            )
        if min(min(quote) for quote in quotes) < 0:
            raise KeyFault(
                name,
                "a height or a cost is negative. Give each quote as [height in m, cost per kWp].",
            )
        for (low_m, low_cost), (high_m, high_cost) in pairwise(quotes):
            if high_m <= low_m:
                raise KeyFault(
                    name, f"{high_m:g} m follows {low_m:g} m. List the quotes by rising height."
                )
            if high_cost < low_cost:
                raise KeyFault(
                    name, f"the cost falls from {low_m:g} m to {high_m:g} m. Check the quotes."
                )
    return by_orientation


def _read_quote(given: Any) -> tuple[float, float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError(
            f"{given!r} is not a quote. Give a list of them, like [[1.5, 170], [3.5, 310]]."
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
        description="For each orientation, at least two quotes as `[axis height in m, cost per kWp]`.",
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
                raise KeyFault(name, "missing. A contract needs its price_per_kwh and its years.")
        for name in ("price_per_kwh", "years", "escalation_rate", "extend_for_negative_hours"):
            if self.contract is None and getattr(self, name):
                raise KeyFault(
                    "contract",
                    f'missing, but {name} is given. Add contract = "fixed", "sliding" or '
                    '"two-sided".',
                )
        if self.paid_when_negative and self.extend_for_negative_hours:
            raise KeyFault(
                "extend_for_negative_hours",
                "this contract pays in those hours. Remove one of the two.",
            )
        if self.paid_when_negative and self.contract != "fixed":
            raise KeyFault("paid_when_negative", "only a fixed contract can pay then. Remove it.")
        if self.market_value_per_kwh is not None and not self.is_netted:
            raise KeyFault(
                "market_value_per_kwh",
                "only a sliding contract has one, or a two-sided. Remove it.",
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
            raise ValueError(
                f"{given} is out of range. Give from 1 to 100 years, or a list of yearly shares."
            )
        return whole(given)
    shares = tuple(percent_sign(one, 100) for one in given)
    if abs(sum(shares) - 1) > 1e-6 or min(shares) < 0:
        raise ValueError(
            f"the shares add up to {sum(shares):.6g}. Give fractions, none negative, that add up "
            "to 1."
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
                raise KeyFault(name, "missing. A loan needs its interest_rate and its term_years.")
        if self.debt_share + self.tax_credit > _MOST_NOT_EQUITY + 1e-12:
            raise KeyFault(
                "debt_share" if self.debt_share else "tax_credit",
                f"debt_share and tax_credit add up to {self.debt_share + self.tax_credit:g}, "
                "which leaves almost no equity to earn a return on. Keep them to "
                f"{_MOST_NOT_EQUITY:g}.",
            )
        return self


def check_money(spec: "StudySpec") -> None:
    """What takes several tables to see."""
    if spec.costs is None:
        _check_lumped_costs(spec)
    else:
        _check_quotes_suit(spec, spec.costs)
    if spec.is_project:
        _check_terms(spec)


def _check_lumped_costs(spec: "StudySpec") -> None:
    economics = spec.economics
    if spec.lease and spec.lease.per_ha_year:
        if economics.land_rent_per_ha_year is not None:
            raise KeyFault(
                "economics.land_rent_per_ha_year",
                "lease.per_ha_year is the rent too. Give one of them.",
            )
        if "module_land_cost_ratio" in economics.model_fields_set:
            raise KeyFault("economics.module_land_cost_ratio", RATIO_IS_ALL)
    is_used = spec.inverters_vary() or economics.inverter_per_kw != INVERTER_PER_KW
    if (
        is_used
        and economics.inverter_per_kw * spec.reference_kw_kwp() > economics.capex_per_kwp / 2
    ):
        raise KeyFault(
            "economics.inverter_per_kw",
            "it is over half of capex_per_kwp. Give the cost of a kW AC.",
        )


def _check_quotes_suit(spec: "StudySpec", costs: Costs) -> None:
    for table in ("investment", "yearly"):
        for name, item in getattr(costs, table).items():
            if item.lump and spec.field is None:
                raise KeyFault(
                    f"costs.{table}.{name}.lump",
                    "a lump needs the plant's size. Add [field], or use per_ha.",
                )
    for name in (*(spec.design.orientation or ()), spec.reference.orientation):
        if name != "same" and name not in costs.mounting:
            raise KeyFault(
                f"costs.mounting.{name}", no_quotes(name, name == spec.reference.orientation)
            )


def _check_terms(spec: "StudySpec") -> None:
    life = spec.economics.lifetime_years
    revenue = spec.revenue
    financing = spec.financing
    for key, years in (
        ("revenue.years", revenue and revenue.years),
        ("financing.term_years", financing and financing.term_years),
    ):
        if years and years > life:
            raise KeyFault(
                key,
                f"{years} years outlast the plant's {life}. Shorten it, or raise "
                "economics.lifetime_years.",
            )
    for table in ("objectives", "constraints"):
        for name in getattr(spec, table):
            if name in ("dscr", "dscr_p90") and not (financing and financing.debt_share):
                raise KeyFault(
                    f"{table}.{name}",
                    "there is no loan to cover. Give financing.debt_share, or remove it.",
                )
            if name == "bid_price_per_kwh" and not (revenue and revenue.contract):
                raise KeyFault(
                    f"{table}.{name}",
                    "there is no contract to bid for. Give revenue.contract, or remove it.",
                )


def no_quotes(orientation: str, of_reference: bool = False) -> str:
    whose = "the reference plant" if of_reference else "a design"
    return (
        f"missing, and {whose} is {orientation}. Give two quotes, like {orientation} = [[1.5, "
        "170], [3.5, 310]]."
    )

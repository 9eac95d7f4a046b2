"""A whole study, checked and frozen."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from agvopt.days import MONTH_OF_DAY, MONTHS
from agvopt.errors import nearest_hint
from agvopt.models.mountings import ORIENTATIONS, mounting_named
from agvopt.study.by_orientation import value_for
from agvopt.study.money_defaults import with_money_defaults
from agvopt.study.tables.design import Design, Reference
from agvopt.study.tables.economics import Economics
from agvopt.study.tables.farm import Farm
from agvopt.study.tables.field import Land
from agvopt.study.tables.goals import (
    Recommend,
    RuleSheet,
    Search,
    Span,
    Uncertain,
    read_spans,
)
from agvopt.study.tables.map import FieldMap
from agvopt.study.tables.money import MONEY_TABLES, Costs, Financing, Lease, Revenue, check_money
from agvopt.study.tables.schedule import Drive
from agvopt.study.tables.site import Array, Site
from agvopt.study.tables.water import Water, check_water, with_least_light, with_water_columns
from agvopt.study.values import KeyFault, Table
from agvopt.study.variables import (
    ALTERNATIVES,
    HEIGHTS,
    LONGEST_EDGE,
    NO_LIMIT,
    OPTIONAL,
    SPACINGS,
    TURNS,
    VARIABLES,
    WINDOW_PREFIX,
    Domain,
)
from agvopt.study.vocabulary import Vocabulary, vocabulary_in

FORMAT = 1


def _table() -> Any:
    return Field({}, validate_default=True)


class StudySpec(Table):
    """A study file."""

    format: int = Field(FORMAT, description="The version of the file format.")
    name: str | None = Field(None, description="The study's title; the file's name if absent.")
    include: tuple[str, ...] = Field(
        (), exclude=True, description="Files or shipped names to merge first, in order."
    )
    site: Site = _table()
    array: Array = _table()
    design: Design = _table()
    reference: Reference = _table()
    farm: Farm = _table()
    field: Land | None = None
    water: Water | None = None
    economics: Economics = _table()
    costs: Costs | None = None
    revenue: Revenue | None = None
    lease: Lease | None = None
    financing: Financing | None = None
    models: dict[str, dict[str, Any]] = Field(
        {},
        description=(
            "The settings of your own models, each under `[models.NAME]`. See "
            "docs/reference/plugins.md."
        ),
    )
    objectives: dict[str, Literal["min", "max"]] = Field(
        {}, description='Any metric or numeric design variable, each set to "min" or "max".'
    )
    constraints: Annotated[dict[str, Span], BeforeValidator(read_spans)] = Field(
        {},
        validate_default=True,
        description=(
            "Any metric or numeric design variable, each with `min`, `max` or both; `false` "
            "lifts one."
        ),
    )
    rules: dict[str, RuleSheet] = Field(
        {},
        description=(
            "Rule sheets by name, which the report shows as met or missed. See "
            "docs/reference/rules.md."
        ),
    )
    search: Search = _table()
    recommend: Recommend = _table()
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(
        {}, description="Any dotted key, each with a list of values: one search per combination."
    )
    uncertainty: Annotated[dict[str, Uncertain], BeforeValidator(read_spans)] = Field(
        {},
        description=(
            "Any numeric dotted key, each with `{min, max}` or `{mean, sd}`, for `agvopt "
            "sensitivity`."
        ),
    )
    schedule: Drive = _table()
    map: FieldMap = _table()

    _vocabulary: Vocabulary = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _tables_complete_each_other(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        is_project = any(given.get(table) is not None for table in MONEY_TABLES)
        implied: dict[str, Any] = (
            {"revenue": {}, "lease": {}, "financing": {}} if is_project else {}
        )
        return with_water_columns(
            implied | {name: table for name, table in given.items() if table is not None}
        )

    @field_validator("constraints", mode="before")
    @classmethod
    def _water_bounds_the_shade(cls, constraints: Any, info: ValidationInfo) -> Any:
        has_water = info.data.get("water") is not None and "farm" in info.data
        return with_least_light(constraints, info.data["farm"]) if has_water else constraints

    @model_validator(mode="after")
    def _names_agree(self, info: ValidationInfo) -> "StudySpec":
        self._vocabulary = vocabulary_in(info)
        windows = self.window_names()
        for prefix, given in [
            ("", self.design.given()),
            *((f"{one}.", self.design.own(one)) for one in ORIENTATIONS),
        ]:
            for name in given:
                if name.startswith(WINDOW_PREFIX) and name not in windows:
                    by_year = self.design.st_hours_by == "year"
                    hint = (
                        'Set st_hours_by = "crop" or "month".'
                        if by_year
                        else nearest_hint(name, windows)
                    )
                    raise KeyFault(f"design.{prefix}{name}", f"unknown key. {hint}")
        self._check_stand_ins()
        check_money(self)
        check_water(self)
        for name in self.recommend.weights:
            if name not in self.objectives:
                hint = (
                    nearest_hint(name, self.objectives)
                    if self.objectives
                    else "Add it to [objectives]."
                )
                raise KeyFault(f"recommend.weights.{name}", f"it is not an objective. {hint}")
        return with_money_defaults(self)

    def _check_stand_ins(self) -> None:
        for orientation in self.design.orientation or ORIENTATIONS:
            if (
                self.design.chosen(orientation, SPACINGS) == "passes"
                and not self.farm.machine_width_m
            ):
                raise KeyFault(
                    "design.passes",
                    "there is no machine. Give farm.machine_width_m, or use pitch_m.",
                )
            if (
                self.design.domain(orientation, "row_bearing_deg") is LONGEST_EDGE
                and self.field is None
            ):
                raise KeyFault(
                    "design.row_bearing_deg",
                    "there is no field to have an edge. Add [field], or give degrees.",
                )

    @property
    def is_project(self) -> bool:
        """Whether it has any table of a project's money, and so the investor's, lender's and
        farmer's metrics.
        """
        return self.financing is not None

    @property
    def prices_whole_field(self) -> bool:
        """Whether its money is that of the plant on its field, and not of a hectare of endless
        rows.
        """
        return self.is_project and self.field is not None

    @property
    def rent_per_ha(self) -> float:
        """A year's, in today's prices."""
        lumped = None if self.costs else self.economics.land_rent_per_ha_year
        return lumped or (self.lease.per_ha_year if self.lease else 0.0)

    @property
    def prices_inverters_apart(self) -> bool:
        """Whether `economics.inverter_per_kw` counts, since no quote is per kW AC."""
        return self.costs is None or all(
            item.per_kw_ac is None for item in self.costs.investment.values()
        )

    def reference_kw_kwp(self) -> float:
        """The reference plant's inverter capacity for each kWp; 1 where it has no DC/AC ratio."""
        ratio = self.of_reference("dc_ac_ratio")
        return 1.0 if math.isnan(ratio) else 1 / ratio

    def inverters_vary(self) -> bool:
        """Whether some design has another DC/AC ratio than the reference plant."""
        for orientation in self.design.orientation or ORIENTATIONS:
            ratio = (self.domain(orientation, "dc_ac_ratio") or NO_LIMIT).single
            if (
                ratio is None
                or (1.0 if math.isnan(ratio) else 1 / ratio) != self.reference_kw_kwp()
            ):
                return True
        return False

    def slope_limits_rows(self) -> bool:
        """Whether the site is steeper than some mounting takes along its rows."""
        return any(
            self.site.slope_pct > value_for(one, self.array.max_slope_pct) for one in ORIENTATIONS
        )

    def window_names(self) -> list[str]:
        """The design variables that hold hours of standard tracking."""
        if self.design.st_hours_by == "year":
            return ["st_hours"]
        endings = self.farm.crop_keys() if self.design.st_hours_by == "crop" else MONTHS
        return [WINDOW_PREFIX + ending for ending in endings]

    @property
    def vocabulary(self) -> Vocabulary:
        """The algorithms and design variables that the study was checked with."""
        return self.__pydantic_private__["_vocabulary"]  # type: ignore[index]  # pydantic's own lookup is slow

    def design_columns(self) -> list[str]:
        """The numeric design variables, as every output lists them."""
        names = [
            name
            for name in self.vocabulary.variables
            if name not in (*ALTERNATIVES, "crop_target", *OPTIONAL)
        ]
        at = names.index("azimuth_offset_deg") + 1
        names[at:at] = (
            self.design.optional_names()
            + ["crop_target"] * self.design.is_optimal
            + self.design.named(("passes", "row_bearing_deg"))
        )
        at = names.index("st_hours") + 1
        return list(dict.fromkeys([*names[:at], *self.window_names(), *names[at:]]))

    def variables_of(self, orientation: str) -> list[str]:
        """The variables that make one design of an orientation differ from another."""
        windows = self.window_names()
        if self.design.st_hours_by == "month":
            cropped = {
                month for crop in self.farm.crops for month in MONTH_OF_DAY[crop.season()].tolist()
            }
            windows = [name for month, name in enumerate(windows) if month in cropped]
        own = mounting_named(orientation).variables
        own_names = [
            name for variable in own for name in (windows if variable == "st_hours" else [variable])
        ]
        shared = [name for name, one in self.vocabulary.variables.items() if not one.mountings]
        turn = self.design.chosen(orientation, TURNS)
        others = [
            name for name in shared if name == turn or name not in (*SPACINGS, *HEIGHTS, *TURNS)
        ]
        unnamed = set(OPTIONAL).difference(self.design.optional_names())
        unnamed.update(windows if self.design.is_optimal else ["crop_target"])
        names = [
            self.design.chosen(orientation, SPACINGS),
            self.design.height_name(orientation),
            *own_names,
            *others,
        ]
        return [name for name in names if name not in unnamed]

    def domain(self, orientation: str, name: str) -> Domain | None:
        """`Design.domain`, for the variables of users' models too."""
        found = self.design.domain(orientation, name, self.vocabulary.variables)
        if found is None and name == "crop_target":
            bound = self.constraints.get("y_crop")
            return Domain.of(max((bound and bound.min) or 0.0, 0.0))
        return self._unless_named(name) if found is None and name in OPTIONAL else found

    def of_reference(self, name: str) -> float:
        """The reference plant's value of an optional variable: its own, else the one that all
        designs share.
        """
        if (own := getattr(self.reference, name)) is not None:
            return own.low
        having = [
            one
            for one in self.design.orientation or ORIENTATIONS
            if one in (VARIABLES[name].mountings or [one])
        ]
        values = {
            (self.design.domain(one, name) or self._unless_named(name)).single for one in having
        }
        shared = values.pop() if len(values) == 1 else None
        return self._unless_named(name).low if shared is None else shared

    def reference_settings(self, names: Iterable[str]) -> dict[str, Any]:
        """Keys of [reference] that keep the plant as it is, whatever values these variables are
        then given.
        """
        values = {name: self.of_reference(name) for name in names if name in OPTIONAL}
        return {
            name: NO_LIMIT.word if math.isnan(value) else value for name, value in values.items()
        }

    def _unless_named(self, name: str) -> Domain:
        return Domain.of(getattr(self.array, name)) if name in Array.model_fields else NO_LIMIT

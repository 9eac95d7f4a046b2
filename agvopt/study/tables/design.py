"""The [design] and [reference] tables."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    create_model,
    model_validator,
)

from agvopt.errors import InputError, nearest_hint, nearest_name
from agvopt.models.mountings import MOUNTINGS, ORIENTATIONS, Mounting
from agvopt.study.values import (
    Fraction,
    Number,
    Table,
    listed,
    one_of,
    unknown_key,
    within,
)
from agvopt.study.variables import (
    HEIGHTS,
    PAIRS,
    VARIABLES,
    WINDOW_PREFIX,
    Domain,
    Variable,
)
from agvopt.study.vocabulary import Vocabulary, vocabulary_in

_WRITE = PlainSerializer(lambda domain: domain.as_written(), when_used="unless-none")


def read_orientation(given: Any) -> str:
    name = str(given).strip().lower()
    if name not in ORIENTATIONS:
        raise InputError(
            "unknown-orientation",
            "{value!r} is not an orientation.",
            "{hint}",
            value=given,
            hint=nearest_hint(str(given), ORIENTATIONS),
        )
    return name


def read_orientations(given: Any) -> tuple[str, ...]:
    """One orientation or a list of them, in the order of `ORIENTATIONS`."""
    names = given if isinstance(given, list | tuple) else [given]
    named = set(map(read_orientation, names))
    if not named:
        raise InputError(
            "empty-list",
            "the list is empty.",
            "Name at least one of: {choices}.",
            choices=", ".join(ORIENTATIONS),
        )
    return tuple(orientation for orientation in ORIENTATIONS if orientation in named)


class _Ranges(Table):
    """Design variables. Tracking windows and the variables of users' models are its extra keys."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[Any, _WRITE]]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        vocabulary = vocabulary_in(info)
        extra = {}
        for key in map(str, given):
            if key in cls.model_fields:
                continue
            if key not in vocabulary.variables and not key.startswith(WINDOW_PREFIX):
                raise cls._unknown_variable(key, vocabulary)
            try:
                extra[key] = vocabulary.variable(key).read_domain(given[key])
            except InputError as error:
                raise InputError(within(key, error.notice)) from None
        return given | extra

    @classmethod
    def _unknown_variable(cls, key: str, vocabulary: Vocabulary) -> InputError:
        known = dict.fromkeys([*cls.model_fields, *vocabulary.variables])
        error = unknown_key(key, nearest_hint(key, known))
        if nearest_name(key, known):
            return error
        return InputError(
            error.notice.with_fix("A variable of your own model needs its {option.plugins}.")
        )

    @model_validator(mode="after")
    def _one_of_each_pair(self) -> "_Ranges":
        for name, alternative in PAIRS:
            if self.given().keys() >= {name, alternative}:
                raise InputError(
                    "keys-conflict",
                    "it stands in place of {other}.",
                    "Give only one of the two.",
                    key=alternative,
                    other=name,
                )
        return self

    def given(self) -> dict[str, Domain]:
        return {name: value for name, value in self if isinstance(value, Domain)}


def _key_of(variable: Variable) -> Any:
    default = "" if variable.default is None else f" Default {variable.default:g}."
    only = f" Only for {listed(variable.mountings)}." if variable.mountings else ""
    kind = Annotated[Domain | None, PlainValidator(variable.read_domain), _WRITE]
    return kind, Field(None, description=f"{variable.meaning}{variable.note}.{only}{default}")


if TYPE_CHECKING:
    Ranges = _Ranges
else:
    Ranges = create_model(
        "Ranges",
        __base__=_Ranges,
        __doc__="One orientation's own values, which win over those of [design].",
        **{name: _key_of(variable) for name, variable in VARIABLES.items()},
    )


class _Design(Ranges):
    orientation: Annotated[tuple[str, ...] | None, BeforeValidator(read_orientations)] = Field(
        None, description=f"{listed(ORIENTATIONS)}, or a list of them."
    )
    st_hours_by: Literal["year", "crop", "month"] = Field(
        "year",
        description=(
            '"crop" or "month" makes one variable of each, such as `st_hours_tomato` or '
            "`st_hours_jan`, with the range of `st_hours` unless it is given its own."
        ),
    )

    tracking: Literal["window", "optimal"] = Field(
        "window",
        description=(
            '"window" follows the sun for `st_hours`. "optimal" gives each design the movement '
            "that earns most at its `crop_target`."
        ),
    )

    @property
    def is_optimal(self) -> bool:
        return self.tracking == "optimal"

    @model_validator(mode="after")
    def _own_ranges_apply(self, info: ValidationInfo) -> "_Design":
        for orientation in ORIENTATIONS:
            for name in self.own(orientation):
                having = vocabulary_in(info).variable(name).mountings
                if having and orientation not in having:
                    raise InputError(
                        "not-for-this-orientation",
                        "only {having} rows have it.",
                        "Remove it.",
                        key=f"{orientation}.{name}",
                        having=listed(having, ""),
                    )
        return self

    def own(self, orientation: str) -> dict[str, Domain]:
        """The variables that one orientation's table gives, such as [design.tracker]."""
        ranges = getattr(self, orientation)
        return ranges.given() if ranges else {}

    def most_varied(self, crops: int) -> int:
        """How many variables take several values, in the orientation that has the most."""
        windows = 0 if self.is_optimal else {"crop": crops, "month": 12}.get(self.st_hours_by, 1)
        return max(
            sum(windows if name == "st_hours" else 1 for name in names) for names in self._varied()
        )

    def varies(self, *names: str) -> bool:
        """Whether one of these takes several values, in any orientation."""
        return any(name in varied for varied in self._varied() for name in names)

    def _varied(self) -> Iterator[list[str]]:
        """Each orientation's variables that take several values."""
        for orientation in self.orientation or ORIENTATIONS:
            yield [
                name
                for name, domain in (self.given() | self.own(orientation)).items()
                if domain.single is None
                and (
                    name not in VARIABLES
                    or orientation in (VARIABLES[name].mountings or [orientation])
                )
            ]

    def named(self, names: Iterable[str]) -> list[str]:
        """Those of some variables that it names, for any orientation."""
        tables = self._tables(ORIENTATIONS)
        return [name for name in names if any(table[name] is not None for table in tables)]

    def _tables(self, orientations: Iterable[str]) -> list[dict[str, Any]]:
        """The keys of some orientations' tables, and then those of [design] itself."""
        tables = [*(getattr(self, orientation) for orientation in orientations), self]
        return [vars(table) for table in tables if table is not None]

    def chosen(self, orientation: str, pair: tuple[str, str]) -> str:
        """Which of two ways to give one thing an orientation's designs use."""
        for table in self._tables([orientation]):
            for name in pair:
                if table[name] is not None:
                    return name
        return pair[0]

    def height_name(self, orientation: str) -> str:
        return self.chosen(orientation, HEIGHTS)

    def domain(
        self, orientation: str, name: str, variables: Mapping[str, Variable] = VARIABLES
    ) -> Domain | None:
        """What a variable may be for an orientation; None if it has no value and no default."""
        given = self.given() | self.own(orientation)
        variable = variables.get(name, VARIABLES["st_hours"])
        found = given.get(name) or given.get(variable.name)
        return found or (None if variable.default is None else Domain.of(variable.default))


def _table_of(mounting: Mounting) -> Any:
    description = f"Values for {mounting.words} alone, as `[design.{mounting.name}]`."
    return Ranges | None, Field(None, description=description)


if TYPE_CHECKING:
    Design = _Design
else:
    Design = create_model(
        "Design",
        __base__=_Design,
        __doc__=(
            "What the search may vary. Each variable is a value, `{min, max}`, `{min, max, "
            "step}` or a list of choices."
        ),
        **{mounting.name: _table_of(mounting) for mounting in MOUNTINGS},
    )


def _read_reference_tilt(given: Any) -> Any:
    if isinstance(given, str) and given != "optimal":
        raise InputError(
            "invalid-value", "{value!r} is not a tilt.", 'Give degrees, or "optimal".', value=given
        )
    return given if given == "optimal" else VARIABLES["tilt_deg"].read_value(given)


def _one_value_of(name: str) -> Any:
    def read(given: Any) -> Domain:
        domain = VARIABLES[name].read_domain(given)
        if domain.single is None:
            raise InputError(
                "needs-one-value", "the reference plant is one design.", "Give one value."
            )
        return domain

    return PlainValidator(read)


class Reference(Table):
    """The ground-mounted plant that `y_pv`, `ler` and `ppr` compare with.

    It has the same modules, but opaque.
    """

    orientation: Annotated[str, one_of([*ORIENTATIONS, "same"])] = Field(
        "tilted", description=f"{listed([*ORIENTATIONS, 'same'])} as the design."
    )
    tilt_deg: Annotated[float | Literal["optimal"], BeforeValidator(_read_reference_tilt)] = Field(
        "optimal", description='Degrees, or "optimal" for the most energy per module.'
    )
    pitch_ratio: Number = Field(2.0, ge=1, le=1000, description="Pitch over row width.")
    elevation_m: Number = Field(
        0.5, ge=0, le=1000, description="Least clearance of the lower edge."
    )
    bifaciality: Fraction | None = Field(None, description="The array's, unless given.")
    row_width_m: Annotated[Domain | None, _one_value_of("row_width_m"), _WRITE] = Field(
        None, description="If absent, that of [design] where it is one value, and else the array's."
    )
    max_rotation_deg: Annotated[Domain | None, _one_value_of("max_rotation_deg"), _WRITE] = Field(
        None, description="Likewise."
    )
    dc_ac_ratio: Annotated[Domain | None, _one_value_of("dc_ac_ratio"), _WRITE] = Field(
        None, description='If absent, that of [design] where it is one value, and else `"none"`.'
    )

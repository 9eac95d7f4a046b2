"""The [field] table."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from agvopt import limits
from agvopt.errors import InputError
from agvopt.study.values import Fraction, Number, Table, number, placeholder

# they say how to read `outline`
FILE_KEYS = ("select", "exclude", "build_over", "layer", "crs", "axis_order")
_LEAST_HEADLAND_M = 6.0


def _read_features(given: Any) -> Any:
    for feature in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(feature, str | int | dict) or isinstance(feature, bool) or feature == {}:
            raise InputError(
                "invalid-value",
                "{value!r} names no feature.",
                'Give a name, a number, {column = value}, a list or "all".',
                value=given,
            )
    return given


def _read_place(given: Any) -> tuple[float, float]:
    if (
        not isinstance(given, list | tuple)
        or len(given) != 2
        or abs(number(given[0])) > 180
        or abs(number(given[1])) > 90
    ):
        raise InputError(
            "invalid-value",
            "{value!r} is not a place.",
            "Give [longitude, latitude] in degrees.",
            value=given,
        )
    return float(given[0]), float(given[1])


Features = Annotated[Any, BeforeValidator(_read_features)]
Name = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]


class Land(Table):
    """The real field, and how rows are laid out on it. See docs/guide/site.md."""

    outline: str | None = Field(
        None, description="A file of shapes, like GeoJSON or KML, or a table of corners."
    )
    area_ha: Number | None = Field(
        None, gt=0, le=limits.FIELD_HA, description="A rectangle, in place of `outline`."
    )
    aspect: Number = Field(
        1.0, ge=0.001, le=1000, description="Its length north to south over that east to west."
    )
    select: Features = Field(
        None,
        description=(
            "The file's features that make the field: names, numbers from 1, `{column = "
            'value}` or "all".'
        ),
    )
    exclude: Features = Field(None, description="Features that become holes, named likewise.")
    build_over: Features = Field(
        None, description="Features in the field that rows may cross, named likewise."
    )
    layer: Name | None = Field(None, description="The layer, if the file has several.")
    crs: Name | None = Field(
        None, description='The coordinate system, like "EPSG:25832"; the file\'s if absent.'
    )
    axis_order: Literal["east-first", "north-first"] | None = Field(
        None, description="Of the file's coordinates; worked out if absent."
    )
    setback_m: Number = placeholder(3.0, "Kept free of modules along every edge.", ge=0, le=1000)
    headland_m: Number | None = placeholder(
        None,
        "Room to turn beyond each row's end. If absent, the machine's width and at least 6 m.",
        ge=0,
        le=1000,
    )
    table_length_m: Number = Field(
        0.0, ge=0, le=100_000, description="Of one table; 0 makes each row one table."
    )
    table_gap_m: Number = Field(0.0, ge=0, le=1000, description="Between two tables of a row.")
    min_row_length_m: Number = placeholder(20.0, "A shorter row is not built.", ge=0)
    max_kwp: Number | None = Field(None, gt=0, description="The most that is built.")
    grid_limit_kw: Number | None = Field(
        None, gt=0, description="The most that the whole plant may export."
    )
    row_through: Annotated[tuple[float, float], BeforeValidator(_read_place)] | None = Field(
        None,
        description=(
            "`[longitude, latitude]` of a point on one row's line. If absent, the rows are centred."
        ),
    )
    open_cropped: Fraction = Field(
        1.0, description="The cropped share of the land outside the array."
    )

    @model_validator(mode="after")
    def _one_shape(self) -> "Land":
        if (self.outline is None) == (self.area_ha is None):
            raise InputError(
                "needs-one-of",
                'give the field once: as outline = "field.geojson", or as area_ha = 20.',
                key="outline",
            )
        for name in (*FILE_KEYS, "row_through"):
            if self.outline is None and getattr(self, name) is not None:
                raise InputError(
                    "key-needs-file",
                    "a rectangle has no file and no place.",
                    "Give field.outline, or remove this key.",
                    key=name,
                )
        if self.outline is not None and self.aspect != 1:
            raise InputError(
                "keys-conflict",
                "it shapes a rectangle, and the field has an outline.",
                "Remove it.",
                key="aspect",
            )
        if self.table_gap_m and not self.table_length_m:
            raise InputError(
                "key-needs-another",
                "a row of one table has no gap.",
                "Give field.table_length_m too.",
                key="table_gap_m",
            )
        if 0 < self.table_length_m < 0.1:
            raise InputError(
                "too-small",
                "{value:g} m is shorter than a module.",
                "Give metres.",
                key="table_length_m",
                value=self.table_length_m,
            )
        return self

    def headland_for(self, machine_width_m: float) -> float:
        """The headland in metres for a machine. It is never less than the setback."""
        given = (
            max(machine_width_m, _LEAST_HEADLAND_M) if self.headland_m is None else self.headland_m
        )
        return max(given, self.setback_m)

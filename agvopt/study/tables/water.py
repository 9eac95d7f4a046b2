"""The [water] table, and what it asks of the rest of a study."""

from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    StrictBool,
    TypeAdapter,
    model_validator,
)

from agvopt.errors import InputError
from agvopt.inputs.water_keys import WATER_COLUMNS
from agvopt.models.water.parameters import (
    DOSE_MM,
    SOILS,
    WETTED_SHARES,
    Soil,
    measured_soil,
)
from agvopt.study.tables.farm import Farm
from agvopt.study.values import (
    Fraction,
    Number,
    Table,
    listed,
    one_of,
    placeholder,
    validated,
)

LEAST_LIGHT = 0.5  # where the trials end


def _read_start(given: Any) -> Any:
    if given == "carried":
        return given
    try:
        return validated(TypeAdapter(Fraction), given)
    except InputError as error:
        raise InputError(error.notice.with_fix('Or write "carried".')) from None


class Water(Table):
    """Soil water, irrigation and heat. See docs/methods/water.md."""

    soil: Annotated[str, one_of(SOILS)] | None = placeholder("loam", f"{listed(SOILS)}.")
    field_capacity: Fraction | None = Field(
        None, description="The soil's water when drained, by volume, in place of `soil`."
    )
    wilting_point: Fraction | None = Field(
        None, description="Its water when plants wilt, likewise."
    )
    soil_depth_m: Number = placeholder(2.0, "No root goes deeper.", ge=0.1, le=20)
    start_depletion: Annotated[float | Literal["carried"], BeforeValidator(_read_start)] = Field(
        "carried",
        description=(
            'The share of the available water that is gone at sowing; "carried" from the year '
            "before."
        ),
    )
    method: Annotated[str, one_of(WETTED_SHARES)] = placeholder(
        "sprinkler", f"Of irrigation, which decides how much soil it wets: {listed(WETTED_SHARES)}."
    )
    dose_mm: Number = placeholder(DOSE_MM, "The most net water of one irrigation.", ge=1, le=300)
    adjust_kcb: StrictBool = Field(
        True,
        description=(
            "Whether `kcb` is adjusted to the site's wind and dry air. `false` for values "
            "measured there."
        ),
    )
    efficiency: Fraction = placeholder(0.85, "Of irrigation: net over gross.", ge=0.1)
    price_per_m3: Number = placeholder(0.0, "Of irrigation water, pumping included.", ge=0)
    cooling_c: Number = Field(
        0.0, ge=0, le=3, description="How far full shade lowers the day's highest temperature."
    )

    @model_validator(mode="before")
    @classmethod
    def _measured_has_no_name(cls, given: Any) -> Any:
        is_measured = isinstance(given, dict) and given.keys() & {"field_capacity", "wilting_point"}
        return {"soil": None} | given if is_measured else given

    @model_validator(mode="after")
    def _one_soil(self) -> "Water":
        measured = self.field_capacity, self.wilting_point
        if measured.count(None) != (2 if self.soil else 0):
            raise InputError(
                "needs-one-of",
                "give the soil once: by its name, or as both field_capacity and wilting_point.",
                key="soil",
            )
        if (
            self.field_capacity is not None
            and self.field_capacity < (self.wilting_point or 0.0) + 0.01
        ):
            raise InputError(
                "too-small",
                "it must lie above wilting_point, by at least 0.01.",
                "Check both.",
                key="field_capacity",
            )
        return self

    def of_soil(self) -> Soil:
        """The soil's parameters, by its name or as measured."""
        if self.soil:
            return SOILS[self.soil]
        return measured_soil(self.field_capacity or 0.0, self.wilting_point or 0.0)


def with_water_columns(document: dict[str, Any]) -> dict[str, Any]:
    """A study's document with its crop table's water columns as keys of the crops.

    A study without [water] lists them as unused instead.
    """
    farm = document.get("farm")
    if not isinstance(farm, dict) or not isinstance(farm.get("crops"), list):
        return document
    if not any(isinstance(crop, dict) and WATER_COLUMNS in crop for crop in farm["crops"]):
        return document
    crops = [dict(crop) for crop in farm["crops"]]
    cells_by_crop = [crop.pop(WATER_COLUMNS, {}) for crop in crops]
    if document.get("water") is None:
        names = dict.fromkeys(name for cells in cells_by_crop for name in cells)
        unused = [*farm.get("unused_columns", ()), *names]
        return document | {"farm": farm | {"crops": crops, "unused_columns": unused}}
    crops = [cells | crop for cells, crop in zip(cells_by_crop, crops, strict=True)]
    return document | {"farm": farm | {"crops": crops}}


def with_least_light(constraints: Any, farm: Farm) -> Any:
    """A [constraints] table with a lower bound on each crop's light, unless it gives one.

    In a drought, a bound on the yield alone would make shade cheap.
    """
    if not isinstance(constraints, dict):
        return constraints
    bounded = dict(constraints)
    for crop_key in farm.crop_keys():
        name = f"light_{crop_key}"
        span = bounded.get(name, {})
        if span is False:
            bounded[name] = {"min": 0}
        elif isinstance(span, dict):
            bounded[name] = {"min": LEAST_LIGHT} | span
    return bounded

"""The [water] table, and what it asks of the rest of a study."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    StrictBool,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from agvopt.inputs.water_keys import WATER_COLUMNS
from agvopt.models.water.parameters import (
    DOSE_MM,
    SOILS,
    WETTED_SHARES,
    Soil,
    WaterUse,
    measured_soil,
)
from agvopt.study.tables.farm import Farm
from agvopt.study.values import (
    Fraction,
    KeyFault,
    Number,
    Table,
    first_fault,
    listed,
    one_of,
    placeholder,
)

if TYPE_CHECKING:
    from agvopt.study.schema import StudySpec

LEAST_LIGHT = 0.5  # where the trials end


def _read_start(given: Any) -> Any:
    if given == "carried":
        return given
    try:
        return TypeAdapter(Fraction).validate_python(given)
    except ValidationError as error:
        raise ValueError(f'{first_fault(error)[1]} Or write "carried".') from None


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
            raise KeyFault(
                "soil",
                "give the soil once: by its name, or as both field_capacity and wilting_point.",
            )
        if (
            self.field_capacity is not None
            and self.field_capacity < (self.wilting_point or 0.0) + 0.01
        ):
            raise KeyFault(
                "field_capacity", "it must lie above wilting_point, by at least 0.01. Check both."
            )
        return self

    def of_soil(self) -> Soil:
        return (
            SOILS[self.soil]
            if self.soil
            else measured_soil(self.field_capacity or 0.0, self.wilting_point or 0.0)
        )


def with_water_columns(document: dict[str, Any]) -> dict[str, Any]:
    """A study without [water] leaves such columns of its crop table unused."""
    farm = document.get("farm")
    crops = farm.get("crops") if isinstance(farm, dict) else None
    if not isinstance(crops, list) or not any(
        isinstance(crop, dict) and WATER_COLUMNS in crop for crop in crops
    ):
        return document
    crops = [dict(crop) for crop in crops]
    cells = [crop.pop(WATER_COLUMNS, {}) for crop in crops]
    if document.get("water") is None:
        unused = [
            *document["farm"].get("unused_columns", ()),
            *dict.fromkeys(name for own in cells for name in own),
        ]
        return document | {"farm": document["farm"] | {"crops": crops, "unused_columns": unused}}
    crops = [own | crop for own, crop in zip(cells, crops, strict=True)]
    return document | {"farm": document["farm"] | {"crops": crops}}


def with_least_light(constraints: Any, farm: Farm) -> Any:
    """In a drought the yield rule makes shade cheap, so each crop's light gets a bound, unless it
    has its own.
    """
    if not isinstance(constraints, dict):
        return constraints
    bounded = dict(constraints)
    for name in (f"light_{key}" for key in farm.crop_keys()):
        span = bounded.get(name, {})
        bounded[name] = (
            {"min": 0}
            if span is False
            else {"min": LEAST_LIGHT} | span
            if isinstance(span, dict)
            else span
        )
    return bounded


def check_water(spec: "StudySpec") -> None:
    if spec.water is None:
        return
    if "crops" not in spec.farm.model_fields_set:
        raise KeyFault("water", "it needs a crop. Add [[farm.crops]].")
    for at, crop in enumerate(spec.farm.crops):
        key = f"farm.crops.{at}"
        if not (crop.water_use or crop.group) and any(
            getattr(crop, name) is None for name in WaterUse._fields
        ):
            raise KeyFault(
                f"{key}.water_use",
                'missing. [water] needs the kind of crop, like water_use = "c3-cereals".',
            )
        gains = {
            "max_yield": crop.response == "group" and crop.max_yield > 1,
            "curve": crop.response == "curve" and max(point[1] for point in crop.curve or ()) > 1,
            "sensitivity": crop.response == "linear" and (crop.sensitivity or 0.0) < 0,
        }
        for name in filter(gains.get, gains):
            raise KeyFault(
                f"{key}.{name}",
                "it lets shade raise the yield, which [water] would count again. Keep yields to 1.",
            )

"""The [map] table."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from agvopt.errors import InputError
from agvopt.study.values import Number, Table, Whole, number


def _read_height(given: Any) -> Any:
    if given == "canopy":
        return given
    if isinstance(given, str) or not 0 <= number(given) <= 1000:
        raise InputError(
            "invalid-value",
            "{value!r} is not a height.",
            'Give metres above the ground, or "canopy".',
            value=given,
        )
    return number(given)


class FieldMap(Table):
    """The finite farm of `agvopt map`."""

    rows: Whole = Field(10, ge=1, le=2000, description="How many rows.")
    row_length_m: Number = Field(
        50.0, ge=0.01, le=100_000, description="The length of each, gaps included."
    )
    tables_per_row: Whole = Field(1, ge=1, le=1000, description="How many equal tables make a row.")
    table_gap_m: Number = Field(0.0, ge=0, description="The gap between two tables of a row.")
    cell_m: Number = Field(0.5, ge=0.001, description="The distance between points of the map.")
    height_m: Annotated[float | Literal["canopy"], BeforeValidator(_read_height)] = Field(
        0.0,
        description='The height of the mapped plane; "canopy" is the tallest crop\'s. At 0, a crop '
        "with a `canopy_m` is mapped there.",
    )
    margin_m: Number | None = Field(
        None,
        ge=0,
        le=100_000,
        description="How far the map reaches beyond the field; twice the rows' height if absent.",
    )

    @model_validator(mode="after")
    def _tables_fit(self) -> "FieldMap":
        if self.table_gap_m > 0 and self.tables_per_row == 1:
            raise InputError(
                "key-needs-another",
                "a row of one table has no gap.",
                "Give map.tables_per_row too.",
                key="table_gap_m",
            )
        if self.table_gap_m * (self.tables_per_row - 1) >= self.row_length_m:
            raise InputError(
                "too-large",
                "the gaps between {tables} tables fill the whole row of {row_length_m:g} m.",
                "Narrow them, or lengthen map.row_length_m.",
                key="table_gap_m",
                tables=self.tables_per_row,
                row_length_m=self.row_length_m,
            )
        return self

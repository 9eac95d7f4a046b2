"""The kinds of value that a study holds, and the base of its tables."""

import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Annotated, Any, cast

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from agvopt.errors import nearest_hint


class KeyFault(ValueError):
    """A fault that a table finds in one of its keys."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise KeyFault(
                        str(key), f"unknown key. {nearest_hint(str(key), cls.model_fields)}"
                    )
        return given


def placeholder(default: Any, description: str, **bounds: Any) -> Any:
    """A field whose default only stands in for the user's own figure."""
    return Field(
        default, description=description, json_schema_extra={"placeholder": True}, **bounds
    )


def number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        hint = " Write it without quotes, with a decimal point." if isinstance(value, str) else ""
        raise ValueError(f"{value!r} is not a number.{hint}")
    if not abs(cast(float, value)) < 1e100:
        raise ValueError(
            f"{value} is not a finite number. Give a real value, or leave the key out."
        )
    return float(value)


def percent_sign(value: Any, per_unit: float) -> float:
    """A number, or text such as "80%", which is divided by `per_unit`."""
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return number(float(value.strip()[:-1].replace(",", "."))) / per_unit
        except ValueError:
            raise ValueError(f'{value!r} is not a percentage. Write it like "80%".') from None
    return number(value)


def percentage_hint(value: float) -> str:
    return (
        f"{value:g} looks like a percentage, but this is a fraction. Write {value / 100:g} or "
        f'"{value:g}%".'
    )


def ratio(most: float) -> Any:
    """A validator for a ratio whose size is at most `most`; a larger one is taken for a
    percentage.
    """

    def read(value: Any) -> float:
        fraction = percent_sign(value, 100)
        if abs(fraction) <= most:
            return fraction
        if isinstance(value, str) or abs(fraction) > 100 * most:
            raise ValueError(f"{value} is too large. Give a fraction of at most {most:g}.")
        raise ValueError(percentage_hint(fraction))

    return BeforeValidator(read)


def listed(choices: Iterable[str], quote: str = '"') -> str:
    """Choices as a sentence has them: "a", "b" or "c"."""
    *others, last = (f"{quote}{choice}{quote}" for choice in choices)
    return f"{', '.join(others)} or {last}" if others else last


def choice(given: Any, choices: Collection[str]) -> str:
    if not isinstance(given, str) or given not in choices:
        quoted = listed(choices, "'")
        raise ValueError(f"{given!r} is not a choice. Use {quoted}.")
    return given


def one_of(choices: Collection[str]) -> Any:
    """A validator for a name from a registry."""
    return BeforeValidator(lambda given: choice(given, choices))


def whole(value: Any) -> int:
    if number(value) != math.floor(value):
        raise ValueError(f"{value} is not a whole number.")
    return int(value)


Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(whole)]
Fraction = Annotated[float, ratio(1), Field(ge=0)]
Rate = Annotated[float, ratio(0.99)]


_MESSAGES = {
    "missing": "missing. Add it.",
    "greater_than": "{input} is too small. Give a value above {gt:g}.",
    "greater_than_equal": "{input} is too small. Give at least {ge:g}.",
    "less_than": "{input} is too large. Give a value below {lt:g}.",
    "less_than_equal": "{input} is too large. Give at most {le:,.10g}.",
    "literal_error": "{input} is not a choice. Use {expected}.",
    "model_type": "{input} is not a table. Give its keys under a [heading], or in braces.",
    "dict_type": "{input} is not a table. Give its keys under a [heading], or in braces.",
    "tuple_type": "{input} is not a list. Put the values in [brackets].",
    "list_type": "{input} is not a list. Put the values in [brackets].",
    "string_type": "{input} is not text. Put it in quotes.",
    "bool_type": "{input} is neither true nor false. Write one of those, without quotes.",
}


def first_fault(error: ValidationError) -> tuple[str, str]:
    """The dotted key at fault, and what is wrong with it."""
    fault = error.errors(include_url=False)[0]
    path = [str(part) for part in fault["loc"]]
    context: dict[str, Any] = fault.get("ctx", {})
    if isinstance(context.get("error"), KeyFault):
        path.append(context["error"].key)
    if "error" in context:
        return ".".join(path), str(context["error"])
    shown = repr(fault["input"])
    shown = shown if len(shown) <= 60 else shown[:57] + "..."
    template = _MESSAGES.get(fault["type"])
    return ".".join(path), template.format(
        input=shown, **context
    ) if template else f"{fault['msg']} ({shown})."

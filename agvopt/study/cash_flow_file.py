"""A cash-flow file: a plant whose yields are known."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from agvopt.errors import InputError, nearest_hint
from agvopt.paths import expanded, user_path
from agvopt.study import shipped
from agvopt.study.contents import FORMAT
from agvopt.study.layers import SET
from agvopt.study.overrides import plain
from agvopt.study.schema import StudySpec
from agvopt.study.tables.economics import LifeCycle, Replacement
from agvopt.study.toml_file import read_toml
from agvopt.study.values import Fraction, Number, Rate, Table, Whole, first_fault

TABLE = "cash_flow"
_IS_A_STUDY = (
    "This is a study: `agvopt finance` takes it alone, and prints the years of its one design."
)
_ADD_HEADING = "Put the keys under a [{key}] heading."


class KnownPlant(LifeCycle):
    """Amounts are in today's money."""

    investment: Number = Field(ge=0, description="Paid in year 0.")
    annual_cost: Number = Field(0.0, ge=0, description="Paid in each year of the life.")
    annual_energy_kwh: Number = Field(ge=0, description="Undegraded.")
    tariff_per_kwh: Number = Field(ge=0, description="What each kWh earns.")
    annual_crop_revenue: Number = Field(0.0, description="It does not degrade.")
    discount_rate: Rate = Field(gt=-0.5, description="Per year.")
    lifetime_years: Whole = Field(ge=1, le=100, description="Years of operation.")
    degradation_rate: Fraction = Field(
        0.0, le=0.2, description="Year k yields (1 − rate)^k of the energy."
    )
    salvage: Number = Field(
        0.0, description="Lowers the cost in the last year; negative for a cost of removal."
    )
    replacements: tuple[Replacement, ...] = Field((), description="`[{year, cost}, ...]`.")
    land_ha: Number | None = Field(
        None, ge=1e-6, description="The plant's land, for the figures per hectare."
    )
    currency: str = Field("", description="A label; nothing is converted.")


class _Document(Table):
    format: int = FORMAT
    name: str | None = None
    cash_flow: KnownPlant


@dataclass(frozen=True)
class CashFlowFile:
    name: str
    flow: KnownPlant


def shipped_cash_flows() -> dict[str, Path]:
    return {
        path.stem: path for path in sorted((shipped.ROOT / "studies" / "finance").glob("*.toml"))
    }


def load_cash_flow(
    source: str | os.PathLike[str], settings: Mapping[str, Any] | None = None
) -> CashFlowFile:
    """A file or a shipped example.

    A setting's key may come with or without its "cash_flow." prefix.
    """
    label = os.fspath(source)
    path = find_cash_flow(label)
    document = read_toml(path, label)
    if TABLE not in document:
        fix = _IS_A_STUDY if _is_study(document) else _ADD_HEADING
        raise InputError("missing-key", "missing.", fix, source=label, key=TABLE)
    changes = {
        str(key).removeprefix(f"{TABLE}."): plain(value) for key, value in (settings or {}).items()
    }
    if isinstance(document[TABLE], dict):
        document[TABLE] |= changes
    try:
        checked = _Document.model_validate(document)
    except ValidationError as error:
        notice = first_fault(error)
        is_set = any(f"{notice.key}.".startswith(f"{TABLE}.{name}.") for name in changes)
        raise InputError(notice.at(source=SET if is_set else label)) from None
    return CashFlowFile(checked.name or path.stem, checked.cash_flow)


def find_cash_flow(name: str) -> Path:
    path = expanded(name)
    examples = shipped_cash_flows()
    example = name.removeprefix("studies/").removeprefix("finance/").removesuffix(".toml")
    # os.path answers no where pathlib would raise, as for a name that is too long.
    for candidate in (path, Path(f"{path}.toml")):
        if os.path.exists(candidate) and not os.path.isdir(candidate):  # noqa: PTH110, PTH112
            return candidate
    found = examples.get(example) or shipped.find_shipped(name)
    if found is None:
        user_path(path)  # it may be there, out of reach
        otherwise = f"Check the path, or try an example: {', '.join(examples)}."
        raise InputError(
            "file-not-found",
            "no such file or shipped cash flow.",
            "{hint}",
            source=name,
            hint=nearest_hint(example, examples, otherwise),
        )
    return found


def is_study(source: str | os.PathLike[str]) -> bool:
    return _is_study(read_toml(find_cash_flow(os.fspath(source)), os.fspath(source)))


def _is_study(document: Mapping[str, Any]) -> bool:
    study_tables = StudySpec.model_fields.keys() - {"format", "name"}
    return TABLE not in document and not study_tables.isdisjoint(document)

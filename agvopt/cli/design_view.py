"""One design on the terminal."""

from collections.abc import Mapping
from typing import Any

from agvopt.cli.output import heading, print_table, say
from agvopt.days import MONTHS
from agvopt.evaluation.chain import Chain
from agvopt.evaluators import CROP_METRICS
from agvopt.wording import bounds_in_words, gain_in_words, plant_in_words

Record = Mapping[str, Any]

_COUNTS = ("passes", "field_rows", "field_tables")
_COMPARED = (
    "energy_mwh_ha",
    "y_pv",
    "y_crop",
    "ler",
    "profit_per_ha",
    "gain_over_farming_per_ha",
    "delta_fit_breakeven_pct",
)


def counted(name: str, value: Any) -> Any:
    """A count is shown without decimals."""
    return int(value) if name in _COUNTS and isinstance(value, float) and value.is_integer() else value


def print_margins(record: Record) -> None:
    rows = [
        (
            name,
            bounds_in_words(one),
            counted(name, one["value"]),
            counted(name, one["margin"]),
            "met" if one["met"] else "MISSED",
        )
        for name, one in record["constraints"].items()
    ]
    if rows:
        print_table(("constraint", "bound", "value", "margin", ""), rows, text_columns=2)


def print_plant(record: Record) -> None:
    """What a field or optimal tracking adds to a design's words."""
    if {"field_rows", "field_tables", "field_kwp"} <= record["metrics"].keys():
        say(f"On the field: {plant_in_words(record['metrics'])}.")
    if "over_best_window" in record:
        say(gain_in_words(record["over_best_window"]))


def print_comparison(columns: Mapping[str, Record], objectives: Mapping[str, str]) -> None:
    """Designs side by side, on the objectives and the headline metrics."""
    values = [record.get("design", {}) | record["metrics"] for record in columns.values()]
    names = dict.fromkeys([*objectives, *_COMPARED])
    print_table(("", *columns), [(name, *(one.get(name) for one in values)) for name in names])


def print_evaluation(record: Record, chain: Chain) -> None:
    print_plant(record)
    currency, crop_keys = chain.spec.economics.currency, chain.spec.farm.crop_keys()
    per_crop = {f"{metric.name}_{key}" for metric in CROP_METRICS for key in crop_keys}
    shown = [metric for name, metric in chain.metrics.items() if name not in per_crop]
    reference = record["reference"]["metrics"]
    rows = [
        (
            one.name,
            one.unit.replace("¤", currency),
            counted(one.name, record["metrics"][one.name]),
            reference.get(one.name, ""),
        )
        for one in shown
    ]
    print_table(("metric", "unit", "design", "reference plant"), rows, text_columns=2)
    heading("Crops")
    names = ["name", *(metric.name for metric in CROP_METRICS)]
    print_table(names, [[crop[name] for name in names] for crop in record["crops"]])
    heading("Months")
    print_table(["month", *record["monthly"]], zip(map(str.title, MONTHS), *record["monthly"].values(), strict=True))
    if record["constraints"]:
        heading("Feasible" if record["feasible"] else "Not feasible")
        print_margins(record)

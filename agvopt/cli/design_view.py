"""One design on the terminal. Its figures have the digits that the pages give them."""

import math
from collections.abc import Mapping
from typing import Any

from agvopt.chain.chain import Chain
from agvopt.cli.output import heading, print_table, say
from agvopt.days import MONTHS
from agvopt.evaluators import CROP_METRICS
from agvopt.report.quantities import Quantities, Quantity, built_in_quantities, quantities_of
from agvopt.report.sums import gain_sum_in_words
from agvopt.study.schema import StudySpec
from agvopt.wording import bounds_in_words, gain_in_words, plant_in_words

Record = Mapping[str, Any]

_COMPARED = (
    "energy_mwh_ha",
    "y_pv",
    "y_crop",
    "ler",
    "profit_per_ha",
    "gain_over_farming_per_ha",
    "delta_fit_breakeven_pct",
)


def print_margins(record: Record, quantities: Quantities | None = None) -> None:
    """Print each constraint with its value and margin.

    Without `quantities`, the columns are taken for built-in ones.
    """
    quantities = quantities or built_in_quantities("")
    rows = [
        (
            name,
            bounds_in_words(constraint),
            quantities[name].in_column_unit(constraint["value"]),
            margin_in_column_unit(
                quantities[name], constraint["value"], constraint["margin"], constraint["met"]
            ),
            "met" if constraint["met"] else "MISSED",
        )
        for name, constraint in record["constraints"].items()
    ]
    if rows:
        print_table(("constraint", "bound", "value", "margin", ""), rows, text_columns=2)


def margin_in_column_unit(quantity: Quantity, value: float, margin: float | None, met: bool) -> str:
    """A margin to a bound, with the digits of the value that has it."""
    if margin is None or not math.isfinite(margin):
        return quantity.in_column_unit(margin)
    return quantity.unscaled(quantity.margin(value, margin, met))


def print_plant(record: Record) -> None:
    """Print what a field or optimal tracking adds to a design's words."""
    if {"field_rows", "field_tables", "field_kwp"} <= record["metrics"].keys():
        say(f"On the field: {plant_in_words(record['metrics'])}.")
    if "over_best_window" in record:
        say(gain_in_words(record["over_best_window"]))


def print_comparison(
    columns: Mapping[str, Record], objectives: Mapping[str, str], quantities: Quantities
) -> None:
    """Print designs side by side, on the objectives and the headline metrics."""
    values = [record.get("design", {}) | record["metrics"] for record in columns.values()]
    names = dict.fromkeys([*objectives, *_COMPARED])
    rows = [
        (name, *(quantities[name].in_column_unit(design.get(name)) for design in values))
        for name in names
    ]
    print_table(("", *columns), rows)


def print_gain(record: Record, spec: StudySpec, quantities: Quantities) -> None:
    """What the gain in a design's table is made of.

    An earlier release's summary does not hold that.
    """
    if "present_values_per_ha" not in record:
        return
    name = "gain_over_farming_per_ha"
    words = gain_sum_in_words(
        quantities[name],
        record["present_values_per_ha"],
        record["metrics"][name],
        spec.economics.lifetime_years,
    )
    say(words.replace("\u00a0", " "))


def print_evaluation(record: Record, chain: Chain) -> None:
    """Print an evaluation: its metrics, crops, months and constraints."""
    print_plant(record)
    quantities = quantities_of(chain)
    crop_keys = chain.spec.farm.crop_keys()
    _print_metrics(record, chain, quantities)
    say()
    print_gain(record, chain.spec, quantities)
    heading("Crops")
    names = [metric.name for metric in CROP_METRICS]
    crops = [
        [crop["name"], *(quantities[f"{name}_{key}"].in_column_unit(crop[name]) for name in names)]
        for crop, key in zip(record["crops"], crop_keys, strict=True)
    ]
    print_table(["name", *names], crops)
    heading("Months")
    _print_months(record["monthly"], quantities, crop_keys[0])
    if record["constraints"]:
        heading("Feasible" if record["feasible"] else "Not feasible")
        print_margins(record, quantities)


def _print_metrics(record: Record, chain: Chain, quantities: Quantities) -> None:
    """Print every metric beside the reference plant's, but for those of single crops."""
    crop_keys = chain.spec.farm.crop_keys()
    per_crop = {f"{metric.name}_{key}" for metric in CROP_METRICS for key in crop_keys}
    reference = record["reference"]["metrics"]
    rows = []
    for name, metric in chain.metrics.items():
        if name in per_crop:
            continue
        digits = quantities[name].in_column_unit
        unit = metric.unit.replace("¤", chain.spec.economics.currency)
        of_reference = digits(reference[name]) if name in reference else ""
        rows.append((name, unit, digits(record["metrics"][name]), of_reference))
    print_table(("metric", "unit", "design", "reference plant"), rows, text_columns=2)


def _print_months(monthly: Record, quantities: Quantities, crop_key: str) -> None:
    """Print each month's energy and light.

    The light has the digits of a crop's. The energy keeps four, as a month has so little of it.
    """
    columns = dict(monthly)
    columns["ground_light"] = map(
        quantities["ground_light"].in_column_unit, monthly["ground_light"]
    )
    columns["dli_mol_m2_day"] = map(
        quantities[f"dli_mol_m2_day_{crop_key}"].in_column_unit, monthly["dli_mol_m2_day"]
    )
    print_table(["month", *monthly], zip(map(str.title, MONTHS), *columns.values(), strict=True))

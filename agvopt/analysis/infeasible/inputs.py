"""The inputs, other than ranges and bounds, that can keep every design from being feasible."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from agvopt.arrays import Columns
from agvopt.chain.chain import Chain
from agvopt.chain.metrics import Metric
from agvopt.errors import InputError
from agvopt.evaluators.variants import varied
from agvopt.search.problem import Problem

# Factors on an input, the mildest first.
_LOWER = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2)
_TO_NOTHING = (*_LOWER, 0.1, 0.0)
_HIGHER = (1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 3.0)


def _of_the_field(metric: Metric) -> bool:
    return metric.name.startswith("field_") or metric.name == "array_share"


def _of_the_lanes(metric: Metric) -> bool:
    return metric.name.endswith("land_loss")


def _of_the_farmer(metric: Metric) -> bool:
    return metric.name.startswith("farmer_")


def _of_the_sales(metric: Metric) -> bool:
    return (metric.about_money or metric.unit.startswith("¤")) and not _of_the_farmer(metric)


def _of_the_energy(metric: Metric) -> bool:
    is_ratio = metric.name.startswith(("y_pv", "ler", "field_ler"))
    return is_ratio or metric.unit.startswith(("kW", "MW")) or _of_the_sales(metric)


@dataclass(frozen=True)
class Suspect:
    """An input that is tried at other values where a bound that it bears on clashes."""

    key: str
    cause: str  # a clause on its value, which follows "because"
    factors: tuple[float, ...]
    bears_on: Callable[[Metric], bool]


SUSPECTS = (
    Suspect(
        "array.transmittance",
        "the modules let {:.0%} of the light through",
        _TO_NOTHING,
        _of_the_energy,
    ),
    Suspect("field.grid_limit_kw", "the grid takes only {:,g} kW", _HIGHER, _of_the_energy),
    Suspect(
        "site.grid_limit_kw_ha", "the grid takes only {:,g} kW a hectare", _HIGHER, _of_the_energy
    ),
    Suspect("field.max_kwp", "only {:,g} kWp may be built", _HIGHER, _of_the_field),
    Suspect("field.setback_m", "the setback takes {:g} m", _LOWER, _of_the_field),
    Suspect("field.headland_m", "each headland takes {:g} m", _LOWER, _of_the_field),
    Suspect("field.table_length_m", "a table is {:g} m long", _LOWER, _of_the_field),
    Suspect("field.min_row_length_m", "no row under {:g} m is built", _LOWER, _of_the_field),
    Suspect("farm.machine_width_m", "the machine is {:g} m wide", _LOWER, _of_the_lanes),
    Suspect(
        "farm.working_clearance_m", "the machines need {:g} m of headroom", _LOWER, _of_the_lanes
    ),
    Suspect("farm.post_strip_m", "each row's posts take a strip of {:g} m", _LOWER, _of_the_lanes),
    Suspect("revenue.price_per_kwh", "the contract pays only {:g} a kWh", _HIGHER, _of_the_sales),
    Suspect("economics.tariff_per_kwh", "the tariff is only {:g} a kWh", _HIGHER, _of_the_sales),
    Suspect("lease.per_ha_year", "the rent is only {:,g} a hectare", _HIGHER, _of_the_farmer),
)


@dataclass(frozen=True)
class Culprit:
    """An input whose change alone makes a design feasible."""

    key: str
    cause: str
    old: float
    new: float


def culprits(
    problem: Problem, chain: Chain, designs: Columns, clashing: list[str]
) -> Iterator[Culprit]:
    """The inputs behind a clashing metric whose change makes one of `designs` feasible."""
    metrics = [problem.metrics[name] for name in clashing if name in problem.metrics]
    for suspect in SUSPECTS:
        table, name = suspect.key.split(".")
        old = getattr(getattr(chain.spec, table), name, None)
        if suspect.key == "economics.tariff_per_kwh" and chain.site.prices_per_kwh is not None:
            continue  # hourly prices replace it
        if not old or not any(map(suspect.bears_on, metrics)):
            continue
        values = [float(f"{old * factor:.3g}") for factor in suspect.factors]
        new = _mildest(values, partial(_makes_feasible, problem, chain, designs, suspect.key))
        if new is not None:
            yield Culprit(suspect.key, suspect.cause.format(old), float(old), new)


def _mildest(values: list[float], will_do: Callable[[float], bool]) -> float | None:
    """The first value that will do.

    The last is tried before the others, since for most inputs none will do.
    """
    if not will_do(values[-1]):
        return None
    return next((value for value in values[:-1] if will_do(value)), values[-1])


def _makes_feasible(
    problem: Problem, chain: Chain, designs: Columns, key: str, value: float
) -> bool:
    table = key.partition(".")[0]
    try:
        changed = getattr(problem.study.changed({key: value}).spec, table)
        tried = varied(chain, chain.spec.model_copy(update={table: changed})).evaluate(designs)
    except InputError:  # the study does not allow the value
        return False
    return bool(np.any(problem.violation(tried) == 0))

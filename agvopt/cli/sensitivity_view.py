"""A sensitivity analysis on the terminal."""

import math
from typing import Any

from agvopt.analysis.sensitivity.statistics import NEVER_WHERE_EMPTY
from agvopt.api.sensitivity import Sensitivity
from agvopt.cli.output import heading, print_table, say
from agvopt.wording import bounds_in_words, record_in_words

_HEADLINE = (
    "energy_kwh_kwp",
    "y_crop",
    "ler",
    "profit_per_ha",
    "delta_fit_breakeven_pct",
    "npv_per_ha",
    "equity_irr",
)
_METRICS_PER_TABLE = 4


def print_sensitivity(found: Sensitivity, objectives: list[str]) -> None:
    """Print each metric's band, the Sobol indices, and how often each constraint holds."""
    count = f"{found['evaluations']:,} evaluations"
    say(f"{found['name']}: {record_in_words(found)}; {count}.\n", "bold")
    moving = {name: spread for name, spread in found.metrics.items() if _moves(spread)}
    rows = [(name, *_band(name, spread)) for name, spread in moving.items()]
    print_table(("metric", "nominal", "P10", "P50", "P90"), rows)
    say(
        "A tenth of the draws fall below P10, and a tenth above P90. Metrics that are not "
        "listed do not move."
    )
    _print_indices(moving, [*objectives, *found.constraints, *_HEADLINE], list(found["inputs"]))
    if found.constraints:
        heading(f"All constraints hold in {found.feasible_probability:.1%} of the draws")
        chances = [
            (name, bounds_in_words(constraint), f"{constraint['probability']:.1%}")
            for name, constraint in found.constraints.items()
        ]
        print_table(("constraint", "bound", "holds in"), chances, text_columns=2)


def _print_indices(spreads: dict[str, Any], preferred: list[str], inputs: list[str]) -> None:
    """Print the indices of the `preferred` metrics, or of a few others if none of those has any."""
    with_indices = [
        name
        for name, spread in spreads.items()
        if not math.isnan(sum(spread["total_order"].values()))
    ]
    names = [name for name in dict.fromkeys(preferred) if name in with_indices]
    names = names or with_indices[:_METRICS_PER_TABLE]
    if names:
        heading("Share of each metric's variance: Sobol's total index (and first-order index)")
    for first in range(0, len(names), _METRICS_PER_TABLE):
        shown = names[first : first + _METRICS_PER_TABLE]
        rows = [(key, *(_shares(spreads[name], key) for name in shown)) for key in inputs]
        say()
        print_table(("input", *shown), rows)


def _moves(spread: dict[str, Any]) -> bool:
    values = [spread[key] for key in ("nominal", "p10", "p90")]
    shifted = any(
        not math.isclose(values[0], value, rel_tol=1e-9, abs_tol=1e-12) for value in values[1:]
    )
    varies = any(index > 0 for index in spread["total_order"].values()) or 0 < spread["defined"] < 1
    return varies or (shifted and not all(map(math.isnan, values)))


def _band(name: str, spread: dict[str, Any]) -> list[float | str]:
    values = [spread[key] for key in ("nominal", "p10", "p50", "p90")]
    return [
        "never" if name in NEVER_WHERE_EMPTY and not math.isfinite(value) else value
        for value in values
    ]


def _shares(spread: dict[str, Any], key: str) -> str:
    total = spread["total_order"][key]
    return f"{total:z.2f} ({spread['first_order'][key]:z.2f})" if total else "0"

"""What is wrong with a search: why nothing is feasible, and warnings about its set-up and its
recommendation.
"""

import math
from collections.abc import Mapping
from itertools import combinations, compress
from typing import Any

import numpy as np

from agvopt.arrays import Bools, Ints
from agvopt.chain.constraints import Constraint
from agvopt.chain.designs import buildable
from agvopt.chain.user_results import failures
from agvopt.search.archive import Archive
from agvopt.search.problem import Problem
from agvopt.study.tables.goals import SLOW_EVALUATIONS

NONE_CAN_BE_BUILT = "no design that was tried can be built"
_LARGEST_CLASH_TRIED = 4


def explain(archive: Archive, ids: Ints) -> dict[str, Any]:
    """`reason` in words, the `clashing` bounds, the `nearest` design's id, and per bound what it
    would take.
    """
    table = archive.table
    bounds = archive.problem.constraints
    if not len(ids):
        return _no_clash(
            "the search ended before it tried one. Resume it, or raise search.evaluations"
        )
    ids, failed = (
        ids[buildable(table)[ids]],
        [one for row, one in failures(table).items() if row in ids],
    )
    if not len(ids):
        if failed:
            return _no_clash(
                f"your own model failed on each design that could be built ({failed[0]})"
            )
        return _no_clash(NONE_CAN_BE_BUILT)

    # A field without tables misses bounds on its money too, and that says nothing of them.
    has_tables = (
        table["field_tables"][ids] > 0 if "field_tables" in table else np.ones(len(ids), dtype=bool)
    )
    if has_tables.any():
        ids = ids[has_tables]
    judged = (
        np.array([(bound.name, bound.side) == ("field_tables", "min") for bound in bounds], bool)
        | has_tables.any()
    )
    bounds = tuple(compress(bounds, judged))

    nearest = int(ids[archive.violation[ids].argmin()])
    met = archive.excesses(ids)[:, judged] <= 0
    if met.all(axis=1).any():
        reason = (
            "no design within the bounds has a value for each objective "
            f"({', '.join(archive.problem.objectives)})"
        )
        return _no_clash(reason, nearest)

    clashing = [str(bounds[at]) for at in _smallest_clash(met)]
    others_met = [ids[np.delete(met, at, axis=1).all(axis=1)] for at in range(len(bounds))]
    gives = [
        _give(archive, bound, nearest, others)
        for bound, others in zip(bounds, others_met, strict=True)
    ]
    return {
        "reason": clash_in_words(clashing),
        "clashing": clashing,
        "nearest": nearest,
        "bounds": gives,
    }


def clash_in_words(clashing: list[str]) -> str:
    return f"no design meets {' and '.join(clashing)}{' together' if len(clashing) > 1 else ''}"


def _no_clash(reason: str, nearest: int | None = None) -> dict[str, Any]:
    return {"reason": reason, "clashing": [], "nearest": nearest, "bounds": []}


def _smallest_clash(met: Bools) -> list[int]:
    patterns = np.unique(met, axis=0)
    everything = range(met.shape[1])
    for size in range(1, _LARGEST_CLASH_TRIED + 1):
        for subset in combinations(everything, size):
            if not patterns[:, subset].all(axis=1).any():
                return list(subset)
    clash = list(everything)
    for at in everything:
        rest = [other for other in clash if other != at]
        if not patterns[:, rest].all(axis=1).any():
            clash = rest
    return clash


def _give(archive: Archive, bound: Constraint, nearest: int, others_met: Ints) -> dict[str, Any]:
    """`shortfall` is the nearest design's.

    `alone` is the limit that would do if no other bound moved, if any would.
    """
    values = archive.table[bound.name]
    margin = bound.margin({bound.name: values[[nearest]]})[0]
    reachable = values[others_met][np.isfinite(values[others_met])]
    alone = (
        (reachable.max() if bound.side == "min" else reachable.min()) if len(reachable) else None
    )
    return {
        "name": bound.name,
        "side": bound.side,
        "limit": bound.limit,
        "value": float(values[nearest]),
        "shortfall": 0.0 if bound.met({bound.name: values[[nearest]]})[0] else float(-margin),
        "alone": None if alone is None else float(alone),
    }


_ON_BOUND = 1e-3  # of the range


def setup_warnings(problem: Problem) -> list[str]:
    warnings = []
    if (
        any("delta_fit_pct" in space.free for space in problem.subspaces)
        and problem.objectives.get("delta_fit_pct") != "min"
    ):
        warnings.append(
            "delta_fit_pct is a range that no objective minimises, and one may gain from it, so "
            "the search takes any "
            "premium that it likes. A premium is someone else's money: minimise it, or set it "
            'to "breakeven".'
        )
    if not problem.slow and problem.study.spec.search.slow_evaluations != SLOW_EVALUATIONS:
        warnings.append("search.slow_evaluations is not used, because no model is marked slow.")
    rewarded = [name for name, sense in problem.objectives.items() if sense == "max"]
    floored = [bound.name for bound in problem.constraints if bound.side == "min"]
    if not any(
        name in problem.metrics and problem.metrics[name].about_crop for name in rewarded + floored
    ):
        warnings.append(
            "Nothing bounds or rewards the crop, so the best design may be a plain solar plant. "
            "Add a constraint such as y_crop = {min = 0.7}."
        )
    return warnings


def range_warnings(
    archive: Archive, recommended: int, longest_day_h: Mapping[str, float]
) -> list[str]:
    """A tracking window that covers the longest day gains nothing from a wider range."""
    table = archive.table
    warnings = []
    space = archive.problem.space_of(table, recommended)
    for name, domain in space.free.items():
        value = float(table[name][recommended])
        if domain.choices or value >= longest_day_h.get(name, math.inf):
            continue
        high = (
            domain.low + (domain.count - 1) * domain.step
            if domain.step and domain.count
            else domain.high
        )
        for end, limit in (("lower", domain.low), ("upper", high)):
            if abs(value - limit) <= _ON_BOUND * (high - domain.low):
                warnings.append(
                    f"The recommended {name} of {value:g} sits on the {end} bound of its range. "
                    "A wider range may hold a better design."
                )
    return warnings

"""The thresholds that a reader can tighten, and the designs that are best at each."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.chain.constraints import MET_WITHIN, Side
from agvopt.chain.designs import buildable
from agvopt.report.pages.packing import to_decimals
from agvopt.report.quantities import Quantities, Quantity
from agvopt.search.problem import ScoredDesigns
from agvopt.search.ranking import nondominated
from agvopt.search.recommendation import Preference

_MOST_NOTCHES = 50
_ALONG_EACH_FRONT = 4
_MOST_BRIEF_BYTES = 2_400_000
_MOST_FOLLOWED = 8  # sliders whose best designs are carried in full


@dataclass(frozen=True)
class Slider:
    """A threshold on one column.

    Its first notch filters nothing. Each further one has a level, in the column's unit.
    """

    name: str
    side: Side
    levels: Floats
    words: list[str]  # of every notch
    reached: Ints  # [design]: the last notch that it passes

    def document(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "side": self.side,
            "levels": self.levels.tolist(),
            "words": self.words,
        }


def sliders_of(scored: ScoredDesigns, quantities: Quantities) -> list[Slider]:
    """A slider for the yield, the energy and each bound.

    It runs from the study's bound to the best value of any feasible design, or of any design if
    none is feasible.
    """
    limits: dict[tuple[str, Side], float | None] = {("y_crop", "min"): None, ("y_pv", "min"): None}
    limits |= {(bound.name, bound.side): bound.limit for bound in scored.problem.constraints}
    any_feasible = scored.feasible.any()
    variables = scored.problem.study.spec.design_columns()
    among = scored.feasible if any_feasible else buildable(scored.table)
    sliders = []
    for (name, side), limit in limits.items():
        quantity = quantities[name]
        sign = 1 if side == "min" else -1
        limit = limit if any_feasible else None
        values = sign * scored.table[name]
        known = values[among & np.isfinite(values)]
        low = known.min(initial=np.inf) if limit is None else sign * limit
        high = known.max(initial=-np.inf)
        if not high - low > 1e-9 or (name == "field_tables" and limit == 1):
            continue
        step = _round_step((high - low) / _MOST_NOTCHES)
        first = math.floor(low / step + 1e-6) + 1
        last = math.floor(high / step + 1e-9)
        levels = (step * np.arange(first, last + 1)).round(12)
        # A design that lacks a design variable meets any bound on it.
        values = np.where(np.isnan(values), np.inf if name in variables else -np.inf, values)
        start = "any" if limit is None else quantity.bound(side, limit)
        words = [start, *(quantity.bound(side, level) for level in sign * levels + 0.0)]
        reached = np.searchsorted(levels, values + MET_WITHIN, "right")
        sliders.append(Slider(name, side, sign * levels, words, reached))
    return sliders


def best_at_notches(scored: ScoredDesigns, sliders: list[Slider]) -> tuple[Ints, Ints]:
    """The recommendation at each notch of each slider, and a few more of each notch's front."""
    preference = Preference.of(scored.problem)
    feasible = np.flatnonzero(scored.feasible)
    best = []
    along = [np.empty(0, dtype=np.int64)]
    for slider in sliders[:_MOST_FOLLOWED]:
        front = feasible[:0]
        for notch in range(len(slider.levels), 0, -1):
            passing = np.concatenate([front, feasible[slider.reached[feasible] == notch]])
            before = front
            front = passing[nondominated(scored.costs[passing])]
            if not np.array_equal(before, front):
                best.append(preference.recommend(scored.table, scored.costs, front))
                ordered = front[scored.costs[front, 0].argsort()]
                evenly = np.linspace(0, len(front) - 1, _ALONG_EACH_FRONT).astype(np.int64)
                along.append(ordered[evenly])
    return np.unique(np.array(best, dtype=np.int64)), np.unique(np.concatenate(along))


def brief_designs(
    scored: ScoredDesigns, sliders: list[Slider], carried: Ints, shown: list[Quantity]
) -> dict[str, Any]:
    """The feasible designs that are not `carried` in full, with only their main columns.

    Those are the columns that rank them and those that are `shown`. A large run keeps the designs
    that one slider alone can bring to the front. `complete` is whether none is lost.
    """
    preference = Preference.of(scored.problem)
    table = scored.table
    exact = {
        *scored.problem.objectives,
        *(slider.name for slider in sliders),
        *preference.gains,
        *preference.tie_breaks,
    }
    rough = [
        quantity
        for quantity in shown
        if quantity.name not in exact and not np.isnan(table[quantity.name]).all()
    ]
    most = _MOST_BRIEF_BYTES // (5 + 8 * len(exact) + 4 * len(rough))
    feasible = np.flatnonzero(scored.feasible)
    ids = feasible
    if len(ids) > most:
        kept = [
            nondominated(np.column_stack([scored.costs[ids], -slider.reached[ids]]))
            for slider in sliders[:_MOST_FOLLOWED]
        ]
        ids = ids[np.any(kept, axis=0)] if kept else ids[:0]
        ids = ids[np.linspace(0, len(ids) - 1, min(most, len(ids))).astype(np.int64)]
    ids = np.setdiff1d(ids, carried)
    columns = {name: table[name][ids] for name in sorted(exact)}
    for quantity in rough:
        columns[quantity.name] = _as_shown(quantity, table[quantity.name][ids])
    return {
        "ids": ids,
        "orientation": table["orientation"][ids].astype(np.uint8),
        "columns": columns,
        "complete": len(feasible) <= most,
    }


def _as_shown(quantity: Quantity, values: Floats) -> Any:
    """A column in few bytes, with no more digits than the page prints."""
    if quantity.decimals is None:
        return values.astype(np.float32)
    return to_decimals(values, quantity.decimals, quantity.scale)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))

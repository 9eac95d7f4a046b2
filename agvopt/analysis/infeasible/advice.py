"""What to change when no design is feasible.

Each piece of advice is the settings that follow it.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NotRequired, TypedDict

import numpy as np

from agvopt.analysis.infeasible.inputs import culprits
from agvopt.arrays import Columns, Floats, Ints, take
from agvopt.chain.chain import Chain
from agvopt.chain.constraints import judged_by
from agvopt.chain.designs import buildable
from agvopt.chain.metrics import SLOPE_MARGIN
from agvopt.evaluators.variants import for_trials
from agvopt.search.problem import Problem
from agvopt.search.space import Subspace
from agvopt.study.schema import StudySpec
from agvopt.study.variables import WINDOW_PREFIX, Domain

_ROOM = 0.001  # of a bound, so that a new search has more than a sliver to find
_STARTS = 12
# shares of a range, added to one end
_WIDENINGS = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 2.0])


class Change(TypedDict):
    name: str  # of a metric or a design variable, or an input's dotted key
    side: str  # "min" or "max"; empty for an input
    old: float
    new: float
    law: NotRequired[str]  # the title of the rule sheet that the new bound would break


class Advice(TypedDict):
    kind: str  # "input", "range" or "bound"
    changes: list[Change]
    settings: dict[str, float]  # for `--set`
    cause: NotRequired[str]  # of an input: what about its value is in the way


def advice_for(
    problem: Problem, chain: Chain, table: Columns, why: Mapping[str, Any]
) -> list[Advice]:
    """`why` is the diagnosis. Each piece is enough alone: a design was evaluated that meets it.

    A rule sheet's bound is loosened only where nothing else would do.
    """
    advice = [*_other_inputs(problem, chain, table, why), *_wider_ranges(problem, chain, table)]
    advice += _looser_bounds(problem.study.spec, why["bounds"])
    lawful = [one for one in advice if not any("law" in change for change in one["changes"])]
    return lawful or advice


def _other_inputs(
    problem: Problem, chain: Chain, table: Columns, why: Mapping[str, Any]
) -> list[Advice]:
    trying = for_trials(chain)
    if trying is None or not why["clashing"]:
        return []
    clashing = [bound.name for bound in problem.constraints if str(bound) in why["clashing"]]
    ids = np.concatenate([_starts(problem, table, space) for space in problem.subspaces])
    return [
        {
            "kind": "input",
            "changes": [{"name": one.key, "side": "", "old": one.old, "new": one.new}],
            "settings": {one.key: one.new},
            "cause": one.cause,
        }
        for one in culprits(problem, trying, problem.designs_of(take(table, ids)), clashing)
    ]


def _looser_bounds(spec: StudySpec, bounds: list[Mapping[str, Any]]) -> list[Advice]:
    alone = [[_loosened(spec, one, one["alone"])] for one in bounds if one["alone"] is not None]
    together = [
        _loosened(spec, one, one["value"])
        for one in bounds
        if one["shortfall"] and math.isfinite(one["value"])
    ]
    complete = len(together) == sum(bool(one["shortfall"]) for one in bounds)
    loosenings = [
        changes for changes in alone or [together] * complete if changes and _leaves_a_farm(changes)
    ]
    return [
        {"kind": "bound", "changes": changes, "settings": dict(_settings(spec, changes))}
        for changes in loosenings
        # only a maker can loosen that
        if not any(one["name"] == SLOPE_MARGIN and one["new"] < 0 for one in changes)
    ]


def rounded_outwards(value: float, side: str) -> float:
    """To three digits, on the side on which a design with this value meets the bound."""
    if not value:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
    sign = 1 if side == "min" else -1
    return float(f"{sign * math.floor((sign * value - _ROOM * abs(value)) / step) * step:.3g}")


def _loosened(spec: StudySpec, bound: Mapping[str, Any], value: float) -> Change:
    new = value if value == round(value) else rounded_outwards(value, bound["side"])
    change: Change = {
        "name": bound["name"],
        "side": bound["side"],
        "old": bound["limit"],
        "new": new,
    }
    if broken := _sheets_broken_by(spec, change):
        change["law"] = broken[0]
    return change


def _sheets_broken_by(spec: StudySpec, change: Change) -> list[str]:
    """The titles of the rule sheets that ask for more than a loosened bound does."""
    sign = 1 if change["side"] == "min" else -1
    return [
        sheet.title
        for sheet in spec.rules.values()
        for rule in sheet.checks
        if change["name"] in (rule.metric, judged_by(spec, rule.metric))
        and (limit := getattr(rule, change["side"])) is not None
        and sign * change["new"] < sign * limit
    ]


def _leaves_a_farm(changes: list[Change]) -> bool:
    """A field with no table, or with no harvest, is no answer."""
    needed = ("field_tables", "y_crop")
    return not any(
        one["name"].startswith(needed) and one["side"] == "min" and one["new"] <= 0
        for one in changes
    )


def _settings(spec: StudySpec, changes: list[Change]) -> Iterator[tuple[str, float]]:
    """A bound can come from a crop's `min_yield`, or from a rule on the yield."""
    for change in changes:
        name = change["name"]
        side = change["side"]
        new = change["new"]
        if name == judged_by(spec, "y_crop") and name not in spec.constraints:
            name = "y_crop"
        for at, (crop, column) in enumerate(
            zip(spec.farm.crops, spec.farm.yield_columns(), strict=True)
        ):
            if (column, side) == (name, "min") and (crop.min_yield or 0.0) > new:
                yield f"farm.crops.{at}.min_yield", new
        if name in spec.constraints:
            yield f"constraints.{name}.{side}", new


def _wider_ranges(problem: Problem, chain: Chain, table: Columns) -> list[Advice]:
    """The nearest designs of each orientation are moved past the ends of each range, one range at a
    time.
    """
    trying = for_trials(chain)
    found: dict[tuple[str, str], Advice] = {}
    for space in problem.subspaces if trying else ():
        assert trying is not None
        starts = _starts(problem, table, space)
        for name, side, ends in _beyond(space) if len(starts) else ():
            values = np.column_stack([table[one][starts] for one in space.free]).repeat(
                len(ends), axis=0
            )
            values[:, list(space.free).index(name)] = np.tile(ends, len(starts))
            met = (
                problem.violation(trying.evaluate(space.designs(values))).reshape(len(starts), -1)
                == 0
            )
            if met.any() and (name, side) not in found:
                # One step further than is needed, so that the search has some room.
                new = float(ends[min(met.any(axis=0).argmax() + 1, len(ends) - 1)])
                old = space.free[name].low if side == "min" else space.free[name].high
                own = f"{space.orientation}." * (
                    name in space.study.spec.design.own(space.orientation)
                )
                change: Change = {"name": name, "side": side, "old": old, "new": new}
                found[name, side] = {
                    "kind": "range",
                    "changes": [change],
                    "settings": {f"design.{own}{name}.{side}": new},
                }
    return list(found.values())


def _starts(problem: Problem, table: Columns, space: Subspace) -> Ints:
    """An orientation's nearest designs, and for each bound the nearest that misses no other."""
    ids = np.flatnonzero((table["orientation"] == space.code) & buildable(table))
    ranked = ids[np.argsort(problem.violation(table)[ids], kind="stable")]
    missed = problem.excesses({name: table[name][ranked] for name in problem.goal_columns}) > 0
    alone = missed & (missed.sum(axis=1) == 1)[:, None]
    firsts = alone.argmax(axis=0)[alone.any(axis=0)] if len(ranked) else np.empty(0, dtype=np.int64)
    spread = np.geomspace(1, max(len(ranked) // 4, 1), _STARTS).astype(np.int64) - 1
    return ranked[np.union1d(firsts, spread[spread < len(ranked)])]


def _beyond(space: Subspace) -> Iterator[tuple[str, str, Floats]]:
    """For each end of each range, round values past it, the nearest first."""
    for name, domain in space.free.items():
        if domain.choices or name.startswith(WINDOW_PREFIX):
            continue
        variable = space.study.spec.vocabulary.variable(name)
        for side, end, sign in (("min", domain.low, -1), ("max", domain.high, 1)):
            step = _round_step(domain)
            ends = end + sign * step * np.ceil(
                _WIDENINGS * (domain.high - domain.low) / step - 1e-9
            )
            ends = ends.round(9).clip(variable.least, variable.most)
            ends = np.unique(ends[sign * (ends - end) > 0])[::sign]
            if len(ends):
                yield name, side, ends


def _round_step(domain: Domain) -> float:
    return domain.step or 10.0 ** math.floor(math.log10((domain.high - domain.low) / 10))

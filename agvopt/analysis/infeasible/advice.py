"""What to change when no design is feasible, as settings of the study."""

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

_SLACK = 0.001  # of a bound, so that a new search has more than a sliver to find
_STARTS = 12
# shares of a range, added to one end
_WIDENINGS = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 2.0])


class Change(TypedDict):
    """One number that a piece of advice moves."""

    name: str  # of a metric or a design variable, or an input's dotted key
    side: str  # "min" or "max"; empty for an input
    old: float
    new: float
    law: NotRequired[str]  # the title of the rule sheet that the new bound would break


class Advice(TypedDict):
    """Changes that together make a design feasible."""

    kind: str  # "input", "range" or "bound"
    changes: list[Change]
    settings: dict[str, float]  # the values, by dotted key, that carry it out
    cause: NotRequired[str]  # of an input: what about its value is in the way


def advice_for(
    problem: Problem, chain: Chain, table: Columns, why: Mapping[str, Any]
) -> list[Advice]:
    """Pieces of advice, each enough alone: a design was evaluated that it makes feasible.

    `why` is the search's diagnosis. A rule sheet's bound is loosened only where nothing else would
    do.
    """
    advice = [*_other_inputs(problem, chain, table, why), *_wider_ranges(problem, chain, table)]
    advice += _looser_bounds(problem.study.spec, why["bounds"])
    lawful = [piece for piece in advice if not any("law" in change for change in piece["changes"])]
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
            "changes": [{"name": culprit.key, "side": "", "old": culprit.old, "new": culprit.new}],
            "settings": {culprit.key: culprit.new},
            "cause": culprit.cause,
        }
        for culprit in culprits(problem, trying, problem.designs_of(take(table, ids)), clashing)
    ]


def _looser_bounds(spec: StudySpec, bounds: list[Mapping[str, Any]]) -> list[Advice]:
    """Each bound whose loosening is enough, or else all that the nearest design misses."""
    loosenings = [
        [_loosened(spec, bound, bound["alone"])] for bound in bounds if bound["alone"] is not None
    ]
    missed = [bound for bound in bounds if bound["shortfall"]]
    if not loosenings and missed and all(math.isfinite(bound["value"]) for bound in missed):
        loosenings = [[_loosened(spec, bound, bound["value"]) for bound in missed]]
    return [
        {"kind": "bound", "changes": changes, "settings": dict(_settings(spec, changes))}
        for changes in loosenings
        if _leaves_a_farm(changes) and not _passes_the_slope_limit(changes)
    ]


def _passes_the_slope_limit(changes: list[Change]) -> bool:
    """Whether the changes loosen the mounting's limit of slope, which only its maker can."""
    return any(change["name"] == SLOPE_MARGIN and change["new"] < 0 for change in changes)


def rounded_outwards(value: float, side: str) -> float:
    """A limit of three digits that a design with this value meets."""
    if not value:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
    sign = 1 if side == "min" else -1
    steps = math.floor((sign * value - _SLACK * abs(value)) / step)
    return float(f"{sign * steps * step:.3g}")


def _loosened(spec: StudySpec, bound: Mapping[str, Any], value: float) -> Change:
    new = value if value == round(value) else rounded_outwards(value, bound["side"])
    change: Change = {
        "name": bound["name"],
        "side": bound["side"],
        "old": bound["limit"],
        "new": new,
    }
    broken = _sheets_broken_by(spec, change)
    if broken:
        change["law"] = broken[0]
    return change


def _sheets_broken_by(spec: StudySpec, change: Change) -> list[str]:
    """The titles of the rule sheets that ask for more than a loosened bound does."""
    sign = 1 if change["side"] == "min" else -1
    titles = []
    for sheet in spec.rules.values():
        for rule in sheet.checks:
            limit = getattr(rule, change["side"])
            applies = change["name"] in (rule.metric, judged_by(spec, rule.metric))
            if applies and limit is not None and sign * change["new"] < sign * limit:
                titles.append(sheet.title)
    return titles


def _leaves_a_farm(changes: list[Change]) -> bool:
    """Whether the changes still ask for a table and a harvest."""
    needed = ("field_tables", "y_crop")
    return not any(
        change["name"].startswith(needed) and change["side"] == "min" and change["new"] <= 0
        for change in changes
    )


def _settings(spec: StudySpec, changes: list[Change]) -> Iterator[tuple[str, float]]:
    """The dotted keys and values that make some changes of bounds.

    A bound can come from a crop's `min_yield`, or from a rule on the yield.
    """
    for change in changes:
        name = change["name"]
        side = change["side"]
        new = change["new"]
        if name == judged_by(spec, "y_crop") and name not in spec.constraints:
            name = "y_crop"
        crops = zip(spec.farm.crops, spec.farm.yield_columns(), strict=True)
        for number, (crop, column) in enumerate(crops):
            if (column, side) == (name, "min") and (crop.min_yield or 0.0) > new:
                yield f"farm.crops.{number}.min_yield", new
        if name in spec.constraints:
            yield f"constraints.{name}.{side}", new


def _wider_ranges(problem: Problem, chain: Chain, table: Columns) -> list[Advice]:
    """The ends of ranges past which some design is feasible.

    The nearest designs of each orientation are moved past each end, one range at a time.
    """
    trying = for_trials(chain)
    if trying is None:
        return []
    found: dict[tuple[str, str], Advice] = {}
    for space in problem.subspaces:
        starts = _starts(problem, table, space)
        if not len(starts) or not space.free:
            continue
        start_values = np.column_stack([table[name][starts] for name in space.free])
        for name, side, ends in _beyond(space):
            values = np.repeat(start_values, len(ends), axis=0)
            values[:, list(space.free).index(name)] = np.tile(ends, len(starts))
            violation = problem.violation(trying.evaluate(space.designs(values)))
            is_enough = (violation.reshape(len(starts), -1) == 0).any(axis=0)
            if is_enough.any() and (name, side) not in found:
                # One step further than is needed, so that the search has more than a sliver to
                # find.
                new = float(ends[min(is_enough.argmax() + 1, len(ends) - 1)])
                found[name, side] = _range_advice(space, name, side, new)
    return list(found.values())


def _range_advice(space: Subspace, name: str, side: str, new: float) -> Advice:
    old = space.free[name].low if side == "min" else space.free[name].high
    table = "design"
    if name in space.study.spec.design.own(space.orientation):
        table = f"design.{space.orientation}"
    return {
        "kind": "range",
        "changes": [{"name": name, "side": side, "old": old, "new": new}],
        "settings": {f"{table}.{name}.{side}": new},
    }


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
            steps = np.ceil(_WIDENINGS * (domain.high - domain.low) / step - 1e-9)
            ends = end + sign * step * steps
            ends = ends.round(9).clip(variable.least, variable.most)
            ends = np.unique(ends[sign * (ends - end) > 0])[::sign]
            if len(ends):
                yield name, side, ends


def _round_step(domain: Domain) -> float:
    return domain.step or 10.0 ** math.floor(math.log10((domain.high - domain.low) / 10))

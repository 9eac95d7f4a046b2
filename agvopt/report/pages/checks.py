"""One design against the study's constraints and rule sheets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from agvopt.arrays import Columns, take
from agvopt.chain.constraints import Constraint, Side, judged_by
from agvopt.evaluators import RULE_METRICS
from agvopt.report.quantities import Quantities
from agvopt.search.diagnosis import clash_in_words
from agvopt.study.schema import StudySpec

_SIDES: tuple[Side, ...] = ("min", "max")
_FOR_SOME_ROWS = {metric.name for metric in RULE_METRICS}


@dataclass(frozen=True)
class Margin:
    """One design against one side of a constraint, in words."""

    words: str
    label: str  # of the quantity, which a rule's words may put the other way round
    name: str
    bound: str
    value: str
    margin: str
    met: bool
    # not so a rule for trackers to fixed rows, or a bound on a variable that the design lacks
    applies: bool


def check(
    bound: Constraint, table: Columns, row: int, quantities: Quantities, words: str = ""
) -> Margin:
    """One row of a table against a bound.

    `words` are a rule's, in place of the quantity's label.
    """
    quantity = quantities[bound.name]
    design = take({bound.name: table[bound.name]}, slice(row, row + 1))
    met = bool(bound.met(design)[0])
    value = float(design[bound.name][0])
    has_no_value = math.isnan(value) or (math.isinf(value) and bound.name in _FOR_SOME_ROWS)
    return Margin(
        words=words or quantity.label,
        label=quantity.label,
        name=bound.name,
        bound=quantity.bound(bound.side, bound.limit),
        value=quantity.text(value),
        margin=quantity.margin_text(value, float(bound.margin(design)[0]), met),
        met=met,
        applies=not (met and has_no_value),
    )


def why_not_in_words(why: Mapping[str, Any], quantities: Quantities) -> str:
    """A summary's reason why nothing is feasible, with each bound as the page's tables give it."""
    on_page = {}
    for bound in why["bounds"]:
        name, side, limit = itemgetter("name", "side", "limit")(bound)
        quantity = quantities[name]
        on_page[str(Constraint(name, side, limit))] = (
            f"“{quantity.label} {quantity.bound(side, limit)}”"
        )
    plain = [on_page[bound] for bound in why["clashing"]]
    return why["reason"].replace(clash_in_words(why["clashing"]), clash_in_words(plain))


def rule_sheets(
    spec: StudySpec, table: Columns, row: int | None, quantities: Quantities
) -> list[dict[str, Any]]:
    """Each rule sheet, with one row checked at the sheet's limits, whatever [constraints] says."""
    sheets = []
    for sheet in spec.rules.values():
        checks = []
        if row is not None:
            for rule in sheet.checks:
                checks += [
                    check(bound, table, row, quantities, rule.text)
                    for bound in _bounds_of(spec, rule)
                ]
        verdicts = [margin.met for margin in checks if margin.applies]
        sheets.append(
            {"sheet": sheet, "checks": checks, "met": sum(verdicts), "applying": len(verdicts)}
        )
    return sheets


def _bounds_of(spec: StudySpec, rule: Any) -> list[Constraint]:
    """A constraint for each limit of one of a sheet's rules."""
    name = judged_by(spec, rule.metric)
    on_variable = rule.metric in spec.design_columns()
    limits = {side: getattr(rule, side) for side in _SIDES}
    return [
        Constraint(name, side, limit, on_variable)
        for side, limit in limits.items()
        if limit is not None
    ]

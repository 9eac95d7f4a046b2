"""One design against the study's constraints and rule sheets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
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
    label: str  # of the quantity, which a rule's own words may put the other way round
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
    quantity = quantities[bound.name]
    limit = quantities[bound.name].bound(bound.side, bound.limit)
    one = take({bound.name: table[bound.name]}, slice(row, row + 1))
    met = bool(bound.met(one)[0])
    margin = float(bound.margin(one)[0])
    value = float(one[bound.name][0])
    margin_words = quantity.margin_text(value, margin, met)
    applies = not (
        met and (math.isnan(value) or (math.isinf(value) and bound.name in _FOR_SOME_ROWS))
    )
    return Margin(
        words or quantity.label,
        quantity.label,
        bound.name,
        limit,
        quantity.text(value),
        margin_words,
        met,
        applies,
    )


def why_not_in_words(why: Mapping[str, Any], quantities: Quantities) -> str:
    """Why nothing is feasible, from a summary's document of that, with each bound as the page's
    tables give it.
    """
    bounds = {str(Constraint(one["name"], one["side"], one["limit"])): one for one in why["bounds"]}
    clashing = [(quantities[one["name"]], one) for one in map(bounds.__getitem__, why["clashing"])]
    plain = [
        f"“{quantity.label} {quantity.bound(one['side'], one['limit'])}”"
        for quantity, one in clashing
    ]
    return why["reason"].replace(clash_in_words(why["clashing"]), clash_in_words(plain))


def rule_sheets(
    spec: StudySpec, table: Columns, row: int | None, quantities: Quantities
) -> list[dict[str, Any]]:
    """Each sheet with its rules checked at their own limits, whatever became of them in
    [constraints].
    """
    sheets = []
    for sheet in spec.rules.values():
        checks = [
            check(
                Constraint(
                    judged_by(spec, rule.metric), side, limit, rule.metric in spec.design_columns()
                ),
                table,
                row,
                quantities,
                rule.text,
            )
            for rule in sheet.checks
            for side in _SIDES
            if (limit := getattr(rule, side)) is not None and row is not None
        ]
        verdicts = [one.met for one in checks if one.applies]
        sheets.append(
            {"sheet": sheet, "checks": checks, "met": sum(verdicts), "applying": len(verdicts)}
        )
    return sheets

"""A study's constraints, and the check that its goals name things that exist."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from agvopt.arrays import Bools, Floats
from agvopt.chain.metrics import SLOPE_MARGIN, Metric
from agvopt.errors import nearest_hint
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.loading import StudyFile
from agvopt.study.schema import StudySpec
from agvopt.study.values import percentage_hint
from agvopt.study.variables import PAIRS

MET_WITHIN = 1e-9

Side = Literal["min", "max"]
_SIDES: tuple[Side, ...] = ("min", "max")


@dataclass(frozen=True)
class Constraint:
    """One side of a constraint."""

    name: str
    side: Side
    limit: float
    on_variable: bool = False  # a design that lacks the variable meets it

    def __str__(self) -> str:
        return f"{self.name} {'≥' if self.side == 'min' else '≤'} {self.limit:g}"

    def margin(self, table: Mapping[str, Floats]) -> Floats:
        """How far inside the bound each design is.

        A metric that has no value is infinitely far outside.
        """
        values = table[self.name]
        margin = values - self.limit if self.side == "min" else self.limit - values
        return np.where(np.isnan(margin), np.inf if self.on_variable else -np.inf, margin)

    def met(self, table: Mapping[str, Floats]) -> Bools:
        return self.margin(table) >= -MET_WITHIN


def judged_by(spec: StudySpec, metric: str) -> str:
    """What a rule on a metric judges.

    A permit should not rest on a yield that only the water's model promises.
    """
    return "y_crop_for_rules" if spec.water is not None and metric == "y_crop" else metric


def constraints_of(spec: StudySpec) -> tuple[Constraint, ...]:
    """Each side of [constraints], and the bounds that other keys imply.

    Those are each crop's `min_yield`, a rule's on the yield, that a field holds a table, and the
    mounting's slope.
    """
    spans = {name: (span.min, span.max) for name, span in spec.constraints.items()}
    for crop, name in zip(spec.farm.crops, spec.farm.yield_columns(), strict=True):
        if crop.min_yield is not None:
            least, most = spans.get(name, (None, None))
            spans[name] = max(crop.min_yield, least or 0.0), most
    ruled = [
        rule.min
        for sheet in spec.rules.values()
        for rule in sheet.checks
        if rule.metric == "y_crop" and rule.min
    ]
    if spec.water is not None and ruled and (bound := spans.get("y_crop", (None,))[0]) is not None:
        least, most = spans.get(judged_by(spec, "y_crop"), (None, None))
        spans[judged_by(spec, "y_crop")] = max(min(max(ruled), bound), least or 0.0), most
    if spec.field is not None:
        least, most = spans.get("field_tables", (None, None))
        spans["field_tables"] = max(least or 0.0, 1.0), most
    if spec.slope_limits_rows():
        least, most = spans.get(SLOPE_MARGIN, (None, None))
        spans[SLOPE_MARGIN] = max(least or 0.0, 0.0), most
    return tuple(
        Constraint(name, side, limit, name in spec.design_columns())
        for name, limits in spans.items()
        for side, limit in zip(_SIDES, limits, strict=True)
        if limit is not None
    )


def check_goals(
    study: StudyFile, metrics: Mapping[str, Metric], features: Mapping[str, str]
) -> None:
    """Refuse an objective or constraint that names nothing, or that has a percentage for a
    fraction.

    `features` says what a study needs for each metric that not all studies have.
    """
    spec = study.spec
    known = [*metrics, *spec.design_columns()]
    for table, names in (("objectives", spec.objectives), ("constraints", spec.constraints)):
        for name in names:
            if name not in known and name in features:
                raise study.fault(
                    f"{table}.{name}",
                    f"only a study with {features[name]} has this metric. Add that.",
                )
            if name not in known:
                hint = nearest_hint(name, known)
                hint = (
                    hint
                    if hint.startswith("Did")
                    else "`agvopt list` shows them; --plugin adds your own."
                )
                raise study.fault(
                    f"{table}.{name}", f"not a metric or numeric design variable. {hint}"
                )
    for name, span in spec.constraints.items():
        for side, limit in span:
            if limit is not None and name in metrics and abs(limit) > metrics[name].most:
                raise study.fault(f"constraints.{name}.{side}", percentage_hint(limit))
    for key, sheet in spec.rules.items():
        for rule in sheet.checks:
            if rule.metric not in known:
                hint = nearest_hint(rule.metric, known)
                raise study.fault(
                    f"rules.{key}.checks",
                    f"{rule.metric!r} is not a metric or design variable. {hint}",
                )
            for limit in (rule.min, rule.max):
                if (
                    limit is not None
                    and rule.metric in metrics
                    and abs(limit) > metrics[rule.metric].most
                ):
                    raise study.fault(
                        f"rules.{key}.checks", f"{rule.metric}: {percentage_hint(limit)}"
                    )
    for name in spec.objectives.keys() - metrics.keys() - {pair[0] for pair in PAIRS}:
        lacking = [
            one for one in spec.design.orientation or () if name not in spec.variables_of(one)
        ]
        if lacking:
            having = [one for one in ORIENTATIONS if name in spec.variables_of(one)]
            mend = f'Set design.orientation = "{having[0]}", or choose' if having else "Choose"
            raise study.fault(
                f"objectives.{name}", f"{lacking[0]} rows have no {name}. {mend} another objective."
            )

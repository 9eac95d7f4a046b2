"""The check that a study's objectives, constraints and rules name things that exist."""

from collections.abc import Mapping

from agvopt.chain.metrics import Metric
from agvopt.errors import nearest_hint, nearest_name
from agvopt.models.mountings import ORIENTATIONS
from agvopt.notices import Notice
from agvopt.study.loading import StudyFile
from agvopt.study.values import percentage_for_fraction
from agvopt.study.variables import PAIRS


def check_goals(
    study: StudyFile, metrics: Mapping[str, Metric], features: Mapping[str, str]
) -> None:
    """Refuse a goal that names nothing, or a bound that has a percentage for a fraction.

    `features` says what a study needs for each metric that not all studies have.
    """
    spec = study.spec
    known = [*metrics, *spec.design_columns()]
    for table, names in (("objectives", spec.objectives), ("constraints", spec.constraints)):
        for name in names:
            if name not in known:
                raise study.error(_unknown_goal(name, known, features).at(key=f"{table}.{name}"))
    for name, span in spec.constraints.items():
        for side, limit in span:
            if _is_percentage(limit, metrics.get(name)):
                notice = percentage_for_fraction(limit)
                raise study.error(notice.at(key=f"constraints.{name}.{side}"))
    _check_rules(study, metrics, known)
    _check_variables_as_objectives(study, metrics)


def _unknown_goal(name: str, known: list[str], features: Mapping[str, str]) -> Notice:
    if name in features:
        return Notice(
            "metric-needs-feature",
            "only a study with {feature} has this metric.",
            "Add that.",
            feature=features[name],
        )
    unknown = Notice("unknown-metric", "not a metric or numeric design variable.")
    if nearest_name(name, known):
        return unknown.with_fix("{hint}", hint=nearest_hint(name, known))
    return unknown.with_fix("`agvopt list` shows them; {option.plugins} adds your own.")


def _is_percentage(limit: float | None, metric: Metric | None) -> bool:
    return limit is not None and metric is not None and abs(limit) > metric.most


def _check_rules(study: StudyFile, metrics: Mapping[str, Metric], known: list[str]) -> None:
    for name, sheet in study.spec.rules.items():
        key = f"rules.{name}.checks"
        for rule in sheet.checks:
            if rule.metric not in known:
                raise study.error(
                    Notice(
                        "unknown-metric",
                        "{metric!r} is not a metric or design variable.",
                        "{hint}",
                        key=key,
                        metric=rule.metric,
                        hint=nearest_hint(rule.metric, known),
                    )
                )
            for limit in (rule.min, rule.max):
                if limit is not None and _is_percentage(limit, metrics.get(rule.metric)):
                    notice = percentage_for_fraction(limit).at(key=key)
                    raise study.error(notice.introduced("{metric}: ", metric=rule.metric))


def _check_variables_as_objectives(study: StudyFile, metrics: Mapping[str, Metric]) -> None:
    spec = study.spec
    always_worked_out = {pair[0] for pair in PAIRS}
    for name in spec.objectives:
        if name in metrics or name in always_worked_out:
            continue
        having = [mounting for mounting in ORIENTATIONS if name in spec.variables_of(mounting)]
        lacking = [mounting for mounting in spec.design.orientation or () if mounting not in having]
        if not lacking:
            continue
        notice = Notice(
            "not-for-this-orientation",
            "{lacking} rows have no {name}.",
            key=f"objectives.{name}",
            lacking=lacking[0],
            name=name,
        )
        if having:
            fix = 'Set design.orientation = "{having}", or choose another objective.'
            raise study.error(notice.with_fix(fix, having=having[0]))
        raise study.error(notice.with_fix("Choose another objective."))

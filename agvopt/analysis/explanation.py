"""What a search found, as `summary.json` holds it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from agvopt.analysis.design import document
from agvopt.analysis.documents import StageDocument, Summary
from agvopt.analysis.infeasible.advice import advice_for
from agvopt.analysis.infeasible.causes import why_infeasible
from agvopt.analysis.provenance import input_hashes, versions
from agvopt.analysis.verdict import verdict_on, verdict_on_nothing
from agvopt.arrays import Ints, take
from agvopt.chain.chain import Chain
from agvopt.chain.replayed import PluginRecord
from agvopt.chain.user_results import failures
from agvopt.chain.warnings import warnings_of
from agvopt.models.mountings import mounting_named
from agvopt.search import diagnosis
from agvopt.search.archive import Archive, StageMarks
from agvopt.search.diagnosis import range_warnings, setup_warnings
from agvopt.search.front import Front
from agvopt.search.ranking import front_of
from agvopt.search.recommendation import Preference
from agvopt.search.rounding import orderable_row
from agvopt.search.stages import is_guided
from agvopt.study.by_orientation import value_for
from agvopt.study.schema import StudySpec

FORMAT = 1


def explain(found_front: Front, chain: Chain, best: int | None = None) -> Summary:
    """The recommendation, verdict, alternatives and warnings for a search's front.

    `best` is the design that a stored run has recommended, by whatever rule its release had.
    """
    archive = found_front.archive
    front = found_front.ids
    problem = archive.problem
    study = problem.study
    table = archive.table
    failed = Counter(failures(table).values())
    warnings = warnings_of(chain) + setup_warnings(problem) + _model_warnings(archive, failed)
    recommended: dict[str, Any] | None = None
    alternatives = {}
    infeasible = None
    verdict = verdict_on_nothing(None)
    if len(front):
        found = Preference.of(problem).recommend(table, archive.costs, front)
        orderable = orderable_row(problem, table, found)
        if best is None:
            best = orderable
        if best != orderable:
            found = best
        verdict = verdict_on(chain, table, best, True)
        recommended = {"id": best, "rounded_from": None if found == best else found}
        recommended |= document.describe(chain, take(table, np.array([best])))
        warnings += recommended["warnings"] + range_warnings(
            archive, found, recommended["longest_day_h"]
        )
        warnings += _rear_shade_warnings(chain.spec, recommended["design"]["orientation"])
        for space in problem.subspaces:
            if space.orientation != recommended["design"]["orientation"]:
                alternatives[space.orientation] = _best_or_why_not(
                    archive, chain, archive.ids_in(space)
                )
    elif archive.count:
        everything = np.arange(archive.count)
        advice = advice_for(problem, chain, table, diagnosis.explain(archive, everything))
        causes = [one["cause"] for one in advice if "cause" in one]
        infeasible = _why_not(archive, chain, everything, causes)
        infeasible["advice"] = advice
        verdict = verdict_on_nothing(infeasible["reason"])
        if infeasible["nearest"]:
            infeasible["nearest"]["slope"] = document.slope_record(chain)
    models = [record for record in map(PluginRecord.of, chain.plugins) if not record.is_metric]
    return {
        "format": FORMAT,
        "name": study.name,
        "status": found_front.status,
        "algorithm": study.spec.search.algorithm,
        "objectives": problem.objectives,
        "evaluations": archive.count,
        "feasible_evaluations": int(table["feasible"].sum()) if archive.count else 0,
        "front_size": len(front),
        "recommended": recommended,
        "alternatives": alternatives,
        "infeasible": infeasible,
        "currency": study.spec.economics.currency,
        "placeholders": study.placeholders(),
        "warnings": warnings,
        "versions": versions(),
        "input_hashes": input_hashes(study, chain.site),
        "stages": _by_stage(archive.stages, archive.count, front),
        "models": {
            one.name: {"gives": one.gives, "slow": one.slow, "version": one.version or None}
            for one in models
        },
        "failures": dict(failed.most_common()),
        "verdict": verdict,
    }


def _by_stage(marks: StageMarks, count: int, front: Ints) -> dict[str, StageDocument]:
    """An earlier release did not note its stages."""
    stages: dict[str, StageDocument] = {}
    firsts, names = zip((0, "unknown"), *marks, strict=True)
    for name, first, end in zip(names, firsts, [*firsts[1:], count], strict=True):
        if min(end, count) > first:
            stage = stages.setdefault(name, {"evaluations": 0, "front_size": 0})
            stage["evaluations"] += min(end, count) - first
            stage["front_size"] += int(((front >= first) & (front < end)).sum())
    return stages


def _rear_shade_warnings(spec: StudySpec, orientation: str) -> list[str]:
    bifacial = value_for(orientation, spec.array.bifaciality) > 0
    if (
        mounting_named(orientation).overhead
        or not bifacial
        or value_for(orientation, spec.array.rear_shade)
    ):
        return []
    return [
        "The recommended rows make about half of their energy on the rear, and array.rear_shade "
        "is 0. Each 0.1 of it costs 4% of the energy, and the one plant that agvopt was checked "
        "against had 0.5. Ask the maker."
    ]


def _model_warnings(archive: Archive, failed: Counter[str]) -> list[str]:
    warnings = []
    if failed:
        (reason, _), *others = failed.most_common()
        more = f" summary.json has {len(others)} more reasons." if others else ""
        warnings.append(
            f"{failed.total():,} of {archive.count:,} designs were rejected by your own model, "
            f"and count as infeasible. {reason.rstrip('.')}.{more}"
        )
    if is_guided(archive.problem):
        warnings.append(
            f"A slow model saw {archive.count} designs, and all that is said here is of those "
            "alone. They crowd along the front, so what is said of other orientations and of "
            "bounds that clash is rough."
        )
    return warnings


def _best_or_why_not(archive: Archive, chain: Chain, ids: Ints) -> dict[str, Any]:
    """On the orientation's own scale: a narrow range of the overall front would outweigh every
    other objective.
    """
    own_front = front_of(archive, ids)
    if not len(own_front):
        return {"feasible": False} | _why_not(archive, chain, ids)
    best = Preference.of(archive.problem).recommend(archive.table, archive.costs, own_front)
    return {"feasible": True} | _brief(archive, chain, best)


def _why_not(
    archive: Archive, chain: Chain, ids: Ints, causes: Sequence[str] = ()
) -> dict[str, Any]:
    why = why_infeasible(archive, chain, ids, causes)
    return (
        why if why["nearest"] is None else why | {"nearest": _brief(archive, chain, why["nearest"])}
    )


def _brief(archive: Archive, chain: Chain, design_id: int) -> dict[str, Any]:
    table = archive.table
    return {
        "id": design_id,
        "design": document.design_record(chain, table, design_id),
        "longest_day_h": document.longest_day_h(chain),
        "metrics": document.metrics_record(chain, table, design_id),
        "constraints": document.constraint_records(chain, table, design_id),
    }

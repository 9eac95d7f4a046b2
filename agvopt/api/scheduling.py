"""The best schedule for one tracker, and its files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agvopt import limits
from agvopt.analysis.design.single import evaluate_one, one_design
from agvopt.analysis.documents import PromiseDocument, ScheduleDocument
from agvopt.analysis.schedule import baselines, document
from agvopt.analysis.schedule.document import schedule_columns
from agvopt.analysis.schedule.planner import Kind, Planner
from agvopt.analysis.schedule.promise import promise_record, promised_targets
from agvopt.analysis.schedule.rotation_years import in_year, named_crops
from agvopt.api.input_files import input_files
from agvopt.api.loaded import LoadedStudy
from agvopt.api.results import Evaluation
from agvopt.arrays import Columns
from agvopt.errors import InputError
from agvopt.evaluation.chain import Chain
from agvopt.evaluation.products import CropYield, Energy
from agvopt.evaluators import by_light_alone
from agvopt.evaluators.tracking import holding
from agvopt.paths import user_path
from agvopt.runs.provenance import input_hashes, versions
from agvopt.study.loading import StudyFile
from agvopt.wording import promise_in_words
from agvopt.writing import Claim, to_json
from agvopt.writing.files import Content
from agvopt.writing.formats import csv_blocks
from agvopt.writing.recognition import (
    Origin,
    ends_with_mark,
    origin_of,
    page_mark,
    schedule_mark,
    schedule_pages,
    sealed,
)

_FITTED_BELOW_DAYS = 7


class Schedule(Evaluation):
    """The document that `schedule --json` prints: an `Evaluation` of the schedule, with its bound and baselines."""

    status: str  # "ok", or "infeasible" for the schedule that comes nearest to bounds that none can meet
    revenue_loss: float
    upper_bound: float | None
    gap: float | None
    baselines: dict[str, dict[str, Any]]
    rotations: pd.DataFrame  # the rows of the file; an attribute only, and not part of the document


def best_schedule(
    study: LoadedStudy,
    *,
    kind: Kind = "timetable",
    step_min: int = 15,
    front: int | None = None,
    crops: Sequence[str] | str = (),
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    **design: Any,
) -> Schedule:
    """The rotations that earn the most within the study's bounds on `y_crop`, each crop's `min_yield` and `y_pv`.

    `design` gives the geometry, as in `evaluate`. `front` adds the best revenue at that many crop levels. `out` names
    the schedule's CSV, beside which the other files go; it is not written if the bounds cannot be met. `crops` names
    the crops of one year of a rotation. Under optimal tracking the crops also get the design's `crop_target`.
    """
    if front is not None and not 2 <= front <= limits.SCHEDULE_LEVELS:
        raise InputError(f"--front: {front} is out of range. Give from 2 to {limits.SCHEDULE_LEVELS} crop levels.")
    study = study.naming(design)
    claim = Claim(input_files(study.file, study.plugins), force)
    files = {} if out is None else _files(user_path(out), kind, front)
    claim.check(*files.values())
    file, chain = study.file, study.evaluator
    geometry = one_design(file, chain, design, scheduled=True)
    if crops:
        file, chain = in_year(file, chain, named_crops(chain.spec.farm, [crops] if isinstance(crops, str) else crops))
    built_in = by_light_alone(chain)
    planner = Planner(file, built_in, geometry, kind, step_min)
    promised = built_in.evaluate(geometry) if chain.spec.design.is_optimal else None
    targets = planner.targets() if promised is None else promised_targets(planner, promised)
    solution, window = baselines.solve(planner, targets, chain)
    series = planner.moves.series(solution.paths)

    found = Schedule.of(evaluate_one(holding(chain, series), geometry))
    others = baselines.pure_baselines(planner, chain) | {"best_window": window}
    revenue, rule = found.metrics["revenue_per_kwp"], document.rule_record(planner, solution)
    own = [one.name for one in map(chain.giver_of, (Energy, CropYield)) if not one.built_in]
    bound = document.bound_record(solution, revenue)
    travel_deg = np.abs(np.diff(series.values.reshape(len(planner.moves.pattern_of_day), -1))).sum(axis=1)
    said: ScheduleDocument = {
        "status": "ok" if solution.met else "infeasible",
        "kind": kind,
        "step_min": step_min,
        "revenue_loss": 1 - revenue / others["standard"]["metrics"]["revenue_per_kwp"],
        "upper_bound": None if own else bound["upper_bound"],
        "gap": None if own else bound["gap"],
        "baselines": others,
        "travel_deg_per_day": {"mean": float(travel_deg.mean()), "max": float(travel_deg.max())},
        "highest": None if solution.met else document.highest_reachable(planner, targets),
    }
    if kind == "reactive" and solution.met:
        said["rule"], said["light_values"] = rule, {crop["name"]: crop["value_per_kwh_m2"] for crop in rule["crops"]}
    if front is not None:
        said["front"] = document.trade_off(planner, front)
    if promised is not None and solution.met:
        said["promised"] = promise_record(built_in, promised, planner.replay(solution.paths))
        found.warnings += _promise_warnings(chain, found, said["promised"])
    found.update(said)
    if kind == "timetable" and study.spec.schedule.block_days < _FITTED_BELOW_DAYS:
        found.warnings.append(
            f"Blocks of under {_FITTED_BELOW_DAYS} days fit the timetable to this file's clouds, so it promises more "
            "than another year will give. Raise schedule.block_days."
        )
    if chain.spec.water:
        found.warnings.append(
            "The schedule steers by light alone. Its metrics count the water too, so check the margins."
        )
    if own:
        found.warnings.append(
            f"The schedule, its rule and its --front are the best by the built-in models. Its metrics and baselines "
            f"are by {' and '.join(map(repr, dict.fromkeys(own)))}, so it may miss a bound: check the margins."
        )

    columns = schedule_columns(series, study.spec.schedule.year, study.site.weather.utc_offset_h)
    found.rotations = pd.DataFrame(columns)
    if out is not None:
        found["files"] = _write(file, found, columns, files, claim)
    return found


def _promise_warnings(chain: Chain, found: Schedule, promise: PromiseDocument) -> list[str]:
    warnings = []
    if any(crop.share < 1 for crop in chain.spec.farm.crops):
        warnings.append(
            "Crops share the field or the years. The search gave each its own movement, and this one schedule serves "
            "them all. Name the crops of one year with --crop."
        )
    if not promise["kept"]:
        warnings.append(f"The schedule falls short of the tracking curves: it differs by {promise_in_words(promise)}.")
    missed = [name for name, one in found.constraints.items() if name.startswith(("y_crop", "y_pv")) and not one["met"]]
    if missed:
        warnings.append(f"The schedule misses the bound on {' and '.join(missed)}: see its margins.")
    return warnings


def _files(out: Path, kind: Kind, front: int | None) -> dict[str, Path]:
    if out.is_dir():
        raise InputError(f"--out: {out} is a folder. Name the schedule's file, like {out / 'schedule.csv'}.")
    files = {"schedule": out}
    if kind == "reactive":
        files["rule"] = out.with_name(f"{out.stem}-rule.json")
    # A later schedule of the same name replaces this one's page, and no other page.
    page, other = schedule_pages(out)
    is_ours = ends_with_mark(page, page_mark(out)) and origin_of(page) is Origin.OUTPUT
    files["report"] = page if page != out and (is_ours or origin_of(page) is Origin.NOTHING) else other
    if front is not None:
        files["front"] = out.with_name(f"{out.stem}-front.csv")
    return files


def _write(study: StudyFile, found: Schedule, columns: Columns, files: dict[str, Path], claim: Claim) -> dict[str, str]:
    from agvopt.report.pages.design import design_page

    contents: dict[str, Content] = {}
    if found.status == "ok":
        contents["schedule"] = rotations = b"".join(csv_blocks(columns))
        if "rule" in found:
            contents["rule"] = to_json(found["rule"])
        record = {**found, "versions": versions(), "input_hashes": input_hashes(study, found.evaluated().chain.site)}
        page = design_page(study, found.evaluated(), record)
        contents["report"] = sealed(page + schedule_mark(rotations) + page_mark(files["schedule"]))
    if "front" in found:
        table = pd.DataFrame(found["front"])
        contents["front"] = {name: table[name].to_numpy(object if name == "kind" else float) for name in table}
    claim.write({files[name]: content for name, content in contents.items()})
    return {name: str(files[name]) for name in contents}

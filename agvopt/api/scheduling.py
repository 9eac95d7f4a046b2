"""The best schedule for one tracker, and its files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from agvopt import limits
from agvopt.analysis.design.document import metrics_record
from agvopt.analysis.design.single import EvaluatedDesign, evaluate_one, one_design
from agvopt.analysis.design.tracking_curves import gain_record, steered_bounds
from agvopt.analysis.provenance import input_hashes, versions
from agvopt.analysis.schedule import document
from agvopt.analysis.schedule.baselines import Baselines
from agvopt.analysis.schedule.bounds import money_bounds, movable_bounds
from agvopt.analysis.schedule.choice import Chooser
from agvopt.analysis.schedule.document import schedule_columns
from agvopt.analysis.schedule.estimates import JudgedSolver
from agvopt.analysis.schedule.planner import Kind, Planner
from agvopt.analysis.schedule.promise import promise_record
from agvopt.analysis.schedule.rotation_years import in_year, named_crops
from agvopt.api.input_files import input_files
from agvopt.api.loaded import LoadedStudy
from agvopt.api.results import Evaluation
from agvopt.arrays import Columns
from agvopt.chain.chain import Chain
from agvopt.chain.products import CropYield, Energy
from agvopt.days import CalendarSeries
from agvopt.errors import InputError
from agvopt.evaluators import built_in_only, by_light_alone
from agvopt.paths import user_path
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
    """The document that `schedule --json` prints: an `Evaluation` of the schedule, with its bound
    and baselines.
    """

    # "ok", or "infeasible" for the schedule that comes nearest to bounds that none can meet
    status: str
    # whose metrics these are: "schedule", or the baseline that meets the bounds and earns as much
    movement: str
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
    """The rotations that earn the most within every bound of the study that the tracker's movement
    can change.

    `design` gives the geometry, as in `evaluate`. `front` adds the best revenue at that many crop
    levels. `out` names the schedule's CSV, beside which the other files go; it is not written if
    the bounds cannot be met. `crops` names the crops of one year of a rotation. Under optimal
    tracking the crops also get the design's `crop_target`.
    """
    if front is not None and not 2 <= front <= limits.SCHEDULE_LEVELS:
        raise InputError(
            f"--front: {front} is out of range. Give from 2 to {limits.SCHEDULE_LEVELS} crop "
            "levels."
        )
    claim = Claim(input_files(study.file, study.plugins), force)
    files = {} if out is None else _files(user_path(out), kind, front)
    claim.check(*files.values())
    file = study.file
    chain = study.evaluator
    geometry = one_design(file, chain, design, scheduled=True)
    whole = chain
    if crops:
        file, chain = in_year(
            file, chain, named_crops(chain.spec.farm, [crops] if isinstance(crops, str) else crops)
        )
    planner = Planner(file, by_light_alone(chain), geometry, kind, step_min)
    windows = Baselines(built_in_only(chain), geometry)
    chooser = Chooser(JudgedSolver(planner, chain), windows)
    standard, anti = (chooser.baselines.window(hours).table for hours in (24.0, 0.0))
    bounds = movable_bounds(chain, chain.constraints, standard, anti)
    if chain is not whole:
        bounds = tuple(bound for bound in bounds if bound not in money_bounds(chain))
    curves = evaluate_one(chain, geometry).table if chain.spec.design.is_optimal else None
    choice = chooser.choose(bounds, () if curves is None else steered_bounds(chain, curves))

    result = choice.result
    found = Schedule.of(EvaluatedDesign(result.chain, result.table, result.batch))
    said = document.schedule_record(chooser, choice)
    if kind == "reactive" and choice.met and choice.solution.met:
        said["rule"] = document.rule_record(planner, choice.solution)
        said["light_values"] = {
            crop["name"]: crop["value_per_kwh_m2"] for crop in said["rule"]["crops"]
        }
    if front is not None:
        built_in = tuple(bound for bound in bounds if bound.name in windows.chain.metrics)
        said["front"] = document.trade_off(
            Chooser(JudgedSolver(planner, windows.chain), windows), built_in, front
        )
    if curves is not None:
        meets_bounds = all(bound.met(curves)[0] for bound in bounds)
        said["curves"] = {"meets_bounds": meets_bounds, "metrics": metrics_record(chain, curves, 0)}
        found["over_best_window"] = gain_record(windows, windows.chain.evaluate(geometry))
        if choice.met:
            said["promised"] = promise_record(chain, curves, result.table)
    found.update(said)
    found.warnings += _warnings(chain, found, is_one_year=chain is not whole)

    columns = schedule_columns(
        choice.file.series, study.spec.schedule.year, study.site.weather.utc_offset_h
    )
    found.rotations = pd.DataFrame(columns)
    if out is not None:
        found["files"] = _write(file, found, choice.file.series, columns, files, claim)
    return found


def _warnings(chain: Chain, found: Schedule, is_one_year: bool) -> list[str]:
    warnings = []
    is_steered = found.movement != "standard"
    if "curves" in found and is_steered and any(crop.share < 1 for crop in chain.spec.farm.crops):
        warnings.append(
            "Crops share the field or the years. The search gave each its own movement, and "
            "this one schedule serves them all. Name the crops of one year with --crop."
        )
    if "promised" in found and not found["promised"]["kept"]:
        differences = promise_in_words(found["promised"])
        warnings.append(
            f"The schedule falls short of the tracking curves: it differs by {differences}."
        )
    if is_one_year:
        warnings.append(
            "Every figure is of a field that grows only the crops of --crop, so it is not the "
            "run's. Bounds on money are of the whole rotation, and this year is not held to "
            "them."
        )
    missed = [name for name, one in found.constraints.items() if not one["met"]]
    if missed and found.status == "ok":
        cause = "" if is_one_year else ", which no movement can change"
        warnings.append(
            f"The design misses the bound on {' and '.join(missed)}{cause}: see its margins."
        )
    if found["kind"] == "timetable" and chain.spec.schedule.block_days < _FITTED_BELOW_DAYS:
        warnings.append(
            f"Blocks of under {_FITTED_BELOW_DAYS} days fit the timetable to this file's clouds, "
            "so it promises more than another year will give. Raise schedule.block_days."
        )
    if chain.spec.water and is_steered:
        warnings.append(
            "The yields and bounds count the water, but the hours in which to help a crop are "
            "chosen by light alone."
        )
    own = [one.name for one in map(chain.giver_of, (Energy, CropYield)) if not one.built_in]
    if own:
        warnings.append(
            "The schedule, its rule, the best window and --front are the best by the built-in "
            "models. The metrics, and whether they meet the bounds, are by "
            f"{' and '.join(map(repr, dict.fromkeys(own)))}."
        )
    return warnings


def _files(out: Path, kind: Kind, front: int | None) -> dict[str, Path]:
    if out.is_dir():
        raise InputError(
            f"--out: {out} is a folder. Name the schedule's file, like {out / 'schedule.csv'}."
        )
    files = {"schedule": out}
    if kind == "reactive":
        files["rule"] = out.with_name(f"{out.stem}-rule.json")
    # A later schedule of the same name replaces this one's page, and no other page.
    page, other = schedule_pages(out)
    is_ours = ends_with_mark(page, page_mark(out)) and origin_of(page) is Origin.OUTPUT
    files["report"] = (
        page if page != out and (is_ours or origin_of(page) is Origin.NOTHING) else other
    )
    if front is not None:
        files["front"] = out.with_name(f"{out.stem}-front.csv")
    return files


def _write(
    study: StudyFile,
    found: Schedule,
    series: CalendarSeries,
    columns: Columns,
    files: dict[str, Path],
    claim: Claim,
) -> dict[str, str]:
    from agvopt.report.pages.design import design_page

    contents: dict[str, Content] = {}
    if found.status == "ok":
        contents["schedule"] = rotations = b"".join(csv_blocks(columns))
        if "rule" in found:
            contents["rule"] = to_json(found["rule"])
        record = {
            **found,
            "versions": versions(),
            "input_hashes": input_hashes(study, found.evaluated().chain.site),
        }
        page = design_page(study, found.evaluated(), record, series)
        contents["report"] = sealed(page + schedule_mark(rotations) + page_mark(files["schedule"]))
    if "front" in found:
        table = pd.DataFrame(found["front"])
        contents["front"] = {
            name: table[name].to_numpy(object if name == "kind" else float) for name in table
        }
    claim.write({files[name]: content for name, content in contents.items()})
    return {name: str(files[name]) for name in contents}

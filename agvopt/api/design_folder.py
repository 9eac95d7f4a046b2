"""Writes one evaluated design as a page, as JSON, as a series and as a workbook."""

from pathlib import Path

import numpy as np

from agvopt.analysis.design.single import EvaluatedDesign
from agvopt.analysis.design.tracking_curves import curve_columns
from agvopt.analysis.provenance import input_hashes, versions
from agvopt.api.input_files import input_files
from agvopt.api.loaded import LoadedStudy
from agvopt.api.results import Evaluation
from agvopt.chain.products import Energy, Rotation
from agvopt.errors import InputError
from agvopt.evaluators.optimal_tracking import one_curve_warnings
from agvopt.notices import Notice, Option
from agvopt.paths import PathLike, user_path
from agvopt.report.pages.design import design_page
from agvopt.runs.folder import REPORT
from agvopt.runs.ownership import holds_run
from agvopt.writing import OverwritePolicy, to_json
from agvopt.writing.files import Content
from agvopt.writing.overwrite import ADD_FORCE

EVALUATION = "evaluation.json"
CURVES = "tracking-curve.csv"


class DesignFiles:
    """The files of one design. Make it before the evaluation, so that a refusal costs no wait."""

    def __init__(
        self,
        study: LoadedStudy,
        out: PathLike | None,
        series: PathLike | None,
        schedule: PathLike | None,
        force: bool,
        xlsx: PathLike | None = None,
    ) -> None:
        self._study = study
        self._policy = OverwritePolicy(input_files(study.file, study.plugins, schedule), force)
        self._folder = None if out is None else user_path(out)
        self._series = None if series is None else user_path(series)
        self._xlsx = None if xlsx is None else user_path(xlsx)
        paths = [path for path in (self._series, self._xlsx) if path]
        if self._xlsx and self._xlsx.suffix.lower() != ".xlsx":
            raise InputError(
                "wrong-file-ending",
                "a spreadsheet would not open {name}.",
                "End its name in .xlsx.",
                source=Option("xlsx"),
                name=self._xlsx.name,
            )
        if folder := self._folder:
            if not force and holds_run(folder):
                cause = "it holds a run, whose {file} this would replace."
                raise InputError("folder-holds-run", cause, ADD_FORCE, source=folder, file=REPORT)
            paths += [folder / REPORT, folder / EVALUATION]
            if study.spec.design.is_optimal and schedule is None:
                paths.append(folder / CURVES)
        self._policy.check(*paths)

    def write(self, evaluation: Evaluation, daily: bool) -> list[Path]:
        """Write the files, and return the paths of all but the JSON."""
        study = self._study
        contents = dict[Path, Content]()
        stale = []
        if self._folder:
            record = {
                **evaluation,
                "versions": versions(),
                "input_hashes": input_hashes(study.file, study.site),
            }
            page = design_page(study.file, evaluation.evaluated(), record)
            contents[self._folder / REPORT] = page.encode()
            contents[self._folder / EVALUATION] = to_json(record)
            if "over_best_window" in evaluation:
                contents[self._folder / CURVES] = curve_columns(evaluation.evaluated().batch)
            else:
                # an earlier design's, which would pass for this one's
                stale.append(self._folder / CURVES)
        if self._series:
            contents[self._series] = _series_columns(evaluation, daily)
        if self._xlsx:
            from agvopt.report.workbook import workbook  # openpyxl is slow to import

            shown = {**evaluation, "placeholders": study.file.placeholders()}
            contents[self._xlsx] = workbook(study.name, evaluation.evaluated().batch, shown)
        self._policy.write(contents, stale=stale)
        return [path for path in contents if path.name != EVALUATION or path == self._series]


def _series_columns(evaluation: Evaluation, daily: bool) -> Content:
    """A series as columns. `time` is a step's start, in ISO 8601 and the site's standard time."""
    table = evaluation.series(daily)
    if daily:
        stamps = list(table.index.strftime("%Y-%m-%d"))
    else:
        stamps = [start.isoformat() for start in table.index]
    return {
        str(table.index.name): np.array(stamps),
        **{name: table[name].to_numpy() for name in table},
    }


def series_warnings(design: EvaluatedDesign) -> list[Notice]:
    """What a design's series does not show as its metrics have it."""
    warnings = []
    giver = design.chain.giver_of(Energy)
    if not giver.built_in:
        warnings.append(
            Notice(
                "user-model-not-used",
                "The series' power is the built-in model's, scaled to the year's energy of the "
                "model {model!r}.",
                model=giver.name,
            )
        )
    return warnings + one_curve_warnings(design.batch[Rotation], "the series follows")

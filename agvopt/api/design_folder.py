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
from agvopt.paths import PathLike, user_path
from agvopt.report.pages.design import design_page
from agvopt.runs.folder import FRONT, REPORT, STORE, SWEEP
from agvopt.writing import Claim, to_json
from agvopt.writing.claims import ADD_FORCE
from agvopt.writing.files import Content
from agvopt.writing.recognition import Origin, origin_of, sealed

EVALUATION = "evaluation.json"
CURVES = "tracking-curve.csv"


class DesignFiles:
    """Made before the design is evaluated, so that a refusal costs no wait."""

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
        self._claim = Claim(input_files(study.file, study.plugins, schedule), force)
        self._folder, self._series, self._xlsx = (
            None if one is None else user_path(one) for one in (out, series, xlsx)
        )
        paths = [path for path in (self._series, self._xlsx) if path]
        if self._xlsx and self._xlsx.suffix.lower() != ".xlsx":
            raise InputError(
                f"--xlsx: a spreadsheet would not open {self._xlsx.name}. End its name in .xlsx."
            )
        if folder := self._folder:
            if not force and any(
                origin_of(folder / name) is Origin.RUN for name in (STORE, FRONT, SWEEP)
            ):
                raise InputError(
                    f"{folder}: it holds a run, whose {REPORT} this would replace. {ADD_FORCE}"
                )
            paths += [folder / REPORT, folder / EVALUATION]
            paths += [folder / CURVES] * (study.spec.design.is_optimal and schedule is None)
        self._claim.check(*paths)

    def write(self, evaluation: Evaluation, daily: bool) -> list[Path]:
        """Returns the paths of all but the JSON."""
        study = self._study
        contents = dict[Path, Content]()
        stale = []
        if self._folder:
            record = {
                **evaluation,
                "versions": versions(),
                "input_hashes": input_hashes(study.file, study.site),
            }
            contents[self._folder / REPORT] = sealed(
                design_page(study.file, evaluation.evaluated(), record)
            )
            contents[self._folder / EVALUATION] = to_json(record)
            if "over_best_window" in evaluation:
                contents[self._folder / CURVES] = curve_columns(evaluation.evaluated().batch)
            elif origin_of(self._folder / CURVES) is Origin.OUTPUT:
                # an earlier design's, which would pass for this one's
                stale.append(self._folder / CURVES)
        if self._series:
            contents[self._series] = _series_columns(evaluation, daily)
        if self._xlsx:
            from agvopt.report.workbook import workbook  # openpyxl is slow to import

            shown = {**evaluation, "placeholders": study.file.placeholders()}
            contents[self._xlsx] = workbook(study.name, evaluation.evaluated().batch, shown)
        self._claim.write(contents, stale=stale)
        return [path for path in contents if path.name != EVALUATION or path == self._series]


def _series_columns(evaluation: Evaluation, daily: bool) -> Content:
    """`time` is each step's start, in ISO 8601 with the offset of the site's standard time."""
    table = evaluation.series(daily)
    stamps = table.index.strftime("%Y-%m-%d") if daily else [one.isoformat() for one in table.index]
    return {
        str(table.index.name): np.array(stamps),
        **{name: table[name].to_numpy() for name in table},
    }


def series_warnings(design: EvaluatedDesign) -> list[str]:
    giver = design.chain.giver_of(Energy)
    scaled = (
        "The series' power is the built-in model's, scaled to the year's energy of the model "
        f"{giver.name!r}."
    )
    return [scaled] * (not giver.built_in) + one_curve_warnings(
        design.batch[Rotation], "the series follows"
    )

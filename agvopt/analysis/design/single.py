"""Evaluates one design, refusing one that cannot be built."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agvopt.analysis.design.document import describe
from agvopt.analysis.documents import DesignDocument
from agvopt.arrays import Columns
from agvopt.chain.batch import Batch
from agvopt.chain.chain import Chain
from agvopt.chain.designs import read_designs
from agvopt.chain.products import Energy, Light
from agvopt.chain.series import day_table, step_table
from agvopt.errors import InputError, nearest_hint
from agvopt.evaluators.geometry import below_canopy, geometry_of, rotation_limit_deg, row_settings
from agvopt.evaluators.tracking import holding
from agvopt.evaluators.variants import recall
from agvopt.models.mountings import MOUNTINGS, ORIENTATIONS
from agvopt.study.loading import StudyFile
from agvopt.study.values import listed
from agvopt.study.variables import ALTERNATIVES, HEIGHTS, SPACINGS, TURNS

_MOVING = [mounting.name for mounting in MOUNTINGS if mounting.moves]


@dataclass(frozen=True)
class EvaluatedDesign:
    """One design's row of results, with its products."""

    chain: Chain
    table: Columns
    batch: Batch

    @classmethod
    def recalled(cls, chain: Chain, one: Columns) -> "EvaluatedDesign":
        return cls(chain, one, recall(chain, one))

    def document(self) -> DesignDocument:
        return describe(self.chain, self.table, self.batch)

    def series(self, daily: bool) -> pd.DataFrame:
        """Each weather year's steps or days, one year after another."""
        site = self.chain.site
        tables = []
        for at, kwh_kwp in enumerate(self.batch[Energy].kwh_kwp[0].tolist()):
            steps = step_table(site, self.batch[Light], 0, at, kwh_kwp)
            tables.append(
                (day_table(site, steps, at) if daily else steps).assign(
                    weather_year=site.weather.years[at].label
                )
            )
        return pd.concat(tables)


def refuse_unknown(study: StudyFile, names: Any, others: tuple[str, ...] = ()) -> None:
    known = ["orientation", *study.spec.design_columns(), *ALTERNATIVES]
    for name in names:
        if name == "crop_target" and name not in known:
            raise InputError(
                'crop_target: only optimal tracking has one. Set design.tracking = "optimal".'
            )
        if name not in known and name not in others:
            raise InputError(
                f"{name}: not a design variable of this study. {nearest_hint(str(name), known)}"
            )


def refuse_idle_windows(study: StudyFile, given: Mapping[str, Any]) -> None:
    """`given` holds values or columns. A front's empty column of hours is no fault."""
    for name in (
        dict.fromkeys(["st_hours", *study.spec.window_names()])
        if study.spec.design.is_optimal
        else ()
    ):
        if name in given and np.any(pd.notna(given[name])):
            raise InputError(
                f'{name}: design.tracking is "optimal", which has no window. Give crop_target '
                "instead."
            )


def one_design(
    study: StudyFile, chain: Chain, given: Mapping[str, Any], scheduled: bool = False
) -> Columns:
    """A batch of one design that can be built.

    A `scheduled` one is a tracker, and has no tracking hours.
    """
    refuse_unknown(study, given)
    refuse_idle_windows(study, given)
    for name, value in given.items():
        if (
            isinstance(value, float)
            and np.isnan(value)
            and name in ("pitch_m", *HEIGHTS, "delta_fit_pct")
        ):
            raise InputError(f"{name}: NaN is not a value. Give a number, or leave it out.")
    if scheduled:
        choices = [
            name for name in study.spec.design.orientation or ORIENTATIONS if name in _MOVING
        ]
        given = {"orientation": choices[0], **given} if len(choices) == 1 else given
    unused = study.spec.window_names() if scheduled else ()
    designs = read_designs(study, {name: [value] for name, value in given.items()}, 1, unused)
    mounting = MOUNTINGS[designs["orientation"][0]]
    if scheduled and not mounting.moves:
        raise InputError(
            f"design.orientation: {mounting.words} do not move. A schedule needs {listed(_MOVING)}."
        )

    def fault(name: str, message: str) -> InputError:
        return (
            InputError(f"{name}: {message}")
            if name in given
            else study.fault(f"design.{name}", message)
        )

    placed = geometry_of(chain).placed(mounting, designs)
    rows = mounting.rows(placed, row_settings(chain.spec, chain.site))
    if rows.collide[0]:
        least_m = rows.footprint_m[0]
        raise fault(
            "pitch_m" if np.isnan(designs["passes"][0]) else "passes",
            f"at {rows.pitch_m[0]:g} m the rows collide, as each covers {least_m:.4g} m. Widen it.",
        )
    if rows.hit_ground[0]:
        raise fault(
            "axis_height_m",
            f"the lower edge would be {-rows.elevation_m[0]:.3g} m below the ground. Raise it.",
        )
    tallest = max(study.spec.farm.crops, key=lambda crop: crop.canopy_m)
    if tallest.canopy_m and below_canopy(rows, mounting, tallest.canopy_m)[0]:
        edge, edge_m = (
            ("lower", rows.elevation_m[0]) if mounting.overhead else ("upper", rows.top_m[0])
        )
        raise fault(
            next(
                (name for name in HEIGHTS if name in given),
                study.spec.design.height_name(mounting.name),
            ),
            f"the canopy_m of crop {tallest.name!r}, {tallest.canopy_m:g} m, is above the "
            f"modules' {edge} edge at {edge_m:.2f} m. Raise the rows.",
        )
    heights = [float(given[name]) for name in HEIGHTS if given.get(name) is not None]
    if len(heights) == 2 and not np.allclose(
        heights, [rows.elevation_m[0], rows.axis_height_m[0]], rtol=0, atol=1e-6
    ):
        raise fault(
            "axis_height_m",
            "it stands in place of elevation_m, and the two disagree. Give only one.",
        )
    for name, stand_in in (SPACINGS, TURNS):
        if given.get(name) is not None and given.get(stand_in) is not None:
            alone = read_designs(
                study, {key: [value] for key, value in given.items() if key != name}, 1, unused
            )
            if abs(geometry_of(chain).placed(mounting, alone)[name][0] - float(given[name])) > 1e-6:
                raise fault(
                    stand_in, f"it stands in place of {name}, and the two disagree. Give only one."
                )
    return designs


def with_schedule(chain: Chain, design: Columns, path: str | os.PathLike[str] | None) -> Chain:
    """The chain whose trackers hold the rotations of a schedule's file, if one is named."""
    if path is None:
        return chain
    from agvopt.inputs.schedule_file import load_schedule

    limit_deg = rotation_limit_deg(chain.spec, design)
    encoding = chain.spec.schedule.encoding
    return holding(
        chain, load_schedule(Path(path), limit_deg, chain.site.weather.utc_offset_h, encoding)
    )


def evaluate_one(chain: Chain, design: Columns) -> EvaluatedDesign:
    table, batch = chain.inspect(design)
    if batch.rejected:
        raise InputError(
            f"model {batch.rejected[0].rstrip('.')}. Mend the model, or try another design."
        )
    return EvaluatedDesign(chain, table, batch)

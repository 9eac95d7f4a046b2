"""Light and yield under a finite farm, and the folder that holds them."""

import os
import re
import textwrap
from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd
from joblib import cpu_count

from agvopt.analysis.design.document import design_record, longest_day_h, slope_record
from agvopt.analysis.design.single import one_design, with_schedule
from agvopt.analysis.field_map.grid import FieldGrid, map_field, map_warnings
from agvopt.analysis.field_map.sampler import FieldSampler
from agvopt.api.input_files import input_files
from agvopt.api.study import Study, load
from agvopt.chain.products import CropYield
from agvopt.errors import InputError
from agvopt.evaluators.geometry import geometry_of
from agvopt.evaluators.optimal_tracking import one_curve_warnings
from agvopt.evaluators.tracking import tracking_of
from agvopt.models.field import FiniteField
from agvopt.models.light.ray_cast import AnyField
from agvopt.models.mountings import MOUNTINGS
from agvopt.paths import PathLike, last_parts, user_path
from agvopt.writing import Claim, to_json
from agvopt.writing.files import Content

_GRID = "map.csv"
_SUMMARY = "map.json"
_CROP_PICTURE = re.compile(r"(light|yield)_\d+_\w*\.png")


class LightMap:
    """`summary` is what `map --json` prints. `points` is `map.csv` as a DataFrame."""

    def __init__(self, found: FieldGrid, summary: dict[str, Any]) -> None:
        self._found = found
        self.summary = summary

    def __repr__(self) -> str:
        return (
            f"<LightMap of {self.summary['name']!r}: {len(self._found.x_m)} × "
            f"{len(self._found.y_m)} points>"
        )

    @cached_property
    def points(self) -> pd.DataFrame:
        return pd.DataFrame(self._found.table())

    @property
    def means(self) -> pd.DataFrame:
        """A row per column of `points`: its mean under endless rows, what edges and gaps add, and
        the farm's mean.
        """
        return pd.DataFrame(self._found.means).T

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]


def light_map(
    study: Study | PathLike,
    out: PathLike | None = None,
    *,
    schedule: PathLike | None = None,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    force: bool = False,
    **design: Any,
) -> LightMap:
    """Map one design on the study's `[field]`, or else on the farm of `[map]`, and write the files
    into `out`.

    The design is given as to `Study.evaluate`. `jobs` is the number of threads: one per core if
    absent.
    """
    study = study if isinstance(study, Study) else load(study)
    if jobs is not None and jobs < 1 and jobs != -1:
        raise InputError(
            f"jobs: {jobs} is not a number of threads. Give at least 1, or leave it out."
        )
    designs = one_design(study.file, study.evaluator, design, scheduled=schedule is not None)
    chain = with_schedule(study.evaluator, designs, schedule)
    sampler = FieldSampler(chain, designs)
    folder = None if out is None else user_path(out)
    claim = Claim(input_files(study.file, study.plugins, schedule), force)
    if folder is not None:
        claim.check(*(folder / name for name in (_GRID, _SUMMARY, *_pictures(study))))
    found = map_field(
        study.file, sampler, cpu_count() if jobs in (None, -1) else min(jobs, cpu_count()), progress
    )

    elevation_m = sampler.rows.elevation_m.round(12).clip(0.0)
    shown = geometry_of(chain).placed(MOUNTINGS[designs["orientation"][0]], designs) | {
        "elevation_m": elevation_m,
        "delta_fit_pct": np.full(1, np.nan),
    }
    warnings = [*study.site.warnings, *tracking_of(chain).warnings(None)]
    giver = chain.giver_of(CropYield)
    warnings += one_curve_warnings(sampler.rotation, "the year's light is that under")
    if study.spec.water:
        warnings.append(
            "The map's yields are from light alone, as y_light is. They do not count water or heat."
        )
    if not giver.built_in:
        warnings.append(
            "The map's yields are by each crop's built-in response, and not by the model "
            f"{giver.name!r}."
        )
    if "crops" not in study.spec.farm.model_fields_set:
        warnings.append(
            "The study names no crop, so the yield is a stand-in's, in step with its light all "
            "year."
        )
    summary = {
        "name": study.name,
        "design": design_record(chain, shown, 0),
        "longest_day_h": longest_day_h(chain),
        "implied": chain.space.implied(shown),
        "slope": slope_record(chain),
        "schedule": None if schedule is None else last_parts(os.fspath(schedule)),
        "farm": _farm_record(found.field),
        "grid": {
            "east": len(found.x_m),
            "north": len(found.y_m),
            "cell_m": found.cell_m,
            "height_m": found.height_m,
        },
        "means": found.means,
        "files": [],
        "warnings": warnings + map_warnings(study.file, sampler, found),
    }
    if folder is not None:
        _write(folder, study, found, summary, claim)
    return LightMap(found, summary)


def _farm_record(field: AnyField) -> dict[str, Any]:
    if isinstance(field, FiniteField):
        return asdict(field) | {"table_length_m": field.table_length_m}
    sizes = {
        name: getattr(field, name)
        for name in ("rows", "tables", "width_m", "pitch_m", "axis_height_m", "bearing_deg")
    }
    return sizes | {"table_gap_m": field.plan.rule.gap_m, "area_ha": field.area_m2 / 10_000}


def _short(text: str) -> str:
    return textwrap.wrap(text, 28, max_lines=1, placeholder="…")[0] if text.strip() else ""


def _pictures(study: Study) -> dict[str, tuple[str, str]]:
    """Each picture's column and title, by the name of its file."""
    pictures = {"light_year.png": ("light", "the year's light")}
    for number, (key, crop) in enumerate(
        zip(study.spec.farm.crop_keys(), study.spec.farm.crops, strict=True), 1
    ):
        season = f"{_short(crop.name)}, {crop.months or f'{crop.start} to {crop.end}'}"
        for kind in ("light", "yield"):
            pictures[f"{kind}_{number}_{key[:40]}.png"] = f"{kind}_{key}", f"{kind} of {season}"
    return pictures


def _write(
    folder: Path, study: Study, found: FieldGrid, summary: dict[str, Any], claim: Claim
) -> None:
    from agvopt.report.pictures.field_map import map_picture

    pictures = _pictures(study)
    summary["files"] = [_GRID, _SUMMARY, *pictures]
    contents: dict[Path, Content] = {
        folder / _GRID: found.table(),
        folder / _SUMMARY: to_json(summary),
    }
    for name, (column, title) in pictures.items():
        contents[folder / name] = map_picture(found, column, f"{_short(study.name)}: {title}")
    claim.write(contents, stale=[folder / name for name in _earlier_pictures(folder)])


def _earlier_pictures(folder: Path) -> set[str]:
    """The crop pictures of the map that this one replaces, which would pass for its own if they
    stayed.
    """
    try:
        names = orjson.loads((folder / _SUMMARY).read_bytes())["files"]
        return {
            name for name in names if _CROP_PICTURE.fullmatch(name) and (folder / name).is_file()
        }
    except (OSError, ValueError, KeyError, TypeError):
        return set()

"""One design's tracking curves as a table, and what they gain over the best window."""

from dataclasses import replace
from typing import Any

import numpy as np

from agvopt.analysis.documents import GainDocument
from agvopt.analysis.schedule.baselines import Baselines
from agvopt.analysis.schedule.bounds import Bounds, light_yield_columns, yield_bounds
from agvopt.arrays import Columns, Floats
from agvopt.chain.batch import Batch
from agvopt.chain.chain import Chain
from agvopt.chain.constraints import MET_WITHIN, Constraint
from agvopt.chain.products import Light
from agvopt.days import MONTH_OF_DAY, MONTH_START
from agvopt.evaluators import built_in_only
from agvopt.models.light.curve_angles import rotations_at, standard_rotations_deg, to_radians
from agvopt.models.rotation import BARE, Curves

SUN_ANGLES_DEG = np.arange(-89.5, 90)  # from the true zenith, with the sign of a rotation


def curve_records(batch: Batch) -> list[dict[str, Any]]:
    """A record for each date range of the first design's curves; none without curves.

    Each has its dates, its crop, and its rotation at each of `SUN_ANGLES_DEG`.
    """
    curves = batch[Light].rotation
    crops = batch.spec.farm.crops
    if not isinstance(curves, Curves):
        return []
    return [
        {
            "start": _date(date_range.first_day),
            "end": _date(date_range.last_day),
            "crop": "" if date_range.crop == BARE else crops[date_range.crop].name,
            "rotation_deg": _rotations_deg(batch[Light], curves, number),
            "parked": date_range.parked_deg is not None,
        }
        for number, date_range in enumerate(curves.date_ranges)
    ]


def backtracking_deg(light: Light) -> Floats:
    """The rotation of standard tracking at each of `SUN_ANGLES_DEG`."""
    return standard_rotations_deg(light.rows, SUN_ANGLES_DEG).round(2) + 0.0


def curve_columns(batch: Batch) -> Columns:
    """The columns of `tracking-curve.csv`."""
    records = curve_records(batch)
    labels = {
        name: np.array([record[name] for record in records], dtype=object).repeat(
            len(SUN_ANGLES_DEG)
        )
        for name in ("start", "end", "crop")
    }
    rotation_deg = np.concatenate([record["rotation_deg"] for record in records])
    return labels | {
        "sun_angle_deg": np.tile(SUN_ANGLES_DEG, len(records)),
        "rotation_deg": rotation_deg,
    }


def _rotations_deg(light: Light, curves: Curves, date_range: int) -> Floats:
    fall_rad = float(np.ravel(light.rows.fall_rad)[0])
    sun_rad = to_radians(SUN_ANGLES_DEG, fall_rad)
    return rotations_at(curves.rotation_deg[0], date_range, sun_rad, fall_rad).round(2) + 0.0


def _date(day: int) -> str:
    month = int(MONTH_OF_DAY[day])
    return f"{month + 1:02d}-{day - MONTH_START[month] + 1:02d}"


def steered_bounds(chain: Chain, steered: Columns) -> Bounds:
    """The bounds with which another movement gives the crops as much as a design's curves do."""
    bounds = _given_to_crops(chain, steered)
    return tuple(
        replace(bound, limit=bound.limit - 10 * MET_WITHIN) for bound in bounds if bound.limit > 0
    )


def _given_to_crops(chain: Chain, steered: Columns) -> list[Constraint]:
    """A least yield for each crop: what the curves give it, if they help it.

    Any other crop has only its target, which is of light.
    """
    farm = chain.spec.farm
    bounds = []
    columns = zip(
        farm.crops, farm.crop_keys(), farm.yield_columns(), light_yield_columns(chain), strict=True
    )
    for crop, key, real, by_light in columns:
        if steered.get(f"light_price_per_kwh_m2_{key}", [0.0])[0] > 0:
            bounds.append(Constraint(real, "min", float(steered[real][0])))
        else:
            wanted = max(crop.min_yield or 0.0, steered["crop_target"][0])
            bounds.append(Constraint(by_light, "min", float(min(steered[by_light][0], wanted))))
    return bounds


def gain_over_window(chain: Chain, table: Columns, batch: Batch) -> GainDocument:
    """What one design's curves earn over the best window, by the built-in models."""
    built_in = built_in_only(chain)
    design = built_in.space.designs_in(table)
    steered = table | batch.metrics if built_in is chain else built_in.evaluate(design)
    return gain_record(Baselines(built_in, design), steered)


def gain_record(baselines: Baselines, steered: Columns) -> GainDocument:
    """The gain of steered rows over the window that `schedule` sets beside their timetable."""
    chain = baselines.chain
    as_much = steered_bounds(chain, steered)
    window = baselines.best_window(as_much + chain.constraints)
    if window.misses(yield_bounds(chain, chain.constraints)):
        window = baselines.best_window(as_much)
    if window.misses(as_much):
        return {"st_hours": None, "window_revenue_per_kwp": None, "revenue_gain": None}
    gain = float(steered["revenue_per_kwp"][0]) / window.revenue - 1 if window.revenue > 0 else 0.0
    return {
        "st_hours": window.st_hours,
        "window_revenue_per_kwp": window.revenue,
        "revenue_gain": gain,
    }

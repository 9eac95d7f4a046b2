"""What is said of a schedule: its bound, its rule, the trade-off around it, and the rows of its file."""

from typing import Any

import numpy as np

from agvopt.analysis.design.document import metrics_record
from agvopt.analysis.schedule.baselines import pure_baselines, solve
from agvopt.analysis.schedule.drive_limits import file_year
from agvopt.analysis.schedule.planner import Planner
from agvopt.arrays import Columns, Floats, Ints
from agvopt.days import CalendarSeries, calendar_minute
from agvopt.models.tracking.column_generation import Solution, Targets
from agvopt.models.tracking.payoffs import REVENUE, Y_PV

_HEADLINE = ("y_crop", "revenue_per_kwp", "energy_kwh_kwp", "y_pv")


def bound_record(solution: Solution, revenue_per_kwp: float) -> dict[str, float | None]:
    if not solution.met:
        return {"upper_bound": None, "gap": None}
    # The tables are single precision, so the bound is given that much room.
    bound = solution.upper_bound * (1 + 1e-6)
    return {"upper_bound": bound, "gap": 1 - revenue_per_kwp / bound}


def rule_record(planner: Planner, solution: Solution) -> dict[str, Any]:
    """The numbers of the rule that the schedule follows, in money per kWp. docs/schedules.md gives its formula."""
    spec, weights = planner.chain.spec, solution.weights / solution.weights[REVENUE]
    crops: list[dict[str, Any]] = []
    for crop, span, (skies, cap_w_m2) in zip(spec.farm.crops, planner.outcomes.spans[1:], planner.seasons, strict=True):
        strips = weights[span] * planner.cropped / len(planner.cropped) if cap_w_m2 < np.inf else weights[span]
        open_kwh_m2 = np.mean([sky.total_kwh_m2(cap_w_m2) for sky in skies])
        crops.append(
            {
                "name": crop.name,
                "value_per_kwh_m2": float(strips.sum() / open_kwh_m2),
                "strip_shares": (strips / strips.sum() if strips.sum() else strips).tolist(),
                "saturation_w_m2": cap_w_m2,
            }
        )
    energy_kwh_kwp, y_pv = (float(planner.replay(solution.paths)[name][0]) for name in ("energy_kwh_kwp", "y_pv"))
    return {
        "currency": spec.economics.currency,
        "energy_bonus_per_kwh": float(weights[Y_PV]) * y_pv / energy_kwh_kwp,
        "travel_cost_per_deg": solution.travel_cost_per_deg,
        "crops": crops,
    } | ({"kwh_worth": planner.worth._asdict()} if spec.costs else {})


def highest_reachable(planner: Planner, targets: Targets) -> dict[str, Any]:
    """For targets that cannot be met: the most energy of any schedule, and the most yield within the energy bounds."""
    optimiser, crops = planner.optimiser, len(planner.crops)
    most_energy = planner.moves.best_paths(planner.outcomes.value(np.eye(planner.outcomes.size)[Y_PV]))
    most_y_pv = optimiser.tabled(most_energy)[1]
    least_y_pv = targets.least_y_pv if targets.least_y_pv < most_y_pv else -np.inf
    brightest = planner.replay(_brightest(planner, Targets(np.zeros(crops), least_y_pv, targets.most_y_pv)))
    return {"y_crop": float(brightest["y_crop"][0]), "y_pv": most_y_pv}


def trade_off(planner: Planner, levels: int) -> list[dict[str, Any]]:
    """Rows for even crop levels, from the richest schedule's to the highest, within the study's other bounds."""
    optimiser, others = planner.optimiser, planner.targets(y_crop=-np.inf)
    lowest, highest = (
        optimiser.tabled(paths)[0].min() for paths in (optimiser.solve(others).paths, _brightest(planner, others))
    )
    rows = []
    # The very highest yield leaves the optimiser no room to round in.
    for level in np.linspace(lowest - 1e-4, max(highest - 5e-4, lowest - 1e-4), levels).round(4):
        solution, window = solve(planner, planner.targets(float(level)), planner.chain)
        metrics = metrics_record(planner.chain, planner.replay(solution.paths), 0)
        if solution.met:
            rows.append(_row("schedule", level, None, metrics) | bound_record(solution, metrics["revenue_per_kwp"]))
        if window["meets_bounds"]:
            rows.append(_row("best_window", level, window["st_hours"], window["metrics"]))
    return rows + [
        _row(name, None, one["st_hours"], one["metrics"])
        for name, one in pure_baselines(planner, planner.chain).items()
    ]


def _brightest(planner: Planner, targets: Targets) -> Ints:
    """Asking every crop for more than any can give makes the optimiser raise the worst."""
    beyond: Floats = np.full(len(planner.crops), 4.0)
    return planner.optimiser.solve(Targets(beyond, targets.least_y_pv, targets.most_y_pv)).paths


def _row(kind: str, level: float | None, st_hours: float | None, metrics: dict[str, float]) -> dict[str, Any]:
    headline = {name: metrics[name] for name in _HEADLINE}
    level = None if level is None else float(level)
    return {"kind": kind, "level": level, **headline, "st_hours": st_hours, "upper_bound": None, "gap": None}


def schedule_columns(schedule: CalendarSeries, year: int | None, utc_offset_h: float) -> Columns:
    """`time` is each step's start, in ISO 8601 with the offset of the site's standard time."""
    year = file_year(year)
    step = np.timedelta64(round(schedule.step_min * 60), "s")
    starts = np.arange(np.datetime64(f"{year}-01-01", "s"), np.datetime64(f"{year + 1}-01-01", "s"), step)
    hours, minutes = divmod(abs(round(utc_offset_h * 60)), 60)
    offset = f"{'-' if utc_offset_h < 0 else '+'}{hours:02d}:{minutes:02d}"
    times = np.char.add(np.datetime_as_string(starts), offset)
    return {"time": times, "rotation_deg": schedule.at(calendar_minute(starts))}

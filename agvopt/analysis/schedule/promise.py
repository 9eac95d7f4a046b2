"""Holds a schedule, which keeps to the drive's limits, to what a design's tracking curves promise."""

from dataclasses import replace

import numpy as np

from agvopt.analysis.design.tracking_curves import steered_yields
from agvopt.analysis.documents import PromiseDocument
from agvopt.analysis.schedule.planner import Planner
from agvopt.analysis.schedule.rotation_years import in_year, years_of
from agvopt.arrays import Columns
from agvopt.errors import InputError
from agvopt.evaluation.chain import Chain
from agvopt.evaluation.constraints import MET_WITHIN
from agvopt.evaluators import by_light_alone
from agvopt.models.cores import for_each
from agvopt.models.tracking.column_generation import Targets
from agvopt.study.loading import StudyFile
from agvopt.wording import promise_in_words

_REVENUE_WITHIN, _YIELD_WITHIN = 0.01, 0.005
_ROOM = 5e-4  # the very highest yield leaves the optimiser none to round in
_MOST_YEARS_CHECKED = 3


def promised_targets(planner: Planner, promised: Columns) -> Targets:
    """The study's bounds, raised to the curves' yields. What the curves meet and no schedule can is eased."""
    bounds, optimiser = planner.targets(), planner.optimiser
    targets = replace(bounds, least_yields=np.maximum(bounds.least_yields, steered_yields(planner.chain, promised)))
    yields = np.array([promised[name][0] for name in planner.chain.spec.farm.yield_columns()])
    if (bounds.shortfalls(yields, promised["y_pv"][0]) > MET_WITHIN).any() or optimiser.solve(targets).met:
        return targets
    targets = replace(targets, least_y_pv=-np.inf, most_y_pv=np.inf)
    nearest = optimiser.solve(targets)
    if nearest.met:
        return targets
    return replace(targets, least_yields=np.minimum(targets.least_yields, optimiser.tabled(nearest.paths)[0] - _ROOM))


def promise_record(chain: Chain, promised: Columns, replayed: Columns) -> PromiseDocument:
    names, revenue = chain.spec.farm.yield_columns(), float(promised["revenue_per_kwp"][0])
    change = float(replayed["revenue_per_kwp"][0] / revenue - 1) if revenue else 0.0
    worst = min(float(replayed[name][0] - promised[name][0]) for name in names)
    return {
        "revenue_per_kwp": revenue,
        "yields": {name: float(promised[name][0]) for name in names},
        "revenue_change": change,
        "worst_yield_change": worst,
        "kept": change >= -_REVENUE_WITHIN and worst >= -_YIELD_WITHIN,
    }


def drive_warnings(study: StudyFile, chain: Chain, one: Columns) -> list[str]:
    """Solve the timetable of an evaluated design, and say where it falls short of the curves."""
    chain = by_light_alone(chain)
    design = chain.space.designs_in(one)
    years, warnings = years_of(chain.spec.farm), []

    def prepared(crops: list[int]) -> tuple[Chain, Planner, Columns]:
        file, own = in_year(study, chain, crops)
        return own, Planner(file, own, design, "timetable", 15), own.evaluate(design)

    try:
        problems = for_each(prepared, years[:_MOST_YEARS_CHECKED])
    except InputError as error:
        return [f"The tracking curves could not be checked against the drive's limits: {error}"]
    for own, planner, promised in problems:
        paths = planner.optimiser.solve(promised_targets(planner, promised)).paths
        promise = promise_record(own, promised, planner.replay(paths))
        if not promise["kept"]:
            whose = f" for {' and '.join(repr(crop.name) for crop in own.spec.farm.crops)}" if len(years) > 1 else ""
            warnings.append(
                f"The tracking curves promise more than the drive can give. A timetable{whose} in 15-minute steps, "
                f"within the limits of [schedule], differs by {promise_in_words(promise)}. See `agvopt schedule`."
            )
    if len(years) > _MOST_YEARS_CHECKED:
        warnings.append(
            f"Only {_MOST_YEARS_CHECKED} of the rotation's {len(years)} years were checked against the drive's limits. "
            "`agvopt schedule --pick DIR --crop NAME` checks another."
        )
    return warnings

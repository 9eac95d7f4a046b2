"""The simpler ways to move a tracker, which its best schedule is set beside."""

import numpy as np

from agvopt.analysis.design.document import metrics_record
from agvopt.analysis.documents import BaselineDocument
from agvopt.analysis.schedule.planner import Planner
from agvopt.arrays import Columns
from agvopt.evaluation.chain import Chain
from agvopt.evaluation.constraints import MET_WITHIN
from agvopt.evaluators.tracking import windowed
from agvopt.models.tracking.branching import tighten
from agvopt.models.tracking.column_generation import Solution, Targets


def solve(planner: Planner, targets: Targets, chain: Chain) -> tuple[Solution, BaselineDocument]:
    """The best schedule, and the best window held to the same drive, with its metrics by `chain`."""
    hours = planner.best_window_hours(targets)
    window = planner.windows.paths(hours)
    solution = tighten(planner.optimiser, targets, planner.optimiser.solve(targets, window))
    return solution, _baseline(chain, planner.replay(window, chain), hours, targets)


def pure_baselines(planner: Planner, chain: Chain) -> dict[str, BaselineDocument]:
    """Standard tracking and anti-tracking, moving freely as in `evaluate`."""
    return {
        name: _baseline(chain, windowed(chain).evaluate(planner.with_hours(hours)), hours, planner.targets())
        for name, hours in (("standard", 24.0), ("anti", 0.0))
    }


def _baseline(chain: Chain, table: Columns, st_hours: float, targets: Targets) -> BaselineDocument:
    yields = np.array([table[name][0] for name in chain.spec.farm.yield_columns()])
    return {
        "st_hours": st_hours,
        "meets_bounds": bool((targets.shortfalls(yields, table["y_pv"][0]) <= MET_WITHIN).all()),
        "metrics": metrics_record(chain, table, 0),
    }

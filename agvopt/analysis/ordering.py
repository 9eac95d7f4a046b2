"""A recommendation in the round figures in which one would order it."""

from itertools import product

import numpy as np

from agvopt.analysis.trials import for_trials
from agvopt.arrays import Columns, take
from agvopt.evaluation.chain import Chain
from agvopt.search.problem import Problem
from agvopt.study.variables import WINDOW_PREFIX

STEPS = {
    **dict.fromkeys(["pitch_m", "elevation_m", "axis_height_m", "row_width_m", "dc_ac_ratio"], 0.05),
    **dict.fromkeys(["tilt_deg", "azimuth_offset_deg", "row_bearing_deg", "max_rotation_deg"], 1.0),
    **{"st_hours": 0.5, "crop_target": 0.005, "delta_fit_pct": 0.1},
}
_FURTHER = {"pitch_m": (-1, 0, 1, 2)}  # the others are rounded down and up, and a wider pitch can make up for that
_MOST_LOSS = 0.02  # of an objective
_GAINS = "gain_over_farming_per_ha", "npv_per_ha", "equity_npv_per_ha"  # rounding must turn none into a loss


def as_ordered(problem: Problem, chain: Chain, table: Columns, row: int) -> Columns | None:
    """The evaluated design in round figures that meets every bound and loses least; None if none comes near."""
    space, trying = problem.space_of(table, row), for_trials(chain)
    kinds = {name: "st_hours" if name.startswith(WINDOW_PREFIX) else name for name in space.free}
    rounded = {name: kind for name, kind in kinds.items() if kind in STEPS and space.free[name].count is None}
    if trying is None or not rounded:
        return None
    groups = list(dict.fromkeys(rounded.values()))  # a year's tracking windows go up or down together
    moves = np.array(list(product(*(_FURTHER.get(kind, (0, 1)) for kind in groups))))
    values = np.tile([table[name][row] for name in space.free], (len(moves), 1))
    for axis, (name, domain) in enumerate(space.free.items()):
        if kind := rounded.get(name):
            steps = np.floor(values[:, axis] / STEPS[kind] + 1e-6) + moves[:, groups.index(kind)]
            values[:, axis] = (steps * STEPS[kind]).round(6).clip(domain.low, domain.high)
    tried = trying.evaluate(space.designs(np.unique(values, axis=0)))
    exact = problem.costs(take(table, np.array([row])))[0]
    is_money = [name in problem.metrics and problem.metrics[name].unit == "¤/ha" for name in problem.objectives]
    sizes = np.maximum(np.abs(exact), np.where(is_money, _money_scale(table, row), 1e-9))
    losses = (problem.costs(tried) - exact) / sizes
    keeps = (problem.violation(tried) == 0) & (losses.max(axis=1) <= _MOST_LOSS)
    for name in _GAINS:
        if name in table and table[name][row] > 0:
            keeps &= tried[name] > 0
    near = np.flatnonzero(keeps)
    return take(tried, near[[losses[near].sum(axis=1).argmin()]]) if len(near) else None


def _money_scale(table: Columns, row: int) -> float:
    """A quarter of a year's sales. A profit is a small difference of large sums, and no scale for itself."""
    return max(float(table["revenue_per_kwp"][row] * table["kwp_per_ha"][row]) / 4, 1.0)

"""The linear program that mixes a descent's probes into one move.

For each descent its unknowns are the share of each probe, the worst cost after the move, and the
miss of each constraint. Its rows hold each cost below the worst, each excess below its miss, and a
variable's two shares below 1.
"""

import numpy as np
from scipy import optimize, sparse

from agvopt.arrays import Floats

TIE_BREAK = 1e-3  # the weight of the sum of the costs, beside the worst of them
# A move aims inside a constraint by these shares of what it changes there, lest curvature carry
# it over. Each gives one mix.
_MARGINS = (0.01, 0.15)
_LEAST_MARGIN = 1e-3  # of a probe's change
_MISS_COST = 1e4


def probe_shares(
    costs: Floats, excesses: Floats, objective_mask: Floats, constraint_weights: Floats
) -> Floats:
    """[descent, margin, probe]: how much of each probe's move to take.

    `costs` is [descent, 1 + probe, objective] and `excesses` [descent, 1 + probe, constraint], with
    the descent's present design first.
    """
    cost_change = _changes(costs)
    excess_change = _changes(excesses)
    # Rows are scaled to the size of their changes, which shrinks with the radius.
    cost_size = np.maximum(_typical(cost_change).max(axis=1), 1e-12)[:, None]
    excess_size = np.maximum(_typical(excess_change), 1e-9)
    cost_rows = (cost_change / cost_size[:, :, None]).clip(-1e4, 1e4)
    excess_rows = (excess_change / excess_size[:, :, None]).clip(-1e4, 1e4)

    descents, _, probes = cost_rows.shape
    worst = np.where(objective_mask > 0, costs[:, 0], -np.inf).max(axis=1, keepdims=True)
    cost_limits = np.where(objective_mask > 0, (worst - costs[:, 0]) / cost_size, np.inf)
    excess_limits = (-excesses[:, 0] / excess_size - _LEAST_MARGIN).clip(-1e6, 1e6)
    limits = np.hstack([cost_limits, excess_limits, np.ones((descents, probes // 2))])

    importance = constraint_weights * excess_size
    importance /= importance.max(axis=1, keepdims=True, initial=1e-300)
    miss_costs = _MISS_COST * importance.clip(1e-3)
    prices = np.hstack([TIE_BREAK * cost_rows.sum(axis=1), np.ones((descents, 1)), miss_costs])
    matrices = [
        _matrices(cost_rows, excess_rows + margin * np.abs(excess_rows)) for margin in _MARGINS
    ]
    copies = (len(_MARGINS), 1)
    shares = _solve(np.vstack(matrices), np.tile(limits, copies), np.tile(prices, copies), probes)
    return shares.reshape(len(_MARGINS), descents, probes).swapaxes(0, 1)


def gentler_changes(values: Floats) -> Floats:
    """[descent, goal]: the largest change along any variable, by its gentler side.

    So a jump does not count. `values` is [descent, 1 + probe, goal].
    """
    return _gentler(np.abs(_changes(values)))


def _changes(values: Floats) -> Floats:
    """[descent, goal, probe]: each probe's values less those of the descent's present design."""
    return np.swapaxes(values[:, 1:] - values[:, :1], 1, 2)


def _gentler(sizes: Floats) -> Floats:
    return np.minimum(sizes[:, :, ::2], sizes[:, :, 1::2]).max(axis=2, initial=0.0)


def _typical(changes: Floats) -> Floats:
    """[descent, goal]: the size of its changes, in which a jump counts little."""
    sizes = np.abs(changes)
    return _gentler(sizes) + 1e-3 * sizes.max(axis=2, initial=0.0)


def _matrices(cost_rows: Floats, excess_rows: Floats) -> Floats:
    """[descent, row, unknown]: the constraint matrix of each descent's linear program."""
    descents, objectives, probes = cost_rows.shape
    constraints = excess_rows.shape[1]
    of_costs = slice(objectives)
    of_excesses = slice(objectives, objectives + constraints)
    rows = objectives + constraints + probes // 2
    matrices = np.zeros((descents, rows, probes + 1 + constraints))
    matrices[:, of_costs, :probes] = cost_rows
    matrices[:, of_costs, probes] = -1.0
    matrices[:, of_excesses, :probes] = excess_rows
    matrices[:, of_excesses, probes + 1 :] = -np.eye(constraints)
    matrices[:, objectives + constraints :, :probes] = np.eye(probes // 2).repeat(2, axis=1)
    return matrices


def _solve(matrices: Floats, limits: Floats, prices: Floats, probes: int) -> Floats:
    """Solve all programs as the blocks of one, as a call of the solver costs more than its work."""
    descents, rows, unknowns = matrices.shape
    lowest = np.zeros(prices.shape)
    lowest[:, probes] = -np.inf
    block, column, row = np.nonzero(matrices.swapaxes(1, 2))
    column_starts = np.searchsorted(block * unknowns + column, np.arange(prices.size + 1))
    indices = (block * rows + row).astype(np.int32)
    blocks = sparse.csc_array(
        (matrices[block, row, column], indices, column_starts.astype(np.int32)),
        shape=(limits.size, prices.size),
    )
    found = optimize.milp(
        prices.ravel(),
        constraints=optimize.LinearConstraint(blocks, ub=limits.ravel()),
        bounds=optimize.Bounds(lowest.ravel()),
        options={"presolve": False},
    )
    if found.x is None:
        return np.zeros((descents, probes))
    return found.x.reshape(descents, -1)[:, :probes]

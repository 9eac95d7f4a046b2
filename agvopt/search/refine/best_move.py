"""The linear program that mixes a descent's probes into one move.

For each descent its unknowns are the share of each probe, the worst cost after the move, and the
miss of each constraint. Its rows hold each cost below the worst, each excess below its miss, and a
variable's two shares below 1.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from agvopt.arrays import Floats

TIE_BREAK = 1e-3  # the weight of the sum of the costs, beside the worst of them
# A move aims inside a constraint by these shares of what it changes there, lest curvature carry
# it over. Each gives one mix.
_MARGINS = (0.005, 0.06)
_LEAST_MARGIN = 1e-3  # of a probe's change
_MISS_COST = 1e4


class Programs(NamedTuple):
    """Linear programs of one shape: least `prices` · x with `matrices` · x ≤ `limits`."""

    matrices: Floats  # [program, row, unknown]
    limits: Floats  # [program, row]
    prices: Floats  # [program, unknown]
    probes: int  # the first unknowns are their shares


def programs_of(
    costs: Floats, excesses: Floats, objective_mask: Floats, constraint_weights: Floats
) -> Programs:
    """A program for each margin and descent.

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
    return Programs(np.vstack(matrices), np.tile(limits, copies), np.tile(prices, copies), probes)


def probe_shares(groups: list[Programs]) -> list[Floats]:
    """[descent, margin, probe] for each group: how much of each probe's move to take.

    All programs are solved as the blocks of one, as a call of the solver costs more than its work.
    """
    lowest = []
    for group in groups:
        bounds = np.zeros(group.prices.shape)
        bounds[:, group.probes] = -np.inf
        lowest.append(bounds.ravel())
    limits = np.concatenate([group.limits.ravel() for group in groups])
    prices = np.concatenate([group.prices.ravel() for group in groups])
    found = optimize.milp(
        prices,
        constraints=optimize.LinearConstraint(_block_diagonal(groups), ub=limits),
        bounds=optimize.Bounds(np.concatenate(lowest)),
        options={"presolve": False},
    )
    unknowns = np.zeros(len(prices)) if found.x is None else found.x
    ends = np.cumsum([group.prices.size for group in groups])
    shares = []
    for group, part in zip(groups, np.split(unknowns, ends[:-1]), strict=True):
        by_margin = part.reshape(len(_MARGINS), -1, group.prices.shape[1])
        shares.append(by_margin[:, :, : group.probes].swapaxes(0, 1))
    return shares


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


def _block_diagonal(groups: list[Programs]) -> sparse.csc_array:
    """All matrices as the blocks of one. scipy's `block_diag` would take as long as the solver."""
    values = []
    rows = []
    column_lengths = []
    first_row = 0
    for group in groups:
        block, column, row = np.nonzero(group.matrices.swapaxes(1, 2))
        values.append(group.matrices[block, row, column])
        rows.append(first_row + block * group.limits.shape[1] + row)
        column_lengths.append(np.count_nonzero(group.matrices, axis=1).ravel())
        first_row += group.limits.size
    column_starts = np.concatenate([[0], *column_lengths]).cumsum().astype(np.int32)
    arrays = np.concatenate(values), np.concatenate(rows).astype(np.int32), column_starts
    return sparse.csc_array(arrays, shape=(first_row, len(column_starts) - 1))

"""The linear program that mixes a descent's probes into one move.

For each descent its unknowns are the share of each probe, the worst cost after the move, and the
miss of each constraint. Its rows hold each cost below the worst, each excess below its miss, and a
variable's two shares below 1.
"""

import numpy as np
from scipy import optimize, sparse

from agvopt.arrays import Floats

TIE_BREAK = 1e-3  # the weight of the sum of the costs, beside the worst of them
# A move aims this share of a constraint's change inside it, so that curvature does not carry it
# over.
_MARGIN = 0.02
_MISS_COST = 1e4


def probe_shares(
    costs: Floats, excesses: Floats, objective_mask: Floats, constraint_weights: Floats
) -> Floats:
    """[descent, probe]: how much of each probe's move to take.

    `costs` is [descent, 1 + probe, objective] and `excesses` [descent, 1 + probe, constraint], its
    own design first.
    """
    cost_change, excess_change = (
        np.swapaxes(part[:, 1:] - part[:, :1], 1, 2) for part in (costs, excesses)
    )
    # Rows are scaled to the size of their changes, which shrinks with the radius.
    cost_size = np.maximum(_typical(cost_change).max(axis=1), 1e-12)[:, None]
    excess_size = np.maximum(_typical(excess_change), 1e-9)
    cost_rows = (cost_change / cost_size[:, :, None]).clip(-1e4, 1e4)
    excess_rows = (excess_change / excess_size[:, :, None]).clip(-1e4, 1e4)

    descents, _, probes = cost_rows.shape
    worst = np.where(objective_mask > 0, costs[:, 0], -np.inf).max(axis=1, keepdims=True)
    cost_room = np.where(objective_mask > 0, (worst - costs[:, 0]) / cost_size, np.inf)
    excess_room = (-excesses[:, 0] / excess_size - _MARGIN).clip(-1e6, 1e6)
    room = np.hstack([cost_room, excess_room, np.ones((descents, probes // 2))])

    importance = constraint_weights * excess_size
    miss_costs = _MISS_COST * (
        importance / importance.max(axis=1, keepdims=True, initial=1e-300)
    ).clip(1e-3)
    prices = np.hstack([TIE_BREAK * cost_rows.sum(axis=1), np.ones((descents, 1)), miss_costs])
    return _solve(_matrices(cost_rows, excess_rows), room, prices, probes)


def _typical(changes: Floats) -> Floats:
    """[descent, row]: the largest change along any variable, by its gentler side, so that a jump
    counts little.
    """
    sizes = np.abs(changes)
    gentler = sizes.reshape(*sizes.shape[:2], sizes.shape[2] // 2, 2).min(axis=3)
    return gentler.max(axis=2, initial=0.0) + 1e-3 * sizes.max(axis=2, initial=0.0)


def _matrices(cost_rows: Floats, excess_rows: Floats) -> Floats:
    """Each descent's constraint matrix for its linear programme: [descent, row, unknown]."""
    (descents, objectives, probes) = cost_rows.shape
    constraints = excess_rows.shape[1]
    of_costs = slice(objectives)
    of_excesses = slice(objectives, objectives + constraints)
    matrices = np.zeros(
        (descents, objectives + constraints + probes // 2, probes + 1 + constraints)
    )
    matrices[:, of_costs, :probes] = cost_rows
    matrices[:, of_costs, probes] = -1.0
    matrices[:, of_excesses, :probes] = excess_rows
    matrices[:, of_excesses, probes + 1 :] = -np.eye(constraints)
    matrices[:, objectives + constraints :, :probes] = np.kron(np.eye(probes // 2), [1.0, 1.0])
    return matrices


def _solve(matrices: Floats, room: Floats, prices: Floats, probes: int) -> Floats:
    """All descents' programs as the blocks of one, since a call of the solver costs more than its
    work.
    """
    descents = len(matrices)
    lowest = np.zeros(prices.shape)
    lowest[:, probes] = -np.inf
    blocks = sparse.bsr_array((matrices, np.arange(descents), np.arange(descents + 1))).tocsc()
    blocks.eliminate_zeros()
    found = optimize.milp(
        prices.ravel(),
        constraints=optimize.LinearConstraint(blocks, ub=room.ravel()),
        bounds=optimize.Bounds(lowest.ravel()),
        options={"presolve": False},
    )
    return (
        np.zeros((descents, probes))
        if found.x is None
        else found.x.reshape(descents, -1)[:, :probes]
    )

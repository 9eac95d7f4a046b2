"""Which evaluated designs are best."""

import moocore
import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.problem import ScoredDesigns

_SAME_WITHIN = 1e-12  # objectives that differ only by the rounding of floats


def nondominated(costs: Floats) -> Bools:
    """[design]: whether no other dominates it. Those with equal costs do not."""
    if costs.shape[1] == 1 or not len(costs):
        return costs[:, 0] == costs[:, 0].min(initial=np.inf)
    return moocore.is_nondominated(costs, keep_weakly=True)


def front_of(archive: Archive, ids: Ints) -> Ints:
    """`undominated`, with one design for each set of objective values.

    Of designs that tie, it keeps the most profitable, at the least premium.
    """
    ids = undominated(archive, ids)
    costs = archive.costs[ids]
    ties_with_last = np.isclose(costs[1:], costs[:-1], rtol=_SAME_WITHIN, atol=0).all(axis=1)
    if not ties_with_last.any():
        return ids
    group = np.cumsum(np.concatenate([[True], ~ties_with_last]))
    table = archive.table
    preferences = [
        sign * table[name][ids]
        for name, sign in archive.problem.tie_breaks.items()
        if name in table
    ]
    order = np.lexsort([ids, *preferences[::-1], group])
    return ids[order[np.diff(group[order], prepend=0) > 0]]


def undominated(archive: Archive, ids: Ints) -> Ints:
    """The feasible `ids` that no other of them dominates, the best in the first objective first."""
    feasible = ids[archive.violation[ids] == 0]
    front = feasible[nondominated(archive.costs[feasible])]
    return front[np.lexsort(archive.costs[front].T[::-1])]


def best_first(
    archive: Archive | ScoredDesigns, ids: Ints, count: int, random: np.random.Generator
) -> Ints:
    """Up to `count` designs: the feasible by Pareto rank, then the others by how far they miss."""
    violation = archive.violation[ids]
    costs = archive.costs[ids]
    rank = np.zeros(len(ids))
    feasible = violation == 0
    if costs.shape[1] == 1:
        rank[feasible] = costs[feasible, 0]
    elif feasible.any():
        rank[feasible] = moocore.pareto_rank(costs[feasible])
    return ids[np.lexsort([random.random(len(ids)), rank, violation])[:count]]


def most_different(front: Floats, first: int, count: int, apart: float = 0.01) -> list[int]:
    """Up to `count` rows of a front's objectives that differ the most, in their order.

    `first` is among them. No two are nearer than `apart`, as a share of the front's range.
    """
    scaled = front / np.maximum(np.ptp(front, axis=0), 1e-300 + 1e-9 * np.abs(front).max(axis=0))
    chosen = [first]
    distance = np.linalg.norm(scaled - scaled[first], axis=1)
    while len(chosen) < count and distance.max() > apart:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(scaled - scaled[chosen[-1]], axis=1))
    return sorted(chosen)

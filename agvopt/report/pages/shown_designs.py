"""Which of a search's designs a page carries in full."""

from collections.abc import Sequence

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.chain.designs import buildable
from agvopt.search.problem import ScoredDesigns
from agvopt.search.ranking import most_different, nondominated

MOST_DESIGNS = 1400
_FRONT_SHARE = 0.4
_FEASIBLE_SHARE = 0.7  # of what the front leaves
_MOST_RANKED = 4000
# Both are distances, as shares of the front's range.
_CLEARLY_APART = 0.03
_VISIBLY_APART = 0.001
_LEAST_SPREAD = 150


def shown_ids(scored: ScoredDesigns, named: Sequence[int], tighter: Ints, most: int) -> Ints:
    """About `most` designs that can be built: the named, the front, and good and bad others.

    `tighter` are designs that would be on the front under tighter thresholds.
    """
    random = np.random.default_rng(0)
    costs = scored.costs
    table = scored.table
    built = np.flatnonzero(buildable(table))
    if len(built) <= most:
        return built
    front = scored.front
    ends = front[costs[front].argmin(axis=0)] if len(front) else front
    on_front = max(int(most * _FRONT_SHARE), most - (len(built) - len(front)))
    chosen = np.union1d(
        np.array([*named, *ends], dtype=np.int64), spread_along(front, costs, on_front)
    )

    feasible = np.setdiff1d(np.flatnonzero(scored.feasible), front, assume_unique=True)
    infeasible = built[~scored.feasible[built]]
    left = most - min(len(front), on_front)
    count = min(max(int(left * _FEASIBLE_SHARE), left - len(infeasible)), len(feasible))
    chosen = np.union1d(chosen, _runners_up(scored, feasible, tighter, count, random))

    left -= count
    by_violation = infeasible[np.argsort(scored.violation[infeasible])]
    nearest = by_violation[: max(len(infeasible) // 4, left // 2)]
    near_misses = _some(nearest, left // 2, random)
    any_misses = _some(infeasible, left // 2, random)
    return np.union1d(chosen, np.union1d(near_misses, any_misses))


def landmarks(scored: ScoredDesigns, recommended: int, on_front: int, count: int) -> list[int]:
    """The recommendation and a few clearly different designs, in the front's order.

    The recommendation replaces `on_front`, the front's design that it was rounded from.
    """
    first = int(np.argmax(scored.front == on_front))
    rows = most_different(scored.costs[scored.front], first, count, _CLEARLY_APART)
    return [recommended if design == on_front else design for design in scored.front[rows].tolist()]


def spread_along(front: Ints, costs: Floats, count: int) -> Ints:
    """Designs at even steps along a sorted front, so that its sparse parts keep them all."""
    if len(front) <= count:
        return front
    ranges = np.maximum(np.ptp(costs[front], axis=0), 1e-300)
    gaps = np.linalg.norm(np.diff(costs[front], axis=0) / ranges, axis=1)
    gaps += 1e-9
    for _ in range(8):
        gaps = np.minimum(gaps, gaps.sum() / (count - 1))
    along = np.concatenate([[0.0], np.cumsum(gaps)])
    count = min(count, max(int(along[-1] / _VISIBLY_APART), _LEAST_SPREAD))
    return front[np.unique(np.searchsorted(along, np.linspace(0, along[-1], count)))]


def _runners_up(
    scored: ScoredDesigns, ids: Ints, tighter: Ints, count: int, random: np.random.Generator
) -> Ints:
    """Some of `ids`: first those on the front of a tighter threshold or of one orientation."""
    if len(ids) <= count:
        return ids
    ranked = _some(ids, _MOST_RANKED // max(scored.costs.shape[1] - 1, 1), random)
    costs = scored.costs[ranked]
    codes = scored.table["orientation"][ranked]
    groups = [_some(tighter, count // 2, random)]
    for alike in (codes == code for code in np.unique(codes)):
        groups.append(_some(ranked[alike][nondominated(costs[alike])], max(count // 12, 2), random))
    chosen = _some(np.unique(np.concatenate(groups)), count, random)
    return np.union1d(chosen, _some(ids, count - len(chosen), random))


def _some(ids: Ints, count: int, random: np.random.Generator) -> Ints:
    return ids if len(ids) <= count else random.choice(ids, count, replace=False)

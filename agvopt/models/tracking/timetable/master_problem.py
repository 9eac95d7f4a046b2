"""The choice of one known path per pattern, under linear bounds on the year's outcome."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from agvopt.arrays import Floats, Ints
from agvopt.errors import InputError
from agvopt.models.tracking.timetable.payoffs import PayoffTable

# What missing a bound by 1 costs, where the year's revenue is 1. Energy outranks the crops, so that
# the highest yield of an impossible study is found within its energy bound.
MISS_COSTS = np.array([300.0, 30_000.0])
CROP_MISS = 0
ENERGY_MISS = 1
_STRICTNESS = 100.0
_EXCHANGES = 250
_MOST_BLENDS = 400
_SCALE = 1e4  # HiGHS's tolerances are absolute


@dataclass(frozen=True)
class LinearConstraints:
    """Rows of the form slopes @ outcome + miss[kind] ≥ least."""

    slopes: Floats
    least: Floats
    kind: Ints


class Pool:
    """Every path that has been found, with its outcome."""

    def __init__(self, outcomes: PayoffTable) -> None:
        self._outcomes = outcomes
        self._index: dict[tuple[int, bytes], int] = {}
        self.pattern = np.empty(0, dtype=np.int64)
        self.paths = np.empty((0, outcomes.moves.pinned.shape[1]), dtype=np.int64)
        self.outcome = np.empty((0, outcomes.size))
        self.travel_deg = np.empty(0)  # over all the pattern's days

    def add(self, paths: Ints, patterns: Ints | None = None) -> Ints:
        """Take in distinct paths, by default one for each pattern, and return their indices."""
        known = len(self._index)
        patterns = np.arange(len(paths)) if patterns is None else patterns
        keys = zip(patterns.tolist(), (path.tobytes() for path in paths), strict=True)
        indices = np.array([self._index.setdefault(key, len(self._index)) for key in keys])
        new = np.flatnonzero(indices >= known)
        moves = self._outcomes.moves
        if len(new):
            self.pattern = np.concatenate([self.pattern, patterns[new]])
            self.paths = np.concatenate([self.paths, paths[new]])
            self.outcome = np.concatenate(
                [self.outcome, self._outcomes.of(paths[new], patterns[new])]
            )
            self.travel_deg = np.concatenate(
                [self.travel_deg, (moves.travel_deg(paths) * moves.days[patterns])[new]]
            )
        return indices

    def regret(self, score: Floats) -> Floats:
        """How far each path's score is below the best of its pattern."""
        best = np.full(self.pattern.max() + 1, -np.inf)
        np.maximum.at(best, self.pattern, score)
        return best[self.pattern] - score

    def least_regret(self, score: Floats, count: int) -> Ints:
        """The best `count` paths of each pattern."""
        order = np.lexsort([-score, self.pattern])
        patterns = self.pattern[order]
        rank = np.arange(len(order)) - np.searchsorted(patterns, patterns)
        return order[rank < count]


@dataclass(frozen=True)
class Mix:
    """The best choice if a pattern could share its days among several paths."""

    score: float
    used: Ints  # by rising share
    outcome: Floats
    prices: Floats  # of each row
    miss: Floats


def best_mix(pool: Pool, among: Ints, score: Floats, rows: LinearConstraints) -> Mix:
    """Solve the master linear program over the paths `among` the pool's."""
    count = len(among)
    shape = (pool.pattern.max() + 1, count + len(MISS_COSTS))
    one_each = sparse.csr_array(
        (np.ones(count), (pool.pattern[among], np.arange(count))), shape=shape
    )
    bounded = np.hstack(
        [
            rows.slopes @ pool.outcome[among].T * _SCALE,
            rows.kind[:, None] == np.arange(len(MISS_COSTS)),
        ]
    )
    costs = np.concatenate([-score[among] * _SCALE, MISS_COSTS])
    found = _optimum(costs, -bounded, -rows.least * _SCALE, one_each, np.ones(shape[0]))
    shares = found.x[:count]
    miss = found.x[count:] / _SCALE
    used = np.flatnonzero(shares > 1e-9)
    prices = np.maximum(-found.ineqlin.marginals, 0.0)
    return Mix(
        -found.fun / _SCALE,
        among[used[np.argsort(shares[used])]],
        shares @ pool.outcome[among],
        prices,
        miss,
    )


def _optimum(*program: Floats | sparse.csr_array) -> optimize.OptimizeResult:
    """The solution of a linear program, by the first of two methods that finds it.

    Any bound may be missed at a cost, so there is an optimum. Only numerical trouble hides it.
    """
    for method, presolve in (("highs", True), ("highs-ipm", False)):
        found = optimize.linprog(*program, method=method, options={"presolve": presolve})
        if found.status == 0:
            return found
    raise InputError(
        "solver-failed",
        "the solver could not finish its linear program ({reason}).",
        "Try another {option.step_min} or schedule.block_days.",
        key="schedule",
        reason=found.message.rstrip("."),
    )


def best_choice(
    pool: Pool, mix: Mix, blends: Ints, regret: Floats, score: Floats, rows: LinearConstraints
) -> Ints:
    """One path per pattern: the mix rounded, then improved by exchanging one or two at a time.

    A mix splits no more patterns than there are rows, so this comes very near it. scipy's `milp`
    does no better here, takes longer, and prints to stdout.
    """
    chosen = np.empty(pool.pattern.max() + 1, dtype=np.int64)
    chosen[pool.pattern[mix.used]] = mix.used
    # The work grows with the square of the paths, and many rows make many blends.
    blends = blends[:: len(blends) // _MOST_BLENDS + 1]
    cheap = np.concatenate([np.argsort(regret)[: len(chosen) + _EXCHANGES], blends])
    by_regret = np.argsort(np.where(regret > 0, regret, np.inf))
    spare = np.union1d(cheap, by_regret[:: max(len(regret) // 40, 1)])
    adds = rows.slopes @ pool.outcome.T
    for _ in range(100):
        # The first exchange changes nothing, so that pairs include single ones.
        new = np.concatenate([chosen[:1], np.setdiff1d(spare, chosen)])
        old = chosen[pool.pattern[new]]
        gain = score[new] - score[old]
        shift = adds[:, new] - adds[:, old]
        lacking = rows.least - adds[:, chosen].sum(axis=1)
        misses = np.zeros((len(MISS_COSTS), len(new), len(new)))
        for kind, lack, moved in zip(rows.kind, lacking, shift, strict=True):
            if lack > 2 * moved.min():  # else no pair of exchanges breaks this row
                np.maximum(misses[kind], lack - moved - moved[:, None], out=misses[kind])
        # Any miss costs more than a small gain is worth.
        merit = gain + gain[:, None] - np.einsum("k,kij->ij", MISS_COSTS * _STRICTNESS, misses)
        clash = pool.pattern[new] == pool.pattern[new][:, None]
        clash[0] = clash[:, 0] = False
        merit[clash] = -np.inf
        pair = np.unravel_index(merit.argmax(), merit.shape)
        if merit[pair] <= merit[0, 0] + 1e-9:
            break
        for exchange in sorted(pair):
            chosen[pool.pattern[new[exchange]]] = new[exchange]
    return chosen

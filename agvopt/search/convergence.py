"""How the search's best designs improved as it went."""

from dataclasses import dataclass

import moocore
import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.search.problem import ScoredDesigns
from agvopt.search.ranking import nondominated

_CHECKPOINTS = 40
_MOST_OBJECTIVES = 3  # beyond this, a hypervolume takes longer than the search
_BEYOND_FRONT = 0.25  # of the front's range: where the hypervolume's box ends


@dataclass(frozen=True)
class Convergence:
    """At each checkpoint. NaN where nothing was feasible yet."""

    evaluations: Ints
    best: dict[str, Floats]  # per objective
    hypervolume_share: Floats | None  # of the final front's

    def settled_after(self) -> int:
        """The evaluations after which the search gained under 1% in hypervolume, or 0.1% in each
        objective.
        """
        if self.hypervolume_share is not None:
            settled = self.hypervolume_share >= 0.99
        else:
            settled = np.all(
                [np.abs(best - best[-1]) <= 1e-3 * abs(best[-1]) for best in self.best.values()],
                axis=0,
            )
        return int(self.evaluations[settled.argmax()])


def convergence(scored: ScoredDesigns) -> Convergence:
    """For a search that has a front."""
    costs = scored.costs
    problem = scored.problem
    ends = np.unique(np.ceil(np.linspace(0, len(costs), _CHECKPOINTS + 1)[1:]).astype(np.int64))
    least = np.fmin.accumulate(np.where(scored.feasible[:, None], costs, np.nan), axis=0)[ends - 1]
    best = dict(zip(problem.objectives, (least * problem.signs).T, strict=True))
    span = np.ptp(costs[scored.front], axis=0)
    if not 1 < len(span) <= _MOST_OBJECTIVES or not span.all():
        return Convergence(ends, best, None)

    corner = costs[scored.front].max(axis=0) + _BEYOND_FRONT * span
    inside = np.flatnonzero(scored.feasible & (costs < corner).all(axis=1))
    kept = costs[:0]
    volumes = []
    for added in np.split(inside, np.searchsorted(inside, ends[:-1])):
        kept = np.concatenate([kept, costs[added]])
        kept = kept[nondominated(kept)]
        volumes.append(moocore.hypervolume(kept, ref=corner) if len(kept) else 0.0)
    return Convergence(ends, best, np.array(volumes) / volumes[-1])

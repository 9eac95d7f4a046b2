"""How a search's best designs improved as it went, and whether they still do."""

from dataclasses import dataclass

import moocore
import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.search.archive import Archive
from agvopt.search.problem import ScoredDesigns
from agvopt.search.ranking import nondominated

_CHECKPOINTS = 40
_MOST_OBJECTIVES = 3  # beyond this, a hypervolume takes longer than the search
_BEYOND_FRONT = 0.25  # of the front's range: where the hypervolume's box ends

# A search has converged if the last half of its designs gained less than this:
_LEAST_GAIN_IN_HYPERVOLUME = 3e-4  # as a share of it
_LEAST_GAIN_IN_ONE_OBJECTIVE = 1e-5  # as a share of its value
_LEAST_GAIN_IN_VIOLATION = 0.01  # as a share of the least, while nothing is feasible
_CORNER = 1.1  # of the hypervolume's box, where the front spans 0 to 1


@dataclass(frozen=True)
class Convergence:
    """A search's progress at each checkpoint; NaN where nothing was feasible yet."""

    evaluations: Ints
    best: dict[str, Floats]  # per objective
    hypervolume_share: Floats | None  # of the final front's

    def settled_after(self) -> int:
        """The evaluations after which it gained under 1% in hypervolume, or 0.1% in each goal."""
        if self.hypervolume_share is not None:
            settled = self.hypervolume_share >= 0.99
        else:
            near = [np.abs(best - best[-1]) <= 1e-3 * abs(best[-1]) for best in self.best.values()]
            settled = np.all(near, axis=0)
        return int(self.evaluations[settled.argmax()])


def convergence(scored: ScoredDesigns) -> Convergence:
    """The progress of a search that has a front."""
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


def has_converged(archive: Archive, front: Ints) -> bool:
    """Whether the last half of an archive's designs added next to nothing to its `front`."""
    half = archive.count // 2
    violation = archive.violation
    if not len(front):
        return bool(violation.min() >= (1 - _LEAST_GAIN_IN_VIOLATION) * violation[:half].min())
    earlier = archive.costs[:half][violation[:half] == 0]
    if not len(earlier):
        return False
    costs = archive.costs[front]
    best = costs.min(axis=0)
    least_gain = _LEAST_GAIN_IN_ONE_OBJECTIVE * np.abs(best)
    if len(front) == 1:
        return bool((earlier <= best + least_gain).all(axis=1).any())
    span = np.maximum(np.ptp(costs, axis=0), 100 * least_gain + 1e-12)
    for axes in _projections(len(best)):
        volumes = []
        for points in (earlier, costs):
            archive.check_stop()
            scaled = ((points - best) / span)[:, axes]
            volumes.append(moocore.hypervolume(scaled, ref=[_CORNER] * len(axes)))
        if volumes[0] < (1 - _LEAST_GAIN_IN_HYPERVOLUME) * volumes[1]:
            return False
    return True


def _projections(objectives: int) -> list[Ints]:
    """The objectives of each hypervolume to watch: all, or else every three that are neighbours."""
    if objectives <= _MOST_OBJECTIVES:
        return [np.arange(objectives)]
    return [(first + np.arange(_MOST_OBJECTIVES)) % objectives for first in range(objectives)]

"""Branch and bound, for timetables of a few long blocks of days.

There one step's angle moves the whole year's yield, so rounding the linear program loses much.
"""

from dataclasses import replace

import numpy as np

from agvopt.models.tracking.timetable.column_generation import (
    ACCEPTED_GAP,
    ScheduleOptimiser,
    Solution,
    Targets,
)

_MOST_PATTERNS = 12
_MOST_SPLITS = 40


def tighten(optimiser: ScheduleOptimiser, targets: Targets, found: Solution) -> Solution:
    """A schedule at least as good, with a bound at least as near."""
    if not found.met or len(found.paths) > _MOST_PATTERNS:
        return found
    best = found
    leaves = [(found, optimiser.all_angles())]
    for _ in range(_MOST_SPLITS):
        leaves.sort(key=lambda leaf: leaf[0].upper_bound)
        highest, allowed = leaves[-1]
        if highest.undecided is None or best.revenue >= (1 - ACCEPTED_GAP) * highest.upper_bound:
            break
        leaves.pop()
        pattern, step, angle = highest.undecided
        below = np.arange(allowed.shape[2]) <= angle
        for side in (below, ~below):
            part = allowed.copy()
            part[pattern, step] &= side
            solution = optimiser.within(part).solve(targets)
            bound = min(solution.upper_bound, highest.upper_bound)
            leaves.append((replace(solution, upper_bound=bound), part))
            if solution.met and solution.revenue > best.revenue:
                best = solution
    bound = max(best.revenue, *(solution.upper_bound for solution, _ in leaves))
    return replace(best, upper_bound=bound)

"""What holds a recommendation back: binding constraints, and the cost of more crop yield."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from agvopt.arrays import Columns, Floats, take
from agvopt.chain.chain import Chain
from agvopt.chain.constraints import MET_WITHIN, Constraint
from agvopt.chain.designs import buildable
from agvopt.evaluators.variants import for_trials
from agvopt.models.mountings import ORIENTATIONS
from agvopt.search.problem import ScoredDesigns
from agvopt.search.ranking import nondominated
from agvopt.search.recommendation import Preference
from agvopt.search.space import Subspace
from agvopt.study.variables import Domain

ON_BOUND = 0.005  # of the limit; in the metric's unit where the limit is 0


@dataclass(frozen=True)
class BindingConstraint:
    """What one constraint does to the search."""

    constraint: Constraint
    on_bound: bool  # of the recommendation
    front_share: float  # of the front's designs, on the bound
    ruled_out: int  # designs that miss this bound and no other
    better: int  # of those, the ones that dominate the recommendation
    by_construction: bool  # the break-even premium puts ppr on 1, and so costs the design nothing

    @property
    def binds(self) -> bool:
        return (self.on_bound and not self.by_construction) or self.better > 0


def binding_constraints(scored: ScoredDesigns, recommended: int) -> list[BindingConstraint]:
    """What each constraint does to the recommendation and to the front."""
    problem = scored.problem
    costs = scored.costs
    excesses = problem.excesses(scored.table)
    missed = excesses > 0
    near = np.abs(excesses, out=excesses) <= ON_BOUND
    alone = missed & ((missed.sum(axis=1) == 1) & buildable(scored.table))[:, None]
    dominates = (costs <= costs[recommended]).all(axis=1) & (costs < costs[recommended]).any(axis=1)
    premium = problem.study.spec.domain(
        ORIENTATIONS[scored.table["orientation"][recommended]], "delta_fit_pct"
    )
    breaks_even = premium is not None and math.isnan(premium.low)
    return [
        BindingConstraint(
            constraint=bound,
            on_bound=bool(near[recommended, column]),
            front_share=float(near[scored.front, column].mean()),
            ruled_out=int(alone[:, column].sum()),
            better=int((alone[:, column] & dominates).sum()),
            by_construction=breaks_even
            and (bound.name, bound.side, bound.limit) == ("ppr", "max", 1),
        )
        for column, bound in enumerate(problem.constraints)
    ]


def best_tried_a_point_higher(scored: ScoredDesigns, recommended: int) -> int | None:
    """The recommendation among the tried designs that yield a point more, if any does."""
    y_crop = scored.table["y_crop"]
    enough = np.flatnonzero(scored.feasible & (y_crop >= y_crop[recommended] + POINT - MET_WITHIN))
    if not len(enough):
        return None
    ids = enough[nondominated(scored.costs[enough])]
    return Preference.of(scored.problem).recommend(scored.table, scored.costs, ids)


# The designs that a search tried crowd along its front, so the best of them a point of yield away
# can overstate that point's cost several times. Levers are evaluated for the purpose.
POINT = 0.01
_PREMIUM = "delta_fit_pct"
_SCAN = 33
_NARROWINGS = 3
_FINER = 9


def levers(scored: ScoredDesigns, chain: Chain, recommended: int) -> dict[str, Columns]:
    """By variable, the nearest feasible design that differs in it alone and yields a point more.

    Those that another beats in every objective are left out, and the most profitable comes first. A
    searched premium rises as far as it must. There are none where a user's code decides a goal, as
    a page never runs such code.
    """
    problem = scored.problem
    space = problem.space_of(scored.table, recommended)
    # whatever else changes, the tracker steers back to it, so it has to move too
    if "crop_target" in space.fixed:
        low = space.fixed["crop_target"]
        high = max(low, scored.table["y_crop"][recommended]) + 2 * POINT
        space = replace(space, free=space.free | {"crop_target": Domain(low, high)})
    axes = {name: axis for axis, name in enumerate(space.free) if name != _PREMIUM}
    trying = for_trials(chain) if axes else None
    if trying is None:
        return {}
    start = space.unit(scored.table, np.array([recommended]))[0]
    least = scored.table["y_crop"][recommended] + POINT - MET_WITHIN
    scans = {name: np.linspace(0, 1, _SCAN) for name in axes}
    found: dict[str, Columns] = {}
    for _ in range(1 + _NARROWINGS):
        if not scans:
            break
        table = _evaluated(trying, space, start, {axes[name]: scan for name, scan in scans.items()})
        enough = (problem.violation(table) == 0) & (table["y_crop"] >= least)
        finer_scans = {}
        first = 0
        for name, scan in scans.items():
            origin = start[axes[name]]
            distances = np.where(enough[first : first + len(scan)], np.abs(scan - origin), np.inf)
            best = int(distances.argmin())
            if np.isfinite(distances[best]):
                found[name] = take(table, np.array([first + best]))
                step = abs(scan[1] - scan[0])
                back = np.clip(origin - scan[best], -step, step)
                finer_scans[name] = np.linspace(scan[best], scan[best] + back, _FINER)
            first += len(scan)
        scans = finer_scans
    if not found:
        return {}
    unbeaten = nondominated(np.concatenate([problem.costs(design) for design in found.values()]))
    kept = [name for name, keep in zip(found, unbeaten, strict=True) if keep]
    return {
        name: found[name]
        for name in sorted(kept, key=lambda name: -found[name]["profit_per_ha"][0])
    }


def _evaluated(
    chain: Chain, space: Subspace, start: Floats, scans: Mapping[int, Floats]
) -> Columns:
    """The evaluations of the start, moved to each position of each axis's scan in turn."""
    moves = [
        np.where(np.arange(len(start)) == axis, scan[:, None], start)
        for axis, scan in scans.items()
    ]
    designs = space.designs(space.values(np.concatenate(moves)))
    table = chain.evaluate(designs)
    premium = space.free.get(_PREMIUM)
    if premium is None or premium.count is not None or "ppr" not in chain.spec.constraints:
        return table
    designs[_PREMIUM] = np.minimum(
        np.fmax(designs[_PREMIUM], table["delta_fit_breakeven_pct"]), premium.high
    )
    return chain.evaluate(designs)

"""What the page's script needs to show any of some designs: their columns, light, months and cash
flow.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agvopt.analysis.design.details import details_of, open_dli_mol_m2_day
from agvopt.arrays import Columns, Floats, Ints, joined, take
from agvopt.chain.batch import Batch
from agvopt.chain.chain import Chain
from agvopt.chain.designs import buildable
from agvopt.chain.products import CashFlow, Pricing
from agvopt.days import MONTH_START
from agvopt.evaluators.variants import recall
from agvopt.models.light.row_geometry import STRIPS
from agvopt.models.mountings import ORIENTATIONS
from agvopt.report.pages.decision import HEADLINE, all_in_words, client_columns
from agvopt.report.quantities import Quantities
from agvopt.search.problem import ScoredDesigns
from agvopt.search.ranking import most_different, nondominated

_LIGHT_STEPS = 10_000


def bytes_per_design(chain: Chain, table: Columns) -> int:
    """About what one design adds to the page."""
    spec = chain.spec
    packed = (
        8 * len(table)
        + 2 * STRIPS * (len(spec.farm.crops) + 1)
        + 4 * spec.economics.lifetime_years
        + 300
    )
    return packed * 4 // 3 + 150 + 30 * len(spec.window_names())


def design_data(chain: Chain, quantities: Quantities, table: Columns, ids: Ints) -> dict[str, Any]:
    """`ids` are rows of `table` that can be built. The script gets them sorted by orientation."""
    spec = chain.spec
    ids = ids[np.argsort(table["orientation"][ids], kind="stable")]
    shown = take(table, ids)
    curves = []
    for code in np.unique(shown["orientation"]):
        batch = recall(chain, take(shown, shown["orientation"] == code))
        curves.append(_curves(batch))
    names = client_columns(chain, shown)
    unused = [name for name in spec.design_columns() if np.isnan(shown[name]).all()]
    return {
        "ids": ids,
        "orientations": ORIENTATIONS,
        "orientation": shown["orientation"],
        "words": all_in_words(chain, shown),
        "columns": {name: shown[name] for name in names if name not in unused},
        "quantities": {name: quantities[name] for name in names},
        "headline": list(dict.fromkeys([*HEADLINE, *spec.objectives])),
        "bounds": [
            {"name": one.name, "side": one.side, "limit": one.limit, "met": one.met(shown)}
            | {"words": quantities[one.name].bound(one.side, one.limit)}
            for one in chain.constraints
        ],
        "curves": joined(curves),
        "light_steps": _LIGHT_STEPS,
        "open_dli": open_dli_mol_m2_day(chain.skies),
        "discount": batch[Pricing].horizon.discount,
        "month_starts": MONTH_START,
        "crops": [
            {
                "name": crop.name,
                "key": key,
                "season": crop.season(),
                "open_dli": float(np.mean([sky.daily_light_mol_m2() for sky in skies])),
            }
            for crop, key, skies in zip(
                spec.farm.crops, spec.farm.crop_keys(), chain.site.seasons_of(spec), strict=True
            )
        ],
    }


def _curves(batch: Batch) -> Columns:
    details = details_of(batch)
    light = np.concatenate([details.ground_profile[:, None], details.crop_profiles], axis=1)
    return {
        "light": np.round(light * _LIGHT_STEPS).astype(np.uint16),
        "energy_mwh_ha": details.monthly["energy_mwh_ha"].astype(np.float32),
        "dli_mol_m2_day": details.monthly["dli_mol_m2_day"].astype(np.float32),
        "cash_per_ha": batch[CashFlow].net.astype(np.float32),
    }


MOST_DESIGNS = 1400
# the second is of what the front leaves
_FRONT_SHARE = 0.4
_FEASIBLE_SHARE = 0.7
_MOST_RANKED = 4000
# Both are distances, as shares of the front's range.
_CLEARLY_APART = 0.03
_VISIBLY_APART = 0.001
_LEAST_SPREAD = 150


def shown_ids(scored: ScoredDesigns, named: Sequence[int], tighter: Ints, most: int) -> Ints:
    """About `most` designs that can be built: the named, the front, other good ones, and infeasible
    ones.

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
    spared = max(int(most * _FRONT_SHARE), most - (len(built) - len(front)))
    chosen = np.union1d(
        np.array([*named, *ends], dtype=np.int64), spread_along(front, costs, spared)
    )

    feasible = np.setdiff1d(np.flatnonzero(scored.feasible), front, assume_unique=True)
    infeasible = built[~scored.feasible[built]]
    room = most - min(len(front), spared)
    count = min(max(int(room * _FEASIBLE_SHARE), room - len(infeasible)), len(feasible))
    chosen = np.union1d(chosen, _runners_up(scored, feasible, tighter, count, random))

    room -= count
    nearest = infeasible[
        np.argsort(scored.violation[infeasible])[: max(len(infeasible) // 4, room // 2)]
    ]
    return np.union1d(
        chosen, np.union1d(_some(nearest, room // 2, random), _some(infeasible, room // 2, random))
    )


def landmarks(scored: ScoredDesigns, recommended: int, on_front: int, count: int) -> list[int]:
    """The recommendation and a few clearly different designs, in the front's order: each the
    farthest from the rest.

    The recommendation takes the place of `on_front`, the front's design that it was rounded from.
    """
    first = int(np.argmax(scored.front == on_front))
    ids = scored.front[
        most_different(scored.costs[scored.front], first, count, _CLEARLY_APART)
    ].tolist()
    return [recommended if one == on_front else one for one in ids]


def spread_along(front: Ints, costs: Floats, count: int) -> Ints:
    """Designs at even steps along a sorted front, so that its sparse stretches keep all of
    theirs.
    """
    if len(front) <= count:
        return front
    gaps = np.linalg.norm(
        np.diff(costs[front], axis=0) / np.maximum(np.ptp(costs[front], axis=0), 1e-300), axis=1
    )
    gaps += 1e-9
    for _ in range(8):
        gaps = np.minimum(gaps, gaps.sum() / (count - 1))
    along = np.concatenate([[0.0], np.cumsum(gaps)])
    count = min(count, max(int(along[-1] / _VISIBLY_APART), _LEAST_SPREAD))
    return front[np.unique(np.searchsorted(along, np.linspace(0, along[-1], count)))]


def _runners_up(
    scored: ScoredDesigns, ids: Ints, tighter: Ints, count: int, random: np.random.Generator
) -> Ints:
    """First those that would reach the front if a threshold were tightened or an orientation stood
    alone.
    """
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

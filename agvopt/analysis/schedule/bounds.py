"""Which of a study's constraints a tracker's movement answers for."""

import numpy as np

from agvopt.arrays import Columns
from agvopt.chain.chain import Chain
from agvopt.chain.constraints import Constraint
from agvopt.chain.products import CashFlow, Pricing

Bounds = tuple[Constraint, ...]


def light_yield_columns(chain: Chain) -> list[str]:
    """The metric of each crop's yield from light alone."""
    farm = chain.spec.farm
    if chain.spec.water:
        return [f"y_light_{key}" for key in farm.crop_keys()]
    return list(farm.yield_columns())


def yield_bounds(chain: Chain, bounds: Bounds) -> Bounds:
    """The bounds that ask for a least yield."""
    names = {
        "y_crop",
        "y_light",
        "y_crop_for_rules",
        *chain.spec.farm.yield_columns(),
        *light_yield_columns(chain),
    }
    return tuple(bound for bound in bounds if bound.name in names and bound.side == "min")


def movable_bounds(chain: Chain, bounds: Bounds, standard: Columns, anti: Columns) -> Bounds:
    """The bounds on yield, on energy, and on what standard and anti-tracking differ in."""

    def is_movable(bound: Constraint) -> bool:
        # only tracking curves have such a price
        if bound.on_variable or bound.name.startswith("light_price_"):
            return False
        if bound.name == "y_pv" or yield_bounds(chain, (bound,)):
            return True
        # A metric that neither movement gives a value, such as a payback that never comes, may have
        # one for a third.
        values = standard[bound.name][0], anti[bound.name][0]
        return not (np.isfinite(values).all() and np.isclose(*values, rtol=1e-9, atol=0.0))

    return tuple(filter(is_movable, bounds))


def money_bounds(chain: Chain) -> Bounds:
    """The constraints on the project's money, which are of all its years together."""
    names = set()
    for evaluator in chain.evaluators:
        if {Pricing, CashFlow} & {*evaluator.needs, *evaluator.gives}:
            names |= {metric.name for metric in evaluator.metrics}
    return tuple(
        bound
        for bound in chain.constraints
        if bound.name.removesuffix("_p90").removesuffix("_worst") in names
    )

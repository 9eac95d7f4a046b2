"""Joins built evaluators into a chain, with the reference plants that it compares designs with."""

from collections.abc import Sequence

from agvopt.chain import wiring
from agvopt.chain.chain import Chain
from agvopt.chain.context import Context
from agvopt.chain.evaluator import Evaluator
from agvopt.chain.products import Baseline, Energy, Light
from agvopt.evaluators.money.least_premium import LeastPremium
from agvopt.evaluators.reference import ReferencePlant, ReferencePlants


def assembled(
    context: Context, evaluators: Sequence[Evaluator], references: ReferencePlants
) -> Chain:
    """The chain of some evaluators.

    Two of them rest on others, and are made anew: `ReferencePlant` is given the `references`, and
    `LeastPremium` the evaluators that follow it.
    """
    joined = list(evaluators)
    for index, evaluator in enumerate(evaluators):
        if isinstance(evaluator, ReferencePlant):
            joined[index] = ReferencePlant(context.spec, context.site, references)
    for index, evaluator in enumerate(joined):
        if isinstance(evaluator, LeastPremium):
            in_order = wiring.in_running_order(joined)
            later = in_order[in_order.index(evaluator) + 1 :]
            joined[index] = LeastPremium(context.spec, context.site, later)
    return Chain(context, joined)


def new_references(
    context: Context, evaluators: Sequence[Evaluator], user_results: dict[str, bytes] | None = None
) -> ReferencePlants:
    """The reference plants by whichever of some evaluators it takes to give light and energy."""
    needed = [*wiring.needed_for(Light, evaluators), *wiring.needed_for(Energy, evaluators)]
    to_energy = Chain(context, [evaluator for evaluator in evaluators if evaluator in needed])
    return ReferencePlants(to_energy, user_results)


def references_of(chain: Chain) -> ReferencePlants:
    """The reference plants that a chain was given."""
    giver = chain.giver_of(Baseline)
    assert isinstance(giver, ReferencePlant) and giver.plants is not None
    return giver.plants

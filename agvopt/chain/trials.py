"""Designs that are evaluated after a search, to explain its result."""

from agvopt.chain.chain import Chain


def for_trials(chain: Chain) -> Chain | None:
    """The chain to try them on.

    There is none where a user's code decides a goal, as a page never runs such code.
    """
    goals = chain.spec.objectives.keys() | chain.spec.constraints.keys()
    own = [one for one in chain.evaluators if not one.built_in]
    if any(not one.runs_last or goals.intersection(chain.columns_filled_by(one)) for one in own):
        return None
    return chain.recalling()

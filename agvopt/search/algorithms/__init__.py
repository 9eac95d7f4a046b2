"""The search algorithms.

The schema, the search and the store take all that they know of one from `ALGORITHMS`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from agvopt import limits
from agvopt.arrays import Floats


class Optimiser(Protocol):
    """Minimises costs over a unit cube, by ask and tell. Its first question is its start points."""

    def ask(self) -> Floats:
        """The points to try next, as [design, variable] from 0 to 1."""

    def tell(self, costs: Floats, violation: Floats) -> None:
        """The answer to the last question, as [design, objective] and [design].

        A feasible design's violation is 0.
        """


@dataclass(frozen=True)
class Algorithm:
    """One value of `search.algorithm`."""

    name: str
    meaning: str
    # Takes the first population [design, variable], the number of objectives and a seed. It is None
    # for the grid, which asks for nothing that depends on an answer.
    make: Callable[[Floats, int, int], Optimiser] | None
    default_evaluations: int = 20_000  # the most for a plain study that names no budget
    most_evaluations: int = limits.EVALUATIONS
    why_most: str = ""
    replayable: bool = True  # whether a resumed search can go over its course again in little time


# Each library is imported only if it is used.
def _pymoo(start: Floats, objectives: int, seed: int, kind: str = "nsga2") -> Optimiser:
    from agvopt.search.algorithms.pymoo import PymooOptimiser

    return PymooOptimiser(kind, start, objectives, seed)


def _optuna_nsga2(start: Floats, objectives: int, seed: int) -> Optimiser:
    from agvopt.search.algorithms.optuna import nsga2

    return nsga2(start, objectives, seed)


def _optuna_tpe(start: Floats, objectives: int, seed: int) -> Optimiser:
    from agvopt.search.algorithms.optuna import tpe

    return tpe(start, objectives, seed)


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("nsga2", "pymoo's NSGA-II", _pymoo),
        Algorithm("optuna-nsga2", "Optuna's NSGA-II", _optuna_nsga2, replayable=False),
        Algorithm(
            "optuna-tpe",
            "Optuna's tree-structured Parzen estimator",
            _optuna_tpe,
            default_evaluations=6000,
            most_evaluations=limits.TPE_EVALUATIONS,
            why_most="TPE's time grows with the square of this.",
            replayable=False,
        ),
        Algorithm("nsga3", "pymoo's NSGA-III", partial(_pymoo, kind="nsga3")),
        Algorithm("sms-emoa", "pymoo's SMS-EMOA", partial(_pymoo, kind="sms-emoa")),
        Algorithm("grid", "Every step of each range, and even cuts of a plain one", None),
    )
}

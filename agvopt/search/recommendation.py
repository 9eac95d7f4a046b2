"""Which design of a front to recommend.

`recommend` has a twin in the report's assets/ranking.js.
"""

import re
from dataclasses import dataclass

import numpy as np

from agvopt.arrays import Columns, Floats, Ints
from agvopt.chain.metrics import Metric
from agvopt.search.problem import Problem
from agvopt.search.ranking import nondominated
from agvopt.study.variables import PREMIUM

# of a yield or a land equivalent ratio: the models cannot tell smaller differences apart
RESOLUTION = 0.005
_UNRESOLVED = re.compile(r"(field_)?(ler|y_(crop|light|drought)(_.+)?)")
_GAIN_OVER_FARMING = "gain_over_farming_per_ha"


@dataclass(frozen=True)
class Preference:
    """What a study asks of its recommendation. The arrays are [objective]."""

    weights: Floats
    resolutions: Floats
    gains: list[str]  # columns that should not be negative, the gravest first
    tie_breaks: list[str]  # columns of which more is better, the last first

    @classmethod
    def of(cls, problem: Problem) -> "Preference":
        weights = problem.study.spec.recommend.weights
        metrics = problem.metrics
        resolutions = [
            RESOLUTION if _UNRESOLVED.fullmatch(name) else 0.0 for name in problem.objectives
        ]
        return cls(
            weights=np.array([weights.get(name, 1.0) for name in problem.objectives]),
            resolutions=np.array(resolutions),
            gains=_gains_of(problem),
            tie_breaks=[name for name, metric in metrics.items() if metric.breaks_ties],
        )

    def recommend(self, table: Columns, costs: Floats, front: Ints) -> int:
        """The row to recommend. `front` holds rows of `table` and of `costs`."""
        for name in self.gains:
            gaining = front[table[name][front] >= 0]
            front = gaining if len(gaining) else front
        # A lead that the models cannot resolve is none, so its price must not widen the scale.
        seen = np.maximum(costs[front], costs[front].min(axis=0) + self.resolutions)
        kept = nondominated(seen) if self.resolutions.any() else slice(None)
        front = front[kept]
        seen = seen[kept]
        span = np.ptp(seen, axis=0)
        scaled = (seen - seen.min(axis=0)) / np.where(span > 0, span, 1.0) * self.weights
        order = np.array([front, *(-table[name][front] for name in self.tie_breaks)])
        nearest = np.lexsort([*order, np.square(scaled).sum(axis=1)])[0]
        # Of the designs that tie with the nearest, the best in what the models can tell apart.
        is_tie = (costs[front] <= costs[front[nearest]] + self.resolutions).all(axis=1)
        ties = np.flatnonzero(is_tie)
        resolved = np.square(scaled[ties][:, self.resolutions == 0]).sum(axis=1)
        return int(front[ties[np.lexsort([*order[:, ties], resolved])[0]]])


def _gains_of(problem: Problem) -> list[str]:
    """The columns that a recommendation should keep from turning negative.

    With any objective of money, that is the gain over farming alone, and then the net value that
    each such objective has.
    """
    currency = problem.study.spec.economics.currency
    gains = []
    for name, sense in problem.objectives.items():
        metric = problem.metrics.get(name, Metric(name, about_money=name == PREMIUM))
        is_amount = metric.unit.startswith(("¤", currency))
        if is_amount or metric.about_money:
            gains.append(_GAIN_OVER_FARMING)
        if metric.net_value or (is_amount and sense == "max"):
            gains.append(metric.net_value or name)
    return [name for name in dict.fromkeys(gains) if name in problem.metrics]

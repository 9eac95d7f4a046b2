"""pymoo's algorithms as `Optimiser`s."""

import math
from typing import Any

from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from agvopt.arrays import Floats

Config.warnings["not_compiled"] = False  # it would print to stdout


class PymooOptimiser:
    """One of pymoo's algorithms, by ask and tell.

    `kind` is "nsga2", "nsga3" or "sms-emoa". With one objective, the last two are NSGA-II.
    """

    def __init__(self, kind: str, start: Floats, objectives: int, seed: int) -> None:
        cube = Problem(n_var=start.shape[1], n_obj=objectives, n_ieq_constr=1, xl=0.0, xu=1.0)
        # The archive answers a repeated design at no cost, so pymoo need not look for repeats.
        options = {"pop_size": len(start), "sampling": start, "eliminate_duplicates": False}
        self._algorithm = _algorithm(kind if objectives > 1 else "nsga2", objectives, options)
        self._algorithm.setup(cube, termination=NoTermination(), seed=seed)

    def ask(self) -> Floats:
        self._asked = self._algorithm.ask()
        return self._asked.get("X")

    def tell(self, costs: Floats, violation: Floats) -> None:
        self._asked.set("F", costs, "G", violation[:, None], "CV", violation[:, None])
        self._algorithm.tell(infills=self._asked)


def _algorithm(kind: str, objectives: int, options: dict[str, Any]) -> Any:
    if kind == "sms-emoa":
        from pymoo.algorithms.moo.sms import SMSEMOA

        return SMSEMOA(**options)
    if kind == "nsga3" and options["pop_size"] >= objectives:
        from pymoo.algorithms.moo.nsga3 import NSGA3
        from pymoo.util.ref_dirs import get_reference_directions

        population = options["pop_size"]
        partitions = max(
            count
            for count in range(1, population)
            if math.comb(count + objectives - 1, count) <= population
        )
        directions = get_reference_directions("das-dennis", objectives, n_partitions=partitions)
        return NSGA3(directions, **options)
    from pymoo.algorithms.moo.nsga2 import NSGA2

    return NSGA2(**options)

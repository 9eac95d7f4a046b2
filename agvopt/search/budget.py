"""How many designs a search may try."""

from agvopt.search.algorithms import ALGORITHMS
from agvopt.study.schema import StudySpec

# Each variable more adds half of the algorithm's default, up to this many times it.
_PLAIN_VARIABLES = 4
_MOST_FOR_VARIABLES = 4
_FOR_OBJECTIVES = {1: 1, 2: 1, 3: 3}  # and 4 for more
_MOST_FACTOR = 12


def budget_of(spec: StudySpec) -> int:
    """`search.evaluations`, or else the most designs that a search tries before it converges."""
    if spec.search.evaluations is not None:
        return spec.search.evaluations
    algorithm = ALGORITHMS[spec.search.algorithm]
    if _MOST_FACTOR * algorithm.default_evaluations > algorithm.most_evaluations:
        return algorithm.default_evaluations
    more_variables = max(spec.design.most_varied(len(spec.farm.crops)) - _PLAIN_VARIABLES, 0)
    for_variables = min(1 + more_variables / 2, _MOST_FOR_VARIABLES)
    for_objectives = _FOR_OBJECTIVES.get(max(len(spec.objectives), 1), 4)
    factor = for_variables * for_objectives * ruggedness(spec)
    return round(algorithm.default_evaluations * min(factor, _MOST_FACTOR))


def ruggedness(spec: StudySpec) -> int:
    """How many times as many designs a search needs as a smooth study does.

    Whole rows, tables and passes turn slopes into stairs, and even light lies in many narrow
    valleys.
    """
    factor = 1
    if (spec.field or spec.farm.machine_width_m) and spec.design.varies("pitch_m"):
        factor *= 2
    if spec.field and spec.design.varies("azimuth_offset_deg", "row_bearing_deg"):
        factor *= 3
    if "light_cv" in spec.objectives:
        factor *= 8
    return factor

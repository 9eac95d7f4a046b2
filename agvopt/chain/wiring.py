"""The order in which a chain's evaluators run, and the faults that keep them from forming one."""

import heapq
from collections.abc import Hashable, Sequence
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import cast

from agvopt.chain.evaluator import Evaluator
from agvopt.chain.metrics import Metric, columns_of, gives_way
from agvopt.errors import InputError
from agvopt.study.schema import StudySpec

Kinds = Sequence[type[Evaluator]]


def predecessors(kinds: Kinds) -> list[set[int]]:
    """For each evaluator, the places of those that must run before it."""
    giver: dict[type, int] = {}
    for at, kind in enumerate(kinds):
        for product in kind.gives:
            if giver.setdefault(product, at) != at:
                raise InputError(
                    f"models {kinds[giver[product]].name!r} and {kind.name!r} both give "
                    f"{product.__name__}, which can have only one source. Leave out one "
                    "--plugin, or choose with agvopt.load(..., plugins=[...])."
                )
    for kind in kinds:
        for product in kind.needs:
            if product not in giver:
                raise InputError(
                    f"model {kind.name!r}: it needs {product.__name__}, which no model gives. "
                    "Add the plugin that does."
                )
    return [
        {giver[one] for one in kind.needs} | set(range(at * kind.runs_last))
        for at, kind in enumerate(kinds)
    ]


def running_order(kinds: Kinds) -> tuple[int, ...]:
    """As listed where products allow it, but with slow evaluators as late as they can be."""
    return _sorted(cast("Hashable", tuple(kinds)))


@lru_cache(64)  # a sensitivity arranges the same kinds in every draw
def _sorted(kinds: Kinds) -> tuple[int, ...]:
    sorter = TopologicalSorter(dict(enumerate(predecessors(kinds))))
    ready: list[tuple[bool, int]] = []
    order = []
    try:
        sorter.prepare()
    except CycleError as error:
        circle = " → ".join(kinds[at].name for at in error.args[1])
        raise InputError(
            f"models: these need each other's products in a circle: {circle}. Make a coupled "
            "model one evaluator."
        ) from None
    while sorter.is_active():
        for at in sorter.get_ready():
            heapq.heappush(ready, (kinds[at].slow, at))
        order.append(heapq.heappop(ready)[1])
        sorter.done(order[-1])
    return tuple(order)


def metrics_of(spec: StudySpec, kinds: Kinds, several_years: bool) -> dict[str, Metric]:
    """A study's metrics, in the order of its columns: the built-in ones, and then each user's
    evaluator's.
    """
    built_in = columns_of(
        spec, (one for kind in kinds if kind.built_in for one in kind.metrics), several_years
    )
    metrics = {one.name: one for one in built_in}
    taken = {"id", "orientation", "feasible", *spec.design_columns()}
    yielding = {one.name for one in built_in if gives_way(one)}
    for variable in spec.vocabulary.own_variables:
        if variable.name in metrics:
            raise InputError(
                f"variable {variable.name!r}: this study already has a column of this name. "
                "Choose another."
            )
    for kind in (kind for kind in kinds if not kind.built_in):
        for metric in columns_of(spec, kind.metrics, several_years):
            if metric.name in yielding:
                yielding.remove(metrics.pop(metric.name).name)
            if metric.name in metrics or metric.name in taken:
                raise InputError(
                    f"metric {metric.name!r}: this study already has a column of this name. "
                    "Choose another."
                )
            metrics[metric.name] = metric
    return metrics

"""Stored designs by today's models: whether their figures hold, and whose models changed."""

from dataclasses import dataclass

import numpy as np

from agvopt.arrays import Columns, take
from agvopt.chain.chain import Chain
from agvopt.chain.designs import USER_RESULTS
from agvopt.chain.evaluator import Evaluator
from agvopt.chain.products import Energy
from agvopt.chain.replayed import ReplayedModel
from agvopt.chain.table import blank_table
from agvopt.chain.user_results import failures
from agvopt.evaluators.assembly import references_of
from agvopt.evaluators.variants import replaying, slow_evaluators
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import read_inputs, read_reference_results
from agvopt.search.problem import Problem

_SAME_WITHIN = 1e-6


@dataclass(frozen=True)
class Reevaluation:
    """Some stored designs, evaluated again. No slow model runs for it."""

    table: Columns
    differing: set[str]  # the columns that are not as stored
    changed_plugins: list[str]  # in words; none if agvopt's own models explain a difference

    @classmethod
    def of(cls, store: Store, problem: Problem, chain: Chain, stored: Columns) -> "Reevaluation":
        table = evaluated_again(problem, replaying(chain, only_slow=True), stored)
        differing = _differing(table, stored)
        if not differing or not chain.plugins:
            return cls(table, differing, [])
        if _differing(evaluated_again(problem, read_inputs(store).chain(), stored), stored):
            return cls(table, differing, [])
        # The built-in models agree where they are given what the user's gave then.
        changes = [
            f"{'metric' if model.runs_last else 'model'} {model.name!r} gives other values"
            for model in _suspects(chain, differing)
        ]
        return cls(table, differing, changes)


def _suspects(chain: Chain, differing: set[str]) -> list[Evaluator]:
    """The user's quick models and metrics that may have moved these columns."""
    quick = [model for model in chain.evaluators if not model.built_in and not model.slow]
    columns_of = chain.context.columns_of_model
    if differing <= {name for model in quick for name in columns_of[model.name]}:
        return [model for model in quick if differing.intersection(columns_of[model.name])]
    return [model for model in quick if not model.runs_last] or quick


def take_slow_references(store: Store, chain: Chain) -> None:
    """Where a slow model gave the reference plant's energy, the chain takes that from the store."""
    if chain.giver_of(Energy) in slow_evaluators(chain) or chain.up_to(Energy).slow:
        references_of(chain).user_results.update(read_reference_results(store))


def evaluated_again(problem: Problem, chain: Chain, table: Columns) -> Columns:
    """A stored table by today's models.

    Replayed models read their results from it, so a design that failed stays so.
    """
    designs = table | problem.designs_of(table)
    is_replayed = any(issubclass(kind, ReplayedModel) for kind in chain.plugins)
    failed = list(failures(table)) if is_replayed else []
    if not failed:
        return chain.evaluate(designs)
    renewed = blank_table(chain.context, designs)
    others = np.delete(np.arange(len(table["orientation"])), failed)
    renewed[USER_RESULTS] = table[USER_RESULTS].copy()
    for name, values in chain.evaluate(take(designs, others)).items():
        renewed[name][others] = values
    return renewed


def _differing(now: Columns, before: Columns) -> set[str]:
    names = now.keys() & before.keys() - {"feasible", USER_RESULTS}
    return {
        name
        for name in names
        if not np.allclose(now[name], before[name], _SAME_WITHIN, _SAME_WITHIN, equal_nan=True)
    }

"""A study as the one problem that every optimiser solves: costs to minimise, and shortfalls to
bring to zero.
"""

import numpy as np

from agvopt.arrays import Columns, Floats, Ints
from agvopt.chain.constraints import MET_WITHIN, constraints_of
from agvopt.chain.designs import buildable, empty_designs
from agvopt.chain.evaluator import Plugins
from agvopt.chain.replayed import PluginRecord
from agvopt.evaluators import metrics_of
from agvopt.evaluators.money.least_premium import takes_least_premium
from agvopt.search.budget import ruggedness
from agvopt.search.space import Subspace, subspaces_of
from agvopt.study.loading import StudyFile
from agvopt.study.variables import PREMIUM

# Optimisers cannot rank NaN or infinity, so these stand in: far worse than any real value, and
# still safe to add up.
NO_COST = 1e30
NO_VALUE_SHORTFALL = 1e3


class Problem:
    """`plugins` are the user's evaluators, whose metrics the goals may name."""

    def __init__(self, study: StudyFile, plugins: Plugins = ()) -> None:
        self.study = study
        self.objectives = study.spec.objectives
        if not self.objectives:
            raise study.fault(
                "objectives",
                'missing. Add some, like ler = "max", or include "objectives/ler-profit".',
            )
        self.metrics = metrics_of(study.spec, plugins)
        self.slow = any(PluginRecord.of(kind).slow for kind in plugins)
        self.subspaces = subspaces_of(study, takes_least_premium(study.spec, self.metrics, plugins))
        self.constraints = constraints_of(study.spec)
        self.signs = np.array(
            [1.0 if sense == "min" else -1.0 for sense in self.objectives.values()]
        )
        # For each objective and constraint that wants more of the worst of several metrics: those
        # metrics.
        self._objective_parts = [
            self._worst_of(name) * (sense == "max") for name, sense in self.objectives.items()
        ]
        self._constraint_parts = [
            self._worst_of(one.name) * (one.side == "min") for one in self.constraints
        ]
        self.parts_per_objective = [len(parts) or 1 for parts in self._objective_parts]
        self.parts_per_constraint = [len(parts) or 1 for parts in self._constraint_parts]
        parts = [
            name for names in (*self._objective_parts, *self._constraint_parts) for name in names
        ]
        self.goal_columns = list(
            dict.fromkeys(
                ["orientation", *self.objectives, *(one.name for one in self.constraints), *parts]
            )
        )

    @property
    def is_rugged(self) -> bool:
        return ruggedness(self.study.spec) > 1

    @property
    def tie_breaks(self) -> dict[str, float]:
        """The columns that choose among designs that tie, the weightiest first; -1 where more is
        better, else 1.
        """
        return {name: -1.0 for name, metric in self.metrics.items() if metric.breaks_ties} | {
            PREMIUM: 1.0
        }

    def _worst_of(self, name: str) -> tuple[str, ...]:
        return self.metrics[name].worst_of if name in self.metrics else ()

    def space_of(self, table: Columns, row: int) -> Subspace:
        return next(space for space in self.subspaces if space.code == table["orientation"][row])

    def designs_of(self, table: Columns) -> Columns:
        """The designs that gave an evaluated table, as the search asked for them."""
        designs = empty_designs(self.study, table["orientation"])
        for space in self.subspaces:
            rows = table["orientation"] == space.code
            for name, value in (
                space.fixed | {name: table[name][rows] for name in space.free}
            ).items():
                designs[name][rows] = value
        return designs

    def costs(self, table: Columns) -> Floats:
        """[design, objective], with maximised objectives negated."""
        costs = np.column_stack([table[name] for name in self.objectives]) * self.signs
        return np.where(np.isfinite(costs), costs, NO_COST)

    def excesses(self, table: Columns) -> Floats:
        """[design, bound]: how far outside each bound a design is, relative to its size; not above
        0 where met.
        """
        excesses = np.empty((len(table["orientation"]), len(self.constraints)))
        for at, bound in enumerate(self.constraints):
            excesses[:, at] = -(bound.margin(table) + MET_WITHIN) / (abs(bound.limit) or 1.0)
        return excesses.clip(-NO_VALUE_SHORTFALL, NO_VALUE_SHORTFALL, out=excesses)

    def smooth(self, table: Columns) -> tuple[Floats, Floats]:
        """Costs and excesses, with each that is the worst of several metrics split into one for
        each of those.

        Where two of them tie for the worst, helping either alone shows no gain, and a local search
        would stall.
        """
        sizes = [abs(constraint.limit) or 1.0 for constraint in self.constraints]
        costs = _split(
            self.costs(table), table, self._objective_parts, [1.0] * len(self.objectives)
        )
        return costs, _split(self.excesses(table), table, self._constraint_parts, sizes)

    def violation(self, table: Columns) -> Floats:
        """0 for a design that can be built, meets every bound and has a value for every
        objective.
        """
        unbuildable = ~buildable(table)
        lacking = (self.costs(table) == NO_COST).any(axis=1) | unbuildable
        excesses = self.excesses(table)
        return excesses.clip(0.0, out=excesses).sum(axis=1) + NO_VALUE_SHORTFALL * (
            lacking + 1.0 * unbuildable
        )


def _split(
    whole: Floats, table: Columns, parts: list[tuple[str, ...]], sizes: list[float]
) -> Floats:
    """[design, part]: each part's own value is the whole's, less that part's lead over the
    worst.
    """
    split = whole.repeat([len(names) or 1 for names in parts], axis=1)
    first = 0
    for names, size in zip(parts, sizes, strict=True):
        if len(names) > 1:
            values = np.column_stack([table[name] for name in names])
            split[:, first : first + len(names)] -= (
                np.nan_to_num(values - values.min(axis=1, keepdims=True)) / size
            )
        first += len(names) or 1
    return split


class ScoredDesigns:
    """A search's evaluations as the optimiser saw them. `front` holds rows of `table`."""

    def __init__(self, problem: Problem, table: Columns, front: Ints) -> None:
        self.problem = problem
        self.table = table
        self.front = front
        self.costs = self.problem.costs(table)
        self.violation = self.problem.violation(table)
        self.feasible = self.violation == 0


def constraint_names(problem: Problem) -> list[str]:
    """Each bound, and last that the rows can be built and that every objective has a value."""
    return [*map(str, problem.constraints), "valid"]


def constraint_values(problem: Problem, table: Columns) -> Floats:
    """[design, constraint] as outside optimisers take them: finite, and at most 0 where met."""
    invalid = ~buildable(table) | (problem.costs(table) == NO_COST).any(axis=1)
    return np.column_stack([problem.excesses(table), NO_VALUE_SHORTFALL * invalid])

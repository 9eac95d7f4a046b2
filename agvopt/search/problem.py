"""A study as the problem that optimisers solve: costs to minimise, and shortfalls to remove."""

import numpy as np

from agvopt.arrays import Columns, Floats, Ints
from agvopt.chain.constraints import MET_WITHIN, constraints_of
from agvopt.chain.designs import buildable, empty_designs
from agvopt.chain.evaluator import Plugins
from agvopt.chain.replayed import PluginRecord
from agvopt.evaluators import metrics_of
from agvopt.evaluators.money.least_premium import takes_least_premium
from agvopt.notices import Notice
from agvopt.search.budget import ruggedness
from agvopt.search.space import Subspace, subspaces_of
from agvopt.study.loading import StudyFile
from agvopt.study.variables import PREMIUM

# Optimisers cannot rank NaN or infinity, so they get these: far worse than any real value, and
# still safe to add up.
NO_COST = 1e30
NO_VALUE_SHORTFALL = 1e3


class Problem:
    """The goals and the design space of a study.

    `plugins` are the user's evaluators, whose metrics the goals may name.
    """

    def __init__(self, study: StudyFile, plugins: Plugins = ()) -> None:
        self.study = study
        self.objectives = study.spec.objectives
        if not self.objectives:
            fix = 'Add some, like ler = "max", or include "objectives/ler-profit".'
            raise study.error(Notice("missing-key", "missing.", fix, key="objectives"))
        self.metrics = metrics_of(study.spec, plugins)
        self.slow = any(PluginRecord.of(kind).slow for kind in plugins)
        self.subspaces = subspaces_of(study, takes_least_premium(study.spec, self.metrics, plugins))
        self.constraints = constraints_of(study.spec)
        self.signs = np.array(
            [1.0 if sense == "min" else -1.0 for sense in self.objectives.values()]
        )
        # For each goal that wants more of the worst of several metrics: those metrics.
        self._objective_parts = [
            self._worst_of(name) if sense == "max" else ()
            for name, sense in self.objectives.items()
        ]
        self._constraint_parts = [
            self._worst_of(bound.name) if bound.side == "min" else () for bound in self.constraints
        ]
        self.parts_per_objective = [len(parts) or 1 for parts in self._objective_parts]
        self.parts_per_constraint = [len(parts) or 1 for parts in self._constraint_parts]
        names = ["orientation", *self.objectives, *(bound.name for bound in self.constraints)]
        for parts in (*self._objective_parts, *self._constraint_parts):
            names += parts
        self.goal_columns = list(dict.fromkeys(names))

    @property
    def is_rugged(self) -> bool:
        return ruggedness(self.study.spec) > 1

    @property
    def tie_breaks(self) -> dict[str, float]:
        """The columns that choose among designs that tie, the weightiest first.

        Each has -1 where more is better, and else 1.
        """
        signs = {name: -1.0 for name, metric in self.metrics.items() if metric.breaks_ties}
        return signs | {PREMIUM: 1.0}

    def _worst_of(self, name: str) -> tuple[str, ...]:
        return self.metrics[name].worst_of if name in self.metrics else ()

    def space_of(self, table: Columns, row: int) -> Subspace:
        return next(space for space in self.subspaces if space.code == table["orientation"][row])

    def designs_of(self, table: Columns) -> Columns:
        """The designs that gave an evaluated table, as the search asked for them."""
        designs = empty_designs(self.study, table["orientation"])
        for space in self.subspaces:
            rows = table["orientation"] == space.code
            free = {name: table[name][rows] for name in space.free}
            for name, value in (space.fixed | free).items():
                designs[name][rows] = value
        return designs

    def costs(self, table: Columns) -> Floats:
        """[design, objective], with maximised objectives negated."""
        costs = np.column_stack([table[name] for name in self.objectives]) * self.signs
        return np.where(np.isfinite(costs), costs, NO_COST)

    def excesses(self, table: Columns) -> Floats:
        """[design, bound]: how far outside it a design is, over its size; at most 0 if met."""
        excesses = np.empty((len(table["orientation"]), len(self.constraints)))
        for column, bound in enumerate(self.constraints):
            excesses[:, column] = -(bound.margin(table) + MET_WITHIN) / (abs(bound.limit) or 1.0)
        return excesses.clip(-NO_VALUE_SHORTFALL, NO_VALUE_SHORTFALL, out=excesses)

    def smooth(self, table: Columns) -> tuple[Floats, Floats]:
        """Costs and excesses, with a column for each part of a goal that is the worst of several.

        Where two of them tie for the worst, helping either alone shows no gain, and a local search
        would stall.
        """
        sizes = [abs(constraint.limit) or 1.0 for constraint in self.constraints]
        costs = _split(
            self.costs(table), table, self._objective_parts, [1.0] * len(self.objectives)
        )
        return costs, _split(self.excesses(table), table, self._constraint_parts, sizes)

    def violation(self, table: Columns) -> Floats:
        """[design]: 0 if it can be built, meets every bound and has a value for each objective."""
        unbuildable = ~buildable(table)
        lacking = (self.costs(table) == NO_COST).any(axis=1) | unbuildable
        missed = self.excesses(table).clip(0.0).sum(axis=1)
        return missed + NO_VALUE_SHORTFALL * (lacking + 1.0 * unbuildable)


def _split(
    whole: Floats, table: Columns, parts: list[tuple[str, ...]], sizes: list[float]
) -> Floats:
    """[design, part]: the value of the whole, less each part's lead over the worst."""
    split = whole.repeat([len(names) or 1 for names in parts], axis=1)
    first = 0
    for names, size in zip(parts, sizes, strict=True):
        if len(names) > 1:
            values = np.column_stack([table[name] for name in names])
            leads = np.nan_to_num(values - values.min(axis=1, keepdims=True))
            split[:, first : first + len(names)] -= leads / size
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

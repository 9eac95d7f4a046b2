"""A study as a pymoo problem, for the user's own algorithm."""

from typing import Any

import numpy as np
import pandas as pd
import pymoo.core.problem
from numpy.typing import ArrayLike

from agvopt.arrays import Columns, Floats
from agvopt.chain.chain import Chain
from agvopt.chain.designs import empty_designs, frame, labelled
from agvopt.errors import InputError
from agvopt.search.problem import Problem, constraint_names, constraint_values


class PymooProblem(pymoo.core.problem.Problem):
    """Real-coded and vectorised, so that stock operators work.

    Each of `variables` runs from 0 to 1 over its range, and steps, choices and orientations share
    that span equally. `F` has a column for each of `objectives`, negated where it is maximised. `G`
    has one for each of `constraints`, at most 0 where it is met. Neither holds NaN. `designs` turns
    solutions back into labelled designs.
    """

    def __init__(self, problem: Problem, chain: Chain) -> None:
        self._problem = problem
        self._chain = chain
        spaces = self._problem.subspaces
        free = dict.fromkeys(name for space in spaces for name in space.free)
        self.variables: list[str] = [*(["orientation"] if len(spaces) > 1 else []), *free]
        self.objectives: dict[str, str] = dict(self._problem.objectives)
        self.constraints: list[str] = constraint_names(self._problem)
        if not self.variables:
            raise problem.study.fault(
                "design",
                "nothing is left to vary. Give a variable a range, like {min = 4, max = 9}.",
            )
        super().__init__(
            n_var=len(self.variables),
            n_obj=len(self.objectives),
            n_ieq_constr=len(self.constraints),
            xl=0.0,
            xu=1.0,
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "PymooProblem":
        """pymoo's history copies its problem each generation.

        This one never changes, and is slow to build.
        """
        return self

    def designs(self, x: ArrayLike | None) -> pd.DataFrame:
        """A row of design variables, metrics and `feasible` for each solution, such as those of a
        result's `X`.

        pymoo's `X` is None where it found nothing feasible; that gives no rows.
        """
        points = (
            np.empty((0, self.n_var)) if x is None else np.atleast_2d(np.asarray(x, dtype=float))
        )
        return frame(labelled(self._table(points)))

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        table = self._table(np.asarray(x, dtype=float))
        out["F"] = self._problem.costs(table)
        out["G"] = constraint_values(self._problem, table)

    def _table(self, points: Floats) -> Columns:
        if points.shape[1:] != (self.n_var,) or not np.isfinite(points).all():
            raise InputError(
                f"x: give a number from 0 to 1 for each of {', '.join(self.variables)}."
            )
        spaces = self._problem.subspaces
        points = points.clip(0, 1)
        which = np.minimum((points[:, 0] * len(spaces)).astype(np.int64), len(spaces) - 1)
        designs = empty_designs(self._problem.study, np.zeros(len(points), dtype=np.int64))
        for at, space in enumerate(spaces):
            unit = points[which == at][:, [self.variables.index(name) for name in space.free]]
            for name, values in space.designs(space.values(unit)).items():
                designs[name][which == at] = values
        return self._chain.evaluate(designs)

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
from agvopt.notices import Notice
from agvopt.search.problem import Problem, constraint_names, constraint_values


class PymooProblem(pymoo.core.problem.Problem):
    """A study as a real-coded, vectorised pymoo problem, on which stock operators work.

    Neither `F` nor `G` holds NaN.

    Attributes
    ----------
    variables : list of str
        The columns of `X`. Each runs from 0 to 1 over its range, and steps, choices and
        orientations share that span equally.
    objectives : dict
        The columns of `F`, each with "min" or "max". One that is maximised is negated.
    constraints : list of str
        The columns of `G`, each at most 0 where it is met.
    """

    def __init__(self, problem: Problem, chain: Chain) -> None:
        self._problem = problem
        self._chain = chain
        spaces = self._problem.subspaces
        free = dict.fromkeys(name for space in spaces for name in space.free)
        self.variables: list[str] = list(free)
        if len(spaces) > 1:
            self.variables.insert(0, "orientation")
        self.objectives: dict[str, str] = dict(self._problem.objectives)
        self.constraints: list[str] = constraint_names(self._problem)
        if not self.variables:
            raise problem.study.error(
                Notice(
                    "nothing-to-vary",
                    "nothing is left to vary.",
                    "Give a variable a range, like {min = 4, max = 9}.",
                    key="design",
                )
            )
        super().__init__(
            n_var=len(self.variables),
            n_obj=len(self.objectives),
            n_ieq_constr=len(self.constraints),
            xl=0.0,
            xu=1.0,
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "PymooProblem":
        """The problem itself, which never changes. pymoo's history copies it each generation."""
        return self

    def designs(self, x: ArrayLike | None) -> pd.DataFrame:
        """The designs that some solutions stand for.

        Parameters
        ----------
        x : array of shape (solutions, variables), or None
            Such as a result's `X`, which is None where pymoo found nothing feasible.

        Returns
        -------
        DataFrame
            The design variables, metrics and `feasible` of each solution; no rows for None.
        """
        points = np.empty((0, self.n_var))
        if x is not None:
            points = np.atleast_2d(np.asarray(x, dtype=float))
        return frame(labelled(self._table(points)))

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        table = self._table(np.asarray(x, dtype=float))
        out["F"] = self._problem.costs(table)
        out["G"] = constraint_values(self._problem, table)

    def _table(self, points: Floats) -> Columns:
        if points.shape[1:] != (self.n_var,) or not np.isfinite(points).all():
            raise InputError(
                "out-of-range",
                "give a number from 0 to 1 for each of {variables}.",
                key="x",
                variables=", ".join(self.variables),
            )
        spaces = self._problem.subspaces
        points = points.clip(0, 1)
        which = np.minimum((points[:, 0] * len(spaces)).astype(np.int64), len(spaces) - 1)
        designs = empty_designs(self._problem.study, np.zeros(len(points), dtype=np.int64))
        for index, space in enumerate(spaces):
            rows = which == index
            unit = points[rows][:, [self.variables.index(name) for name in space.free]]
            for name, values in space.designs(space.values(unit)).items():
                designs[name][rows] = values
        return self._chain.evaluate(designs)

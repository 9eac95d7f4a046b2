"""Optuna's NSGA-II and TPE as `Optimiser`s."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler, NSGAIISampler, TPESampler, nsgaii

from agvopt.arrays import Floats

# TPE learns from each answer, so it asks few designs at a time.
_TPE_BATCH = 4


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


class OptunaOptimiser:
    """An Optuna sampler that is asked for its start points, and then for `batch` at a time."""

    def __init__(self, sampler: BaseSampler, start: Floats, objectives: int, batch: int) -> None:
        self._axes = {
            f"x{axis}": optuna.distributions.FloatDistribution(0, 1)
            for axis in range(start.shape[1])
        }
        self._batch = batch
        self._next_batch = len(start)
        with quiet_optuna():
            self._study = optuna.create_study(directions=["minimize"] * objectives, sampler=sampler)
            for point in start.clip(0, 1).tolist():
                self._study.enqueue_trial(dict(zip(self._axes, point, strict=True)))

    def ask(self) -> Floats:
        with quiet_optuna():
            self._asked = [self._study.ask(dict(self._axes)) for _ in range(self._next_batch)]
        self._next_batch = self._batch
        return np.array([list(trial.params.values()) for trial in self._asked])

    def tell(self, costs: Floats, violation: Floats) -> None:
        with quiet_optuna():
            for trial, cost, missed in zip(
                self._asked, costs.tolist(), violation.tolist(), strict=True
            ):
                trial.set_constraint("violation", missed)
                self._study.tell(trial, cost)


def tpe(start: Floats, objectives: int, seed: int) -> OptunaOptimiser:
    with quiet_optuna():
        return OptunaOptimiser(
            TPESampler(seed=seed, multivariate=True), start, objectives, _TPE_BATCH
        )


def nsga2(start: Floats, objectives: int, seed: int) -> OptunaOptimiser:
    with quiet_optuna():
        # Optuna's default operators only swap and redraw values, which suits no real variable.
        operators: dict[str, Any] = {
            "crossover": nsgaii.SBXCrossover(eta=15),
            "mutation": nsgaii.PolynomialMutation(eta=20),
        }
        sampler = NSGAIISampler(population_size=len(start), seed=seed, **operators)
        return OptunaOptimiser(sampler, start, objectives, len(start))

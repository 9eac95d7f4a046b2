"""What the slow models would say of an unseen design, by Gaussian processes over the variables."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from agvopt.arrays import Columns, Floats
from agvopt.chain.user_results import failures
from agvopt.evaluators.guide import Factors, Guide, Unknown
from agvopt.search.problem import Problem

# Priors, since a dozen designs cannot fix a length for each variable: a ratio varies by about a
# tenth, and gently.
_RATIO_SIZE = 0.1
_LENGTH = 1.5  # in ranges of a variable
_NOISE = 1e-7  # as a share of the variance
_LOG_SD_OF_VARIANCE = 3.0
_LOG_SD_OF_LENGTH = 1.2
_LOG_SD_OF_NOISE = 5.0
_LEAST_RATIO = 1e-3


class Correction:
    """The factors that turn the built-in models' results into the slow ones'.

    It is fitted to a table of the designs that the slow models have seen, which may be empty.
    """

    def __init__(self, problem: Problem, guide: Guide, table: Columns) -> None:
        self._spans: dict[str, tuple[float, float]] = {}  # each variable's, over all orientations
        for space in problem.subspaces:
            for name, domain in space.free.items():
                low, high = self._spans.get(name, (domain.low, domain.high))
                self._spans[name] = min(low, domain.low), max(high, domain.high)
        self._codes = [space.code for space in problem.subspaces]
        self._seen = self.features(table)
        factors = guide.factors_of(table)
        self._worked = ~np.isin(np.arange(len(self._seen)), list(failures(table)))
        self._fits = {
            unknown.name: _Fit(unknown, self._seen, factors[unknown.name])
            for unknown in guide.unknowns
        }

    def features(self, designs: Columns) -> Floats:
        """[design, feature], from 0 to 1: the searched variables, and a flag per orientation."""
        scaled = [(designs[name] - low) / (high - low) for name, (low, high) in self._spans.items()]
        flags = [designs["orientation"] == code for code in self._codes]
        return np.nan_to_num(np.column_stack([*scaled, *flags]), nan=0.5)

    def expected(self, designs: Columns) -> Factors:
        """[design, width]: the mean of each unknown."""
        features = self.features(designs)
        return {name: fit.at(features) for name, fit in self._fits.items()}

    def drawn(self, designs: Columns, deviates: Floats) -> Factors:
        """[draw × design, width]: each unknown, some standard deviations from its mean.

        `deviates` is [draw, unknown].
        """
        features = self.features(designs)
        return {
            name: fit.at(features, draws)
            for (name, fit), draws in zip(self._fits.items(), deviates.T, strict=True)
        }

    def chance_of_working(self, designs: Columns) -> Floats:
        """[design]: the chance that no model fails on it, by how the nearest designs fared."""
        if self._worked.all():
            return np.ones(len(designs["orientation"]))
        weights = np.maximum(cdist(self.features(designs), self._seen), 1e-6) ** -4
        return weights @ self._worked / weights.sum(axis=1)


class _Fit:
    """The Gaussian process of one unknown. Its columns, which are weather years, share a kernel."""

    def __init__(self, unknown: Unknown, features: Floats, values: Floats) -> None:
        known = np.isfinite(values).all(axis=1)
        features = features[known]
        values = values[known]
        self._least = _LEAST_RATIO if unknown.is_ratio else -np.inf
        self._mean = np.full(unknown.width, float(unknown.is_ratio))
        self._size = 0.0
        if len(values):
            self._mean = values.mean(axis=0)
            self._size = float(values.std())
        if unknown.is_ratio:
            self._size = _RATIO_SIZE
        self._process = None
        if len(values) > 1 and np.ptp(values, axis=0).max() < 1e-12:
            self._size = 0.0
        elif len(values) and self._size:
            self._process = _fitted(features, (values - self._mean) / self._size)

    def at(self, features: Floats, deviates: Floats | None = None) -> Floats:
        shape = len(features), len(self._mean)
        mean = np.zeros(shape)
        sd = np.ones(shape)
        if self._process and deviates is None:
            mean = self._process.predict(features).reshape(shape)
        elif self._process:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Predicted variances smaller than 0")
                mean, sd = self._process.predict(features, return_std=True)
            mean = mean.reshape(shape)
            sd = sd.reshape(shape)
        if deviates is not None:
            mean = (mean + deviates[:, None, None] * sd).reshape(-1, shape[1])
        return np.maximum(self._mean + self._size * mean, self._least)


def _fitted(features: Floats, values: Floats) -> GaussianProcessRegressor:
    lengths = features.shape[1]
    matern = Matern(np.full(lengths, _LENGTH), (0.03, 1e3), nu=2.5)
    kernel = ConstantKernel(1.0, (1e-6, 1e4)) * matern + WhiteKernel(_NOISE, (1e-10, 1.0))
    log_sds = np.array([_LOG_SD_OF_VARIANCE, *[_LOG_SD_OF_LENGTH] * lengths, _LOG_SD_OF_NOISE])

    def most_probable(
        misfit: Callable[[Floats], tuple[float, Floats]], start: Floats, bounds: Floats
    ) -> Any:
        def with_priors(logs: Floats) -> tuple[float, Floats]:
            value, slopes = misfit(logs)
            off = (logs - start) / log_sds
            # The years repeat much the same evidence, so they count as one.
            return value / values.shape[1] + off @ off / 2, slopes / values.shape[1] + off / log_sds

        noisy = np.append(start[:-1], np.log(1e-2))  # a rough model is another basin
        tries = [
            optimize.minimize(with_priors, guess, jac=True, method="L-BFGS-B", bounds=bounds)
            for guess in (start, noisy)
        ]
        best = min(tries, key=lambda found: found.fun)
        return best.x, best.fun

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return GaussianProcessRegressor(kernel, optimizer=most_probable).fit(features, values)

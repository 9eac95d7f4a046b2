"""What many draws say of a design: a band and Sobol indices per metric, and how likely each
constraint holds.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from agvopt.arrays import Bools, Columns, Floats
from agvopt.chain.constraints import Constraint
from agvopt.chain.designs import buildable

_ROUNDING = 1e-9
_NOISY_INDEX = 0.1
NEVER_WHERE_EMPTY = ("payback_years",)


def metric_spread(name: str, results: Floats, keys: Sequence[str]) -> dict[str, Any]:
    """`results` is [sample, block].

    Indices need a finite value in every draw, and are 0 for a constant.
    """
    if name in NEVER_WHERE_EMPTY:
        results = np.where(np.isnan(results), np.inf, results)
    independent = results[:, :2].ravel()
    values = independent[~np.isnan(independent)]
    finite = np.isfinite(results).all()
    with np.errstate(invalid="ignore"):
        band = (
            np.quantile(values, [0.1, 0.5, 0.9], method="inverted_cdf")
            if len(values)
            else np.full(3, np.nan)
        )
        mean = values.mean() if len(values) else np.nan
    first = total = np.full(len(keys), 0.0 if finite else np.nan)
    if finite and np.ptp(results) > _ROUNDING * max(np.abs(results).max(), 1e-3):
        first, total = sobol_indices(results)
    return {
        "mean": float(mean),
        **dict(zip(("p10", "p50", "p90"), band.tolist(), strict=True)),
        "defined": float(np.isfinite(independent).mean()),
        "first_order": dict(zip(keys, first.tolist(), strict=True)),
        "total_order": dict(zip(keys, total.tolist(), strict=True)),
    }


def constraint_chances(bounds: Sequence[Constraint], met: Bools) -> dict[str, dict[str, Any]]:
    """`met` is [draw, bound]."""
    chances = {}
    for name in dict.fromkeys(bound.name for bound in bounds):
        own = [at for at, bound in enumerate(bounds) if bound.name == name]
        limits = {"min": None, "max": None} | {bounds[at].side: bounds[at].limit for at in own}
        chances[name] = limits | {"probability": float(met[:, own].all(axis=1).mean())}
    return chances


def idle_inputs(results: Sequence[Floats], keys: Sequence[str]) -> list[str]:
    """The inputs that changed no result, each given as [sample, block]."""
    return [
        key
        for at, key in enumerate(keys)
        if all(
            np.array_equal(values[:, 0], values[:, 2 + at], equal_nan=True) for values in results
        )
    ]


def is_noisy(spread: dict[str, Any]) -> bool:
    """Whether the indices break what holds for true ones: 0 ≤ first-order ≤ total ≤ 1."""
    first, total = (
        np.array(list(spread[kind].values())) for kind in ("first_order", "total_order")
    )
    return bool((np.array([-first, first - total, total - 1]) > _NOISY_INDEX).any())


def saltelli_points(inputs: int, samples: int, seed: int) -> Floats:
    """[sample, block, input] in the unit cube.

    Blocks 0 and 1 are independent; 2 + i is 0 with input i from 1.
    """
    both = stats.qmc.Sobol(2 * inputs, rng=seed, bits=64).random(samples)
    one = both[:, None, :inputs]
    other = both[:, None, inputs:]
    return np.concatenate([one, other, np.where(np.eye(inputs, dtype=bool), other, one)], axis=1)


def sobol_indices(results: Floats) -> tuple[Floats, Floats]:
    """First-order and total indices per input, from one output's results as [sample, block]."""
    # scipy cannot take one output of one input, so the output is given twice.
    blocks = np.repeat(results.T[:, None, :], 2, axis=1)
    found = stats.sobol_indices(
        func={"f_A": blocks[0], "f_B": blocks[1], "f_AB": blocks[2:]}, n=len(results)
    )
    return np.reshape(found.first_order, (2, -1))[0], np.reshape(found.total_order, (2, -1))[0]


def spread_warnings(
    results: Columns, metrics: dict[str, Any], keys: list[str], goals: list[str], failed: bool
) -> list[str]:
    idle = idle_inputs([values.astype(float) for values in results.values()], keys)
    warnings = [
        f"{key} moves no result of this design. Check that the study uses it." for key in idle
    ]
    unbuildable = 1 - buildable(results)[:, :2].mean()
    if unbuildable:
        failing = ", or your own model fails" * failed
        warnings.append(
            f"In {unbuildable:.1%} of the draws the rows collide or are too low{failing}. Those "
            "count as infeasible, are left out of the bands, and leave no Sobol indices."
        )
    for name, values in results.items():
        empty = np.isnan(values[:, :2]).mean()
        if name in metrics and name not in NEVER_WHERE_EMPTY and unbuildable < empty < 1:
            warnings.append(
                f"{name} has no value in {empty:.1%} of the draws. Its band is that of the others."
            )
    noisy = [name for name in goals if is_noisy(metrics[name])]
    return warnings + (
        [f"The indices of {', '.join(noisy)} are still noisy. Give more --samples."]
        if noisy
        else []
    )

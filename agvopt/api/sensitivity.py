"""Which uncertain inputs move one design's results, and how far."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from agvopt.analysis.design import document
from agvopt.analysis.design.single import evaluate_one, one_design
from agvopt.analysis.sensitivity import statistics
from agvopt.analysis.sensitivity.draws import WEATHER_YEAR, VariedStudy, evaluate_draws
from agvopt.analysis.sensitivity.inputs import (
    UncertainInput,
    fixed_at,
    input_warnings,
    require_uncertainty,
    uncertain_inputs,
)
from agvopt.analysis.sensitivity.statistics import saltelli_points
from agvopt.api.loaded import LoadedStudy
from agvopt.arrays import Progress
from agvopt.chain.constraints import constraints_of
from agvopt.chain.designs import USER_RESULTS
from agvopt.chain.user_results import failures
from agvopt.chain.warnings import warnings_of
from agvopt.document import Document
from agvopt.errors import InputError
from agvopt.evaluators.assembly import references_of
from agvopt.evaluators.guide import Guide
from agvopt.evaluators.variants import slow_evaluators
from agvopt.models.rotation import Curves, Rotation
from agvopt.parallel.local import check_jobs

SAMPLES = 512
_LEAST_SAMPLES = 16
_MOST_SAMPLES = 2**16


class Sensitivity(Document):
    """The document that `sensitivity --json` prints, with its keys as attributes too, and its
    tables as DataFrames.
    """

    design: dict[str, Any]
    metrics: dict[str, dict[str, Any]]
    constraints: dict[str, dict[str, Any]]
    feasible_probability: float
    warnings: list[str]

    @property
    def bands(self) -> pd.DataFrame:
        """A row per metric. `p10` is the value that a tenth of the draws fall below."""
        columns = ["nominal", "mean", "p10", "p50", "p90", "defined"]
        return pd.DataFrame.from_dict(self.metrics, orient="index")[columns]

    @property
    def first_order(self) -> pd.DataFrame:
        """Per metric and input: the share of the variance that the input causes alone."""
        return pd.DataFrame({name: one["first_order"] for name, one in self.metrics.items()}).T

    @property
    def total_order(self) -> pd.DataFrame:
        """Per metric and input: the share of the variance that the input has a part in."""
        return pd.DataFrame({name: one["total_order"] for name, one in self.metrics.items()}).T


def sensitivity(
    study: LoadedStudy,
    *,
    samples: int = SAMPLES,
    jobs: int | None = None,
    progress: Progress | None = None,
    **design: Any,
) -> Sensitivity:
    """Bands, Sobol indices and each constraint's probability, for one design under the study's
    `[uncertainty]`.

    The design is given as to `Study.evaluate`. It is evaluated `samples` × (inputs + 2) times, with
    draws that `search.seed` fixes, and no result depends on `jobs`. Several weather years are one
    more input.
    """
    check_jobs(jobs)
    if (
        not isinstance(samples, Integral)
        or not _LEAST_SAMPLES <= samples <= _MOST_SAMPLES
        or samples & (samples - 1)
    ):
        raise InputError(
            f"--samples {samples}: Sobol points need a power of two from {_LEAST_SAMPLES} to "
            f"{_MOST_SAMPLES}, like {SAMPLES}."
        )
    years = [year.label for year in study.site.weather.years]
    draws_years = len(years) > 1 and not study.evaluator.slow
    if not draws_years:
        require_uncertainty(study.file)
    chain = study.evaluator
    designs = one_design(study.file, chain, design)
    evaluated = evaluate_one(chain, designs)
    file = fixed_at(study.file, designs)
    nominal = evaluated.table
    rotation = evaluated.batch[Rotation]
    inputs = uncertain_inputs(file)
    drawn = inputs + [UncertainInput(WEATHER_YEAR, 0, len(years) - 1, whole=True)] * draws_years
    keys = [one.key for one in drawn]

    unit = saltelli_points(len(drawn), samples, file.spec.search.seed)
    draws = np.column_stack([one.values(unit[:, :, at].ravel()) for at, one in enumerate(drawn)])
    work = VariedStudy(file, study.site, chain.plugins, tuple(keys))
    if isinstance(rotation, Curves) and "design.crop_target" not in keys:
        work = replace(work, curves=rotation)
    if chain.slow:
        work = replace(
            work,
            reference_results=references_of(chain).user_results,
            factors=Guide(chain).factors_of(nominal),
        )
    table, met = evaluate_draws(work, draws, jobs, progress)
    failed = bool(failures(table))
    table.pop(USER_RESULTS, None)
    results = {name: values.reshape(samples, -1) for name, values in table.items()}
    independent = np.arange(len(draws)) % unit.shape[1] < 2
    middle = file.changed({one.key: one.values(np.array([0.5]))[0] for one in inputs})

    metrics = {
        name: {"nominal": float(nominal[name][0])}
        | statistics.metric_spread(name, results[name], keys)
        for name in (*chain.metrics, "delta_fit_pct")
    }
    goals = dict.fromkeys([*study.spec.objectives, *(bound.name for bound in chain.constraints)])
    warnings = warnings_of(chain) + input_warnings(file, inputs)
    warnings += statistics.spread_warnings(
        results, metrics, keys, [name for name in goals if name in metrics], failed
    )
    if draws_years:
        warnings.append(
            f"Each draw takes one of the {len(years)} weather years. Life-cycle figures, such as "
            "npv_per_ha, then stand for a whole life of such years, so the weather spreads them "
            "more than it would in truth."
        )
    elif len(years) > 1:
        warnings.append(
            "With a slow model, every draw has the mean of the weather years, and not their spread."
        )
    if work.curves is not None:
        warnings.append(
            "Every draw keeps the design's tracking curves, as a controller would that is "
            "programmed once."
        )
    if chain.slow:
        held = ", ".join(repr(one.name) for one in slow_evaluators(chain, replaceable=True))
        warnings.append(
            f"A slow model cannot run in each draw, so {held} ran once. The draws keep its ratio "
            "to the built-in model, and its own metrics, as they are there: they do not show "
            "how it responds to the inputs."
        )
    if np.isnan(designs["delta_fit_pct"][0]) and "design.delta_fit_pct" not in keys:
        warnings.append(
            'The premium is "breakeven", so each draw gets the premium that it needs, and ppr ≤ '
            "1 always holds. "
            "For the risk at one premium, add --set "
            f"design.delta_fit_pct={nominal['delta_fit_pct'][0]:.4g}."
        )
    return Sensitivity(
        name=study.name,
        design=document.design_record(chain, nominal, 0),
        longest_day_h=document.longest_day_h(chain),
        implied=chain.space.implied(nominal),
        slope=document.slope_record(chain),
        inputs={
            key: given.model_dump(exclude_none=True) for key, given in file.spec.uncertainty.items()
        }
        | ({WEATHER_YEAR: {"years": years}} if draws_years else {}),
        samples=int(samples),
        evaluations=len(draws),
        metrics=metrics,
        constraints=statistics.constraint_chances(constraints_of(middle.spec), met[independent]),
        feasible_probability=float(table["feasible"][independent].mean()),
        warnings=warnings,
    )

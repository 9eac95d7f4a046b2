"""Which uncertain inputs move one design's results, and how far."""

from collections.abc import Iterator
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
from agvopt.chain.chain import Chain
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
from agvopt.notices import Notice, Setting
from agvopt.parallel.local import check_jobs

SAMPLES = 512
_LEAST_SAMPLES = 16
_MOST_SAMPLES = 2**16


class Sensitivity(Document):
    """How uncertain inputs spread one design's results.

    It is the dictionary that `agvopt sensitivity` prints as JSON, with its keys as attributes too.

    Attributes
    ----------
    design : dict
        `orientation` and each design variable.
    metrics : dict
        Each metric's spread and Sobol indices, of which `bands`, `first_order` and
        `total_order` are tables.
    constraints : dict
        For each constraint, the probability that it is met.
    feasible_probability : float
        The share of the draws that meet all constraints.
    warnings : list of Notice
        What is doubtful.
    """

    design: dict[str, Any]
    metrics: dict[str, dict[str, Any]]
    constraints: dict[str, dict[str, Any]]
    feasible_probability: float
    warnings: list[Notice]

    @property
    def bands(self) -> pd.DataFrame:
        """A row per metric. `p10` is the value that a tenth of the draws fall below."""
        columns = ["nominal", "mean", "p10", "p50", "p90", "defined"]
        return pd.DataFrame.from_dict(self.metrics, orient="index")[columns]

    @property
    def first_order(self) -> pd.DataFrame:
        """Per metric and input: the share of the variance that the input causes alone."""
        return pd.DataFrame(
            {name: spread["first_order"] for name, spread in self.metrics.items()}
        ).T

    @property
    def total_order(self) -> pd.DataFrame:
        """Per metric and input: the share of the variance that the input has a part in."""
        return pd.DataFrame(
            {name: spread["total_order"] for name, spread in self.metrics.items()}
        ).T


def sensitivity(
    study: LoadedStudy,
    *,
    samples: int = SAMPLES,
    jobs: int | None = None,
    progress: Progress | None = None,
    **design: Any,
) -> Sensitivity:
    """Bands, Sobol indices and each constraint's probability, for one design.

    The design is evaluated `samples` × (inputs + 2) times, with draws that `search.seed` fixes.

    Parameters
    ----------
    study : Study
        A study whose `[uncertainty]` gives the inputs. Several weather years are one more
        input.
    samples : int
        A power of two, from 16 to 65,536.
    jobs : int, optional
        The cores to use; by default all. No result depends on it.
    progress : callable, optional
        Is called with the number of draws so far, and how many there are.
    **design
        The design variables, as for `Study.evaluate`.

    Returns
    -------
    Sensitivity
        The spread of every metric, in that metric's unit.
    """
    check_jobs(jobs)
    if (
        not isinstance(samples, Integral)
        or not _LEAST_SAMPLES <= samples <= _MOST_SAMPLES
        or samples & (samples - 1)
    ):
        raise InputError(
            "out-of-range",
            "{option.samples} {value}: Sobol points need a power of two from {least} to {most}, "
            "like {usual}.",
            value=samples,
            least=_LEAST_SAMPLES,
            most=_MOST_SAMPLES,
            usual=SAMPLES,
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
    drawn = list(inputs)
    distributions = {
        key: given.model_dump(exclude_none=True) for key, given in file.spec.uncertainty.items()
    }
    if draws_years:
        drawn.append(UncertainInput(WEATHER_YEAR, 0, len(years) - 1, whole=True))
        distributions[WEATHER_YEAR] = {"years": years}
    keys = [uncertain.key for uncertain in drawn]

    unit = saltelli_points(len(drawn), samples, file.spec.search.seed)
    draws = np.column_stack(
        [uncertain.values(unit[:, :, index].ravel()) for index, uncertain in enumerate(drawn)]
    )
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
    middle = file.changed(
        {uncertain.key: uncertain.values(np.array([0.5]))[0] for uncertain in inputs}
    )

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
    warnings += _method_warnings(chain, len(years), keeps_curves=work.curves is not None)
    if np.isnan(designs["delta_fit_pct"][0]) and "design.delta_fit_pct" not in keys:
        premium_pct = float(f"{nominal['delta_fit_pct'][0]:.4g}")
        warnings.append(
            Notice(
                "premium-follows-draws",
                'The premium is "breakeven", so each draw gets the premium that it needs, and '
                "ppr ≤ 1 always holds.",
                "For the risk at one premium, add {setting}.",
                setting=Setting("design.delta_fit_pct", premium_pct),
            )
        )
    return Sensitivity(
        name=study.name,
        design=document.design_record(chain, nominal, 0),
        longest_day_h=document.longest_day_h(chain),
        implied=chain.space.implied(nominal),
        slope=document.slope_record(chain),
        inputs=distributions,
        samples=int(samples),
        evaluations=len(draws),
        metrics=metrics,
        constraints=statistics.constraint_chances(constraints_of(middle.spec), met[independent]),
        feasible_probability=float(table["feasible"][independent].mean()),
        warnings=warnings,
    )


def _method_warnings(chain: Chain, years: int, keeps_curves: bool) -> Iterator[Notice]:
    """What the draws hold fixed, or vary more than the truth would."""
    if years > 1 and not chain.slow:
        yield Notice(
            "draws-of-weather-years",
            "Each draw takes one of the {years} weather years. Life-cycle figures, such as "
            "npv_per_ha, then stand for a whole life of such years, so the weather spreads them "
            "more than it would in truth.",
            years=years,
        )
    elif years > 1:
        yield Notice(
            "draws-keep-weather",
            "With a slow model, every draw has the mean of the weather years, and not their "
            "spread.",
        )
    if keeps_curves:
        yield Notice(
            "draws-keep-curves",
            "Every draw keeps the design's tracking curves, as a controller would that is "
            "programmed once.",
        )
    if chain.slow:
        slow = slow_evaluators(chain, replaceable=True)
        yield Notice(
            "draws-keep-slow-model",
            "A slow model cannot run in each draw, so {models} ran once. The draws keep its ratio "
            "to the built-in model, and its own metrics, as they are there: they do not show "
            "how it responds to the inputs.",
            models=", ".join(repr(model.name) for model in slow),
        )

"""How near each algorithm comes to the best known front, in the worst of several seeds.

    python -m tests.bench.search_quality [--algorithms nsga2 grid] [--seeds 10] [--keep FOLDER]
        [case ...]

The reference is what no design dominates among a dense grid, two long runs and all the scored runs.
Objectives are scaled to its range, and the hypervolume's corner lies a tenth of that range beyond
its worst values. With --keep, the references are stored, and later runs can only improve them.
Exits 1 if the default search misses a target. `short_searches` scores small budgets.
"""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

import moocore
import numpy as np
from joblib import Parallel, delayed

import agvopt
from tests.bench.random_studies import FAMILY

MONTHLY = {
    "design.orientation": "tracker",
    "design.st_hours_by": "month",
    "constraints.y_crop.min": 0.78,
}
CASES = {
    "greensboro": ("greensboro", {}),
    "greensboro-project": ("greensboro-project", {}),
    "greensboro-optimal": ("greensboro-optimal", {}),
    "greensboro-premium": ("greensboro-premium", {}),
    "khanewal-high-value": ("khanewal-high-value", {}),
    "khanewal-low-value": ("khanewal-low-value", {}),
    "high-tariff": ("greensboro", {"economics.tariff_per_kwh": 0.08}),
    "high-yield": ("greensboro", {"constraints.y_crop.min": 0.8}),
    "food-energy": ("greensboro", {"objectives": {"y_crop": "max", "energy_mwh_ha": "max"}}),
    "three-objectives": (
        "greensboro",
        {"objectives": {"y_crop": "max", "ler": "max", "profit_per_ha": "max"}},
    ),
    "most-profit": ("greensboro", {"objectives": {"profit_per_ha": "max"}}),
    "most-ler": ("greensboro", {"objectives": {"ler": "max"}}),
    "least-premium": ("khanewal-low-value", {"objectives": {"delta_fit_breakeven_pct": "min"}}),
    "least-premium-85": (
        "greensboro",
        {"objectives": {"delta_fit_breakeven_pct": "min"}, "constraints.y_crop.min": 0.85}
        | {"economics.module_land_cost_ratio": 10},
    ),
    "machine-passes": ("greensboro", {"farm.machine_width_m": 2.5}),
    "machine-passes-ler": (
        "greensboro",
        {"farm.machine_width_m": 1.5, "objectives": {"ler": "max"}},
    ),
    "hours-by-crop": (
        "greensboro",
        MONTHLY | {"design.st_hours_by": "crop", "objectives": {"energy_mwh_ha": "max"}},
    ),
    "monthly-food-energy": (
        "greensboro",
        MONTHLY | {"objectives": {"y_crop": "max", "energy_mwh_ha": "max"}},
    ),
    "monthly-hours": ("greensboro", MONTHLY | {"objectives": {"energy_mwh_ha": "max"}}),
    **FAMILY,
}
REFERENCE_RUNS = [("nsga2", 150_000, 101), ("nsga2", 150_000, 102), ("grid", 100_000, 0)]
MOST_EXACT = 20_000
DIRECTIONS = 20_000
LEAST_SCORE = {"two": 0.998, "three": 0.995, "rugged": 0.993}  # by the start of a case's name


def study_of(case, **search):
    name, settings = CASES[case]
    return agvopt.load(name, set=settings | {f"search.{key}": search[key] for key in search})


def front_costs(case, **search):
    study = study_of(case, **search)
    return costs_of(study.run(jobs=1).front, study.spec.objectives)


def costs_of(front, objectives):
    signs = [1 if sense == "min" else -1 for sense in objectives.values()]
    return front[list(objectives)].to_numpy() * signs


def scorer(known):
    """A function that gives a front's share of the best known hypervolume.

    For one objective, it gives 1 less the relative distance from the best known value.
    """
    if known.shape[1] == 1:
        return lambda costs: (
            1 - (costs.min() - known.min()) / abs(known.min()) if len(costs) else 0.0
        )
    reference = known[moocore.is_nondominated(known)]
    ideal = reference.min(axis=0)
    span = np.maximum(np.ptp(reference, axis=0), 1e-12)

    # With four objectives, a large front's exact volume is too slow. All fronts are sampled in the
    # same directions.
    is_sampled = len(span) > 3 and len(reference) > MOST_EXACT
    measure = partial(moocore.hv_approx, nsamples=DIRECTIONS) if is_sampled else moocore.hypervolume

    def volume(costs):
        return measure((costs - ideal) / span, ref=[1.1] * len(span)) if len(costs) else 0.0

    best = volume(reference)
    return lambda costs: volume(costs) / best


def score(costs, known):
    return scorer(known)(costs)


def timed_front(case, algorithm, seed, evaluations=None):
    budget = {"evaluations": evaluations} if evaluations else {}
    start = time.process_time()
    costs = front_costs(case, algorithm=algorithm, seed=seed, **budget)
    return costs, time.process_time() - start


def best_known(case, fronts, keep, parallel):
    """The reference front, with these fronts added. The folder `keep` stores it, if given."""
    kept = keep and keep / f"{case}.npy"
    if kept and kept.is_file():
        known = [np.load(kept)]
    else:
        runs = (delayed(timed_front)(case, name, seed, size) for name, size, seed in REFERENCE_RUNS)
        known = [costs for costs, _ in parallel(runs)]
    known = np.vstack([*known, *fronts])
    known = known[moocore.is_nondominated(known)] if known.shape[1] > 1 else known
    if kept:
        keep.mkdir(parents=True, exist_ok=True)
        np.save(kept, known)
    return known


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--algorithms", nargs="+", default=["nsga2"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    parallel = Parallel(-1)
    missed = False
    for case in given.cases:
        found = {}
        for algorithm in given.algorithms:
            seeds = [1] if algorithm == "grid" else range(1, given.seeds + 1)
            found[algorithm] = parallel(delayed(timed_front)(case, algorithm, s) for s in seeds)
        fronts = [costs for runs in found.values() for costs, _ in runs]
        share = scorer(best_known(case, fronts, given.keep, parallel))
        for algorithm, runs in found.items():
            scores = [share(costs) for costs, _ in runs]
            seconds = np.median([run_s for _, run_s in runs])
            least = LEAST_SCORE.get(case.partition("-")[0], 0)
            is_short = algorithm == "nsga2" and min(scores) < least
            shares = f"worst {min(scores):.3%}  median {np.median(scores):.3%}"
            note = "  MISSED" if is_short else ""
            print(f"{case:<22}{algorithm:<14}{shares}  {seconds:.1f} s a run{note}", flush=True)
            missed |= is_short
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

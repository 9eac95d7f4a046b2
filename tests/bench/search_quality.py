"""How near each algorithm comes to the best known front, in the worst of several seeds.

    python -m tests.bench.search_quality [--algorithms nsga2 grid] [--seeds 10] [case ...]

The reference is what no design dominates among a dense grid, two long runs and all the scored runs. Objectives are
scaled to its range, and the hypervolume's corner lies a tenth of that range beyond its worst values.
"""

import argparse
import time

import moocore
import numpy as np

import agvopt

MONTHLY = {"design.orientation": "tracker", "design.st_hours_by": "month", "constraints.y_crop.min": 0.78}
CASES = {
    "greensboro": ("greensboro", {}),
    "greensboro-optimal": ("greensboro-optimal", {}),
    "greensboro-premium": ("greensboro-premium", {}),
    "khanewal-high-value": ("khanewal-high-value", {}),
    "khanewal-low-value": ("khanewal-low-value", {}),
    "food-energy": ("greensboro", {"objectives": {"y_crop": "max", "energy_mwh_ha": "max"}}),
    "three-objectives": ("greensboro", {"objectives": {"y_crop": "max", "ler": "max", "profit_per_ha": "max"}}),
    "most-profit": ("greensboro", {"objectives": {"profit_per_ha": "max"}}),
    "most-ler": ("greensboro", {"objectives": {"ler": "max"}}),
    "least-premium": ("khanewal-low-value", {"objectives": {"delta_fit_breakeven_pct": "min"}}),
    "least-premium-85": (
        "greensboro",
        {"objectives": {"delta_fit_breakeven_pct": "min"}, "constraints.y_crop.min": 0.85}
        | {"economics.module_land_cost_ratio": 10},
    ),
    "machine-passes": ("greensboro", {"farm.machine_width_m": 2.5}),
    "machine-passes-ler": ("greensboro", {"farm.machine_width_m": 1.5, "objectives": {"ler": "max"}}),
    "hours-by-crop": ("greensboro", MONTHLY | {"design.st_hours_by": "crop", "objectives": {"energy_mwh_ha": "max"}}),
    "monthly-food-energy": ("greensboro", MONTHLY | {"objectives": {"y_crop": "max", "energy_mwh_ha": "max"}}),
    "monthly-hours": ("greensboro", MONTHLY | {"objectives": {"energy_mwh_ha": "max"}}),
}
REFERENCE_RUNS = [("grid", 200_000, 0), ("nsga2", 100_000, 101), ("nsga2", 100_000, 102)]


def front_costs(case, **search):
    name, settings = CASES[case]
    study = agvopt.load(name, set=settings | {f"search.{key}": value for key, value in search.items()})
    objectives = study.spec.objectives
    return study.run(jobs=1).front[list(objectives)].to_numpy() * [
        1 if sense == "min" else -1 for sense in objectives.values()
    ]


def score(costs, known):
    """The share of the reference's hypervolume; for one objective, one less the relative distance from the best."""
    if not len(costs):
        return 0.0
    if costs.shape[1] == 1:
        return 1 - (costs.min() - known.min()) / abs(known.min())
    reference = known[moocore.is_nondominated(known)]
    ideal, span = reference.min(axis=0), np.maximum(np.ptp(reference, axis=0), 1e-12)
    ours, best = (moocore.hypervolume((part - ideal) / span, ref=[1.1] * len(span)) for part in (costs, reference))
    return ours / best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--algorithms", nargs="+", default=["nsga2", "optuna-nsga2", "optuna-tpe", "grid"])
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_args()
    for case in given.cases:
        known = [
            front_costs(case, algorithm=name, evaluations=count, seed=seed) for name, count, seed in REFERENCE_RUNS
        ]
        fronts, seconds = {}, {}
        for algorithm in given.algorithms:
            start, seeds = time.process_time(), range(1, 2 if algorithm == "grid" else given.seeds + 1)
            fronts[algorithm] = [front_costs(case, algorithm=algorithm, seed=seed) for seed in seeds]
            seconds[algorithm] = (time.process_time() - start) / len(seeds)
            known += fronts[algorithm]
        for algorithm, found in fronts.items():
            scores = [score(costs, np.vstack(known)) for costs in found]
            shares = f"worst {min(scores):.4%}  median {np.median(scores):.4%}"
            print(f"{case:<22}{algorithm:<14}{shares}  {seconds[algorithm]:.1f} s a run", flush=True)


if __name__ == "__main__":
    main()

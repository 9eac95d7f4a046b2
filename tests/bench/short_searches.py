"""How good short searches are on two objectives, in the worst of several seeds.

    python -m tests.bench.short_searches [--seeds 10] [--first-seed 1] [--keep FOLDER] [case ...]

It scores a budget of 300 designs and one of 2,000, and a default search that is stopped at 2,000,
against the reference fronts of `search_quality`. It then compares a search that starts from an
earlier result, after a change of price, with one that does not. Exits 1 if a target is missed.
"""

import argparse
import sys
import threading
from pathlib import Path

import numpy as np
from joblib import Parallel

from tests.bench.search_quality import CASES, best_known, costs_of, scorer, study_of

TINY = 300
SHORT = 2000
LEAST_SHORT_SCORE = 0.97
SEEDED_BUDGETS = (500, 1000)
TWO_OBJECTIVES = [
    "greensboro",
    "greensboro-project",
    "greensboro-optimal",
    "greensboro-premium",
    "khanewal-high-value",
    "khanewal-low-value",
    "high-tariff",
    "high-yield",
    "food-energy",
    *(case for case in CASES if case.startswith("two-")),
]


def front_on_budget(study, evaluations, start=None):
    result = study.changed({"search.evaluations": evaluations}).run(jobs=1, start=start)
    return costs_of(result.front, study.spec.objectives)


def front_when_stopped(study, evaluations):
    """The feasible designs among the first of a default search that is then stopped."""
    stop = threading.Event()

    def progress(count, _):
        if count >= evaluations:
            stop.set()

    tried = study.run(jobs=1, stop=stop, progress=progress).evaluations[:evaluations]
    return costs_of(tried[tried["feasible"]], study.spec.objectives)


def short_searches_miss(case, seeds, keep):
    study = study_of(case)
    studies = [study.changed({"search.seed": seed}) for seed in seeds]
    tiny = [front_on_budget(seeded, TINY) for seeded in studies]
    short = [front_on_budget(seeded, SHORT) for seeded in studies]
    stopped = [front_when_stopped(seeded, SHORT) for seeded in studies]
    share = scorer(best_known(case, [*short, *stopped], keep, Parallel(-1)))
    worst = [min(map(share, fronts)) for fronts in (tiny, short, stopped)]
    missed = min(worst[1:]) < LEAST_SHORT_SCORE or not all(map(len, tiny))
    note = "  MISSED" if missed else ""
    print(f"{case:<22}{worst[0]:>8.1%}{worst[1]:>8.1%}{worst[2]:>9.1%}{note}", flush=True)
    return missed


def seeded_searches_miss(seeds, keep):
    """`greensboro`'s result starts the search of the same study at a higher tariff."""
    earlier = study_of("greensboro", evaluations=SHORT).run(jobs=1)
    share = scorer(best_known("high-tariff", [], keep, Parallel(-1)))
    studies = [study_of("high-tariff", seed=seed) for seed in seeds]
    missed = False
    for budget in SEEDED_BUDGETS:
        warm = [share(front_on_budget(study, budget, earlier)) for study in studies]
        cold = [share(front_on_budget(study, budget)) for study in studies]
        is_short = np.median(warm) <= np.median(cold)
        print(
            f"{budget} designs after a change of price, worst and median: "
            f"seeded {min(warm):.1%} {np.median(warm):.1%}, "
            f"cold {min(cold):.1%} {np.median(cold):.1%}{'  MISSED' if is_short else ''}"
        )
        missed |= is_short
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=TWO_OBJECTIVES)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    print(f"{'':<22}{TINY:>8}{SHORT:>8}{'stopped':>9}")
    misses = [short_searches_miss(case, seeds, given.keep) for case in given.cases]
    misses.append(seeded_searches_miss(seeds, given.keep))
    return int(any(misses))


if __name__ == "__main__":
    sys.exit(main())

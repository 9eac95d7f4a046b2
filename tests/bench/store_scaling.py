"""What the store adds to a run, and how a run's time and memory grow with its evaluations.

python -m tests.bench.store_scaling [--evaluations 1000000] [--algorithm nsga2]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np

import agvopt

MOST_ADDED, MOST_MB, MOST_GROWTH = 0.2, 1000, 12
_REPEATS = 7
_STOP_AT_BYTES = 3_000_000_000  # a fault should end this process, not the machine


def study_of(algorithm, evaluations=None):
    size = {} if evaluations is None else {"search.evaluations": evaluations}
    return agvopt.load("greensboro", set={"search.algorithm": algorithm} | size)


def timed(work):
    """Seconds of the processor, and by the clock, which also counts the wait for the disk."""
    start = time.process_time(), time.perf_counter()
    work()
    return time.process_time() - start[0], time.perf_counter() - start[1]


def store_costs(algorithm):
    """The least of both times for the default run: in memory, with its store, and with all of its
    files.
    """
    study = study_of(algorithm)
    with tempfile.TemporaryDirectory() as folder:

        def written():
            study.run(folder, jobs=1, force=True)

        def stored():
            with mock.patch("agvopt.runs.running.write_outputs"):
                written()

        rounds = [
            [timed(work) for work in (lambda: study.run(jobs=1), stored, written)]
            for _ in range(_REPEATS)
        ]
    return np.min(rounds, axis=0)


def _measured(algorithm, evaluations, folder):
    resource.setrlimit(resource.RLIMIT_DATA, (_STOP_AT_BYTES, _STOP_AT_BYTES))
    with tempfile.TemporaryDirectory() as other:
        study_of(algorithm, 500).run(other, jobs=1)  # imports and kernels would flatter the ratio
    study = study_of(algorithm, evaluations)
    seconds, _ = timed(lambda: study.run(folder, jobs=1, resume=True))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    ) / 1e6


def run_cost(algorithm, evaluations, folder):
    """Processor seconds of a run with all of its files, and the peak megabytes of its process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, algorithm, evaluations, folder).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=1_000_000)
    parser.add_argument("--algorithm", default="nsga2")
    given = parser.parse_args()

    costs = []  # first, since a child starts with its parent's peak memory
    for evaluations in (given.evaluations // 10, given.evaluations):
        with tempfile.TemporaryDirectory() as folder:
            costs.append(run_cost(given.algorithm, evaluations, folder))
            print(
                f"{evaluations:9,} evaluations: {costs[-1][0]:6.1f} s, {costs[-1][1]:4.0f} MB",
                flush=True,
            )
    growth = costs[1][0] / costs[0][0]
    print(
        f"Ten times the evaluations take {growth:.1f} times the time. They may take {MOST_GROWTH}."
    )

    bare_s, stored_s, written_s = store_costs(given.algorithm)
    added, in_all = stored_s / bare_s - 1, written_s / bare_s - 1
    for at, measure in enumerate(("In processor time", "By the clock")):
        print(
            f"{measure}, the store adds {added[at]:.0%} to the default search of "
            f"{bare_s[at]:.2f} s. It may add {MOST_ADDED:.0%}. With the CSV files and the "
            f"report, the folder adds {in_all[at]:.0%}."
        )
    met = growth <= MOST_GROWTH and costs[1][1] < MOST_MB and added.max() < MOST_ADDED
    print("All targets are met." if met else "A target is MISSED.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

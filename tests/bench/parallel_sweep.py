"""A sweep on two cores against one, as whole commands by the clock.

It needs two idle cores, and Linux.

    python -m tests.bench.parallel_sweep [--seconds 60] [--rounds 5]

A shared machine's speed drifts, so the verdict rests on the median of several rounds. Each round
also runs the sweep's halves as two separate commands at once, which shows what the machine's second
core gives with no coordination at all.
"""

import argparse
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

LEAST_SPEED_UP = 1.7
_TRIAL_COMBINATIONS = 2, 8


def ratios(combinations):
    return [10 + at / 4 for at in range(combinations)]


def sweeps(*parts):
    """Seconds by the clock for sweeps run at once, each as (land cost ratios, cores), and the
    first's `sweep.csv`.
    """
    with tempfile.TemporaryDirectory() as folder:
        start, processes = time.perf_counter(), []
        for at, (values, cores) in enumerate(parts):
            command = [
                sys.executable,
                "-m",
                "agvopt",
                "run",
                "greensboro",
                "--out",
                f"{folder}/{at}",
                "--quiet",
            ]
            command += ["--set", f"sweep.economics.module_land_cost_ratio={values}"]
            # the command finds out for itself what cores it has
            pin = partial(os.sched_setaffinity, 0, cores)
            processes.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=pin))
        if {process.wait() for process in processes} != {0}:
            sys.exit("A sweep failed.")
        return time.perf_counter() - start, Path(folder, "0", "sweep.csv").read_bytes()


def combinations_for(seconds, core):
    """The even number of searches that keeps one core busy for about so long."""
    few, more = _TRIAL_COMBINATIONS
    sweeps((ratios(1), [core]))  # compiles the kernels, if need be
    few_s, more_s = (sweeps((ratios(count), [core]))[0] for count in (few, more))
    return 2 * max(math.ceil((few + (seconds - few_s) * (more - few) / (more_s - few_s)) / 2), 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seconds", type=float, default=60, help="how long the sweep should take on one core"
    )
    parser.add_argument("--rounds", type=int, default=5)
    given, cores = parser.parse_args(), sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        sys.exit("This process may use only one core.")
    values, gains, tables = ratios(combinations_for(given.seconds, cores[0])), [], set()
    for _ in range(given.rounds):
        (one_s, one_table), (two_s, two_table) = (
            sweeps((values, cores[:1])),
            sweeps((values, cores)),
        )
        halves_s, _ = sweeps((values[::2], cores[:1]), (values[1::2], cores[1:]))
        gains.append(one_s / two_s)
        tables |= {one_table, two_table}
        print(
            f"{len(values)} searches: {one_s:.1f} s on one core, {two_s:.1f} s on two "
            f"({gains[-1]:.2f} times as fast), {halves_s:.1f} s as separate halves "
            f"({one_s / halves_s:.2f})",
            flush=True,
        )
    gain = statistics.median(gains)
    print(f"In the median, two cores are {gain:.2f} times as fast. They must be {LEAST_SPEED_UP}.")
    if len(tables) > 1:
        print("The results DIFFER.")
    met = gain >= LEAST_SPEED_UP and len(tables) == 1
    print("The target is met." if met else "The target is MISSED.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

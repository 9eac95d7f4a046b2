"""How soon a changed study shows a front, and how soon a search stops.

Run: python -m tests.bench.interaction

Times are on the clock, with every core. Exits 1 if a target is missed.
"""

import sys
import threading
from time import perf_counter

import numpy as np

import agvopt
from tests.bench.speed import check, missed
from tests.bench.yardstick import ants2d_year_s

PRICES_PER_KWH = (0.07, 0.08, 0.085, 0.09, 0.095)
STOPS_AFTER_S = (0.1, 0.2, 0.35, 0.5, 0.8, 1.2, 1.7, 2.5)


def first_front_s(study, earlier, price_per_kwh):
    """From the change of price to the first call of `on_front`."""
    stop = threading.Event()
    calls_s = []

    def on_front(front):
        calls_s.append(perf_counter())
        assert len(front)
        stop.set()

    started_s = perf_counter()
    changed = study.changed({"revenue.price_per_kwh": price_per_kwh})
    changed.run(start=earlier, on_front=on_front, stop=stop)
    return calls_s[0] - started_s


def stop_s(study, earlier, after_s):
    """From setting the event, in another thread, to having the stopped run's front."""
    stop = threading.Event()
    set_s = []
    timer = threading.Timer(after_s, lambda: (set_s.append(perf_counter()), stop.set()))
    changed = study.changed({"revenue.price_per_kwh": 0.09, "search.evaluations": 100_000})
    timer.start()
    result = changed.run(start=earlier, stop=stop)
    assert result.status == "interrupted" and result.front is not None
    return perf_counter() - set_s[0]


def main():
    study = agvopt.load("greensboro-project")
    earlier = study.run()
    year_s = ants2d_year_s(True)
    print(f"greensboro-project, in tracker-years of {year_s:.3f} s")
    firsts_s = [first_front_s(study, earlier, price) for price in PRICES_PER_KWH]
    stops_s = [stop_s(study, seeds, at) for at in STOPS_AFTER_S for seeds in (earlier, None)]
    for what, times_s, most in (("the first front", firsts_s, 1), ("a stop", stops_s, 0.25)):
        words = f"{what}: the median {np.median(times_s) / year_s:.2f}; the worst of {len(times_s)}"
        check(words, max(times_s) / year_s, most=most)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())

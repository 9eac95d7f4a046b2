"""A search on several cores."""

import threading

import pandas as pd
import pytest

import agvopt
from agvopt.models.cores import in_turns, using_cores
from tests.helpers import random_designs


@pytest.mark.parametrize("name", ["greensboro", "greensboro-project"])
def test_no_digit_depends_on_the_number_of_cores(name):
    # Other limits and slopes give neighbouring designs other numbers of rotation nodes and cells.
    varied = {"design.max_rotation_deg": {"min": 20, "max": 80}, "site.slope_pct": 12, "search.evaluations": 700}
    one, three = (agvopt.load(name, set=varied).run(jobs=jobs).evaluations for jobs in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)


def test_a_small_batch_is_shared_among_threads(monkeypatch):
    from agvopt.models.light import binned

    threads, walk = set(), binned.walk_bins
    monkeypatch.setattr(binned, "walk_bins", lambda *given: threads.add(threading.get_ident()) or walk(*given))
    agvopt.load("greensboro").evaluate_many(random_designs(300, "tracker"), jobs=2)
    assert len(threads) == 2


def test_every_design_gets_one_turn_and_a_threads_fault_is_raised():
    done = []
    with using_cores(3):
        in_turns(lambda turns: done.extend(range(turns[0], 10, turns[1])), 10, 2)
        with pytest.raises(ZeroDivisionError):
            in_turns(lambda turns: 1 / (2 - turns[0]), 10, 2)
    assert sorted(done) == list(range(10))

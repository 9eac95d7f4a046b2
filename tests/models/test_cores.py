"""A search on several cores."""

import threading

import numpy as np
import pandas as pd
import pytest

import agvopt
from agvopt.models.cores import block_of, for_each, run_in_threads, using_cores
from tests.helpers import random_designs


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", ["greensboro", "greensboro-project"])
def test_no_digit_depends_on_the_number_of_cores(name):
    # Other limits and slopes give neighbouring designs other numbers of rotation nodes and cells.
    varied = {
        "design.max_rotation_deg": {"min": 20, "max": 80},
        "site.slope_pct": 12,
        "search.evaluations": 700,
    }
    one, three = (agvopt.load(name, set=varied).run(jobs=jobs).evaluations for jobs in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)


def test_no_digit_of_free_bearings_depends_on_the_cores_or_on_the_rest_of_the_batch():
    designs = random_designs(120).assign(azimuth_offset_deg=np.linspace(-40, 40, 120).round(1))
    one, three = (agvopt.load("greensboro").evaluate_many(designs, jobs=jobs) for jobs in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)
    alone = agvopt.load("greensboro").evaluate_many(designs.iloc[[17]])
    assert alone["energy_kwh_kwp"].iloc[0] == pytest.approx(
        one["energy_kwh_kwp"].iloc[17], rel=1e-12
    )


def test_a_small_batch_is_shared_among_threads(monkeypatch):
    from agvopt.models.light import binned

    threads = set()
    walk = binned.walk_bins
    monkeypatch.setattr(
        binned, "walk_bins", lambda *given: threads.add(threading.get_ident()) or walk(*given)
    )
    agvopt.load("greensboro").evaluate_many(random_designs(300, "tracker"), jobs=2)
    assert len(threads) == 2


def test_every_design_is_done_once_and_a_threads_error_is_raised():
    done = []
    with using_cores(3):
        run_in_threads(lambda share: done.extend(range(share[0], 10, share[1])), 10, 2)
        with pytest.raises(ZeroDivisionError):
            run_in_threads(lambda share: 1 / (2 - share[0]), 10, 2)
    assert sorted(done) == list(range(10))


@pytest.mark.parametrize("cores", [1, 2, 3, 7])
def test_blocks_cover_every_design_once_and_answers_keep_their_order(cores):
    blocks = [range(5)[block_of((first, cores), 5)] for first in range(cores)]
    assert [design for block in blocks for design in block] == list(range(5))
    with using_cores(cores):
        assert for_each(lambda word: for_each(str.upper, word), ["ab", "cde", "f"]) == [
            [*"AB"],
            [*"CDE"],
            ["F"],
        ]

from functools import cache

import numpy as np
import pytest

import agvopt
from agvopt.search.ranking import most_different
from tests.bench.search_quality import costs_of, front_costs, score
from tests.helpers import IDEAL

SHIPPED = ["greensboro", "greensboro-premium", "khanewal-high-value", "khanewal-low-value"]


@cache
def searched(name):
    """The default search's front, and its recommendation."""
    study = agvopt.load(name)
    result = study.run(jobs=1)
    return costs_of(result.front, study.spec.objectives), result.recommended


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_the_default_search_matches_a_far_larger_grid(name):
    ours = searched(name)[0]
    grid = front_costs(name, algorithm="grid", evaluations=100_000)
    assert len(np.unique(ours.round(3), axis=0)) > 50
    assert score(ours, np.vstack([ours, grid])) > 0.995


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        (
            {"design.delta_fit_pct": {"min": 0, "max": 30}, "objectives": {"npv_per_ha": "max"}},
            "no objective minimises",
        ),
        (
            {"objectives": {"profit_per_ha": "max"}, "constraints.y_crop": False},
            "Nothing bounds or rewards the crop",
        ),
        ({"objectives": {"y_crop": "max"}}, "pitch_m of 14 sits on the upper bound"),
    ],
)
def test_a_misleading_study_is_warned_of(settings, warning):
    assert warning in " ".join(
        agvopt.load("greensboro", set=settings | {"search.evaluations": 600}).run().warnings
    )


def test_tracking_all_day_is_not_called_a_narrow_range():
    ranges = {
        "orientation": "tracker",
        "pitch_m": 8,
        "elevation_m": 2,
        "st_hours": {"min": 4, "max": 16, "step": 6},
    }
    result = agvopt.load(
        "greensboro", set={f"design.{name}": value for name, value in ranges.items()}
    ).run()
    assert result.recommended.design["st_hours"] == 16
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("machine_m", "seed"), [(1.5, 1), (1.5, 2), (2.5, 3), (2.5, 4)])
def test_the_best_number_of_machine_passes_is_found(machine_m, seed):
    """Each number of passes is a basin, and the best needs a short tracking window."""
    settings = {
        "farm.machine_width_m": machine_m,
        "objectives": {"ler": "max"},
        "search.seed": seed,
    }
    # without margins, the best pitches are known
    study = agvopt.load("greensboro", set=IDEAL | settings)
    pitch_m, st_hours = (
        part.ravel()
        for part in np.meshgrid(0.5 + machine_m * np.arange(2, 6), np.arange(0, 16, 0.02))
    )
    exact = study.evaluate_many(
        {"orientation": "tracker", "pitch_m": pitch_m, "elevation_m": 1.234, "st_hours": st_hours}
    )
    assert study.run().front["ler"][0] >= 0.9999 * exact["ler"][exact["feasible"]].max()


def test_the_rows_shown_of_a_front_are_spread_and_distinct():
    line = np.column_stack([np.linspace(0, 1, 101), np.linspace(5000, 0, 101)])
    assert most_different(line, 50, 5) == [0, 25, 50, 75, 100]
    assert most_different(np.ones((9, 1)), 4, 5) == [4]


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_recommendation_makes_a_profit_and_asks_for_little_that_it_does_not_need(name):
    best = searched(name)[1]
    assert best.metrics["profit_per_ha"] > 0
    assert best.design["delta_fit_pct"] < best.metrics["delta_fit_breakeven_pct"] + 2

"""Where a local search would stop short: crops that tie, a choice of months, a front's pieces."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import agvopt
from agvopt.days import MONTHS
from agvopt.search.problem import Problem
from agvopt.search.vocabulary import load_study
from tests.bench.search_quality import CASES, score

WINDOWS = [f"st_hours_{month}" for month in MONTHS]


def best_windows_by_integer_program(study, geometry, least_yield):
    """For one geometry, the months' effects on energy and on each linear crop add up."""
    hours = np.arange(0, 16.01, 0.25)
    designs = pd.DataFrame(np.full((12 * len(hours) + 1, 12), 16.0), columns=WINDOWS).assign(
        **geometry
    )
    for month, name in enumerate(WINDOWS):
        designs.loc[month * len(hours) : (month + 1) * len(hours) - 1, name] = hours
    results = study.evaluate_many(designs)[
        ["energy_mwh_ha", "y_crop_tomato", "y_crop_rye"]
    ].to_numpy()
    base = results[-1]
    changes = results[:-1] - base
    found = optimize.milp(
        -changes[:, 0],
        integrality=1,
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(np.kron(np.eye(12), np.ones(len(hours))), 1, 1),
            optimize.LinearConstraint(1e3 * changes[:, 1:].T, 1e3 * (least_yield - base[1:])),
        ],
    )
    return study.evaluate(
        **geometry, **dict(zip(WINDOWS, hours[found.x.reshape(12, -1).argmax(axis=1)], strict=True))
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_best_months_to_give_way_in_are_found_where_two_crops_tie(seed):
    name, settings = CASES["monthly-hours"]
    study = agvopt.load(name, set=settings | {"search.seed": seed, "search.evaluations": 20_000})
    exact = best_windows_by_integer_program(study, {"pitch_m": 7.735, "elevation_m": 1.234}, 0.78)
    assert exact.feasible
    assert study.run().front["energy_mwh_ha"][0] >= exact.metrics["energy_mwh_ha"]


def test_the_worst_part_of_a_split_goal_is_the_goal():
    """Over several years, the mean of the worst crop's yields lies below every crop's own mean."""
    problem = Problem(load_study("greensboro", {"objectives": {"ler": "max", "y_crop": "max"}}))
    table = {bound.name: np.ones(2) for bound in problem.constraints} | {
        "orientation": np.zeros(2),
        "ler": np.array([1.2, 1.3]),
        "y_crop": np.array([0.69, 0.8]),
        "y_crop_tomato": np.array([0.71, 0.9]),
        "y_crop_rye": np.array([0.72, 0.8]),
    }
    costs, excesses = problem.smooth(table)
    assert costs == pytest.approx(-np.array([[1.2, 0.69, 0.70], [1.3, 0.9, 0.8]]))
    assert excesses[:, 1:3] == pytest.approx(
        1 - np.array([[0.69, 0.70], [0.9, 0.8]]) / 0.7, abs=1e-8
    )


@pytest.mark.slow
def test_a_piece_of_the_front_is_followed_to_where_the_next_takes_over():
    """Each geometry's profit is a straight line in the premium, and the front is the highest."""
    study = agvopt.load("greensboro-premium", set={"search.seed": 9})
    front = study.run().front.sort_values("delta_fit_pct")
    premiums = np.linspace(0, 30, 10_001)
    ends = front.iloc[[0, -1]][["orientation", "pitch_m", "elevation_m", "st_hours"]].to_dict(
        "records"
    )
    lines = [
        study.evaluate_many(end | {"delta_fit_pct": premiums})["profit_with_premium_per_ha"]
        for end in ends
    ]
    found = front[["delta_fit_pct", "profit_with_premium_per_ha"]].to_numpy() * [1, -1]
    assert score(found, np.column_stack([premiums, -np.maximum(*lines)])) > 0.999


def test_an_orientation_that_was_never_tried_is_not_blamed_on_its_rows():
    alternatives = (
        agvopt.load("greensboro", set={"search.evaluations": 1}).run().summary["alternatives"]
    )
    assert "before it tried one" in alternatives["tracker"]["reason"]

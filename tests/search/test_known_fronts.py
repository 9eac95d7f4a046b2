"""The search on made-up objectives, whose fronts are known in closed form."""

import moocore
import numpy as np
import pytest

from agvopt.search.archive import Archive
from agvopt.search.problem import Problem
from agvopt.search.refine.fronts import Fronts
from agvopt.search.refine.regions import breed_by_region
from agvopt.search.stages import search
from agvopt.search.vocabulary import load_study

NAMES = ("ler", "y_pv", "gcr")


def archive_of(costs_at, objectives, capacity):
    """`costs_at` takes the four columns of the unit cube."""
    settings = {"design.orientation": "tracker", "design.max_rotation_deg": {"min": 30, "max": 60}}
    study = load_study(
        "greensboro", settings | {"objectives": dict.fromkeys(NAMES[:objectives], "min")}
    )
    problem = Problem(study)
    problem.constraints = []
    problem._constraint_parts = []
    problem.parts_per_constraint = []
    problem.goal_columns = ["orientation", *problem.objectives]
    (space,) = problem.subspaces

    def evaluate(designs):
        points = space.unit(designs, np.arange(len(designs["orientation"])))
        return (
            designs
            | {"gcr": np.ones(len(points))}
            | dict(zip(NAMES, costs_at(*points.T), strict=False))
        )

    return Archive(problem, evaluate, capacity), space


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", [1, 2])
def test_three_objectives_fill_an_eighth_of_a_sphere(seed):
    def costs_at(up, around, one, other):
        radius = 1 + (one - 0.3) ** 2 + (other - up) ** 2
        up = up * np.pi / 2
        around = around * np.pi / 2
        return (
            radius * np.cos(up) * np.cos(around),
            radius * np.cos(up) * np.sin(around),
            radius * np.sin(up),
        )

    archive, _ = archive_of(costs_at, 3, 12_000)
    search(archive, 12_000, seed)
    assert 0.985 < moocore.hypervolume(archive.costs, ref=[1.1] * 3) / (1.1**3 - np.pi / 6) < 1


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_region_that_trails_overtakes_the_front_by_borrowing_its_bearing(seed):
    """The second valley is deeper by 0.05.

    Both gain 0.2 in a slot of the bearing that chance would hardly hit.
    """

    def costs_at(along, one, other, bearing):
        valleys = np.minimum(
            np.hypot(one - 0.2, other - 0.2), 2 * np.hypot(one - 0.8, other - 0.7) - 0.05
        )
        depth = valleys - 0.2 * (np.abs(bearing - 0.5) < 2e-5)
        return along + depth, 1 - along + depth

    archive, space = archive_of(costs_at, 2, 6000)
    random = np.random.default_rng(seed)
    archive.trial(space, random.random((500, 4)))
    archive.trial(space, np.array([[along, 0.2, 0.2, 0.5] for along in np.linspace(0, 1, 60)]))
    assert archive.costs.mean(axis=1).min() == pytest.approx(0.3)
    fronts = Fronts(archive)
    while not archive.is_full:
        breed_by_region(archive, space, fronts.scale(), 1400, random)
    assert archive.costs.mean(axis=1).min() == pytest.approx(0.25, abs=0.005)


@pytest.mark.parametrize("objectives", [1, 2, 3])
def test_a_lag_is_what_a_design_must_gain_until_the_front_does_not_beat_it(objectives):
    archive, space = archive_of(lambda *columns: columns[:objectives], objectives, 300)
    ids = archive.trial(space, np.random.default_rng(0).random((300, 4)))
    front = Fronts(archive).scale()
    behind = (archive.costs[:, None] - archive.costs[front.ids]) / front.ranges
    assert front.lags(ids) == pytest.approx(behind.min(axis=2).max(axis=1), abs=1e-9)

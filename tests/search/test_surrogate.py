"""The surrogate that proposes designs early in a search of two objectives."""

import numpy as np
import pytest

from agvopt.search.refine.surrogate import CubicInterpolant


def bowl_and_slope(points):
    return np.column_stack([((points - 0.4) ** 2).sum(axis=1), points.sum(axis=1)])


@pytest.mark.parametrize("is_flat", [False, True])
def test_it_predicts_between_its_centres_even_if_they_lie_in_a_plane(is_flat):
    points = np.random.default_rng(1).random((100, 3))
    if is_flat:
        points[:, 2] = 1.0
    centres, others = np.split(points, [80])
    surrogate = CubicInterpolant(centres, bowl_and_slope(centres))
    assert surrogate(others) == pytest.approx(bowl_and_slope(others), abs=0.05)

"""The dynamic programs against every path of a small day."""

from itertools import product

import numpy as np
import pytest

from agvopt.models.tracking.timetable.drive import FREE, DriveLimits


@pytest.mark.parametrize("seed", range(40))
def test_the_best_path_is_the_one_that_brute_force_finds(seed):
    random = np.random.default_rng(seed)
    angles, steps, reach, most_travel = (
        6,
        7,
        int(random.integers(1, 6)),
        int(random.integers(1, 14)),
    )
    pinned = np.full((2, steps), FREE)
    pinned[:, 0], pinned[:, -1], pinned[1, 1] = 2, random.integers(1, 4), 2
    moves = DriveLimits(
        60, np.arange(angles) * 10.0, 10.0, reach, most_travel, np.array([0, 1, 1]), pinned
    )
    value, penalty = random.normal(size=(2, steps, angles)), random.choice([0, 0.01])

    for pattern, found in enumerate(moves.best_paths(value, penalty)):
        paths = np.array(
            list(product(*(range(angles) if pin == FREE else [pin] for pin in pinned[pattern])))
        )
        notches = np.abs(np.diff(paths))
        allowed = (notches.max(axis=1) <= reach) & (notches.sum(axis=1) <= most_travel)
        worth = value[pattern, np.arange(steps), paths].sum(axis=1) - penalty * 10 * (
            pattern + 1
        ) * notches.sum(axis=1)
        (at,) = np.flatnonzero((paths == found).all(axis=1))
        assert allowed[at]
        assert worth[at] == pytest.approx(worth[allowed].max(), abs=1e-5)

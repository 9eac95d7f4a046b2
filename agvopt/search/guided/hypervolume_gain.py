"""How much a design would add to the hypervolume of a front."""

import numpy as np

from agvopt.arrays import Floats


class OpenRegion:
    """The costs, up to a corner, that no point of a front dominates.

    They are kept as boxes that do not overlap.
    """

    def __init__(self, corner: Floats) -> None:
        self._lower = np.full((1, len(corner)), -np.inf)
        self._upper = corner[None].copy()

    def gains(self, costs: Floats) -> Floats:
        """[design]: the volume of the region that each would dominate.

        `costs` is [design, objective].
        """
        volumes = np.ones((len(costs), len(self._lower)))
        for axis in range(costs.shape[1]):
            lower = np.maximum(self._lower[:, axis], costs[:, axis, None])
            volumes *= np.maximum(self._upper[:, axis] - lower, 0.0)
        return volumes.sum(axis=1)

    def add(self, cost: Floats) -> None:
        """Take out what a point dominates, by cutting each box that it reaches axis by axis."""
        reached = (self._upper > cost).all(axis=1)
        lower = self._lower[reached]
        upper = self._upper[reached]
        lowers = [self._lower[~reached]]
        uppers = [self._upper[~reached]]
        for axis, value in enumerate(cost):
            below = lower[:, axis] < value
            lowers.append(lower[below])
            uppers.append(np.where(np.arange(len(cost)) == axis, value, upper[below]))
            lower[:, axis] = np.maximum(lower[:, axis], value)
        self._lower = np.concatenate(lowers)
        self._upper = np.concatenate(uppers)

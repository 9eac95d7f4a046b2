"""The lie of the land: one even slope, and the hills around it."""

from collections.abc import Sequence
from math import atan, cos, degrees, radians, sin
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats


class Slope(NamedTuple):
    """A plane of ground.

    Parameters
    ----------
    pct : float
        The metres that it falls in 100.
    facing_deg : float
        The direction in which it falls, clockwise from north.
    """

    pct: float = 0.0
    facing_deg: float = 180.0

    @property
    def angle_deg(self) -> float:
        return degrees(atan(self.pct / 100))

    @property
    def normal(self) -> tuple[float, float, float]:
        """The unit normal, as east, north and up."""
        if not self.pct:
            return 0.0, 0.0, 1.0
        angle = atan(self.pct / 100)
        facing = radians(self.facing_deg)
        return sin(angle) * sin(facing), sin(angle) * cos(facing), cos(angle)

    def fall_rad(self, bearing_deg: Floats | float) -> Floats | float:
        """β: how steeply it falls along a bearing, in the cross-section of rows on it."""
        if not self.pct:
            return 0.0
        return np.arcsin(
            sin(atan(self.pct / 100)) * np.cos(np.radians(bearing_deg - self.facing_deg))
        )


LEVEL = Slope()


def above_horizon(
    east: Floats, north: Floats, up: Floats, horizon_deg: Sequence[float]
) -> np.ndarray:
    """Whether each sample's sun clears a skyline that is given at even bearings from north."""
    bearings_deg = np.arange(len(horizon_deg)) * (360 / len(horizon_deg))
    skyline_deg = np.interp(
        np.degrees(np.arctan2(east, north)), bearings_deg, horizon_deg, period=360
    )
    return up > np.sin(np.radians(skyline_deg))

"""A crop's yield as a function of an outcome, and the planes that lie above it."""

from collections.abc import Callable

import numpy as np

from agvopt.arrays import Floats

_POINTS = 2001


class YieldEnvelope:
    """A crop's yield as a function of an outcome, with its concave envelope.

    Parameters
    ----------
    span : slice
        The quantities of an outcome that belong to this crop.
    weights : array, shape (quantity,)
        The yield is the sum of each weight times the response to its quantity.
    response : callable
        Relative yield from relative light.
    extremes : tuple of two arrays, shape (quantity,)
        The least and the most that each quantity can be.
    corners : array
        The lights at which the response bends sharply.
    """

    def __init__(
        self,
        span: slice,
        weights: Floats,
        response: Callable[[Floats], Floats],
        extremes: tuple[Floats, Floats],
        corners: Floats,
    ) -> None:
        self.span = span
        self._weights = weights
        self._response = response
        least = extremes[0] - 1e-6
        most = extremes[1] + 1e-6
        self._hulls = []
        for low, high in zip(least, most, strict=True):
            light = np.union1d(
                np.linspace(low, high, _POINTS).round(9),
                corners[(low < corners) & (corners < high)],
            )
            self._hulls.append(_upper_hull(light, response(light)))

    def of(self, outcome: Floats) -> float:
        return float(self._weights @ self._response(outcome[self.span]))

    def plane_at(self, outcome: Floats) -> tuple[Floats, float]:
        """The slopes and the constant of a plane that touches the envelope at an outcome.

        It never gives less than the yield.
        """
        slopes = np.zeros(len(outcome))
        constant = 0.0
        for quantity, (weight, (light, relative)) in enumerate(
            zip(self._weights, self._hulls, strict=True), self.span.start
        ):
            edge = int(np.searchsorted(light, outcome[quantity]).clip(1, len(light) - 1))
            slope = (relative[edge] - relative[edge - 1]) / (light[edge] - light[edge - 1])
            slopes[quantity] = weight * slope
            constant += weight * (relative[edge] - slope * light[edge])
        return slopes, constant


def _upper_hull(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The corners of the least concave function above some points."""
    while len(x) > 2:
        chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
        keep = np.concatenate([[True], y[1:-1] > chord + 1e-15, [True]])
        if keep.all():
            break
        x = x[keep]
        y = y[keep]
    return x, y

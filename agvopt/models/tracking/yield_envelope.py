"""A crop's yield as a function of an outcome, and the planes that lie above it."""

from collections.abc import Callable

import numpy as np

from agvopt.arrays import Floats

_POINTS = 2001


class YieldEnvelope:
    """The sum, over some quantities of an outcome, of a weight times a response to that
    quantity.
    """

    def __init__(
        self,
        span: slice,
        weights: Floats,
        response: Callable[[Floats], Floats],
        extremes: tuple[Floats, Floats],
        corners: Floats,
    ) -> None:
        """The quantities stay within `extremes`. `corners` are where the response bends sharply."""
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
        """Slopes and a constant that never give less than the yield, and touch its concave envelope
        at an outcome.
        """
        slopes = np.zeros(len(outcome))
        constant = 0.0
        for at, (weight, (light, relative)) in enumerate(
            zip(self._weights, self._hulls, strict=True), self.span.start
        ):
            edge = int(np.searchsorted(light, outcome[at]).clip(1, len(light) - 1))
            slope = (relative[edge] - relative[edge - 1]) / (light[edge] - light[edge - 1])
            slopes[at] = weight * slope
            constant += weight * (relative[edge] - slope * light[edge])
        return slopes, constant


def _upper_hull(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The corners of the least concave function above some points, found by dropping those in
    dents.
    """
    while len(x) > 2:
        chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
        keep = np.concatenate([[True], y[1:-1] > chord + 1e-15, [True]])
        if keep.all():
            break
        x = x[keep]
        y = y[keep]
    return x, y

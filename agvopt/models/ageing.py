"""What aged modules deliver behind an inverter or a grid limit.

Modules age before they are clipped, so a plant wins back part of its clipping as it gets older. The
light models give the clipped energy at some fixed outputs of the modules, and each year of life is
interpolated between those.
"""

from functools import lru_cache

import numpy as np

from agvopt.arrays import Floats

OUTPUT_STEP = 0.04  # from one of those outputs to the next, as a share of a new module's
AGED_OUTPUTS = 24  # how many there are below 1. The last is one step above 0
_CUBIC = 4  # the points that each year is interpolated through


@lru_cache(maxsize=32)
def year_weights(degradation_rate: float, lifetime_years: int) -> Floats:
    """The weights that interpolate each year's clipping from that at the fixed outputs.

    Parameters
    ----------
    degradation_rate : float
        The share of their output that the modules lose each year.
    lifetime_years : int
        The plant's life.

    Returns
    -------
    array, shape (step, year of life from 0)
        Cubic Lagrange weights. Step 0 is a new module. Steps that no year uses are left off the
        end.
    """
    years = np.arange(lifetime_years + 1)
    steps = np.minimum((1 - (1 - degradation_rate) ** years) / OUTPUT_STEP, AGED_OUTPUTS)
    first = np.clip(steps.astype(int) - 1, 0, AGED_OUTPUTS + 1 - _CUBIC)
    weights = np.zeros((first.max() + _CUBIC, len(years)))
    for point in range(_CUBIC):
        lagrange_factors = [
            (steps - first - other) / (point - other) for other in range(_CUBIC) if other != point
        ]
        weights[first + point, years] = np.prod(lagrange_factors, axis=0)
    weights.flags.writeable = False
    return weights

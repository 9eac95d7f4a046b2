"""Internal rate of return and payback for batches of cash flows.

NPV is a polynomial in x = 1 / (1 + rate).
"""

from math import exp

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.compiled import cached_kernel, inlined_by_llvm

# Rates from -99.9% to 1,000,000% are searched, most finely near 0.
LEAST_X = 1e-4
MOST_X = 1e3
# of the logarithm of x, on the way out from a rate
_FIRST_STEP = 0.01
_STEP_GROWTH = 1.15
_EVEN = 1e-10  # a plant that breaks even in its last year pays back, whichever way the sum rounds


@inlined_by_llvm
def _npv(flows: Floats, x: float) -> tuple[float, float]:
    """The NPV at x, and its derivative, by Horner's rule."""
    value = 0.0
    slope = 0.0
    for year in range(len(flows) - 1, -1, -1):
        slope = slope * x + value
        value = value * x + flows[year]
    return value, slope


@inlined_by_llvm
def _root(flows: Floats, below: float, above: float, x: float) -> float:
    """A root by Newton's method from x, kept between a negative and a positive NPV."""
    last_step = abs(above - below)
    for _ in range(200):
        value, slope = _npv(flows, x)
        if value < 0.0:
            below = x
        else:
            above = x
        step = -value / slope
        if abs(step) < 1e-8 * x:
            return x + step
        if not (min(below, above) < x + step < max(below, above) and abs(step) < last_step):
            step = 0.5 * (below + above) - x
        x = x + step
        last_step = abs(step)
    return x


@inlined_by_llvm
def _is_only_root(flows: Floats, x: float) -> bool:
    """Whether the plant is in debt at this rate until its last year, and then even.

    Then there is no other root (Soper and Gronchi).
    """
    balance = flows[0]
    growth = 1.0 / x
    for year in range(1, len(flows)):
        if balance >= 0.0:
            return False
        balance = balance * growth + flows[year]
    return abs(balance) < 1e-7 * abs(flows[-1])


@inlined_by_llvm
def _turning_point(flows: Floats, rising: float, falling: float) -> float:
    for _ in range(50):
        middle = 0.5 * (rising + falling)
        if _npv(flows, middle)[1] > 0.0:
            rising = middle
        else:
            falling = middle
    return middle


@cached_kernel
def rate_beside(flows: Floats, rate: float) -> float:
    """The internal rate of return that lies next to a rate, or NaN if there is none.

    It is the first root above the rate if the NPV there is not negative, and else the first below.
    So the return clears that rate just when the NPV does, and no search can pick a flattering root.
    """
    start = 1.0 / (1.0 + rate)
    value = _npv(flows, start)[0]
    least = 0.0
    most = 0.0
    for flow in flows:
        least = min(least, flow)
        most = max(most, flow)
    if not (least < 0.0 < most and np.isfinite(value)):
        return np.nan
    if flows[0] < 0.0 < flows[-1]:
        x = _root(flows, LEAST_X, MOST_X, start)
        if _is_only_root(flows, x):
            return 1.0 / x - 1.0
    gains = value >= 0.0
    last = start
    last_slope = _npv(flows, start)[1]
    step = -_FIRST_STEP if gains else _FIRST_STEP
    while LEAST_X < last < MOST_X:
        x = last * exp(step)
        step = step * _STEP_GROWTH
        value, slope = _npv(flows, x)
        if (value >= 0.0) == gains and slope * last_slope < 0.0:  # two roots may lie close together
            turn = _turning_point(flows, x if slope > 0.0 else last, last if slope > 0.0 else x)
            x = x if (_npv(flows, turn)[0] >= 0.0) == gains else turn
            value = _npv(flows, x)[0]
        if (value >= 0.0) != gains:
            below = x if gains else last
            above = last if gains else x
            return 1.0 / _root(flows, below, above, 0.5 * (x + last)) - 1.0
        last = x
        last_slope = slope
    return np.nan


@inlined_by_llvm
def _payback_years(flows: Floats, discount: Floats) -> float:
    balance = flows[0]
    if balance >= 0.0 and balance + flows[1] * discount[1] >= 0.0:
        return 0.0
    for year in range(1, len(flows)):
        gain = flows[year] * discount[year]
        if balance < 0.0 <= balance + gain * (1.0 + _EVEN):
            return year - 1 + min(-balance / gain, 1.0)
        balance += gain
    return np.nan


@cached_kernel
def find_returns(
    net: Floats, discount: Floats, discount_rate: float, irr: Floats, payback_years: Floats
) -> None:
    """Fill in each plant's rate of return and payback, for cash flows as [plant, year]."""
    for plant in range(len(net)):
        irr[plant] = rate_beside(net[plant], discount_rate)
        payback_years[plant] = _payback_years(net[plant], discount)

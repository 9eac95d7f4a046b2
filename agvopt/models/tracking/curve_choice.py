"""From the tables of one stretch to a smooth curve that its drive can follow. For kernels only.

A curve's first and last knots hold the night's rotation, and are never changed. A mean of curves
that keep to the drive keeps to it too, so the functions here average wherever a choice would make a
curve jump as the design changes.
"""

from typing import NamedTuple

from agvopt.arrays import Floats
from agvopt.models.compiled import called, folded, inlined
from agvopt.models.light.curve_angles import DAY_BINS, KNOTS, SIDE_BINS
from agvopt.models.light.row_geometry import blend
from agvopt.models.tracking.steering_drive import CurveLimits
from agvopt.models.tracking.steering_tables import CANDIDATES, LIGHT, REVENUE, Tables

# What a radian of travel on each day must gain, as a share of all that a stretch's curve can
# change. Where a curve travels too far, the cost rises level by level. At the last level the
# tracker stands still.
_TRAVEL_COST = 3e-4
_COST_PER_LEVEL = 1.6
_LAST_LEVEL = 17
# A turn by one radian within a bin costs this share of the bin's span, and more with the square.
# Where light counts for more than revenue it costs more, since the row then leaves edge-on, which
# loses more light than the tables show.
_SWING_COST = 0.02
_SWING_COST_PER_LEAN = 0.5
_TOO_FAST_COST = 2.0  # of a radian past the drive's reach, as a share of the stretch's span
# About noon, turning away from the sun is as good to one side as to the other. This much of a bin's
# span for each radian settles the tie, since a mean of the two would face the sun.
_SIDE_BIAS = 0.015

# Candidates are averaged if they score within these shares of a bin's span of its best: far apart,
# and near it.
_TIE = 0.002
_SOFTNESS = 0.015
_NEAR_RAD = 0.45
_CANDIDATES_APART = 0.17  # radians, roughly
# Steps between candidates show where the drive reaches less than this from knot to knot, or where
# travel costs much.
_SLOW_BELOW_RAD = 0.3
_ROUNDING_PER_COST = 10.0
_SLACK_PER_COST = 4.0
_MOST_SLACK_RAD = 0.05


class _Costs(NamedTuple):
    """Of a move from one knot to the next."""

    per_rad: float
    per_square_rad: float
    reach: float
    past_reach: float  # per radian


@inlined
def _cost(costs: _Costs, move: float) -> float:
    return move * (costs.per_rad + costs.per_square_rad * move) + costs.past_reach * max(
        move - costs.reach, 0.0
    )


@inlined
def _span(own: Tables, stretch: int, index: int, lean: float) -> float:
    return blend(own.spans[REVENUE, stretch, index], own.spans[LIGHT, stretch, index], lean)


@inlined
def _fill_values(own: Tables, stretch: int, lean: float) -> float:
    """Put each candidate's worth in both planes of `own.scores`, and return the sum of the bins'
    spans.
    """
    revenue = own.gains[REVENUE, stretch].reshape(-1)
    light = own.gains[LIGHT, stretch].reshape(-1)
    values = own.scores[0].reshape(-1)
    scores = own.scores[1].reshape(-1)
    total = 1e-9
    for index in range(DAY_BINS):
        total += _span(own, stretch, index, lean)
    turns = own.turns.reshape(-1)
    bias = _SIDE_BIAS * lean * total / DAY_BINS
    for at in range(len(values)):
        values[at] = scores[at] = blend(revenue[at], light[at], lean) + bias * turns[at]
    return total


@inlined
def _best_arrivals(
    sources: Floats, worths: Floats, costs: _Costs, targets: Floats, aims: Floats, best: Floats
) -> None:
    """The most worth with which each target can be reached from any rotation, taking worth as
    linear between sources.

    So a drive can move by less than the gap between two candidates, or stand still while they turn
    with the sun. `aims` is room to work in.
    """
    for at in range(len(best)):
        best[at] = -1e300
        # Candidates span what the fastest stretch can reach. In another, those beyond count as the
        # last within.
        aims[at] = min(max(targets[at], sources[0] - costs.reach), sources[-1] + costs.reach)
    for source in range(CANDIDATES - 1):
        low = sources[source]
        high = sources[source + 1]
        worth = worths[source]
        if high <= low and source > 0:
            continue
        slope = (worths[source + 1] - worth) / max(high - low, 1e-9)
        pull = min(max(abs(slope) - costs.per_rad, 0.0) / (2.0 * costs.per_square_rad), costs.reach)
        pull = pull if slope > 0.0 else -pull
        for at in range(len(best)):
            start = min(max(aims[at] + pull, low), high)
            best[at] = max(
                best[at], worth + slope * (start - low) - _cost(costs, abs(start - aims[at]))
            )


@folded
def _add_best_paths(
    own: Tables,
    limits: CurveLimits,
    stretch: int,
    lean: float,
    total: float,
    per_rad: float,
    night: float,
) -> None:
    """Add to each candidate's score the most that the other bins give with it, by dynamic
    programming.
    """
    worths = own.lines[0]
    best = own.lines[1]
    swing_cost = _SWING_COST + _SWING_COST_PER_LEAN * max(lean - 0.5, 0.0)
    for step in range(-1, 2, 2):
        for count in range(DAY_BINS):
            index = count if step > 0 else DAY_BINS - 1 - count
            line = index if step > 0 else index + 1
            spans = _span(own, stretch, max(line - 1, 0), lean) + _span(
                own, stretch, min(line, DAY_BINS - 1), lean
            )
            costs = _Costs(
                per_rad * limits.most_crossings[stretch, line],
                swing_cost * (spans + total / DAY_BINS) / 3.0,
                limits.reach[stretch, line],
                _TOO_FAST_COST * total,
            )
            if count == 0:
                for at in range(CANDIDATES):
                    best[at] = -_cost(costs, min(abs(own.turns[index, at] - night), costs.reach))
            else:
                _best_arrivals(
                    own.turns[index - step], worths, costs, own.turns[index], own.lines[2], best
                )
            for at in range(CANDIDATES):
                own.scores[1, index, at] += best[at]
                worths[at] = best[at] + own.scores[0, index, at]


@called
def _average_the_best(
    own: Tables, stretch: int, lean: float, total: float, step_cost: float, curve: Floats
) -> None:
    """Give each knot the rotation with the highest score, which may lie between two candidates.

    Two rotations far apart are averaged only if they all but tie, since what lies between them may
    be poor.
    """
    for index in range(DAY_BINS):
        scores = own.scores[1, index]
        turns = own.turns[index]
        widths = own.widths[index]
        best = scores[0]
        for at in range(1, CANDIDATES):
            best = max(best, scores[at])
        span = _span(own, stretch, index, lean)
        tie = _TIE * (span + total / DAY_BINS)
        margin = _SOFTNESS * span + step_cost + tie
        weights = 0.0
        moments = 0.0
        for peak in range(CANDIDATES):
            if scores[peak] + tie > best:
                near = 0.0
                moment = 0.0
                for at in range(len(scores)):
                    nearness = max(1.0 - ((turns[at] - turns[peak]) / _NEAR_RAD) ** 2, 0.0)
                    weight = max(scores[at] - best + margin, 0.0) ** 2 * widths[at] * nearness
                    near += weight
                    moment += weight * turns[at]
                weight = (scores[peak] + tie - best) ** 2 * widths[peak]
                weights += weight
                moments += weight * moment / near
        curve[index + 1] = moments / weights


@folded
def _round_off(curve: Floats, reach: Floats, least: float) -> None:
    """Smooth the steps from one candidate to the next, which show where a drive is slow or its
    travel is dear.
    """
    for _ in range(2):
        before = curve[0]
        for knot in range(1, KNOTS - 1):
            strength = min(max(1.0 - reach[knot] / _SLOW_BELOW_RAD, least), 1.0)
            own = curve[knot]
            curve[knot] += 0.25 * strength * (before - 2.0 * own + curve[knot + 1])
            before = own


@folded
def _keep_below(curve: Floats, ceiling: Floats, reach: Floats) -> None:
    """Hold a curve to its ceiling, and make it leave in time where the ceiling falls faster than
    the drive can.
    """
    for side in range(-1, 2, 2):
        most = ceiling[KNOTS - 2 if side > 0 else 1]
        for count in range(1, SIDE_BINS + 1):
            knot = KNOTS - 1 - count if side > 0 else count
            most = min(ceiling[knot], most + reach[knot if side > 0 else knot - 1])
            curve[knot] = side * min(side * curve[knot], most)


@folded
def _flatten_zigzags(curve: Floats) -> None:
    """Level a line that runs against the lines on both sides.

    Such a zigzag comes from the gaps between candidates.
    """
    for knot in range(1, KNOTS - 2):
        step = curve[knot + 1] - curve[knot]
        sign = 1.0 if step >= 0.0 else -1.0
        before = sign * (curve[knot - 1] - curve[knot])
        after = sign * (curve[knot + 1] - curve[knot + 2])
        shift = sign * max(min(0.5 * abs(step), before, after), 0.0)
        curve[knot] += shift
        curve[knot + 1] -= shift
    # The bins at the horizons have too little light to be worth a turn of their own.
    for knot in range(1, KNOTS - 1, DAY_BINS - 1):
        low = min(curve[knot - 1], curve[knot + 1])
        high = max(curve[knot - 1], curve[knot + 1])
        curve[knot] = min(max(curve[knot], low), high)


@folded
def _follow(curve: Floats, reach: Floats, slack: float, forward: Floats, backward: Floats) -> None:
    """Replace a curve by the mean of a drive that follows it forwards and one that follows it
    backwards.

    Each keeps to its reach, and lets the curve stray by `slack` before it moves, which irons out
    small wiggles.
    """
    night = curve[0]
    whole = 0.0
    for line in range(KNOTS - 1):
        whole += reach[line]
    for step in range(-1, 2, 2):
        out = forward if step > 0 else backward
        turn = night
        left = whole
        for count in range(1, KNOTS - 1):
            knot = count if step > 0 else KNOTS - 1 - count
            most = reach[knot - 1] if step > 0 else reach[knot]
            left -= most
            wanted = min(max(turn, curve[knot] - slack), curve[knot] + slack)
            wanted = min(max(wanted, night - left), night + left)
            turn = min(max(wanted, turn - most), turn + most)
            out[knot] = turn
    for knot in range(1, KNOTS - 1):
        curve[knot] = 0.5 * (forward[knot] + backward[knot])


@inlined
def _travel(curve: Floats, crossings: Floats) -> float:
    most = 0.0
    for kind in range(len(crossings)):
        travel = 0.0
        for line in range(KNOTS - 1):
            travel += crossings[kind, line] * abs(curve[line + 1] - curve[line])
        most = max(most, travel)
    return most


@called
def choose_freely(own: Tables, stretch: int, lean: float, curve: Floats) -> None:
    """Each bin's best rotation, whatever the drive: a quick guide to the lean."""
    total = _fill_values(own, stretch, lean)
    _average_the_best(own, stretch, lean, total, 0.0, curve)


@called
def choose_within(
    own: Tables, limits: CurveLimits, stretch: int, lean: float, curve: Floats
) -> None:
    """The best curve within the drive's speed and travel.

    `lean` weighs light against revenue, from 0 to 1.

    Where travel binds, it is the mean of the curves at two neighbouring costs that just uses the
    travel.
    """
    too_far = own.drafts[0]
    within = own.drafts[1]
    allowed = limits.travel[stretch]
    low = -1
    high = _LAST_LEVEL
    travel_low = 0.0
    travel_high = 0.0
    within[:] = curve[0]
    level = own.levels[stretch]
    stride = 1
    while high - low > 1:
        total = _fill_values(own, stretch, lean)
        share = _TRAVEL_COST * _COST_PER_LEVEL**level
        _add_best_paths(own, limits, stretch, lean, total, share * total, curve[0])
        # The dearer travel is, the more a step to the next candidate costs, and the two must still
        # be averaged.
        _average_the_best(own, stretch, lean, total, 2.0 * share * total * _CANDIDATES_APART, curve)
        _round_off(curve, limits.reach[stretch], _ROUNDING_PER_COST * share)
        _keep_below(curve, own.ceiling, limits.reach[stretch])
        slack = min(_SLACK_PER_COST * share, _MOST_SLACK_RAD)
        _follow(curve, limits.reach[stretch], slack, own.drafts[2], own.drafts[3])
        _flatten_zigzags(curve)
        travel = _travel(curve, limits.crossings[stretch])
        if travel > allowed:
            low = level
            travel_low = travel
            kept = too_far
        else:
            high = level
            travel_high = travel
            kept = within
        for knot in range(KNOTS):
            kept[knot] = curve[knot]
        if low < 0:
            level = max(level - stride, 0)
        elif high == _LAST_LEVEL:
            level = min(level + stride, high - 1)
        else:
            level = (low + high) // 2
        stride *= 2
    own.levels[stretch] = max(low, 0)
    if low >= 0:
        weight = (allowed - travel_high) / (travel_low - travel_high)
        for knot in range(KNOTS):
            curve[knot] = blend(within[knot], too_far[knot], weight)

"""Chooses one date range's curve at a given Lagrange multiplier. For kernels only.

A candidate angle's value is (1 - multiplier) * revenue + multiplier * light, from the tables of
`candidate_tables`. `choose_unconstrained` takes the best angle of each sun bin by itself.
`choose_within_drive` finds the best path through the bins by dynamic programming, with penalties on
travel and on sharp swings, and then makes it keep to the drive's limits exactly.

A curve's first and last knots hold the night's rotation, and are never changed. Knot `i + 1` lies
at the middle of sun bin `i`, and segment `i` joins knots `i` and `i + 1`.

The search needs metrics that change smoothly with the design. A mean of curves that keep to the
drive keeps to it too, so the functions here average wherever a choice would make a curve jump.
"""

from typing import NamedTuple

from agvopt.arrays import Floats
from agvopt.models.compiled import inlined_by_llvm, inlined_by_numba, subroutine
from agvopt.models.light.curve_angles import DAY_BINS, KNOTS, SIDE_BINS
from agvopt.models.light.row_geometry import blend
from agvopt.models.tracking.curves.candidate_tables import (
    CANDIDATES,
    LIGHT,
    REVENUE,
    SteeringTables,
)
from agvopt.models.tracking.curves.drive_limits import CurveLimits

# A bin's "span" is the value of its best candidate less that of its worst. Penalties are shares of
# one bin's span or of the total of all, so they hold at any price and in any climate.

# The penalty on a radian of daily travel, as a share of the total span. Where a curve travels too
# far, it rises level by level. At the last level the tracker stands still.
_TRAVEL_PENALTY = 3e-4
_PENALTY_PER_LEVEL = 1.6
_LAST_LEVEL = 17
# The penalty on the square of a segment's rotation in radians, as a share of a bin's span. It is
# higher where light counts for more than revenue, since the row then swings away from edge-on,
# which loses more light than the tables show.
_SWING_PENALTY = 0.02
_SWING_PENALTY_PER_MULTIPLIER = 0.5
_OVERSPEED_PENALTY = 2.0  # on a radian past the drive's reach, as a share of the total span
# Near noon, turning away from the sun is as good to one side as to the other. This share of a bin's
# span for each radian breaks the tie, since a mean of the two would face the sun.
_SIDE_BIAS = 0.015

# Candidates are averaged if they score within a share of the bin's span of its best: `_TIE` for
# those far apart, and `_SOFTNESS` for those within `_NEAR_RAD` of each other.
_TIE = 0.002
_SOFTNESS = 0.015
_NEAR_RAD = 0.45
_CANDIDATES_APART = 0.17  # radians, roughly
# The steps between candidates show in a curve, and are smoothed, where the drive reaches less than
# this along a segment, or where the travel penalty is high.
_SLOW_BELOW_RAD = 0.3
_SMOOTHING_PER_PENALTY = 10.0
# The dead band of `_limit_speed`, in radians for each unit of the travel penalty, and at most.
_SLACK_PER_PENALTY = 4.0
_MOST_SLACK_RAD = 0.05


class _Penalties(NamedTuple):
    """The penalties on the rotation along one segment, from one knot to the next."""

    per_rad: float
    per_square_rad: float
    reach: float  # the radians that the drive can turn while the sun crosses the segment
    past_reach: float  # per radian


@inlined_by_llvm
def _penalty(penalties: _Penalties, move: float) -> float:
    """The penalty on a rotation by `move` radians, which is not negative."""
    smoothness = move * (penalties.per_rad + penalties.per_square_rad * move)
    return smoothness + penalties.past_reach * max(move - penalties.reach, 0.0)


@inlined_by_llvm
def _span(tables: SteeringTables, date_range: int, sun_bin: int, multiplier: float) -> float:
    """A bin's span of value at this multiplier."""
    return blend(
        tables.spans[REVENUE, date_range, sun_bin],
        tables.spans[LIGHT, date_range, sun_bin],
        multiplier,
    )


@inlined_by_llvm
def _fill_values(tables: SteeringTables, date_range: int, multiplier: float) -> float:
    """Write each candidate's value to both planes of `tables.scores`, and return the total span."""
    revenue = tables.gains[REVENUE, date_range].reshape(-1)
    light = tables.gains[LIGHT, date_range].reshape(-1)
    values = tables.scores[0].reshape(-1)
    scores = tables.scores[1].reshape(-1)
    total_span = 1e-9
    for sun_bin in range(DAY_BINS):
        total_span += _span(tables, date_range, sun_bin, multiplier)
    rotations = tables.rotations.reshape(-1)
    bias = _SIDE_BIAS * multiplier * total_span / DAY_BINS
    for cell in range(len(values)):
        values[cell] = scores[cell] = (
            blend(revenue[cell], light[cell], multiplier) + bias * rotations[cell]
        )
    return total_span


@inlined_by_llvm
def _best_arrivals(
    sources: Floats,
    values: Floats,
    penalties: _Penalties,
    targets: Floats,
    aims: Floats,
    best: Floats,
) -> None:
    """Write to `best` the most value with which each candidate of the next bin can be reached.

    This is one step of the dynamic program. `sources` are the angles of the bin before, and
    `values` the best totals of paths that end at them. `targets` are the next bin's angles, and
    `aims` is workspace.

    The value is taken as linear between two sources, so that a move may start at any angle. A slow
    drive can then move by less than the gap between two candidates, or stand still while they turn
    with the sun.
    """
    for candidate in range(len(best)):
        best[candidate] = -1e300
        # Candidates span what the fastest date range can reach. In another, those beyond count as
        # the last within.
        aims[candidate] = min(
            max(targets[candidate], sources[0] - penalties.reach), sources[-1] + penalties.reach
        )
    for source in range(CANDIDATES - 1):
        low = sources[source]
        high = sources[source + 1]
        worth = values[source]
        if high <= low and source > 0:
            continue
        slope = (values[source + 1] - worth) / max(high - low, 1e-9)
        # The best start lies up the slope from the target, where the penalty grows as fast as the
        # value does.
        pull = min(
            max(abs(slope) - penalties.per_rad, 0.0) / (2.0 * penalties.per_square_rad),
            penalties.reach,
        )
        pull = pull if slope > 0.0 else -pull
        for candidate in range(len(best)):
            start = min(max(aims[candidate] + pull, low), high)
            best[candidate] = max(
                best[candidate],
                worth + slope * (start - low) - _penalty(penalties, abs(start - aims[candidate])),
            )


@inlined_by_numba
def _add_best_paths(
    tables: SteeringTables,
    limits: CurveLimits,
    date_range: int,
    multiplier: float,
    total_span: float,
    per_rad: float,
    night: float,
) -> None:
    """Add to each candidate's score the most that all other bins give on a path through it.

    Dynamic programming runs once from dusk and once from dawn. Afterwards `tables.scores[1]` holds
    the value of the best whole curve through each candidate, which lets near ties be averaged.
    `per_rad` is the travel penalty, and `night` the rotation at both ends in radians.
    """
    values = tables.bin_scratch[0]
    best = tables.bin_scratch[1]
    swing_penalty = _SWING_PENALTY + _SWING_PENALTY_PER_MULTIPLIER * max(multiplier - 0.5, 0.0)
    for direction in range(-1, 2, 2):
        for count in range(DAY_BINS):
            sun_bin = count if direction > 0 else DAY_BINS - 1 - count
            segment = sun_bin if direction > 0 else sun_bin + 1
            span_before = _span(tables, date_range, max(segment - 1, 0), multiplier)
            span_after = _span(tables, date_range, min(segment, DAY_BINS - 1), multiplier)
            spans = span_before + span_after
            penalties = _Penalties(
                per_rad * limits.most_crossings[date_range, segment],
                swing_penalty * (spans + total_span / DAY_BINS) / 3.0,
                limits.reach[date_range, segment],
                _OVERSPEED_PENALTY * total_span,
            )
            if count == 0:
                for candidate in range(CANDIDATES):
                    best[candidate] = -_penalty(
                        penalties,
                        min(abs(tables.rotations[sun_bin, candidate] - night), penalties.reach),
                    )
            else:
                _best_arrivals(
                    tables.rotations[sun_bin - direction],
                    values,
                    penalties,
                    tables.rotations[sun_bin],
                    tables.bin_scratch[2],
                    best,
                )
            for candidate in range(CANDIDATES):
                tables.scores[1, sun_bin, candidate] += best[candidate]
                values[candidate] = best[candidate] + tables.scores[0, sun_bin, candidate]


@subroutine
def _average_the_best(
    tables: SteeringTables,
    date_range: int,
    multiplier: float,
    total_span: float,
    step_penalty: float,
    curve: Floats,
) -> None:
    """Give each knot the angle with the highest score, which may lie between two candidates.

    Each peak of the scores is first averaged with its near neighbours. Two peaks far apart are
    averaged only if they all but tie, since what lies between them may be poor. `step_penalty` is
    what a move to the next candidate costs, which widens the margin for neighbours.
    """
    for sun_bin in range(DAY_BINS):
        scores = tables.scores[1, sun_bin]
        rotations = tables.rotations[sun_bin]
        widths = tables.widths[sun_bin]
        best = scores[0]
        for candidate in range(1, CANDIDATES):
            best = max(best, scores[candidate])
        span = _span(tables, date_range, sun_bin, multiplier)
        tie = _TIE * (span + total_span / DAY_BINS)
        margin = _SOFTNESS * span + step_penalty + tie
        weights = 0.0
        moments = 0.0
        for peak in range(CANDIDATES):
            if scores[peak] + tie > best:
                near = 0.0
                moment = 0.0
                for candidate in range(len(scores)):
                    nearness = max(
                        1.0 - ((rotations[candidate] - rotations[peak]) / _NEAR_RAD) ** 2, 0.0
                    )
                    weight = (
                        max(scores[candidate] - best + margin, 0.0) ** 2
                        * widths[candidate]
                        * nearness
                    )
                    near += weight
                    moment += weight * rotations[candidate]
                weight = (scores[peak] + tie - best) ** 2 * widths[peak]
                weights += weight
                moments += weight * moment / near
        curve[sun_bin + 1] = moments / weights


@inlined_by_numba
def _smooth(curve: Floats, reach: Floats, least: float) -> None:
    """Smooth away the steps from one candidate to the next, with a strength of at least `least`."""
    for _ in range(2):
        before = curve[0]
        for knot in range(1, KNOTS - 1):
            strength = min(max(1.0 - reach[knot] / _SLOW_BELOW_RAD, least), 1.0)
            unsmoothed = curve[knot]
            curve[knot] += 0.25 * strength * (before - 2.0 * unsmoothed + curve[knot + 1])
            before = unsmoothed


@inlined_by_numba
def _keep_below_ceiling(curve: Floats, ceiling: Floats, reach: Floats) -> None:
    """Hold a curve below its ceiling, turning back early where that falls faster than the drive."""
    for side in range(-1, 2, 2):
        most = ceiling[KNOTS - 2 if side > 0 else 1]
        for count in range(1, SIDE_BINS + 1):
            knot = KNOTS - 1 - count if side > 0 else count
            most = min(ceiling[knot], most + reach[knot if side > 0 else knot - 1])
            curve[knot] = side * min(side * curve[knot], most)


@inlined_by_numba
def _flatten_zigzags(curve: Floats) -> None:
    """Level a segment that runs against those on both sides of it.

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


@inlined_by_numba
def _limit_speed(
    curve: Floats, reach: Floats, slack: float, forward: Floats, backward: Floats
) -> None:
    """Make a curve keep to the drive's speed, and end at the night's rotation.

    It becomes the mean of a drive that follows it from dawn and one that follows it from dusk, so
    it neither lags nor leads. Each has a dead band of `slack` radians, which irons out small
    wiggles. `forward` and `backward` are workspace.
    """
    night = curve[0]
    whole_reach = 0.0
    for segment in range(KNOTS - 1):
        whole_reach += reach[segment]
    for direction in range(-1, 2, 2):
        out = forward if direction > 0 else backward
        rotation = night
        reach_left = whole_reach
        for count in range(1, KNOTS - 1):
            knot = count if direction > 0 else KNOTS - 1 - count
            most = reach[knot - 1] if direction > 0 else reach[knot]
            reach_left -= most
            wanted = min(max(rotation, curve[knot] - slack), curve[knot] + slack)
            wanted = min(max(wanted, night - reach_left), night + reach_left)
            rotation = min(max(wanted, rotation - most), rotation + most)
            out[knot] = rotation
    for knot in range(1, KNOTS - 1):
        curve[knot] = 0.5 * (forward[knot] + backward[knot])


@inlined_by_llvm
def _daily_travel(curve: Floats, crossings: Floats) -> float:
    """The most radians that a day travels along a curve. `crossings` is [kind of day, segment]."""
    most = 0.0
    for kind in range(len(crossings)):
        travel = 0.0
        for segment in range(KNOTS - 1):
            travel += crossings[kind, segment] * abs(curve[segment + 1] - curve[segment])
        most = max(most, travel)
    return most


@subroutine
def choose_unconstrained(
    tables: SteeringTables, date_range: int, multiplier: float, curve: Floats
) -> None:
    """Fill `curve` with each bin's best angle, whatever the drive.

    It is cheap, and serves to find roughly the right multiplier.
    """
    total_span = _fill_values(tables, date_range, multiplier)
    _average_the_best(tables, date_range, multiplier, total_span, 0.0, curve)


@subroutine
def choose_within_drive(
    tables: SteeringTables, limits: CurveLimits, date_range: int, multiplier: float, curve: Floats
) -> None:
    """Fill `curve` with the best curve that keeps to the drive's speed and daily travel.

    The limit on travel is met by a penalty, which has discrete levels. The search for the lowest
    level that fits starts at this date range's last one, doubles its stride until it has a bracket,
    and then bisects. Where the limit binds, the result is the mean of the curves at two
    neighbouring levels that just uses up the travel.

    Parameters
    ----------
    tables : SteeringTables
        One design's normalised tables, and the workspace.
    limits : CurveLimits
        The drive's limits.
    date_range : int
        Which curve this is.
    multiplier : float
        The weight of the crop's light against revenue, from 0 up to 1.
    curve : array, shape (knot,)
        Rotations in radians from the ground's normal. Its ends hold the night's rotation.
    """
    too_far = tables.drafts[0]
    within = tables.drafts[1]
    allowed = limits.travel[date_range]
    low = -1  # the highest level that is known to travel too far
    high = _LAST_LEVEL  # the lowest that is known to fit
    travel_low = 0.0
    travel_high = 0.0
    within[:] = curve[0]
    level = tables.penalty_levels[date_range]
    stride = 1
    while high - low > 1:
        total_span = _fill_values(tables, date_range, multiplier)
        travel_penalty = _TRAVEL_PENALTY * _PENALTY_PER_LEVEL**level
        _add_best_paths(
            tables,
            limits,
            date_range,
            multiplier,
            total_span,
            travel_penalty * total_span,
            curve[0],
        )
        # The higher the penalty, the more a step to the next candidate costs, and the two must
        # still be averaged.
        _average_the_best(
            tables,
            date_range,
            multiplier,
            total_span,
            2.0 * travel_penalty * total_span * _CANDIDATES_APART,
            curve,
        )
        _smooth(curve, limits.reach[date_range], _SMOOTHING_PER_PENALTY * travel_penalty)
        _keep_below_ceiling(curve, tables.ceiling, limits.reach[date_range])
        slack = min(_SLACK_PER_PENALTY * travel_penalty, _MOST_SLACK_RAD)
        _limit_speed(curve, limits.reach[date_range], slack, tables.drafts[2], tables.drafts[3])
        _flatten_zigzags(curve)
        travel = _daily_travel(curve, limits.crossings[date_range])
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
    tables.penalty_levels[date_range] = max(low, 0)
    if low >= 0:
        weight = (allowed - travel_high) / (travel_low - travel_high)
        for knot in range(KNOTS):
            curve[knot] = blend(within[knot], too_far[knot], weight)

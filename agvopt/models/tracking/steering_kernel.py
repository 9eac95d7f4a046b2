"""Chooses the tracking curves of one crop, or of bare land, for a batch of trackers.

A lean between 0 and 1 weighs the tables' light against their revenue. It is searched in steps until
the curves of two neighbouring steps lie on either side of the crop's target, and those two are
mixed to meet it. The yield comes from the light model, and not from the tables.
"""

from typing import NamedTuple

from agvopt.arrays import Floats, Ints
from agvopt.models.compiled import YES, ZERO, called, claim, folded, inlined, lean_kernel
from agvopt.models.light.curve_angles import DAY_BINS, KNOTS
from agvopt.models.light.curve_kernel import add_strips
from agvopt.models.light.curve_tables import Parts
from agvopt.models.light.face_sums import PlantDetail
from agvopt.models.light.room import Room
from agvopt.models.light.row_geometry import STRIPS, Optics, Row, blend, fill_views, make_row
from agvopt.models.tracking.curve_choice import choose_freely, choose_within
from agvopt.models.tracking.steering_drive import CurveLimits
from agvopt.models.tracking.steering_tables import (
    EDGE_ON,
    LIGHT,
    REVENUE,
    Tables,
    fill_candidates,
    in_order,
    normalise,
    tabulate_light,
    tabulate_revenue,
)

YIELD_WITHIN = 2e-7
# a crop's yield can rise by a tenth within a few hundredths of the lean
_MOST_LEAN = 0.999
_LEAN_STEPS = 256
_MOST_MIXES = 40
_SLOPE_SPAN = 0.04  # of light, over which a response's slope is taken
_CURVED_ROUNDS = 3

# of the target, by the curves that fall short of it and by those that pass it
Misses = tuple[float, float]


class Need(NamedTuple):
    """What the crop asks for. Bare land has no periods of `ground`."""

    ground: Parts  # its season in each weather year
    shapes: Floats  # [design, column]: the rows as its canopy sees them
    cropped: Floats  # [design, strip]
    targets: Floats  # [design]
    response: Floats  # [(light, yield), node]


@inlined
def _respond(response: Floats, light: float) -> float:
    low = 0
    high = response.shape[1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if response[0, middle] <= light else (low, middle)
    part = (max(light, 0.0) - response[0, low]) / (response[0, high] - response[0, low])
    return blend(response[1, low], response[1, high], part)


@inlined
def _mean_yield(response: Floats, strips: Floats, cropped: Floats, by_year: Floats) -> float:
    mean = 0.0
    for year in range(len(strips)):
        total = 0.0
        for strip in range(STRIPS):
            total += cropped[strip] * _respond(response, strips[year, strip])
        by_year[year] = total / STRIPS
        mean += by_year[year] / len(strips)
    return mean


@inlined
def _mix_slopes(
    response: Floats, cropped: Floats, strips: Floats, weight: float, slopes: Floats
) -> None:
    """Move each strip's yield per light towards the response's slope at `strips`, which is [year,
    strip].
    """
    for strip in range(STRIPS):
        rise = 0.0
        for year in range(len(strips)):
            light = max(strips[year, strip], _SLOPE_SPAN)
            rise += _respond(response, light + _SLOPE_SPAN) - _respond(
                response, light - _SLOPE_SPAN
            )
        slopes[strip] = blend(
            slopes[strip], cropped[strip] * rise / (2.0 * _SLOPE_SPAN * len(strips)), weight
        )


class _Trial(NamedTuple):
    """One design's crop under the curves that are being tried."""

    row: Row
    cropped: Floats
    target: float
    curves: Floats  # [stretch, knot]
    stretches: Ints  # the crop's
    strips: Floats  # [year, strip]
    by_year: Floats
    room: Room


@called
def _surplus(optics: Optics, need: Need, saturates: bool | None, trial: _Trial) -> float:
    trial.strips[:] = 0.0
    add_strips(trial.row, optics, need.ground, saturates, trial.curves, trial.room, trial.strips)
    return _mean_yield(need.response, trial.strips, trial.cropped, trial.by_year) - trial.target


@called
def _choose(
    own: Tables, limits: CurveLimits, stretches: Ints, step: int, held: bool, curves: Floats
) -> None:
    """The curves at one step of the lean, `held` to the drive or not."""
    lean = _MOST_LEAN * step / _LEAN_STEPS
    for stretch in stretches:
        if limits.moves[stretch] and held:
            choose_within(own, limits, stretch, lean, curves[stretch])
        elif limits.moves[stretch]:
            choose_freely(own, stretch, lean, curves[stretch])


@folded
def _mix_to_target(
    optics: Optics,
    need: Need,
    saturates: bool | None,
    trial: _Trial,
    own: Tables,
    misses: Misses,
    mixes: int,
) -> float:
    """Mix the two sets of curves in `own.bracket` by Anderson and Björck's rule, and return the
    second's share.
    """
    old = 0.0
    new = 1.0
    old_miss, new_miss = misses
    for _ in range(mixes):
        share = blend(new, old, new_miss / (new_miss - old_miss))
        for stretch in trial.stretches:
            for knot in range(KNOTS):
                trial.curves[stretch, knot] = blend(
                    own.bracket[0, stretch, knot], own.bracket[1, stretch, knot], share
                )
        miss = _surplus(optics, need, saturates, trial)
        if abs(miss) < YIELD_WITHIN:
            return share
        if (miss < 0.0) != (new_miss < 0.0):
            old = new
            old_miss = new_miss
        else:
            shrink = 1.0 - miss / new_miss
            old_miss *= shrink if shrink > 0.0 else 0.5
        new = share
        new_miss = miss
    return new


@folded
def _meet_target(
    optics: Optics,
    need: Need,
    saturates: bool | None,
    trial: _Trial,
    own: Tables,
    limits: CurveLimits,
    start: float,
    stride: int,
    held: bool,
) -> float:
    """Leave the curves that give the target, or the nearest, and return their lean in steps."""
    low = -1
    high = _LEAN_STEPS + 1
    low_miss = 0.0
    high_miss = 0.0
    step = int(start + 0.5)
    while high - low > 1:
        _choose(own, limits, trial.stretches, step, held, trial.curves)
        miss = _surplus(optics, need, saturates, trial)
        if miss < 0.0:
            low = step
            low_miss = miss
            kept = own.bracket[0]
        else:
            high = step
            high_miss = miss
            kept = own.bracket[1]
        for stretch in trial.stretches:
            for knot in range(KNOTS):
                kept[stretch, knot] = trial.curves[stretch, knot]
        if low < 0:
            step = max(step - stride, 0)
        elif high > _LEAN_STEPS:
            step = min(step + stride, _LEAN_STEPS)
        else:
            share = min(max(low_miss / (low_miss - high_miss), 0.2), 0.8)
            step = min(max(int(blend(low, high, share) + 0.5), low + 1), high - 1)
        stride *= 3
    if low < 0 or high > _LEAN_STEPS:
        return float(max(low, 0))
    return low + _mix_to_target(
        optics, need, saturates, trial, own, (low_miss, high_miss), _MOST_MIXES if held else 1
    )


@folded
def _first_guess(
    optics: Optics,
    need: Need,
    saturates: bool | None,
    trial: _Trial,
    own: Tables,
    limits: CurveLimits,
    lack: float,
) -> None:
    """Move `trial.strips` from the unhelped light towards edge-on's, about as far as makes up for
    the lack.
    """
    strips, unhelped = trial.strips, own.strips[1]
    for year in range(len(strips)):
        for strip in range(STRIPS):
            unhelped[year, strip] = strips[year, strip]
    for stretch in trial.stretches:
        for index in range(DAY_BINS if limits.moves[stretch] else 0):
            trial.curves[stretch, index + 1] = own.turns[index, in_order(index, EDGE_ON)]
    gain = max(_surplus(optics, need, saturates, trial) + lack, 0.0)
    way = min(lack, gain) * gain / (gain * gain + 1e-4)
    for year in range(len(strips)):
        for strip in range(STRIPS):
            strips[year, strip] = blend(unhelped[year, strip], strips[year, strip], way)


@lean_kernel
def steer(
    shapes: Floats,
    optics: Optics,
    worths: Floats,
    limits: CurveLimits,
    faces: Parts,
    detail: PlantDetail | None,
    need: Need,
    saturates: bool | None,
    room: Room,
    own: Tables,
    out: tuple[Floats, Floats, Floats],
    claimed: Ints,
) -> None:
    """Fill `out`: the curves of the stretches in `faces`, the yield of each weather year, and the
    price of light.

    The curves come in at their night's or parked rotation. `worths` has each design's `KwhWorth`.
    The price is that of all the open field's light. `saturates` is as in `add_strips`. A design
    that needs help takes several times as long as another, so threads claim them one by one.
    """
    views = room.views
    means = room.means
    straight = need.response.shape[1] == 2
    strips = own.strips[0]
    slopes = own.slopes
    stretches = faces.stretch
    for _ in range(len(shapes)):
        design = claim(claimed)
        if design >= len(shapes):
            break
        row = make_row(shapes[design])
        curves = out[0][design]
        fill_views(row, views, means)
        fill_candidates(row, optics, limits, own)
        for stretch in stretches:
            own.gains[LIGHT, stretch] = 0.0
            own.spans[:, stretch] = 0.0
            own.levels[stretch] = 0
        tabulate_revenue(
            row, shapes[design], optics, room, faces, detail, worths[design], limits, own
        )
        revenue_range = normalise(own.gains[REVENUE], faces, limits, own.spans[REVENUE])
        if len(need.ground.first) == 1:
            _choose(own, limits, stretches, ZERO, YES, curves)
            continue

        seen = make_row(need.shapes[design])
        cropped = need.cropped[design]
        trial = _Trial(
            seen, cropped, need.targets[design], curves, stretches, strips, out[1][design], room
        )
        if seen.height != row.height:
            fill_views(seen, views, means)
        _choose(own, limits, stretches, ZERO, YES, curves)
        lack = -_surplus(optics, need, saturates, trial)
        if lack <= 0.0:
            continue

        if not straight:
            _first_guess(optics, need, saturates, trial, own, limits, lack)
        # Only the last round keeps to the drive. Slopes are averaged over rounds, or they would
        # swing.
        step = 0.5 * _LEAN_STEPS
        light_range = 0.0
        rounds = 2 if straight else _CURVED_ROUNDS
        slopes[:] = 0.0
        for turn in range(rounds):
            if turn == 0 or not straight:
                _mix_slopes(need.response, cropped, strips, 1.0 / (turn + 1), slopes)
                tabulate_light(seen, optics, room, need.ground, limits.knots, own)
                light_range = normalise(own.gains[LIGHT], faces, limits, own.spans[LIGHT])
            stride = _LEAN_STEPS // (16 if turn == 0 else 64)
            step = _meet_target(
                optics, need, saturates, trial, own, limits, step, stride, turn == rounds - 1
            )
        lean = _MOST_LEAN * step / _LEAN_STEPS
        out[2][design] = (
            lean / (1.0 - lean) * revenue_range / max(light_range, 1e-12) * slopes.mean()
        )

"""Chooses the tracking curves of one crop, or of bare land, for a batch of trackers.

Each bin's revenue and crop light are tabulated at each whole place. A lean between 0 and 1 weighs light against
revenue, and is searched until the crop has its yield. That yield comes from the light model, and not from the table.
"""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.compiled import YES, claim, folded, inlined, lean_kernel
from agvopt.models.light import periods as sum_of
from agvopt.models.light import sun_bins as bins
from agvopt.models.light.binning_kernel import BEAM, DIFFUSE
from agvopt.models.light.curve_angles import DAY_BINS
from agvopt.models.light.curve_kernel import add_strips, is_lit, pose_at
from agvopt.models.light.curve_tables import Parts
from agvopt.models.light.face_sums import PlantDetail, add_bin
from agvopt.models.light.ground_sums import at_sky_view, clear, sweep
from agvopt.models.light.room import Room
from agvopt.models.light.row_geometry import (
    BLOCKED,
    STRIPS,
    Optics,
    Row,
    blend,
    fill_views,
    make_row,
    node_of,
    shadow,
)
from agvopt.models.rotation import EDGE_ON
from agvopt.models.tracking.curve_choice import LIGHT, PLACES, REVENUE, TURN, calm, choose, normalise

YIELD_WITHIN = 2e-7
_SOFTNESS, _EARLY_SOFTNESS = 0.001, 0.01  # the early rounds only lead the way, and must do so smoothly
_MOST_LEAN, _MOST_STEPS = 0.999, 60
_SLOPE_SPAN = 0.04  # of light, over which a response's slope is taken
_CURVED_ROUNDS = 4


class Need(NamedTuple):
    """What the crop asks for. Bare land has no periods of `ground`."""

    ground: Parts  # its season in each weather year
    shapes: Floats  # [design, column]: the rows as its canopy sees them
    cropped: Floats  # [design, strip]
    targets: Floats  # [design]
    response: Floats  # [(light, yield), node]


class Tables(NamedTuple):
    """What `steer` works in, beside the light's room. Each thread has its own."""

    places: Floats  # [kind, stretch, bin, place]
    spans: Floats  # [kind, stretch, bin]
    strips: Floats  # [(now, unhelped), year, strip]
    slopes: Floats  # [strip]
    lines: Floats  # [2, place]


def tables_for(stretches: int, years: int) -> Tables:
    places, spans = np.empty((4, stretches, DAY_BINS, PLACES)), np.empty((2, stretches, DAY_BINS))
    return Tables(places, spans, np.empty((2, years, STRIPS)), np.empty(STRIPS), np.empty((2, PLACES)))


@inlined
def _respond(response: Floats, light: float) -> float:
    low, high = 0, response.shape[1] - 1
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
def _up_to(row: Row, worth: Floats, along: float) -> float:
    """The worth of the ground from x = 0 to `along` pitches (less than 2)."""
    wraps = 1.0 if along >= 1.0 else 0.0
    place = (along - wraps) * row.cells
    edge = int(place)
    return wraps * worth[row.cells] + blend(worth[edge], worth[edge + 1], place - edge)


@folded
def _tabulate_light(row: Row, optics: Optics, room: Room, ground: Parts, slopes: Floats, light: Floats) -> None:
    """Add the yield that each bin gives at each place, but for a constant. `slopes` is each strip's yield per light."""
    views, worth, hidden = room.views, room.cells, room.node_weights.reshape(-1)
    clear(row, worth, room.node_weights)
    foot = row.height * row.fall[1] / (row.fall[0] * row.pitch)
    for cell in range(row.cells):
        own = slopes[int(np.floor(((cell + 0.5) / row.cells - foot) * STRIPS)) % STRIPS] / row.cells
        worth[cell + 1] = worth[cell] + own
        for node in range(2 * row.side_nodes + 1):
            hidden[node] += own * views[node, BLOCKED, cell]
    whole, years, saturates = worth[row.cells], len(ground.first) - 1, ground.total.shape[2] > 2
    for part in range(len(ground.total)):
        sums, out = ground.total[part], light[ground.stretch[part]]
        for index in range(DAY_BINS):
            # A shadow that sweeps far within its bin falls on all strips alike.
            sharp = 1.0 / (1.0 + (4.0 * sweep(row, ground.sun[part, index, 2]) / row.cells) ** 2)
            for place in range(PLACES):
                pose = pose_at(row, ground, part, index, float(place))
                _, start, width = shadow(row, pose.sun, pose.turn)
                node, weight = node_of(row, pose.turn)
                shaded = blend(whole * width, _up_to(row, worth, start + width) - _up_to(row, worth, start), sharp)
                blocked = blend(hidden[node], hidden[node + 1], weight)
                if saturates:
                    under = views[node, BLOCKED, int((start + 0.5 * width) * row.cells) % row.cells]
                    gain = whole * at_sky_view(optics, sums, index, 0, blocked / max(whole, 1e-12))
                    gain -= shaded * at_sky_view(optics, sums, index, bins.SKY_VIEW_NODES, under)
                else:
                    gain = -optics.opacity * sums[index, BEAM] * shaded
                    gain -= optics.sky_opacity * sums[index, DIFFUSE] * blocked
                out[index, place] += gain / years


@inlined
def _next_share(one: float, other: float, old: float, at_one: float, at_other: float, at_old: float) -> float:
    """Chandrupatla's step towards a root between `one`, the newest point, and `other`, as a share of the way."""
    along, rise = (one - other) / (old - other), (at_one - at_other) / (at_old - at_other)
    if not (rise * rise < along and (1.0 - rise) ** 2 < 1.0 - along):
        return 0.5
    share = at_one / (at_other - at_one) * at_old / (at_other - at_old)
    share += (old - one) / (other - one) * at_one / (at_old - at_one) * at_other / (at_old - at_other)
    return min(max(share, 1e-6), 1.0 - 1e-6)


@folded
def _tabulate_revenue(
    row: Row,
    shape: Floats,
    optics: Optics,
    room: Room,
    faces: Parts,
    detail: PlantDetail | None,
    worth: Floats,
    tables: Floats,
) -> None:
    views, means, scratch, sums, no_windows = room.views, room.means, room.classes, room.face_sums, room.cells[:0]
    for part in range(len(faces.total)):
        table, stretch = faces.total[part], faces.stretch[part]
        for index in range(DAY_BINS):
            for place in range(PLACES if is_lit(faces, part, index) else 0):
                sums[:] = 0.0
                pose, where = pose_at(row, faces, part, index, float(place)), (part, index, YES)
                add_bin(row, shape, optics, views, means, pose, table, detail, where, no_windows, scratch, sums)
                for channel in range(len(worth)):
                    kept = sums[sum_of.ENERGY + channel] - sums[sum_of.CLIPPED + channel]
                    tables[REVENUE, stretch, index, place] += worth[channel] * kept
                tables[TURN, stretch, index, place] = 2.0 * pose.turn[1] / (1.0 + pose.turn[0])


@inlined
def _mix_slopes(response: Floats, cropped: Floats, strips: Floats, weight: float, slopes: Floats) -> None:
    """Move each strip's yield per light towards the response's slope at `strips`, which is [year, strip]."""
    for strip in range(STRIPS):
        rise = 0.0
        for year in range(len(strips)):
            light = max(strips[year, strip], _SLOPE_SPAN)
            rise += _respond(response, light + _SLOPE_SPAN) - _respond(response, light - _SLOPE_SPAN)
        slopes[strip] = blend(slopes[strip], cropped[strip] * rise / (2.0 * _SLOPE_SPAN * len(strips)), weight)


class _Trial(NamedTuple):
    """One design's crop under the curves that are being tried."""

    row: Row
    cropped: Floats
    target: float
    places: Floats
    strips: Floats  # [year, strip]
    by_year: Floats
    room: Room


@folded
def _surplus(optics: Optics, need: Need, saturates: bool | None, trial: _Trial) -> float:
    trial.strips[:] = 0.0
    add_strips(trial.row, optics, need.ground, saturates, trial.places, trial.room, trial.strips)
    return _mean_yield(need.response, trial.strips, trial.cropped, trial.by_year) - trial.target


@folded
def _find_lean(
    optics: Optics,
    faces: Parts,
    need: Need,
    saturates: bool | None,
    trial: _Trial,
    own: Tables,
    start: float,
    softness: float,
) -> float:
    """The lean that gives the target, or the nearest. It strides out from `start` until it has passed the target."""
    lean, one, other, at_one, at_other, stride = start, start, -1.0, 0.0, 0.0, 0.25 if start == 0.5 else 0.005
    for step in range(_MOST_STEPS):
        choose(faces, own.places, own.spans, lean, softness, own.lines, trial.places)
        miss = _surplus(optics, need, saturates, trial)
        if abs(miss) < YIELD_WITHIN or (lean == _MOST_LEAN and miss < 0.0) or (lean == 0.0 and miss > 0.0):
            break
        old, at_old, bracketed = one, at_one, other >= 0.0
        if step > 0 and (miss < 0.0) != (at_one < 0.0):
            old, at_old, other, at_other = other, at_other, one, at_one
        one, at_one = lean, miss
        if other < 0.0:
            lean, stride = min(max(lean + (stride if miss < 0.0 else -stride), 0.0), _MOST_LEAN), 3.0 * stride
        elif bracketed:
            lean = blend(one, other, _next_share(one, other, old, at_one, at_other, at_old))
        else:
            lean = blend(one, other, at_one / (at_one - at_other))
    return lean


@lean_kernel
def steer(
    shapes: Floats,
    optics: Optics,
    worth: Floats,
    faces: Parts,
    detail: PlantDetail | None,
    need: Need,
    saturates: bool | None,
    room: Room,
    own: Tables,
    out: tuple[Floats, Floats, Floats],
    claimed: Ints,
) -> None:
    """Fill `out`: the places of the stretches in `faces`, the yield of each weather year, and the price of light.

    `worth` is a `KwhWorth`. The price is that of all the open field's light. `saturates` is as in `add_strips`.
    A design that needs help takes several times as long as another, so threads claim them one by one.
    """
    views, means, straight = room.views, room.means, need.response.shape[1] == 2
    tables, spans, strips, unhelped, slopes = own.places, own.spans, own.strips[0], own.strips[1], own.slopes
    for _ in range(len(shapes)):
        design = claim(claimed)
        if design >= len(shapes):
            break
        row, places = make_row(shapes[design]), out[0][design]
        fill_views(row, views, means)
        for stretch in faces.stretch:
            tables[:, stretch], spans[:, stretch] = 0.0, 0.0
        _tabulate_revenue(row, shapes[design], optics, room, faces, detail, worth, tables)
        revenue_range = normalise(tables[REVENUE], faces, spans[REVENUE])
        calm(faces, tables, spans, 0.0, own.lines)
        choose(faces, tables, spans, 0.0, _SOFTNESS, own.lines, places)
        if len(need.ground.first) == 1:
            continue

        seen, cropped = make_row(need.shapes[design]), need.cropped[design]
        trial = _Trial(seen, cropped, need.targets[design], places, strips, out[1][design], room)
        if seen.height != row.height:
            fill_views(seen, views, means)
        lack = -_surplus(optics, need, saturates, trial)
        if lack <= 0.0:
            continue

        if not straight:
            # The response is first taken about the light that would give the target, on the way to edge-on.
            for year in range(len(strips)):
                for strip in range(STRIPS):
                    unhelped[year, strip] = strips[year, strip]
            for stretch in faces.stretch:
                places[stretch, :DAY_BINS] = EDGE_ON
            gain = max(_surplus(optics, need, saturates, trial) + lack, 0.0)
            way = min(lack, gain) * gain / (gain * gain + 1e-4)
            for year in range(len(strips)):
                for strip in range(STRIPS):
                    strips[year, strip] = blend(unhelped[year, strip], strips[year, strip], way)
        # Each round calms the curves about the last one's lean. Slopes are averaged over rounds, or they would swing.
        lean, light_range, rounds = 0.5, 0.0, 2 if straight else _CURVED_ROUNDS
        slopes[:] = 0.0
        for turn in range(rounds):
            if turn == 0 or not straight:
                _mix_slopes(need.response, cropped, strips, 1.0 / (turn + 1), slopes)
                for stretch in faces.stretch:
                    tables[LIGHT, stretch] = 0.0
                _tabulate_light(seen, optics, room, need.ground, slopes, tables[LIGHT])
                light_range = normalise(tables[LIGHT], faces, spans[LIGHT])
            if turn > 0:
                calm(faces, tables, spans, lean, own.lines)
            softness = _SOFTNESS if turn == rounds - 1 else _EARLY_SOFTNESS
            lean = _find_lean(optics, faces, need, saturates, trial, own, lean, softness)
        out[2][design] = lean / (1.0 - lean) * revenue_range / max(light_range, 1e-12) * slopes.mean()

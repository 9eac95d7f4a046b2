"""Chooses the tracking curves of one crop, or of bare land, for a batch of trackers.

Each bin's revenue and crop light are tabulated at each whole place. A lean between 0 and 1 weighs light against revenue,
and is searched until the crop has its yield. That yield is worked out by the light model, and not from the table.
"""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.compiled import inlined, kernel
from agvopt.models.light import periods as sum_of
from agvopt.models.light import sun_bins as bins
from agvopt.models.light.curve_angles import DAY_BINS, SIDE_BINS
from agvopt.models.light.curve_kernel import add_strips, is_lit, pose_at
from agvopt.models.light.curve_tables import Parts
from agvopt.models.light.face_sums import PlantDetail, add_bin
from agvopt.models.light.ground_sums import at_sky_view, sweep
from agvopt.models.light.row_geometry import (
    BLOCKED,
    MAX_CELLS,
    STRIPS,
    Optics,
    Row,
    blend,
    fill_views,
    make_row,
    node_of,
    shadow,
)
from agvopt.models.rotation import BACKTRACKING, EDGE_ON

PLACES = EDGE_ON + 1
YIELD_WITHIN = 2e-7
_MOST_LEAN, _MOST_STEPS = 0.999, 60
# Places within this share of a bin's worth of its best one are averaged, so that a curve changes smoothly with the design.
_SOFTNESS = float(__import__("os").environ.get("SOFT", 0.01))
_SMOOTHING = float(__import__("os").environ.get("SMOOTH", 0))
_SLOPE_SPAN = 0.04  # of light, over which a response's slope is taken


class Need(NamedTuple):
    """What the crop asks for. Bare land has no periods of `ground`."""

    ground: Parts  # its season in each weather year
    shapes: Floats  # [design, column]: the rows as its canopy sees them
    cropped: Floats  # [design, strip]
    targets: Floats  # [design]
    response: Floats  # [(light, yield), node]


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


@kernel
def _tabulate_light(row: Row, optics: Optics, views: Floats, ground: Parts, slopes: Floats, light: Floats) -> None:
    """Add the yield that each bin gives at each place, but for a constant. `slopes` is each strip's yield per light."""
    worth, hidden = np.zeros(row.cells + 1), np.zeros(len(views))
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
                pose = pose_at(row, ground, part, index, place)
                _, start, width = shadow(row, pose.sun, pose.turn)
                node, weight = node_of(row, pose.turn)
                shaded = blend(whole * width, _up_to(row, worth, start + width) - _up_to(row, worth, start), sharp)
                blocked = blend(hidden[node], hidden[node + 1], weight)
                if saturates:
                    under = views[node, BLOCKED, int((start + 0.5 * width) * row.cells) % row.cells]
                    gain = whole * at_sky_view(optics, sums, index, 0, blocked / max(whole, 1e-12))
                    gain -= shaded * at_sky_view(optics, sums, index, bins.SKY_VIEW_NODES, under)
                else:
                    gain = -optics.opacity * sums[index, bins.BEAM] * shaded
                    gain -= optics.sky_opacity * sums[index, bins.DIFFUSE] * blocked
                out[index, place] += gain / years


@kernel
def _normalise(table: Floats, faces: Parts, spans: Floats) -> float:
    """Scale a table so that its bins' ranges add up to 1, and return the divisor. `spans` gets each bin's range."""
    total = 1e-300
    for stretch in faces.stretch:
        for index in range(DAY_BINS):
            spans[stretch, index] = table[stretch, index].max() - table[stretch, index].min()
            total += spans[stretch, index]
    table /= total
    spans /= total
    return total


@kernel
def _choose(faces: Parts, tables: Floats, spans: Floats, lean: float, places: Floats) -> None:
    """`tables` and `spans` hold revenue and light. A bin without light takes the place of the next one up the sky."""
    values = np.empty(PLACES)
    for part in range(len(faces.stretch)):
        stretch = faces.stretch[part]
        for step in range(DAY_BINS):
            index, inner = (step, step - 1) if step >= SIDE_BINS else (SIDE_BINS - 1 - step, SIDE_BINS - step)
            width = _SOFTNESS * blend(spans[0, stretch, index], spans[1, stretch, index], lean)
            if not is_lit(faces, part, index) or width < 1e-300:
                places[stretch, index] = BACKTRACKING if step % SIDE_BINS == 0 else places[stretch, inner]
                continue
            best, total, moment = -1e300, 0.0, 0.0
            for place in range(PLACES):
                values[place] = blend(tables[0, stretch, index, place], tables[1, stretch, index, place], lean)
                best = max(best, values[place])
            for place in range(PLACES):
                weight = max(values[place] - best + width, 0.0)
                total += weight * weight
                moment += weight * weight * place
            places[stretch, index] = moment / total


@kernel
def _smooth(table: Floats, faces: Parts, spans: Floats) -> None:
    """Mix each bin's shape with its neighbours', so that one year's clouds put no zigzag into a curve."""
    shapes = np.empty((DAY_BINS, PLACES))
    for stretch in faces.stretch:
        own, sizes = table[stretch], spans[stretch]
        shapes[:] = own
        for index in range(DAY_BINS):
            low, high = max(index - 1, 0), min(index + 1, DAY_BINS - 1)
            for place in range(PLACES):
                own[index, place] = blend(
                    shapes[index, place], 0.5 * (shapes[low, place] + shapes[high, place]), _SMOOTHING
                )


@inlined
def _next_share(one: float, other: float, old: float, at_one: float, at_other: float, at_old: float) -> float:
    """Chandrupatla's step towards a root between `one`, the newest point, and `other`, as a share of the way."""
    along, rise = (one - other) / (old - other), (at_one - at_other) / (at_old - at_other)
    if not (rise * rise < along and (1.0 - rise) ** 2 < 1.0 - along):
        return 0.5
    share = at_one / (at_other - at_one) * at_old / (at_other - at_old)
    share += (old - one) / (other - one) * at_one / (at_old - at_one) * at_other / (at_old - at_other)
    return min(max(share, 1e-6), 1.0 - 1e-6)


@kernel
def steer(
    shapes: Floats,
    optics: Optics,
    faces: Parts,
    detail: PlantDetail | None,
    need: Need,
    views: Floats,
    means: Floats,
    out: tuple[Floats, Floats, Floats],
) -> None:
    """Fill `out`: the places of the stretches in `faces`, the yield of each weather year, and the price of light.

    That price is a share of the open field's light, in the units of `faces`: revenue, or energy where it has no prices.
    """
    ground, stretches = need.ground, out[0].shape[1]
    tables, spans = np.empty((2, stretches, DAY_BINS, PLACES)), np.empty((2, stretches, DAY_BINS))
    room = np.empty(MAX_CELLS + 2), np.empty((len(views), bins.SKY_VIEW_NODES))
    scratch, sums, no_windows = np.empty((1, 4 * bins.CLASS_WIDTH)), np.empty(sum_of.FACE_SUMS), np.empty(0)
    strips, unhelped, slopes = np.empty((len(ground.first) - 1, STRIPS)), np.empty(STRIPS), np.empty(STRIPS)
    # With prices, a little of the energy counts too, so that hours which earn nothing have a best place.
    priced = faces.total.shape[2] >= 2 * bins.CHANNEL_WIDTH
    for design in range(len(shapes)):
        shape, places, by_year = shapes[design], out[0][design], out[1][design]
        row = make_row(shape)
        fill_views(row, views, means)
        tables[:], spans[:] = 0.0, 0.0
        for part in range(len(faces.total)):
            table, revenue = faces.total[part], tables[0, faces.stretch[part]]
            for index in range(DAY_BINS):
                for place in range(PLACES if is_lit(faces, part, index) else 0):
                    sums[:] = 0.0
                    pose, where = pose_at(row, faces, part, index, place), (part, index, True)
                    add_bin(row, shape, optics, views, means, pose, table, detail, where, no_windows, scratch, sums)
                    energy = sums[sum_of.ENERGY] - sums[sum_of.CLIPPED]
                    sales = sums[sum_of.REVENUE] - sums[sum_of.CLIPPED_REVENUE]
                    revenue[index, place] = sales + 1e-7 * energy if priced else energy
        revenue_range = _normalise(tables[0], faces, spans[0])
        _choose(faces, tables, spans, 0.0, places)
        if len(strips) == 0:
            continue

        cropped, target, seen = need.cropped[design], need.targets[design], make_row(need.shapes[design])
        if seen.height != row.height:
            fill_views(seen, views, means)
        strips[:] = 0.0
        add_strips(seen, optics, views, means, ground, places, room, strips)
        at_none = _mean_yield(need.response, strips, cropped, by_year) - target
        if at_none >= 0.0:
            continue

        # The response is taken as straight about the light that would give the target, on the way to edge-on.
        unhelped[:] = strips.sum(axis=0) / len(strips)
        for stretch in faces.stretch:
            places[stretch, :DAY_BINS] = EDGE_ON
        strips[:] = 0.0
        add_strips(seen, optics, views, means, ground, places, room, strips)
        gain = max(_mean_yield(need.response, strips, cropped, by_year) - target - at_none, 0.0)
        way = min(-at_none, gain) * gain / (gain * gain + 1e-4)
        for strip in range(STRIPS):
            light = max(blend(unhelped[strip], strips[:, strip].mean(), way), _SLOPE_SPAN)
            rise = _respond(need.response, light + _SLOPE_SPAN) - _respond(need.response, light - _SLOPE_SPAN)
            slopes[strip] = cropped[strip] * rise / (2.0 * _SLOPE_SPAN)
        _tabulate_light(seen, optics, views, ground, slopes, tables[1])
        light_range = _normalise(tables[1], faces, spans[1])
        _smooth(tables[0], faces, spans[0])
        _smooth(tables[1], faces, spans[1])

        lean, one, other, at_one, at_other = _MOST_LEAN, 0.0, 0.0, at_none, at_none
        for step in range(_MOST_STEPS):
            _choose(faces, tables, spans, lean, places)
            strips[:] = 0.0
            add_strips(seen, optics, views, means, ground, places, room, strips)
            miss = _mean_yield(need.response, strips, cropped, by_year) - target
            if abs(miss) < YIELD_WITHIN or (step == 0 and miss < 0.0):
                break
            old, at_old = one, at_one
            if (miss < 0.0) != (at_one < 0.0):
                old, at_old, other, at_other = other, at_other, one, at_one
            one, at_one = lean, miss
            lean = blend(one, other, _next_share(one, other, old, at_one, at_other, at_old) if step else 0.5)
        out[2][design] = lean / (1.0 - lean) * revenue_range / max(light_range, 1e-12) * slopes.mean()

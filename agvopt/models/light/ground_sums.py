"""What one design makes of the ground's sun bins: the light on each cell. For kernels only.

A bin's rotation is that of its place on a tracking curve if `places` is given, and else that of the tracker's rule.
"""

from math import sqrt

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.compiled import inlined
from agvopt.models.light.face_sums import EMPTY
from agvopt.models.light.row_geometry import (
    BLOCKED,
    Optics,
    Row,
    add_to_strips,
    blend,
    blocked_past_nodes,
    node_of,
    rotation,
    shadow,
    sky_views,
    turn_at,
)
from agvopt.models.light.sun_bins import BEAM, DIFFUSE, SKY_VIEW_NODES


@inlined
def sweep(row: Row, spread: float) -> float:
    """How many cells a bin's shadow moves over. Smearing it that far keeps stripes out of the profile."""
    return row.height * spread * row.cells / row.pitch


@inlined
def _add_bend(row: Row, bends: Floats, along: float, change: float) -> None:
    """Change the profile's slope at `along` pitches. The profile repeats, so only the fraction matters."""
    place = (along - np.floor(along)) * row.cells
    index = np.uint64(place)
    bends[index] += change * (1.0 + index - place)
    bends[index + np.uint64(1)] += change * (place - index)


@inlined
def _integrate_bends(row: Row, cells: Floats, mean: float) -> None:
    """Turn changes of slope into the repeating profile that has them, and this mean."""
    cells[0] += cells[row.cells]
    cells[1] += cells[row.cells + 1]
    slope = 0.0
    for cell in range(row.cells):
        slope += cells[cell] * cell
    slope, level, total = slope / row.cells, 0.0, 0.0
    for cell in range(row.cells):
        slope += cells[cell]
        cells[cell] = level
        total += level
        level += slope
    for cell in range(row.cells):
        cells[cell] += mean - total / row.cells


@inlined
def add_ground(
    row: Row,
    optics: Optics,
    means: Floats,
    suns: Floats,
    sums: Floats,
    following: bool,
    places: Floats | None,
    bends: Floats,
    node_weights: Floats,
) -> float:
    """Lay each bin's shadow into `bends` and its diffuse light onto the rotation nodes. Returns the mean light."""
    level = 0.0
    for index in range(len(sums)):
        beam, diffuse = sums[index, BEAM], sums[index, DIFFUSE]
        if beam + diffuse < EMPTY:
            continue
        sun = suns[index, 0], suns[index, 1]
        turn = rotation(row, optics, sun, following) if places is None else turn_at(row, sun, places[index])
        _, start, width = shadow(row, sun, turn)
        level += beam * (1.0 - optics.opacity * width) + diffuse
        if width < 1.0:
            ramp = sqrt(1.0 + sweep(row, suns[index, 2]) ** 2)
            slope, length = optics.opacity * beam / ramp, ramp / row.cells
            start -= 0.5 * (ramp + 1.0) / row.cells
            _add_bend(row, bends, start, -slope)
            _add_bend(row, bends, start + length, slope)
            _add_bend(row, bends, start + width, slope)
            _add_bend(row, bends, start + width + length, -slope)
        if optics.tracks:
            node, weight = node_of(row, turn)
            front_sky, rear_sky = sky_views(row, turn)
            level -= optics.sky_opacity * diffuse * blocked_past_nodes(row, means, front_sky + rear_sky, node, weight)
            node_weights[node, 0] += diffuse * (1.0 - weight)
            node_weights[node + 1, 0] += diffuse * weight
        else:
            node_weights[0, 0] += diffuse
    return level


@inlined
def at_sky_view(optics: Optics, table: Floats, line: int, first: int, blocked: float) -> float:
    place = max(1.0 - optics.sky_opacity * blocked, 0.0) * (SKY_VIEW_NODES - 1)
    node = min(int(place), SKY_VIEW_NODES - 2)
    return blend(table[line, first + node], table[line, first + node + 1], place - node)


@inlined
def add_useful(
    row: Row,
    optics: Optics,
    views: Floats,
    suns: Floats,
    sums: Floats,
    following: bool,
    places: Floats | None,
    cells: Floats,
    node_weights: Floats,
) -> None:
    """Lay each bin's sunlit light onto the rotation nodes, and take what its shadow costs from `cells`."""
    for index in range(len(sums)):
        if sums[index, SKY_VIEW_NODES - 1] < EMPTY:
            continue
        sun = suns[index, 0], suns[index, 1]
        turn = rotation(row, optics, sun, following) if places is None else turn_at(row, sun, places[index])
        node, weight = node_of(row, turn)
        for column in range(SKY_VIEW_NODES):
            node_weights[node, column] += sums[index, column] * (1.0 - weight)
            node_weights[node + 1, column] += sums[index, column] * weight
        _, start, width = shadow(row, sun, turn)
        # A ramp of whole cells keeps the shadow's area exact.
        ramp = min(np.rint(sqrt(1.0 + sweep(row, suns[index, 2]) ** 2)), row.cells) if width < 1.0 else 1.0
        first = start * row.cells - 0.5 * (ramp + 1.0)
        cell, depth = (int(np.floor(first)) + 1) % row.cells, np.floor(first) + 1.0 - first
        length = width * row.cells
        while depth < length + ramp:
            blocked = blend(views[node, BLOCKED, cell], views[node + 1, BLOCKED, cell], weight)
            shaded = (min(depth, ramp) - max(depth - length, 0.0)) / ramp
            cells[cell] -= shaded * at_sky_view(optics, sums, index, SKY_VIEW_NODES, blocked)
            cell, depth = cell + 1 if cell + 1 < row.cells else 0, depth + 1.0


@inlined
def clear(row: Row, cells: Floats, node_weights: Floats) -> None:
    for cell in range(row.cells + 2):
        cells[cell] = 0.0
    for node in range(len(node_weights)):
        for column in range(SKY_VIEW_NODES):
            node_weights[node, column] = 0.0


@inlined
def finish_ground(
    row: Row, optics: Optics, views: Floats, level: float, cells: Floats, node_weights: Floats, strips: Floats
) -> None:
    """Add what `add_ground` has gathered to the strips."""
    _integrate_bends(row, cells, level)
    for node in range(2 * row.side_nodes + 1):
        hidden = optics.sky_opacity * node_weights[node, 0]
        for cell in range(row.cells):
            cells[cell] -= hidden * views[node, BLOCKED, cell]
    add_to_strips(row, cells, strips)


@inlined
def finish_useful(row: Row, optics: Optics, views: Floats, cells: Floats, node_weights: Floats, strips: Floats) -> None:
    """Add what `add_useful` has gathered to the strips."""
    for node in range(2 * row.side_nodes + 1):
        for cell in range(row.cells):
            cells[cell] += at_sky_view(optics, node_weights, node, 0, views[node, BLOCKED, cell])
    add_to_strips(row, cells, strips)

"""What one design makes of the ground's sun bins: the light on each cell. For kernels only.

A bin's rotation is in `rotations`, in radians, where it follows a tracking curve. Else it is that
of the tracker's rule.
"""

from math import sqrt

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.compiled import inlined_by_llvm
from agvopt.models.light.binning_kernel import BEAM, DIFFUSE
from agvopt.models.light.face_sums import EMPTY
from agvopt.models.light.row_geometry import (
    BLOCKED,
    Optics,
    Row,
    add_to_strips,
    angle_of,
    blend,
    node_of,
    node_position,
    rule_rotation,
    shadow,
    sky_views,
)
from agvopt.models.light.sun_bins import CURVE_BINS, GROUND_BINS, SKY_VIEW_NODES

# Where each figure of the bins starts in the `shadows` of `add_ground`. Fixed offsets let the
# compiler vectorise its loop.
_MOST_BINS = max(GROUND_BINS.bins, CURVE_BINS.bins)
_DARKENS, _DARK, _BRIGHTENS, _BRIGHT, _SLOPE, _NODE, SHADOWS_SIZE = range(
    0, 7 * _MOST_BINS, _MOST_BINS
)


@inlined_by_llvm
def sweep(row: Row, spread: float) -> float:
    """How many cells a bin's shadow moves over.

    Smearing it that far keeps stripes out of the profile.
    """
    return row.height * spread * row.cells / row.pitch


@inlined_by_llvm
def _add_bend(bends: Floats, position: float, change: float) -> None:
    """Change the profile's slope at a position, which counts in cells."""
    index = np.uint32(position)
    bends[index] += change * (1.0 + index - position)
    bends[index + np.uint32(1)] += change * (position - index)


@inlined_by_llvm
def _integrate_bends(row: Row, cells: Floats, mean: float) -> None:
    """Turn changes of slope into the repeating profile that has them, and this mean."""
    cells[0] += cells[row.cells]
    cells[1] += cells[row.cells + 1]
    slope = 0.0
    for cell in range(row.cells):
        slope += cells[cell] * cell
    slope = slope / row.cells
    level = 0.0
    total = 0.0
    for cell in range(row.cells):
        slope += cells[cell]
        cells[cell] = level
        total += level
        level += slope
    for cell in range(row.cells):
        cells[cell] += mean - total / row.cells


@inlined_by_llvm
def _in_cells(row: Row, along: float) -> float:
    """A position in pitches as one in cells. The profile repeats, so only the fraction matters."""
    return (along - np.floor(along)) * row.cells


@inlined_by_llvm
def add_ground(
    row: Row,
    optics: Optics,
    means: Floats,
    suns: Floats,
    sums: Floats,
    following: bool,
    rotations: Floats | None,
    bends: Floats,
    node_weights: Floats,
    shadows: Floats,
) -> float:
    """Lay each bin's shadow into `bends` and its diffuse light onto the rotation nodes.

    Returns the mean light.

    The first loop has all the roots and quotients, and takes several bins at a time. The second
    cannot.
    """
    level = 0.0
    angles = suns.reshape(-1)
    light = sums.reshape(-1)
    bins = min(len(sums), _MOST_BINS)
    for index in range(bins):
        beam = light[2 * index + BEAM]
        diffuse = light[2 * index + DIFFUSE]
        sun = angles[3 * index], angles[3 * index + 1]
        rotation = (
            rule_rotation(row, optics, sun, following)
            if rotations is None
            else angle_of(rotations[index])
        )
        _, start, width = shadow(row, sun, rotation)
        ramp = sqrt(1.0 + sweep(row, angles[3 * index + 2]) ** 2)
        length = ramp / row.cells
        start = start - 0.5 * (ramp + 1.0) / row.cells
        shadows[_DARKENS + index] = _in_cells(row, start)
        shadows[_DARK + index] = _in_cells(row, start + length)
        shadows[_BRIGHTENS + index] = _in_cells(row, start + width)
        shadows[_BRIGHT + index] = _in_cells(row, start + width + length)
        shadows[_SLOPE + index] = optics.opacity * beam / ramp if width < 1.0 else 0.0
        level += beam * (1.0 - optics.opacity * width) + diffuse
        if optics.tracks:
            front_sky, rear_sky = sky_views(row, rotation)
            level -= optics.sky_opacity * diffuse * (front_sky + rear_sky) / row.pitch
            shadows[_NODE + index] = node_position(row, rotation)
    for index in range(bins):
        beam = light[2 * index + BEAM]
        diffuse = light[2 * index + DIFFUSE]
        slope = shadows[_SLOPE + index]
        if beam + diffuse < EMPTY:
            continue
        if slope != 0.0:
            _add_bend(bends, shadows[_DARKENS + index], -slope)
            _add_bend(bends, shadows[_DARK + index], slope)
            _add_bend(bends, shadows[_BRIGHTENS + index], slope)
            _add_bend(bends, shadows[_BRIGHT + index], -slope)
        if optics.tracks:
            position = shadows[_NODE + index]
            node = np.uint32(position)
            above = node + np.uint32(1)
            level += (
                optics.sky_opacity
                * diffuse
                * blend(means[node, BLOCKED], means[above, BLOCKED], position - node)
            )
            node_weights[node, 0] += diffuse * (1.0 + node - position)
            node_weights[above, 0] += diffuse * (position - node)
        else:
            node_weights[0, 0] += diffuse
    return level


@inlined_by_llvm
def at_sky_view(optics: Optics, table: Floats, line: int, first: int, blocked: float) -> float:
    """A line of a useful-light table, interpolated at the sky view that `blocked` leaves."""
    position = max(1.0 - optics.sky_opacity * blocked, 0.0) * (SKY_VIEW_NODES - 1)
    node = min(int(position), SKY_VIEW_NODES - 2)
    return blend(table[line, first + node], table[line, first + node + 1], position - node)


@inlined_by_llvm
def add_useful(
    row: Row,
    optics: Optics,
    views: Floats,
    suns: Floats,
    sums: Floats,
    following: bool,
    rotations: Floats | None,
    cells: Floats,
    node_weights: Floats,
) -> None:
    """Lay each bin's sunlit light onto the rotation nodes, and take its shadow from `cells`."""
    for index in range(len(sums)):
        if sums[index, SKY_VIEW_NODES - 1] < EMPTY:
            continue
        sun = suns[index, 0], suns[index, 1]
        rotation = (
            rule_rotation(row, optics, sun, following)
            if rotations is None
            else angle_of(rotations[index])
        )
        node, weight = node_of(row, rotation)
        for column in range(SKY_VIEW_NODES):
            node_weights[node, column] += sums[index, column] * (1.0 - weight)
            node_weights[node + 1, column] += sums[index, column] * weight
        _, start, width = shadow(row, sun, rotation)
        # A ramp of whole cells keeps the shadow's area exact.
        ramp = (
            min(np.rint(sqrt(1.0 + sweep(row, suns[index, 2]) ** 2)), row.cells)
            if width < 1.0
            else 1.0
        )
        first = start * row.cells - 0.5 * (ramp + 1.0)
        cell = (int(np.floor(first)) + 1) % row.cells
        depth = np.floor(first) + 1.0 - first
        length = width * row.cells
        while depth < length + ramp:
            blocked = blend(views[node, BLOCKED, cell], views[node + 1, BLOCKED, cell], weight)
            shaded = (min(depth, ramp) - max(depth - length, 0.0)) / ramp
            cells[cell] -= shaded * at_sky_view(optics, sums, index, SKY_VIEW_NODES, blocked)
            cell = cell + 1 if cell + 1 < row.cells else 0
            depth = depth + 1.0


@inlined_by_llvm
def clear(row: Row, cells: Floats, node_weights: Floats) -> None:
    for cell in range(row.cells + 2):
        cells[cell] = 0.0
    for node in range(len(node_weights)):
        for column in range(SKY_VIEW_NODES):
            node_weights[node, column] = 0.0


@inlined_by_llvm
def finish_ground(
    row: Row,
    optics: Optics,
    views: Floats,
    level: float,
    cells: Floats,
    node_weights: Floats,
    strips: Floats,
) -> None:
    """Add what `add_ground` has gathered to the strips."""
    _integrate_bends(row, cells, level)
    for node in range(2 * row.side_nodes + 1):
        hidden = optics.sky_opacity * node_weights[node, 0]
        for cell in range(row.cells):
            cells[cell] -= hidden * views[node, BLOCKED, cell]
    add_to_strips(row, cells, strips)


@inlined_by_llvm
def finish_useful(
    row: Row, optics: Optics, views: Floats, cells: Floats, node_weights: Floats, strips: Floats
) -> None:
    """Add what `add_useful` has gathered to the strips."""
    for node in range(2 * row.side_nodes + 1):
        for cell in range(row.cells):
            cells[cell] += at_sky_view(optics, node_weights, node, 0, views[node, BLOCKED, cell])
    add_to_strips(row, cells, strips)

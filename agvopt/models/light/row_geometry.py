"""The cross-section of endless rows: rotations, shadows and view factors.

Only kernels call these functions.

Lengths are in row widths, with x along the ground and one row's centre square above x = 0. Angles
come as (cosine, sine) pairs, measured from the ground's normal towards +x: `sun` for the projected
sun, `rotation` for the front's normal.
"""

from math import ceil, floor, sqrt
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats
from agvopt.models import rows as shape_of
from agvopt.models.compiled import inlined_by_llvm

Angle = tuple[float, float]

STRIPS = 32
MAX_CELLS = 16 * STRIPS
CELLS_SIZE = 2 * MAX_CELLS + 3  # what `add_to_strips` needs
# Planes of the `views` array, per rotation node and ground cell. A face's plane is the cumulative
# share of its view of the ground; BLOCKED is the share of a cell's sky that the rows hide.
FRONT = 0
REAR = 1
BLOCKED = 2
# Rows further away than this many heights are seen through their mean and its slope.
_REACH_HEIGHTS = 2.5
_MAX_REACH_ROWS = 64


class Optics(NamedTuple):
    """What is the same for every design of a batch.

    Parameters
    ----------
    tracks : bool
        Whether the rows are trackers.
    backtrack : bool
        Whether they turn back from a low sun, so as not to shade each other.
    albedo : float
        The ground's; 1 where each sample has its own.
    opacity : float
        1 less the rows' transmittance.
    sky_opacity : float
        The same towards the ground's diffuse light; 0 where that is not masked.
    bifaciality : float
        The rear's efficiency over the front's.
    diffuse_factor : float
        The share of the diffuse and ground-reflected light that enters the glass.
    blocks, block_cells : int
        The wiring, as a `ModuleLayout` has it.
    """

    tracks: bool
    backtrack: bool
    albedo: float
    opacity: float
    sky_opacity: float
    bifaciality: float
    diffuse_factor: float
    blocks: int = 0
    block_cells: int = 0


class Row(NamedTuple):
    """One design's cross-section, in row widths."""

    pitch: float
    height: float  # of the centre
    limit: Angle  # a fixed row's tilt, or the greatest rotation of a tracker's nodes
    cells: int  # ground cells per pitch, a multiple of STRIPS
    side_nodes: int  # rotation nodes on each side of flat; 0 for fixed rows
    node_scale: float
    fall: Angle  # of the ground towards +x
    stop: Angle  # a tracker's limit, from the true zenith


def view_space(side_nodes: int) -> tuple[Floats, Floats]:
    """The arrays for `fill_views`.

    Per node, they hold the three planes, and the mean of BLOCKED as each plane weighs it.
    """
    nodes = 2 * side_nodes + 2
    return np.zeros((nodes, 3, MAX_CELLS + 1)), np.zeros((nodes, 3))


@inlined_by_llvm
def turned(angle: Angle, by: Angle, sign: float) -> Angle:
    """An angle plus another, or with a `sign` of -1 less it."""
    return angle[0] * by[0] - sign * angle[1] * by[1], angle[1] * by[0] + sign * angle[0] * by[1]


@inlined_by_llvm
def make_row(shape: Floats) -> Row:
    """The cross-section in a line of `Rows.shapes`."""
    pitch = shape[shape_of.PITCH]
    height = shape[shape_of.HEIGHT]
    side_nodes = int(shape[shape_of.SIDE_NODES])
    tilt = shape[shape_of.TILT_COS], shape[shape_of.TILT_SIN]
    fall = shape[shape_of.FALL_COS], shape[shape_of.FALL_SIN]
    limit = turned(tilt, fall, 1.0 if side_nodes > 0 and fall[1] > 0.0 else -1.0)
    # Light on the ground varies over distances like the row's height, so low rows need finer cells.
    finest = max(0.3 * (height - 0.4 * abs(limit[1])), 0.01)
    cells = min(STRIPS * ceil(pitch / (STRIPS * finest)), MAX_CELLS)
    node_scale = side_nodes * (1.0 + limit[0]) / max(limit[1], 1e-9)
    return Row(pitch, height, limit, cells, side_nodes, node_scale, fall, tilt)


@inlined_by_llvm
def within_limits(row: Row, rotation: Angle) -> Angle:
    """A rotation held within a tracker's limits, which are set from the true zenith."""
    cos, sin = turned(rotation, row.fall, 1.0)
    if cos >= row.stop[0]:
        return rotation
    return turned((row.stop[0], row.stop[1] if sin >= 0.0 else -row.stop[1]), row.fall, -1.0)


@inlined_by_llvm
def rule_rotation(row: Row, optics: Optics, sun: Angle, following: bool) -> Angle:
    """A fixed row's tilt, or a tracker's rotation: to the sun if following it, else edge-on."""
    return _rule(row, sun, following, optics.backtrack) if optics.tracks else row.limit


@inlined_by_llvm
def _rule(row: Row, sun: Angle, following: bool, backtrack: bool) -> Angle:
    cos, sin = sun
    projected_pitch = row.pitch * cos
    if not following:
        side = 1.0 if turned(sun, row.fall, 1.0)[1] >= 0.0 else -1.0
        cos = side * sun[1]
        sin = -side * sun[0]
    elif backtrack and projected_pitch < 1.0:
        side = 1.0 if sin >= 0.0 else -1.0
        back = sqrt(1.0 - projected_pitch * projected_pitch)
        cos = sun[0] * projected_pitch + abs(sun[1]) * back
        sin = side * max(abs(sun[1]) * projected_pitch - sun[0] * back, 0.0)
    return within_limits(row, (cos, sin))


@inlined_by_llvm
def angle_of(radians: float) -> Angle:
    """The cosine and sine, by a continued fraction for the half angle's tangent.

    Loops over it vectorise.
    """
    square = 0.25 * radians * radians
    half = (
        0.5
        * radians
        * (945.0 + square * (square - 105.0))
        / (945.0 + square * (15.0 * square - 420.0))
    )
    scale = 1.0 / (1.0 + half * half)
    return (1.0 - half * half) * scale, 2.0 * half * scale


@inlined_by_llvm
def sky_views(row: Row, rotation: Angle) -> tuple[float, float]:
    """The front's and the rear's view of the sky, by crossed strings.

    Each is the other's view of the ground.
    """
    square = 1.0 + row.pitch * row.pitch
    cross = 2.0 * row.pitch * rotation[0]
    front = 0.5 * (1.0 + row.pitch - sqrt(max(square - cross, 0.0)))
    rear = 0.5 * (1.0 + row.pitch - sqrt(square + cross))
    return front, rear


@inlined_by_llvm
def shadow(row: Row, sun: Angle, rotation: Angle) -> tuple[float, float, float]:
    """The cosine of the sun on the front, and the shadow's start and width in pitches."""
    facing = sun[0] * rotation[0] + sun[1] * rotation[1]
    per_pitch = 1.0 / (sun[0] * row.pitch)
    width = min(abs(facing) * per_pitch, 1.0)
    start = -row.height * sun[1] * per_pitch - 0.5 * width
    return facing, min(start - np.floor(start), 1.0 - 1e-12), width


@inlined_by_llvm
def node_position(row: Row, rotation: Angle) -> float:
    """Where a rotation lies among the nodes, which are even in tan(rotation / 2)."""
    # Past the last node lies what an earlier design left, which must have no weight at all.
    return min(
        max(rotation[1] / (1.0 + rotation[0]) * row.node_scale + row.side_nodes, 0.0),
        2.0 * row.side_nodes,
    )


@inlined_by_llvm
def node_of(row: Row, rotation: Angle) -> tuple[int, float]:
    """The rotation node below a rotation, and the weight of the next."""
    position = node_position(row, rotation)
    node = int(position)
    return node, position - node


@inlined_by_llvm
def _strings(row: Row, rotation: Angle, x: float) -> tuple[float, float]:
    """How much of the ground left of x the front and the rear see, each but for a constant.

    The ground beyond the row's own plane sees the front. Far enough out, the next row's lower edge
    takes the place of this row's upper edge as the end of the view.
    """
    side = 1.0 if rotation[1] >= 0.0 else -1.0
    cos = rotation[0]
    sin = abs(rotation[1])
    x = side * x
    low_z = max(row.height - 0.5 * sin, 0.0)
    run = x - 0.5 * cos
    ahead = run * sin > low_z * cos
    step = row.pitch if ahead else -row.pitch
    hidden = ((run - step) * sin - low_z * (cos + step)) * step > 0.0
    square = 1.0 + row.pitch * row.pitch
    cross = 2.0 * row.pitch * cos
    forward = sqrt(square + cross)
    backward = sqrt(max(square - cross, 0.0))
    gap = 0.0
    if hidden:
        gap = forward if ahead else backward
    end_run = run - step if hidden else run + cos
    end_z = low_z if hidden else low_z + sin
    seen = (
        0.5
        * side
        * (1.0 + sqrt(run * run + low_z * low_z) - sqrt(end_run * end_run + end_z * end_z) - gap)
    )
    return (seen if ahead else 0.0), (0.0 if ahead else -seen)


@inlined_by_llvm
def _fill_node(row: Row, rotation: Angle, node: int, views: Floats, means: Floats) -> None:
    """Work out the view factors between the faces and each ground cell, at one rotation."""
    cells = row.cells
    cell = row.pitch / row.cells
    front = views[node, FRONT]
    rear = views[node, REAR]
    blocked = views[node, BLOCKED]
    reach = min(floor(_REACH_HEIGHTS * (row.height + 0.5) / row.pitch) + 1, _MAX_REACH_ROWS)
    for edge in range(cells):
        front[edge] = 0.0
        rear[edge] = 0.0
    for period in range(-reach, reach):
        for edge in range(cells):
            front_seen, rear_seen = _strings(row, rotation, period * row.pitch + edge * cell)
            front[edge] += front_seen
            rear[edge] += rear_seen

    far = reach * row.pitch
    left = _strings(row, rotation, -far)
    near_left = _strings(row, rotation, cell - far)
    right = _strings(row, rotation, far)
    near_right = _strings(row, rotation, far - cell)
    rear_total, front_total = sky_views(row, rotation)
    front_rest = front_total - right[0] + left[0]
    rear_rest = rear_total - right[1] + left[1]
    front_bend = 0.5 * cells * (near_left[0] - left[0] - right[0] + near_right[0])
    rear_bend = 0.5 * cells * (near_left[1] - left[1] - right[1] + near_right[1])
    front_first = front[0]
    rear_first = rear[0]
    for edge in range(cells):
        along = edge / cells
        front[edge] += along * (front_rest + front_bend * (along - 1.0)) - front_first
        rear[edge] += along * (rear_rest + rear_bend * (along - 1.0)) - rear_first
    front[cells] = front_total
    rear[cells] = rear_total

    front_blocked = 0.0
    rear_blocked = 0.0
    for index in range(cells):
        front_part = front[index + 1] - front[index]
        rear_part = rear[index + 1] - rear[index]
        blocked[index] = (front_part + rear_part) / cell
        front_blocked += front_part * blocked[index]
        rear_blocked += rear_part * blocked[index]
    means[node, BLOCKED] = (front_total + rear_total) / row.pitch
    means[node, REAR] = rear_blocked / rear_total
    # A level front sees no ground; as it tips, it first sees the far ground, all cells alike.
    level = front_total < 1e-9
    means[node, FRONT] = means[node, BLOCKED] if level else front_blocked / front_total
    for edge in range(cells + 1):
        front[edge] = edge / cells if level else front[edge] / front_total
        rear[edge] /= rear_total


@inlined_by_llvm
def fill_views(row: Row, views: Floats, means: Floats) -> None:
    """Work out the view factors at each rotation node. A tracker's two sides mirror each other."""
    for step in range(row.side_nodes + 1):
        rotation = row.limit
        if row.side_nodes > 0:
            half = step / row.node_scale
            rotation = (1.0 - half * half) / (1.0 + half * half), 2.0 * half / (1.0 + half * half)
        node = row.side_nodes + step
        mirror = row.side_nodes - step
        _fill_node(row, rotation, node, views, means)
        if step > 0:
            for edge in range(row.cells + 1):
                views[mirror, FRONT, edge] = 1.0 - views[node, FRONT, row.cells - edge]
                views[mirror, REAR, edge] = 1.0 - views[node, REAR, row.cells - edge]
            for index in range(row.cells):
                views[mirror, BLOCKED, index] = views[node, BLOCKED, row.cells - 1 - index]
            for plane in range(3):
                means[mirror, plane] = means[node, plane]


@inlined_by_llvm
def blend(low: float, high: float, weight: float) -> float:
    return low + weight * (high - low)


@inlined_by_llvm
def blocked_past_nodes(
    row: Row, means: Floats, faces_sky: float, node: int, weight: float
) -> float:
    """How much more of the ground's sky the rows hide than a blend of two nodes says."""
    return faces_sky / row.pitch - blend(means[node, BLOCKED], means[node + 1, BLOCKED], weight)


@inlined_by_llvm
def _views_up_to(row: Row, views: Floats, node: int, along: float) -> tuple[float, float]:
    """The share of each face's ground view between x = 0 and `along` pitches (less than 2)."""
    wraps = 1.0 if along >= 1.0 else 0.0
    position = (along - wraps) * row.cells
    edge = np.uint64(position)
    part = position - edge
    following = edge + np.uint64(1)
    node_index = np.uint64(node)
    return (
        wraps + blend(views[node_index, FRONT, edge], views[node_index, FRONT, following], part),
        wraps + blend(views[node_index, REAR, edge], views[node_index, REAR, following], part),
    )


@inlined_by_llvm
def _views_of_shadow(
    row: Row, views: Floats, node: int, start: float, width: float
) -> tuple[float, float]:
    first = _views_up_to(row, views, node, start)
    last = _views_up_to(row, views, node, start + width)
    return last[0] - first[0], last[1] - first[1]


class FaceShares(NamedTuple):
    """Light on the faces per unit of projected beam (`direct`, `*_beam`) or of diffuse light."""

    facing: float  # cosine of the projected sun on the front; negative where it lights the rear
    direct: float  # on whichever face is sunlit
    front_beam: float  # by way of the ground
    rear_beam: float
    front_sky: float
    rear_sky: float
    front_ground: float
    rear_ground: float


@inlined_by_llvm
def face_shares(
    row: Row, optics: Optics, views: Floats, means: Floats, sun: Angle, rotation: Angle
) -> FaceShares:
    """The light that reaches each face at one angle of the sun and one rotation."""
    facing, start, width = shadow(row, sun, rotation)
    front_sky, rear_sky = sky_views(row, rotation)
    node, weight = node_of(row, rotation) if optics.tracks else (0, 0.0)
    front_shaded, rear_shaded = _views_of_shadow(row, views, node, start, width)
    front_blocked = means[node, FRONT]
    rear_blocked = means[node, REAR]
    if optics.tracks:
        front_next, rear_next = _views_of_shadow(row, views, node + 1, start, width)
        front_shaded = blend(front_shaded, front_next, weight)
        rear_shaded = blend(rear_shaded, rear_next, weight)
        missed = blocked_past_nodes(row, means, front_sky + rear_sky, node, weight)
        front_blocked = blend(front_blocked, means[node + 1, FRONT], weight) + missed
        rear_blocked = blend(rear_blocked, means[node + 1, REAR], weight) + missed
    front_ground = optics.albedo * rear_sky
    rear_ground = optics.albedo * front_sky
    return FaceShares(
        facing,
        width * sun[0] * row.pitch,
        front_ground * sun[0] * (1.0 - optics.opacity * front_shaded),
        rear_ground * sun[0] * (1.0 - optics.opacity * rear_shaded),
        front_sky,
        rear_sky,
        front_ground * (1.0 - optics.sky_opacity * front_blocked),
        rear_ground * (1.0 - optics.sky_opacity * rear_blocked),
    )


@inlined_by_llvm
def shaded_part(row: Row, start: float, width: float, index: int) -> float:
    """The share of a ground cell that lies in the shadow, which may wrap round the pitch."""
    first = start * row.cells - index
    last = (start + width) * row.cells - index
    return max(min(last, 1.0) - max(first, 0.0), 0.0) + max(min(last - row.cells, 1.0), 0.0)


@inlined_by_llvm
def add_to_strips(row: Row, cells: Floats, strips: Floats) -> None:
    """Add the mean of each strip's cells to it.

    Strips begin at the post's foot, which on a slope lies downhill.
    """
    per_strip = row.cells // STRIPS
    if row.fall[1] == 0.0:
        for part in range(per_strip):
            for strip in range(STRIPS):
                strips[strip] += cells[strip * per_strip + part] / per_strip
        return
    foot = row.height * row.fall[1] / (row.fall[0] * row.pitch)
    position = (foot - np.floor(foot)) * row.cells
    cell = int(position) - 1 + row.cells
    part = position - int(position)
    # A cubic through four cells, since a straight line would blur the edges of shadows.
    bend = part * (part - 1.0) / 6.0
    weights = (
        bend * (2.0 - part),
        1.0 - part + bend * 3.0 * (part - 1.0),
        part - bend * 3.0 * part,
        bend * (part + 1.0),
    )
    spare = cells[row.cells :]  # a second pitch, so that the loops below need not wrap
    for offset in range(row.cells + 3):
        spare[offset] = cells[offset if offset < row.cells else offset - row.cells]
    seen = cells[cell % row.cells :]
    for offset in range(per_strip):
        for strip in range(STRIPS):
            first = np.uint64(strip * per_strip + offset)
            value = weights[0] * seen[first] + weights[1] * seen[first + np.uint64(1)]
            value += (
                weights[2] * seen[first + np.uint64(2)] + weights[3] * seen[first + np.uint64(3)]
            )
            strips[strip] += value / per_strip

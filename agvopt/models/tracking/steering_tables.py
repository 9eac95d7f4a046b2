"""The revenue and the crop's light that each candidate rotation gives in each bin of the sun.

For kernels only.
"""

from math import acos, atan2, pi
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.compiled import NO, YES, called, folded, inlined
from agvopt.models.light import periods as sum_of
from agvopt.models.light import sun_bins as bins
from agvopt.models.light.binning_kernel import BEAM, DIFFUSE
from agvopt.models.light.curve_angles import DAY_BINS, KNOTS, SIDE_BINS
from agvopt.models.light.curve_kernel import is_lit
from agvopt.models.light.curve_tables import Parts
from agvopt.models.light.face_sums import PlantDetail, Pose, add_shares
from agvopt.models.light.ground_sums import at_sky_view, clear, sweep
from agvopt.models.light.room import Room
from agvopt.models.light.row_geometry import (
    BLOCKED,
    STRIPS,
    FaceShares,
    Optics,
    Row,
    angle_of,
    blend,
    face_shares,
    node_of,
    shadow,
)
from agvopt.models.tracking.steering_drive import CurveLimits

# A bin's candidates run from the limit that faces away from the sun, past edge-on and backtracking,
# to the other limit.
# Light and revenue have corners at those four, which an even grid would miss.
EDGE_ON = 2
BACKTRACKING = 11
CANDIDATES = 16
REVENUE, LIGHT = range(2)
_CLEARANCE_RAD = 0.003  # short of backtracking, for modules that lose much to a sliver of shade
_POINTS_A_LINE = 8  # at which a straight line is compared with backtracking
_SHARES = len(FaceShares._fields)


class Tables(NamedTuple):
    """One design's tables, and the room to choose curves in.

    Each thread has its own. Angles are in radians.
    """

    turns: Floats  # [bin, candidate], rising
    widths: Floats  # [bin, candidate]: the span of rotations that each stands for
    ceiling: Floats  # [knot]: the furthest that a curve may turn towards the sun's side
    # [candidate, its `FaceShares` and then its rotation's cosine and sine], in one bin
    poses: Floats
    gains: Floats  # [(revenue, light), stretch, bin, candidate]
    spans: Floats  # [(revenue, light), stretch, bin]: from a bin's worst candidate to its best
    scores: Floats  # [2, bin, candidate]
    lines: Floats  # [3, candidate]
    drafts: Floats  # [4, knot]
    levels: Ints  # [stretch]: the cost of travel at which the last curve was chosen
    bracket: Floats  # [(short of the target, past it), stretch, knot]
    strips: Floats  # [(now, unhelped), year, strip]
    slopes: Floats  # [strip]


def tables_for(stretches: int, years: int) -> Tables:
    return Tables(
        turns=np.empty((DAY_BINS, CANDIDATES)),
        widths=np.empty((DAY_BINS, CANDIDATES)),
        ceiling=np.empty(KNOTS),
        poses=np.empty((CANDIDATES, _SHARES + 2)),
        gains=np.zeros((2, stretches, DAY_BINS, CANDIDATES)),
        spans=np.zeros((2, stretches, DAY_BINS)),
        scores=np.empty((2, DAY_BINS, CANDIDATES)),
        lines=np.empty((3, CANDIDATES)),
        drafts=np.empty((4, KNOTS)),
        levels=np.empty(stretches, dtype=np.int64),
        bracket=np.empty((2, stretches, KNOTS)),
        strips=np.empty((2, years, STRIPS)),
        slopes=np.empty(STRIPS),
    )


@inlined
def in_order(index: int, candidate: int) -> int:
    """Where a candidate is in a bin's tables, whose rotations rise on either side of the zenith."""
    return candidate if index >= SIDE_BINS else CANDIDATES - 1 - candidate


@inlined
def _standard(row: Row, sun: float, least: float, most: float) -> float:
    """The rotation that follows the sun and backtracks, within the limits."""
    size = max(abs(sun) - acos(min(max(row.pitch * angle_of(sun)[0], 0.0), 1.0)), 0.0)
    return min(max(size if sun >= 0.0 else -size, least), most)


@called
def _overshoot(row: Row, knots: Floats, line: int, least: float, most: float) -> float:
    """How far a straight line between two knots of standard tracking turns past it, and so casts
    shade.
    """
    first = _standard(row, knots[line], least, most)
    last = _standard(row, knots[line + 1], least, most)
    overshoot = 0.0
    for point in range(1, _POINTS_A_LINE):
        along = point / _POINTS_A_LINE
        sun = blend(knots[line], knots[line + 1], along)
        past = blend(first, last, along) - _standard(row, sun, least, most)
        overshoot = max(overshoot, past if sun >= 0.0 else -past)
    return overshoot


@folded
def fill_candidates(row: Row, optics: Optics, limits: CurveLimits, own: Tables) -> None:
    """They span what the drive can reach between dawn and dusk, within the rotation limit and
    `own.ceiling`.

    Modules with mismatch get a ceiling. Turning past backtracking catches no more of the beam, and
    a sliver of the next row's shade costs them a block of cells.
    """
    knots = limits.knots
    fall = atan2(row.fall[1], row.fall[0])
    stop = atan2(row.stop[1], row.stop[0])
    least = -stop - fall
    most = stop - fall
    night = min(max(limits.night, least), most)
    overshoots = own.drafts[0]
    for line in range(KNOTS - 1):
        overshoots[line] = _overshoot(row, knots, line, least, most)
    for index in range(DAY_BINS):
        knot = index + 1
        side = 1.0 if index >= SIDE_BINS else -1.0
        low = max(night - limits.farthest[knot], least)
        high = min(night + limits.farthest[knot], most)
        if optics.blocks > 0:
            clearance = max(overshoots[knot - 1], overshoots[knot]) + _CLEARANCE_RAD
        else:
            # a sliver of shade costs only its own light
            clearance = min(overshoots[knot - 1], overshoots[knot])
        back = min(max(_standard(row, knots[knot], least, most) - side * clearance, low), high)
        edge_on = min(max(knots[knot] - side * 0.5 * pi, low), high)
        edge_on = side * min(side * edge_on, side * back)
        away, towards = (low, high) if side > 0.0 else (high, low)
        own.ceiling[knot] = pi
        if optics.blocks > 0:
            # The ceiling lifts where no rotation casts shade, and never bars a tracker from staying
            # at its night's.
            lower_sun = knots[knot + 1] if side > 0.0 else knots[knot - 1]
            lift = pi * max(row.pitch * angle_of(lower_sun)[0] - 1.0, 0.0)
            own.ceiling[knot] = max(side * back + lift, side * night)
            towards = side * min(side * towards, own.ceiling[knot])
        for candidate in range(CANDIDATES):
            if candidate < EDGE_ON:
                turn = blend(away, edge_on, candidate / EDGE_ON)
            elif candidate < BACKTRACKING:
                turn = blend(edge_on, back, (candidate - EDGE_ON) / (BACKTRACKING - EDGE_ON))
            else:
                turn = blend(
                    back, towards, (candidate - BACKTRACKING) / (CANDIDATES - 1 - BACKTRACKING)
                )
            own.turns[index, in_order(index, candidate)] = turn
        for at in range(CANDIDATES):
            width = own.turns[index, min(at + 1, CANDIDATES - 1)] - own.turns[index, max(at - 1, 0)]
            own.widths[index, at] = abs(width) + 1e-9


@inlined
def _repeats(turns: Floats, index: int, at: int) -> bool:
    """Whether a candidate is the one before it again, as happens at a limit."""
    return at > 0 and turns[index, at] == turns[index, at - 1]


@folded
def tabulate_revenue(
    row: Row,
    shape: Floats,
    optics: Optics,
    room: Room,
    faces: Parts,
    detail: PlantDetail | None,
    worth: Floats,
    limits: CurveLimits,
    own: Tables,
) -> None:
    scratch = room.classes
    sums = room.face_sums
    no_windows = room.cells[:0]
    poses = own.poses
    for index in range(DAY_BINS):
        # A candidate's shares of the light are the same in every stretch, so they are worked out
        # once for all.
        sun = angle_of(limits.knots[index + 1])
        for at in range(CANDIDATES):
            if not _repeats(own.turns, index, at):
                turn = angle_of(own.turns[index, at])
                shares = face_shares(row, optics, room.views, room.means, sun, turn)
                for field in range(_SHARES):
                    poses[at, field] = shares[field]
                poses[at, _SHARES], poses[at, _SHARES + 1] = turn
        for part in range(len(faces.total)):
            table = faces.total[part]
            out = own.gains[REVENUE, faces.stretch[part], index]
            out[:] = 0.0
            for at in range(
                CANDIDATES
                if limits.moves[faces.stretch[part]] and is_lit(faces, part, index)
                else 0
            ):
                if _repeats(own.turns, index, at):
                    out[at] = out[at - 1]
                    continue
                known = poses[at]
                shares = FaceShares(
                    known[0], known[1], known[2], known[3], known[4], known[5], known[6], known[7]
                )
                pose = Pose(sun, (known[_SHARES], known[_SHARES + 1]), 0.0, NO)
                where = (part, index, YES)
                sums[:] = 0.0
                add_shares(
                    row,
                    shape,
                    optics,
                    shares,
                    pose,
                    table,
                    detail,
                    where,
                    no_windows,
                    scratch,
                    sums,
                )
                for channel in range(len(worth)):
                    out[at] += worth[channel] * (
                        sums[sum_of.ENERGY + channel] - sums[sum_of.CLIPPED + channel]
                    )


@inlined
def _up_to(row: Row, worth: Floats, along: float) -> float:
    """The worth of the ground from x = 0 to `along` pitches (less than 2)."""
    wraps = 1.0 if along >= 1.0 else 0.0
    place = (along - wraps) * row.cells
    edge = int(place)
    return wraps * worth[row.cells] + blend(worth[edge], worth[edge + 1], place - edge)


@folded
def tabulate_light(
    row: Row, optics: Optics, room: Room, ground: Parts, knots: Floats, own: Tables
) -> None:
    """The yield that each candidate gives, but for a constant.

    `own.slopes` is each strip's yield per light.
    """
    views = room.views
    worth = room.cells
    hidden = room.node_weights.reshape(-1)
    light = own.gains[LIGHT]
    clear(row, worth, room.node_weights)
    foot = row.height * row.fall[1] / (row.fall[0] * row.pitch)
    for cell in range(row.cells):
        slope = (
            own.slopes[int(np.floor(((cell + 0.5) / row.cells - foot) * STRIPS)) % STRIPS]
            / row.cells
        )
        worth[cell + 1] = worth[cell] + slope
        for node in range(2 * row.side_nodes + 1):
            hidden[node] += slope * views[node, BLOCKED, cell]
    whole = worth[row.cells]
    years = len(ground.first) - 1
    saturates = ground.total.shape[2] > 2
    for stretch in ground.stretch:
        light[stretch] = 0.0
    # The shade is the same in every stretch, so it is worked out once for all of them.
    anywhere = own.scores[0, 0]
    shades = own.lines[0]
    blocks = own.lines[1]
    unders = own.scores[1, 0]
    for index in range(DAY_BINS):
        sun = angle_of(knots[index + 1])
        for at in range(CANDIDATES):
            turn = angle_of(own.turns[index, at])
            _, start, width = shadow(row, sun, turn)
            node, weight = node_of(row, turn)
            anywhere[at] = whole * width
            shades[at] = _up_to(row, worth, start + width) - _up_to(row, worth, start)
            blocks[at] = blend(hidden[node], hidden[node + 1], weight)
            if saturates:
                unders[at] = views[
                    node, BLOCKED, int((start + 0.5 * width) * row.cells) % row.cells
                ]
        for part in range(len(ground.total)):
            sums = ground.total[part]
            out = light[ground.stretch[part], index]
            # A shadow that sweeps far within its bin falls on all strips alike.
            sharp = 1.0 / (1.0 + (4.0 * sweep(row, ground.sun[part, index, 2]) / row.cells) ** 2)
            if saturates:
                for at in range(CANDIDATES):
                    shaded = blend(anywhere[at], shades[at], sharp)
                    gain = whole * at_sky_view(
                        optics, sums, index, 0, blocks[at] / max(whole, 1e-12)
                    )
                    gain -= shaded * at_sky_view(
                        optics, sums, index, bins.SKY_VIEW_NODES, unders[at]
                    )
                    out[at] += gain / years
            else:
                beam = optics.opacity * sums[index, BEAM] / years
                diffuse = optics.sky_opacity * sums[index, DIFFUSE] / years
                for at in range(len(out)):
                    out[at] -= beam * blend(anywhere[at], shades[at], sharp) + diffuse * blocks[at]


@called
def normalise(table: Floats, faces: Parts, limits: CurveLimits, spans: Floats) -> float:
    """Count revenue or light from each bin's worst, scaled so that the spans add up to 1.

    Returns the divisor.
    """
    total = 1e-300
    for stretch in faces.stretch:
        for index in range(DAY_BINS if limits.moves[stretch] else 0):
            low = 1e300
            high = -1e300
            for at in range(CANDIDATES):
                low = min(low, table[stretch, index, at])
                high = max(high, table[stretch, index, at])
            for at in range(CANDIDATES):
                table[stretch, index, at] -= low
            spans[stretch, index] = high - low
            total += high - low
    scale = 1.0 / max(total, 1e-30)
    for stretch in faces.stretch:
        for index in range(DAY_BINS if limits.moves[stretch] else 0):
            spans[stretch, index] *= scale
            for at in range(CANDIDATES):
                table[stretch, index, at] *= scale
    return total

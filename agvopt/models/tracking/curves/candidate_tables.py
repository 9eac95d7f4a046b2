"""One design's tables: the revenue and the crop's light for each sun bin and candidate angle.

The steering kernel fills them once, and then reads them at each multiplier. Only `tables_for` is
for Python to call.
"""

from math import acos, atan2, pi
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.compiled import NO, YES, inlined_by_llvm, inlined_by_numba, subroutine
from agvopt.models.light import periods as sum_of
from agvopt.models.light import sun_bins as bins
from agvopt.models.light.binning_kernel import BEAM, DIFFUSE
from agvopt.models.light.curve_angles import DAY_BINS, KNOTS, SIDE_BINS
from agvopt.models.light.curve_kernel import is_lit
from agvopt.models.light.curve_tables import Parts
from agvopt.models.light.face_sums import PlantDetail, Pose, add_shares
from agvopt.models.light.ground_sums import at_sky_view, clear, sweep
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
from agvopt.models.light.workspace import Workspace
from agvopt.models.tracking.curves.drive_limits import CurveLimits

# A bin's candidate angles run from the limit that faces away from the sun, past edge-on and
# backtracking, to the other limit. Light and revenue have corners at those four, which an even grid
# would miss. These are the numbers of the inner two.
EDGE_ON = 2
BACKTRACKING = 11
CANDIDATES = 16
REVENUE, LIGHT = range(2)
_CLEARANCE_RAD = 0.003  # short of backtracking, for modules that lose much to a sliver of shade
_POINTS_PER_SEGMENT = 8  # at which a straight segment is compared with backtracking
_SHARES = len(FaceShares._fields)


class SteeringTables(NamedTuple):
    """One design's tables, and the workspace in which its curves are chosen.

    Each thread has one. Angles are in radians from the ground's normal.
    """

    rotations: Floats  # [bin, candidate]: the candidate angles, rising
    widths: Floats  # [bin, candidate]: the span of rotations that each stands for
    ceiling: Floats  # [knot]: the furthest that a curve may turn towards the sun's side
    # [candidate, its `FaceShares` and then its rotation's cosine and sine], in one bin
    poses: Floats
    # [(revenue, light), date range, bin, candidate]: what each gives over its bin's worst
    gains: Floats
    spans: Floats  # [(revenue, light), date range, bin]: from a bin's worst candidate to its best
    # [2, bin, candidate]: a candidate's value alone, and that of the best curve through it
    scores: Floats
    bin_scratch: Floats  # [3, candidate]
    drafts: Floats  # [4, knot]: trial curves
    # [date range]: the level of travel penalty at which the last curve was chosen
    penalty_levels: Ints
    bracket: Floats  # [(short of the target, past it), date range, knot]: curves
    strips: Floats  # [(under the trial curves, under those that earn the most), year, strip]: light
    slopes: Floats  # [strip]: the gain of yield per light


def tables_for(date_ranges: int, years: int) -> SteeringTables:
    """Empty tables for so many date ranges and weather years."""
    return SteeringTables(
        rotations=np.empty((DAY_BINS, CANDIDATES)),
        widths=np.empty((DAY_BINS, CANDIDATES)),
        ceiling=np.empty(KNOTS),
        poses=np.empty((CANDIDATES, _SHARES + 2)),
        gains=np.zeros((2, date_ranges, DAY_BINS, CANDIDATES)),
        spans=np.zeros((2, date_ranges, DAY_BINS)),
        scores=np.empty((2, DAY_BINS, CANDIDATES)),
        bin_scratch=np.empty((3, CANDIDATES)),
        drafts=np.empty((4, KNOTS)),
        penalty_levels=np.empty(date_ranges, dtype=np.int64),
        bracket=np.empty((2, date_ranges, KNOTS)),
        strips=np.empty((2, years, STRIPS)),
        slopes=np.empty(STRIPS),
    )


@inlined_by_llvm
def candidate_index(sun_bin: int, candidate: int) -> int:
    """A candidate's index in its bin, where the angles rise on both sides of the zenith."""
    return candidate if sun_bin >= SIDE_BINS else CANDIDATES - 1 - candidate


@inlined_by_llvm
def _standard_tracking(row: Row, sun: float, least: float, most: float) -> float:
    """The rotation that follows the sun and backtracks, within the limits."""
    size = max(abs(sun) - acos(min(max(row.pitch * angle_of(sun)[0], 0.0), 1.0)), 0.0)
    return min(max(size if sun >= 0.0 else -size, least), most)


@subroutine
def _overshoot(row: Row, knots: Floats, segment: int, least: float, most: float) -> float:
    """How far a straight segment between two knots of standard tracking turns past it.

    By that much it would shade the next row.
    """
    first = _standard_tracking(row, knots[segment], least, most)
    last = _standard_tracking(row, knots[segment + 1], least, most)
    overshoot = 0.0
    for point in range(1, _POINTS_PER_SEGMENT):
        along = point / _POINTS_PER_SEGMENT
        sun = blend(knots[segment], knots[segment + 1], along)
        past = blend(first, last, along) - _standard_tracking(row, sun, least, most)
        overshoot = max(overshoot, past if sun >= 0.0 else -past)
    return overshoot


@inlined_by_numba
def fill_candidates(row: Row, optics: Optics, limits: CurveLimits, tables: SteeringTables) -> None:
    """Fill `tables.rotations` with each bin's candidate angles, and set their widths and ceiling.

    They span what the drive can reach between dawn and dusk, within the rotation limit and the
    ceiling. Only modules with mismatch get a ceiling: turning past backtracking catches no more of
    the beam, and a sliver of the next row's shade costs them a block of cells.
    """
    knots = limits.knots
    fall = atan2(row.fall[1], row.fall[0])
    stop = atan2(row.stop[1], row.stop[0])
    least = -stop - fall
    most = stop - fall
    night = min(max(limits.night, least), most)
    overshoots = tables.drafts[0]
    for segment in range(KNOTS - 1):
        overshoots[segment] = _overshoot(row, knots, segment, least, most)
    for sun_bin in range(DAY_BINS):
        knot = sun_bin + 1
        side = 1.0 if sun_bin >= SIDE_BINS else -1.0
        low = max(night - limits.farthest[knot], least)
        high = min(night + limits.farthest[knot], most)
        if optics.blocks > 0:
            clearance = max(overshoots[knot - 1], overshoots[knot]) + _CLEARANCE_RAD
        else:
            # a sliver of shade costs only its own light
            clearance = min(overshoots[knot - 1], overshoots[knot])
        backtracking = min(
            max(_standard_tracking(row, knots[knot], least, most) - side * clearance, low), high
        )
        edge_on = min(max(knots[knot] - side * 0.5 * pi, low), high)
        edge_on = side * min(side * edge_on, side * backtracking)
        away = low if side > 0.0 else high
        towards = high if side > 0.0 else low
        tables.ceiling[knot] = pi
        if optics.blocks > 0:
            # The ceiling lifts where no rotation casts shade, and never bars a tracker from staying
            # at its night's.
            lower_sun = knots[knot + 1] if side > 0.0 else knots[knot - 1]
            lift = pi * max(row.pitch * angle_of(lower_sun)[0] - 1.0, 0.0)
            tables.ceiling[knot] = max(side * backtracking + lift, side * night)
            towards = side * min(side * towards, tables.ceiling[knot])
        for candidate in range(CANDIDATES):
            if candidate < EDGE_ON:
                rotation = blend(away, edge_on, candidate / EDGE_ON)
            elif candidate < BACKTRACKING:
                rotation = blend(
                    edge_on, backtracking, (candidate - EDGE_ON) / (BACKTRACKING - EDGE_ON)
                )
            else:
                rotation = blend(
                    backtracking,
                    towards,
                    (candidate - BACKTRACKING) / (CANDIDATES - 1 - BACKTRACKING),
                )
            tables.rotations[sun_bin, candidate_index(sun_bin, candidate)] = rotation
        for column in range(CANDIDATES):
            width = (
                tables.rotations[sun_bin, min(column + 1, CANDIDATES - 1)]
                - tables.rotations[sun_bin, max(column - 1, 0)]
            )
            tables.widths[sun_bin, column] = abs(width) + 1e-9


@inlined_by_llvm
def _repeats(rotations: Floats, sun_bin: int, candidate: int) -> bool:
    """Whether a candidate is the one before it again, as happens at a limit."""
    return candidate > 0 and rotations[sun_bin, candidate] == rotations[sun_bin, candidate - 1]


@inlined_by_numba
def tabulate_revenue(
    row: Row,
    shape: Floats,
    optics: Optics,
    workspace: Workspace,
    faces: Parts,
    detail: PlantDetail | None,
    worth: Floats,
    limits: CurveLimits,
    tables: SteeringTables,
) -> None:
    """Fill `tables.gains[REVENUE]` with what each candidate earns per kWp, net of clipping."""
    scratch = workspace.classes
    sums = workspace.face_sums
    no_windows = workspace.cells[:0]
    poses = tables.poses
    for sun_bin in range(DAY_BINS):
        # A candidate's shares of the light are the same in every date range, so they are worked out
        # once for all.
        sun = angle_of(limits.knots[sun_bin + 1])
        for candidate in range(CANDIDATES):
            if not _repeats(tables.rotations, sun_bin, candidate):
                rotation = angle_of(tables.rotations[sun_bin, candidate])
                shares = face_shares(row, optics, workspace.views, workspace.means, sun, rotation)
                for field in range(_SHARES):
                    poses[candidate, field] = shares[field]
                poses[candidate, _SHARES], poses[candidate, _SHARES + 1] = rotation
        for part in range(len(faces.total)):
            table = faces.total[part]
            out = tables.gains[REVENUE, faces.date_range[part], sun_bin]
            out[:] = 0.0
            matters = limits.moves[faces.date_range[part]] and is_lit(faces, part, sun_bin)
            for candidate in range(CANDIDATES if matters else 0):
                if _repeats(tables.rotations, sun_bin, candidate):
                    out[candidate] = out[candidate - 1]
                    continue
                known = poses[candidate]
                shares = FaceShares(
                    known[0], known[1], known[2], known[3], known[4], known[5], known[6], known[7]
                )
                pose = Pose(sun, (known[_SHARES], known[_SHARES + 1]), 0.0, NO)
                where = (part, sun_bin, YES)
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
                    sold = sums[sum_of.ENERGY + channel] - sums[sum_of.CLIPPED + channel]
                    out[candidate] += worth[channel] * sold


@inlined_by_llvm
def _worth_up_to(row: Row, worth: Floats, along: float) -> float:
    """The worth of the ground from x = 0 to `along` pitches (less than 2)."""
    wraps = 1.0 if along >= 1.0 else 0.0
    position = (along - wraps) * row.cells
    edge = int(position)
    return wraps * worth[row.cells] + blend(worth[edge], worth[edge + 1], position - edge)


@inlined_by_numba
def tabulate_light(
    row: Row,
    optics: Optics,
    workspace: Workspace,
    ground: Parts,
    knots: Floats,
    tables: SteeringTables,
) -> None:
    """Fill `tables.gains[LIGHT]` with the yield that each candidate gives, but for a constant.

    The response is linearised: `tables.slopes` is each strip's yield per light. So a candidate
    loses the worth of the ground that its shadow covers, and of the sky that it hides.
    """
    views = workspace.views
    worth = workspace.cells
    hidden = workspace.node_weights.reshape(-1)
    light = tables.gains[LIGHT]
    clear(row, worth, workspace.node_weights)
    foot = row.height * row.fall[1] / (row.fall[0] * row.pitch)
    for cell in range(row.cells):
        strip = int(np.floor(((cell + 0.5) / row.cells - foot) * STRIPS)) % STRIPS
        slope = tables.slopes[strip] / row.cells
        worth[cell + 1] = worth[cell] + slope  # cumulative, so that a shadow's is a difference
        for node in range(2 * row.side_nodes + 1):
            hidden[node] += slope * views[node, BLOCKED, cell]
    whole = worth[row.cells]
    years = len(ground.first) - 1
    saturates = ground.total.shape[2] > 2
    for date_range in ground.date_range:
        light[date_range] = 0.0
    # The shade is the same in every date range, so it is worked out once for all of them.
    smeared_shade = tables.scores[0, 0]
    sharp_shade = tables.bin_scratch[0]
    hidden_sky = tables.bin_scratch[1]
    hidden_in_shadow = tables.scores[1, 0]
    for sun_bin in range(DAY_BINS):
        sun = angle_of(knots[sun_bin + 1])
        for candidate in range(CANDIDATES):
            rotation = angle_of(tables.rotations[sun_bin, candidate])
            _, start, width = shadow(row, sun, rotation)
            node, weight = node_of(row, rotation)
            smeared_shade[candidate] = whole * width
            up_to_end = _worth_up_to(row, worth, start + width)
            sharp_shade[candidate] = up_to_end - _worth_up_to(row, worth, start)
            hidden_sky[candidate] = blend(hidden[node], hidden[node + 1], weight)
            if saturates:
                middle = int((start + 0.5 * width) * row.cells) % row.cells
                hidden_in_shadow[candidate] = views[node, BLOCKED, middle]
        for part in range(len(ground.total)):
            sums = ground.total[part]
            out = light[ground.date_range[part], sun_bin]
            # A shadow that sweeps far within its bin falls on all strips alike.
            sharp = 1.0 / (1.0 + (4.0 * sweep(row, ground.sun[part, sun_bin, 2]) / row.cells) ** 2)
            if saturates:
                for candidate in range(CANDIDATES):
                    shaded = blend(smeared_shade[candidate], sharp_shade[candidate], sharp)
                    mean_hidden = hidden_sky[candidate] / max(whole, 1e-12)
                    gain = whole * at_sky_view(optics, sums, sun_bin, 0, mean_hidden)
                    in_shadow = hidden_in_shadow[candidate]
                    lost = at_sky_view(optics, sums, sun_bin, bins.SKY_VIEW_NODES, in_shadow)
                    gain -= shaded * lost
                    out[candidate] += gain / years
            else:
                beam = optics.opacity * sums[sun_bin, BEAM] / years
                diffuse = optics.sky_opacity * sums[sun_bin, DIFFUSE] / years
                for candidate in range(len(out)):
                    out[candidate] -= (
                        beam * blend(smeared_shade[candidate], sharp_shade[candidate], sharp)
                        + diffuse * hidden_sky[candidate]
                    )


@subroutine
def normalise(table: Floats, faces: Parts, limits: CurveLimits, spans: Floats) -> float:
    """Count revenue or light from each bin's worst, scaled so that the spans add up to 1.

    Returns the divisor.
    """
    total = 1e-300
    for date_range in faces.date_range:
        for sun_bin in range(DAY_BINS if limits.moves[date_range] else 0):
            low = 1e300
            high = -1e300
            for candidate in range(CANDIDATES):
                low = min(low, table[date_range, sun_bin, candidate])
                high = max(high, table[date_range, sun_bin, candidate])
            for candidate in range(CANDIDATES):
                table[date_range, sun_bin, candidate] -= low
            spans[date_range, sun_bin] = high - low
            total += high - low
    scale = 1.0 / max(total, 1e-30)
    for date_range in faces.date_range:
        for sun_bin in range(DAY_BINS if limits.moves[date_range] else 0):
            spans[date_range, sun_bin] *= scale
            for candidate in range(CANDIDATES):
                table[date_range, sun_bin, candidate] *= scale
    return total

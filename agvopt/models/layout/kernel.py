"""Counts the rows and tables that fit a field, exactly. docs/methods/plant.md gives the rule.

u runs along the rows and v across them. Each edge of a parcel blocks an interval of u in every
strip that it meets. Between two blocked intervals the strip is wholly inside the parcel or wholly
outside it: inside if the strip's centre line has been crossed an odd number of times.
"""

from math import atan2, cos, degrees, floor, hypot, pi, radians, sin
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.compiled import ZERO, cached_kernel, inlined_by_llvm

SLACK_M = 1e-6
# the columns of `designs`; REACH is half a strip's width
BEARING, PITCH, REACH, MOST_LENGTH = range(4)
ROWS, TABLES, TABLE_LENGTH, ROW_LENGTH = range(4)  # of `sums`
PARCEL, LINE, ACROSS, START, LENGTH, COUNT = range(6)  # of `built`
_LOW, _HIGH, _CROSSINGS, _NEXT = range(4)  # of `blocks`
_SORTED_IN_PLACE = 24


class Parcels(NamedTuple):
    """A field's parcels, as an `Outline` has them.

    Attributes
    ----------
    points_m : array, shape (point, 2)
        East and north. Each ring ends with its first point.
    first_point : array of int, shape (ring + 1,)
        Where each ring starts among the points.
    first_ring : array of int, shape (parcel + 1,)
        Where each parcel starts among the rings. Its outer ring comes first.
    """

    points_m: Floats
    first_point: Ints
    first_ring: Ints


class LayoutRule(NamedTuple):
    """How rows are laid out on a field.

    Parameters
    ----------
    headland_m : float
        What stays clear at each end of a row.
    table_m : float
        A table's length. With 0, a row is one table of any length.
    gap_m : float
        Between two tables.
    least_row_m : float
        The shortest row that is built.
    through_m : tuple of (float, float)
        East and north of a point on one line; NaN to centre the lines.
    """

    headland_m: float
    table_m: float
    gap_m: float
    least_row_m: float
    through_m: tuple[float, float]


@inlined_by_llvm
def _add_edges(
    turned: Floats,
    first: int,
    end: int,
    lines: int,
    reach: float,
    heads: Ints,
    blocks: Floats,
    used: int,
) -> int:
    """Add the intervals that one ring blocks. Its v is in pitches from the first line.

    Returns how many blocks are used, or -1 if too many.
    """
    for point in range(first, end - 1):
        u0 = turned[point, 0]
        v0 = turned[point, 1]
        u1 = turned[point + 1, 0]
        v1 = turned[point + 1, 1]
        if v0 > v1:
            u0, v0, u1, v1 = u1, v1, u0, v0
        run = (u1 - u0) / max(v1 - v0, 1e-200)
        for line in range(max(floor(v0 - reach) + 1, 0), min(floor(v1 + reach) + 1, lines)):
            enters = u0 if v0 >= line - reach else u0 + (line - reach - v0) * run
            leaves = u1 if v1 <= line + reach else u0 + (line + reach - v0) * run
            low = min(enters, leaves)
            high = max(enters, leaves)
            crosses = 1.0 * (v0 <= line < v1)
            last = heads[line]
            if last >= 0 and low <= blocks[last, _HIGH] and high >= blocks[last, _LOW]:
                blocks[last, _LOW] = min(low, blocks[last, _LOW])
                blocks[last, _HIGH] = max(high, blocks[last, _HIGH])
                blocks[last, _CROSSINGS] += crosses
            elif used == len(blocks):
                return -1
            else:
                blocks[used, _LOW] = low
                blocks[used, _HIGH] = high
                blocks[used, _CROSSINGS] = crosses
                blocks[used, _NEXT] = last
                heads[line] = used
                used = used + 1
    return used


@inlined_by_llvm
def _sift(blocks: Floats, order: Ints, root: int, end: int) -> None:
    """Sift a block down the heap, as heapsort does."""
    while 2 * root + 1 < end:
        child = 2 * root + 1
        child += child + 1 < end and blocks[order[child + 1], _LOW] > blocks[order[child], _LOW]
        if blocks[order[child], _LOW] <= blocks[order[root], _LOW]:
            return
        order[root], order[child] = order[child], order[root]
        root = child


@inlined_by_llvm
def _in_order(blocks: Floats, block: int, order: Ints) -> int:
    """Write a line's blocks into `order` by rising u, and return how many there are.

    numba's own sort would allocate.
    """
    count = 0
    while block >= 0:
        slot = count
        while 0 < slot < _SORTED_IN_PLACE and blocks[order[slot - 1], _LOW] > blocks[block, _LOW]:
            order[slot] = order[slot - 1]
            slot = slot - 1
        order[slot] = block
        count = count + 1
        block = int(blocks[block, _NEXT])
    if count > _SORTED_IN_PLACE:
        for root in range(count // 2 - 1, -1, -1):
            _sift(blocks, order, root, count)
        for end in range(count - 1, 0, -1):
            order[0], order[end] = order[end], order[0]
            _sift(blocks, order, ZERO, end)
    return count


@inlined_by_llvm
def _row_in(rule: LayoutRule, free_m: float, left_m: float) -> tuple[float, float, bool]:
    """The tables and the length of the row that fits, and whether the cap has shortened it."""
    if rule.table_m > 0.0:
        tables = np.floor((free_m + rule.gap_m + SLACK_M) / (rule.table_m + rule.gap_m))
        allowed = np.floor((left_m + SLACK_M) / rule.table_m)
        whole_m = tables * (rule.table_m + rule.gap_m) - rule.gap_m
        length_m = min(tables, allowed) * (rule.table_m + rule.gap_m) - rule.gap_m
        tables = min(tables, allowed)
    else:
        tables = 1.0
        whole_m = free_m
        length_m = min(free_m, left_m)
    least_m = max(rule.least_row_m - SLACK_M, SLACK_M)
    return (
        (tables if length_m >= least_m else 0.0),
        length_m,
        whole_m >= least_m and length_m < whole_m,
    )


@inlined_by_llvm
def _lines_of(rule: LayoutRule, design: Floats, low: float, high: float) -> tuple[float, int]:
    """The first line's v and the number of lines, for a parcel from `low` to `high`."""
    pitch = design[PITCH]
    reach = design[REACH]
    bearing = radians(design[BEARING])
    if np.isnan(rule.through_m[0]):
        lines = floor((high - low - 2.0 * reach + SLACK_M) / pitch) + 1
        return 0.5 * (low + high - (lines - 1) * pitch), lines
    through = rule.through_m[0] * cos(bearing) - rule.through_m[1] * sin(bearing)
    first = through - pitch * np.floor((through - low - reach + SLACK_M) / pitch)
    return first, floor((high - reach - first + SLACK_M) / pitch) + 1


@inlined_by_llvm
def _lay_out(
    field: Parcels,
    rule: LayoutRule,
    design: Floats,
    turned: Floats,
    links: Ints,
    blocks: Floats,
    sums: Floats,
    built: Floats,
) -> bool:
    """Lay out one design. False if `links` and `blocks` are too small."""
    along = sin(radians(design[BEARING]))
    across = cos(radians(design[BEARING]))
    pitch = design[PITCH]
    heads = links[0]
    order = links[1]
    for parcel in range(len(field.first_ring) - 1):
        first = field.first_point[field.first_ring[parcel]]
        end = field.first_point[field.first_ring[parcel + 1]]
        low = 1e300
        high = -1e300
        for point in range(first, end):
            east = field.points_m[point, 0]
            north = field.points_m[point, 1]
            turned[point, 0] = east * along + north * across
            turned[point, 1] = east * across - north * along
            low = min(low, turned[point, 1])
            high = max(high, turned[point, 1])
        first_line, lines = _lines_of(rule, design, low, high)
        if lines > len(heads):
            return False
        for point in range(first, end):
            turned[point, 1] = (turned[point, 1] - first_line) / pitch
        for line in range(lines):
            heads[line] = -1
        used = ZERO
        reach = (design[REACH] - SLACK_M) / pitch
        for ring in range(field.first_ring[parcel], field.first_ring[parcel + 1]):
            used = _add_edges(
                turned,
                field.first_point[ring],
                field.first_point[ring + 1],
                lines,
                reach,
                heads,
                blocks,
                used,
            )
            if used < 0:
                return False
        for line in range(lines):
            clear_from = -1e300
            crossings = 0
            for rank in range(_in_order(blocks, heads[line], order)):
                block = order[rank]
                free_m = blocks[block, _LOW] - clear_from - 2.0 * rule.headland_m
                if crossings & 1 and free_m > 0.0:
                    tables, length_m, capped = _row_in(
                        rule, free_m, design[MOST_LENGTH] - sums[TABLE_LENGTH]
                    )
                    if tables > 0.0:
                        if sums[ROWS] < len(built):
                            row = built[int(sums[ROWS])]
                            row[PARCEL] = parcel
                            row[LINE] = line
                            row[ACROSS] = first_line + line * pitch
                            row[START] = 0.5 * (clear_from + blocks[block, _LOW] - length_m)
                            row[LENGTH] = length_m
                            row[COUNT] = tables
                        sums[ROWS] += 1.0
                        sums[TABLES] += tables
                        sums[TABLE_LENGTH] += (
                            tables * rule.table_m if rule.table_m > 0.0 else length_m
                        )
                        sums[ROW_LENGTH] += length_m
                    if capped:
                        return True
                clear_from = max(clear_from, blocks[block, _HIGH])
                crossings = crossings + int(blocks[block, _CROSSINGS])
    return True


@cached_kernel
def lay_out(field: Parcels, rule: LayoutRule, designs: Floats, sums: Floats, built: Floats) -> None:
    """Fill each design's line of `sums`.

    `built` gets as many of the last design's rows as it has lines for.
    """
    turned = np.empty_like(field.points_m)
    links = np.empty((2, 512), np.int64)
    blocks = np.empty((512, 4))
    for design in range(len(designs)):
        sums[design] = 0.0
        while not _lay_out(
            field, rule, designs[design], turned, links, blocks, sums[design], built
        ):
            links = np.empty((2, 2 * len(blocks)), np.int64)
            blocks = np.empty((2 * len(blocks), 4))
            sums[design] = 0.0


@cached_kernel
def longest_chord_deg(ring: Floats, stray_m: float) -> float:
    """The bearing of a ring's longest chord from which no vertex strays past `stray_m`.

    Each vertex leaves the chord a wedge of directions, so a start is done with when the wedges
    share none.
    """
    count = len(ring) - 1
    longest_m = 0.0
    bearing = 0.0
    for start in range(count):
        low = -pi
        high = pi
        first = np.nan
        furthest_m = 0.0
        for step in range(1, count):
            end = (start + step) % count
            east = ring[end, 0] - ring[start, 0]
            north = ring[end, 1] - ring[start, 1]
            length_m = hypot(east, north)
            direction = atan2(east, north)
            if np.isnan(first) and length_m > stray_m:
                first = direction
            aside = 0.0 if np.isnan(first) else (direction - first + pi) % (2.0 * pi) - pi
            if low <= aside <= high and length_m > max(longest_m + SLACK_M, furthest_m - stray_m):
                longest_m = length_m
                bearing = direction
            if length_m > stray_m:
                half = np.arcsin(stray_m / length_m)
                low = max(low, aside - half)
                high = min(high, aside + half)
                furthest_m = max(furthest_m, length_m)
                if low > high:
                    break
    return round(degrees(bearing), 9) % 180.0

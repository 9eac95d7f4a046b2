"""A drive's limits as they bind a tracking curve, which knows the sun's angle and not the time."""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.days import DAYS, LEAP_DAY
from agvopt.models.light.curve_angles import KNOTS, knots_rad
from agvopt.models.light.sun_bins import BEARING_STEP_DEG
from agvopt.models.rotation import DateRange
from agvopt.models.sky import Sky

SEGMENTS = KNOTS - 1  # the straight pieces of a curve, from one knot to the next
# Degrees of rotation for each degree of the sun, however fast the drive. The sun bins cannot judge
# a sharper swing.
STEEPEST = 10.0
# Where the sun rises along the rows, its angle leaps within minutes on a few days. Those have
# little light, so they do not set a curve's pace: the sun counts as no faster than this many times
# its mean, and the tracker lags there.
_FASTEST_OVER_MEAN = 3.0
_SUN_RAD_PER_MIN = 2 * np.pi / 1440


class CurveDrive(NamedTuple):
    """What a study's drive can do."""

    slew_deg_per_min: float
    travel_deg_per_day: float
    night_deg: float
    parked_deg: Floats  # [calendar day]; NaN where the tracker is free

    def parking_travel_deg(self) -> Floats:
        """Each calendar day's travel to and from parked rotations, in a leap or a common year.

        A parked day stands still from its start, so the free days on either side make the moves.
        """
        most = np.zeros(DAYS)
        for days in (np.arange(DAYS), np.delete(np.arange(DAYS), LEAP_DAY)):
            parked = ~np.isnan(self.parked_deg[days])
            resting = np.where(parked, self.parked_deg[days], self.night_deg)
            first = np.where(parked, resting, np.roll(resting, 1))
            travel = np.abs(resting - first) + np.abs(np.roll(first, -1) - resting)
            most[days] = np.maximum(most[days], travel)
        return most


class SunPaths(NamedTuple):
    """How the sun passes along the segments of each date range's curve."""

    # [date range, kind of day, segment]: how often, on the days that may travel the most
    crossings: Floats
    minutes: Floats  # [date range, segment]: how long it takes where it is fastest

    def travel_deg(self, date_ranges: tuple[DateRange, ...], rotation_deg: Floats) -> Floats:
        """A bound on any day's travel as [design], from the night's rotation and back to it."""
        moves_deg = np.abs(np.diff(rotation_deg))
        curve_deg = np.einsum("dsl,skl->dsk", moves_deg, self.crossings).max(axis=2)
        return (curve_deg + [date_range.parking_travel_deg for date_range in date_ranges]).max(
            axis=1
        )


class CurveLimits(NamedTuple):
    """What the curves of one bearing must keep to, as kernels take it. Angles are in radians."""

    knots: Floats  # [knot]: the sun's angle from the ground's normal
    night: float  # the rotation at both ends of a curve
    farthest: Floats  # [knot]: how far the drive can be from that rotation, in any date range
    moves: Bools  # [date range]: false where it is parked
    reach: Floats  # [date range, segment]: the most that the rotation may change
    crossings: Floats  # as in `SunPaths`
    most_crossings: Floats  # [date range, segment]: the most of any kind of day
    travel: Floats  # [date range]: what a day has left for its curve, after parking


def curve_limits(
    drive: CurveDrive, sky: Sky, date_ranges: tuple[DateRange, ...], bearing_deg: float
) -> CurveLimits:
    """A drive's limits in time, as limits on the curves of rows with one bearing."""
    paths = sun_paths(sky, date_ranges, bearing_deg)
    fall_rad = float(sky.slope.fall_rad(bearing_deg))
    knots = knots_rad(fall_rad)
    reach = np.minimum(
        np.radians(drive.slew_deg_per_min) * paths.minutes, STEEPEST * np.diff(knots)
    )
    from_dawn = np.cumsum(np.insert(reach, 0, 0.0, axis=1), axis=1)
    farthest = np.minimum(from_dawn, from_dawn[:, -1:] - from_dawn).max(axis=0)
    night = -np.radians(drive.night_deg) - fall_rad
    moves = np.array([date_range.parked_deg is None for date_range in date_ranges])
    parking_deg = np.array([date_range.parking_travel_deg for date_range in date_ranges])
    left_deg = drive.travel_deg_per_day - parking_deg
    # The margin keeps a day that uses all of its travel within the limit after rounding.
    travel = np.radians(np.maximum(left_deg - 1e-9, 0.0))
    return CurveLimits(
        knots, night, farthest, moves, reach, paths.crossings, paths.crossings.max(axis=1), travel
    )


def sun_paths(sky: Sky, date_ranges: tuple[DateRange, ...], bearing_deg: float) -> SunPaths:
    """The sun's paths across rows of one bearing.

    A bearing between two of the tables' has the days of both.
    """

    def at_step(step: float) -> SunPaths:
        return sky.remembered(
            ("paths", date_ranges, step),
            lambda: _sun_paths(sky, date_ranges, step * BEARING_STEP_DEG),
        )

    below, weight = divmod(bearing_deg / BEARING_STEP_DEG, 1)
    low = at_step(below)
    if not weight:
        return low
    high = at_step(below + 1)
    crossings = np.concatenate([low.crossings, high.crossings], axis=1)
    return SunPaths(crossings, low.minutes + weight * (high.minutes - low.minutes))


def _sun_paths(sky: Sky, date_ranges: tuple[DateRange, ...], bearing_deg: float) -> SunPaths:
    risen = sky.up > 0
    sun_rad = np.arcsin(sky.across(bearing_deg)[1][risen])
    day = sky.day[risen]
    knots = knots_rad(float(sky.slope.fall_rad(bearing_deg)))
    position = np.interp(sun_rad, knots, np.arange(KNOTS))
    crossings = _crossings(day, position)

    # Each step from one sample to the next counts for the segments at both of its ends.
    step = np.flatnonzero(day[1:] == day[:-1])
    step_min = np.maximum(np.abs(np.diff(sky.minute[risen])[step]), 1e-9)
    speed = np.tile(np.abs(np.diff(sun_rad)[step]) / step_min, 2)
    ends = np.concatenate([step, step + 1])
    cell = day[ends] * SEGMENTS + np.minimum(position[ends].astype(np.int64), SEGMENTS - 1)
    light = sky.ghi_w_m2[risen][ends]
    fastest = np.zeros(DAYS * SEGMENTS)
    np.maximum.at(fastest, cell, speed)
    lights = np.bincount(cell, light, DAYS * SEGMENTS).reshape(DAYS, SEGMENTS)
    speeds = np.bincount(cell, light * speed, DAYS * SEGMENTS).reshape(DAYS, SEGMENTS)

    kinds = []
    minutes = []
    for date_range in date_ranges:
        days = date_range.days
        kinds.append(_busiest(crossings[days]))
        mean = speeds[days].sum(axis=0) / np.maximum(lights[days].sum(axis=0), 1e-300)
        pace = np.minimum(
            fastest.reshape(DAYS, SEGMENTS)[days].max(axis=0), _FASTEST_OVER_MEAN * mean
        )
        # A segment that no sample lies on is passed at the pace of those beside it.
        seen = np.flatnonzero(pace > 0)
        pace = (
            np.interp(np.arange(SEGMENTS), seen, pace[seen])
            if len(seen)
            else np.full(SEGMENTS, _SUN_RAD_PER_MIN)
        )
        minutes.append(np.diff(knots) / pace)
    padded = np.zeros((len(date_ranges), max(map(len, kinds)), SEGMENTS))
    for row, busiest in enumerate(kinds):
        padded[row, : len(busiest)] = busiest
    return SunPaths(padded, np.array(minutes))


def _crossings(day: Ints, position: Floats) -> Floats:
    """How often the sun runs along each segment, as [calendar day, segment].

    Each day goes from horizon to horizon, and a part of a segment counts in full.
    """
    crossings = np.zeros((DAYS, SEGMENTS + 1))
    dawns = np.flatnonzero(np.diff(day, prepend=-1))
    dusks = np.flatnonzero(np.diff(day, append=-1))
    horizon = np.where(position < SEGMENTS / 2, 0.0, SEGMENTS)
    # With a day's last horizon put in before the next day's first, the path is one array.
    insert_at = np.column_stack([dawns, dusks + 1]).ravel()
    sources = np.column_stack([dawns, dusks]).ravel()
    position = np.insert(position, insert_at, horizon[sources])
    day = np.insert(day, insert_at, day[sources])

    # A run is a part of a day in which the sun's angle only rises, or only falls.
    direction = np.where(np.diff(day) == 0, np.sign(np.diff(position)), 0)
    starts = np.flatnonzero(np.diff(direction, prepend=2))
    stops = np.append(starts[1:], len(direction))
    within_a_day = direction[starts] != 0
    starts = starts[within_a_day]
    stops = stops[within_a_day]
    first = np.floor(np.minimum(position[starts], position[stops])).astype(np.int64)
    end = np.ceil(np.maximum(position[starts], position[stops])).astype(np.int64)
    np.add.at(crossings, (day[starts], first), 1)
    np.add.at(crossings, (day[starts], end), -1)
    return crossings.cumsum(axis=1)[:, :-1]


def _busiest(crossings: Floats) -> Floats:
    """The kinds of day that no other outdoes on every segment.

    Days without sun count as one pass across the sky.
    """
    changes = np.diff(crossings, axis=0, prepend=-1).any(axis=1)
    kinds = np.array(list({kind.tobytes(): kind for kind in crossings[changes]}.values()))
    outdone_by = (kinds[:, None] <= kinds[None]).all(axis=2).sum(axis=1)
    return kinds[outdone_by == 1] if kinds.any() else np.ones((1, SEGMENTS))

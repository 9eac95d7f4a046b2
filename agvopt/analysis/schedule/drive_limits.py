"""A study's [schedule] table as the limits of a drive."""

import calendar
import datetime
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.chain.chain import Chain
from agvopt.days import DAYS, LEAP_DAY, day_label
from agvopt.models.tracking.timetable.drive import FREE, DriveLimits
from agvopt.notices import Notice
from agvopt.study.loading import StudyFile
from agvopt.study.tables.schedule import Drive

_FINEST_DEG = 0.5
# [calendar day]: its day in a year of 365, in which 29 February is the 28th.
COMMON_DAY = np.insert(np.arange(DAYS - 1), LEAP_DAY, LEAP_DAY - 1)


def file_year(given: int | None) -> int:
    """The calendar year of a schedule's file."""
    return given or datetime.date.today().year + 1


def drive_of(chain: Chain) -> Drive:
    """The study's drive, whose daily travel also keeps to a constraint on `travel_deg_day`."""
    drive = chain.spec.schedule
    bounds = [
        bound.limit
        for bound in chain.constraints
        if (bound.name, bound.side) == ("travel_deg_day", "max")
    ]
    most_deg = max(min([drive.max_travel_deg_per_day, *bounds]), 0.0)
    return drive.model_copy(update={"max_travel_deg_per_day": most_deg})


class RestingDays(NamedTuple):
    """Where a tracker rests, for each day of the file's year."""

    parked: Bools
    home_deg: Floats  # by night, or all day if it is parked
    # a day starts where the last one ended: at a parked angle if either day is parked
    first_deg: Floats
    last_deg: Floats
    # [calendar day]. Where the file has no 29 February, it takes the 28th, as in a replay
    file_day: Ints

    @classmethod
    def of(cls, drive: Drive) -> "RestingDays":
        parked_deg = drive.parked_deg()
        parked = ~np.isnan(parked_deg)
        home_deg = np.where(parked, parked_deg, float(drive.night_deg))
        file_day = np.arange(DAYS)
        if not calendar.isleap(file_year(drive.year)):
            parked = np.delete(parked, LEAP_DAY)
            home_deg = np.delete(home_deg, LEAP_DAY)
            file_day = COMMON_DAY
        first_deg = np.where(parked, home_deg, np.roll(home_deg, 1))
        return cls(parked, home_deg, first_deg, np.roll(first_deg, -1), file_day)


def resting_paths(reach: float, steps: int, home: Floats, first: Floats, last: Floats) -> Floats:
    """The angles of a tracker at rest, as [day, step].

    It goes from `first` to `home` as soon as the drive can, and on to `last` as late as it can.
    `reach` is what it can turn in a step.
    """
    gone = reach * np.arange(steps)
    left = gone[::-1]
    paths = np.clip(home[:, None], first[:, None] - gone, first[:, None] + gone)
    paths = np.clip(paths, last[:, None] - left, last[:, None] + left)
    paths[:, 0] = first
    return paths


def blocks_of(block_days: int, seasons: Bools) -> Ints:
    """The block of days that share their angles, as [calendar day].

    `seasons` is [crop, calendar day], and no block crosses the start or end of one.
    """
    growing = np.delete(seasons, LEAP_DAY, axis=1)
    changes = np.flatnonzero((growing[:, 1:] != growing[:, :-1]).any(axis=0)) + 1
    starts: list[int] = []
    for first, end in pairwise([0, *changes.tolist(), DAYS - 1]):
        # A short last block would fit the clouds of a few days, so it joins the one before.
        count = max(math.ceil((end - first) / block_days - 0.5), 1)
        starts += range(first, first + count * block_days, block_days)
    return np.searchsorted(starts, COMMON_DAY, side="right") - 1


def drive_limits_of(
    study: StudyFile,
    drive: Drive,
    limit_deg: float,
    step_min: int,
    blocks: Ints,
    spacing_deg: float,
    sun_up: Bools,
) -> DriveLimits:
    """The drive's limits on a grid of angles.

    `sun_up` is [day, step]. A step is night, and is pinned, if it is dark on any day of its
    pattern.
    """
    angles, notch_deg = _angles(study, limit_deg, step_min, spacing_deg)
    reach = min(int(drive.max_slew_deg_per_min * step_min / notch_deg + 1e-9), len(angles) - 1)
    max_travel = int(min(drive.max_travel_deg_per_day / notch_deg + 1e-9, 1e9))

    rest = RestingDays.of(drive)
    rest_angles = np.searchsorted(angles, [rest.home_deg, rest.first_deg, rest.last_deg])
    days_alike = np.column_stack(
        [blocks, rest.parked[rest.file_day], *rest_angles[:, rest.file_day]]
    )
    patterns, pattern_of_day = np.unique(days_alike, axis=0, return_inverse=True)
    pattern_of_day = pattern_of_day.ravel()

    resting = resting_paths(reach, sun_up.shape[1], *patterns[:, 2:].T).astype(np.int64)
    dark = np.zeros(resting.shape, dtype=bool)
    np.logical_or.at(dark, pattern_of_day, ~sun_up)
    dark[:, [0, -1]] = True
    pinned = np.where(dark | patterns[:, [1]].astype(bool), resting, FREE)
    moves = DriveLimits(step_min, angles, notch_deg, reach, max_travel, pattern_of_day, pinned)
    _refuse_impossible_parking(study, moves, resting)
    return moves


def _angles(
    study: StudyFile, limit_deg: float, step_min: int, spacing_deg: float
) -> tuple[Floats, float]:
    """The candidate angles, and their spacing, which divides a step's reach.

    The limits and each resting angle are among them.
    """
    drive = study.spec.schedule
    resting = drive.resting_deg()
    for key, angle in resting.items():
        if abs(angle) > limit_deg:
            raise study.error(
                Notice(
                    "angle-beyond-limit",
                    "{angle_deg:g} is beyond max_rotation_deg.",
                    "Give from {least_deg:g} to {most_deg:g}.",
                    key=key,
                    angle_deg=angle,
                    least_deg=-limit_deg,
                    most_deg=limit_deg,
                )
            )
    reach_deg = drive.max_slew_deg_per_min * step_min
    if reach_deg < _FINEST_DEG:
        raise study.error(
            Notice(
                "drive-too-slow",
                "the drive turns under {finest_deg}° in a step of {step_min} minutes.",
                "Take a longer {option.step_min}.",
                key="schedule.max_slew_deg_per_min",
                finest_deg=_FINEST_DEG,
                step_min=step_min,
            )
        )
    notches_per_step = math.ceil(reach_deg / spacing_deg - 1e-9)
    spacing_deg = math.floor(reach_deg / notches_per_step * 1000 + 1e-6) / 1000
    count = math.ceil(2 * limit_deg / spacing_deg)
    even = np.round(drive.night_deg + np.arange(-count, count + 1) * spacing_deg, 9)
    return np.union1d(even.clip(-limit_deg, limit_deg), list(resting.values())) + 0.0, spacing_deg


def _refuse_impossible_parking(study: StudyFile, moves: DriveLimits, resting: Ints) -> None:
    notches = np.abs(np.diff(resting))
    too_fast = notches.max(axis=1) > moves.reach
    too_far = notches.sum(axis=1) > moves.max_travel
    for key, broken in (("max_slew_deg_per_min", too_fast), ("max_travel_deg_per_day", too_far)):
        if broken.any():
            day = day_label(int(broken[moves.pattern_of_day].argmax()))
            raise study.error(
                Notice(
                    "parking-out-of-reach",
                    "too little to move to or from the parked angle on {day}.",
                    "Raise it.",
                    key=f"schedule.{key}",
                    day=day,
                )
            )

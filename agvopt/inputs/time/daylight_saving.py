"""Stamps on a wall clock that jumps twice a year, put back on standard time."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from agvopt.inputs.time.datetimes import DAY_S, HOUR_S
from agvopt.inputs.time.zones import CENTRAL_EUROPE

# One zone for each common set of dates. The hour of the change is taken from the file.
NORTHERN_RULES = (
    CENTRAL_EUROPE,
    "America/New_York",
    "America/Mexico_City",
    "Asia/Jerusalem",
    "Africa/Cairo",
)
SOUTHERN_RULES = ("Australia/Sydney", "Pacific/Auckland", "America/Santiago")
_RULES = NORTHERN_RULES + SOUTHERN_RULES


@dataclass(frozen=True)
class _Change:
    """A change of the clocks, by the midnight that starts its day."""

    midnight_s: int
    to_summer: bool


@dataclass(frozen=True)
class Signs:
    """The evidence in a file's stamps for one rule of daylight saving."""

    rule: str
    skipped_s: tuple[int, ...]  # the start of each hour that a spring lacks
    repeated_s: tuple[int, ...]  # and of each that an autumn has twice
    is_proof: bool


def signs_in(
    clock_s: NDArray[np.int64], values: Sequence[NDArray[np.float64]] = (), city: str | None = None
) -> Signs | None:
    """The evidence for the rule on whose dates the stamps skip or repeat an hour, or None.

    The rule is the city's, or else any common one. One row that is lost or doubled leaves such a
    sign too. So proof is a skip with a repeat, a repeat with other values, or a skip in each of
    several springs and hardly anywhere else.
    """
    order = np.argsort(clock_s, kind="stable")
    ordered = clock_s[order]
    steps = np.diff(ordered)
    is_skip = (steps > HOUR_S) & (steps <= 2 * HOUR_S)
    odd_days = set((ordered[1:][(steps == 0) | is_skip] // DAY_S).tolist())
    if not odd_days:
        return None

    def has_two_values(start_s: int) -> bool:
        pairs = np.flatnonzero(
            (steps == 0) & (ordered[1:] >= start_s) & (ordered[1:] < start_s + HOUR_S)
        )
        return any(
            not np.allclose(column[order[pairs]], column[order[pairs + 1]], equal_nan=True)
            for column in values
        )

    def signs(rule: str) -> Signs:
        changes = [
            change
            for change in _changes(rule, ordered)
            if ordered[0] < change.midnight_s < ordered[-1] - DAY_S / 4
        ]
        skipped: list[int] = []
        repeated: list[int] = []
        for change in changes:
            day = change.midnight_s // DAY_S
            jump_s = _jump_s(ordered, change) if {day, day - 1} & odd_days else None
            if jump_s is None:
                continue
            if change.to_summer:
                skipped.append(jump_s)
            else:
                repeated.append(jump_s)
        if repeated:
            is_proof = bool(skipped) or any(map(has_two_values, repeated))
        else:
            springs = sum(change.to_summer for change in changes)
            is_proof = len(skipped) == springs and springs > max(1, is_skip.sum() / 2)
        shows_most_changes = len(skipped) + len(repeated) >= len(changes) // 2
        return Signs(rule, tuple(skipped), tuple(repeated), is_proof and shows_most_changes)

    best = max(
        map(signs, [city] if city else _RULES),
        key=lambda found: (found.is_proof, len(found.skipped_s + found.repeated_s)),
    )
    return best if best.skipped_s or best.repeated_s else None


def starts_summer(days_s: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Whether clocks go forward on each day, under any common rule."""
    changes = [change for rule in _RULES for change in _changes(rule, days_s)]
    return np.isin(days_s, [change.midnight_s for change in changes if change.to_summer])


def to_standard_time(
    clock_s: NDArray[np.int64], rule: str, has_value: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The stamps in standard time, and which rows exist: those of spring's skipped hour do not."""
    ordered = np.sort(clock_s[has_value])
    # from row to row: days may run backwards while their hours do not
    ascends = np.sign(np.diff(clock_s)).sum() >= 0
    order = np.argsort(clock_s if ascends else clock_s[::-1], kind="stable")
    order = order if ascends else len(clock_s) - 1 - order
    times = clock_s[order]
    is_second = np.concatenate([[False], np.diff(times) == 0])
    changes = _changes(rule, times)
    summer = np.full(len(times), bool(changes) and not changes[0].to_summer)
    exists = np.ones(len(times), bool)
    for change in changes:
        jump_s = _jump_s(ordered, change)
        jump_s = change.midnight_s + 2 * HOUR_S if jump_s is None else jump_s
        first, after = np.searchsorted(times, [jump_s, jump_s + HOUR_S])
        summer[after:] = change.to_summer
        if change.to_summer:
            exists[first:after] = False
        else:
            summer[first:after] = ~is_second[first:after]
    back = np.argsort(order)
    return (times - HOUR_S * summer)[back], exists[back]


def is_summer(clock_s: NDArray[np.int64], rule: str) -> NDArray[np.bool_]:
    """Whether each stamp's day is on summer time."""
    changes = _changes(rule, clock_s)
    states = [bool(changes) and not changes[0].to_summer, *(change.to_summer for change in changes)]
    return np.array(states)[
        np.searchsorted([change.midnight_s for change in changes], clock_s, side="right")
    ]


def _jump_s(ordered: NDArray[np.int64], change: _Change) -> int | None:
    """The start of the hour that the stamps skip or repeat in the night of a change."""
    first, last = np.searchsorted(
        ordered, [change.midnight_s - 2 * HOUR_S, change.midnight_s + 6 * HOUR_S]
    )
    night = ordered[first:last]
    steps = np.diff(night)
    if not (steps > 0).any():
        return None
    usual = int(np.median(steps[steps > 0]))
    odd = np.flatnonzero(steps == (usual + HOUR_S if change.to_summer else 0))
    if len(odd) != (1 if change.to_summer else max(HOUR_S // usual, 1)):
        return None
    jump_s = int(night[odd[0]]) + (usual if change.to_summer else 0)
    # A logger that rests at the same hour every night skips nothing.
    around = np.searchsorted(ordered, np.add.outer([jump_s - DAY_S, jump_s + DAY_S], [0, HOUR_S]))
    return jump_s if np.diff(around).any() else None


def _changes(rule: str, clock_s: NDArray[np.int64]) -> list[_Change]:
    days = np.unique(clock_s // DAY_S).astype("datetime64[D]")
    years = np.unique(days.astype("datetime64[Y]")).astype(int) + 1970
    return [change for year in years.tolist() for change in _changes_in(rule, year)]


@cache
def _changes_in(rule: str, year: int) -> list[_Change]:
    zone = ZoneInfo(rule)
    noons = [
        dt.datetime(year, 1, 1, 12, tzinfo=zone) + dt.timedelta(days=day) for day in range(365)
    ]
    summer = [bool(noon.dst()) for noon in noons]
    return [
        _Change((noons[day].date() - dt.date(1970, 1, 1)).days * DAY_S, summer[day])
        for day in range(1, 365)
        if summer[day] != summer[day - 1]
    ]

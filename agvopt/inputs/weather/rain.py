"""Each step's rain, from a column of depths, of rates or of a gauge's running total."""

import numpy as np
from numpy.typing import NDArray

from agvopt import limits
from agvopt.arrays import nan_outside
from agvopt.days import month_of
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S
from agvopt.inputs.time.timeline import Year, as_time
from agvopt.notices import Notice

_WETTEST_STEP_MM = 400
_WETTEST_USUAL_DAY_MM = 100
_FEWEST_RESTARTS = 5
_LONG_RUN = "runs on for days or more"
_SHOWER_HOURS = 6  # of the day, at which real rain starts over a year, at the least


def year_rain_mm(
    column: NDArray[np.float64] | None, year: Year, warnings: list[Notice]
) -> NDArray[np.float64] | None:
    """The rain in mm at each step of a year, or None if it is absent, gappy or implausible.

    A missing value is not dry: such a step gets the mean of its month.
    """
    if column is None:
        return None
    rain = year.values(column)
    known = np.isfinite(rain)
    if not known.any():
        return None
    if counted := _from_counter(rain[known], year.time_s[known], year.step_s):
        rain[known], restart = counted
        warnings.append(
            Notice(
                "running-total",
                "The rain is a running total that {restart}, so each step gets what the total "
                "gains.",
                restart=restart,
            )
        )
    rain = nan_outside(rain, 0, _WETTEST_STEP_MM)
    known = np.isfinite(rain)
    if 1 - known.mean() > limits.FILLED_SHARE:
        return None
    wet = np.flatnonzero(rain > 0)
    # as a day's total in each of its rows is
    is_repeated = (rain[wet] == rain[wet - 1]).sum() > 0.8 * len(wet)
    month = month_of(as_time(year.time_s))
    means = np.bincount(month[known], rain[known], 12) / np.maximum(
        np.bincount(month[known], minlength=12), 1
    )
    rain = np.where(known, rain, means[month])
    return rain if 0 < rain.sum() <= limits.YEAR_RAIN_MM and not is_repeated else None


def nasa_rain_unit(raw: NDArray[np.float64], step_s: int) -> str | None:
    """The unit of NASA POWER's hourly rain, or None where both of its units are credible.

    It is mm/day in some downloads and mm/h in others.
    """
    rates = np.nan_to_num(nan_outside(raw, 0, 1e6))
    years = len(rates) * step_s / (365 * DAY_S)
    as_hourly_mm = rates * step_s / HOUR_S
    if as_hourly_mm.sum() > limits.YEAR_RAIN_MM * years:
        return "mm/day"
    # A desert's few storms, taken 24 times over, are wetter than most places' wettest day.
    days_mm = np.bincount(np.arange(len(rates)) * step_s // DAY_S, as_hourly_mm)
    return "mm/h" if (days_mm > _WETTEST_USUAL_DAY_MM).sum() < years / 2 else None


def _from_counter(
    total_mm: NDArray[np.float64], time_s: NDArray[np.int64], step_s: int
) -> tuple[NDArray[np.float64], str] | None:
    """Each step's rain and when the total restarts, or None unless the column is a running total.

    A total falls only when it restarts, while real rain may ease at any time.
    """
    gain_mm = np.diff(total_mm, prepend=total_mm[0])
    falls = gain_mm < -1e-6
    rises = gain_mm > 1e-6
    amounts_mm = np.where(falls, total_mm, gain_mm.clip(0))
    for period_s, name in ((DAY_S, "day"), (HOUR_S, "hour")):
        restarts = _restarts(falls, time_s, period_s) if step_s < period_s else None
        if restarts is None or not _grows_between(rises, restarts, time_s):
            continue
        if len(np.unique(time_s[restarts] % period_s)) > 1:
            return amounts_mm, f"restarts each {name}"
        if (restarts & (total_mm > 0) & ~falls & ~rises).sum() > falls.sum():
            return amounts_mm, _LONG_RUN
        # A restart need not show as a fall.
        return np.where(restarts, total_mm, amounts_mm), f"restarts each {name}"
    is_held = np.mean((total_mm > 0) & ~falls) > 0.25
    if is_held and rises.sum() > 3 * max(falls.sum(), _FEWEST_RESTARTS):
        return amounts_mm, _LONG_RUN
    return None


def _restarts(
    falls: NDArray[np.bool_], time_s: NDArray[np.int64], period_s: int
) -> NDArray[np.bool_] | None:
    """The steps at the one time of the period at which nearly all falls come.

    Summer time gives a day two.
    """
    if falls.sum() < _FEWEST_RESTARTS:
        return None
    within_s = time_s % period_s
    times_s, counts = np.unique(within_s[falls], return_counts=True)
    usual_s = times_s[np.argmax(counts)]
    for shift_s in (0, HOUR_S, -HOUR_S):
        restarts = (within_s == usual_s) | (within_s == (usual_s + shift_s) % period_s)
        if restarts[falls].mean() > 0.95:
            return restarts
    return None


def _grows_between(
    rises: NDArray[np.bool_], restarts: NDArray[np.bool_], time_s: NDArray[np.int64]
) -> bool:
    """Whether a total rises between its restarts, at many hours of the day.

    A period's total in each of its rows changes only between periods, and made-up showers keep to
    their hour.
    """
    inside = rises & ~restarts
    hours = np.unique(time_s[inside] % DAY_S // HOUR_S)
    return bool(inside.sum() > rises.sum() / 4 and len(hours) >= _SHOWER_HOURS)

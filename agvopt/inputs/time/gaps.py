"""Missing values in a year of equal steps."""

import numpy as np
from numpy.typing import NDArray

from agvopt import limits
from agvopt.inputs.tabular.columns import TextTable
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S
from agvopt.inputs.time.timeline import NO_ROW, GapError, Year, time_label

_BRIDGED_S = 3 * HOUR_S


def runs(missing: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The start and the end (exclusive) of each run of missing steps."""
    return np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)


def near_gap(table: TextTable, year: Year, step: int) -> str:
    """The file and line of the row at a step, or else of the next row."""
    rows = np.roll(year.row, -step)
    return table.at(rows[np.argmax(rows != NO_ROW)])


def line_near_gap(table: TextTable, year: Year, step: int) -> str:
    """The same without the file's name, such as "line 12"."""
    return near_gap(table, year, step).removeprefix(f"{table.name}, ")


def check_gaps(
    table: TextTable,
    year: Year,
    missing: NDArray[np.bool_],
    matters: NDArray[np.bool_],
    what: str,
    fix: str,
) -> None:
    """Refuse gaps that are too long or too many to fill. Only the steps that matter count."""
    for start, end in runs(missing):
        counted = start + np.flatnonzero(matters[start:end])
        hours = (counted[-1] - counted[0] + 1) * year.step_s / HOUR_S if len(counted) else 0
        if hours > limits.FILLED_GAP_HOURS:
            if hours < 72:
                length = "a gap of {hours:.0f} hours."
            else:
                length = "a gap of {days:.0f} days, so this is only part of a year."
            raise GapError(
                "gap",
                "{quantity} is missing from {start} on, "
                + length
                + " Gaps of up to {limit_h} hours are filled.",
                fix,
                source=near_gap(table, year, start),
                quantity=what,
                start=time_label(year.time_s[start]),
                hours=hours,
                days=hours / 24,
                limit_h=limits.FILLED_GAP_HOURS,
            )
    share = (missing & matters).sum() / max(matters.sum(), 1)
    if share > limits.FILLED_SHARE:
        raise GapError(
            "too-many-gaps",
            "{quantity} is missing here and in {share:.0%} of the steps of {year}. Gaps "
            "are filled up to {limit:.0%}.",
            fix,
            source=near_gap(table, year, int(np.argmax(missing & matters))),
            quantity=what,
            share=share,
            year=year.label,
            limit=limits.FILLED_SHARE,
        )


def filled(
    values: NDArray[np.float64], step_s: int, shape: NDArray[np.float64] | None = None
) -> NDArray[np.float64]:
    """The values without gaps.

    Brief gaps are bridged in proportion to `shape`, and longer ones from the same time on the days
    around them.
    """
    missing = np.isnan(values)
    if not missing.any():
        return values
    shape = np.ones(len(values)) if shape is None else shape
    bridged = _interpolated(values / shape) * shape
    by_day = values.reshape(-1, DAY_S // step_s)
    result = np.column_stack([_interpolated(column) for column in by_day.T]).ravel()
    for start, end in runs(missing):
        if (end - start) * step_s <= _BRIDGED_S:
            result[start:end] = bridged[start:end]
    return np.where(np.isnan(result), bridged, result)


def _interpolated(values: NDArray[np.float64]) -> NDArray[np.float64]:
    known = np.flatnonzero(~np.isnan(values))
    if len(known) in (0, len(values)):
        return values
    return np.interp(np.arange(len(values)), known, values[known], period=len(values))

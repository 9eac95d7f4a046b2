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
    """The place of the row at a step, or else of the next one."""
    rows = np.roll(year.row, -step)
    return table.at(rows[np.argmax(rows != NO_ROW)])


def check_gaps(
    table: TextTable,
    year: Year,
    missing: NDArray[np.bool_],
    matters: NDArray[np.bool_],
    what: str,
    mend: str,
) -> None:
    """Refuse gaps that are too long or too many to fill. Only the steps that matter count."""
    for start, end in runs(missing):
        counted = start + np.flatnonzero(matters[start:end])
        hours = (counted[-1] - counted[0] + 1) * year.step_s / HOUR_S if len(counted) else 0
        if hours > limits.FILLED_GAP_HOURS:
            length = (
                f"{hours:.0f} hours"
                if hours < 72
                else f"{hours / 24:.0f} days, so this is only part of a year"
            )
            raise GapError(
                f"{near_gap(table, year, start)}: {what} is missing from "
                f"{time_label(year.time_s[start])} on, a gap of {length}. Gaps of up to "
                f"{limits.FILLED_GAP_HOURS} hours are filled.",
                mend,
            )
    share = (missing & matters).sum() / max(matters.sum(), 1)
    if share > limits.FILLED_SHARE:
        raise GapError(
            f"{near_gap(table, year, int(np.argmax(missing & matters)))}: {what} is missing here "
            f"and in {share:.0%} of the steps of {year.label}. Gaps are filled up to "
            f"{limits.FILLED_SHARE:.0%}.",
            mend,
        )


def filled(
    values: NDArray[np.float64], step_s: int, shape: NDArray[np.float64] | None = None
) -> NDArray[np.float64]:
    """Brief gaps bridged in proportion to a shape, and longer ones from the same time on the days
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

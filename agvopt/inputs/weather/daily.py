"""The error for daily or longer totals, with the monthly means that a study can use instead."""

import numpy as np
from numpy.typing import NDArray

from agvopt.days import DAY_MIN, MONTH_OF_DAY, calendar_minute
from agvopt.errors import InputError
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.time.timeline import as_time
from agvopt.inputs.weather.readings import Metadata, Series


def totals_error(
    name: str,
    metadata: Metadata,
    clock_s: NDArray[np.int64],
    step_s: int,
    series: Series,
    year: int | None,
) -> InputError:
    """The error for such totals. Its means are those of `year`, or with None of all rows."""
    ghi = series.get("ghi", np.full(len(clock_s), np.nan))
    known = np.isfinite(ghi)
    if year is not None:
        known &= as_time(clock_s).astype("datetime64[Y]").astype(np.int64) + 1970 == year
    means = _monthly_means(clock_s[known], ghi[known])
    fix = "Download hourly data, or give twelve monthly means as site.monthly_ghi_kwh_m2_day"
    shown = None
    if means is not None and 1.5 < means.mean() < 8:
        fix += " (here [{means}])"
        shown = ", ".join(f"{mean:.2f}" for mean in means)
    elif means is not None:
        fix += ' (shown here once site.units states the unit, as in {ghi = "MJ/m2"})'
    return InputError(
        "daily-totals",
        "the rows are {period} totals, which do not say when the light comes.",
        fix + ", with {latitude} and {longitude}.",
        source=name,
        period="daily" if step_s == DAY_S else "monthly or longer",
        means=shown,
        latitude=_with_value("site.latitude_deg", metadata.latitude_deg),
        longitude=_with_value("site.longitude_deg", metadata.longitude_deg),
    )


def _with_value(key: str, value: float | None) -> str:
    return key if value is None or value == -99 else f"{key} = {value:g}"


def _monthly_means(
    clock_s: NDArray[np.int64], ghi_w_m2: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """Each month's mean GHI in kWh/m² a day, or None unless every month is nearly whole."""
    month = MONTH_OF_DAY[(calendar_minute(as_time(clock_s)) // DAY_MIN).astype(int)]
    days = np.bincount(month, minlength=12)
    if days.min() < 25:
        return None
    return np.bincount(month, ghi_w_m2, minlength=12) / days * 24 / 1000

"""The refusal of daily or longer totals, with the monthly means that can stand in for them."""

import numpy as np
from numpy.typing import NDArray

from agvopt.days import DAY_MIN, MONTH_OF_DAY, calendar_minute
from agvopt.errors import InputError
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.time.timeline import as_time
from agvopt.inputs.weather.readings import Origin, Series


def totals_error(
    name: str, origin: Origin, clock_s: NDArray[np.int64], step_s: int, series: Series
) -> InputError:
    place = " and ".join(
        f"site.{key}" if value is None or value == -99 else f"site.{key} = {value:g}"
        for key, value in (
            ("latitude_deg", origin.latitude_deg),
            ("longitude_deg", origin.longitude_deg),
        )
    )
    return InputError(
        f"{name}: the rows are {'daily' if step_s == DAY_S else 'monthly or longer'} totals, "
        "which do not say when the light comes. Download hourly data, or give twelve monthly "
        f"means as site.monthly_ghi_kwh_m2_day{_monthly_means(clock_s, series)}, with {place}."
    )


def _monthly_means(clock_s: NDArray[np.int64], series: Series) -> str:
    """The means ready to paste, where the file's unit makes them plausible."""
    ghi = series.get("ghi", np.full(len(clock_s), np.nan))
    known = np.isfinite(ghi)
    month = MONTH_OF_DAY[(calendar_minute(as_time(clock_s[known])) // DAY_MIN).astype(int)]
    days = np.bincount(month, minlength=12)
    means = np.bincount(month, ghi[known], minlength=12) / np.maximum(days, 1) * 24 / 1000
    if days.min() < 25:
        return ""
    if not 1.5 < means.mean() < 8:
        return ' (shown here once site.units states the unit, as in {ghi = "MJ/m2"})'
    return f" (here [{', '.join(f'{mean:.2f}' for mean in means)}])"

"""The ground's albedo, where a weather file has it.

A study may do without it, so a poor column gives None and no error.
"""

import numpy as np
from numpy.typing import NDArray

from agvopt.days import month_of
from agvopt.inputs.tabular.headings import key, keys
from agvopt.inputs.time.timeline import Year, as_time

_NAMES = keys("albedo alb surfacealbedo groundalbedo allskysrfalb forecastalbedo")
_LEAST_LIGHT_KNOWN = 0.8


def is_albedo(heading: str) -> bool:
    return key(heading) in _NAMES


def year_albedo(
    raw: NDArray[np.float64] | None, year: Year, ghi: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """The albedo at each step of a year, from 0 to 1, or None where too little is known.

    Files write 0 or 999 where they have none. Such a step gets the mean of its month, weighted by
    light.
    """
    if raw is None:
        return None
    values = year.values(raw)
    in_percent = ghi[(values > 1) & (values < 99)].sum() > ghi.sum() / 2
    values = values / 100 if in_percent else values
    known = (values > 0) & (values < 0.99)
    month = month_of(as_time(year.time_s))
    light = np.bincount(month[known], ghi[known], 12)
    if not light.sum() > _LEAST_LIGHT_KNOWN * ghi.sum():
        return None
    reflected = np.bincount(month[known], (ghi * values)[known], 12)
    means = np.where(
        light > 0, reflected / np.maximum(light, 1e-300), reflected.sum() / light.sum()
    )
    return np.where(known, values, means[month])

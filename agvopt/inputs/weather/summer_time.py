"""Daylight saving in weather.

It is undone where the stamps or the light prove it, and never against a stated zone.
"""

import numpy as np
from numpy.typing import NDArray

from agvopt.inputs.time import daylight_saving
from agvopt.inputs.weather import sun_fit
from agvopt.inputs.weather.readings import Series
from agvopt.inputs.weather.sun_path import SunPath
from agvopt.notices import Notice

_KEPT = Notice(
    "daylight-saving-kept",
    "The light comes an hour later in summer, as on a clock with summer time, but the stamps "
    "are stated to be in one zone all year and are read so.",
    "If they are local clock times, take that zone off them.",
)

Standard = tuple[NDArray[np.int64], NDArray[np.bool_]]  # the stamps, and the rows that exist


def by_the_stamps(
    clock_s: NDArray[np.int64], series: Series, is_fixed: bool, warnings: list[Notice]
) -> Standard:
    """The stamps in standard time, if a skipped or repeated hour proves summer time."""
    every = np.ones(len(clock_s), bool)
    signs = None if is_fixed else daylight_saving.signs_in(clock_s, list(series.values()))
    if not signs or not signs.is_proof:
        return clock_s, every
    warnings.append(_undone("a skipped or repeated hour"))
    return daylight_saving.to_standard_time(clock_s, signs.rule, every)


def _undone(evidence: str) -> Notice:
    return Notice(
        "daylight-saving-undone",
        "The stamps follow daylight saving time, as {evidence} shows. They are put back on "
        "standard time.",
        evidence=evidence,
    )


def by_the_light(
    stamps: Standard,
    series: Series,
    sun_path: SunPath,
    is_north: bool,
    is_fixed: bool,
    warnings: list[Notice],
) -> Standard:
    """The stamps in standard time, if the light comes an hour later in summer."""
    clock_s, kept = stamps
    rule = sun_fit.summer_time_rule(
        sun_fit.brightness(series, sun_path), sun_path, clock_s, is_north
    )
    if rule:
        warnings.append(_KEPT if is_fixed else _undone("the light"))
    if not rule or is_fixed:
        return stamps
    standard_s, exists = daylight_saving.to_standard_time(clock_s, rule, kept)
    return standard_s, kept & exists

"""What a file's light says about its clock.

Each offset is in minutes, from the time of a row to that of its sun.
"""

import numpy as np
from numpy.typing import NDArray

from agvopt.inputs.time import daylight_saving
from agvopt.inputs.weather.readings import Series
from agvopt.inputs.weather.sun_path import RAD_PER_MIN, SunPath

TWILIGHT_W_M2 = 10
_CLOSURE_ROWS = 1500


def brightness(series: Series, sun_path: SunPath) -> NDArray[np.float64]:
    """GHI, or something that rises and sets with it whatever the clock."""
    if "ghi" in series:
        return np.nan_to_num(series["ghi"])
    return np.nan_to_num(
        series["dhi"]
        + (series["bhi"] if "bhi" in series else series["dni"] * sun_path.sine_amplitude / 2)
    )


def curve_offset_min(light: NDArray[np.float64], sun_path: SunPath) -> float:
    """The offset that centres the daylight on solar noon."""
    return _offset_min(_day_vectors(light, sun_path).sum())


def closure_offset_min(series: Series, sun_path: SunPath, near_min: float) -> float | None:
    """The offset at which the horizontal beam best equals DNI × cos(zenith), or None.

    None also where the file lacks either.
    """
    if "dni" not in series or not ("bhi" in series or {"ghi", "dhi"} <= series.keys()):
        return None
    beam = series["bhi"] if "bhi" in series else series["ghi"] - series["dhi"]
    rows = np.flatnonzero((series["dni"] > 50) & (series["dni"] < 1500) & (np.abs(beam) < 1500))
    if len(rows) < 100:
        return None
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _CLOSURE_ROWS)).astype(int)]
    sun_path = sun_path.only(rows)
    beam = beam[rows]
    dni = series["dni"][rows]

    def misfit(offset_min: float) -> float:
        return float(np.linalg.norm(beam - dni * sun_path.later(offset_min).cos_zenith()))

    best = float(round(near_min))
    for reach, stride in ((240, 30), (20, 5), (3, 1)):
        best = min((best + shift for shift in range(-reach, reach + 1, stride)), key=misfit)
    return best if misfit(best) < 0.15 * np.linalg.norm(beam) else None


def night_share(light: NDArray[np.float64], sun_path: SunPath, step_min: float) -> float:
    """The share of the light that falls in steps which the sun never reaches."""
    at_night = (sun_path.greatest_cos_zenith(step_min) == 0) & (light > TWILIGHT_W_M2)
    return float(light[at_night].sum() / max(light.sum(), 1e-9))


def summer_time_rule(
    light: NDArray[np.float64], sun_path: SunPath, clock_s: NDArray[np.int64], is_north: bool
) -> str | None:
    """The rule of daylight saving that fits, if daylight comes an hour later in summer."""
    vectors = _day_vectors(light, sun_path)
    # Every rule has summer time while the sun is high, and none while it is lowest.
    season = sun_path.sine_offset / max(float(np.abs(sun_path.sine_offset).max()), 1e-9)
    summer = vectors[season > 0.4].sum()
    winter = vectors[season < -0.65].sum()
    if not summer or not winter or not -80 < _offset_min(summer / winter) < -40:
        return None

    def sharpness(rule: str) -> float:
        shift = np.exp(-60j * RAD_PER_MIN * daylight_saving.is_summer(clock_s, rule))
        return float(np.abs((vectors * shift).sum()))

    rules = daylight_saving.NORTHERN_RULES if is_north else daylight_saving.SOUTHERN_RULES
    return max(rules, key=sharpness)


def _day_vectors(light: NDArray[np.float64], sun_path: SunPath) -> NDArray[np.complex128]:
    # The root lets dawn and dusk decide, so that afternoon clouds do not pass for a wrong clock.
    relative = np.minimum(light / max(float(np.percentile(light, 99)), 1e-9), 1)
    return relative ** (1 / 4) * np.exp(1j * sun_path.hour_angle_rad)


def _offset_min(vector: complex) -> float:
    return float(-np.angle(vector) / RAD_PER_MIN)

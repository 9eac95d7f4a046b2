"""Stamps in true solar time, which swings by up to 16 minutes around any clock in a year."""

import numpy as np
from numpy.typing import NDArray

from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.weather import sun_fit
from agvopt.inputs.weather.place import Location
from agvopt.inputs.weather.readings import Readings, Series
from agvopt.inputs.weather.sun_path import RAD_PER_MIN, SunPath

_SAMPLES = 8
_FITS_MIN = 8
_MISFITS_MIN = 15


def mean_solar_zone_h(location: Location) -> float:
    """The clock that true solar time swings around, to the minute."""
    return round(location.longitude_deg * 4) / 60


def lead_min(
    sun_path: SunPath, utc_s: NDArray[np.int64], location: Location, known_min: NDArray[np.float64]
) -> NDArray[np.float64]:
    """How far true solar time is ahead of that clock, in minutes, unless `known_min` says.

    `sun_path` is that at the instants `utc_s`.
    """
    clock_min = utc_s % DAY_S / 60 + mean_solar_zone_h(location) * 60
    return np.where(
        np.isnan(known_min),
        (sun_path.hour_angle_rad / RAD_PER_MIN - clock_min) % 1440 - 720,
        known_min,
    )


def instants_lead_min(
    readings: Readings, location: Location, sun_offset_min: float
) -> NDArray[np.float64]:
    """The lead of each row of a solar file that is an instant of its zone's time, or else NaN."""
    rows = readings.is_zone_instant
    zone_h = readings.metadata.utc_offset_h
    if rows is None or zone_h is None:
        return np.full(len(readings.stamps.clock_s), np.nan)
    return np.where(rows, sun_offset_min + (zone_h - mean_solar_zone_h(location)) * 60, np.nan)


def is_refuted(
    series: Series, sun_path: SunPath, location: Location, sun_offset_min: float
) -> bool:
    """Whether the light fits the site's standard time, and clearly not solar time.

    `sun_path` takes the stamps as UTC.
    """
    zone_min = sun_offset_min - sun_fit.curve_offset_min(
        sun_fit.brightness(series, sun_path), sun_path
    )
    from_standard_min = abs(zone_min - 60 * location.utc_offset_h)
    from_solar_min = abs(zone_min - 60 * mean_solar_zone_h(location))
    return from_standard_min < _FITS_MIN and from_solar_min > _MISFITS_MIN


def on_equal_steps(
    light: NDArray[np.float64], sun_path: SunPath, lead_min: NDArray[np.float64], step_min: float
) -> NDArray[np.float64]:
    """The light of steps that come early by a lead, moved into the clock's own steps.

    `sun_path` is that at their middles. Within a step the light follows the sun's height, so the
    sum is kept and none moves into the night.
    """
    whole = np.floor(lead_min / step_min)
    early_min = lead_min - whole * step_min  # the part of each step that belongs to the one before

    def sun(start_min: NDArray[np.float64], length_min: NDArray[np.float64]) -> NDArray[np.float64]:
        instants = (
            start_min + (i + 0.5) / _SAMPLES * length_min - step_min / 2 for i in range(_SAMPLES)
        )
        return length_min * (
            np.mean([sun_path.later(instant).cos_zenith() for instant in instants], axis=0) + 1e-9
        )

    early = sun(0 * early_min, early_min)
    late = sun(early_min, step_min - early_min)
    moved = light * early / (early + late)
    steps = len(light)
    step = (np.arange(steps) - whole.astype(np.int64)) % steps
    return np.asarray(
        np.bincount(step, light - moved, steps) + np.bincount((step - 1) % steps, moved, steps),
        float,
    )

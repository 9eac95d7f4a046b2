"""A file's numbers in W/m², °C and m/s, with its codes for missing values as NaN."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from agvopt.arrays import nan_outside
from agvopt.errors import InputError
from agvopt.inputs.time.datetimes import HOUR_S
from agvopt.inputs.time.gaps import runs
from agvopt.inputs.weather import moisture, rain
from agvopt.inputs.weather.readings import LIGHT, MOISTURE, OPTIONAL, Readings, Series
from agvopt.inputs.weather.unit_names import (
    light_factor,
    stated_units,
    temperature_unit,
    wind_factor,
)
from agvopt.notices import Notice

_LIGHT_CODES = (9999, 99999, 999999, 9999.9)
_STUCK_S = 3 * HOUR_S
_WINDIEST_M_S = 8
_BRIGHTEST_W_M2 = 1500
_SENSOR_OFFSET_W_M2 = -50  # a pyranometer reads a little below zero at night


def in_standard_units(
    readings: Readings, step_s: int, units: Mapping[str, str], warnings: list[Notice]
) -> tuple[Series, Series]:
    """The series of light and air, and those of rain, humidity and albedo, in standard units.

    The units of site.units win over the file's.
    """
    name = readings.stamps.table.name
    series = {}
    stated = stated_units(units)
    absent = [quantity for quantity in stated if quantity not in readings.values]
    if absent:
        raise InputError(
            "inapplicable-key",
            "it is given, but no column is read as {quantity}.",
            "Name the column with site.columns.{quantity}, or leave the unit out.",
            source=name,
            key=f"site.units.{absent[0]}",
            quantity=absent[0],
        )
    for quantity, raw in readings.values.items():
        if quantity in OPTIONAL:
            continue
        label = readings.labels.get(quantity, "")
        unit = stated.get(quantity)
        if unit and _contradicts(quantity, unit, label, step_s):
            stated_in = f"'{label}'" if label else "this format"
            warnings.append(
                Notice(
                    "unit-overridden",
                    "it is '{unit}', which is not the unit of {stated_in}. The key is followed.",
                    key=f"site.units.{quantity}",
                    unit=unit,
                    stated_in=stated_in,
                )
            )
        if not unit and quantity in readings.guessed:
            unit = _guessed_unit(quantity, label, readings.guessed[quantity], warnings)
        if quantity in LIGHT:
            series[quantity] = _light_w_m2(raw, label, unit, step_s, warnings)
        elif quantity == "temp_air":
            series[quantity] = _air_c(name, raw, label, unit, warnings)
        else:
            series[quantity] = _wind_m_s(raw, label, unit, warnings)
    if (
        "ghi" in series
        and not np.nansum(series["ghi"])
        and np.nansum(series.get("dhi", 0))
        and "dni" in series
    ):
        del series["ghi"]
        warnings.append(
            Notice(
                "zero-column", "GHI is zero or missing throughout, so it is made of DHI and DNI."
            )
        )
    series = {quantity: values for quantity, values in series.items() if np.isfinite(values).any()}
    water = {quantity: raw for quantity, raw in readings.values.items() if quantity in MOISTURE}
    if "rain" in water and "rain" not in stated:
        guess = _rain_guess(readings, step_s)
        if guess:
            stated["rain"] = _guessed_unit("rain", readings.labels["rain"], guess, warnings)
    water = moisture.in_standard_units(
        water, readings.labels, stated, series.get("temp_air"), step_s
    )
    return series, water | {name: raw for name, raw in readings.values.items() if name == "albedo"}


def _guessed_unit(quantity: str, label: str, guess: tuple[str, str], warnings: list[Notice]) -> str:
    whose, unit = guess
    warnings.append(
        Notice(
            "unit-assumed",
            "'{column}' has no unit, and is read in {whose} {unit}.",
            "site.units.{quantity} sets it.",
            column=label,
            whose=whose,
            unit=unit,
            quantity=quantity,
        )
    )
    return unit


def _rain_guess(readings: Readings, step_s: int) -> tuple[str, str] | None:
    if not moisture.is_nasa_rain_without_unit(readings.labels.get("rain", "")):
        return readings.guessed.get("rain")
    unit = rain.nasa_rain_unit(readings.values["rain"], step_s)
    return ("NASA POWER's", unit) if unit else None


def _contradicts(quantity: str, unit: str, label: str, step_s: int) -> bool:
    """Whether a stated unit differs from that of a heading, or of a format without headings."""
    if quantity in LIGHT:
        return light_factor(label or "W/m2", step_s) not in (None, light_factor(unit, step_s))
    if quantity == "temp_air":
        return temperature_unit(label or "C") not in (None, temperature_unit(unit))
    return wind_factor(label or "m/s") not in (None, wind_factor(unit))


def _light_w_m2(
    raw: NDArray[np.float64], label: str, unit: str | None, step_s: int, warnings: list[Notice]
) -> NDArray[np.float64]:
    raw = np.where(_is_code(raw, step_s) | (raw <= -99) | (raw > 1e12), np.nan, raw)
    factor = light_factor(unit or label, step_s) or 1.0
    if (
        not unit
        and 1 < factor == HOUR_S / step_s
        and np.mean(raw * factor > _BRIGHTEST_W_M2) > 0.01
    ):
        warnings.append(
            Notice(
                "unit-assumed",
                "'{column}' is too large for Wh/m² per step, so it is read as W/m².",
                column=label,
            )
        )
        factor = 1.0
    return np.maximum(nan_outside(raw * factor, _SENSOR_OFFSET_W_M2, np.inf), 0)


def _is_code(raw: NDArray[np.float64], step_s: int) -> NDArray[np.bool_]:
    """Which values are codes for a missing one.

    999 and -9 could be readings. But light never holds for hours, and a sensor's offset is there
    each night.
    """
    is_code = np.isin(raw, _LIGHT_CODES)
    for value in (999, 999.9):
        if (np.diff(runs(raw == value)) * step_s >= max(_STUCK_S, 2 * step_s)).any():
            is_code |= raw == value
    negative = (raw <= -1) & (raw > -99)
    is_lone = 0 < negative.mean() < 0.1 and not np.ptp(raw[(raw < 0) & (raw > -99)])
    return is_code | negative if is_lone else is_code


def _wind_m_s(
    raw: NDArray[np.float64], label: str, unit: str | None, warnings: list[Notice]
) -> NDArray[np.float64]:
    values = nan_outside(raw * (wind_factor(unit or label) or 1.0), 0, 75)
    mean = np.nanmean(values) if np.isfinite(values).any() else 0.0
    if mean > _WINDIEST_M_S:
        warnings.append(
            Notice(
                "implausible-wind",
                "The wind is {mean_m_s:.1f} m/s on average, which is rare on land.",
                "If '{column}' is in another unit, set site.units.wind_speed to \"km/h\", "
                '"mph" or "kn".',
                mean_m_s=mean,
                column=label or "wind speed",
            )
        )
    return values


def _air_c(
    name: str, raw: NDArray[np.float64], label: str, unit: str | None, warnings: list[Notice]
) -> NDArray[np.float64]:
    values = np.where(np.isin(raw, (99.9, 999.9)), np.nan, nan_outside(raw, -90, 350))
    if np.isnan(values).all():
        return values
    scale = temperature_unit(unit or label)
    is_kelvin = np.nanmedian(values) > 200
    if unit and is_kelvin != (scale == "K"):
        raise InputError(
            "conflicting-units",
            "it is '{unit}', but '{column}' has a median of {median:g}, which no air has "
            "in that unit.",
            "Check the key.",
            source=name,
            key="site.units.temp_air",
            unit=unit,
            column=label or "temperature",
            median=np.nanmedian(values),
        )
    if scale == "F":
        values = (nan_outside(raw, -90, 160) - 32) / 1.8
    elif is_kelvin and (scale == "K" or np.nanmin(values) > 170):
        values = values - 273.15
        if scale != "K":
            warnings.append(
                Notice(
                    "unit-assumed",
                    "The temperatures in '{column}' are read as kelvin.",
                    column=label,
                )
            )
    elif _is_too_hot(values[np.isfinite(values) & (values != 99)]):
        raise InputError(
            "implausible-temperature",
            "'{column}' has a median of {median:g} and reaches {highest:g}, too hot for air in °C.",
            'If the unit is °F, set site.units.temp_air = "F"; otherwise convert it to °C.',
            source=name,
            column=label or "temperature",
            median=np.nanmedian(values),
            highest=np.nanmax(values),
        )
    return nan_outside(values, -90, 65)


def _is_too_hot(air_c: NDArray[np.float64]) -> bool:
    """Whether temperatures are too high to be in °C.

    A cool site in °F seldom passes 60. But no place is mostly above 36 °C, or often has both 45 °C
    and frost.
    """

    def share(chosen: NDArray[np.bool_]) -> float:
        return int(np.count_nonzero(chosen)) / max(len(air_c), 1)

    has_heat_and_frost = min(share(air_c > 45), share(air_c < 0)) > 0.02
    return share(air_c > 60) > 0.01 or share(air_c > 36) > 0.5 or has_heat_and_frost

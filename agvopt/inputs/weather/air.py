"""Air temperature and wind for every step, from as much as a file has."""

import numpy as np
from numpy.typing import NDArray

from agvopt import limits
from agvopt.inputs.time.datetimes import HOUR_S
from agvopt.inputs.time.gaps import filled, runs
from agvopt.inputs.time.timeline import Year
from agvopt.inputs.weather.readings import Series
from agvopt.notices import Notice

ASSUMED = {"temp_air": 20.0, "wind_speed": 1.0}
_WORDS = {"temp_air": ("air temperature", "°C"), "wind_speed": ("wind speed", "m/s")}


def assumed_warning(quantity: str) -> Notice:
    name, unit = _WORDS[quantity]
    return Notice(
        "value-assumed",
        "No {quantity} is given, so {value:g} {unit} is assumed.",
        quantity=name,
        value=ASSUMED[quantity],
        unit=unit,
    )


def whole_year(
    quantity: str, series: Series, year: Year, warnings: list[Notice]
) -> NDArray[np.float64]:
    """The air's temperature or the wind at each step of a year, without gaps.

    Either moves the energy by a few percent at most, so a long gap only gets a warning.
    """
    values = year.values(series[quantity]) if quantity in series else np.full(len(year.row), np.nan)
    missing = np.isnan(values)
    if missing.all():
        warnings.append(assumed_warning(quantity))
        return np.full(len(values), ASSUMED[quantity])
    if missing.any():
        longest_h = np.diff(runs(missing)).max() * year.step_s / HOUR_S
        cause = "Filled {steps} missing values of {quantity} in {year}."
        if longest_h > limits.FILLED_GAP_HOURS:
            cause += " The longest gap is {longest_h:.0f} hours."
        warnings.append(
            Notice(
                "gaps-filled",
                cause,
                steps=missing.sum(),
                quantity=_WORDS[quantity][0],
                year=year.label,
                longest_h=longest_h,
            )
        )
    return filled(values, year.step_s)

"""ERA5's variables under their own short names, whoever made the table."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import key, plain
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S
from agvopt.inputs.weather.readings import Readings
from agvopt.inputs.weather.unit_names import light_factor

_WIND_HEIGHTS_M = (10, 100)
_HEAVIEST_CM = 4  # in an hour, over a cell of ERA5's grid
_SUMS = {"ghi": ("ssrd", "J/m2"), "bhi": ("fdir", "J/m2"), "rain": ("tp", "m")}
_LEAST_JOULES = 50_000  # at noon; far more than any reading in W/m² or kJ/m²


def other_columns(header: Header, has_wind: bool) -> dict[str, int]:
    """The columns that only ERA5's names explain: its rain, and the wind's two components."""
    column_of = {key(heading): column for column, heading in enumerate(header.headings)}
    found = {}
    if "tp" in column_of and any(name.startswith("ssrd") for name in column_of):
        found["rain"] = column_of["tp"]
    for height_m in _WIND_HEIGHTS_M:
        if not has_wind and {f"u{height_m}", f"v{height_m}"} <= column_of.keys():
            return found | {
                "wind_east": column_of[f"u{height_m}"],
                "wind_north": column_of[f"v{height_m}"],
            }
    return found


def in_named_units(readings: Readings) -> Readings:
    """The readings with wind from its components, and with the units of ERA5's raw sums."""
    values = dict(readings.values)
    labels = dict(readings.labels)
    east = values.pop("wind_east", None)
    north = values.pop("wind_north", None)
    guessed = dict(readings.guessed)
    if east is not None and north is not None:
        values["wind_speed"] = np.hypot(east, north)
        labels["wind_speed"] = f"{labels['wind_east']}, {labels['wind_north']}"
    is_era5 = readings.metadata.format == "ERA5" or east is not None
    if is_era5 and (labels.get("ghi"), labels.get("rain")) == ("ghi", "precipitation"):
        # pvlib's get_era5 gives centimetres, which a user may have converted since.
        is_converted = (values["rain"] > _HEAVIEST_CM).any()
        guessed["rain"] = ("the usual", "mm") if is_converted else ("pvlib's", "cm")
    ghi = (
        np.nan_to_num(values["ghi"])
        if plain(labels.get("ghi", "")).startswith("ssrd")
        else np.zeros(1)
    )
    is_raw = np.percentile(ghi, 90) > _LEAST_JOULES
    is_running = is_raw and _runs_through_the_day(ghi, readings.stamps.clock_s)
    for quantity, (name, unit) in _SUMS.items():
        label = plain(labels.get(quantity, ""))
        if is_running and label.startswith(name):
            values[quantity] = _per_hour(values[quantity], readings.stamps.clock_s)
        if is_raw and (
            label == name
            or (quantity != "rain" and key(label) == name and not light_factor(label, HOUR_S))
        ):
            labels[quantity] = f"{name} ({unit})"
        elif label == name == "tp":  # metres or millimetres, which cannot be told
            labels[quantity] = "tp (unknown)"
    return replace(readings, values=values, labels=labels, guessed=guessed)


def _runs_through_the_day(ghi: NDArray[np.float64], clock_s: NDArray[np.int64]) -> bool:
    """Whether the sums run on from midnight UTC, as ERA5-Land's do. ERA5's restart each hour."""
    order = np.argsort(clock_s)
    falls = (np.diff(ghi[order]) < -1000) & (clock_s[order][1:] % DAY_S != HOUR_S)
    return bool(falls.mean() < 0.02 and len(np.unique(clock_s % DAY_S)) == 24)


def _per_hour(running: NDArray[np.float64], clock_s: NDArray[np.int64]) -> NDArray[np.float64]:
    order = np.argsort(clock_s)
    before = order[np.searchsorted(clock_s[order], clock_s - HOUR_S)]
    gained = np.where(
        clock_s[before] == clock_s - HOUR_S, np.maximum(running - running[before], 0), np.nan
    )
    return np.where(clock_s % DAY_S == HOUR_S, running, gained)

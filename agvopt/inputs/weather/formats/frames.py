"""A pandas DataFrame, as pvlib's readers return it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import table_of
from agvopt.inputs.weather.columns import is_weather_heading
from agvopt.inputs.weather.formats.era5 import OTHER_COLUMNS
from agvopt.inputs.weather.formats.named_columns import readings_of
from agvopt.inputs.weather.formats.preamble import Facts
from agvopt.inputs.weather.formats.recognition import PLAIN, recognise
from agvopt.inputs.weather.moisture import moisture_named
from agvopt.inputs.weather.readings import Readings

NAME = "the weather DataFrame"


def read_frame(frame: pd.DataFrame, mapping: Mapping[str, str]) -> Readings:
    """The time is the index or a column. The place may stand in frame.attrs, under pvlib's names."""
    if not 0 < len(frame) <= limits.DATA_ROWS:
        raise InputError(f"{NAME} has {len(frame):,} rows. Give a whole year or more, in up to {limits.DATA_ROWS:,}.")
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    columns = {"time": _as_text(index)} if isinstance(index, pd.DatetimeIndex) else {}
    for position, name in enumerate(map(str, frame.columns)):
        is_known = is_weather_heading(name) or moisture_named(name) or name in (*mapping.values(), *OTHER_COLUMNS)
        if name not in columns and (is_known or len(frame.columns) < 12):
            columns[name] = frame.iloc[:, position].tolist()
    header, table = table_of(NAME, columns, "row")
    source = recognise(header, Facts([[f"{name}: {value}"] for name, value in frame.attrs.items()]))
    if isinstance(index, pd.DatetimeIndex):
        mapping = {"time": "time", **mapping}
    origin = source.origin  # what is left of a format's names says nothing of how the frame was stamped
    origin = replace(origin, format=PLAIN, stamp=origin.stamp if origin.format == PLAIN else None)
    readings = readings_of(NAME, replace(source, origin=origin), lambda _: table, len(frame), mapping)
    if "LastSnowfall" in frame.columns:  # read_tmy2 leaves the air's values in tenths
        tenths = {quantity for quantity, label in readings.labels.items() if label in ("DryBulb", "DewPoint", "Wspd")}
        readings = replace(readings, values={q: v / 10 if q in tenths else v for q, v in readings.values.items()})
    return replace(readings, origin=replace(readings.origin, format="DataFrame"))


def _as_text(index: pd.DatetimeIndex) -> list[str]:
    """As pandas writes it. That is slow with a time zone, so only one time of each offset is written with it."""
    if index.tz is None or index.hasnans or index.microsecond.any() or index.nanosecond.any():
        return list(index.astype(str))
    local = index.tz_localize(None)
    _, first, which = np.unique(local - index.tz_convert(None), return_index=True, return_inverse=True)
    offsets = [text[len("2000-01-01 00:00:00") :] for text in index[first].astype(str)]
    clocks = np.datetime_as_string(local.to_numpy(), "s").tolist()
    return [clock.replace("T", " ") + offsets[at] for clock, at in zip(clocks, which.tolist(), strict=True)]

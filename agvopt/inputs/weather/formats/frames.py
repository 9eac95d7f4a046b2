"""A pandas DataFrame, as pvlib's readers return it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from pvlib.iotools.nasa_power import VARIABLE_MAP as NASA_NAMES

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import Header, header_of, table_of
from agvopt.inputs.weather.formats.named_columns import readings_of
from agvopt.inputs.weather.formats.recognition import recognise
from agvopt.inputs.weather.preamble import Facts
from agvopt.inputs.weather.readings import FRAME, PLAIN, Readings

NAME = "the weather DataFrame"
_ERA5_TIME = "valid_time"
# where PVGIS's metadata have the place and slope
_NESTED_FACTS = ("inputs", "location", "mounting_system", "fixed")


def read_frame(frame: pd.DataFrame, mapping: Mapping[str, str]) -> Readings:
    """The readings of a DataFrame, whose time is its index or a column.

    `frame.attrs` may hold the metadata that pvlib's readers return.
    """
    if not 0 < len(frame) <= limits.DATA_ROWS:
        raise InputError(
            "wrong-length",
            "it has {rows:,} rows.",
            "Give a whole year or more, in up to {limit:,}.",
            source=NAME,
            rows=len(frame),
            limit=limits.DATA_ROWS,
        )
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    named = {}
    if isinstance(index, pd.DatetimeIndex):
        time = _ERA5_TIME if index.name == _ERA5_TIME else "time"
        named[time] = index
        mapping = {"time": time, **mapping}
    for position, name in enumerate(map(str, frame.columns)):
        named.setdefault(name, frame.iloc[:, position])
    columns = list(named.values())
    header = _with_nasa_units(header_of(NAME, list(named), columns), frame.attrs.get("parameters"))
    source = recognise(header, Facts([[fact] for fact in _facts(frame.attrs)]))
    if source.metadata.format not in (PLAIN, "ERA5"):
        # What is left of a format's names says nothing of how the frame was stamped.
        source = replace(source, metadata=replace(source.metadata, format=PLAIN, stamp=None))
    read = partial(table_of, NAME, header, columns, row_word="row")
    readings = readings_of(NAME, source, read, len(frame), mapping)
    if "LastSnowfall" in frame.columns:  # read_tmy2 leaves the air's values in tenths
        tenths = {
            quantity
            for quantity, label in readings.labels.items()
            if label in ("DryBulb", "DewPoint", "Wspd")
        }
        values = {
            quantity: column / 10 if quantity in tenths else column
            for quantity, column in readings.values.items()
        }
        readings = replace(readings, values=values)
    return replace(readings, metadata=replace(readings.metadata, format=FRAME))


def _facts(attrs: Mapping[Any, Any]) -> Iterator[str]:
    for name, value in attrs.items():
        if not isinstance(value, Mapping):
            yield f"{name}: {value}"
        elif name in _NESTED_FACTS:
            yield from _facts(value)
        elif "value" in value:
            yield f"{name}: {value['value']}"


def _with_nasa_units(header: Header, parameters: object) -> Header:
    """The header with the units that `get_nasa_power` gives only in its metadata."""
    if not isinstance(parameters, Mapping):
        return header
    units = {}
    for name, about in parameters.items():
        if isinstance(about, Mapping) and "units" in about:
            units[name] = units[NASA_NAMES.get(name, name)] = f"({about['units']})"
    return replace(header, units=[units.get(heading, "") for heading in header.headings])

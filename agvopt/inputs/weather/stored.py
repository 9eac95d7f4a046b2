"""Checked weather as a plain table that reads back exactly."""

import hashlib
import io
import json
import os
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from agvopt.inputs.series import OPTIONAL_QUANTITIES, QUANTITIES, Weather, WeatherYear
from agvopt.notices import Notice

_MARK = "# agvopt weather, sha256 "
_DETAILS = "# details: "


def write_weather(weather: Weather, path: str | os.PathLike[str]) -> None:
    """Write weather as a table that `load_weather` reads back exactly."""
    Path(path).write_text(weather_text(weather), encoding="utf-8", newline="\n")


def weather_text(weather: Weather) -> str:
    """The weather as CSV, under comments that hold its details and a checksum."""
    details = {field.name: getattr(weather, field.name) for field in fields(weather)}
    details["years"] = [(year.label, year.step_min, len(year.start)) for year in weather.years]
    stated = ("latitude_deg", "longitude_deg", "altitude_m", "utc_offset_h", "wind_height_m")
    lines = [f"# {key}: {details[key]}" for key in stated]
    held = [
        name
        for name in OPTIONAL_QUANTITIES
        if any(getattr(year, name) is not None for year in weather.years)
    ]
    lines += [
        "# stamp: start",
        _DETAILS + json.dumps(details),
        ",".join(("time", *QUANTITIES, *held)),
    ]
    for year in weather.years:
        columns = [_cells(getattr(year, name), len(year.start)) for name in (*QUANTITIES, *held)]
        lines += map(",".join, zip(np.datetime_as_string(year.start, "s"), *columns, strict=True))
    body = "\n".join(lines) + "\n"
    return f"{_MARK}{_digest(body)}\n{body}"


def read_stored(text: str) -> Weather | None:
    """The weather as it was written.

    None for any other text, an edited copy too: that needs the usual checks.
    """
    if not text.startswith(_MARK):
        return None
    mark, _, body = text.partition("\n")
    if mark != _MARK + _digest(body):
        return None
    line, _, rows = body.partition(_DETAILS)[2].partition("\n")
    details = json.loads(line)
    table = pd.read_csv(io.StringIO(rows), dtype=str)
    years = []
    first = 0
    for label, step_min, count in details["years"]:
        part = table[first : first + count]
        first += count
        names = [
            name
            for name in (*QUANTITIES, *OPTIONAL_QUANTITIES)
            if name in part and part[name].notna().all()
        ]
        series = {name: np.array(part[name].tolist(), float) for name in names}
        years.append(
            WeatherYear(label, np.array(part["time"].tolist(), "datetime64[s]"), step_min, **series)
        )
    details["unused_columns"] = tuple(details.get("unused_columns", ()))
    details["years"] = tuple(years)
    details["warnings"] = tuple(Notice.of(text, "stored-warning") for text in details["warnings"])
    return Weather(**details)


def _cells(values: NDArray[np.float64] | None, count: int) -> list[str]:
    return [""] * count if values is None else list(map(repr, values.tolist()))


def _digest(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()

"""EnergyPlus weather files."""

from dataclasses import replace

import numpy as np

from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import read_table
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.datetimes import HOUR_S
from agvopt.inputs.time.stamps import read_stamps
from agvopt.inputs.weather.preamble import Facts, header_number
from agvopt.inputs.weather.readings import Metadata, Readings
from agvopt.inputs.weather.wind import height_of_network

_TIME = {"year": 0, "month": 1, "day": 2, "hour": 3}
_MINUTE = 4
_FIELDS = {"temp_air": 6, "ghi": 13, "dni": 14, "dhi": 15, "wind_speed": 21}
_OPTIONAL = {"dew_point": 7, "relative_humidity": 8, "albedo": 32, "rain": 33}
_RAIN_HOURS = 34


def is_epw(sheet: Sheet) -> bool:
    starts = [cells[0].upper() for _, cells in sheet.head[:12]]
    return "LOCATION" in starts and bool({"DESIGN CONDITIONS", "DATA PERIODS"} & set(starts))


def read_epw(sheet: Sheet) -> Readings:
    first = next(
        (i for i, (_, cells) in enumerate(sheet.head) if cells[0].isdigit() and len(cells) > 15),
        None,
    )
    if first is None:
        raise InputError(
            "no-rows", "the EPW file has no rows of data.", "Download it again.", source=sheet.name
        )
    above = [cells for _, cells in sheet.head[:first]]
    location = next((cells for cells in above if cells[0].upper() == "LOCATION"), [])
    # Counted from the end, since a city's name may hold a comma.
    latitude, longitude, zone_h, altitude = [None] * 4 if len(location) < 10 else _site(location)
    metadata = Metadata("EPW", latitude, longitude, altitude, zone_h, stamp="end")

    headings = {column: name for name, column in (_TIME | _FIELDS | _OPTIONAL).items()}
    headings |= {_MINUTE: "minute", _RAIN_HOURS: "hours of rain"}
    width = max(len(cells) for _, cells in sheet.head[first : first + 3])
    stamps = read_stamps(read_table(sheet, sheet.head[first][0], headings, width), _TIME)
    hour_s = stamps.clock_s
    per_hour = round(len(hour_s) / len(np.unique(hour_s)))
    if stamps.position != "end":  # hours from 0 to 23, against the standard
        hour_s = hour_s + HOUR_S

    offset_h = Facts([cells[1:] for cells in above]).number("irradiancetimeoffset")
    if per_hour > 1:
        minute = np.nan_to_num(stamps.table.numbers(_MINUTE)).clip(0, 60)
        if not np.ptp(minute):
            minute = (np.arange(len(minute)) % per_hour + 1) * 60 / per_hour
        elif minute[0] == 0:
            metadata = replace(metadata, stamp="start")
        else:
            minute = np.where(minute == 0, 60, minute)
        hour_s = hour_s - HOUR_S + np.round(minute * 60).astype(np.int64)
    elif offset_h is not None or "ECMWF/ERA" in location:
        # PVGIS writes UTC under a header that names the local zone, and counts its offset from the
        # hour's end.
        offset_min = None if offset_h is None else (offset_h + 1) * 60
        metadata = replace(
            metadata,
            format="PVGIS TMY EPW",
            clock_offset_h=0.0,
            stamp=None,
            sun_offset_min=offset_min,
        )
        hour_s = hour_s - HOUR_S
    values = {quantity: stamps.table.numbers(column) for quantity, column in _FIELDS.items()}
    values |= {
        quantity: stamps.table.optional_numbers(column) for quantity, column in _OPTIONAL.items()
    }
    # TMY3's rain is corrupt, and totals over several hours overlap the hourly ones.
    hours = stamps.table.optional_numbers(_RAIN_HOURS)
    if "TMY3" in " ".join(location[2:]).upper() or per_hour > 1:
        del values["rain"]
    elif (is_total := (hours > 1) & (hours < 99) & (values["rain"] > 0)).any():
        known = np.where(values["rain"] < 999, values["rain"], 0)
        values["rain"][is_total | (known[is_total].sum() > 0.05 * known.sum())] = np.nan
    wind_height = height_of_network(" ".join(location))  # NSRDB's data also come as EPW
    return Readings(metadata, replace(stamps, clock_s=hour_s), values, wind_height=wind_height)


def _site(location: list[str]) -> list[float | None]:
    """Latitude, longitude, time zone and altitude: the last four cells of the LOCATION line."""
    last = max(9, *(i for i, cell in enumerate(location) if cell))
    return [header_number(cell) for cell in location[last - 3 : last + 1]]

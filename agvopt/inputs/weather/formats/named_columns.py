"""Tables with named columns, from a publisher or a user's own."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import Header, TextTable, find_header, read_columns
from agvopt.inputs.tabular.headings import key, keys, plain, words
from agvopt.inputs.tabular.numbers import readings
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S, parse_stamps
from agvopt.inputs.time.stamps import (
    Stamps,
    find_time_columns,
    is_time_heading,
    listed,
    read_stamps,
    stated_zone,
)
from agvopt.inputs.time.timeline import usual_step_s
from agvopt.inputs.weather import columns
from agvopt.inputs.weather.formats import era5
from agvopt.inputs.weather.formats.recognition import recognise
from agvopt.inputs.weather.formats.sources import Source
from agvopt.inputs.weather.preamble import Facts
from agvopt.inputs.weather.readings import HUMIDITY, LIGHT, PLAIN, Origin, Readings, Series

_FEWEST_ROWS = 365
_OPEN_METEO_WIND = re.compile("wind_?speed_10m")
_PLACE_COLUMNS = keys("stn station stationid latitude longitude lat lon")
_SOLAR_TIME = re.compile(r"\b(true solar|apparent solar|tst|woz)\b")


def read_headed_table(sheet: Sheet, mapping: Mapping[str, str]) -> Readings:
    mapped = {plain(heading) for heading in mapping.values()}
    header = find_header(
        sheet,
        lambda text: plain(text) in mapped or columns.is_weather_heading(text),
        "time,ghi,dhi",
    )
    source = recognise(header, Facts(header.preamble))
    end_line = None
    if source.origin.format.startswith("Open-Meteo"):
        check_one_place(
            sheet.name,
            len(re.findall(r"^\d+ \S+ \S+ \S+ \S+ [A-Z]", Facts(header.preamble).text, re.M)),
        )
        end_line = _line_of_daily_table(sheet, header)

    def read(wanted: Iterable[int]) -> TextTable:
        table = read_columns(sheet, header, wanted)
        return table if end_line is None else table.only(table.lines < end_line)

    return readings_of(sheet.name, source, read, sheet.row_count, mapping)


def readings_of(
    name: str,
    source: Source,
    read: Callable[[Iterable[int]], TextTable],
    rows: int,
    mapping: Mapping[str, str],
) -> Readings:
    header = source.header
    given = columns.mapped_columns(name, header, mapping)
    settled = given.keys() | (HUMIDITY if given.keys() & HUMIDITY else ())
    given |= {
        role: i
        for role, i in source.roles.items()
        if role not in settled and i not in given.values()
    }
    # A column that the source explains is nothing else: KNMI's RH is rain.
    quantities, warnings = columns.find_quantities(header, given, set(source.divisors))
    if not columns.has_global_light(set(quantities)):
        raise columns.no_light_error(name, header, quantities, is_short=rows < _FEWEST_ROWS)
    if len(header.sample) in (12, 13) and rows < _FEWEST_ROWS:
        raise InputError(
            f"{name}: {len(header.sample)} rows are monthly means, or only part of a year. Give "
            "monthly means as site.monthly_ghi_kwh_m2_day, in place of site.weather. "
            f"{columns.WHAT_TO_DOWNLOAD}"
        )
    time_roles = find_time_columns(name, header, given)
    main = {*time_roles.values(), *quantities.values()}
    optional = columns.find_optional(header, given, {*main, *given.values(), *source.divisors})
    optional = era5.other_columns(header, "wind_speed" in quantities) | optional
    places = [
        column for column, heading in enumerate(header.headings) if key(heading) in _PLACE_COLUMNS
    ]

    table = read({*main, *optional.values(), *places})
    stamps = read_stamps(table.without({*optional.values(), *places} - main), time_roles, header)
    _check_one_station(table, stamps, places)
    values = {quantity: stamps.table.numbers(column) for quantity, column in quantities.items()}
    values |= _optional_values(table, stamps, optional, min(time_roles.values()))
    for quantity, column in (quantities | optional).items():
        if column in source.divisors:
            trace = (values[quantity] == -1) & (quantity == "rain")  # KNMI's code for under 0.05 mm
            values[quantity] = np.where(trace, 0, values[quantity] / source.divisors[column])

    labels = {
        quantity: header.label(column) for quantity, column in (quantities | optional).items()
    }
    origin = _with_clock(source.origin, header, time_roles, stamps, labels)
    is_renamed = "shortwave_radiation" in labels.get("ghi", "") and not origin.format.startswith(
        "Open-Meteo"
    )
    guessed = {}
    if is_renamed and _OPEN_METEO_WIND.fullmatch(labels.get("wind_speed", "")):
        guessed = {"wind_speed": ("Open-Meteo's", "km/h")}
    used = {*main, *optional.values(), *places}
    unused = tuple(
        str(heading)
        for column, heading in enumerate(header.headings)
        if column not in used
        and heading
        and header.sampled(column)
        and not _repeats_the_time(header, column)
    )
    found = Readings(
        origin,
        stamps,
        values,
        labels,
        tuple(warnings),
        guessed,
        wind_height=source.wind_height,
        unused_columns=unused,
    )
    return era5.in_named_units(found)


def _repeats_the_time(header: Header, column: int) -> bool:
    """As "Year" and "Local time" may, and "Rain to date" does not."""
    heading = header.headings[column]
    return is_time_heading(heading) and (
        " " not in words(heading) or not readings(header.sampled(column)[0])
    )


def check_one_place(name: str, places: int) -> None:
    if places > 1:
        raise InputError(
            f"{name}: this download holds {places} places. Download each from Open-Meteo on its "
            "own."
        )


def _line_of_daily_table(sheet: Sheet, header: Header) -> int | None:
    """Open-Meteo puts daily values, if any were asked for, under the hourly ones."""
    first_cells = (
        (line, cells[0]) for line, cells in sheet.rows() if cells and line > header.first_data_line
    )
    for line, cell in first_cells:
        if cell == "time":
            clock_s, _ = parse_stamps([text for _, text in islice(first_cells, 2)])
            if not (clock_s % DAY_S).any():
                return line
    return None


def _check_one_station(table: TextTable, stamps: Stamps, places: list[int]) -> None:
    if not places or len(np.unique(stamps.clock_s)) > 0.95 * len(stamps.clock_s):
        return
    for column in places:
        if (
            len(
                names := np.unique(
                    table.cells[column].names()[np.isin(table.lines, stamps.table.lines)]
                ).tolist()
            )
            > 1
        ):
            raise InputError(
                f"{table.name}: the rows are of several places ({listed(names, 8)} in the column "
                f"'{table.headings[column]}'). Download one place, or keep only its rows."
            )


def _optional_values(
    table: TextTable, stamps: Stamps, optional: Mapping[str, int], lead: int
) -> Series:
    """Where files were joined, a column counts only if each of them has it in the same place."""
    is_data = np.isin(table.lines, stamps.table.lines)
    rows = table.only(is_data)
    headers = table.only(~is_data & (table.cells[lead].text == table.headings[lead]))
    return {
        quantity: rows.optional_numbers(column)
        if np.isin(headers.cells[column].text.tolist(), [table.headings[column], ""]).all()
        else np.full(len(rows.lines), np.nan)
        for quantity, column in optional.items()
    }


def _with_clock(
    origin: Origin,
    header: Header,
    time_roles: Mapping[str, int],
    stamps: Stamps,
    labels: Mapping[str, str],
) -> Origin:
    """What the columns of the time add to the header."""
    if zone := stated_zone(header, time_roles):
        origin = replace(origin, clock_offset_h=zone.standard_h, is_clock_fixed=zone.is_fixed)
    elif _SOLAR_TIME.search(words(" ".join(map(header.label, time_roles.values())))):
        origin = replace(origin, is_solar_time=True)
    if (
        origin.format == PLAIN
        and origin.stamp is None
        and len(time_roles) == 1
        and stamps.names == "start"
    ):
        origin = replace(origin, stamp="start")
    if origin.format == "SAM CSV":
        # SAM takes a row with minutes for an instant, but files that start on the hour mean all
        # sorts of things.
        on_the_hour = bool((stamps.clock_s % 3600 == 0).any())
        origin = replace(
            origin,
            stamp="start" if "minute" not in time_roles else None if on_the_hour else "middle",
        )
        if stamps.names == "end" and "minute" not in time_roles:
            origin = replace(origin, stamp="end")
    if origin.format.startswith("Open-Meteo"):
        instants = {"instant" in label for quantity, label in labels.items() if quantity in LIGHT}
        return _on_open_meteos_clock(
            replace(origin, stamp="middle" if instants == {True} else "end"), stamps
        )
    return origin


def _on_open_meteos_clock(origin: Origin, stamps: Stamps) -> Origin:
    """Its values are of whole hours in UTC.

    In a zone such as UTC+5:30 it stamps them early, to get whole hours.
    """
    early_s = round(math.fmod(origin.clock_offset_h or 0, 1) * HOUR_S)
    own_offset_s = (
        round((origin.clock_offset_h or 0) * HOUR_S)
        if stamps.offset_s is None
        else stamps.offset_s.min()
    )
    if not early_s or (stamps.clock_s.min() - own_offset_s) % HOUR_S == 0:
        return origin
    to_middle_s = (
        -usual_step_s(stamps.table.name, stamps.clock_s) / 2 if origin.stamp == "end" else 0
    )
    return replace(origin, stamp=None, sun_offset_min=(to_middle_s + early_s) / 60)

"""Tables with named columns, from a publisher or a user's own."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import Header, TextTable, find_header, read_columns
from agvopt.inputs.tabular.headings import QuotedNames, key, keys, plain, words
from agvopt.inputs.tabular.numbers import readings
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.columns import find_time_columns, is_time_heading
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S, parse_stamps
from agvopt.inputs.time.stamps import Stamps, read_stamps, stated_zone
from agvopt.inputs.time.timeline import usual_step_s
from agvopt.inputs.weather import columns
from agvopt.inputs.weather.formats import era5
from agvopt.inputs.weather.formats.recognition import recognise
from agvopt.inputs.weather.formats.sources import TableSource
from agvopt.inputs.weather.preamble import Facts
from agvopt.inputs.weather.readings import HUMIDITY, LIGHT, PLAIN, Metadata, Readings, Series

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
    if source.metadata.format.startswith("Open-Meteo"):
        listed_sites = re.findall(r"^\d+ \S+ \S+ \S+ \S+ [A-Z]", Facts(header.preamble).text, re.M)
        check_one_place(sheet.name, len(listed_sites))
        end_line = _line_of_daily_table(sheet, header)

    def read(wanted: Iterable[int]) -> TextTable:
        table = read_columns(sheet, header, wanted)
        return table if end_line is None else table.only(table.lines < end_line)

    return readings_of(sheet.name, source, read, sheet.row_count, mapping)


def readings_of(
    name: str,
    source: TableSource,
    read: Callable[[Iterable[int]], TextTable],
    rows: int,
    mapping: Mapping[str, str],
) -> Readings:
    """The readings of a table with a header.

    `read` gives the wanted columns, and `mapping` is site.columns.
    """
    header = source.header
    given = columns.mapped_columns(name, header, mapping)
    settled = given.keys() | (HUMIDITY if given.keys() & HUMIDITY else ())
    given |= {
        role: column
        for role, column in source.roles.items()
        if role not in settled and column not in given.values()
    }
    # A column that the source explains is nothing else: KNMI's RH is rain.
    quantities, warnings = columns.find_quantities(header, given, set(source.divisors))
    if not columns.has_global_light(set(quantities)):
        raise columns.no_light_error(name, header, quantities, is_short=rows < _FEWEST_ROWS)
    if len(header.sample) in (12, 13) and rows < _FEWEST_ROWS:
        raise InputError(
            "part-of-a-year",
            "{rows} rows are monthly means, or only part of a year.",
            "Give monthly means as site.monthly_ghi_kwh_m2_day, in place of site.weather. "
            + columns.WHAT_TO_DOWNLOAD,
            source=name,
            rows=len(header.sample),
        )
    time_roles = find_time_columns(name, header, given)
    main = {*time_roles.values(), *quantities.values()}
    optional = columns.find_optional(header, given, {*main, *given.values(), *source.divisors})
    optional = era5.other_columns(header, "wind_speed" in quantities) | optional
    station_columns = [
        column for column, heading in enumerate(header.headings) if key(heading) in _PLACE_COLUMNS
    ]

    table = read({*main, *optional.values(), *station_columns})
    stamps = read_stamps(
        table.without({*optional.values(), *station_columns} - main), time_roles, header
    )
    _check_one_station(table, stamps, station_columns)
    values = {quantity: stamps.table.numbers(column) for quantity, column in quantities.items()}
    values |= _optional_values(table, stamps, optional, min(time_roles.values()))
    for quantity, column in (quantities | optional).items():
        if column in source.divisors:
            trace = (values[quantity] == -1) & (quantity == "rain")  # KNMI's code for under 0.05 mm
            values[quantity] = np.where(trace, 0, values[quantity] / source.divisors[column])

    labels = {
        quantity: header.label(column) for quantity, column in (quantities | optional).items()
    }
    metadata = _with_clock(source.metadata, header, time_roles, stamps, labels)
    is_renamed = "shortwave_radiation" in labels.get("ghi", "") and not metadata.format.startswith(
        "Open-Meteo"
    )
    guessed = {}
    if is_renamed and _OPEN_METEO_WIND.fullmatch(labels.get("wind_speed", "")):
        guessed = {"wind_speed": ("Open-Meteo's", "km/h")}
    used = {*main, *optional.values(), *station_columns}
    unused = tuple(
        str(heading)
        for column, heading in enumerate(header.headings)
        if column not in used
        and heading
        and header.sampled(column)
        and not _repeats_the_time(header, column)
    )
    found = Readings(
        metadata,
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
    """Whether a column only repeats the time, as "Local time" may and "Rain to date" does not."""
    heading = header.headings[column]
    return is_time_heading(heading) and (
        " " not in words(heading) or not readings(header.sampled(column)[0])
    )


def check_one_place(name: str, places: int) -> None:
    if places > 1:
        raise InputError(
            "several-sites",
            "this download holds {count} places.",
            "Download each from Open-Meteo on its own.",
            source=name,
            count=places,
        )


def _line_of_daily_table(sheet: Sheet, header: Header) -> int | None:
    """The line on which Open-Meteo's daily values start, under the hourly ones, or None."""
    first_cells = (
        (line, cells[0]) for line, cells in sheet.rows() if cells and line > header.first_data_line
    )
    for line, cell in first_cells:
        if cell == "time":
            clock_s, _ = parse_stamps([text for _, text in islice(first_cells, 2)])
            if not (clock_s % DAY_S).any():
                return line
    return None


def _check_one_station(table: TextTable, stamps: Stamps, station_columns: list[int]) -> None:
    if not station_columns or len(np.unique(stamps.clock_s)) > 0.95 * len(stamps.clock_s):
        return
    is_data = np.isin(table.lines, stamps.table.lines)
    for column in station_columns:
        names = np.unique(table.cells[column].names()[is_data]).tolist()
        if len(names) > 1:
            raise InputError(
                "several-sites",
                "the rows are of several places ({names} in the column '{column}').",
                "Download one place, or keep only its rows.",
                source=table.name,
                names=QuotedNames(names, 8),
                column=table.headings[column],
            )


def _optional_values(
    table: TextTable, stamps: Stamps, optional: Mapping[str, int], lead: int
) -> Series:
    """The values of rain, humidity and albedo.

    Where files were joined, a column counts only if each of them has it in the same position.
    """
    is_data = np.isin(table.lines, stamps.table.lines)
    rows = table.only(is_data)
    headers = table.only(~is_data & (table.cells[lead].text == table.headings[lead]))
    values = {}
    for quantity, column in optional.items():
        headings = headers.cells[column].text.tolist()
        if np.isin(headings, [table.headings[column], ""]).all():
            values[quantity] = rows.optional_numbers(column)
        else:
            values[quantity] = np.full(len(rows.lines), np.nan)
    return values


def _with_clock(
    metadata: Metadata,
    header: Header,
    time_roles: Mapping[str, int],
    stamps: Stamps,
    labels: Mapping[str, str],
) -> Metadata:
    """The metadata, with what the columns of the time add to it."""
    if zone := stated_zone(header, time_roles):
        metadata = replace(metadata, clock_offset_h=zone.standard_h, is_clock_fixed=zone.is_fixed)
    elif _SOLAR_TIME.search(words(" ".join(map(header.label, time_roles.values())))):
        metadata = replace(metadata, is_solar_time=True)
    if (
        metadata.format == PLAIN
        and metadata.stamp is None
        and len(time_roles) == 1
        and stamps.position == "start"
    ):
        metadata = replace(metadata, stamp="start")
    if metadata.format == "SAM CSV":
        metadata = replace(metadata, stamp=_stamp_of_sam(time_roles, stamps))
    if metadata.format.startswith("Open-Meteo"):
        instants = {"instant" in label for quantity, label in labels.items() if quantity in LIGHT}
        return _on_open_meteos_clock(
            replace(metadata, stamp="middle" if instants == {True} else "end"), stamps
        )
    return metadata


def _stamp_of_sam(time_roles: Mapping[str, int], stamps: Stamps) -> str | None:
    """The instant of its step that a stamp of SAM names, or None to leave it to the sun."""
    if "minute" not in time_roles:
        return "end" if stamps.position == "end" else "start"
    # SAM takes a row with minutes for an instant, but files on the hour mean all sorts of things.
    return None if (stamps.clock_s % HOUR_S == 0).any() else "middle"


def _on_open_meteos_clock(metadata: Metadata, stamps: Stamps) -> Metadata:
    """The metadata, corrected for a zone such as UTC+5:30.

    Open-Meteo's values are of whole hours in UTC. In such a zone it stamps them early, to get whole
    hours.
    """
    early_s = round(math.fmod(metadata.clock_offset_h or 0, 1) * HOUR_S)
    own_offset_s = (
        round((metadata.clock_offset_h or 0) * HOUR_S)
        if stamps.offset_s is None
        else stamps.offset_s.min()
    )
    if not early_s or (stamps.clock_s.min() - own_offset_s) % HOUR_S == 0:
        return metadata
    to_middle_s = (
        -usual_step_s(stamps.table.name, stamps.clock_s) / 2 if metadata.stamp == "end" else 0
    )
    return replace(metadata, stamp=None, sun_offset_min=(to_middle_s + early_s) / 60)

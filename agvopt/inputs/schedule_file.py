"""A year of tracker angles, from an exported schedule or a controller's log."""

import os
import re

import numpy as np
from numpy.typing import NDArray

from agvopt.days import CalendarSeries
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import Header, TextTable, find_header, read_columns
from agvopt.inputs.tabular.headings import QuotedNames, words
from agvopt.inputs.tabular.sheets import open_sheet
from agvopt.inputs.time import daylight_saving, timeline
from agvopt.inputs.time.columns import find_time_columns, is_time_heading
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S
from agvopt.inputs.time.gaps import near_gap, runs
from agvopt.inputs.time.stamps import read_stamps, stated_zone
from agvopt.notices import Notice

_ANGLE_NAMES = (
    r"^rotation ?deg$",
    r"rotation",
    r"\btracker ?(theta|angle)",
    r"^(angle|theta|winkel)( \w+)?$",
)
_WHOLE_YEAR = "A schedule needs an angle for every step of a whole year, nights too."
_ROUNDING_DEG = 0.005


def load_schedule(
    path: str | os.PathLike[str],
    max_rotation_deg: float,
    utc_offset_h: float,
    encoding: str | None = None,
) -> CalendarSeries:
    """A year of tracker rotations from a file, held over each step. Nothing is filled in.

    Parameters
    ----------
    path : str or path
        A table with a time and an angle for every step of a year.
    max_rotation_deg : float
        The tracker's limit to either side. An angle beyond it is refused.
    utc_offset_h : float
        The site's standard time, in hours ahead of UTC.
    encoding : str, optional
        The text's encoding. By default it is detected.

    Returns
    -------
    CalendarSeries
        Degrees with pvlib's sign, so that negative angles face east.
    """
    sheet = open_sheet(path, encoding=encoding, encoding_key="schedule.encoding")
    header = find_header(
        sheet, lambda text: is_time_heading(text) or _angle_rank(text), "time,rotation_deg"
    )
    time_roles = find_time_columns(sheet.name, header, {})
    column, warnings = _angle_column(sheet.name, header)
    warnings += sheet.warnings
    stamps = read_stamps(
        read_columns(sheet, header, {*time_roles.values(), column}), time_roles, header
    )
    table = stamps.table
    clock_s, zone_h = stamps.on_one_clock()
    if zone_h is None:
        zone = stated_zone(header, time_roles)
        if zone is None or (not zone.is_fixed and daylight_saving.signs_in(clock_s)):
            raise InputError(
                "no-time-zone",
                "the time has no time zone, and an hour's error would turn every angle wrong.",
                "Add the offset from UTC to each time, as in 2024-01-31T13:00+01:00, or name "
                "the column 'time (UTC)'.",
                source=table.at(0),
            )
        zone_h = zone.standard_h
    rotation_deg = table.numbers(column)
    if re.search(r"\brad(ians?)?\b", words(header.label(column))):
        rotation_deg = np.degrees(rotation_deg)
    _check_angles(table, column, rotation_deg, max_rotation_deg)

    step_s = timeline.usual_step_s(sheet.name, clock_s)
    timeline.check_step(sheet.name, step_s, HOUR_S)
    if stamps.position == "end":
        clock_s = clock_s - step_s
    timeline.check_on_step(table, clock_s, step_s)
    repeats = timeline.repeats(clock_s, step_s)
    if len(repeats):
        first, second = repeats[0]
        raise InputError(
            "repeated-time",
            "the time repeats that of line {line}.",
            "Keep one of the rows.",
            source=table.at(second),
            line=table.lines[first],
        )
    timeline.check_whole_year(table.at(np.argmax(clock_s)), clock_s, step_s, _WHOLE_YEAR)
    years, outside = timeline.split_years(sheet.name, clock_s, step_s, np.arange(len(clock_s)))
    year = years[-1]
    if len(years) > 1 or outside * step_s > DAY_S:
        warnings.append(
            Notice(
                "several-years",
                "The schedule holds more than a year. Only the last whole one, {year}, is used.",
                year=year.label,
            )
        )
    _check_gaps(table, year)
    year = year.shifted(round((utc_offset_h - zone_h) * HOUR_S))
    return year.on_calendar(
        np.clip(year.values(rotation_deg), -max_rotation_deg, max_rotation_deg), tuple(warnings)
    )


def _angle_rank(heading: str) -> int:
    """The higher, the surer that a heading names the rotation; 0 if it does not."""
    for index, pattern in enumerate(_ANGLE_NAMES):
        if re.search(pattern, words(heading)):
            return len(_ANGLE_NAMES) - index
    return 0


def _angle_column(name: str, header: Header) -> tuple[int, list[Notice]]:
    ranks = [_angle_rank(heading) for heading in header.headings]
    if not any(ranks):
        raise InputError(
            "missing-column",
            "no column holds the tracker's angle (the columns are {columns}).",
            "Name it rotation_deg, with negative angles facing east.",
            source=name,
            columns=QuotedNames(header.headings),
        )
    column = ranks.index(max(ranks))
    if "rotation deg" in words(header.headings[column]) and ranks.count(max(ranks)) == 1:
        return column, []
    return column, [
        Notice(
            "column-assumed",
            "The column '{column}' is read as rotation_deg, with negative angles facing east.",
            column=header.headings[column],
        )
    ]


def _check_angles(
    table: TextTable, column: int, rotation_deg: NDArray[np.float64], limit_deg: float
) -> None:
    wrong = ~(np.abs(rotation_deg) <= limit_deg + _ROUNDING_DEG)
    if not wrong.any():
        return
    row = np.argmax(wrong)
    if np.isnan(rotation_deg[row]):
        raise InputError(
            "missing-value",
            "the angle is missing ('{cell}').",
            _WHOLE_YEAR,
            source=table.at(row),
            cell=table.cells[column].label(row),
        )
    raise InputError(
        "angle-beyond-limit",
        "the angle {rotation_deg:g}° is beyond the limit of ±{limit_deg:g}°.",
        "Correct the angle, or raise array.max_rotation_deg.",
        source=table.at(row),
        rotation_deg=rotation_deg[row],
        limit_deg=limit_deg,
    )


def _check_gaps(table: TextTable, year: timeline.Year) -> None:
    gaps = runs(year.row == timeline.NO_ROW)
    if not len(gaps):
        return
    start, end = gaps[0]
    ends_the_year = end == len(year.row)
    raise InputError(
        "gap",
        "there is a gap {side} this row, of {minutes:g} minutes from {start}.",
        _WHOLE_YEAR,
        source=near_gap(table, year, start - 1 if ends_the_year else start),
        side="after" if ends_the_year else "before",
        minutes=(end - start) * year.step_s / 60,
        start=timeline.time_label(year.time_s[start]),
    )

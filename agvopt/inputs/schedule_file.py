"""A year of tracker angles, from an exported schedule or a controller's log."""

import os
import re

import numpy as np
from numpy.typing import NDArray

from agvopt.days import CalendarSeries
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import Header, TextTable, find_header, read_columns
from agvopt.inputs.tabular.headings import words
from agvopt.inputs.tabular.sheets import open_sheet
from agvopt.inputs.time import daylight_saving, timeline
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S
from agvopt.inputs.time.gaps import near_gap, runs
from agvopt.inputs.time.stamps import (
    find_time_columns,
    is_time_heading,
    listed,
    read_stamps,
    stated_zone,
)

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
    """The rotation in degrees, with pvlib's sign, held over each step. Nothing is filled in."""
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
                f"{table.at(0)}: the time has no time zone, and an hour's error would turn every "
                "angle wrong. Add the offset from UTC to each time, as in "
                "2024-01-31T13:00+01:00, or name the column 'time (UTC)'."
            )
        zone_h = zone.standard_h
    rotation_deg = table.numbers(column)
    if re.search(r"\brad(ians?)?\b", words(header.label(column))):
        rotation_deg = np.degrees(rotation_deg)
    _check_angles(table, column, rotation_deg, max_rotation_deg)

    step_s = timeline.usual_step_s(sheet.name, clock_s)
    timeline.check_step(sheet.name, step_s, HOUR_S)
    clock_s = clock_s - step_s * (stamps.names == "end")
    timeline.check_on_step(table, clock_s, step_s)
    if len(repeats := timeline.repeats(clock_s, step_s)):
        first, second = repeats[0]
        raise InputError(
            f"{table.at(second)}: the time repeats that of line {table.lines[first]}. Keep one "
            "of the rows."
        )
    timeline.check_whole_year(table.at(np.argmax(clock_s)), clock_s, step_s, _WHOLE_YEAR)
    years, outside = timeline.split_years(sheet.name, clock_s, step_s, np.arange(len(clock_s)))
    year = years[-1]
    if len(years) > 1 or outside * step_s > DAY_S:
        warnings.append(
            f"The schedule holds more than a year. Only the last whole one, {year.label}, is used."
        )
    _check_gaps(table, year)
    year = year.shifted(round((utc_offset_h - zone_h) * HOUR_S))
    return year.on_calendar(
        np.clip(year.values(rotation_deg), -max_rotation_deg, max_rotation_deg), tuple(warnings)
    )


def _angle_rank(heading: str) -> int:
    """The higher, the surer that a heading names the rotation; 0 if it does not."""
    return next(
        (
            len(_ANGLE_NAMES) - i
            for i, name in enumerate(_ANGLE_NAMES)
            if re.search(name, words(heading))
        ),
        0,
    )


def _angle_column(name: str, header: Header) -> tuple[int, list[str]]:
    ranks = [_angle_rank(heading) for heading in header.headings]
    if not any(ranks):
        raise InputError(
            f"{name}: no column holds the tracker's angle (the columns are "
            f"{listed(header.headings)}). Name it rotation_deg, with negative angles facing east."
        )
    column = ranks.index(max(ranks))
    if "rotation deg" in words(header.headings[column]) and ranks.count(max(ranks)) == 1:
        return column, []
    return column, [
        f"The column '{header.headings[column]}' is read as rotation_deg, with negative angles "
        "facing east."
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
            f"{table.at(row)}: the angle is missing ('{table.cells[column].label(row)}'). "
            f"{_WHOLE_YEAR}"
        )
    raise InputError(
        f"{table.at(row)}: the angle {rotation_deg[row]:g}° is beyond the limit of "
        f"±{limit_deg:g}°. Mend the angle, or raise array.max_rotation_deg."
    )


def _check_gaps(table: TextTable, year: timeline.Year) -> None:
    if len(gaps := runs(year.row == timeline.NO_ROW)):
        start, end = gaps[0]
        at_end = end == len(year.row)
        raise InputError(
            f"{near_gap(table, year, start - at_end)}: there is a gap "
            f"{'after' if at_end else 'before'} this row, of "
            f"{(end - start) * year.step_s / 60:g} minutes from "
            f"{timeline.time_label(year.time_s[start])}. {_WHOLE_YEAR}"
        )

"""The time of each row of a table, from one column or several."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agvopt.errors import InputError
from agvopt.inputs.tabular.cells import Cells, Column
from agvopt.inputs.tabular.columns import Header, TextTable
from agvopt.inputs.tabular.headings import key, keys, plain, unjoined, words
from agvopt.inputs.tabular.numbers import readings
from agvopt.inputs.time import datetimes, daylight_saving, zones
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S
from agvopt.inputs.time.months import month_number

PART_NAMES = {
    "year": keys("year yr yyyy jahr annee ano anno"),
    "month": keys("month mo mon mm monat mois mes mese"),
    "day": keys("day dy dd tag jour dia giorno"),
    "day_of_year": keys("doy dayofyear"),
    "hour": keys(
        "hour hr hh stunde heure hora ora hourending he hourofday hourofyear hoy deliveryhour"
    ),
    "quarter": keys("deliveryinterval"),  # of the hour
    "minute": keys("minute min mn minuto"),
}
_ZONE_COLUMNS = keys("timezone tz zeitzone zeitzonevon")
# Ê is a Mac's no-break space, as Nord Pool's files have it.
SPAN_DASH = re.compile(r"[\sÊ][-–][\sÊ]")
_START_WORD = re.compile(r"\b(start|starting|begin|beginning|from|von)\b")
END_WORD = re.compile(r"\b(end|ending|to|bis|he)\b")
_STEPS_PER_DAY = (24, 48, 96)
_CHANGE_HOUR = 2  # any hour of the night gives the same standard time


@dataclass(frozen=True)
class Stamps:
    """Each row's time as written."""

    table: TextTable
    clock_s: NDArray[np.int64]  # since 1970, on the file's clock
    offset_s: NDArray[np.int64] | None = None  # of that clock from UTC, where the file states it
    # "start" or "end", where the file says which instant of its step a stamp names
    position: str | None = None
    has_year: bool = True

    def only(self, rows: NDArray[Any]) -> "Stamps":
        offset_s = None if self.offset_s is None else self.offset_s[rows]
        return replace(
            self, table=self.table.only(rows), clock_s=self.clock_s[rows], offset_s=offset_s
        )

    def on_one_clock(self) -> tuple[NDArray[np.int64], float | None]:
        """The stamps without summer time, and their hours from UTC if the file states them."""
        if self.offset_s is None:
            return self.clock_s, None
        standard_s = int(self.offset_s.min())
        return self.clock_s - self.offset_s + standard_s, standard_s / HOUR_S


def read_stamps(table: TextTable, roles: Mapping[str, int], header: Header | None = None) -> Stamps:
    """The rows that hold data, with their times.

    Notes, totals and repeated headers are left out.
    """
    lead = next(
        roles[role]
        for role in ("time", "date", "year", "day", "day_of_year", "hour_of_year")
        if role in roles
    )
    if "time" in roles:
        clock_s, offset_s = instants_in(table.cells[lead])
        counts_from_one = bool((np.strings.find(table.cells[lead].text[:1500], " 24:00") > 0).any())
    elif "hour_of_year" in roles:
        hours = _lenient_numbers(table.cells[lead])
        offset_s = np.full(len(table.lines), np.nan)
        is_leap = bool((hours == 8783).any() and not (hours > 8784).any())
        clock_s = _undated_new_year_s(is_leap) + hours * HOUR_S
        counts_from_one = not (hours < 1).any()
    else:
        days_s = _days(table, roles)
        hours, offset_s, counts_from_one = _hours(table, roles, days_s)
        clock_s = days_s + np.round(hours * HOUR_S)
    valid = (clock_s > -6e9) & (clock_s < 11e9)
    _check_unread_rows(table, roles, lead, valid)
    if header:
        _check_second_headers(table, lead, valid)
        if 0 < np.isfinite(offset_s).mean() < 0.01 and stated_zone(header, roles):
            # ENTSO-E marks only the hours around a change of clock
            offset_s = np.full(len(valid), np.nan)

    label = " ".join(header.label(column) for column in roles.values()) if header else ""
    stamps = Stamps(table, np.where(valid, clock_s, 0).astype(np.int64))
    if not valid.all():
        stamps = stamps.only(valid)
        offset_s = offset_s[valid]
    stamps.table.check_widths()
    first = " ".join(stamps.table.cells[column].label(0) for column in roles.values())
    position = "end" if counts_from_one or END_WORD.search(heading_words(label)) else None
    if datetimes.is_span(first) or _START_WORD.search(heading_words(label)):
        position = "start"
    has_year = bool(roles.keys() & {"time", "date", "year"}) and not datetimes.lacks_year(first)
    offsets_s = _offsets(stamps.table, offset_s)
    return replace(stamps, offset_s=offsets_s, position=position, has_year=has_year)


def stated_zone(header: Header, roles: Mapping[str, int]) -> zones.Zone | None:
    """The zone that the headings name, as in "MTU (CET/CEST)", or else a column of zones."""
    beside = [
        cell
        for i, text in enumerate(header.headings)
        if key(text) in _ZONE_COLUMNS
        for cell in header.sampled(i)[:1]
    ]
    return zones.named_zone(
        " ".join([*(header.label(column) for column in roles.values()), *beside])
    )


def heading_words(heading: str) -> str:
    """The words of a heading, split at its capitals too."""
    return words(unjoined(heading))


def _undated_new_year_s(is_leap: bool) -> float:
    """The start of the year that is given to rows which name none."""
    return float(datetimes.new_year_s(datetimes.LEAP_YEAR if is_leap else datetimes.COMMON_YEAR))


def instants_in(cells: Column) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Seconds since 1970 on the stamps' own clock, and its offset from UTC in seconds, or NaN."""
    rows = len(cells.text)
    is_numeric = readings(cells.label(rows // 2))
    counted = datetimes.counted_stamps(_lenient_numbers(cells)) if is_numeric else None
    if counted:
        clock_s, is_utc = counted
        return cells.held("clock_s", clock_s), np.full(rows, 0.0 if is_utc else np.nan)
    # the digits of a number such as 2023013113 spell a time
    texts, index = _per_distinct(cells.names())
    clock_s, offset_s = datetimes.parse_stamps(texts)
    return cells.held("clock_s", clock_s[index]), cells.held("offset_s", offset_s[index])


def times_of_day(texts: list[str]) -> NDArray[np.float64]:
    """Seconds into the day and offsets from UTC, as [text, 2]. An empty cell has neither."""
    return datetimes.parse_clocks([SPAN_DASH.split(text)[0] or "?" for text in texts])


def _per_distinct(cells: Cells) -> tuple[list[str], NDArray[np.int64]]:
    """The distinct texts, and each cell's index among them."""
    distinct: dict[str, int] = {}
    index = np.array([distinct.setdefault(text, len(distinct)) for text in cells.tolist()])
    return list(distinct), index


def _lenient_numbers(cells: Column) -> NDArray[np.float64]:
    """Each cell's number, or that of the month which it names, or else NaN."""
    try:
        values = cells.text.astype(np.float64)
    except ValueError:
        texts, index = _per_distinct(cells.text)
        values = np.array(
            [max(readings(text).values(), default=month_number(text) or np.nan) for text in texts]
        )[index]
    values = cells.held("number", values)
    return np.where(np.abs(values) < 1e15, values, np.nan)


def _hours(
    table: TextTable, roles: Mapping[str, int], days_s: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64], bool]:
    """Hours into the day, any offsets from UTC, and whether steps are numbered by their ends."""
    hours = np.zeros(len(table.lines))
    offset_s = np.full(len(table.lines), np.nan)
    if "clock" in roles:
        cells = table.cells[roles["clock"]]
        texts, index = _per_distinct(cells.names())
        seconds, offset_s = times_of_day(texts)[index].T
        hours = cells.held("time_of_day_s", seconds) / HOUR_S
    elif "hour" in roles:
        hours = _lenient_numbers(table.cells[roles["hour"]])
        if "minute" in roles:
            hours = hours + _lenient_numbers(table.cells[roles["minute"]]) / 60
        elif "quarter" in roles:  # both count from 1
            hours = hours - 1 + _lenient_numbers(table.cells[roles["quarter"]]) / 4
        elif (hours >= 100).mean() > 0.5:  # 1330 for 13:30
            hours = hours // 100 + hours % 100 / 60
        else:
            hours = ending_hours(hours, days_s)
    hours = np.where((hours >= 0) & (hours <= 25), hours, np.nan)
    if not (hours < 1).any() and (hours > 24).any():  # the first hour of the day is called 1
        hours = hours - 1
    return hours, offset_s, bool((hours == 24).any() and not (hours == 0).any())


def _days(table: TextTable, roles: Mapping[str, int]) -> NDArray[np.float64]:
    """The midnight that starts each row's day, in seconds since 1970."""
    if "date" in roles:
        return instants_in(table.cells[roles["date"]])[0] // DAY_S * DAY_S
    parts = {
        role: _lenient_numbers(table.cells[column])
        for role, column in roles.items()
        if role in PART_NAMES
    }
    ones = np.ones(len(table.lines))
    if "month" in parts and "day" in parts:
        return datetimes.stamps_from_parts(
            parts.get("year"), parts["month"], parts["day"], 0 * ones
        )
    days = np.where(
        (parts["day_of_year"] >= 1) & (parts["day_of_year"] <= 366),
        parts["day_of_year"] - 1,
        np.nan,
    )
    if "year" not in parts:
        return _undated_new_year_s(is_leap=bool((days == 365).any())) + days * DAY_S
    return datetimes.stamps_from_parts(parts["year"], ones, ones, 0 * ones) + days * DAY_S


def _check_unread_rows(
    table: TextTable, roles: Mapping[str, int], lead: int, valid: NDArray[np.bool_]
) -> None:
    """Refuse a stamp that cannot be read. Notes may stand anywhere."""
    read = np.flatnonzero(valid)
    for row in np.flatnonzero(~valid):
        is_note = not re.match(r"[0-9]|\w{3,9} [0-9]+,? [0-9]", table.cells[lead].label(row))
        if not len(read) or not (is_note or row > read[-1]):
            text = " ".join(table.cells[column].label(row) for column in roles.values())
            raise InputError(
                "not-a-time",
                "'{text}' is not a date and time.",
                "Write it like 2024-01-31T13:00+01:00.",
                source=table.at(row),
                text=text[:60],
            )


def _check_second_headers(table: TextTable, lead: int, valid: NDArray[np.bool_]) -> None:
    """Refuse files that were joined, unless they have the same columns in the same order."""
    named = set(map(plain, table.headings.values())) - {""}
    is_named = table.cells[lead].text == table.headings[lead]
    for row in np.flatnonzero(~valid & is_named):
        if not table.headings[lead] and not any(
            plain(cells.label(row)) in named for cells in table.cells.values()
        ):
            continue  # an empty row or a note, under a time column that has no name
        if any(
            plain(cells.label(row)) != plain(table.headings[column])
            for column, cells in table.cells.items()
        ):
            raise InputError(
                "several-tables",
                "a table with other columns starts here.",
                "Keep one table in the file.",
                source=table.at(row),
            )


def _offsets(table: TextTable, offset_s: NDArray[np.float64]) -> NDArray[np.int64] | None:
    stated = np.isfinite(offset_s)
    if stated.any() and not stated.all():
        raise InputError(
            "no-time-zone",
            "the time has no time zone, though other rows have one.",
            "Add its offset from UTC, as in 2024-01-31T13:00+01:00.",
            source=table.at(np.argmin(stated)),
        )
    return np.round(offset_s).astype(np.int64) if stated.any() else None


def ending_hours(number: NDArray[np.float64], days_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """The hour on the wall clock at which each step ends.

    Numbers that are no such count come back as they are.
    """
    known = np.isfinite(number) & np.isfinite(days_s)
    if not known.any() or (number[known] < 1).any() or (number[known] % 1).any():
        return number
    days, day = np.unique(np.where(known, days_s, days_s[known][0]), return_inverse=True)
    last = np.zeros(len(days))
    np.maximum.at(last, day[known], number[known])
    per_day = np.median(last)
    if per_day not in _STEPS_PER_DAY:
        return number
    hours = number * 24 / per_day
    day_h = last[day] * 24 / per_day
    if not (day_h == 25).any():
        return hours
    # The count runs on through a change of clock, so autumn's day has 25 hours and spring's 23.
    is_short = (day_h == 23) & daylight_saving.starts_summer(days.astype(np.int64))[day]
    after_repeat = (day_h == 25) & (hours > _CHANGE_HOUR + 1)
    after_skip = is_short & (hours > _CHANGE_HOUR)
    return hours - after_repeat + after_skip

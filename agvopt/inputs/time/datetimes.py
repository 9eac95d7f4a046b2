"""Dates and times of day as people and programs write them."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from agvopt.inputs.tabular.headings import plain
from agvopt.inputs.time.months import month_number

DAY_S = 86_400
HOUR_S = 3600
# for data that names no year
COMMON_YEAR = 2022
LEAP_YEAR = 2020
YEARS = (1800, 2300)
ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0,
    "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3,
    "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "jst": 9, "aest": 10, "aedt": 11,
}  # fmt: skip

_EPOCH = dt.date(1970, 1, 1).toordinal()
_PICK = {"ymd": itemgetter(0, 1, 2), "dmy": itemgetter(2, 1, 0), "mdy": itemgetter(2, 0, 1)}
_SPREADSHEET_EPOCH_DAYS = 25_569
_SPAN = re.compile(r"(?<=[0-9)Mm]) [-–] |/(?=[0-9]{4}-[0-9]{2}-[0-9]{2}T)")
_CLOCK_SPAN = re.compile(r"([0-9]{1,2}:[0-9]{2})[-–]([0-9]{1,2}:[0-9]{2})")
_MOST_OFFSETS = 4
_CLOCK_START = re.compile(r"(?:^|(?<=[Tt _,]))[0-9]{1,2}[:h][0-9]{2}")
_DOTTED_CLOCK = re.compile(r"(.{8,10}) ([0-9]{1,2}(?:\.[0-9]{2}){0,2})|(.{8,10})T([0-9]{1,2})")
_WITHOUT_YEAR = re.compile(
    r"(?:[0-9]{1,2}|[A-Za-z]{3,9})[-/. ]+(?:[0-9]{1,2}|[A-Za-z]{3,9})\.?(?=,? +[0-9]{1,2}:)"
)
_CLOCK = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:[:h](?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)? ?(?P<zone>.*)"
)
_OFFSET = re.compile(
    r"(?:utc|gmt)? ?([-+−]) ?([0-9]{1,2}(?:\.[0-9]+)?)(?::?([0-9]{2}))?(?::00)?"
    r"(?: ?\[.*\]| [a-z]+)?"  # the zone's name may follow
)
_COMPACT = re.compile(
    r"((?:19|20)[0-9]{6})[:Tt _]?([0-9]{2}):?([0-9]{2})?:?([0-9]{2})?([Zz]|[-+][0-9:]+)?"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")


def parse_stamps(texts: list[str]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Seconds since 1970 on the stamps' own clock, and that clock's offset from UTC in seconds.

    Either is NaN where a stamp has none. A year has few distinct dates and times of day, so each is
    parsed once.
    """
    dates: dict[str, int] = {}
    clocks: dict[str, int] = {}
    date_of, clock_of = np.empty((2, len(texts)), np.int64)
    for row, text in enumerate(texts):
        date, clock = _split(text)
        date_of[row] = dates.setdefault(date, len(dates))
        clock_of[row] = clocks.setdefault(clock, len(clocks))
    times = parse_clocks(list(clocks))[clock_of]
    return parse_dates(dates)[date_of] * DAY_S + times[:, 0], times[:, 1]


def is_span(text: str) -> bool:
    """Whether a stamp names both ends of its step."""
    return bool(_SPAN.search(text))


def lacks_year(text: str) -> bool:
    """Whether a stamp is like "01/31 13:00" or "Jan 31, 1:00 pm"."""
    return bool(_WITHOUT_YEAR.match(text))


def parse_dates(texts: Iterable[str]) -> NDArray[np.float64]:
    """Days since 1970.

    Whether day or month comes first is settled by the dates together, as any year's do.
    """
    parts = [_date_parts(text) for text in texts]
    orders = ("dmy", "mdy", "ymd") if any(not order for _, order in parts) else ("",)
    readings = [np.array([_day(part, order) for part in parts]) for order in orders]

    def misfit(days: NDArray[np.float64]) -> tuple[int, int]:
        """The number of dates that an order cannot read, and of jumps between the others."""
        return int(np.isnan(days).sum()), int(np.nansum(np.abs(np.diff(days)) > 1))

    return min(readings, key=misfit)


def parse_clocks(texts: list[str]) -> NDArray[np.float64]:
    """The result of `parse_clock` for each text, as [text, 2].

    "04:00-05:00" is a span, and not a time with an offset, where its end keeps changing.
    """
    spans = [_CLOCK_SPAN.fullmatch(text) for text in texts]
    if len({span[2] for span in spans if span}) > _MOST_OFFSETS:
        texts = [span[1] if span else text for span, text in zip(spans, texts, strict=True)]
    return np.array([parse_clock(text) for text in texts]).reshape(-1, 2)


def parse_clock(text: str) -> tuple[float, float]:
    """Seconds into the day, and the stated offset from UTC in seconds."""
    if not text:
        return 0.0, math.nan
    match = _CLOCK.fullmatch(plain(text[:80]))
    if not match:
        return math.nan, math.nan
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    offset_h = zone_hours(match["zone"]) if match["zone"] else math.nan
    if offset_h is None or hour > (12 if match["half"] else 24) or minute > 59 or second > 60:
        return math.nan, math.nan
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return round(hour * HOUR_S + minute * 60 + second), offset_h * HOUR_S


def zone_hours(text: str) -> float | None:
    """The offset from UTC that "Z", "+05:30", "UTC-5" or "CET" stands for."""
    text = plain(text).strip("() ")
    if match := _OFFSET.fullmatch(text):
        hours = (float(match[2]) + int(match[3] or 0) / 60) * (1 if match[1] == "+" else -1)
        return hours if -12 <= hours <= 14 else None
    return ZONE_HOURS.get(text)


def zone_label(offset_h: float) -> str:
    """An offset from UTC as in "UTC+5.5"."""
    return f"UTC{offset_h:+g}" if offset_h else "UTC"


def new_year_s(year: int) -> int:
    """The start of a year, in seconds since 1970."""
    return (dt.date(year, 1, 1).toordinal() - _EPOCH) * DAY_S


def counted_stamps(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], bool] | None:
    """Seconds since 1970 from spreadsheet days or Unix time, and whether that is UTC."""
    typical = float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0
    if 10_000 < typical < 80_000:
        return np.round((values - _SPREADSHEET_EPOCH_DAYS) * DAY_S), False
    for per_second in (1, 1000):
        if 3e8 < typical / per_second < 1.94e9:  # above that, 2023010100 is a date and an hour
            return np.round(values / per_second), True
    return None


def stamps_from_parts(
    year: NDArray[np.float64] | None,
    month: NDArray[np.float64],
    day: NDArray[np.float64],
    hours: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Seconds since 1970; NaN where the parts make no date."""
    if year is None or np.all((year < 2) | (year == 9999) | np.isnan(year)):
        year = np.full(len(day), LEAP_YEAR if ((month == 2) & (day == 29)).any() else COMMON_YEAR)
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    valid = (
        (year >= YEARS[0])
        & (year <= YEARS[1])
        & (month >= 1)
        & (month <= 12)
        & (hours >= 0)
        & (hours <= 25)
    )
    months = (
        np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    )
    first = months.astype("datetime64[D]").astype(np.int64)
    following = (months + np.timedelta64(1, "M")).astype("datetime64[D]").astype(np.int64)
    valid &= (day >= 1) & (day <= following - first)
    return np.where(
        valid, np.round((first + np.where(valid, day - 1 + hours / 24, 0)) * DAY_S), np.nan
    )


def _split(text: str) -> tuple[str, str]:
    """A stamp's date and its time of day, as texts."""
    if " - " in text or " – " in text or len(text) > 32:
        text = _SPAN.split(text)[0]
    if len(text) > 15 and text[13] == ":" and text[10] in "T ":
        return text[:10], text[11:]
    if compact := _COMPACT.fullmatch(text):
        date, hour, minute, second, zone = compact.groups()
        return date, f"{hour}:{minute or '00'}:{second or '00'}{zone or ''}"
    if clock := _CLOCK_START.search(text):
        date = text[: clock.start()].rstrip(" _,").removesuffix("T")
        return f"{date} {LEAP_YEAR}" if lacks_year(text) else date, text[clock.start() :]
    if dotted := _DOTTED_CLOCK.fullmatch(text):
        return dotted[1] or dotted[3], (dotted[2] or dotted[4]).replace(".", ":")
    return text, ""


def _date_parts(text: str) -> tuple[tuple[int, ...], str]:
    """A date's numbers, and their order where the date itself shows it."""
    text = _WEEKDAY.sub("", plain(text[:60]))
    if re.fullmatch(r"[0-9]{8}", text):
        return (int(text[:4]), int(text[4:6]), int(text[6:])), "ymd"
    tokens = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", text))
    numbers = tuple(int(token) if token.isdigit() else month_number(token) or 0 for token in tokens)
    if len(tokens) != 3:
        return (), ""
    if len(tokens[0]) == 4 and tokens[0].isdigit():
        return numbers, "ymd"
    if tokens[0].isalpha():
        return numbers, "mdy"
    return numbers, "dmy" if tokens[1].isalpha() else ""


def _day(parts: tuple[tuple[int, ...], str], order: str) -> float:
    """Days since 1970, or NaN. `order` serves for a date that does not show its own."""
    numbers, own_order = parts
    if not numbers:
        return math.nan
    year, month, day = _PICK[own_order or order](numbers)
    if year < 100:
        year += 2000 if year < 50 else 1900
    if not YEARS[0] <= year <= YEARS[1]:
        return math.nan
    try:
        return dt.date(year, month, day).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return math.nan

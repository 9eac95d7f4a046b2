"""A crop's season from its cells: a span of months, or a first and a last day."""

import datetime as dt
import re

from agvopt.days import MONTH_DAYS, MONTHS
from agvopt.errors import InputError
from agvopt.inputs.season import SHORTEN, SeasonDay, check_within_a_year
from agvopt.inputs.tabular.cells import TypedCell
from agvopt.inputs.tabular.headings import plain
from agvopt.inputs.time.months import month_number, parse_months

SEASON_KEYS = ("months", "start", "end")
_NUMERIC_DAY = re.compile(r"(\d{1,2})(?:/|-(?=\d+-))(\d{1,2})(?:[/-]\d+)?(?:[T ]\d+:\d+.*)?")
_MONTH_AND_YEAR = re.compile(r"[^\W\d]{3,}\.?[-'](2\d|3[01])")
_NOT_A_DATE = re.compile(
    r"\b(weeks?|wk|kw|woche|days|doy|julian|day of|dekad|duration|length|number of|years)\b"
)
_DURATION = re.compile(
    r"duration|dauer|duree|duracion"
    r"|(season|cycle|growing)\W?length"
    r"|(cycle|length)\W+(day|week|month)"
    r"|to (maturity|harvest)"
)
_IN_A_YEAR = {"day|tage": 366, "week|woche": 53, "month|monat": 12, "year|jahr": 1}


def looks_like_a_season(cell: str) -> bool:
    try:
        return bool(re.match(r"\d+[-/. ]+\w|\d{5}|[^\W\d]+\W+\d", cell) or parse_months(cell))
    except InputError:
        return False


def check_label(label: str) -> None:
    """Refuse a season's column whose heading says that it counts weeks or days."""
    if _NOT_A_DATE.search(plain(label)):
        raise InputError(
            "not-a-season",
            "'{column}' counts time, but a season needs the calendar.",
            "Write it like Apr-Aug, or 04-15.",
            column=label,
        )


def check_duration(heading: str, cell: str) -> None:
    """Refuse a duration of over a year, which may be all that shows a second year."""
    numbers = re.findall(r"\d+(?:\.\d+)?", cell[:40])
    if not numbers or not _DURATION.search(plain(heading)):
        return
    said = plain(f"{heading} {cell}")
    most = next((most for unit, most in _IN_A_YEAR.items() if re.search(unit, said)), 366)
    if float(numbers[0]) > most:
        raise InputError(
            "season-too-long",
            "'{column}' is {cell}, so the season is longer than a year.",
            SHORTEN,
            column=heading,
            cell=cell,
        )


def read_months(cell: str, may_be_a_count: bool) -> str:
    """A span of months in the study's form, such as "Apr-Aug"."""
    first, last = parse_months(cell)
    names = [MONTHS[month - 1].title() for month in (first, last)]
    if may_be_a_count and re.fullmatch(r"[\d.]+", cell):
        raise InputError(
            "ambiguous-season",
            "'{cell}' may mean {month} or a number of months.",
            "Write it like {month} or Apr-Aug.",
            cell=cell,
            month=names[0],
        )
    written = re.findall(r"\w+", plain(cell).removeprefix("from ").removesuffix(".0"))
    if first == last and len(written) > 1:
        raise InputError(
            "ambiguous-season",
            "'{cell}' may mean one month or thirteen.",
            "For one, write {month}. " + SHORTEN,
            cell=cell,
            month=names[0],
        )
    return "-".join(names)


def month_comes_first(cells: list[str]) -> bool | None:
    """Whether the month comes first, as 8/20 shows for 4/5. None where no cell shows it."""
    days = [found for cell in cells if (found := _NUMERIC_DAY.fullmatch(cell))]
    month_at = [group for group in (1, 2) if all(int(found[group]) <= 12 for found in days)]
    return month_at == [1] if len(month_at) == 1 else None


def read_day(cell: str, label: str, is_end: bool, is_month_first: bool | None) -> SeasonDay:
    """A day from 04-15, or from a spreadsheet's 15-Apr, 15.04., 2024-04-15 or count of days."""
    if isinstance(cell, TypedCell) and isinstance(cell.value, dt.date):
        return SeasonDay(cell.value.year, cell.value.month, cell.value.day)
    if re.fullmatch(r"[3-5][0-9]{4}(\.0+)?", cell):
        date = dt.date(1899, 12, 30) + dt.timedelta(float(cell))
        return SeasonDay(date.year, date.month, date.day)
    date_text = re.sub(r"[T ]\d+:\d+.*", "", cell)[:40]
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", date_text)
    parts = re.findall(r"[0-9]+|[^\W\d]{3,}", text)
    is_iso = len(parts) == 3 and len(parts[0]) == 4 and parts[0].isdigit()
    year = None
    if is_iso or (len(parts) == 3 and re.fullmatch(r"(\d\d){1,2}", parts[2])):
        year = int(parts.pop(0 if is_iso else 2))
        if year < 100:
            year += 2000 if year < 70 else 1900
    may_be_a_month = len(parts) == 1 and (parts[0].isalpha() or "month" in plain(label))
    if may_be_a_month and (month := month_number(parts[0])):
        return SeasonDay(None, month, MONTH_DAYS[month - 1] if is_end else 1)
    orders = [parts, parts[::-1]] if len(parts) == 2 else []
    if all(map(str.isdigit, parts)):
        month_first = is_iso or _is_month_first(text, label, is_month_first)
        if month_first is not None:
            orders = orders[:1] if month_first else orders[1:]
    days = set()
    for word, day in orders:
        month = month_number(word)
        if month and day.isdecimal() and 1 <= int(day) <= MONTH_DAYS[month - 1]:
            days.add(SeasonDay(year, month, int(day)))
    fix = "Write it as MM-DD, like 04-15, or like 15 Apr."
    if not days:
        raise InputError("not-a-day", "'{cell}' is not a day of the year.", fix, cell=cell)
    if len(days) > 1:
        first, second = sorted(map(str, days))
        raise InputError(
            "ambiguous-day",
            "'{cell}' may mean {first} or {second}.",
            fix,
            cell=cell,
            first=first,
            second=second,
        )
    return days.pop()


def _is_month_first(text: str, label: str, by_other_cells: bool | None) -> bool | None:
    """By a heading such as "start (DD-MM)", else by the cell's form, else by the other cells."""
    if re.search(r"\b(dd?|tt|jj|day)\W(mm?|month)\b", plain(label)):
        return False
    if re.search(r"\b(mm?|month)\W(dd?|day)\b", plain(label)):
        return True
    if re.fullmatch(r"\d+-\d+|\d+月\d+日", text):
        return True
    return False if re.fullmatch(r"\d+\. ?\d+\.( ?\d+)?", text) else by_other_cells


def check_span(start: SeasonDay, end: SeasonDay, cells: tuple[str, str]) -> None:
    """Refuse a start and an end that may lie more than a year apart."""
    check_within_a_year(start, end)
    years = [int(found[1]) for cell in cells if (found := _MONTH_AND_YEAR.fullmatch(cell))]
    if len(years) == 2 and 0 <= years[1] - years[0] <= 2:
        raise InputError(
            "ambiguous-day",
            "'{start}' and '{end}' may be days, or months with their years.",
            "Write them like 15 Apr, or like 2025-04-15.",
            start=cells[0],
            end=cells[1],
        )
    if plain(cells[0]) == plain(cells[1]):
        raise InputError(
            "ambiguous-season",
            "the season starts and ends on '{cell}', so it may last over a year.",
            "Give two days. " + SHORTEN,
            cell=cells[0],
        )

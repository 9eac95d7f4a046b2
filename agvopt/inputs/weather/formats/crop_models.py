"""The daily weather of crop models: DSSAT, APSIM, pyfao56, and the CABO files of PCSE.

Only the light is read.
"""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from agvopt.errors import InputError
from agvopt.inputs.tabular.cells import column_of
from agvopt.inputs.tabular.columns import TextTable
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.stamps import read_stamps
from agvopt.inputs.weather.preamble import LATITUDE, LONGITUDE, Facts, header_number
from agvopt.inputs.weather.readings import Metadata, Readings

_HEAD_CHARS = 20_000
_NAMES = re.compile(
    r"^(?!.*\b(?:hour|hr|time)\b)[^\S\n]*"
    r"(?:(?:@ *(?:year)?date|year-doy)[^\S\n].*\bsrad"  # DSSAT and pyfao56
    r"|(?:\w+[^\S\n]+)*(?:day|date)[^\S\n].*\bradn)\b.*",  # APSIM
    re.IGNORECASE | re.MULTILINE,
)
_DSSAT_SITE = re.compile(r"^@ *INSI +LAT +LONG.*\n *\S+ +(\S+) +(\S+)", re.MULTILINE)
_CABO_SITE = re.compile(
    r"(?:\*.*\n)+ *(\S+) +(\S+)(?: +[-\d.]+){3} *\n(?= *-?\d+ +\d{4} +\d+(?: +[-\d.]+){6})"
)
_YEAR_AND_DAY = re.compile(r"(\d{2}|\d{4})-?(\d{3})")

_Day = tuple[int, list[str]]  # the line, and the cells of the time followed by that of the light


def is_daily(sheet: Sheet) -> bool:
    head = sheet.text[:_HEAD_CHARS]
    return bool(_NAMES.search(head) or _CABO_SITE.match(head))


def read_daily(sheet: Sheet) -> Readings:
    head = sheet.text[:_HEAD_CHARS]
    roles = ["year", "day_of_year"]
    if found := _NAMES.search(head):
        names = found[0].lower().replace("@", " ").split()
        rows = _rows(sheet, head.count("\n", 0, found.start()) + 1)
        latitude, longitude = _stated_coordinates(head, found.start())
        unit = "MJ/m2"
        if "srad" in names:
            end = found[0].lower().index("srad") + len("srad")
            days = list(_dssat_days(rows, names.index("srad"), end))
        elif {"year", "day"} <= set(names) or "date" not in names:
            days = list(_apsim_days(rows, names, ["year", "day", "radn"]))
        else:
            roles = ["time"]
            days = list(_apsim_days(rows, names, ["date", "radn"]))
    else:
        site = _CABO_SITE.match(head)
        assert site
        latitude = header_number(site[2])
        longitude = header_number(site[1])
        unit = "kJ/m2"
        days = list(_cabo_days(_rows(sheet, site[0].count("\n"))))
    if not days:
        raise InputError(
            "no-rows",
            "the daily weather has no rows with a date and the light.",
            "Export it again.",
            source=sheet.name,
        )
    columns = zip(*(cells for _, cells in days), strict=True)
    table = TextTable(
        sheet.name,
        headings=dict(enumerate([*roles, "radiation"])),
        lines=np.array([line for line, _ in days]),
        cells=dict(enumerate(map(column_of, columns))),
        too_wide=np.zeros(len(days), bool),
    )
    stamps = read_stamps(table, {role: column for column, role in enumerate(roles)})
    values = {"ghi": stamps.table.numbers(len(roles))}
    return Readings(Metadata("daily", latitude, longitude), stamps, values, labels={"ghi": unit})


def _stated_coordinates(head: str, header_start: int) -> tuple[float | None, float | None]:
    """The latitude and longitude in DSSAT's line on the site, or else above the header."""
    if site := _DSSAT_SITE.search(head):
        return header_number(site[1]), header_number(site[2])
    facts = Facts([[line] for line in head[:header_start].splitlines()])
    return facts.number(*LATITUDE), facts.number(*LONGITUDE)


def _apsim_days(
    rows: Iterator[tuple[int, str]], names: list[str], wanted: list[str]
) -> Iterator[_Day]:
    if not set(wanted) <= set(names):
        return
    columns = [names.index(name) for name in wanted]
    for line, text in rows:
        cells = text.partition("!")[0].split()
        if len(cells) > max(columns):
            yield line, [cells[column] for column in columns]


def _cabo_days(rows: Iterator[tuple[int, str]]) -> Iterator[_Day]:
    for line, text in rows:
        cells = text.split()
        if len(cells) > 3 and cells[0].isdigit():
            yield line, cells[1:4]


def _rows(sheet: Sheet, above: int) -> Iterator[tuple[int, str]]:
    return islice(enumerate(sheet.lines(), 1), above, None)


def _dssat_days(rows: Iterator[tuple[int, str]], column: int, end: int) -> Iterator[_Day]:
    """DSSAT's days. A value ends under its name, may be blank, and may carry a letter as a flag."""
    for line, text in rows:
        cells = text.split()
        if cells and (date := _YEAR_AND_DAY.fullmatch(cells[0])):
            is_blank = len(cells) <= column or text[end - 5 : end + 1].isspace()
            light = "" if is_blank else re.sub(r"(?<=\d)[A-Za-z].*", "", cells[column])
            yield line, [date[1], date[2], light]

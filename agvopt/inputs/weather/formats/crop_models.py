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
from agvopt.inputs.weather.readings import Origin, Readings

_HEAD_CHARS = 20_000
_NAMES = re.compile(
    r"^(?!.*\b(?:hour|hr|time)\b)[^\S\n]*(?:(?:@ *(?:year)?date|year-doy)[^\S\n"
    r"].*\bsrad|(?:\w+[^\S\n]+)*(?:day|date)[^\S\n].*\bradn)\b.*",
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
    unit = "MJ/m2"
    if found := _NAMES.search(head):
        names = found[0].lower().replace("@", " ").split()
        rows = _rows(sheet, head.count("\n", 0, found.start()) + 1)
        facts = Facts([[line] for line in head[: found.start()].splitlines()])
        site = _DSSAT_SITE.search(head)
        place = (
            [*map(header_number, site.groups())]
            if site
            else [facts.number(*LATITUDE), facts.number(*LONGITUDE)]
        )
        if "srad" in names:
            days = list(
                _dssat_days(rows, names.index("srad"), found[0].lower().index("srad") + len("srad"))
            )
        else:
            by_day = {"year", "day"} <= set(names) or "date" not in names
            roles = roles if by_day else ["time"]
            wanted = [
                name
                for name in (("year", "day", "radn") if by_day else ("date", "radn"))
                if name in names
            ]
            split = ((line, text.partition("!")[0].split()) for line, text in rows)
            days = [
                (line, [cells[names.index(name)] for name in wanted])
                for line, cells in split
                if len(cells) > max(map(names.index, wanted)) and len(wanted) > len(roles)
            ]
    else:
        site = _CABO_SITE.match(head)
        assert site
        place = [header_number(site[2]), header_number(site[1])]
        unit = "kJ/m2"
        split = ((line, text.split()) for line, text in _rows(sheet, site[0].count("\n")))
        days = [
            (line, cells[1:4]) for line, cells in split if len(cells) > 3 and cells[0].isdigit()
        ]
    if not days:
        raise InputError(
            f"{sheet.name}: the daily weather has no rows with a date and the light. Export it "
            "again."
        )
    cells = dict(enumerate(map(column_of, zip(*(cells for _, cells in days), strict=True))))
    lines = np.array([line for line, _ in days])
    table = TextTable(
        sheet.name, dict(enumerate([*roles, "radiation"])), lines, cells, np.zeros(len(days), bool)
    )
    stamps = read_stamps(table, {role: column for column, role in enumerate(roles)})
    return Readings(
        Origin("daily", place[0], place[1]),
        stamps,
        {"ghi": stamps.table.numbers(len(roles))},
        {"ghi": unit},
    )


def _rows(sheet: Sheet, above: int) -> Iterator[tuple[int, str]]:
    return islice(enumerate(sheet.lines(), 1), above, None)


def _dssat_days(rows: Iterator[tuple[int, str]], column: int, end: int) -> Iterator[_Day]:
    """A value ends under its name, may be blank, and may carry a letter as a flag."""
    for line, text in rows:
        cells = text.split()
        if cells and (date := _YEAR_AND_DAY.fullmatch(cells[0])):
            is_blank = len(cells) <= column or text[end - 5 : end + 1].isspace()
            yield (
                line,
                [
                    date[1],
                    date[2],
                    "" if is_blank else re.sub(r"(?<=\d)[A-Za-z].*", "", cells[column]),
                ],
            )

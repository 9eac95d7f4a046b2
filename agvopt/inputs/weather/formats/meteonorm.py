"""Meteonorm's hourly file for PVsyst: a name, a site, monthly means, and hours without stamps."""

import re
from itertools import islice

import numpy as np

from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import read_table
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.datetimes import COMMON_YEAR, HOUR_S, LEAP_YEAR, new_year_s
from agvopt.inputs.time.stamps import Stamps
from agvopt.inputs.weather.readings import Metadata, Readings

_COLUMNS = ("ghi", "dhi", "temp_air", "wind_speed")
_MONTHS = 12
_YEAR_OF_HOURS = {8760: COMMON_YEAR, 8784: LEAP_YEAR}
_NUMBER = r" *(-?\d+(?:\.\d*)?) *[,;\t]"
# Latitude, longitude, altitude, time zone, and the minutes from the end of an hour to its middle.
_HEAD = re.compile(
    rf"\s*[^\n]*\n{_NUMBER * 5}[^\n]*\n\s*(?:(?: *-?[\d.]+ *[,;\t]){{11}} *-?[\d.]+\W*?\n)+"
)


def is_meteonorm(sheet: Sheet) -> bool:
    """Whether it is such a file. A table of twelve columns differs in naming them all first."""
    first_line = sheet.text[:3000].lstrip().partition("\n")[0]
    cells = [cell for cell in re.split(r"[,;\t]", first_line) if cell.strip()]
    return len(cells) < _MONTHS - 1 and bool(_HEAD.match(sheet.text[:3000]))


def read_meteonorm(sheet: Sheet) -> Readings:
    head = _HEAD.match(sheet.text[:3000])
    assert head
    latitude, west_deg, altitude, behind_h, offset_min = map(float, head.groups())
    spaced = Sheet(sheet.name, re.sub(r"[,;\t]", " ", sheet.text), " ")
    first_line = head[0].count("\n") + 1
    table = read_table(spaced, first_line, dict(enumerate(_COLUMNS)), len(_COLUMNS))
    table = table.only(table.cells[0].text != "")
    widths = {
        len(list(filter(None, cells)))
        for line, cells in islice(spaced.head, 50)
        if line >= first_line
    }
    if widths != {len(_COLUMNS)} or len(table.lines) not in _YEAR_OF_HOURS:
        raise InputError(
            "wrong-length",
            "a Meteonorm file without stamps needs 8760 rows of GHI, DHI, temperature and wind, "
            "but this has {rows} rows of {columns} values.",
            "Export it again, or as EPW.",
            source=sheet.name,
            rows=len(table.lines),
            columns=max(widths, default=0),
        )
    table.check_widths()
    start_s = new_year_s(_YEAR_OF_HOURS[len(table.lines)])
    ends_s = start_s + HOUR_S * np.arange(1, len(table.lines) + 1, dtype=np.int64)
    stamps = Stamps(table, ends_s, position="end", has_year=False)
    metadata = Metadata(
        "Meteonorm", latitude, 0 - west_deg, altitude, 0 - behind_h, sun_offset_min=offset_min
    )
    return Readings(
        metadata,
        stamps,
        {quantity: table.numbers(column) for column, quantity in enumerate(_COLUMNS)},
    )

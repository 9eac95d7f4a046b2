"""NREL's TMY2 files, read by pvlib."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pvlib import iotools

from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import header_of, table_of
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.stamps import read_stamps
from agvopt.inputs.weather.readings import Metadata, Readings

_HEADER = re.compile(
    r"\s*\d{5} .{0,40}? (-?\d+) +([NS]) *(\d+) +(\d+) +([EW]) *(\d+) +(\d+) +(-?\d+) *\n"
)
_TIME = ("year", "month", "day", "hour")
_COLUMNS = {"ghi": "GHI", "dni": "DNI", "dhi": "DHI", "relative_humidity": "RHum"}
# with the code for a missing value
_IN_TENTHS = {"temp_air": ("DryBulb", 9999), "wind_speed": ("Wspd", 999)}


def is_tmy2(sheet: Sheet) -> bool:
    return bool(_HEADER.match(sheet.text[:200]))


def read_tmy2(sheet: Sheet) -> Readings:
    head = _HEADER.match(sheet.text[:200])
    rows = [" " + line.lstrip() for line in sheet.lines() if re.match(r" ?\d{8}", line)]
    if not head or not rows:
        raise InputError(
            "no-rows", "the TMY2 file has no rows of data.", "Download it again.", source=sheet.name
        )
    # pvlib takes only a path, and fails on blank lines and on a city's name of two words, such as
    # SAN DIEGO.
    site_line = " ".join(("00000", "CITY", "XX", *head.groups()))
    with TemporaryDirectory() as folder:
        path = Path(folder) / "weather.tm2"
        path.write_text("".join((site_line, "\n", *rows)), encoding="ascii", errors="replace")
        try:
            frame, site = iotools.read_tmy2(path)
        except ValueError as error:
            cause = str(error).removeprefix(f"WARNING: In {path}").strip()
            raise InputError(
                "damaged-file",
                "the TMY2 file is damaged ({reason}).",
                "Download it again.",
                source=sheet.name,
                reason=cause,
            ) from None

    times = [frame[part] for part in _TIME]
    table = table_of(
        sheet.name, header_of(sheet.name, _TIME, times), times, range(len(_TIME)), "row"
    )
    stamps = read_stamps(table, {part: column for column, part in enumerate(_TIME)})
    frame = frame.iloc[stamps.table.lines - 1]
    values = {quantity: frame[column].to_numpy(float) for quantity, column in _COLUMNS.items()}
    for quantity, (column, code) in _IN_TENTHS.items():
        values[quantity] = np.where(frame[column] == code, np.nan, frame[column] / 10)
    metadata = Metadata(
        "TMY2",
        site["latitude"],
        site["longitude"],
        site["altitude"],
        float(site["TZ"]),
        stamp="end",
    )
    return Readings(metadata, stamps, values)

"""Test reference years of the Deutscher Wetterdienst, in the layouts of 2010 and 2015."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import read_table
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.time.stamps import read_stamps
from agvopt.inputs.weather.readings import Metadata, Readings

_NAMES = re.compile(r"^[^\S\n]*(?:RW\s+HW|RG\s+IS)\s+MM\s+DD\s+HH\b.*$", re.MULTILINE)
_TIME = {"month": "MM", "day": "DD", "hour": "HH"}
_FIELDS = {"bhi": "B", "dhi": "D", "temp_air": "t", "wind_speed": "WG"}
_HUMIDITY = "RF"
_LIGHT_SOURCE = "IK"
_COMPUTED = 9
_PREAMBLE_CHARS = 20_000
_ECCENTRICITY = 0.081819191042816  # of the GRS 80 ellipsoid
_EQUATOR_RADIUS_M = 6_378_137.0


def is_test_reference_year(sheet: Sheet) -> bool:
    return bool(_NAMES.search(sheet.text[:_PREAMBLE_CHARS]))


def read_test_reference_year(sheet: Sheet) -> Readings:
    head = _NAMES.search(sheet.text[:_PREAMBLE_CHARS])
    names = head[0].split() if head else []
    if not head or not set(_FIELDS.values()) <= set(names):
        raise InputError(
            "missing-column",
            "the test reference year lacks one of B, D, t and WG.",
            "Download it again.",
            source=sheet.name,
        )
    spaced = Sheet(sheet.name, re.sub(r"[\t\xa0]", " ", sheet.text), " ")
    above = spaced.text[: head.start()]
    headings = {names.index(name): name for name in (_TIME | _FIELDS).values()}
    headings |= {names.index(name): name for name in names if name in (_HUMIDITY, _LIGHT_SOURCE)}
    table = read_table(spaced, above.count("\n") + 2, headings, len(names))
    stamps = read_stamps(table, {part: names.index(name) for part, name in _TIME.items()})
    values = {
        quantity: stamps.table.numbers(names.index(name)) for quantity, name in _FIELDS.items()
    }
    if _HUMIDITY in names:
        values["relative_humidity"] = stamps.table.optional_numbers(names.index(_HUMIDITY))
    altitude = re.search(r"(-?\d{1,4}) Meter .{1,3}ber NN", above)
    latitude, longitude = _coordinates(above)
    metadata = Metadata(
        "DWD TRY", latitude, longitude, float(altitude[1]) if altitude else None, 1.0, stamp="end"
    )
    readings = Readings(metadata, stamps, values)
    if names[0] != "RG":
        return readings
    source = (
        stamps.table.optional_numbers(names.index(_LIGHT_SOURCE))
        if _LIGHT_SOURCE in names
        else None
    )
    return _on_the_clocks_of_2010(readings, source)


def _on_the_clocks_of_2010(readings: Readings, source: NDArray[np.float64] | None) -> Readings:
    """The readings with the clocks on which the years of 2010 really are.

    The header says hours of MEZ. But in all fifteen regions' years, measured light is summed over
    hours of true solar time, and light computed from the clouds is that of the instant of the
    stamp.
    """
    is_lit = readings.values["bhi"] + readings.values["dhi"] > 0
    _, day = np.unique((readings.stamps.clock_s - 1) // DAY_S, return_inverse=True)
    votes = is_lit * (-1 if source is None else np.where(source == _COMPUTED, 1, -1))
    if (votes >= 0).all():
        return replace(readings, metadata=replace(readings.metadata, stamp="middle"))
    is_computed = np.bincount(day, votes)[day] > 0
    return replace(
        readings,
        metadata=replace(readings.metadata, is_solar_time=True),
        is_zone_instant=is_computed,
    )


def _coordinates(above: str) -> tuple[float | None, float | None]:
    """The latitude and longitude that the text above the table gives."""
    if grid := re.search(r"Rechtswert *: *(\d{7})\b.*\n.*Hochwert *: *(\d{7})\b", above):
        return _from_lambert(float(grid[1]), float(grid[2]))
    if angles := re.search(r"Lage: *(\d+)\D+(\d+)'N\D+(\d+)\D+(\d+)'O", above):
        return float(angles[1]) + float(angles[2]) / 60, float(angles[3]) + float(angles[4]) / 60
    return None, None


def _from_lambert(easting_m: float, northing_m: float) -> tuple[float, float]:
    """Latitude and longitude from EPSG:3034.

    That is a conformal cone through 35° and 65° N, whose coordinates start at 52° N, 10° E.
    """

    def flattening(latitude: float) -> float:
        sine = _ECCENTRICITY * math.sin(latitude)
        return float(((1 - sine) / (1 + sine)) ** (_ECCENTRICITY / 2))

    def t(latitude: float) -> float:
        return math.tan(math.pi / 4 - latitude / 2) / flattening(latitude)

    def m(latitude: float) -> float:
        return math.cos(latitude) / math.sqrt(1 - (_ECCENTRICITY * math.sin(latitude)) ** 2)

    south, north, middle = map(math.radians, (35, 65, 52))
    cone = math.log(m(south) / m(north)) / math.log(t(south) / t(north))
    scale_m = _EQUATOR_RADIUS_M * m(south) / (cone * t(south) ** cone)
    east_m = easting_m - 4_000_000
    to_pole_m = scale_m * t(middle) ** cone - (northing_m - 2_800_000)
    latitude = middle
    for _ in range(6):
        latitude = math.pi / 2 - 2 * math.atan(
            (math.hypot(east_m, to_pole_m) / scale_m) ** (1 / cone) * flattening(latitude)
        )
    longitude_deg = 10 + math.degrees(math.atan2(east_m, to_pole_m)) / cone
    return round(math.degrees(latitude), 4), round(longitude_deg, 4)

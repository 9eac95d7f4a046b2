"""What a table's publisher leaves unsaid in its headings: location, clock, units and codes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import key, plain
from agvopt.inputs.time.zones import named_zone, standard_hours
from agvopt.inputs.weather.preamble import Facts, header_number
from agvopt.inputs.weather.readings import Metadata, WindHeight

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_KNMI_STATION = re.compile(rf"^#? *\d{{3}}:?\s+{_NUMBER}\s+{_NUMBER}\s+{_NUMBER}", re.MULTILINE)
_STAMPS = {"end": "end", "mid": "middle", "cen": "middle", "beg": "start", "sta": "start"}


@dataclass(frozen=True)
class TableSource:
    """A table's header and metadata, with what its publisher's conventions add."""

    metadata: Metadata
    header: Header
    # columns whose names only this source explains
    roles: Mapping[str, int] = field(default_factory=dict)
    divisors: Mapping[int, float] = field(default_factory=dict)  # of columns that count in tenths
    wind_height: WindHeight | None = None


def known_source(metadata: Metadata, header: Header, facts: Facts) -> TableSource | None:
    """The known publisher whose table this is. `metadata` is what any table may say of itself."""
    names = {key(heading) for heading in header.headings}
    for recognise in _SOURCES:
        if source := recognise(TableSource(metadata, header), names, facts):
            return source
    return None


def first_line_site(header: Header) -> list[float | None] | None:
    """Time zone, latitude, longitude and altitude, as in the first line of a TMY3 file."""
    for row in header.preamble:
        numbers = [header_number(cell) for cell in row[:40]]
        for start in reversed(range(3, len(numbers) - 3)):
            if None not in numbers[start : start + 4]:
                return numbers[start : start + 4]
    return None


def _explained(
    source: TableSource, meanings: Mapping[str, tuple[str, str]], **metadata: Any
) -> TableSource:
    """The source with the role and unit of each named column. The file's own units stand."""
    header = source.header
    roles = dict(source.roles)
    units = list(header.units)
    for name, (role, unit) in meanings.items():
        for column in (i for i, heading in enumerate(header.headings) if key(heading) == name):
            roles.setdefault(role, column)
            if unit and not units[column] and not re.search(r"[(\[]", header.headings[column]):
                units[column] = f"({unit})"
    stated = replace(source.metadata, **metadata)
    return TableSource(stated, replace(header, units=units), roles)


def _solar_anywhere(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    site = first_line_site(source.header)
    if "observationtime" not in names or not site:
        return None
    method = re.search(r"averaging method: *(end|mid|cen|beg|sta)", plain(facts.text))
    stamp = _STAMPS[method[1]] if method else None
    return TableSource(
        Metadata("SolarAnywhere", site[1], site[2], site[3], site[0], stamp=stamp), source.header
    )


def _pvwatts(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    if not {"beamirradiance", "diffuseirradiance", "month", "day", "hour"} <= names:
        return None
    return _explained(source, {"beamirradiance": ("dni", "")}, format="PVWatts", stamp="start")


def _pvsyst(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    is_pvsyst = {"date", "globhor"} <= names or re.match(r"pvsyst\W+v?\d", plain(facts.text))
    return _explained(source, {}, format="PVsyst", stamp="start") if is_pvsyst else None


def _solargis(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    if "solargis" not in plain(facts.text) or not {"ghi", "time"} <= names:
        return None
    time = re.search(r"time reference.*", plain(facts.text.replace("\n", "|")))
    about = time[0].partition("|")[0] if time else ""
    zone = named_zone(about)
    meanings = {}
    for name, role in (("GHI", "ghi"), ("DNI", "dni"), ("DIF", "dhi"), ("PREC", "rain")):
        unit = re.search(rf"^#? *{name} - .*?\[(.*?)\]", facts.text, re.M)
        meanings[key(name)] = role, unit[1] if unit else ""
    stamp = "middle" if re.search(r"\bcent(er|re)", about) else None
    return _explained(
        source, meanings, format="Solargis", clock_offset_h=zone and zone.standard_h, stamp=stamp
    )


def _renewables_ninja(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    if "renewables.ninja" not in plain(facts.text) or "time" not in names:
        return None

    def parameter(name: str) -> float | None:
        match = re.search(rf'\b{name}\W*?: *"?{_NUMBER}', facts.text)
        return header_number(match[1]) if match else None

    meanings = {"time": ("time", ""), "radiationsurface": ("ghi", "W/m2")}
    meanings |= dict.fromkeys(("precipitation", "prectotland"), ("rain", "mm/hour"))
    # a PV download has the light on its plane
    if parameter("tilt") == 0 and not parameter("tracking"):
        meanings |= {"irradiancedirect": ("bhi", "kW/m2"), "irradiancediffuse": ("dhi", "kW/m2")}
    title = re.search(rf"\) - {_NUMBER}[, ]+{_NUMBER} -", facts.text)
    latitude = header_number(title[1]) if title else parameter("lat")
    longitude = header_number(title[2]) if title else parameter("lon")
    place = {
        "latitude_deg": latitude,
        "longitude_deg": longitude,
        "utc_offset_h": standard_hours(facts.text),
    }
    return _explained(
        source, meanings, format="Renewables.ninja", clock_offset_h=0.0, stamp="start", **place
    )


def _soda(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    """MERRA-2 and CAMS, as the SoDa service writes them."""
    if not names & {"shortwaveirradiation", "observationperiod"}:
        return None
    meanings = {
        name: (role, "Wh/m2")
        for name, role in (("ghi", "ghi"), ("bhi", "bhi"), ("dhi", "dhi"), ("bni", "dni"))
    }
    meanings |= {
        "shortwaveirradiation": ("ghi", "Wh/m2"),
        "temperature": ("temp_air", "K"),
        "rainfall": ("rain", "mm"),
    }
    reference = plain(" ".join(facts.texts("timereference")))
    is_merra = "shortwaveirradiation" in names
    is_utc = "uttime" in names or re.search(r"\b(utc?|universal)\b", reference)
    return _explained(
        source,
        meanings,
        format="SoDa MERRA-2" if is_merra else "CAMS",
        clock_offset_h=0.0 if is_utc else None,
        is_solar_time=bool(re.search(r"\b(tst|solar)\b", reference)),
        stamp="end" if is_merra else "start",
    )


def _era5(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    """ERA5's table. A user may keep its names with other units, so the values settle those."""
    if "validtime" not in names or not names & {"ssrd", "ghi"}:
        return None
    if "ssrd" not in names:  # pvlib's get_era5 has renamed the columns
        return _explained(source, {}, format="ERA5", clock_offset_h=0.0, stamp="end")
    meanings = {"validtime": ("time", ""), "t2m": ("temp_air", "K")}
    return _explained(source, meanings, format="ERA5", clock_offset_h=0.0, stamp="end")


def _knmi(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    if not {"stn", "yyyymmdd"} <= names:
        return None
    meanings = {
        "yyyymmdd": ("date", ""),
        "hh": ("hour", ""),
        "h": ("hour", ""),
        "q": ("ghi", "J/cm2"),
        "t": ("temp_air", "°C"),
        "td": ("dew_point", "°C"),
        "u": ("relative_humidity", "%"),
        "fh": ("wind_speed", "m/s"),
        "ff": ("wind_speed", "m/s"),
        "rh": ("rain", "mm"),
    }
    station = _KNMI_STATION.search(facts.text)
    longitude, latitude, altitude = map(header_number, station.groups()) if station else [None] * 3
    metadata = Metadata(
        "KNMI", latitude, longitude, altitude, utc_offset_h=1.0, clock_offset_h=0.0, stamp="end"
    )
    source = _explained(replace(source, metadata=metadata), meanings)
    tenths = [
        i
        for i, heading in enumerate(source.header.headings)
        if key(heading) in ("t", "td", "fh", "ff", "rh")
    ]
    return replace(source, divisors=dict.fromkeys(tenths, 10))


def _meteonorm(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    if not {"ggh", "m", "dm", "h"} <= names:
        return None
    meanings = {
        "m": ("month", ""),
        "dm": ("day", ""),
        "h": ("hour", ""),
        "min": ("minute", ""),
        "rr": ("rain", "mm"),
    }
    return _explained(source, meanings, format="Meteonorm")


def _agrimet(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    """AgriMet's table, whose codes may follow a station's, as in abei_si."""
    station = next(
        (name[:-2] for name in sorted(names) if name.endswith("si") and f"{name[:-2]}ob" in names),
        None,
    )
    if station is None:
        return None
    meanings = {"si": ("ghi", "langley/h"), "ob": ("temp_air", "°F"), "ws": ("wind_speed", "mph")}
    meanings |= {"tp": ("dew_point", "°F"), "tu": ("relative_humidity", "%")}
    return _explained(
        source, {station + code: meaning for code, meaning in meanings.items()}, format="AgriMet"
    )


def _pcse(source: TableSource, names: set[str], facts: Facts) -> TableSource | None:
    if not {"day", "irrad", "tmin", "tmax"} <= names:
        return None
    return _explained(source, {"irrad": ("ghi", "kJ/m2")}, format="PCSE")


_SOURCES: tuple[Callable[[TableSource, set[str], Facts], TableSource | None], ...] = (
    _solar_anywhere,
    _pvwatts,
    _pvsyst,
    _solargis,
    _renewables_ninja,
    _soda,
    _era5,
    _knmi,
    _meteonorm,
    _agrimet,
    _pcse,
)

"""Which source a table with named columns comes from, and what that says of place and time."""

import re
from dataclasses import replace

from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import key, words
from agvopt.inputs.tabular.numbers import readings
from agvopt.inputs.time.zones import standard_hours
from agvopt.inputs.weather import preamble, wind
from agvopt.inputs.weather.formats.sources import Source, first_line_site, known_source
from agvopt.inputs.weather.preamble import Facts, as_named, header_number
from agvopt.inputs.weather.readings import PLAIN, Origin

# The light on PVGIS's plane, under its names and under pvlib's, and what that is where the plane is
# level.
_LEVEL_PVGIS = {
    "g i": "G(h)", "gb i": "Gb(h)", "gd i": "Gd(h)",
    "poa global": "G(h)", "poa direct": "Gb(h)", "poa sky diffuse": "Gd(h)",
}  # fmt: skip


def recognise(header: Header, facts: Facts, kind: str = "CSV") -> Source:
    source = _source(header, facts, kind)
    return replace(source, wind_height=wind.height_in_table(header, facts))


def _source(header: Header, facts: Facts, kind: str) -> Source:
    if _is_level_pvgis(header, facts):
        header = replace(
            header,
            headings=[_LEVEL_PVGIS.get(words(heading), heading) for heading in header.headings],
        )
    place = [
        _fact(header, facts, names)
        for names in (preamble.LATITUDE, preamble.LONGITUDE, preamble.ALTITUDE)
    ]
    origin = Origin(PLAIN, place[0], place[1], place[2], facts.zone_h())
    found = _by_header(origin, header, facts, kind)
    if found:
        return Source(*found)
    stamp = next(
        (text for text in facts.texts("stamp") if text in ("start", "middle", "end")), None
    )
    # "Time zone: UTC" speaks of the stamps
    if origin.utc_offset_h == 0 and not facts.texts("utcoffseth"):
        is_city = standard_hours(" ".join(facts.texts(*preamble.ZONE))) is not None
        origin = replace(origin, utc_offset_h=None, clock_offset_h=0.0, is_clock_fixed=not is_city)
    origin = replace(origin, stamp=stamp)
    return known_source(origin, header, facts) or Source(origin, header)


def _by_header(
    origin: Origin, header: Header, facts: Facts, kind: str
) -> tuple[Origin, Header] | None:
    """The formats whose header states the clock, with any headings that only they explain."""
    names = {key(heading) for heading in header.headings}
    if {"ghisource", "date", "time"} <= names or (
        first_line_site(header) and "Time (HH:MM)" in header.headings
    ):
        stated = (origin.utc_offset_h, origin.latitude_deg, origin.longitude_deg, origin.altitude_m)
        zone_h, latitude, longitude, altitude = first_line_site(header) or stated
        return Origin("TMY3", latitude, longitude, altitude, zone_h, stamp="end"), header
    spelt = set(map(words, header.headings))
    if {"g h", "gb h", "g i", "gb i"} & spelt and ("time utc" in spelt or facts.texts("latitude")):
        return _pvgis(origin, header, facts, kind)
    if (offset_s := facts.number("utcoffsetseconds")) is not None:
        # Open-Meteo keeps one offset all year, which is the summer's for a download made in summer.
        site_h = standard_hours(" ".join(facts.texts("timezone")))
        return replace(
            origin, format=f"Open-Meteo {kind}", utc_offset_h=site_h, clock_offset_h=offset_s / 3600
        ), header
    if "NASA/POWER" in facts.text:
        return _nasa_power(origin, header, facts)
    if {"year", "month", "day", "hour"} <= names and facts.number("timezone", "tz") is not None:
        return _sam(origin, header, facts)
    return None


def _fact(header: Header, facts: Facts, names: tuple[str, ...]) -> float | None:
    """From above the table, or from a column that repeats it in every row."""
    repeated = [
        {as_named(heading, text) for text in header.sampled(i)}
        for i, heading in enumerate(header.headings)
        if key(heading) in names
    ]
    in_column = next((header_number(texts.pop()) for texts in repeated if len(texts) == 1), None)
    return in_column if facts.number(*names) is None else facts.number(*names)


def _pvgis(origin: Origin, header: Header, facts: Facts, kind: str) -> tuple[Origin, Header]:
    origin = replace(origin, clock_offset_h=0.0)
    if "g h" in map(words, header.headings) and not facts.texts("slope"):
        offset_h = facts.number("irradiancetimeoffset")
        return replace(
            origin, format=f"PVGIS TMY {kind}", sun_offset_min=offset_h and offset_h * 60
        ), header
    return replace(origin, format=f"PVGIS hourly {kind}"), header


def _is_level_pvgis(header: Header, facts: Facts) -> bool:
    """By its stated slope, or else since the ground reflects no light onto the plane."""
    column_of = {words(heading): column for column, heading in enumerate(header.headings)}
    if not column_of.keys() & _LEVEL_PVGIS or column_of.keys() & {"ghi", "g h"}:
        return False
    if slopes := facts.texts("slope"):
        return any(re.match(r"0(\.0*)?( |$)", text) for text in slopes)

    def peak(*names: str) -> float | None:
        cells = [
            cell for name in names if name in column_of for cell in header.sampled(column_of[name])
        ]
        return max((value for cell in cells for value in readings(cell).values()), default=None)

    is_pvgis = bool(column_of.keys() & {"h sun", "solar elevation", "int"})
    return (
        is_pvgis
        and peak("gr i", "poa ground diffuse") == 0
        and bool(peak("gd i", "poa sky diffuse"))
    )


def _nasa_power(origin: Origin, header: Header, facts: Facts) -> tuple[Origin, Header]:
    # LST is local solar time, to the nearest hour. An older header names no standard, which leaves
    # it to the sun.
    standard = re.search(r"\bin (UTC|LST)\b", facts.text)
    zone_h = (
        {"UTC": 0.0, "LST": float(round((origin.longitude_deg or 0) / 15))}[standard[1]]
        if standard
        else None
    )
    units = [
        nasa_unit(facts.text, text) or unit
        for text, unit in zip(header.headings, header.units, strict=True)
    ]
    return replace(
        origin, format="NASA POWER hourly", clock_offset_h=zone_h, stamp="start"
    ), replace(header, units=units)


def nasa_unit(preamble_text: str, parameter: str) -> str:
    match = re.search(rf"^{re.escape(parameter)} .*(\(.*\))", preamble_text, re.MULTILINE)
    return match[1] if match else ""


def _sam(origin: Origin, header: Header, facts: Facts) -> tuple[Origin, Header]:
    headings = ["DNI" if key(heading) == "beam" else heading for heading in header.headings]
    units = [
        unit or " ".join(facts.texts(key(heading) + "units"))
        for heading, unit in zip(headings, header.units, strict=True)
    ]
    zone_h = origin.utc_offset_h
    local_h = facts.number("localtimezone")
    if local_h is not None and local_h != zone_h:
        origin = replace(origin, utc_offset_h=local_h, clock_offset_h=zone_h)
    elif zone_h == 0 and abs(origin.longitude_deg or 0) > 25:
        origin = replace(origin, utc_offset_h=None, clock_offset_h=0.0)
    is_nsrdb = "nsrdb" in words(" ".join(facts.texts("source"))) and "minute" in map(key, headings)
    origin = (
        replace(origin, format="NSRDB", stamp="middle")
        if is_nsrdb
        else replace(origin, format="SAM CSV")
    )
    return origin, replace(header, headings=headings, units=units)

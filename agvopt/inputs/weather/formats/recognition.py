"""Which source a table with named columns comes from, and what that says of place and time."""

import re
from dataclasses import replace

from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import key, words
from agvopt.inputs.tabular.numbers import readings
from agvopt.inputs.time.zones import standard_hours
from agvopt.inputs.weather import preamble, wind
from agvopt.inputs.weather.formats.sources import TableSource, first_line_site, known_source
from agvopt.inputs.weather.preamble import Facts, as_named, header_number
from agvopt.inputs.weather.readings import PLAIN, Metadata

# The light on PVGIS's plane, under its names and pvlib's, and what that is on a level plane.
_LEVEL_PVGIS = {
    "g i": "G(h)", "gb i": "Gb(h)", "gd i": "Gd(h)",
    "poa global": "G(h)", "poa direct": "Gb(h)", "poa sky diffuse": "Gd(h)",
}  # fmt: skip


def recognise(header: Header, facts: Facts, kind: str = "CSV") -> TableSource:
    """The source of a table, by its headings and the facts above them."""
    source = _source(header, facts, kind)
    return replace(source, wind_height=wind.height_in_table(header, facts))


def _source(header: Header, facts: Facts, kind: str) -> TableSource:
    if _is_level_pvgis(header, facts):
        header = replace(
            header,
            headings=[_LEVEL_PVGIS.get(words(heading), heading) for heading in header.headings],
        )
    metadata = Metadata(
        PLAIN,
        latitude_deg=_fact(header, facts, preamble.LATITUDE),
        longitude_deg=_fact(header, facts, preamble.LONGITUDE),
        altitude_m=_fact(header, facts, preamble.ALTITUDE),
        utc_offset_h=facts.zone_h(),
    )
    found = _by_header(metadata, header, facts, kind)
    if found:
        return TableSource(*found)
    stamp = next(
        (text for text in facts.texts("stamp") if text in ("start", "middle", "end")), None
    )
    # "Time zone: UTC" speaks of the stamps
    if metadata.utc_offset_h == 0 and not facts.texts("utcoffseth"):
        is_city = standard_hours(" ".join(facts.texts(*preamble.ZONE))) is not None
        metadata = replace(
            metadata, utc_offset_h=None, clock_offset_h=0.0, is_clock_fixed=not is_city
        )
    metadata = replace(metadata, stamp=stamp)
    return known_source(metadata, header, facts) or TableSource(metadata, header)


def _by_header(
    metadata: Metadata, header: Header, facts: Facts, kind: str
) -> tuple[Metadata, Header] | None:
    """The formats whose header states the clock, with any headings that only they explain."""
    names = {key(heading) for heading in header.headings}
    if {"ghisource", "date", "time"} <= names or (
        first_line_site(header) and "Time (HH:MM)" in header.headings
    ):
        stated = (
            metadata.utc_offset_h,
            metadata.latitude_deg,
            metadata.longitude_deg,
            metadata.altitude_m,
        )
        zone_h, latitude, longitude, altitude = first_line_site(header) or stated
        return Metadata("TMY3", latitude, longitude, altitude, zone_h, stamp="end"), header
    spelt = set(map(words, header.headings))
    if {"g h", "gb h", "g i", "gb i"} & spelt and ("time utc" in spelt or facts.texts("latitude")):
        return _pvgis(metadata, header, facts, kind)
    if (offset_s := facts.number("utcoffsetseconds")) is not None:
        # Open-Meteo keeps one offset all year, which is the summer's for a download made in summer.
        site_h = standard_hours(" ".join(facts.texts("timezone")))
        metadata = replace(
            metadata,
            format=f"Open-Meteo {kind}",
            utc_offset_h=site_h,
            clock_offset_h=offset_s / 3600,
        )
        return metadata, header
    if "NASA/POWER" in facts.text:
        return _nasa_power(metadata, header, facts)
    if {"year", "month", "day", "hour"} <= names and facts.number("timezone", "tz") is not None:
        return _sam(metadata, header, facts)
    return None


def _fact(header: Header, facts: Facts, names: tuple[str, ...]) -> float | None:
    """A number from above the table, or else from a column that repeats it in every row."""
    repeated = [
        {as_named(heading, text) for text in header.sampled(i)}
        for i, heading in enumerate(header.headings)
        if key(heading) in names
    ]
    in_column = next((header_number(texts.pop()) for texts in repeated if len(texts) == 1), None)
    return in_column if facts.number(*names) is None else facts.number(*names)


def _pvgis(metadata: Metadata, header: Header, facts: Facts, kind: str) -> tuple[Metadata, Header]:
    metadata = replace(metadata, clock_offset_h=0.0)
    if "g h" in map(words, header.headings) and not facts.texts("slope"):
        offset_h = facts.number("irradiancetimeoffset")
        offset_min = None if offset_h is None else offset_h * 60
        return replace(metadata, format=f"PVGIS TMY {kind}", sun_offset_min=offset_min), header
    return replace(metadata, format=f"PVGIS hourly {kind}"), header


def _is_level_pvgis(header: Header, facts: Facts) -> bool:
    """Whether PVGIS's plane is level: by its slope, or since it gets no light from the ground."""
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


def _nasa_power(metadata: Metadata, header: Header, facts: Facts) -> tuple[Metadata, Header]:
    # LST is local solar time, to the nearest hour. An older header names no standard, which leaves
    # it to the sun.
    standard = re.search(r"\bin (UTC|LST)\b", facts.text)
    zone_h = None
    if standard:
        zone_h = 0.0 if standard[1] == "UTC" else float(round((metadata.longitude_deg or 0) / 15))
    units = [
        nasa_unit(facts.text, text) or unit
        for text, unit in zip(header.headings, header.units, strict=True)
    ]
    metadata = replace(metadata, format="NASA POWER hourly", clock_offset_h=zone_h, stamp="start")
    return metadata, replace(header, units=units)


def nasa_unit(preamble_text: str, parameter: str) -> str:
    match = re.search(rf"^{re.escape(parameter)} .*(\(.*\))", preamble_text, re.MULTILINE)
    return match[1] if match else ""


def _sam(metadata: Metadata, header: Header, facts: Facts) -> tuple[Metadata, Header]:
    headings = ["DNI" if key(heading) == "beam" else heading for heading in header.headings]
    units = [
        unit or " ".join(facts.texts(key(heading) + "units"))
        for heading, unit in zip(headings, header.units, strict=True)
    ]
    zone_h = metadata.utc_offset_h
    local_h = facts.number("localtimezone")
    if local_h is not None and local_h != zone_h:
        metadata = replace(metadata, utc_offset_h=local_h, clock_offset_h=zone_h)
    elif zone_h == 0 and abs(metadata.longitude_deg or 0) > 25:
        metadata = replace(metadata, utc_offset_h=None, clock_offset_h=0.0)
    is_nsrdb = "nsrdb" in words(" ".join(facts.texts("source"))) and "minute" in map(key, headings)
    if is_nsrdb:
        metadata = replace(metadata, format="NSRDB", stamp="middle")
    else:
        metadata = replace(metadata, format="SAM CSV")
    return metadata, replace(header, headings=headings, units=units)

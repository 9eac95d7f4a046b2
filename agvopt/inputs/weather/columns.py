"""Which column of a weather table holds which quantity."""

import re
from collections.abc import Mapping

from agvopt.errors import InputError, nearest_hint
from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import QuotedNames, key, keys, plain, words
from agvopt.inputs.tabular.numbers import readings
from agvopt.inputs.time.columns import is_time_heading
from agvopt.inputs.weather.albedo import is_albedo
from agvopt.inputs.weather.moisture import moisture_named
from agvopt.inputs.weather.readings import AIR, LIGHT, OPTIONAL, role_of
from agvopt.notices import Notice

# In order of preference.
_NAMES = {
    "ghi": (
        "ghi globalhorizontal globalhorizontalirradiance globalhorizontalradiation "
        "globalhorizontalirradiation globalhorizontalsolarradiation shortwaveradiation "
        "shortwaveradiationinstant shortwaveradiationsum allskysfcswdwn globhor gh ggh global "
        "globalradiation globalirradiance globalsolarradiation globalstrahlung swgdn ssrd rsds "
        "swin swdown rayonnementglobal radiacionglobal radiazioneglobale globalestraling "
        "solarradiation solarrad solrad srad swinf slrw globalstrahlunghorizontal "
        "horizontalirradiance globalsolarirradiance glorad radn totalradiation "
        "totalsolarradiation totalsolar totalirradiance totalsolarirradiance "
        "totalhorizontalradiation totalhorizontalirradiance radiationtotal solarradiationtotal"
    ),
    "dhi": (
        "dhi diffusehorizontal diffusehorizontalirradiance diffusehorizontalradiation "
        "diffusehorizontalirradiation diffuseradiation diffuseradiationinstant allskysfcswdiff "
        "diffhor gdh dif diff df dh diffuse diffuseirradiance diffusstrahlung diffusestrahlung "
        "rayonnementdiffus radiaciondifusa radiazionediffusa swdif"
    ),
    "dni": "dni directnormal directnormalirradiance directnormalradiation directnormalirradiation "
    "directnormalirradianceinstant allskysfcswdni beamnormal beamnormalirradiance bni gbn dn",
    "bhi": "bhi directhorizontal directhorizontalirradiance beamhorizontal beamhor directradiation "
    "directradiationinstant gbh dirhi fdir",
    "temp_air": (
        "tempair airtemperature airtemp temperatureair temperature2m t2m tdry drybulb "
        "drybulbtemperature drybulbtemp ambienttemperature ambienttemp tempamb tamb tair ta "
        "temperature temp lufttemperatur temperatur temperatura temperatuur aussentemperatur "
        "outdoortemperature outsidetemperature airtc t"
    ),
    "wind_speed": (
        "windspeed windspeed10m ws10m wspd windvel windvelocity ws wind windgeschwindigkeit ff "
        "windspeed2m ws2m vwind windspeedat10m windspeedat10meters windspeedat2m "
        "windspeedat2meters wind10m wind2m u2 wv2"
    ),
}
_RANK = {
    name: (quantity, rank)
    for quantity, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}
_ON_NO_PLANE = keys("irradiance irradiation solarirradiance solarirradiation")
_LAST_RANK = len(_RANK)
_SUFFIX = re.compile(
    r"(?:(?:era5|ecmwf|cerra|icon|gfs|eumetsat|bestmatch)[a-z0-9]*)?"  # Open-Meteo's model
    r"(?:avg|mean)?(?:in)?"
    r"(?:[km]?(?:wh?|j)(?:per)?(?:c?m2|sqm)"
    r"|(?:deg)?[cfk]|celsius|fahrenheit|kelvin"
    r"|ms1?|mps|kmh|kph|mph|kn|knots|kts?)?"
    r"(?:avg|mean)?"
)
_TILTED = re.compile(
    r"\b(poa|gti|gpoa|tilted|inclined|plane of array|globinc|g[bdr]? i"
    r"|irradiance (direct|diffuse)$)\b"
)
_CLEAR_SKY = re.compile(r"\b(clrsky|clearsky|clear sky|clear|cs)\b")
_OTHER_THING = {
    "temp_air": re.compile(r"\b(module|modul|panel|cell|pv|soil|water|dew|wet)"),
    "wind_speed": re.compile(r"\b(deg|dir|gust)|°"),
}
_IN_BRACKETS = re.compile(r"[(\[](ghi|dhi|dni)[)\]]")
_TIME_ROLES = keys("time date year month day day_of_year hour minute")
WHAT_TO_DOWNLOAD = (
    "Download a whole year with global horizontal irradiance (GHI), hourly or finer: a typical "
    "year (TMY) from PVGIS or NSRDB, an EPW file, Open-Meteo's shortwave_radiation or NASA "
    "POWER's ALLSKY_SFC_SW_DWN."
)


def quantity_of(heading: str) -> tuple[str, int] | None:
    """The quantity that a heading names, and the rank of that name."""
    if _TILTED.search(words(heading)) or _CLEAR_SKY.search(words(heading)):
        return None
    short = _IN_BRACKETS.search(plain(heading))
    if short and "radia" in plain(heading):
        return _RANK[short[1]]
    for name in (words(heading).replace(" ", "")[:80], key(heading)[:80]):
        for end in range(len(name), 0, -1):
            is_whole = end == len(name) or end > 2
            if name[:end] in _RANK and is_whole and _SUFFIX.fullmatch(name[end:]):
                other = _OTHER_THING.get(_RANK[name[:end]][0])
                return None if other and other.search(plain(heading)) else _RANK[name[:end]]
    return ("ghi", _LAST_RANK) if key(heading) in _ON_NO_PLANE else None


def is_weather_heading(heading: str) -> bool:
    return bool(quantity_of(heading) or is_time_heading(heading) or _TILTED.search(words(heading)))


def mapped_columns(name: str, header: Header, mapping: Mapping[str, str]) -> dict[str, int]:
    """The columns that [site.columns] names, by role."""
    roles = [*sorted(_TIME_ROLES), *LIGHT, *AIR, *OPTIONAL]
    found = {}
    for given_role, heading in mapping.items():
        role = role_of(given_role)
        if role not in roles:
            raise InputError(
                "unknown-key",
                "not a known key.",
                "{hint}",
                source=name,
                key=f"site.columns.{given_role}",
                hint=nearest_hint(role, roles),
            )
        matches = [
            column
            for same in (plain, words, key)
            for column, text in enumerate(header.headings)
            if same(text) == same(heading) and (same(text) or not heading)
        ]
        if not matches:
            raise InputError(
                "unknown-column",
                "it is '{column}', but there is no such column.",
                "Use one of {choices}.",
                source=name,
                key=f"site.columns.{given_role}",
                column=heading,
                choices=QuotedNames(header.headings),
            )
        found[role] = matches[0]
    return found


def find_quantities(
    header: Header, given: Mapping[str, int], explained: set[int]
) -> tuple[dict[str, int], list[Notice]]:
    """The column of each quantity, and a warning for each that had a rival."""
    candidates: dict[str, list[tuple[int, int]]] = {}
    for column, heading in enumerate(header.headings):
        is_time = key(heading) == "t" and not any(map(readings, header.sampled(column)))
        is_free = column not in explained and column not in given.values()
        named = quantity_of(heading) if is_free and not is_time else None
        if named and named[0] not in given:
            quantity, rank = named
            candidates.setdefault(quantity, []).append((rank, column))
    found = {quantity: min(ranked)[1] for quantity, ranked in candidates.items()}
    warnings = []
    for quantity, ranked in candidates.items():
        if len(ranked) > 1:
            rivals = [header.headings[column] for _, column in sorted(ranked)]
            warnings.append(
                Notice(
                    "ambiguous-column",
                    "Several columns could be {quantity}: {columns}.",
                    "The first is used; site.columns.{quantity} chooses another.",
                    quantity=quantity,
                    columns=QuotedNames(rivals),
                )
            )
    if "ghi" in found and min(candidates["ghi"])[0] == _LAST_RANK:
        warnings.append(
            Notice(
                "column-assumed",
                "'{column}' is read as GHI.",
                "Check that it is the light on the horizontal.",
                column=header.headings[found["ghi"]],
            )
        )
    return found | {role: column for role, column in given.items() if role in LIGHT + AIR}, warnings


def find_optional(header: Header, given: Mapping[str, int], taken: set[int]) -> dict[str, int]:
    """The columns of rain, humidity and albedo.

    One measure of humidity that is named leaves out the others.
    """
    found = {role: column for role, column in given.items() if role in OPTIONAL}
    has_humidity = bool(found.keys() - {"rain", "albedo"})
    candidates = []
    for column, heading in enumerate(header.headings):
        if column not in taken and (named := moisture_named(heading)):
            quantity, rank, _ = named
            candidates.append((rank, column, quantity))
    for _, column, quantity in sorted(candidates):
        if quantity == "rain" or not has_humidity:
            found.setdefault(quantity, column)
    for column, heading in enumerate(header.headings):
        if column not in taken and is_albedo(heading):
            found.setdefault("albedo", column)
    return found


def has_global_light(quantities: set[str]) -> bool:
    """Whether the quantities hold GHI, or enough to add it up."""
    return "ghi" in quantities or ("dhi" in quantities and bool(quantities & {"dni", "bhi"}))


def no_light_error(
    name: str, header: Header, found: Mapping[str, int], is_short: bool
) -> InputError:
    """The error for a table without GHI, which says what light it has instead."""
    tilted = [text for text in header.headings if _TILTED.search(words(text))]
    clear = [text for text in header.headings if _CLEAR_SKY.search(words(text))]
    partial = [quantity.upper() for quantity in LIGHT if quantity in found]
    columns: object
    if partial:
        cause = "the only irradiance is {columns}, but GHI, or DHI with DNI, is needed"
        columns = " and ".join(partial)
    elif tilted:
        cause = (
            "the file holds only plane-of-array light on a tilted surface ({columns}), not "
            "horizontal light"
        )
        columns = QuotedNames(tilted)
    elif clear:
        cause = "the file holds only clear-sky irradiance ({columns}), and no all-sky GHI"
        columns = QuotedNames(clear)
    else:
        cause = "no irradiance column was found among {columns}"
        columns = QuotedNames(header.headings)
    cause += ", and it covers only part of a year." if is_short else "."
    fix = WHAT_TO_DOWNLOAD
    if tilted:
        fix += ' If the plane is level, name its light: [site.columns] ghi = "…".'
    elif not clear:
        fix += ' If a column does hold GHI, name it: [site.columns] ghi = "…".'
    return InputError("no-light", cause, fix, source=name, columns=columns)

"""The height at which a source gives its wind, and whether a year is too calm to be true."""

import math
import re
from dataclasses import replace

from agvopt.inputs.series import WeatherYear
from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import key, keys, plain, words
from agvopt.inputs.weather.preamble import FOOT_M, Facts
from agvopt.inputs.weather.readings import STANDARD_WIND_HEIGHT_M, Readings, WindHeight
from agvopt.notices import Notice

_FARM_HEIGHT_M = 2.0
_CALMEST_M_S = 0.5  # FAO-56 takes no less for a single day
_HEIGHT = re.compile(
    r"(?<![\d.,])(?P<height>\d{1,3}(?:[.,]\d+)?)[ _]?"
    r"(?P<unit>m|met(?:er|re)s?|ft|feet)(?![a-z/]| ?s\b| ?s-1)"
)
_SYMBOL = re.compile(r"(?:u|ws|wv|ff)_?(2|3|10|50|100)\b")  # u2 is FAO-56's wind at 2 m
_STATED = (
    "windheightm",
    "windheight",
    "anemometerheight",
    "anemometerheightm",
    "windmeasurementheight",
)
_NETWORKS = {
    r"\b(nsrdb|psm ?v?\d|cimis|agrimet|coagmet)\b": _FARM_HEIGHT_M,
    r"\bazmet\b": 3.0,
    r"\b(tmy[23]|iwec|pvgis)\b": STANDARD_WIND_HEIGHT_M,
}
_FORMATS_AT_10_M = keys("EPW TMY2 TMY3 PVGIS DWD KNMI ERA5 SoDa Solargis SolarAnywhere Meteonorm")
_OF_FARM_STATIONS = re.compile(r"(ref(erence)?)?et[o0r]s?(mm|in)?|refet|referenceet|stnid")
_OF_NSRDB = keys("Year Month Day Hour Minute wind_speed")  # as pvlib's readers name its columns
_OF_TMY = keys("lastsnowfall ghisource")


def height_in_table(header: Header, facts: Facts) -> WindHeight | None:
    """The height that a table's preamble and other columns give or suggest."""
    stated_m = facts.number(*_STATED)
    if stated_m and stated_m > 0:
        return WindHeight(stated_m)
    if network := height_of_network(" ".join((facts.text, *header.headings))):
        return network
    names = set(map(key, header.headings))
    if names & _OF_TMY:
        return WindHeight(STANDARD_WIND_HEIGHT_M)
    if any(map(_OF_FARM_STATIONS.fullmatch, names)):
        return WindHeight(_FARM_HEIGHT_M, "at farm stations")
    if set(header.headings) >= _OF_NSRDB:
        return WindHeight(_FARM_HEIGHT_M, "in NSRDB's data")
    return None


def height_of_network(text: str) -> WindHeight | None:
    """The wind's height in a data set or a network of stations that the text names."""
    for name, height_m in _NETWORKS.items():
        if re.search(name, words(text)):
            return WindHeight(height_m)
    return None


def measuring_height_m(readings: Readings, stated_m: float | None, warnings: list[Notice]) -> float:
    """The wind's height: site.wind_height_m, or else by its heading, source or format."""
    if stated_m is not None:
        return stated_m
    found = _in_heading(readings.labels.get("wind_speed", "")) or readings.wind_height
    if found is None and readings.metadata.format == "AgriMet":
        found = WindHeight(_FARM_HEIGHT_M)
    if found is None and readings.metadata.format.split()[0] in _FORMATS_AT_10_M:
        found = WindHeight(STANDARD_WIND_HEIGHT_M)
    height_m, assumed_as = found or WindHeight(STANDARD_WIND_HEIGHT_M, "at weather services")
    if assumed_as:
        warnings.append(
            Notice(
                "wind-height-assumed",
                "The wind's height is not stated, so {height_m:g} m is assumed, as {assumed_as}.",
                "site.wind_height_m sets it.",
                height_m=height_m,
                assumed_as=assumed_as,
            )
        )
    return height_m


def low_wind_warnings(years: list[WeatherYear]) -> list[Notice]:
    return [
        Notice(
            "implausible-wind",
            "The wind of the weather ({year}) is {mean_m_s:.2f} m/s on average, which is "
            "too calm for an open field. The modules then seem too hot, and the crops' need of "
            "water too small.",
            "Check the wind against another source.",
            year=year.label,
            mean_m_s=year.wind_m_s.mean(),
        )
        for year in years
        if year.wind_m_s.mean() < _CALMEST_M_S
    ]


def at_height(year: WeatherYear, from_m: float, to_m: float) -> WeatherYear:
    """The year with its wind moved along the profile over grass of FAO-56's equation 47."""
    factor = math.log(67.8 * to_m - 5.42) / math.log(67.8 * from_m - 5.42)
    return replace(year, wind_m_s=year.wind_m_s * factor)


def _in_heading(heading: str) -> WindHeight | None:
    """The height that a heading states, as WS2M, u2 and "Wind at 10 metres" do."""
    if symbol := _SYMBOL.match(plain(heading)):
        return WindHeight(float(symbol[1]))
    stated = _HEIGHT.search(plain(heading))
    if not stated:
        return None
    height_m = float(stated["height"].replace(",", "."))
    if stated["unit"] in ("ft", "feet"):
        height_m *= FOOT_M
    return WindHeight(height_m) if height_m > 1 else None  # "1m" is mostly a mean over one minute

"""Warnings on the columns of a weather table that are not used."""

import re

from agvopt.inputs.series import SiteKeys, WeatherYear
from agvopt.inputs.tabular.headings import QuotedNames, words
from agvopt.inputs.weather.columns import quantity_of
from agvopt.inputs.weather.moisture import moisture_named
from agvopt.inputs.weather.readings import AIR, FRAME, HUMIDITY, PLAIN, Readings, role_of
from agvopt.notices import Notice

_NEVER_NEEDED = re.compile(
    r"\b(pres(sure)?|sp|ps|w?dir(ection)?|wd\w*|gust|cloud|clear(sky)?"
    r"|zenith|azimuth|elevation|altitude|h sun|int"
    r"|station|stn|region|name|jul|flag|qc|quality|source|uncertainty|notes?|comments?"
    r"|snow|soil|precipitable|probability|extra|poa|g[bdr]? i|ir h|longwave|index|unnamed"
    r"|uncert|illum|lum|etrn?|aod|alpha|asymmetry|ozone|ssa"
    r"|totcld|opqcld|hvis|ceilhgt|pwat|lprecip|presweth|alb)\b"
)


def column_warnings(readings: Readings, site: SiteKeys, years: list[WeatherYear]) -> list[Notice]:
    return [*_unknown_columns(readings), *_unusable_moisture(readings, site, years)]


def _unknown_columns(readings: Readings) -> list[Notice]:
    """A warning that a user's own table may hold an absent quantity under an unknown name."""
    absent = [quantity for quantity in (*AIR, "rain") if quantity not in readings.values]
    if not readings.values.keys() & HUMIDITY:
        absent.append("relative_humidity")
    unknown = [
        heading
        for heading in readings.unused_columns
        if not (
            _NEVER_NEEDED.search(words(heading)) or quantity_of(heading) or moisture_named(heading)
        )
    ]
    if readings.metadata.format not in (PLAIN, FRAME) or not absent or not unknown:
        return []
    return [
        Notice(
            "unused-columns",
            "These columns are not used: {columns}.",
            'If one holds {quantities}, name it, as in site.columns.{example} = "…".',
            columns=QuotedNames(unknown, 8),
            quantities=" or ".join(absent),
            example=absent[0],
        )
    ]


def _unusable_moisture(
    readings: Readings, site: SiteKeys, years: list[WeatherYear]
) -> list[Notice]:
    """Warnings of rain or humidity that a heading or a key names, but that cannot be used.

    Formats with fixed columns often leave these blank, and get no warning.
    """
    named = {*map(role_of, (*site.columns, *site.units)), *readings.labels}
    warnings = []
    for year in years:
        name = "the typical year" if year.label == "typical" else year.label
        if year.rain_mm is None and "rain" in named:
            warnings.append(
                Notice(
                    "unusable-rain",
                    "The rain of {year} is too gappy or implausible, so it is not used.",
                    "Check its column ('{column}'), and give its unit as site.units.rain.",
                    year=name,
                    column=readings.labels.get("rain", "rain"),
                )
            )
        if year.vapour_pressure_kpa is None and named.intersection(HUMIDITY):
            warnings.append(
                Notice(
                    "unusable-humidity",
                    "The humidity of {year} is too gappy or implausible, so it is not used.",
                    "Check its column and unit.",
                    year=name,
                )
            )
    return warnings

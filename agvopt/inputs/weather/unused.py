"""Warnings on the columns of a weather table that are not used."""

import re

from agvopt.inputs.series import SiteKeys, WeatherYear
from agvopt.inputs.tabular.headings import words
from agvopt.inputs.time.stamps import listed
from agvopt.inputs.weather.columns import quantity_of
from agvopt.inputs.weather.moisture import moisture_named
from agvopt.inputs.weather.readings import AIR, FRAME, HUMIDITY, PLAIN, Readings, role_of

_NEVER_NEEDED = re.compile(
    r"\b(pres(sure)?|sp|ps|w?dir(ection)?|wd\w*|gust|cloud|clear(sky)?|zenith|azimuth|elevation|altitude|h "
    r"sun|int|station|stn|region|name|jul|flag|qc|quality|source|uncertainty|notes?|comments?|snow|soil|precipitable|probability|extra|poa|g[bdr]? "
    r"i|ir "
    r"h|longwave|index|unnamed|uncert|illum|lum|etrn?|aod|alpha|asymmetry|ozone|ssa|totcld|opqcld|hvis|ceilhgt|pwat|lprecip|presweth|alb)\b"
)


def column_warnings(readings: Readings, site: SiteKeys, years: list[WeatherYear]) -> list[str]:
    return [*_unknown_columns(readings), *_unusable_moisture(readings, site, years)]


def _unknown_columns(readings: Readings) -> list[str]:
    """In a user's own table, a quantity that seems absent may stand under a name that is not
    known.
    """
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
    if readings.origin.format not in (PLAIN, FRAME) or not absent or not unknown:
        return []
    return [
        f"These columns are not used: {listed(unknown, 8)}. If one holds {' or '.join(absent)}, "
        f'name it, as in site.columns.{absent[0]} = "…".'
    ]


def _unusable_moisture(readings: Readings, site: SiteKeys, years: list[WeatherYear]) -> list[str]:
    """Formats with fixed columns often leave these blank, so only a column that has a heading or a
    key is named.
    """
    named = {*map(role_of, (*site.columns, *site.units)), *readings.labels}
    warnings = []
    for year in years:
        name = "the typical year" if year.label == "typical" else year.label
        if year.rain_mm is None and "rain" in named:
            warnings.append(
                f"The rain of {name} is too gappy or implausible, so it is not used. Check its "
                f"column ('{readings.labels.get('rain', 'rain')}'), and give its unit as "
                "site.units.rain."
            )
        if year.vapour_pressure_kpa is None and named.intersection(HUMIDITY):
            warnings.append(
                f"The humidity of {name} is too gappy or implausible, so it is not used. Check "
                "its column and unit."
            )
    return warnings

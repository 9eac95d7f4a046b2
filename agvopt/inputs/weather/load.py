"""From whatever a study names as its weather to the reader for it."""

import os
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.series import SiteKeys, Weather
from agvopt.inputs.tabular.sheets import Sheet, open_sheet
from agvopt.inputs.time.timeline import GapError
from agvopt.inputs.time.years import AbsentYearError, is_called
from agvopt.inputs.time.zones import distance_km
from agvopt.inputs.weather.assemble import assemble
from agvopt.inputs.weather.formats import read_any
from agvopt.inputs.weather.formats.frames import read_frame
from agvopt.inputs.weather.formats.named_columns import read_headed_table
from agvopt.inputs.weather.formats.samples import read_sample
from agvopt.inputs.weather.place import NEARBY_KM, locate
from agvopt.inputs.weather.readings import MonthlyMeans, MonthlyReadings, Origin
from agvopt.inputs.weather.stored import read_stored
from agvopt.inputs.weather.synthetic import clear_sky, from_monthly_means
from agvopt.inputs.weather.wind import at_height
from agvopt.paths import PathLike

_FILE_KEYS = ("columns", "stamp", "encoding", "wind_height_m")


def load_weather(
    source: PathLike | Sequence[PathLike] | pd.DataFrame | None, site: SiteKeys
) -> Weather:
    """Weather from a file, a list of files, a DataFrame, a sample, "clear-sky", or (None) the
    site's monthly means.
    """
    if source is None:
        if site.monthly_ghi_kwh_m2_day is None:
            raise InputError(
                'site: there is no weather. Set weather = "FILE", or give monthly_ghi_kwh_m2_day.'
            )
        _refuse_file_keys("site", "monthly means", site)
        means = MonthlyMeans(
            site.monthly_ghi_kwh_m2_day, site.monthly_dhi_kwh_m2_day, site.monthly_temp_air_c
        )
        weather = from_monthly_means(
            "site", "monthly means", locate("site", Origin("monthly means"), site), means
        )
        return _noting_unused(weather, site, _FILE_KEYS)
    if isinstance(source, pd.DataFrame):
        return _noting_unused(assemble(read_frame(source, site.columns), site), site, ("encoding",))
    if isinstance(source, str | os.PathLike):
        return _load_one(source, site)
    if not isinstance(source, Sequence) or not all(
        isinstance(path, str | os.PathLike) for path in source
    ):
        raise InputError(
            "site.weather must be a file, a list of files or a DataFrame. Of the pair that "
            "pvlib's readers return, give the first."
        )
    return _load_several(source, site)


def _load_one(source: PathLike, site: SiteKeys, utc_offset_h: float | None = None) -> Weather:
    if source == "clear-sky":
        _refuse_file_keys("site", "a clear sky", site)
        weather = clear_sky(locate("clear-sky", Origin("clear-sky"), site), site.monthly_temp_air_c)
        return _noting_unused(weather, site, _FILE_KEYS)
    if isinstance(source, str) and source.startswith("sample:"):
        return _noting_unused(
            assemble(read_sample(source), site, utc_offset_h), site, ("columns", "encoding")
        )
    sheet = open_sheet(source, encoding=site.encoding, encoding_key="site.encoding", is_series=True)
    stored = read_stored(sheet.text)
    if stored:
        return _from_stored(sheet, stored, site, utc_offset_h)
    readings = read_any(sheet, site.columns)
    readings = replace(readings, warnings=(*readings.warnings, *sheet.warnings))
    if sheet.other_sheets:
        others = (
            f"Only the sheet that was open is read, not {', '.join(sheet.other_sheets)} with the "
            "same columns."
        )
        readings = replace(readings, warnings=(*readings.warnings, others))
    if isinstance(readings, MonthlyReadings):
        _refuse_file_keys(sheet.name, "monthly means", site)
        place = locate(sheet.name, readings.origin, site)
        place = replace(place, warnings=place.warnings + readings.warnings)
        if utc_offset_h is not None:
            place = replace(place, utc_offset_h=utc_offset_h)
        means = replace(
            readings.means, wind_height_m=site.wind_height_m or readings.means.wind_height_m
        )
        return _noting_unused(
            from_monthly_means(sheet.name, readings.origin.format, place, means), site, ("stamp",)
        )
    return assemble(readings, site, utc_offset_h)


def _noting_unused(weather: Weather, site: SiteKeys, keys: Sequence[str]) -> Weather:
    """With a warning for each of these keys that is given."""
    unused = [
        f"site.{key} is not used: it has no bearing on this weather."
        for key in keys
        if getattr(site, key)
    ]
    return replace(weather, warnings=(*weather.warnings, *unused))


def _refuse_file_keys(name: str, kind: str, site: SiteKeys) -> None:
    for key in ("units", "year"):
        if getattr(site, key):
            raise InputError(
                f"{name}: site.{key} applies to hourly weather from a file, not to {kind}. Leave "
                "it out."
            )


def _from_stored(
    sheet: Sheet, stored: Weather, site: SiteKeys, utc_offset_h: float | None
) -> Weather:
    """The keys that told how to read the original have done their work, and must not act twice."""
    if _agrees(stored, site) and utc_offset_h in (None, stored.utc_offset_h):
        years = tuple(
            year for year in stored.years if site.year is None or is_called(year.label, site.year)
        )
        if site.year is not None and not years:
            raise AbsentYearError(
                sheet.name, "site.year", site.year, [year.label for year in stored.years]
            )
        weather = replace(
            stored, years=years, wind_height_m=site.wind_height_m or stored.wind_height_m
        )
    else:
        weather = assemble(
            read_headed_table(sheet, {}),
            replace(site, stamp=None, columns={}, units={}),
            utc_offset_h,
        )
    unused = "site.units is not used: agvopt wrote this weather, in its own units."
    return replace(weather, warnings=(*weather.warnings, unused)) if site.units else weather


def _agrees(weather: Weather, site: SiteKeys) -> bool:
    keys = ("latitude_deg", "longitude_deg", "altitude_m", "utc_offset_h")
    return all(getattr(site, key) in (None, getattr(weather, key)) for key in keys)


def _load_several(paths: Sequence[PathLike], site: SiteKeys) -> Weather:
    too_many = f"site.weather: the limit is {limits.WEATHER_YEARS} years. List fewer files."
    if not 0 < len(paths) <= limits.WEATHER_YEARS:
        raise InputError(
            too_many if paths else "site.weather: the list is empty. Name at least one file."
        )
    parts: list[Weather] = []
    read: list[PathLike] = []
    faults: list[GapError | AbsentYearError] = []
    for path in paths:
        try:
            part = _load_one(path, site, parts[0].utc_offset_h if parts else None)
        except (GapError, AbsentYearError) as fault:
            faults.append(fault)
            continue
        parts.append(part)
        read.append(path)
        first = parts[0]
        away_km = distance_km(
            first.latitude_deg, first.longitude_deg, part.latitude_deg, part.longitude_deg
        )
        if away_km > NEARBY_KM:
            raise InputError(
                f"{path}: this weather is {away_km:.0f} km from that of {read[0]}. A list of "
                "files holds years of one site; to compare sites, sweep over site.weather."
            )
        if sum(len(part.years) for part in parts) > limits.WEATHER_YEARS:
            raise InputError(too_many)
    gaps = [fault for fault in faults if isinstance(fault, GapError)]
    if not parts and site.year is not None and len(paths) > 1:
        held = [
            label
            for fault in faults
            if isinstance(fault, AbsentYearError)
            for label in fault.labels
        ]
        raise next((gap for gap in gaps if str(site.year) in gap.cause), None) or AbsentYearError(
            "site.weather", "site.year", site.year, held
        )
    if not parts:
        raise faults[0]
    years = tuple(
        at_height(year, part.wind_height_m, first.wind_height_m)
        for part in parts
        for year in part.years
    )
    warnings = [f"A file is left out. {gap.cause}" for gap in gaps if site.year is None]
    for path, part in zip(read, parts, strict=True):
        warnings += [
            text if all(text in p.warnings for p in parts) else f"{path}: {text}"
            for text in part.warnings
        ]
        if part.wind_height_m != first.wind_height_m:
            warnings.append(
                f"{path}: the wind is scaled from {part.wind_height_m:g} m to "
                f"{first.wind_height_m:g} m."
            )
    labels = [year.label for year in years]
    warnings += [
        f"The list holds {label} more than once, and each counts."
        for label in labels
        if labels.count(label) > 1
    ]
    formats = ", ".join(dict.fromkeys(part.format for part in parts))
    return replace(first, format=formats, years=years, warnings=tuple(dict.fromkeys(warnings)))

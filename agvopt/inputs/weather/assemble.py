"""From a file's readings to whole, checked years."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from agvopt.inputs.series import SiteKeys, Weather, WeatherYear
from agvopt.inputs.tabular.columns import TextTable
from agvopt.inputs.time import timeline, years
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S, zone_label
from agvopt.inputs.weather import air, albedo, moisture, rain, solar_time, summer_time, unused, wind
from agvopt.inputs.weather.clock import STEP_SHARE, Clock, find_clock, stamp_by_layout
from agvopt.inputs.weather.columns import WHAT_TO_DOWNLOAD, has_global_light
from agvopt.inputs.weather.daily import totals_error
from agvopt.inputs.weather.light import global_and_diffuse
from agvopt.inputs.weather.place import Location, locate
from agvopt.inputs.weather.readings import LIGHT, STANDARD_WIND_HEIGHT_M, Readings, Series
from agvopt.inputs.weather.sun_path import SunPath
from agvopt.inputs.weather.units import in_standard_units
from agvopt.notices import Notice

_TYPICAL = "the typical year"


def assemble(readings: Readings, site: SiteKeys, utc_offset_h: float | None = None) -> Weather:
    """Whole, checked years from a file's readings.

    `utc_offset_h` is the site's standard time, if earlier files of a list have settled it.
    """
    table = readings.stamps.table
    clock_s, zone_h = readings.stamps.on_one_clock()
    if zone_h is not None:
        stated = replace(readings.metadata, clock_offset_h=zone_h, is_clock_fixed=True)
        readings = replace(readings, metadata=stated)
    step_s = timeline.usual_step_s(table.name, clock_s)
    warnings = list(readings.warnings)
    series, optional = in_standard_units(readings, step_s, site.units, warnings)
    has_light = _rows_with_light(table.name, series)
    if step_s >= DAY_S:
        raise totals_error(table.name, readings.metadata, clock_s, step_s, series, site.year)
    timeline.check_step(table.name, step_s, HOUR_S)

    times = _row_times(readings, site, clock_s, step_s, series, has_light, warnings)
    clock, known_lead_min = _clock_of(readings, site, series, times, step_s)
    location, convention = _with_standard_time(times.location, clock, step_s, utc_offset_h)
    warnings += [*location.warnings, *clock.warnings]

    is_typical = times.is_joined or not readings.stamps.has_year
    record = _Record(table, series, optional, location, clock, known_lead_min, is_typical)
    rows = _rows_in_use(times, has_light)
    if site.year is None:
        distinct_rows = len(clock_s) - times.repeated
        found = record.whole_years(times.clock_s, step_s, rows, distinct_rows, warnings)
    elif is_typical:
        raise years.absent_year_error(table.name, "site.year", site.year, [])
    else:
        span = years.wanted_year(table.name, "site.year", site.year, times.clock_s, step_s, rows)
        found = [record.weather_year(span, warnings)]

    warnings += unused.column_warnings(readings, site, found)
    warnings += wind.low_wind_warnings(found)
    if "wind_speed" in series:
        height_m = wind.measuring_height_m(readings, site.wind_height_m, warnings)
    else:
        height_m = STANDARD_WIND_HEIGHT_M
    return Weather(
        format=readings.metadata.format,
        latitude_deg=location.latitude_deg,
        longitude_deg=location.longitude_deg,
        altitude_m=location.altitude_m,
        utc_offset_h=location.utc_offset_h,
        years=tuple(found),
        warnings=tuple(dict.fromkeys(warnings)),
        time_convention=convention,
        sun_offset_min=clock.sun_offset_min,
        wind_height_m=height_m,
        unused_columns=readings.unused_columns,
    )


@dataclass(frozen=True)
class _RowTimes:
    """The rows' stamps without summer time, and the sun at each."""

    clock_s: NDArray[np.int64]
    exists: NDArray[np.bool_]  # a row in the hour that spring skips does not
    repeated: int  # the number of rows that only repeat another
    is_joined: bool  # the months came from different years, and were moved into one
    location: Location
    sun_path: SunPath  # as if the stamps were in UTC


def _row_times(
    readings: Readings,
    site: SiteKeys,
    clock_s: NDArray[np.int64],
    step_s: int,
    series: Series,
    has_light: NDArray[np.bool_],
    warnings: list[Notice],
) -> _RowTimes:
    table = readings.stamps.table
    metadata = readings.metadata
    is_fixed = metadata.is_solar_time or (
        metadata.clock_offset_h is not None and metadata.is_clock_fixed
    )
    written_s, exists = summer_time.by_the_stamps(clock_s, series, is_fixed, warnings)
    typical_s = timeline.join_typical_year(written_s, step_s)
    joined_s = written_s if typical_s is None else typical_s
    timeline.check_whole_year(table.name, joined_s[has_light], step_s, WHAT_TO_DOWNLOAD)
    location = locate(table.name, metadata, site)
    columns = [values[exists] for values in series.values()]
    repeated = timeline.check_repeats(table.only(exists), joined_s[exists], step_s, columns)
    if repeated:
        warnings.append(timeline.repeats_warning(repeated))

    sun_path = SunPath.at(joined_s, location)
    is_north = location.latitude_deg > 0
    standard_s, exists = summer_time.by_the_light(
        (written_s, exists), series, sun_path, is_north, is_fixed, warnings
    )
    shift_s = standard_s - written_s
    return _RowTimes(
        joined_s + shift_s,
        exists,
        repeated,
        typical_s is not None,
        location,
        sun_path.later(shift_s / 60),
    )


def _clock_of(
    readings: Readings, site: SiteKeys, series: Series, times: _RowTimes, step_s: int
) -> tuple[Clock, NDArray[np.float64]]:
    """How to read the stamps, and each row's lead of solar time where the file gives it."""
    metadata = readings.metadata
    location = times.location
    sun_path = times.sun_path
    to_middle_min = STEP_SHARE[metadata.stamp or "middle"] * step_s / 60
    known_lead_min = solar_time.instants_lead_min(readings, location, to_middle_min)
    if metadata.is_solar_time and metadata.utc_offset_h is not None:
        is_refuted = solar_time.is_refuted(series, sun_path, location, to_middle_min)
        metadata = replace(metadata, is_solar_time=not is_refuted)
    if metadata.is_solar_time:
        metadata = replace(metadata, clock_offset_h=solar_time.mean_solar_zone_h(location))
        sun_path = sun_path.later(
            -solar_time.lead_min(sun_path, times.clock_s, location, known_lead_min)
        )
    stamps_s = times.clock_s if times.is_joined else readings.stamps.clock_s
    layout = readings.stamps.position or stamp_by_layout(stamps_s, step_s)
    name = readings.stamps.table.name
    return find_clock(
        name, metadata, site, location, series, sun_path, step_s, layout
    ), known_lead_min


def _with_standard_time(
    location: Location, clock: Clock, step_s: int, utc_offset_h: float | None
) -> tuple[Location, str]:
    """The location with its standard time settled, and in words how the stamps were read."""
    convention = f"{clock.describe(step_s / 60)} (from {clock.basis})"
    if utc_offset_h is not None:
        return replace(location, utc_offset_h=utc_offset_h), convention
    if location.is_zone_stated:
        return location, convention
    if clock.is_local:
        return replace(location, utc_offset_h=clock.zone_h), convention
    zone = zone_label(location.utc_offset_h)
    return (
        location,
        f"{convention}; the site's standard time is taken as {zone}, from its longitude",
    )


def _rows_in_use(times: _RowTimes, has_light: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The rows from the first with light to the last. Downloads are often padded to today."""
    lit_s = times.clock_s[has_light]
    within = (times.clock_s >= lit_s.min() - DAY_S) & (times.clock_s <= lit_s.max() + DAY_S)
    return np.flatnonzero(times.exists & within)


@dataclass(frozen=True)
class _Record:
    """A file's rows in standard units, with their place and clock settled."""

    table: TextTable
    series: Series
    optional: Series
    location: Location
    clock: Clock
    known_lead_min: NDArray[np.float64]  # see solar_time
    is_typical: bool

    def whole_years(
        self,
        clock_s: NDArray[np.int64],
        step_s: int,
        rows: NDArray[np.int64],
        distinct_rows: int,
        warnings: list[Notice],
    ) -> list[WeatherYear]:
        """Each year without a gap that the rows span."""

        def read(spans: list[timeline.Year]) -> tuple[list[WeatherYear], list[Notice]]:
            if self.is_typical:
                spans = [replace(span, label=_TYPICAL) for span in spans]
            span_warnings = []
            spare = distinct_rows - sum(int((span.row != timeline.NO_ROW).sum()) for span in spans)
            if spare * step_s > 2 * HOUR_S * len(spans):
                used = (
                    spans[0].label if len(spans) == 1 else f"{spans[0].label} to {spans[-1].label}"
                )
                span_warnings.append(
                    Notice(
                        "rows-left-out",
                        "Only whole years are used ({years}): {rows} rows outside them, or "
                        "without light, are left out.",
                        years=used,
                        rows=spare,
                    )
                )
            return years.without_gaps(spans, self.weather_year, span_warnings), span_warnings

        found, span_warnings = years.whole_years(self.table.name, clock_s, step_s, rows, read)
        warnings += span_warnings
        return found

    def weather_year(self, span: timeline.Year, warnings: list[Notice]) -> WeatherYear:
        """One year on the site's standard time, with its light checked and its gaps filled."""
        location = self.location
        step_min = span.step_s / 60
        year = span.shifted(round((self.clock.to_utc_min + location.utc_offset_h * 60) * 60))
        utc_s = year.time_s - round(location.utc_offset_h * HOUR_S)
        sun_path = SunPath.at(utc_s, location)
        if self.clock.is_solar:
            lead_min = solar_time.lead_min(
                sun_path, utc_s, location, year.values(self.known_lead_min)
            )
            sun_path = sun_path.later(-lead_min)
        ghi, dhi = global_and_diffuse(self.table, self.series, year, sun_path, warnings)
        if self.clock.is_solar:
            ghi = solar_time.on_equal_steps(ghi, sun_path, lead_min, step_min)
            dhi = solar_time.on_equal_steps(dhi, sun_path, lead_min, step_min)
        temperature = air.whole_year("temp_air", self.series, year, warnings)
        wind_m_s = air.whole_year("wind_speed", self.series, year, warnings)
        return WeatherYear(
            label="typical" if year.label == _TYPICAL else year.label,
            start=timeline.as_time(year.time_s - year.step_s // 2),
            step_min=step_min,
            ghi_w_m2=ghi,
            dhi_w_m2=dhi,
            temp_air_c=temperature,
            wind_m_s=wind_m_s,
            rain_mm=rain.year_rain_mm(self.optional.get("rain"), year, warnings),
            vapour_pressure_kpa=moisture.year_vapour_pressure_kpa(
                self.optional, self.series.get("temp_air"), year, location.altitude_m
            ),
            albedo=albedo.year_albedo(self.optional.get("albedo"), year, ghi),
        )


def _rows_with_light(name: str, series: Series) -> NDArray[np.bool_]:
    if not has_global_light(set(series)):
        raise timeline.GapError(
            "no-light",
            "the irradiance columns hold no values, or only missing ones.",
            WHAT_TO_DOWNLOAD,
            source=name,
        )
    return np.logical_or.reduce(
        [np.isfinite(series[quantity]) for quantity in LIGHT if quantity in series]
    )

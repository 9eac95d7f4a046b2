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
from agvopt.inputs.weather.readings import AIR, LIGHT, STANDARD_WIND_HEIGHT_M, Readings, Series
from agvopt.inputs.weather.sun_path import SunPath
from agvopt.inputs.weather.units import in_standard_units

_TYPICAL = "the typical year"


def assemble(readings: Readings, site: SiteKeys, utc_offset_h: float | None = None) -> Weather:
    """utc_offset_h is the standard time that earlier files of a list have settled."""
    table = readings.stamps.table
    origin = readings.origin
    clock_s, zone_h = readings.stamps.on_one_clock()
    if zone_h is not None:
        origin = replace(origin, clock_offset_h=zone_h, is_clock_fixed=True)
    step_s = timeline.usual_step_s(table.name, clock_s)
    warnings = list(readings.warnings)
    series, optional = in_standard_units(readings, step_s, site.units, warnings)
    has_light = _rows_with_light(table.name, series)
    if step_s >= DAY_S:
        rows = np.ones(len(clock_s), bool)
        if site.year is not None:
            rows = (
                timeline.as_time(clock_s).astype("datetime64[Y]").astype(np.int64) + 1970
                == site.year
            )
        raise totals_error(
            table.name, origin, clock_s[rows], step_s, {q: v[rows] for q, v in series.items()}
        )
    timeline.check_step(table.name, step_s, HOUR_S)

    is_fixed = origin.is_solar_time or (origin.clock_offset_h is not None and origin.is_clock_fixed)
    written_s, kept = summer_time.by_the_stamps(clock_s, series, is_fixed, warnings)
    typical_s = timeline.join_typical_year(written_s, step_s)
    clock_s = written_s if typical_s is None else typical_s
    timeline.check_whole_year(table.name, clock_s[has_light], step_s, WHAT_TO_DOWNLOAD)
    place = locate(table.name, origin, site)
    repeated = timeline.check_repeats(
        table.only(kept), clock_s[kept], step_s, [v[kept] for v in series.values()]
    )
    if repeated:
        warnings.append(f"Left out {repeated} rows that repeat others.")

    path = SunPath.at(clock_s, place)
    is_north = place.latitude_deg > 0
    standard_s, kept = summer_time.by_the_light(
        (written_s, kept), series, path, is_north, is_fixed, warnings
    )
    clock_s = clock_s + standard_s - written_s
    path = path.later((standard_s - written_s) / 60)
    to_middle_min = STEP_SHARE[origin.stamp or "middle"] * step_s / 60
    known_lead_min = solar_time.instants_lead_min(readings, place, to_middle_min)
    if origin.is_solar_time and origin.utc_offset_h is not None:
        origin = replace(
            origin, is_solar_time=not solar_time.is_refuted(series, path, place, to_middle_min)
        )
    if origin.is_solar_time:
        origin = replace(origin, clock_offset_h=solar_time.mean_solar_zone_h(place))
        path = path.later(-solar_time.lead_min(path, clock_s, place, known_lead_min))
    layout = readings.stamps.names or stamp_by_layout(
        readings.stamps.clock_s if typical_s is None else clock_s, step_s
    )
    clock = find_clock(table.name, origin, site, place, series, path, step_s, layout)
    convention = f"{clock.describe(step_s / 60)} (from {clock.basis})"
    if utc_offset_h is not None or (clock.is_local and not place.is_zone_stated):
        place = replace(place, utc_offset_h=clock.zone_h if utc_offset_h is None else utc_offset_h)
    elif not place.is_zone_stated:
        convention += (
            f"; the site's standard time is taken as {zone_label(place.utc_offset_h)}, from its "
            "longitude"
        )
    warnings += [*place.warnings, *clock.warnings]

    # Rows without light count only between others: downloads are often padded to the present day.
    kept &= (clock_s >= clock_s[has_light].min() - DAY_S) & (
        clock_s <= clock_s[has_light].max() + DAY_S
    )
    is_typical = typical_s is not None or not readings.stamps.has_year
    record = _Record(table, series, optional, place, clock, known_lead_min, is_typical)
    if site.year is None:
        found = record.whole_years(
            clock_s, step_s, np.flatnonzero(kept), len(clock_s) - repeated, warnings
        )
    elif record.is_typical:
        raise years.AbsentYearError(table.name, "site.year", site.year, [])
    else:
        span = years.wanted_year(
            table.name, "site.year", site.year, clock_s, step_s, np.flatnonzero(kept)
        )
        found = [record.weather_year(span, warnings)]
    warnings += unused.column_warnings(readings, site, found)
    warnings += wind.calm_warnings(found)
    if "wind_speed" in series:
        height_m = wind.measuring_height_m(readings, site.wind_height_m, warnings)
    else:
        height_m = STANDARD_WIND_HEIGHT_M
    site_values = (place.latitude_deg, place.longitude_deg, place.altitude_m, place.utc_offset_h)
    notes = tuple(dict.fromkeys(warnings))
    return Weather(
        origin.format,
        *site_values,
        years=tuple(found),
        warnings=notes,
        time_convention=convention,
        sun_offset_min=clock.sun_offset_min,
        wind_height_m=height_m,
        unused_columns=readings.unused_columns,
    )


@dataclass(frozen=True)
class _Record:
    """A file's rows in standard units, with their place and clock settled."""

    table: TextTable
    series: Series
    optional: Series
    place: Location
    clock: Clock
    known_lead_min: NDArray[np.float64]  # see solar_time
    is_typical: bool

    def whole_years(
        self,
        clock_s: NDArray[np.int64],
        step_s: int,
        rows: NDArray[np.int64],
        distinct_rows: int,
        warnings: list[str],
    ) -> list[WeatherYear]:
        def read(spans: list[timeline.Year]) -> tuple[list[WeatherYear], list[str]]:
            if self.is_typical:
                spans = [replace(span, label=_TYPICAL) for span in spans]
            own = []
            spare = distinct_rows - sum(int((span.row != timeline.NO_ROW).sum()) for span in spans)
            if spare * step_s > 2 * HOUR_S * len(spans):
                used = (
                    spans[0].label if len(spans) == 1 else f"{spans[0].label} to {spans[-1].label}"
                )
                own.append(
                    f"Only whole years are used ({used}): {spare} rows outside them, or without "
                    "light, are left out."
                )
            return years.without_gaps(spans, self.weather_year, own), own

        found, own = years.whole_years(self.table.name, clock_s, step_s, rows, read)
        warnings += own
        return found

    def weather_year(self, span: timeline.Year, warnings: list[str]) -> WeatherYear:
        place = self.place
        step_min = span.step_s / 60
        year = span.shifted(round((self.clock.to_utc_min + place.utc_offset_h * 60) * 60))
        utc_s = year.time_s - round(place.utc_offset_h * HOUR_S)
        path = SunPath.at(utc_s, place)
        if self.clock.is_solar:
            lead_min = solar_time.lead_min(path, utc_s, place, year.values(self.known_lead_min))
            path = path.later(-lead_min)
        ghi, dhi = global_and_diffuse(self.table, self.series, year, path, warnings)
        if self.clock.is_solar:
            ghi, dhi = (
                solar_time.on_equal_steps(light, path, lead_min, step_min) for light in (ghi, dhi)
            )
        temperature, wind_m_s = (
            air.whole_year(quantity, self.series, year, warnings) for quantity in AIR
        )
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
                self.optional, self.series.get("temp_air"), year, place.altitude_m
            ),
            albedo=albedo.year_albedo(self.optional.get("albedo"), year, ghi),
        )


def _rows_with_light(name: str, series: Series) -> NDArray[np.bool_]:
    if not has_global_light(set(series)):
        raise timeline.GapError(
            f"{name}: the irradiance columns hold no values, or only missing ones.",
            WHAT_TO_DOWNLOAD,
        )
    return np.logical_or.reduce(
        [np.isfinite(series[quantity]) for quantity in LIGHT if quantity in series]
    )

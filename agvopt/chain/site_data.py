"""Reads the weather, prices and field that a study names, and turns the weather into skies."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from agvopt import limits
from agvopt.arrays import Floats
from agvopt.currencies import may_be_the_same
from agvopt.days import MONTH_OF_DAY, CalendarSeries
from agvopt.errors import InputError
from agvopt.inputs.field.outline import Outline
from agvopt.inputs.series import Weather, WeatherYear
from agvopt.inputs.weather import load_weather
from agvopt.models.sky import Place, Sky, Stand, sample_sky, step_of_sample
from agvopt.paths import without_folders
from agvopt.study.schema import StudySpec

_NEAR_KM = 50


@dataclass(frozen=True)
class SiteData:
    """The weather, prices and field of a study: all that a chain needs from files, so that a worker
    needs none.
    """

    weather: Weather
    prices_per_kwh: CalendarSeries | None = None
    warnings: tuple[str, ...] = ()
    field: Outline | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def place(self) -> Place:
        return Place(*(getattr(self.weather, field.name) for field in fields(Place)))

    def skies_of(self, spec: StudySpec) -> tuple[Sky, ...]:
        """One per weather year: by the study's model of the sky, on its field and among its
        crops.
        """
        key = sky_key(spec)
        if key not in self._on_field:
            level = self.skies(circumsolar=spec.site.sky == "perez")
            self._on_field.setdefault(
                key, tuple(map(partial(_on_field, spec), level, self.weather.years))
            )
        return self._on_field[key]

    def seasons_of(self, spec: StudySpec) -> list[tuple[Sky, ...]]:
        """[crop][weather year]: the sky of each crop's season, at its canopy."""
        skies = self.skies_of(spec)
        by_crop = [
            tuple(sky.during(crop.season()).at_canopy(crop.canopy_m) for sky in skies)
            for crop in spec.farm.crops
        ]
        if spec.design.is_optimal:
            return [tuple(sky.over_crop(at) for sky in years) for at, years in enumerate(by_crop)]
        return by_crop

    def in_year(self, at: int) -> "SiteData":
        """With one of its weather years alone."""
        return replace(self, weather=replace(self.weather, years=self.weather.years[at : at + 1]))

    def with_same_sun(self) -> "SiteData":
        """A copy for another field.

        It shares the work on the sun, and what it adds goes when it does.
        """
        other = replace(self)
        vars(other)["_skies"] = self._skies
        return other

    def skies(self, circumsolar: bool) -> tuple[Sky, ...]:
        """On open, level ground."""
        if circumsolar not in self._skies:
            self._skies[circumsolar] = tuple(
                self._sky(year, circumsolar) for year in self.weather.years
            )
        return self._skies[circumsolar]

    def price_per_kwh(self, minute: Floats) -> Floats | None:
        """At some minutes of the calendar.

        A negative price counts as zero, since the plant would curtail.
        """
        return (
            None if self.prices_per_kwh is None else np.maximum(self.prices_per_kwh.at(minute), 0.0)
        )

    @cached_property
    def _skies(self) -> dict[bool, tuple[Sky, ...]]:
        return {}

    @cached_property
    def _on_field(self) -> dict[object, tuple[Sky, ...]]:
        return {}

    def _sky(self, year: WeatherYear, circumsolar: bool) -> Sky:
        series = year.ghi_w_m2, year.dhi_w_m2, year.temp_air_c, year.wind_m_s
        sky = sample_sky(self.place, year.start, year.step_min, *series, circumsolar=circumsolar)
        prices = self.prices_per_kwh
        negative = None
        if prices is not None and prices.values.min() < 0:
            negative = (prices.at(sky.minute) < 0).astype(float)
        return replace(
            sky, price_per_kwh=self.price_per_kwh(sky.minute), price_is_negative=negative
        )


def sky_key(spec: StudySpec) -> tuple[object, ...]:
    """All of a study that its skies depend on, apart from the weather."""
    site = spec.site
    crops = spec.farm.crops
    tall = tuple(
        (height_m, one.share, one.tall_months, one.months, one.start, one.end)
        for one in crops
        if (height_m := spec.farm.shading_height_m(one))
    )
    albedo = None if isinstance(site.albedo, float) else site.albedo
    return (
        site.sky,
        site.slope,
        site.horizon_deg,
        albedo,
        tall,
        tuple(one.canopy_m for one in crops),
    )


def _on_field(spec: StudySpec, sky: Sky, year: WeatherYear) -> Sky:
    site = spec.site
    if site.slope_pct or site.horizon_deg:
        sky = sky.on(site.slope, site.horizon_deg)
    if isinstance(site.albedo, tuple):
        sky = replace(sky, albedo=np.array(site.albedo)[MONTH_OF_DAY[sky.day]])
    elif site.albedo == "weather":
        if year.albedo is None:
            raise InputError(
                f"site.albedo: the weather ({year.label}) has no albedo, or too many gaps in it. "
                "Name its column as site.columns.albedo, or give one value or twelve."
            )
        sky = replace(sky, albedo=year.albedo[step_of_sample(year.ghi_w_m2, year.step_min)])
    stands = tuple(
        Stand(crop.tall_days(), height_m, crop.share)
        for crop in spec.farm.crops
        if (height_m := spec.farm.shading_height_m(crop))
    )
    return replace(sky, stands=stands) if stands else sky


def read_site_data(spec: StudySpec) -> SiteData:
    return with_file_names(_read(spec), spec)


def with_file_names(site: SiteData, spec: StudySpec) -> SiteData:
    """With warnings that name files without their folders, since they go into pages that are sent
    to others.
    """
    return replace(
        site, warnings=tuple(without_folders(text, data_files(spec)) for text in site.warnings)
    )


def data_files(spec: StudySpec) -> list[Path]:
    """The files that a study's weather, prices and field are read from."""
    weather = spec.site.weather if isinstance(spec.site.weather, tuple) else (spec.site.weather,)
    names = (*weather, spec.economics.prices, spec.field and spec.field.outline)
    return [Path(name) for name in names if isinstance(name, str) and Path(name).is_absolute()]


def _read(spec: StudySpec) -> SiteData:
    field = spec.field
    if field is None:
        return _weather_and_prices(spec)
    if field.outline is None:
        assert field.area_ha is not None
        return replace(
            _weather_and_prices(spec), field=Outline.rectangle(field.area_ha, field.aspect)
        )

    from agvopt.inputs.field.load import OutlineFile
    from agvopt.inputs.field.projection import distance_km

    site = _weather_and_prices(spec)
    place_deg = site.weather.longitude_deg, site.weather.latitude_deg
    file = OutlineFile(Path(field.outline), field.layer, field.crs, field.axis_order, place_deg)
    read = file.field(field.select, field.exclude, field.build_over)
    centre_deg = read.outline.centre_deg
    assert centre_deg is not None
    if (
        field.row_through
        and (off_km := distance_km(centre_deg, field.row_through)) > limits.FIELD_KM
    ):
        raise InputError(
            f"field.row_through: it lies {off_km:,.0f} km from the field. Give longitude first."
        )
    away_km = distance_km(centre_deg, place_deg)
    far = f"The field lies {away_km:,.0f} km from the weather's place. Check both, and field.crs."
    return replace(
        site,
        field=read.outline,
        warnings=(*site.warnings, *read.warnings, *[far] * (away_km > _NEAR_KM)),
    )


def _weather_and_prices(spec: StudySpec) -> SiteData:
    site = spec.site
    economics = spec.economics
    weather = load_weather(
        list(site.weather) if isinstance(site.weather, tuple) else site.weather, site.weather_keys()
    )
    if economics.prices is None:
        for key in ("price_unit", "price_year", "encoding"):
            if getattr(economics, key) is not None:
                raise InputError(
                    f"economics.{key}: there is no price file. Set economics.prices, or leave "
                    "this out."
                )
        unused = ["economics.price_column is not used, because there is no price file."] * bool(
            economics.price_column
        )
        return SiteData(weather, None, (*weather.warnings, *unused))

    from agvopt.inputs.prices.load import load_prices

    prices = load_prices(
        economics.prices,
        economics.price_column,
        weather.utc_offset_h,
        economics.price_unit,
        economics.price_year,
        economics.encoding,
        (weather.latitude_deg, weather.longitude_deg),
    )
    warnings = [*weather.warnings, *prices.warnings]
    if prices.currency_named and not may_be_the_same(prices.currency_named, economics.currency):
        raise InputError(
            f"economics.currency: it is {economics.currency}, but the prices are in "
            f"{prices.currency_named}, and "
            "nothing is converted. Give all money in that currency, with currency = "
            f'"{prices.currency_named}", '
            "or convert the file and its heading."
        )
    if spec.is_project and {str(prices.year)} != {year.label for year in weather.years}:
        warnings.append(
            f"The prices are of {prices.year}, and the weather is not. Prices fall when the sun "
            "really shines, so the sales are likely overstated: use the weather of the same "
            "year if you have it."
        )
    if "tariff_per_kwh" in economics.model_fields_set:
        warnings.append("economics.tariff_per_kwh is not used, because economics.prices is given.")
    return SiteData(weather, prices.series, tuple(warnings))

"""The wind that cools the modules: the weather's, scaled to their height."""

import numpy as np

from agvopt.arrays import Floats
from agvopt.chain.site_data import SiteData
from agvopt.chain.water_weather import has_wind
from agvopt.models.water.reference_et import wind_profile
from agvopt.study.schema import StudySpec

_BINNED_HEIGHT_M = 2.0
_LOWEST_M = 0.5  # the profile does not hold nearer the ground


def binned_wind_factor(spec: StudySpec, site: SiteData) -> float:
    """The `wind_factor` of the study's sun bins: its own, or else that of modules 2 m up."""
    if not _is_scaled(spec, site):
        return 1.0 if spec.array.wind_factor is None else spec.array.wind_factor
    measured_m = spec.site.wind_height_m or site.weather.wind_height_m
    return float(wind_profile(_BINNED_HEIGHT_M) / wind_profile(measured_m))


def wind_ratio_at(spec: StudySpec, site: SiteData, axis_height_m: Floats) -> Floats | None:
    """[design]: the wind at some heights over the sun bins'; None if height does not matter."""
    if not _is_scaled(spec, site):
        return None
    return wind_profile(np.maximum(axis_height_m, _LOWEST_M)) / wind_profile(_BINNED_HEIGHT_M)


def _is_scaled(spec: StudySpec, site: SiteData) -> bool:
    """Whether the wind depends on height. An assumed wind is already that at the modules."""
    return spec.array.wind_factor is None and any(map(has_wind, site.weather.years))

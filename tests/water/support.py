"""Studies with water."""

import numpy as np

import agvopt
from agvopt.evaluators.water import seasons_of

DESIGN = {"orientation": "tilted", "pitch_m": 6, "elevation_m": 2.5, "tilt_deg": 25}
RAIN_MM = np.array([80, 75, 95, 90, 85, 95, 110, 100, 105, 80, 80, 80])
POTATO = {
    "name": "potato",
    "start": "04-20",
    "end": "09-11",
    "group": "tubers",
    "profit_per_ha": 4000,
}


def watered(crop=None, rain=0.5, **settings):
    """Greensboro with one crop and a share of its usual rain."""
    basics = {
        "farm.crops": [POTATO | (crop or {})],
        "site.monthly_rain_mm": RAIN_MM * rain,
        "water.soil": "sandy-loam",
    }
    return agvopt.load(
        "greensboro", set={key: one for key, one in (basics | settings).items() if one is not None}
    )


def season_of(study):
    return seasons_of(study.spec, study.site)[0][0]


def even_yield(study, light, season=None):
    """The first crop's under an even shade."""
    season, crop = season or season_of(study), study.spec.farm.crops[0]
    by_light, by_least = (
        crop.light_response().relative_yield(np.array(one))
        for one in (light, max(light, crop.min_light))
    )
    by_water = season.water_factor(season.in_even_shade(light))[0, 0]
    return float(season.relative_yield(by_light, by_least, by_water, light))

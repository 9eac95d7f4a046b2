"""The sweep of Pulido-Mancebo et al.'s Table 2, and their regression (Eq. 32), at any site."""

from itertools import product

import numpy as np
from pvlib.solarposition import declination_spencer71

from agvopt.arrays import Floats
from agvopt.days import DAYS, LEAP_DAY, MONTH_OF_DAY
from agvopt.evaluators.light import optics_of
from agvopt.models.field import FiniteField, Points
from agvopt.models.light.ray_cast import RayCastLight, Tally
from agvopt.models.mountings import mounting_named
from agvopt.papers.cases import Case

WIDTH_M = 4.0
ELEVATIONS_M = np.arange(1, 6) / 2
TILTS_DEG = np.arange(7) * 5.0
PITCHES_M = np.arange(9, 21) / 2
LANE_SHARES = np.arange(11) / 10
# of a common year, from 1
KLEIN_DAYS = np.array([17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344])
TERMS = ("1", "x/c", "(x/c)²", "α", "h/a", "(h/a)²", "d/a", "(d/a)²", "(c/h)²", "δ", "δ²")
MONTHLY_TERMS = 9  # a month's own fit has no δ

Sweep = dict[str, Floats]


def lane_points(farm: FiniteField, tilt_deg: float, latitude_deg: float) -> Points:
    """Points across the open lane in the farm's middle, from the end nearer the pole.

    The farm's x goes south.
    """
    lane_m = farm.pitch_m - farm.width_m * np.cos(np.radians(tilt_deg))
    middle_m = farm.pitch_m / 2 * (farm.rows % 2)
    across_m = middle_m + np.copysign(1, latitude_deg) * (LANE_SHARES - 0.5) * lane_m
    return across_m, np.zeros(len(LANE_SHARES))


def sweep(case: Case, klein_days: bool) -> Sweep:
    """A row per design, point and month that has light.

    Klein's day can stand for its month only where each day is an average one. Without them, whole
    months count.
    """
    case = case.changed({"array.row_width_m": WIDTH_M, "site.slope_pct": 0})
    chain = case.chain()
    latitude_deg = case.site.weather.latitude_deg
    klein = [np.arange(DAYS) == day - 1 + (day > LEAP_DAY) for day in KLEIN_DAYS]
    periods = klein if klein_days else [np.equal(MONTH_OF_DAY, month) for month in range(12)]
    skies = [sky.during(np.any(periods, axis=0)) for sky in chain.skies]
    tallies = [Tally(days) for days in periods]
    optics = optics_of(chain.spec, mounting_named("tilted"))
    light = []
    for tilt_deg in TILTS_DEG:
        rotations_deg = [
            np.full(len(sky.up), -np.copysign(tilt_deg, latitude_deg)) for sky in skies
        ]
        model = RayCastLight(skies, rotations_deg, tallies, optics)
        for elevation_m, pitch_m in product(ELEVATIONS_M, PITCHES_M):
            axis_height_m = elevation_m + WIDTH_M / 2 * np.sin(np.radians(tilt_deg))
            farm = FiniteField(2, 1.0, WIDTH_M, pitch_m, axis_height_m, bearing_deg=180.0).endless()
            light.append(model.at(farm, *lane_points(farm, tilt_deg, latitude_deg)).mean(axis=1))

    names = "tilt_deg", "elevation_m", "pitch_m", "month", "lane_share"
    grids = np.meshgrid(
        TILTS_DEG, ELEVATIONS_M, PITCHES_M, np.arange(1, 13), LANE_SHARES, indexing="ij"
    )
    table = {name: grid.ravel() for name, grid in zip(names, grids, strict=True)}
    # Towards the site's own pole, so that summer is positive in both hemispheres.
    declination_deg = np.copysign(1, latitude_deg) * np.degrees(declination_spencer71(KLEIN_DAYS))
    table |= {"declination_deg": declination_deg[table["month"] - 1], "light": np.ravel(light)}
    return {name: values[np.isfinite(table["light"])] for name, values in table.items()}


def terms(table: Sweep) -> Floats:
    """The predictors of Eq. 32, as [row, term]."""
    x = table["lane_share"]
    declination = table["declination_deg"]
    height = table["elevation_m"] / WIDTH_M
    pitch = table["pitch_m"] / WIDTH_M
    lane = pitch - np.cos(np.radians(table["tilt_deg"]))
    geometry = x, x**2, table["tilt_deg"], height, height**2, pitch, pitch**2, (lane / height) ** 2
    return np.column_stack([np.ones(len(x)), *geometry, declination, declination**2])


def fit(predictors: Floats, light: Floats) -> tuple[Floats, float]:
    """Least-squares coefficients, and R²."""
    coefficients = np.linalg.lstsq(predictors, light)[0].astype(np.float64)
    return coefficients, float(1 - np.var(light - predictors @ coefficients) / np.var(light))

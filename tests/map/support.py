"""Farms in plain 3D, by Pulido-Mancebo et al.'s own method: every ray against every table."""

import numpy as np
from matplotlib.path import Path

from agvopt.models.field import FiniteField
from agvopt.models.light.ray_cast import RayCastLight, Tally
from agvopt.models.light.row_geometry import Optics
from agvopt.models.sky import Sky
from tests import oracle
from tests.helpers import plain_study

DESIGNS = {
    "tilted": {"orientation": "tilted", "pitch_m": 6, "elevation_m": 1.2, "tilt_deg": 25},
    "vertical": {"orientation": "vertical", "pitch_m": 8, "elevation_m": 0.8},
    "tracker": {"orientation": "tracker", "pitch_m": 6, "elevation_m": 1.0, "st_hours": 8},
}
SMALL = {"rows": 3, "row_length_m": 10, "cell_m": 1}


def study_at(place=(36.1, -80.0), every_nth_day=23, **tables):
    """A study under a few days of changing cloud, and that weather."""
    study, weather = (
        plain_study(**tables),
        oracle.random_weather(*place, seed=1, every_nth_day=every_nth_day),
    )
    study.site = oracle.as_site_data(*weather)
    return study, weather


def unit_vectors(zenith_deg, azimuth_deg):
    zenith, azimuth = np.broadcast_arrays(np.radians(zenith_deg), np.radians(azimuth_deg))
    return np.stack(
        [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)],
        axis=-1,
    )


def tables_of(farm, rotation_deg):
    """Each table's centre, and the half sides that all share.

    A negative rotation faces the farm's bearing.
    """
    across, along = unit_vectors(90, farm.bearing_deg), unit_vectors(90, farm.bearing_deg + 90)
    length_m = (
        farm.row_length_m - farm.table_gap_m * (farm.tables_per_row - 1)
    ) / farm.tables_per_row
    centres = [
        across * farm.pitch_m * (row - (farm.rows - 1) / 2)
        + along * (length_m + farm.table_gap_m) * (table - (farm.tables_per_row - 1) / 2)
        + [0, 0, farm.axis_height_m]
        for row in range(farm.rows)
        for table in range(farm.tables_per_row)
    ]
    return (
        np.array(centres),
        unit_vectors(90 - rotation_deg, farm.bearing_deg) * farm.width_m / 2,
        along * length_m / 2,
    )


def one_table(bearing_deg=180.0):
    return FiniteField(
        rows=1, row_length_m=6, width_m=3, pitch_m=5, axis_height_m=2, bearing_deg=bearing_deg
    )


def corners_of(farm, rotation_deg):
    (centre,), slope, side = tables_of(farm, rotation_deg)
    return centre + np.array([slope + side, slope - side, -slope - side, side - slope])


def in_shadow(corners, points, sun):
    """Which points on the ground lie in a polygon's projection."""
    return Path((corners - sun * corners[:, 2:] / sun[2])[:, :2]).contains_points(points[:, :2])


def shaded(farm, rotation_deg, points, ray):
    """Which of some points (east, north, up) have a table in one direction."""
    centres, slope, side = tables_of(farm, rotation_deg)
    if abs(np.cross(slope, side) @ ray) < 1e-9:  # edge-on
        return np.zeros(len(points), dtype=bool)
    distance, up_slope, along = np.moveaxis(
        (centres[:, None] - points) @ np.linalg.inv([ray, -slope, -side]), -1, 0
    )
    return ((distance > 0) & (np.abs(up_slope) <= 1) & (np.abs(along) <= 1)).any(axis=0)


def view_of_polygon(corners, points):
    """Lambert's contour formula: the view factor from level points to a polygon above them."""
    to = corners[:, None] - points
    to /= np.linalg.norm(to, axis=-1, keepdims=True)
    normal = np.cross(to, np.roll(to, -1, axis=0))
    angle = np.arccos(np.sum(to * np.roll(to, -1, axis=0), axis=-1))
    return np.abs(np.sum(angle * normal[..., 2] / np.linalg.norm(normal, axis=-1), axis=0)) / (
        2 * np.pi
    )


def instant(
    farm, rotation_deg, points, sun=(0, 0, 1), beam=0.0, diffuse=0.0, opacity=1.0, cap=np.inf
):
    """The product's relative light at one instant, at points (east, north, up) of one height."""
    values = 720.0, *sun, 0.0, beam, diffuse, 20.0, 1.0
    sky = Sky(1.0, np.ones(366, dtype=bool), *(np.array([value], dtype=float) for value in values))
    # which spares the sky's rays
    optics = Optics(False, False, 0.2, opacity, opacity if diffuse else 0.0, 0.0, 0.95)
    model = RayCastLight(
        [sky], [np.array([float(rotation_deg)])], [Tally(np.ones(366, dtype=bool), cap)], optics
    )
    return model.at(farm, *farm.row_axes(points[:, 0], points[:, 1]), points[0, 2])[0, 0]


def scattered(count, reach_m, height_m=0.0, seed=0):
    east, north = np.random.default_rng(seed).uniform(-reach_m, reach_m, (2, count))
    return np.column_stack([east, north, np.full(count, height_m)])

"""Whether a file's coordinates have north first."""

from typing import Any

import numpy as np
from pyproj import CRS

from agvopt.arrays import Floats
from agvopt.inputs.distance import distance_km
from agvopt.inputs.field import projection
from agvopt.inputs.field.features import FollowsAxes
from agvopt.notices import Notice

_MARGIN_DEG = 10  # grids are used well beyond their zones
_NEAR_KM = 50
_NEARER_BY = 10


def is_north_first(
    points: Floats, crs: CRS, follows_axes: FollowsAxes, near_deg: tuple[float, float] | None
) -> tuple[bool, Notice | None]:
    """Whether north comes first, with a warning unless the order is usual and beyond doubt.

    `points` has one point of each feature. `near_deg` is the weather's longitude and latitude, if
    there is a study.
    """
    to_degrees = projection.moving(crs, projection.WGS84)
    east_first = to_degrees(points)
    north_first = to_degrees(points[:, ::-1])
    if not _is_possible(north_first, crs):
        return False, None

    def turned(reason: str, **values: Any) -> Notice:
        return Notice(
            "axis-order-assumed",
            "Its coordinates are read with north first, which puts it at {position}. " + reason,
            'If that is wrong, set field.axis_order = "east-first".',
            position=_in_words(north_first),
            **values,
        )

    if not _is_possible(east_first, crs):
        return True, turned("The other order lies outside {crs}.", crs=crs.name)
    if near_deg:
        east_km = _least_distance_km(east_first, near_deg)
        north_km = _least_distance_km(north_first, near_deg)
        if east_km > max(_NEAR_KM, _NEARER_BY * north_km):
            reason = "The other order lies {away_km:,.0f} km from the weather's place."
            return True, turned(reason, away_km=east_km)
        if north_km > max(_NEAR_KM, _NEARER_BY * east_km):
            return False, None
    if follows_axes == "never" or crs.axis_info[0].direction != "north":
        return False, None
    if follows_axes == "mostly":
        return True, turned("That is the order of {crs}.", crs=crs.name)
    return False, Notice(
        "axis-order-assumed",
        "Its coordinates are read with east first, which puts it at {position}.",
        "But {crs} is defined with north first: if it lies at {other}, set "
        'field.axis_order = "north-first".',
        position=_in_words(east_first),
        crs=crs.name,
        other=_in_words(north_first),
    )


def _is_possible(points_deg: Floats, crs: CRS) -> bool:
    """Whether all lie on Earth, and near the region that the system is meant for."""
    if not (np.abs(points_deg) <= [360, 90]).all():
        return False
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    width = east - west if east > west else east - west + 360
    longitudes, latitudes = points_deg.T
    within_longitudes = (longitudes - west + _MARGIN_DEG) % 360 <= width + 2 * _MARGIN_DEG
    within_latitudes = (south - _MARGIN_DEG <= latitudes) & (latitudes <= north + _MARGIN_DEG)
    return bool((within_longitudes & within_latitudes).all())


def _least_distance_km(points_deg: Floats, place_deg: tuple[float, float]) -> float:
    return min(distance_km(point, place_deg) for point in points_deg.tolist())


def _in_words(points_deg: Floats) -> str:
    longitude, latitude = points_deg[0]
    north = f"{abs(latitude):.2f}° {'S' if latitude < 0 else 'N'}"
    east = f"{abs(longitude):.2f}° {'W' if longitude < 0 else 'E'}"
    return f"{north}, {east}"

"""Between an `Outline` and shapely's geometry."""

from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from agvopt.inputs.field.outline import Outline

_LEAST_PARCEL_M2 = 0.01  # anything less is left by rounding


def polygons_in(shape: BaseGeometry) -> list[shapely.Polygon]:
    """The polygons of any shape, without the specks that rounding leaves."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [
        part for part in parts if isinstance(part, shapely.Polygon) and part.area > _LEAST_PARCEL_M2
    ]


def outline_of(shape: BaseGeometry) -> Outline:
    parcels = sorted(polygons_in(shape), key=lambda parcel: -parcel.area)
    rings = [
        np.array(ring.coords) for parcel in parcels for ring in (parcel.exterior, *parcel.interiors)
    ]
    first_point = np.cumsum([0, *map(len, rings)], dtype=np.int64)
    first_ring = np.cumsum([0, *(1 + len(parcel.interiors) for parcel in parcels)], dtype=np.int64)
    return Outline(np.concatenate([np.empty((0, 2)), *rings]), first_point, first_ring)


def parcel_shapes(outline: Outline) -> list[shapely.Polygon]:
    return [shapely.Polygon(outer, holes) for outer, *holes in outline.parcels()]


def shrunk(outline: Outline, by_m: float) -> Outline:
    """The outline with all its edges moved inwards."""
    smaller = outline_of(
        shapely.MultiPolygon(parcel_shapes(outline)).buffer(-by_m, join_style="mitre")
    )
    return replace(smaller, centre_deg=outline.centre_deg)

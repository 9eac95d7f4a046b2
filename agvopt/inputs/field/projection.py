"""From a file's coordinates to a plane around the field, and on to other programs' grids."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from pyproj import CRS, Geod, Transformer

from agvopt.arrays import Floats
from agvopt.inputs.field.outline import Outline

Move = Callable[[Floats], Floats]  # of [point, (x, y)]

WGS84 = CRS.from_epsg(4326)
ELLIPSOID = Geod(ellps="WGS84")
_TRUE_TO_SCALE_WITHIN = 0.01


def moving(source: CRS, target: CRS) -> Move:
    """The function that takes points from one coordinate system to another, east first."""
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return lambda points: np.column_stack(
        transformer.transform(points[:, 0].tolist(), points[:, 1].tolist())
    )


@lru_cache(maxsize=8)
def own_plane(centre_deg: tuple[float, float]) -> CRS:
    """The azimuthal equidistant plane on a centre. Its y axis is true north, in true metres."""
    return CRS.from_dict(
        {"proj": "aeqd", "lon_0": centre_deg[0], "lat_0": centre_deg[1], "datum": "WGS84"}
    )


def centre_of(points_deg: Floats) -> tuple[float, float]:
    """The longitude and latitude of the centre of the points' bounds, also across the date line."""
    east = points_deg[0, 0] + (points_deg[:, 0] - points_deg[0, 0] + 180) % 360 - 180
    north = points_deg[:, 1]
    longitude = ((east.min() + east.max()) / 2 + 180) % 360 - 180
    latitude = (north.min() + north.max()) / 2
    return float(longitude), float(latitude)


def is_metric_grid(crs: CRS, centre_deg: tuple[float, float]) -> bool:
    """Whether a grid is in true metres there. Web Mercator's grow towards the poles."""
    if not crs.is_projected:
        return False
    steps = moving(own_plane(centre_deg), crs)(np.array([[0.0, 0.0], [100.0, 0.0], [0.0, 100.0]]))
    return bool(np.allclose(np.hypot(*(steps[1:] - steps[0]).T), 100, rtol=_TRUE_TO_SCALE_WITHIN))


def drawing_grid(outline: Outline) -> CRS:
    """The file's own grid, or else the field's UTM zone."""
    assert outline.centre_deg is not None
    east, north = outline.centre_deg
    zone = int((east + 180) // 6) % 60 + 1
    if outline.grid:
        return CRS(outline.grid)
    return CRS.from_epsg((32600 if north >= 0 else 32700) + zone)


def crs_in_words(crs: CRS) -> str:
    code = crs.to_authority()
    return f"{crs.name} ({':'.join(code)})" if code else crs.name

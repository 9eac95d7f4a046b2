"""The field boundaries of ISOXML (ISO 11783-10), the task data of farm machines.

GDAL has no driver for it.
"""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from agvopt.arrays import Floats
from agvopt.inputs.field.features import MapFeature, MapLayer

# The standard names elements by three letters and attributes by one. A is the type of a polygon or
# of a line.
_BOUNDARY = "1"
_OBSTACLES = {"3": "water", "4": "building", "5": "road", "6": "obstacle", "12": "windbreak"}
_EXTERIOR = "1"
_INTERIOR = "2"


def read_isoxml(texts: list[str]) -> MapLayer:
    """Each partfield is a feature, and so is each obstacle on it.

    `texts` are TASKDATA.XML and the files it names.
    """
    features = []
    for text in texts:
        for partfield in ElementTree.fromstring(text).iter("PFD"):
            columns = {
                "name": partfield.get("C"),
                "id": partfield.get("A"),
                "code": partfield.get("B"),
            }
            boundary = MapFeature(columns)
            features.append(boundary)
            for polygon in partfield.findall("PLN"):
                kind = polygon.get("A", "")
                if kind == _BOUNDARY:
                    boundary.polygons += _polygons(polygon)
                elif kind in _OBSTACLES:
                    features.append(
                        MapFeature(
                            {"name": polygon.get("B") or _OBSTACLES[kind]}, _polygons(polygon)
                        )
                    )
    return MapLayer("ISOXML", features, "EPSG:4326")


def external_files(text: str) -> list[str]:
    """The files of partfields that TASKDATA.XML names."""
    names = [element.get("A", "") for element in ElementTree.fromstring(text).iter("XFR")]
    return [f"{name}.XML" for name in names if name.startswith("PFD")]


def _polygons(polygon: Element) -> list[list[Floats]]:
    """A PLN element as a polygon with its outer ring first, in a list that may be empty."""
    lines = [line for line in polygon.findall("LSG") if len(line.findall("PNT")) > 2]
    rings = [
        _ring(line) for kind in (_EXTERIOR, _INTERIOR) for line in lines if line.get("A") == kind
    ]
    return [rings] if rings else []


def _ring(line: Element) -> Floats:
    """A line's points as (longitude, latitude), which are the attributes D and C."""
    points = np.array(
        [(point.get("D", "nan"), point.get("C", "nan")) for point in line.findall("PNT")],
        dtype=float,
    )
    if not np.isfinite(points).all():
        raise ValueError("a point has no longitude or latitude")
    return points

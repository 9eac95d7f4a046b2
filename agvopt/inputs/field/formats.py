"""What each format needs before GDAL reads it, and after. A damaged file raises ValueError."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from agvopt.inputs.field.features import MapFeature, MapLayer, is_closed
from agvopt.inputs.field.gdal import Dataset
from agvopt.inputs.field.plain_kml import plain_kml
from agvopt.notices import Notice

Layers = dict[str, MapLayer]

SHAPEFILE_PARTS = ("shp", "shx", "dbf", "prj", "cpg")
_JSON_MEMBERS = (
    "type",
    "geometryType",
    "spatialReference",
    "fields",
    "features",
    "geometry",
    "geometries",
    "coordinates",
    "properties",
)
_KML_DISPLAY_COLUMNS = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")


@dataclass(frozen=True)
class GdalInput:
    """The files for GDAL, and the step that turns its layers into those which the user sees."""

    dataset: Dataset
    finish: Callable[[Layers], Layers] = dict


def shapefile(stem: str, parts: Mapping[str, bytes]) -> GdalInput:
    """A Shapefile, from its files by their endings. Only the .shp is needed."""
    files = {f"outline.{ending}": parts[ending] for ending in SHAPEFILE_PARTS if ending in parts}
    # Without a .cpg, GDAL takes UTF-8 for Latin-1. With a wrong one, it fails.
    table = parts.get("dbf", b"")
    records = table[int.from_bytes(table[8:10], "little") :]
    if records.decode(errors="ignore").encode() == records:
        files.setdefault("outline.cpg", b"UTF-8")
    elif b"utf" in parts.get("cpg", b"").lower():
        files["outline.cpg"] = b"1252"
    return GdalInput(files, lambda layers: _only_one(stem, list(layers.values())))


def json_file(stem: str, text: str) -> GdalInput:
    """GeoJSON or Esri JSON.

    GDAL would take a system that it does not know for WGS 84, so `crs` is read here.
    """
    document = json.loads(text, object_hook=_with_numbers)
    member = document.pop("crs", None) or {}
    stated = member.get("properties", {})
    crs = stated.get("name") or (f"EPSG:{stated['code']}" if "code" in stated else None)

    def finish(layer: MapLayer) -> MapLayer:
        if layer.format != "GeoJSON":
            return layer
        if not crs or crs.upper().startswith("EPSG:"):
            return replace(layer, crs=crs)
        # OGC's services name a system by its address and keep its order. QGIS names it by a URN and
        # puts east first.
        return replace(
            layer, crs=crs, follows_axes="mostly" if crs.startswith("http") else "seldom"
        )

    if "rings" in document:  # a lone shape of Esri's
        kind = {
            "geometryType": "esriGeometryPolygon",
            "spatialReference": document.get("spatialReference"),
        }
        document = kind | {"features": [{"attributes": {}, "geometry": document}]}
    # GDAL knows the format by the first few kB.
    content = json.dumps(
        {name: document[name] for name in _JSON_MEMBERS if name in document}
    ).encode()
    return GdalInput(
        {"outline.json": content},
        lambda layers: _only_one(stem, list(map(finish, layers.values()))),
    )


def _with_numbers(member: dict[str, Any]) -> dict[str, Any]:
    """A JSON object with numbers as its coordinates.

    GDAL drops a ring in silence if one of its coordinates is text or missing.
    """

    def numbers(given: Any) -> Any:
        if given is None:
            raise ValueError("a position is not a pair of numbers")
        if not isinstance(given, list):
            return float(given)
        is_position = bool(given) and not isinstance(given[0], list)
        return list(map(numbers, given[:2] if is_position else given))

    if isinstance(member.get("coordinates"), list) and "type" in member:
        member["coordinates"] = numbers(member["coordinates"])
    if isinstance(member.get("rings"), list):
        member["rings"] = numbers(member["rings"])
    return member


def kml(stem: str, text: str) -> GdalInput:
    """Its placemarks, less the columns that only say how to draw them."""

    def finish(layers: Layers) -> Layers:
        whole = _joined(layers, "KML")
        for feature in whole.features:
            feature.columns = {
                "name" if column == "Name" else column: value
                for column, value in feature.columns.items()
                if value is not None and column not in _KML_DISPLAY_COLUMNS
            }
        if "<NetworkLink" in text:
            whole.warnings.append(
                Notice("links-not-read", "It links to other files, which are not read.")
            )
        return {stem: whole}

    return GdalInput({"outline.kml": plain_kml(text).encode()}, finish)


def gml(text: str) -> GdalInput:
    """A GML file, whose order of axes is open if it names its system by a bare code.

    GDAL puts east first if the system is named by a URN or an address.
    """

    def finish(layers: Layers) -> Layers:
        if re.search(r"srsName=.EPSG:", text):
            return {name: replace(layer, follows_axes="seldom") for name, layer in layers.items()}
        return layers

    return GdalInput({"outline.gml": text.encode()}, finish)


def gpx(stem: str, text: str) -> GdalInput:
    """Routes and tracks. A track that was paused has several open segments, which are joined."""

    def finish(layers: Layers) -> Layers:
        whole = _joined(layers, "GPX")
        for feature in whole.features:
            segments = [line for line in feature.lines if not is_closed(line, in_degrees=True)]
            if len(segments) > 1:
                feature.lines.append(np.concatenate(segments))
        return {stem: whole}

    return GdalInput({"outline.gpx": text.encode()}, finish)


def dxf(stem: str, content: bytes) -> GdalInput:
    """A DXF drawing, in which each entity is named after its CAD layer.

    Lines and arcs of one layer that meet end to end are joined.
    """

    def finish(layers: Layers) -> Layers:
        entities = [
            entity
            for layer in layers.values()
            for entity in layer.features
            if not entity.columns.get("PaperSpace")
        ]
        features = []
        open_lines: dict[str, list[shapely.LineString]] = defaultdict(list)
        for entity in entities:
            name = entity.columns["Layer"]
            if shapes := entity.shapes(in_degrees=False):
                features.append(MapFeature({"name": name}, shapes))
            else:
                open_lines[name] += [shapely.LineString(line) for line in entity.lines]
        for name, lines in open_lines.items():
            snapped = shapely.set_precision(shapely.MultiLineString(lines), _snap_to(lines))
            for line in shapely.get_parts(shapely.line_merge(snapped)):
                features.append(MapFeature({"name": name}, lines=[shapely.get_coordinates(line)]))
        return {stem: MapLayer("DXF", features)}

    return GdalInput({"outline.dxf": content}, finish)


def _snap_to(lines: list[shapely.LineString]) -> float:
    """The grid on which the ends of lines meet: a millimetre, or about as much in degrees."""
    in_degrees = np.abs(shapely.get_coordinates(lines)).max(initial=0) <= 180
    return 1e-8 if in_degrees else 1e-3


def _only_one(stem: str, layers: list[MapLayer]) -> Layers:
    """A file of one layer, which is named after it. A file of points has none."""
    return {stem: layers[0]} if layers else {}


def _joined(layers: Layers, format: str) -> MapLayer:
    features = [feature for layer in layers.values() for feature in layer.features]
    warnings = [warning for layer in layers.values() for warning in layer.warnings]
    return MapLayer(format, features, "EPSG:4326", warnings)

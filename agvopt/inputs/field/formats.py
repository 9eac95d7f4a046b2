"""Readers of GeoJSON, KML, Shapefile and GeoPackage. They raise ValueError and its like for a damaged file."""

import codecs
import io
import json
import re
import sqlite3
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from itertools import count
from xml.etree import ElementTree

from agvopt.inputs.field.features import Feature, Layer, points_of

Layers = dict[str, Callable[[], Layer]]  # by name; only the chosen one is read

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_MOST_SQL_STEPS = 200_000_000  # a view could run for ever
_SQL_STEPS_AT_ONCE = 100_000


def read_geojson(content: bytes) -> Layer:
    try:
        document = json.loads(content)
    except UnicodeDecodeError:
        document = json.loads(content.decode("cp1252", "replace"))
    if not isinstance(document, dict) or "type" not in document or document["type"] == "Topology":
        raise ValueError("it is JSON, but not GeoJSON")
    features = [
        Feature(dict(one.get("properties") or {})).add(one.get("geometry") if one["type"] == "Feature" else one)
        for one in (document["features"] if document["type"] == "FeatureCollection" else [document])
    ]
    stated = (document.get("crs") or {}).get("properties", {})
    return Layer("GeoJSON", features, stated.get("name") or (f"EPSG:{stated['code']}" if "code" in stated else None))


class _WithoutEntities(ElementTree.TreeBuilder):
    def doctype(self, name: str, pubid: str | None, system: str | None) -> None:
        raise ValueError("it has a DOCTYPE, which KML does not allow")


def read_kml(content: bytes) -> Layer:
    root = ElementTree.fromstring(content.lstrip(b" \t\r\n"), ElementTree.XMLParser(target=_WithoutEntities()))
    features = []
    for mark in root.iterfind(".//{*}Placemark"):
        columns = {one.get("name", ""): one.text for one in mark.iterfind(".//{*}SimpleData")}
        columns |= {one.get("name", ""): one.findtext("{*}value") for one in mark.iterfind(".//{*}Data")}
        feature = Feature(columns | ({"name": name} if (name := mark.findtext("{*}name")) else {}))
        for polygon in mark.iterfind(".//{*}Polygon"):
            sides = (polygon.iterfind(f"{{*}}{side}BoundaryIs//{{*}}coordinates") for side in ("outer", "inner"))
            feature.add({"type": "Polygon", "coordinates": [_positions(ring) for side in sides for ring in side]})
        for path in (".//{*}LineString", "{*}LinearRing", ".//{*}MultiGeometry/{*}LinearRing"):
            for line in mark.iterfind(path + "/{*}coordinates"):
                feature.add({"type": "LineString", "coordinates": _positions(line)})
        for track in mark.iterfind(".//{*}Track"):
            if walked := [(one.text or "").split() for one in track.iterfind("{*}coord")]:
                feature.lines.append(points_of(walked))
        features.append(feature)
    linked = root.find(".//{*}NetworkLink") is not None
    return Layer("KML", features, "EPSG:4326", ["It links to other files, which are not read."] * linked)


def _positions(coordinates: ElementTree.Element) -> list[list[str]]:
    return [one.split(",") for one in re.sub(r"\s*,\s*", ",", coordinates.text or "").split()]


def read_shapefile(parts: Mapping[str, bytes]) -> Layer:
    """`parts` are its files by their endings. Only the .shp is needed."""
    import shapefile

    def read(encoding: str, errors: str) -> list[Feature]:
        files = {name: io.BytesIO(parts[name]) for name in ("shp", "shx", "dbf") if name in parts}
        with warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(encoding=encoding, encodingErrors=errors, **files)
            shapes = list(reader.iterShapes())
            records = list(reader.iterRecords(deleted_as_None=True)) if "dbf" in parts else None
            return [
                Feature(record.as_dict() if record else {}).add(shape.__geo_interface__ if shape.points else None)
                for shape, record in zip(shapes, records or [{}] * len(shapes), strict=True)
                if record is not None
            ]

    shapefile.VERBOSE = False
    try:
        features = read(_code_page(parts.get("cpg", b"")), "strict")
    except (UnicodeDecodeError, shapefile.ShapefileException):
        features = read("cp1252", "replace")
    return Layer("Shapefile", features, parts.get("prj", b"").decode("utf-8-sig", "replace").strip() or None)


def _code_page(stated: bytes) -> str:
    try:
        return codecs.lookup(stated.decode("ascii", "ignore").strip().removeprefix("ANSI ")).name
    except LookupError:
        return "utf-8"


def geopackage_layers(content: bytes) -> Layers:
    with closing(_database(content)) as database:
        found = database.execute(
            "SELECT table_name, column_name, srs_id, geometry_type_name FROM gpkg_geometry_columns"
        )
        tables = found.fetchall()
    areas = [table for table in tables if "POINT" not in str(table[3]).upper()]
    return {str(table[0]): partial(_read_table, content, *table[:3]) for table in areas or tables}


def _database(content: bytes) -> sqlite3.Connection:
    database, steps = sqlite3.connect(":memory:"), count(step=_SQL_STEPS_AT_ONCE)
    database.deserialize(content[:18] + b"\1\1" + content[20:])  # a database in memory can have no write-ahead log
    database.text_factory = partial(str, encoding="utf-8", errors="replace")
    database.set_progress_handler(lambda: next(steps) > _MOST_SQL_STEPS, _SQL_STEPS_AT_ONCE)
    return database


def _read_table(content: bytes, table: str, column: str, srs_id: int) -> Layer:
    import shapely

    with closing(_database(content)) as database:
        system = "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
        authority, code, definition = database.execute(system, (srs_id,)).fetchone() or (None, None, None)
        cursor = database.execute('SELECT * FROM "{}"'.format(table.replace('"', '""')))
        names, features = [one[0] for one in cursor.description], []
        at = [name.lower() for name in names].index(column.lower())
        for row in cursor.fetchmany(len(content)):  # a table has fewer rows than its file has bytes
            columns, blob = dict(zip(names, row, strict=True)), row[at]
            del columns[names[at]]
            shape = shapely.from_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]) if blob else None
            features.append(Feature(columns).add(None if shape is None else shape.__geo_interface__))
    crs = f"EPSG:{code}" if str(authority).upper() == "EPSG" else definition if srs_id > 0 else None
    return Layer("GeoPackage", features, crs)

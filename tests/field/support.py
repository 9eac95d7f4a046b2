"""Outlines in each format, and the layout rule worked plainly with shapely."""

import json
import math
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pyogrio
import shapely
from pyproj import CRS, Transformer

import agvopt

CENTRE = -79.95, 36.1
PLANE = CRS.from_proj4(f"+proj=aeqd +lon_0={CENTRE[0]} +lat_0={CENTRE[1]} +datum=WGS84")
RULE = {
    "setback_m": 3,
    "headland_m": 12,
    "table_length_m": 14,
    "table_gap_m": 0.5,
    "min_row_length_m": 20,
}
DESIGN = {"orientation": "tracker", "pitch_m": 13.5, "elevation_m": 1.5, "st_hours": 24}
RECTANGLE = shapely.box(-100, -200, 100, 200)


def on_field(field, study="greensboro", **settings):
    return agvopt.load(study, set={"field": RULE | field} | settings)


def moved(shape, target, source=PLANE):
    return shapely.transform(
        shape, Transformer.from_crs(source, target, always_xy=True).transform, interleaved=False
    )


def geojson(path, shapes, crs=4326):
    """`shapes` are by name, in metres from CENTRE."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "code": index},
            "geometry": moved(shape, crs).__geo_interface__,
        }
        for index, (name, shape) in enumerate(shapes.items(), 11)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def kml(path, shapes):
    def ring(side, line):
        points = " ".join(f"{x},{y},12" for x, y in line.coords)
        linear_ring = f"<LinearRing><coordinates>{points}</coordinates></LinearRing>"
        return f"<{side}BoundaryIs>{linear_ring}</{side}BoundaryIs>"

    gate = "<Point><coordinates>-79.95,36.1</coordinates></Point>"
    marks = f"<Placemark><name>gate</name>{gate}</Placemark>"
    for name, shape in shapes.items():
        shape = moved(shape, 4326)
        rings = ring("outer", shape.exterior) + "".join(
            ring("inner", hole) for hole in shape.interiors
        )
        marks += f"<Placemark><name>{escape(name)}</name><Polygon>{rings}</Polygon></Placemark>"
    path.write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{marks}</Folder></kml>',
        encoding="utf-8",
    )
    return path


def by_gdal(path, shapes, crs=32617, column="name", **options):
    """In the format that the path's ending names."""
    shapes_wkb = shapely.to_wkb([moved(shape, crs) for shape in shapes.values()])
    names = np.array(list(shapes), dtype=object)
    kind = next(iter(shapes.values())).geom_type
    pyogrio.raw.write(
        path, shapes_wkb, [names], [column], crs=f"EPSG:{crs}", geometry_type=kind, **options
    )
    return path


def shp(path, shapes, crs=32617, encoding="UTF-8", without=()):
    by_gdal(path, shapes, crs, "NAME", encoding=encoding)
    for ending in without:
        path.with_suffix(ending).unlink(missing_ok=True)
    return path


def gpkg(path, shapes, crs=2264, layers=("parcels",)):
    """By default in North Carolina's grid, which counts feet."""
    for layer in layers:
        by_gdal(path, shapes, crs, layer=layer)
    return path


def rings_of(shape, crs=4326):
    return [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(moved(shape, crs))]


def esri_json(path, shapes):
    features = [
        {
            "attributes": {"name": name},
            "geometry": {"rings": rings_of(shapely.orient_polygons(shape, exterior_cw=True))},
        }
        for name, shape in shapes.items()
    ]
    kind = {
        "geometryType": "esriGeometryPolygon",
        "fields": [{"name": "name", "type": "esriFieldTypeString"}],
    }
    path.write_text(json.dumps(kind | {"spatialReference": {"wkid": 4326}, "features": features}))
    return path


def gpx(path, shapes):
    """A track for each shape, with a segment for each ring."""
    tracks = ""
    for name, shape in shapes.items():
        rings = [
            "".join(f'<trkpt lat="{y}" lon="{x}"/>' for x, y in ring) for ring in rings_of(shape)
        ]
        tracks += (
            f"<trk><name>{name}</name><trkseg>{'</trkseg><trkseg>'.join(rings)}</trkseg></trk>"
        )
    path.write_text(
        f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{tracks}</gpx>',
        encoding="utf-8",
    )
    return path


def partfields(shapes):
    text = ""
    for name, shape in shapes.items():
        text += f'<PFD A="PFD1" C="{name}"><PLN A="1">'
        for index, ring in enumerate(rings_of(shape)):
            points = "".join(f'<PNT A="2" C="{y}" D="{x}"/>' for x, y in ring[:-1])
            text += f'<LSG A="{2 if index else 1}">{points}</LSG>'
        text += "</PLN></PFD>"
    return text


def isoxml(path, content):
    path.write_text(
        f'<ISO11783_TaskData VersionMajor="4">{content}</ISO11783_TaskData>', encoding="utf-8"
    )
    return path


def zipped(path, *files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"export/{file.name}")
    return path


def random_field(random):
    """A few ragged parcels with holes."""

    def blob(radius_m, corners, centre):
        turns = np.sort(random.uniform(0, 2 * np.pi, corners))
        radii = radius_m * random.uniform(0.4, 1, corners)
        return shapely.make_valid(
            shapely.Polygon(
                centre + np.column_stack([np.cos(turns), np.sin(turns)]) * radii[:, None]
            )
        )

    land = shapely.union_all(
        [blob(250, random.integers(5, 40), random.normal(0, 200, 2)) for _ in range(3)]
    )
    land -= shapely.union_all(
        [blob(random.uniform(1, 30), 6, random.normal(0, 150, 2)) for _ in range(12)]
    )
    return shapely.MultiPolygon([part for part in shapely.get_parts(land) if part.area > 1])


def plain_layout(parcels, bearing_deg, pitch_m, half_width_m, rule, through=None, most_m=math.inf):
    """Each row's length and tables.

    What a strip has outside its parcel blocks the whole of its extent.
    """
    sin = math.sin(math.radians(bearing_deg))
    cos = math.cos(math.radians(bearing_deg))
    reach = max(pitch_m / 2, rule["setback_m"] + half_width_m)
    headland = max(rule["headland_m"], rule["setback_m"])
    table = rule["table_length_m"]
    gap = rule["table_gap_m"]
    least = max(rule["min_row_length_m"], 1e-6)
    rows = []
    for parcel in sorted(parcels, key=lambda parcel: -parcel.area):
        parcel = shapely.affinity.affine_transform(parcel, [sin, cos, cos, -sin, 0, 0])
        u0, v0, u1, v1 = parcel.bounds
        count = math.floor((v1 - v0 - 2 * reach + 1e-6) / pitch_m) + 1
        lines = (v0 + v1) / 2 + (np.arange(count) - (count - 1) / 2) * pitch_m
        if through is not None:
            lines = through[0] * cos - through[1] * sin + np.arange(-999, 999) * pitch_m
            lines = lines[(lines - reach > v0 - 1e-6) & (lines + reach < v1 + 1e-6)]
        for v in lines:
            outside = shapely.box(u0 - 1, v - reach + 1e-6, u1 + 1, v + reach - 1e-6) - parcel
            blocked = [
                shapely.box(part.bounds[0], 0, part.bounds[2], 1)
                for part in shapely.get_parts(outside)
            ]
            runs = shapely.get_parts(shapely.box(u0 - 1, 0, u1 + 1, 1) - shapely.union_all(blocked))
            for run in sorted(
                (run for run in runs if not run.is_empty), key=lambda run: run.bounds
            ):
                free_m = run.area - 2 * headland
                tables = math.floor((free_m + gap + 1e-6) / (table + gap)) if table else 1
                length = tables * (table + gap) - gap if table else free_m
                if length < least:
                    continue
                capped = (tables * table or length) > most_m + 1e-6
                if capped:
                    tables = math.floor((most_m + 1e-6) / table) if table else 1
                    length = tables * (table + gap) - gap if table else most_m
                if length >= least:
                    rows.append((length, tables))
                if capped:
                    return rows
                most_m -= tables * table or length
    return rows

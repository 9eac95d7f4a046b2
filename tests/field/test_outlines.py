"""Reading outlines."""

import csv
import json
import re
import shlex
import sqlite3
import subprocess
import sys
import threading
import zipfile
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from pathlib import Path

import ezdxf
import numpy as np
import openpyxl
import pytest
import shapely

import agvopt
from agvopt import limits
from agvopt.inputs.field.rings import nested
from tests.field.support import (
    CENTRE,
    RECTANGLE,
    by_gdal,
    esri_json,
    geojson,
    gpkg,
    gpx,
    isoxml,
    kml,
    moved,
    on_field,
    partfields,
    rings_of,
    shp,
    zipped,
)
from tests.helpers import command

HOLED = RECTANGLE - shapely.box(0, 0, 20, 50)
FARM = {
    "Große Wiese": HOLED,
    "east": shapely.box(100.2, -200, 200, 200),
    "pond": shapely.box(-50, -50, -30, -40),
}


def read(file, **keys):
    return agvopt.inspect_field(file, {f"field.{name}": value for name, value in keys.items()})


WRITERS = {
    "geojson": lambda folder: geojson(folder / "farm.geojson", FARM),
    "kml": lambda folder: kml(folder / "farm.kml", FARM),
    "kmz": lambda folder: zipped(folder / "farm.kmz", kml(folder / "doc.kml", FARM)),
    "kmz in a zip": lambda folder: zipped(folder / "all.zip", WRITERS["kmz"](folder)),
    "shp": lambda folder: shp(folder / "farm.shp", FARM),
    "shp from Windows": lambda folder: shp(
        folder / "farm.shp", FARM, 3857, "cp1252", [".cpg", ".shx"]
    ),
    "shp in UTF-8 that does not say so": lambda folder: shp(
        folder / "farm.shp", FARM, without=[".cpg"]
    ),
    "shp in a zip": lambda folder: zipped(
        folder / "all.zip", *WRITERS["shp"](folder).parent.glob("farm.*")
    ),
    "gpkg": lambda folder: gpkg(folder / "farm.gpkg", FARM, layers=['my "layer"; --']),
    "gpkg in a zip": lambda folder: zipped(folder / "all.zip", WRITERS["gpkg"](folder)),
    "gml": lambda folder: by_gdal(
        folder / "farm.gml", FARM, 4269, dataset_options={"FORMAT": "GML3.2"}
    ),
    "gdb": lambda folder: by_gdal(folder / "farm.gdb", FARM, driver="OpenFileGDB"),
    "gdb in a zip": lambda folder: zipped(folder / "all.zip", *WRITERS["gdb"](folder).iterdir()),
    "esri json": lambda folder: esri_json(folder / "farm.json", FARM),
    "gpx": lambda folder: gpx(folder / "farm.gpx", FARM),
    "isoxml": lambda folder: isoxml(folder / "TASKDATA.XML", partfields(FARM)),
    "isoxml in two files of a zip": lambda folder: zipped(
        folder / "TASKDATA.zip",
        isoxml(folder / "TASKDATA.XML", '<XFR A="PFD00001" B="1"/>'),
        written(folder / "PFD00001.xml", f"<XFC>{partfields(FARM)}</XFC>"),
    ),
}


@pytest.mark.slow_after_first
@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_field(kind, tmp_path, capsys):
    file = WRITERS[kind](tmp_path)
    before = sorted(tmp_path.rglob("*"))
    keys = "--set=field.select=Große Wiese", "--set=field.build_over=pond"
    found = command(capsys, "field", file, *keys, "--json").json
    assert found["area_ha"] == pytest.approx(7.9, rel=1e-6)
    assert (found["holes"], [feature["name"] for feature in found["features"]]) == (
        1,
        ["Große Wiese"],
    )
    assert min(found["longest_edge_deg"], 180 - found["longest_edge_deg"]) < 0.01
    united = read(file, select="all", exclude="pond")
    # the crack of 0.2 m is closed
    assert united["parcel_areas_ha"] == pytest.approx([12 - 0.1 - 0.02], rel=1e-6)
    assert not united["warnings"]
    assert "7.9" in command(capsys, "field", file, "--list").out
    assert sorted(tmp_path.rglob("*")) == before


def test_ways_to_choose_features(tmp_path):
    file = WRITERS["geojson"](tmp_path)
    for select in (2, "2", "EAST", {"code": 12}, {"Code": "12"}, [{"name": ["east", "west"]}]):
        assert read(file, select=select)["area_ha"] == pytest.approx(3.992, rel=1e-6)
    assert read(file, select=1, exclude="all")["area_ha"] == pytest.approx(7.88, rel=1e-6)
    assert "changes nothing" in read(file, select=2, exclude=3)["warnings"][0]


def test_what_is_mended(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (100, 100), (100, 0), (0, 100)])
    found = read(geojson(tmp_path / "a.json", {"a": bow_tie}))
    assert found["area_ha"] == pytest.approx(0.5, rel=1e-6)
    assert "repaired" in found["warnings"][0]
    walk = shapely.LineString([(0, 0), (100, 0), (100, 100), (0, 100), (0, 3)])
    assert read(geojson(tmp_path / "b.json", {"b": walk}))["area_ha"] == pytest.approx(1, rel=1e-6)
    in_metres = geojson(tmp_path / "c.json", {"c": RECTANGLE}, 32617)
    assert read(in_metres, crs=32617)["area_ha"] == pytest.approx(8, rel=1e-6)
    stated = json.loads(in_metres.read_text()) | {
        "crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::32617"}}
    }
    in_metres.write_text(json.dumps(stated), encoding="utf-16")
    assert read(in_metres)["area_ha"] == pytest.approx(8, rel=1e-6)
    on_the_date_line = moved(RECTANGLE, 4326, "+proj=aeqd +lon_0=180 +lat_0=-16.8 +datum=WGS84")
    (tmp_path / "d.json").write_text(shapely.to_geojson(on_the_date_line))
    assert read(tmp_path / "d.json")["area_ha"] == pytest.approx(8, rel=1e-6)


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", b"<kml>" + b" " * 51_000_000)
    return path


def without_prj(folder):
    shp(folder / "a.shp", {"a": RECTANGLE}).with_suffix(".prj").unlink()
    return folder / "a.shp"


def one_feature(folder, shape, crs=4326):
    return geojson(folder / "a.json", {"a": shape}, crs)


BAD = [
    (WRITERS["kml"], {}, "2 'Große Wiese' (7.90 ha); 3 'east' (3.99 ha)"),
    (WRITERS["geojson"], {"select": "west"}, "no polygon matches 'west'"),
    (WRITERS["geojson"], {"select": "{cod=1}"}, "Did you mean"),
    (WRITERS["geojson"], {"select": "all"}, "name it in field.exclude"),
    (WRITERS["geojson"], {"select": 1}, "feature 3 'pond' lies in the field"),
    (
        lambda folder: one_feature(
            folder, shapely.Polygon(np.random.default_rng(0).random((30, 2)) * 300)
        ),
        {},
        "out of order",
    ),
    (
        lambda folder: one_feature(
            folder, shapely.Polygon(np.random.default_rng(0).random((9000, 2)) * 300)
        ),
        {},
        "out of order",
    ),
    (
        lambda folder: written(folder / "a.csv", "lat,lon\n50,10\n50,10.1\n50.01,10\n50.01,10.1"),
        {},
        "out of order",
    ),
    (lambda folder: written(folder / "a.csv", "lat,lon\n50,10\n50,10.1\n50.01,"), {}, "line 4"),
    (
        lambda folder: written(folder / "a.csv", "lat,lon\n50,1,10,1\n50,2,10,1\n50,2,10,2"),
        {},
        "decimal mark",
    ),
    (lambda folder: written(folder / "a.csv", "50,10\n50,10.1\n50.01,10"), {}, "headed longitude"),
    (lambda folder: isoxml(folder / "TASKDATA.XML", '<XFR A="PFD00001"/>'), {}, "PFD00001.XML"),
    (WRITERS["geojson"], {"select": 3, "exclude": 1}, "covers it all"),
    (WRITERS["geojson"], {"crs": "EPSG:1"}, "not one that is known"),
    (WRITERS["geojson"], {"setback_m": 3}, "no bearing on the file"),
    (lambda folder: gpkg(folder / "a.gpkg", FARM, layers="ab"), {}, "Name one as field.layer"),
    (lambda folder: gpkg(folder / "a.gpkg", FARM), {"layer": "parcel"}, "Did you mean"),
    (
        lambda folder: one_feature(
            folder, shapely.LineString([(0, 0), (90, 0), (90, 90), (0, 90)])
        ),
        {},
        "no polygon",
    ),
    (lambda folder: one_feature(folder, RECTANGLE, 32617), {}, "field.crs"),
    (without_prj, {}, "field.crs"),
    (
        lambda folder: one_feature(folder, shapely.Point(0, 0).buffer(300, 12_501)),
        {},
        "limit of 50,000",
    ),
    (
        lambda folder: one_feature(folder, shapely.box(0, 0, 10_001, 10_000)),
        {},
        "limit of 10,000 ha",
    ),
    (
        lambda folder: one_feature(folder, RECTANGLE | shapely.box(2e5, 0, 2e5 + 99, 99)),
        {},
        "limit of 100 km",
    ),
    (lambda folder: bomb(folder / "a.kmz"), {}, "limit of 50 MB"),
    (lambda folder: zipped(folder / "b.zip", bomb(folder / "a.kmz")), {}, "limit of 50 MB"),
    (
        lambda folder: written(folder / "a.kml", '<!DOCTYPE a [<!ENTITY b "c">]><kml>&b;</kml>'),
        {},
        "DOCTYPE",
    ),
    (
        lambda folder: written(folder / "a.kml", "<kml><NetworkLink/></kml>"),
        {},
        "links to other files",
    ),
    (lambda folder: written(folder / "a.json", '{"a":' * 100_000), {}, "cannot be read"),
    (lambda folder: written(folder / "a.csv", "x,y"), {}, "three corners"),
    (lambda folder: written(folder / "a.pdf", "%PDF"), {}, "it holds no outline"),
    (lambda folder: folder / "absent.kml", {}, "no such file"),
]


@pytest.mark.parametrize(("make", "keys", "words"), BAD)
def test_bad_input_gets_one_clear_error(make, keys, words, tmp_path, capsys):
    flags = [f"--set=field.{name}={value}" for name, value in keys.items()]
    outcome = command(capsys, "field", make(tmp_path), *flags)
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert words in outcome.err


@pytest.mark.slow_after_first
@pytest.mark.parametrize("kind", ["geojson", "kml", "kmz", "shp", "gpkg"])
def test_a_damaged_file_never_crashes(kind, tmp_path):
    file = WRITERS[kind](tmp_path)
    random = np.random.default_rng(0)
    refused = 0
    whole = file.read_bytes()
    for trial in range(6):
        content = np.frombuffer(whole, np.uint8).copy()[
            : random.integers(len(whole)) if trial % 2 else None
        ]
        content[random.integers(len(content), size=3)] = random.integers(256, size=3)
        file.write_bytes(content)
        try:
            assert read(file, select="east")["area_ha"] > 0
        except agvopt.InputError:
            refused += 1
    assert refused >= 1


def test_rows_cross_no_feature_unless_the_study_says_so(tmp_path):
    shapes = {
        "field": RECTANGLE,
        "farm": shapely.box(-900, -900, 900, 900),
        "neighbour": shapely.box(99.5, -200, 300, 200),
        "pond": shapely.box(-50, -50, 0, 50),
        "wood": shapely.box(-150, 100, -80, 200),  # 0.2 ha of it is in the field
    }
    file = geojson(tmp_path / "a.geojson", shapes)
    with pytest.raises(
        agvopt.InputError, match=r"4 'pond', 5 'wood' lies in the field.*exclude = \[4, 5\]"
    ):
        on_field({"outline": str(file), "select": "field"})
    with pytest.raises(agvopt.InputError, match="feature 5 'wood' lies"):
        read(file, select="field", exclude="pond")
    assert read(file, select="field", exclude=[4, 5])["area_ha"] == pytest.approx(7.3, rel=1e-6)
    assert read(file, select="field", exclude="all")["area_ha"] == pytest.approx(7.28, rel=1e-6)
    assert read(file, select=["field", "pond"], exclude="wood")["area_ha"] == pytest.approx(
        7.8, rel=1e-6
    )
    study = on_field({"outline": str(file), "select": "field", "build_over": "all"})
    assert study.site.field.area_ha == pytest.approx(8, rel=1e-6)


def test_rings_in_any_order_and_winding_give_the_same_area():
    """Squares within squares: field, pond, island, and a second pond and parcel."""
    boxes = [
        (0, 0, 100, 100),
        (10, 10, 50, 50),
        (20, 20, 30, 30),
        (60, 60, 80, 80),
        (100, 0, 120, 50),
    ]
    random = np.random.default_rng(0)
    for _ in range(200):
        rings = [
            shapely.get_coordinates(shapely.box(*boxes[index], ccw=random.random() < 0.5))
            for index in random.permutation(5)
        ]
        cuts = sorted({0, 5, *random.integers(1, 5, 3)})
        drawn = [rings[start:end] for start, end in pairwise(cuts)]
        area = sum(shapely.Polygon(outer, holes).area for outer, *holes in nested(drawn))
        assert area == 100**2 - 40**2 + 10**2 - 20**2 + 20 * 50


def test_an_outline_drawn_twice_is_no_hole_and_a_hole_may_jut_out(tmp_path):
    twice = shapely.GeometryCollection([HOLED, *shapely.get_parts(HOLED.boundary)])
    assert read(one_feature(tmp_path, twice))["area_ha"] == pytest.approx(7.9, rel=1e-6)
    jutting = shapely.Polygon(RECTANGLE.exterior, [shapely.box(90, 0, 150, 100).exterior])
    assert read(one_feature(tmp_path, jutting))["area_ha"] == pytest.approx(7.9, rel=1e-6)


def test_a_paused_walk_with_a_jittering_receiver(tmp_path):
    random = np.random.default_rng(0)
    walk = shapely.get_coordinates(RECTANGLE.exterior.segmentize(2))
    walk = np.concatenate([walk[:50], walk[50] + random.normal(0, 0.3, (40, 2)), walk[50:]])
    file = gpx(tmp_path / "walk.gpx", {"walk": shapely.Polygon(walk)})
    points = file.read_text().split("/><trkpt")
    file.write_text(
        "/><trkpt".join(points[:300]) + "/></trkseg><trkseg><trkpt" + "/><trkpt".join(points[300:])
    )
    assert read(file)["area_ha"] == pytest.approx(8, rel=1e-4)


def test_placemarks_are_numbered_in_the_order_of_the_file_whatever_their_folders(tmp_path):
    file = kml(tmp_path / "a.kml", FARM)
    gate, meadow, east, pond = re.findall(
        "<Placemark>.*?</Placemark>", file.read_text(encoding="utf-8")
    )
    east = east.replace(
        "</name>",
        ' & co</name><ExtendedData><Data name="crop"><value>rye</value></Data></ExtendedData>',
    )
    body = f"<Folder><name>a</name>{gate}<Folder>{meadow}</Folder>{east}</Folder>{pond}"
    file.write_text(
        f'\n<?xml version="1.0" encoding="ISO-8859-1"?><kml><Document>{body}</Document></kml>',
        "latin-1",
    )
    listed = agvopt.inspect_field(file, listed=True)["features"]
    assert [(feature["number"], feature["name"]) for feature in listed] == [
        (2, "Große Wiese"),
        (3, "east & co"),
        (4, "pond"),
    ]
    assert read(file, select={"crop": "rye"})["area_ha"] == pytest.approx(3.992, rel=1e-6)


def test_sloppy_kml_and_json_lose_no_ring(tmp_path):
    two_holes = HOLED - FARM["pond"]
    text = kml(tmp_path / "a.kml", {"a": two_holes}).read_text()
    outer, *holes = re.findall("<LinearRing>.*?</LinearRing>", text)
    for sloppy in (
        text.replace("</innerBoundaryIs><innerBoundaryIs>", ""),  # as Google Earth writes it
        text.replace(",12 ", ",12,"),
        text.replace(",12 ", ",").replace(",12<", "<"),
        re.sub("<Polygon>.*</Polygon>", "".join([*holes, outer]), text),
    ):
        assert read(written(tmp_path / "b.kml", sloppy))["area_ha"] == pytest.approx(7.88, rel=1e-6)
    with pytest.raises(agvopt.InputError, match=r"36\.o"):
        read(written(tmp_path / "b.kml", text.replace("36.0", "36.o")))

    rings = [[list(map(str, point)) for point in ring] for ring in rings_of(two_holes)]
    for shape in (
        {"note": "x" * 20_000, "type": "Polygon", "coordinates": rings},
        {"rings": rings},
    ):
        assert read(written(tmp_path / "b.json", json.dumps(shape)))["area_ha"] == pytest.approx(
            7.88, rel=1e-6
        )


def test_a_layer_of_mixed_shapes_with_heights(tmp_path):
    file = by_gdal(tmp_path / "a.gpkg", {"a": RECTANGLE})
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = 'GEOMETRY', z = 1")
    assert read(file, select={"fid": 1})["area_ha"] == pytest.approx(8, rel=1e-6)


def test_a_drawing_with_arcs_and_loose_lines(tmp_path):
    """Its areas are in the grid's metres, which differ from true ones by 0.06% here."""
    east = 594_000
    north = 3_995_000
    drawing = ezdxf.new()
    space = drawing.modelspace()
    corners = [(east, north), (east + 200, north), (east + 200, north + 400), (east, north + 400)]
    for start, end in pairwise(corners):
        space.add_line(start, end, {"layer": "FENCE"})
    space.add_arc((east, north + 200), 200, 90, 270, dxfattribs={"layer": "FENCE"})
    space.add_circle((east + 100, north + 100), 30, {"layer": "POND"})
    space.add_text("gate").set_placement((east, north))
    drawing.saveas(tmp_path / "a.dxf")
    found = read(tmp_path / "a.dxf", crs=32617, select="fence", exclude="pond")
    assert found["area_ha"] == pytest.approx(8 + np.pi * (2 - 0.09), rel=1e-3)


def test_an_obstacle_of_isoxml_is_a_feature(tmp_path):
    pond = re.search("<PLN.*</PLN>", partfields({"pond": FARM["pond"]}))[0].replace(
        '<PLN A="1"', '<PLN A="3"'
    )
    file = isoxml(
        tmp_path / "TASKDATA.XML", partfields({"a": RECTANGLE}).replace("</PFD>", f"{pond}</PFD>")
    )
    assert read(file, exclude="water")["area_ha"] == pytest.approx(7.98, rel=1e-6)


def test_tables_of_corners(tmp_path):
    degrees = rings_of(RECTANGLE)[0][:-1]
    german = "Ecken\n\nNr;Breite;Länge\n" + "".join(
        f"{index};{y};{x}\n" for index, (x, y) in enumerate(degrees)
    )
    found = read(written(tmp_path / "a.csv", german.replace(".", ",")))
    assert found["area_ha"] == pytest.approx(8, rel=1e-6)
    assert "not used: 'Nr'" in found["warnings"][0]

    def in_minutes(degrees, side):
        return f"{int(abs(degrees))}° {abs(degrees) % 1 * 60:.9f}' {side}"

    rows = [
        f"{in_minutes(y, 'N')},{in_minutes(x, 'W')}\n" for ring in rings_of(HOLED) for x, y in ring
    ]
    found = read(written(tmp_path / "b.csv", "Lat,Lon\n" + "".join(rows)))
    assert (found["area_ha"], found["longitude_deg"]) == pytest.approx((7.9, CENTRE[0]), rel=1e-6)

    book = openpyxl.Workbook()
    book.active.append(["Field", "Northing (m)", "Easting (m)"])
    for name in ("east", "pond"):
        for x, y in rings_of(FARM[name], 32617)[0]:
            book.active.append([name, y, x])
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx", crs=32617, select="east")["area_ha"] == pytest.approx(
        3.992, rel=1e-6
    )


def north_first(folder, crs, stated=None):
    document = shapely.transform(
        moved(RECTANGLE, crs), lambda points: points[:, ::-1]
    ).__geo_interface__
    if stated:
        document["crs"] = {"type": "name", "properties": {"name": stated}}
    return written(folder / "turned.geojson", json.dumps(document))


def test_north_first_is_told_by_the_system_the_weather_or_the_key(tmp_path):
    for crs, stated in (
        (32617, "EPSG:32617"),
        (4326, "http://www.opengis.net/def/crs/EPSG/0/4326"),
    ):
        found = read(north_first(tmp_path, crs, stated))
        assert (found["longitude_deg"], found["latitude_deg"]) == pytest.approx(CENTRE)
        assert "north first" in found["warnings"][0]
    assert (
        "field.axis_order"
        in read(north_first(tmp_path, 4326, "urn:ogc:def:crs:EPSG::4326"))["warnings"][0]
    )

    file = north_first(tmp_path, 4326)
    site = on_field({"outline": str(file)}).site
    assert site.field.area_ha == pytest.approx(8, rel=1e-6)
    assert any("north first" in warning for warning in site.warnings)
    found = read(file, axis_order="north-first")
    assert found["area_ha"] == pytest.approx(8, rel=1e-6)
    assert not found["warnings"]
    kept = on_field({"outline": str(file), "axis_order": "east-first"}).site.field
    assert kept.centre_deg == pytest.approx(CENTRE[::-1])


@pytest.fixture
def mock_server():
    """Its address, and the paths that it was asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_nothing_is_fetched_and_no_other_file_is_opened(mock_server, tmp_path, monkeypatch):
    address, asked = mock_server
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    shape = moved(RECTANGLE, 4326).__geo_interface__
    link = {"type": "link", "properties": {"href": f"{address}/crs", "type": "proj4"}}
    linked = written(
        tmp_path / "a.json", json.dumps({"type": "Feature", "geometry": shape | {"crs": link}})
    )
    gml = by_gdal(tmp_path / "a.gml", {"a": RECTANGLE}, dataset_options={"XSISCHEMA": "OFF"})
    query = "SERVICE=WFS&amp;VERSION=1.1.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=ogr:a"
    schema = f"{address}/wfs?{query}"
    location = (
        'xmlns:wfs="http://www.opengis.net/wfs" xsi:schemaLocation="http://ogr.maptools.org/ '
        f'{schema}" xmlns:ogr'
    )
    text = (
        gml.read_text()
        .replace("ogr:FeatureCollection", "wfs:FeatureCollection")
        .replace("xmlns:ogr", location)
    )
    gml.write_text(
        text.replace("xmlns:ogr", 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:ogr')
    )
    styled = kml(tmp_path / "a.kml", {"a": RECTANGLE})
    links = f"<NetworkLink><Link><href>{address}/b.kml</href></Link></NetworkLink></Folder>"
    text = styled.read_text().replace("</name>", f"</name><styleUrl>{address}/s.kml#a</styleUrl>")
    styled.write_text(text.replace("</Folder>", links))
    for file in (linked, gml, styled):
        assert read(file)["area_ha"] == pytest.approx(8, rel=1e-6)

    for source in (f"/vsicurl/{address}/a.geojson", one_feature(tmp_path, RECTANGLE)):
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
        text = (
            f'<OGRVRTDataSource xmlns:gml="http://www.opengis.net/gml">{layer}</OGRVRTDataSource>'
        )
        virtual = written(tmp_path / "virtual.gml", text)
        for file in (virtual, zipped(tmp_path / "virtual.zip", virtual)):
            with pytest.raises(agvopt.InputError):
                read(file)
    assert not asked


def test_a_file_that_stalls_gdal_is_refused(tmp_path, monkeypatch):
    file = gpkg(tmp_path / "a.gpkg", FARM)
    with closing(sqlite3.connect(file)) as database:
        database.executescript(
            "ALTER TABLE parcels RENAME TO kept; CREATE VIEW parcels AS WITH RECURSIVE n(i) AS "
            "(SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT kept.* FROM n, kept WHERE i < 0"
        )
    monkeypatch.setattr(limits, "OUTLINE_SECONDS", 1)
    with pytest.raises(agvopt.InputError, match="limit of 1 s"):
        read(file)


@pytest.mark.slow
def test_gdal_stays_out_of_the_users_process(tmp_path):
    code = (
        "import agvopt, sys; agvopt.inspect_field(sys.argv[1]); assert 'pyogrio' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, one_feature(tmp_path, RECTANGLE)], check=True)


@pytest.mark.slow
def test_files_that_were_once_misread(data_folder, monkeypatch, capsys):
    monkeypatch.chdir(data_folder / "faults")
    with Path("expected.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["command"].startswith("agvopt field")]
    assert len(rows) >= 17
    for row in rows:
        found = command(capsys, *shlex.split(row["command"])[1:], "--json").json
        assert f"{found['area_ha']:.4f} ha" in row["right_value"]
        assert (
            found["latitude_deg"] == pytest.approx(50, abs=0.01)
            or "50.00° N, 10.00° E" in found["warnings"][0]
        )

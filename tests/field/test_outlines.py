"""Reading outlines."""

import json
import zipfile

import numpy as np
import pytest
import shapely

import agvopt
from tests.field.support import RECTANGLE, geojson, gpkg, kml, moved, shp, zipped
from tests.helpers import command

HOLED = RECTANGLE - shapely.box(0, 0, 20, 50)
FARM = {"Große Wiese": HOLED, "east": shapely.box(100.2, -200, 200, 200), "pond": shapely.box(-50, -50, -30, -40)}


def read(file, **keys):
    return agvopt.inspect_field(file, {f"field.{name}": value for name, value in keys.items()})


WRITERS = {
    "geojson": lambda folder: geojson(folder / "farm.geojson", FARM),
    "kml": lambda folder: kml(folder / "farm.kml", FARM),
    "kmz": lambda folder: zipped(folder / "farm.kmz", kml(folder / "doc.kml", FARM)),
    "kmz in a zip": lambda folder: zipped(folder / "all.zip", WRITERS["kmz"](folder)),
    "shp": lambda folder: shp(folder / "farm.shp", FARM),
    "shp from Windows": lambda folder: shp(folder / "farm.shp", FARM, 3857, "cp1252"),
    "shp in a zip": lambda folder: zipped(folder / "all.zip", *WRITERS["shp"](folder).parent.glob("farm.*")),
    "gpkg": lambda folder: gpkg(folder / "farm.gpkg", FARM, layers=['my "layer"; --']),
    "gpkg in a zip": lambda folder: zipped(folder / "all.zip", WRITERS["gpkg"](folder)),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_field(kind, tmp_path, capsys):
    file = WRITERS[kind](tmp_path)
    found = command(capsys, "field", file, "--set", "field.select=Große Wiese", "--json").json
    assert found["area_ha"] == pytest.approx(7.9, rel=1e-6)
    assert (found["holes"], [one["name"] for one in found["features"]]) == (1, ["Große Wiese"])
    assert min(found["longest_edge_deg"], 180 - found["longest_edge_deg"]) < 0.01
    assert "'pond' lies inside the field" in found["warnings"][0]
    united = read(file, select="all", exclude="pond")
    assert united["parcel_areas_ha"] == pytest.approx([12 - 0.1 - 0.02], rel=1e-6)  # the crack of 0.2 m is closed
    assert not united["warnings"]
    assert "7.9" in command(capsys, "field", file, "--list").out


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
    stated = json.loads(in_metres.read_text()) | {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::32617"}}}
    in_metres.write_text(json.dumps(stated), encoding="utf-16")
    assert read(in_metres)["area_ha"] == pytest.approx(8, rel=1e-6)
    on_the_date_line = moved(RECTANGLE, 4326, "+proj=aeqd +lon_0=180 +lat_0=-16.8 +datum=WGS84")
    (tmp_path / "d.json").write_text(shapely.to_geojson(on_the_date_line))
    assert read(tmp_path / "d.json")["area_ha"] == pytest.approx(8, rel=1e-6)


def written(path, text):
    path.write_text(text)
    return path


def bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", b"<kml>" + b" " * 51_000_000)
    return path


def without_prj(folder):
    shp(folder / "a.shp", {"a": RECTANGLE}).with_suffix(".prj").unlink()
    return folder / "a.shp"


def one(folder, shape, crs=4326):
    return geojson(folder / "a.json", {"a": shape}, crs)


BAD = [
    (WRITERS["kml"], {}, "2 'Große Wiese' (7.90 ha); 3 'east' (3.99 ha)"),
    (WRITERS["geojson"], {"select": "west"}, "no polygon matches 'west'"),
    (WRITERS["geojson"], {"select": "{cod=1}"}, "Did you mean"),
    (WRITERS["geojson"], {"select": "all"}, "name it in field.exclude"),
    (WRITERS["geojson"], {"select": 3, "exclude": 1}, "covers it all"),
    (WRITERS["geojson"], {"crs": "EPSG:1"}, "not one that is known"),
    (WRITERS["geojson"], {"setback_m": 3}, "no bearing on the file"),
    (lambda folder: gpkg(folder / "a.gpkg", FARM, layers="ab"), {}, "Name one as field.layer"),
    (lambda folder: gpkg(folder / "a.gpkg", FARM), {"layer": "parcel"}, "Did you mean"),
    (lambda folder: one(folder, shapely.LineString([(0, 0), (90, 0), (90, 90), (0, 90)])), {}, "no polygon"),
    (lambda folder: one(folder, RECTANGLE, 32617), {}, "field.crs"),
    (without_prj, {}, "field.crs"),
    (lambda folder: one(folder, shapely.Point(0, 0).buffer(300, 12_501)), {}, "limit of 50,000"),
    (lambda folder: one(folder, shapely.box(0, 0, 10_001, 10_000)), {}, "limit of 10,000 ha"),
    (lambda folder: one(folder, RECTANGLE | shapely.box(2e5, 0, 2e5 + 99, 99)), {}, "limit of 100 km"),
    (lambda folder: bomb(folder / "a.kmz"), {}, "limit of 50 MB"),
    (lambda folder: zipped(folder / "b.zip", bomb(folder / "a.kmz")), {}, "limit of 50 MB"),
    (lambda folder: written(folder / "a.kml", '<!DOCTYPE a [<!ENTITY b "c">]><kml>&b;</kml>'), {}, "DOCTYPE"),
    (lambda folder: written(folder / "a.kml", "<kml><NetworkLink/></kml>"), {}, "links to other files"),
    (lambda folder: written(folder / "a.json", '{"a":' * 100_000), {}, "cannot be read"),
    (lambda folder: written(folder / "a.csv", "x,y"), {}, "it holds no outline"),
    (lambda folder: folder / "absent.kml", {}, "no such file"),
]


@pytest.mark.parametrize(("make", "keys", "words"), BAD)
def test_bad_input_gets_one_clear_error(make, keys, words, tmp_path, capsys):
    flags = [f"--set=field.{name}={value}" for name, value in keys.items()]
    outcome = command(capsys, "field", make(tmp_path), *flags)
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert words in outcome.err


@pytest.mark.parametrize("kind", ["geojson", "kml", "kmz", "shp", "gpkg"])
def test_a_damaged_file_never_crashes(kind, tmp_path):
    file, random, refused = WRITERS[kind](tmp_path), np.random.default_rng(0), 0
    whole = file.read_bytes()
    for trial in range(40):
        content = np.frombuffer(whole, np.uint8).copy()[: random.integers(len(whole)) if trial % 2 else None]
        content[random.integers(len(content), size=3)] = random.integers(256, size=3)
        file.write_bytes(content)
        try:
            assert read(file, select="east")["area_ha"] > 0
        except agvopt.InputError:
            refused += 1
    assert refused >= 10

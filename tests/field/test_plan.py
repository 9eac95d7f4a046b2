"""The exported plan, the report's drawing, the map, and a field in runs and sweeps."""

import json
import shutil
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
import shapely

import agvopt
from agvopt.analysis.design.single import one_design
from agvopt.analysis.field_map.sampler import FieldSampler
from tests.field.support import (
    DESIGN,
    PLANE,
    RECTANGLE,
    RULE,
    geojson,
    moved,
    on_field,
    random_field,
    shp,
)
from tests.helpers import command, set_flags

HOSTILE = "</name><script>alert(1)</script>&amp; %%d ]]>\n  0\nEOF"


def exported(folder, kind):
    features = json.loads((folder / "plan.geojson").read_text(encoding="utf-8"))["features"]
    return [
        shapely.geometry.shape(one["geometry"])
        for one in features
        if one["properties"]["kind"] == kind
    ]


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("orientation", "table_m", "seen"),
    [("tracker", 14, 1), ("tilted", 0, np.cos(np.pi / 6)), ("vertical", 9, 0.005)],
)
def test_the_tables_lie_inside_the_setback_and_add_up(orientation, table_m, seen, tmp_path):
    land = random_field(np.random.default_rng(table_m))
    keys = {
        "outline": shp(tmp_path / "a.shp", {"a": land}),
        "table_length_m": table_m,
        "table_gap_m": table_m / 28,
    }
    design = DESIGN | {
        "orientation": orientation,
        "tilt_deg": 30,
        "pitch_m": 6.2,
        "row_bearing_deg": 37.3,
    }
    study = on_field(keys)
    plan, metrics = agvopt.row_plan(study, tmp_path, **design), study.evaluate(**design).metrics
    in_degrees = exported(tmp_path, "table")
    tables = moved(np.array(in_degrees), PLANE, 4326)
    assert (len(tables), len(exported(tmp_path, "row"))) == (
        metrics["field_tables"],
        metrics["field_rows"],
    )
    assert land.buffer(0.01 - RULE["setback_m"]).contains(tables).all()
    assert shapely.union_all(tables).area == pytest.approx(shapely.area(tables).sum())
    assert shapely.area(tables).sum() / seen * 0.21 == pytest.approx(
        metrics["field_kwp"], rel=2e-5 / seen**1.2
    )
    assert plan.rows.kwp.sum() == pytest.approx(metrics["field_kwp"])
    assert all(one.exterior.is_ccw for one in in_degrees + exported(tmp_path, "outline"))

    drawing = ezdxf.readfile(tmp_path / "plan.dxf")
    drawn = [
        shapely.Polygon(one.get_points("xy"))
        for one in drawing.query('LWPOLYLINE[layer=="TABLES"]')
    ]
    assert shapely.hausdorff_distance(drawn, moved(tables, 32617)).max() < 0.01
    assert "EPSG:32617" in drawing.query('TEXT[layer=="NOTES"]')[1].dxf.text
    assert not drawing.audit().has_errors
    keys = {"field.select": {"kind": "outline"}, "field.build_over": "all"}
    again = agvopt.inspect_field(tmp_path / "plan.kml", keys)
    assert again["area_ha"] == pytest.approx(land.area / 1e4, rel=1e-5)


def test_a_name_stays_text(tmp_path, capsys):
    flags = set_flags(DESIGN, "design.") + set_flags(
        {"outline": geojson(tmp_path / "a.json", {HOSTILE: RECTANGLE})}, "field."
    )
    for name in ("plan", "evaluate"):
        assert command(capsys, name, "greensboro", *flags, "--out", tmp_path).code == 0
    one_line = HOSTILE.replace("\n", " ")
    assert ElementTree.parse(tmp_path / "plan.kml").findtext(".//{*}Placemark/{*}name") == one_line
    assert (
        ezdxf.readfile(tmp_path / "plan.dxf")
        .query('TEXT[layer=="NOTES"]')[0]
        .dxf.text.startswith(one_line.replace("%", "%%%"))
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert(1)" in page
    # 14 rows of 388 m
    assert all(words in page for words in ("2.28 MWp", 'class="north"', "Headlands of 6 m"))


def test_an_edited_plan_is_kept_and_a_rectangle_gives_only_the_dxf(tmp_path):
    study = on_field({"outline": geojson(tmp_path / "a.json", {"a": RECTANGLE})})
    for _ in range(2):
        agvopt.row_plan(study, tmp_path / "plan", **DESIGN)
    shutil.copytree(tmp_path / "plan", tmp_path / "copy")
    agvopt.row_plan(on_field({"area_ha": 8}), tmp_path / "copy", **DESIGN)
    assert [path.name for path in (tmp_path / "copy").glob("[!.]*")] == ["plan.dxf"]
    with (tmp_path / "plan" / "plan.kml").open("a") as file:
        file.write("<!-- a gate -->")
    with pytest.raises(agvopt.InputError, match="unedited"):
        agvopt.row_plan(study, tmp_path / "plan", **DESIGN)
    with pytest.raises(agvopt.InputError, match=r"no \[field\]"):
        agvopt.row_plan("greensboro", **DESIGN)


@pytest.mark.parametrize(("orientation", "bearing_deg"), [("tracker", 0), ("tilted", 90)])
def test_the_map_of_a_regular_plan_is_that_of_equal_rows(orientation, bearing_deg):
    design = DESIGN | {
        "orientation": orientation,
        "tilt_deg": 25,
        "pitch_m": 8,
        "row_bearing_deg": bearing_deg,
    }
    slope = {"site.slope_pct": 8, "site.slope_facing_deg": 200}
    planned = on_field({"area_ha": 0.49}, **slope)  # 70 m square: 8 rows of 3 tables
    equal = {"map": {"rows": 8, "row_length_m": 43, "tables_per_row": 3, "table_gap_m": 0.5}}
    points, found = tuple(np.random.default_rng(0).uniform(-40, 40, (2, 300))), []
    for study in (planned, agvopt.load("greensboro", set=equal | slope)):
        sampler = FieldSampler(study.evaluator, one_design(study.file, study.evaluator, design))
        found.append(sampler.measure(sampler.field, points)["light"])
    assert found[0] == pytest.approx(found[1], abs=1e-6)


@pytest.mark.slow
def test_the_map_of_two_parcels_with_a_hole(tmp_path):
    land = (shapely.box(-80, -50, 0, 50) - shapely.box(-45, -5, -35, 5)) | shapely.box(
        13, -30, 60, 50
    )
    settings = {"map.cell_m": 2, "farm.posts_every_rows": 2, "farm.post_strip_m": 1.5}
    study = on_field(
        {"outline": geojson(tmp_path / "a.json", {"a": land}), "headland_m": 4}, **settings
    )
    design = {
        "orientation": "tilted",
        "tilt_deg": 10,
        "pitch_m": 8,
        "elevation_m": 2.2,
        "row_bearing_deg": 75,
    }
    found, metrics = agvopt.light_map(study, tmp_path, **design), study.evaluate(**design).metrics
    assert found.means.endless_rows.yield_tomato == pytest.approx(
        metrics["y_crop_tomato"], abs=0.003
    )
    assert found.means.whole_field.yield_tomato == pytest.approx(
        metrics["field_y_crop_tomato"], abs=0.01
    )
    inside = found.points[found.points.in_field == 1]
    assert inside.light.mean() == pytest.approx(found.means.whole_field.light, abs=0.005)
    assert 1 - inside.cropped.mean() == pytest.approx(metrics["field_land_loss"], abs=0.01)


def test_a_run_keeps_its_field(tmp_path):
    file = geojson(tmp_path / "a.json", {"home": RECTANGLE})
    settings = {"search.evaluations": 400, "design.row_bearing_deg": "longest-edge"}
    run = on_field({"outline": file}, **settings).run(tmp_path / "run")
    geojson(file, {"home": shapely.box(-100, -200, 100, 201)})
    with pytest.raises(agvopt.InputError, match="another outline"):
        on_field({"outline": file}, **settings).run(run.folder, resume=True)
    file.unlink()
    again = agvopt.open_run(run.folder)
    assert again.design().metrics == pytest.approx(run.recommended.metrics)
    assert "<strong>home</strong>" in again.write_report(tmp_path / "page.html").read_text(
        encoding="utf-8"
    )


def test_a_field_can_be_swept_and_uncertain():
    fixed = {f"design.{name}": value for name, value in DESIGN.items()}
    swept = on_field({"area_ha": 1, "aspect": 2}, **fixed, sweep={"field.area_ha": [2, 8]}).run(
        jobs=1
    )
    assert swept.table.field_tables.tolist() == [84, 350]  # 7 rows of 12 tables on 100 m by 200 m
    unsure = {"uncertainty": {"field.headland_m": {"min": 6, "max": 30}}}
    bands = on_field({"area_ha": 8, "aspect": 2}, **unsure).sensitivity(samples=16, **DESIGN).bands
    assert (bands.p10.field_tables, bands.p90.field_tables) == (14 * 23, 14 * 26)

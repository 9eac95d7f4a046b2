"""The shipped rule sheets, on designs whose verdicts follow from their geometry."""

import re
import tomllib
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import agvopt
from tests.helpers import ALL_YEAR, command, set_flags
from tests.report.support import cells, markup_of, part, words

FOLDER = Path(__file__).resolve().parents[1] / "objectives"
ITALY = {
    "y_crop_sales ≥ 0.8",
    "land_loss ≤ 0.3",
    "gcr ≤ 0.4",
    "y_pv_land ≥ 0.6",
    "elevation_m ≥ 1.3",
}
PUBLISHED = {
    "de-din-spec-91434-1": {"y_crop ≥ 0.66", "land_loss ≤ 0.1", "headroom_m ≥ 2.1"},
    "de-din-spec-91434-2": {"y_crop ≥ 0.66", "land_loss ≤ 0.15"},
    "fr": {"y_crop ≥ 0.9", "land_loss ≤ 0.1", "ground_cover ≤ 0.4"},
    "it": ITALY | {"overhead_elevation_m ≥ 2.1"},
    "it-livestock": ITALY,
    "jp": {"y_crop ≥ 0.8", "elevation_m ≥ 2"},
    "us-ma": {"growing_hours_light_min ≥ 0.5", "headroom_m ≥ 2.44", "tracker_headroom_m ≥ 3.05"},
}
TILTED = {"orientation": "tilted", "tilt_deg": 30}
VERTICAL = {"orientation": "vertical"}
# flat, it stands sin 60° = 0.866 m above its lowest edge
TRACKER = {"orientation": "tracker", "st_hours": 24}


def study_file(folder, *sheets, more=""):
    includes = [
        "problems/greensboro",
        "objectives/ler-profit",
        *(f"objectives/rules-{one}" for one in sheets),
    ]
    path = folder / "study.toml"
    path.write_text(f"include = {includes}\n{more}")
    return path


def spelled(name, span):
    return {
        f"{name} {sign} {span[side]:g}"
        for side, sign in (("min", "≥"), ("max", "≤"))
        if side in span
    }


@pytest.mark.parametrize("path", sorted(FOLDER.glob("rules-*.toml")), ids=lambda path: path.stem)
def test_a_sheet_binds_and_shows_the_published_figures(path):
    document, name = (
        tomllib.loads(path.read_text(encoding="utf-8")),
        path.stem.removeprefix("rules-"),
    )
    sheet = document["rules"][name]
    assert (
        set().union(*(spelled(*pair) for pair in document["constraints"].items()))
        == PUBLISHED[name]
    )
    assert (
        set().union(*(spelled(rule["metric"], rule) for rule in sheet["checks"])) == PUBLISHED[name]
    )
    assert (
        sheet["source"]
        and re.search(r"20\d\d", sheet["date"])
        and sheet["standing"]
        and sheet["cannot_check"]
    )
    assert datetime.strptime(sheet["checked"], "%d %B %Y").year >= max(
        map(int, re.findall(r"20\d\d", sheet["date"]))
    )


@pytest.mark.parametrize(
    ("sheet", "design", "pitch_m", "elevation_m", "missed"),
    [
        ("de-din-spec-91434-1", TRACKER, 8, 1.24, set()),
        ("de-din-spec-91434-1", TRACKER, 12, 1.22, {"headroom_m"}),
        ("de-din-spec-91434-1", TILTED, 4.9, 2.1, {"land_loss"}),
        ("de-din-spec-91434-2", VERTICAL, 3.4, 0.8, set()),
        ("de-din-spec-91434-2", VERTICAL, 3.3, 0.8, {"land_loss"}),
        ("fr", TILTED, 5.1, 3, set()),
        ("fr", TILTED, 4.3, 3, {"y_crop", "land_loss", "ground_cover"}),
        ("it", TILTED, 5.1, 2.1, set()),
        # no crop grows below 2.1 m
        ("it", TILTED, 4.9, 2.0, {"gcr", "overhead_elevation_m", "y_crop_sales"}),
        ("it", VERTICAL, 9, 1.3, {"y_pv_land"}),
        ("it-livestock", TRACKER, 6, 1.3, set()),
        ("jp", TRACKER, 6, 1.9, {"elevation_m"}),
        ("us-ma", TILTED, 12, 5, set()),
        ("us-ma", TRACKER, 12, 2.1, {"tracker_headroom_m"}),
        ("us-ma", TILTED, 3, 2.4, {"headroom_m", "growing_hours_light_min"}),
    ],
)
def test_a_design_misses_the_rules_that_it_should(
    sheet, design, pitch_m, elevation_m, missed, tmp_path
):
    """Shade costs this crop nothing, so its yield is the share of the land outside the 0.5 m post
    strip.
    """
    study = agvopt.load(
        study_file(tmp_path, sheet), set={"farm.crops": [ALL_YEAR[0] | {"sensitivity": 0}]}
    )
    found = study.evaluate(**design, pitch_m=pitch_m, elevation_m=elevation_m)
    assert {name for name, one in found.constraints.items() if not one["met"]} == missed


def test_the_rules_metrics_follow_their_closed_forms(tmp_path):
    random = np.random.default_rng(3)
    designs = {
        "orientation": random.choice(["tilted", "vertical", "tracker"], 60),
        **{
            name: random.uniform(*span, 60)
            for name, span in {"pitch_m": (3, 14), "elevation_m": (0.3, 5)}.items()
        },
        "tilt_deg": random.uniform(5, 60, 60),
        "st_hours": 10,
    }
    table = agvopt.load(study_file(tmp_path, "it", "us-ma")).evaluate_many(designs)
    tracks, upright = table.orientation == "tracker", table.orientation == "vertical"
    cover_m = np.select([tracks, upright], [2, 0], 2 * np.cos(np.radians(table.tilt_deg)))
    headroom_m = table.elevation_m + tracks * np.sqrt(3) / 2
    np.testing.assert_allclose(table.ground_cover, cover_m / table.pitch_m, atol=1e-12)
    np.testing.assert_allclose(table.headroom_m, headroom_m)
    np.testing.assert_allclose(table.tracker_headroom_m, np.where(tracks, headroom_m, np.inf))
    np.testing.assert_allclose(
        table.overhead_elevation_m, np.where(upright, np.inf, table.elevation_m)
    )
    np.testing.assert_allclose(table.y_pv_land, table.y_pv * 4 / table.pitch_m)
    assert (table.ground_light_min <= table.light_min + 1e-12).all()


@pytest.mark.parametrize(
    ("rye_profit", "water"), [(500, {}), (0, {}), (500, {"water.soil_depth_m": 1})]
)
def test_italy_weights_each_crop_by_its_sales(rye_profit, water, tmp_path):
    tomato = {
        "name": "tomato",
        "months": "Apr-Aug",
        "share": 0.25,
        "profit_per_ha": 2000,
        "cost_per_ha": 4000,
    }
    rye = {"name": "rye", "months": "Sep-Mar", "profit_per_ha": rye_profit, "cost_per_ha": 0}
    crops = [tomato | {"sensitivity": 0.9}, rye | {"sensitivity": 0.1}]
    if water:
        crops = [crop | {"water_use": "c3-cereals"} for crop in crops]
        water = water | {"site.monthly_rain_mm": [40] * 12}
    study = agvopt.load(study_file(tmp_path, "it"), set={"farm.crops": crops} | water)
    found = study.evaluate(**TILTED, pitch_m=6, elevation_m=3)
    of_tomato, of_rye = (
        min(found.metrics[f"y_crop_{name}"], found.metrics.get(f"y_light_{name}", 9))
        for name in ("tomato", "rye")
    )
    # 1,500 of sales against 500
    expected = 0.75 * of_tomato + 0.25 * of_rye if rye_profit else of_tomato
    assert found.metrics["y_crop_sales"] == pytest.approx(expected)
    assert not found.constraints["y_crop_sales"]["met"]


def test_the_report_judges_each_rule_at_its_own_limit_and_certifies_nothing(tmp_path, capsys):
    path = study_file(tmp_path, "jp", "us-ma", more="[constraints]\ny_crop = {min = 0.5}")
    design = set_flags(TRACKER | {"pitch_m": 8, "elevation_m": 3}, "design.")
    found = command(capsys, "evaluate", path, *design, "--out", tmp_path, "--json").json
    assert found["feasible"] and found["metrics"]["y_crop"] < 0.8
    rules = words(part(markup_of(tmp_path), "rules"))
    assert re.findall(r"[✓✕] (\w+)", rules) == ["missed", "met", "met", "met", "met"]
    assert "1 of 2 checks met" in rules and "225 CMR 28.00" in rules and "cannot check" in rules
    assert len(re.findall(r"Last checked on \d+ \w+ 20\d\d\.", rules)) == 2
    assert not re.search(r"certif|complian|complies", words(markup_of(tmp_path)), re.I)


def test_a_search_recommends_a_design_that_meets_its_sheet(tmp_path):
    study = agvopt.load(
        study_file(tmp_path, "de-din-spec-91434-1"), set={"search.evaluations": 400}
    )
    front = study.run(out=tmp_path / "run", jobs=1).front
    assert len(front) and front.y_crop.min() > 0.66 - 1e-9 and front.headroom_m.min() > 2.1 - 1e-9
    assert "3 of 3 checks met" in markup_of(tmp_path / "run")


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ('metric = "y_crops", min = 0.5', "Did you mean"),
        ('metric = "y_crop", min = 66', "0.66"),
        ('metric = "y_crop"', "needs a bound"),
    ],
)
def test_a_faulty_rule_of_ones_own_is_refused(rule, said, tmp_path):
    own = (
        f'[rules.own]\ntitle = "Lease"\nsource = "Clause 4"\nchecks = [{{text = "Yield", {rule}}}]'
    )
    with pytest.raises(agvopt.InputError, match=rf"study\.toml: rules\.own\.checks.*{said}"):
        agvopt.load(study_file(tmp_path, more=own))


def test_a_rule_for_other_rows_is_not_counted_as_met(tmp_path, capsys):
    low = {"orientation": "vertical", "pitch_m": 12, "elevation_m": 0.8}
    command(
        capsys,
        "evaluate",
        study_file(tmp_path, "us-ma"),
        *set_flags(low, "design."),
        "--out",
        tmp_path,
    )
    rules = part(markup_of(tmp_path), "rules")
    assert cells(rules, "tracker_headroom_m")[
        -1
    ] == "does not apply" and "1 of 2 checks met" in words(rules)

"""The pages in Chromium, with the network off.

Expected numbers come from the run's CSV and from `evaluate`.
"""

import csv
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import agvopt
from tests.helpers import TRACKER, VARIABLES, command, set_flags
from tests.report.support import (
    click_a_mark,
    evaluations_of,
    marks,
    reads_as,
    show_everything,
    small_run,
)

PHONE_PX = 360


def tips(page, chart):
    return page.locator(f"#{chart} rect title").all_text_contents()


def spills(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


@pytest.mark.slow_after_first
@pytest.mark.parametrize("orientation", ["tilted", "vertical", "tracker"])
def test_a_click_shows_that_designs_own_numbers(show, run, orientation):
    page, table = show(run.folder), evaluations_of(run.folder)
    show_everything(page)
    others = table[table.feasible & (table.orientation == orientation)].drop(
        run.recommended.id, errors="ignore"
    )
    clicked = click_a_mark(page, others.index)
    row = table.loc[clicked]
    own = agvopt.load(run.folder / "study.toml").evaluate(**row[VARIABLES].dropna())

    assert page.text_content("#selected-id").startswith(f"Design {clicked} ·")
    for name, scale in {"y_crop": 100, "energy_mwh_ha": 1, "ler": 1, "profit_per_ha": 1}.items():
        assert reads_as(
            page.text_content(f"#selected-figures [data-name={name}] dd"), scale * row[name]
        ), name
    assert reads_as(page.text_content("#figures [data-name=npv_per_ha] dd"), row.npv_per_ha)
    assert reads_as(page.get_attribute("#selected-section svg.section", "aria-label"), row.pitch_m)
    for shown, crop in zip(page.locator("#crops tr").all(), own.crops, strict=True):
        name, y_crop, light, dli, _ = shown.locator("th, td").all_text_contents()
        assert name == crop["name"]
        assert reads_as(y_crop, 100 * crop["y_crop"]) and reads_as(light, 100 * crop["light"])
        assert reads_as(dli, crop["dli_mol_m2_day"])
    for chart, name in {"energy-chart": "energy_mwh_ha", "dli-chart": "dli_mol_m2_day"}.items():
        shown = [float(tip.split()[1]) for tip in tips(page, chart) if "open field" not in tip]
        assert shown == pytest.approx(own.monthly[name], abs=0.051)
    cash = np.array([float(tip.split()[2].replace(",", "")) for tip in tips(page, "cash-chart")])
    assert cash @ 1.06 ** -np.arange(26) == pytest.approx(row.npv_per_ha, abs=15)

    heights = re.findall(r" ([\d.]+)", page.get_attribute("#light-chart .profile", "d"))
    none, full = (
        float(re.findall(r" ([\d.]+)H", line)[0]) for line in gridlines(page, "light-chart")
    )
    assert (none - np.array(heights, float)) / (none - full) == pytest.approx(
        own.ground_profile, abs=2e-4
    )


def gridlines(page, chart):
    lines = page.eval_on_selector_all(
        f"#{chart} .chart > path", "all => all.map(one => one.getAttribute('d'))"
    )
    level = [line for line in lines if "H" in line][:-1]  # the last is the axis
    return level[0], level[-1]


@pytest.mark.slow
def test_an_infeasible_design_shows_what_it_misses(show, run):
    page, table = show(run.folder), evaluations_of(run.folder)
    assert not marks(page, ".infeasible")
    show_everything(page)
    assert marks(page, ".infeasible") == set(table.index[~table.feasible])
    assert marks(page, ".front") == set(run.front.id)

    page.focus("#front-chart")
    page.keyboard.press("ArrowLeft")
    assert int(page.get_attribute("#selected", "data-id")) != run.recommended.id
    dark = int(table.index[table.y_crop < 0.7][0])
    page.dispatch_event(f'#front-chart [data-id="{dark}"]', "click")
    assert page.text_content("#selected-id") == f"Design {dark} · infeasible"
    assert "Crop yield ≥\u00a070%" in page.text_content("#selected-missed")


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {
            "design__st_hours_by": "crop",
            "design__orientation": "tracker",
            "design__delta_fit_pct": [20, 40],
        },
        {
            "design__tilted": {"elevation_m": {"min": 2.2, "max": 3}},
            "design__orientation": ["tilted", "vertical"],
        },
    ],
)
def test_the_command_shown_evaluates_the_design(show, settings, tmp_path, capsys, monkeypatch):
    found = small_run(tmp_path, search__evaluations=200, **settings)
    monkeypatch.chdir(tmp_path)
    program, *arguments = shlex.split(show(tmp_path).text_content("#command"))
    assert program == "agvopt"
    evaluated = command(capsys, *arguments, "--json").json
    assert evaluated["design"] == pytest.approx(found.recommended.design)
    assert evaluated["metrics"] == pytest.approx(found.recommended.metrics)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scale", "sign"), [("y_crop", 100, 1), ("lane_width_m", 1, 1), ("ppr", 1, -1)]
)
def test_a_slider_filters_and_finds_the_new_front(show, run, name, scale, sign):
    page, table = show(run.folder), evaluations_of(run.folder)
    show_everything(page)
    slider = page.locator(f"#sliders input[data-name={name}]")
    slider.fill(str(int(slider.get_attribute("max")) // 3))
    level = float(
        re.search(r"[\d.]+", page.text_content(f"#sliders label:has([data-name={name}]) output"))[0]
    )

    passing = table[sign * (table[name] - level / scale) >= -1e-9]
    feasible = passing[passing.feasible]
    assert 0 < len(feasible) < table.feasible.sum()
    assert marks(page) == set(passing.index)
    gains = feasible[["y_crop", "energy_mwh_ha"]].to_numpy()
    beaten = ((gains[:, None] >= gains).all(axis=2) & (gains[:, None] > gains).any(axis=2)).any(
        axis=0
    )
    front = feasible[~beaten].sort_values("profit_per_ha", ascending=False, kind="stable")
    assert marks(page, ".front") == set(front.drop_duplicates(["y_crop", "energy_mwh_ha"]).index)
    assert f": {len(feasible):,} of" in page.text_content("#remaining")

    # which hides the sliders, so the page must say what they filter
    page.emulate_media(media="print")
    assert (
        page.is_visible("#tightened")
        and float(re.search(r"\d[\d.]*", page.text_content("#tightened"))[0]) == level
    )
    page.emulate_media(media="screen")
    page.click("#reset")
    assert marks(page) == set(table.index)


@pytest.mark.slow
def test_the_axes_are_the_readers_choice(show, run):
    page, table = show(run.folder), evaluations_of(run.folder)
    show_everything(page)
    page.select_option("#x-axis", "pitch_m")
    page.select_option("#y-axis", "tilt_deg")
    places = page.eval_on_selector_all(
        "#front-chart .design",
        "all => all.map(one => [+one.dataset.id, "
        "...one.getAttribute('transform').match(/[\\d.]+/g).map(Number)])",
    )
    ids, across, down = np.transpose(places)
    assert set(ids) == set(table.index[table.orientation == "tilted"])
    assert np.corrcoef(across, table.pitch_m[ids])[0, 1] > 0.99999
    assert np.corrcoef(down, table.tilt_deg[ids])[0, 1] < -0.99999


@pytest.mark.slow
def test_the_zoom_keeps_the_front_and_says_what_it_hides(show, tmp_path):
    found = small_run(tmp_path)
    page = show(tmp_path)
    page.check("#zoom")
    assert marks(page, ".front") == set(found.front.id)
    hidden = found.evaluations.feasible.sum() - len(marks(page))
    assert f"The zoom hides {hidden}." in page.text_content("#remaining")


@pytest.mark.slow
def test_orientations_differ_in_shape_as_well_as_colour(show, run):
    page, table = show(run.folder), evaluations_of(run.folder)
    page.uncheck("#zoom")

    def looks():
        found = page.eval_on_selector_all(
            "#front-chart .feasible",
            "all => all.map(one => [+one.dataset.id, one.getAttribute('d'), "
            "one.getAttribute('fill')])",
        )
        return pd.DataFrame(
            [(table.orientation[one], *look) for one, *look in found]
        ).drop_duplicates()

    assert len(looks()) == 3 and looks().nunique().tolist() == [3, 3, 3]
    page.uncheck("#by-orientation")
    assert looks().nunique().tolist() == [3, 1, 1]


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    "design",
    [
        {"orientation": "tilted", "pitch_m": 7, "tilt_deg": 30, "elevation_m": 2.5},
        {"orientation": "vertical", "pitch_m": 11, "elevation_m": 0.8},
        {"orientation": "tracker", "pitch_m": 4, "elevation_m": 4.5, "st_hours": 8},
    ],
)
def test_the_cross_section_is_to_scale(show, design, tmp_path, capsys):
    command(capsys, "evaluate", "greensboro", *set_flags(design, "design."), "--out", tmp_path)
    drawing = show(tmp_path).locator("#decision svg.section")
    person, machine = (drawing.locator(name).bounding_box() for name in (".person", ".machine"))
    px_per_m = person["height"] / 1.75
    assert machine["height"] / px_per_m == pytest.approx(2.1, rel=0.01)
    heights, _, pitch = (
        drawing.locator('g[fill="none"] > path')
        .nth(at)
        .evaluate("one => one.getBoundingClientRect().toJSON()")
        for at in (1, 2, 3)
    )
    tilt_deg = design.get("tilt_deg", 90 if design["orientation"] == "vertical" else 60)
    assert pitch["width"] / px_per_m == pytest.approx(design["pitch_m"], rel=0.01)
    assert heights["height"] / px_per_m == pytest.approx(
        design["elevation_m"] + np.sin(np.radians(tilt_deg)), rel=0.01
    )


@pytest.mark.slow
def test_every_page_fits_a_phone_and_prints(show, run, sweep, scheduled, tmp_path):
    small_run(tmp_path, search__evaluations=200, constraints__y_crop={"min": 0.99})
    for folder in (run.folder, sweep.folder, scheduled, tmp_path):
        page = show(folder, PHONE_PX)
        assert not spills(page)
        assert page.locator("svg.chart").count() > 0
        page.set_viewport_size({"width": 690, "height": 900})  # A4, less the margins
        page.emulate_media(media="print")
        assert not spills(page) and not page.is_visible("nav")
        assert page.eval_on_selector_all(
            ".scroll", "all => all.every(one => one.scrollWidth <= one.clientWidth + 1)"
        )


def test_a_sweep_is_a_chart_and_a_table(show, sweep):
    page, table = show(sweep.folder), pd.read_csv(sweep.folder / "sweep.csv")
    assert table.status.tolist() == ["ok", "infeasible"] * 2
    page.select_option("#y-axis", "profit_per_ha")
    shown = page.locator("#sweep-chart .point title").all_text_contents()
    for tip, profit in zip(shown, table.profit_per_ha.dropna(), strict=True):
        assert reads_as(tip.partition(": ")[2], profit)
    outcomes = np.where(table.gain_over_farming_per_ha > 0, "✓ pays", "✕ does not pay")
    badges = page.locator("table.sweep .badge").all_text_contents()
    assert badges == np.where(table.status == "ok", outcomes, "✕ infeasible").tolist()
    for link in page.locator("table.sweep a").all():
        assert (sweep.folder / link.get_attribute("href")).is_file()
    inputs = page.text_content("#inputs")
    assert "capex_per_kwp" in inputs and "module_land_cost_ratio" not in inputs


@pytest.mark.slow
@pytest.mark.parametrize("width", [PHONE_PX, 1100])
def test_a_sweeps_table_needs_no_scrolling_sideways(show, sweep, width):
    table = show(sweep.folder, width).locator("#table .scroll")
    assert table.evaluate("one => one.scrollWidth <= one.clientWidth + 1")
    assert "No design meets “Crop yield ≥\u00a099%”" in table.inner_text()


@pytest.mark.slow
def test_a_sweeps_chart_opens_on_a_figure_that_moves(show, tmp_path):
    fixed = {f"design.{name}": value for name, value in TRACKER.items()} | {
        "constraints.y_crop.min": 0.1
    }
    small_run(tmp_path, sweep={"economics.tariff_per_kwh": [0.05, 0.07]}, **fixed)
    # a tariff cannot move ler, the first objective
    assert show(tmp_path).input_value("#y-axis") == "profit_per_ha"


@pytest.mark.slow
def test_a_schedules_page_says_what_it_was_made_with(show, scheduled):
    footer = show(scheduled).text_content("#provenance")
    assert (
        f"numpy\u00a0{np.__version__}" in footer
        and len(re.findall(r"\b[\da-f]{64}\b", footer)) >= 2
    )


def test_the_heat_map_holds_the_schedules_angles(show, scheduled):
    page, angles = (
        show(scheduled),
        pd.read_csv(scheduled / "angles.csv").rotation_deg.to_numpy().reshape(-1, 24),
    )
    image = page.locator("#heat-map image")
    image.scroll_into_view_if_needed()
    box = image.bounding_box()
    for day, hour in [(10, 9), (40, 15), (160, 7), (200, 13), (330, 16)]:
        page.mouse.move(
            box["x"] + box["width"] * (day + 0.5) / len(angles),
            box["y"] + box["height"] * (hour + 0.5) / 24,
        )
        moment, _, reading = page.text_content("#heat-reading").partition(": ")
        angle = angles[day, hour]
        assert moment.endswith(f"{hour:02}:00")
        assert reading == "flat" if angle == 0 else reads_as(reading, abs(angle))
        assert ("east" in reading) == (angle < 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["</script><b>x", "=1+1"])
def test_a_users_text_stays_text_in_every_page_and_csv(show, name, tmp_path, capsys):
    crops = [{"name": name, "months": "Apr-Aug", "profit_per_ha": 6000, "sensitivity": 0.7}]
    sheet = {
        "title": name,
        "source": name,
        "checks": [{"text": name, "metric": "y_crop", "min": 0.5}],
    }
    own = {"name": name, "farm.crops": crops, "economics.currency": name, "rules.own": sheet}
    other = [crops[0] | {"name": "rye"}]
    small_run(
        tmp_path / "sweep", search__evaluations=150, sweep={"farm.crops": [crops, other]}, **own
    )
    tracker = agvopt.load(
        "greensboro-tracker", set=own | {"schedule.block_days": 120, "map.rows": 3}
    )
    tracker.schedule(step_min=60, front=2, out=tmp_path / "schedule" / "angles.csv")
    (tmp_path / "study.toml").write_text(tracker.file.to_toml(), encoding="utf-8")
    command(
        capsys,
        "evaluate",
        tmp_path / "study.toml",
        *set_flags(TRACKER, "design."),
        "--out",
        tmp_path / "design",
    )
    assert command(capsys, "map", tmp_path / "study.toml", "--out", tmp_path / "map").code == 0

    for folder in ("sweep", "sweep/combination-001", "schedule", "design"):
        page = show(tmp_path / folder)
        assert page.text_content("h1").startswith(name) and page.title().startswith(name)
        assert page.locator("b").count() == 0 and page.locator("script").count() == 2
        assert name in page.text_content(
            "#sweep-chart" if folder == "sweep" else "#light-chart .legend"
        )

    texts = set()
    for file in tmp_path.rglob("*.csv"):
        with file.open(encoding="utf-8", newline="") as lines:
            texts |= {
                cell
                for row in csv.reader(lines)
                for cell in row
                if not re.fullmatch(r"-?([\d.e+-]*|inf)", cell)
            }
    assert not [text for text in texts if text.lstrip().startswith(("=", "+", "-", "@"))]
    assert texts & {name, f"'{name}"}

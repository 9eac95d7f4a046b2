"""What a reader does on a page, in Chromium and from a file: the verdict, sliders, pins, the
address and links.
"""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import agvopt
from agvopt.report.pictures.cross_section import section_svg
from agvopt.search.problem import Problem
from agvopt.search.recommendation import Preference
from tests.helpers import command
from tests.report.support import click_a_mark, evaluations_of, marks, reads_as, small_run

PHONE = {"width": 360, "height": 640}


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """More designs than a page carries in full."""
    return small_run(tmp_path_factory.mktemp("large"), search__evaluations=6000)


def slide(page, name, notch):
    """Returns the level that the slider then shows."""
    page.locator(f"#sliders input[data-name={name}]").fill(str(notch))
    shown = page.text_content(f"#sliders label:has([data-name={name}]) output")
    return float(re.search(r"[\d.]+", shown)[0]) / (100 if "%" in shown else 1)


def notches(page, name):
    return int(page.get_attribute(f"#sliders input[data-name={name}]", "max"))


def on_screen(page, selector):
    box, screen = page.locator(selector).bounding_box(), page.viewport_size
    return box["y"] >= 0 and box["y"] + box["height"] <= screen["height"] + 1


def view_of(page):
    return page.evaluate(
        """() => [
            ...[...document.querySelectorAll("#front select, #front input")]
                .map(one => `${one.value} ${one.checked}`),
            ...["picked", "pins", "listed", "front-chart"]
                .map(id => document.getElementById(id).textContent),
        ]"""
    )


@pytest.mark.slow
def test_the_verdict_is_on_a_phones_first_screen(show, large, scheduled):
    for folder in (large.folder, scheduled):
        page = show(folder)
        page.set_viewport_size(PHONE)
        assert on_screen(page, "#verdict h2") and on_screen(
            page, "#verdict dl div:has-text('Who gains')"
        )
    assert show(large.folder).text_content("#verdict h2") == large.summary["verdict"]["headline"]


@pytest.mark.slow
def test_the_sliders_best_designs_are_those_of_the_csv(show, large):
    page, table = show(large.folder), evaluations_of(large.folder)
    problem = Problem(agvopt.load("greensboro").file)
    columns = {name: table[name].to_numpy() for name in table}
    signs, random = {"y_crop": 1, "y_pv": 1, "ppr": -1, "lane_width_m": 1}, np.random.default_rng(0)
    cases = [
        {name: notch}
        for name in signs
        for notch in range(1, notches(page, name) + 1, 1 if name == "y_crop" else 6)
    ]
    cases += [
        {
            name: random.integers(1, notches(page, name) * 0.7)
            for name in random.choice(list(signs), 2, False)
        }
        for _ in range(20)
    ]
    named = set()
    for case in cases:
        page.click("#reset")
        passing = table[table.feasible]
        for name, notch in case.items():
            passing = passing[signs[name] * (passing[name] - slide(page, name, notch)) >= -1e-9]
        if passing.empty:
            assert "No design" in page.text_content("#best")
            continue
        ranked = passing.sort_values(["ler", "profit_per_ha"], ascending=False)
        front = ranked[ranked.profit_per_ha >= ranked.profit_per_ha.cummax()]
        best = int(page.get_attribute("#best", "data-id"))
        if large.recommended.id in passing.index:
            assert best == large.recommended.id and "sliders" not in page.text_content(
                "#selected-id"
            ), case
            continue
        assert page.text_content("#selected-id").endswith("best within the sliders"), case
        assert best in marks(page, ".front") <= set(front.index), case
        assert best == Preference.of(problem).recommend(
            columns, problem.costs(columns), front.index.to_numpy()
        ), case
        assert (
            front.profit_per_ha[best] >= min(front.profit_per_ha.max(), 0)
            or front.profit_per_ha.max() < 0
        )
        # The card and the table follow, and one slider alone finds its design in full.
        assert reads_as(
            page.text_content("#selected-figures [data-name=profit_per_ha] dd"),
            table.profit_per_ha[best],
        )
        assert page.text_content("#listed .featured a") == str(best)
        assert set(map(int, page.locator("#listed a").all_text_contents())) <= set(passing.index)
        assert len(case) > 1 or page.is_visible("#light-chart svg.chart")
        named.add(best)
    assert len(named) > 15


@pytest.mark.slow
def test_every_design_that_a_slider_brings_up_has_its_drawing(show, large):
    page, table = show(large.folder), evaluations_of(large.folder)
    slide(page, "y_pv", notches(page, "y_pv") // 2)
    for notch in range(
        1, notches(page, "y_crop")
    ):  # until two sliders bring up designs that the page has only in brief
        slide(page, "y_crop", notch)
        if ids := page.evaluate("drawn.filter(at => !inFull(at)).map(at => ids[at])")[:12]:
            break
    assert ids
    drawings = page.evaluate(
        """ids => ids.map(id => {
            document.querySelector(`#front-chart [data-id="${id}"]`)
                .dispatchEvent(new Event("click", {bubbles: true}));
            const drawing = document.querySelector("#selected-section svg");
            return drawing.checkVisibility() && drawing.getAttribute("aria-label");
        })""",
        ids,
    )
    for label, row in zip(drawings, table.loc[ids].itertuples(), strict=True):
        assert label == (
            f"Cross-section: rows {row.pitch_m:.2f} m apart, lower edge at {row.elevation_m:.2f} m"
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {
            "site__slope_pct": 14,
            "site__slope_facing_deg": 250,
            "design__azimuth_offset_deg": {"min": -60, "max": 60},
        },
        {"farm__posts_every_rows": 3, "design__row_width_m": {"min": 1, "max": 4}},
    ],
    ids=["level", "slope", "wide spans"],
)
def test_the_script_draws_a_design_as_python_does(show, settings, tmp_path):
    found = small_run(tmp_path, search__evaluations=200, **settings)
    page = show(tmp_path)
    ids = page.evaluate("ids")[::8]
    assert found.evaluations.orientation[ids].nunique() == 3
    for one in ids:
        expected = str(section_svg(found.design(one).evaluated().batch, "x"))
        drawn = page.evaluate("id => sectionMarkup(indexOfId(id), 'x')", one)
        assert re.findall(r">[^<]*\w[^<]*<", drawn) == re.findall(r">[^<]*\w[^<]*<", expected)
        numbers = [
            np.array(re.findall(r"-?\d+\.\d+", markup), float) for markup in (drawn, expected)
        ]
        # the script's lengths are to the cm
        assert numbers[0] == pytest.approx(numbers[1], rel=0.005, abs=0.3)


@pytest.mark.slow
def test_the_recommendation_takes_the_place_of_the_design_that_it_was_rounded_from(show, large):
    best, unrounded = large.recommended.id, large.summary["recommended"]["rounded_from"]
    assert unrounded in set(large.front.id)
    page = show(large.folder)
    for notch in (0, 1):
        page.locator("#sliders input[data-name=lane_width_m]").fill(str(notch))
        assert page.text_content("#listed .featured a") == str(best) and "★" in page.text_content(
            "#listed .featured"
        )
        assert str(unrounded) not in page.locator("#listed a").all_text_contents()
        assert page.get_attribute("#star", "data-id") == str(best) and not page.is_visible(
            "#moved-on"
        )


@pytest.mark.slow
def test_the_search_looks_after_a_tighter_yield(large):
    def best_profit(run):
        return run.evaluations.query("feasible and y_crop >= 0.8").profit_per_ha.max()

    own = agvopt.load(
        "greensboro", set={"constraints.y_crop.min": 0.8, "search.evaluations": 6000}
    ).run()
    assert best_profit(own) - best_profit(large) < 0.1 * 6300  # of the open field's profit


@pytest.mark.slow
def test_the_zoom_follows_the_sliders(show, large):
    page = show(large.folder)
    page.check("#zoom")
    slide(page, "y_crop", notches(page, "y_crop") * 2 // 3)
    ticks = [
        float(one)
        for one in page.locator(
            '#front-chart text[text-anchor="middle"]:not(.title)'
        ).all_text_contents()
    ]
    assert (
        max(ticks) < large.front.ler.min()
        and page.is_visible("#best-mark")
        and page.is_visible("#moved-on")
    )


@pytest.mark.slow
def test_three_pins_stand_side_by_side_with_their_differences(show, run):
    page, table = show(run.folder), evaluations_of(run.folder)
    links = page.locator("#listed a")
    ids = [int(one) for one in links.all_text_contents()[:3]]
    for place in range(3):
        links.nth(place).click()
        page.click("#pin")
    for cell, one in zip(
        page.locator("#pins [data-name=profit_per_ha] td").all(), ids, strict=True
    ):
        assert reads_as(cell.evaluate("one => one.firstChild.data"), table.profit_per_ha[one])
        difference = round(table.profit_per_ha[one]) - round(table.profit_per_ha[ids[0]])
        assert one == ids[0] or reads_as(cell.locator("small").text_content(), difference)
    links.nth(3).click()
    assert page.is_disabled("#pin")
    page.click(f'#pins [data-unpin="{ids[0]}"]')
    assert page.locator("#pins thead a").all_text_contents() == list(map(str, ids[1:]))


@pytest.mark.slow
def test_back_a_reload_and_a_sent_link_show_the_same(show, run):
    page = show(run.folder)
    views = [view_of(page)]
    for step in (
        lambda: page.select_option("#x-axis", "pitch_m"),
        lambda: page.click("#pin"),
        lambda: slide(page, "y_crop", 9),
        lambda: page.locator("#listed a").first.click(),
        lambda: page.uncheck("#zoom"),
    ):
        step()
        views.append(view_of(page))
    assert len(set(map(tuple, views))) == len(views)
    page.click('nav a[href="#warnings"]')
    sent = show(run.folder)
    sent.goto("about:blank")
    sent.goto(page.url)
    page.reload()
    assert view_of(sent) == view_of(page) == views[-1]
    for earlier in views[::-1]:
        page.go_back()
        page.wait_for_timeout(50)
        assert view_of(page) == earlier
    sent.goto(
        page.url.partition("#")[0] + "#x=constructor&design=1e99&pins=x-7777777&y_crop.min=no"
    )
    assert view_of(sent) == views[0]


@pytest.mark.slow
def test_back_returns_from_a_section_link(show, run, sweep, scheduled):
    for folder in (run.folder, sweep.folder, scheduled):
        page = show(folder)
        page.click('nav a[href="#inputs"]')
        assert page.url.endswith("#inputs") and on_screen(page, "#inputs h2")
        page.go_back()
        page.wait_for_function("() => scrollY === 0")
        assert page.url == (folder / "report.html").as_uri()


@pytest.mark.slow
def test_a_sweep_keeps_its_axes_in_the_address(show, sweep):
    page = show(sweep.folder)
    first = page.text_content("#sweep-chart")
    page.select_option("#y-axis", "pitch_m")
    page.click('nav a[href="#table"]')
    page.locator("table.sweep a").first.click()
    page.go_back()
    assert page.input_value("#y-axis") == "pitch_m" and "Pitch (m)" in page.text_content(
        "#sweep-chart"
    )
    page.go_back()
    page.go_back()
    page.wait_for_function("first => byId('sweep-chart').textContent === first", arg=first)
    page.goto(page.url + "#x=7&y=constructor")
    assert page.text_content("#sweep-chart") == first


@pytest.mark.slow
@pytest.mark.parametrize("screen", [PHONE, {"width": 1280, "height": 720}])
def test_a_sent_comparison_opens_in_sight(show, run, screen):
    address = f"{(run.folder / 'report.html').as_uri()}#pins={run.front.id[0]}-{run.front.id[1]}"
    page = show(run.folder)
    page.set_viewport_size(screen)
    page.goto(address)  # pasted where the page is already open
    assert on_screen(page, "#pins thead")
    page.goto("about:blank")
    page.goto(address)
    assert on_screen(page, "#pins thead")


@pytest.mark.slow
@pytest.mark.parametrize("screen", [PHONE, {"width": 1280, "height": 720}])
def test_a_click_shows_its_result_without_scrolling_and_the_star_is_the_recommendation(
    show, run, screen
):
    page = show(run.folder)
    page.set_viewport_size(screen)
    clicked = click_a_mark(page, sorted(marks(page, ".front") - {run.recommended.id}))
    assert page.text_content("#selected-id").startswith(f"Design {clicked} ") and on_screen(
        page, "#selected-figures"
    )
    page.click("#star")
    # it does not pay
    assert page.text_content("#selected-id") == f"Design {run.recommended.id} · best if you build"


@pytest.mark.slow
def test_following_the_infeasible_pages_advice_gives_a_feasible_run(show, tmp_path, capsys):
    start = [
        "run",
        "greensboro",
        "--set",
        "search.evaluations=1500",
        "--set",
        "constraints.y_crop.min=0.9",
    ]
    start += ["--set", "constraints.y_pv.min=1.1", "--force", "--out", tmp_path]
    assert command(capsys, *start).code == 3
    page = show(tmp_path)
    page.set_viewport_size(PHONE)
    assert on_screen(page, "#give") and "A wider range would do" in page.text_content("#give")
    flags = page.locator("#give code").all_text_contents()
    assert len(flags) > 1 and [
        command(capsys, *start, *shlex.split(one)).code for one in flags
    ] == [0] * len(flags)


@pytest.mark.slow
def test_a_schedules_page_opens_with_its_gain_and_shows_any_day(show, scheduled):
    page, angles = (
        show(scheduled),
        pd.read_csv(scheduled / "angles.csv").rotation_deg.to_numpy().reshape(-1, 24),
    )
    assert on_screen(page, "#schedule-gain") and "than the best fixed window" in page.text_content(
        "#schedule-gain"
    )
    for day, date in ((14, "15 Jan"), (200, "19 Jul")):
        page.locator("#day").fill(str(day))
        heights = np.array(
            re.findall(r" ([\d.]+)", page.get_attribute("#day-chart .day-curve", "d")), float
        )[::2]
        assert (
            page.text_content("#day-words") == date
            and np.corrcoef(heights, angles[day])[0, 1] < -0.99999
        )


@pytest.mark.slow
def test_a_sweeps_marks_open_pages_that_name_their_combination_and_link_back(show, sweep):
    page = show(sweep.folder)
    assert "Cost of modules over that of land" in page.text_content("#sweep-chart")
    assert page.text_content("#sweep-chart .hint") == "cheaper land →"
    page.locator("#sweep-chart .point").last.click()
    assert page.url.endswith("combination-003/report.html")
    assert "No. 3. Cost of modules over that of land: 30" in " ".join(
        page.text_content("#combination").split()
    )
    page.click("#combination a")
    assert page.url == (sweep.folder / "report.html").as_uri()


@pytest.mark.slow
def test_every_table_is_filled_without_javascript(browser, run, scheduled, sweep):
    context = browser.new_context(offline=True, java_script_enabled=False)
    for folder in (sweep.folder, scheduled, run.folder):
        page = context.new_page()
        page.goto((folder / "report.html").as_uri())
        assert all(table.locator("td").count() for table in page.locator("table:visible").all())
    metrics = run.recommended.metrics
    assert reads_as(page.locator("#crops td").first.text_content(), 100 * metrics["y_crop_tomato"])
    assert reads_as(page.text_content("#figures [data-name=npv_per_ha] dd"), metrics["npv_per_ha"])
    assert all(unit in page.text_content(".tiles") for unit in ("kWp/ha", "kWh/kWp", "Investment"))
    assert page.is_visible("#omissions") and not page.is_visible("#sliders")
    context.close()

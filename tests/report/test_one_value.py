"""A label has one value on a page, a sum that is shown adds up, and the terminal and the workbook
show the same.
"""

import re
from collections import defaultdict
from dataclasses import asdict
from decimal import Decimal

import numpy as np
import pytest
from openpyxl import load_workbook

import agvopt
from agvopt.evaluators import metrics_of
from agvopt.report.pages.packing import script_json, to_decimals
from agvopt.report.quantities import Quantities, Quantity, built_in_quantities
from agvopt.report.sums import gain_sum_in_words
from tests.helpers import command
from tests.report.support import markup_of, small_run, words

NUMBER = r"[+-]?\d(?:[\d,]*\d)?(?:\.\d+)?"
# Each place where a page gives a labelled figure of its own design, as [label, value].
LABELLED = """() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const label = cell => cell.firstChild.textContent;
    const inRow = (selector, place) =>
        all(selector).map(row => [label(row.cells[0]), row.cells[place].textContent]);
    const check = row => row.cells[0].querySelector("small")?.textContent ?? label(row.cells[0]);
    const listed = all("#listed thead th").slice(1);
    return [
        ...all(".tiles div, .figures div")
            .map(one => [label(one.children[0]), one.children[1].textContent]),
        ...inRow(".compared tbody tr, #one-more-point tbody tr, #pins tbody tr", 1),
        ...all(".checks tbody tr").map(row => [check(row), row.cells[2].textContent]),
        ...all("#listed .featured td").map((cell, at) => [label(listed[at]), cell.textContent]),
    ];
}"""
# Where the page's sentences and drawings give a figure that has a label elsewhere.
IN_SENTENCES = {
    "Tariff that would pay": rf"(?:pays down to|would pay from) a tariff of ({NUMBER})",
    "Gain over farming alone": rf"(?:gain over farming alone is|The land earns) ({NUMBER})",
    "Yearly profit": rf"the yearly profit is ({NUMBER})",
    "Specific yield": rf"Each kWp makes ({NUMBER})",
    "Pitch": rf"({NUMBER}) m pitch",
    "Investor's return": rf"a return of ({NUMBER})",
    "Investment": rf"plant costs ({NUMBER})",
}
STUDIES = {
    "lumped costs with a rent": ("greensboro", {"economics__land_rent_per_ha_year": 700.4}),
    "does not pay": ("greensboro", {"economics__tariff_per_kwh": 0.02}),
    "nothing feasible": ("greensboro", {"constraints__y_crop": {"min": 0.99}}),
    "a project": (
        "greensboro-project",
        {
            "constraints__energy_kwh_kwp_p90": {"min": 500},
            "financing__grant": 0.137,
            "design__tracking": "window",
        },
    ),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return {
        name: small_run(tmp_path_factory.mktemp("run"), study, search__evaluations=300, **settings)
        for name, (study, settings) in STUDIES.items()
    }


@pytest.fixture(scope="module")
def project(runs):
    return runs["a project"]


def number_in(text):
    found = re.search(NUMBER, text)
    return found and Decimal(found[0].replace(",", ""))


def values_by_label(page):
    """The digits of every figure, as text, so that 0.062 and 0.0620 differ."""
    values = defaultdict(list)
    for label, text in page.evaluate(LABELLED):
        values[label.strip()].append(str(number_in(text)))
    prose = " ".join(page.text_content("body > header").split() + page.text_content("main").split())
    for label, pattern in IN_SENTENCES.items():
        for text in re.findall(pattern, prose):
            # only a project has it as a metric
            assert label in values or label == "Investor's return", label
            values[label].append(str(number_in(text)))
    return values


def assert_one_value_each(values):
    assert sum(len(shown) > 1 for shown in values.values()) > 15
    assert {label: shown for label, shown in values.items() if len(set(shown)) > 1} == {}


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_each_label_has_one_value_on_a_runs_page(show, runs, name):
    page = show(runs[name].folder)
    page.click("#pin")
    values = values_by_label(page)
    assert len(values["Tariff that would pay"]) >= 4
    assert_one_value_each(values)


@pytest.mark.slow
def test_the_terminal_the_pages_and_the_workbook_show_the_same_digits(
    show, project, tmp_path, capsys
):
    book = tmp_path / "money.xlsx"
    arguments = (
        project.folder / "study.toml",
        "--pick",
        project.folder,
        "--out",
        tmp_path,
        "--xlsx",
        book,
    )
    printed = command(capsys, "evaluate", *arguments).out
    page = show(tmp_path)
    assert_one_value_each(values_by_label(page))
    figures = "all => all.map(one => [one.dataset.name, one.lastChild.textContent])"
    on_page = dict(page.eval_on_selector_all("#figures div", figures))
    assert on_page.items() >= set(
        map(tuple, show(project.folder).eval_on_selector_all("#figures div", figures))
    ) - {(name, "–") for name in project.recommended.design}

    table = printed.partition("reference plant\n")[2].partition("Without premium")[0]
    on_terminal = dict(re.findall(rf"(?m)^(\w+) +(?:[^\d\s-]\S*(?: \S+)* +)?({NUMBER})", table))
    assert len(on_terminal.keys() & on_page.keys()) > 50
    for name in on_terminal.keys() & on_page.keys():
        is_fraction = "%" in on_page[name] and not name.endswith("_pct")
        assert str(number_in(on_terminal[name]).scaleb(2 * is_fraction)) == str(
            number_in(on_page[name])
        ), name

    workbook = load_workbook(book)
    results = [name for name in workbook.defined_names if name.startswith("result_")]
    assert len(results) == 12
    for name in results:
        ((sheet, cell),) = workbook.defined_names[name].destinations
        shape = workbook[sheet][cell].number_format
        shown = on_page[name.removeprefix("result_")]
        assert shape.partition(".")[2].count("0") == -number_in(shown).as_tuple().exponent, name
        assert ("%" in shape) == ("%" in shown), name


def test_no_two_columns_share_a_label_and_only_the_lenders_are_called_p90(project):
    spec = agvopt.load("greensboro-project").spec
    labels = Quantities(metrics_of(spec).values(), "USD").labels()
    assert len(set(labels.values())) == len(labels)
    assert {name for name, label in labels.items() if "P90" in label} == {
        "lender_p90_kwh_kwp",
        "dscr_p90",
    }
    assert "P90" not in " ".join(project.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lumped costs with a rent", "a project"])
def test_the_way_from_the_present_values_to_the_gain_adds_up(show, runs, name):
    page = show(runs[name].folder)
    figures = map(number_in, re.findall(NUMBER, page.text_content(".story p")))
    with_plant, rent, farming, difference, *rounding, years, gain = figures
    assert abs(with_plant + rent - farming - difference) == sum(rounding) and rent > 0
    rows = [
        f".compared [data-name={row}] td"
        for row in ("npv_per_ha", "rent_per_ha", "gain_over_farming_per_ha")
    ]
    assert [number_in(page.locator(row).first.text_content()) for row in rows[1:]] == [rent, gain]
    assert number_in(page.locator(rows[0]).last.text_content()) == farming
    rate = runs[name].problem().study.spec.economics.discount_rate
    annuity = (1 - (1 + rate) ** -int(years)) / rate
    assert float(gain) == pytest.approx(float(difference) / annuity, abs=0.6)


def test_a_sum_that_rounding_spoils_says_so():
    money = built_in_quantities("EUR")["profit_per_ha"]
    present = {"with_plant": 100.4, "rent": 10.4, "farming_alone": 50}
    assert "61\u00a0EUR/ha. Rounding accounts for the difference of 1." in gain_sum_in_words(
        money, present, 5, 20
    )
    assert "60\u00a0EUR/ha. Spread" in gain_sum_in_words(money, present | {"rent": 10}, 5, 20)


@pytest.mark.slow
def test_the_money_and_the_energy_add_up_as_shown(show, project):
    page = show(project.folder)
    headings = page.locator("#years thead th").all_text_contents()[1:]
    signs = [{"+": 1, "−": -1, "=": -1}.get(heading[0], 0) for heading in headings]
    rows = page.eval_on_selector_all(
        "#years tbody tr", "all => all.map(row => [...row.cells].map(one => one.textContent))"
    )
    assert len(rows) > 20
    for _, *cells in rows:
        assert sum(sign * number_in(cell) for sign, cell in zip(signs, cells, strict=True)) == 0
        assert abs(number_in(cells[headings.index("+\u00a0Rounding")])) <= len(cells) / 2

    investment, _, equity, loan, grant, *rounding = map(
        number_in, re.findall(NUMBER, page.text_content("#sources"))
    )
    assert abs(equity + loan + grant - investment) == sum(rounding)

    farmer = defaultdict(int)
    for row in page.locator("#money .figures").last.locator("div").all():
        farmer[row.get_attribute("data-name")] = number_in(row.locator("dd").text_content())
    assert farmer["crop_profit_per_ha"] + farmer["paid_to_farmer"] == farmer["farmer_income_per_ha"]
    assert (
        farmer["farmer_income_per_ha"] - farmer["open_profit"] + farmer["rounding"]
        == farmer["farmer_gain_per_ha"]
    )

    steps = page.eval_on_selector_all(
        ".chain tbody tr", "all => all.map(row => [row.className, row.cells[2].textContent])"
    )
    left = number_in(steps[0][1])
    for kind, amount in steps[1:]:
        if kind == "total":
            assert number_in(amount) == left
        else:
            left += number_in(amount)
    assert left == number_in(page.text_content("#figures [data-name=energy_mwh_ha] dd"))

    for row in page.locator("#decision .checks tbody tr").all():
        bound, value, margin = map(number_in, row.locator("td").all_text_contents()[:3])
        assert abs(value - bound) == (margin or 0)


@pytest.mark.slow
def test_the_script_rounds_as_python_does(show, project):
    random = np.random.default_rng(3)
    halves = np.arange(-40, 400) / 16
    values = np.concatenate(
        [halves, random.normal(size=400) * 10.0 ** random.integers(-5, 7, 400), [0.062, 1e-12]]
    )
    quantities = built_in_quantities("EUR")
    page = show(project.folder)
    for name in (
        "pitch_m",
        "tilt_deg",
        "profit_per_ha",
        "y_crop",
        "ler",
        "lcoe_per_kwh",
        "breakeven_tariff_per_kwh",
    ):
        quantity = quantities[name]
        script = "([quantity, values]) => values.map(value => number(quantity, value))"
        assert page.evaluate(script, [asdict(quantity), values.tolist()]) == list(
            map(quantity.number, values)
        ), name


@pytest.mark.slow
@pytest.mark.parametrize("most", [30, 3e4, 3e10])
def test_a_column_in_few_bytes_prints_as_the_whole_one_does(show, project, most):
    values = np.append(
        np.random.default_rng(4).uniform(-most, most, 300).round(3), [np.nan, 2.675, 0.125]
    )
    quantity = Quantity("a", "A", decimals=2)
    script = (
        "([quantity, json]) => Array.from(JSON.parse(json, unpacked), value => number(quantity, "
        "value))"
    )
    shown = show(project.folder).evaluate(
        script, [asdict(quantity), str(script_json(to_decimals(values, 2)))]
    )
    assert shown == list(map(quantity.number, values))


@pytest.mark.slow
def test_a_design_that_pays_is_recommended(show, project):
    assert project.summary["verdict"]["pays"]
    assert (
        show(project.folder).text_content("#selected-id")
        == f"Design {project.recommended.id} · recommended"
    )


@pytest.mark.slow
def test_a_design_that_does_not_pay_is_nowhere_called_recommended(show, runs, tmp_path, capsys):
    folder = runs["does not pay"].folder
    page = show(folder)
    assert page.text_content("#verdict h2").startswith("Do not build")
    assert "recommended" not in page.inner_text("body").replace("\u00ad", "").lower()
    assert page.text_content("#selected-id").endswith("best if you build")

    sweep = 'sweep={"economics.tariff_per_kwh"=[0.02,0.2]}'
    settings = "--set", sweep, "--set", "search.evaluations=150"
    printed = command(capsys, "run", "greensboro", *settings, "--out", tmp_path, "--jobs", 1).out
    assert re.findall(r"does not pay|pays", printed) == ["does not pay", "pays"]
    assert show(tmp_path).locator(".sweep .badge").all_text_contents() == [
        "✕ does not pay",
        "✓ pays",
    ]
    assert "recommended" not in (printed + words(markup_of(tmp_path))).lower()


@pytest.mark.slow
def test_the_yearly_cash_flow_prints_and_keeps_its_years_on_a_phone(show, project):
    page = show(project.folder, 360)
    box = page.locator(".scroll:has(#years)")
    box.evaluate(
        "one => { one.scrollIntoView(); one.scrollTo(one.scrollWidth, one.scrollHeight); }"
    )
    assert box.evaluate("one => one.scrollLeft") > 300
    for cell in ("#years tbody tr:last-child th", "#years thead th:last-child"):
        uncovered = """one => {
            const {x, y, width, height} = one.getBoundingClientRect();
            return document.elementFromPoint(x + width / 2, y + height / 2) === one;
        }"""
        assert page.locator(cell).evaluate(uncovered), cell

    page.set_viewport_size({"width": 690, "height": 900})  # A4, less the margins
    page.emulate_media(media="print")
    assert page.is_visible("#years tbody tr:last-child")
    assert box.evaluate(
        "one => one.scrollWidth <= one.clientWidth + 1 && one.scrollHeight <= one.clientHeight + 1"
    )

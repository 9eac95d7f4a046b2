"""Small runs for the report's tests, and a page's text without a browser."""

import re
from html import unescape

import pandas as pd

import agvopt


def small_run(folder, study="greensboro", **settings):
    """`search__seed=2` sets `search.seed`."""
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return agvopt.load(study, set={"search.evaluations": 600} | settings).run(out=folder, jobs=1)


def evaluations_of(folder):
    return pd.read_csv(folder / "evaluations.csv", index_col="id")


def markup_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def part(markup, name):
    """From the element of this id to the end of its section."""
    return markup.partition(f'id="{name}"')[2].partition("</section>")[0]


def words(markup):
    plain = re.sub(r"<[^>]*>", " ", re.sub(r"(?s)<(script|style).*?</\1>", "", markup))
    return " ".join(unescape(plain).replace("\u00ad", "").split())


def cells(markup, name):
    """The data cells of the first table row about a column."""
    row = re.search(rf'(?s)<tr[^>]* data-name="{name}">.*?</tr>', markup)[0]
    return [words(cell) for cell in re.findall(r"(?s)<td[^>]*>(.*?)</td>", row)]


def reads_as(text, value):
    """Whether the first number in a text is the value, to the digits that it shows."""
    digits = re.search(r"-?\d[\d,]*(\.\d+)?", text)[0].replace(",", "")
    return abs(float(digits) - value) <= 0.5000001 * 10.0 ** -len(digits.partition(".")[2])


def marks(page, kind=""):
    return set(
        page.eval_on_selector_all(
            f"#front-chart .design{kind}", "all => all.map(one => +one.dataset.id)"
        )
    )


def show_everything(page):
    page.uncheck("#zoom")
    page.check("#show-infeasible")


def click_a_mark(page, among):
    """With the mouse, on the first of some designs whose mark no other covers."""
    page.locator("#front-chart").scroll_into_view_if_needed()
    found = page.evaluate(
        """ids => ids.map(id => {
            const mark = document.querySelector(`#front-chart [data-id="${id}"]`);
            const box = mark.getBoundingClientRect();
            return [id, Math.round(box.x + box.width / 2), Math.round(box.y + box.height / 2)];
        }).find(([id, x, y]) => document.elementFromPoint(x, y)?.dataset.id == id)""",
        [int(one) for one in among],
    )
    page.mouse.click(*found[1:])
    return found[0]

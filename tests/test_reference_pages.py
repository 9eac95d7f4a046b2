"""The manual's reference follows the code, and what points into the manual leads somewhere."""

import re

import pytest

import agvopt
from tests.manual import DOCS, FENCE, PAGES, README, ROOT, page_name
from tests.reference_pages import GENERATED, REFERENCE, current_text


@pytest.mark.parametrize("name", GENERATED)
def test_a_generated_page_is_current(name):
    assert (REFERENCE / name).read_text(encoding="utf-8") == current_text(name), (
        "Run: python -m tests.reference_pages"
    )


def test_the_reference_has_all_that_the_package_offers():
    text = (REFERENCE / "python.md").read_text(encoding="utf-8")
    assert not [name for name in agvopt.__all__ if f"`agvopt.{name}`" not in text]


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def links_of(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *PAGES], ids=page_name)
def test_links_lead_somewhere(page):
    for path, anchor in links_of(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_manual_s_first_page_lists_every_other():
    index = DOCS / "index.md"
    listed = {DOCS / path for path, _ in links_of(index)}
    assert set(PAGES) - listed == {index}


def test_each_page_that_a_file_names_exists():
    files = [ROOT / "CHANGELOG.md", *PAGES]
    for folder in ("agvopt", "objectives", "problems", "studies", "tests"):
        for suffix in ("py", "toml", "jinja", "html", "js"):
            files += (ROOT / folder).rglob(f"*.{suffix}")
    stored_runs = [*(ROOT / "tests" / "runs").glob("*/")]  # they stay as their release wrote them
    missing = [
        f"{page_name(file)}: {path}"
        for file in files
        if not any(folder in file.parents for folder in stored_runs)
        for path in re.findall(r"(?<![\w/])docs/[\w/-]+\.md", file.read_text(encoding="utf-8"))
        if not (ROOT / path).exists()
    ]
    assert not missing

"""Runs every `sh` and `python` block of the manual, in order, each page in an empty folder.

A block that opens like ```toml title="farm.toml" is a file: it is saved under that name, and not
run. A page's Python blocks share their names. Each line of an `sh` block is one plain command,
which needs no particular shell.
"""

import re

import pytest

from tests.helpers import require
from tests.manual import DOCS, FENCE, PAGES, README, RUN, blocks_of, page_name, run_page

TUTORIAL = DOCS / "guide" / "first-study.md"
REAL_MODELS = DOCS / "reference" / "sam-and-wofost.md"
PAPERS = DOCS / "methods" / "papers.md"  # run by the papers' tests, which read what it writes
# the only pages with a block for one shell alone, or with Python that cannot run
ALSO_SHOWN = {
    DOCS / "guide" / "install.md": ("bash", "powershell"),
    DOCS / "reference" / "python.md": ("py", "pycon"),
}
WITH_CODE = [
    page
    for page in PAGES
    if page not in (TUTORIAL, REAL_MODELS, PAPERS)
    and any(block.language in RUN for block in blocks_of(page))
]
SHOWN = ("text", "console", "toml", "json", "csv", "mermaid", "math", "diff", "")
# a whole word in double quotes means the same in every shell
QUOTED = re.compile(r'(?<!\S)"[^"$`\\%!]*"(?!\S)')
PLAIN_COMMAND = re.compile(r"(agvopt|python|pip|uv|dask|optuna-dashboard)( +[\w./:=+-]+)*")


def assert_it_ran(done):
    assert done.returncode == 0, f"{done.stdout[-1500:]}\n{done.stderr[-4000:]}"


@pytest.mark.slow_after_first
@pytest.mark.parametrize("page", WITH_CODE, ids=page_name)
def test_a_page_runs(page, tmp_path):
    assert_it_ran(run_page(page, tmp_path))


@pytest.mark.slow
def test_the_tutorial_runs_as_in_a_shell(tmp_path):
    assert_it_ran(run_page(TUTORIAL, tmp_path, real_processes=True))
    for name in ("runs/farm/report.html", "plan/plan.dxf", "bank.xlsx"):
        assert (tmp_path / name).stat().st_size


@pytest.mark.slow
def test_the_page_on_sam_and_wofost_runs(tmp_path):
    require("PySAM", "pcse")
    assert_it_ran(run_page(REAL_MODELS, tmp_path))


def test_no_block_escapes_under_another_name():
    others = [
        f"{page_name(page)}:{block.line} {block.language}"
        for page in PAGES
        for block in blocks_of(page)
        if block.language not in RUN + SHOWN + ALSO_SHOWN.get(page, ())
    ]
    assert not others, f"Mark each block as one of {RUN}, which run, or {SHOWN}."


def is_portable(command):
    return bool(PLAIN_COMMAND.fullmatch(QUOTED.sub("word", command)))


def commands_of(page):
    """The lines of `sh` blocks, the commands that are only shown, and each `--set` in the text."""
    for block in blocks_of(page):
        for line in filter(None, block.code.splitlines()):
            is_shown = block.language == "text" and re.match(r"(pip|python3?|uv|dask) ", line)
            if block.language == "console" and line.startswith("$ "):
                yield line[2:]
            elif block.language == "sh" or is_shown:
                yield line
    text = FENCE.sub("", page.read_text(encoding="utf-8"))
    for flag in re.findall(r"`(?:agvopt [^`\n]*?)?(--set [^`\n]+)`", text):
        yield f"agvopt {flag}"


@pytest.mark.parametrize("page", [README, *PAGES], ids=page_name)
def test_commands_work_in_powershell_too(page):
    assert not [command for command in commands_of(page) if not is_portable(command)], (
        "Write each command on one line, with double quotes round a whole word, and show a file "
        'with title="NAME".'
    )


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_a_reader_sees_each_file_s_name(page):
    """Not every viewer shows a block's title."""
    lines = page.read_text(encoding="utf-8").splitlines()
    for block in blocks_of(page):
        if block.file:
            before = lines[max(block.line - 4, 0) : block.line - 1]
            assert block.file in " ".join(before + block.code.splitlines()[:1])

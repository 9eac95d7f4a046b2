"""Runs every `sh` and `python` block of the manual, page by page and in order, each page in an
empty folder.

A block that opens like ```toml title="farm.toml" is a file: it is saved under that name, and not
run. A page's Python blocks share their names. Each line of an `sh` block is one plain command,
which needs no particular shell.
"""

import re
from pathlib import Path

import pytest

from tests.helpers import require
from tests.manual import FENCE, RUN, blocks_of, run_page

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))
# The page on the papers is run by their own tests, which read what it writes.
WITH_CODE = [
    page
    for page in PAGES
    if page.stem != "papers" and any(one.language in RUN for one in blocks_of(page))
]
SHOWN = ("text", "console", "toml", "json", "csv", "mermaid", "math", "diff", "")
# a whole word in double quotes means the same in every shell
QUOTED = re.compile(r'(?<!\S)"[^"$`\\%!]*"(?!\S)')
PLAIN_COMMAND = re.compile(r"(agvopt|python|pip|uv|dask|optuna-dashboard)( +[\w./:=+-]+)*")


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.stem)
def test_a_page_runs(page, tmp_path):
    if page.stem == "sam-and-wofost":
        require("PySAM", "pcse")
    done = run_page(page, tmp_path)
    assert done.returncode == 0, f"{done.stdout[-1500:]}\n{done.stderr[-4000:]}"


def test_no_block_escapes_under_another_name():
    others = [
        f"{page.name}:{one.line} {one.language}"
        for page in PAGES
        for one in blocks_of(page)
        if one.language not in RUN + SHOWN
    ]
    assert not others, f"Mark each block as one of {RUN}, which run, or {SHOWN}."


def is_portable(command):
    return bool(PLAIN_COMMAND.fullmatch(QUOTED.sub("word", command)))


def commands_of(page):
    """The lines of `sh` blocks, the commands that are only shown, and each `--set` in the running
    text.
    """
    for one in blocks_of(page):
        for line in filter(None, one.code.splitlines()):
            if one.language == "console" and line.startswith("$ "):
                yield line[2:]
            elif one.language == "sh" or (
                one.language == "text" and re.match(r"(pip|python3?|dask) ", line)
            ):
                yield line
    text = FENCE.sub("", page.read_text(encoding="utf-8"))
    yield from (
        f"agvopt {flag}" for flag in re.findall(r"`(?:agvopt [^`\n]*?)?(--set [^`\n]+)`", text)
    )


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.stem)
def test_commands_work_in_powershell_too(page):
    assert not [command for command in commands_of(page) if not is_portable(command)], (
        "Write each command on one line, with double quotes round a whole word, and show a file "
        'with title="NAME".'
    )


@pytest.mark.parametrize(
    "command",
    [
        "cat > farm.toml <<'END'",
        "agvopt list && agvopt new a.toml",
        "agvopt run a \\",
        ".venv/bin/agvopt list",
        "python3 -m agvopt list",
        "NAME=1 agvopt list",
        "agvopt list | head",
        "agvopt run a --out $HOME/a",
        'agvopt run a --out "$HOME/a"',
        "agvopt run a --set objectives={ler=max}",
        """agvopt run a --set 'objectives={ler="max"}'""",
        """agvopt run a --set "objectives={ler="max"}\"""",
    ],
)
def test_what_needs_a_unix_shell_is_noticed(command):
    assert not is_portable(command)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_reader_sees_each_file_s_name(page):
    """Not every viewer shows a block's title."""
    lines = page.read_text(encoding="utf-8").splitlines()
    for one in blocks_of(page):
        if one.file:
            assert one.file in " ".join(
                lines[max(one.line - 4, 0) : one.line - 1] + one.code.splitlines()[:1]
            )


@pytest.mark.parametrize(
    ("second", "runs"),
    [
        ("```python\nassert name == open('a.py').read().strip()\n```", True),
        ("```python\nassert name == 'other'\n```", False),
        ("1. In a list:\n\n   ```sh\n   python a.py\n   python -V\n   ```", False),
        ("```sh\npython -c \"assert open('a.py').read(1) == 'x'\"\n```", True),
        ("```text\nfalse\n```", True),
    ],
)
def test_a_broken_block_fails_its_page(second, runs, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f'```python title="a.py"\nx\n```\n\n```python\nname = "x"\n```\n\n{second}\n')
    assert (run_page(page, tmp_path).returncode == 0) == runs

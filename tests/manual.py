"""The fenced blocks of the manual."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).resolve().parents[1] / "docs"
FENCE = re.compile(
    r"^(?P<indent> *)```(?P<language>\S*)(?P<info>[^\n]*)\n(?P<code>.*?)^(?P=indent)```",
    re.M | re.S,
)


class Block(NamedTuple):
    language: str
    line: int
    code: str
    file: str | None


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    return [
        Block(
            found["language"],
            text.count("\n", 0, found.start()) + 1,
            re.sub(f"(?m)^{found['indent']}", "", found["code"]),
            next(iter(re.findall(r'title="([^"]+)"', found["info"])), None),
        )
        for found in FENCE.finditer(text)
    ]


def shown_file(page, name):
    """The text of a file that a page shows."""
    return next(block.code for block in blocks_of(DOCS / page) if block.file == name)


RUN = ("sh", "python")
PAGE_LIMIT_S = 1200

DRIVER = """
import pathlib, shlex, shutil, subprocess, sys
for language, line, code, file in {blocks!r}:
    print("--- line", line, file=sys.stderr, flush=True)
    if file:
        pathlib.Path(file).write_text(code, encoding="utf-8")
    elif language == "sh":
        for program, *arguments in filter(None, map(shlex.split, code.splitlines())):
            subprocess.run([shutil.which(program) or program, *arguments], check=True)
    else:
        exec(compile("\\n" * line + code, {page!r}, "exec"), sys.modules["__main__"].__dict__)
"""


def run_page(page, folder):
    blocks = [tuple(one) for one in blocks_of(page) if one.file or one.language in RUN]
    script = DRIVER.format(page=str(page), blocks=blocks)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PAGE_LIMIT_S,
    )

"""The changes that docs/architecture.md shows, applied to their modules as those are imported."""

import json
import subprocess
import sys

import pytest

from tests.manual import DOCS, blocks_of

SCRIPT = """
import importlib.machinery, json, pathlib, sys

patched = json.loads(pathlib.Path("patched.json").read_text())
get_code = importlib.machinery.SourceFileLoader.get_code
importlib.machinery.SourceFileLoader.get_code = lambda loader, name: (
    compile(patched[name], loader.path, "exec") if name in patched else get_code(loader, name)
)
import agvopt.cli

agvopt.cli.main(sys.argv[1:])
"""


def patched_modules():
    modules = {}
    for block in (
        block for block in blocks_of(DOCS / "architecture.md") if block.language == "diff"
    ):
        heading, _, changes = block.code.partition("\n")
        path = heading.removeprefix("--- ")
        text = (DOCS.parent / path).read_text(encoding="utf-8")
        for hunk in changes.split("@@\n"):
            lines = hunk.splitlines(keepends=True)
            before = "".join(line[1:] for line in lines if line[0] == " ")
            assert text.count(before) == 1, f"{path} no longer has:\n{before}"
            text = text.replace(before, "".join(line[1:] for line in lines))
        modules[path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")] = text
    return modules


def test_a_metric_a_mounting_and_an_algorithm_take_one_file_each(tmp_path):
    modules = patched_modules()
    assert len(modules) == 3
    (tmp_path / "patched.json").write_text(json.dumps(modules))
    settings = {
        "design.orientation": "[canopy,vertical]",
        "design.canopy.elevation_m": "3",
        "economics.kappa.canopy": "1.05",
        "search": "{algorithm=random,evaluations=300,refine=false}",
        "constraints.y_pv": "false",
        "constraints.row_m_ha.max": "1000",
    }
    flags = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    words = [sys.executable, "-c", SCRIPT, "run", "greensboro", "--json", "--out", "run", *flags]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    best = summary["recommended"]
    assert (summary["algorithm"], summary["evaluations"], best["design"]["orientation"]) == (
        "random",
        300,
        "canopy",
    )
    assert best["metrics"]["row_m_ha"] == pytest.approx(10_000 / best["design"]["pitch_m"])
    assert best["metrics"]["ground_light"] == pytest.approx(
        1 - best["metrics"]["gcr"], abs=0.001
    )  # as below any level rows
    assert best["metrics"]["kappa"] == pytest.approx(1.05 + 0.0844 * 2.5)
    assert "Level canopies" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")

"""The package as users get it, run from another folder.

Its dependencies are those of this environment.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet"]


def install(source, folder):
    subprocess.run([*PIP, "install", "--no-deps", "--target", folder / "site", source], check=True)
    return folder / "site"


def run_greensboro(site, **environment):
    script = (
        "import agvopt.cli; assert 'site' in agvopt.cli.__file__.split(__import__('os').sep); "
        "agvopt.cli.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "run", "greensboro", "--json"],
        cwd=site.parent,
        env=os.environ | {"PYTHONPATH": str(site)} | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert (site.parent / "runs" / "greensboro" / "report.html").is_file()
    return json.loads(done.stdout)


@pytest.mark.slow
def test_a_wheel_runs_where_no_cache_can_be_written(tmp_path):
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
    site = install(next(tmp_path.glob("*.whl")), tmp_path)
    # A file in the place of each cache folder stops root too.
    for cache in list(site.rglob("__pycache__")):
        shutil.rmtree(cache)
        cache.touch()
    blocked = str(site / "agvopt" / "__pycache__" / "cache")
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked)
    assert run_greensboro(site, **homes)["status"] == "ok"
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
@pytest.mark.skipif(
    not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs a git checkout"
)
def test_a_git_url_runs_and_compiles_once(tmp_path):
    site = install(f"git+{ROOT.as_uri()}", tmp_path)
    assert run_greensboro(site, NUMBA_CACHE_DIR="")["status"] == "ok"
    assert list(site.rglob("binned_kernel*.nbi"))

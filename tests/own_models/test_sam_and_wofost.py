"""The manual's two examples, with the real packages, each in a process of its own."""

import json
import subprocess
import sys

import pytest

import agvopt
from tests.helpers import TRACKER, require, set_flags
from tests.manual import shown_file


def evaluated(folder, plugin, design, *flags):
    (folder / plugin).write_text(
        shown_file("reference/sam-and-wofost.md", plugin), encoding="utf-8"
    )
    words = [
        "evaluate",
        "greensboro",
        "--plugin",
        plugin,
        "--json",
        *set_flags(design, "design."),
        *flags,
    ]
    done = subprocess.run(
        [sys.executable, "-m", "agvopt", *words], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["metrics"]


@pytest.mark.slow
def test_sam_follows_our_rotations_and_comes_near_our_energy(tmp_path):
    require("PySAM")
    design = TRACKER | {"st_hours": 4}  # standard tracking would give half as much again
    ours, theirs = (
        agvopt.load("greensboro").evaluate(**design).metrics,
        evaluated(tmp_path, "sam.py", design),
    )
    assert theirs["y_pv"] == pytest.approx(ours["y_pv"], rel=0.03)
    assert 0.001 < abs(theirs["energy_kwh_kwp"] / ours["energy_kwh_kwp"] - 1) < 0.08


@pytest.mark.slow
def test_wofost_loses_less_than_the_light_and_nothing_far_from_the_rows(tmp_path):
    require("pcse")
    crop = "--set", 'farm.crops=[{name = "potato", months = "Apr-Aug", group = "tubers"}]'
    shaded, open_field = (
        evaluated(tmp_path, "wofost.py", TRACKER | {"pitch_m": pitch}, *crop) for pitch in (6, 3000)
    )
    assert shaded["light_potato"] + 0.05 < shaded["y_par_potato"] < 0.95  # its leaves saturate
    assert open_field["y_crop"] == pytest.approx(1, abs=0.005)

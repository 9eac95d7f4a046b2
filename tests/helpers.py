"""What many tests need: a study with defaults, and the command line."""

import json
import os
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

import agvopt
from agvopt.cli import main

ALL_YEAR = [{"name": "crop", "months": "Jan-Dec", "profit_per_ha": 6000, "sensitivity": 0.7}]
TRACKER = {"orientation": "tracker", "pitch_m": 6, "elevation_m": 2.1, "st_hours": 8}
VARIABLES = ["orientation", "pitch_m", "tilt_deg", "elevation_m", "st_hours"]


# A plant without the losses and margins that pvlib, the papers and closed forms lack.
IDEAL = {
    "array.rear_shade": 0,
    "array.module_layout": "linear",
    "array.wind_factor": 1,
    "array.max_slope_pct": 50,
    "farm.crop_height_shades": False,
    "farm.crop_margin_m": 0,
    "farm.machine_margin_m": 0,
}


def plain_study(**tables):
    """An ideal plant at Greensboro with one crop all year.

    `site={"albedo": 0}` sets `site.albedo`.
    """
    settings = {
        f"{table}.{key}": value for table, keys in tables.items() for key, value in keys.items()
    }
    settings = IDEAL | {"farm.crops": ALL_YEAR, "design.delta_fit_pct": 0} | settings
    return agvopt.load(
        "problems/greensboro",
        set={key: value for key, value in settings.items() if value is not None},
    )


def random_designs(count, orientation=None, seed=0):
    """Distinct designs over the ranges of problems/greensboro; of each orientation in turn unless
    one is given.
    """
    random = np.random.default_rng(seed)
    spans = {"pitch_m": (4, 14), "elevation_m": (0.5, 5), "tilt_deg": (5, 45), "st_hours": (0, 16)}
    orientations = np.resize(orientation or ["tilted", "vertical", "tracker"], count)
    return pd.DataFrame(
        {"orientation": orientations}
        | {name: random.uniform(*spans[name], count) for name in spans}
    )


def set_flags(settings, prefix=""):
    return [part for key, value in settings.items() for part in ("--set", f"{prefix}{key}={value}")]


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(
            self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON")
        )


def command(capsys, *arguments):
    """Run the command line in this process."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return Outcome(stop.value.code or 0, *capsys.readouterr())


def require(*packages):
    """Skip without some optional packages, which CI must have."""
    if absent := [name for name in packages if not find_spec(name)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"needs {' and '.join(absent)}: install the dev extra"
        )

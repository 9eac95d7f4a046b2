"""What agvopt ships with, and new studies made from it."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from agvopt.api.input_files import input_files
from agvopt.chain.metrics import Metric
from agvopt.chain.plugins import registered, user_variables
from agvopt.evaluators import CROP_METRICS, FEATURE_METRICS, METRICS, YEAR_METRICS
from agvopt.models.crops import CROP_GROUPS
from agvopt.paths import user_path
from agvopt.search.algorithms import ALGORITHMS
from agvopt.search.vocabulary import load_study
from agvopt.study import shipped
from agvopt.study.cash_flow_file import shipped_cash_flows
from agvopt.study.template import commented_toml
from agvopt.study.variables import VARIABLES, Variable
from agvopt.writing import Claim


def list_shipped() -> dict[str, Any]:
    """The shipped files, the design variables, the metrics, the algorithms and the crop groups."""

    def rows(metrics: Iterable[Metric | Variable]) -> list[dict[str, str]]:
        return [
            {
                "name": one.name + "_<crop>" * getattr(one, "per_crop", False),
                "unit": one.unit,
                "meaning": one.meaning,
            }
            for one in metrics
        ]

    files = {
        folder: [
            {"name": name, "meaning": shipped.summary_line(path)}
            for name, path in shipped.files().items()
            if name.startswith(f"{folder}/")
        ]
        for folder in shipped.FOLDERS
    }
    return files | {
        "cash_flows": [
            {"name": name, "meaning": shipped.summary_line(path)}
            for name, path in shipped_cash_flows().items()
        ],
        "variables": rows([*VARIABLES.values(), *user_variables(registered())]),
        "metrics": rows(
            [
                *METRICS,
                *YEAR_METRICS,
                *CROP_METRICS,
                *(one for group in FEATURE_METRICS.values() for one in group),
                *(one for kind in registered() for one in kind.metrics),
            ]
        ),
        "algorithms": [{"name": one.name, "meaning": one.meaning} for one in ALGORITHMS.values()],
        "crop_groups": list(CROP_GROUPS),
    }


def new_study(
    path: str | os.PathLike[str],
    source: str | os.PathLike[str] = "greensboro",
    set: dict[str, Any] | None = None,
    *,
    force: bool = False,
) -> Path:
    """Write a complete, commented study with the values of another.

    It is the user's from then on.
    """
    target = user_path(path)
    study = load_study(source, set, registered())
    Claim(input_files(study), force, ours=()).write(
        {target: commented_toml(study).replace("\n", os.linesep).encode()}
    )
    return target

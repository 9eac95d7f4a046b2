"""The papers' values beside ours."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from agvopt.api.input_files import input_files
from agvopt.arrays import as_columns
from agvopt.chain.site_files import read_site_data
from agvopt.errors import InputError, nearest_hint
from agvopt.inputs.series import SiteKeys
from agvopt.notices import Notice
from agvopt.papers import alam, poonia, pulido, younas
from agvopt.papers.cases import Setup
from agvopt.papers.reproduction import Reproduction
from agvopt.papers.younas.farms import SENSITIVITY_KEY
from agvopt.paths import PathLike, expanded, user_path
from agvopt.search.vocabulary import load_study
from agvopt.study import shipped
from agvopt.study.layers import SET
from agvopt.writing import OverwritePolicy, to_json
from agvopt.writing.files import Content

PAPERS = {
    "alam": alam.reproduce,
    "younas": younas.reproduce,
    "pulido": pulido.reproduce,
    "poonia": poonia.reproduce,
}
# What each paper may write, after its name. It is listed here so that a file in the way is refused
# before the work.
FILES = {
    "alam": (
        "checks.csv surfaces.csv surfaces_with_our_y_pv.csv rho_over_pitch.png "
        "psi_over_pitch.png over_cost_ratio.png rho_space.png premium_space.png"
    ),
    "younas": (
        "checks.csv years.csv months.csv months_by_pitch.png monthly_ler.png months_by_tilt.png "
        "maps_by_pitch.png maps_by_tilt.png"
    ),
    "pulido": (
        "checks.csv sweep.csv regression.csv monthly_regressions.csv alcolea_lane.csv "
        "alcolea_maps.png lane_and_fit.png"
    ),
    "poonia": "checks.csv cash_flows.csv npv_under_escalation.csv ranking.csv npv.png ranking.png",
}
_DOCUMENT = "reproduce.json"
# The papers give these their own values, so a setting would be ignored without a word.
_VARIED_KEYS = ("design.", "economics.module_land_cost_ratio", "economics.land_")
_PLACE_KEYS = {"site.weather", *(f"site.{field.name}" for field in fields(SiteKeys))}


def reproduce(
    papers: str | Sequence[str] | None = None,
    out: PathLike | None = None,
    *,
    site: PathLike | None = None,
    weather: PathLike | pd.DataFrame | None = None,
    set: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Work out the papers' values, and check ours against them.

    Parameters
    ----------
    papers : str or list of str, optional
        Some of "alam", "younas", "pulido" and "poonia"; by default all.
    out : str or path, optional
        The folder for tables and pictures.
    site : str or path, optional
        A study for whose place the same work is done. Nothing is then checked.
    weather : str, path or DataFrame, optional
        The same, for the place of this weather.
    set : mapping, optional
        Dotted keys to change in the papers' studies, and with the prefix "cash_flow." in
        Poonia's files.
    progress : callable, optional
        Is called with the number of papers that are done, and how many there are.
    force : bool
        Replace a file that is not agvopt's unedited output. An input is never replaced.

    Returns
    -------
    dict
        What `agvopt reproduce` prints as JSON: each paper's checks and findings, and whether
        all are `ok`.
    """
    setup, inputs = _setup(site, weather, dict(set or {}))
    names = _names(papers, setup)
    folder = None if out is None else user_path(out)
    policy = OverwritePolicy(inputs, force)
    if folder is not None:
        policy.check(
            folder / _DOCUMENT,
            *(folder / f"{name}_{file}" for name in names for file in FILES[name].split()),
        )
    found = {}
    for done, name in enumerate(names):
        if progress:
            progress(done, len(names))
        found[name] = PAPERS[name](setup)
    checks = {name: [check.record() for check in paper.checks] for name, paper in found.items()}
    document = {
        "ok": all(check["ok"] for records in checks.values() for check in records),
        "checked": setup.at_papers_site,
        "papers": checks,
        "findings": {
            name: [asdict(finding) for finding in paper.findings] for name, paper in found.items()
        },
        "inferred": {name: paper.inferred for name, paper in found.items()},
        "files": [],
        "warnings": _warnings(setup, names),
    }
    if folder is not None:
        files: dict[str, Content] = {}
        for name, paper in found.items():
            files |= _contents(name, paper)
        document["files"] = list(files)
        files[_DOCUMENT] = to_json(document)
        policy.write({folder / file: content for file, content in files.items()})
    return document


def _setup(
    site: PathLike | None, weather: Any, settings: dict[str, Any]
) -> tuple[Setup, tuple[Path, ...]]:
    """The place and settings to work with, and the user's files that they read."""
    for key in settings:
        if key.startswith(_VARIED_KEYS):
            raise _varied(key)
    of_cash_flow = {key: value for key, value in settings.items() if key.startswith("cash_flow.")}
    settings = {key: value for key, value in settings.items() if key not in of_cash_flow}
    if weather is not None:
        settings["site.weather"] = weather
    of_place = {key: settings.pop(key) for key in list(settings) if key in _PLACE_KEYS}
    inputs = tuple(
        expanded(value) for value in settings.values() if isinstance(value, str | os.PathLike)
    )
    if site is None and not of_place:
        return Setup(settings, of_cash_flow), inputs
    if site is None and not of_place.keys() & {"site.weather", "site.monthly_ghi_kwh_m2_day"}:
        raise InputError(
            "option-missing",
            "another place needs its own weather.",
            "Add {option.weather} FILE, {option.weather} clear-sky or {option.site} STUDY.",
            source=SET,
            key=next(iter(of_place)),
        )
    if site is None:  # any study whose [site] holds only its weather will do to check these keys
        file = load_study(shipped.files()["problems/greensboro"], of_place)
    else:
        file = load_study(site, settings | of_place)
    # A crop's name belongs to the user's study, and not to the papers'.
    shared = {
        key: value
        for key, value in settings.items()
        if site is None or not key.startswith("farm.crops")
    }
    setup = Setup(shared, of_cash_flow, read_site_data(file.spec), None if site is None else file)
    return setup, input_files(file, (), *inputs)


def _varied(key: str) -> InputError:
    return InputError(
        "key-not-used",
        "the papers set it themselves.",
        "For your own value, use agvopt evaluate or agvopt map on their studies, which agvopt "
        "list names.",
        source=SET,
        key=key,
    )


def _names(papers: str | Sequence[str] | None, setup: Setup) -> list[str]:
    given = [papers] if isinstance(papers, str) else papers
    names = list(dict.fromkeys(name.lower() for name in given or ()))
    for name in names:
        if name not in PAPERS:
            raise InputError(
                "not-a-choice",
                "{name}: not one of the papers.",
                "{hint}",
                name=name,
                hint=nearest_hint(name, PAPERS),
            )
    if "younas" in (names or PAPERS) and SENSITIVITY_KEY in setup.settings:
        raise _varied(SENSITIVITY_KEY)
    if "poonia" in names and not setup.at_papers_site:
        raise InputError(
            "option-not-used",
            "poonia: its yields are measured, so no weather changes them.",
            "For your own: agvopt finance FILE.",
        )
    names = names or [name for name in PAPERS if setup.at_papers_site or name != "poonia"]
    if setup.cash_flow_settings and "poonia" not in names:
        raise InputError(
            "key-not-used",
            "only poonia has a cash flow.",
            "Leave it out.",
            source=SET,
            key=next(iter(setup.cash_flow_settings)),
        )
    if setup.settings and names == ["poonia"]:
        raise InputError(
            "key-not-used",
            "poonia's keys are like cash_flow.tariff_per_kwh.",
            source=SET,
            key=next(iter(setup.settings)),
        )
    return names


def _warnings(setup: Setup, names: list[str]) -> list[Notice]:
    if setup.site is None:
        changed = ", ".join([*setup.settings, *setup.cash_flow_settings])
        cause = "With {keys} changed, the checks and findings no longer judge the papers."
        return [Notice("paper-inputs-changed", cause, keys=changed)] if changed else []
    warnings = [Notice.of(warning, "data-file") for warning in setup.site.warnings]
    if "alam" in names and setup.study is None:
        warnings.append(
            Notice(
                "paper-inputs-kept",
                "Alam's crops and costs are still those of Khanewal.",
                "Give your own with {option.site} STUDY.",
            )
        )
    if setup.study is not None and names != ["alam"]:
        warnings.append(
            Notice(
                "paper-inputs-kept",
                "Younas and Pulido take only the weather of {study}, and keep their own rows, sky "
                "and albedo.",
                study=setup.study.name,
            )
        )
    return warnings


def _contents(name: str, found: Reproduction) -> dict[str, Content]:
    checks = [check.record() | {"inferred": ", ".join(check.inferred)} for check in found.checks]
    tables = found.tables
    if checks:
        tables = {"checks": as_columns(checks)} | tables
    contents: dict[str, Content] = {
        f"{name}_{stem}.csv": columns for stem, columns in tables.items()
    }
    return contents | {f"{name}_{stem}.png": draw() for stem, draw in found.pictures.items()}

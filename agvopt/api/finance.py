"""Life-cycle figures of plants whose yields are known."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from agvopt.analysis.known_plant import FIGURES, accounts, ranked
from agvopt.arrays import as_columns
from agvopt.document import Document
from agvopt.errors import InputError, nearest_hint
from agvopt.notices import Notice
from agvopt.paths import PathLike, user_path
from agvopt.study.cash_flow_file import find_cash_flow, is_study, load_cash_flow
from agvopt.writing import OverwritePolicy


class Accounts(Document):
    """A plant's life-cycle figures and its `cash_flow`.

    It is the dictionary that `agvopt finance` prints as JSON, with its keys as attributes too.
    """

    @property
    def table(self) -> pd.DataFrame:
        """The cash flow, with a row per year."""
        return pd.DataFrame(self["cash_flow"]).set_index("year")


def finance(
    file: PathLike,
    set: Mapping[str, Any] | None = None,
    *,
    out: PathLike | None = None,
    force: bool = False,
    pick: PathLike | None = None,
) -> Accounts:
    """The life-cycle figures of one plant, such as its NPV, IRR and payback time.

    Parameters
    ----------
    file : str or path
        A cash-flow file, a shipped example's name, or a study with one design.
    set : mapping, optional
        Dotted keys to change, with their values.
    out : str or path, optional
        A CSV file for the cash flow, with a row per year.
    force : bool
        Replace a file that is not agvopt's unedited output. An input is never replaced.
    pick : str or path, optional
        With a study: the run's design to price, as for `agvopt.load`.

    Returns
    -------
    Accounts
        The figures, in the file's currency. Those of a study are per hectare.
    """
    if is_study(file):
        return _of_study(file, set, out, force, pick)
    if pick is not None:
        raise InputError(
            "option-not-used",
            "{option.pick}: {file} is a cash-flow file, which has no designs.",
            "Leave it out.",
            file=file,
        )
    plant = Accounts(accounts(load_cash_flow(file, set)))
    if out is not None:
        _write_rows(out, plant["cash_flow"], [file], force)
    return plant


def _of_study(
    file: PathLike,
    settings: Mapping[str, Any] | None,
    out: PathLike | None,
    force: bool,
    pick: PathLike | None,
) -> Accounts:
    from agvopt.api.input_files import input_files
    from agvopt.api.study import load
    from agvopt.evaluators.money.parties import project_figures

    study = load(file, settings, pick=pick)
    found = study.evaluate()
    values = {
        name: found.metrics[name]
        for name in ("npv_per_ha", "irr", "bcr", "payback_years", "lcoe_per_kwh")
    }
    values |= {
        name: float(column[0]) for name, column in project_figures(found.evaluated().batch).items()
    }
    figures = {name: value if np.isfinite(value) else None for name, value in values.items()}
    if out is not None:
        policy = OverwritePolicy(input_files(study.file, study.plugins), force)
        policy.write({user_path(out): as_columns(found["cash_flow"])})
    head: dict[str, Any] = {
        "name": study.name,
        "currency": study.spec.economics.currency,
        "design": found.design,
        "longest_day_h": found.longest_day_h,
        "implied": found.get("implied", []),
    }
    return Accounts(head | figures | {"cash_flow": found["cash_flow"], "warnings": found.warnings})


def rank_plants(
    files: Sequence[PathLike],
    set: Mapping[str, Any] | None = None,
    *,
    by: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Several plants, best first by one figure.

    Parameters
    ----------
    files : list of str or path
        Cash-flow files, or shipped examples' names.
    set : mapping, optional
        Dotted keys to change in each file, with their values.
    by : str, optional
        The figure to rank by; by default `npv_per_ha` where all give their land, else `npv`.
    out : str or path, optional
        A CSV file for the cash flows, with a row per plant and year.
    force : bool
        Replace a file that is not agvopt's unedited output. An input is never replaced.

    Returns
    -------
    dict
        `by`, the `plants` in order as `finance` gives them, and `warnings`.
    """
    if isinstance(files, str | os.PathLike) or not files:
        raise InputError(
            "wrong-type",
            "give a list of cash-flow files.",
            "For one alone, use agvopt.finance.",
            key="files",
        )
    plants = [Accounts(accounts(load_cash_flow(file, set))) for file in files]
    landless = [plant["name"] for plant in plants if plant["npv_per_ha"] is None]
    by = by or ("npv" if landless else "npv_per_ha")
    if by not in FIGURES:
        raise InputError(
            "unknown-metric",
            "{option.by} {by}: not a figure.",
            "{hint}",
            by=by,
            hint=nearest_hint(by, FIGURES),
        )
    if by.endswith("_per_ha") and landless:
        raise InputError(
            "missing-key",
            "missing.",
            "Ranking by {by} needs it.",
            source=landless[0],
            key="cash_flow.land_ha",
            by=by,
        )
    currencies = sorted({plant["currency"].upper() for plant in plants} - {""})
    if len(currencies) > 1 and "¤" in FIGURES[by][0]:
        raise InputError(
            "currencies-differ",
            "the files are in {currencies}, and nothing is converted.",
            "Give them in one currency, or rank them {option.by} irr.",
            key="cash_flow.currency",
            currencies=" and ".join(currencies),
        )
    order = ranked(plants, by)
    if out is not None:
        rows = [{"name": plant["name"]} | year for plant in order for year in plant["cash_flow"]]
        _write_rows(out, rows, files, force)
    warnings = [
        _of_plant(plant["name"], warning) for plant in order for warning in plant["warnings"]
    ]
    return {"by": by, "plants": order, "warnings": warnings}


def _of_plant(name: str, warning: str) -> Notice:
    notice = Notice.of(warning, "cash-flow")
    return notice.at(source=f"{name}: {notice.source}" if notice.source else name)


def _write_rows(
    out: PathLike, rows: Sequence[Mapping[str, Any]], sources: Sequence[PathLike], force: bool
) -> None:
    policy = OverwritePolicy(tuple(find_cash_flow(os.fspath(source)) for source in sources), force)
    policy.write({user_path(out): as_columns(rows)})

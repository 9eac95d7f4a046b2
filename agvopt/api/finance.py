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
from agvopt.paths import PathLike, user_path
from agvopt.study.cash_flow_file import find_cash_flow, is_study, load_cash_flow
from agvopt.writing import Claim


class Accounts(Document):
    """The document that `finance --json` prints, with its keys as attributes too."""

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
    """Price a cash-flow file or a shipped example.

    `set` changes its keys; `out` gets the yearly table as CSV.

    A study gives the cash flow of its one design, or of the run's design that `pick` names.
    """
    if is_study(file):
        return _of_study(file, set, out, force, pick)
    if pick is not None:
        raise InputError(f"--pick: {file} is a cash-flow file, which has no designs. Leave it out.")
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
        Claim(input_files(study.file, study.plugins), force).write(
            {user_path(out): as_columns(found["cash_flow"])}
        )
    head: dict[str, Any] = {
        "name": study.name,
        "currency": study.spec.economics.currency,
        "design": found.design,
    }
    head |= {"longest_day_h": found.longest_day_h, "implied": found.get("implied", [])}
    return Accounts(head | figures | {"cash_flow": found["cash_flow"], "warnings": found.warnings})


def rank_plants(
    files: Sequence[PathLike],
    set: Mapping[str, Any] | None = None,
    *,
    by: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Several plants, best first by one figure: `npv_per_ha` where all give their land, else
    `npv`.
    """
    if isinstance(files, str | os.PathLike) or not files:
        raise InputError(
            "files: give a list of cash-flow files. For one alone, use agvopt.finance."
        )
    plants = [Accounts(accounts(load_cash_flow(file, set))) for file in files]
    landless = [plant["name"] for plant in plants if plant["npv_per_ha"] is None]
    by = by or ("npv" if landless else "npv_per_ha")
    if by not in FIGURES:
        raise InputError(f"--by {by}: not a figure. {nearest_hint(by, FIGURES)}")
    if by.endswith("_per_ha") and landless:
        raise InputError(f"{landless[0]}: cash_flow.land_ha: missing. Ranking by {by} needs it.")
    currencies = sorted({plant["currency"].upper() for plant in plants} - {""})
    if len(currencies) > 1 and "¤" in FIGURES[by][0]:
        raise InputError(
            f"cash_flow.currency: the files are in {' and '.join(currencies)}, and nothing is "
            "converted. Give them in one currency, or rank them --by irr."
        )
    order = ranked(plants, by)
    if out is not None:
        _write_rows(
            out,
            [{"name": plant["name"]} | year for plant in order for year in plant["cash_flow"]],
            files,
            force,
        )
    warnings = [f"{plant['name']}: {warning}" for plant in order for warning in plant["warnings"]]
    return {"by": by, "plants": order, "warnings": warnings}


def _write_rows(
    out: PathLike, rows: Sequence[Mapping[str, Any]], sources: Sequence[PathLike], force: bool
) -> None:
    claim = Claim(tuple(find_cash_flow(os.fspath(source)) for source in sources), force)
    claim.write({user_path(out): as_columns(rows)})

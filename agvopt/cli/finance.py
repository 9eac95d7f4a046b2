"""`agvopt finance`."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from agvopt.cli import options
from agvopt.errors import InputError
from agvopt.notices import Option

Plant = Mapping[str, Any]

_LINES_PER_TABLE = 8


def finance(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="A cash-flow file, a study with [costs], or an example like poonia-irrigated.",
        ),
    ],
    by: Annotated[
        str | None,
        typer.Option(
            metavar="FIGURE", help="Rank several files by this; npv_per_ha or npv if absent."
        ),
    ] = None,
    out: Annotated[
        Path | None, options.path_option(metavar="CSV", help="Write the yearly cash flow.")
    ] = None,
    pick: options.Pick = None,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    force: options.ForceFlag = False,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Price the life cycle of a plant with known yields, or rank several."""
    from agvopt.api import finance as pricing
    from agvopt.cli import output

    options.load_plugins(plugins)
    changes = options.read_settings(settings, None)
    alone = len(files) == 1 and by is None
    if pick is not None and not alone:
        raise InputError(
            "conflicting-options",
            "it takes one study, and ranks nothing.",
            "Give only that study.",
            source=Option("pick"),
        )
    with redirect_stdout(sys.stderr):  # a plugin may print
        found: Plant
        if alone:
            found = pricing.finance(files[0], changes, out=out, force=force, pick=pick)
        else:
            found = pricing.rank_plants(files, changes, by=by, out=out, force=force)
    if as_json:
        output.print_json(found)
    elif "design" in found:
        _print_design(found)
    elif alone:
        _print_years(found)
        output.say()
        _print_figures([found])
    else:
        output.say(f"Ranked by {found['by']}, best first.\n", "bold")
        _print_figures(found["plants"])
    output.warn(found["warnings"], quiet)


def _print_design(plant: Plant) -> None:
    from agvopt.cli import output
    from agvopt.wording import record_in_words

    output.say(
        f"{plant['name']}: {record_in_words(plant)}. Money is in {plant['currency']}.\n", "bold"
    )
    years = plant["cash_flow"]
    figures = [(name, value) for name, value in plant.items() if isinstance(value, float | None)]
    output.print_table(("figure", "value"), figures)
    names = [name for name in years[0] if name != "year" and any(year[name] for year in years)]
    for first in range(0, len(names), _LINES_PER_TABLE):
        shown = names[first : first + _LINES_PER_TABLE]
        rows = [[year["year"], *(f"{year[name]:z,.0f}" for name in shown)] for year in years]
        output.say()
        output.print_table(["year", *shown], rows, text_columns=0)


def _print_years(plant: Plant) -> None:
    from agvopt.cli import output

    money = f", in {plant['currency']}" if plant["currency"] else ""
    output.say(f"{plant['name']}: the cash flow{money}.\n", "bold")
    years = plant["cash_flow"]
    decimals = 0 if max(abs(year["net"]) for year in years) >= 10_000 else 2
    rows = [
        [value if name == "year" else f"{value:z,.{decimals}f}" for name, value in year.items()]
        for year in years
    ]
    output.print_table([name.replace("_", "\n") for name in years[0]], rows, text_columns=0)


def _print_figures(plants: Sequence[Plant]) -> None:
    from agvopt.analysis.known_plant import FIGURES
    from agvopt.cli import output

    def shown(name: str, value: float | None) -> Any:
        if value is None:
            return {"irr": "none", "payback_years": "never"}.get(name)
        return f"{value:.2%}" if name == "irr" else value

    currencies = {plant["currency"] for plant in plants}
    currency = (currencies.pop() if len(currencies) == 1 else "") or "¤"
    has_meanings = len(plants) == 1  # several plants need the width for their columns
    rows = []
    for name, (unit, meaning) in FIGURES.items():
        if name.endswith("_per_ha") and all(plant[name] is None for plant in plants):
            continue
        labels = [name, meaning] if has_meanings else [name]
        values = [shown(name, plant[name]) for plant in plants]
        rows.append([*labels, unit.replace("¤", currency), *values])
    header = ["figure", "meaning", "unit"] if has_meanings else ["figure", "unit"]
    output.print_table(
        [*header, *(plant["name"] for plant in plants)], rows, text_columns=len(header)
    )

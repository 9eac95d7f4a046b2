"""`agvopt schedule`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Literal

import typer

from agvopt.cli import options


def schedule(
    study: options.StudyName,
    out: Annotated[
        Path,
        options.path_option(metavar="CSV", help="The schedule's file. Its report goes beside it."),
    ],
    kind: Annotated[
        Literal["timetable", "reactive"],
        typer.Option(help="A timetable knows only the date and the time."),
    ] = "timetable",
    step_min: Annotated[
        int, typer.Option(metavar="N", help="Minutes per step: 5, 15, 30 or 60.")
    ] = 15,
    front: Annotated[
        int | None, typer.Option(metavar="N", help="Add the best revenue at N crop levels.")
    ] = None,
    crops: Annotated[
        list[str] | None,
        typer.Option("--crop", metavar="NAME", help="A crop of the rotation's year. Repeatable."),
    ] = None,
    pick: options.Pick = None,
    settings: options.Settings = None,
    weather: options.WeatherFile = None,
    plugins: options.Plugins = None,
    force: options.ForceFlag = False,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Find the best way to move one tracker through the year."""
    from agvopt.analysis.schedule.words import why_infeasible
    from agvopt.cli import output, schedule_view

    loaded = options.open_study(study, settings, weather, plugins, pick)
    with redirect_stdout(sys.stderr):  # a plugin may print
        found = loaded.schedule(
            kind=kind, step_min=step_min, front=front, crops=crops or (), out=out, force=force
        )
    if as_json:
        output.print_json(found)
    else:
        schedule_view.print_schedule(loaded.name, found)
    output.warn(found.warnings, quiet)
    if found.status != "ok":
        output.warn([why_infeasible(found)], quiet=not as_json)
        raise typer.Exit(options.INFEASIBLE)

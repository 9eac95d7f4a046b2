"""`agvopt sensitivity`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from agvopt.cli import options
from agvopt.cli.run import Jobs


def sensitivity(
    study: options.StudyName,
    pick: options.Pick = None,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Draws per input: a power of two. [default: 512]"),
    ] = None,
    jobs: Jobs = None,
    settings: options.Settings = None,
    weather: options.WeatherFile = None,
    plugins: options.Plugins = None,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Show which inputs under [uncertainty] move one design's results, and how far."""
    from agvopt.api.sensitivity import SAMPLES
    from agvopt.cli import output, sensitivity_view

    loaded = options.open_study(study, settings, weather, plugins, pick)
    # a plugin may print
    with output.progress_bar("Drawing", quiet) as progress, redirect_stdout(sys.stderr):
        found = loaded.sensitivity(
            samples=SAMPLES if samples is None else samples, jobs=jobs, progress=progress
        )
    if as_json:
        output.print_json(found)
    else:
        sensitivity_view.print_sensitivity(found, list(loaded.spec.objectives))
    output.warn(found.warnings, quiet)

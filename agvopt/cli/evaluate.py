"""`agvopt evaluate`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from agvopt.cli import options
from agvopt.errors import InputError
from agvopt.notices import Option


def evaluate(
    study: options.StudyName,
    schedule: Annotated[
        Path | None, options.path_option(metavar="CSV", help="Replay this tracker schedule.")
    ] = None,
    out: Annotated[
        Path | None,
        options.path_option(
            metavar="DIR", help="Write the report, its figures and any curves here."
        ),
    ] = None,
    series: Annotated[
        Path | None,
        options.path_option(
            metavar="CSV", help="Write each weather step's rotation, power and light."
        ),
    ] = None,
    daily: Annotated[
        bool, typer.Option("--daily", help="Give --series a row for each day.")
    ] = False,
    xlsx: Annotated[
        Path | None,
        options.path_option(
            metavar="FILE", help="Write the cash flow as a workbook with live formulas."
        ),
    ] = None,
    pick: options.Pick = None,
    settings: options.Settings = None,
    weather: options.WeatherFile = None,
    plugins: options.Plugins = None,
    force: options.ForceFlag = False,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Show every metric and constraint margin of one design."""
    from agvopt.cli import design_view, output
    from agvopt.wording import record_in_words

    if daily and series is None:
        raise InputError(
            "missing-option",
            "it makes days of {option.series}, which is not given.",
            "Add {option.series} FILE.csv.",
            source=Option("daily"),
        )
    loaded = options.open_study(study, settings, weather, plugins, pick)
    files = None
    if out is not None or series is not None or xlsx is not None:
        from agvopt.api.design_folder import DesignFiles, series_warnings

        files = DesignFiles(loaded, out, series, schedule, force, xlsx)
    with redirect_stdout(sys.stderr):  # a plugin may print
        evaluation = loaded.evaluate(schedule=schedule)
    written = files.write(evaluation, daily) if files else []
    warnings = list(evaluation.warnings)
    if series is not None:
        warnings += series_warnings(evaluation.evaluated())
    if as_json:
        output.print_json(evaluation)
    else:
        output.say(f"{loaded.name}: {record_in_words(evaluation)}.\n", "bold")
        design_view.print_evaluation(evaluation, loaded.evaluator)
        if written:
            output.say(f"\nWritten to {' and '.join(map(str, written))}")
    output.warn(warnings, quiet)

"""The command line: words and tables, no arithmetic.

A command imports what it needs only when it runs.
"""

import io
import sys

import typer

from agvopt.cli import (
    catalogue,
    evaluate,
    finance,
    inspect_files,
    light_map,
    plan,
    report,
    reproduce,
    run,
    schedule,
    sensitivity,
)
from agvopt.cli.flags import in_flags
from agvopt.cli.options import BAD_INPUT, INTERRUPTED, VersionFlag
from agvopt.cli.stand_ins import STAND_INS, printable
from agvopt.errors import InputError
from agvopt.parallel.garbage import collect_less_often
from agvopt.paths import refusal

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.command("run")(run.run)
app.command("evaluate")(evaluate.evaluate)
app.command("schedule")(schedule.schedule)
app.command("plan")(plan.plan)
app.command("map")(light_map.light_map)
app.command("finance")(finance.finance)
app.command("sensitivity")(sensitivity.sensitivity)
app.command("report")(report.report)
app.command("reproduce")(reproduce.reproduce)
app.command("weather")(inspect_files.weather)
app.command("prices")(inspect_files.prices)
app.command("field")(inspect_files.field)
app.command("new")(catalogue.new)
app.command("list")(catalogue.list_shipped)


@app.callback()
def _agvopt(version: VersionFlag = False) -> None:
    """Design agrivoltaic farms: solar rows over crops. Start with `agvopt run greensboro`."""


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        collect_less_often()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=STAND_INS)
    try:
        # On Windows, Typer expands wildcards even in quotes, and would split --weather
        # "years/*.csv" into many words.
        app(arguments, prog_name="agvopt", windows_expand_args="--weather" not in sys.argv)
    except InputError as error:
        _fail(error.notice)
    except OSError as error:
        if error.filename is None:
            raise
        _fail(refusal(error.filename, "used", error))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _fail(message: str) -> None:
    print(printable(f"error: {in_flags(message)}", sys.stderr), file=sys.stderr)
    sys.exit(BAD_INPUT)

"""`agvopt reproduce`."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from agvopt.cli import options

OUT_OF_TOLERANCE = 1


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[alam|younas|pulido|poonia]", help="All four if absent."),
    ] = None,
    out: Annotated[
        Path | None,
        options.path_option(metavar="DIR", help="Write the tables, and draw the figures."),
    ] = None,
    site: Annotated[
        str | None,
        typer.Option(metavar="STUDY", help="Do the papers' work for this study's site instead."),
    ] = None,
    settings: options.Settings = None,
    weather: options.WeatherFile = None,
    force: options.ForceFlag = False,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Show a paper's values beside ours; exit 1 if one is out of tolerance."""
    from agvopt.api.reproduce import reproduce as work_out
    from agvopt.cli import output

    with output.progress_bar("papers", quiet) as progress:
        changes = options.read_settings(settings, weather)
        found = work_out(papers, out, site=site, set=changes, progress=progress, force=force)
    if as_json:
        output.print_json(found)
    else:
        for name, checks in found["papers"].items():
            output.say(name.title(), "bold")
            _print_checks(checks, found["inferred"][name])
            _print_findings(found["findings"][name])
            output.say()
        for name, checks in found["papers"].items():
            outcome = "not checked, since the site is another"
            if found["checked"]:
                met = sum(check["ok"] for check in checks)
                outcome = f"{met} of {len(checks)} values are within tolerance"
            output.say(f"{name}: {outcome}.")
        if out is not None:
            output.say(f"Wrote {len(found['files'])} tables and pictures into {out}.")
    output.warn(found["warnings"], quiet)
    if not found["ok"]:
        raise typer.Exit(OUT_OF_TOLERANCE)


def _print_checks(checks: Sequence[Mapping[str, Any]], inferred: Mapping[str, str]) -> None:
    from agvopt.cli import output

    if not checks:
        return
    corrected = any(check["printed"] is not None for check in checks)
    columns = ["paper", "ours", "difference"]
    if corrected:
        columns.insert(0, "printed")
    rows = []
    for check in checks:
        decimals = _decimals(check)
        numbers = [check[name] for name in columns]
        shown = ["" if value is None else f"{value:z,.{decimals}f}" for value in numbers]
        mark = " *" if check["inferred"] else ""
        outcome = "ok" if check["ok"] else "MISS"
        rows.append([check["quantity"] + mark, *shown, f"{check['tolerance']:.3g}", outcome])
    paper = ["printed", "corrected"] if corrected else ["paper"]
    output.print_table(["quantity", *paper, "ours", "difference", "tolerance", ""], rows)
    for name, how in inferred.items():
        _say_wrapped(f"* Inferred from the paper's own results: {name}. {how}")


def _decimals(check: Mapping[str, Any]) -> int:
    if abs(check["paper"]) > 1000 or not check["tolerance"]:
        return 0
    return 2 if check["tolerance"] > 1 else 3


def _print_findings(findings: Sequence[Mapping[str, Any]]) -> None:
    from agvopt.cli import output

    for finding in findings:
        output.say()
        _say_wrapped(f"{finding['kind'].title()}. {finding['text']}")
        if finding["rows"]:
            first = finding["rows"][0]
            text_columns = next(
                (
                    column
                    for column, value in enumerate(first.values())
                    if not isinstance(value, str)
                ),
                1,
            )
            header = [name.replace(", ", "\n").replace("masked ", "masked\n") for name in first]
            output.print_table(
                header, [list(row.values()) for row in finding["rows"]], text_columns=text_columns
            )


def _say_wrapped(text: str) -> None:
    from agvopt.cli import output

    output.say(textwrap.fill(text, min(output.console().width, 120), subsequent_indent="  "))

"""A search's result on the terminal."""

from typing import Any

import numpy as np

from agvopt.analysis.documents import Summary
from agvopt.api.results import Result
from agvopt.cli.design_view import (
    Record,
    margin_in_column_unit,
    print_comparison,
    print_gain,
    print_margins,
    print_plant,
)
from agvopt.cli.output import heading, print_table, say
from agvopt.report.advice import advice_in_words
from agvopt.report.quantities import Quantities, Quantity, built_in_quantities
from agvopt.search.ranking import most_different
from agvopt.study.schema import StudySpec
from agvopt.wording import ENDINGS, record_in_words, stated_design

_FRONT_ROWS = 6
_SHORT_NAMES = {"orientation": "rows", "delta_fit_pct": "premium_%", "elevation_m": "elev_m"}


def print_result(result: Result) -> None:
    """Print the verdict, the front and the recommendation, or else why nothing is feasible."""
    summary = result.summary
    _print_verdict(summary)
    counts = (
        f"{summary['evaluations']:,} designs tried, {summary['feasible_evaluations']:,} feasible"
    )
    ending = ""
    if result.status == "interrupted":
        ending = " Interrupted: this is the front so far."
    elif summary.get("ended") in ENDINGS:
        ending = f" The search ended as {ENDINGS[summary['ended']]}."
    say(f"{summary['name']}: {counts}, {summary['front_size']:,} on the front.{ending}", "bold")
    problem = result.problem()
    spec = problem.study.spec
    quantities = Quantities(
        problem.metrics.values(), summary["currency"], spec.vocabulary.variables
    )
    if result.recommended:
        _print_front(result, result.recommended, quantities)
        _print_recommendation(summary, result.recommended, spec, quantities)
    elif summary["infeasible"]:
        _print_infeasible(summary["infeasible"], quantities)
    if result.folder:
        say(f"\nWritten to {result.folder}")


def _print_verdict(summary: Summary) -> None:
    verdict = summary["verdict"]
    say(verdict["headline"], "bold")
    say(verdict["reason"])
    for topic, words in verdict["parts"].items():
        say(f"  {topic}: {words}")
    for advice in (summary["infeasible"] or {}).get("advice", []):
        words, flags = advice_in_words(advice, built_in_quantities(summary["currency"]))
        say(f"  {words}\n    {flags}".replace("\u00a0", " "))
    say()


def _print_front(result: Result, recommended: Record, quantities: Quantities) -> None:
    front = result.front
    objectives = result.summary["objectives"]
    picked = int(np.argmax(front["id"].isin([recommended["id"], recommended.get("rounded_from")])))
    rows_shown = most_different(front[list(objectives)].to_numpy(), picked, _FRONT_ROWS)
    # The recommendation takes the place of the front's design that it was rounded from.
    ids = [recommended["id"] if row == picked else front["id"].iloc[row] for row in rows_shown]
    shown = result.evaluations.iloc[ids]
    variables = [
        name
        for name in stated_design(recommended)
        if shown[name].notna().any() and not name.startswith("st_hours_")
    ]
    if not shown["azimuth_offset_deg"].any() or "row_bearing_deg" in variables:
        variables.remove("azimuth_offset_deg")
    names = list(dict.fromkeys([*variables, *objectives, "y_crop"]))
    rows = [
        [
            f"{row['id']}{'*' if row['id'] == recommended['id'] else ''}",
            *(
                row[name] if name == "orientation" else quantities[name].in_column_unit(row[name])
                for name in names
            ),
        ]
        for row in shown.to_dict("records")
    ]
    say()
    print_table(["id", *(_SHORT_NAMES.get(name, name) for name in names)], rows, text_columns=2)


def _print_recommendation(
    summary: Record, recommended: Record, spec: StudySpec, quantities: Quantities
) -> None:
    pays = summary["verdict"]["pays"]
    heading(
        f"* {'Recommended' if pays else 'Best if you build all the same'}: "
        f"{record_in_words(recommended)}."
    )
    print_plant(recommended)
    say()
    print_margins(recommended, quantities)
    others = summary["alternatives"]
    rivals = {f"best {name}": other for name, other in others.items() if other["feasible"]}
    baselines = {"reference": recommended["reference"], "open field": recommended["open_field"]}
    say()
    title = "recommended" if pays else "best if you build"
    print_comparison({title: recommended, **rivals, **baselines}, summary["objectives"], quantities)
    say()
    print_gain(recommended, spec, quantities)
    for name, other in others.items():
        if other["feasible"]:
            say(f"Best {name} (id {other['id']}): {record_in_words(other)}.")
        else:
            say(f"{name.capitalize()} is ruled out: {other['reason']}.")
    reference = record_in_words(recommended["reference"])
    say(f"Reference: ground-mounted {reference}. Money is in {summary['currency']}.")


def _print_infeasible(why: Record, quantities: Quantities) -> None:
    heading(f"Nothing is feasible: {why['reason']}.")
    if why["nearest"]:
        say(f"Nearest (id {why['nearest']['id']}): {record_in_words(why['nearest'])}.\n")
    if why["bounds"]:
        header = ("bound", "nearest design", "short by", "best within the other bounds")
        print_table(
            header, [_bound_row(bound, quantities[bound["name"]]) for bound in why["bounds"]]
        )


def _bound_row(bound: Record, quantity: Quantity) -> tuple[Any, ...]:
    words = f"{bound['name']} {'≥' if bound['side'] == 'min' else '≤'} {bound['limit']:g}"
    short_by = "met"
    if bound["shortfall"] != 0:
        short_by = margin_in_column_unit(quantity, bound["value"], bound["shortfall"], met=False)
    return (
        words,
        quantity.in_column_unit(bound["value"]),
        short_by,
        quantity.in_column_unit(bound["alone"]),
    )

"""A schedule on the terminal."""

from agvopt.analysis.schedule import words
from agvopt.api.scheduling import Schedule
from agvopt.cli.design_view import print_margins
from agvopt.cli.output import heading, print_table, say
from agvopt.wording import record_in_words

_COMPARED = ("revenue_per_kwp", "energy_kwh_kwp", "y_pv", "y_crop")


def print_schedule(name: str, found: Schedule) -> None:
    """Print the advice, the comparison and the margins, and any rule and front."""
    say(words.advice(found), "bold")
    say(f"{name}: a {found['kind']} schedule in {found['step_min']}-minute steps")
    as_in_the_run = found["curves"]["metrics"] if "curves" in found else found.metrics
    say(f"for {record_in_words({**found, 'metrics': as_in_the_run})}.\n")
    if found.status == "ok":
        _print_comparison(found)
    else:
        say("The nearest schedule gives:\n")
    print_margins(found)
    if "rule" in found:
        heading(
            f"The rule's value of light, in {found['rule']['currency']} per kWp for each kWh/m² "
            "on the crop"
        )
        print_table(
            ("crop", "value"),
            [(crop["name"], crop["value_per_kwh_m2"]) for crop in found["rule"]["crops"]],
        )
    if "front" in found:
        heading("Revenue against crop yield")
        names = ("kind", "level", "y_crop", "revenue_per_kwp", "y_pv", "st_hours")
        print_table(names, [[row[name] for name in names] for row in found["front"]])
    if found["files"]:
        say(f"\nWritten: {', '.join(found['files'].values())}")


def _print_comparison(found: Schedule) -> None:
    columns = words.compared(found)
    rows = [(name, *(column.metrics[name] for column in columns)) for name in _COMPARED]
    rows.append(
        ("meets the bounds", *("yes" if column.meets_bounds else "no" for column in columns))
    )
    print_table(("", *(column.short for column in columns)), rows)
    say("")
    for sentence in words.explanation(found):
        say(sentence)
    if found.movement == "schedule" and found.upper_bound is not None:
        say(words.bound_in_words(found, f"{found.upper_bound:.2f} per kWp"))
    travel = found["travel_deg_per_day"]
    say(
        f"The drive travels {travel['mean']:.0f}° on a mean day, and {travel['max']:.0f}° at "
        "most.\n"
    )

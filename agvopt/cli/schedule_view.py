"""A schedule on the terminal."""

from agvopt.api.scheduling import Schedule
from agvopt.cli.design_view import print_margins
from agvopt.cli.output import heading, print_table, say
from agvopt.wording import design_in_words, promise_in_words

_COMPARED = ("revenue_per_kwp", "energy_kwh_kwp", "y_pv", "y_crop")


def why_infeasible(found: Schedule) -> str:
    highest = found["highest"]
    return (
        f"No schedule meets the bounds. The highest y_crop that can be reached is {highest['y_crop']:.3f} (keeping "
        f"any bound on y_pv), and the highest y_pv {highest['y_pv']:.3f}. Lower a bound, or widen the pitch."
    )


def print_schedule(name: str, found: Schedule) -> None:
    say(f"{name}: a {found['kind']} schedule in {found['step_min']}-minute steps", "bold")
    say(f"for {design_in_words(found.design, metrics=found.metrics)}.\n")
    if found.status == "ok":
        _print_comparison(found)
    else:
        say(why_infeasible(found) + "\nThe nearest schedule gives:\n")
    print_margins(found)
    if "rule" in found:
        heading(f"The rule's value of light, in {found['rule']['currency']} per kWp for each kWh/m² on the crop")
        print_table(("crop", "value"), [(crop["name"], crop["value_per_kwh_m2"]) for crop in found["rule"]["crops"]])
    if "front" in found:
        heading("Revenue against crop yield")
        names = ("kind", "level", "y_crop", "revenue_per_kwp", "y_pv", "st_hours")
        print_table(names, [[row[name] for name in names] for row in found["front"]])
    if found["files"]:
        say(f"\nWritten: {', '.join(found['files'].values())}")


def _print_comparison(found: Schedule) -> None:
    window = found.baselines["best_window"]
    columns = {
        "schedule": found.metrics,
        f"best window ({window['st_hours']:.1f} h)": window["metrics"],
        "standard": found.baselines["standard"]["metrics"],
        "anti": found.baselines["anti"]["metrics"],
    }
    print_table(("", *columns), [(name, *(metrics[name] for metrics in columns.values())) for name in _COMPARED])
    gain = found.metrics["revenue_per_kwp"] / window["metrics"]["revenue_per_kwp"] - 1
    against = f"{gain:+.1%} against the best window" if window["meets_bounds"] else "no single window meets the bounds"
    travel = found["travel_deg_per_day"]
    say(f"\nRevenue: {-found.revenue_loss:+.1%} against standard tracking; {against}.")
    if "promised" in found:
        say(f"Against the tracking curves of the search: {promise_in_words(found['promised'])}.")
    if found.upper_bound is not None:
        say(f"No such schedule can earn more than {found.upper_bound:.2f} per kWp: the gap is {found.gap:.3%}.")
    say(f"The drive travels {travel['mean']:.0f}° on a mean day, and {travel['max']:.0f}° at most.\n")

"""What the terminal and the page say of a schedule's document."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from agvopt.analysis.documents import Metrics
from agvopt.notices import Notice
from agvopt.wording import gain_in_words, listed, promise_in_words

Record = Mapping[str, Any]


class ComparedMovement(NamedTuple):
    """One movement in the comparison."""

    short: str
    heading: str
    metrics: Metrics
    meets_bounds: bool


def advice(record: Record) -> str:
    """What to do with the tracker: a `Notice` if no schedule meets the bounds."""
    if record["status"] != "ok":
        return why_infeasible(record)
    window = record["baselines"]["best_window"]
    kind = "timetable" if record["kind"] == "timetable" else "reactive schedule"
    rival = f"the best {kind} {_in_steps(record)}"
    if record["movement"] == "standard":
        return (
            "Keep the factory tracking: it meets the bounds, and earns at least as much as the "
            "schedule."
        )
    if record["movement"] != "schedule":
        hours = record["baselines"][record["movement"]]["st_hours"]
        simple = f"Follow the sun for {hours:.2f} h round noon, and stand edge-on otherwise"
        if not hours:
            simple = "Stand edge-on to the sun while a crop grows"
        return f"{simple}: that meets the bounds, and does better than {rival}."
    if not window["meets_bounds"]:
        return "This schedule meets the bounds, which no fixed window of tracking does."
    earns = _against(record["metrics"], window["metrics"])
    return f"This schedule earns {earns} the best fixed window of tracking within the same bounds."


def why_infeasible(record: Record) -> Notice:
    """Which bounds the nearest schedule misses, and what might help."""
    missed = record["missed"]
    cause = "No schedule was found that meets the bounds: the nearest misses {missed}."
    values: dict[str, Any] = {"missed": listed(missed)}
    fixes = []
    if any(bound.startswith(("y_crop", "y_light", "y_pv")) for bound in missed):
        cause += (
            " The highest y_crop that can be reached is {y_crop:.3f} (keeping any bound on y_pv), "
            "and the highest y_pv {y_pv:.3f}."
        )
        values |= record["highest"]
    elif record["design"].get("delta_fit_pct"):
        fixes.append(
            "A premium that only just pays for the run's movement may need raising: {option.set} "
            "design.delta_fit_pct."
        )
    if record.get("curves", {}).get("meets_bounds"):
        fixes.append(
            "The design's tracking curves meet them, and `evaluate` writes those with "
            "{option.out}. For a schedule, take a shorter {option.step_min}, or a design with "
            "more margin."
        )
    else:
        fixes.append(
            "Widen the pitch, or ease a limit of [schedule] or a bound that is not the law."
        )
    return Notice("no-feasible-schedule", cause, " ".join(fixes), **values)


def compared(record: Record) -> list[ComparedMovement]:
    """The movements side by side: the result, the file, the baselines and any tracking curves."""
    baselines = record["baselines"]
    file = record["file"]
    hours = f"{baselines['best_window']['st_hours']:.1f} h"
    names = {
        "best_window": (f"best window ({hours})", f"Best fixed window ({hours})"),
        "standard": ("standard", "Standard tracking"),
        "anti": ("anti", "Anti-tracking"),
    }
    file_headings = ("the file", "The file")
    if record["movement"] == "schedule":
        file_headings = ("schedule", "This schedule")
    columns = [ComparedMovement(*file_headings, file["metrics"], file["meets_bounds"])]
    for name, headings in names.items():
        column = ComparedMovement(
            *headings, baselines[name]["metrics"], baselines[name]["meets_bounds"]
        )
        if name == record["movement"]:
            columns.insert(0, column)
        # A best window of 0 or 24 hours is one of the other two.
        elif name != "best_window" or 0 < baselines[name]["st_hours"] < 24:
            columns.append(column)
    if "curves" in record:
        curves = record["curves"]
        columns.append(
            ComparedMovement("curves", "Tracking curves", curves["metrics"], curves["meets_bounds"])
        )
    return columns


def explanation(record: Record) -> list[str]:
    """Sentences on whose figures are whose, and how they differ."""
    file = record["file"]
    sentences = []
    if record["movement"] == "schedule":
        standard = record["baselines"]["standard"]["metrics"]
        sentences.append(
            f"This schedule earns {_against(record['metrics'], standard)} standard tracking."
        )
        if file["sun_days"]:
            sentences.append(
                f"On the {file['sun_days']} days that need no help, it follows the sun day by day."
            )
    else:
        whose = {
            "standard": "standard tracking",
            "anti": "anti-tracking",
            "best_window": "that window",
        }
        misses = "" if file["meets_bounds"] else ", and misses a bound"
        sentences.append(
            f"The result's figures are those of {whose[record['movement']]}, which needs no "
            f"file. The file, {_in_steps(record)}, earns "
            f"{_against(file['metrics'], record['metrics'])} that{misses}."
        )
    gain = f"{record['gain_of_blocks']:.1%}"
    if gain != "0.0%":
        sentences.append(
            f"Leaving the sun on days that need no help, for sales alone, would add only {gain}."
        )
    if "promised" in record:
        sentences.append(
            "The design's tracking curves give the figures of its run. What they give the crops "
            "counts as a bound here, as far as one schedule can reach it. Against them, the "
            f"result differs by {promise_in_words(record['promised'])}."
        )
    if "curves" in record and record["design"].get("delta_fit_pct"):
        needed = record["metrics"]["delta_fit_breakeven_pct"]
        by_curves = record["curves"]["metrics"]["delta_fit_breakeven_pct"]
        if f"{needed:.1f}" != f"{by_curves:.1f}":
            sentences.append(
                f"The break-even premium is {needed:.1f}% for the result, and {by_curves:.1f}% "
                "for the curves."
            )
    if "over_best_window" in record:
        sentences.append(
            f"Of the curves, the run says: {gain_in_words(record['over_best_window'])}"
        )
    return sentences


def bound_in_words(record: Record, amount: str) -> str:
    """A sentence on the upper bound of the revenue, which `amount` gives with its unit."""
    such = "such schedule"
    if record["file"]["sun_days"]:
        such = "such timetable, with the same days left to the sun,"
    return (
        f"No {such} can earn more than {amount} within the bounds: the gap is {record['gap']:z.3%}."
    )


def _in_steps(record: Record) -> str:
    return f"in {record['step_min']}-minute steps"


def _against(metrics: Metrics, other: Metrics) -> str:
    base = other["revenue_per_kwp"]
    change = metrics["revenue_per_kwp"] / base - 1 if base else 0.0
    if f"{abs(change):.1%}" == "0.0%":
        return "as much as"
    return f"{abs(change):.1%} {'more' if change > 0 else 'less'} than"

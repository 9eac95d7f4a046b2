"""What the terminal and the page say of a schedule's document."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from agvopt.analysis.documents import Metrics
from agvopt.wording import gain_in_words, listed, promise_in_words

Record = Mapping[str, Any]


class Column(NamedTuple):
    """One movement in the comparison."""

    short: str
    heading: str
    metrics: Metrics
    meets_bounds: bool


def advice(record: Record) -> str:
    """What to do with the tracker. It comes first."""
    if record["status"] != "ok":
        return why_infeasible(record)
    window = record["baselines"]["best_window"]
    rival = (
        f"the best {'timetable' if record['kind'] == 'timetable' else 'reactive schedule'} "
        f"{_in_steps(record)}"
    )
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


def why_infeasible(record: Record) -> str:
    missed = record["missed"]
    highest = record["highest"]
    said = f"No schedule was found that meets the bounds: the nearest misses {listed(missed)}."
    if any(bound.startswith(("y_crop", "y_light", "y_pv")) for bound in missed):
        said += (
            f" The highest y_crop that can be reached is {highest['y_crop']:.3f} (keeping any "
            f"bound on y_pv), and the highest y_pv {highest['y_pv']:.3f}."
        )
    elif record["design"].get("delta_fit_pct"):
        said += (
            " A premium that only just pays for the run's movement may need raising: --set "
            "design.delta_fit_pct."
        )
    if record.get("curves", {}).get("meets_bounds"):
        return (
            f"{said} The design's tracking curves meet them, and `agvopt evaluate --out` writes "
            "those. For a schedule, take a shorter --step-min, or a design with more margin."
        )
    return f"{said} Widen the pitch, or ease a limit of [schedule] or a bound that is not the law."


def compared(record: Record) -> list[Column]:
    """The file first, then the baselines, and the design's tracking curves if it has them."""
    baselines = record["baselines"]
    file = record["file"]
    hours = f"{baselines['best_window']['st_hours']:.1f} h"
    names = {
        "best_window": (f"best window ({hours})", f"Best fixed window ({hours})"),
        "standard": ("standard", "Standard tracking"),
        "anti": ("anti", "Anti-tracking"),
    }
    own = (
        ("schedule", "This schedule")
        if record["movement"] == "schedule"
        else ("the file", "The file")
    )
    columns = [Column(*own, file["metrics"], file["meets_bounds"])]
    for name, headings in names.items():
        column = Column(*headings, baselines[name]["metrics"], baselines[name]["meets_bounds"])
        if name == record["movement"]:
            columns.insert(0, column)
        # else it is one of the other two
        elif name != "best_window" or 0 < baselines[name]["st_hours"] < 24:
            columns.append(column)
    if "curves" in record:
        curves = record["curves"]
        columns.append(
            Column("curves", "Tracking curves", curves["metrics"], curves["meets_bounds"])
        )
    return columns


def explanation(record: Record) -> list[str]:
    """Whose figures are whose, and how they differ."""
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
    if (gain := f"{record['gain_of_blocks']:.1%}") != "0.0%":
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
        needed, by_curves = (
            one["metrics"]["delta_fit_breakeven_pct"] for one in (record, record["curves"])
        )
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
    """`amount` is the upper bound, with its unit."""
    such = (
        "such timetable, with the same days left to the sun,"
        if record["file"]["sun_days"]
        else "such schedule"
    )
    return (
        f"No {such} can earn more than {amount} within the bounds: the gap is {record['gap']:z.3%}."
    )


def _in_steps(record: Record) -> str:
    return f"in {record['step_min']}-minute steps"


def _against(metrics: Metrics, other: Metrics) -> str:
    change = (
        metrics["revenue_per_kwp"] / other["revenue_per_kwp"] - 1
        if other["revenue_per_kwp"]
        else 0.0
    )
    if f"{abs(change):.1%}" == "0.0%":
        return "as much as"
    return f"{abs(change):.1%} {'more' if change > 0 else 'less'} than"

"""Advice on an infeasible study in words, for the terminal and the page."""

from agvopt.analysis.infeasible.advice import Advice, Change
from agvopt.report.quantities import Quantities
from agvopt.wording import listed


def advice_in_words(advice: Advice, quantities: Quantities) -> tuple[str, str]:
    """A sentence, and the flags that follow it."""

    def moved(change: Change) -> str:
        quantity = quantities[change["name"]]
        return f"from {quantity.given(change['old'])} to {quantity.given(change['new'])}"

    flags = " ".join(f"--set {key}={value:.10g}" for key, value in advice["settings"].items())
    if advice["kind"] == "input":
        (change,) = advice["changes"]
        return (
            f"Change {change['name']} from {change['old']:g} to {change['new']:g}, and keep "
            "every bound.",
            flags,
        )
    if advice["kind"] == "range":
        (change,) = advice["changes"]
        end = "upper" if change["side"] == "max" else "lower"
        label = quantities[change["name"]].label
        return (
            f"A wider range would do: move the {end} end of “{label}” {moved(change)}, and keep "
            "every bound.",
            flags,
        )
    changes = [f"“{quantities[one['name']].label}” {moved(one)}" for one in advice["changes"]]
    if len(changes) > 1:
        sentences = [f"No one bound is enough. Loosen {listed(changes)}."]
    else:
        sentences = [f"Loosen {changes[0]}, and keep the other bounds."]
    for change in advice["changes"]:
        if "law" in change:
            label = quantities[change["name"]].label
            sentences.append(
                f"But the bound on “{label}” is the law, by the rule sheet “{change['law']}”. "
                "A design that misses it cannot be permitted or paid for under those rules."
            )
    return " ".join(sentences), flags

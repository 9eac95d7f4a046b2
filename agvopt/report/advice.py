"""Advice on an infeasible study in words, for the terminal and the page."""

from agvopt.analysis.infeasible.advice import Advice, Change
from agvopt.report.commands import set_flags
from agvopt.report.quantities import Quantities
from agvopt.wording import listed


def advice_in_words(advice: Advice, quantities: Quantities) -> tuple[str, str]:
    """A piece of advice as sentences, and as the flags that carry it out."""
    return _sentences(advice, quantities), set_flags(advice["settings"])


def _sentences(advice: Advice, quantities: Quantities) -> str:
    def label(change: Change) -> str:
        return f"“{quantities[change['name']].label}”"

    def moved(change: Change) -> str:
        given = quantities[change["name"]].given
        return f"{label(change)} from {given(change['old'])} to {given(change['new'])}"

    changes = advice["changes"]
    first = changes[0]
    if advice["kind"] == "input":
        values = f"from {first['old']:g} to {first['new']:g}"
        return f"Change {first['name']} {values}, and keep every bound."
    if advice["kind"] == "range":
        end = "upper" if first["side"] == "max" else "lower"
        return (
            f"A wider range would do: move the {end} end of {moved(first)}, and keep every bound."
        )
    if len(changes) > 1:
        sentences = [f"No one bound is enough. Loosen {listed(list(map(moved, changes)))}."]
    else:
        sentences = [f"Loosen {moved(first)}, and keep the other bounds."]
    for change in changes:
        if "law" in change:
            sentences.append(
                f"But the bound on {label(change)} is the law, by the rule sheet "
                f"“{change['law']}”. A design that misses it cannot be permitted or paid for "
                "under those rules."
            )
    return " ".join(sentences)

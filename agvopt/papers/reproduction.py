"""What reproducing a paper gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from agvopt.arrays import Columns

Row = dict[str, Any]


@dataclass(frozen=True)
class Check:
    """One of a paper's values, beside ours."""

    quantity: str
    paper: float  # corrected, where the paper has a misprint
    ours: float
    tolerance: float  # absolute, in the quantity's unit
    printed: float | None = None  # what the paper has in place of the corrected value
    inferred: tuple[str, ...] = ()  # the inputs that were worked back from the paper's own results

    def record(self) -> Row:
        difference = float(self.ours - self.paper)
        return {
            "quantity": self.quantity,
            "paper": self.paper,
            "ours": self.ours if isinstance(self.ours, int) else float(self.ours),
            "difference": difference,
            "tolerance": self.tolerance,
            "ok": abs(difference) <= self.tolerance,
            "printed": self.printed,
            "inferred": list(self.inferred),
        }


@dataclass(frozen=True)
class Finding:
    """A remark on a paper, with any table that bears it out."""

    kind: Literal["misprint", "disputed", "confirmed", "result"]
    text: str
    rows: Sequence[Row] = ()


def verdict(holds: Any, claim: str, evidence: str, rows: Sequence[Row] = ()) -> Finding:
    """One of the paper's claims, confirmed or disputed by what was just computed."""
    return Finding(
        "confirmed" if holds else "disputed", f"The paper: {claim}. Ours: {evidence}.", rows
    )


@dataclass
class Reproduction:
    """All that is found for one paper."""

    checks: list[Check] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    # each input that `Check.inferred` names, and how it was had
    inferred: dict[str, str] = field(default_factory=dict)
    tables: dict[str, Columns] = field(default_factory=dict)
    # drawn only if they are to be written
    pictures: dict[str, Callable[[], bytes]] = field(default_factory=dict)

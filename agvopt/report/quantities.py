"""Columns as a client reads them: by a plain name, in their unit, with shares in percent."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from agvopt.evaluation.chain import Chain
from agvopt.evaluation.metrics import Metric
from agvopt.evaluators import FEATURE_METRICS, METRICS, YEAR_METRICS
from agvopt.study.variables import VARIABLES, WINDOW_PREFIX, Variable
from agvopt.wording import show

YIELD_DOUBT = "10 to 20"  # points, by docs/validation.md
_YIELDS = re.compile(r"(field_)?y_(crop|par|light|drought)(_.+)?")
_DECIMALS = {
    "mm": 0,
    "m³/ha": 0,
    "days": 0,
    "%": 1,
    "m": 2,
    "°": 1,
    "h": 1,
    "years": 1,
    "¤/ha": 0,
    "mol/m²/day": 1,
    "rows": 0,
    "tables": 0,
    "¤": 0,
}


@dataclass(frozen=True)
class Quantity:
    """`number` and `text` have twins in assets/page.js."""

    name: str
    label: str
    unit: str = ""
    meaning: str = ""
    scale: float = 1.0
    decimals: int | None = None  # about four digits if None
    infinite: str = "∞"
    doubt: str = ""  # how uncertain it is, in its unit

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def number(self, value: float | None) -> str:
        if value is None or math.isnan(value):
            return "–"
        if math.isinf(value):
            return self.infinite if value > 0 else "-∞"
        shown = float(value) * self.scale
        return show(shown) if self.decimals is None else f"{shown:z,.{self.decimals}f}"

    def text(self, value: float | None) -> str:
        return self._with_unit(self.number(value)) if value is not None and math.isfinite(value) else self.number(value)

    def bound(self, side: str, limit: float) -> str:
        return f"{'≥' if side == 'min' else '≤'}\u00a0{self.given(limit)}"

    def given(self, value: float) -> str:
        """With all its digits, as the user gave them."""
        return self._with_unit(f"{value * self.scale:,.10g}")

    def change(self, difference: float, plus: str = "+") -> str:
        """It never rounds to nothing, as a small miss is still a miss."""
        if not math.isfinite(difference):
            return "–"
        if abs(difference) < 1e-9:
            return "0"
        shown, number = abs(difference) * self.scale, self.number(abs(difference))
        if len(number.replace(".", "").lstrip("0")) < 2:
            number = f"{shown:.{1 - math.floor(math.log10(shown))}f}"
        return ("-" if difference < 0 else plus) + number

    def change_text(self, difference: float, plus: str = "+") -> str:
        number = self.change(difference, plus)
        if not math.isfinite(difference):
            return number
        return f"{number}\u00a0points" if self.unit == "%" else self._with_unit(number)

    def _with_unit(self, number: str) -> str:
        return number + self.unit if self.unit in ("", "%", "°") else f"{number}\u00a0{self.unit}"


class Quantities(dict[str, Quantity]):
    """By column name. A column that nothing describes, such as that of an absent plugin, goes by its name."""

    def __init__(self, metrics: Iterable[Metric], currency: str, variables: Mapping[str, Variable] = VARIABLES) -> None:
        super().__init__({metric.name: _of_metric(metric, currency) for metric in metrics})
        self._variables = variables

    def labels(self) -> dict[str, str]:
        return {name: self[name].label for name in (*self, *self._variables)}

    def __missing__(self, name: str) -> Quantity:
        by_period = name.startswith(WINDOW_PREFIX)
        variable = self._variables.get("st_hours" if by_period else name)
        if variable is None:
            return Quantity(name, name)
        label = (variable.label or name) + (f", {name.removeprefix(WINDOW_PREFIX)}" if by_period else "")
        decimals = _DECIMALS.get(variable.unit) if variable.label else None
        return Quantity(name, label, variable.unit, variable.meaning, decimals=decimals)


def quantities_of(chain: Chain) -> Quantities:
    return Quantities(chain.metrics.values(), chain.spec.economics.currency, chain.spec.vocabulary.variables)


def built_in_quantities(currency: str) -> Quantities:
    """For a summary without its study. A crop's own columns go by their names."""
    features = (one for group in FEATURE_METRICS.values() for one in group if not one.per_crop)
    return Quantities((*METRICS, *YEAR_METRICS, *features), currency)


def _of_metric(metric: Metric, currency: str) -> Quantity:
    unit = "%" if metric.share else metric.unit
    return Quantity(
        metric.name,
        metric.label or metric.name,
        unit.replace("¤", currency),
        metric.meaning,
        scale=100.0 if metric.share else 1.0,
        decimals=_DECIMALS.get(unit) if metric.label else None,
        infinite="n/a" if metric.for_rules else "∞",
        doubt=f"±\u00a0{YIELD_DOUBT}".replace(" to ", "–") if _YIELDS.fullmatch(metric.name) else "",
    )

"""The keys under [uncertainty] as distributions that give only values which the study accepts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from agvopt.arrays import Columns, Floats
from agvopt.errors import InputError
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.loading import StudyFile
from agvopt.study.tables.money import MONEY_TABLES
from agvopt.study.variables import BREAKEVEN, HARDWARE

_EVALUATED_TABLES = (
    *MONEY_TABLES,
    "site",
    "array",
    "design",
    "reference",
    "farm",
    "field",
    "water",
    "economics",
    "models",
    "constraints",
)
_TAIL_SD = 6.0
_BISECTIONS = 30
_NOTED_CUT = 0.001
_EXAMPLE = '"economics.capex_per_kwp" = {min = 650, max = 950}'


@dataclass(frozen=True)
class UncertainInput:
    """Uniform from `low` to `high`, or normal and cut off there."""

    key: str
    low: float
    high: float
    whole: bool
    normal: tuple[float, float] | None = None  # mean and standard deviation

    def values(self, unit: Floats) -> Floats:
        """The values at some quantiles."""
        if self.normal is None:
            values = self.low + unit * (self.high - self.low + self.whole)
            return (np.floor(values) if self.whole else values).clip(self.low, self.high)
        mean, sd = self.normal
        values = stats.truncnorm.ppf(
            unit, (self.low - mean) / sd, (self.high - mean) / sd, mean, sd
        )
        return (np.round(values) if self.whole else values).clip(self.low, self.high)

    @property
    def share_cut(self) -> float:
        return (
            0.0
            if self.normal is None
            else 1 - float(np.ptp(stats.norm.cdf([self.low, self.high], *self.normal)))
        )


def label_of(study: StudyFile) -> str:
    return f"{study.layer.origins.get('uncertainty', study.label)}: uncertainty"


def require_uncertainty(study: StudyFile) -> None:
    if not study.spec.uncertainty:
        raise InputError(
            f"{study.label}: it has no [uncertainty] table, so nothing varies. Add one with a "
            "line per input, like "
            f"{_EXAMPLE} or {{mean = 800, sd = 75}}; or give --set "
            '"uncertainty.economics.capex_per_kwp={min = 650, max = 950}".'
        )


def uncertain_inputs(study: StudyFile) -> list[UncertainInput]:
    return [_checked(study, key) for key in study.spec.uncertainty]


def input_warnings(study: StudyFile, inputs: list[UncertainInput]) -> list[str]:
    warnings = []
    for one in inputs:
        if one.share_cut > _NOTED_CUT:
            warnings.append(
                f"{one.key}: {one.share_cut:.1%} of its normal distribution is not allowed, so "
                f"it is cut off at {round(one.low, 6) + 0.0:g} and {round(one.high, 6):g}."
            )
        before = study.resolved()
        after = study.changed({one.key: one.low}).resolved()
        table = one.key.partition(".")[0]
        dropped = (
            before.get(table, {}).keys()
            - after.get(table, {}).keys()
            - {"tilted", "vertical", "tracker"}
        )
        warnings += [
            f"{one.key} stands in place of {table}.{name}, which no draw uses."
            for name in sorted(dropped)
        ]
    return warnings


def _checked(study: StudyFile, key: str) -> UncertainInput:
    if key.partition(".")[0] not in _EVALUATED_TABLES:
        tables = ", ".join(_EVALUATED_TABLES)
        raise study.fault(
            f"uncertainty.{key}",
            f"it moves no design's results. Name a number under one of: {tables}.",
        )
    given = study.spec.uncertainty[key]
    if given.mean is None or given.sd is None:
        assert given.min is not None and given.max is not None
        for end in (given.min, given.max):
            study.changed({key: end}, label_of(study))
        return UncertainInput(key, given.min, given.max, _is_whole(study, key, given.min))
    whole = _is_whole(study, key, round(given.mean))
    middle = round(given.mean) if whole else given.mean
    study.changed({key: middle}, label_of(study))
    low, high = (
        _furthest(study, key, middle, given.mean + side * _TAIL_SD * given.sd, whole)
        for side in (-1, 1)
    )
    return UncertainInput(key, low, high, whole, (given.mean, given.sd))


def _is_whole(study: StudyFile, key: str, value: float) -> bool:
    try:
        found: Any = study.changed({key: value}).spec
    except InputError:
        return False
    for part in key.split("."):
        found = getattr(found, part, None)
    return type(found) is int


def _furthest(study: StudyFile, key: str, allowed: float, wanted: float, whole: bool) -> float:
    """The value nearest to `wanted` that the schema takes, found by bisection."""

    def takes(value: float) -> bool:
        try:
            study.changed({key: round(value) if whole else value})
        except InputError:
            return False
        return True

    if takes(wanted):
        allowed = wanted
    for _ in range(_BISECTIONS if allowed != wanted else 0):
        middle = (allowed + wanted) / 2
        allowed, wanted = (middle, wanted) if takes(middle) else (allowed, middle)
    return round(allowed) if whole else allowed


def fixed_at(study: StudyFile, designs: Columns) -> StudyFile:
    """The study with one value for each design variable."""
    orientation = ORIENTATIONS[designs["orientation"][0]]
    values = {name: float(column[0]) for name, column in designs.items() if name != "orientation"}
    settings: dict[str, Any] = {
        name: value for name, value in values.items() if not np.isnan(value)
    }
    if "elevation_m" in settings:
        settings.pop("axis_height_m", None)
    # A variable that follows [array] goes on doing so, and the reference plant with it.
    drawn = [key.rpartition(".")[2] for key in study.spec.uncertainty if key.startswith("design.")]
    for name, value in study.spec.implied_values().items():
        if name not in drawn and settings.get(name) == value:
            del settings[name]
    design = {
        "orientation": orientation,
        "tracking": study.spec.design.tracking,
        "delta_fit_pct": BREAKEVEN,
    } | settings
    held = study.spec.reference_settings([*study.spec.design.named(HARDWARE), *settings, *drawn])
    return study.changed({"design": design} | ({"reference": held} if held else {}))

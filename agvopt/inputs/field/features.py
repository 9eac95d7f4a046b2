"""What every reader of outlines gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from agvopt.arrays import Floats
from agvopt.notices import Notice

_CLOSES_WITHIN = 0.01  # of a line's length
_NAME_COLUMNS = ("name", "title", "label", "nom", "naam", "navn", "nome", "nombre", "bezeichnung")

Rings = list[Floats]  # the outer ring and then the holes, each as [point, (x, y)]
# Some systems are defined with north first. A file may never follow that, usually not, or usually.
FollowsAxes = Literal["never", "seldom", "mostly"]


@dataclass
class MapFeature:
    """One feature of a file, with its attributes and its shapes in the file's coordinates."""

    columns: Mapping[str, Any]
    polygons: list[Rings] = field(default_factory=list)
    lines: list[Floats] = field(default_factory=list)
    number: int = 0  # from 1, in the file's order

    @property
    def name(self) -> str:
        lower = {str(key).lower(): value for key, value in self.columns.items()}
        for column in _NAME_COLUMNS:
            if lower.get(column) not in (None, ""):
                return str(lower[column]).strip()
        return ""

    @property
    def label(self) -> str:
        """Its number and its name, for a message."""
        return f"{self.number} {self.name[:60]!r}" if self.name else str(self.number)

    def shapes(self, in_degrees: bool) -> list[Rings]:
        """Its polygons, and each line that returns to its start, as a walk around a field does."""
        return self.polygons + [[line] for line in self.lines if is_closed(line, in_degrees)]


@dataclass
class MapLayer:
    """The features of one layer of a file."""

    format: str
    features: list[MapFeature]
    crs: str | None = None  # as the file states it
    warnings: list[Notice] = field(default_factory=list)
    follows_axes: FollowsAxes = "never"


def is_closed(line: Floats, in_degrees: bool) -> bool:
    """Whether a line ends where it began, to within a small share of its length."""
    even = line * [np.cos(np.radians(line[0, 1])) if in_degrees else 1.0, 1.0]
    length = np.hypot(*np.diff(even, axis=0).T).sum()
    return len(line) > 3 and np.hypot(*(even[-1] - even[0])) <= _CLOSES_WITHIN * length

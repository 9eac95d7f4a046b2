"""What every reader of outlines gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agvopt.arrays import Floats

_CLOSES_WITHIN = 0.01  # of a line's length
_NAME_COLUMNS = ("name", "title", "label", "nom", "naam", "navn", "nome", "nombre", "bezeichnung")

Rings = list[Floats]  # the outer ring and then the holes, each as [point, (x, y)]


@dataclass
class Feature:
    columns: Mapping[str, Any]
    polygons: list[Rings] = field(default_factory=list)
    lines: list[Floats] = field(default_factory=list)
    number: int = 0  # from 1, in the file's order

    @property
    def name(self) -> str:
        lower = {str(key).lower(): value for key, value in self.columns.items()}
        return next((str(lower[key]).strip() for key in _NAME_COLUMNS if lower.get(key) not in (None, "")), "")

    @property
    def label(self) -> str:
        return f"{self.number} {self.name[:60]!r}" if self.name else str(self.number)

    def shapes(self, in_degrees: bool) -> list[Rings]:
        """Its polygons, and each line that comes back to its start, as a walk around a field does."""
        closed = []
        for line in self.lines:
            even = line * [np.cos(np.radians(line[0, 1])) if in_degrees else 1.0, 1.0]
            length = np.hypot(*np.diff(even, axis=0).T).sum()
            if len(line) > 3 and np.hypot(*(even[-1] - even[0])) <= _CLOSES_WITHIN * length:
                closed.append([line])
        return self.polygons + closed

    def add(self, geometry: Mapping[str, Any] | None) -> "Feature":
        """Take in a geometry as GeoJSON writes it. Points and heights are dropped."""
        for kind, parts in _parts(geometry):
            if kind == "LineString" and len(parts) > 1:
                self.lines.append(points_of(parts))
            elif kind == "Polygon" and len(parts) and len(parts[0]) > 2:
                self.polygons.append([points_of(ring) for ring in parts if len(ring) > 2])
        return self


@dataclass
class Layer:
    format: str
    features: list[Feature]
    crs: str | None = None  # as the file states it
    warnings: list[str] = field(default_factory=list)


def points_of(positions: Any) -> Floats:
    points = np.array([position[:2] for position in positions], dtype=float)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise ValueError("a position is not a pair of numbers")
    return points


def _parts(geometry: Mapping[str, Any] | None) -> Iterator[tuple[str, Any]]:
    if not geometry:
        return
    kind = geometry["type"]
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _parts(part)
    elif kind.startswith("Multi"):
        yield from ((kind.removeprefix("Multi"), part) for part in geometry["coordinates"])
    else:
        yield kind, geometry["coordinates"]

"""A field as plain arrays, which need no geometry library."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.units import M2_PER_HA


@dataclass(frozen=True, eq=False)
class Outline:
    """A field's parcels, by falling area.

    Each has its outer ring and then its holes, and each ring ends on its first point.
    """

    points_m: Floats  # [point, (east, north)] from the centre
    first_point: Ints  # [ring + 1]
    first_ring: Ints  # [parcel + 1]
    name: str = ""
    # longitude and latitude; a plain rectangle has none
    centre_deg: tuple[float, float] | None = None
    grid: str | None = None  # the file's coordinate system, as WKT, if it is a grid in metres

    @classmethod
    def rectangle(cls, area_ha: float, aspect: float) -> "Outline":
        """A rectangle whose length from north to south is `aspect` times its width."""
        half_m = np.sqrt(area_ha * M2_PER_HA * np.array([1 / aspect, aspect])) / 2
        corners = half_m * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
        return cls(corners, np.array([0, 5]), np.array([0, 1]))

    def parcels(self) -> list[list[Floats]]:
        """Each parcel's rings, as [point, (east, north)] in metres."""
        rings = np.split(self.points_m, self.first_point[1:-1])
        return [
            rings[first:end]
            for first, end in zip(self.first_ring[:-1], self.first_ring[1:], strict=True)
        ]

    @cached_property
    def parcel_areas_ha(self) -> list[float]:
        def area_ha(ring: Floats) -> float:
            east, north = (ring - ring[0]).T
            return abs(float(east[:-1] @ north[1:] - east[1:] @ north[:-1])) / 2 / M2_PER_HA

        return [area_ha(outer) - sum(map(area_ha, holes)) for outer, *holes in self.parcels()]

    @property
    def area_ha(self) -> float:
        return sum(self.parcel_areas_ha)

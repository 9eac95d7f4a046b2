"""A row plan as the light map needs it.

It answers the same questions as a `FiniteField`, in the same axes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from agvopt.arrays import Bools, Floats, Ints
from agvopt.models.field import GOLDEN_TURN, Points, row_axes
from agvopt.models.layout.rows_on_field import RowPlan


class RowLines(NamedTuple):
    """The rows by parcel and line. A parcel's lines are a pitch apart, and some may hold no row."""

    first_across: Floats  # [parcel], in pitches
    first_line: Ints  # [parcel + 1]
    first_row: Ints  # [line + 1]
    from_m: Floats  # [row]
    to_m: Floats


@dataclass(frozen=True, eq=False)
class PlannedField:
    """One design's rows on a real field, with the parcels around them."""

    plan: RowPlan
    parcels: list[list[Floats]]  # each as its rings
    width_m: float
    axis_height_m: float
    bearing_deg: float
    has_gaps: bool

    @property
    def pitch_m(self) -> float:
        return self.plan.pitch_m

    @property
    def rows(self) -> int:
        return len(self.plan)

    @property
    def tables(self) -> int:
        return int(self.plan.tables.sum())

    @property
    def area_m2(self) -> float:
        return float(shapely.area(self._shapes).sum())

    @property
    def array_share(self) -> float:
        return float(self.plan.length_m.sum()) * self.pitch_m / self.area_m2

    def without_gaps(self) -> "PlannedField":
        return replace(self, has_gaps=False)

    def row_axes(self, east: Floats, north: Floats) -> Points:
        return row_axes(self.bearing_deg, east, north)

    def rings(self) -> list[Floats]:
        return [ring for parcel in self.parcels for ring in parcel]

    def table_corners(self, footprint_m: float) -> Floats:
        return self.plan.table_corners_m()[1]

    def holds(self, across_m: Floats, along_m: Floats) -> Bools:
        return self._parcel_at(across_m, along_m) >= 0

    def in_array(self, across_m: Floats, along_m: Floats) -> Bools:
        """Whether each point is within half a pitch of a row."""
        return shapely.contains_xy(self._array, *self.row_axes(across_m, along_m))

    def pitches_from_first_row(self, across_m: Floats, along_m: Floats) -> Floats:
        """Each point's distance from the first row of the parcel that it lies in."""
        return across_m / self.pitch_m - self.lines.first_across[self._parcel_at(across_m, along_m)]

    @cached_property
    def lines(self) -> RowLines:
        plan = self.plan
        parcels = len(self.parcels)
        across_m, along_m = self.row_axes(*np.moveaxis(plan.ends_m(), 2, 0))
        across = across_m[:, 0] / self.pitch_m
        first_across = np.full(parcels, np.inf)
        np.minimum.at(first_across, plan.parcel, across)
        line = np.rint(across - first_across[plan.parcel]).astype(np.int64)
        counts = np.zeros(parcels, dtype=np.int64)
        np.maximum.at(counts, plan.parcel, line + 1)
        first_line = np.concatenate([[0], np.cumsum(counts)])
        line += first_line[plan.parcel]
        order = np.argsort(line, kind="stable")
        first_row = np.searchsorted(line[order], np.arange(first_line[-1] + 1))
        spans_m = along_m.min(axis=1)[order], along_m.max(axis=1)[order]
        return RowLines(np.where(counts > 0, first_across, 0.0), first_line, first_row, *spans_m)

    def even_points(self, count: int, cell_m: float) -> Points:
        """A lattice over the array.

        Across the rows it lies on the middles of cells that divide the pitch.
        """
        plan = self.plan
        index = np.arange(count)
        cells = round(self.pitch_m / cell_m)
        ends_m = np.cumsum(plan.length_m)
        along_m = (index + 0.5) / count * ends_m[-1]
        row = np.searchsorted(ends_m, along_m)
        share = 1 - (ends_m[row] - along_m) / plan.length_m[row]
        ends_across_m, ends_along_m = self.row_axes(*np.moveaxis(plan.ends_m(), 2, 0))
        from_m, to_m = ends_along_m[row].T
        cell = np.argsort(np.argsort(index * GOLDEN_TURN % 1)) * cells // count
        across_m = ends_across_m[row, 0] + ((cell + 0.5) / cells - 0.5) * self.pitch_m
        return across_m, from_m + share * (to_m - from_m)

    def open_points(self, count: int) -> Points:
        """About this many points, spread evenly over the land outside the array."""
        land = shapely.get_parts(
            shapely.constrained_delaunay_triangles(shapely.union_all(self._shapes) - self._array)
        )
        if not len(land):
            return np.empty(0), np.empty(0)
        corners = shapely.get_coordinates(land).reshape(-1, 4, 2)
        areas = np.cumsum(shapely.area(land))
        index = np.arange(count)
        triangle = np.searchsorted(areas, (index + 0.5) / count * areas[-1])
        a, b, c = corners[triangle, :3].swapaxes(0, 1)
        out = np.sqrt(index * GOLDEN_TURN % 1)[:, None]
        round_about = (index * np.sqrt(2) % 1)[:, None]
        return self.row_axes(*(a + out * (b - a + round_about * (c - b))).T)

    @cached_property
    def _shapes(self) -> list[shapely.Polygon]:
        shapes = [shapely.Polygon(outer, holes) for outer, *holes in self.parcels]
        shapely.prepare(shapes)
        return shapes

    @cached_property
    def _array(self) -> shapely.Geometry:
        plan = self.plan
        array = shapely.union_all(
            shapely.polygons(plan.bands_m(plan.start_m, plan.length_m, plan.pitch_m + 1e-6))
        )
        shapely.prepare(array)
        return array

    def _parcel_at(self, across_m: Floats, along_m: Floats) -> Ints:
        points = self.row_axes(across_m, along_m)
        found = np.full(len(across_m), -1)
        for parcel_index, shape in enumerate(self._shapes):
            found[shapely.intersects_xy(shape, *points)] = parcel_index
        return found

"""A finite field in plan. Its axes run across the rows (along the bearing) and along them."""

from dataclasses import dataclass, replace

import numpy as np

from agvopt.arrays import Bools, Floats

# With this much more field on every side, its edges are lost on the horizon.
_FAR_ROWS = 2000
_FAR_M = 1e5
GOLDEN_TURN = (np.sqrt(5) - 1) / 2

Points = tuple[Floats, Floats]  # across and along, in metres from the field's centre


def row_axes(bearing_deg: float, east: Floats, north: Floats) -> Points:
    """Across and along from east and north. It is a mirroring, so it also turns them back."""
    bearing = np.radians(bearing_deg)
    across = east * np.sin(bearing) + north * np.cos(bearing)
    along = east * np.cos(bearing) - north * np.sin(bearing)
    return across, along


@dataclass(frozen=True)
class FiniteField:
    """A rectangular field of equal rows.

    It reaches half a pitch beyond the outer rows, and ends where the rows end.

    Parameters
    ----------
    rows : int
        How many there are.
    row_length_m : float
        Gaps included.
    width_m : float
        A row's width up its slant.
    pitch_m : float
        From one row's centre to the next, in plan.
    axis_height_m : float
        The height of a row's centre.
    bearing_deg : float
        The direction across the rows, clockwise from north.
    tables_per_row : int
        The equal tables that a row is cut into.
    table_gap_m : float
        The gap between two of them.
    """

    rows: int
    row_length_m: float
    width_m: float
    pitch_m: float
    axis_height_m: float
    bearing_deg: float
    tables_per_row: int = 1
    table_gap_m: float = 0.0

    @property
    def span_m(self) -> float:
        return self.rows * self.pitch_m

    @property
    def table_period_m(self) -> float:
        return (self.row_length_m + self.table_gap_m) / self.tables_per_row

    @property
    def table_length_m(self) -> float:
        return self.table_period_m - self.table_gap_m

    @property
    def tables(self) -> int:
        return self.rows * self.tables_per_row

    @property
    def has_gaps(self) -> bool:
        return self.tables_per_row > 1 and self.table_gap_m > 0

    def without_gaps(self) -> "FiniteField":
        return replace(self, tables_per_row=1, table_gap_m=0.0)

    def endless(self) -> "FiniteField":
        """The same rows without gaps, with more of them round the field as far as matters."""
        return replace(
            self.without_gaps(),
            rows=self.rows + 2 * _FAR_ROWS,
            row_length_m=self.row_length_m + 2 * _FAR_M,
        )

    def row_axes(self, east: Floats, north: Floats) -> Points:
        return row_axes(self.bearing_deg, east, north)

    def pitches_from_first_row(self, across_m: Floats, along_m: Floats | None = None) -> Floats:
        return across_m / self.pitch_m + (self.rows - 1) / 2

    def in_array(self, across_m: Floats, along_m: Floats) -> Bools:
        return self.holds(across_m, along_m)

    def holds(self, across_m: Floats, along_m: Floats) -> Bools:
        within_span = np.abs(across_m) <= self.span_m / 2 + 1e-9
        within_length = np.abs(along_m) <= self.row_length_m / 2 + 1e-9
        return within_span & within_length

    def field_corners(self) -> Floats:
        """The corners of the ground that the rows span, in m: [corner, east or north]."""
        return self._rectangles(np.zeros(1), np.zeros(1), self.span_m, self.row_length_m)[0]

    def rings(self) -> list[Floats]:
        return [self.field_corners()]

    def table_corners(self, footprint_m: float) -> Floats:
        """The tables seen from above, in m, as [table, corner, east or north]."""
        across_m = (np.arange(self.rows) - (self.rows - 1) / 2) * self.pitch_m
        tables_from_middle = np.arange(self.tables_per_row) - (self.tables_per_row - 1) / 2
        along_m = tables_from_middle * self.table_period_m
        across_m, along_m = (grid.ravel() for grid in np.meshgrid(across_m, along_m))
        return self._rectangles(across_m, along_m, footprint_m, self.table_length_m)

    def even_points(self, per_pitch: int) -> Points:
        """A lattice over the field, pitch by pitch.

        Unlike a square grid, it cannot fall in step with the gaps.
        """
        count = self.rows * per_pitch
        index = np.arange(count) + 0.5
        across_m = (index / count - 0.5) * self.span_m
        along_m = (index * GOLDEN_TURN % 1 - 0.5) * self.row_length_m
        return across_m, along_m

    def _rectangles(
        self, across_m: Floats, along_m: Floats, width_m: float, length_m: float
    ) -> Floats:
        across_m = across_m[:, None] + width_m / 2 * np.array([-1, 1, 1, -1])
        along_m = along_m[:, None] + length_m / 2 * np.array([-1, -1, 1, 1])
        return np.stack(self.row_axes(across_m, along_m), axis=-1)

"""The ways to mount rows. The schema, the search and the report take them all from `MOUNTINGS`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Columns, Floats
from agvopt.models.rows import Rows
from agvopt.models.terrain import Slope


class RowSettings(NamedTuple):
    """What a study fixes for its designs.

    The first two give way to design variables of their names.
    """

    row_width_m: float
    max_rotation_deg: float
    to_equator: float  # 1 where the equator lies to the south, else -1
    slope: Slope


@dataclass(frozen=True)
class Mounting:
    """One value of `design.orientation`."""

    name: str
    words: str  # for such rows, in a sentence
    variables: tuple[str, ...]  # the design variables that not every mounting has
    moves: bool
    overhead: bool  # whether the crop may grow below the modules
    default_kappa: float  # its cost over that of ground-mounted tilted rows
    kappa_source: str
    lean_deg: Callable[[Columns, RowSettings], Floats | float]  # as `Rows` has it
    bearing_deg: float  # of +x, before `azimuth_offset_deg`

    def rows(self, designs: Columns, settings: RowSettings) -> Rows:
        """The rows of some designs. Where `elevation_m` is NaN, `axis_height_m` sets the height."""
        pitch_m = designs["pitch_m"]
        elevation_m = designs["elevation_m"]
        lean_deg = np.full(len(pitch_m), self.lean_deg(designs, settings))
        width_m = np.full(len(pitch_m), designs.get("row_width_m", settings.row_width_m))
        bearing_deg = self.bearing_deg + designs["azimuth_offset_deg"]
        rows = Rows(
            width_m,
            self.moves,
            pitch_m,
            elevation_m,
            elevation_m,
            lean_deg,
            bearing_deg,
            settings.slope,
        )
        half_rise_m = rows.greatest_rise_m / 2
        by_axis = np.isnan(elevation_m)
        axis_height_m = elevation_m + half_rise_m
        if by_axis.any():
            axis_height_m = np.where(by_axis, designs["axis_height_m"], axis_height_m)
            elevation_m = np.where(by_axis, axis_height_m - half_rise_m, elevation_m)
        return replace(rows, elevation_m=elevation_m, axis_height_m=axis_height_m)

    def offset_deg(self, row_bearing_deg: Floats, to_equator: float) -> Floats:
        """The `azimuth_offset_deg` of rows along a bearing, with any front facing the equator."""
        along_deg = row_bearing_deg % 180
        if self.bearing_deg == 180:
            return along_deg - 90
        turned_back = along_deg > 90 if self.overhead else (along_deg > 0) & (to_equator < 0)
        return along_deg - 180 * turned_back

    def __reduce__(self) -> tuple[Callable[[str], "Mounting"], tuple[str]]:
        return mounting_named, (self.name,)


# Stored runs hold a mounting as its index here, so a new one goes at the end.
MOUNTINGS = (
    Mounting(
        name="tilted",
        words="tilted rows",
        variables=("tilt_deg",),
        moves=False,
        overhead=True,
        default_kappa=1.0,
        kappa_source="Fixed rows that face the equator.",
        lean_deg=lambda designs, settings: settings.to_equator * designs["tilt_deg"],
        bearing_deg=180.0,
    ),
    Mounting(
        name="vertical",
        words="vertical rows",
        variables=(),
        moves=False,
        overhead=False,
        default_kappa=1.2,
        kappa_source="From Alam et al. 2022.",
        lean_deg=lambda designs, settings: 90.0,
        bearing_deg=90.0,
    ),
    Mounting(
        name="tracker",
        words="trackers",
        variables=("st_hours", "crop_target", "max_rotation_deg"),
        moves=True,
        overhead=True,
        default_kappa=1.085,
        kappa_source="1.66 over 1.53 $/W in Horowitz et al. 2020, second-hand.",
        lean_deg=lambda designs, settings: designs.get(
            "max_rotation_deg", settings.max_rotation_deg
        ),
        bearing_deg=90.0,
    ),
)
ORIENTATIONS = tuple(mounting.name for mounting in MOUNTINGS)


def mounting_named(name: str) -> Mounting:
    return MOUNTINGS[ORIENTATIONS.index(name)]

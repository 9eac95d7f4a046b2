"""Light at points under a finite field, by casting rays (after Pulido-Mancebo et al. 2022)."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Bools, Floats
from agvopt.models.field import GOLDEN_TURN, FiniteField
from agvopt.models.layout.planned_field import PlannedField
from agvopt.models.light.ray_kernel import (
    Obstacles,
    PlanRows,
    Rays,
    Samples,
    add_light,
    hidden_share,
)
from agvopt.models.light.row_geometry import Optics
from agvopt.models.sky import Sky
from agvopt.models.terrain import Slope

BLOCK_POINTS = 512  # this many points' arrays stay in the processor's first cache
ROTATION_NODE_DEG = 5.0
# Fibonacci numbers, at which the lattice of sky rays is most even. A tracker's nodes average their
# errors out.
_SKY_RAYS = 28_657
_SKY_RAYS_PER_NODE = 2584
# A point in the very plane of a row would be on one side of it or the other by rounding.
_NUDGE_M = 1e-6

AnyField = FiniteField | PlannedField


class Tally(NamedTuple):
    """The days whose light is added up, and the most that counts at any instant."""

    days: Bools
    cap_w_m2: float = np.inf


class RayCastLight:
    """The light under any finite field, for some weather years and rotations.

    Rays are cast square to the ground, and rows end in plan.

    Parameters
    ----------
    skies : sequence of Sky
        The weather years, on the field's slope.
    rotations_deg : sequence of arrays, shape (sample,)
        The rows' rotation in each sample of each year, with pvlib's sign.
    tallies : sequence of Tally
        The sums of light that are wanted.
    optics : Optics
        The rows' opacity to the beam and to the sky.
    """

    def __init__(
        self,
        skies: Sequence[Sky],
        rotations_deg: Sequence[Floats],
        tallies: Sequence[Tally],
        optics: Optics,
    ) -> None:
        self._skies = skies
        self._optics = optics
        self._counts = np.ascontiguousarray(np.array([tally.days for tally in tallies]).T)
        self._caps_w_m2 = np.array([tally.cap_w_m2 for tally in tallies])
        self._nodes_deg = _rotation_nodes_deg(np.concatenate(rotations_deg))
        self._rotations_deg = rotations_deg
        self._slope = skies[0].slope
        self._samples = [
            self._samples_of(sky, turned) for sky, turned in zip(skies, rotations_deg, strict=True)
        ]
        self._rays: dict[float, tuple[list[Rays], list[Rays]]] = {}
        open_w_m2 = [
            [np.minimum(sky.ghi_w_m2[tally.days[sky.day]], tally.cap_w_m2).sum() for sky in skies]
            for tally in tallies
        ]
        self._open_w_m2 = np.where(np.array(open_w_m2) > 0, open_w_m2, np.nan)

    def at(
        self, field: AnyField, across_m: Floats, along_m: Floats, height_m: float = 0.0
    ) -> Floats:
        """The light at some points, over the open field's.

        Parameters
        ----------
        field : FiniteField or PlannedField
            The tables.
        across_m, along_m : array, shape (point,)
            From the field's centre, across the rows and along them.
        height_m : float
            Above the ground.

        Returns
        -------
        array, shape (tally, year, point)
            NaN where the open field has no light.
        """
        scene = _scene(field, self._slope, across_m, along_m, height_m)
        all_suns, sky_rays = self._rays_of(field)
        from_sky = np.ones((len(self._nodes_deg) + 1, len(across_m)))
        if self._optics.sky_opacity > 0:
            hidden = np.array([_hidden(scene, rays) for rays in sky_rays])
            from_sky[:-1] -= self._optics.sky_opacity * hidden
        totals = np.zeros((len(self._skies), len(self._caps_w_m2), len(across_m)))
        for suns, samples, total in zip(all_suns, self._samples, totals, strict=True):
            add_light(
                *scene,
                suns,
                samples,
                self._optics.opacity,
                from_sky,
                self._counts,
                self._caps_w_m2,
                total,
            )
        return (totals.transpose(1, 0, 2) / self._open_w_m2[:, :, None]).clip(0.0, 1.0)

    def _samples_of(self, sky: Sky, rotation_deg: Floats) -> Samples:
        position = np.interp(rotation_deg, self._nodes_deg, np.arange(len(self._nodes_deg)))
        node = position.astype(np.int64)
        return Samples(sky.level_beam_w_m2, sky.diffuse_w_m2, sky.day, node, position - node)

    def _rays_of(self, field: AnyField) -> tuple[list[Rays], list[Rays]]:
        """To each year's suns, and to the sky at each rotation node."""
        if field.bearing_deg not in self._rays:
            fall = float(self._slope.fall_rad(field.bearing_deg))
            suns = []
            for sky, rotation_deg in zip(self._skies, self._rotations_deg, strict=True):
                over = np.where(sky.over_ground > 0, sky.over_ground, 1.0)
                across, along = field.row_axes(sky.east / over, sky.north / over)
                suns.append(
                    Rays((across - np.sin(fall)) / np.cos(fall), along, *_tilt(rotation_deg, fall))
                )
            count = _SKY_RAYS if len(self._nodes_deg) <= 3 else _SKY_RAYS_PER_NODE
            tilt_along = field.row_axes(*np.array(self._slope.normal[:2]))[1]
            sky_rays = []
            for twist, node_deg in enumerate(self._nodes_deg):
                across, along = _isotropic_rays(count, twist)
                skewed = along * self._slope.normal[2] - across * np.sin(fall) * tilt_along
                in_plan = skewed / np.cos(fall)
                sky_rays.append(
                    Rays(across, in_plan + tilt_along, *_tilt(np.full(count, node_deg), fall))
                )
            self._rays[field.bearing_deg] = suns, sky_rays
        return self._rays[field.bearing_deg]


Scene = tuple[Obstacles, PlanRows | None, Floats, Floats]


def _scene(
    field: AnyField, slope: Slope, across_m: Floats, along_m: Floats, height_m: float
) -> Scene:
    fall = float(slope.fall_rad(field.bearing_deg))
    rise_m = (field.axis_height_m - height_m) * slope.normal[2]
    sizes_m = float(field.pitch_m / np.cos(fall)), float(field.width_m), float(rise_m)
    # A row's centre is straight above its post, and so square above a point that lies uphill of it.
    across_m = across_m + rise_m * np.sin(fall) + _NUDGE_M
    if isinstance(field, PlannedField):
        rule = field.plan.rule
        table_m = rule.table_m if field.has_gaps else 1.0
        period_m = rule.table_m + rule.gap_m if field.has_gaps else 1.0
        obstacles = Obstacles(field.rows, *sizes_m, 0.0, table_m, period_m)
        return (
            obstacles,
            PlanRows(*field.lines),
            across_m / field.pitch_m,
            np.ascontiguousarray(along_m),
        )
    lengths_m = map(float, (field.row_length_m, field.table_length_m, field.table_period_m))
    obstacles = Obstacles(int(field.rows), *sizes_m, *lengths_m)
    return obstacles, None, field.pitches_from_first_row(across_m), along_m + field.row_length_m / 2


def _hidden(scene: Scene, rays: Rays) -> Floats:
    share = np.zeros(len(scene[2]))
    hidden_share(*scene, rays, share)
    return share


def _tilt(rotation_deg: Floats, fall_rad: float) -> tuple[Floats, Floats]:
    rotation = np.radians(rotation_deg) + fall_rad
    return np.cos(rotation), -np.sin(rotation)


def _rotation_nodes_deg(rotation_deg: Floats) -> Floats:
    """The rotations at which the sky view is worked out: all if they are few, else even steps."""
    held = np.unique(rotation_deg)
    count = ceil((held[-1] - held[0]) / ROTATION_NODE_DEG) + 1
    return held if len(held) <= count else np.linspace(held[0], held[-1], count)


def _isotropic_rays(count: int, twist: int) -> tuple[Floats, Floats]:
    """Rays that each bring the same diffuse light, by Nusselt's analogue.

    They are an even lattice on the unit disc, lifted to the sky.
    """
    index = np.arange(count)
    radius_squared = (index + 0.5) / count
    run = np.sqrt(radius_squared / (1 - radius_squared))
    azimuth = 2 * np.pi * GOLDEN_TURN * index + twist
    return run * np.cos(azimuth), run * np.sin(azimuth)

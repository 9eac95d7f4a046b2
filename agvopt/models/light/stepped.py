"""Light on and under one design, sample by sample.

It serves for schedules, for the loss chain, and as a check on the bins.
"""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.days import DAYS
from agvopt.models import energy
from agvopt.models.ageing import AGED_OUTPUTS, OUTPUT_STEP
from agvopt.models.light import stepped_kernel
from agvopt.models.light.curve_angles import rotations_at
from agvopt.models.light.periods import FACE_SUMS, PeriodLight, Periods, no_light
from agvopt.models.light.row_geometry import STRIPS, FaceShares, Optics, view_space
from agvopt.models.rotation import Curves, Rotation, Timetable, Window
from agvopt.models.rows import CAP, PITCH, SIDE_NODES, WIND, Rows
from agvopt.models.sky import Sky

ROTATION_NODE_DEG = 2.0


class FaceLight(NamedTuple):
    """Light on the faces, and the power that it makes. Each is [sample], in W/m²."""

    front: Floats
    rear: Floats
    withheld: Floats  # from the ground, per m² of land
    entering_front: Floats  # after reflection
    effective: Floats  # the rear weighted by bifaciality
    power: Floats  # W per kWp, after temperature, shade and clipping, and before losses
    clipped: Floats  # W per kWp that each has taken from it
    mismatch: Floats
    crop_shade: Floats


class FieldPart(NamedTuple):
    """The light on the part of the field that has one height of crop."""

    share: Floats  # [sample]: of the field
    light: FaceLight


def mean_light(parts: list[FieldPart]) -> FaceLight:
    """The light of the whole field. The first part is that over bare ground."""
    bare = parts[0].light
    if len(parts) == 1:
        return bare
    mean = np.array(bare)
    for share, light in parts[1:]:
        mean += share * np.subtract(light, bare)
    light = FaceLight(*mean)
    unshaded, shaded = (faces.power + faces.clipped + faces.mismatch for faces in (bare, light))
    return light._replace(crop_shade=unshaded - shaded)


class SteppedLight:
    """The light of one design in each sample of a sky.

    Rotations are in degrees with pvlib's sign: negative faces +x.

    Parameters
    ----------
    rows : Rows
        The design is the first of these.
    optics : Optics
        The ground's and the modules' optical properties.
    sky : Sky
        The samples.
    """

    def __init__(self, rows: Rows, optics: Optics, sky: Sky) -> None:
        rows = rows.seen_from(sky.canopy_m) if sky.canopy_m else rows
        self.sky = sky
        self._shape = rows.shapes(ROTATION_NODE_DEG)[0]
        self._optics = optics
        self._fall_rad = float(np.ravel(rows.fall_rad)[0])
        self._stands = () if rows.crop_edges_m is None else sky.stands
        self._views, self._means = view_space(int(self._shape[SIDE_NODES]))
        stepped_kernel.prepare_views(self._shape, self._views, self._means)
        sun_cos, sun_sin, self._projection = sky.across(float(rows.bearing_deg[0]))
        self._suns = np.column_stack([sun_cos, sun_sin])

    def rotation_deg(self, rotation: Rotation) -> Floats:
        """The rows' rotation, or their tilt if they are fixed, as [sample]."""
        if isinstance(rotation, Timetable):
            return rotation.rotation_deg.at(self.sky.minute)
        if isinstance(rotation, Curves):
            return self._along_curves(rotation)
        hours = rotation.st_hours_by_day() if isinstance(rotation, Window) else np.full(DAYS, 24.0)
        return self.rule_rotation_deg(hours)

    def _along_curves(self, curves: Curves) -> Floats:
        sun_rad = np.where(
            self.sky.up > 0, np.arctan2(self._suns[:, 1], self._suns[:, 0]), -np.pi / 2
        )
        date_range = curves.date_range_of_day(self.sky.crop)[self.sky.day]
        rotation_deg = rotations_at(curves.rotation_deg[0], date_range, sun_rad, self._fall_rad)
        parked = np.array([dates.parked_deg is not None for dates in curves.date_ranges])
        stepped_kernel.limit_speed(
            self.sky.minute, parked[date_range], curves.slew_deg_per_min, rotation_deg
        )
        return rotation_deg

    def rule_rotation_deg(self, st_hours_by_day: Floats) -> Floats:
        """Each sample's rotation under customized tracking, or a fixed row's tilt."""
        in_window = np.abs(self.sky.hours_from_noon) <= st_hours_by_day[self.sky.day] / 2
        following = in_window | (self.sky.up <= 0)
        rotations = np.empty_like(self._suns)
        stepped_kernel.rotate_by_rule(self._shape, self._optics, self._suns, following, rotations)
        return -np.degrees(np.arctan2(rotations[:, 1], rotations[:, 0]) + self._fall_rad)

    def faces(self, rotation_deg: Floats | float, derating: energy.Derating) -> FaceLight:
        """The light on the faces. Where tall crops share the field, it is the mean beside each."""
        return mean_light(self.faces_by_crop(rotation_deg, derating))

    def faces_by_crop(
        self, rotation_deg: Floats | float, derating: energy.Derating
    ) -> list[FieldPart]:
        """The light over bare ground, and then beside each height of crop."""
        shares = np.empty((len(FaceShares._fields), len(self._suns)))
        rotations = self._rotations(rotation_deg)
        stepped_kernel.walk_faces(
            self._shape, self._optics, self._views, self._means, self._suns, rotations, shares
        )
        beside_crops = [
            FieldPart(
                self.sky.share_standing(height_m)[self.sky.day],
                self._beside(height_m, shares, rotations, derating),
            )
            for height_m in {stand.height_m for stand in self._stands}
        ]
        bare_share = np.ones(len(rotations)) - sum(part.share for part in beside_crops)
        return [
            FieldPart(bare_share, self._beside(0.0, shares, rotations, derating)),
            *beside_crops,
        ]

    def aged_clipped(self, parts: list[FieldPart]) -> Floats:
        """The power in W/kWp that aged modules lose to the cap, as [step of ageing, sample]."""
        outputs = 1.0 - OUTPUT_STEP * np.arange(1, AGED_OUTPUTS + 1)
        caps_w_kwp = 1000 * self._shape[CAP] / outputs[:, None]
        lost = [
            share * np.maximum(light.power + light.clipped - caps_w_kwp, 0.0)
            for share, light in parts
        ]
        return np.sum(lost, axis=0)

    def _beside(
        self, crop_m: float, shares: Floats, rotations: Floats, derating: energy.Derating
    ) -> FaceLight:
        sky = self.sky
        optics = self._optics
        nothing = np.zeros(len(rotations))
        (
            facing,
            direct_share,
            front_beam,
            rear_beam,
            front_sky,
            rear_sky,
            front_ground,
            rear_ground,
        ) = shares
        beam = sky.beam_w_m2 * self._projection
        diffuse = sky.diffuse_w_m2
        direct = beam * direct_share
        unpowered = None
        blocked = optics.opacity * direct + optics.sky_opacity * diffuse * (front_sky + rear_sky)
        withheld = blocked / self._shape[PITCH]
        if crop_m or optics.blocks:
            shade = np.empty((4, len(rotations)))
            stepped_kernel.walk_shade(self._shape, optics, crop_m, self._suns, rotations, shade)
            lit, powered, front_sky, rear_sky = shade
            unpowered = direct * (lit - powered)
            direct = direct * lit
        on_front = direct * (facing > 0)
        albedo = 1.0 if sky.albedo is None else sky.albedo
        front_reflected = albedo * (beam * front_beam + diffuse * front_ground)
        rear_reflected = albedo * (beam * rear_beam + diffuse * rear_ground)
        front_scattered = diffuse * front_sky + front_reflected
        rear_scattered = diffuse * rear_sky + rear_reflected
        unreflected = energy.unreflected_share(np.abs(facing) * self._projection)
        entering_front = on_front * unreflected + optics.diffuse_factor * front_scattered
        entering_rear = (direct - on_front) * unreflected + optics.diffuse_factor * rear_scattered
        front_kept = derating.front_kept(sky.day)
        effective = front_kept * entering_front + optics.bifaciality * entering_rear
        front = on_front + front_scattered
        rear = direct - on_front + rear_scattered
        warm, heating = energy.derating_terms(
            sky, derating._replace(wind_factor=derating.wind_factor * self._shape[WIND])
        )
        per_light = warm + heating * (front + rear)
        mismatch = nothing
        clipped = nothing
        power = effective * per_light
        if unpowered is not None:
            mismatch = (
                unpowered
                * unreflected
                * np.where(facing > 0, front_kept, optics.bifaciality)
                * per_light
            )
            power = power - mismatch
        if self._shape[CAP] < np.inf:
            clipped = np.maximum(power - 1000 * self._shape[CAP], 0.0)
            power = power - clipped
        return FaceLight(
            front, rear, withheld, entering_front, effective, power, clipped, mismatch, nothing
        )

    def ground(
        self, rotation_deg: Floats | float, cap_w_m2: float = np.inf, group: Ints | None = None
    ) -> Floats:
        """Light up to the cap, over the open field's in this whole sky, as [group, strip]."""
        sky = self.sky
        group = np.zeros(len(self._suns), dtype=np.int64) if group is None else group
        strips = np.zeros((int(group.max(initial=0)) + 1, STRIPS))
        rotations = self._rotations(rotation_deg)
        beam = sky.level_beam_w_m2
        stepped_kernel.walk_ground(
            self._shape,
            self._optics,
            self._views,
            self._suns,
            rotations,
            beam,
            sky.diffuse_w_m2,
            cap_w_m2,
            group,
            strips,
        )
        return strips * (sky.sample_h / 1000 / max(sky.total_kwh_m2(cap_w_m2), 1e-300))

    def _rotations(self, rotation_deg: Floats | float) -> Floats:
        rotations = np.empty_like(self._suns)
        angle = np.radians(rotation_deg) + self._fall_rad
        rotations[:, 0] = np.cos(angle)
        rotations[:, 1] = -np.sin(angle)
        return rotations


def simulate_steps(
    rows: Rows, rotation: Rotation, optics: Optics, periods: Periods, derating: energy.Derating
) -> PeriodLight:
    """What `BinnedLight.simulate` gives, for any rotation, a design at a time."""
    faces, ground, useful = no_light(rows, periods)
    for design in range(len(rows)):
        single = rows.take(np.array([design]))
        turning = rotation.take(np.array([design]))
        for period, sky in enumerate(periods.faces):
            stepped = SteppedLight(single, optics, sky)
            parts = stepped.faces_by_crop(stepped.rotation_deg(turning), derating)
            light = mean_light(parts)
            absent = [0.0] * (2 - len(sky.channels))
            weights: list[Floats | float] = [1.0, *sky.channels, *absent]
            powers = [
                power * weight
                for power in (light.power + light.clipped, light.clipped)
                for weight in weights
            ]
            sums = [
                light.front,
                light.rear,
                light.withheld,
                *powers,
                light.mismatch,
                light.crop_shade,
            ]
            faces[design, period, :FACE_SUMS] = np.sum(sums, axis=1)
            if rows.cap_kw_kwp is not None:
                clipped = stepped.aged_clipped(parts)
                by_channel = [np.sum(clipped * weight, axis=1) for weight in weights]
                faces[design, period, FACE_SUMS:] = np.column_stack(by_channel).ravel()
            faces[design, period] *= sky.sample_h / 1000
        for strips, capped in (
            (ground, [(sky, np.inf) for sky in periods.ground]),
            (useful, periods.useful),
        ):
            for period, (sky, cap_w_m2) in enumerate(capped):
                stepped = SteppedLight(single, optics, sky)
                strips[design, period] = stepped.ground(stepped.rotation_deg(turning), cap_w_m2)
    return PeriodLight.of(faces, ground, useful)

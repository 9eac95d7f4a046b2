"""The periods of weather that light is wanted for, and the light that a model returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.ageing import AGED_OUTPUTS
from agvopt.models.light.row_geometry import STRIPS
from agvopt.models.rows import Rows
from agvopt.models.sky import Sky

# What a model sums on the faces for each period, in the order of the fields of `PeriodLight`.
FACE_SUMS = 11
FRONT, REAR, WITHHELD, ENERGY, REVENUE, NEGATIVE, CLIPPED, _, _, MISMATCH, CROP_SHADE = range(
    FACE_SUMS
)
# Rows with a cap have more sums after those: the three clipped ones again, for each output of
# `ageing`.
CHANNELS = 3
CAPPED_FACE_SUMS = FACE_SUMS + CHANNELS * AGED_OUTPUTS

Sums = tuple[Floats, Floats, Floats]  # the arguments of `PeriodLight.of`


class Periods(NamedTuple):
    """Periods of weather, by the kind of light that is wanted for each.

    Parameters
    ----------
    faces : tuple of Sky
        For the light on the modules, and their energy.
    ground : tuple of Sky
        For the light on each strip of the ground.
    useful : tuple of (Sky, float)
        For the light below saturation on each strip. Each has its saturation in W/m² of sunlight.
    """

    faces: tuple[Sky, ...] = ()
    ground: tuple[Sky, ...] = ()
    useful: tuple[tuple[Sky, float], ...] = ()

    def followed_by(self, more: "Periods") -> "Periods":
        return Periods(
            (*self.faces, *more.faces), (*self.ground, *more.ground), (*self.useful, *more.useful)
        )


@dataclass(frozen=True)
class PeriodLight:
    """Light in each of some `Periods`. Sums are [design, period of `faces`]."""

    front_kwh_m2: Floats  # before reflection
    rear_kwh_m2: Floats
    withheld_kwh_m2: Floats  # from the ground, per m² of land
    dc_kwh_kwp: Floats  # after reflection, temperature and shade; before system losses and clipping
    dc_revenue_per_kwp: Floats  # the same at each hour's price; 0 where there are no prices
    dc_negative_kwh_kwp: Floats  # the part of `dc_kwh_kwp` that is made at negative prices
    clipped_kwh_kwp: Floats  # the part of `dc_kwh_kwp` that is above the cap
    clipped_revenue_per_kwp: Floats
    clipped_negative_kwh_kwp: Floats
    mismatch_kwh_kwp: Floats  # what shaded blocks have already taken from it
    crop_shade_kwh_kwp: Floats  # and what a tall crop has, before them
    # [design, period, step, channel]: the three clipped sums of aged modules, per kWp of their aged
    # power. Rows without a cap have no steps.
    aged_clipped: Floats
    ground: Floats  # [design, period, strip], over the open field's light
    useful: Floats  # [design, period, strip], over the open field's useful light

    @classmethod
    def of(cls, faces: Floats, ground: Floats, useful: Floats) -> "PeriodLight":
        """The light of some sums. `faces` is [design, period, sum], in the order of the fields."""
        # Far rows enter the view factors through their mean, so under a closed roof they may hide
        # 1.0003 of the sky.
        for light in (faces[:, :, :2], ground, useful):
            np.maximum(light, 0.0, out=light)
        for light in (faces, ground, useful):
            light.flags.writeable = False  # several models read them
        steps = (faces.shape[2] - FACE_SUMS) // CHANNELS
        aged_clipped = faces[:, :, FACE_SUMS:].reshape(*faces.shape[:2], steps, CHANNELS)
        return cls(*[*faces[:, :, :FACE_SUMS].transpose(2, 0, 1), aged_clipped, ground, useful])

    def face_sums(self) -> Floats:
        """A copy of what `of` takes, as [design, period, sum]."""
        named = np.stack(list(vars(self).values())[:FACE_SUMS], axis=2)
        aged = self.aged_clipped.reshape(*named.shape[:2], self.aged_clipped.shape[2] * CHANNELS)
        return np.concatenate([named, aged], axis=2)

    @property
    def capped_kwh_kwp(self) -> Floats:
        return self.dc_kwh_kwp - self.clipped_kwh_kwp

    @property
    def capped_revenue_per_kwp(self) -> Floats:
        return self.dc_revenue_per_kwp - self.clipped_revenue_per_kwp

    @property
    def capped_negative_kwh_kwp(self) -> Floats:
        return self.dc_negative_kwh_kwp - self.clipped_negative_kwh_kwp

    def take(self, index: Ints) -> "PeriodLight":
        return PeriodLight(*(values[index] for values in vars(self).values()))

    def part(self, faces: slice, ground: slice, useful: slice) -> "PeriodLight":
        """Some periods of each kind."""
        spans = [faces] * (FACE_SUMS + 1) + [ground, useful]
        return PeriodLight(
            *(values[:, span] for values, span in zip(vars(self).values(), spans, strict=True))
        )


def no_light(rows: Rows, periods: Periods, designs: int | None = None) -> Sums:
    """Sums of zero for these rows, or for another number of designs like them."""
    designs = len(rows) if designs is None else designs
    face_sums = FACE_SUMS if rows.cap_kw_kwp is None else CAPPED_FACE_SUMS
    return (
        np.zeros((designs, len(periods.faces), face_sums)),
        np.zeros((designs, len(periods.ground), STRIPS)),
        np.zeros((designs, len(periods.useful), STRIPS)),
    )

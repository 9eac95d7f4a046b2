"""The tracking curves that earn the most while each crop has its target, within the limits of the
drive.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Bools, Floats
from agvopt.days import DAYS, MONTH_OF_DAY, day_mask
from agvopt.models.compiled import YES
from agvopt.models.cores import Turns, in_turns
from agvopt.models.crops import CropResponse
from agvopt.models.energy import Derating
from agvopt.models.finance.contract import KwhWorth
from agvopt.models.light.curve_angles import KNOTS, to_degrees, to_turns
from agvopt.models.light.curve_tables import CurveTables, Parts, by_bearing
from agvopt.models.light.face_sums import PlantDetail
from agvopt.models.light.room import room_for
from agvopt.models.light.row_geometry import Optics
from agvopt.models.light.sun_bins import ROTATION_NODE_DEG
from agvopt.models.rotation import BARE, Curves, Stretch
from agvopt.models.rows import Rows
from agvopt.models.sky import Sky, mean_year
from agvopt.models.tracking.steering_drive import CurveDrive, curve_limits
from agvopt.models.tracking.steering_kernel import YIELD_WITHIN, Need, steer
from agvopt.models.tracking.steering_tables import tables_for

_MARGIN = 5 * YIELD_WITHIN  # so that a target on a bound meets it, whatever the rounding
_MOST_RAISES = 12
# A day that spends more than this share of its travel on parking has a curve of its own. A smaller
# share is taken from its whole stretch, since a curve for one day fits that day's clouds.
_OWN_CURVE_FROM = 0.25


class Grown(NamedTuple):
    """A crop, as its tracker knows it."""

    seasons: tuple[Sky, ...]  # by weather year
    days: Bools
    heights_m: Floats  # [calendar day], at which it shades the modules
    share: float
    response: CropResponse
    least_yield: float


class _Trackers(NamedTuple):
    """Some designs of one bearing."""

    rows: Rows
    bearing_deg: float
    optics: Optics
    cropped: Floats
    aims: Floats
    worths: Floats
    turns_rad: Floats


def stretches_of(crops: Sequence[Grown], drive: CurveDrive, by_month: bool) -> tuple[Stretch, ...]:
    """Each crop's, and then the bare land's.

    A new one begins wherever the height, the share or the parking changes.
    """
    bare = np.round(1 - np.sum([crop.share * crop.days for crop in crops], axis=0), 9)
    lands = [(at, crop.share * crop.days, crop.heights_m) for at, crop in enumerate(crops)]
    parked = ~np.isnan(drive.parked_deg)
    parking_deg = drive.parking_travel_deg()
    long_move_deg = np.where(
        parking_deg > _OWN_CURVE_FROM * drive.travel_deg_per_day, parking_deg, 0.0
    )
    calendar = np.column_stack(
        [MONTH_OF_DAY * by_month, parked, np.nan_to_num(drive.parked_deg), long_move_deg]
    )
    stretches = []
    for crop, shares, heights_m in [*lands, (BARE, bare, np.zeros(DAYS))]:
        traits = np.column_stack([shares, heights_m, calendar])
        firsts = np.flatnonzero((traits != np.roll(traits, 1, axis=0)).any(axis=1)).tolist() or [0]
        stretches += [
            Stretch(
                first,
                (end - 1) % DAYS,
                crop,
                float(shares[first]),
                float(heights_m[first]),
                float(drive.parked_deg[first]) if parked[first] else None,
                float(parking_deg[day_mask(first, (end - 1) % DAYS)].max()),
            )
            for first, end in zip(firsts, [*firsts[1:], firsts[0]], strict=True)
            if shares[first] > 0
        ]
    return tuple(stretches)


def response_nodes(response: CropResponse) -> Floats:
    """[(light, yield), node]: enough of them that straight lines are within 1e-6 of the
    response.
    """
    light = np.union1d(np.linspace(0, 1.25, 1281), response.corners).round(12)
    light = np.unique(light)
    yields = response.relative_yield(light)
    bends = np.abs(np.diff(np.diff(yields) / np.diff(light))) > 1e-9
    return np.array([light, yields])[:, np.concatenate([[True], bends, [True]])].copy()


def _if_needed(detail: PlantDetail, optics: Optics) -> PlantDetail | None:
    needed = (
        len(detail.traits) or detail.albedo_changes or optics.blocks or detail.crop_heights_m.any()
    )
    return detail if needed else None


class Steering:
    """One curve serves all weather years, and a crop's yield is its mean over them."""

    def __init__(
        self,
        skies: tuple[Sky, ...],
        crops: Sequence[Grown],
        drive: CurveDrive,
        derating: Derating,
        transmittance: float,
        worth: KwhWorth,
    ) -> None:
        # A little of the energy always counts, so that hours which earn nothing have a best
        # rotation.
        self._worth = np.array([worth.per_kwh + 1e-7, *worth[1:]])
        self._drive = drive
        self._first_year = skies[0]
        self.stretches = stretches_of(crops, drive, by_month=skies[0].price_per_kwh is not None)
        self._crops = crops
        self._year = mean_year(skies)
        self._tables = CurveTables(derating, transmittance)
        self._responses = [response_nodes(crop.response) for crop in crops]
        self._open_kwh_m2 = np.array(
            [
                np.mean([sky.total_kwh_m2(crop.response.cap_w_m2) for sky in crop.seasons])
                for crop in crops
            ]
        )

    def curves(
        self, rows: Rows, optics: Optics, cropped: Floats, targets: Floats, for_energy: Floats
    ) -> Curves:
        """`targets` and `for_energy` are [design].

        At 0 for energy, curves earn the most; at 1, they make the most.
        """
        fall_rad = np.reshape(rows.fall_rad, (-1, 1, 1))
        turns_rad = to_turns(self._resting_deg(rows), fall_rad)
        worths = self._worths(for_energy)
        prices = np.zeros((len(rows), len(self._crops)))
        aims = targets + _MARGIN
        yields = np.empty((len(rows), len(self._crops), len(self._crops[0].seasons)))
        index = np.arange(len(rows))
        bare = any(stretch.crop == BARE for stretch in self.stretches)
        # The worst crop may differ by year, which puts `y_crop` below every crop's mean. All aim
        # that much higher.
        for raises in range(_MOST_RAISES):
            for bearing_deg, alike in by_bearing(rows.bearing_deg[index]):
                chosen = index[alike]
                some = _Trackers(
                    rows.take(chosen),
                    bearing_deg,
                    optics,
                    cropped[chosen],
                    aims[chosen],
                    worths[chosen],
                    turns_rad[chosen],
                )
                yields[chosen], prices[chosen] = self._steer(some, bare and not raises)
                turns_rad[chosen] = some.turns_rad
            apart = yields.mean(axis=2).min(axis=1) - yields.min(axis=1).mean(axis=1)
            raised = targets + _MARGIN + apart
            index = index[(np.abs(raised - aims) > 2 * YIELD_WITHIN)[index] & (targets[index] > 0)]
            if not len(index):
                break
            aims = raised
        # Twelve decimals are exact enough, and give back a parked rotation as the study has it.
        rotation_deg = to_degrees(turns_rad, fall_rad).round(12) + 0.0
        light_prices = prices / np.maximum(self._open_kwh_m2, 1e-300)
        return Curves(self.stretches, rotation_deg, light_prices, self._drive.slew_deg_per_min)

    def _resting_deg(self, rows: Rows) -> Floats:
        """[design, stretch, knot]: the parked rotation or the night's, as far as each design can
        turn.
        """
        resting = [
            self._drive.night_deg if one.parked_deg is None else one.parked_deg
            for one in self.stretches
        ]
        limit_deg = rows.lean_deg[:, None]
        return np.clip(resting, -limit_deg, limit_deg)[:, :, None].repeat(KNOTS, axis=2)

    def _worths(self, for_energy: Floats) -> Floats:
        """[design, channel]: from the worth of a kWh in each hour, to its mean worth in every
        hour.
        """
        year = self._year
        means = [
            1.0,
            *(np.average(channel, weights=year.ghi_w_m2) for channel in year.channels),
            0.0,
            0.0,
        ]
        flat = np.array([max(self._worth @ means[: len(self._worth)], 1e-7), 0.0, 0.0])
        return self._worth + for_energy[:, None] * (flat - self._worth)

    def _steer(self, some: _Trackers, bare_too: bool) -> tuple[Floats, Floats]:
        """Fill the curves, and return the yields as [design, crop, year] and the prices of
        light.
        """
        shapes = some.rows.shapes(ROTATION_NODE_DEG)
        crops = len(self._crops)
        years = len(self._crops[0].seasons)
        lands = [*range(crops), *[BARE] * bare_too]
        yields = np.empty((len(lands), len(shapes), years))
        prices = np.zeros((len(lands), len(shapes)))
        wants = [self._wants(land, some, shapes) for land in lands]
        limits = curve_limits(self._drive, self._first_year, self.stretches, some.bearing_deg)
        claimed = np.zeros((len(lands), 1), dtype=np.int64)

        def work(_: Turns) -> None:
            room = room_for(shapes)
            tables = tables_for(len(self.stretches), years)
            for at, own in enumerate(wants):
                out = some.turns_rad, yields[at], prices[at]
                steer(
                    shapes, some.optics, some.worths, limits, *own, room, tables, out, claimed[at]
                )

        in_turns(work, len(shapes) * len(lands), 1)
        return yields[:crops].swapaxes(0, 1), prices[:crops].T

    def _wants(
        self, land: int, some: _Trackers, shapes: Floats
    ) -> tuple[Parts, PlantDetail | None, Need, bool | None]:
        """What `steer` needs to know of one crop, or of the bare land."""
        crop = self._crops[land]
        rows = some.rows
        seasons, cap = ((), np.inf) if land == BARE else (crop.seasons, crop.response.cap_w_m2)
        if seasons and seasons[0].canopy_m:
            shapes = rows.seen_from(seasons[0].canopy_m).shapes(ROTATION_NODE_DEG)
        year = (self._year.over_crop(land),)
        clips = rows.cap_kw_kwp is not None
        faces, detail = self._tables.faces(year, self.stretches, some.bearing_deg, clips)
        ground = self._tables.ground(
            tuple((sky, cap) for sky in seasons), self.stretches, some.bearing_deg
        )
        targets = np.maximum(some.aims, crop.least_yield + _MARGIN)
        need = Need(ground, shapes, some.cropped, targets, self._responses[land])
        return faces, _if_needed(detail, some.optics), need, YES if cap < np.inf else None

"""The tracking curves that earn the most while each crop has its target."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.days import DAYS, MONTH_OF_DAY
from agvopt.models.crops import CropResponse
from agvopt.models.energy import Derating
from agvopt.models.finance.contract import KwhWorth
from agvopt.models.light.curve_tables import CurveTables, by_bearing
from agvopt.models.light.curves import with_views
from agvopt.models.light.face_sums import PlantDetail
from agvopt.models.light.row_geometry import Optics
from agvopt.models.light.sun_bins import CURVE_BINS, ROTATION_NODE_DEG
from agvopt.models.rotation import BACKTRACKING, BARE, Curves, Stretch
from agvopt.models.rows import Rows
from agvopt.models.sky import Sky, mean_year
from agvopt.models.tracking.steering_kernel import YIELD_WITHIN, Need, steer

_MARGIN = 5 * YIELD_WITHIN  # so that a target on a bound meets it, whatever the rounding
_MOST_RAISES = 12


class Grown(NamedTuple):
    """A crop, as its tracker knows it."""

    seasons: tuple[Sky, ...]  # by weather year
    days: Bools
    heights_m: Floats  # [calendar day], at which it shades the modules
    share: float
    response: CropResponse
    least_yield: float


def stretches_of(crops: Sequence[Grown], by_month: bool) -> tuple[Stretch, ...]:
    """Each crop's, and then the bare land's. A new one begins wherever the height or the share changes."""
    bare = np.round(1 - np.sum([crop.share * crop.days for crop in crops], axis=0), 9)
    lands = [(at, crop.share * crop.days, crop.heights_m) for at, crop in enumerate(crops)]
    stretches = []
    for crop, shares, heights_m in [*lands, (BARE, bare, np.zeros(DAYS))]:
        traits = np.column_stack([shares, heights_m, MONTH_OF_DAY * by_month])
        firsts = np.flatnonzero((traits != np.roll(traits, 1, axis=0)).any(axis=1)).tolist() or [0]
        stretches += [
            Stretch(first, (end - 1) % DAYS, crop, float(shares[first]), float(heights_m[first]))
            for first, end in zip(firsts, [*firsts[1:], firsts[0]], strict=True)
            if shares[first] > 0
        ]
    return tuple(stretches)


def response_nodes(response: CropResponse) -> Floats:
    """[(light, yield), node]: enough of them that straight lines are within 1e-6 of the response."""
    light = np.union1d(np.linspace(0, 1.25, 1281), response.corners).round(12)
    light = np.unique(light)
    yields = response.relative_yield(light)
    bends = np.abs(np.diff(np.diff(yields) / np.diff(light))) > 1e-9
    return np.array([light, yields])[:, np.concatenate([[True], bends, [True]])].copy()


def _if_needed(detail: PlantDetail, optics: Optics) -> PlantDetail | None:
    needed = len(detail.traits) or detail.albedo_changes or optics.blocks or detail.crop_heights_m.any()
    return detail if needed else None


class Steering:
    """One curve serves all weather years, and a crop's yield is its mean over them."""

    def __init__(
        self, skies: tuple[Sky, ...], crops: Sequence[Grown], derating: Derating, transmittance: float, worth: KwhWorth
    ) -> None:
        # A little of the energy always counts, so that hours which earn nothing have a best place.
        self._worth = np.array([worth.per_kwh + 1e-7, *worth[1:]])
        self.stretches = stretches_of(crops, by_month=skies[0].price_per_kwh is not None)
        self._crops, self._year, self._tables = crops, mean_year(skies), CurveTables(derating, transmittance)
        self._responses = [response_nodes(crop.response) for crop in crops]
        self._open_kwh_m2 = np.array(
            [np.mean([sky.total_kwh_m2(crop.response.cap_w_m2) for sky in crop.seasons]) for crop in crops]
        )

    def curves(self, rows: Rows, optics: Optics, cropped: Floats, targets: Floats) -> Curves:
        """`targets` is [design]."""
        places = np.full((len(rows), len(self.stretches), CURVE_BINS.bins), float(BACKTRACKING))
        prices, aims = np.zeros((len(rows), len(self._crops))), targets + _MARGIN
        yields = np.empty((len(rows), len(self._crops), len(self._crops[0].seasons)))
        index = np.arange(len(rows))
        if any(stretch.crop == BARE for stretch in self.stretches):
            self._steer(BARE, rows, optics, cropped, aims, index, places)
        # The worst crop may differ by year, which puts `y_crop` below every crop's mean. All aim that much higher.
        for _ in range(_MOST_RAISES):
            for at, crop in enumerate(self._crops):
                own = np.maximum(aims, crop.least_yield + _MARGIN)
                yields[index, at], prices[index, at] = self._steer(at, rows, optics, cropped, own, index, places)
            apart = yields.mean(axis=2).min(axis=1) - yields.min(axis=1).mean(axis=1)
            raised = targets + _MARGIN + apart
            index = index[(np.abs(raised - aims) > 2 * YIELD_WITHIN)[index] & (targets[index] > 0)]
            if not len(index):
                break
            aims = raised
        return Curves(self.stretches, places, prices / np.maximum(self._open_kwh_m2, 1e-300))

    def _steer(
        self, at: int, rows: Rows, optics: Optics, cropped: Floats, targets: Floats, index: Ints, places: Floats
    ) -> tuple[Floats, Floats]:
        """Fill one crop's places for some designs, and return their yields by year and their prices of light."""
        seasons, cap = ((), np.inf) if at == BARE else (self._crops[at].seasons, self._crops[at].response.cap_w_m2)
        rows, capped = rows.take(index), tuple((sky, cap) for sky in seasons)
        shapes = rows.shapes(ROTATION_NODE_DEG)
        seen = (
            rows.seen_from(seasons[0].canopy_m).shapes(ROTATION_NODE_DEG) if seasons and seasons[0].canopy_m else shapes
        )
        yields, prices, year = np.empty((len(index), len(seasons))), np.empty(len(index)), (self._year.over_crop(at),)
        for bearing_deg, alike in by_bearing(rows.bearing_deg):
            faces, detail = self._tables.faces(year, self.stretches, bearing_deg, rows.cap_kw_kwp is not None)
            ground, chosen = self._tables.ground(capped, self.stretches, bearing_deg), index[alike]
            need = Need(ground, seen[alike], cropped[chosen], targets[chosen], self._responses[at])
            out = places[chosen], yields[alike], np.zeros(len(alike))
            with_views(
                partial(steer, shapes[alike], optics, faces, _if_needed(detail, optics), self._worth, need),
                shapes,
                out,
                1,
            )
            places[chosen], yields[alike], prices[alike] = out
        return yields, prices

"""Sun bins for tracking curves: each period is cut into parts, one for each stretch that it
meets.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.energy import Derating, wind_share
from agvopt.models.light import sun_bins
from agvopt.models.light.curve_angles import knot_weights
from agvopt.models.light.face_sums import PlantDetail
from agvopt.models.light.sun_bins import BEARING_STEP_DEG, CURVE_BINS
from agvopt.models.rotation import Stretch
from agvopt.models.sky import Sky

_KEPT = 2000

Stretches = tuple[Stretch, ...]
# each sky with the sunlight at which it saturates, or infinity
Capped = tuple[tuple[Sky, float], ...]


class Parts(NamedTuple):
    """`sun` and `total` are as in `BinTables`. The parts of a period are neighbours."""

    sun: Floats
    total: Floats  # on the ground, already weighted by the part's share of its period's light
    knot_weights: Floats  # as `curve_angles.knot_weights` gives them
    stretch: Ints
    share: Floats  # of the field
    first: Ints  # [period + 1]


def by_bearing(bearing_deg: Floats) -> Iterator[tuple[float, Ints]]:
    """Each bearing of some designs, and the designs that have it."""
    bearings, kinds = np.unique(bearing_deg, return_inverse=True)
    return ((bearing, np.flatnonzero(kinds == at)) for at, bearing in enumerate(bearings.tolist()))


class CurveTables:
    """Builds tables when first asked.

    A bearing between two blends their sums, so that one curve serves both.
    """

    def __init__(self, derating: Derating, transmittance: float) -> None:
        self._derating = derating
        self._transmittance = transmittance
        self._kept: dict[object, tuple[Parts, PlantDetail | None]] = {}

    def faces(
        self, skies: tuple[Sky, ...], stretches: Stretches, bearing_deg: float, clips: bool
    ) -> tuple[Parts, PlantDetail]:
        build = partial(self._faces, skies, stretches, clips)
        parts, detail = self._at(("faces", skies, stretches, clips), build, bearing_deg)
        assert detail is not None
        return parts, detail

    def ground(self, capped: Capped, stretches: Stretches, bearing_deg: float) -> Parts:
        """The skies must all saturate, or none of them."""
        return self._at((capped, stretches), partial(self._ground, capped, stretches), bearing_deg)[
            0
        ]

    def _at(
        self,
        key: object,
        build: Callable[[float], tuple[Parts, PlantDetail | None]],
        bearing_deg: float,
    ) -> tuple[Parts, PlantDetail | None]:
        below, weight = divmod(bearing_deg / BEARING_STEP_DEG, 1)
        found = []
        for step in (below, below + 1) if weight else (below,):
            tables = self._kept.get((key, step))
            if tables is None:
                self._kept = {} if len(self._kept) > _KEPT else self._kept
                tables = self._kept[key, step] = build(step * BEARING_STEP_DEG % 360)
            found.append(tables)
        if not weight or not len(found[0][0].total):
            return found[0]
        (low, detail), (high, other) = found
        if detail is not None and other is not None and len(detail.traits):
            total = detail.classes.total + weight * (other.classes.total - detail.classes.total)
            traits = _weighted(
                detail.traits, other.traits, detail.classes.total, other.classes.total, weight
            )
            detail = detail._replace(classes=detail.classes._replace(total=total), traits=traits)
        sun = _weighted(low.sun, high.sun, low.total, high.total, weight)
        sun[:, :, :2] /= np.hypot(sun[:, :, :1], sun[:, :, 1:2])
        weights = low.knot_weights + weight * (high.knot_weights - low.knot_weights)
        return low._replace(
            sun=sun, total=low.total + weight * (high.total - low.total), knot_weights=weights
        ), detail

    def _faces(
        self, skies: tuple[Sky, ...], stretches: Stretches, clips: bool, bearing_deg: float
    ) -> tuple[Parts, PlantDetail]:
        cut, places = _cut(skies, stretches)
        columns = partial(sun_bins.face_columns, derating=self._derating)
        tables = sun_bins.bin_periods(
            [(sky, columns) for sky in cut], CURVE_BINS, bearing_deg, None
        )
        classes = sun_bins.classes_of(
            cut if clips else (), self._derating, bearing_deg, None, CURVE_BINS
        )
        crops_m = np.array([stretches[at].crop_m for at in places[0]], dtype=float)
        wind_shares = np.array([wind_share(sky, self._derating) for sky in cut])
        detail = PlantDetail(
            crops_m, wind_shares, any(sky.albedo is not None for sky in skies), *classes
        )
        return Parts(
            tables.sun, tables.total, _knot_weights(cut, tables.sun, bearing_deg), *places
        ), detail

    def _ground(
        self, capped: Capped, stretches: Stretches, bearing_deg: float
    ) -> tuple[Parts, None]:
        cut, (stretch, share, first) = _cut([sky for sky, _ in capped], stretches)
        wholes = [capped[period] for period in np.repeat(np.arange(len(capped)), np.diff(first))]
        useful = partial(sun_bins.useful_columns, transmittance=self._transmittance)
        columns = [
            partial(useful, saturation_w_m2=cap) if cap < np.inf else sun_bins.ground_columns
            for _, cap in wholes
        ]
        tables = sun_bins.bin_periods(
            list(zip(cut, columns, strict=True)), CURVE_BINS, bearing_deg, None
        )
        of_light = [
            sky.total_kwh_m2(cap) / whole.total_kwh_m2(cap)
            for sky, (whole, cap) in zip(cut, wholes, strict=True)
        ]
        total = tables.total * (share * of_light)[:, None, None]
        return Parts(
            tables.sun, total, _knot_weights(cut, tables.sun, bearing_deg), stretch, share, first
        ), None


def _knot_weights(skies: Sequence[Sky], sun: Floats, bearing_deg: float) -> Floats:
    fall_rad = float(skies[0].slope.fall_rad(bearing_deg)) if skies else 0.0
    return knot_weights(np.arctan2(sun[:, :-1, 1], sun[:, :-1, 0]), fall_rad)


def _cut(skies: Sequence[Sky], stretches: Stretches) -> tuple[list[Sky], tuple[Ints, Floats, Ints]]:
    """A sky over one crop meets only that crop's stretches, and has them to itself."""
    cut = []
    places = []
    shares = []
    first = [0]
    for sky in skies:
        for at, stretch in enumerate(stretches):
            if sky.crop in (None, stretch.crop) and (sky.calendar_days & stretch.days).any():
                part = sky.during(stretch.days)
                if part.total_kwh_m2() > 0:
                    cut.append(part)
                    places.append(at)
                    shares.append(stretch.share if sky.crop is None else 1.0)
        first.append(len(cut))
    return cut, (np.array(places, dtype=np.int64), np.array(shares), np.array(first))


def _weighted(
    low: Floats, high: Floats, low_sums: Floats, high_sums: Floats, weight: float
) -> Floats:
    """A blend of what describes each bin, in which an empty bin has no say."""
    one = (1 - weight) * np.abs(low_sums).sum(axis=2)
    other = weight * np.abs(high_sums).sum(axis=2)
    return low + (other / np.maximum(one + other, 1e-300))[:, :, None] * (high - low)

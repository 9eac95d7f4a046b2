"""Sun bins for tracking curves: each period has a part for each date range that it meets."""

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
from agvopt.models.rotation import DateRange
from agvopt.models.sky import Sky

_KEPT = 2000

DateRanges = tuple[DateRange, ...]
# each sky with the sunlight at which it saturates, or infinity
Capped = tuple[tuple[Sky, float], ...]


class Parts(NamedTuple):
    """The sun bins of several periods, part by part. The parts of a period are neighbours.

    `sun` and `total` are as in `BinTables`.
    """

    sun: Floats
    total: Floats  # on the ground, already weighted by the part's share of its period's light
    knot_weights: Floats  # as `curve_angles.knot_weights` gives them
    date_range: Ints
    share: Floats  # of the field
    first: Ints  # [period + 1]


def by_bearing(bearing_deg: Floats) -> Iterator[tuple[float, Ints]]:
    """Each bearing of some designs, and the designs that have it."""
    bearings, kinds = np.unique(bearing_deg, return_inverse=True)
    for index, bearing in enumerate(bearings.tolist()):
        yield bearing, np.flatnonzero(kinds == index)


class CurveTables:
    """The sun bins of tracking curves, which are built when first asked for.

    A bearing between two blends their sums, so that one curve serves both.
    """

    def __init__(self, derating: Derating, transmittance: float) -> None:
        self._derating = derating
        self._transmittance = transmittance
        self._kept: dict[object, tuple[Parts, PlantDetail | None]] = {}

    def faces(
        self, skies: tuple[Sky, ...], date_ranges: DateRanges, bearing_deg: float, clips: bool
    ) -> tuple[Parts, PlantDetail]:
        build = partial(self._faces, skies, date_ranges, clips)
        parts, detail = self._at(("faces", skies, date_ranges, clips), build, bearing_deg)
        assert detail is not None
        return parts, detail

    def ground(self, capped: Capped, date_ranges: DateRanges, bearing_deg: float) -> Parts:
        """The ground's bins. The skies must all saturate, or none of them."""
        build = partial(self._ground, capped, date_ranges)
        parts, _ = self._at((capped, date_ranges), build, bearing_deg)
        return parts

    def _at(
        self,
        key: object,
        build: Callable[[float], tuple[Parts, PlantDetail | None]],
        bearing_deg: float,
    ) -> tuple[Parts, PlantDetail | None]:
        below, weight = divmod(bearing_deg / BEARING_STEP_DEG, 1)
        found = []
        steps = (below, below + 1) if weight else (below,)
        for step in steps:
            tables = self._kept.get((key, step))
            if tables is None:
                if len(self._kept) > _KEPT:
                    self._kept = {}
                tables = build(step * BEARING_STEP_DEG % 360)
                self._kept[key, step] = tables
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
        total = low.total + weight * (high.total - low.total)
        return low._replace(sun=sun, total=total, knot_weights=weights), detail

    def _faces(
        self, skies: tuple[Sky, ...], date_ranges: DateRanges, clips: bool, bearing_deg: float
    ) -> tuple[Parts, PlantDetail]:
        cut, membership = _cut(skies, date_ranges)
        columns = partial(sun_bins.face_columns, derating=self._derating)
        tables = sun_bins.bin_periods(
            [(sky, columns) for sky in cut], CURVE_BINS, bearing_deg, None
        )
        classes = sun_bins.classes_of(
            cut if clips else (), self._derating, bearing_deg, None, CURVE_BINS
        )
        crops_m = np.array([date_ranges[index].crop_m for index in membership[0]], dtype=float)
        wind_shares = np.array([wind_share(sky, self._derating) for sky in cut])
        detail = PlantDetail(
            crops_m, wind_shares, any(sky.albedo is not None for sky in skies), *classes
        )
        weights = _knot_weights(cut, tables.sun, bearing_deg)
        return Parts(tables.sun, tables.total, weights, *membership), detail

    def _ground(
        self, capped: Capped, date_ranges: DateRanges, bearing_deg: float
    ) -> tuple[Parts, None]:
        cut, (date_range, share, first) = _cut([sky for sky, _ in capped], date_ranges)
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
        weights = _knot_weights(cut, tables.sun, bearing_deg)
        return Parts(tables.sun, total, weights, date_range, share, first), None


def _knot_weights(skies: Sequence[Sky], sun: Floats, bearing_deg: float) -> Floats:
    fall_rad = float(skies[0].slope.fall_rad(bearing_deg)) if skies else 0.0
    return knot_weights(np.arctan2(sun[:, :-1, 1], sun[:, :-1, 0]), fall_rad)


def _cut(
    skies: Sequence[Sky], date_ranges: DateRanges
) -> tuple[list[Sky], tuple[Ints, Floats, Ints]]:
    """The skies cut into parts, with the `date_range`, `share` and `first` of `Parts`.

    A sky over one crop meets only that crop's date ranges, and has them to itself.
    """
    cut = []
    numbers = []
    shares = []
    first = [0]
    for sky in skies:
        for index, date_range in enumerate(date_ranges):
            if sky.crop in (None, date_range.crop) and (sky.calendar_days & date_range.days).any():
                part = sky.during(date_range.days)
                if part.total_kwh_m2() > 0:
                    cut.append(part)
                    numbers.append(index)
                    shares.append(date_range.share if sky.crop is None else 1.0)
        first.append(len(cut))
    return cut, (np.array(numbers, dtype=np.int64), np.array(shares), np.array(first))


def _weighted(
    low: Floats, high: Floats, low_sums: Floats, high_sums: Floats, weight: float
) -> Floats:
    """A blend of what describes each bin, in which an empty bin has no say."""
    low_weight = (1 - weight) * np.abs(low_sums).sum(axis=2)
    high_weight = weight * np.abs(high_sums).sum(axis=2)
    high_share = high_weight / np.maximum(low_weight + high_weight, 1e-300)
    return low + high_share[:, :, None] * (high - low)

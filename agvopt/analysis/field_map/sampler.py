"""Light and yield at any points of a finite field that is built to one design."""

from collections.abc import Callable
from itertools import count

import numpy as np
from joblib import Parallel, delayed

from agvopt.arrays import Bools, Columns, Floats
from agvopt.chain.chain import Chain
from agvopt.chain.products import Lanes, Light, Rows
from agvopt.days import DAYS
from agvopt.errors import InputError
from agvopt.evaluators.field import row_plan
from agvopt.models.field import FiniteField, Points
from agvopt.models.layout.planned_field import PlannedField
from agvopt.models.light.ray_cast import BLOCK_POINTS, AnyField, RayCastLight, Tally
from agvopt.models.light.stepped import SteppedLight
from agvopt.models.mountings import MOUNTINGS
from agvopt.models.rotation import Curves

Advance = Callable[[int], None]  # is told how many more points are done


class FieldSampler:
    """`design` is a batch of one that can be built.

    Yields are those of the crops' built-in responses.
    """

    def __init__(self, chain: Chain, design: Columns) -> None:
        spec, plan = chain.spec, chain.spec.map
        batch = chain.up_to(Light).run(MOUNTINGS[design["orientation"][0]], design)
        self.rows = batch[Rows]
        self._lanes = batch[Lanes]
        light = batch[Light]
        self.height_m = spec.farm.tallest_m if plan.height_m == "canopy" else plan.height_m
        sizes = (
            self.rows.width_m[0],
            self.rows.pitch_m[0],
            self.rows.axis_height_m[0],
            self.rows.bearing_deg[0],
        )
        width_m, pitch_m, axis_height_m, bearing_deg = map(float, sizes)
        tables = plan.tables_per_row, plan.table_gap_m
        self.field: AnyField = FiniteField(
            plan.rows, plan.row_length_m, width_m, pitch_m, axis_height_m, bearing_deg, *tables
        )
        self.open_cropped = 1.0
        self._pitches = int(np.ravel(self._lanes.pitches)[0])
        self.one_lane = FiniteField(
            self._pitches, plan.row_length_m, width_m, pitch_m, axis_height_m, bearing_deg
        )
        if spec.field and chain.site.field:
            laid = row_plan(batch)
            parcels = chain.site.field.parcels()
            self.open_cropped = spec.field.open_cropped
            if not len(laid):
                raise InputError(
                    "No table fits the field, so there is nothing to map. Narrow the pitch or "
                    "the setback."
                )
            self.field = PlannedField(
                laid, parcels, width_m, axis_height_m, bearing_deg, bool(laid.rule.gap_m)
            )
        self._responses = {
            key: crop.light_response()
            for key, crop in zip(spec.farm.crop_keys(), spec.farm.crops, strict=True)
        }

        self.rotation = light.rotation
        # What is summed: the year's light, each crop's, and then each saturating crop's useful
        # light.
        wanted: list[tuple[int | None, Tally, float]] = [
            (None, Tally(np.ones(DAYS, dtype=bool)), self.height_m)
        ]
        seasons = [
            (at, crop.season(), self.height_m or crop.canopy_m)
            for at, crop in enumerate(spec.farm.crops)
        ]
        wanted += [(at, Tally(days), height_m) for at, days, height_m in seasons]
        caps = zip(
            seasons, (response.cap_w_m2 for response in self._responses.values()), strict=True
        )
        wanted += [
            (at, Tally(days, cap), height_m) for (at, days, height_m), cap in caps if cap < np.inf
        ]
        apart = isinstance(light.rotation, Curves) and light.rotation.shared
        self._lights: dict[int | None, RayCastLight] = {}
        self._sums = [(crop if apart else None, height_m) for crop, _, height_m in wanted]
        for crop in dict.fromkeys(crop for crop, _ in self._sums):
            skies = [sky if crop is None else sky.over_crop(crop) for sky in chain.skies]
            rotations_deg = [
                SteppedLight(self.rows, light.optics, sky).rotation_deg(light.rotation)
                for sky in skies
            ]
            tallies = [
                tally
                for (_, tally, _), (own, _) in zip(wanted, self._sums, strict=True)
                if own == crop
            ]
            self._lights[crop] = RayCastLight(chain.skies, rotations_deg, tallies, light.optics)

    @property
    def columns(self) -> list[str]:
        return [
            "light",
            *(f"{kind}_{key}" for key in self._responses for kind in ("light", "yield")),
        ]

    def measure(
        self, field: AnyField, points: Points, jobs: int = 1, advance: Advance | None = None
    ) -> dict[str, Floats]:
        """The columns at some points, as means over the weather years.

        Yields are as if each point were cropped.
        """
        values = np.empty((len(self.columns), len(points[0])))
        blocks = [
            slice(first, first + BLOCK_POINTS) for first in range(0, len(points[0]), BLOCK_POINTS)
        ]
        measured = Parallel(jobs, backend="threading", return_as="generator")(
            delayed(self._measure_block)(field, points[0][block], points[1][block])
            for block in blocks
        )
        for block, found in zip(blocks, measured, strict=True):
            values[:, block] = found
            if advance:
                advance(found.shape[1])
        return dict(zip(self.columns, values, strict=True))

    def cropped(self, points: Points) -> Bools:
        """Where a point is in the field, and not on the land that posts and low modules take."""
        in_lane = self._into_lane_m(self.field, points) < self._lanes.cropped_width_m[0]
        return self.field.holds(*points) & np.where(
            self.field.in_array(*points), in_lane, self.open_cropped > 0
        )

    def cropped_share(self, field: AnyField, points: Points, width_m: float) -> Floats:
        """How much is cropped of each narrow band along the rows, given by its middle."""
        lane_m = self._lanes.cropped_width_m[0]
        bay_m = self._pitches * field.pitch_m
        first_m = self._into_lane_m(field, points, width_m / 2)
        return (
            (lane_m - first_m).clip(0, width_m) + (first_m + width_m - bay_m).clip(0, lane_m)
        ) / width_m

    def _into_lane_m(self, field: AnyField, points: Points, back_m: float = 0.0) -> Floats:
        from_row_m = field.pitches_from_first_row(*points) * field.pitch_m - back_m
        # Rounding keeps a point on the lane's very edge on the same side of it in every lane.
        return (from_row_m - self._lanes.cropped_from_m[0] + 1e-9) % (self._pitches * field.pitch_m)

    def _measure_block(self, field: AnyField, across_m: Floats, along_m: Floats) -> Floats:
        planes = {
            key: self._lights[key[0]].at(field, across_m, along_m, key[1])
            for key in set(self._sums)
        }
        tally_of = {crop: count() for crop in self._lights}
        year, *seasons = (planes[key][next(tally_of[key[0]])] for key in self._sums)
        useful = iter(seasons[len(self._responses) :])
        lines = [year]
        for response, light in zip(self._responses.values(), seasons, strict=False):
            lines += [
                light,
                response.relative_yield(next(useful) if response.cap_w_m2 < np.inf else light),
            ]
        return np.mean(lines, axis=1)

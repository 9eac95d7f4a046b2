"""Light on and under batches of rows, from sun bins that are built when first needed."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.cores import ThreadShare, run_in_threads
from agvopt.models.energy import Derating, wind_share
from agvopt.models.light import sun_bins
from agvopt.models.light.binned_kernel import walk_bins
from agvopt.models.light.curves import CurveLight
from agvopt.models.light.face_sums import PlantDetail
from agvopt.models.light.periods import PeriodLight, Periods, Sums, no_light
from agvopt.models.light.row_geometry import Optics
from agvopt.models.light.sun_bins import BEARING_STEP_DEG, ROTATION_NODE_DEG, BinTables
from agvopt.models.light.workspace import workspace_for
from agvopt.models.rotation import Curves, Rotation, Window
from agvopt.models.rows import Rows
from agvopt.models.sky import Sky

_KEPT_BYTES = 400_000_000
_BEARINGS_A_THREAD = 8
_BIN_PERIODS_A_THREAD = 200  # of all its designs together: about a third of a millisecond


class BinnedLight:
    """Simulates fixed rows, tracking windows and curves.

    A bearing between two tables blends their results.
    """

    def __init__(self, derating: Derating, transmittance: float) -> None:
        self._derating = derating
        self._transmittance = transmittance
        self._tables: dict[tuple[Any, ...], BinTables] = {}
        self._classes: dict[tuple[Any, ...], tuple[BinTables, Floats]] = {}
        self._curves = CurveLight(derating, transmittance)

    def simulate(
        self, rows: Rows, rotation: Rotation, optics: Optics, periods: Periods
    ) -> PeriodLight:
        if isinstance(rotation, Curves):
            return self._curves.simulate(rows, rotation, optics, periods)
        position = rows.bearing_deg / BEARING_STEP_DEG
        below = np.floor(position)
        if (position == below[0]).all():
            return PeriodLight.of(*self._simulate_at(below[0], rows, rotation, optics, periods))
        # Each design's share of the table below it, and of the one above, so that no two threads
        # write one cell.
        steps = np.union1d(below, np.ceil(position))
        sides = no_light(rows, periods, 2 * len(rows))

        def simulate(thread_share: ThreadShare) -> None:
            for step in steps[thread_share[0] :: thread_share[1]]:
                weight = 1 - np.abs(position - step)
                near = np.flatnonzero(weight > 0)
                parts = self._simulate_at(
                    step, rows.take(near), rotation.take(near), optics, periods
                )
                lines = near + len(rows) * (below[near] < step)
                for side, part in zip(sides, parts, strict=True):
                    side[lines] = weight[near, None, None] * part

        run_in_threads(simulate, len(steps), _BEARINGS_A_THREAD)
        return PeriodLight.of(*(side[: len(rows)] + side[len(rows) :] for side in sides))

    def _simulate_at(
        self, step: float, rows: Rows, rotation: Rotation, optics: Optics, periods: Periods
    ) -> Sums:
        """The sums at the bearing of one table.

        A tall crop divides the faces' periods, and a canopy has rows of its own: those that it
        sees.
        """
        bearing_deg = step * BEARING_STEP_DEG % 360
        if rows.slope.pct:
            rows = replace(rows, bearing_deg=np.full(len(rows), bearing_deg))
        walk = partial(self._walk, bearing_deg, rotation, optics)
        tall = rows.crop_edges_m is not None and any(sky.stands for sky in periods.faces)
        ground_canopies_m = [sky.canopy_m for sky in periods.ground]
        useful_canopies_m = [sky.canopy_m for sky, _ in periods.useful]
        if not tall and not any(ground_canopies_m + useful_canopies_m):
            return walk(rows, periods, np.zeros(len(periods.faces)))

        sums = no_light(rows, periods)
        face_sums, ground_sums, useful_sums = sums
        stands = [sky.by_stand() if tall else [(sky, 0.0, 1.0)] for sky in periods.faces]
        for canopy_m in {0.0, *ground_canopies_m, *useful_canopies_m}:
            ground = np.flatnonzero(np.equal(ground_canopies_m, canopy_m))
            useful = np.flatnonzero(np.equal(useful_canopies_m, canopy_m))
            parts = []  # each is a period of the faces, a part of its sky, a crop height, a share
            if not canopy_m:
                parts = [
                    (index, *part) for index, by_stand in enumerate(stands) for part in by_stand
                ]
            chosen = Periods(
                tuple(sky for _, sky, _, _ in parts),
                tuple(periods.ground[index] for index in ground),
                tuple(periods.useful[index] for index in useful),
            )
            seen = rows.seen_from(canopy_m) if canopy_m else rows
            crops_m = np.array([crop_m for _, _, crop_m, _ in parts])
            faces, ground_sums[:, ground], useful_sums[:, useful] = walk(seen, chosen, crops_m)
            for part, (index, _, _, share) in enumerate(parts):
                face_sums[:, index] += share * faces[:, part]
        return sums

    def _walk(
        self,
        bearing_deg: float,
        rotation: Rotation,
        optics: Optics,
        rows: Rows,
        periods: Periods,
        crops_m: Floats,
    ) -> Sums:
        """Run the kernel. `crops_m` is the height of the crop in each of the faces' periods."""
        window_of_day = None
        half_windows_h = np.empty((len(rows), 0))
        if isinstance(rotation, Window):
            window_of_day = rotation.window_of_day
            half_windows_h = np.ascontiguousarray(rotation.st_hours / 2)
        detail = None
        albedo_changes = any(sky.albedo is not None for sky in periods.faces)
        has_design_terms = rows.cap_kw_kwp is not None or rows.wind_ratio is not None
        if has_design_terms or albedo_changes or optics.blocks or crops_m.any():
            clipped = () if rows.cap_kw_kwp is None else periods.faces
            wind_shares = np.array([wind_share(sky, self._derating) for sky in periods.faces])
            detail = PlantDetail(
                crops_m,
                wind_shares,
                albedo_changes,
                *self._classes_at(bearing_deg, window_of_day, clipped),
            )
        tables = self._tables_at(bearing_deg, window_of_day, periods)
        shapes = rows.shapes(ROTATION_NODE_DEG)
        sums = no_light(rows, periods)
        useful = tables[2] if periods.useful else None

        def walk(thread_share: ThreadShare) -> None:
            faces, ground, saturated = (np.empty((2, *table.total.shape[1:])) for table in tables)
            parts = (faces, ground, saturated)
            workspace = workspace_for(shapes)
            walk_bins(
                shapes,
                half_windows_h,
                optics,
                *tables[:2],
                useful,
                detail,
                parts,
                workspace,
                sums,
                thread_share,
            )

        period_count = max(sum(map(len, periods)), 1)
        run_in_threads(walk, len(rows), max(_BIN_PERIODS_A_THREAD // period_count, 1))
        return sums

    def _classes_at(
        self, bearing_deg: float, window_of_day: Ints | None, skies: tuple[Sky, ...]
    ) -> tuple[BinTables, Floats]:
        key = skies, bearing_deg, None if window_of_day is None else window_of_day.tobytes()
        found = self._classes.get(key)
        if found is None:
            sun_bins.refuse_too_large(Periods(skies), window_of_day, clips=True)
            if sum(table.nbytes for table, _ in list(self._classes.values())) > _KEPT_BYTES:
                self._classes = {}
            found = sun_bins.classes_of(skies, self._derating, bearing_deg, window_of_day)
            self._classes[key] = found
        return found

    def _tables_at(
        self, bearing_deg: float, window_of_day: Ints | None, periods: Periods
    ) -> tuple[BinTables, BinTables, BinTables]:
        windows = None if window_of_day is None else window_of_day.tobytes()
        keys = [
            (kind, skies, bearing_deg, windows)
            for kind, skies in zip(Periods._fields, periods, strict=True)
        ]
        found = [self._tables.get(key) for key in keys]
        if all(found):
            return found[0], found[1], found[2]  # type: ignore[return-value]
        sun_bins.refuse_too_large(periods, window_of_day)
        if sum(table.nbytes for table in list(self._tables.values())) > _KEPT_BYTES:
            self._tables = {}
        face_columns = partial(sun_bins.face_columns, derating=self._derating)
        useful_columns = partial(sun_bins.useful_columns, transmittance=self._transmittance)
        binned = partial(sun_bins.bin_periods, bearing_deg=bearing_deg, window_of_day=window_of_day)
        faces = [(sky, face_columns) for sky in periods.faces]
        ground = [(sky, sun_bins.ground_columns) for sky in periods.ground]
        useful = [
            (sky, partial(useful_columns, saturation_w_m2=cap)) for sky, cap in periods.useful
        ]
        tables = (
            found[0] or binned(faces, sun_bins.FACE_BINS),
            found[1] or binned(ground, sun_bins.GROUND_BINS),
            found[2] or binned(useful, sun_bins.GROUND_BINS),
        )
        self._tables.update(zip(keys, tables, strict=True))
        return tables

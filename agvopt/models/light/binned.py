"""Light on and under batches of rows, from sun bins that are built when a bearing is first
needed.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.cores import Turns, in_turns
from agvopt.models.energy import Derating, wind_share
from agvopt.models.light import sun_bins
from agvopt.models.light.binned_kernel import walk_bins
from agvopt.models.light.curves import CurveLight
from agvopt.models.light.face_sums import PlantDetail
from agvopt.models.light.periods import PeriodLight, Periods, Sums, no_light
from agvopt.models.light.room import room_for
from agvopt.models.light.row_geometry import Optics
from agvopt.models.light.sun_bins import BEARING_STEP_DEG, ROTATION_NODE_DEG, BinTables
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
        place = rows.bearing_deg / BEARING_STEP_DEG
        below = np.floor(place)
        if (place == below[0]).all():
            return PeriodLight.of(*self._simulate_at(below[0], rows, rotation, optics, periods))
        # Each design's share of the table below it, and of the one above, so that no two threads
        # write one cell.
        steps = np.union1d(below, np.ceil(place))
        sides = no_light(rows, periods, 2 * len(rows))

        def simulate(turns: Turns) -> None:
            for step in steps[turns[0] :: turns[1]]:
                weight = 1 - np.abs(place - step)
                near = np.flatnonzero(weight > 0)
                parts = self._simulate_at(
                    step, rows.take(near), rotation.take(near), optics, periods
                )
                lines = near + len(rows) * (below[near] < step)
                for side, part in zip(sides, parts, strict=True):
                    side[lines] = weight[near, None, None] * part

        in_turns(simulate, len(steps), _BEARINGS_A_THREAD)
        return PeriodLight.of(*(side[: len(rows)] + side[len(rows) :] for side in sides))

    def _simulate_at(
        self, step: float, rows: Rows, rotation: Rotation, optics: Optics, periods: Periods
    ) -> Sums:
        """A tall crop divides the faces' periods, and a canopy has rows of its own: those that it
        sees.
        """
        bearing_deg = step * BEARING_STEP_DEG % 360
        if rows.slope.pct:
            rows = replace(rows, bearing_deg=np.full(len(rows), bearing_deg))
        walk = partial(self._walk, bearing_deg, rotation, optics)
        tall = rows.crop_edges_m is not None and any(sky.stands for sky in periods.faces)
        canopies = [
            [sky.canopy_m for sky in periods.ground],
            [sky.canopy_m for sky, _ in periods.useful],
        ]
        if not tall and not any(canopies[0] + canopies[1]):
            return walk(rows, periods, np.zeros(len(periods.faces)))

        sums = no_light(rows, periods)
        stands = [sky.by_stand() if tall else [(sky, 0.0, 1.0)] for sky in periods.faces]
        for canopy_m in {0.0, *canopies[0], *canopies[1]}:
            ground, useful = (
                [at for at, one in enumerate(kind) if one == canopy_m] for kind in canopies
            )
            parts = (
                [] if canopy_m else [(at, *part) for at, own in enumerate(stands) for part in own]
            )
            chosen = Periods(
                tuple(part[1] for part in parts),
                tuple(periods.ground[at] for at in ground),
                tuple(periods.useful[at] for at in useful),
            )
            seen = rows.seen_from(canopy_m) if canopy_m else rows
            faces, sums[1][:, ground], sums[2][:, useful] = walk(
                seen, chosen, np.array([part[2] for part in parts])
            )
            for part, (at, _, _, share) in enumerate(parts):
                sums[0][:, at] += share * faces[:, part]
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
        """`crops_m` is the height of the crop in each of the faces' periods."""
        window_of_day = None
        half_windows_h = np.empty((len(rows), 0))
        if isinstance(rotation, Window):
            window_of_day = rotation.window_of_day
            half_windows_h = np.ascontiguousarray(rotation.st_hours / 2)
        detail = None
        albedo_changes = any(sky.albedo is not None for sky in periods.faces)
        has_own_terms = rows.cap_kw_kwp is not None or rows.wind_ratio is not None
        if has_own_terms or albedo_changes or optics.blocks or crops_m.any():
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

        def walk(turns: Turns) -> None:
            one, two, three = (np.empty((2, *table.total.shape[1:])) for table in tables)
            parts = (one, two, three)
            room = room_for(shapes)
            walk_bins(
                shapes,
                half_windows_h,
                optics,
                *tables[:2],
                useful,
                detail,
                parts,
                room,
                sums,
                turns,
            )

        in_turns(walk, len(rows), max(_BIN_PERIODS_A_THREAD // max(sum(map(len, periods)), 1), 1))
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
            found = self._classes[key] = sun_bins.classes_of(
                skies, self._derating, bearing_deg, window_of_day
            )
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
        tables = (
            found[0] or binned([(sky, face_columns) for sky in periods.faces], sun_bins.FACE_BINS),
            found[1]
            or binned(
                [(sky, sun_bins.ground_columns) for sky in periods.ground], sun_bins.GROUND_BINS
            ),
            found[2]
            or binned(
                [
                    (sky, partial(useful_columns, saturation_w_m2=cap))
                    for sky, cap in periods.useful
                ],
                sun_bins.GROUND_BINS,
            ),
        )
        self._tables.update(zip(keys, tables, strict=True))
        return tables

"""Light on and under trackers that follow tracking curves."""

from collections.abc import Callable
from functools import partial

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.cores import ThreadShare, run_in_threads
from agvopt.models.energy import Derating
from agvopt.models.light.curve_angles import to_radians
from agvopt.models.light.curve_kernel import walk_curves
from agvopt.models.light.curve_tables import CurveTables, by_bearing
from agvopt.models.light.periods import PeriodLight, Periods, Sums, no_light
from agvopt.models.light.row_geometry import Optics
from agvopt.models.light.sun_bins import ROTATION_NODE_DEG
from agvopt.models.light.workspace import workspace_for
from agvopt.models.rotation import Curves
from agvopt.models.rows import Rows

_DESIGNS_A_THREAD = 8


class CurveLight:
    """Simulates trackers on curves.

    Where crops share the field, the light of the whole is the mean of that under each one's curves.
    """

    def __init__(self, derating: Derating, transmittance: float) -> None:
        self._tables = CurveTables(derating, transmittance)

    def simulate(self, rows: Rows, curves: Curves, optics: Optics, periods: Periods) -> PeriodLight:
        sums = no_light(rows, periods)
        date_ranges = curves.date_ranges
        rotations_rad = to_radians(curves.rotation_deg, np.reshape(rows.fall_rad, (-1, 1, 1)))
        capped = [(sky, np.inf) for sky in periods.ground], periods.useful
        for canopy_m in {0.0, *(sky.canopy_m for kind in capped for sky, _ in kind)}:
            skies = () if canopy_m else periods.faces
            chosen = [
                [period for period, (sky, _) in enumerate(kind) if sky.canopy_m == canopy_m]
                for kind in capped
            ]
            ground, useful = (
                tuple(kind[period] for period in indices)
                for kind, indices in zip(capped, chosen, strict=True)
            )
            shapes = (rows.seen_from(canopy_m) if canopy_m else rows).shapes(ROTATION_NODE_DEG)
            for bearing_deg, index in by_bearing(rows.bearing_deg):
                faces, detail = self._tables.faces(
                    skies, date_ranges, bearing_deg, rows.cap_kw_kwp is not None
                )
                tables = (
                    faces,
                    self._tables.ground(ground, date_ranges, bearing_deg),
                    self._tables.ground(useful, date_ranges, bearing_deg) if useful else None,
                )
                found = no_light(
                    rows, Periods(skies, tuple(sky for sky, _ in ground), useful), len(index)
                )
                walk = partial(
                    walk_curves, shapes[index], rotations_rad[index], optics, *tables, detail
                )
                run_in_threads(
                    partial(_with_workspace, walk, shapes, found), len(index), _DESIGNS_A_THREAD
                )
                all_faces = list(range(len(skies)))
                for total, indices, part in zip(sums, [all_faces, *chosen], found, strict=True):
                    total[index[:, None], indices] = part
        return PeriodLight.of(*sums)


def _with_workspace(
    walk: Callable[..., None], shapes: Floats, out: Sums, thread_share: ThreadShare
) -> None:
    walk(workspace_for(shapes, face_sums=out[0].shape[2]), out, thread_share)

"""Monthly losses of the front alone, such as snow, for a model with one bifaciality.

With the share k of the front's power kept, k · front + b · rear = k · (front + b/k · rear). So the
months that share a k are simulated with a bifaciality and a cap that are 1/k times as high, and
their power is then multiplied by k.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from agvopt.days import DAYS
from agvopt.models.energy import Derating
from agvopt.models.light.periods import ENERGY, PeriodLight, Periods, no_light
from agvopt.models.light.row_geometry import Optics
from agvopt.models.rotation import Rotation
from agvopt.models.rows import Rows

_LEAST_KEPT = 1e-9  # stands for a front that is wholly covered

Simulate = Callable[[Rows, Rotation, Optics, Periods], PeriodLight]


def with_front_losses(
    simulate: Simulate,
    rows: Rows,
    rotation: Rotation,
    optics: Optics,
    periods: Periods,
    derating: Derating,
) -> PeriodLight:
    """What `simulate` gives, less the derating's `monthly_front_losses`."""
    faces, ground, useful = no_light(rows, periods)
    kept_of_day = np.maximum(
        np.broadcast_to(derating.front_kept(np.arange(DAYS)), DAYS), _LEAST_KEPT
    )
    for kept in np.unique(kept_of_day).tolist():
        parts = {
            period: sky.during(kept_of_day == kept) for period, sky in enumerate(periods.faces)
        }
        lit = {period: sky for period, sky in parts.items() if sky.total_kwh_m2() > 0}
        if lit:
            scaled_rows = rows
            if rows.cap_kw_kwp is not None:
                scaled_rows = replace(rows, cap_kw_kwp=rows.cap_kw_kwp / kept)
            scaled_optics = optics._replace(bifaciality=optics.bifaciality / kept)
            light = simulate(
                scaled_rows, rotation, scaled_optics, Periods(faces=tuple(lit.values()))
            )
            sums = light.face_sums()
            sums[:, :, ENERGY:] *= kept
            faces[:, list(lit)] += sums
    if periods.ground or periods.useful:
        below = simulate(rows, rotation, optics, periods._replace(faces=()))
        ground[:] = below.ground
        useful[:] = below.useful
    return PeriodLight.of(faces, ground, useful)

"""The plain path: one design walks every sample, at any rotation.

`shape` is a line of `Rows.shapes`.
"""

import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.models.compiled import NO, kernel
from agvopt.models.light.partial_shade import beam_kept, crop_top, sky_over_crop
from agvopt.models.light.row_geometry import (
    BLOCKED,
    CELLS_ROOM,
    Optics,
    add_to_strips,
    blend,
    face_shares,
    fill_views,
    make_row,
    node_of,
    rotation,
    shaded_part,
    shadow,
)


@kernel
def prepare_views(shape: Floats, views: Floats, means: Floats) -> None:
    fill_views(make_row(shape), views, means)


@kernel
def turn_by_rule(
    shape: Floats, optics: Optics, suns: Floats, following: Bools, turns: Floats
) -> None:
    row = make_row(shape)
    for sample in range(len(suns)):
        turns[sample, 0], turns[sample, 1] = rotation(
            row, optics, (suns[sample, 0], suns[sample, 1]), following[sample]
        )


@kernel
def limit_speed(
    minute: Floats, parked: Bools, slew_deg_per_min: float, rotation_deg: Floats
) -> None:
    """Let the rotations lag where the drive cannot keep up, and set out early for a parked one."""
    for sample in range(1, len(minute)):
        if not parked[sample]:
            reach = slew_deg_per_min * abs(minute[sample] - minute[sample - 1])
            before = rotation_deg[sample - 1]
            rotation_deg[sample] = min(max(rotation_deg[sample], before - reach), before + reach)
    for sample in range(len(minute) - 2, -1, -1):
        reach = slew_deg_per_min * abs(minute[sample + 1] - minute[sample])
        after = rotation_deg[sample + 1]
        rotation_deg[sample] = min(max(rotation_deg[sample], after - reach), after + reach)


@kernel
def walk_faces(
    shape: Floats,
    optics: Optics,
    views: Floats,
    means: Floats,
    suns: Floats,
    turns: Floats,
    out: Floats,
) -> None:
    """Write each sample's `FaceShares` into a column of `out`."""
    row = make_row(shape)
    for sample in range(len(suns)):
        sun = (suns[sample, 0], suns[sample, 1])
        turn = (turns[sample, 0], turns[sample, 1])
        shares = face_shares(row, optics, views, means, sun, turn)
        for field in range(len(shares)):
            out[field, sample] = shares[field]


@kernel
def walk_shade(
    shape: Floats, optics: Optics, crop_m: float, suns: Floats, turns: Floats, out: Floats
) -> None:
    """Write each sample's two shares of `beam_kept`, and its two of `sky_over_crop`, into a column
    of `out`.
    """
    row = make_row(shape)
    crop = crop_top(row, shape, crop_m)
    for sample in range(len(suns)):
        sun = (suns[sample, 0], suns[sample, 1])
        turn = (turns[sample, 0], turns[sample, 1])
        out[0, sample], out[1, sample] = beam_kept(row, optics, crop, sun, 0.0, turn, NO)
        out[2, sample], out[3, sample] = sky_over_crop(row, crop, turn)


@kernel
def walk_ground(
    shape: Floats,
    optics: Optics,
    views: Floats,
    suns: Floats,
    turns: Floats,
    level_beam: Floats,
    diffuse: Floats,
    cap: float,
    group: Ints,
    out: Floats,
) -> None:
    """Add each sample's light per strip to its group's line of `out`, clipping sun and shade
    separately.
    """
    row = make_row(shape)
    cells = np.empty(CELLS_ROOM)
    for sample in range(len(suns)):
        sun = (suns[sample, 0], suns[sample, 1])
        turn = (turns[sample, 0], turns[sample, 1])
        _, start, width = shadow(row, sun, turn)
        node, weight = node_of(row, turn)
        low = views[node, BLOCKED]
        high = views[node + 1, BLOCKED]
        beam = level_beam[sample]
        sky = diffuse[sample]
        for cell in range(row.cells):
            from_sky = sky * (1.0 - optics.sky_opacity * blend(low[cell], high[cell], weight))
            sunlit = min(from_sky + beam, cap)
            shaded = min(from_sky + (1.0 - optics.opacity) * beam, cap)
            cells[cell] = blend(sunlit, shaded, shaded_part(row, start, width, cell))
        add_to_strips(row, cells, out[group[sample]])

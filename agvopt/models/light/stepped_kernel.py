"""The plain path: one design walks every sample, at any rotation.

`shape` is a line of `Rows.shapes`.
"""

import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.models.compiled import NO, cached_kernel
from agvopt.models.light.partial_shade import beam_kept, crop_top, sky_over_crop
from agvopt.models.light.row_geometry import (
    BLOCKED,
    CELLS_SIZE,
    Optics,
    add_to_strips,
    blend,
    face_shares,
    fill_views,
    make_row,
    node_of,
    rule_rotation,
    shaded_part,
    shadow,
)


@cached_kernel
def prepare_views(shape: Floats, views: Floats, means: Floats) -> None:
    fill_views(make_row(shape), views, means)


@cached_kernel
def rotate_by_rule(
    shape: Floats, optics: Optics, suns: Floats, following: Bools, rotations: Floats
) -> None:
    row = make_row(shape)
    for sample in range(len(suns)):
        rotations[sample, 0], rotations[sample, 1] = rule_rotation(
            row, optics, (suns[sample, 0], suns[sample, 1]), following[sample]
        )


@cached_kernel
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


@cached_kernel
def walk_faces(
    shape: Floats,
    optics: Optics,
    views: Floats,
    means: Floats,
    suns: Floats,
    rotations: Floats,
    out: Floats,
) -> None:
    """Write each sample's `FaceShares` into a column of `out`."""
    row = make_row(shape)
    for sample in range(len(suns)):
        sun = (suns[sample, 0], suns[sample, 1])
        rotation = (rotations[sample, 0], rotations[sample, 1])
        shares = face_shares(row, optics, views, means, sun, rotation)
        for field in range(len(shares)):
            out[field, sample] = shares[field]


@cached_kernel
def walk_shade(
    shape: Floats, optics: Optics, crop_m: float, suns: Floats, rotations: Floats, out: Floats
) -> None:
    """Write each sample's shares of `beam_kept` and `sky_over_crop` into a column of `out`."""
    row = make_row(shape)
    crop = crop_top(row, shape, crop_m)
    for sample in range(len(suns)):
        sun = (suns[sample, 0], suns[sample, 1])
        rotation = (rotations[sample, 0], rotations[sample, 1])
        out[0, sample], out[1, sample] = beam_kept(row, optics, crop, sun, 0.0, rotation, NO)
        out[2, sample], out[3, sample] = sky_over_crop(row, crop, rotation)


@cached_kernel
def walk_ground(
    shape: Floats,
    optics: Optics,
    views: Floats,
    suns: Floats,
    rotations: Floats,
    level_beam: Floats,
    diffuse: Floats,
    cap: float,
    group: Ints,
    out: Floats,
) -> None:
    """Add each sample's light per strip to its group's line of `out`.

    Sun and shade are each clipped at the cap.
    """
    row = make_row(shape)
    cells = np.empty(CELLS_SIZE)
    for sample in range(len(suns)):
        sun = (suns[sample, 0], suns[sample, 1])
        rotation = (rotations[sample, 0], rotations[sample, 1])
        _, start, width = shadow(row, sun, rotation)
        node, weight = node_of(row, rotation)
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

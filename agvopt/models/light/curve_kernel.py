"""A batch of trackers walks the bins of `curve_tables`, each along its own tracking curves.

Here a curve is in radians from the ground's normal, as `curve_angles.to_radians` gives it.
"""

from agvopt.arrays import Floats
from agvopt.models.compiled import NO, YES, cached_kernel_no_alloc, inlined_by_llvm, subroutine
from agvopt.models.cores import ThreadShare
from agvopt.models.light.binning_kernel import BEAM, DIFFUSE
from agvopt.models.light.curve_angles import DAY_BINS
from agvopt.models.light.curve_tables import Parts
from agvopt.models.light.face_sums import EMPTY, PlantDetail, Pose, add_bin
from agvopt.models.light.ground_sums import (
    add_ground,
    add_useful,
    clear,
    finish_ground,
    finish_useful,
)
from agvopt.models.light.row_geometry import Optics, Row, angle_of, fill_views, make_row
from agvopt.models.light.workspace import Workspace


@inlined_by_llvm
def is_lit(parts: Parts, part: int, index: int) -> bool:
    return parts.total[part, index, BEAM] + parts.total[part, index, DIFFUSE] >= EMPTY


@inlined_by_llvm
def _rotations_in_bins(parts: Parts, part: int, curves: Floats, rotations: Floats) -> None:
    """Fill `rotations` with the mean rotation in each bin, from the part's curve among `curves`."""
    curve = curves[parts.date_range[part]]
    weights = parts.knot_weights[part]
    for index in range(DAY_BINS):
        middle = curve[index + 1]
        rotations[index] = (
            middle
            + weights[index, 0] * (curve[index] - middle)
            + weights[index, 1] * (curve[index + 2] - middle)
        )
    rotations[DAY_BINS] = curve[0]


@subroutine
def add_strips(
    row: Row,
    optics: Optics,
    parts: Parts,
    saturates: bool | None,
    curves: Floats,
    workspace: Workspace,
    out: Floats,
) -> None:
    """Add one design's light to `out`, as [period, strip].

    With `saturates` True it is the useful light, and with None all light.
    """
    views, means, cells, node_weights, shadows, _, _, rotations = workspace
    for period in range(len(out)):
        clear(row, cells, node_weights)
        level = 0.0
        for part in range(parts.first[period], parts.first[period + 1]):
            suns = parts.sun[part]
            sums = parts.total[part]
            _rotations_in_bins(parts, part, curves, rotations)
            if saturates is None:
                level += add_ground(
                    row, optics, means, suns, sums, YES, rotations, cells, node_weights, shadows
                )
            else:
                add_useful(row, optics, views, suns, sums, YES, rotations, cells, node_weights)
        if saturates is None:
            finish_ground(row, optics, views, level, cells, node_weights, out[period])
        else:
            finish_useful(row, optics, views, cells, node_weights, out[period])


@cached_kernel_no_alloc
def walk_curves(
    shapes: Floats,
    curves: Floats,
    optics: Optics,
    faces: Parts,
    ground: Parts,
    useful: Parts | None,
    detail: PlantDetail,
    workspace: Workspace,
    out: tuple[Floats, Floats, Floats],
    thread_share: ThreadShare,
) -> None:
    """Add each design's sums to `out`, as `walk_bins` does.

    It takes so little of a search that it is not worth compiling without `detail` too.
    """
    views = workspace.views
    means = workspace.means
    scratch = workspace.classes
    sums = workspace.face_sums
    no_windows = workspace.cells[:0]
    for design in range(thread_share[0], len(shapes), thread_share[1]):
        shape = shapes[design]
        row = make_row(shape)
        fill_views(row, views, means)
        for period in range(len(faces.first) - 1):
            for part in range(faces.first[period], faces.first[period + 1]):
                sums[:] = 0.0
                _rotations_in_bins(faces, part, curves[design], workspace.rotations)
                for index in range(faces.total.shape[1]):
                    if is_lit(faces, part, index):
                        # The row turns with the sun across a bin, so its shade is that at the bin's
                        # middle.
                        sun = faces.sun[part, index, 0], faces.sun[part, index, 1]
                        pose = Pose(sun, angle_of(workspace.rotations[index]), 0.0, NO)
                        table = faces.total[part]
                        where = (part, index, YES)
                        add_bin(
                            row,
                            shape,
                            optics,
                            views,
                            means,
                            pose,
                            table,
                            detail,
                            where,
                            no_windows,
                            scratch,
                            sums,
                        )
                for kind in range(len(sums)):
                    out[0][design, period, kind] += faces.share[part] * sums[kind]
        add_strips(row, optics, ground, None, curves[design], workspace, out[1][design])
        if useful is not None:
            add_strips(row, optics, useful, YES, curves[design], workspace, out[2][design])

"""A batch of trackers walks the bins of `curve_tables`, each along its own tracking curves.

Here a curve is in radians from the ground's normal, as `curve_angles.to_turns` gives it.
"""

from agvopt.arrays import Floats
from agvopt.models.compiled import NO, YES, called, inlined, lean_kernel
from agvopt.models.cores import Turns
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
from agvopt.models.light.room import Room
from agvopt.models.light.row_geometry import Optics, Row, angle_of, fill_views, make_row


@inlined
def is_lit(parts: Parts, part: int, index: int) -> bool:
    return parts.total[part, index, BEAM] + parts.total[part, index, DIFFUSE] >= EMPTY


@inlined
def _turns_in_bins(parts: Parts, part: int, curves: Floats, turns: Floats) -> None:
    """Fill `turns` with the mean rotation in each bin, from the part's curve among `curves`."""
    curve = curves[parts.stretch[part]]
    weights = parts.knot_weights[part]
    for index in range(DAY_BINS):
        own = curve[index + 1]
        turns[index] = (
            own
            + weights[index, 0] * (curve[index] - own)
            + weights[index, 1] * (curve[index + 2] - own)
        )
    turns[DAY_BINS] = curve[0]


@called
def add_strips(
    row: Row,
    optics: Optics,
    parts: Parts,
    saturates: bool | None,
    curves: Floats,
    room: Room,
    out: Floats,
) -> None:
    """Add one design's light to `out` as [period, strip], or its useful light unless `saturates` is
    None.
    """
    views, means, cells, node_weights, shadows, _, _, turns = room
    for period in range(len(out)):
        clear(row, cells, node_weights)
        level = 0.0
        for part in range(parts.first[period], parts.first[period + 1]):
            suns = parts.sun[part]
            sums = parts.total[part]
            _turns_in_bins(parts, part, curves, turns)
            if saturates is None:
                level += add_ground(
                    row, optics, means, suns, sums, YES, turns, cells, node_weights, shadows
                )
            else:
                add_useful(row, optics, views, suns, sums, YES, turns, cells, node_weights)
        if saturates is None:
            finish_ground(row, optics, views, level, cells, node_weights, out[period])
        else:
            finish_useful(row, optics, views, cells, node_weights, out[period])


@lean_kernel
def walk_curves(
    shapes: Floats,
    curves: Floats,
    optics: Optics,
    faces: Parts,
    ground: Parts,
    useful: Parts | None,
    detail: PlantDetail,
    room: Room,
    out: tuple[Floats, Floats, Floats],
    turns: Turns,
) -> None:
    """As `walk_bins`.

    It takes so little of a search that it is not worth compiling without `detail` too.
    """
    views = room.views
    means = room.means
    scratch = room.classes
    sums = room.face_sums
    no_windows = room.cells[:0]
    for design in range(turns[0], len(shapes), turns[1]):
        shape = shapes[design]
        row = make_row(shape)
        fill_views(row, views, means)
        for period in range(len(faces.first) - 1):
            for part in range(faces.first[period], faces.first[period + 1]):
                sums[:] = 0.0
                _turns_in_bins(faces, part, curves[design], room.turns)
                for index in range(faces.total.shape[1]):
                    if is_lit(faces, part, index):
                        # The row turns with the sun across a bin, so its shade is that at the bin's
                        # middle.
                        sun = faces.sun[part, index, 0], faces.sun[part, index, 1]
                        pose = Pose(sun, angle_of(room.turns[index]), 0.0, NO)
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
        add_strips(row, optics, ground, None, curves[design], room, out[1][design])
        if useful is not None:
            add_strips(row, optics, useful, YES, curves[design], room, out[2][design])

"""A batch of trackers walks the bins of `curve_tables`, each along its own tracking curves."""

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.compiled import NO, YES, called, inlined, kernel
from agvopt.models.cores import Turns
from agvopt.models.light import sun_bins as bins
from agvopt.models.light.binning_kernel import BEAM, DIFFUSE
from agvopt.models.light.curve_tables import Parts
from agvopt.models.light.face_sums import EMPTY, PlantDetail, Pose, add_bin
from agvopt.models.light.ground_sums import SHADOWS_ROOM, add_ground, add_useful, clear, finish_ground, finish_useful
from agvopt.models.light.periods import FACE_SUMS
from agvopt.models.light.row_geometry import CELLS_ROOM, Optics, Row, fill_views, make_row, turn_at


@inlined
def is_lit(parts: Parts, part: int, index: int) -> bool:
    return parts.total[part, index, BEAM] + parts.total[part, index, DIFFUSE] >= EMPTY


@inlined
def pose_at(row: Row, parts: Parts, part: int, index: int, place: float) -> Pose:
    """The row turns with the sun across a bin, so its shade is that at the bin's middle."""
    sun = parts.sun[part, index, 0], parts.sun[part, index, 1]
    return Pose(sun, turn_at(row, sun, place), 0.0, NO)


@called
def add_strips(
    row: Row,
    optics: Optics,
    views: Floats,
    means: Floats,
    parts: Parts,
    places: Floats,
    room: tuple[Floats, Floats, Floats],
    out: Floats,
) -> None:
    """Add one design's light, or its useful light, to `out` as [period, strip]."""
    (cells, node_weights, shadows), saturates = room, parts.total.shape[2] > 2
    for period in range(len(out)):
        clear(row, cells, node_weights)
        level = 0.0
        for part in range(parts.first[period], parts.first[period + 1]):
            suns, sums, own = parts.sun[part], parts.total[part], places[parts.stretch[part]]
            if saturates:
                add_useful(row, optics, views, suns, sums, YES, own, cells, node_weights)
            else:
                level += add_ground(row, optics, means, suns, sums, YES, own, cells, node_weights, shadows)
        if saturates:
            finish_useful(row, optics, views, cells, node_weights, out[period])
        else:
            finish_ground(row, optics, views, level, cells, node_weights, out[period])


@kernel
def walk_curves(
    shapes: Floats,
    places: Floats,
    optics: Optics,
    tables: tuple[Parts, Parts, Parts],
    detail: PlantDetail,
    views: Floats,
    means: Floats,
    out: tuple[Floats, Floats, Floats],
    turns: Turns,
) -> None:
    """As `walk_bins`. It takes so little of a search that it is not worth compiling without `detail` too."""
    faces, ground, useful = tables
    room = np.empty(CELLS_ROOM), np.empty((len(views), bins.SKY_VIEW_NODES)), np.empty(SHADOWS_ROOM)
    scratch, sums, no_windows = np.empty((1, 4 * bins.CLASS_WIDTH)), np.empty(FACE_SUMS), np.empty(0)
    for design in range(turns[0], len(shapes), turns[1]):
        shape = shapes[design]
        row = make_row(shape)
        fill_views(row, views, means)
        for period in range(len(faces.first) - 1):
            for part in range(faces.first[period], faces.first[period + 1]):
                sums[:] = 0.0
                for index in range(faces.total.shape[1]):
                    if is_lit(faces, part, index):
                        pose = pose_at(row, faces, part, index, places[design, faces.stretch[part], index])
                        table, where = faces.total[part], (part, index, YES)
                        add_bin(row, shape, optics, views, means, pose, table, detail, where, no_windows, scratch, sums)
                for kind in range(FACE_SUMS):
                    out[0][design, period, kind] += faces.share[part] * sums[kind]
        add_strips(row, optics, views, means, ground, places[design], room, out[1][design])
        add_strips(row, optics, views, means, useful, places[design], room, out[2][design])

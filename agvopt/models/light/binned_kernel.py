"""The fast path: a batch of designs walks the bins of `sun_bins`."""

from agvopt.arrays import Floats
from agvopt.models.compiled import cached_kernel_no_alloc, inlined_by_llvm
from agvopt.models.cores import ThreadShare
from agvopt.models.light.binning_kernel import BEAM, DIFFUSE
from agvopt.models.light.face_sums import EMPTY, PlantDetail, Pose, add_bin, window_nodes
from agvopt.models.light.ground_sums import (
    add_ground,
    add_useful,
    clear,
    finish_ground,
    finish_useful,
)
from agvopt.models.light.row_geometry import Optics, blend, fill_views, make_row, rule_rotation
from agvopt.models.light.sun_bins import BinTables
from agvopt.models.light.workspace import Workspace


@inlined_by_llvm
def _split(tables: BinTables, period: int, half_windows_h: Floats, parts: Floats) -> None:
    """Divide a period's sums into the part in which the tracker follows the sun, and the rest."""
    total = tables.total[period].reshape(-1)
    following = parts[0].reshape(-1)
    rest = parts[1].reshape(-1)
    for index in range(len(total)):
        following[index] = 0.0
    for slot in range(tables.first_slot[period], tables.first_slot[period + 1]):
        before, after, weight = window_nodes(tables, slot, half_windows_h)
        low = tables.within[before]
        high = tables.within[after]
        for index in range(len(total)):
            following[index] += blend(low[index], high[index], weight)
    for index in range(len(total)):
        rest[index] = total[index] - following[index]


@cached_kernel_no_alloc
def walk_bins(
    shapes: Floats,
    half_windows_h: Floats,
    optics: Optics,
    faces: BinTables,
    ground: BinTables,
    useful: BinTables | None,
    detail: PlantDetail | None,
    parts: tuple[Floats, Floats, Floats],
    workspace: Workspace,
    out: tuple[Floats, Floats, Floats],
    thread_share: ThreadShare,
) -> None:
    """Add each design's face sums, light per strip and useful light per strip to `out`.

    `shapes` are those of `Rows`. `parts` is workspace for two of each kind of table: the sums
    within the tracking window, and the rest. What is None is not compiled.
    """
    views, means, cells, node_weights, shadows, scratch, _, _ = workspace
    modes = 2 if optics.tracks else 1
    for design in range(thread_share[0], len(shapes), thread_share[1]):
        shape = shapes[design]
        windows_h = half_windows_h[design]
        row = make_row(shape)
        fill_views(row, views, means)

        for period in range(len(faces.sun)):
            if optics.tracks:
                _split(faces, period, windows_h, parts[0])
            for mode in range(modes):
                sums = parts[0][mode] if optics.tracks else faces.total[period]
                suns = faces.sun[period]
                face_sums = out[0][design, period]
                following = mode == 0
                backtracks = optics.tracks and optics.backtrack and following
                for index in range(len(sums)):
                    if sums[index, BEAM] + sums[index, DIFFUSE] >= EMPTY:
                        sun = suns[index, 0], suns[index, 1]
                        pose = Pose(
                            sun,
                            rule_rotation(row, optics, sun, following),
                            suns[index, 2],
                            backtracks,
                        )
                        where = period, index, following
                        add_bin(
                            row,
                            shape,
                            optics,
                            views,
                            means,
                            pose,
                            sums,
                            detail,
                            where,
                            windows_h,
                            scratch,
                            face_sums,
                        )

        for period in range(len(ground.sun)):
            clear(row, cells, node_weights)
            if optics.tracks:
                _split(ground, period, windows_h, parts[1])
            level = 0.0
            for mode in range(modes):
                sums = parts[1][mode] if optics.tracks else ground.total[period]
                suns = ground.sun[period]
                level += add_ground(
                    row, optics, means, suns, sums, mode == 0, None, cells, node_weights, shadows
                )
            finish_ground(row, optics, views, level, cells, node_weights, out[1][design, period])

        if useful is None:
            continue
        for period in range(len(useful.sun)):
            clear(row, cells, node_weights)
            if optics.tracks:
                _split(useful, period, windows_h, parts[2])
            for mode in range(modes):
                sums = parts[2][mode] if optics.tracks else useful.total[period]
                add_useful(
                    row,
                    optics,
                    views,
                    useful.sun[period],
                    sums,
                    mode == 0,
                    None,
                    cells,
                    node_weights,
                )
            finish_useful(row, optics, views, cells, node_weights, out[2][design, period])

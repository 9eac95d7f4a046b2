"""The arrays that a light kernel works in. Each thread has its own."""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.light.ground_sums import SHADOWS_ROOM
from agvopt.models.light.periods import FACE_SUMS
from agvopt.models.light.row_geometry import CELLS_ROOM, view_space
from agvopt.models.light.sun_bins import CLASS_WIDTH, CURVE_BINS, SKY_VIEW_NODES
from agvopt.models.rows import SIDE_NODES


class Room(NamedTuple):
    views: Floats
    means: Floats
    cells: Floats
    node_weights: Floats
    shadows: Floats
    classes: Floats
    face_sums: Floats
    turns: Floats  # [bin of a tracking curve]


def room_for(shapes: Floats, face_sums: int = FACE_SUMS) -> Room:
    """Enough for any of these `Rows.shapes`."""
    views, means = view_space(int(shapes[:, SIDE_NODES].max()))
    ground = np.empty(CELLS_ROOM), np.empty((len(views), SKY_VIEW_NODES)), np.empty(SHADOWS_ROOM)
    return Room(
        views,
        means,
        *ground,
        np.empty((1, 4 * CLASS_WIDTH)),
        np.empty(face_sums),
        np.empty(CURVE_BINS.bins),
    )

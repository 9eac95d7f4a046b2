"""The arrays that a light kernel works in. Each thread has its own."""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.light.ground_sums import SHADOWS_SIZE
from agvopt.models.light.periods import FACE_SUMS
from agvopt.models.light.row_geometry import CELLS_SIZE, view_space
from agvopt.models.light.sun_bins import CLASS_WIDTH, CURVE_BINS, SKY_VIEW_NODES
from agvopt.models.rows import SIDE_NODES


class Workspace(NamedTuple):
    """One thread's arrays, which let the light kernels allocate nothing."""

    views: Floats  # [rotation node, plane, cell], as `fill_views` fills it
    means: Floats  # [rotation node, plane]
    cells: Floats  # the light on each ground cell
    node_weights: Floats  # [rotation node, sky view node]: the light at each rotation
    shadows: Floats  # each bin's shadow, for `add_ground`
    classes: Floats  # the sums of one class of samples, for clipping
    face_sums: Floats  # one part's sums, in the order of `PeriodLight`
    rotations: Floats  # [bin of a tracking curve]


def workspace_for(shapes: Floats, face_sums: int = FACE_SUMS) -> Workspace:
    """A workspace that is large enough for any of these `Rows.shapes`."""
    views, means = view_space(int(shapes[:, SIDE_NODES].max()))
    return Workspace(
        views=views,
        means=means,
        cells=np.empty(CELLS_SIZE),
        node_weights=np.empty((len(views), SKY_VIEW_NODES)),
        shadows=np.empty(SHADOWS_SIZE),
        classes=np.empty((1, 4 * CLASS_WIDTH)),
        face_sums=np.empty(face_sums),
        rotations=np.empty(CURVE_BINS.bins),
    )

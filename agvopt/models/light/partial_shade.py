"""What a tall crop hides of a row, and what a shadow along its edge costs its cells.

Only kernels call these.

Lengths and angles are those of `row_geometry`, but positions count from the row's centre.
"""

from math import floor, sqrt
from typing import NamedTuple

from agvopt.arrays import Floats
from agvopt.models import rows as shape_of
from agvopt.models.compiled import inlined_by_llvm
from agvopt.models.light.row_geometry import Angle, Optics, Row, sky_views

_POINTS = 4  # across a bin, since the loss is steep in the sun's angle
_NO_CROP = -1e9


class CropTop(NamedTuple):
    """The two upper corners of the crop beside a row."""

    height: float
    behind: float  # its distance towards -x
    ahead: float


@inlined_by_llvm
def crop_top(row: Row, shape: Floats, height_m: float) -> CropTop:
    if height_m <= 0.0 or shape[shape_of.CROP_AHEAD] > 1e9:
        return CropTop(_NO_CROP, 0.0, 0.0)
    height = height_m * shape[shape_of.PER_M] - row.height
    uphill = height * row.fall[1] / row.fall[0]  # plants grow straight up
    return CropTop(
        height, uphill - shape[shape_of.CROP_BEHIND], shape[shape_of.CROP_AHEAD] - uphill
    )


@inlined_by_llvm
def reaches(crop: CropTop, rotation: Angle) -> bool:
    """Whether the crop is above the row's lower edge."""
    return crop.height > -0.5 * abs(rotation[1])


@inlined_by_llvm
def _lower_edge(rotation: Angle, side: float) -> tuple[float, float]:
    """The lower edge's x and z, with x counted towards one side."""
    return 0.5 * rotation[0] * (side if rotation[1] >= 0.0 else -side), -0.5 * abs(rotation[1])


@inlined_by_llvm
def _crop_shade(crop: CropTop, rotation: Angle, tangent: float, across: float) -> float:
    """The share of the row in the crop's shadow. `across` is the length of the row's own shadow."""
    side = 1.0 if tangent >= 0.0 else -1.0
    below_ray = (
        0.5 + (crop.height * abs(tangent) - (crop.ahead if side > 0.0 else crop.behind)) / across
    )
    below_top = 0.5 + crop.height / max(abs(rotation[1]), 1e-12)
    x, z = _lower_edge(rotation, side)
    if z * abs(tangent) > x and below_top < 1.0:
        return 0.0  # the shadow would have to begin at the upper edge, which is above the crop
    return min(below_ray, below_top, 1.0)


@inlined_by_llvm
def _dark_blocks(optics: Optics, shaded: float) -> float:
    """The share of the row that makes no power from the beam."""
    if optics.blocks == 0:
        return shaded
    whole = floor(shaded * optics.blocks)
    return (whole + min(1.0, optics.block_cells * (shaded * optics.blocks - whole))) / optics.blocks


@inlined_by_llvm
def beam_kept(
    row: Row,
    optics: Optics,
    crop: CropTop,
    sun: Angle,
    spread: float,
    rotation: Angle,
    backtracks: bool,
) -> tuple[float, float]:
    """Of the beam that passes the next row, the shares that pass the crop and that make power.

    `spread` is the width of the sun's tangents. A row that `backtracks` turns with them, and stays
    out of the shade.
    """
    middle = sun[1] / sun[0]
    tall = reaches(crop, rotation)
    longest = abs(rotation[0] + middle * rotation[1])
    avoids = backtracks and longest <= row.pitch * (1.0 + 1e-9)
    if not tall and (
        optics.blocks == 0 or avoids or longest + 0.5 * spread * abs(rotation[1]) <= row.pitch
    ):
        return 1.0, 1.0
    past_row = 1e-300
    past_crop = 1e-300
    powered = 1e-300
    for point in range(_POINTS):
        tangent = middle + spread * ((point + 0.5) / _POINTS - 0.5)
        across = max(abs(rotation[0] + tangent * rotation[1]), 1e-12)
        by_row = 0.0 if avoids else max(1.0 - row.pitch / across, 0.0)
        shaded = max(by_row, _crop_shade(crop, rotation, tangent, across)) if tall else by_row
        past_row += across * (1.0 - by_row)
        past_crop += across * (1.0 - shaded)
        powered += across * (1.0 - _dark_blocks(optics, shaded))
    return past_crop / past_row, powered / past_row


@inlined_by_llvm
def _view_over(row: Row, crop: CropTop, rotation: Angle, side: float, open_view: float) -> float:
    """The sky that the face towards one side sees, by strings drawn taut over the crop.

    It is negative where the crop overtops the row and leans into the other face's sky.
    """
    x, z = _lower_edge(rotation, side)
    run = crop.ahead if side > 0.0 else crop.behind
    rise = crop.height
    from_lower = sqrt((run - x) ** 2 + (rise - z) ** 2)
    if rise >= -z:
        view = 0.5 * (1.0 + sqrt((run + x) ** 2 + (rise + z) ** 2) - from_lower)
        return view if rise * x >= run * z else -view
    next_top = row.pitch - x
    if run >= next_top or (rise - z) * (next_top - x) <= -2.0 * z * (run - x):
        return open_view
    return max(
        0.5 * (1.0 + row.pitch - from_lower - sqrt((next_top - run) ** 2 + (rise + z) ** 2)), 0.0
    )


@inlined_by_llvm
def sky_over_crop(row: Row, crop: CropTop, rotation: Angle) -> tuple[float, float]:
    """The front's and the rear's view of the sky."""
    front, rear = sky_views(row, rotation)
    if not reaches(crop, rotation):
        return front, rear
    side = 1.0 if rotation[1] >= 0.0 else -1.0
    front = _view_over(row, crop, rotation, side, front)
    rear = _view_over(row, crop, rotation, -side, rear)
    return max(front + min(rear, 0.0), 0.0), max(rear + min(front, 0.0), 0.0)

"""The shape of a tracking curve: straight lines between knots at fixed angles of the sun.

Angles in radians run from the ground's normal towards +x. Those in degrees run from the zenith,
with pvlib's sign.
"""

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.light.sun_bins import CURVE_BINS, curve_edges
from agvopt.models.rows import PITCH, Rows

DAY_BINS = CURVE_BINS.bins - 1
SIDE_BINS = DAY_BINS // 2
KNOTS = DAY_BINS + 2


def knots_rad(fall_rad: float) -> Floats:
    """The sun's angle at each knot: one horizon, the middle of each bin, and the other horizon."""
    edges = curve_edges(fall_rad)
    return np.concatenate([edges[:1], (edges[1:] + edges[:-1]) / 2, edges[-1:]])


def to_radians(angle_deg: Floats, fall_rad: Floats | float) -> Floats:
    """Radians from the ground's normal, from degrees with pvlib's sign."""
    return -np.radians(angle_deg) - fall_rad


def to_degrees(rotation_rad: Floats, fall_rad: Floats | float) -> Floats:
    """The inverse of `to_radians`."""
    return -np.degrees(rotation_rad + fall_rad)


def rotations_at(
    curves: Floats, date_range: Ints | int, sun_rad: Floats, fall_rad: float
) -> Floats:
    """The rotation on each sample's curve. `curves` is [date range, knot]."""
    position = np.interp(sun_rad, knots_rad(fall_rad), np.arange(KNOTS))
    knot = np.minimum(position.astype(np.int64), KNOTS - 2)
    below = curves[date_range, knot]
    return below + (position - knot) * (curves[date_range, knot + 1] - below)


def knot_weights(sun_rad: Floats, fall_rad: float) -> Floats:
    """The weights of the knots before and after a bin in its mean rotation, as [..., bin, 2].

    A bin's light is taken to be spread evenly about its `sun_rad`, as far as the bin's nearer edge.
    """
    edges = curve_edges(fall_rad)
    knots = knots_rad(fall_rad)
    sun_rad = sun_rad.clip(edges[:-1] + 1e-6, edges[1:] - 1e-6)
    spread = np.minimum(sun_rad - edges[:-1], edges[1:] - sun_rad)
    offset = sun_rad - knots[1:-1]
    above = np.maximum(offset + spread, 0) ** 2 - np.maximum(offset - spread, 0) ** 2
    mean_above = above / (4 * spread)
    gaps = np.diff(knots)
    return np.stack([(mean_above - offset) / gaps[:-1], mean_above / gaps[1:]], axis=-1)


def standard_rotations_deg(rows: Rows, sun_deg: Floats) -> Floats:
    """The first design's rotations where it follows the sun and backtracks."""
    fall_rad = float(np.ravel(rows.fall_rad)[0])
    sun_rad = to_radians(sun_deg, fall_rad).clip(-np.pi / 2, np.pi / 2)
    back_rad = np.arccos(np.minimum(rows.shapes(90.0)[0, PITCH] * np.cos(sun_rad), 1.0))
    rotation_rad = np.sign(sun_rad) * np.maximum(np.abs(sun_rad) - back_rad, 0.0)
    return to_degrees(rotation_rad, fall_rad).clip(-rows.lean_deg[0], rows.lean_deg[0])

"""The shape of a tracking curve: straight lines between rotations at fixed angles of the sun, its
knots.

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


def to_turns(angle_deg: Floats, fall_rad: Floats | float) -> Floats:
    return -np.radians(angle_deg) - fall_rad


def to_degrees(turn_rad: Floats, fall_rad: Floats | float) -> Floats:
    return -np.degrees(turn_rad + fall_rad)


def rotations_at(curves: Floats, stretch: Ints | int, sun_rad: Floats, fall_rad: float) -> Floats:
    """[sample]: the rotation on each sample's curve. `curves` is [stretch, knot]."""
    position = np.interp(sun_rad, knots_rad(fall_rad), np.arange(KNOTS))
    knot = np.minimum(position.astype(np.int64), KNOTS - 2)
    below = curves[stretch, knot]
    return below + (position - knot) * (curves[stretch, knot + 1] - below)


def knot_weights(sun_rad: Floats, fall_rad: float) -> Floats:
    """[..., bin, (knot before, knot after)]: the weights of a bin's two neighbouring knots in its
    mean rotation.

    A bin's light is taken to be spread evenly about its `sun_rad`, as far as the bin's nearer edge.
    """
    edges = curve_edges(fall_rad)
    knots = knots_rad(fall_rad)
    sun_rad = sun_rad.clip(edges[:-1] + 1e-6, edges[1:] - 1e-6)
    spread = np.minimum(sun_rad - edges[:-1], edges[1:] - sun_rad)
    offset = sun_rad - knots[1:-1]
    mean_above = (np.maximum(offset + spread, 0) ** 2 - np.maximum(offset - spread, 0) ** 2) / (
        4 * spread
    )
    gaps = np.diff(knots)
    return np.stack([(mean_above - offset) / gaps[:-1], mean_above / gaps[1:]], axis=-1)


def standard_rotations_deg(rows: Rows, sun_deg: Floats) -> Floats:
    """The first design's rotations where it follows the sun and backtracks."""
    fall_rad = float(np.ravel(rows.fall_rad)[0])
    sun_rad = to_turns(sun_deg, fall_rad).clip(-np.pi / 2, np.pi / 2)
    back_rad = np.arccos(np.minimum(rows.shapes(90.0)[0, PITCH] * np.cos(sun_rad), 1.0))
    turn_rad = np.sign(sun_rad) * np.maximum(np.abs(sun_rad) - back_rad, 0.0)
    return to_degrees(turn_rad, fall_rad).clip(-rows.lean_deg[0], rows.lean_deg[0])

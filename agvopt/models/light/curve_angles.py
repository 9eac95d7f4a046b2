"""Tracking curves as angles: for a controller, for the samples of a year, and for the drive's travel."""

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.cores import Turns, block_of, in_turns
from agvopt.models.light import stepped_kernel
from agvopt.models.light.sun_bins import CURVE_BINS, curve_edges, sorted_into_bins
from agvopt.models.rotation import Stretch
from agvopt.models.rows import FALL_COS, FALL_SIN
from agvopt.models.sky import Sky

DAY_BINS = CURVE_BINS.bins - 1
SIDE_BINS = DAY_BINS // 2
_DESIGNS_A_THREAD = 25


def middles(fall_rad: float) -> Floats:
    edges = curve_edges(fall_rad)
    return (edges[1:] + edges[:-1]) / 2


def bin_at(angle: Floats, fall_rad: float) -> Ints:
    return np.searchsorted(curve_edges(fall_rad)[1:-1], angle, "right")


def rotations_deg(shapes: Floats, angles: Floats, places: Floats) -> Floats:
    """[design, sample], with pvlib's sign. The sun's angles are in radians from the ground's normal towards +x.

    One line of them may serve all designs.
    """
    suns = np.empty((*places.shape, 2))
    suns[:] = np.stack([np.cos(angles), np.sin(angles)], axis=2)
    turns = np.empty_like(suns)
    stepped_kernel.turn_by_place(shapes, suns, np.ascontiguousarray(places, dtype=float), turns)
    fall_rad = np.arctan2(shapes[:, FALL_SIN], shapes[:, FALL_COS])
    return -np.degrees(np.arctan2(turns[:, :, 1], turns[:, :, 0]) + fall_rad[:, None])


def day_paths(sky: Sky, stretches: tuple[Stretch, ...], bearing_deg: float) -> list[Floats]:
    """For each stretch, [kind of day, edge]: how often the sun crosses each edge of the bins, the horizons too."""
    bin_of = sorted_into_bins(sky, bearing_deg, CURVE_BINS)[0]
    paths = np.zeros((len(sky.calendar_days), DAY_BINS + 2))
    day, bin_of = sky.day[sky.up > 0], bin_of[sky.up > 0]
    # Edge e lies below bin e. A step from one bin to another crosses the edges between, and so does dawn or dusk.
    same_day = np.append(day[1:] == day[:-1], False)
    horizon = np.where(bin_of < SIDE_BINS, -1, DAY_BINS)
    dawn = np.roll(~same_day, 1)
    for days, one, other in (
        (day, bin_of, np.where(same_day, np.roll(bin_of, -1), horizon)),
        (day[dawn], bin_of[dawn], horizon[dawn]),
    ):
        np.add.at(paths, (days, np.minimum(one, other) + 1), 1)
        np.add.at(paths, (days, np.maximum(one, other) + 1), -1)
    paths = paths.cumsum(axis=1)[:, :-1]
    return [np.unique(paths[stretch.days], axis=0) for stretch in stretches]


def most_travel_deg(shapes: Floats, places: Floats, paths: list[Floats], fall_rad: float, night_deg: float) -> Floats:
    """[design]: of any day, from the night's rotation and back to it."""
    designs, stretches = places.shape[:2]
    angles = np.tile(middles(fall_rad), (1, stretches))
    flat, steps = places[:, :, :DAY_BINS].reshape(designs, -1), np.empty((designs, stretches, DAY_BINS + 1))

    def some(turns: Turns) -> None:
        own = block_of(turns, designs)
        by_bin = rotations_deg(shapes[own], angles, flat[own]).reshape(-1, stretches, DAY_BINS)
        steps[own] = np.abs(np.diff(by_bin, axis=2, prepend=night_deg, append=night_deg))

    in_turns(some, designs, _DESIGNS_A_THREAD)
    return np.max([np.einsum("de,pe->dp", steps[:, at], path).max(axis=1) for at, path in enumerate(paths)], axis=0)

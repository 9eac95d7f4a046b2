"""A period's samples, summed into bins of the sun's angle across the rows.

Shadows and rotations of endless rows depend on the sun through that angle alone, and all else is linear or
quadratic in beam and diffuse light. So a design walks a few dozen bins in place of the year's samples.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from agvopt import limits
from agvopt.arrays import Floats, Ints
from agvopt.errors import InputError
from agvopt.models import energy
from agvopt.models.light.periods import Periods
from agvopt.models.sky import Sky

BEARING_STEP_DEG = 2.5
ROTATION_NODE_DEG = 15.0
WINDOW_STEP_H = 0.25
WINDOW_NODES = 49  # half-windows from 0 to 12 hours

# The columns of a face table: plain light, then a channel for energy, and one for each of `Sky.channels`.
BEAM, DIFFUSE, CHANNEL_START = 0, 1, 2
# Within a channel: light weighted for air temperature, products for self-heating, and beam after reflection
# at nodes that are even in the square root of the projected cosine of incidence.
WARM_BEAM, WARM_DIFFUSE, BEAM_BEAM, BEAM_DIFFUSE, DIFFUSE_DIFFUSE, INCIDENCE_START = range(6)
INCIDENCE_NODES = 17
CHANNEL_WIDTH = INCIDENCE_START + INCIDENCE_NODES
# Where the albedo changes, pairs of beam and diffuse light times the albedo follow: the plain one, then each channel's.
# For clipping, a bin's samples are cut into classes of equal energy, the brightest first. A class has, for each
# channel, the five sums before INCIDENCE_START and then its hours.
CLASSES, HOURS, CLASS_WIDTH = 8, INCIDENCE_START, INCIDENCE_START + 1
# What no window changes, in kW: the most light of a class and of all below it; the covariance of its warm beam and
# diffuse light; their albedos; and the share of the beam that enters the glass, at each incidence node.
MOST_LIGHT, MOST_BEAM, MOST_DIFFUSE, VAR_BEAM, COVAR, VAR_DIFFUSE, BEAM_ALBEDO, DIFFUSE_ALBEDO, ENTERING = range(9)
# A useful-light table has this many columns for sunlit ground, even in its sky view, then as many for what shade takes.
SKY_VIEW_NODES = 12

_NONE = np.empty(0, dtype=np.int64)

BinColumns = Callable[[Sky, Floats], Floats]


class Binning(NamedTuple):
    bins: int
    by_light: float  # the share of the bins that follow the light; the others crowd towards the horizon
    horizon: float  # the smaller, the more they crowd there


# On the faces, bins must resolve the low sun at which one row starts to shade the next. On the ground, they
# must resolve where most of the light comes from.
FACE_BINS = Binning(48, 0.3, 0.15)
GROUND_BINS = Binning(40, 0.5, 0.7)
# A tracking curve needs the same bins for faces and ground, in any weather. Half lie on each side of the zenith.
CURVE_BINS = Binning(49, 0.0, 0.7)


class BinTables(NamedTuple):
    """The sums of several periods, bin by bin."""

    sun: Floats  # [period, bin, (cosine, sine, width of an even spread with the variance of its tangents)]
    total: Floats  # [period, bin, column]
    # A period has a slot for each tracking window that one of its days obeys, and a slot has nodes up to its sunset.
    within: Floats  # [node, bin * column]: the part within a half-window of solar noon
    window_of_slot: Ints
    first_slot: Ints  # [period + 1]
    first_node: Ints  # [slot + 1]

    @property
    def nbytes(self) -> int:
        return self.total.nbytes + self.within.nbytes


def face_columns(sky: Sky, projection: Floats, derating: energy.Derating) -> Floats:
    """What the sums of irradiation, energy and revenue need, in kWh per m² (or per kWp, before losses)."""
    beam, diffuse = sky.beam_w_m2 * projection, sky.diffuse_w_m2
    warm, heating = energy.derating_terms(sky, derating)
    columns = np.empty((len(beam), CHANNEL_START + CHANNEL_WIDTH))
    columns[:, BEAM], columns[:, DIFFUSE] = beam, diffuse
    channel = columns[:, CHANNEL_START:]
    channel[:, WARM_BEAM], channel[:, WARM_DIFFUSE] = warm * beam, warm * diffuse
    channel[:, BEAM_BEAM] = heating * beam * beam
    channel[:, BEAM_DIFFUSE] = heating * beam * diffuse
    channel[:, DIFFUSE_DIFFUSE] = heating * diffuse * diffuse
    cosines = np.outer(projection, np.linspace(0, 1, INCIDENCE_NODES) ** 2)
    channel[:, INCIDENCE_START:] = energy.unreflected_share(cosines) * channel[:, [WARM_BEAM]]
    if sky.channels:
        columns = np.hstack([columns, *(channel * weight[:, None] for weight in sky.channels)])
    if sky.albedo is not None:
        pairs = [BEAM, *range(CHANNEL_START + WARM_BEAM, columns.shape[1], CHANNEL_WIDTH)]
        columns = np.hstack([columns, *(columns[:, at : at + 2] * sky.albedo[:, None] for at in pairs)])
    columns *= sky.sample_h / 1000
    return columns


def ground_columns(sky: Sky, projection: Floats) -> Floats:
    """Beam and diffuse light on level ground, as shares of the period's light."""
    return np.column_stack([sky.level_beam_w_m2, sky.diffuse_w_m2]) / max(float(sky.ghi_w_m2.sum()), 1e-300)


def useful_columns(sky: Sky, projection: Floats, saturation_w_m2: float, transmittance: float) -> Floats:
    """Light clipped at saturation, in the sun and lost in shade, as shares of the open field's useful light."""
    from_sky, beam = np.outer(sky.diffuse_w_m2, np.linspace(0, 1, SKY_VIEW_NODES)), sky.level_beam_w_m2[:, None]
    sunlit = np.minimum(from_sky + beam, saturation_w_m2)
    shaded = np.minimum(from_sky + transmittance * beam, saturation_w_m2)
    return np.hstack([sunlit, sunlit - shaded]) / sunlit[:, -1].sum()


def refuse_too_large(periods: Periods, window_of_day: Ints | None, clips: bool = False) -> None:
    """Refuse, before any of them is built, tables that would pass `limits.SUN_BIN_BYTES`."""
    if window_of_day is None:
        return
    priced = max((len(sky.channels) for sky in periods.faces), default=0)
    kinds = (
        (
            periods.faces,
            FACE_BINS.bins * (CHANNEL_START + (CHANNEL_WIDTH + clips * CLASSES * CLASS_WIDTH) * (1 + priced)),
        ),
        (periods.ground, GROUND_BINS.bins * 2),
        ([sky for sky, _ in periods.useful], GROUND_BINS.bins * 2 * SKY_VIEW_NODES),
    )
    size = sum(8 * cells * _slots_of(sky, window_of_day).nodes.sum() for skies, cells in kinds for sky in skies)
    if size > limits.SUN_BIN_BYTES:
        raise InputError(
            f"design.st_hours_by: these crops, weather years and {window_of_day.max() + 1} tracking windows need "
            f"{size / 1e9:.1f} GB of tables, past the limit of {limits.SUN_BIN_BYTES / 1e9:g} GB. "
            'Set it to "year" or "month", or give fewer crops or years.'
        )


def bin_periods(
    periods: Sequence[tuple[Sky, BinColumns]],
    binning: Binning,
    bearing_deg: float,
    window_of_day: Ints | None,
    classes: Sequence[Ints] = (),
) -> BinTables:
    """Bin each period's columns for rows that run across a bearing.

    `window_of_day` gives the tracking window that each calendar day obeys, or -1 where the tracker follows the sun
    all day. It is None for fixed rows. With each period's `classes` of samples, the tables have a line for each class.
    """
    slots = [_slots_of(sky, window_of_day) for sky, _ in periods]
    windows, nodes = (np.concatenate([_NONE, *(one[part] for one in slots)]) for part in range(2))
    first_slot, first_node = (
        np.cumsum([0, *sizes], dtype=np.int64) for sizes in ([len(one.nodes) for one in slots], nodes)
    )
    sun, total, within = np.zeros((len(periods), binning.bins, 3)), np.zeros((0, 0, 0)), np.zeros((0, 0))
    for at, (sky, columns) in enumerate(periods):
        bin_of, sun[at], projection = sorted_into_bins(sky, bearing_deg, binning)
        lines = (classes[at], binning.bins * CLASSES) if classes else (bin_of, binning.bins)
        sums, parts = _summed(sky, columns(sky, projection), *lines, slots[at])
        if not at:  # filled in place, since a stack of the parts would double the peak of memory
            total, within = np.empty((len(periods), *sums.shape)), np.empty((first_node[-1], parts.shape[1]))
        total[at], within[first_node[first_slot[at]] : first_node[first_slot[at + 1]]] = sums, parts
    return BinTables(sun, total, within, windows, first_slot, first_node)


def classes_of(
    skies: Sequence[Sky],
    derating: energy.Derating,
    bearing_deg: float,
    window_of_day: Ints | None,
    binning: Binning = FACE_BINS,
) -> tuple[BinTables, Floats]:
    """The faces' tables by class, and the classes' traits as [period, bin × class, trait]."""
    found = [_classed(sky, derating, bearing_deg, binning) for sky in skies]
    columns = [(sky, lambda *_, sums=sums: sums) for sky, (_, sums, _) in zip(skies, found, strict=True)]
    tables = bin_periods(columns, binning, bearing_deg, window_of_day, [one[0] for one in found])
    return tables, np.array([one[2] for one in found]) if found else np.zeros((0, 0, 0))


def _classed(sky: Sky, derating: energy.Derating, bearing_deg: float, binning: Binning) -> tuple[Ints, Floats, Floats]:
    """Each sample's line and columns in a table by class, and each line's traits."""
    bin_of, _, projection = sorted_into_bins(sky, bearing_deg, binning)
    channel = face_columns(sky, projection, derating)[:, CHANNEL_START:][:, :CHANNEL_WIDTH]
    beam, diffuse = channel[:, WARM_BEAM] / sky.sample_h, channel[:, WARM_DIFFUSE] / sky.sample_h
    albedo = np.ones(len(beam)) if sky.albedo is None else sky.albedo
    brightness = beam + diffuse if sky.albedo is None else (beam + diffuse) * (1 + 0.3 * albedo)
    order, in_bins = np.lexsort((-brightness, bin_of)), np.bincount(bin_of, brightness, binning.bins)
    so_far = np.empty(len(beam))
    so_far[order] = np.cumsum(brightness[order]) - brightness[order] / 2
    place = (so_far - (np.cumsum(in_bins) - in_bins)[bin_of]) / np.maximum(in_bins, 1e-300)[bin_of]
    line, lines = bin_of * CLASSES + (place * CLASSES).clip(0, CLASSES - 1).astype(np.int64), binning.bins * CLASSES

    def mean(values: Floats, weights: Floats | None = None) -> Floats:
        total = np.bincount(line, values if weights is None else values * weights, lines)
        return total / np.maximum(np.bincount(line, weights, lines), 1e-300)

    traits = np.zeros((lines, ENTERING + INCIDENCE_NODES))
    for trait, light in ((MOST_LIGHT, beam + diffuse), (MOST_BEAM, beam), (MOST_DIFFUSE, diffuse)):
        most = np.zeros(lines)
        np.maximum.at(most, line, light)
        traits[:, trait] = np.maximum.accumulate(most.reshape(-1, CLASSES)[:, ::-1], axis=1)[:, ::-1].ravel()
    off_beam, off_diffuse = beam - mean(beam)[line], diffuse - mean(diffuse)[line]
    traits[:, VAR_BEAM], traits[:, VAR_DIFFUSE] = mean(off_beam**2), mean(off_diffuse**2)
    traits[:, COVAR] = mean(off_beam * off_diffuse)
    traits[:, BEAM_ALBEDO], traits[:, DIFFUSE_ALBEDO] = mean(albedo, beam), mean(albedo, diffuse)
    entering = _summed(sky, channel, line, lines, _Slots(_NONE, _NONE, None))[0]
    traits[:, ENTERING:] = entering[:, INCIDENCE_START:] / np.maximum(entering[:, [WARM_BEAM]], 1e-300)
    sums = np.column_stack([channel[:, :HOURS], np.full(len(beam), sky.sample_h)])
    return line, np.hstack([sums, *(sums * weight[:, None] for weight in sky.channels)]), traits


class _Slots(NamedTuple):
    """The tracking windows that a period's days obey."""

    windows: Ints  # [slot]; at least one for a tracker, to hold the days that obey none
    nodes: Ints  # [slot]: how many it takes to hold all of its light
    of_day: Ints | None  # [calendar day]: its slot, or -1; None for fixed rows


def _slots_of(sky: Sky, window_of_day: Ints | None) -> _Slots:
    if window_of_day is None:
        return _Slots(_NONE, _NONE, None)
    window_of_sample = window_of_day[sky.day]
    windows = np.flatnonzero(np.bincount(window_of_sample + 1, minlength=2)[1:])
    windows = windows if len(windows) else np.zeros(1, dtype=np.int64)
    slot_of_day = np.where(window_of_day < 0, -1, np.searchsorted(windows, window_of_day))
    sunset_h, obeying = np.zeros(len(windows)), window_of_sample >= 0
    np.maximum.at(sunset_h, slot_of_day[sky.day[obeying]], np.abs(sky.hours_from_noon[obeying]))
    return _Slots(windows, np.minimum((sunset_h / WINDOW_STEP_H).astype(np.int64) + 3, WINDOW_NODES), slot_of_day)


def sorted_into_bins(sky: Sky, bearing_deg: float, binning: Binning) -> tuple[Ints, Floats, Floats]:
    """Each sample's bin, each bin's sun as `BinTables` has it, and each sample's projection."""
    bins, zenith = binning.bins, -float(sky.slope.fall_rad(bearing_deg))
    cos, sin, projection = sky.across(bearing_deg)
    # The last bin is the night's. The diffuse share keeps a bin without beam at its samples' own angle.
    weight = sky.beam_w_m2 * projection + 1e-3 * sky.diffuse_w_m2
    angle = np.arctan2(sin, cos)
    edges = _edges(angle, weight * cos, binning, zenith)
    bin_of = np.where(sky.up > 0, np.searchsorted(edges, angle, "right"), bins - 1)
    centre = np.arctan2(np.bincount(bin_of, weight * sin, bins), np.bincount(bin_of, weight * cos, bins))
    off_centre = weight * cos * (sin / cos - np.tan(centre)[bin_of]) ** 2
    variance = np.bincount(bin_of, off_centre, bins) / np.maximum(np.bincount(bin_of, weight * cos, bins), 1e-300)
    return bin_of, np.column_stack([np.cos(centre), np.sin(centre), np.sqrt(12 * variance)]), projection


def _summed(sky: Sky, values: Floats, bin_of: Ints, bins: int, slots: _Slots) -> tuple[Floats, Floats]:
    """A period's `total` and `within`."""
    samples = len(bin_of)
    if slots.of_day is None:
        gather = csc_array((np.ones(samples), bin_of, np.arange(samples + 1)), shape=(bins, samples))
        return gather @ values, np.zeros((0, 0))
    nodes, shares = _window_nodes(sky, slots.of_day)
    cell = (nodes * bins + bin_of[:, None]).ravel()
    shape = (len(slots.windows) * WINDOW_NODES * bins, samples)
    gather = csc_array((shares.ravel(), cell, 2 * np.arange(samples + 1)), shape=shape)
    within = (gather @ values).reshape(len(slots.windows), WINDOW_NODES, -1).cumsum(axis=1)
    return within[:, -1].sum(axis=0).reshape(bins, -1), within[np.arange(WINDOW_NODES) < slots.nodes[:, None]]


def curve_edges(fall_rad: float) -> Floats:
    """All edges of the day's `CURVE_BINS`, as angles from the ground's normal."""
    return np.concatenate([[-np.pi / 2], _edges(np.zeros(0), np.zeros(0), CURVE_BINS, -fall_rad), [np.pi / 2]])


def _edges(angle: Floats, weight: Floats, binning: Binning, zenith: float) -> Floats:
    """Inner edges of the day's bins, with one at the true zenith, where an anti-tracking row swings over."""
    light, grid = np.histogram(angle, 1440, (-np.pi / 2, np.pi / 2), weights=weight)
    bins, low = binning.bins - 1, 1 / (np.cos((grid[1:] + grid[:-1]) / 2) + binning.horizon)
    density = binning.by_light * light / max(light.sum(), 1e-300) + (1 - binning.by_light) * low / low.sum()
    measure = np.concatenate([[0.0], np.cumsum(density)])
    middle = np.interp(zenith, grid, measure) if zenith else measure[len(light) // 2]
    below = int(np.clip(round(middle / measure[-1] * bins), 1, bins - 1)) if binning.by_light else bins // 2
    levels = np.concatenate(
        [np.linspace(0, middle, below + 1)[1:], np.linspace(middle, measure[-1], bins - below + 1)[1:-1]]
    )
    edges = np.interp(levels, measure, grid)
    edges[below - 1] = zenith
    return edges


def _window_nodes(sky: Sky, slot_of_day: Ints) -> tuple[Ints, Floats]:
    """For each sample, the two half-window nodes that first hold a part of it, and those parts."""
    from_noon_h = np.abs(sky.hours_from_noon)
    first_h, last_h = np.maximum(from_noon_h - sky.sample_h / 2, 0), np.minimum(from_noon_h + sky.sample_h / 2, 12)
    node = (first_h / WINDOW_STEP_H).astype(np.int64) + 1
    share = np.minimum((node * WINDOW_STEP_H - first_h) / (last_h - first_h), 1.0)
    slot = slot_of_day[sky.day]
    nodes = np.minimum(node[:, None] + np.arange(2), WINDOW_NODES - 1) + WINDOW_NODES * slot[:, None]
    nodes[(slot < 0) | (sky.up <= 0)] = 0
    return nodes, np.column_stack([share, 1 - share])

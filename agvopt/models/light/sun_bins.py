"""A period's samples, summed into bins of the sun's angle across the rows.

Shadows and rotations of endless rows depend on the sun through that angle alone, and all else is
linear or quadratic in beam and diffuse light. So a design walks a few dozen bins in place of the
year's samples.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from agvopt import limits
from agvopt.arrays import Floats, Ints
from agvopt.errors import InputError
from agvopt.models import energy
from agvopt.models.cores import for_each
from agvopt.models.light.binning_kernel import (
    CHANNEL_START,
    CHANNEL_WIDTH,
    INCIDENCE_NODES,
    INCIDENCE_START,
    WARM_BEAM,
    TableLines,
    add_faces,
    add_useful_light,
    add_values,
    sort_samples,
)
from agvopt.models.light.periods import Periods
from agvopt.models.sky import Sky

BEARING_STEP_DEG = 2.5
ROTATION_NODE_DEG = 15.0
WINDOW_STEP_H = 0.25
WINDOW_NODES = 49  # half-windows from 0 to 12 hours

# For clipping, a bin's samples are cut into classes of equal energy, the brightest first. A class
# has, for each channel, the five sums before INCIDENCE_START and then its hours.
CLASSES = 8
HOURS = INCIDENCE_START
CLASS_WIDTH = INCIDENCE_START + 1
# What no window changes, in kW: the most light of a class and of all below it; the covariance of
# its warm beam and diffuse light; their albedos; and the share of the beam that enters the glass,
# at each incidence node.
(
    MOST_LIGHT,
    MOST_BEAM,
    MOST_DIFFUSE,
    VAR_BEAM,
    COVAR,
    VAR_DIFFUSE,
    BEAM_ALBEDO,
    DIFFUSE_ALBEDO,
    ENTERING,
) = range(9)
# A useful-light table has this many columns for sunlit ground, even in its sky view, then as many
# for what shade takes.
SKY_VIEW_NODES = 12

_NONE = np.empty(0, dtype=np.int64)
_EMPTY = np.empty(0)
_LIGHT_CELLS = 1440
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, _LIGHT_CELLS + 1)

# from a sky and its projections to the sums of [line, column]
BinColumns = Callable[[Sky, Floats, TableLines], Floats]


class Binning(NamedTuple):
    bins: int
    # the share of the bins that follow the light; the others crowd towards the horizon
    by_light: float
    horizon: float  # the smaller, the more they crowd there


# On the faces, bins must resolve the low sun at which one row starts to shade the next. On the
# ground, they must resolve where most of the light comes from.
FACE_BINS = Binning(48, 0.3, 0.15)
GROUND_BINS = Binning(40, 0.5, 0.7)
# A tracking curve needs the same bins for faces and ground, in any weather. Half lie on each side
# of the zenith.
CURVE_BINS = Binning(49, 0.0, 0.7)


class BinTables(NamedTuple):
    """The sums of several periods, bin by bin."""

    # [period, bin, (cosine, sine, width of an even spread with the variance of its tangents)]
    sun: Floats
    total: Floats  # [period, bin, column]
    # A period has a slot for each tracking window that one of its days obeys, and a slot has nodes
    # up to its sunset.
    within: Floats  # [node, bin * column]: the part within a half-window of solar noon
    window_of_slot: Ints
    first_slot: Ints  # [period + 1]
    first_node: Ints  # [slot + 1]

    @property
    def nbytes(self) -> int:
        return self.total.nbytes + self.within.nbytes


def face_columns(
    sky: Sky, projection: Floats, lines: TableLines, derating: energy.Derating
) -> Floats:
    """The table that irradiation, energy and revenue are summed from, in kWh/m² or kWh/kWp."""
    channels = np.reshape(sky.channels, (len(sky.channels), len(projection)))
    albedo = sky.albedo
    width = CHANNEL_START + (1 + len(channels)) * CHANNEL_WIDTH
    if albedo is not None:
        width += 4 + 2 * len(channels)
    table = np.zeros((lines.size, width))
    light = (sky.beam_w_m2, projection, sky.diffuse_w_m2)
    add_faces(
        light,
        energy.derating_terms(sky, derating),
        channels,
        _EMPTY if albedo is None else albedo,
        lines,
        table,
    )
    table *= sky.sample_h / 1000
    return table


def ground_columns(sky: Sky, projection: Floats, lines: TableLines) -> Floats:
    """Beam and diffuse light on level ground, as shares of the period's light."""
    table = _sums(np.column_stack([sky.level_beam_w_m2, sky.diffuse_w_m2]), lines)
    return table * (sky.sample_h / 1000 / max(sky.total_kwh_m2(), 1e-300))


def useful_columns(
    sky: Sky, projection: Floats, lines: TableLines, saturation_w_m2: float, transmittance: float
) -> Floats:
    """Light below saturation, in the sun and lost in shade, as shares of the open field's."""
    table = np.zeros((lines.size, 2 * SKY_VIEW_NODES))
    add_useful_light(
        sky.level_beam_w_m2, sky.diffuse_w_m2, saturation_w_m2, transmittance, lines, table
    )
    return table * (sky.sample_h / 1000 / sky.total_kwh_m2(saturation_w_m2))


def _sums(values: Floats, lines: TableLines) -> Floats:
    table = np.zeros((lines.size, values.shape[1]))
    add_values(values, lines, table)
    return table


def refuse_too_large(periods: Periods, window_of_day: Ints | None, clips: bool = False) -> None:
    """Refuse, before any of them is built, tables that would pass `limits.SUN_BIN_BYTES`."""
    if window_of_day is None:
        return
    priced = max((len(sky.channels) for sky in periods.faces), default=0)
    channel_width = CHANNEL_WIDTH
    if clips:
        channel_width += CLASSES * CLASS_WIDTH
    kinds = (
        (periods.faces, FACE_BINS.bins * (CHANNEL_START + channel_width * (1 + priced))),
        (periods.ground, GROUND_BINS.bins * 2),
        ([sky for sky, _ in periods.useful], GROUND_BINS.bins * 2 * SKY_VIEW_NODES),
    )
    size = sum(
        8 * cells * _slots_of(sky, window_of_day).nodes.sum()
        for skies, cells in kinds
        for sky in skies
    )
    if size > limits.SUN_BIN_BYTES:
        raise InputError(
            "too-large",
            "these crops, weather years and {windows} tracking windows need {size_gb:.1f} GB of "
            "tables, past the limit of {limit_gb:g} GB.",
            'Set it to "year" or "month", or give fewer crops or years.',
            key="design.st_hours_by",
            windows=window_of_day.max() + 1,
            size_gb=size / 1e9,
            limit_gb=limits.SUN_BIN_BYTES / 1e9,
        )


def bin_periods(
    periods: Sequence[tuple[Sky, BinColumns]],
    binning: Binning,
    bearing_deg: float,
    window_of_day: Ints | None,
    classes: Sequence[Ints] = (),
) -> BinTables:
    """Bin each period's columns for rows that run across a bearing.

    `window_of_day` gives the tracking window that each calendar day obeys, or -1 where the tracker
    follows the sun all day. It is None for fixed rows. With each period's `classes` of samples, the
    tables have a line for each class.
    """
    slots = [_slots_of(sky, window_of_day) for sky, _ in periods]
    windows = np.concatenate([_NONE, *(slot.windows for slot in slots)])
    nodes = np.concatenate([_NONE, *(slot.nodes for slot in slots)])
    first_slot = np.cumsum([0, *(len(slot.nodes) for slot in slots)], dtype=np.int64)
    first_node = np.cumsum([0, *nodes], dtype=np.int64)
    sun = np.zeros((len(periods), binning.bins, 3))
    total = np.zeros((0, 0, 0))
    within = np.zeros((0, 0))
    for period, (sky, columns) in enumerate(periods):
        bin_of, sun[period], projection = sorted_into_bins(sky, bearing_deg, binning)
        lines = (classes[period], binning.bins * CLASSES) if classes else (bin_of, binning.bins)
        sums, parts = _summed(partial(columns, sky, projection), *lines, slots[period])
        # filled in place, since a stack of the parts would double the peak of memory
        if not period:
            total = np.empty((len(periods), *sums.shape))
            within = np.empty((first_node[-1], parts.shape[1]))
        total[period] = sums
        within[first_node[first_slot[period]] : first_node[first_slot[period + 1]]] = parts
    return BinTables(sun, total, within, windows, first_slot, first_node)


def classes_of(
    skies: Sequence[Sky],
    derating: energy.Derating,
    bearing_deg: float,
    window_of_day: Ints | None,
    binning: Binning = FACE_BINS,
) -> tuple[BinTables, Floats]:
    """The faces' tables by class, and the classes' traits as [period, bin × class, trait]."""
    found = for_each(lambda sky: _classed(sky, derating, bearing_deg, binning), skies)
    columns = [
        (sky, lambda _, __, lines, sums=sums: _sums(sums, lines))
        for sky, (_, sums, _) in zip(skies, found, strict=True)
    ]
    classes = [lines for lines, _, _ in found]
    traits = np.array([traits for _, _, traits in found]) if found else np.zeros((0, 0, 0))
    return bin_periods(columns, binning, bearing_deg, window_of_day, classes), traits


def _classed(
    sky: Sky, derating: energy.Derating, bearing_deg: float, binning: Binning
) -> tuple[Ints, Floats, Floats]:
    """Each sample's line and columns in a table by class, and each line's traits."""
    bin_of, _, projection = sorted_into_bins(sky, bearing_deg, binning)
    warm, heating = energy.derating_terms(sky, derating)
    direct = sky.beam_w_m2 * projection
    beam = warm * direct / 1000
    diffuse = warm * sky.diffuse_w_m2 / 1000
    albedo = np.ones(len(beam)) if sky.albedo is None else sky.albedo
    brightness = beam + diffuse if sky.albedo is None else (beam + diffuse) * (1 + 0.3 * albedo)
    order = np.lexsort((-brightness, bin_of))
    in_bins = np.bincount(bin_of, brightness, binning.bins)
    so_far = np.empty(len(beam))
    so_far[order] = np.cumsum(brightness[order]) - brightness[order] / 2
    position = (so_far - (np.cumsum(in_bins) - in_bins)[bin_of]) / np.maximum(in_bins, 1e-300)[
        bin_of
    ]
    line = bin_of * CLASSES + (position * CLASSES).clip(0, CLASSES - 1).astype(np.int64)
    lines = binning.bins * CLASSES

    def mean(values: Floats, weights: Floats | None = None) -> Floats:
        total = np.bincount(line, values if weights is None else values * weights, lines)
        return total / np.maximum(np.bincount(line, weights, lines), 1e-300)

    traits = np.zeros((lines, ENTERING + INCIDENCE_NODES))
    for trait, light in ((MOST_LIGHT, beam + diffuse), (MOST_BEAM, beam), (MOST_DIFFUSE, diffuse)):
        most = np.zeros(lines)
        np.maximum.at(most, line, light)
        dimmest_first = most.reshape(-1, CLASSES)[:, ::-1]
        traits[:, trait] = np.maximum.accumulate(dimmest_first, axis=1)[:, ::-1].ravel()
    off_beam = beam - mean(beam)[line]
    off_diffuse = diffuse - mean(diffuse)[line]
    traits[:, VAR_BEAM] = mean(off_beam**2)
    traits[:, VAR_DIFFUSE] = mean(off_diffuse**2)
    traits[:, COVAR] = mean(off_beam * off_diffuse)
    traits[:, BEAM_ALBEDO] = mean(albedo, beam)
    traits[:, DIFFUSE_ALBEDO] = mean(albedo, diffuse)
    table = face_columns(sky, projection, TableLines(line, _EMPTY, 0, lines), derating)
    energy_channel = table[:, CHANNEL_START : CHANNEL_START + CHANNEL_WIDTH]
    warm_beam = np.maximum(energy_channel[:, [WARM_BEAM]], 1e-300)
    traits[:, ENTERING:] = energy_channel[:, INCIDENCE_START:] / warm_beam
    # as `add_faces` orders them
    products = direct * direct, direct * sky.diffuse_w_m2, sky.diffuse_w_m2**2
    sums = sky.sample_h * np.column_stack(
        [beam, diffuse, *(heating / 1000 * product for product in products), np.ones(len(beam))]
    )
    return line, np.hstack([sums, *(sums * weight[:, None] for weight in sky.channels)]), traits


class _Slots(NamedTuple):
    """The tracking windows that a period's days obey."""

    windows: Ints  # [slot]; at least one for a tracker, to hold the days that obey none
    nodes: Ints  # [slot]: how many it takes to hold all of its light
    node_of: Ints  # [sample]: the first node that holds a part of it, counted through all slots
    share: Floats  # [sample]: that part


def _slots_of(sky: Sky, window_of_day: Ints | None) -> _Slots:
    if window_of_day is None:
        return _Slots(_NONE, _NONE, _NONE, _EMPTY)
    return sky.remembered(
        ("slots", window_of_day.tobytes()), partial(_slots_in, sky, window_of_day)
    )


def _slots_in(sky: Sky, window_of_day: Ints) -> _Slots:
    window = window_of_day[sky.day]
    from_noon_h = np.abs(sky.hours_from_noon)
    windows = np.flatnonzero(np.bincount(window + 1, minlength=2)[1:])
    windows = windows if len(windows) else np.zeros(1, dtype=np.int64)
    slot = np.searchsorted(windows, window)
    sunset_h = np.zeros(len(windows))
    obeying = window >= 0
    np.maximum.at(sunset_h, slot[obeying], from_noon_h[obeying])
    first_h = np.maximum(from_noon_h - sky.sample_h / 2, 0)
    last_h = np.minimum(from_noon_h + sky.sample_h / 2, 12)
    node = np.minimum((first_h / WINDOW_STEP_H).astype(np.int64) + 1, WINDOW_NODES - 1)
    share = np.minimum((node * WINDOW_STEP_H - first_h) / (last_h - first_h), 1.0)
    always = ~obeying | (sky.up <= 0)
    return _Slots(
        windows,
        np.minimum((sunset_h / WINDOW_STEP_H).astype(np.int64) + 3, WINDOW_NODES),
        np.where(always, 0, node + WINDOW_NODES * slot),
        np.where(always | (node == WINDOW_NODES - 1), 1.0, share),
    )


def sorted_into_bins(sky: Sky, bearing_deg: float, binning: Binning) -> tuple[Ints, Floats, Floats]:
    """Each sample's bin, each bin's sun as `BinTables` has it, and each sample's projection."""
    cos, sin, projection = sky.across(bearing_deg)
    # The diffuse share keeps a bin without beam at its samples' own angle.
    weight = sky.beam_w_m2 * projection + 1e-3 * sky.diffuse_w_m2
    angle = np.arcsin(sin)
    edges = _edges(angle, weight * cos, binning, -float(sky.slope.fall_rad(bearing_deg)))
    bin_of = np.empty(len(angle), dtype=np.int64)
    sun = np.zeros((binning.bins, 3))
    sort_samples(angle, sky.up, cos, sin, weight, edges, bin_of, sun)
    return bin_of, sun, projection


def _summed(
    sums: Callable[[TableLines], Floats], bin_of: Ints, bins: int, slots: _Slots
) -> tuple[Floats, Floats]:
    """A period's `total` and `within`."""
    if not len(slots.windows):
        return sums(TableLines(bin_of, _EMPTY, 0, bins)), np.zeros((0, 0))
    table = sums(
        TableLines(
            slots.node_of * bins + bin_of,
            slots.share,
            bins,
            len(slots.windows) * WINDOW_NODES * bins,
        )
    )
    within = table.reshape(len(slots.windows), WINDOW_NODES, -1)
    for node in range(1, WINDOW_NODES):  # quicker than cumsum along a middle axis
        within[:, node] += within[:, node - 1]
    total = within[:, -1].sum(axis=0).reshape(bins, -1)
    before_sunset = np.arange(WINDOW_NODES) < slots.nodes[:, None]
    return total, within[before_sunset]


@lru_cache(256)
def curve_edges(fall_rad: float) -> Floats:
    """All edges of the day's `CURVE_BINS`, as angles from the ground's normal."""
    edges = np.concatenate(
        [[-np.pi / 2], _edges(np.zeros(0), np.zeros(0), CURVE_BINS, -fall_rad), [np.pi / 2]]
    )
    edges.flags.writeable = False
    return edges


def _edges(angle: Floats, weight: Floats, binning: Binning, zenith: float) -> Floats:
    """The inner edges of the day's bins.

    One lies at the true zenith, where an anti-tracking row swings over.
    """
    grid = _ANGLES
    density = _crowding(binning)
    bins = binning.bins - 1
    if binning.by_light:
        position = (angle + np.pi / 2) * (_LIGHT_CELLS / np.pi)
        cell = position.astype(np.int64).clip(0, _LIGHT_CELLS - 1)
        light = np.bincount(cell, weight, _LIGHT_CELLS)
        density = density + binning.by_light * light / max(light.sum(), 1e-300)
    measure = np.concatenate([[0.0], np.cumsum(density)])
    middle = np.interp(zenith, grid, measure) if zenith else measure[_LIGHT_CELLS // 2]
    below = bins // 2
    if binning.by_light:
        below = int(np.clip(round(middle / measure[-1] * bins), 1, bins - 1))
    levels = np.interp(np.arange(1, bins), [0, below, bins], [0, middle, measure[-1]])
    edges = np.interp(levels, measure, grid)
    edges[below - 1] = zenith
    return edges


@cache
def _crowding(binning: Binning) -> Floats:
    """The part of the bins' density that is the same in any weather."""
    low = 1 / (np.cos((_ANGLES[1:] + _ANGLES[:-1]) / 2) + binning.horizon)
    return (1 - binning.by_light) * low / low.sum()

"""Sorts a sky's samples into sun bins and sums them.

A search with a free bearing does this hundreds of times.
"""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.compiled import cached_kernel, inlined_by_llvm
from agvopt.models.energy import ANGULAR_LOSS

# The columns of a face table: plain light, then a channel for energy, and one for each of
# `Sky.channels`.
BEAM = 0
DIFFUSE = 1
CHANNEL_START = 2
# Within a channel: light weighted for air temperature, products for self-heating, and beam after
# reflection at nodes that are even in the square root of the projected cosine of incidence.
WARM_BEAM, WARM_DIFFUSE, BEAM_BEAM, BEAM_DIFFUSE, DIFFUSE_DIFFUSE, INCIDENCE_START = range(6)
INCIDENCE_NODES = 17
CHANNEL_WIDTH = INCIDENCE_START + INCIDENCE_NODES
# Where the albedo changes, pairs of beam and diffuse light times the albedo follow: the plain one,
# then each channel's.


class TableLines(NamedTuple):
    """Where each sample goes in a table: its `share` to one line, and the rest `step` lines on."""

    first: Ints
    share: Floats  # empty if no sample is divided
    step: int
    size: int  # of the table


@cached_kernel
def sort_samples(
    angle: Floats,
    up: Floats,
    cos: Floats,
    sin: Floats,
    weight: Floats,
    edges: Floats,
    bin_of: Ints,
    sun: Floats,
) -> None:
    """Fill `bin_of`, and `sun` as `BinTables` has it. The last bin is the night's."""
    day_bin = 0
    night = len(sun) - 1
    for sample in range(len(angle)):
        # the sun has barely moved since the last sample
        while day_bin < len(edges) and angle[sample] >= edges[day_bin]:
            day_bin += 1
        while day_bin > 0 and angle[sample] < edges[day_bin - 1]:
            day_bin -= 1
        sun_bin = day_bin if up[sample] > 0.0 else night
        bin_of[sample] = sun_bin
        sun[sun_bin, 0] += weight[sample] * cos[sample]
        sun[sun_bin, 1] += weight[sample] * sin[sample]
    for sample in range(len(angle)):
        sun_bin = bin_of[sample]
        off_centre = sin[sample] / cos[sample] - sun[sun_bin, 1] / max(sun[sun_bin, 0], 1e-300)
        sun[sun_bin, 2] += weight[sample] * cos[sample] * off_centre * off_centre
    for sun_bin in range(len(sun)):
        total = max(sun[sun_bin, 0], 1e-300)
        tangent = sun[sun_bin, 1] / total
        sun[sun_bin, 0] = 1.0 / sqrt(1.0 + tangent * tangent)
        sun[sun_bin, 1] = tangent * sun[sun_bin, 0]
        sun[sun_bin, 2] = sqrt(12.0 * sun[sun_bin, 2] / total)


@inlined_by_llvm
def _add(values: Floats, sample: int, lines: TableLines, table: Floats) -> None:
    line = lines.first[sample]
    share = lines.share[sample] if len(lines.share) else 1.0
    sums = table[line]
    for column in range(len(values)):
        sums[column] += share * values[column]
    if share < 1.0:
        next_sums = table[line + lines.step]
        for column in range(len(values)):
            next_sums[column] += (1.0 - share) * values[column]


@cached_kernel
def add_values(values: Floats, lines: TableLines, table: Floats) -> None:
    """Add `values`, which is [sample, column], to each sample's lines of a table."""
    for sample in range(len(values)):
        _add(values[sample], sample, lines, table)


@cached_kernel
def add_faces(
    light: tuple[Floats, Floats, Floats],
    derating: tuple[Floats, Floats],
    channels: Floats,
    albedo: Floats,
    lines: TableLines,
    table: Floats,
) -> None:
    """Add each sample's columns to a face table.

    `light` is the beam, its projection and the diffuse light. `derating` is as `derating_terms`
    gives it, and `channels` is [channel, sample].
    """
    row = np.empty(table.shape[1])
    whole = 1.0 / (1.0 - exp(-1.0 / ANGULAR_LOSS))
    paired = CHANNEL_START + (1 + len(channels)) * CHANNEL_WIDTH
    for sample in range(len(lines.first)):
        projection = light[1][sample]
        warm = derating[0][sample]
        heating = derating[1][sample]
        beam = light[0][sample] * projection
        diffuse = light[2][sample]
        row[BEAM] = beam
        row[DIFFUSE] = diffuse
        row[CHANNEL_START + WARM_BEAM] = warm * beam
        row[CHANNEL_START + WARM_DIFFUSE] = warm * diffuse
        row[CHANNEL_START + BEAM_BEAM] = heating * beam * beam
        row[CHANNEL_START + BEAM_DIFFUSE] = heating * beam * diffuse
        row[CHANNEL_START + DIFFUSE_DIFFUSE] = heating * diffuse * diffuse
        # `unreflected_share` at each node. The nodes' cosines are squares, so one exponential gives
        # all by products.
        base = exp(-projection / (ANGULAR_LOSS * (INCIDENCE_NODES - 1) ** 2))
        reflected = 1.0
        factor = base
        for node in range(INCIDENCE_NODES):
            row[CHANNEL_START + INCIDENCE_START + node] = (1.0 - reflected) * (whole * warm * beam)
            reflected = reflected * factor
            factor = factor * (base * base)
        for channel in range(len(channels)):
            for column in range(CHANNEL_START, CHANNEL_START + CHANNEL_WIDTH):
                row[column + (1 + channel) * CHANNEL_WIDTH] = (
                    row[column] * channels[channel, sample]
                )
        for pair in range(2 + len(channels) if len(albedo) else 0):
            source = CHANNEL_START + (pair - 1) * CHANNEL_WIDTH if pair else BEAM
            row[paired + 2 * pair] = row[source] * albedo[sample]
            row[paired + 2 * pair + 1] = row[source + 1] * albedo[sample]
        _add(row, sample, lines, table)


@cached_kernel
def add_useful_light(
    beam: Floats,
    diffuse: Floats,
    cap: float,
    transmittance: float,
    lines: TableLines,
    table: Floats,
) -> None:
    """Add each sample's light below the `cap` to a table.

    The first half of the columns is for sunlit ground, at even steps of its sky view. The second is
    what shade takes.
    """
    row = np.empty(table.shape[1])
    nodes = table.shape[1] // 2
    for sample in range(len(beam)):
        for node in range(nodes):
            from_sky = diffuse[sample] * (node / (nodes - 1))
            row[node] = min(from_sky + beam[sample], cap)
            row[nodes + node] = row[node] - min(from_sky + transmittance * beam[sample], cap)
        _add(row, sample, lines, table)

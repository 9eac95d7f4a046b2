"""Sorts a sky's samples into sun bins and sums them.

A search with a free bearing does this hundreds of times.
"""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.models.compiled import inlined, kernel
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


class Lines(NamedTuple):
    """Where each sample goes in a table: its `share` to one line, and the rest to the line `step`
    further on.
    """

    first: Ints
    share: Floats  # empty if no sample is divided
    step: int
    size: int  # of the table


@kernel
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
    at = 0
    night = len(sun) - 1
    for sample in range(len(angle)):
        # the sun has barely moved since the last sample
        while at < len(edges) and angle[sample] >= edges[at]:
            at += 1
        while at > 0 and angle[sample] < edges[at - 1]:
            at -= 1
        own = bin_of[sample] = at if up[sample] > 0.0 else night
        sun[own, 0] += weight[sample] * cos[sample]
        sun[own, 1] += weight[sample] * sin[sample]
    for sample in range(len(angle)):
        own = bin_of[sample]
        off_centre = sin[sample] / cos[sample] - sun[own, 1] / max(sun[own, 0], 1e-300)
        sun[own, 2] += weight[sample] * cos[sample] * off_centre * off_centre
    for own in range(len(sun)):
        total = max(sun[own, 0], 1e-300)
        tangent = sun[own, 1] / total
        sun[own, 0] = 1.0 / sqrt(1.0 + tangent * tangent)
        sun[own, 1], sun[own, 2] = tangent * sun[own, 0], sqrt(12.0 * sun[own, 2] / total)


@inlined
def _add(values: Floats, sample: int, lines: Lines, table: Floats) -> None:
    line = lines.first[sample]
    share = lines.share[sample] if len(lines.share) else 1.0
    one = table[line]
    for column in range(len(values)):
        one[column] += share * values[column]
    if share < 1.0:
        other = table[line + lines.step]
        for column in range(len(values)):
            other[column] += (1.0 - share) * values[column]


@kernel
def add_values(values: Floats, lines: Lines, table: Floats) -> None:
    """`values` is [sample, column]."""
    for sample in range(len(values)):
        _add(values[sample], sample, lines, table)


@kernel
def add_faces(
    light: tuple[Floats, Floats, Floats],
    derating: tuple[Floats, Floats],
    channels: Floats,
    albedo: Floats,
    lines: Lines,
    table: Floats,
) -> None:
    """`light` is the beam, its projection and the diffuse light.

    `channels` is [channel, sample].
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
            at = CHANNEL_START + (pair - 1) * CHANNEL_WIDTH if pair else BEAM
            row[paired + 2 * pair], row[paired + 2 * pair + 1] = (
                row[at] * albedo[sample],
                row[at + 1] * albedo[sample],
            )
        _add(row, sample, lines, table)


@kernel
def add_useful_light(
    beam: Floats, diffuse: Floats, cap: float, transmittance: float, lines: Lines, table: Floats
) -> None:
    """The first half of the columns is for sunlit ground, even in its sky view.

    The second is what shade takes.
    """
    row = np.empty(table.shape[1])
    nodes = table.shape[1] // 2
    for sample in range(len(beam)):
        for node in range(nodes):
            from_sky = diffuse[sample] * (node / (nodes - 1))
            row[node] = min(from_sky + beam[sample], cap)
            row[nodes + node] = row[node] - min(from_sky + transmittance * beam[sample], cap)
        _add(row, sample, lines, table)

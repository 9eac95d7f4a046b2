"""Casts parallel rays from a block of points at a field's tables.

The sun and each patch of sky are such rays.
"""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Bools, Floats, Ints
from agvopt.models.compiled import cached_kernel, inlined_by_llvm


class Obstacles(NamedTuple):
    """The tables, as the points see them.

    Points count pitches from the first row, and metres from its start.
    """

    rows: int
    pitch_m: float
    width_m: float
    rise_m: float  # of the rows' centres above the points
    row_length_m: float
    table_length_m: float
    table_period_m: float


class PlanRows(NamedTuple):
    """A plan's `RowLines`, in place of equal rows.

    Points then count pitches and metres from the field's centre.
    """

    first_across: Floats
    first_line: Ints
    first_row: Ints
    from_m: Floats
    to_m: Floats


class Rays(NamedTuple):
    """Per ray: its run across and along the rows for each metre up, and their tilt towards +x."""

    across: Floats
    along: Floats
    tilt_cos: Floats
    tilt_sin: Floats


class Samples(NamedTuple):
    """Per sample of the weather.

    Its rotation lies `weight` of the way from one rotation node to the next.
    """

    level_beam_w_m2: Floats
    diffuse_w_m2: Floats
    day: Ints
    node: Ints
    weight: Floats


@inlined_by_llvm
def _cast(
    field: Obstacles, across: Floats, along: Floats, rays: Rays, ray: int, hidden: Floats
) -> None:
    """Set `hidden` to 1 where the ray meets a table.

    Only rows whose shadow can hold a point are tried.
    """
    for point in range(len(hidden)):
        hidden[point] = 0.0
    shadow_scale = rays.tilt_cos[ray] + rays.tilt_sin[ray] * rays.across[ray]
    if abs(shadow_scale) < 1e-12:
        return
    half_shadow = 0.5 * abs(shadow_scale) * field.width_m / field.pitch_m
    shift = field.rise_m * rays.across[ray] / field.pitch_m
    drop_m = field.pitch_m * rays.tilt_sin[ray] / shadow_scale
    run = rays.along[ray]
    per_period = 1.0 / field.table_period_m
    rows = float(field.rows)
    table_share = field.table_length_m * per_period
    for further in range(int(min(2.0 * half_shadow + 1.0, rows))):
        for point in range(len(hidden)):
            position = across[point] + shift
            row = np.ceil(position - half_shadow)
            row = (row if row > 0.0 else 0.0) + further
            rise_m = field.rise_m - (position - row) * drop_m
            along_m = along[point] + rise_m * run
            periods = along_m * per_period
            on_row = (row - position <= half_shadow) & (row < rows) & (rise_m > 0.0)
            on_table = (
                (along_m >= 0.0)
                & (along_m <= field.row_length_m)
                & (periods - np.floor(periods) <= table_share)
            )
            hidden[point] = 1.0 if on_row & on_table else hidden[point]


@inlined_by_llvm
def _cast_on_plan(
    field: Obstacles,
    plan: PlanRows,
    across: Floats,
    along: Floats,
    rays: Rays,
    ray: int,
    hidden: Floats,
) -> None:
    """As `_cast`. Each parcel has lines of its own, and a line may hold several rows."""
    least = 1e300
    most = -1e300
    for point in range(len(hidden)):
        hidden[point] = 0.0
        least = min(least, across[point])
        most = max(most, across[point])
    shadow_scale = rays.tilt_cos[ray] + rays.tilt_sin[ray] * rays.across[ray]
    if abs(shadow_scale) < 1e-12:
        return
    half_shadow = 0.5 * abs(shadow_scale) * field.width_m / field.pitch_m
    drop_m = field.pitch_m * rays.tilt_sin[ray] / shadow_scale
    run = rays.along[ray]
    per_period = 1.0 / field.table_period_m
    for parcel in range(len(plan.first_across)):
        shift = field.rise_m * rays.across[ray] / field.pitch_m - plan.first_across[parcel]
        first = plan.first_line[parcel]
        lines = plan.first_line[parcel + 1] - plan.first_line[parcel]
        if most + shift + half_shadow < 0.0 or least + shift - half_shadow > lines - 1:
            continue
        for point in range(len(hidden)):
            position = across[point] + shift
            line = max(np.ceil(position - half_shadow), 0.0)
            while line < lines and line - position <= half_shadow and hidden[point] == 0.0:
                rise_m = field.rise_m - (position - line) * drop_m
                along_m = along[point] + rise_m * run
                plan_line = first + int(line)
                for row in range(
                    plan.first_row[plan_line], plan.first_row[plan_line + 1] if rise_m > 0.0 else 0
                ):
                    periods = (along_m - plan.from_m[row]) * per_period
                    on_table = periods - np.floor(periods) <= field.table_length_m * per_period
                    hidden[point] = (
                        1.0
                        if (periods >= 0.0) & (along_m <= plan.to_m[row]) & on_table
                        else hidden[point]
                    )
                line += 1.0


@inlined_by_llvm
def _cast_at(
    field: Obstacles,
    plan: PlanRows | None,
    across: Floats,
    along: Floats,
    rays: Rays,
    ray: int,
    hidden: Floats,
) -> None:
    if plan is None:
        _cast(field, across, along, rays, ray, hidden)
    else:
        _cast_on_plan(field, plan, across, along, rays, ray, hidden)


@cached_kernel
def hidden_share(
    field: Obstacles, plan: PlanRows | None, across: Floats, along: Floats, rays: Rays, out: Floats
) -> None:
    """Write the share of the rays that meet a table."""
    hidden = np.empty(len(across))
    for ray in range(len(rays.across)):
        _cast_at(field, plan, across, along, rays, ray, hidden)
        for point in range(len(hidden)):
            out[point] += hidden[point]
    for point in range(len(hidden)):
        out[point] /= len(rays.across)


@cached_kernel
def add_light(
    field: Obstacles,
    plan: PlanRows | None,
    across: Floats,
    along: Floats,
    suns: Rays,
    samples: Samples,
    opacity: float,
    from_sky: Floats,
    counts: Bools,
    caps_w_m2: Floats,
    out: Floats,
) -> None:
    """Add each sample's light, up to a cap, to the lines of `out` that count its day.

    `from_sky` is [node, point].
    """
    light = np.zeros(len(across))
    for sample in range(len(samples.day)):
        day = samples.day[sample]
        beam = samples.level_beam_w_m2[sample]
        if beam > 0.0:
            _cast_at(field, plan, across, along, suns, sample, light)
        low = from_sky[samples.node[sample]]
        high = from_sky[samples.node[sample] + 1]
        of_high = samples.diffuse_w_m2[sample] * samples.weight[sample]
        of_low = samples.diffuse_w_m2[sample] - of_high
        withheld = opacity * beam
        for point in range(len(light)):
            light[point] = (
                beam - withheld * light[point] + of_low * low[point] + of_high * high[point]
            )
        for line in range(len(caps_w_m2)):
            if counts[day, line]:
                total = out[line]
                cap = caps_w_m2[line]
                for point in range(len(light)):
                    total[point] += light[point] if light[point] < cap else cap

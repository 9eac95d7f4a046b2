"""The 3D model beside the endless-row model and closed forms."""

from dataclasses import replace

import numpy as np

from agvopt.analysis.design.single import one_design
from agvopt.analysis.field_map.sampler import FieldSampler
from tests.map.support import (
    corners_of,
    in_shadow,
    instant,
    one_table,
    scattered,
    unit_vectors,
    view_of_polygon,
)

ROWS, ROW_LENGTH_M, STRIPS, PER_STRIP = 41, 200.0, 32, 4
TABLE, ROTATION_DEG = one_table(205), -30


def middle_profile(study, design):
    """The year's light on the strips of `ground_profile`, in the middle of a large farm."""
    sampler = FieldSampler(study.evaluator, one_design(study.file, study.evaluator, design))
    farm, count = replace(sampler.field, rows=ROWS, row_length_m=ROW_LENGTH_M), STRIPS * PER_STRIP
    points = (np.arange(count) + 0.5) / count * farm.pitch_m, np.zeros(count)
    return sampler.measure(farm, points)["light"].reshape(STRIPS, PER_STRIP).mean(axis=1)


def sky_views():
    """Ours, and Lambert's."""
    points = scattered(2000, 6)
    return instant(TABLE, ROTATION_DEG, points, diffuse=1), 1 - view_of_polygon(
        corners_of(TABLE, ROTATION_DEG), points
    )


def shadows():
    """Ours, and the table's projection."""
    points, sun = scattered(40_000, 8), unit_vectors(55, 120)
    return instant(TABLE, ROTATION_DEG, points, sun, beam=1) == 0, in_shadow(
        corners_of(TABLE, ROTATION_DEG), points, sun
    )

"""Shadows and sky views at one instant, against closed forms and brute force."""

import numpy as np
import pytest

from agvopt.models.field import FiniteField
from tests.map.support import (
    corners_of,
    in_shadow,
    instant,
    one_table,
    scattered,
    shaded,
    unit_vectors,
    view_of_polygon,
)


def random_farm(random):
    width_m, tables = random.uniform(1, 4), int(random.integers(1, 4))
    sizes = (
        random.uniform(8, 20),
        width_m,
        width_m * random.uniform(1, 3),
        width_m / 2 + random.uniform(0, 3),
    )
    gap_m = random.uniform(0.2, 2) * (tables > 1)
    return FiniteField(int(random.integers(1, 7)), *sizes, random.uniform(0, 360), tables, gap_m)


def test_at_noon_a_south_facing_table_shades_the_textbook_strip():
    north = np.linspace(-3, 8, 11_001)
    points = np.column_stack([0 * north, north, 0 * north])
    dark = north[instant(one_table(), -30, points, unit_vectors(50, 180), beam=800) == 0]
    run, half_depth_m = np.tan(np.radians(50)), 1.5 * np.cos(np.radians(30))
    assert (dark[0], dark[-1]) == pytest.approx(
        (1.25 * run - half_depth_m, 2.75 * run + half_depth_m), abs=0.001
    )


@pytest.mark.parametrize(
    ("bearing_deg", "rotation_deg", "zenith_deg", "azimuth_deg"),
    [
        (180, -30, 55, 120),
        (180, -30, 70, 320),
        (90, -90, 60, 250),
        (115, 45, 35, 190),
        (20, 0, 0, 0),
    ],
)
def test_one_tables_shadow_is_its_projection(bearing_deg, rotation_deg, zenith_deg, azimuth_deg):
    farm, sun, points = (
        one_table(bearing_deg),
        unit_vectors(zenith_deg, azimuth_deg),
        scattered(40_000, 15),
    )
    inside = in_shadow(corners_of(farm, rotation_deg), points, sun)
    assert inside.sum() > 100
    assert np.array_equal(instant(farm, rotation_deg, points, sun, beam=800), 1.0 - inside)


def test_the_sky_view_below_the_middle_of_a_flat_table():
    a, b = 1.5 / 2, 3 / 2  # half sides over height
    quarter = sum(
        x / np.hypot(1, x) * np.arctan(y / np.hypot(1, x)) for x, y in ((a, b), (b, a))
    ) / (2 * np.pi)
    assert instant(one_table(), 0, np.zeros((1, 3)), diffuse=100)[0] == pytest.approx(
        1 - 4 * quarter, abs=0.001
    )


@pytest.mark.parametrize(
    ("rotation_deg", "height_m"), [(0, 0), (-30, 0), (-30, 1), (60, 0.5), (-90, 0)]
)
def test_one_tables_sky_view_is_lamberts(rotation_deg, height_m):
    farm, points = one_table(205), scattered(400, 6, height_m)
    expected = 1 - view_of_polygon(corners_of(farm, rotation_deg), points)
    assert expected.min() < 0.9
    assert instant(farm, rotation_deg, points, diffuse=100) == pytest.approx(expected, abs=0.001)


def test_the_sky_view_under_endless_rows_is_hottels():
    farm, across = FiniteField(2, 10, 2, 5, 1, 90).endless(), np.linspace(-2.495, 2.495, 500)
    points = np.column_stack([across, 0 * across, 0 * across])
    fences = (np.hypot(5, 2) - 2) / 5
    assert instant(farm, -90, points, diffuse=100).mean() == pytest.approx(fences, abs=0.001)


@pytest.mark.parametrize("seed", range(40))
def test_random_farms_shade_as_by_brute_force(seed):
    random = np.random.default_rng(seed)
    farm, rotation_deg = random_farm(random), random.choice([random.uniform(-90, 90), -90, 0])
    # Some planes cut through the rows, and some suns are so low that the rows' shadows overlap.
    points = scattered(3000, 15, random.choice([0, random.uniform(0, farm.axis_height_m)]), seed)
    suns = unit_vectors(random.uniform(0, 88, 5), random.uniform(0, 360, 5))
    expected = np.array([shaded(farm, rotation_deg, points, sun) for sun in suns])
    assert expected.any()
    assert np.array_equal(
        [instant(farm, rotation_deg, points, sun, beam=500) for sun in suns], 1.0 - expected
    )


def test_a_ray_through_several_rows_is_dimmed_once():
    farm, points = FiniteField(9, 50, 2, 2.5, 2, 90), scattered(500, 3)
    assert instant(farm, -90, points, unit_vectors(80, 90), beam=500, opacity=0.7) == pytest.approx(
        0.3
    )


def test_a_cap_clips_sun_and_shade_separately():
    points = np.array([[0.0, 0, 0], [900, 0, 0]])
    sky_view = instant(one_table(), 0, points, diffuse=100)[0]
    light = instant(one_table(), 0, points, beam=800, diffuse=100, cap=400)
    assert light == pytest.approx([100 * sky_view / 400, 1])

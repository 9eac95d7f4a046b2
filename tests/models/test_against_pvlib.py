import numpy as np
import pytest

from tests import oracle
from tests.helpers import plain_study

SITES = [(36.1, -80.0), (-33.9, 18.4), (1.3, 103.8), (60.2, 24.9), (69.7, 19.0), (-12.5, 130.8)]


def random_case(seed):
    random = np.random.default_rng(seed)
    width_m = random.uniform(1, 4.5)
    design = {
        "orientation": ("tilted", "vertical", "tracker")[seed % 3],
        "pitch_m": width_m * np.exp(random.uniform(np.log(1.1), np.log(10))),
        "elevation_m": random.uniform(0.3, 5),
        "tilt_deg": random.uniform(0, 60),
        "st_hours": random.uniform(0, 16),
        "azimuth_offset_deg": random.choice([0, random.uniform(-180, 180)]),
    }
    array = {
        "row_width_m": width_m,
        "max_rotation_deg": random.uniform(35, 75),
        "backtrack": random.random() < 0.7,
    }
    site = {"albedo": random.uniform(0.1, 0.4), "sky": random.choice(["perez", "isotropic"])}
    return SITES[seed // 3 % len(SITES)], design, array, site


def compare(seed):
    place, design, array, site = random_case(seed)
    weather = oracle.random_weather(*place, seed)
    study = plain_study(array=array, site=site)
    study.site = oracle.as_site_data(*weather)
    theirs = oracle.simulate(
        oracle.steps(*weather, cuts=12),
        design,
        width_m=array["row_width_m"],
        albedo=site["albedo"],
        model={"perez": "perez-driesse", "isotropic": "isotropic"}[site["sky"]],
        segments=32 if design["orientation"] == "tracker" else 96,
        limit=array["max_rotation_deg"],
        backtrack=array["backtrack"],
    )
    return design, study.evaluate(**design), theirs


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", range(18))
def test_random_designs_agree_with_ants2d(seed):
    design, ours, theirs = compare(seed)
    assert ours.metrics["energy_kwh_kwp"] == pytest.approx(theirs.energy_kwh_kwp, rel=0.01)
    assert ours.metrics["front_kwh_m2"] == pytest.approx(theirs.front_kwh_m2, rel=0.01)
    rear_tolerance = 0.01 if design["orientation"] == "vertical" else 0.05
    assert ours.metrics["rear_kwh_m2"] == pytest.approx(theirs.rear_kwh_m2, rel=rear_tolerance)
    assert ours.metrics["ground_light"] == pytest.approx(theirs.ground_light, abs=0.005)
    assert ours.ground_profile == pytest.approx(theirs.profile, abs=0.015)

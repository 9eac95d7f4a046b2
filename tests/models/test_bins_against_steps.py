"""The fast path against the plain one, which walks every five minutes of the year."""

import pytest

import agvopt
from agvopt.models.energy import Derating
from agvopt.models.light.stepped import simulate_steps
from tests import oracle
from tests.helpers import ALL_YEAR, plain_study
from tests.models.test_against_pvlib import random_case

CROPS = [
    ALL_YEAR[0] | {"name": "summer", "months": "Apr-Aug"},
    {"name": "spring", "months": "Feb-Mar", "response": "saturation", "saturation_umol_m2_s": 500},
]


def both_paths(seed):
    place, design, array, site = random_case(seed)
    study = plain_study(
        array=array | {"transmittance": 0.3 * (seed % 2)}, site=site, farm={"crops": CROPS}
    )
    study.site = oracle.as_site_data(*oracle.random_weather(*place, seed, every_nth_day=3))
    light = study.evaluate(**design).evaluated().batch[agvopt.Light]
    periods = study.evaluator.periods
    given = light.rows, light.rotation, light.optics, periods
    return light.model.simulate(*given), simulate_steps(*given, Derating(-0.0035))


@pytest.mark.parametrize("seed", range(100, 118))
def test_bins_agree_with_steps(seed):
    binned, stepped = both_paths(seed)
    sums = "front_kwh_m2", "rear_kwh_m2", "withheld_kwh_m2", "dc_kwh_kwp"
    front, rear, withheld, energy = (
        getattr(binned, name)[0, 0] / getattr(stepped, name)[0, 0] for name in sums
    )
    assert [front, withheld, energy] == pytest.approx([1, 1, 1], abs=0.005)
    assert rear == pytest.approx(1, abs=0.01)
    for ours, plain in ((binned.ground, stepped.ground), (binned.useful, stepped.useful)):
        assert ours.mean(axis=2) == pytest.approx(plain.mean(axis=2), abs=0.003)
        assert ours == pytest.approx(plain, abs=0.015)

"""Light is never negative, not even under rows that close into a roof."""

import numpy as np
import pytest

from agvopt.chain.designs import read_designs
from agvopt.chain.products import Light
from agvopt.models.light.periods import Periods
from agvopt.models.light.stepped import simulate_steps
from tests.helpers import plain_study


@pytest.mark.parametrize("orientation", ["tilted", "vertical", "tracker"])
@pytest.mark.parametrize("seed", range(2))
def test_random_designs_have_no_negative_light(orientation, seed):
    random = np.random.default_rng(seed)
    count = 300

    def often_zero(values):
        return values * (random.random(count) < 0.6)

    width_m = random.uniform(0.5, 5)
    designs = {
        "orientation": [orientation] * count,
        "pitch_m": width_m * (1 + often_zero(np.exp(random.uniform(-9, 3, count)))),
        "elevation_m": often_zero(np.exp(random.uniform(-3, 2, count))),
        "tilt_deg": often_zero(90 * random.random(count) ** 3),
        "st_hours": 24 - often_zero(random.uniform(0, 24, count)),
    }
    study = plain_study(array={"row_width_m": width_m}, site={"albedo": random.uniform(0.1, 1)})
    table, batch = study.evaluator.inspect(read_designs(study.file, designs, count))
    skies = study.evaluator.skies
    light = batch[Light]
    periods = Periods(skies, skies, ((skies[0], 300.0),))
    darkest = light.take(np.argsort(table["rear_kwh_m2"])[:2])
    stepped = simulate_steps(
        darkest.rows, darkest.rotation, darkest.optics, periods, light.model.derating
    )
    assert (
        min(
            table[name].min()
            for name in ("front_kwh_m2", "rear_kwh_m2", "light_min", "ground_light_min")
        )
        >= 0
    )
    for found in (light.during(periods), stepped):
        assert all((values >= 0).all() for values in vars(found).values())


def test_under_a_closed_roof_the_rear_is_dark_in_every_step():
    roof = plain_study().evaluate(orientation="tilted", pitch_m=2, elevation_m=1.234, tilt_deg=0)
    assert roof.metrics["rear_kwh_m2"] == 0
    assert roof.series()["rear_w_m2"].between(0, 1e-3).all()

"""Modules that age behind an inverter or a grid limit, against each year on its own."""

import numpy as np
import pytest

import agvopt
from tests.money.support import DESIGN, price_file

TILTED = {"orientation": "tilted", "pitch_m": 7, "elevation_m": 1.5, "tilt_deg": 25}
STEERED = {"orientation": "tracker", "pitch_m": 9, "axis_height_m": 2.2}
LOSSES = 0.1


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("settings", "design"),
    [
        ({"site.grid_limit_kw_ha": 200}, DESIGN),
        ({"design.dc_ac_ratio": 1.35}, DESIGN),
        (
            {
                "design.dc_ac_ratio": 2,
                "economics.degradation_rate": 0.03,
                "economics.lifetime_years": 40,
            },
            DESIGN,
        ),
        ({"design.dc_ac_ratio": 1.7, "array.monthly_front_losses": [0.5, 0.2] + [0] * 10}, TILTED),
        ({"design.dc_ac_ratio": 1.6, "design.row_bearing_deg": 33.3}, TILTED),
    ],
)
def test_each_year_is_that_of_a_new_plant_with_as_much_less_power(settings, design, tmp_path):
    settings = settings | price_file(tmp_path) | {"array.losses": LOSSES}
    study = agvopt.load("greensboro", set=settings)
    economics, found = study.spec.economics, study.evaluate(**design)
    for year in (1, 7, 16, economics.lifetime_years):
        output = (1 - economics.degradation_rate) ** year
        aged = {"array.losses": 1 - (1 - LOSSES) * output, "economics.degradation_rate": 0}
        alone = agvopt.load("greensboro", set=settings | aged).evaluate(**design)["cash_flow"][1]
        for line in ("delivered_kwh", "sales"):
            assert found["cash_flow"][year][line] == pytest.approx(alone[line], rel=5e-4), (
                year,
                line,
            )


@pytest.mark.parametrize("movement", ["curves", "timetable"])
@pytest.mark.slow
def test_a_steered_plant_ages_as_its_hourly_power_does(movement, tmp_path):
    settings = {
        "site.grid_limit_kw_ha": 250,
        "design.crop_target": 0.78,
        "economics.degradation_rate": 0.01,
    }
    study = agvopt.load("greensboro-optimal", set=settings)
    file = tmp_path / "timetable.csv"
    study.schedule(**STEERED, out=file)
    found = study.evaluate(**STEERED, schedule=file if movement == "timetable" else None)
    kwp = found.metrics["kwp_per_ha"]

    free = agvopt.load("greensboro-optimal", set={"design.crop_target": 0.78}).evaluate(
        **STEERED, schedule=file
    )
    power_kw = kwp * free.series().power_kw_kwp.to_numpy()
    by_hours = [np.minimum(power_kw * 0.99**year, 250).sum() for year in (1, 25)]
    first, last = (found["cash_flow"][year]["delivered_kwh"] for year in (1, 25))
    assert last / first > 0.99**24 + 0.04
    assert last / first == pytest.approx(
        by_hours[1] / by_hours[0], rel=0.002 if movement == "timetable" else 0.01
    )

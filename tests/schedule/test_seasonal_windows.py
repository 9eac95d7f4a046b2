"""Hours of standard tracking per crop and per month."""

import pytest

import agvopt
from tests.helpers import TRACKER


def by(period, **settings):
    return agvopt.load("greensboro", set={"design.st_hours_by": period} | settings)


def test_each_crop_gets_the_light_of_its_own_window():
    mixed = by("crop").evaluate(**TRACKER, st_hours_tomato=4, st_hours_rye=9).metrics
    for crop, hours in (("tomato", 4), ("rye", 9)):
        alone = by("year").evaluate(**TRACKER | {"st_hours": hours}).metrics
        assert mixed[f"y_crop_{crop}"] == pytest.approx(alone[f"y_crop_{crop}"], abs=1e-6)


def test_a_months_window_changes_that_month_alone():
    study = by("month")
    even, june = (
        study.evaluate(**TRACKER, st_hours_jun=hours).monthly["ground_light"] for hours in (8, 2)
    )
    assert june[5] == pytest.approx(
        by("year").evaluate(**TRACKER | {"st_hours": 2}).monthly["ground_light"][5]
    )
    assert june[:5] + june[6:] == pytest.approx(even[:5] + even[6:], abs=1e-6)


def test_a_search_gains_from_a_window_per_crop():
    settings = {"design.orientation": "tracker", "design.pitch_m": 6, "design.elevation_m": 2.1}
    settings |= {"objectives": {"energy_mwh_ha": "max"}, "search.evaluations": 600}
    one = by("year", **settings).run().recommended
    each = (
        by("crop", **settings, **{"design.st_hours_rye": {"min": 10, "max": 12}}).run().recommended
    )
    assert each.metrics["energy_mwh_ha"] > one.metrics["energy_mwh_ha"]
    assert each.design["st_hours_tomato"] == pytest.approx(one.design["st_hours"], abs=0.01)
    assert 10 <= each.design["st_hours_rye"] <= 12

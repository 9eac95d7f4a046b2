"""The studies in which the money was found to be wrong, with their right values."""

import pytest

import agvopt
from tests.helpers import IDEAL


@pytest.fixture
def study(data_folder):
    return lambda name, **settings: agvopt.load(data_folder / "faults" / name, set=settings)


def test_a_farmer_who_loses_at_first_fails_the_investors_goals(study):
    found = study("farmer-gain.toml").evaluate()
    assert found.metrics["farmer_gain_per_ha"] > 0 > found.metrics["farmer_gain_least_per_ha"]
    assert not found.constraints["farmer_gain_least_per_ha"]["met"]


def test_the_least_bid_can_be_financed(study):
    bid = study("aachen-fixed.toml").evaluate().metrics["bid_price_per_kwh"]
    at_bid = study("aachen-fixed.toml", **{"revenue.price_per_kwh": bid}).evaluate().metrics
    assert at_bid["dscr_p90"] == pytest.approx(1.2)
    assert at_bid["equity_npv_per_ha"] > 0


def test_ageing_behind_a_grid_limit(study):
    found = study(
        "degradation_behind_grid_limit.toml", **IDEAL, **{"economics.cost_escalation_rate": 0}
    ).evaluate()
    # The expected values clip each hour's mean power, where agvopt clips within the hour too.
    assert found["cash_flow"][25]["delivered_kwh"] == pytest.approx(702_443, rel=1e-3)
    assert found.metrics["equity_npv_per_ha"] == pytest.approx(
        29_591, abs=1e-3 * found.metrics["investment"]
    )
    assert found.metrics["equity_irr"] == pytest.approx(0.0983, abs=5e-5)


def test_a_design_pays_only_with_an_npv_above_the_open_fields(study):
    result = study("pays-but-lower-npv.toml").run()
    tried, alone = (
        result.evaluations.dropna(subset="npv_per_ha"),
        result.recommended["open_field"]["metrics"],
    )
    assert ((tried.gain_over_farming_per_ha > 0) == (tried.npv_per_ha > alone["npv_per_ha"])).all()

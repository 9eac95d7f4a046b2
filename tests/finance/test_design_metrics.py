"""A simulated design has the same cash flow as a plant with known yields."""

import numpy as np
import pytest

import agvopt
from tests.helpers import ALL_YEAR, TRACKER, plain_study

LIFE = {
    "discount_rate": 0.05,
    "degradation_rate": 0.007,
    "lifetime_years": 30,
    "cost_escalation_rate": 0.03,
    "revenue_escalation_rate": 0.01,
}
FIGURES = ("npv_per_ha", "irr", "bcr", "payback_years")


def test_a_design_and_its_cash_flow_file_agree():
    money = {"tariff_per_kwh": 0.09, "capex_per_kwp": 700, "om_per_kwp_year": 10, "salvage": 30}
    money |= {"replacements": [{"year": 12, "cost": 80}], "kappa_per_m": 0, "kappa.tracker": 1.25}
    study = agvopt.load(
        "problems/jodhpur",
        {f"economics.{key}": value for key, value in (LIFE | money).items()}
        | {"economics.land_cost_per_ha": 9000, "economics.land_rent_per_ha_year": 400}
        | {"farm.crops.0.profit_per_ha": 3000},
    )
    metrics = study.evaluate(**TRACKER, delta_fit_pct=10).metrics
    priced_kwp = 1.25 * 0.16 * 10_000 * 1.64 / 6
    hectare = {
        "investment": 700 * priced_kwp + 9000,
        "annual_cost": 10 * priced_kwp + 400,
        "annual_energy_kwh": 1000 * metrics["energy_mwh_ha"],
        "tariff_per_kwh": 0.099,
        "annual_crop_revenue": 3000 * metrics["y_crop"],
        "salvage": 30 * priced_kwp,
        "replacements": [{"year": 12, "cost": 80 * priced_kwp}],
        "land_ha": 1,
    }
    plant = agvopt.finance("poonia-irrigated", LIFE | hectare)
    assert [metrics[name] for name in FIGURES] == pytest.approx(
        [plant[name] for name in FIGURES], rel=1e-9
    )


@pytest.mark.parametrize(
    ("objective", "sense"), list(zip(FIGURES, ("max", "max", "max", "min"), strict=True))
)
def test_each_figure_can_be_searched_and_bounded_though_some_designs_never_pay_back(
    objective, sense
):
    study = plain_study(
        objectives={objective: sense},
        constraints={"payback_years": {"max": 22}, "irr": {"min": 0.06}, "y_crop": {"min": 0.6}},
        search={"algorithm": "grid", "evaluations": 300},
        farm={"crops": [ALL_YEAR[0] | {"cost_per_ha": 0}]},
    )
    result = study.run(jobs=1)
    tried = result.evaluations
    allowed = (tried["payback_years"] <= 22) & (tried["irr"] >= 0.06) & (tried["y_crop"] >= 0.6)
    assert tried["payback_years"].isna().any()
    assert np.array_equal(tried["feasible"], allowed)
    assert result.recommended.metrics[objective] == pytest.approx(
        tried[allowed][objective].agg(sense)
    )


def test_a_design_that_earns_too_little_has_no_rate_and_no_payback():
    poor = plain_study(economics={"tariff_per_kwh": 0.001, "om_per_kwp_year": 60}).evaluate(
        **TRACKER
    )
    assert not np.isfinite(
        np.array([poor.metrics["irr"], poor.metrics["payback_years"]], dtype=float)
    ).any()
    assert any("no rate of return" in warning for warning in poor.warnings)

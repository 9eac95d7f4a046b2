"""Every kind of user's model with every kind of support: a run ends, reports, resumes and is
picked.
"""

import numpy as np
import pytest

import agvopt
from agvopt import CashFlow, CropYield, Energy, Light, Metric
from agvopt.chain import plugins

# It pays only with its support, so the verdict tries the design again without that.
STUDY = """
include = ["objectives/terms-us-ppa", "objectives/terms-us-tax-credit"]
site.weather = "sample:greensboro"
farm.crops = [{name = "a", months = "Apr-Sep", profit_per_ha = 3000, sensitivity = 0.7}]
design = {orientation = ["tilted", "tracker"], pitch_m = [8, 10], elevation_m = 1.5}
objectives.equity_npv_per_ha = "max"
revenue.price_per_kwh = 0.045
"""
SUPPORT = [
    {"financing.tax_credit": 0.85, "financing.debt_share": 0},
    {"financing.grant": 0.9, "lease.top_up": True, "reference.orientation": "same"},
    {"design.delta_fit_pct": 150, "field.area_ha": 5},
]


def soiled(design, site):
    return 0.8 * design["builtin_kwh_kwp"]


def soiled_by_step(design, site):
    return 0.8 * design.series()["power_kw_kwp"]


def growth(design, crop, days):
    return days["par_mol_m2"].sum() ** 0.5


class WholeFarm(agvopt.Evaluator):
    metrics = (Metric("washes", "", "Washes in a year"),)
    needs, gives = (Light,), (Energy, CropYield)

    def evaluate(self, batch):
        light = batch[Light]
        batch.put(
            Energy(0.7 * light.dc_kwh_kwp), CropYield(light.seasons), washes=np.ones(len(batch))
        )


class Ledger(agvopt.Evaluator):
    needs, gives = (Energy,), (CashFlow,)

    def evaluate(self, batch):
        years = np.ones(self.spec.economics.lifetime_years + 1)
        sales = np.outer(batch[Energy].kwh_kwp.mean(axis=1), years)
        batch.put(CashFlow({"costs": np.full(sales.shape, 900.0)}, {"sales": sales}))


MODELS = {
    "energy": lambda: agvopt.energy_model(soiled),
    "slow energy by step": lambda: agvopt.energy_model(slow=True)(soiled_by_step),
    "crop": lambda: agvopt.crop_model(growth),
    "evaluator": lambda: agvopt.evaluator(WholeFarm),
    "energy and cash flow": lambda: (agvopt.energy_model(soiled), agvopt.evaluator(Ledger)),
    "metric": lambda: agvopt.metric("rows")(lambda m: 100 / m["pitch_m"]),
}


@pytest.mark.slow_after_first
@pytest.mark.parametrize("support", SUPPORT, ids=lambda support: next(iter(support)))
@pytest.mark.parametrize("model", MODELS)
def test_a_plant_that_needs_its_support(model, support, tmp_path, monkeypatch):
    (tmp_path / "s.toml").write_text(STUDY)
    MODELS[model]()
    study, out = agvopt.load(tmp_path / "s.toml", set=support), tmp_path / "run"
    result = study.run(out, jobs=1)
    assert (
        result.recommended.metrics["gain_over_farming_per_ha"]
        < 0
        < result.recommended.metrics["equity_npv_per_ha"]
    )
    page = (out / "report.html").read_bytes()
    (out / "summary.json").unlink()
    assert study.run(out, jobs=1, resume=True).summary["verdict"] == result.summary["verdict"]
    assert (
        agvopt.finance(out / "study.toml", pick=out)["cash_flow"] == result.recommended["cash_flow"]
    )
    monkeypatch.setattr(plugins, "_registered", {})
    assert agvopt.write_report(out).read_bytes() == page

"""The money metrics, against the formulas of docs/methods/money.md written out anew."""

import numpy as np
import pandas as pd
import pytest

from tests import oracle
from tests.helpers import ALL_YEAR, TRACKER, plain_study, random_designs

YEARS = np.arange(1, 26)
CHI = ((0.995 / 1.06) ** YEARS).sum()
ANNUITY = (1.06**-YEARS).sum()
MODULE_COST = 0.21 * (800 + 12 * ANNUITY)
REFERENCE = {"orientation": "tilted", "pitch_m": 4, "elevation_m": 0.5, "tilt_deg": 30}


@pytest.mark.parametrize("transmittance", [0, 0.2])
def test_money_follows_the_formulas(transmittance):
    designs = random_designs(60).assign(delta_fit_pct=np.linspace(0, 40, 60))
    found = plain_study(array={"transmittance": transmittance}).evaluate_many(designs)
    r = designs["pitch_m"] / 2
    kwh = found["energy_kwh_kwp"] * 0.21 * (1 - transmittance)
    crop = found["crop_profit_per_ha"] / 1e4
    premium = 0.06 * designs["delta_fit_pct"] / 100
    mounting = designs["orientation"].map({"tilted": 1.0, "vertical": 1.2, "tracker": 1.085})
    kappa = (mounting + 0.0844 * (designs["elevation_m"] - 0.5)) * (1 - transmittance)
    price = kappa + r / 20 - found["y_pv"] * (1 + 2 / 20)
    rho = kappa - price + CHI * crop * r / MODULE_COST
    lcoe = MODULE_COST * (kappa + r / 20) / (kwh * CHI)
    profit = (0.06 - lcoe) * kwh / r * 1e4 + crop * 1e4
    expected = {
        "kappa": kappa,
        "rho": rho,
        "ppr": price.clip(0) / (CHI * (crop * r + premium * kwh) / MODULE_COST),
        "delta_fit_breakeven_pct": 100 * MODULE_COST / (kwh * CHI) * (kappa - rho).clip(0) / 0.06,
        "psi": (price * MODULE_COST / CHI - premium * kwh) / r / 0.6,
        "lcoe_per_kwh": lcoe,
        "profit_per_ha": profit,
        "profit_with_premium_per_ha": profit + premium * kwh / r * 1e4,
        "revenue_per_kwp": found["energy_kwh_kwp"] * 0.06,
        "kwp_per_ha": 2100 * (1 - transmittance) / r,
        "energy_mwh_ha": kwh / r * 10,
    }
    for name, values in expected.items():
        assert found[name].to_numpy() == pytest.approx(values.to_numpy(), rel=1e-9, abs=1e-9), name


def test_the_reference_itself_has_no_price():
    study = plain_study(
        reference={"tilt_deg": 30}, farm={"crops": [ALL_YEAR[0] | {"profit_per_ha": 0}]}
    )
    metrics = study.evaluate(**REFERENCE).metrics
    assert [metrics[name] for name in ("y_pv", "kappa", "rho")] == pytest.approx([1, 1, 1])
    assert metrics["ppr"] == 0
    assert study.evaluate(**REFERENCE | {"elevation_m": 5}).metrics["kappa"] == pytest.approx(
        1.38, abs=0.001
    )
    assert study.evaluate(**REFERENCE | {"elevation_m": 5}).metrics["ppr"] == np.inf


def test_the_break_even_premium_brings_ppr_to_one():
    found = plain_study(design={"delta_fit_pct": "breakeven"}).evaluate_many(random_designs(90))
    needy = found["delta_fit_pct"] > 0
    assert 0 < needy.sum() < len(found)
    assert found["ppr"][needy].to_numpy() == pytest.approx(1, abs=1e-9)
    assert (found["ppr"][~needy] <= 1).all()


def test_land_costs_imply_a_ratio():
    land = {"land_cost_per_ha": 30_000, "land_rent_per_ha_year": 500, "area_cost_per_ha": 20_000}
    found = plain_study(economics=land).evaluate(**TRACKER)
    assert found.metrics["module_land_cost_ratio"] == pytest.approx(
        MODULE_COST / (3 + 2 + 0.05 * ANNUITY)
    )


def test_hourly_prices_weigh_pvlibs_power_and_stop_at_zero(tmp_path):
    times = pd.date_range("2021-01-01", periods=8760, freq="h", tz="Etc/GMT+5")
    prices = pd.Series(20.0 * (times.hour - 10) + 30 * (times.month > 6), times)
    prices.rename("price_per_mwh").to_csv(tmp_path / "prices.csv", index_label="time")
    weather = oracle.random_weather(36.1, -80, seed=2)
    study = plain_study(
        economics={"prices": str(tmp_path / "prices.csv")}, reference={"tilt_deg": 30}
    )
    study.site = oracle.as_site_data(*weather, prices=study.site.prices_per_kwh)
    sky = oracle.steps(*weather)
    paid = prices[sky.index.floor("h")].to_numpy() / 1000
    made = [oracle.simulate(sky, design).power_kw_kwp for design in (TRACKER, REFERENCE)]
    capture, fit = (np.average(paid, weights=power * (paid >= 0)) for power in made)
    delivered, delivered_there = (np.average(paid >= 0, weights=power) for power in made)

    found = study.evaluate(**TRACKER, delta_fit_pct=10)
    metrics = found.metrics
    kwh = found.metrics["energy_kwh_kwp"] * delivered * 0.21
    assert metrics["capture_price_per_kwh"] == pytest.approx(capture, rel=0.003)
    assert found.reference["metrics"]["capture_price_per_kwh"] == pytest.approx(fit, rel=0.003)
    y_pv = metrics["y_pv"] * delivered / delivered_there
    price = metrics["kappa"] + 3 / 20 - y_pv * 1.1 - CHI * (capture - fit) * kwh / MODULE_COST
    benefit = CHI * (metrics["crop_profit_per_ha"] / 1e4 * 3 + 0.1 * fit * kwh) / MODULE_COST
    assert metrics["ppr"] == pytest.approx(price / benefit, rel=0.02)

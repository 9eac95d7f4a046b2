"""Itemised money against a plain working's values, SAM, and the lumped costs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import agvopt
from agvopt.models.finance.returns_kernel import rate_beside
from tests.helpers import random_designs, require
from tests.money.support import DESIGN, EXAMPLE, FIXED, hourly_prices, price_file, project

# None: the working left the tax out of the cover. `test_properties.py` has another that counts it.
REFERENCE = {
    "kappa": (1.21916, 1.21916, 1.21916),
    "ppr": (4.00331, 0.776932, 1),
    "delta_fit_breakeven_pct": (7.23216, 7.23216, 6.66518),
    "lcoe_per_kwh": (0.0604935, 0.0604935, 0.0538337),
    "npv_per_ha": (141566, 177769, 103834),
    "equity_irr": (0.147132, None, 0.16128),
    "equity_npv_per_ha": (51315.7, None, 72363),
    "dscr_p90": (None, 1.6, 1.97044),
    "bid_price_per_kwh": (0.0524073, None, 0.0443513),
    "farmer_gain_per_ha": (45.6423, 45.6423, 45.6423),
}
FLEET = {"revenue.market_value_per_kwh": 0.05}
CASES = [
    (FLEET, {}),
    (
        FLEET
        | {
            "design.delta_fit_pct": 10,
            "financing": EXAMPLE["financing"]
            | {"grant": 0.1, "debt_share": 0.9, "sizing_dscr": 1.6},
        },
        {},
    ),
    (
        {"design.delta_fit_pct": "breakeven"},
        {
            "revenue": FIXED,
            "financing": EXAMPLE["financing"]
            | {"debt_share": 0.5, "tax_credit": 0.3, "tax_losses": "offset"},
        },
    ),
]


def with_sums(light, kwh, market, negative_kwh):
    """A plant's light and energy with these sums, and with a tenth of its effective light on the
    rear.
    """
    one = np.ones((1, 1))
    sums = {
        "dc_kwh_kwp": kwh,
        "dc_negative_kwh_kwp": negative_kwh,
        "clipped_kwh_kwp": 0,
        "clipped_negative_kwh_kwp": 0,
    }
    sums |= {
        "clipped_revenue_per_kwp": 0,
        "front_kwh_m2": 9,
        "rear_kwh_m2": 1 / light.optics.bifaciality,
    }
    years = replace(light.years, **{name: value * one for name, value in sums.items()})
    years = replace(years, aged_clipped=0 * years.aged_clipped)
    return replace(light, walked={light.year_periods: years}), agvopt.Energy(
        kwh * one, market * one
    )


@pytest.mark.parametrize("case", range(3))
def test_the_reference_values(case, tmp_path):
    settings, tables = CASES[case]
    study = project(settings | price_file(tmp_path) | {"array.efficiency": 0.2}, **tables)
    batch = study.evaluate(**DESIGN).evaluated().batch
    baseline, products = batch[agvopt.Baseline], batch.products
    light, energy = with_sums(baseline.light, 1100, 66, 150)
    light = replace(light, rows=replace(light.rows, axis_height_m=np.ones(1)))
    products[agvopt.Baseline] = replace(baseline, light=light, energy=energy)
    products[agvopt.Light], products[agvopt.Energy] = with_sums(batch[agvopt.Light], 1300, 78, 170)
    products[agvopt.FieldLayout] = agvopt.FieldLayout(18, np.array([7200.0]))
    products[agvopt.Harvest] = replace(batch[agvopt.Harvest], profit_per_ha=np.array([600.0]))
    for batch.running in study.evaluator.evaluators:
        if agvopt.Pricing in batch.running.needs + batch.running.gives:
            batch.running.evaluate(batch)
    expected = {name: values[case] for name, values in REFERENCE.items() if values[case]}
    assert {name: batch.metrics[name][0] for name in expected} == pytest.approx(expected, rel=1e-5)


def sam_single_owner(study, metrics):
    """SAM counts from year 1, and takes percentages."""
    from PySAM import Singleowner

    economics, financing, revenue, kwp = (
        study.spec.economics,
        study.spec.financing,
        study.spec.revenue,
        metrics["field_kwp"],
    )
    life, growth, given = (
        economics.lifetime_years,
        1 + economics.cost_escalation_rate,
        financing.depreciation,
    )
    shares = np.full(given, 1 / given) if isinstance(given, int) else np.array(given)
    model = Singleowner.default("PVWattsSingleOwner")
    zeros = [
        name for name in model.Depreciation.export() if name.startswith(("depr_alloc", "depr_itc"))
    ]
    zeros += [
        "construction_financing_cost",
        "cost_debt_fee",
        "dscr_reserve_months",
        "months_working_reserve",
    ]
    zeros += ["reserves_interest", "equip1_reserve_cost", "debt_option"]
    zeros += ["depr_bonus_fed", "depr_bonus_sta", "depr_en_basis_mat"]
    investment = kwp * (390 + 50 / 0.7 + 205) + 18 * 8000 + 300_000
    inputs = dict.fromkeys(zeros, 0) | {
        "analysis_period": life,
        "system_capacity": kwp,
        "system_use_lifetime_output": 0,  # `gen` is one year
        "gen": [kwp * metrics["energy_kwh_kwp"] * (1 - economics.degradation_rate) / 8760] * 8760,
        "degradation": [100 * economics.degradation_rate],
        "inflation_rate": 100 * economics.cost_escalation_rate,
        "total_installed_cost": investment,
        "om_capacity": [10 * growth],
        "om_fixed": [(0.003 * investment + 18 * 1000) * growth],
        "ppa_price_input": [revenue.price_per_kwh],
        "ppa_escalation": 100 * revenue.escalation_rate,
        "dispatch_tod_factors": [1] * 9,
        "debt_percent": 100 * financing.debt_share,
        "term_int_rate": 100 * financing.interest_rate,
        "term_tenor": financing.term_years,
        "federal_tax_rate": [100 * financing.tax_rate],
        "state_tax_rate": [0],
        "ptc_fed_amount": [0],
        "itc_fed_percent": [100 * financing.tax_credit],
        "depr_alloc_custom_percent": 100,
        "depr_itc_fed_custom": 1,
        "depr_custom_schedule": (100 * shares).tolist(),
    }
    for name, value in inputs.items():
        model.value(name, value)
    model.execute()
    return model.Outputs.export()


@pytest.mark.parametrize("seed", range(6))
def test_against_sam(seed):
    require("PySAM")
    random = np.random.default_rng(seed)
    life = int(random.integers(22, 36))
    financing = {
        "debt_share": random.uniform(0.2, 0.6),
        "interest_rate": random.uniform(0.02, 0.08),
        "tax_losses": "offset",
    }
    financing |= {
        "term_years": int(random.integers(8, 21)),
        "tax_rate": random.uniform(0.1, 0.35),
        "tax_credit": seed % 2 * 0.3,
    }
    financing["depreciation"] = (
        [0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576] if seed % 3 else int(random.integers(5, 21))
    )
    revenue = {
        "contract": "fixed",
        "price_per_kwh": random.uniform(0.04, 0.08),
        "years": life,
        "escalation_rate": seed / 300,
    }
    settings = {
        "economics.lifetime_years": life,
        "economics.replacements": [],
        "lease.top_up": False,
    }
    # nothing is clipped, since SAM's `gen` is already metered when it ages
    settings["design.dc_ac_ratio"] = 0.7
    study = project(
        settings | {"costs.investment.grid.eligible": True}, financing=financing, revenue=revenue
    )
    found = study.evaluate(**DESIGN)
    sam = sam_single_owner(study, found.metrics)
    assert found.metrics["equity_irr"] == pytest.approx(
        sam["project_return_aftertax_irr"] / 100, abs=1e-5
    )
    assert [year["equity"] for year in found["cash_flow"]] == pytest.approx(
        sam["cf_project_return_aftertax"], rel=1e-6
    )
    assert found.metrics["dscr"] == pytest.approx(sam["min_dscr"], rel=1e-6)


def test_tables_that_spell_the_lumped_costs_give_their_columns():
    economics = {"cost_escalation_rate": 0.02, "revenue_escalation_rate": 0.01, "salvage": 30}
    economics["replacements"] = [{"year": 12, "cost": 60}]
    flat = {"tilted": 1, "vertical": 1, "tracker": 1}
    lumped = economics | {
        "kappa": flat,
        "kappa_per_m": 0,
        "land_cost_per_ha": 9000,
        "land_rent_per_ha_year": 700,
    }
    lumped["area_cost_per_ha"] = 0
    costs = {
        "investment": {"plant": {"per_kwp": 700}, "land": {"per_ha": 9000}},
        "yearly": {"upkeep": {"per_kwp": 12}},
    }
    costs["mounting"] = {name: [[1, 100], [2, 100]] for name in flat}
    designs = random_designs(60).assign(delta_fit_pct=[7.0, "breakeven"] * 30)
    old = agvopt.load("greensboro", set={"economics": lumped}).evaluate_many(designs)
    new = agvopt.load(
        "greensboro", set={"economics": economics, "costs": costs, "lease.per_ha_year": 700}
    )
    pd.testing.assert_frame_equal(
        new.evaluate_many(designs)[old.columns], old, rtol=1e-12, atol=1e-9
    )


@pytest.mark.parametrize("revenue", [EXAMPLE["revenue"] | {"price_per_kwh": 0.2}, FIXED])
def test_the_bid_zeroes_the_investors_npv(revenue):
    settings = {"economics.tariff_per_kwh": 0.02, "financing.sizing_dscr": 1.9}
    bid = (
        project(settings, revenue=revenue)
        .evaluate(**DESIGN, delta_fit_pct=8)
        .metrics["bid_price_per_kwh"]
    )
    at_bid = project(settings, revenue=revenue | {"price_per_kwh": bid}).evaluate(**DESIGN).metrics
    assert at_bid["equity_npv_per_ha"] == pytest.approx(0, abs=1e-3)
    assert at_bid["equity_irr"] == pytest.approx(0.08)
    assert at_bid["gearing"] < 0.75
    assert (
        project({"economics.tariff_per_kwh": 0.1}).evaluate(**DESIGN).metrics["bid_price_per_kwh"]
        == 0
    )


def test_the_return_is_the_first_root_on_the_side_that_the_npv_says():
    random, several = np.random.default_rng(0), 0
    for _ in range(300):
        flows = np.concatenate([[-1.0], random.normal(0.25, 1, random.integers(2, 12))])
        roots = np.roots(flows)
        rates = np.sort(roots[(np.abs(roots.imag) < 1e-9) & (roots.real > 1e-3)].real - 1)
        gains = np.polyval(flows, 1.08) >= 0
        side, several = (
            rates[rates > 0.08] if gains else rates[rates < 0.08][::-1],
            several + (len(rates) > 1),
        )
        assert rate_beside(flows, 0.08) == pytest.approx(
            side[0] if len(side) else np.nan, abs=1e-7, nan_ok=True
        )
    assert several > 50


def test_curtailed_energy_earns_no_premium_and_does_not_lower_the_cost(tmp_path):
    design = DESIGN | {"delta_fit_pct": 10, "dc_ac_ratio": 1.6}
    # so that the share that is curtailed is the same in each year
    no_ageing = {"economics.degradation_rate": 0}
    priced = agvopt.load("greensboro", set=price_file(tmp_path) | no_ageing).evaluate(**design)
    flat, found = (
        agvopt.load("greensboro", set=no_ageing).evaluate(**design).metrics,
        priced.metrics,
    )
    power, prices = priced.series().power_kw_kwp.to_numpy(), hourly_prices().to_numpy()
    delivered = power[prices >= 0].sum() / power.sum()
    assert 0.8 < delivered < 0.95
    assert found["lcoe_per_kwh"] == pytest.approx(flat["lcoe_per_kwh"] / delivered, rel=1e-3)
    assert found["revenue_per_kwp"] == pytest.approx(power @ prices.clip(0), rel=1e-3)
    premium = (
        0.1
        * priced.reference["metrics"]["capture_price_per_kwh"]
        * delivered
        * 1000
        * found["energy_mwh_ha"]
    )
    assert found["profit_with_premium_per_ha"] - found["profit_per_ha"] == pytest.approx(
        premium, rel=1e-3
    )
    assert priced.reference["metrics"]["energy_kwh_kwp"] * found["y_pv"] == pytest.approx(
        found["energy_kwh_kwp"]
    )
    itemised = project(price_file(tmp_path)).evaluate(**design).metrics
    assert itemised["curtailed_share"] == pytest.approx(1 - delivered, rel=5e-3)


def test_on_a_field_the_money_is_the_real_plants():
    found = project({"field.open_cropped": 0.5}).evaluate(**DESIGN)
    metrics, years = found.metrics, pd.DataFrame(found["cash_flow"])
    assert metrics["crop_profit_per_ha"] == pytest.approx(metrics["field_y_crop"] * 2750 - 900)
    assert metrics["investment"] == pytest.approx(
        metrics["field_kwp"] * (390 + 50 / 1.2 + 205) + 18 * 8000 + 300_000
    )
    paid = years[
        [
            "fees",
            "investment",
            "yearly_costs",
            "rent",
            "top_up",
            "reserve",
            "interest",
            "repayment",
            "tax",
        ]
    ]
    got = years[["sales", "premium", "grant", "loan", "salvage", "tax_credit"]]
    assert years.equity.to_numpy() == pytest.approx(got.sum(axis=1) - paid.sum(axis=1))
    assert (years.repayment.sum(), years.reserve.sum()) == pytest.approx(
        (years.loan[0], years.replacements.sum())
    )
    reference = found.reference["metrics"]
    assert (
        (reference["npv_per_ha"] > 0)
        == (reference["profit_per_ha"] > 0)
        == (reference["irr"] > 0.055)
    )
    empty = project({"field.area_ha": 0.05}).evaluate(**DESIGN)
    assert not empty.feasible
    assert np.isnan(empty.metrics["lcoe_per_kwh"])


@pytest.mark.parametrize("revenue", [EXAMPLE["revenue"] | {"price_per_kwh": 0.12}, FIXED])
@pytest.mark.slow
def test_tracking_values_a_kwh_as_the_contract_does(revenue, tmp_path):
    settings = price_file(tmp_path) | {
        "design.tracking": "optimal",
        "design.st_hours": 24,
        "design.crop_target": 0.82,
    }
    design = {name: value for name, value in DESIGN.items() if name != "st_hours"}
    study, merchant = project(settings, revenue=revenue), project(settings, revenue=None)
    own = study.schedule(**design)
    assert 0 <= own.gap < 0.002
    assert abs(own["promised"]["revenue_change"]) < 0.012
    merchant.schedule(**design, out=tmp_path / "merchant.csv")
    other = study.evaluate(**design, schedule=tmp_path / "merchant.csv").metrics["revenue_per_kwp"]
    assert own.metrics["revenue_per_kwp"] > (1 + own.gap) * other

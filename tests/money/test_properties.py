"""What must hold of the one cash flow, on random terms."""

import numpy as np
import pandas as pd
import pytest

from tests.money.plain_working import random_project, worked

SEEDS = range(40)
# Each input, made dearer, with the metrics of those who pay it.
OF_THE_PLANT = ("equity_npv_per_ha", "npv_per_ha", "gain_over_farming_per_ha")
OF_THE_FARM = ("farmer_gain_per_ha", "farmer_gain_least_per_ha", "gain_over_farming_per_ha")
DEARER = {
    "costs.investment.fence.per_ha": (12_000, OF_THE_PLANT),
    "costs.investment.grid.lump": (400_000, OF_THE_PLANT),
    "costs.yearly.operation.per_kwp": (9, OF_THE_PLANT),
    "revenue.fee_per_kwh": (0.005, OF_THE_PLANT),
    "lease.per_ha_year": (2600, ("equity_npv_per_ha", "npv_per_ha")),
    "lease.escalation_rate": (0.035, ("equity_npv_per_ha", "npv_per_ha")),
    "financing.tax_rate": (0.45, ()),
    "financing.interest_rate": (0.085, ()),
    "farm.extra_cost_per_ha": (300, OF_THE_FARM),
    "farm.crops.0.cost_per_ha": (2000, OF_THE_FARM),
}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_figures_are_those_of_a_plain_working(seed):
    study = random_project(seed)
    metrics = study.evaluate().metrics
    expected = worked(study, metrics)
    assert {name: metrics[name] for name in expected} == pytest.approx(expected, rel=1e-8, abs=1e-6)


@pytest.mark.slow
def test_the_random_terms_size_some_loans_with_tax():
    sized = [random_project(seed) for seed in SEEDS if seed % 3 and seed % 5 != 4]
    assert (
        sum(
            one.evaluate().metrics["gearing"] < one.spec.financing.debt_share - 1e-6
            for one in sized
        )
        >= 3
    )


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", SEEDS[:6])
def test_a_dearer_input_never_raises_what_its_payer_gains(seed):
    study = random_project(seed)
    before, financing = study.evaluate().metrics, study.spec.financing
    for key, (value, names) in DEARER.items():
        # A loss that is offset is worth more at a high rate.
        if key == "financing.tax_rate" and financing.tax_losses == "carry":
            names = ("equity_npv_per_ha",)
        if key == "financing.interest_rate":
            names = ("equity_npv_per_ha",)
        after = random_project(seed, **{key: value}).evaluate().metrics
        assert all(after[name] <= before[name] + 1e-6 for name in names), key
        if key.startswith("lease."):
            assert after["gain_over_farming_per_ha"] == pytest.approx(
                before["gain_over_farming_per_ha"], abs=1e-6
            )


@pytest.mark.parametrize("seed", SEEDS)
def test_what_the_parties_get_adds_up_to_the_whole_in_each_year(seed):
    study = random_project(seed)
    spec, found = study.spec, study.evaluate()
    years = pd.DataFrame(found["cash_flow"])
    growth = (years.year > 0) * (1 + spec.economics.revenue_escalation_rate) ** years.year
    crops_alone = spec.farm.crops[0].profit_per_ha * spec.field.area_ha * growth
    payment_alone = spec.farm.area_payment_per_ha * spec.field.area_ha * growth

    # the reserve is still the investor's
    investor = years.equity + years.reserve - years.replacements
    farmer = years.farmer_gain + crops_alone + payment_alone
    landowner = (1 - spec.lease.farmer_share) * years.rent
    lender = years.interest + years.repayment - years.loan
    state = years.tax - years.grant - years.tax_credit - years.premium - years.area_payment
    earned = years.sales + years.crops + years.salvage
    spent = (
        years.fees + years.investment + years.yearly_costs + years.replacements + years.extra_cost
    )
    assert (investor + farmer + landowner + lender + state).tolist() == pytest.approx(
        (earned - spent).tolist(), abs=1e-5
    )


def test_the_verdict_has_the_sign_of_the_gain():
    signs = set()
    for seed in SEEDS[:8]:
        study = random_project(
            seed, **{"constraints": {"y_crop": False, "y_pv": False, "crop_clearance_m": False}}
        )
        result = study.run()
        verdict, best = result.summary["verdict"], result.recommended
        gain = best.metrics["gain_over_farming_per_ha"]
        worth = best["present_values_per_ha"]
        assert (
            verdict["pays"]
            == (gain > 0)
            == (worth["with_plant"] + worth["rent"] > worth["farming_alone"])
        )
        assert ("hectare more each year" in verdict["reason"]) == (gain > 0)
        signs.add(gain > 0)
    assert signs == {True, False}


@pytest.mark.slow
def test_at_the_least_bid_the_return_and_the_cover_are_met_and_one_binds():
    binding = set()
    for seed in (one for one in range(32) if one % 4):
        bounds = {
            "constraints.dscr_p90.min": 1.3,
            "constraints.dscr.min": 1.35,
            "design.delta_fit_pct": 0,
        }
        bounds["economics.tariff_per_kwh"] = 0.025

        def margins(price, seed=seed, bounds=bounds):
            found = (
                random_project(seed, **bounds, **{"revenue.price_per_kwh": price})
                .evaluate()
                .metrics
            )
            return np.array(
                [found["equity_npv_per_ha"] / 1e5, found["dscr_p90"] - 1.3, found["dscr"] - 1.35]
            )

        bid = random_project(seed, **bounds).evaluate().metrics["bid_price_per_kwh"]
        if np.isnan(bid):  # the loan outlasts the contract, and the years between miss the cover
            assert margins(1.0)[1:].min() < 0, seed
            continue
        at_bid = margins(bid)
        assert -1e-9 <= at_bid.min() <= 1e-8, seed
        assert margins(0.999 * bid).min() < -1e-6, seed
        binding.add(int(at_bid.argmin()))
    assert binding >= {0, 1}


def test_a_loan_that_is_sized_for_its_bound_leaves_the_bid_to_the_investor():
    terms = {
        "financing.sizing_dscr": 1.2,
        "design.delta_fit_pct": 0,
        "economics.tariff_per_kwh": 0.025,
    }
    free, bounded = (
        random_project(1, **terms, **more).evaluate().metrics["bid_price_per_kwh"]
        for more in ({}, {"constraints.dscr_p90.min": 1.2})
    )
    assert bounded == pytest.approx(free, rel=1e-8)


def test_the_tariff_that_would_pay_makes_the_gain_zero():
    needed = random_project(0).evaluate().metrics["breakeven_tariff_per_kwh"]
    at_needed = random_project(0, **{"economics.tariff_per_kwh": needed}).evaluate().metrics
    assert at_needed["gain_over_farming_per_ha"] == pytest.approx(0, abs=1e-6)

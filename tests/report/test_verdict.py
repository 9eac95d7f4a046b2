"""The verdict and its two metrics."""

import math

import numpy as np
import pytest

import agvopt
from tests.helpers import IDEAL, TRACKER, command, random_designs
from tests.report.support import markup_of, part, small_run, words

ITEMISED = {
    "include": ["studies/greensboro", "objectives/terms-us-ppa", "objectives/terms-us-tax-credit"]
}
OPEN_PROFIT = 6300
YEARS = np.arange(1, 26)
# What a premium is worth as a level yearly sum, since it falls with the modules' output.
LEVELLED = np.sum((0.995 / 1.06) ** YEARS) / np.sum(1.06**-YEARS)
UNBOUND = {"constraints.y_crop": False, "constraints.y_pv": False, "constraints.ppr": False}


def itemised(tmp_path, **settings):
    (tmp_path / "study.toml").write_text(f"include = {ITEMISED['include']}", encoding="utf-8")
    return agvopt.load(tmp_path / "study.toml", set=settings)


def test_the_gain_is_the_level_worth_of_the_npv_and_the_rent_less_the_open_fields():
    for rent in (0, 700):
        settings = {"design.delta_fit_pct": 0, "economics.land_rent_per_ha_year": rent}
        found = agvopt.load("greensboro", set=settings).evaluate_many(random_designs(12))
        level = found.npv_per_ha / np.sum(1.06**-YEARS)
        assert found.gain_over_farming_per_ha.to_numpy() == pytest.approx(
            level + rent - OPEN_PROFIT
        )


@pytest.mark.parametrize("kind", ["flat", "hourly", "contract", "field"])
def test_at_the_break_even_tariff_the_gain_is_zero(kind, tmp_path):
    prices = tmp_path / "prices.csv"
    hours = np.arange("2023-01-01", "2024-01-01", dtype="datetime64[h]")
    prices.write_text(
        "time,price_per_mwh\n"
        + "".join(f"{one}:00,{-5 if at % 24 == 12 else 70}\n" for at, one in enumerate(hours))
    )
    costs = {"costs.mounting.tracker": [[1, 200], [4, 500]], "costs.investment.all.per_kwp": 700}
    fee = costs | {
        "revenue.fee_per_kwh": 0.003,
        "lease.per_ha_year": 900,
        "design.orientation": "tracker",
    }
    fee |= {"costs.mounting.tilted": [[1, 150], [4, 500]], "economics.cost_escalation_rate": 0.02}
    contract = {"revenue.contract": "fixed", "revenue.price_per_kwh": 0.09, "revenue.years": 12}
    kept, replaced = {
        "flat": ({"array.transmittance": 0.2}, {}),
        "hourly": ({}, {"economics.prices": prices}),
        "contract": (fee, contract),
        "field": (fee | {"field.area_ha": 9}, {"economics.prices": prices}),
    }[kind]
    tariff = (
        agvopt.load("greensboro", set=kept | replaced)
        .evaluate(**TRACKER)
        .metrics["breakeven_tariff_per_kwh"]
    )
    flat = agvopt.load("greensboro", set=kept | {"economics.tariff_per_kwh": tariff}).evaluate(
        **TRACKER
    )
    assert flat.metrics["gain_over_farming_per_ha"] == pytest.approx(0, abs=1e-5)


def test_where_nothing_pays_it_says_so_and_names_a_tariff_that_does(tmp_path, capsys):
    said = command(
        capsys, "run", "greensboro", "--set", "search.evaluations=600", "--out", tmp_path / "a"
    ).out
    run = agvopt.open_run(tmp_path / "a")
    verdict = run.summary["verdict"]
    assert run.evaluations.query("feasible").gain_over_farming_per_ha.max() < 0
    assert (
        verdict["pays"] is False
        and said.startswith("Do not build")
        and "No feasible design pays" in verdict["text"]
    )
    assert verdict["reason"] in said and verdict["reason"] in words(markup_of(run.folder))
    tariff = float(verdict["reason"].partition("a tariff of ")[2].split()[0])
    again = agvopt.load("greensboro", set={"economics.tariff_per_kwh": tariff}).evaluate(
        **run.recommended.design
    )
    assert 0 <= again.metrics["gain_over_farming_per_ha"] < 150
    client = words(markup_of(run.folder).partition('id="warnings"')[0])
    assert not [sign for sign in ("κ", "ρ", "ψ", "M_L", "Module-to-land") if sign in client + said]


def test_a_plant_that_pays_is_given_with_its_size_cost_and_shares(tmp_path):
    run = small_run(tmp_path, economics__tariff_per_kwh=0.09)
    verdict, metrics = run.summary["verdict"], run.recommended.metrics
    assert verdict["pays"] is True and "not build" not in verdict["text"].lower()
    land = 800 * 0.21 * 1e4 * (1 + 12 / 800 * sum(1.06**-year for year in range(1, 26))) / 20
    assert verdict["investment"] == pytest.approx(
        metrics["kappa"] * 800 * metrics["kwp_per_ha"] + land
    )
    assert f"{metrics['kwp_per_ha']:,.0f} kWp" in verdict["text"]
    assert f"{metrics['energy_kwh_kwp']:,.0f} kWh" in verdict["text"]
    lost = OPEN_PROFIT - metrics["crop_profit_per_ha"]
    assert f"the farmer loses {lost:,.0f} USD in each year. The investor gains" in verdict["text"]
    assert "Water and heat." in words(part(markup_of(tmp_path), "omissions"))


def test_the_verdict_names_the_support_or_the_other_design_that_would_pay(tmp_path):
    premium = small_run(tmp_path / "a", design__delta_fit_pct=30).summary["verdict"]
    assert (
        not premium["pays"] and premium["headline"] == "Do not build without the premium of 30.0%."
    )
    credit = (
        itemised(tmp_path, **{"search.evaluations": 600, "revenue.price_per_kwh": 0.06})
        .run()
        .summary["verdict"]
    )
    assert not credit["pays"] and credit["headline"] == "Do not build without the tax credit."
    run = small_run(tmp_path / "b", economics__tariff_per_kwh=0.068, objectives={"y_crop": "max"})
    best = run.evaluations.query("feasible").set_index("id").gain_over_farming_per_ha.idxmax()
    assert (
        not run.summary["verdict"]["pays"]
        and f"Design {best} earns" in run.summary["verdict"]["text"]
    )


def verdict_of(study):
    return study.run().summary["verdict"]


def test_the_price_that_it_gets_is_given_before_fees_as_the_tariff_is(tmp_path):
    settings = {"search.evaluations": 300, "economics.tariff_per_kwh": 0.07}
    costs = {"costs.mounting.tracker": [[1, 200], [4, 500]], "costs.investment.all.per_kwp": 700}
    costs |= {"costs.mounting.tilted": [[1, 150], [4, 500]], "design.orientation": "tracker"}
    study = agvopt.load("greensboro", set=settings | costs | {"revenue.fee_per_kwh": 0.01})
    assert "and it gets 0.0700." in verdict_of(study)["reason"]


def test_support_is_named_only_where_it_is_the_cause(tmp_path):
    cheap_money = {
        "search.evaluations": 600,
        "revenue.price_per_kwh": 0.06,
        "financing.equity_rate": 0.0,
    }
    assert (
        verdict_of(itemised(tmp_path, **cheap_money))["headline"]
        == "Do not build without its financing."
    )
    other = small_run(tmp_path / "a", design__delta_fit_pct=22, objectives={"y_crop": "max"})
    tried = other.evaluations.query("feasible").set_index("id")
    paid = tried.gain_over_farming_per_ha + LEVELLED * (
        tried.profit_with_premium_per_ha - tried.profit_per_ha
    )
    assert (
        f"design {paid.idxmax()} pays, and this one does not" in other.summary["verdict"]["reason"]
    )
    assert "with the premium of 22.0%" in other.summary["verdict"]["parts"]["Who gains"]


def test_an_investors_loss_is_in_the_headline(tmp_path):
    dear_money = {
        "search.evaluations": 600,
        "revenue.price_per_kwh": 0.12,
        "financing.equity_rate": 0.9,
    }
    verdict = verdict_of(itemised(tmp_path, **dear_money))
    assert verdict["pays"] and verdict["headline"] == "The land gains, but the investor loses."
    assert "where 90.0% is asked" in verdict["text"] and "What to build" not in verdict["parts"]


def test_rounding_never_turns_a_gain_into_a_loss(tmp_path):
    goal = {"objectives": {"gain_over_farming_per_ha": "max"}, "search.evaluations": 1500}
    tariff = (
        agvopt.load("greensboro", set=goal).run().recommended.metrics["breakeven_tariff_per_kwh"]
    )
    verdict = verdict_of(
        agvopt.load("greensboro", set=goal | {"economics.tariff_per_kwh": tariff + 1e-5})
    )
    assert verdict["pays"] and verdict["gain_over_farming_per_ha"] > 0


@pytest.mark.parametrize("premium", ["breakeven", {"min": 0, "max": 80}, 70])
def test_the_premium_that_is_named_is_the_least_that_pays(premium):
    settings = {
        "design.orientation": "vertical",
        "design.pitch_m": 8,
        "design.elevation_m": 1,
    } | IDEAL
    settings |= {
        "constraints.y_crop": False,
        "constraints.y_pv": False,
        "economics.tariff_per_kwh": 0.087,
    }
    run = agvopt.load("greensboro", set=settings | {"design.delta_fit_pct": premium}).run()
    verdict, best = run.summary["verdict"], run.recommended
    per_point = (
        best.metrics["profit_with_premium_per_ha"] - best.metrics["profit_per_ha"]
    ) / best.design["delta_fit_pct"]
    needed = math.ceil(-10 * best.metrics["gain_over_farming_per_ha"] / (LEVELLED * per_point)) / 10
    assert 0 < needed < best.design["delta_fit_pct"] - 1
    if premium == 70:
        assert f"A premium of {needed:.1f}% would be enough" in verdict["reason"]
    else:
        assert verdict["headline"] == f"Do not build without a premium of {needed:.1f}%."


def test_support_that_is_not_needed_is_not_demanded(tmp_path):
    settings = {
        "search.evaluations": 600,
        "revenue.price_per_kwh": 0.062,  # well clear of where the credit alone stops being enough
        "design.delta_fit_pct": 0.5,
    }
    assert (
        verdict_of(itemised(tmp_path, **settings))["headline"]
        == "Do not build without the tax credit."
    )


@pytest.mark.parametrize(
    ("rent", "paid"), [(5000, "with the rent."), (100, "with the rent and the top-up.")]
)
def test_the_top_up_is_named_only_where_it_is_paid(rent, paid, tmp_path):
    settings = {f"design.{name}": value for name, value in TRACKER.items()} | UNBOUND
    run = itemised(tmp_path, **settings, **{"lease.per_ha_year": rent, "lease.top_up": True}).run()
    assert (sum(year["top_up"] for year in run.recommended["cash_flow"]) > 0) == ("top-up" in paid)
    assert paid in run.summary["verdict"]["parts"]["Who gains"]


def one_verdict(study="greensboro", **settings):
    """Of TRACKER alone, whatever bounds it misses.

    `farm__crop_height_m=0` sets `farm.crop_height_m`.
    """
    fixed = {f"design.{name}": value for name, value in TRACKER.items()} | UNBOUND
    return agvopt.load(
        study, set=fixed | {key.replace("__", "."): value for key, value in settings.items()}
    ).run()


@pytest.mark.parametrize(
    ("elevation_m", "parked"),
    [(2.2, None), (1.4, "parked flat"), (1.0, "parked at their full tilt of 60°")],
)
def test_trackers_are_said_to_be_parked_where_the_lane_needs_it(elevation_m, parked):
    # The machines need 2.1 m. The axis stands 0.87 m above the lower edge.
    design = one_verdict(design__elevation_m=elevation_m, farm__crop_height_m=0.5).summary[
        "verdict"
    ]["text"]
    assert parked in design if parked else "parked" not in design


def test_the_water_saved_is_the_open_fields_less_the_designs():
    crop = {"name": "potato", "months": "Apr-Aug", "group": "tubers", "profit_per_ha": 3000}
    settings = {"site__monthly_rain_mm": [30] * 12, "water": {"soil": "loam"}}
    run = one_verdict(farm__crops=[crop | {"irrigation_mm": "unlimited"}], **settings)
    used, saving = (
        run.recommended.metrics[name] for name in ("water_m3_ha", "irrigation_saving_potato")
    )
    said = (
        f"The rows save {used / (1 - saving) - used:,.0f} m³ of irrigation a year on each "
        f"cropped hectare, {saving:.0%}"
    )
    assert run.summary["verdict"]["parts"]["Water"].startswith(said)
    rainfed = one_verdict(farm__crops=[crop], **settings).summary["verdict"]["parts"]["Water"]
    assert rainfed.startswith("No crop is irrigated")
    assert "Water" not in one_verdict().summary["verdict"]["parts"]


def test_the_flagship_gains_over_farming_and_offers_real_choices(tmp_path):
    run = small_run(tmp_path, "greensboro-project", search__evaluations=900)
    gaining = run.front.query("gain_over_farming_per_ha > 0")
    assert run.summary["verdict"]["pays"] and len(gaining) > 20 and np.ptp(gaining.y_crop) > 0.03
    assert run.summary["verdict"]["investment"] == pytest.approx(
        run.recommended.metrics["investment"]
    )
    assert all(
        f'id="{name}"' in markup_of(tmp_path) for name in ("plan", "money", "water", "tracking")
    )
    assert "Water and heat." not in words(part(markup_of(tmp_path), "omissions"))
    assert (
        "steered" not in run.summary["verdict"]["text"]
        and "light alone" not in run.summary["verdict"]["text"]
    )

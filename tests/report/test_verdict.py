"""The verdict, its two metrics, the rule of the recommendation, and the advice where nothing is feasible."""

import numpy as np
import pytest

import agvopt
from agvopt.analysis.advice import rounded_outwards
from agvopt.search.problem import Problem
from agvopt.search.recommendation import Preference
from tests.helpers import TRACKER, command, random_designs
from tests.report.support import markup_of, part, small_run, words

ITEMISED = {"include": ["studies/greensboro", "objectives/terms-us-ppa"]}
OPEN_PROFIT = 6300


def itemised(tmp_path, **settings):
    (tmp_path / "study.toml").write_text(f"include = {ITEMISED['include']}", encoding="utf-8")
    return agvopt.load(tmp_path / "study.toml", set=settings)


def test_the_gain_is_the_profit_and_the_rent_less_the_open_fields(tmp_path):
    rented = agvopt.load("greensboro", set={"economics.land_rent_per_ha_year": 700})
    for study, rent in ((agvopt.load("greensboro"), 0), (rented, 700), (itemised(tmp_path), 2000)):
        found = study.evaluate_many(random_designs(12))
        assert found.gain_over_farming_per_ha.to_numpy() == pytest.approx(found.profit_per_ha + rent - OPEN_PROFIT)


@pytest.mark.parametrize("kind", ["flat", "hourly", "contract", "field"])
def test_at_the_break_even_tariff_the_gain_is_zero(kind, tmp_path):
    prices = tmp_path / "prices.csv"
    hours = np.arange("2023-01-01", "2024-01-01", dtype="datetime64[h]")
    prices.write_text(
        "time,price_per_mwh\n" + "".join(f"{one}:00,{-5 if at % 24 == 12 else 70}\n" for at, one in enumerate(hours))
    )
    costs = {"costs.mounting.tracker": [[1, 200], [4, 500]], "costs.investment.all.per_kwp": 700}
    fee = costs | {"revenue.fee_per_kwh": 0.003, "lease.per_ha_year": 900, "design.orientation": "tracker"}
    fee |= {"costs.mounting.tilted": [[1, 150], [4, 500]], "economics.cost_escalation_rate": 0.02}
    contract = {"revenue.contract": "fixed", "revenue.price_per_kwh": 0.09, "revenue.years": 12}
    kept, replaced = {
        "flat": ({"array.transmittance": 0.2}, {}),
        "hourly": ({}, {"economics.prices": prices}),
        "contract": (fee, contract),
        "field": (fee | {"field.area_ha": 9}, {"economics.prices": prices}),
    }[kind]
    tariff = agvopt.load("greensboro", set=kept | replaced).evaluate(**TRACKER).metrics["breakeven_tariff_per_kwh"]
    flat = agvopt.load("greensboro", set=kept | {"economics.tariff_per_kwh": tariff}).evaluate(**TRACKER)
    assert flat.metrics["gain_over_farming_per_ha"] == pytest.approx(0, abs=1e-5)


def test_where_nothing_pays_it_says_so_and_names_a_tariff_that_does(tmp_path, capsys):
    said = command(capsys, "run", "greensboro", "--set", "search.evaluations=600", "--out", tmp_path / "a").out
    run = agvopt.open_run(tmp_path / "a")
    verdict = run.summary["verdict"]
    assert run.evaluations.query("feasible").gain_over_farming_per_ha.max() < 0
    assert verdict["pays"] is False and said.startswith("Do not build") and "No feasible design pays" in verdict["text"]
    assert verdict["reason"] in said and verdict["reason"] in words(markup_of(run.folder))
    tariff = float(verdict["reason"].partition("a tariff of ")[2].split()[0])
    again = agvopt.load("greensboro", set={"economics.tariff_per_kwh": tariff}).evaluate(**run.recommended.design)
    assert 0 <= again.metrics["gain_over_farming_per_ha"] < 150
    client = words(markup_of(run.folder).partition('id="warnings"')[0])
    assert not [sign for sign in ("κ", "ρ", "ψ", "M_L", "Module-to-land") if sign in client + said]


def test_a_plant_that_pays_is_given_with_its_size_cost_and_shares(tmp_path):
    run = small_run(tmp_path, economics__tariff_per_kwh=0.09)
    verdict, metrics = run.summary["verdict"], run.recommended.metrics
    assert verdict["pays"] is True and "not build" not in verdict["text"].lower()
    land = 800 * 0.21 * 1e4 * (1 + 12 / 800 * sum(1.06**-year for year in range(1, 26))) / 20
    assert verdict["investment"] == pytest.approx(metrics["kappa"] * 800 * metrics["kwp_per_ha"] + land)
    ordered = verdict["as_ordered"]["metrics"]
    assert f"{ordered['kwp_per_ha']:,.0f} kWp" in verdict["text"]
    assert f"{ordered['energy_kwh_kwp']:,.0f} kWh" in verdict["text"]
    lost = float(f"{OPEN_PROFIT - metrics['crop_profit_per_ha']:.3g}")
    assert f"the farmer loses {lost:,.0f} USD and the plant's owner gains" in verdict["text"]
    assert "Water and heat." in words(part(markup_of(tmp_path), "omissions"))


def test_the_verdict_names_the_support_or_the_other_design_that_would_pay(tmp_path):
    premium = small_run(tmp_path / "a", design__delta_fit_pct=30).summary["verdict"]
    assert not premium["pays"] and premium["headline"] == "Do not build without the premium of 30.0%."
    credit = itemised(tmp_path, **{"search.evaluations": 600, "revenue.price_per_kwh": 0.06}).run().summary["verdict"]
    assert not credit["pays"] and credit["headline"] == "Do not build without the tax credit."
    run = small_run(tmp_path / "b", economics__tariff_per_kwh=0.068, objectives={"y_crop": "max"})
    best = run.evaluations.query("feasible").set_index("id").gain_over_farming_per_ha.idxmax()
    assert not run.summary["verdict"]["pays"] and f"Design {best} earns" in run.summary["verdict"]["text"]


def verdict_of(study):
    return study.run().summary["verdict"]


def test_the_price_that_it_gets_is_given_before_fees_as_the_tariff_is(tmp_path):
    settings = {"search.evaluations": 300, "economics.tariff_per_kwh": 0.07}
    costs = {"costs.mounting.tracker": [[1, 200], [4, 500]], "costs.investment.all.per_kwp": 700}
    costs |= {"costs.mounting.tilted": [[1, 150], [4, 500]], "design.orientation": "tracker"}
    study = agvopt.load("greensboro", set=settings | costs | {"revenue.fee_per_kwh": 0.01})
    assert "and it gets 0.0700." in verdict_of(study)["reason"]


def test_support_is_named_only_where_it_is_the_cause(tmp_path):
    cheap_money = {"search.evaluations": 600, "revenue.price_per_kwh": 0.06, "financing.equity_rate": 0.0}
    assert verdict_of(itemised(tmp_path, **cheap_money))["headline"] == "Do not build without its financing."
    other = small_run(tmp_path / "a", design__delta_fit_pct=12, objectives={"y_crop": "max"})
    paid = other.evaluations.query("feasible").set_index("id").eval("profit_with_premium_per_ha - 6300")
    assert f"design {paid.idxmax()} pays, and this one does not" in other.summary["verdict"]["reason"]
    assert "The premium would add" in other.summary["verdict"]["parts"]["Who gains"]


def test_an_investors_loss_is_in_the_headline(tmp_path):
    dear_money = {"search.evaluations": 600, "revenue.price_per_kwh": 0.12, "financing.equity_rate": 0.9}
    verdict = verdict_of(itemised(tmp_path, **dear_money))
    assert verdict["pays"] and verdict["headline"] == "The land gains, but the investor loses."


def test_rounding_never_turns_a_gain_into_a_loss(tmp_path):
    goal = {"objectives": {"gain_over_farming_per_ha": "max"}, "search.evaluations": 1500}
    tariff = agvopt.load("greensboro", set=goal).run().recommended.metrics["breakeven_tariff_per_kwh"]
    verdict = verdict_of(agvopt.load("greensboro", set=goal | {"economics.tariff_per_kwh": tariff + 1e-5}))
    assert verdict["pays"]
    assert not verdict["as_ordered"] or verdict["as_ordered"]["metrics"]["gain_over_farming_per_ha"] > 0


def test_the_design_to_order_has_round_figures_and_meets_every_bound(tmp_path):
    run = small_run(tmp_path, search__evaluations=3000)
    ordered = run.summary["verdict"]["as_ordered"]["design"]
    assert all(round(ordered[name] * 20, 6).is_integer() for name in ("pitch_m", "elevation_m", "st_hours"))
    assert abs(ordered["pitch_m"] - run.recommended.design["pitch_m"]) <= 0.1
    assert agvopt.load("greensboro").evaluate(**ordered).feasible
    assert f"{ordered['pitch_m']:.2f} m apart" in run.summary["verdict"]["text"]


def picked(**columns):
    """The row that is recommended of a front of two objectives, both to be maximised."""
    problem = Problem(agvopt.load("greensboro", set={"objectives": dict.fromkeys(columns, "max")}).file)
    table = {name: np.array(values, dtype=float) for name, values in columns.items()}
    rows = np.arange(len(next(iter(table.values()))))
    table = {"profit_per_ha": 0.0 * rows, "gain_over_farming_per_ha": 0.0 * rows - 1} | table
    return Preference.of(problem).recommend(table, problem.costs(table), rows)


def test_a_loss_is_never_recommended_beside_a_gain():
    assert picked(npv_per_ha=[21_312, -9_316, -120_000, -258_000], y_crop=[0.70, 0.82, 0.88, 0.90]) == 0
    assert picked(npv_per_ha=[-100, -9_316, -120_000, -258_000], y_crop=[0.70, 0.85, 0.88, 0.90]) == 1
    random = np.random.default_rng(0)
    for _ in range(50):
        npv, y_crop = -np.sort(random.normal(5e4, 5e4, 20)), np.sort(random.uniform(0.6, 0.95, 20))
        assert npv[picked(npv_per_ha=npv, y_crop=y_crop)] >= min(npv.max(), 0) or npv.max() < 0


def test_what_the_models_cannot_resolve_is_a_tie():
    assert picked(ler=[1.416, 1.415, 1.412], profit_per_ha=[500, 2900, 3800]) == 2
    assert picked(ler=[1.516, 1.500, 1.412], profit_per_ha=[500, 2900, 3800]) == 1
    assert picked(y_crop=[0.9, 0.803, 0.8, 0.7], energy_mwh_ha=[100, 800, 805, 1000]) == 2


@pytest.mark.parametrize(
    ("settings", "kinds"),
    [
        ({"constraints.y_crop.min": 0.9, "constraints.y_pv.min": 1.1}, {"range", "bound"}),
        ({"constraints.y_crop.min": 0.999}, {"bound"}),
        ({"farm.crops.0.min_yield": 0.97, "design.pitch_m": 9}, {"bound"}),
        ({"constraints.lane_width_m.min": 40, "constraints.y_pv.min": 2, "design.pitch_m": [8, 9]}, {"bound"}),
        (
            {
                "design.orientation": "tracker",
                "design.tracker.pitch_m": {"min": 4, "max": 5},
                "constraints.y_pv.min": 1.1,
            },
            {"range", "bound"},
        ),
    ],
)
def test_each_piece_of_advice_leads_to_a_feasible_run(settings, kinds):
    settings |= {"search.evaluations": 1500}
    advice = agvopt.load("greensboro", set=settings).run().summary["infeasible"]["advice"]
    assert {one["kind"] for one in advice} == kinds
    for one in advice:
        assert agvopt.load("greensboro", set=settings | one["settings"]).run().status == "ok", one


def test_advice_is_rounded_to_the_feasible_side():
    for value in np.random.default_rng(0).normal(size=200) * 10.0 ** np.arange(-4, 6).repeat(20):
        assert value - 0.012 * abs(value) < rounded_outwards(value, "min") < value
        assert value < rounded_outwards(value, "max") < value + 0.012 * abs(value)


def test_the_flagship_pays_and_offers_real_choices(tmp_path):
    run = small_run(tmp_path, "greensboro-project", search__evaluations=900)
    gaining = run.front.query("equity_npv_per_ha > 0")
    assert run.summary["verdict"]["pays"] and gaining.passes.nunique() > 1 and np.ptp(gaining.y_crop) > 0.1
    assert run.summary["verdict"]["investment"] == pytest.approx(run.recommended.metrics["investment"])
    assert all(f'id="{name}"' in markup_of(tmp_path) for name in ("plan", "money", "water", "tracking"))
    assert "Water and heat." not in words(part(markup_of(tmp_path), "omissions"))

"""Which design is recommended, and that it is one evaluated row in round figures."""

import numpy as np
import pytest

import agvopt
from agvopt.search.problem import Problem
from agvopt.search.recommendation import Preference

TERMS = {"include": ["studies/greensboro", "objectives/terms-us-ppa"]}


def picked(**columns):
    """The row that is recommended of a front of two objectives, both to be maximised."""
    problem = Problem(
        agvopt.load("greensboro", set={"objectives": dict.fromkeys(columns, "max")}).file
    )
    table = {name: np.array(values, dtype=float) for name, values in columns.items()}
    rows = np.arange(len(next(iter(table.values()))))
    table = {"profit_per_ha": 0.0 * rows, "gain_over_farming_per_ha": 0.0 * rows - 1} | table
    return Preference.of(problem).recommend(table, problem.costs(table), rows)


def test_a_loss_is_never_recommended_beside_a_gain():
    assert (
        picked(npv_per_ha=[21_312, -9_316, -120_000, -258_000], y_crop=[0.70, 0.82, 0.88, 0.90])
        == 0
    )
    assert (
        picked(npv_per_ha=[-100, -9_316, -120_000, -258_000], y_crop=[0.70, 0.85, 0.88, 0.90]) == 1
    )
    random = np.random.default_rng(0)
    for _ in range(50):
        npv, y_crop = -np.sort(random.normal(5e4, 5e4, 20)), np.sort(random.uniform(0.6, 0.95, 20))
        assert npv[picked(npv_per_ha=npv, y_crop=y_crop)] >= min(npv.max(), 0) or npv.max() < 0


def test_what_the_models_cannot_resolve_is_a_tie():
    assert picked(ler=[1.416, 1.415, 1.412], profit_per_ha=[500, 2900, 3800]) == 2
    assert picked(ler=[1.516, 1.500, 1.412], profit_per_ha=[500, 2900, 3800]) == 1
    assert picked(y_crop=[0.9, 0.803, 0.8, 0.7], energy_mwh_ha=[100, 800, 805, 1000]) == 2


@pytest.mark.parametrize(
    ("objective", "sense"),
    [
        *(
            (name, "max")
            for name in (
                "equity_npv_per_ha",
                "equity_irr",
                "project_irr",
                "dscr",
                "farmer_gain_per_ha",
            )
        ),
        *((name, "max") for name in ("bcr", "revenue_per_kwp", "crop_profit_per_ha")),
        *(
            (name, "min")
            for name in ("lcoe_per_kwh", "bid_price_per_kwh", "investment", "ppr", "payback_years")
        ),
    ],
)
def test_with_any_objective_of_money_a_gain_over_farming_comes_first(objective, sense, tmp_path):
    (tmp_path / "study.toml").write_text(f"include = {TERMS['include']}", encoding="utf-8")
    study = agvopt.load(
        tmp_path / "study.toml", set={"objectives": {objective: sense, "y_crop": "max"}}
    )
    problem, ones = Problem(study.file), np.ones(3)
    table = dict.fromkeys(["profit_per_ha", "npv_per_ha", "equity_npv_per_ha"], ones) | {
        objective: np.array([0.9, 0.8, 0.1] if sense == "max" else [0.1, 0.2, 0.9]),
        "y_crop": np.array([0.7, 0.88, 0.9]),
        "gain_over_farming_per_ha": np.array([500.0, -747.0, -2000.0]),
    }
    assert Preference.of(problem).recommend(table, problem.costs(table), np.arange(3)) == 0


def is_round(value, step):
    return round(value / step, 6).is_integer()


@pytest.mark.parametrize("settings", [{}, {"search.algorithm": "grid"}, {"search.refine": False}])
def test_the_recommendation_is_an_evaluated_row_in_round_figures(settings):
    study = agvopt.load(
        "greensboro", set={"search.evaluations": 1500, "design.pitch_m.max": 13.37} | settings
    )
    run = study.run()
    best, verdict = run.recommended, run.summary["verdict"]
    row = run.evaluations.iloc[best["id"]]
    assert all(is_round(row[name], 0.05) for name in ("pitch_m", "elevation_m")) and is_round(
        row.st_hours, 0.5
    )
    assert row.feasible and row.profit_per_ha == best.metrics["profit_per_ha"]
    assert study.evaluate(**best.design).metrics == pytest.approx(
        row[list(best.metrics)].to_dict(), nan_ok=True
    )
    assert (
        verdict["as_ordered"]["design"] == best.design
        and f"{row.pitch_m:.2f} m apart" in verdict["text"]
    )
    assert verdict["gain_over_farming_per_ha"] == row.gain_over_farming_per_ha
    found = run.front.set_index("id").loc[best["rounded_from"] or best["id"]]
    assert row.ler >= 0.98 * found.ler


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", range(4))
def test_rounding_orders_no_more_inverter_than_the_grid_takes(seed):
    limit_kw = 4990 + 170 * seed
    settings = {
        "field": {"area_ha": 14, "grid_limit_kw": limit_kw},
        "economics.inverter_per_kw": 10,
    }
    settings |= {
        "design.dc_ac_ratio": {"min": 1, "max": 1.8},
        "design.orientation": "tracker",
        "design.st_hours": 24,
    }
    settings |= {
        "objectives": {"profit_per_ha": "max"},
        "economics.tariff_per_kwh": 0.1,
        "search.evaluations": 1500,
    }
    best = agvopt.load("greensboro", set=settings).run().recommended
    assert is_round(best.design["dc_ac_ratio"], 0.01)
    assert 0.9 * limit_kw < best.metrics["field_kwp"] / best.design["dc_ac_ratio"] <= limit_kw


@pytest.mark.slow_after_first
@pytest.mark.parametrize("slow", [False, True])
def test_a_users_model_evaluates_the_rounded_design_too(slow):
    @agvopt.energy_model(slow=slow)
    def soiled(design, site):
        return design["builtin_kwh_kwp"] * 0.9

    settings = {
        "search.evaluations": 600,
        "search.slow_evaluations": 12,
        "design.orientation": "tracker",
    }
    study = agvopt.load("greensboro", set=settings | {"objectives": {"profit_per_ha": "max"}})
    run = study.run(jobs=1)
    assert len(run.evaluations) == (12 if slow else 600) and is_round(
        run.recommended.design["pitch_m"], 0.01
    )
    again = study.evaluate(**run.recommended.design)
    assert again.metrics["energy_kwh_kwp"] == pytest.approx(
        run.recommended.metrics["energy_kwh_kwp"]
    )

"""A range of premiums that no objective asks for, and fronts without ties."""

import numpy as np
import pytest

import agvopt
from tests.helpers import VARIABLES

RANGE = {"design.delta_fit_pct": {"min": 0, "max": 60}, "search.evaluations": 300}


def designs_of(run):
    return run.evaluations.dropna(subset="gcr")


def test_under_ppr_each_design_takes_its_premium_for_parity():
    run = agvopt.load("greensboro", set=RANGE).run()
    tried = designs_of(run)
    assert tried.delta_fit_pct.to_numpy() == pytest.approx(
        tried.delta_fit_breakeven_pct.clip(upper=60), abs=1e-6
    )
    assert {0, 60} < set(tried.delta_fit_pct) and (
        tried.ppr[tried.delta_fit_pct < 60] <= 1 + 1e-9
    ).all()
    assert not any("takes any premium" in warning for warning in run.warnings)


def crop_and_premium(design):
    return design["y_crop"] + design["delta_fit_pct"] / 100


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("sheet", "constraints", "premiums"),
    [
        ("", {"npv_per_ha": {"min": 90_000}, "ppr": {"max": 0.8}}, {"min": 2, "max": 40}),
        ("", {"irr": {"min": 0.08}}, [0, 5, 12.5, 30]),
        (
            "",
            {"payback_years": {"max": 15}, "delta_fit_pct": {"min": 3}},
            {"min": 0, "max": 50, "step": 4},
        ),
        ("", {"y_crop": {"min": 0.7}}, {"min": 1, "max": 40}),
        ("", {"crop_and_premium": {"min": 0.95}}, {"min": 0, "max": 40}),
        (
            "terms-us-ppa",
            {"dscr_p90": {"min": 1.5}, "equity_irr": {"min": 0.15}},
            {"min": 0, "max": 80},
        ),
    ],
)
def test_the_premium_is_the_least_that_a_scan_finds(sheet, constraints, premiums, tmp_path):
    agvopt.metric("crop_and_premium")(crop_and_premium)
    includes = ["studies/greensboro", f"objectives/{sheet}"] if sheet else ["studies/greensboro"]
    (tmp_path / "study.toml").write_text(f"include = {includes}", encoding="utf-8")
    constraints = {"y_crop": False, "y_pv": False, "ppr": False} | constraints
    settings = {
        "design.delta_fit_pct": premiums,
        "constraints": constraints,
        "search.evaluations": 60,
    }
    study = agvopt.load(tmp_path / "study.toml", set=settings)
    tried = designs_of(study.run())[:24]
    step = 0.25 if isinstance(premiums, dict) and "step" not in premiums else 0
    if isinstance(premiums, dict):
        premiums = np.arange(premiums["min"], premiums["max"] + 1e-9, premiums.get("step", step))
    scan = (
        tried[VARIABLES]
        .loc[tried.index.repeat(len(premiums))]
        .assign(delta_fit_pct=np.tile(premiums, len(tried)))
    )
    least = study.evaluate_many(scan).query("feasible").groupby(level=0).delta_fit_pct.min()
    assert len(least) and set(least.index) == set(tried.query("feasible").index)
    assert ((least - tried.delta_fit_pct[least.index]).between(0, step + 1e-9)).all()


@pytest.mark.parametrize(
    "objectives", [{"npv_per_ha": "max"}, {"delta_fit_pct": "min", "irr": "max"}]
)
def test_an_objective_that_asks_for_a_premium_searches_it(objectives):
    front = agvopt.load("greensboro", set=RANGE | {"objectives": objectives}).run().front
    assert (front.delta_fit_pct - front.delta_fit_breakeven_pct).max() > 30


@pytest.mark.slow
def test_a_stopped_search_resumes_to_the_same_premiums(tmp_path, plain_pages):
    def stop(done, total):
        if done > 100:
            raise KeyboardInterrupt

    study = agvopt.load("greensboro", set=RANGE)
    study.run(tmp_path, progress=stop)
    resumed = study.run(tmp_path, resume=True)
    assert resumed.evaluations.equals(study.run().evaluations)
    assert not any("evaluated again" in warning for warning in resumed.warnings)


def test_of_designs_that_tie_the_front_keeps_the_most_profitable():
    settings = {"objectives": {"gcr": "max"}, "design.pitch_m": [8, 10], "search.evaluations": 300}
    run = agvopt.load("greensboro", set=settings).run()
    tied = run.evaluations.query("feasible and pitch_m == 8")
    assert len(tied) > 10 and run.front.id.tolist() == [tied.profit_per_ha.idxmax()]

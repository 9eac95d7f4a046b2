"""`@agvopt.energy_model`, against closed forms and pvlib."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import agvopt
from tests import oracle
from tests.helpers import TRACKER, command, random_designs, set_flags
from tests.own_models.support import forget_plugins, load, run_flags, write_plugin
from tests.report.support import cells, markup_of, part, reads_as, words
from tests.runs.support import write_prices, write_year

HALF = """
@agvopt.energy_model()
def half(design, site):
    return design["builtin_kwh_kwp"] / 2
"""
SOILED = """
@agvopt.energy_model(variables={"cleanings": 0})
def soiled(design, site):
    return design["builtin_kwh_kwp"] * (1 - 0.08 / (1 + design["cleanings"]))
"""
CLEANINGS = {"design__cleanings": "{min = 0, max = 6}"}
# Σ (0.995 / 1.06)^k over 25 years: the default degradation and discount.
LIFETIME_FACTOR = sum((0.995 / 1.06) ** year for year in range(1, 26))


def half(design, site):
    return design["builtin_kwh_kwp"] / 2


def test_half_the_energy_leaves_y_pv_and_takes_half_the_sales_from_the_npv():
    designs = random_designs(30).assign(delta_fit_pct=0)
    before, after = (
        load().evaluate_many(designs),
        load(agvopt.energy_model(half)).evaluate_many(designs),
    )
    np.testing.assert_allclose(after.energy_mwh_ha, before.energy_mwh_ha / 2, rtol=1e-12)
    np.testing.assert_allclose(
        after[["y_pv", "ler", "y_crop"]], before[["y_pv", "ler", "y_crop"]], rtol=1e-12
    )
    np.testing.assert_allclose(after.lcoe_per_kwh, 2 * before.lcoe_per_kwh, rtol=1e-12)
    sales = 1000 * before.energy_mwh_ha * before.capture_price_per_kwh
    np.testing.assert_allclose(
        after.npv_per_ha, before.npv_per_ha - sales / 2 * LIFETIME_FACTOR, rtol=1e-9
    )


def test_the_loss_chart_and_the_cash_flow_follow_the_model_without_its_plugin(
    tmp_path, capsys, monkeypatch
):
    flags = run_flags(tmp_path / "run", design__delta_fit_pct=0, constraints__ppr="false")
    assert command(capsys, *flags, *write_plugin(tmp_path, HALF)).code == 0
    page = markup_of(tmp_path / "run")
    forget_plugins(monkeypatch)
    assert command(capsys, "report", tmp_path / "run").code == 0
    assert markup_of(tmp_path / "run") == page

    run = agvopt.open_run(tmp_path / "run")
    best = run.recommended
    plain = load().evaluate(**best.design).metrics
    energy = part(page, "energy")
    # A step is shown as the difference of the rounded amounts around it, so that the steps add up.
    step = round(plain["energy_mwh_ha"] / 2, 1) - round(plain["energy_mwh_ha"], 1)
    assert reads_as(cells(energy, "own_model")[1], step)
    assert reads_as(cells(energy, "meter")[1], plain["energy_mwh_ha"] / 2)
    assert "model “half”" in words(part(page, "models"))
    first_year = run.plot_cash_flow().axes[0].patches[1].get_height()
    sales = 1000 * plain["energy_mwh_ha"] / 2 * plain["capture_price_per_kwh"] * 0.995
    upkeep = 12 * plain["kappa"] * plain["kwp_per_ha"]
    assert first_year == pytest.approx(sales + plain["crop_profit_per_ha"] - upkeep)
    assert sum(best.monthly["energy_mwh_ha"]) == pytest.approx(plain["energy_mwh_ha"] / 2)
    assert run.summary["models"] == {"half": {"gives": ["Energy"], "slow": False, "version": None}}
    assert list(run.evaluations) == list(load().run().evaluations)


def test_a_variable_is_searched_picked_and_left_at_its_default_by_the_reference(tmp_path, capsys):
    plugin = write_plugin(tmp_path, SOILED)
    best = command(capsys, *run_flags(tmp_path / "run", **CLEANINGS), *plugin, "--json").json[
        "recommended"
    ]
    tried = agvopt.open_run(tmp_path / "run").evaluations
    plain = load().evaluate_many(tried.drop(columns="cleanings"))
    assert tried.cleanings.min() < 1 and best["design"]["cleanings"] > 4
    np.testing.assert_allclose(
        tried.y_pv, plain.y_pv * (1 - 0.08 / (1 + tried.cleanings)) / 0.92, rtol=1e-12
    )
    for pick, row in (("run", best["id"]), ("run:7", 7)):
        again = command(
            capsys, "evaluate", "greensboro", "--pick", tmp_path / pick, *plugin, "--json"
        ).json
        assert again["metrics"]["y_pv"] == pytest.approx(tried.y_pv[row], rel=1e-12)
    assert f"cleanings {best['design']['cleanings']:.4g}" in words(markup_of(tmp_path / "run"))


def test_a_variable_without_its_plugin_is_refused(capsys):
    refused = command(capsys, "evaluate", "greensboro-tracker", "--set", "design.cleanings=2")
    assert (
        refused.code == 2
        and "design.cleanings: unknown key" in refused.err
        and "--plugin" in refused.err
    )


@pytest.mark.slow
def test_a_sweep_over_a_variable_is_the_same_on_any_workers(tmp_path, capsys):
    plugin = write_plugin(tmp_path, SOILED)
    for jobs in (1, 2):
        flags = run_flags(
            tmp_path / str(jobs), search__evaluations=60, sweep__design__cleanings=[0, 3]
        )
        assert command(capsys, *flags, *plugin, "--jobs", jobs).code == 0
    assert (tmp_path / "1" / "sweep.csv").read_bytes() == (
        tmp_path / "2" / "sweep.csv"
    ).read_bytes()
    dirty, clean = (run.evaluations.y_pv[:6] for run in agvopt.open_run(tmp_path / "2"))
    np.testing.assert_allclose(clean / dirty, 0.98 / 0.92)


def test_a_run_resumes_only_with_the_same_model(tmp_path, monkeypatch):
    def stop(done, total):
        if done > 150:
            raise KeyboardInterrupt

    model = agvopt.energy_model(half)
    assert load(model).run(tmp_path, progress=stop).status == "interrupted"
    with pytest.raises(agvopt.InputError, match="model 'half' is missing"):
        load().run(tmp_path, resume=True)
    assert load(model).run(tmp_path, resume=True).evaluations.equals(load(model).run().evaluations)

    def other(design, site):
        return design["builtin_kwh_kwp"] / 3

    other.__name__ = "half"
    with pytest.raises(agvopt.InputError, match="model 'half' gives other values"):
        load(agvopt.energy_model(other)).run(tmp_path, resume=True)


def test_a_model_cannot_join_a_run_that_began_without_it(tmp_path):
    load(search__evaluations=50).run(tmp_path)
    with pytest.raises(agvopt.InputError, match="model 'half' is new"):
        load(agvopt.energy_model(half)).run(tmp_path, resume=True)


def test_prices_weigh_a_series_and_a_sum_earns_what_the_built_in_model_does(tmp_path):
    prices = write_prices(tmp_path / "prices.csv")  # 0.03 from 10 to 15 h, and otherwise 0.09

    @agvopt.energy_model
    def two_hours(design, site):
        return site.weather.index.to_series().dt.hour.map({11: 1.0, 16: 0.5}).fillna(0)[::-1]

    found = load(two_hours, economics__prices=prices).evaluate(**TRACKER).metrics
    assert found["energy_kwh_kwp"] == pytest.approx(365 * 1.5)
    assert found["capture_price_per_kwh"] == pytest.approx((0.03 + 0.5 * 0.09) / 1.5)
    plain, halved = (
        load(*one, economics__prices=prices).evaluate(**TRACKER)
        for one in ([], [agvopt.energy_model(half)])
    )
    assert halved.metrics["capture_price_per_kwh"] == pytest.approx(
        plain.metrics["capture_price_per_kwh"]
    )


def test_a_pvlib_model_on_what_it_is_given_agrees_with_the_built_in_one():
    @agvopt.energy_model
    def lone_row(design, site):
        weather, turn = site.weather, design.series()["rotation_deg"]
        facing = pvlib.tracking.calc_surface_orientation(turn, 0, design["axis_azimuth_deg"])
        if design["surface_tilt_deg"] is not None:
            assert facing["surface_tilt"].iloc[0] == pytest.approx(design["surface_tilt_deg"])
            assert facing["surface_azimuth"].iloc[0] == pytest.approx(design["surface_azimuth_deg"])
        sun = site.location.get_solarposition(weather.index)
        angles = (
            facing["surface_tilt"],
            facing["surface_azimuth"],
            sun["apparent_zenith"],
            sun["azimuth"],
        )
        light = pvlib.irradiance.get_total_irradiance(
            *angles, weather.dni, weather.ghi, weather.dhi, albedo=site.albedo
        )
        return light["poa_global"] / 1000

    study = load(lone_row, site__sky="isotropic", array__backtrack=False)
    for design in (
        {"orientation": "tilted", "tilt_deg": 25},
        {"orientation": "tracker", "st_hours": 24},
    ):
        found = study.evaluate(**design, pitch_m=900, elevation_m=2, azimuth_offset_deg=20).metrics
        assert found["energy_kwh_kwp"] == pytest.approx(found["front_kwh_m2"], rel=0.01)


def test_each_weather_year_is_given_in_turn_as_a_copy(tmp_path):
    years = [write_year(tmp_path / "a.csv"), write_year(tmp_path / "b.csv", 0.8, "dull")]

    @agvopt.energy_model
    def sunlight(design, site):
        site.weather["ghi"] /= 1000
        return site.weather["ghi"].sum()

    found, ghi = (
        load(sunlight, site__weather=years).evaluate(**TRACKER).metrics,
        oracle.greensboro()[0]["ghi"].sum() / 1000,
    )
    assert [found["energy_kwh_kwp"], found["energy_kwh_kwp_worst"]] == pytest.approx(
        [0.9 * ghi, 0.8 * ghi], rel=1e-4
    )


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (lambda site: None, "returned nothing"),
        (lambda site: "much", "returned a str"),
        (lambda site: np.nan, "gave nan"),
        (lambda site: -3, "gave -3"),
        (lambda site: 1.5e6, "kWh per kWp"),
        (lambda site: site.weather.ghi[:24], "24 values for the 8760 steps"),
        (lambda site: site.weather.ghi.where(site.weather.ghi > 0), r"fillna\(0\)"),
        (lambda site: site.wether, "no 'wether'.*test_energy_model.py, line"),
    ],
)
def test_a_faulty_answer_is_named(answer, said):
    @agvopt.energy_model
    def mine(design, site):
        return 1400 if design["is_reference"] else answer(site)

    with pytest.raises(agvopt.InputError, match=f"model mine: .*{said}"):
        load(mine).evaluate(**TRACKER)


def test_a_failure_rejects_its_design_but_not_the_reference_or_a_whole_first_batch(tmp_path):
    @agvopt.energy_model
    def narrow(design, site):
        return design["builtin_kwh_kwp"] / (design["pitch_m"] < 10)

    result = load(narrow).run(tmp_path / "run")
    tried = result.evaluations
    assert (tried.ler.isna() == (tried.pitch_m >= 10)).all()
    ((reason, count),) = result.summary["failures"].items()
    assert count == tried.ler.isna().sum() > 0 and "ZeroDivisionError" in reason
    assert any(f"{count} of 400 designs were rejected" in warning for warning in result.warnings)
    with pytest.raises(agvopt.InputError, match="rejected it"):
        agvopt.open_run(tmp_path / "run").design(int(tried.ler.isna().idxmax()))
    with pytest.warns(UserWarning, match="rejected by your own model"):
        load(narrow).evaluate_many([TRACKER | {"pitch_m": 11}])
    with pytest.raises(agvopt.InputError, match="failed on each of the first"):
        load(narrow, design__pitch_m={"min": 11, "max": 12}).run(tmp_path / "none")
    with pytest.raises(agvopt.InputError, match="on the reference plant"):
        load(narrow, reference__pitch_ratio=6).run(tmp_path / "none")
    assert not (tmp_path / "none" / "run.sqlite").exists()


def test_the_model_runs_in_each_draw_of_a_sensitivity():
    @agvopt.energy_model(variables={"loss": 0.0})
    def lossy(design, site):
        return design["builtin_kwh_kwp"] * (1 - design["loss"])

    found = load(lossy, uncertainty={"design.loss": {"min": 0, "max": 0.2}}).sensitivity(
        samples=64, **TRACKER
    )
    band = found.metrics["y_pv"]
    assert [band["p10"], band["p90"]] == pytest.approx(
        [0.82 * band["nominal"], 0.98 * band["nominal"]], rel=0.01
    )


@pytest.mark.slow
def test_a_schedule_is_the_built_in_models_with_the_users_figures(tmp_path):
    options = {"step_min": 60, "pitch_m": 7, "elevation_m": 2.1}
    plain = load(schedule__block_days=120).schedule(**options)
    own = load(agvopt.energy_model(half), schedule__block_days=120).schedule(
        **options, out=tmp_path / "angles.csv"
    )
    pd.testing.assert_frame_equal(own.rotations, plain.rotations)
    assert own.metrics["energy_kwh_kwp"] == pytest.approx(plain.metrics["energy_kwh_kwp"] / 2)
    assert own.revenue_loss == pytest.approx(plain.revenue_loss)
    assert own.gap is None and any(
        "best by the built-in models" in warning for warning in own.warnings
    )
    assert reads_as(
        cells(part(markup_of(tmp_path), "energy"), "meter")[1], own.metrics["energy_mwh_ha"]
    )


@pytest.mark.parametrize(
    ("declare", "said"),
    [
        (lambda: agvopt.energy_model(lambda design: 1), r"function of \(design, site\)"),
        (lambda: agvopt.energy_model(variables={"pitch_m": 1})(half), "already has a column"),
        (lambda: agvopt.energy_model(variables={"two words": 1})(half), "only letters"),
        (lambda: agvopt.energy_model(variables={"soap": "yes"})(half), "not a number"),
        (lambda: agvopt.energy_model(variables=["soap"])(half), "with their defaults"),
        (
            lambda: load(agvopt.energy_model(variables={"y_crop_rye": 1})(half)),
            "already has a column",
        ),
        (
            lambda: load(agvopt.energy_model(half), agvopt.energy_model(lambda a, b: 1)),
            "both give Energy",
        ),
        (lambda: load(half), "nor a function that agvopt has decorated"),
    ],
)
def test_a_faulty_declaration_is_refused(declare, said):
    with pytest.raises(agvopt.InputError, match=said):
        declare()


def test_a_model_reaches_a_study_that_was_loaded_before_it(capsys, tmp_path):
    study = agvopt.load("greensboro")
    before = study.evaluate(**TRACKER).metrics["energy_kwh_kwp"]
    listing = command(capsys, "list", *write_plugin(tmp_path, SOILED), "--json").json
    assert listing["variables"][-1]["name"] == "cleanings"
    assert study.evaluate(**TRACKER, cleanings=1).metrics["energy_kwh_kwp"] == pytest.approx(
        0.96 * before
    )
    assert (
        command(capsys, "new", tmp_path / "new.toml", *set_flags({"design.cleanings": 3})).code == 0
    )
    assert agvopt.load(tmp_path / "new.toml").evaluate(**TRACKER).design["cleanings"] == 3

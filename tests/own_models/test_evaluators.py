"""`agvopt.Evaluator`, and the chain that it joins."""

from dataclasses import dataclass

import numpy as np
import pydantic
import pytest

import agvopt
from agvopt import (
    CashFlow,
    CropYield,
    Energy,
    Evaluator,
    Harvest,
    Light,
    Metric,
    Periods,
    Rows,
    Variable,
)
from agvopt.evaluators import variants
from tests.helpers import TRACKER, command, random_designs
from tests.own_models.support import load, run_flags, write_plugin
from tests.report.support import cells, markup_of, part, reads_as


@dataclass(frozen=True)
class Snow:
    share: np.ndarray


class SnowCover(Evaluator):
    variables = (Variable("heating", "", "How much of the snow is melted", 0, 1, default=0),)
    metrics = (Metric("snow_share"),)
    needs, gives = (Rows,), (Snow,)

    class Settings(pydantic.BaseModel):
        level_share: float = pydantic.Field(0.1, le=1)

    def evaluate(self, batch):
        share = (
            self.settings.level_share
            * np.cos(np.radians(batch[Rows].lean_deg))
            * (1 - batch.designs["heating"])
        )
        batch.reject(batch[Rows].pitch_m > 13, "too wide to clear")
        batch.put(Snow(share), snow_share=share)

    def warnings(self, batch):
        return (
            ["Snow is a guess."]
            if batch is None
            else [f"Snow takes {batch.metrics['snow_share'][0]:.0%}."]
        )


class SnowyEnergy(Evaluator):
    needs, gives = (Light, Snow), (Energy,)

    def evaluate(self, batch):
        lost = batch[Light].dc_kwh_kwp * batch[Snow].share[:, None]
        batch.put(Energy(batch[Light].dc_kwh_kwp - lost, losses={"<b>Snow</b>": lost}))


def made(evaluate=lambda self, batch: None, **traits):
    return type("Mine", (Evaluator,), {"evaluate": evaluate} | traits)


def test_products_set_the_order_and_rejected_designs_are_skipped():
    designs = random_designs(60, "tilted").assign(heating=0.5)
    with pytest.warns(UserWarning, match="snow_cover: too wide to clear"):
        found = load(SnowyEnergy, SnowCover, models__snow_cover__level_share=0.3).evaluate_many(
            designs
        )
    plain, kept = load().evaluate_many(designs.drop(columns="heating")), designs.pitch_m <= 13
    expected = plain.energy_kwh_kwp / 0.86 * (1 - 0.15 * np.cos(np.radians(designs.tilt_deg)))
    np.testing.assert_allclose(found.energy_kwh_kwp, expected.where(kept), rtol=1e-12)
    assert not kept.all() and not found.feasible[~kept].any()
    assert list(found)[-2:] == ["snow_share", "feasible"]


def test_named_losses_and_warnings_reach_the_page_as_text(tmp_path):
    result = load(SnowyEnergy, SnowCover, search__evaluations=80).run(tmp_path)
    metrics, page = result.recommended.metrics, markup_of(tmp_path)
    lost = metrics["energy_mwh_ha"] * metrics["snow_share"] / (1 - metrics["snow_share"])
    assert reads_as(cells(part(page, "energy"), "&lt;b&gt;Snow&lt;/b&gt;")[1], -lost)
    assert "<b>Snow" not in page and 'data-name="own_model"' not in page
    assert {"Snow is a guess.", f"Snow takes {metrics['snow_share']:.0%}."} <= set(result.warnings)
    assert agvopt.write_report(tmp_path).read_text(encoding="utf-8") == page


def test_settings_can_be_swept_and_uncertain():
    uncertain = {"models.snow_cover.level_share": {"min": 0, "max": 0.4}}
    found = load(SnowyEnergy, SnowCover, uncertainty=uncertain).sensitivity(samples=32, **TRACKER)
    assert found.metrics["snow_share"]["mean"] == pytest.approx(
        0.2 * np.cos(np.radians(60)), rel=0.02
    )
    swept = load(
        SnowyEnergy,
        SnowCover,
        search__evaluations=30,
        sweep={"models.snow_cover.level_share": [0, 0.2]},
    )
    none, some = (run.evaluations.snow_share.max() for run in swept.run(jobs=1))
    assert none == 0 < some <= 0.2


def test_a_cash_flow_of_ones_own_gives_the_returns_and_the_chart():
    class Lease(Evaluator):
        needs, gives = (Harvest,), (CashFlow,)

        def evaluate(self, batch):
            years = np.ones((len(batch), 1)) * np.arange(26)
            batch.put(CashFlow({"fence": 1000.0 * (years == 0)}, {"rent": 100.0 * (years > 0)}))

    result = load(Lease, search__evaluations=50).run()
    best = result.recommended
    assert best.metrics["npv_per_ha"] == pytest.approx(100 * (1 - 1.06**-25) / 0.06 - 1000)
    assert [bar.get_height() for bar in result.plot_cash_flow().axes[0].patches] == [
        -1000,
        *[100] * 25,
    ]
    assert best.reference["metrics"]["npv_per_ha"] is None


def test_periods_of_ones_own_give_the_light_of_a_crop_of_that_season():
    class June(Evaluator):
        metrics, needs = (Metric("june_light"),), (Light,)

        def periods(self):
            days = (np.arange(366) >= 152) & (np.arange(366) < 182)
            return Periods(ground=tuple(sky.during(days) for sky in self.site.skies_of(self.spec)))

        def evaluate(self, batch):
            batch.put(june_light=batch[Light].during(self.periods()).ground.mean(axis=2))

    crop = load(farm__crops=[{"name": "june", "months": "Jun", "sensitivity": 1}]).evaluate(
        **TRACKER
    )
    assert load(June).evaluate(**TRACKER).metrics["june_light"] == pytest.approx(
        crop.metrics["light_june"]
    )


def test_a_changed_chain_rebuilds_only_what_reads_the_change_and_equals_a_fresh_one():
    study, other = load(), load(economics__capex_per_kwp=500)
    changed = variants.varied(
        study.evaluator, other.spec.model_copy(update={"site": study.spec.site})
    )
    kept = {type(one).__name__ for one in changed.evaluators if one in study.evaluator.evaluators}
    assert {"RowLight", "Electricity", "LightResponse"} <= kept and "PricePerformance" not in kept
    design = study.evaluate(**TRACKER).evaluated().batch.designs
    for settings in (
        {"economics__capex_per_kwp": 500},
        {"site__sky": "isotropic"},
        {"farm__crops__0__months": "May-Jul"},
        {"reference__tilt_deg": 5},
    ):
        fresh = load(**settings).evaluator
        np.testing.assert_equal(
            variants.varied(study.evaluator, fresh.spec).evaluate(design), fresh.evaluate(design)
        )


@pytest.mark.parametrize(
    ("plugins", "settings", "said"),
    [
        ([SnowyEnergy], {}, "needs Snow, which no model gives"),
        ([made(needs=(Harvest,), gives=(CropYield,))], {}, "in a circle"),
        ([made(needs=Light)], {}, "Mind the comma"),
        ([made(gives=(Light,))], {}, "cannot give Light"),
        ([made(gives=(dict,))], {}, "must be a dataclass"),
        ([made(metrics=(Metric("ler"),))], {}, "already has a column"),
        ([SnowCover, made(metrics=(Metric("snow_share"),))], {}, "already has a column"),
        (
            [made(gives=(Energy,), variables=(Variable("soap", "", "Soap"),))],
            {},
            "no default for the reference",
        ),
        ([made(gives=(Energy,))], {}, "did not put Energy"),
        ([made(lambda self, batch: batch[Light])], {}, "not among its `needs`"),
        ([made(lambda self, batch: batch.put(Energy(1.0)))], {}, "not among its `gives`"),
        (
            [made(lambda self, batch: batch.put(water=1.0), metrics=(Metric("waters"),))],
            {},
            "Did you mean 'waters'",
        ),
        (
            [made(lambda self, batch: batch.put(CropYield(np.ones((1, 32)))), gives=(CropYield,))],
            {},
            r"shape \(1, 32\)",
        ),
        ([made(lambda self, batch: 1 / 0)], {}, "model 'mine': it raised ZeroDivisionError"),
        ([made(__init__=lambda self, spec, site: 1 / 0)], {}, "cannot be set up"),
        ([SnowCover], {"design__heating": 2}, "design.heating: 2 is out of range"),
        (
            [SnowCover],
            {"models__snow_cover__level": 2},
            "models.snow_cover.level: unknown key. Did you mean",
        ),
        (
            [SnowCover],
            {"models__snow_cover__level_share": 2},
            "models.snow_cover.level_share: 2 is too large",
        ),
        (
            [SnowCover],
            {"models__snow_covr__level_share": 0},
            "no model has this name. Did you mean 'snow_cover'",
        ),
    ],
)
def test_a_faulty_evaluator_gets_one_message(plugins, settings, said):
    with pytest.raises(agvopt.InputError, match=said):
        load(*plugins, **settings).evaluate(**TRACKER)


@pytest.mark.parametrize(
    "expression",
    [
        'm["pitch_m"] / m["pitch_m"].max()',
        'm["ler"] - m["ler"].mean()',
        'm["y_crop"].mean()',
        'm["pitch_m"] > m["pitch_m"].min()',
        'm["pitch_m"].cumsum() / len(m["pitch_m"])',
        '__import__("numpy").random.rand(len(m["gcr"]))',
    ],
)
def test_a_metric_that_depends_on_its_batch_is_refused(expression, tmp_path, capsys):
    plugin = write_plugin(tmp_path, f'agvopt.metric("mine")(lambda m: {expression})')
    for flags in (run_flags(tmp_path / "run"), ["evaluate", "greensboro-tracker"]):
        refused = command(capsys, *flags, *plugin)
        assert (
            refused.code == 2
            and "metric 'mine': its value depends on the other designs in its batch" in refused.err
        )
    assert not (tmp_path / "run" / "run.sqlite").exists()


def test_a_product_that_depends_on_its_batch_is_refused_and_a_lookup_by_value_is_not():
    def relative(self, batch):
        batch.put(CropYield(batch[Rows].pitch_m / batch[Rows].pitch_m.max()))

    with pytest.raises(
        agvopt.InputError, match="CropYield: its value depends on the other designs"
    ):
        load(made(relative, needs=(Rows,), gives=(CropYield,))).run()
    lookup = agvopt.metric("price")(lambda m: [{6.0: 10, 8.0: 12}[pitch] for pitch in m["pitch_m"]])
    assert load(lookup).evaluate(**TRACKER).metrics["price"] == 10

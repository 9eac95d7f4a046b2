"""Slow models: their budget, workers, failures and store, and the search that the built-in models
guide.
"""

import os

import moocore
import numpy as np
import pytest

import agvopt
from agvopt.search.guided.hypervolume_gain import OpenRegion
from tests.bench.search_quality import score
from tests.bench.slow_models import dusty, front_costs
from tests.helpers import IDEAL, TRACKER, command
from tests.own_models.support import forget_plugins, load, run_flags, write_plugin
from tests.report.support import cells, markup_of, part, reads_as
from tests.runs.support import Command, write_prices

# It logs each call, waits for another process to be at work too if "pair" exists, and for ever from
# "gate" calls on.
LOGGED = """
import os, pathlib, time

FOLDER = pathlib.Path({folder!r})
FACTOR = {factor}


def calls():
    return (FOLDER / "log").read_text().splitlines()


@agvopt.energy_model(variables={{"cleanings": 0}}, slow=True)
def logged(design, site):
    while (FOLDER / "gate").exists() and len(calls()) >= int((FOLDER / "gate").read_text()):
        (FOLDER / "waiting").touch()
        time.sleep(0.02)
    with (FOLDER / "log").open("a") as log:
        keys = ("is_reference", "pitch_m", "elevation_m", "orientation", "cleanings")
        log.write(" ".join(map(str, [os.getpid(), *(design[key] for key in keys)])) + "\\n")
    deadline = time.monotonic() + 120
    while (FOLDER / "pair").exists() and not design["is_reference"] and time.monotonic() < deadline:
        if len({{line.split()[0] for line in calls() if "False" in line}}) > 1:
            break
        time.sleep(0.02)
    if design["orientation"] == "vertical":
        {on_vertical}
    return design["builtin_kwh_kwp"] * (FACTOR + 0.01 * design["cleanings"])
"""
BUDGET = {
    "search__slow_evaluations": 12,
    "design__cleanings": "{min = 0, max = 4}",
    "constraints__ppr": "false",
}


def logged_plugin(folder, on_vertical="raise ValueError('no vertical rows')", factor=0.5):
    (folder / "log").touch()
    return write_plugin(
        folder, LOGGED.format(folder=str(folder), on_vertical=on_vertical, factor=factor)
    )


def calls_in(folder):
    return [line.split(" ", 2) for line in (folder / "log").read_text().splitlines()]


def slow(function):
    return agvopt.energy_model(slow=True)(function)


@pytest.mark.slow
def test_both_workers_see_the_budget_a_failure_ends_nothing_and_the_run_opens_alone(
    tmp_path, capsys, monkeypatch
):
    plugin = logged_plugin(tmp_path)
    (tmp_path / "pair").touch()
    done = command(capsys, *run_flags(tmp_path / "two", **BUDGET), *plugin, "--jobs", 2, "--json")
    calls = calls_in(tmp_path)
    designs = [call for call in calls if call[1] == "False"]
    assert (done.code, len(calls), len(designs), len({call[2] for call in designs})) == (
        0,
        13,
        12,
        12,
    )
    assert len({call[0] for call in designs} - {str(os.getpid())}) == 2
    ((reason, count),) = done.json["failures"].items()
    assert "no vertical rows" in reason and 1 <= count <= 3
    assert {name: one["evaluations"] for name, one in done.json["stages"].items()} == {
        "guided": 11,
        "rounding": 1,
    }

    (tmp_path / "pair").unlink()
    assert command(capsys, *run_flags(tmp_path / "one", **BUDGET), *plugin, "--jobs", 1).code == 0
    assert (tmp_path / "one" / "evaluations.csv").read_bytes() == (
        tmp_path / "two" / "evaluations.csv"
    ).read_bytes()

    forget_plugins(monkeypatch)
    page, before = markup_of(tmp_path / "two"), len(calls_in(tmp_path))
    assert agvopt.write_report(tmp_path / "two").read_text(encoding="utf-8") == page
    run = agvopt.open_run(tmp_path / "two")
    plain = load().evaluate_many(run.front.drop(columns="cleanings"))
    np.testing.assert_allclose(
        run.front.energy_mwh_ha, plain.energy_mwh_ha * (0.5 + 0.01 * run.front.cleanings)
    )
    assert reads_as(cells(part(page, "energy"), "meter")[1], run.design().metrics["energy_mwh_ha"])
    assert len(calls_in(tmp_path)) == before


def test_a_cached_helper_travels_to_the_workers(tmp_path, capsys):
    plugin = """
    import functools

    @functools.cache
    def share(halvings):
        return share(halvings - 1) / 2 if halvings else 1

    @agvopt.energy_model(slow=True)
    def quartered(design, site):
        return design["builtin_kwh_kwp"] * share(2)
    """
    flags = run_flags(tmp_path / "run", search__slow_evaluations=4)
    assert command(capsys, *flags, *write_plugin(tmp_path, plugin), "--jobs", 2).code in (0, 3)
    tried = agvopt.open_run(tmp_path / "run").evaluations
    np.testing.assert_allclose(tried.energy_kwh_kwp, load().evaluate_many(tried).energy_kwh_kwp / 4)


@pytest.mark.slow
def test_a_crash_rejects_only_its_design(tmp_path, capsys):
    plugin = logged_plugin(tmp_path, on_vertical="os._exit(9)")
    done = command(
        capsys,
        *run_flags(tmp_path / "run", **BUDGET | {"search__slow_evaluations": 9}),
        *plugin,
        "--jobs",
        2,
        "--json",
    )
    tried = agvopt.open_run(tmp_path / "run").evaluations
    assert (tried.ler.isna() == (tried.orientation == "vertical")).all() and tried.ler.isna().any()
    assert done.code == 0 and "its process died" in next(iter(done.json["failures"]))


@pytest.mark.parametrize("seen", [2, 6])
@pytest.mark.slow
def test_a_killed_run_keeps_each_result_and_repeats_none(seen, tmp_path, capsys):
    plugin = logged_plugin(tmp_path, on_vertical="pass")
    flags = [*run_flags(tmp_path / "run", **BUDGET), *plugin, "--jobs", 1]
    (tmp_path / "gate").write_text(str(1 + seen))  # in the first round of four, and in the second
    with Command(tmp_path, *flags) as running:
        running.wait_until((tmp_path / "waiting").exists)
    (tmp_path / "gate").unlink()
    killed = agvopt.open_run(tmp_path / "run")
    assert (killed.status, len(killed.evaluations)) == ("interrupted", seen)
    assert command(capsys, *flags, "--resume").code == 0
    assert len(calls_in(tmp_path)) == 13
    assert command(capsys, *flags, "--resume").code == 0
    assert len(calls_in(tmp_path)) == 13
    assert command(capsys, *run_flags(tmp_path / "calm", **BUDGET), *plugin, "--jobs", 1).code == 0
    for name in ("evaluations.csv", "summary.json"):
        assert (tmp_path / "run" / name).read_bytes() == (tmp_path / "calm" / name).read_bytes()


@pytest.mark.parametrize(
    "settings", [{}, {"search__refine": False, "search__algorithm": "optuna-tpe"}]
)
def test_an_interrupted_run_extends_with_a_new_metric_and_loses_no_call(settings, tmp_path):
    seen = []

    @slow
    def counted(design, site):
        if len(seen) == 7 and not (tmp_path / "front.csv").exists():
            raise KeyboardInterrupt
        seen.append(design["pitch_m"])
        return 0.9 * design["builtin_kwh_kwp"]

    stopped = load(counted, search__slow_evaluations=12, **settings).run(tmp_path, jobs=1)
    assert (stopped.status, stopped.evaluations.pitch_m.tolist()) == ("interrupted", seen[1:])
    with pytest.raises(agvopt.InputError, match="slow_evaluations is 5, below the 6"):
        load(counted, search__slow_evaluations=5, **settings).run(tmp_path, jobs=1, resume=True)
    twice = agvopt.metric("twice")(lambda m: 2 * m["energy_kwh_kwp"])
    tried = (
        load(counted, twice, search__slow_evaluations=15, **settings)
        .run(tmp_path, jobs=1, resume=True)
        .evaluations
    )
    assert tried.pitch_m.tolist() == seen[1:] and len(tried) == 15
    assert tried.twice.equals(2 * tried.energy_kwh_kwp)


def test_other_code_does_not_resume_unless_it_states_the_version(tmp_path, capsys):
    flags = [
        *run_flags(tmp_path / "run", **BUDGET | {"search__slow_evaluations": 3}),
        "--resume",
        "--jobs",
        1,
        "--json",
    ]
    version = command(capsys, *flags, *logged_plugin(tmp_path)).json["models"]["logged"]["version"]
    plugin = tmp_path / "plugin.py"
    plugin.write_text(plugin.read_text() + "\n# A comment.\nUNUSED = 1\n")
    assert command(capsys, *flags, "--plugin", plugin).code in (0, 3)
    refused = command(capsys, *flags, *logged_plugin(tmp_path, factor=0.6))
    assert refused.code == 2 and f'version="{version}"' in refused.err
    plugin.write_text(plugin.read_text().replace("slow=True", f"slow=True, version={version!r}"))
    assert command(capsys, *flags, "--plugin", plugin).code in (0, 3)
    assert len(calls_in(tmp_path)) == 4


def test_a_model_that_always_fails_stops_the_run_and_replaces_nothing(tmp_path):
    load(search__evaluations=20).run(tmp_path)
    before, seen = (tmp_path / "run.sqlite").read_bytes(), []

    @slow
    def broken(design, site):
        seen.append(design)
        return 1400 / design["is_reference"]

    with pytest.raises(agvopt.InputError, match=r"ZeroDivisionError.*each of the first 12 designs"):
        load(broken).run(tmp_path, jobs=1, force=True)
    assert len(seen) == 13 and (tmp_path / "run.sqlite").read_bytes() == before


def test_a_slow_model_sees_only_designs_that_can_be_built_and_no_page_runs_it(tmp_path, capsys):
    plugin = logged_plugin(tmp_path, on_vertical="pass")
    settings = BUDGET | {"design__pitch_m": "{min = 0.5, max = 9}", "search__refine": "false"}
    command(capsys, *run_flags(tmp_path / "run", **settings), *plugin, "--jobs", 1)
    built = agvopt.open_run(tmp_path / "run").evaluations.gcr.notna()
    assert len(calls_in(tmp_path)) == 1 + built.sum() < 13
    (tmp_path / "log").write_text("")
    files = ["--out", tmp_path / "page", "--series", tmp_path / "hours.csv"]
    done = command(capsys, "evaluate", "greensboro-tracker", *plugin, *files)
    assert (done.code, len(calls_in(tmp_path))) == (
        0,
        2,
    ) and "scaled to the year's energy" in done.err


@pytest.mark.slow
def test_a_sweep_gives_each_combination_the_budget(tmp_path, capsys):
    flags = run_flags(
        tmp_path / "run", **BUDGET | {"search__slow_evaluations": 4}, sweep__site__albedo=[0.1, 0.3]
    )
    done = command(
        capsys, *flags, *logged_plugin(tmp_path, on_vertical="pass"), "--jobs", 2, "--json"
    )
    assert [one["evaluations"] for one in done.json["combinations"]] == [4, 4]
    assert len(calls_in(tmp_path)) == 10


@pytest.mark.slow
def test_a_sensitivity_runs_it_once_and_keeps_its_ratio(tmp_path):
    seen = []

    def shaded(design, site):
        seen.append(design)
        return design.series()["power_kw_kwp"].shift(1, fill_value=0) * (
            0.9 if design["is_reference"] else 0.7
        )

    settings = {
        "economics__prices": write_prices(tmp_path / "prices.csv"),
        "design__delta_fit_pct": 0,
    }
    settings["uncertainty"] = {
        "economics.capex_per_kwp": {"min": 600, "max": 900},
        "array.losses": {"min": 0.1, "max": 0.2},
    }
    found = load(slow(shaded), **settings).sensitivity(samples=16, **TRACKER)
    assert len(seen) == 2 and any("ran once" in warning for warning in found.warnings)
    free = load(agvopt.energy_model(shaded), **settings).sensitivity(samples=16, **TRACKER)
    names = ["energy_kwh_kwp", "y_pv", "capture_price_per_kwh", "ppr", "npv_per_ha"]
    np.testing.assert_allclose(found.bands.loc[names], free.bands.loc[names], rtol=1e-6)


@pytest.mark.slow
def test_a_slow_evaluator_with_a_variable_and_a_metric_is_searched_along_its_own_trade_off():
    class Watered(agvopt.Evaluator):
        variables = (agvopt.Variable("irrigation_mm", "mm", "Water given in a season", 0, 600),)
        metrics = (agvopt.Metric("applied_m3_ha", "m³/ha", "Irrigation per hectare"),)
        needs, gives, slow = (agvopt.Light,), (agvopt.CropYield,), True

        def evaluate(self, batch):
            assert len(batch) == 1
            water_mm = batch.designs["irrigation_mm"]
            batch.put(
                agvopt.CropYield(batch[agvopt.Light].seasons ** 0.5 * (0.7 + water_mm[0] / 2000)),
                applied_m3_ha=10 * water_mm,
            )

    goals = {
        "objectives": {"applied_m3_ha": "min", "y_crop": "max"},
        "design__irrigation_mm": {"min": 0, "max": 600},
    }
    result = load(
        Watered, search__slow_evaluations=24, constraints__y_crop=False, **goals, **IDEAL
    ).run(jobs=1)
    assert not result.summary["failures"] and len(result.front) >= 10
    assert result.front.applied_m3_ha.min() < 300 and result.front.applied_m3_ha.max() > 5700


@pytest.mark.slow
def test_sixty_designs_reach_the_front_of_the_free_model():
    free = front_costs("greensboro", {}, agvopt.energy_model(dusty))
    assert score(front_costs("greensboro", {}, slow(dusty)), free) >= 0.99


def test_a_small_space_is_tried_whole_and_a_larger_grid_is_refused():
    ranges = {
        "design__orientation": "tracker",
        "design__pitch_m": [6, 7, 8],
        "design__elevation_m": 2.1,
        "design__st_hours": [8, 12],
    }
    assert len(load(slow(dusty), **ranges).run(jobs=1).evaluations) == 6
    with pytest.raises(agvopt.InputError, match="the grid has 6 designs"):
        load(
            slow(dusty),
            search__algorithm="grid",
            search__refine=False,
            search__slow_evaluations=5,
            **ranges,
        ).run()
    unused = load(search__slow_evaluations=5, **ranges).run()
    assert any("slow_evaluations is not used" in warning for warning in unused.warnings)


def test_with_nothing_feasible_the_budget_goes_to_the_nearest_designs():
    result = load(slow(dusty), constraints__y_pv__min=1.6, search__slow_evaluations=9).run(jobs=1)
    assert (result.status, len(result.evaluations), result.summary["infeasible"]["clashing"]) == (
        "infeasible",
        9,
        ["y_pv ≥ 1.6"],
    )


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_a_gain_is_the_change_of_moocores_hypervolume(objectives):
    random, corner = np.random.default_rng(objectives), np.ones(objectives)
    front, others, region = (
        random.uniform(0.1, 1.1, (15, objectives)),
        random.random((20, objectives)),
        OpenRegion(corner),
    )
    for cost in front:
        region.add(cost)
    before = moocore.hypervolume(front, ref=corner)
    expected = [moocore.hypervolume(np.vstack([front, one]), ref=corner) - before for one in others]
    assert region.gains(others) == pytest.approx(expected, abs=1e-12) and max(expected) > 0

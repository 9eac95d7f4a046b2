"""pymoo's and Optuna's own algorithms on a study.

What they find is evaluated again without the adapter.
"""

import pickle

import numpy as np
import optuna
import pytest
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import agvopt
from tests.helpers import VARIABLES

MIXED = {
    "design.pitch_m": {"min": 1, "max": 12.2, "step": 0.3},
    "design.tilt_deg": [10, 25, 40],
    "design.vertical": {"elevation_m": {"min": 0.8, "max": 1.5}},
    "objectives": {"lcoe_per_kwh": "min", "y_crop": "max"},
}

optuna.logging.set_verbosity(optuna.logging.WARNING)


def optimised(objective, trials, sampler=None):
    search = optuna.create_study(
        directions=objective.directions, sampler=sampler or optuna.samplers.RandomSampler(seed=1)
    )
    search.optimize(objective, n_trials=trials)
    return search


def assert_in_mixed_space(designs):
    steps = (designs.pitch_m - 1) / 0.3
    assert np.allclose(steps, steps.round()) and designs.pitch_m.between(1, 12.2).all()
    assert set(designs.tilt_deg.dropna()) == {10, 25, 40}
    assert designs[designs.orientation == "vertical"].elevation_m.between(0.8, 1.5).all()
    assert (designs.st_hours.notna() == (designs.orientation == "tracker")).all()
    assert designs.gcr.isna().any() and designs.feasible.any()


@pytest.mark.slow
def test_nsga3_finds_feasible_designs():
    study = agvopt.load("greensboro")
    problem = study.as_pymoo()
    algorithm = NSGA3(get_reference_directions("das-dennis", problem.n_obj, n_partitions=39))
    found = minimize(problem, algorithm, ("n_gen", 25), seed=1, save_history=True)
    again = study.evaluate_many(problem.designs(found.X)[VARIABLES])
    assert len(again) and again.feasible.all()
    np.testing.assert_allclose(-found.F, again[["ler", "profit_per_ha"]])


def test_pymoo_gets_finite_numbers_that_agree_with_feasible():
    problem = pickle.loads(pickle.dumps(agvopt.load("greensboro", set=MIXED).as_pymoo()))
    points = np.random.default_rng(1).uniform(-0.1, 1.1, (400, problem.n_var)).clip(0, 1)
    (costs, excesses), designs = problem.evaluate(points), problem.designs(points)
    assert_in_mixed_space(designs)
    assert np.isfinite(costs).all() and np.isfinite(excesses).all()
    assert ((excesses <= 0).all(axis=1) == designs.feasible).all()
    built = designs.gcr.notna()
    np.testing.assert_allclose(costs[built], designs[built][["lcoe_per_kwh", "y_crop"]] * [1, -1])


def test_pymoo_says_what_is_wrong():
    problem = agvopt.load("greensboro").as_pymoo()
    assert problem.designs(None).empty
    with pytest.raises(agvopt.InputError, match="for each of orientation, pitch_m"):
        problem.designs([0.5, 0.5])
    with pytest.raises(agvopt.InputError, match="nothing is left to vary"):
        agvopt.load("greensboro-tracker").as_pymoo()


def test_optunas_optimize_finds_feasible_designs():
    study = agvopt.load("greensboro")
    objective = study.as_optuna()
    best = optimised(
        objective, 150, optuna.samplers.NSGAIISampler(population_size=25, seed=1)
    ).best_trials
    again = study.evaluate_many([trial.params for trial in best])
    assert len(again) and again.feasible.all()
    np.testing.assert_allclose([trial.values for trial in best], again[["ler", "profit_per_ha"]])
    np.testing.assert_allclose(objective.designs(best).ler, again.ler)


def test_optuna_gets_finite_numbers_that_agree_with_feasible():
    objective = agvopt.load("greensboro", set=MIXED).as_optuna()
    trials = optimised(objective, 200).trials
    designs = objective.designs(trials)
    assert_in_mixed_space(designs)
    assert objective.directions == ["minimize", "maximize"]
    assert np.isfinite([trial.values for trial in trials]).all()
    assert [max(trial.constraints.values()) <= 0 for trial in trials] == designs.feasible.tolist()


def test_optuna_is_stopped_from_minimising_a_gain():
    objective = agvopt.load("greensboro").as_optuna()
    with pytest.raises(agvopt.InputError, match=r"directions=objective\.directions"):
        optuna.create_study(directions=["minimize", "minimize"]).optimize(objective, n_trials=1)


@pytest.fixture(scope="module")
def result():
    return agvopt.load("greensboro", set=MIXED | {"search.evaluations": 90}).run(jobs=1)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("file", ["trials.log", "trials.db"])
def test_an_exported_run_opens_in_optuna_with_the_same_front(result, file, tmp_path):
    path = tmp_path / file
    result.to_optuna(path)
    journal = optuna.storages.journal.JournalFileBackend
    storage = (
        f"sqlite:///{path}"
        if file.endswith("db")
        else optuna.storages.JournalStorage(journal(str(path)))
    )
    opened = optuna.load_study(study_name="greensboro", storage=storage)
    assert len(opened.trials) == result.evaluations.gcr.notna().sum()
    # Optuna lists every design of a tie, and the front only one.
    assert {trial.user_attrs["id"] for trial in opened.best_trials} >= set(result.front.id)
    on_front = result.front[list(result.summary["objectives"])].itertuples(index=False, name=None)
    assert {tuple(trial.values) for trial in opened.best_trials} == set(on_front)
    shown_feasible = {
        trial.user_attrs["id"]
        for trial in opened.trials
        if max(trial.system_attrs["constraints"]) <= 0
    }
    # as optuna-dashboard reads it
    assert shown_feasible == set(result.evaluations.id[result.evaluations.feasible])
    with pytest.raises(agvopt.InputError, match="Give another `name`"):
        result.to_optuna(path)
    assert len(result.to_optuna(path, name="front", front_only=True).trials) == len(result.front)


def test_optuna_can_go_on_from_an_exported_run(result):
    search = result.to_optuna(optuna.storages.InMemoryStorage())
    before = len(search.trials)
    search.optimize(agvopt.load("greensboro", set=MIXED).as_optuna(), n_trials=10)
    assert [trial.state.name for trial in search.trials[before:]] == ["COMPLETE"] * 10


@pytest.mark.parametrize(
    "file", ["notes.txt", "notes.db", "run.sqlite", "absent/trials.log", "absent/trials.db"]
)
def test_an_export_spoils_no_other_file(result, file, tmp_path):
    for name in ("notes.txt", "notes.db"):
        (tmp_path / name).write_text("my own notes")
    with pytest.raises(agvopt.InputError, match="Choose another"):
        result.to_optuna(tmp_path / file)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my own notes"] * 2

"""How near a search with a few calls of a slow model comes to the front of the same model when it
is free.

    python -m tests.bench.slow_models [--seeds 3] [--tpe] [case ...]

The score is that of `search_quality`. A front of 60 designs cannot have all the hypervolume of one
of thousands, so "best 60" is what the best 60 designs of the free front reach. The case `sam` needs
the `sam` extra, and some twenty minutes: since SAM is never free, its reference is a guided search
with four times the calls, and all the scored runs.
"""

import argparse
import runpy
import tempfile
import time
from pathlib import Path

import moocore
import numpy as np
import optuna

import agvopt
from tests.bench.search_quality import score
from tests.manual import shown_file

FOOD_ENERGY = {"objectives": {"y_crop": "max", "energy_mwh_ha": "max"}}


def dusty(design, site):
    """Dense and low rows lose up to 20%."""
    return design["builtin_kwh_kwp"] * (
        1 - 0.35 * design["gcr"] * np.exp(-design["elevation_m"] / 4)
    )


def wavy(design, site):
    """From 20% less to 20% more, with a crest inside the ranges."""
    hours = design["st_hours"] or 0
    wave = np.sin(design["pitch_m"] / 2.5) * np.cos(design["elevation_m"] / 2 - hours / 12)
    return design["builtin_kwh_kwp"] * (1 + 0.2 * wave)


def favouring(design, site):
    """Another mounting wins than by the built-in model."""
    factor = {"tilted": 1.1, "vertical": 1.15, "tracker": 0.85}[design["orientation"]]
    return design["builtin_kwh_kwp"] * (
        1 if design["is_reference"] else factor + 0.005 * design["pitch_m"] - 0.03
    )


def cleaned(design, site):
    """With a variable of its own, whose best value lies inside its range."""
    cleanings = design["cleanings"]
    return design["builtin_kwh_kwp"] * (
        1 - 0.15 / (1 + cleanings) - 0.01 * cleanings * design["gcr"] * 3
    )


def tolerant(design, crop, days):
    """A crop that saturates day by day, so that the constraint on its yield moves."""
    return float((1 - np.exp(-days["ghi_kwh_m2"].to_numpy() / 5)).sum())


CASES = {
    "dusty": ("greensboro", {}, agvopt.energy_model, dusty, {}),
    "wavy": ("greensboro", {}, agvopt.energy_model, wavy, {}),
    "favouring": ("greensboro", {}, agvopt.energy_model, favouring, {}),
    "cleaned": (
        "greensboro",
        {"design.cleanings": {"min": 0, "max": 12}},
        agvopt.energy_model,
        cleaned,
        {"cleanings": 0},
    ),
    "tolerant": ("greensboro", {}, agvopt.crop_model, tolerant, {}),
    "dusty-khanewal": ("khanewal-low-value", {}, agvopt.energy_model, dusty, {}),
    "wavy-food-energy": ("greensboro", FOOD_ENERGY, agvopt.energy_model, wavy, {}),
    "wavy-profit": (
        "greensboro",
        {"objectives": {"profit_per_ha": "max"}},
        agvopt.energy_model,
        wavy,
        {},
    ),
}


def front_costs(name, settings, model, jobs=1):
    study = agvopt.load(name, set=settings, plugins=[model])
    objectives = study.spec.objectives
    signs = [1 if sense == "min" else -1 for sense in objectives.values()]
    return study.run(jobs=jobs).front[list(objectives)].to_numpy() * signs


def tpe_costs(name, settings, model, seed):
    """One Optuna study with its own defaults, which chooses the orientation too and learns from
    every call.
    """
    study = agvopt.load(name, set=settings, plugins=[model])
    objective = study.as_optuna()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    search = optuna.create_study(
        directions=objective.directions, sampler=optuna.samplers.TPESampler(seed=seed)
    )
    search.optimize(objective, n_trials=study.spec.search.slow_evaluations)
    signs = [1 if sense == "min" else -1 for sense in study.spec.objectives.values()]
    return np.reshape([trial.values for trial in search.best_trials], (-1, len(signs))) * signs


def best_subset(known, count):
    """By greedy choice, which comes within a hair of the best."""
    front = known[moocore.is_nondominated(known)]
    scaled, chosen = (front - front.min(axis=0)) / np.maximum(np.ptp(front, axis=0), 1e-12), []
    corner = [1.1] * front.shape[1]
    for _ in range(min(count, len(front))):
        chosen.append(
            int(
                np.argmax(
                    [
                        moocore.hypervolume(scaled[[*chosen, at]], ref=corner)
                        for at in range(len(front))
                    ]
                )
            )
        )
    return front[chosen]


def report(case, fronts, known, seconds):
    shares = {name: [score(costs, known) for costs in found] for name, found in fronts.items()}
    words = [
        f"{name} {min(found):.2%} worst, {np.median(found):.2%} median"
        for name, found in shares.items()
    ]
    ceiling = score(best_subset(known, 60), known) if known.shape[1] > 1 else 1.0
    print(
        f"{case:<18}{'; '.join(words)}; best 60: {ceiling:.2%}; {seconds:.0f} s a search",
        flush=True,
    )
    for name, found in fronts.items():
        least = [costs.min(axis=0, initial=np.inf).round(3).tolist() for costs in found]
        print(f"{'':<18}{name}, each objective's least cost, by seed: {least}")


def scored_runs(name, settings, model, given, jobs=1):
    start, seeds = time.perf_counter(), range(1, given.seeds + 1)
    fronts = {
        "guided": [
            front_costs(name, settings | {"search.seed": seed}, model, jobs) for seed in seeds
        ]
    }
    seconds = (time.perf_counter() - start) / len(seeds)
    if given.tpe:
        fronts["TPE"] = [tpe_costs(name, settings, model, seed) for seed in seeds]
    return fronts, seconds


def with_sam(given):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sam.py")
        path.write_text(shown_file("reference/sam-and-wofost.md", "sam.py"), encoding="utf-8")
        model = runpy.run_path(str(path))["sam"]
    fronts, seconds = scored_runs("greensboro", {}, model, given, jobs=None)
    longer = front_costs(
        "greensboro", {"search.slow_evaluations": 240, "search.seed": 101}, model, jobs=None
    )
    report(
        "sam",
        fronts,
        np.vstack([longer, *(one for found in fronts.values() for one in found)]),
        seconds,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--tpe", action="store_true", help="also Optuna's TPE alone, with the same calls"
    )
    given = parser.parse_args()
    for case in given.cases:
        if case == "sam":
            with_sam(given)
            continue
        name, settings, decorator, function, variables = CASES[case]
        free = front_costs(name, settings, decorator(variables=variables)(function))
        fronts, seconds = scored_runs(
            name, settings, decorator(variables=variables, slow=True)(function), given
        )
        report(case, fronts, free, seconds)


if __name__ == "__main__":
    main()

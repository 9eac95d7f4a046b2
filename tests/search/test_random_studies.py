"""Odd design spaces, goals and budgets all give a true front."""

import numpy as np
import pytest

import agvopt

DOMAINS = {
    "pitch_m": [7, [5, 9], {"min": 1, "max": 14}, {"min": 4, "max": 14, "step": 0.5}],
    "elevation_m": [2.1, [1, 2.5, 4], {"min": 0, "max": 5}],
    "tilt_deg": [25, {"min": 0, "max": 90}],
    "st_hours": [24, {"min": 0, "max": 24}, {"min": 18, "max": 24}],
    "delta_fit_pct": ["breakeven", 0, {"min": 0, "max": 40}],
    "st_hours_by": ["year", "year", "crop", "month"],
    "orientation": [
        "tracker",
        "vertical",
        ["tilted", "tracker"],
        ["tilted", "vertical", "tracker"],
    ],
}
GOALS = {
    "ler": "max",
    "profit_per_ha": "max",
    "y_crop": "max",
    "ppr": "min",
    "irr": "max",
    "land_loss": "min",
}


def random_settings(random):
    def pick(choices):
        return choices[random.integers(len(choices))]

    settings = {f"design.{name}": pick(choices) for name, choices in DOMAINS.items()}
    lifted = {
        f"constraints.{name}": False for name in ("y_pv", "ppr", "lane_width_m", "crop_clearance_m")
    }
    return (
        settings
        | pick([{}, lifted])
        | {
            "objectives": {
                name: GOALS[name]
                for name in random.choice(list(GOALS), pick([1, 1, 2, 2, 3, 4]), False)
            },
            "constraints.y_crop": pick([False, {"min": 0.6}, {"min": 0.8}, {"min": 0.99}]),
            "farm.machine_width_m": pick([0, 2.5]),
            "search.evaluations": pick([1, 7, 60, 400, 2500]),
        }
    )


@pytest.mark.slow_after_first
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", [*range(7), *range(7, 40)])
def test_the_front_is_what_no_evaluation_dominates(seed):
    settings = random_settings(np.random.default_rng(seed))
    result = agvopt.load("greensboro", set=settings).run()
    goals = settings["objectives"]
    tried = result.evaluations
    assert 0 < len(tried) <= settings["search.evaluations"]
    feasible = tried[tried["feasible"] & np.isfinite(tried[list(goals)]).all(axis=1)]
    gains = feasible[list(goals)].to_numpy() * [
        1 if sense == "max" else -1 for sense in goals.values()
    ]
    kept = [not ((gains >= one).all(axis=1) & (gains > one).any(axis=1)).any() for one in gains]
    best = feasible[np.array(kept, dtype=bool)]
    assert set(result.front["id"]) <= set(best["id"])
    on_front = result.front[list(goals)].to_numpy()
    ties = np.isclose(best[list(goals)].to_numpy()[:, None], on_front, rtol=1e-12, atol=0).all(
        axis=2
    )
    # each has one design of the front that ties with it, so no two of those tie
    assert (ties.sum(axis=1) == 1).all()
    assert result.status == ("ok" if len(feasible) else "infeasible")

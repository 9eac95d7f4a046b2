"""Seeded random studies, with other sites, goals, variables and stairs than the shipped ones."""

import numpy as np

_PROBLEMS = ("greensboro", "khanewal-high-value", "khanewal-low-value")
_CROP_GOALS = ({"y_crop": "max"}, {"light_min": "max"}, {"y_crop_mean": "max"})
_OTHER_GOALS = (
    {"energy_mwh_ha": "max"},
    {"profit_per_ha": "max"},
    {"lcoe_per_kwh": "min"},
    {"ler": "max"},
    {"y_pv": "max"},
)
_VARIABLES = (
    {
        "design.dc_ac_ratio": {"min": 1, "max": 1.8},
        "economics.inverter_per_kw": 90,
        "reference.dc_ac_ratio": 1.25,
    },
    {"design.azimuth_offset_deg": {"min": -60, "max": 60}},
    {"design.max_rotation_deg": {"min": 35, "max": 65}},
    {"design.row_width_m": {"min": 1.5, "max": 4}},
    {"design.st_hours_by": "crop"},
)
_PLANTS = (
    {},
    {"site.slope_pct": 8, "site.slope_facing_deg": 130},
    {"array.module_layout": "portrait-half-cut"},
    {"site.grid_limit_kw_ha": 350},
)
_STAIRCASES = (
    {"farm.machine_width_m": 2.4, "farm.machine_margin_m": 0.2},
    {"field.area_ha": 6, "field.aspect": 1.4, "field.table_length_m": 14},
    {"farm.machine_width_m": 3, "field.area_ha": 12, "field.table_length_m": 20},
    {"light_cv": "min"},
)


def random_study(objectives, is_rugged, seed):
    """A shipped study's name, and the settings that make it another."""
    random = np.random.default_rng([objectives, is_rugged, seed])

    def some(choices, count=1):
        merged = {}
        for index in random.choice(len(choices), count, replace=False):
            merged |= choices[index]
        return merged

    goals = some(_CROP_GOALS) | some(_OTHER_GOALS, objectives - 1)
    settings = some(_VARIABLES, random.integers(1, 3)) | some(_PLANTS)
    settings |= {
        "constraints.y_crop.min": round(random.uniform(0.55, 0.75), 2),
        "constraints.y_pv.min": 0.6,
    }
    settings["economics.tariff_per_kwh"] = round(random.uniform(0.055, 0.09), 3)
    staircase = _STAIRCASES[seed % len(_STAIRCASES)] if is_rugged else {}
    if "light_cv" in staircase:
        goals = staircase | dict(list(goals.items())[1:])
        staircase = {}
    elif "field.area_ha" in staircase:
        goals = dict(list(goals.items())[:-1]) | {"field_energy_mwh": "max"}
    return _PROBLEMS[random.integers(len(_PROBLEMS))], settings | staircase | {"objectives": goals}


FAMILY = {
    **{f"two-{seed}": random_study(2, False, seed) for seed in range(18)},
    **{f"three-{seed}": random_study(3, False, seed) for seed in range(5)},
    **{f"four-{seed}": random_study(4, False, seed) for seed in range(1)},
    **{f"rugged-{seed}": random_study(2 + (seed == 4), True, seed) for seed in range(8)},
}

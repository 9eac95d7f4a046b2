import numpy as np

import agvopt
from agvopt.models.light.stepped import simulate_steps
from tests.helpers import ALL_YEAR, IDEAL
from tests.models.test_against_pvlib import SITES

TILTED = {"orientation": "tilted", "tilt_deg": 25, "pitch_m": 6, "axis_height_m": 3}
VERTICAL = {"orientation": "vertical", "pitch_m": 8, "axis_height_m": 1.8}
TRACKER = {"orientation": "tracker", "pitch_m": 6, "axis_height_m": 3, "st_hours": 24}
MAIZE = {
    "name": "maize",
    "months": "May-Sep",
    "sensitivity": 1,
    "height_m": 2.5,
    "tall_months": "Jul-Sep",
}
SNOW = [0.7, 0.7, 0.5, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.3, 0.6]
# Blocks up the slant, and the cells of each.
LAYOUTS = {
    "linear": (0, 0),
    "portrait": (1, 12),
    "portrait-half-cut": (2, 12),
    "2-landscape": (4, 3),
    "2-landscape-parallel": (3, 4),
}


def greensboro(settings):
    """`plain_study` by dotted keys."""
    return agvopt.load(
        "problems/greensboro",
        set=IDEAL | {"farm.crops": ALL_YEAR, "design.delta_fit_pct": 0} | settings,
    )


def random_plant(seed):
    """A place, a design, and the study's [array] and [site]."""
    random = np.random.default_rng(seed)
    width_m = random.uniform(1.5, 4.5)
    design = {
        "orientation": ("tilted", "vertical", "tracker")[seed % 3],
        "pitch_m": width_m * random.uniform(1.5, 6),
        "axis_height_m": 0.56 * width_m + random.uniform(0.3, 3),
        "tilt_deg": random.uniform(5, 50),
        "st_hours": random.choice([24, random.uniform(2, 14)]),
        "azimuth_offset_deg": random.choice([0, random.uniform(-90, 90)]),
        "dc_ac_ratio": random.uniform(1.1, 1.55),
    }
    array = {
        "row_width_m": width_m,
        "max_rotation_deg": random.uniform(40, 70),
        "backtrack": random.random() < 0.6,
        "module_layout": str(random.choice(list(LAYOUTS))),
    }
    site = {"slope_pct": random.uniform(2, 30), "slope_facing_deg": random.uniform(0, 360)}
    return [(56.5, 9.6), *SITES[:4], SITES[5]][seed // 3 % 6], design, array, site


def bins_and_steps(study, design):
    evaluated = study.evaluate(**design).evaluated()
    light = evaluated.batch[agvopt.Light]
    given = light.rows, light.rotation, light.optics, evaluated.chain.context.periods
    return light.model.simulate(*given), simulate_steps(*given, light.model.derating)

"""Slopes, module layouts and caps against pvlib's `ants2d` and `singleaxis`."""

import numpy as np
import pytest

from tests import oracle
from tests.helpers import plain_study
from tests.plant.support import LAYOUTS, SNOW, TILTED, TRACKER, VERTICAL, greensboro, random_plant

DESIGNS = [TILTED, VERTICAL, TRACKER, TRACKER | {"st_hours": 8}]
SOUTH_WEST = {"site.slope_pct": 10, "site.slope_facing_deg": 225}
HALF_CUT = {"array.module_layout": "portrait-half-cut"}
# By pvlib in 10-minute steps: the four designs, and the tracker without backtracking.
REFERENCE = [
    (
        {"site.slope_pct": 20, "site.slope_facing_deg": 0},
        [1474.1, 1014.5, 1548.5, 1348.6, 1548.6],
        [0.602, 0.770, 0.572, 0.632, 0.573],
    ),
    (
        {"site.slope_pct": 20, "site.slope_facing_deg": 90},
        [1496.9, 1042.8, 1656.2, 1465.2, 1654.8],
        [0.630, 0.797, 0.595, 0.645, 0.595],
    ),
    (SOUTH_WEST, [1523.0, 1053.5, 1729.2, 1515.7, 1728.5], [0.640, 0.795, 0.586, 0.642, 0.587]),
    (HALF_CUT, [1513.4, 1028.3, 1691.7, 1480.7, 1646.1], None),
    ({"design.dc_ac_ratio": 1.5}, [1454.8, 1053.3, 1635.0, 1425.6, 1635.0], None),
    ({"site.grid_limit_kw_ha": 250}, [1050.4, 1027.9, 1134.6, 980.3, 1134.7], None),
    (
        SOUTH_WEST | HALF_CUT | {"design.dc_ac_ratio": 1.5},
        [1461.4, 1030.2, 1661.6, 1449.5, 1619.3],
        None,
    ),
]


@pytest.mark.parametrize(("settings", "energies", "lights"), REFERENCE)
def test_reference_values(settings, energies, lights):
    study = greensboro(settings)
    free = greensboro(settings | {"array.backtrack": False})
    found = study.evaluate_many(DESIGNS).to_dict("records") + free.evaluate_many([TRACKER]).to_dict(
        "records"
    )
    assert [metrics["energy_kwh_kwp"] for metrics in found] == pytest.approx(energies, rel=0.003)
    assert lights is None or [metrics["ground_light"] for metrics in found] == pytest.approx(
        lights, abs=0.003
    )


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", range(15))
def test_random_plants(seed):
    place, design, array, site = random_plant(seed)
    weather = oracle.random_weather(*place, seed)
    study = plain_study(array=array, site=site | {"albedo": SNOW if seed % 2 else 0.2})
    sky = oracle.steps(*weather, 12)
    study.site = oracle.as_site_data(*weather)
    ours = study.evaluate(**design)
    theirs = oracle.simulate(
        sky,
        design,
        width_m=array["row_width_m"],
        albedo=np.take(SNOW, sky.index.month - 1) if seed % 2 else 0.2,
        segments=32 if design["orientation"] == "tracker" else 96,
        limit=array["max_rotation_deg"],
        backtrack=array["backtrack"],
        slope=(site["slope_pct"], site["slope_facing_deg"]),
        layout=LAYOUTS[array["module_layout"]],
        cap=1 / design["dc_ac_ratio"],
    )
    assert ours.metrics["energy_kwh_kwp"] == pytest.approx(theirs.energy_kwh_kwp, rel=0.003)
    assert ours.metrics["ground_light"] == pytest.approx(theirs.ground_light, abs=0.003)
    assert ours.ground_profile == pytest.approx(theirs.profile, abs=0.015)


@pytest.mark.parametrize(
    ("layout", "loss"), [*zip(list(LAYOUTS)[1:], [0.048, 0.024, 0.008, 0.014], strict=True)]
)
def test_mismatch_is_that_of_cell_level_curves(layout, loss):
    assert greensboro({"array.module_layout": layout}).evaluate(**VERTICAL).metrics[
        "mismatch_loss"
    ] == pytest.approx(loss, abs=0.005)

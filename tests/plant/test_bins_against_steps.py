"""Each loss of a real plant, alone and with the others, by the bins and sample by sample."""

import numpy as np
import pytest

from agvopt.days import CalendarSeries
from tests import oracle
from tests.helpers import ALL_YEAR, plain_study
from tests.plant.support import MAIZE, SNOW, bins_and_steps, random_plant

HOURS = np.arange(366 * 24)
PRICES = CalendarSeries(
    np.random.default_rng(0).uniform(0, 0.1, len(HOURS)) + 0.05 * np.cos(HOURS * np.pi / 12), 60
)
EFFECTS = [
    "slope",
    "blocks",
    "cap",
    "low cap",
    "albedo",
    "horizon",
    "months",
    "crop",
    "canopy",
    "front",
    "wind",
]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "effects", [*([effect] for effect in EFFECTS), EFFECTS[:3] + EFFECTS[4:], EFFECTS], ids="+".join
)
def test_bins_agree_with_steps(effects, seed):
    seed += 6 * EFFECTS.index(effects[-1]) + len(effects)
    place, design, array, site = random_plant(seed)
    design["axis_height_m"] = 0.56 * array["row_width_m"] + 0.5
    design["dc_ac_ratio"] = "none"
    crop = ALL_YEAR[0]
    if "slope" not in effects:
        site = {}
    if "blocks" in effects:
        array["module_layout"] = array["module_layout"].replace("linear", "portrait")
    else:
        array["module_layout"] = "linear"
    if "cap" in effects:
        design["dc_ac_ratio"] = 1.5
    if "low cap" in effects:
        design["dc_ac_ratio"] = 3
    if "albedo" in effects:
        site["albedo"] = SNOW
    if "horizon" in effects:
        site["horizon_deg"] = [4, 12, 9, 18, 0]
    if "months" in effects:
        array["monthly_losses"] = [0.6, 0.5, 0.2] + [0.02] * 9
    if "front" in effects:
        array["monthly_front_losses"] = [1, 0.7, 0.2] + [0] * 8 + [0.7]
    if "wind" in effects:
        array["wind_factor"] = None
    if "crop" in effects:
        crop = MAIZE | {"share": 1 / (1 + seed % 2)}
    if "canopy" in effects:
        crop = crop | {"canopy_m": 0.25}
    study = plain_study(array=array, site=site, farm={"crops": [crop]})
    study.site = oracle.as_site_data(*oracle.random_weather(*place, seed, every_nth_day=3), PRICES)
    binned, stepped = bins_and_steps(study, design)

    within = 0.006 if "low cap" in effects else 0.0025
    assert binned.capped_kwh_kwp == pytest.approx(stepped.capped_kwh_kwp, rel=within)
    assert binned.capped_revenue_per_kwp == pytest.approx(
        stepped.capped_revenue_per_kwp, rel=within
    )
    assert binned.front_kwh_m2 == pytest.approx(stepped.front_kwh_m2, rel=0.0025)
    for loss in ("mismatch_kwh_kwp", "crop_shade_kwh_kwp"):
        assert getattr(binned, loss) == pytest.approx(
            getattr(stepped, loss), abs=0.0025 * stepped.dc_kwh_kwp[0, 0]
        )
    assert binned.ground.mean(axis=2) == pytest.approx(stepped.ground.mean(axis=2), abs=0.003)

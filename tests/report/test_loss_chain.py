"""Where the energy goes, against conservation and the study's own factors."""

import numpy as np
import pytest

import agvopt
from agvopt.analysis.design.losses import loss_chain
from tests.helpers import plain_study
from tests.report.support import cells, markup_of, part, reads_as

GREENSBORO_MWH_HA = 15_662  # the TMY3 file's GHI


def chain_of(study, **design):
    found = study.evaluate(**design)
    return {stage.name: stage for stage in loss_chain(found.evaluated().batch)}, found.metrics


@pytest.mark.parametrize(
    ("seed", "orientation"), list(enumerate(["tilted", "vertical", "tracker"] * 2))
)
def test_the_stages_lead_from_the_sunlight_to_the_meter(seed, orientation):
    random = np.random.default_rng(seed)
    names = ("efficiency", "losses", "transmittance", "bifaciality")
    array = dict(
        zip(
            names, random.uniform([0.15, 0.05, 0, 0.3], [0.25, 0.2, 0.4, 0.9]).tolist(), strict=True
        )
    )
    design = {
        "pitch_m": random.uniform(4, 12),
        "elevation_m": random.uniform(1, 4),
        "tilt_deg": 25,
        "st_hours": 9,
    }
    stages, metrics = chain_of(plain_study(array=array), orientation=orientation, **design)

    changes = sum(stage.change_mwh_ha or 0 for stage in stages.values())
    assert stages["sunlight"].left_mwh_ha == pytest.approx(GREENSBORO_MWH_HA, abs=1)
    assert stages["sunlight"].left_mwh_ha + changes == pytest.approx(metrics["energy_mwh_ha"])
    assert -stages["ground"].change_mwh_ha / GREENSBORO_MWH_HA == pytest.approx(
        metrics["ground_light"], abs=0.005
    )
    assert 0 < stages["albedo"].change_mwh_ha < -0.2 * stages["ground"].change_mwh_ha
    assert stages["rated"].left_mwh_ha / stages["rear"].left_mwh_ha == pytest.approx(
        array["efficiency"]
    )
    assert stages["meter"].left_mwh_ha / stages["temperature"].left_mwh_ha == pytest.approx(
        1 - array["losses"]
    )
    assert all(stages[name].change_mwh_ha < 0 for name in ("reflection", "rear"))


def test_a_loss_that_is_switched_off_is_nothing():
    study = plain_study(
        site={"albedo": 0},
        array={"bifaciality": 1, "temperature_coefficient_per_c": 0, "losses": 0},
    )
    stages, _ = chain_of(study, orientation="tracker", pitch_m=6, elevation_m=2, st_hours=8)
    for name in ("albedo", "rear", "temperature", "system"):
        assert stages[name].change_mwh_ha == pytest.approx(0, abs=0.01), name


@pytest.mark.slow
def test_a_schedules_page_follows_the_schedule(tmp_path):
    settings = {"schedule.block_days": 120, "array.temperature_coefficient_per_c": 0}
    found = agvopt.load("greensboro-tracker", set=settings).schedule(
        step_min=60, out=tmp_path / "angles.csv"
    )
    energy = part(markup_of(tmp_path), "energy")
    assert reads_as(cells(energy, "meter")[1], found.metrics["energy_mwh_ha"])
    assert reads_as(cells(energy, "temperature")[1], 0)

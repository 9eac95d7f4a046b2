"""Greensboro's values from pvlib 0.16.1's `ants2d`, and the laws that any row model obeys."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests import oracle
from tests.helpers import ALL_YEAR, TRACKER, plain_study, random_designs

TILTED = {"orientation": "tilted", "pitch_m": 6, "elevation_m": 2.5, "tilt_deg": 25}
VERTICAL = {"orientation": "vertical", "pitch_m": 8, "elevation_m": 0.8}
# Front, rear, kWh/kWp, y_pv, ground light, and that light from April to September.
TABLE = [
    (TILTED, 1730, 196, 1514, 1.038, 0.630, 0.664),
    (VERTICAL, 762, 772, 1052, 0.722, 0.789, 0.801),
    (TRACKER | {"st_hours": 24}, 1939, 196, 1690, 1.160, 0.582, 0.590),
    (TRACKER | {"st_hours": 8}, 1671, 207, 1478, 1.014, 0.640, 0.661),
    (TRACKER | {"st_hours": 5}, 1236, 226, 1133, 0.777, 0.734, 0.748),
    (TRACKER | {"st_hours": 0}, 534, 265, 567, 0.389, 0.882, 0.884),
]
LIGHT = ["front_kwh_m2", "rear_kwh_m2", "energy_kwh_kwp", "ground_light"]


@pytest.fixture(scope="module")
def two_seasons():
    seasons = {"summer": "Apr-Sep", "winter": "Oct-Mar"}
    crops = [ALL_YEAR[0] | {"name": name, "months": months} for name, months in seasons.items()]
    return plain_study(farm={"crops": crops}, reference={"tilt_deg": 30})


@pytest.mark.parametrize(("design", "front", "rear", "energy", "y_pv", "ground", "summer"), TABLE)
def test_greensboro_table(two_seasons, design, front, rear, energy, y_pv, ground, summer):
    found = two_seasons.evaluate(**design)
    assert found.reference["metrics"]["energy_kwh_kwp"] == pytest.approx(1457, rel=0.01)
    assert found.metrics["front_kwh_m2"] == pytest.approx(front, rel=0.01)
    assert found.metrics["rear_kwh_m2"] == pytest.approx(
        rear, rel=0.01 if design is VERTICAL else 0.05
    )
    assert found.metrics["energy_kwh_kwp"] == pytest.approx(energy, rel=0.01)
    assert found.metrics["y_pv"] == pytest.approx(y_pv, rel=0.01)
    assert found.metrics["ground_light"] == pytest.approx(ground, abs=0.005)
    assert found.metrics["light_summer"] == pytest.approx(summer, abs=0.005)


@pytest.mark.parametrize("transmittance", [0, 0.35])
def test_black_ground_and_rows_share_all_the_light(transmittance):
    found = plain_study(site={"albedo": 0}, array={"transmittance": transmittance}).evaluate_many(
        random_designs(90)
    )
    open_kwh_m2 = oracle.greensboro()[0]["ghi"].sum() / 1000
    on_rows = (
        (1 - transmittance)
        * found["gcr"]
        * (found["front_kwh_m2"] + found["rear_kwh_m2"])
        / open_kwh_m2
    )
    assert (found["ground_light"] + on_rows).to_numpy() == pytest.approx(1, abs=1e-6)
    # The strips are worked out apart from the faces.
    assert (found["light_crop"] + on_rows).to_numpy() == pytest.approx(1, abs=1e-3)


def test_mean_ground_light_does_not_depend_on_elevation():
    study = plain_study()
    designs = random_designs(60)
    low, high = (
        study.evaluate_many(designs.assign(elevation_m=elevation_m)) for elevation_m in (0.0, 7.0)
    )
    for name in ("ground_light", "light_crop"):
        assert low[name].to_numpy() == pytest.approx(high[name].to_numpy(), abs=1e-5)


def test_scaling_every_length_changes_no_light():
    designs = random_designs(60)
    small = plain_study().evaluate_many(designs)
    scaled = designs.assign(
        pitch_m=1.7 * designs["pitch_m"], elevation_m=1.7 * designs["elevation_m"]
    )
    large = plain_study(array={"row_width_m": 3.4}).evaluate_many(scaled)
    pd.testing.assert_frame_equal(
        small[[*LIGHT, "ground_light_min"]], large[[*LIGHT, "ground_light_min"]], rtol=1e-5
    )


@pytest.mark.parametrize("design", [TILTED, VERTICAL, TRACKER])
def test_a_mirrored_sky_gives_the_mirrored_result(design, monkeypatch):
    north = plain_study()
    south = plain_study()
    skies = tuple(replace(sky, north=-sky.north) for sky in north.evaluator.skies)
    south.site = replace(
        south.site,
        weather=replace(south.site.weather, latitude_deg=-north.site.weather.latitude_deg),
    )
    monkeypatch.setattr(type(south.site), "skies", lambda *_, **__: skies)
    here = north.evaluate(**design, azimuth_offset_deg=20)
    there = south.evaluate(**design, azimuth_offset_deg=-20)
    for name in [*LIGHT, "y_pv", "y_crop"]:
        assert there.metrics[name] == pytest.approx(here.metrics[name], rel=1e-3)
    # Under tilted rows the profile goes south at both sites.
    assert there.ground_profile == pytest.approx(
        here.ground_profile[:: -1 if design is TILTED else 1], abs=0.003
    )


def test_a_lone_row_leaves_an_open_field_and_gets_plain_transposition():
    found = plain_study(site={"sky": "isotropic"}).evaluate(**TILTED | {"pitch_m": 900})
    sky = oracle.steps(*oracle.greensboro())
    sun = sky["zenith"], sky["azimuth"]
    plain = pvlib.irradiance.get_total_irradiance(
        25, 180, *sun, sky["dni"], sky["ghi"], sky["dhi"], albedo=0.2
    )
    assert found.metrics["ground_light"] == pytest.approx(1, abs=0.005)
    assert found.metrics["front_kwh_m2"] == pytest.approx(
        (plain["poa_global"] * sky["hours"]).sum() / 1000, rel=0.002
    )


def test_the_window_is_continuous_and_trades_light_for_energy():
    found = plain_study().evaluate_many(
        pd.DataFrame(TRACKER | {"st_hours": np.linspace(0, 10, 401)})
    )
    gains = np.diff(found["energy_kwh_kwp"])
    losses = -np.diff(found["ground_light"])
    assert 0 < gains.min() < gains.max() < 2 * gains.mean()
    assert 0 < losses.min() < losses.max() < 3 * losses.mean()


def test_a_tracker_follows_the_sun_on_days_without_a_crop():
    study = plain_study(farm={"crops": [ALL_YEAR[0] | {"months": "Apr-Sep"}]})
    anti, standard = (
        np.array(study.evaluate(**TRACKER | {"st_hours": h}).monthly["energy_kwh_kwp"])
        for h in (0, 24)
    )
    fallow = [0, 1, 2, 9, 10, 11]
    # months are scaled to add up to the year
    assert anti[fallow] == pytest.approx(standard[fallow], rel=1e-3)
    assert (anti[3:9] < 0.5 * standard[3:9]).all()


def test_the_optimal_reference_tilt_gives_the_most_energy():
    study = plain_study()
    rows = pd.DataFrame(
        {"orientation": "tilted", "pitch_m": 4, "elevation_m": 0.5, "tilt_deg": np.arange(0, 60.0)}
    )
    assert study.evaluate_many(rows)["y_pv"].max() == pytest.approx(1, abs=1e-4)

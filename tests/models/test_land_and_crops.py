import numpy as np
import pytest
from pvlib.bifacial import ants2d

from tests import oracle
from tests.helpers import ALL_YEAR, TRACKER, plain_study, random_designs

TILTED = {"orientation": "tilted", "pitch_m": 4.5, "elevation_m": 0.6, "tilt_deg": 20}
NO_LAND_LOST = {"post_strip_m": 0, "working_clearance_m": 0, "crop_height_m": 0}


def blocked_m(design, post_m, clearance_m, crop_m):
    """The band in the way, from many points along a row at many rotations."""
    along = np.linspace(-1, 1, 2001)
    tilt_deg = {"tilted": design["tilt_deg"], "vertical": 90, "tracker": 60}[design["orientation"]]
    axis_m = design["elevation_m"] + np.sin(np.radians(tilt_deg))

    def below(angles_deg, height_m):
        angles = np.radians(angles_deg)[:, None]
        return (along * np.cos(angles))[axis_m - along * np.sin(angles) < height_m]

    tracks = design["orientation"] == "tracker"
    always = [
        [-post_m / 2, post_m / 2],
        below(np.linspace(-60, 60, 481) if tracks else [tilt_deg], crop_m),
    ]
    parked = [0, -60] if tracks else [tilt_deg]
    return min(np.ptp(np.concatenate([*always, below([angle], clearance_m)])) for angle in parked)


@pytest.mark.parametrize(
    ("post_m", "clearance_m", "crop_m"), [(0.5, 2.1, 1.0), (0.2, 3.5, 0.3), (1.2, 1.0, 2.4)]
)
def test_lost_land_is_the_band_that_brute_force_finds(post_m, clearance_m, crop_m):
    farm = {"post_strip_m": post_m, "working_clearance_m": clearance_m, "crop_height_m": crop_m}
    designs = random_designs(45)
    found = plain_study(farm=farm).evaluate_many(designs)
    band_m = np.array(
        [blocked_m(design, post_m, clearance_m, crop_m) for design in designs.to_dict("records")]
    )
    assert found["lane_width_m"].to_numpy() == pytest.approx(designs["pitch_m"] - band_m, abs=0.01)
    assert found["land_loss"].to_numpy() == pytest.approx(band_m / designs["pitch_m"], abs=0.003)
    assert found["crop_clearance_m"].to_numpy() == pytest.approx(designs["elevation_m"] - crop_m)


@pytest.mark.parametrize(("machine_m", "cropped_m"), [(3, 6), (2.5, 7.5), (8, 0)])
def test_only_whole_passes_are_cropped(machine_m, cropped_m):
    farm = {"machine_width_m": machine_m, "crops": [ALL_YEAR[0] | {"sensitivity": 0}]}
    found = plain_study(farm=farm).evaluate(orientation="vertical", pitch_m=8, elevation_m=1)
    assert found.metrics["lane_width_m"] == pytest.approx(7.5)
    assert 1 - found.metrics["land_loss"] == pytest.approx(cropped_m / 8)
    assert found.metrics["y_crop"] == pytest.approx(cropped_m / 8, abs=1e-6)
    assert any("No land is left" in warning for warning in found.warnings) == (cropped_m == 0)


def faded(response):
    return lambda light: np.where(light < 0.4, response(0.4) * light / 0.4, response(light))


def group(slope, most=1):
    return faded(
        lambda light: np.minimum(
            10 ** (slope * (100 - 100 * light) - 7.3293e-5 * (100 - 100 * light) ** 2), most
        )
    )


@pytest.mark.parametrize(
    ("keys", "response"),
    [
        ({"response": "linear", "sensitivity": 0.6}, faded(lambda light: 1 - 0.6 * (1 - light))),
        (
            {"response": "linear", "sensitivity": 0.6, "min_light": 0},
            lambda light: 1 - 0.6 * (1 - light),
        ),
        ({"response": "group", "group": "maize"}, group(-0.00565256)),
        ({"response": "group", "group": "berries", "min_light": 0.4}, group(0.00435911)),
        (
            {"response": "group", "group": "berries", "min_light": 0.4, "max_yield": 1.1},
            group(0.00435911, 1.1),
        ),
        (
            {"response": "curve", "curve": [[0.3, 0.2], [0.7, 0.9]]},
            lambda light: np.clip(0.2 + (light - 0.3) * 0.7 / 0.4, 0.2, 0.9),
        ),
    ],
)
def test_a_crop_responds_strip_by_strip(keys, response):
    found = plain_study(farm={"crops": [{"name": "crop", "months": "Jan-Dec", **keys}]}).evaluate(
        **TILTED
    )
    light = np.array(found.crops[0]["profile"])
    assert light.min() < 0.3 < 0.7 < light.max()
    assert found.crops[0]["y_par"] == pytest.approx(response(light).mean(), abs=1e-6)
    # The whole row is lower than the working clearance.
    x_m = (np.arange(32_000) + 0.5) / 32_000 * 4.5
    half_m = np.cos(np.radians(20))
    cropped = (half_m < x_m) & (x_m < 4.5 - half_m)
    assert found.metrics["y_crop"] == pytest.approx(
        (response(light).repeat(1000) * cropped).mean(), abs=1e-4
    )
    # The darkest cropped strip lies at the lane's edge and is cropped in part. Its neighbour makes
    # up the rest.
    darkest, second = np.unique(light.repeat(1000)[cropped])[:2]
    part = 1 - half_m / 4.5 * 32 % 1
    assert found.metrics["light_min"] == pytest.approx(
        part * darkest + (1 - part) * second, abs=1e-6
    )
    spread = light.repeat(1000)[cropped]
    assert found.metrics["light_cv"] == pytest.approx(spread.std() / spread.mean(), abs=1e-3)


def test_saturation_clips_sun_and_shade_apart():
    weather = oracle.random_weather(36.1, -80, seed=4)
    cap_w_m2 = 600 / 2.04
    crop = {
        "name": "crop",
        "months": "Jan-Dec",
        "response": "saturation",
        "saturation_umol_m2_s": 600,
    }
    study = plain_study(farm={"crops": [crop]}, site={"sky": "isotropic"})
    study.site = oracle.as_site_data(*weather)
    sky = oracle.steps(*weather)
    sun = [sky[name].to_numpy() for name in ("zenith", "azimuth", "ghi", "dhi", "dni")]
    rows = 2 / 4.5, 0.6 + np.sin(np.radians(20)), 4.5
    _, ground = ants2d.get_irradiance(
        -20.0,
        270,
        *sun[:2],
        *rows,
        *sun[2:],
        0.2,
        model="isotropic",
        ground_segments=64,
        return_ground_components=True,
    )
    beam = (sky["ghi"] - sky["dhi"]).to_numpy()
    from_sky = np.nan_to_num(ground["ground_diffuse"])
    sunlit = np.nan_to_num(ground["ground_direct"]) / np.maximum(beam, 1e-9)
    useful = sunlit * np.minimum(from_sky + beam, cap_w_m2) + (1 - sunlit) * np.minimum(
        from_sky, cap_w_m2
    )
    expected = useful.sum(axis=1) / np.minimum(sky["ghi"], cap_w_m2).sum()
    assert study.evaluate(**TILTED).crops[0]["y_par"] == pytest.approx(expected.mean(), abs=0.003)


def test_the_worst_crop_counts_and_shares_weigh_the_rest():
    crops = [
        {
            "name": "a",
            "months": "Apr-Sep",
            "share": 0.25,
            "sensitivity": 1,
            "profit_per_ha": 900,
            "cost_per_ha": 400,
        },
        {"name": "b", "months": "Apr-Sep", "share": 0.75, "sensitivity": 0.2, "profit_per_ha": 100},
    ]
    found = plain_study(farm=NO_LAND_LOST | {"crops": crops}).evaluate(**TRACKER)
    light = found.crops[0]["light"]
    metrics = found.metrics
    a = light
    b = 0.8 + 0.2 * light
    assert metrics["y_crop"] == pytest.approx(a)
    assert metrics["y_crop_mean"] == pytest.approx(0.25 * a + 0.75 * b)
    assert metrics["crop_profit_per_ha"] == pytest.approx(
        0.25 * (a * 1300 - 400) + 0.75 * (b * 250 - 150)
    )
    assert metrics["ler"] == pytest.approx(0.25 * a + 0.75 * b + metrics["y_pv"] * 4 / 6)
    hours = oracle.greensboro()[0]
    open_dli = hours["ghi"][hours.index.month.isin(range(4, 10))].sum() * 3600 * 2.04e-6 / 183
    assert found.crops[0]["dli_mol_m2_day"] == pytest.approx(light * open_dli, rel=1e-3)


def test_a_tall_crop_and_a_dark_strip_are_warned_of():
    warnings = " ".join(
        plain_study(farm={"working_clearance_m": 0, "crop_height_m": 0.7})
        .evaluate(**TILTED)
        .warnings
    )
    assert "not modelled" in warnings
    assert "min_light" in warnings
    assert not plain_study(economics={"tariff_per_kwh": 0.15}).evaluate(**TRACKER).warnings

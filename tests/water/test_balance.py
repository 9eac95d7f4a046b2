"""The water balance against reference values, pyfao56, and each day's own light."""

import numpy as np
import pandas as pd
import pyfao56
import pytest

import agvopt
from agvopt.chain.water_weather import days_of, rain_of
from agvopt.days import DAYS, day_label
from agvopt.evaluators.water import soil_water_of
from agvopt.models.light.stepped import SteppedLight
from agvopt.models.water.parameters import SOILS, WATER_USES
from agvopt.models.water.reference_et import saturation_kpa
from tests.bench import validation_crops
from tests.helpers import random_designs
from tests.water.support import DESIGN, even_yield, season_of, watered

DENMARK, MALTA = "openmeteo_denmark_2023.csv", "nasa_power_hourly_malta.csv"


@pytest.mark.parametrize(
    ("file", "group", "soil", "dates", "in_open", "in_shade", "y", "irrigation"),
    [
        (
            DENMARK,
            "c3-cereals",
            "sandy-loam",
            ("04-01", "08-13"),
            (264.5, 98.4),
            (247.0, 90.7),
            0.870,
            (164.6, 125.9),
        ),
        (
            DENMARK,
            "tubers",
            "sandy-loam",
            ("04-20", "09-11"),
            (255.8, 84.6),
            (225.5, 81.3),
            0.814,
            (149.7, 116.2),
        ),
        (
            MALTA,
            "fruity-vegetables",
            "loam",
            ("04-01", "08-23"),
            (251.8, 27.5),
            (235.1, 26.0),
            1.155,
            (473.4, 369.5),
        ),
    ],
)
def test_the_reference_values(
    file, group, soil, dates, in_open, in_shade, y, irrigation, data_folder
):
    crop = {"group": group, "start": dates[0], "end": dates[1]}
    settings = {"site.weather": data_folder / "weather" / file, "site.monthly_rain_mm": None}
    settings |= {"water.soil": soil, "water.start_depletion": 0, "water.method": "subsurface"}
    settings |= {"water.adjust_kcb": False, "farm.crops.0.min_light": 0.4}
    study, irrigated = (
        watered(crop, **settings),
        season_of(watered(crop | {"irrigation_mm": "unlimited"}, **settings)),
    )
    for light, used, net_mm in zip((1.0, 0.7), (in_open, in_shade), irrigation, strict=True):
        found = season_of(study).in_even_shade(light)
        assert (found.transpired[0, 0], found.evaporated[0, 0]) == pytest.approx(used, abs=1)
        assert irrigated.in_even_shade(light).irrigation[0] == pytest.approx(net_mm, abs=1)
    assert even_yield(study, 0.7) == pytest.approx(y, abs=0.005)


@pytest.mark.parametrize(("file", "et0_mm"), [(DENMARK, 636.8), (MALTA, 1332.1)])
def test_the_years_et0(file, et0_mm, data_folder):
    found = agvopt.inspect_weather(data_folder / "weather" / file)
    assert found["et0_mm"] == pytest.approx(et0_mm, rel=0.003)
    assert file == DENMARK or found["rain_mm"] == pytest.approx(462, abs=1)


def by_pyfao56(study, **irrigation):
    """It works out its own ET0 from the days' weather."""
    spec, weather, season = study.spec, study.site.weather, season_of(study)
    days, (use, soil, *_) = days_of(weather, weather.years[0], spec.site), season.watering
    station = pyfao56.Weather()
    station.rfcrp, station.z, station.lat, station.wndht = (
        "S",
        weather.altitude_m,
        weather.latitude_deg,
        2.0,
    )
    columns = {"Srad": days.light, "Tmax": days.max_c, "Tmin": days.min_c, "Vapr": days.vapour_kpa}
    columns |= {
        "RHmin": 100 * days.vapour_kpa / saturation_kpa(days.max_c),
        "Wndsp": days.wind_2_m_s,
    }
    columns |= {"Rain": rain_of(weather.years[0], days, spec.site), "MorP": "M"}
    station.wdata = pd.DataFrame(columns, [f"2023-{day:03d}" for day in range(1, 366)]).reindex(
        columns=station.cnames
    )
    crop = pyfao56.Parameters(
        hini=0.001, hmax=use.height_m, Zrini=use.root_m, Zrmax=use.root_m, pbase=use.depletion
    )
    (crop.Kcbini, crop.Kcbmid, crop.Kcbend), (crop.Lini, crop.Ldev, crop.Lmid, crop.Lend) = (
        use.kcb,
        map(int, use.stages),
    )
    (crop.thetaFC, crop.thetaWP, crop.REW), crop.Ze = soil, 0.1
    crop.theta0 = soil.field_capacity - spec.water.start_depletion * (
        soil.field_capacity - soil.wilting_point
    )
    first, last = station.wdata.index[np.searchsorted(days.day, season.calendar_days[[0, -1]])]
    model = pyfao56.Model(first, last, crop, station, cons_p=True, K_adj=True, **irrigation)
    model.run()
    return model.odata


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", range(9))
def test_random_seasons_and_soils_against_pyfao56(seed):
    random = np.random.default_rng(seed)
    stages, first = random.integers(10, 45, 4), int(random.integers(61, 170))
    crop = {
        "water_use": list(WATER_USES)[seed],
        "stages": stages,
        "kcb": [0.15, random.uniform(0.9, 1.2), 0.5],
    }
    crop |= {"start": day_label(first), "end": day_label(first + stages.sum() - 1)}
    water = {
        "water.soil": str(random.choice(list(SOILS))),
        "water.start_depletion": random.uniform(0, 0.4),
    }
    study = watered(
        crop,
        random.uniform(0.3, 1.3, 12),
        **water,
        **{"site.monthly_wet_days": int(random.integers(2, 12))},
    )
    theirs, ours = by_pyfao56(study), season_of(study).open_field
    assert ours.potential[0, 0] == pytest.approx(theirs.ETcb.sum(), rel=0.003)
    assert (ours.transpired[0, 0], ours.evaporated[0, 0]) == pytest.approx(
        (theirs["T"].sum(), theirs.E.sum()), abs=1
    )


def irrigated(seed, method):
    """A random season of whole stages in a dry summer, with water enough."""
    random = np.random.default_rng(seed)
    stages, first = random.integers(20, 45, 4), int(random.integers(80, 130))
    crop = {"water_use": list(WATER_USES)[seed], "stages": stages, "irrigation_mm": "unlimited"}
    crop |= {"start": day_label(first), "end": day_label(first + stages.sum() - 1)}
    water = {
        "water.soil": str(random.choice(list(SOILS))),
        "water.start_depletion": 0,
        "water.method": method,
    }
    return watered(crop, random.uniform(0.02, 0.4), **water)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", range(9))
def test_irrigation_wets_the_soil_as_pyfao56s_own_schedule_does(seed):
    method, wetted_share = (("sprinkler", 1.0), ("drip", 0.35), ("furrow", 0.8))[seed % 3]
    study = irrigated(seed, method)
    season = season_of(study)
    dose_mm, half_way_mm = min(30, season.zone.unstressed), season.zone.unstressed / 2
    automatic = pyfao56.AutoIrrigate()
    # Doses that swing about the depletion at which agvopt's daily irrigation holds the soil.
    automatic.addset(
        "2023-001", "2023-365", madDr=half_way_mm + dose_mm / 2, ifix=dose_mm, fw=wetted_share
    )
    theirs, ours = by_pyfao56(study, autoirr=automatic), season.open_field
    assert theirs.Irrig.sum() > 100
    assert ours.transpired[0, 0] + ours.evaporated[0, 0] == pytest.approx(
        theirs.ETa.sum(), rel=0.03
    )


@pytest.mark.parametrize("seed", range(9))
def test_the_more_soil_a_method_wets_the_more_water_it_needs(seed):
    needs = [
        season_of(irrigated(seed, method)).open_field.irrigation[0]
        for method in ("subsurface", "drip", "furrow", "sprinkler")
    ]
    # Once the crop covers a fifth of the ground, furrows wet all of the soil that is exposed.
    assert needs[0] < needs[1] < min(needs[2:])
    assert watered().spec.water.method == "sprinkler"


def test_no_design_gains_by_just_avoiding_a_dose():
    season = season_of(irrigated(2, "sprinkler"))
    steps_mm = np.diff(
        [season.in_even_shade(light).irrigation[0] for light in np.linspace(0.5, 1, 101)]
    )
    assert steps_mm.min() > 0 and steps_mm.max() < 2 * steps_mm.mean()


@pytest.mark.parametrize("allowance", [0, 120, "unlimited"])
def test_the_balance_closes_on_every_strip(allowance):
    study = watered({"irrigation_mm": allowance})
    batch = study.evaluate(**DESIGN).evaluated().batch
    soil = soil_water_of(study.evaluator)
    (found,), season = (
        next(soil.balances(batch[agvopt.Light], batch[agvopt.Lanes])),
        soil.seasons[0][0],
    )
    came = season.rain_mm.sum() + found.irrigation[0]
    went = (
        found.transpired
        + found.evaporated
        + found.drained
        + season.zone.start
        - found.last_depletion
    )
    assert went == pytest.approx(came, abs=0.01)
    assert allowance == "unlimited" or batch.metrics["irrigation_mm_potato"][0] == pytest.approx(
        allowance, abs=1e-3
    )


def test_unshaded_the_yield_is_1_and_with_water_enough_it_is_that_of_light():
    far = watered(**{"water.cooling_c": 2}).evaluate(**DESIGN | {"pitch_m": 5000}).metrics
    assert far["y_open_potato"] < 0.8
    assert far["y_crop"] == pytest.approx(1, abs=0.001)
    designs = random_designs(90)
    for response in ({}, {"response": "saturation", "saturation_umol_m2_s": 900}):
        study = watered(response | {"irrigation_mm": "unlimited"}, rain=0.1)
        found = study.evaluate_many(designs)
        plain = watered(response, **{"water.soil": None}).evaluate_many(designs)
        assert found.y_light.to_numpy() == pytest.approx(plain.y_crop, rel=1e-12)
        assert found.y_crop.to_numpy() == pytest.approx(plain.y_crop, abs=5e-4)
        # The brightest strip sets the depth, so only a shade that sweeps the whole pitch is sure to
        # save water.
        assert (
            found.query("orientation != 'tilted' and elevation_m > 2").irrigation_saving_potato > 0
        ).all()


@pytest.mark.parametrize("design", random_designs(6, seed=4).to_dict("records"))
def test_months_of_bins_give_what_each_days_samples_do(design):
    def both(allowance):
        study = watered({"irrigation_mm": allowance})
        batch = study.evaluate(**design).evaluated().batch
        light = batch[agvopt.Light]
        cropped = batch[agvopt.Lanes].cropped
        season = soil_water_of(study.evaluator).seasons[0][0]
        sky = light.season_periods.ground[0]
        whole, diffuse = (
            SteppedLight(light.rows, light.optics, one) for one in (sky, sky.diffuse_only())
        )
        turned, days = whole.rotation_deg(light.rotation), season.calendar_days
        by_day = (
            whole.ground(turned, group=sky.day)[days]
            / (np.bincount(sky.day, sky.ghi_w_m2, DAYS)[days, None])
        )
        periods = np.concatenate([by_day * sky.ghi_w_m2.sum(), diffuse.ground(turned)])[None]
        return (
            batch,
            season,
            season._run(season._days, np.arange(len(days)), periods, cropped, 0, season.zone),
        )

    batch, season, daily = both(0)
    strips, response = (
        batch[agvopt.Light].seasons[:, 0, 0],
        batch.spec.farm.crops[0].light_response(),
    )
    lights = response.relative_yield(strips), response.relative_yield(strips.clip(0.4))
    by_days = (
        season.relative_yield(*lights, season.water_factor(daily), strips)
        * batch[agvopt.Lanes].cropped
    )
    assert batch.metrics["y_crop"][0] == pytest.approx(by_days.mean(), abs=0.005)
    batch, season, daily = both("unlimited")
    saved = 1 - daily.irrigation[0] / season.open_field.irrigation[0]
    assert batch.metrics["irrigation_saving_potato"][0] == pytest.approx(saved, abs=0.02)


def test_cooling_spares_a_crop_in_the_heat():
    # every day of mid-season is then on the slope
    crop = {"irrigation_mm": "unlimited", "heat_c": [20, 50]}
    plain, cooled = (watered(crop, **{"water.cooling_c": cooling_c}) for cooling_c in (0, 3))
    days = days_of(plain.site.weather, plain.site.weather.years[0], plain.spec.site)
    max_c = days.max_c[np.isin(days.day, season_of(plain).calendar_days)]
    gain = 1 + 3 * 0.4 / (50 - max_c[65:116].mean())
    assert even_yield(cooled, 0.6) == pytest.approx(gain * even_yield(plain, 0.6), rel=1e-3)
    hot_days = [study.evaluate(**DESIGN).metrics["heat_days_potato"] for study in (plain, cooled)]
    assert hot_days[1] < hot_days[0] == (max_c > 20).sum()


def test_foulums_wheat_is_within_the_stated_doubt_and_gains_in_the_dry_year(data_folder):
    wet, dry = (validation_crops.foulum(data_folder, "c3-cereals", year) for year in (2024, 2023))
    for system in wet:
        assert wet[system][1] == pytest.approx(0.87, abs=0.1)  # harvested: 0.85 to 0.89
        assert dry[system][1] > wet[system][1]

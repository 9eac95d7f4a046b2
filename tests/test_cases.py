"""Faults that users met in other tools. Each test names the public report."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import agvopt
from tests.helpers import VARIABLES, command, plain_study, set_flags
from tests.inputs import weather_files
from tests.inputs.weather_files import PVLIB_DATA, TMY3, greensboro, saved

TRACKER = {"orientation": "tracker", "pitch_m": 6, "elevation_m": 2.1, "st_hours": 24}
VERTICAL = {"orientation": "vertical", "pitch_m": 8, "elevation_m": 0.8}
TILTED = {"orientation": "tilted", "pitch_m": 6, "elevation_m": 2.5}
FACES = ("front_kwh_m2", "rear_kwh_m2")
LIGHT_AND_ENERGY = (*FACES, "energy_kwh_kwp", "ground_light")
GHI_KWH_M2 = 1566.2
SEARCHES = ("nsga2", "optuna-nsga2", "optuna-tpe", "grid")


def evaluate(weather, design, **site):
    return plain_study(site={"weather": weather} | site).evaluate(**design)


def values(evaluation, names=LIGHT_AND_ENERGY):
    return [evaluation.metrics[name] for name in names]


def assert_finite(evaluation):
    physical = {
        name: evaluation.metrics[name] for name in (*LIGHT_AND_ENERGY, "y_pv", "y_crop", "ler")
    }
    assert all(
        math.isfinite(value) for value in [*physical.values(), *evaluation.ground_profile]
    ), physical
    without_value = {
        name for name, value in evaluation.metrics.items() if value is None or math.isnan(value)
    }
    assert without_value <= {"payback_years", "irr"}  # a plant that never pays back has neither


def edited_tmy3(folder, darken):
    """Greensboro's file, with zero in the irradiance columns that `darken(date, time)` lists for a
    row.
    """
    site, header, *rows = TMY3.read_text().splitlines()
    columns = {name: header.split(",").index(f"{name} (W/m^2)") for name in ("GHI", "DNI", "DHI")}
    cells = [row.split(",") for row in rows]
    for row in cells:
        for name in darken(row[0][:5], row[1]):
            row[columns[name]] = "0"
    return saved(folder, "\n".join([site, header, *map(",".join, cells)]))


def test_one_year_in_four_formats_gives_one_result(tmp_path):
    """Vertical rows show a clock error that other rows hide."""
    names, year = (*FACES, "energy_kwh_kwp"), greensboro()
    right = values(evaluate(TMY3, VERTICAL), names)
    place = {"latitude_deg": 36.1, "longitude_deg": -79.95}
    for text, site in (
        (weather_files.as_epw(year), {}),
        (weather_files.as_sam(year), {}),
        (weather_files.in_utc(year).to_csv(), place),
    ):
        assert values(evaluate(saved(tmp_path, text), VERTICAL, **site), names) == pytest.approx(
            right, rel=0.003
        )
    half_an_hour_off = values(evaluate(TMY3, VERTICAL, stamp="middle"), names)
    assert half_an_hour_off[0] != pytest.approx(right[0], rel=0.05)


def test_the_format_does_not_move_the_sun(data_folder):
    """SAM ssc 214."""
    names = ("pvgis_tmy_piedmont.csv", "pvgis_tmy_piedmont.json", "epw_pvgis_piedmont.epw")
    first, *others = (
        values(evaluate(data_folder / "weather" / name, VERTICAL), FACES) for name in names
    )
    assert others == [pytest.approx(first, rel=0.005)] * 2
    offsets = [
        agvopt.inspect_weather(data_folder / "weather" / name)["sun_offset_min"]
        for name in (*names, "epw_tmy3_chicago.epw")
    ]
    assert offsets == pytest.approx([11, 11, 11, -30], abs=0.5)


def test_a_leap_day_counts_and_years_do_not_add_up(data_folder):
    """bifacial_radiance 250, pvlib 865. A level row far from the next gets the GHI."""
    level = {"orientation": "tilted", "tilt_deg": 0, "pitch_m": 100, "elevation_m": 1}
    leap, *years = (
        data_folder / "weather" / f"nsrdb_psm3_massachusetts_{name}.csv"
        for name in ("2016_30min_leap", 2016, 2017, 2018)
    )
    assert evaluate(leap, level).metrics["front_kwh_m2"] == pytest.approx(1516, rel=0.001)
    assert evaluate(years, level).metrics["front_kwh_m2"] == pytest.approx(1429, rel=0.001)


@pytest.mark.parametrize(
    ("clean", "odd"),
    [
        (
            lambda: weather_files.as_epw(greensboro()).encode(),
            lambda data: data.replace(b"Greensboro", b"Gr\xfcnsboro"),
        ),
        (TMY3.read_bytes, lambda data: b"\xef\xbb\xbf" + data),
    ],
)
def test_one_odd_byte_changes_nothing(tmp_path, capsys, clean, odd):
    """pvlib 1732."""
    results = []
    for data in (clean(), odd(clean())):
        (tmp_path / "weather").write_bytes(data)
        flags = (*set_flags(TRACKER, "design."), "--weather", tmp_path / "weather", "--json")
        results.append(command(capsys, "evaluate", "problems/greensboro", *flags).json)
    assert results[0]["metrics"] == results[1]["metrics"]


def test_summer_days_stay_in_the_far_north(data_folder):
    """SAM 159."""
    level = {"orientation": "tilted", "tilt_deg": 0, "pitch_m": 100, "elevation_m": 1}
    fairbanks = evaluate(data_folder / "weather" / "nsrdb_psm4_polar_tmy_fairbanks.csv", level)
    assert fairbanks.metrics["front_kwh_m2"] == pytest.approx(959, rel=0.015)


def test_every_metric_is_finite_through_polar_day_and_night():
    """SAM 159."""
    assert_finite(
        evaluate("clear-sky", TRACKER | {"st_hours": 8}, latitude_deg=69.65, longitude_deg=18.96)
    )


def assert_light_is_conserved(weather, ghi_kwh_m2):
    front, rear, _, ground = values(evaluate(weather, VERTICAL, albedo=0))
    assert ground * ghi_kwh_m2 + 0.25 * (front + rear) == pytest.approx(ghi_kwh_m2, rel=0.01)


def test_no_light_comes_from_nowhere_at_low_sun(data_folder):
    """pvfactors 148."""
    assert_light_is_conserved(data_folder / "weather" / "pvgis_tmy_magadan.csv", 1061.3)


def test_no_light_comes_from_nowhere_in_alaska():
    sand_point = PVLIB_DATA / "703165TY.csv"
    assert_light_is_conserved(
        sand_point, pd.read_csv(sand_point, skiprows=1)["GHI (W/m^2)"].sum() / 1000
    )


def test_zero_diffuse_light_gives_no_nan(tmp_path):
    """pvlib 1646."""
    zeroed = {"06/21": ("GHI", "DNI", "DHI"), "06/22": ("DNI", "DHI")}
    edited = evaluate(edited_tmy3(tmp_path, lambda date, time: zeroed.get(date, ())), TRACKER)
    assert_finite(edited)
    untouched = evaluate(TMY3, TRACKER).metrics["energy_kwh_kwp"]
    assert edited.metrics["energy_kwh_kwp"] == pytest.approx(untouched, rel=0.015)


def test_nothing_jumps_at_zero_tilt(tmp_path):
    """pvfactors 125."""
    study, hours = (
        plain_study(),
        pd.date_range("2027", periods=8760, freq="h", tz="Etc/GMT+5", name="time"),
    )

    def held(angle_deg):
        path = saved(tmp_path, pd.Series(angle_deg, hours, name="rotation_deg").to_csv())
        return study.evaluate(schedule=path, **TILTED | {"orientation": "tracker"})

    for at in (lambda angle_deg: study.evaluate(**TILTED, tilt_deg=angle_deg), held):
        level = at(0.0)
        assert values(at(0.001)) == pytest.approx(values(level), rel=0.001)
        assert values(level, ("front_kwh_m2", "ground_light")) == pytest.approx(
            [GHI_KWH_M2, 2 / 3], rel=0.001
        )


@pytest.mark.parametrize(("stamp", "low", "high"), [("11:00", 0.6, 0.8), ("15:00", 0, 0.5)])
def test_the_ground_profile_runs_east(tmp_path, stamp, low, high):
    """SAM 1220.

    A morning's shadow lies west of its row, so late in the pitch; an afternoon's lies east.
    """
    path = edited_tmy3(tmp_path, lambda date, time: () if time == stamp else ("GHI", "DNI", "DHI"))
    profile = evaluate(path, TRACKER).ground_profile
    assert low < (np.argmin(profile) + 0.5) / len(profile) < high


def test_elevation_is_clearance_and_not_hub_height():
    """SAM 1088."""
    low = plain_study(array={"row_width_m": 4}).evaluate(
        **TRACKER | {"pitch_m": 10, "elevation_m": 0.5}
    )
    assert (low.design | low.metrics)["axis_height_m"] == pytest.approx(2.232, abs=0.0005)
    assert all(0 <= light <= 1 for light in low.ground_profile)


@pytest.mark.parametrize(("key", "value"), [("elevation_m", -0.1), ("pitch_m", 3.9)])
def test_rows_in_the_ground_or_in_each_other_are_refused(capsys, key, value):
    """SAM 1088."""
    flags = set_flags(TRACKER | {"pitch_m": 10, "elevation_m": 0.5, key: value}, "design.")
    outcome = command(
        capsys, "evaluate", "problems/greensboro", "--set", "array.row_width_m=4", *flags
    )
    assert outcome.code == 2
    assert key in outcome.err


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_an_empty_result_comes_with_its_reason(tmp_path, capsys, algorithm):
    """Optuna 6242, pymoo 129."""
    bounds = {"y_pv": 1.1, "ground_light": 0.95}
    settings = {"search.algorithm": algorithm, "search.evaluations": 200, "search.population": 40}
    settings |= {"objectives.ler": "max"} | {
        f"constraints.{name}.min": least for name, least in bounds.items()
    }
    outcome = command(capsys, "run", "problems/greensboro", "--out", tmp_path, *set_flags(settings))
    assert outcome.code == 3
    assert pd.read_csv(tmp_path / "front.csv").empty
    assert all(words in outcome.out for words in ("Nearest", "short by", *bounds))
    why = json.loads((tmp_path / "summary.json").read_text())["infeasible"]
    assert why["clashing"]
    assert set(why["clashing"]) <= {f"{name} ≥ {least}" for name, least in bounds.items()}
    assert max(bound["shortfall"] for bound in why["bounds"]) > 0


@pytest.mark.parametrize("algorithm", SEARCHES[:2])
def test_a_resumed_search_does_not_repeat_its_trials(tmp_path, algorithm):
    """Optuna 3255, 4412."""
    settings = {"search.algorithm": algorithm, "search.evaluations": 600, "search.population": 60}
    study = agvopt.load("greensboro", set=settings)

    def interrupt(done, total):
        if done >= 250:
            raise KeyboardInterrupt

    assert study.run(tmp_path, progress=interrupt).status == "interrupted"
    for result in (study.run(), study.run(tmp_path, resume=True), study.run(jobs=2)):
        assert len(result.evaluations) == 600
        assert not result.evaluations.duplicated(VARIABLES).any()


def test_payback_and_npv_share_their_base_year(tmp_path, capsys):
    """SAM ssc 616."""
    flow = (
        "[cash_flow]\ninvestment = 1000\nannual_cost = 0\nannual_energy_kwh = 300\n"
        "tariff_per_kwh = 1\n"
        "discount_rate = 0.10\nlifetime_years = 5\n"
    )
    found = command(capsys, "finance", saved(tmp_path, flow, "plant.toml"), "--json").json
    assert (round(found["npv"], 2), round(found["irr"], 5), round(found["payback_years"], 3)) == (
        137.24,
        0.15238,
        4.263,
    )

"""Workbooks and pvlib's DataFrames, whose numbers and times are not text."""

import datetime as dt
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pvlib
import pytest

from agvopt.errors import InputError
from agvopt.inputs.crop_table import read_crop_table
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import load_weather
from tests.inputs import weather_files as files
from tests.inputs.test_rain_counters import showers
from tests.inputs.weather_files import HOUR, PLACE, assert_is_greensboro, greensboro, in_utc, saved

RAIN_MM = showers(60, 0).to_numpy()


def workbook(tmp_path, rows, formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    book.save(tmp_path / "table.xlsx")
    return tmp_path / "table.xlsx"


def test_a_workbooks_dates_times_of_day_and_numbers(tmp_path):
    rows = [
        [
            time.date(),
            dt.time(time.hour + 1) if time.hour < 23 else dt.timedelta(days=1),
            ghi,
            1.234,
        ]
        for time, ghi in greensboro().ghi.items()
    ]
    rows[12][2] = str(rows[12][2])  # one number that is stored as text
    weather = load_weather(
        workbook(tmp_path, [["Date", "Time", "GHI", "Wind Speed"], *rows]), PLACE
    )
    assert_is_greensboro(weather, ["ghi"])
    assert set(weather.years[0].wind_m_s) == {1.234}


def test_a_crops_numbers_are_not_in_doubt_beside_text_with_decimal_commas(tmp_path):
    rows = [
        ["name", "months", "profit", "share (%)", "Irrigation (mm)", "depletion"],
        ["kale", "May", 1.234, 0.7, 1.125, 0.55],
        ["leek", "Jun", "2.500,50", 70, None, None],
    ]
    (_, kale), (_, leek) = read_crop_table(workbook(tmp_path, rows, {"D2": "0%", "F2": "0%"}))
    assert (kale["profit_per_ha"], kale["share"], leek["profit_per_ha"], leek["share"]) == (
        1.234,
        0.7,
        2500.5,
        0.7,
    )
    assert kale["water_columns"] == {"irrigation_mm": 1.125, "depletion": 0.55}


def test_a_frame_keeps_every_digit_and_its_zone():
    frame = files.on_wall_clock(greensboro()).assign(wind_speed=np.pi).astype({"ghi": "Float32"})
    weather = load_weather(frame, PLACE)
    assert_is_greensboro(weather, ["ghi", "dhi"])
    assert set(weather.years[0].wind_m_s) == {np.pi}


@pytest.mark.parametrize("is_saved", [False, True])
def test_get_era5(tmp_path, is_saved):
    year = in_utc(greensboro())
    raw = {"ssrd": year.ghi * 3600, "t2m": year.temp_air + 273.15, "tp": RAIN_MM / 1000}
    raw |= {"u10": 0.6 * year.wind_speed, "v10": -0.8 * year.wind_speed}
    era5 = pvlib.iotools.era5
    frame = pd.DataFrame({name: era5.UNITS[name](values) for name, values in raw.items()})
    frame = frame.rename(columns=era5.VARIABLE_MAP).set_axis(
        (year.index + HOUR).rename("valid_time")
    )
    weather = load_weather(
        saved(tmp_path, frame.to_csv()) if is_saved else frame, replace(PLACE, wind_height_m=None)
    )
    assert_is_greensboro(weather, ["ghi", "temp_air", "wind_speed"])
    assert weather.years[0].rain_mm.sum() == pytest.approx(RAIN_MM.sum())
    assert weather.wind_height_m == 10


@pytest.mark.parametrize("has_metadata", [False, True])
@pytest.mark.parametrize(("unit", "factor"), [("mm/hour", 1), ("mm/day", 24)])
def test_get_nasa_power(unit, factor, has_metadata):
    frame = in_utc(greensboro()).assign(PRECTOTCORR=RAIN_MM * factor)
    if has_metadata:
        frame.attrs = {
            "title": "NASA/POWER Hourly Data",
            "parameters": {"PRECTOTCORR": {"units": unit}},
        }
    weather = load_weather(frame, PLACE)
    assert weather.years[0].rain_mm.sum() == pytest.approx(RAIN_MM.sum())
    assert any("has no unit" in warning for warning in weather.warnings) != has_metadata


def test_a_deserts_rain_in_nasas_unknown_unit_is_not_guessed():
    weather = load_weather(in_utc(greensboro()).assign(PRECTOTCORR=RAIN_MM * 24 * 0.4), PLACE)
    assert weather.years[0].rain_mm is None
    assert any("site.units.rain" in warning for warning in weather.warnings)


def pvgis_frame(ground_share):
    year = in_utc(greensboro())
    diffuse = np.minimum(year.dhi, year.ghi)
    light = {
        "poa_direct": year.ghi - diffuse,
        "poa_sky_diffuse": diffuse,
        "poa_ground_diffuse": ground_share * year.ghi,
    }
    return pd.DataFrame(
        light | {"solar_elevation": 0.0, "temp_air": year.temp_air, "Int": 0}
    ).shift(freq="30min")


def test_get_pvgis_hourly_on_a_level_plane():
    assert_is_greensboro(load_weather(pvgis_frame(0), PLACE), ["ghi", "dhi", "temp_air"])
    with pytest.raises(InputError, match="tilted surface"):
        load_weather(pvgis_frame(0.002), PLACE)


@pytest.mark.parametrize(
    "inputs",
    [
        {"latitude": 36.1, "longitude": -79.95, "Slope": "0 deg."},
        {
            "location": {"latitude": 36.1, "longitude": -79.95},
            "mounting_system": {"fixed": {"slope": {"value": 0}}},
        },
    ],
)
def test_get_pvgis_hourly_without_components_needs_its_metadata(inputs):
    frame = in_utc(greensboro())[["ghi"]].rename(columns={"ghi": "poa_global"}).shift(freq="30min")
    with pytest.raises(InputError, match="If the plane is level"):
        load_weather(frame, PLACE)
    frame.attrs = {"inputs": inputs}
    assert_is_greensboro(load_weather(frame, SiteKeys()), ["ghi"])


def test_a_tmy2_city_of_two_words(tmp_path):
    original = files.PVLIB_DATA / "12839.tm2"
    path = saved(
        tmp_path, original.read_text().replace("MIAMI    ", "SAN DIEGO") + "\n\n", encoding="utf-16"
    )
    weather = load_weather(path, SiteKeys())
    assert (weather.latitude_deg, len(weather.years[0].start)) == (25.8, 8760)

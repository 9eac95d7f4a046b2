"""Headings are known in any spelling, and unused columns and keys are named."""

from dataclasses import replace

import numpy as np
import pytest

import agvopt
from agvopt.errors import InputError
from agvopt.inputs.crop_table import load_crop_table
from agvopt.inputs.weather import load_weather
from tests.inputs.test_encodings import STUDY
from tests.inputs.test_typed_tables import RAIN_MM
from tests.inputs.weather_files import PLACE, assert_is_greensboro, greensboro, saved


@pytest.mark.parametrize(
    "headings",
    [
        "Height M,Irrigation Mm,Canopy M",
        "height (m),Irrigation [mm],CANOPY-M",
        "Crop height in metres,irrigationMm,canopy_m",
    ],
)
def test_a_crops_keys_in_any_spelling(tmp_path, headings):
    table = load_crop_table(
        saved(tmp_path, f"name,months,{headings}\nmaize,May,2.5 m,250 mm,1.5\n")
    )
    ((_, crop),) = table.crops
    assert (crop["height_m"], crop["canopy_m"], crop["water_columns"]) == (
        2.5,
        1.5,
        {"irrigation_mm": 250},
    )
    assert table.unused_columns == []


def test_a_height_in_centimetres_is_refused(tmp_path):
    with pytest.raises(InputError, match="not in metres"):
        load_crop_table(saved(tmp_path, "name,months,Height (cm)\nmaize,May,25\n"))


def test_a_result_names_the_crop_tables_unused_columns(tmp_path):
    text = (
        "name,months,sensitivity,Tallness,Irrigation Mm,Notes,Empty\nmaize,May,0.7,2.5,200,early,\n"
    )
    keys = {"farm.crops": str(saved(tmp_path, text))}
    warnings = agvopt.load(saved(tmp_path, STUDY, "study.toml"), set=keys).evaluate().warnings
    assert any("are not used: 'Tallness'. " in warning for warning in warnings)
    assert any("does not use the crop table's irrigation_mm" in warning for warning in warnings)


def test_an_unknown_column_of_weather_is_named():
    frame = greensboro().rename(columns={"wind_speed": "Anemometer"}).assign(pressure=1010)
    weather = load_weather(frame, PLACE)
    assert weather.unused_columns == ("Anemometer", "pressure")
    assert any(
        "not used: 'Anemometer'. If one holds wind_speed" in warning for warning in weather.warnings
    )


@pytest.mark.parametrize("source", ["sample:greensboro", "clear-sky"])
def test_keys_for_a_file_are_named_without_one(source):
    warnings = " ".join(
        load_weather(source, replace(PLACE, columns={"ghi": "G"}, encoding="cp1250")).warnings
    )
    assert "site.columns: not used" in warnings
    assert "site.encoding: not used" in warnings


def test_twelve_columns_of_numbers_are_not_meteonorm(tmp_path):
    year = greensboro().rename(columns={"ghi": "Total Radiation"})
    time = {part: getattr(year.index, part) for part in ("year", "month", "day", "hour")}
    text = year.assign(**time, precipitation_rate=RAIN_MM, pressure=1010, cloud=4).to_csv(
        index=False
    )
    weather = load_weather(saved(tmp_path, text), PLACE)
    assert_is_greensboro(weather)
    np.testing.assert_allclose(weather.years[0].rain_mm, RAIN_MM)


def test_a_rate_of_rain_is_per_hour():
    frame = greensboro().assign(precipitation_rate=RAIN_MM)
    halves = frame.loc[frame.index.repeat(2)]
    halves.index += np.tile([0, 30], len(frame)).astype("timedelta64[m]")
    assert load_weather(halves, PLACE).years[0].rain_mm.sum() == pytest.approx(RAIN_MM.sum())


def test_twelve_equal_temperatures_are_weather_too(tmp_path):
    months = {"ghi_kwh_m2_day": 5, "temp_air_c": 27, "temp_range_c": 9, "rain_mm": 90}
    site = "".join(f"monthly_{name} = {[value] * 12}\n" for name, value in months.items())
    text = STUDY.replace(
        'weather = "sample:greensboro"\n', f"latitude_deg = -2\nlongitude_deg = 110\n{site}"
    )
    text += (
        '[water]\nsoil = "loam"\n[[farm.crops]]\nname = "potato"\nmonths = "Apr-Aug"\ngroup = '
        '"tubers"\n'
    )
    assert 0 < agvopt.load(saved(tmp_path, text, "study.toml")).evaluate().metrics["y_crop"] < 2

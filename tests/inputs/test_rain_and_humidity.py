"""Rain and humidity are kept where they are sound, and otherwise are None and no trouble."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest

from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import load_weather, write_weather
from tests.inputs import weather_files as files
from tests.inputs.source_files import HUMIDITY_PCT, RAIN_MM, dew_point_c, saturation_kpa
from tests.inputs.weather_files import PLACE, assert_is_greensboro, greensboro, saved

VAPOUR_KPA = saturation_kpa(greensboro().temp_air.to_numpy()) * HUMIDITY_PCT / 100


def read(more, **keys):
    return load_weather(
        greensboro().tz_localize("Etc/GMT+5").assign(**more), replace(PLACE, **keys)
    )


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ("rain_mm", 1),
        ("Precipitation (inch)", 1 / 25.4),
        ("Rain_mm_Tot", 1),
        ("PRECTOTCORR (mm/day)", 24),
        ("precip [kg m-2 s-1]", 1 / 3600),
        ("Niederschlag", 1),
    ],
)
def test_rain(heading, scale):
    np.testing.assert_allclose(read({heading: RAIN_MM * scale}).years[0].rain_mm, RAIN_MM)


def test_precipitation_comes_before_rain():
    weather = read(
        {
            "rain (mm)": RAIN_MM / 2,
            "precipitation_probability (%)": 40,
            "precipitation (mm)": RAIN_MM,
        }
    )
    np.testing.assert_allclose(weather.years[0].rain_mm, RAIN_MM)
    assert weather.warnings == ()


@pytest.mark.parametrize(
    "columns",
    [
        {"relative_humidity_2m (%)": HUMIDITY_PCT},
        {"RH": HUMIDITY_PCT / 100},
        {"Dew Point (°F)": dew_point_c(greensboro()) * 1.8 + 32},
        # too wet for °C, so the next serves
        {"temp_dew": dew_point_c(greensboro()) * 1.8 + 32, "RH": HUMIDITY_PCT},
        {"vapour_pressure (hPa)": VAPOUR_KPA * 10},
        {"QV2M": 622 * VAPOUR_KPA / (101.325 - 0.378 * VAPOUR_KPA)},
    ],
)
def test_humidity(columns):
    np.testing.assert_allclose(read(columns).years[0].vapour_pressure_kpa, VAPOUR_KPA, rtol=0.015)


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"rain": 0.0, "RH": 0.0, "dew_point": 0.0},
        {"rain": RAIN_MM * 10, "RH": 999},
        {
            "rain": np.where(np.arange(8760) < 500, 999, RAIN_MM),
            "RH": np.where(np.arange(8760) < 500, np.nan, 60),
        },
        {"rain": "drizzle", "RH": "wet"},
        {"rain (hours)": RAIN_MM, "Precipitable Water": 2.0, "vapour_pressure_deficit": 0.4},
        # the day's total in each of its hours
        {"rain": np.repeat(np.arange(365) % 9 == 0, 24) * 2.0},
    ],
)
def test_what_is_unsound_is_left_out_and_named(columns):
    weather = read(columns)
    assert (weather.years[0].rain_mm, weather.years[0].vapour_pressure_kpa) == (None, None)
    assert any("not used" in warning for warning in weather.warnings) == bool(columns)
    assert_is_greensboro(weather)


def test_a_few_missing_hours_are_not_dry():
    rain = read({"rain": np.where(np.arange(8760) < 240, np.nan, RAIN_MM)}).years[0].rain_mm
    np.testing.assert_allclose(rain[:240], RAIN_MM[240:744].mean())


def test_rows_that_differ_only_in_rain_and_a_joined_file_that_moves_it(tmp_path):
    year = greensboro().assign(rain=RAIN_MM, RH=HUMIDITY_PCT)
    second = year[4000:][[*greensboro(), "RH", "rain"]]
    weather = load_weather(saved(tmp_path, year[:4100].to_csv() + second.to_csv()), PLACE)
    assert_is_greensboro(weather)
    assert (weather.years[0].rain_mm, weather.years[0].vapour_pressure_kpa) == (None, None)


def test_the_sites_keys_name_columns_and_units():
    columns = {"Gauge": RAIN_MM / 10, "Hygro": HUMIDITY_PCT}
    keys = {"rain": "Gauge", "relative_humidity": "Hygro"}
    (year,) = read(columns, columns=keys, units={"rain": "cm", "relative_humidity": "%"}).years
    np.testing.assert_allclose(year.rain_mm, RAIN_MM)
    np.testing.assert_allclose(year.vapour_pressure_kpa, VAPOUR_KPA, rtol=0.015)
    assert (
        "The rain of 2021 is too gappy or implausible"
        in read({"rain": RAIN_MM}, units={"rain": "m"}).warnings[0]
    )


def test_nasas_hourly_rows_are_in_the_headers_unit(tmp_path):
    head, _, rows = files.as_nasa_power(greensboro()).partition("-END HEADER-\n")
    lines = [
        f"{line},{rain}"
        for line, rain in zip(rows.splitlines(), ["PRECTOTCORR", *RAIN_MM * 24], strict=True)
    ]
    text = (
        f"{head}PRECTOTCORR   MERRA-2 Precipitation Corrected (mm/day)\n-END HEADER-\n"
        + "\n".join(lines)
    )
    np.testing.assert_allclose(
        load_weather(saved(tmp_path, text), SiteKeys()).years[0].rain_mm, RAIN_MM
    )


@pytest.mark.parametrize(
    ("source", "missing", "is_kept"), [("AMY", 0, True), ("TMY3", 0, False), ("AMY", 900, False)]
)
def test_the_rain_of_an_epw(tmp_path, source, missing, is_kept):
    lines = files.as_epw(greensboro()).replace("TMY3", source).splitlines()
    depths = np.where(np.arange(8760) < missing, 999, RAIN_MM)
    rows = [
        line.replace(",999,999,99", f",999,{depth},1")
        for line, depth in zip(lines[8:], depths, strict=True)
    ]
    (year,) = load_weather(saved(tmp_path, "\n".join(lines[:8] + rows)), SiteKeys()).years
    assert year.rain_mm.tolist() == RAIN_MM.tolist() if is_kept else year.rain_mm is None


@pytest.mark.slow
def test_typical_years_have_humidity_and_never_rain():
    frame = pvlib.iotools.read_tmy3(files.TMY3, map_variables=True)[0]
    for source in ("sample:greensboro", files.TMY3, frame):
        (year,) = load_weather(source, PLACE).years
        assert year.rain_mm is None
        np.testing.assert_allclose(
            year.vapour_pressure_kpa, saturation_kpa(frame.temp_dew), rtol=0.015
        )
    truth = pvlib.iotools.read_tmy2(files.PVLIB_DATA / "12839.tm2")[0]
    (year,) = load_weather(files.PVLIB_DATA / "12839.tm2", SiteKeys()).years
    np.testing.assert_allclose(
        year.vapour_pressure_kpa, saturation_kpa(truth.DryBulb / 10) * truth.RHum / 100, rtol=0.01
    )


def test_they_are_written_and_read_back(tmp_path):
    record = pd.concat(
        [
            greensboro().assign(rain=RAIN_MM / 3, RH=HUMIDITY_PCT),
            greensboro(2022).assign(RH=HUMIDITY_PCT),
        ]
    )
    weather = load_weather(record, PLACE)
    write_weather(weather, tmp_path / "kept.csv")
    for path in (
        tmp_path / "kept.csv",
        saved(tmp_path, (tmp_path / "kept.csv").read_text() + "\n"),
    ):
        wet, unknown = load_weather(path, PLACE).years
        np.testing.assert_array_equal(wet.rain_mm, RAIN_MM / 3)
        np.testing.assert_array_equal(
            unknown.vapour_pressure_kpa, weather.years[1].vapour_pressure_kpa
        )
        assert unknown.rain_mm is None

"""Users' own tables: their spellings, units, steps, years and gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from agvopt.errors import InputError
from agvopt.inputs.weather import describe_weather, load_weather
from tests.inputs.weather_files import (
    HOUR,
    PLACE,
    assert_is_greensboro,
    clear_days,
    greensboro,
    in_utc,
    on_wall_clock,
    saved,
)


def stamped(pattern):
    return lambda year: year.to_csv(date_format=pattern)


def with_columns(**parts):
    return lambda year: year.assign(
        **{name: part(year.index) for name, part in parts.items()}
    ).to_csv(index=False)


SPELLINGS = {
    "german": lambda year: year.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
    "american": stamped("%m/%d/%y %I:%M %p"),
    "british": stamped("%d/%m/%Y %H:%M"),
    "month names": stamped("%d-%b-%Y %H:%M:%S"),
    "compact": stamped("%Y%m%d%H"),
    "midnight without a time": lambda year: year.to_csv().replace(" 00:00:00", ""),
    "spreadsheet days": lambda year: year.set_axis(
        (year.index - pd.Timestamp("1899-12-30")) / (24 * HOUR)
    ).to_csv(),
    "unix time": lambda year: year.set_axis(in_utc(year).index.as_unit("s").astype(int)).to_csv(),
    "date and time apart": with_columns(Date=lambda t: t.date, Time=lambda t: t.strftime("%H:%M")),
    "hours from 1 to 24": with_columns(Date=lambda t: t.date, Hour=lambda t: t.hour + 1),
    "time as 1300": with_columns(date=lambda t: t.date, time=lambda t: t.hour * 100),
    "a far zone": lambda year: in_utc(year).tz_convert("Asia/Kolkata").rename_axis("t").to_csv(),
    "day of the year": with_columns(
        year=lambda t: t.year, doy=lambda t: t.day_of_year, hour=lambda t: t.hour
    ),
    "no year": with_columns(month=lambda t: t.month, day=lambda t: t.day, hour=lambda t: t.hour),
    "no year in the stamp": stamped("%b %d, %I:%M %p"),
    "day of no year": with_columns(Day=lambda t: t.day_of_year, Time=lambda t: t.strftime("%H:30")),
    "hour of the year": with_columns(Hour=lambda t: range(1, 8761)),
    "finnish": stamped("%d.%m.%Y %H.%M"),
    "french": stamped("%d/%m/%Y %Hh%M"),
    "iso intervals": with_columns(
        period=lambda t: t.strftime("%FT%T/") + (t + HOUR).strftime("%FT%T")
    ),
    "names in brackets": lambda year: year.to_csv(
        header=[
            "Irradiance (GHI)",
            "Irradiance (DHI)",
            "Irradiance (DNI)",
            "Temperature (2 m above ground)",
            "Wind",
        ]
    ),
    "one name with brackets": lambda year: year[["dhi", "ghi", "temp_air", "wind_speed"]].to_csv(
        header=["Solar radiation (DHI)", "Solar radiation (GHI)", "Außentemperatur", "Wind"]
    ),
    "spans of the day": with_columns(
        Date=lambda t: t.date, Time=lambda t: t.strftime("%R-") + (t + HOUR).strftime("%R")
    ),
    "a zone by its city": lambda year: (
        "Time zone: America/New_York\n" + on_wall_clock(year).tz_localize(None).to_csv()
    ),
    "a model's name": lambda year: year.add_suffix("_era5_land").to_csv(),
    "units joined to names": lambda year: (year * [1, 1, 1, 1.8, 3.6] + [0, 0, 0, 32, 0]).to_csv(
        header=["GHI", "DHI", "DNI", "TempF", "WindSpeedKmh"]
    ),
    "other sensors first": lambda year: year.assign(module=55.0, vane=20.0)[
        ["module", "vane", *year]
    ].to_csv(
        header=[
            "Temperature (module)",
            "Wind (deg)",
            "GHI",
            "DHI",
            "DNI",
            "Temperature (ambient)",
            "Wind (m/s)",
        ]
    ),
    "newest first": lambda year: year[::-1].to_csv(sep="\t"),
    "title and total": lambda year: (
        f"Station 7\nExported,2024-05-01\n\n{year.to_csv()}Total,1566203,,,,\n"
    ),
    "two files joined": lambda year: year[:5000].to_csv() + year[4900:].to_csv(),
    "long names": lambda year: year.to_csv(
        header=[
            "Global Horizontal Irradiance",
            "DHI_Wm2",
            "DNI [W/m²]",
            "Air Temperature (°C)",
            "wind_speed_m_s",
        ]
    ),
    "units in names": lambda year: (
        year * [0.001, 0.36, 3.6, 1, 3600 / 1852] + [0, 0, 0, 273.15, 0]
    ).to_csv(
        header=["ghi_kwh_m2", "dhi (J/cm²)", "dni [kJ/m2]", "temp_air (K)", "wind_speed (kn)"]
    ),
    "a row of units": lambda year: (
        (year * [0.001, 0.001, 0.001, 1, 3.6])
        .to_csv()
        .replace("speed\n", "speed\n,kW/m²,kW/m²,kW/m²,°C,km/h\n")
    ),
}


@pytest.mark.slow_after_first
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_spelling_changes_nothing(tmp_path, spelling):
    assert_is_greensboro(load_weather(saved(tmp_path, SPELLINGS[spelling](greensboro())), PLACE))


def test_unknown_names_are_mapped_by_the_site(tmp_path):
    path = saved(
        tmp_path,
        greensboro().rename_axis("Quand").to_csv(header=["P1", "P2", "P3", "Luft", "Anemo"]),
    )
    columns = {"time": "Quand", "ghi": "p1", "dhi": "P2", "temp_air": "Luft", "wind_speed": "Anemo"}
    assert_is_greensboro(load_weather(path, replace(PLACE, columns=columns)))
    with pytest.raises(InputError, match=r"site\.columns\.ghi: it is 'P9'.*'P1'"):
        load_weather(path, replace(PLACE, columns={"ghi": "P9"}))


@pytest.mark.parametrize("pair", [["ghi", "dni"], ["dhi", "dni"]])
def test_any_two_irradiances_give_the_third(pair):
    truth = greensboro()
    described = describe_weather(load_weather(truth[pair], PLACE))
    assert described["ghi_kwh_m2"] == pytest.approx(truth.ghi.sum() / 1000, rel=0.005)
    assert described["dhi_kwh_m2"] == pytest.approx(truth.dhi.sum() / 1000, rel=0.01)


@pytest.mark.parametrize("part", ["dhi", "dni"])
def test_a_part_in_another_unit_than_ghi_is_reported(part):
    year = greensboro()[["ghi", part]]
    assert not [
        warning for warning in load_weather(year, PLACE).warnings if "no climate" in warning
    ]
    assert "as in no climate" in " ".join(load_weather(year * [1, 0.001], PLACE).warnings)


def test_ghi_alone_is_split_with_a_warning():
    weather = load_weather(greensboro()[["ghi"]], PLACE)
    assert_is_greensboro(weather, ["ghi"])
    assert weather.years[0].dhi_w_m2.sum() == pytest.approx(greensboro().dhi.sum(), rel=0.1)
    assert all(word in " ".join(weather.warnings) for word in ("Erbs", "20 °C", "1 m/s"))


@pytest.mark.parametrize(
    ("start", "end", "step_min", "labels"),
    [
        ("2020", "2021", 10, ["2020"]),
        ("2019-07-01", "2021-07-01", 60, ["2019/2020", "2020/2021"]),
        ("2018-11-15", "2021-02-01", 60, ["2019", "2020"]),
    ],
)
def test_steps_and_years(start, end, step_min, labels):
    truth = clear_days(start, end, step_min)
    weather = load_weather(truth.tz_localize("Etc/GMT+5"), PLACE)
    assert [year.label for year in weather.years] == labels
    for year in weather.years:
        assert year.step_min == step_min
        assert len(year.start) * step_min / 1440 == 365 + (
            np.datetime64("2020-02-29T00:00") in year.start
        )
        np.testing.assert_allclose(year.ghi_w_m2, truth.ghi[year.start])


def test_quarter_hours_stamped_at_their_ends_from_a_summer_midnight():
    truth = clear_days("2020-06-30 23:00", "2021-06-30 23:00", 15)[["ghi"]]
    ends = (on_wall_clock(truth).index + HOUR / 4).tz_localize(None)
    (year,) = load_weather(truth.set_axis(ends), PLACE).years
    np.testing.assert_allclose(
        year.ghi_w_m2, np.concatenate([truth.ghi["2021":], truth.ghi[:"2020"]])
    )


def test_light_on_no_named_plane_is_ghi_with_a_warning():
    weather = load_weather(greensboro().rename(columns={"ghi": "Irradiance (W/m²)"}), PLACE)
    assert_is_greensboro(weather)
    assert "'Irradiance (W/m²)' is read as GHI" in " ".join(weather.warnings)


def test_wind_without_a_unit():
    year = greensboro() * [1, 1, 1, 1, 3.6]
    assert "The wind is 11.0 m/s on average" in " ".join(load_weather(year, PLACE).warnings)
    open_meteo = load_weather(
        year.rename(columns={"ghi": "shortwave_radiation", "wind_speed": "wind_speed_10m"}), PLACE
    )
    assert_is_greensboro(open_meteo)
    assert "Open-Meteo's km/h" in " ".join(open_meteo.warnings)


@pytest.mark.parametrize("code", [999, -9, "M"])
def test_codes_that_could_be_readings(code):
    truth = clear_days("2021", "2022", 60)
    broken = truth.astype(object)
    broken.loc["2021-06-01 10:00":"2021-06-01 13:00"] = code
    weather = load_weather(broken, PLACE)
    assert "Filled 4 missing values of GHI" in " ".join(weather.warnings)
    np.testing.assert_allclose(weather.years[0].ghi_w_m2, truth.ghi, atol=15)


def test_a_sensors_steady_offset_at_night_is_no_code():
    weather = load_weather(greensboro().replace({"ghi": {0: -1}}), PLACE)
    assert not [warning for warning in weather.warnings if "Filled" in warning]
    assert_is_greensboro(weather)


def test_ghi_of_zeros_gives_way_to_its_parts():
    weather = load_weather(greensboro().assign(ghi=0), PLACE)
    assert describe_weather(weather)["ghi_kwh_m2"] == pytest.approx(1566.2, rel=0.005)
    assert "made of DHI and DNI" in " ".join(weather.warnings)


def test_energy_per_step_becomes_power():
    truth = clear_days("2021", "2022", 30)
    weather = load_weather((truth[["ghi"]] / 2).add_suffix(" (Wh/m2)"), PLACE)
    np.testing.assert_allclose(weather.years[0].ghi_w_m2, truth.ghi)


@pytest.mark.parametrize("convert", [in_utc, lambda year: year.set_axis(year.index + HOUR)])
def test_an_absent_leap_day_is_no_gap_on_any_clock(convert):
    weather = load_weather(convert(greensboro(2020)), PLACE)
    assert not [warning for warning in weather.warnings if "Filled" in warning]
    assert_is_greensboro(weather, ["ghi"])


@pytest.mark.parametrize("code", [np.nan, -999, -9999, 9999, 5000])
def test_short_gaps_are_filled_and_counted(code):
    truth = clear_days("2021", "2022", 60)
    broken = truth.copy()
    broken.loc["2021-06-01 10:00":"2021-06-01 11:00"] = code
    weather = load_weather(broken.drop(truth.loc["2021-09-10"].index), PLACE)
    assert "Filled 26 missing values of GHI in 2 gaps" in " ".join(weather.warnings)
    np.testing.assert_allclose(weather.years[0].ghi_w_m2, truth.ghi, atol=15)


def test_a_log_without_nights_is_whole():
    year = greensboro()
    weather = load_weather(year[year.ghi > 0], PLACE)
    assert describe_weather(weather)["ghi_kwh_m2"] == pytest.approx(1566.2, rel=0.001)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda year: year.drop(year["2021-05-03":"2021-05-09"].index),
            "line 2930: GHI is missing from 2021-05-03",
        ),
        (lambda year: year[year.index.day % 5 > 0], r"in \d+% of the steps"),
        (lambda year: year[["ghi"]] / 1000, "only 0.1% of the light at the top"),
        (lambda year: year[["ghi"]] * 3.6, "times the light at the top"),
        (lambda year: year.rename(columns={"ghi": "dhi", "dhi": "ghi"}), "swapped"),
        (lambda year: year.assign(temp_air=year.temp_air * 1.8 + 32), "°F"),
        # a cool coast, never above 54 °F
        (lambda year: year.assign(temp_air=(year.temp_air / 3) * 1.8 + 32), "°F"),
        (lambda year: year.assign(temp_air=(year.temp_air - 22) * 1.8 + 32), "°F"),  # the Arctic
        (lambda year: year * 0, "GHI is zero"),
    ],
)
def test_what_cannot_be_mended_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_weather(saved(tmp_path, change(greensboro()).to_csv()), PLACE)


@pytest.mark.parametrize(("scale", "shift_c"), [(0.9, 18), (1.4, -4)])
def test_the_hottest_climates_are_not_taken_for_fahrenheit(scale, shift_c):
    """Like Death Valley, which reaches 50 °C, and Turpan, which has 45 °C and hard frost."""
    year = greensboro()
    year["temp_air"] = year["temp_air"] * scale + shift_c
    assert load_weather(year, PLACE).years[0].temp_air_c == pytest.approx(
        year["temp_air"].to_numpy()
    )


def test_light_at_night_and_above_the_atmosphere_is_reported():
    year = greensboro()
    year.loc["2021-01-05 12:00", "ghi"] = 900
    year.loc[(year.index.hour == 1) & (year.index.month < 4), "ghi"] = 30
    year.loc["2021-06-21":"2021-06-23", ["ghi", "dhi", "dni"]] = 0
    warnings = " ".join(load_weather(year, PLACE).warnings)
    assert "zero all day on 3 days of 2021 on which the sun rises, first on 06-21" in warnings
    assert "top of the atmosphere in 1 steps" in warnings
    assert "0.17% of the light of 2021 falls at night" in warnings

"""Publishers' layouts, whose place, clock or units the headings do not give."""

import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from agvopt.errors import InputError
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import load_weather
from tests.inputs import source_files as sources
from tests.inputs.weather_files import HOUR, PLACE, assert_is_greensboro, greensboro, in_utc, saved

ALL = ("ghi", "dhi", "temp_air", "wind_speed")
NO_DHI = ("ghi", "temp_air", "wind_speed")
# The format, its writer, what it holds, and its altitude; None where it gives no place.
SOURCES = {
    "pvsyst": ("PVsyst", sources.as_pvsyst, ALL, None),
    "pvwatts": ("PVWatts", sources.as_pvwatts, ("temp_air", "wind_speed"), 273),
    "solargis": ("Solargis", sources.as_solargis, (*ALL, "rain", "humidity"), 273),
    "ninja": ("Renewables.ninja", sources.as_ninja, ("ghi", "temp_air", "rain"), 0),
    "merra": ("SoDa MERRA-2", sources.as_merra, (*NO_DHI, "rain", "humidity"), 0),
    "merra with tabs": (
        "SoDa MERRA-2",
        lambda year: re.sub(
            r"(?s)# Date.*", lambda rows: rows[0].replace(";", "\t"), sources.as_merra(year)
        ),
        NO_DHI,
        0,
    ),
    "cams": ("CAMS", sources.as_cams, ("ghi", "dhi"), 273),
    "era5": ("ERA5", sources.as_era5, (*NO_DHI, "rain", "humidity"), 0),
    "era5-land": (
        "ERA5",
        lambda year: sources.as_era5(year, is_land=True),
        (*NO_DHI, "humidity"),
        0,
    ),
    "knmi": ("KNMI", sources.as_knmi, (*NO_DHI, "rain", "humidity"), 273),
    "solaranywhere": ("SolarAnywhere", sources.as_solar_anywhere, (*ALL, "rain", "humidity"), 273),
    "its middles": (
        "SolarAnywhere",
        lambda year: sources.as_solar_anywhere(year, "Middle", 0.5),
        ALL,
        273,
    ),
    "its tmy3": ("TMY3", sources.as_solar_anywheres_tmy3, ALL, 273),
    "meteonorm": ("Meteonorm", sources.as_meteonorm, ALL, 273),
    "its own columns": (
        "Meteonorm",
        sources.as_meteonorms_own_columns,
        (*ALL, "rain", "humidity"),
        None,
    ),
    "agrimet": ("AgriMet", sources.as_agrimet, NO_DHI, None),
}


@pytest.mark.slow_after_first
@pytest.mark.parametrize("case", SOURCES)
def test_each_value_stands_at_its_instant(tmp_path, case):
    name, write, held, altitude_m = SOURCES[case]
    truth = greensboro()
    keys = PLACE if altitude_m is None else SiteKeys(utc_offset_h=-5 if case == "knmi" else None)
    weather = load_weather(saved(tmp_path, write(truth)), keys)
    assert (weather.format, weather.utc_offset_h, weather.altitude_m) == (name, -5, altitude_m or 0)
    assert (weather.latitude_deg, weather.longitude_deg) == pytest.approx((36.1, -79.95))
    assert_is_greensboro(weather, [column for column in held if column in ALL])
    (year,) = weather.years
    assert year.ghi_w_m2.sum() == pytest.approx(truth.ghi.sum(), rel=0.005)
    if "rain" in held:
        np.testing.assert_allclose(year.rain_mm, sources.RAIN_MM)
    if "humidity" in held:
        vapour_kpa = sources.saturation_kpa(truth.temp_air) * sources.HUMIDITY_PCT / 100
        np.testing.assert_allclose(year.vapour_pressure_kpa, vapour_kpa, rtol=0.015)


def test_pvsyst_stamps_the_start_where_the_sun_cannot_tell(tmp_path):
    """An hour further west, stamps that end their steps would fit as well."""
    weather = load_weather(saved(tmp_path, sources.as_pvsyst(greensboro())), SiteKeys(36.1, -83))
    assert (weather.utc_offset_h, weather.sun_offset_min) == (-5, 30)


@pytest.mark.parametrize(
    ("lines", "place"),
    [
        ("Latitude (°N): 36.1\nLongitude (°W): 79.95\nElevation (ft): 1000", (36.1, -79.95, 304.8)),
        ("Lat: 36.1\nLongitude (west positive): 79.95\nAltitude: 1,000 ft", (36.1, -79.95, 304.8)),
        (
            "Lat: 36.1\nLongitude (E/W): -79.95\nAltitude: 273 m above sea level",
            (36.1, -79.95, 273),
        ),
    ],
)
def test_a_name_may_give_the_sign_or_the_unit(tmp_path, lines, place):
    weather = load_weather(saved(tmp_path, f"{lines}\n{in_utc(greensboro()).to_csv()}"), SiteKeys())
    assert (weather.latitude_deg, weather.longitude_deg, weather.altitude_m) == pytest.approx(place)


def test_ninjas_pv_download_serves_only_on_the_level(tmp_path):
    year = greensboro()
    beam = (year.ghi - year.dhi).clip(0)
    text = sources.as_ninja(
        year, irradiance_direct=beam / 1000, irradiance_diffuse=(year.ghi - beam) / 1000
    )
    with pytest.raises(InputError, match="plane-of-array"):
        load_weather(saved(tmp_path, text), SiteKeys())
    assert_is_greensboro(
        load_weather(saved(tmp_path, text.replace('"35"', '"0"')), SiteKeys()), ["ghi", "dhi"]
    )


def test_era5_as_a_frame_and_in_the_users_own_units(tmp_path):
    frame = pd.read_csv(
        saved(tmp_path, sources.as_era5(greensboro())), index_col=0, parse_dates=True
    )
    assert_is_greensboro(load_weather(frame, SiteKeys()), NO_DHI)
    converted = load_weather(frame.assign(ssrd=frame.ssrd / 3600), SiteKeys())
    assert_is_greensboro(converted, NO_DHI)
    assert converted.years[0].rain_mm is None  # it may have been converted too


def test_several_stations_are_named(tmp_path):
    text = (
        sources.as_knmi(greensboro())
        + sources.as_knmi(greensboro() / 2, 280).partition("Y\n#\n")[2]
    )
    with pytest.raises(InputError, match=r"several places \('260', '280' in the column 'STN'\)"):
        load_weather(saved(tmp_path, text), SiteKeys())


def test_meteonorm_without_stamps_cannot_lose_a_row(tmp_path):
    with pytest.raises(InputError, match="8759 rows"):
        load_weather(saved(tmp_path, sources.as_meteonorm(greensboro()[1:])), SiteKeys())


def test_scratch_work_beside_a_workbooks_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "Global", "Diffuse", None, "GHI", "Temperature"])
    for row, (time, ghi, dhi) in enumerate(greensboro()[["ghi", "dhi"]].itertuples()):
        book.active.append(
            [time, ghi, dhi, *([None, 75, "mild", "see above", 3] if row % 700 < 2 else [])]
        )
    book.save(tmp_path / "notes.xlsx")
    assert_is_greensboro(load_weather(tmp_path / "notes.xlsx", PLACE), ["ghi", "dhi"])


@pytest.mark.slow
def test_a_sheet_for_each_month(tmp_path):
    year = greensboro()[["ghi"]]
    with pd.ExcelWriter(tmp_path / "months.xlsx") as book:
        for month, part in year.groupby(year.index.month):
            part.to_excel(book, sheet_name=f"M{month}", startrow=1)
    assert_is_greensboro(load_weather(tmp_path / "months.xlsx", PLACE), ["ghi"])


@pytest.mark.parametrize(
    ("first_stamp", "unix"), [("00:00", False), ("00:30", False), ("00:00", True)]
)
def test_open_meteo_in_a_half_hour_zone(tmp_path, first_stamp, unix):
    """Its values are of whole hours in UTC, stamped at half past or without the half hour."""
    truth = load_weather("clear-sky", SiteKeys(26.3, 73.07, utc_offset_h=5)).years[0]
    stamps = pd.date_range(f"2023-01-01 {first_stamp}", periods=8760, freq="h") + HOUR
    times = (stamps - 5.5 * HOUR).as_unit("s").astype(int) if unix else stamps.strftime("%FT%R")
    head = (
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n"
        "26.3,73.07,230,19800,Asia/Kolkata\n\n"
    )
    text = head + sources.rows({"time": times, "shortwave_radiation (W/m²)": truth.ghi_w_m2})
    weather = load_weather(saved(tmp_path, text), SiteKeys())
    assert weather.utc_offset_h == 5.5
    assert weather.years[0].start[1] == np.datetime64("2023-01-01T00:30")
    np.testing.assert_allclose(weather.years[0].ghi_w_m2[1:], truth.ghi_w_m2[:-1])


def test_true_solar_time_is_put_on_a_clock(tmp_path):
    solar, truth = sources.in_true_solar_time(51.4, 7.0)
    time = {
        "RG": 5,
        "IS": 1,
        "MM": solar.index.month,
        "DD": solar.index.day,
        "HH": solar.index.hour + 1,
    }
    light = {"t": 9, "WG": 3, "B": solar.ghi - solar.dhi, "D": solar.dhi}
    dwd = "Lage: 51°24'N <- B.   7°00'O <- L.\n\n" + sources.rows(time | light, " ")
    plain = solar.rename_axis("time (true solar)").to_csv()
    for text, keys in ((dwd, SiteKeys()), (plain, SiteKeys(51.4, 7.0, utc_offset_h=1))):
        weather = load_weather(saved(tmp_path, text), keys)
        (year,) = weather.years
        assert "true solar time" in weather.time_convention
        # 7° E is 32 minutes behind its zone
        assert year.start[1] == np.datetime64("2022-01-01T00:32")
        assert year.ghi_w_m2.sum() == pytest.approx(solar.ghi.sum())
        assert np.abs(solar.ghi - truth.ghi).max() > 30
        np.testing.assert_allclose(np.roll(year.ghi_w_m2, -1), truth.ghi, atol=8)


@pytest.mark.parametrize("months", [range(1, 13), (2, 10)])
def test_the_light_that_dwd_computed_is_of_the_instant(tmp_path, months):
    solar, truth = sources.in_true_solar_time(51.4, 12.5)
    # At 12.5° E, an hour centred on a stamp in MEZ comes 20 minutes after the solar hour that the
    # stamp ends.
    instants = sources.in_true_solar_time(51.4, 12.5, later_min=20)[1]
    is_computed = solar.index.month.isin(months)
    light = solar.mask(pd.Series(is_computed, solar.index), instants, axis=0)
    time = {
        "RG": 5,
        "IS": 1,
        "MM": solar.index.month,
        "DD": solar.index.day,
        "HH": solar.index.hour + 1,
    }
    columns = {
        "t": 9,
        "WG": 3,
        "B": light.ghi - light.dhi,
        "D": light.dhi,
        "IK": np.where(is_computed, 9, 1),
    }
    text = "Lage: 51°24'N <- B.  12°30'O <- L.\n\n" + sources.rows(time | columns, " ")
    (year,) = load_weather(saved(tmp_path, text), SiteKeys()).years
    right, minute = (instants, 30) if is_computed.all() else (truth, 10)
    first = np.argmax(year.start == np.datetime64(f"2022-01-01T00:{minute}"))
    assert year.start[first].item().minute == minute
    np.testing.assert_allclose(np.roll(year.ghi_w_m2, -first), right.ghi, atol=8)


def _days():
    ghi = greensboro().ghi.resample("D").sum()
    return [(day, day.day_of_year, wh_m2 * 0.0036) for day, wh_m2 in ghi.items()]


DAILY = {
    "dssat": (
        "*WEATHER DATA : GSO\n\n@ INSI      LAT     LONG  ELEV   TAV\n  GSO1   36.100  -79.950  "
        " 273  14.4\n"
        "@DATE  SRAD  TMAX  TMIN  RAIN  DEWP\n|21{1:03d} {2:5.2f}  20.1   8.0   0.0\n"
    ),
    "dssat with flags": "*WEATHER\n@  DATE   SRAD  TMAX\n|2021{1:03d} {2:6.3f}N 20.1\n",
    "apsim": (
        "[weather.met.weather]\n!Title = a, b\nlatitude = 36.1  (DECIMAL DEGREES)\ntav = 14 "
        "(oC) ! mean\n\n"
        "site year  day maxt radn\tmint\n() () () (oC) (MJ/m^2) (oC)\n|GSO 2021 {1}\t20 "
        "{2:.3f} 8 ! note\n"
    ),
    "apsim by date": (
        "[weather.met.weather]\ndate radn maxt\n(yyyy-mm-dd) (MJ/m^2) (oC)\n|{0:%F} {2:.3f} 20\n"
    ),
    "pcse": (
        "## Site Characteristics\nCountry = 'USA'\nLongitude = -79.95; Latitude = 36.1; "
        "Elevation = 273; HasSunshine = False\n## Daily weather observations\n"
        "DAY,IRRAD,TMIN,TMAX,VAP,WIND,RAIN,SNOWDEPTH\n"
        "|{0:%Y%m%d},{3:.0f},8,20,0.9,3,0,NaN\n"
    ),
    "pyfao56": (
        "****\npyfao56\nDaily weather data:\nYear-DOY   Srad   Tmax\n|2021-{1:03d} {2:6.2f} "
        " 17.50\n"
    ),
    "knmi": (
        "# STN,YYYYMMDD,DDVEC,   FG,   TG,    Q,   RH\n\n|  260,{0:%Y%m%d},  200,   30,  "
        "123,{4:5.0f},   -1\n"
    ),
    "cabo": "*---\n* Station name: Greensboro\n*---\n -79.95  36.10   273. -0.18 -0.55\n"
    "|   1 2021 {1:3d} {3:6.0f}.   8.0  20.0   0.900   3.0   0.0\n",
}


@pytest.mark.parametrize("case", DAILY)
def test_a_crop_models_days_give_monthly_means(tmp_path, case):
    head, row = DAILY[case].split("|")
    text = head + "".join(
        row.format(day, number, mj, mj * 1000, mj * 100) for day, number, mj in _days()
    )
    with pytest.raises(InputError, match=r"daily totals.*monthly_ghi_kwh_m2_day \(here") as refusal:
        load_weather(saved(tmp_path, text), SiteKeys())
    means = re.search(r"\[(.*)\]", str(refusal.value))[1].split(",")
    truth = greensboro().ghi.resample("MS").mean() * 24 / 1000
    assert list(map(float, means)) == pytest.approx(truth.tolist(), abs=0.0056)
    assert ("latitude_deg = 36.1" in str(refusal.value)) == ("36.1" in head)


def test_hours_under_apsims_names_are_no_days(tmp_path):
    year = greensboro()
    text = sources.rows(
        {"year": 2021, "day": year.index.day_of_year, "hour": year.index.hour, "radn": year.ghi},
        "\t",
    )
    assert_is_greensboro(load_weather(saved(tmp_path, text), PLACE), ["ghi"])


def test_daily_totals_in_an_unnamed_unit(tmp_path):
    path = saved(tmp_path, (greensboro().ghi.resample("D").sum() * 0.36).to_csv())
    with pytest.raises(InputError, match=r"once site\.units states the unit"):
        load_weather(path, PLACE)
    with pytest.raises(InputError, match=r"\(here \[2.41,"):
        load_weather(path, replace(PLACE, units={"ghi": "J/cm2"}))

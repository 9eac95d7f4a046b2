"""Each format gives the values that were written, at the instants that were meant."""

import json
from calendar import month_abbr

import numpy as np
import pandas as pd
import pvlib
import pytest

from agvopt.errors import InputError
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import describe_weather, load_weather, write_weather
from tests.inputs import weather_files as files
from tests.inputs.weather_files import HOUR, PLACE, assert_is_greensboro, greensboro, in_utc, saved

FORMATS = {
    "epw": ("EPW", files.as_epw),
    "epw with minute 0": ("EPW", lambda year: files.as_epw(year, lambda time: 0)),
    "epw with a comma in the city": (
        "EPW",
        lambda year: files.as_epw(year).replace("Greensboro", "Greensboro, A"),
    ),
    "sam": ("SAM CSV", files.as_sam),
    "sam at half past": ("SAM CSV", lambda year: files.as_sam(year, minute=30)),
    "sam on the hour": ("SAM CSV", lambda year: files.as_sam(year, minute=0)),
    "nsrdb": ("NSRDB", lambda year: files.as_sam(year, "NSRDB", 30)),
    "nsrdb in utc": ("NSRDB", lambda year: files.as_sam(in_utc(year), "NSRDB", 30, zone=0)),
    "pvgis csv": ("PVGIS TMY CSV", files.as_pvgis_csv),
    "pvgis json": ("PVGIS TMY JSON", files.as_pvgis_json),
    "open-meteo csv": ("Open-Meteo CSV", files.as_open_meteo_csv),
    "open-meteo with days below": (
        "Open-Meteo CSV",
        lambda year: (
            files.as_open_meteo_csv(year) + "\ntime,rain_sum (mm)\n2021-01-01,3.5\n2021-01-02,0.4\n"
        ),
    ),
    "pvgis in capitals": ("PVGIS TMY CSV", lambda year: files.as_pvgis_csv(year).upper()),
    "open-meteo json": ("Open-Meteo JSON", files.as_open_meteo_json),
    "nasa in solar time and MJ": ("NASA POWER hourly", files.as_nasa_power),
    "nasa in utc": (
        "NASA POWER hourly",
        lambda year: files.as_nasa_power(year, "UTC", "Wh/m^2", 1),
    ),
    "nasa json": ("NASA POWER hourly", files.as_nasa_power_json),
    "place above a table": (
        "plain table",
        lambda year: "# lat: 36.1\n# lon: 79.95° W\n" + in_utc(year).to_csv(),
    ),
    "place in columns": (
        "plain table",
        lambda year: in_utc(year).assign(latitude=36.1, longitude=-79.95).to_csv(),
    ),
}


@pytest.mark.slow_after_first
@pytest.mark.parametrize("case", FORMATS)
def test_a_format_is_known_by_its_content(tmp_path, case):
    name, write = FORMATS[case]
    weather = load_weather(saved(tmp_path, write(greensboro())), SiteKeys(wind_height_m=10))
    assert (weather.format, weather.latitude_deg, weather.longitude_deg) == (name, 36.1, -79.95)
    assert (weather.utc_offset_h, weather.warnings) == (-5, ())
    assert_is_greensboro(weather)


@pytest.mark.parametrize("source", ["sample:greensboro", files.TMY3])
def test_tmy3_agrees_with_pvlib(source):
    weather = load_weather(source, SiteKeys())
    assert (weather.format, weather.altitude_m, weather.warnings) == ("TMY3", 273, ())
    assert_is_greensboro(weather)


@pytest.mark.slow
def test_tmy2_agrees_with_pvlib():
    truth, site = pvlib.iotools.read_tmy2(files.PVLIB_DATA / "12839.tm2")
    weather = load_weather(files.PVLIB_DATA / "12839.tm2", SiteKeys())
    assert (weather.latitude_deg, weather.longitude_deg) == pytest.approx(
        (site["latitude"], site["longitude"])
    )
    np.testing.assert_allclose(weather.years[0].ghi_w_m2, truth.GHI)
    np.testing.assert_allclose(weather.years[0].temp_air_c, truth.DryBulb / 10)
    np.testing.assert_allclose(weather.years[0].wind_m_s, truth.Wspd / 10)


def test_pvlibs_tmy2_frame_has_its_air_in_tenths():
    frame, site = pvlib.iotools.read_tmy2(files.PVLIB_DATA / "12839.tm2")
    (year,) = load_weather(
        frame, SiteKeys(latitude_deg=site["latitude"], longitude_deg=site["longitude"])
    ).years
    np.testing.assert_allclose(
        [year.ghi_w_m2, year.temp_air_c * 10, year.wind_m_s * 10],
        frame[["GHI", "DryBulb", "Wspd"]].T,
    )


@pytest.mark.parametrize("standard", ["UTC", "LST"])
def test_an_older_nasa_header_names_no_time_standard(tmp_path, standard):
    text = files.as_nasa_power(greensboro(), standard).replace(f" in {standard}", "")
    assert_is_greensboro(load_weather(saved(tmp_path, text), SiteKeys()))


def test_the_epw_of_pvgis_is_in_utc_whatever_its_header_says(tmp_path):
    text = files.as_epw(in_utc(greensboro())).replace(
        "COMMENTS 2,", "COMMENTS 2,Irradiance Time Offset (h):-0.5"
    )
    assert_is_greensboro(load_weather(saved(tmp_path, text), SiteKeys()))


@pytest.mark.parametrize("minute", [lambda t: t.minute, lambda t: t.minute + 30, lambda t: 0])
def test_half_hourly_epw(tmp_path, minute):
    truth = files.clear_days("2021", "2022", 30)[["ghi", "dhi", "dni"]].assign(air=10, wind=2)
    (year,) = load_weather(
        saved(tmp_path, files.as_epw(truth, minute, per_hour=2)), SiteKeys()
    ).years
    np.testing.assert_array_equal(year.start, truth.index)
    np.testing.assert_allclose(year.ghi_w_m2, truth.ghi)


@pytest.mark.parametrize(
    ("head", "names", "place"),
    [
        # The origin of EPSG:3034 is 52° N, 10° E.
        ("Rechtswert : 4000000 Meter\nHochwert   : 2800000 Meter", "RW HW", (52, 10)),
        ("Lage: 52°06'N <- B.   9°54'O <- L.", "RG IS", (52.1, 9.9)),
    ],
)
def test_dwd_test_reference_year(tmp_path, head, names, place):
    truth = load_weather("clear-sky", SiteKeys(*place, utc_offset_h=1)).years[0]
    beam = np.round(truth.ghi_w_m2 - truth.dhi_w_m2)
    diffuse = np.round(truth.dhi_w_m2)
    rows = [
        f" 1  1 {t.month:2} {t.day:2} {t.hour + 1:2}  -2.5  3.0 {b:4.0f} {d:4.0f}\n"
        for t, b, d in zip(pd.DatetimeIndex(truth.start), beam, diffuse, strict=True)
    ]
    text = f"{head}\n 86 Meter über NN\n\n  {names} MM DD HH  t  WG  B  D\n***\n{''.join(rows)}"
    weather = load_weather(saved(tmp_path, text, encoding="cp1252"), SiteKeys())
    assert (weather.latitude_deg, weather.longitude_deg, weather.altitude_m) == pytest.approx(
        (*place, 86)
    )
    np.testing.assert_array_equal(weather.years[0].ghi_w_m2, beam + diffuse)
    assert (
        weather.years[0].start[0].item().hour,
        weather.years[0].temp_air_c[0],
        weather.warnings,
    ) == (0, -2.5, ())


@pytest.mark.parametrize(
    ("unit", "per_kwh"), [("kW-hr/m^2/day", 1), ("MJ/m^2/day", 3.6), ("W/m^2", 1000 / 24)]
)
def test_nasa_power_monthly_means_skip_missing_months(tmp_path, unit, per_kwh):
    rows = [
        ["ALLSKY_SFC_SW_DWN", 2020, *[3 * per_kwh] * 13],
        ["ALLSKY_SFC_SW_DWN", 2021, *[4 * per_kwh] * 11, -999, 0],
    ]
    table = "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
    table += "".join(",".join(map(str, row)) + "\n" for row in rows)
    weather = load_weather(
        saved(tmp_path, files.nasa_power_header("LST", unit) + table), SiteKeys()
    )
    assert describe_weather(weather)["ghi_kwh_m2"] == pytest.approx(3.5 * 334 + 3 * 31)


@pytest.mark.parametrize(
    "times",
    [[f"2021{month:02d}" for month in range(1, 14)], [*map(str.upper, month_abbr[1:]), "ANN"]],
)
def test_nasa_power_monthly_json(tmp_path, times):
    document = {
        "geometry": {"coordinates": [-79.95, 36.1, 273.0]},
        "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": dict.fromkeys(times, 10.8)}},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "MJ/m^2/day"}},
    }
    described = describe_weather(load_weather(saved(tmp_path, json.dumps(document)), SiteKeys()))
    assert (described["latitude_deg"], described["ghi_kwh_m2"]) == pytest.approx((36.1, 3 * 365))


def test_pvgis_hourly_serves_only_on_the_level(tmp_path):
    level = load_weather(saved(tmp_path, files.as_pvgis_hourly(greensboro(), 0)), SiteKeys())
    assert_is_greensboro(level, ["ghi", "dhi"])
    with pytest.raises(InputError, match=r"plane-of-array.*Download.*TMY"):
        load_weather(saved(tmp_path, files.as_pvgis_hourly(greensboro(), 35)), SiteKeys())


def test_a_workbook_behind_a_cover_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "weather.xlsx") as book:
        pd.DataFrame({"Station": ["Greensboro"]}).to_excel(book, sheet_name="About")
        greensboro()[["ghi", "dhi"]].to_excel(book, sheet_name="Data", startrow=2)
    assert_is_greensboro(load_weather(tmp_path / "weather.xlsx", PLACE), ["ghi", "dhi"])


@pytest.mark.parametrize(
    "frame",
    [
        lambda: pvlib.iotools.read_tmy3(files.TMY3, map_variables=True, coerce_year=1990)[0],
        lambda: pvlib.iotools.read_tmy3(files.TMY3, map_variables=True)[0],
        lambda: files.on_wall_clock(greensboro()),
        lambda: greensboro().reset_index(),
    ],
)
def test_a_dataframe(frame):
    weather = load_weather(frame(), PLACE)
    assert not [warning for warning in weather.warnings if "Filled" in warning]
    assert_is_greensboro(weather)


def test_written_weather_reads_back_exactly(tmp_path):
    weather = load_weather(pd.concat([greensboro(2020), greensboro(2021)])[["ghi"]] / 1.1, PLACE)
    write_weather(weather, tmp_path / "kept.csv")
    again = load_weather(tmp_path / "kept.csv", PLACE)
    assert describe_weather(again) == describe_weather(weather)
    for year, same in zip(weather.years, again.years, strict=True):
        for name, value in vars(year).items():
            np.testing.assert_array_equal(getattr(same, name), value, strict=True)


def test_written_weather_is_checked_again_once_edited(tmp_path):
    write_weather(load_weather("sample:greensboro", SiteKeys()), tmp_path / "kept.csv")
    weather = load_weather(saved(tmp_path, (tmp_path / "kept.csv").read_text() + "\n"), SiteKeys())
    assert (weather.format, weather.altitude_m) == ("plain table", 273)
    assert_is_greensboro(weather)


def test_a_list_of_files_gives_a_mean_year(tmp_path):
    paths = [
        saved(tmp_path, files.as_epw(greensboro(year) * part), str(year))
        for year, part in ((2020, 1), (2021, 0.9))
    ]
    described = describe_weather(load_weather(paths, SiteKeys()))
    assert [year["label"] for year in described["years"]] == ["2020", "2021"]
    assert described["ghi_kwh_m2"] == pytest.approx(0.95 * 1566.203)
    with pytest.raises(InputError, match="years of one site"):
        load_weather([paths[0], files.PVLIB_DATA / "703165TY.csv"], SiteKeys())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda year: year[: 24 * 200].to_csv(), r"part of a year \(200 of 365 days.*Download"),
        (lambda year: year[["ghi"]].add_prefix("poa_").to_csv(), "plane-of-array.*Download"),
        (lambda year: year[["ghi"]].add_suffix("_clear").to_csv(), "only clear-sky"),
        (lambda year: year[["temp_air"]].to_csv(), r"no irradiance column.*site\.columns"),
        (lambda year: year[["dni"]].to_csv(), "only irradiance is DNI"),
        (
            lambda year: year.resample("D").mean().to_csv(),
            r"daily totals.*monthly_ghi_kwh_m2_day \(here \[2.41,",
        ),
        (lambda year: year[::3].to_csv(), "180 minutes apart"),
        (lambda year: year.to_csv(index=False), "no column holds dates"),
        (lambda year: year.to_csv(header=False), "no row names the columns"),
        (
            lambda year: year.to_csv().replace("2021-03-04 05", "2021-03-34 05"),
            "line 1495: '2021-03-34",
        ),
        (
            lambda year: year.to_csv().replace("03-04 05:00", "03-04 05:20"),
            "line 1495: the time is off",
        ),
        (
            lambda year: year.to_csv().replace("03-04 05:00:00,", "03-04 05:00:00,ca. "),
            "line 1495, column 'ghi'",
        ),
        (lambda year: year.to_csv().replace(".", ","), "line 2: the row has more cells"),
        (
            lambda year: year.set_axis(
                year.index.where(year.index != "2021-03-04 12:00", year.index - HOUR)
            ).to_csv(),
            "repeats",
        ),
        (lambda year: "<!DOCTYPE html><html>Too many requests</html>", "web page"),
        (lambda year: '{"error": true}', "no time series"),
        (
            lambda year: year[:99].to_csv() + year[99:].iloc[:, ::-1].to_csv(),
            "line 101: a table with other columns",
        ),
        (lambda year: year.groupby(year.index.month).mean().to_csv(), "monthly_ghi_kwh_m2_day"),
        (lambda year: "", "empty"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"weather.txt.*{message}"):
        load_weather(saved(tmp_path, text(greensboro())), PLACE)


def test_a_plain_table_needs_a_place(tmp_path):
    with pytest.raises(InputError, match=r"site\.latitude_deg and site\.longitude_deg"):
        load_weather(saved(tmp_path, greensboro().to_csv()), SiteKeys())

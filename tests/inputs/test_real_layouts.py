"""Layouts that were once misread or refused, against the values beside them."""

import csv
import re

import numpy as np
import pytest

from agvopt.ephemeris import sun_at
from agvopt.errors import InputError
from agvopt.inputs.prices.load import load_prices
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import describe_weather, load_weather

# The place, whether keys must give it, and the site's standard time.
WEATHER = {
    "control_standard_time.csv": (39.7, -105.2, False, -7),
    "one_missing_night_row.csv": (39.7, -105.2, False, -7),
    "nightly_gap_tmy3_15min.csv": (39.7, -105.2, False, -7),
    "pvwatts_west_longitude.csv": (39.7, -105.2, False, -7),
    "pvsyst_hourly.csv": (30.3, -97.7, True, -6),
    "renewables_ninja.csv": (53.55, 10, False, 1),
    "meteonorm_hour.dat": (46.9, 7.4, False, 1),
    "soda_merra2.csv": (53.55, 10, False, 1),
    "agrimet_langleys.csv": (39.7, -105.2, True, -7),
    "solargis_elevation.csv": (53.55, 10, False, 1),
    "beam_named_dirhi.csv": (53.55, 10, True, 1),
    "pvgis_side_notes.xlsx": (53.55, 10, False, 1),
    "knmi.txt": (52.1, 5.18, True, 1),
    "era5.csv": (52.1, 5.18, False, None),
    "solaranywhere.csv": (38.5, -121.8, False, -8),
}
# The first has no GHI, which is made of DNI at the hour's mean sun. The second was written with a
# langley of 41,868 J.
GHI_WITHIN = {"pvwatts_west_longitude.csv": 2.5, "agrimet_langleys.csv": 1}
PRICE_ZONES = {
    "prices_control.csv": 0,
    "prices_one_missing_night_row.csv": 0,
    "nordpool_empty_last_row.csv": 1,
    "jepx_shift_jis.csv": 9,
    "energinet.csv": 1,
    "pjm.csv": -5,
    "omie_day_per_row.csv": 1,
    "ember_gap_in_last_year.csv": 0,
    "ercot_sheet_per_month.xlsx": -6,
}


@pytest.fixture
def layouts(data_folder):
    return data_folder / "layouts"


def expected(layouts, name):
    return next(
        row
        for row in csv.DictReader((layouts / "expected.csv").read_text().splitlines())
        if row["file"] == name
    )


def minutes_from_noon(weather):
    """Of the centre of each month's light."""
    (year,) = weather.years
    utc = year.start + np.timedelta64(round(year.step_min * 30 - weather.utc_offset_h * 3600), "s")
    hours = sun_at(utc, weather.latitude_deg, weather.longitude_deg).hours_from_noon
    month = year.start.astype("datetime64[M]").astype(int) % 12
    return 60 * np.bincount(month, hours * year.ghi_w_m2) / np.bincount(month, year.ghi_w_m2)


@pytest.mark.parametrize("name", WEATHER)
def test_weather(layouts, name):
    latitude, longitude, needs_keys, zone_h = WEATHER[name]
    weather = load_weather(
        layouts / name, SiteKeys(latitude, longitude) if needs_keys else SiteKeys()
    )
    read = describe_weather(weather)
    right = expected(layouts, name)
    assert read["ghi_kwh_m2"] == pytest.approx(
        float(right["value"]), abs=GHI_WITHIN.get(name, 0.051)
    )
    assert (weather.latitude_deg, weather.longitude_deg) == (latitude, longitude)
    assert zone_h in (None, weather.utc_offset_h)
    assert np.abs(minutes_from_noon(weather)).max() < 10
    if air := re.search(r"air ([\d.]+) C", right["note"]):
        assert read["temp_air_c"] == pytest.approx(float(air[1]), abs=0.051)
    if altitude := re.search(r"altitude (\d+)", right["note"]):
        assert weather.altitude_m == float(altitude[1])


@pytest.mark.parametrize(
    "name", ["dwd_try2010_essen.dat", "openmeteo_india_local.csv", "openmeteo_india_gmt.csv"]
)
def test_the_light_centres_on_noon_in_every_month(layouts, name):
    assert np.abs(minutes_from_noon(load_weather(layouts / name, SiteKeys()))).max() < 10


@pytest.mark.parametrize("name", ["dssat.WTH", "apsim.met"])
def test_daily_files(layouts, name):
    with pytest.raises(InputError, match="daily totals") as refusal:
        load_weather(layouts / name, SiteKeys())
    found = re.search(r"\[(.*)\]", str(refusal.value))[1]
    right = re.search(r"\[(.*)\]", expected(layouts, "dssat.WTH")["note"])[1]
    # DSSAT's days are rounded to 0.1 MJ, which moves the last digit of a mean.
    assert np.array(found.split(","), float) == pytest.approx(
        np.array(right.split(","), float), abs=0.0101
    )


def test_months_of_zeros(layouts):
    with pytest.raises(InputError, match=r"from 2023-05-04\. That is a gap"):
        load_weather(layouts / "zeros_for_eight_months.csv", SiteKeys())


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", PRICE_ZONES)
def test_prices(layouts, name):
    days = (
        load_prices(layouts / name, None, PRICE_ZONES[name]).series.values.reshape(366, 24, -1)
        * 1000
    )
    np.testing.assert_allclose(
        days, np.broadcast_to(np.where(np.arange(24) == 17, 100, 40)[:, None], days.shape)
    )


@pytest.mark.parametrize(
    ("name", "rain_mm"), [("nasa_power_hourly_malta.csv", 462), ("epw_tmy3_chicago.epw", None)]
)
def test_rain(data_folder, name, rain_mm):
    (year,) = load_weather(data_folder / "weather" / name, SiteKeys()).years
    assert (None if year.rain_mm is None else round(year.rain_mm.sum())) == rain_mm
    assert year.vapour_pressure_kpa is not None

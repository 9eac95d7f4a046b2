"""The stamps of a file, held against the sun."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from agvopt.errors import InputError
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import load_weather
from tests.inputs import weather_files as files
from tests.inputs.weather_files import (
    HOUR,
    PLACE,
    assert_is_greensboro,
    greensboro,
    on_wall_clock,
    saved,
)


def later(year, hours):
    return year.set_axis(year.index + hours * HOUR)


@pytest.mark.parametrize("columns", [["ghi"], ["ghi", "dhi", "dni"]])
@pytest.mark.parametrize("hours", [0, 0.5, 1, 5, 5.5, 6])
def test_stamp_and_zone_are_found_from_the_light(columns, hours):
    weather = load_weather(later(greensboro()[columns], hours), PLACE)
    assert (weather.utc_offset_h, weather.sun_offset_min) == (-5, 30 - hours % 5 * 60)
    assert any("no time zone" in warning for warning in weather.warnings)
    assert_is_greensboro(weather, ["ghi"])


@pytest.mark.parametrize("step_min", [15, 30])
def test_hours_repeated_at_a_finer_step(step_min):
    steps = pd.date_range("2021", "2022", freq=f"{step_min}min", inclusive="left")
    weather = load_weather(greensboro().reindex(steps, method="ffill"), PLACE)
    assert (weather.utc_offset_h, weather.sun_offset_min) == (-5, step_min / 2)


def test_a_satellites_own_minute_is_found():
    instants = files.clear_days("2021", "2022", 10)
    at_quarter_past = instants[instants.index.minute == 10]
    weather = load_weather(later(at_quarter_past, -1 / 6).tz_localize("Etc/GMT+5"), PLACE)
    assert weather.sun_offset_min == 15


@pytest.mark.parametrize("year", [2021, 2005])  # the dates changed in 2007
def test_daylight_saving_without_offsets(year):
    weather = load_weather(on_wall_clock(greensboro(year)).tz_localize(None), PLACE)
    assert any("daylight saving" in warning for warning in weather.warnings)
    assert_is_greensboro(weather)


def test_daylight_saving_that_only_the_light_shows():
    wall = on_wall_clock(greensboro()).tz_localize(None)
    every_hour = wall[~wall.index.duplicated()].reindex(greensboro().index, fill_value=0)
    weather = load_weather(every_hour, PLACE)
    assert any(
        "daylight saving time, as the light shows" in warning for warning in weather.warnings
    )
    assert_is_greensboro(weather, ["ghi", "dhi"])


def test_utc_stamps_are_recognised_beside_the_sites_zone():
    weather = load_weather(later(greensboro(), 5), replace(PLACE, utc_offset_h=-5))
    assert any("fits UTC" in warning for warning in weather.warnings)
    assert_is_greensboro(weather)


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("right", "wrong", "fix", "keys"),
    [
        ("-79.95", "79.95", "site.longitude_deg = -79.95", SiteKeys(longitude_deg=-79.95)),
        ("36.10", "-36.10", "site.latitude_deg = 36.1", SiteKeys(latitude_deg=36.1)),
        ("-5.0,273", "-6.0,273", "site.utc_offset_h = -5", SiteKeys(utc_offset_h=-5)),
        ("-5.0,273", "5.0,273", "site.utc_offset_h = -5", SiteKeys(utc_offset_h=-5)),
        ("-5.0,273", "0,273", "site.utc_offset_h = -5", SiteKeys(utc_offset_h=-5)),
    ],
)
def test_a_wrong_header_is_refused_with_a_fix_that_works(tmp_path, right, wrong, fix, keys):
    path = saved(tmp_path, files.as_epw(greensboro()).replace(right, wrong, 1))
    with pytest.raises(InputError, match=fix):
        load_weather(path, SiteKeys())
    assert_is_greensboro(load_weather(path, keys))


def test_a_wrong_longitude_sign_with_utc_stamps():
    with pytest.raises(InputError, match="longitude's sign"):
        load_weather(files.in_utc(greensboro()), SiteKeys(36.1, 79.95))


def test_the_sites_stamp_wins_with_a_warning():
    weather = load_weather("sample:greensboro", SiteKeys(stamp="start"))
    np.testing.assert_array_equal(weather.years[0].ghi_w_m2, np.roll(greensboro().ghi, 1))
    assert "before solar noon" not in weather.warnings[0]
    assert "minutes after solar noon" in weather.warnings[0]


def test_a_convention_gives_way_only_to_both_tests(tmp_path):
    on_the_hour = files.as_sam(greensboro(), "NSRDB", minute=0)  # by NSRDB's convention, instants
    weather = load_weather(saved(tmp_path, on_the_hour), SiteKeys())
    assert "The light is followed" in weather.warnings[0]
    assert_is_greensboro(weather)

    ghi_alone = load_weather(saved(tmp_path, on_the_hour.replace("DHI,DNI", "a,b")), SiteKeys())
    assert pd.Timestamp(ghi_alone.years[0].start[0]).minute == 30
    assert "minutes before solar noon" in ghi_alone.warnings[0]


def test_light_in_one_hour_of_the_day_is_no_clock_error(tmp_path):
    year = greensboro()
    year.loc[year.index.hour != 14, ["ghi", "dhi", "dni"]] = 0
    assert load_weather(saved(tmp_path, files.as_epw(year)), SiteKeys()).sun_offset_min == -30

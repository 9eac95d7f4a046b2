"""A clock is moved only on proof, and never against a zone that the file states."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from agvopt.errors import InputError
from agvopt.inputs.prices.load import load_prices
from agvopt.inputs.time.daylight_saving import signs_in
from agvopt.inputs.weather import load_weather
from tests.inputs.test_prices import as_counted_steps, assert_holds, market, naive_utc, wall
from tests.inputs.weather_files import (
    PLACE,
    assert_is_greensboro,
    greensboro,
    in_utc,
    on_wall_clock,
    saved,
)

CITIES = [
    "Europe/Berlin",
    "America/New_York",
    "Australia/Sydney",
    "Asia/Jerusalem",
    "America/Santiago",
]


def seconds(index):
    return index.tz_localize(None).as_unit("s").astype(int).to_numpy()


def rows_near_changes(clock_s):
    """Within half a day of a change of clock anywhere."""
    times = pd.to_datetime(clock_s, unit="s", utc=True)
    local = (seconds(times.tz_convert(city)) - clock_s for city in CITIES)
    changes = np.concatenate([np.flatnonzero(np.diff(offset)) for offset in local])
    return np.flatnonzero(np.abs(clock_s[:, None] - clock_s[changes]).min(axis=1) <= 12 * 3600)


def test_no_lost_or_doubled_row_is_proof():
    clock_s = seconds(pd.date_range("2023", "2024", freq="h", inclusive="left"))
    values = np.arange(len(clock_s), dtype=float)
    rows = np.arange(len(clock_s))
    near = rows_near_changes(clock_s)
    assert len(near) > 200
    for row in near:
        for kept in (np.delete(rows, row), np.insert(rows, row, row)):
            signs = signs_in(clock_s[kept], [values[kept]])
            assert not (signs and signs.is_proof), row


@pytest.mark.parametrize("seed", range(10))
def test_scattered_gaps_over_years_are_no_proof(seed):
    clock_s = seconds(pd.date_range("2021", "2023", freq="h"))
    signs = signs_in(clock_s[np.random.default_rng(seed).random(len(clock_s)) > 0.05])
    assert not (signs and signs.is_proof)


@pytest.mark.parametrize("city", CITIES)
def test_a_wall_clock_is_proof_with_rows_lost_elsewhere(city):
    clock_s = seconds(pd.date_range("2023", "2024", freq="h", tz=city))
    far = np.setdiff1d(np.arange(len(clock_s)), rows_near_changes(clock_s))
    signs = signs_in(np.delete(clock_s, np.random.default_rng(1).choice(far, 50)))
    assert (signs.rule, signs.is_proof) == (city, True)


def test_springs_alone_are_proof_in_several_years():
    assert signs_in(
        np.unique(seconds(pd.date_range("2021", "2023", freq="h", tz=CITIES[0])))
    ).is_proof


@pytest.mark.parametrize("lost", ["2021-03-14 02:00", "2021-03-27 23:00", "2021-03-28 02:00"])
def test_a_lost_night_row_moves_no_weather(lost):
    assert_is_greensboro(load_weather(greensboro().drop(pd.Timestamp(lost)), PLACE), ["ghi", "dhi"])


def test_an_hour_lost_every_night_with_a_row_doubled_moves_no_weather():
    year = greensboro()
    year = pd.concat([year[year.index.hour != 2], year["2021-11-07 01:00":"2021-11-07 01:00"]])
    assert_is_greensboro(load_weather(year, replace(PLACE, utc_offset_h=-5)), ["ghi", "dhi"])


def test_a_skip_and_a_repeat_under_utc_are_faults_of_the_rows(tmp_path):
    year = in_utc(greensboro()).tz_localize(None).rename_axis("time (UTC)")
    year = pd.concat(
        [year.drop(pd.Timestamp("2021-03-28 02:00")), year["2021-10-31 02:00":"2021-10-31 02:00"]]
    )
    assert_is_greensboro(load_weather(saved(tmp_path, year.to_csv()), PLACE), ["ghi", "dhi"])


def test_the_light_proves_a_wall_clock_whose_repeated_hour_was_dropped(tmp_path):
    year = on_wall_clock(greensboro()).tz_localize(None)
    year = year[~year.index.duplicated()]
    assert_is_greensboro(load_weather(year, PLACE), ["ghi", "dhi"])
    stated = load_weather(saved(tmp_path, year.rename_axis("time (UTC-5)").to_csv()), PLACE)
    assert "an hour later in summer" in " ".join(stated.warnings)
    assert "put back" not in " ".join(stated.warnings)


@pytest.mark.parametrize(
    ("lost", "is_doubted"), [("03-25 23:00", False), ("03-26 02:00", True), ("03-12 02:00", True)]
)
def test_a_lost_night_row_moves_no_price(tmp_path, lost, is_doubted):
    truth = market().tz_convert("Etc/GMT-1")
    kept = truth[truth.index.strftime("%m-%d %R") != lost]
    prices = load_prices(saved(tmp_path, wall(kept).to_csv()), None, 1)
    assert_holds(prices, kept)
    assert ("proves nothing" in " ".join(prices.warnings)) == is_doubted


def test_prices_in_utc_stay_there(tmp_path):
    kept = market()[naive_utc(market()).index != "2023-03-26 02:00"]
    rows = naive_utc(kept).rename_axis("time (UTC)")
    text = pd.concat([rows, rows["2023-10-29 02:00":"2023-10-29 02:00"]]).to_csv()
    assert_holds(load_prices(saved(tmp_path, text), None, 1), kept)


@pytest.mark.parametrize("heading", ["time (Europe/Berlin)", "time (CET)"])
def test_on_a_named_citys_clock_one_sign_is_enough(tmp_path, heading):
    kept = market()[~wall(market()).index.duplicated()]
    assert_holds(
        load_prices(saved(tmp_path, wall(kept).rename_axis(heading).to_csv()), None, 1), kept
    )


def test_a_day_that_lost_its_last_count_is_no_spring(tmp_path):
    lines = [
        line
        for line in as_counted_steps(market()).splitlines()
        if not line.startswith("2023-06-05,24,")
    ]
    kept = market()[wall(market()).index != "2023-06-05 23:00"]
    assert_holds(load_prices(saved(tmp_path, "\n".join(lines)), None, 1), kept)


@pytest.mark.parametrize(
    ("place", "zone_h"),
    [((30.3, -97.7), -6), ((40.4, -3.7), 1), ((28.6, 77.2), 5.5), ((51.5, -0.1), 0)],
)
def test_a_guessed_zone_is_one_that_exists_there(place, zone_h):
    keys = replace(PLACE, latitude_deg=place[0], longitude_deg=place[1])
    (truth,) = load_weather("clear-sky", replace(keys, utc_offset_h=zone_h)).years
    weather = load_weather(
        pd.DataFrame({"ghi": truth.ghi_w_m2}, pd.DatetimeIndex(truth.start)), keys
    )
    assert (weather.utc_offset_h, weather.sun_offset_min) == (zone_h, 30)


@pytest.mark.parametrize(
    ("late_h", "advice"),
    [
        (0.5, 'site.utc_offset_h = -5, and set site.stamp = "middle"'),
        (2.5, "Neither UTC nor a time zone around"),
    ],
)
def test_advice_names_no_zone_that_is_not_there(late_h, advice):
    year = greensboro().shift(freq=pd.Timedelta(hours=late_h))
    with pytest.raises(InputError, match=advice):
        load_weather(year, replace(PLACE, utc_offset_h=-8, stamp="start"))

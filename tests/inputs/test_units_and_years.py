"""The keys that state a file's units and year, and years with gaps beside whole ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from agvopt.errors import InputError
from agvopt.inputs.prices.load import load_prices
from agvopt.inputs.weather import load_weather, write_weather
from agvopt.runs.folder import STORE
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import read_inputs
from tests.helpers import TRACKER, command, plain_study, set_flags
from tests.inputs.test_prices import assert_holds, market
from tests.inputs.weather_files import PLACE, as_epw, assert_is_greensboro, greensboro, saved

SITE = {"latitude_deg": 36.1, "longitude_deg": -79.95}


def years(**light):
    """y2021=0.9 is that year with nine tenths of the light."""
    return pd.concat(
        [greensboro(int(name[1:])) * [part, part, part, 1, 1] for name, part in light.items()]
    )


def in_american_units():
    return greensboro()[["ghi", "temp_air", "wind_speed"]] * [3600 / 41840, 1.8, 1 / 0.44704] + [
        0,
        32,
        0,
    ]


AMERICAN = {"ghi": "langley", "temp_air": "F", "wind_speed": "mph"}


@pytest.mark.parametrize(
    ("key", "unit", "scale", "shift"),
    [
        ("ghi", "langley", 3600 / 41840, 0),
        ("ghi", "ly/min", 60 / 41840, 0),
        ("ghi", "MJ/m²", 0.0036, 0),
        ("ghi", "J/cm2", 0.36, 0),
        ("dhi", "kW/m^2", 0.001, 0),
        ("temp_air", "°F", 1.8, 32),
        ("temp_air", "K", 1, 273.15),
        ("wind_speed", "km/h", 3.6, 0),
        ("wind_speed", "m/s", 1, 0),
    ],
)
def test_a_stated_unit(key, unit, scale, shift):
    year = greensboro().tz_localize("Etc/GMT+5")
    weather = load_weather(
        year.assign(**{key: year[key] * scale + shift}), replace(PLACE, units={key: unit})
    )
    assert_is_greensboro(weather)
    assert weather.warnings == ()


def test_a_stated_unit_wins_over_the_heading_with_a_warning():
    weather = load_weather(
        greensboro().rename(columns={"ghi": "ghi (kW/m2)"}), replace(PLACE, units={"ghi": "W/m2"})
    )
    assert_is_greensboro(weather)
    assert "not the unit of 'ghi (kW/m2)'" in weather.warnings[0]


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (
            "sample:greensboro",
            {"units": {"ghi": "mW/m2"}},
            "site.units.ghi: it cannot be 'mW/m2'. Use \"W/m2\"",
        ),
        ("sample:greensboro", {"units": {"tempair": "F"}}, "Did you mean 'temp_air'"),
        ("sample:greensboro", {"units": {"bhi": "W/m2"}}, "no column is read as bhi"),
        ("sample:greensboro", {"units": {"temp_air": "K"}}, "no air has in that unit"),
        ("sample:greensboro", {"year": 1990}, "no year of their own"),
        ("clear-sky", {"units": {"ghi": "W/m2"}}, "site.units: it applies to hourly weather"),
        (
            None,
            {"year": 2021, "monthly_ghi_kwh_m2_day": [3] * 12},
            "site.year: it applies to hourly weather",
        ),
    ],
)
def test_a_key_that_cannot_apply_is_refused(source, keys, message):
    with pytest.raises(InputError, match=message):
        load_weather(source, replace(PLACE, **keys))


def test_written_weather_is_not_converted_twice(tmp_path):
    keys = replace(PLACE, units=AMERICAN, year=2021)
    write_weather(load_weather(in_american_units(), keys), tmp_path / "kept.csv")
    for again in (keys, replace(keys, altitude_m=5)):
        assert_is_greensboro(
            load_weather(tmp_path / "kept.csv", again), ["ghi", "temp_air", "wind_speed"]
        )


@pytest.mark.slow
def test_one_year_of_several(tmp_path):
    record = years(y2021=0.9, y2022=1, y2023=0.8)
    paths = [saved(tmp_path, as_epw(record.loc[year]), year) for year in ("2021", "2022", "2023")]
    for source in (record, record["2021-07":"2023-06"], paths):
        assert_is_greensboro(load_weather(source, replace(PLACE, year=2022)))
    for source in (record, paths):
        with pytest.raises(
            InputError, match=r"site\.year: it is 2019.*Use one of 2021, 2022, 2023"
        ):
            load_weather(source, replace(PLACE, year=2019))


@pytest.mark.slow_after_first
@pytest.mark.parametrize("filler", [np.nan, 0])
def test_a_gap_leaves_out_its_own_year_only(tmp_path, filler):
    record = years(y2021=0.9, y2022=1, y2023=0.8)
    record.loc["2021-09":"2021-10"] = record.loc["2023-03"] = filler
    paths = [saved(tmp_path, record.loc[year].to_csv(), year) for year in ("2021", "2022", "2023")]
    for source in (record, paths):
        weather = load_weather(source, PLACE)
        assert_is_greensboro(weather)
        assert sum("is left out" in warning for warning in weather.warnings) == 2
        with pytest.raises(InputError, match=r"from 2023-0[23].*gap"):
            load_weather(source, replace(PLACE, year=2023))
    assert_is_greensboro(load_weather(record["2021-07":"2023-06"], PLACE))


@pytest.mark.parametrize(
    ("is_off", "reading"),
    [
        (lambda time: time.month > 4, 0),
        (lambda time: time.month == 12, 0.4),
        (lambda time: (time.month == 6) & (time.day < 9), 0),
        (lambda time: time.day < 3, 0),
    ],
)
def test_dark_weeks_under_the_sun_are_a_gap(is_off, reading):
    year = greensboro()
    year.loc[is_off(year.index), ["ghi", "dhi", "dni"]] = reading
    with pytest.raises(InputError, match=r"GHI is zero.*a gap"):
        load_weather(year, PLACE)


def test_polar_night_is_no_gap():
    keys = replace(PLACE, latitude_deg=78.2, longitude_deg=15.6)
    (truth,) = load_weather("clear-sky", keys).years
    (year,) = load_weather(
        pd.DataFrame({"ghi": truth.ghi_w_m2}, pd.DatetimeIndex(truth.start)), keys
    ).years
    assert not year.ghi_w_m2[: 24 * 40].any()
    np.testing.assert_array_equal(year.ghi_w_m2, truth.ghi_w_m2)


def test_months_without_diffuse_light_are_split_again():
    year = greensboro()
    year.loc["2021-05":, "dhi"] = 0
    weather = load_weather(year, PLACE)
    assert weather.years[0].dhi_w_m2.sum() == pytest.approx(greensboro().dhi.sum(), rel=0.1)
    assert "DHI is missing in" in " ".join(weather.warnings)


@pytest.mark.parametrize(
    ("heading", "unit", "scale"),
    [
        ("price", "per_mwh", 1),
        ("price", "per_kwh", 0.001),
        ("Preis (ct)", "per_kwh", 0.1),
        ("c/kWh", "per_kwh", 0.1),
    ],
)
def test_a_stated_price_unit(tmp_path, heading, unit, scale):
    assert_holds(
        load_prices(saved(tmp_path, (market() * scale).rename(heading).to_csv()), None, 1, unit),
        market(),
    )


def test_a_price_unit_against_the_files_is_refused(tmp_path):
    with pytest.raises(
        InputError, match="price_unit: it is 'per_kwh', but the file says 'price_per_mwh'"
    ):
        load_prices(saved(tmp_path, market().to_csv()), None, 1, "per_kwh")


def test_one_year_of_prices(tmp_path):
    record = pd.concat(
        [market(2021), market(2022), market().drop(market()["2023-05-02":"2023-05-04"].index)]
    )
    path = saved(tmp_path, record.tz_convert("UTC").to_csv())
    assert_holds(load_prices(path, None, 1, None, 2021), market(2021))
    last_whole = load_prices(path, None, 1)
    assert_holds(last_whole, market(2022))
    assert "The year 2023 is left out" in last_whole.warnings[1]
    for wanted, message in (
        (2023, "missing from 2023-05-01"),
        (2024, "Use one of 2021, 2022, 2023"),
    ):
        with pytest.raises(InputError, match=message):
            load_prices(path, None, 1, None, wanted)


@pytest.fixture
def bare_prices(tmp_path):
    """50 through 2022 and 80 through 2023, in no unit."""
    flat = pd.concat([market(2022) * 0 + 50, market(2023) * 0 + 80])
    return str(saved(tmp_path, flat.rename("price").to_csv(), "prices.csv"))


def test_the_keys_on_the_command_line(capsys, tmp_path, bare_prices):
    flags = set_flags({"price_unit": "per_mwh", "price_year": 2022}, "economics.")
    assert command(capsys, "prices", bare_prices, "--json", *flags).json[
        "mean_per_mwh"
    ] == pytest.approx(50)
    assert (
        "economics.price_unit"
        in command(capsys, "prices", bare_prices, "--set", "economics.price_unit=MWh").err
    )
    units = {"units": '{ghi = "langley"}', "units.temp_air": "F", "year": 2021}
    path = saved(tmp_path, in_american_units().to_csv())
    found = command(capsys, "weather", path, "--json", *set_flags(SITE | units, "site.")).json
    assert (found["ghi_kwh_m2"], found["temp_air_c"]) == pytest.approx(
        (1566.203, greensboro().temp_air.mean())
    )


@pytest.mark.parametrize(("key", "value"), [("price_unit", "per_mwh"), ("price_year", 2022)])
def test_a_price_key_without_prices_is_refused(key, value):
    with pytest.raises(InputError, match=f"economics.{key}: there is no price file"):
        plain_study(economics={key: value}).evaluate(**TRACKER)


@pytest.mark.slow
def test_the_keys_in_a_sweep_and_on_resuming(capsys, tmp_path, bare_prices):
    weather = saved(tmp_path, (years(y2021=1, y2022=0.8).ghi * 0.36).to_csv())
    settings = {f"site.{key}": value for key, value in SITE.items()} | {
        "site.weather": weather.as_posix(),
        "site.units.ghi": "J/cm2",
        "site.year": 2022,
        "economics.prices": bare_prices,
        "economics.price_unit": "per_mwh",
        "search.evaluations": 60,
        "search.population": 20,
        "sweep.economics.price_year": [2022, 2023],
    }

    def sweep(*more, **changed):
        flags = set_flags(settings | changed)
        return command(
            capsys, "run", "greensboro", "--out", tmp_path / "out", "--jobs", 1, *flags, *more
        )

    assert sweep().code in (0, 3)
    runs = []
    for folder in sorted((tmp_path / "out").glob("*/")):
        with Store.open(folder / STORE) as store:
            runs.append(read_inputs(store).site)
    assert [run.prices_per_kwh.values.mean() for run in runs] == pytest.approx([0.05, 0.08])
    assert [run.weather.years[0].ghi_w_m2.sum() for run in runs] == pytest.approx(
        [0.8 * 1566203] * 2
    )
    assert sweep("--resume").code in (0, 3)
    assert "site.year was 2022 and is 2021" in sweep("--resume", **{"site.year": 2021}).err

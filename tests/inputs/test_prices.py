"""Market exports and plain tables of prices."""

import numpy as np
import pandas as pd
import pytest

from agvopt.days import calendar_minute
from agvopt.errors import InputError
from agvopt.inputs.prices.load import describe_prices, load_prices
from tests.inputs.weather_files import HOUR, saved


def market(year=2023, step="h"):
    """A year of prices per MWh, on the German clock."""
    times = pd.date_range(
        str(year), str(year + 1), freq=step, tz="Europe/Berlin", inclusive="left", name="time"
    )
    return pd.Series(
        np.random.default_rng(year).normal(90, 60, len(times)).round(2), times, name="price_per_mwh"
    )


def wall(prices):
    return prices.tz_localize(None)


def spans(index, pattern):
    return index.strftime(pattern) + " - " + (index + (index[1] - index[0])).strftime(pattern)


def as_smard(prices):
    start = wall(prices).index
    table = {
        "Datum von": start.strftime("%d.%m.%Y %H:%M"),
        "Datum bis": (start + HOUR).strftime("%d.%m.%Y %H:%M"),
        "Deutschland/Luxemburg [€/MWh] Originalauflösungen": prices.to_numpy(),
        "DE/AT/LU [€/MWh] Originalauflösungen": "-",
        "Belgien [€/MWh] Originalauflösungen": "1.022,27",
    }
    return "\ufeff" + pd.DataFrame(table).to_csv(sep=";", decimal=",", index=False, na_rep="-")


def as_smard_in_english(prices):
    rows = [
        f"{t:%b} {t.day}, {t:%Y} {int(f'{t:%I}')}:{t:%M %p};{price}" for t, price in prices.items()
    ]
    return "\n".join(["Start date;Germany/Luxembourg [€/MWh] Original resolutions", *rows])


def as_older_entso_e(prices):
    local = wall(prices)
    skipped = pd.date_range(local.index[0], local.index[-1], freq=prices.index.freq).difference(
        local.index
    )
    local = pd.concat(
        [
            local[: local.index.get_loc(skipped[0] + HOUR)],
            pd.Series("", skipped),
            local[local.index > skipped[-1]],
        ]
    )
    rows = [
        f'"{span}","{price}","EUR"'
        for span, price in zip(spans(local.index, "%d.%m.%Y %H:%M"), local, strict=True)
    ]
    return "\n".join(['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"', *rows])


def as_newer_entso_e(prices):
    stamps = spans(prices.index.tz_convert("UTC"), "%d/%m/%Y %H:%M:%S")
    rows = [
        f'"{span}","BZN|DE-LU","Sequence Sequence {sequence}","{price * sequence}",""'
        for span, price in zip(stamps, prices, strict=True)
        for sequence in (1, 2)
    ]
    return "\n".join(
        [
            '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"',
            *rows,
        ]
    )


def as_energy_charts(prices):
    rows = [
        f"{time.isoformat(timespec='minutes')},51234.5,{price}" for time, price in prices.items()
    ]
    head = (
        '\ufeffDatum (MEZ),Last,Day Ahead Auktion (DE-LU)\n,Leistung (MW),"Preis (EUR/MWh, '
        'EUR/tCO2)"'
    )
    return "\n".join([head, *rows])


def table(**columns):
    return pd.DataFrame(columns).reset_index(drop=True).to_csv(index=False)


def naive_utc(prices):
    return prices.tz_convert("UTC").tz_localize(None)


def as_counted_steps(prices):
    """As in Spain and Italy: autumn's day counts one hour more, and spring's one less."""
    days = prices.index.date
    return table(Date=days, Period=prices.groupby(days).cumcount() + 1, price_per_mwh=prices)


def as_hour_ending(prices):
    standard = prices.tz_convert("Etc/GMT-1")
    table = {
        "Date": standard.index.date,
        "Hour Ending": standard.index.hour + 1,
        "LMP ($/MWh)": standard.to_numpy(),
    }
    return pd.DataFrame(table).to_csv(index=False)


EXPORTS = {
    "smard": ("SMARD", "EUR", as_smard),
    "smard in english": ("SMARD", "EUR", as_smard_in_english),
    "older entso-e": ("ENTSO-E", "EUR", as_older_entso_e),
    "entso-e with marked hours": (
        "ENTSO-E",
        "EUR",
        lambda prices: as_older_entso_e(prices).replace(
            "29.10.2023 01:00 - ", "29.10.2023 01:00 (CEST) - "
        ),
    ),
    "newer entso-e": ("ENTSO-E", "EUR", as_newer_entso_e),
    "energy-charts": ("Energy-Charts", "EUR", as_energy_charts),
    "offsets": ("plain table", None, lambda prices: prices.to_csv()),
    "per kwh in utc": (
        "plain table",
        None,
        lambda p: (p / 1000).rename("price_per_kwh").tz_convert("UTC").to_csv(),
    ),
    "cents": (
        "plain table",
        None,
        lambda prices: wall(prices / 10).rename("Preis in ct/kWh").to_csv(),
    ),
    "newest first": ("plain table", None, lambda prices: wall(prices)[::-1].to_csv()),
    "hour ending": ("plain table", None, as_hour_ending),
    "entso-e saved again": (
        "ENTSO-E",
        "EUR",
        lambda prices: as_newer_entso_e(prices).replace('"', ""),
    ),
    "older smard": (
        "SMARD",
        "EUR",
        lambda prices: as_smard(prices).replace(" von", "").replace(" Originalauflösungen", ""),
    ),
    "smard moved to utc": (
        "SMARD",
        "EUR",
        lambda prices: (
            naive_utc(prices)
            .rename_axis("time (UTC)")
            .rename("DE [€/MWh] Originalauflösungen")
            .to_csv()
        ),
    ),
    "energy-charts with carbon": (
        "Energy-Charts",
        "EUR",
        lambda prices: (
            as_energy_charts(prices)
            .replace("Last", "CO2 Auktion")
            .replace("Leistung (MW)", "EUR/MWh")
        ),
    ),
    "counted hours": ("plain table", None, as_counted_steps),
    "spans of hours": (
        "plain table",
        None,
        lambda p: table(
            Date=p.index.date,
            Hours=[f"{h:02d} - {(h + 1) % 24:02d}" for h in p.index.hour],
            price_mwh=p,
        ),
    ),
    "spans that look like offsets": (
        "plain table",
        None,
        lambda p: table(
            Time=p.index.strftime("%F %R-") + (wall(p).index + HOUR).strftime("%R"), price_mwh=p
        ),
    ),
    "a zone by its city": (
        "plain table",
        None,
        lambda p: wall(p.tz_convert("Europe/London")).rename_axis("time (Europe/London)").to_csv(),
    ),
    "a zone with the sign of POSIX": (
        "plain table",
        None,
        lambda p: wall(p.tz_convert("Etc/GMT-3")).rename_axis("time (Etc/GMT-3)").to_csv(),
    ),
    "a column of zones": (
        "plain table",
        None,
        lambda p: naive_utc(p).to_frame().assign(timezone="UTC").to_csv(),
    ),
    "a zone above": (
        "plain table",
        None,
        lambda prices: "Time zone: UTC\n" + naive_utc(prices).to_csv(),
    ),
    "a zone joined to the name": (
        "plain table",
        None,
        lambda p: naive_utc(p).rename_axis("HourUTC").to_csv(),
    ),
    "an end joined to the name": (
        "plain table",
        None,
        lambda p: table(IntervalEnd=p.index + HOUR, PricePerMWh=p),
    ),
}


def assert_holds(prices, truth, utc_offset_h=1):
    local = truth.index.tz_convert("UTC").tz_localize(None) + utc_offset_h * HOUR
    np.testing.assert_allclose(
        prices.series.at(calendar_minute(local.to_numpy())) * 1000, truth, atol=1e-9
    )


@pytest.mark.parametrize("export", EXPORTS)
def test_each_price_stands_at_its_instant(tmp_path, export):
    name, currency, write = EXPORTS[export]
    prices = load_prices(saved(tmp_path, write(market())), None, 1)
    assert (prices.format, prices.currency, prices.step_min) == (name, currency, 60)
    assert not [warning for warning in prices.warnings if "Filled" in warning]
    assert describe_prices(prices)["mean_per_mwh"] == pytest.approx(market().mean())
    assert_holds(prices, market())


@pytest.mark.parametrize(
    "write",
    [
        as_older_entso_e,
        as_counted_steps,
        lambda prices: wall(prices).sort_index(kind="stable").to_csv(),
    ],
)
def test_quarter_hours_through_daylight_saving(tmp_path, write):
    truth = market(2024, "15min")
    prices = load_prices(saved(tmp_path, write(truth)), None, 1)
    assert prices.step_min == 15
    assert_holds(prices, truth)


@pytest.mark.parametrize(
    ("heading", "per_kwh"),
    [
        *(
            (name, 0.08)
            for name in (
                "Price per kWh (cents)",
                "Prix (c€/kWh)",
                "Price (USc/kWh)",
                "Rate (p/kWh)",
            )
        ),
        *((name, 0.008) for name in ("Mid-C ($/MWh)", "LMP CT [$/MWh]", "Prezzo ore €/MWh")),
    ],
)
def test_cents_are_told_from_names_that_look_like_them(tmp_path, heading, per_kwh):
    path = saved(tmp_path, (market() * 0 + 8).rename(heading).to_csv())
    assert load_prices(path, None, 1).year_per_kwh.mean() == pytest.approx(per_kwh)


def test_hours_that_give_way_to_quarter_hours(tmp_path):
    hours = market(2025)[:"2025-09-30"]
    quarters = market(2025, "15min")["2025-10-01":]
    prices = load_prices(saved(tmp_path, pd.concat([hours, quarters]).to_csv()), None, 1)
    assert_holds(prices, pd.concat([hours, hours.shift(freq="45min"), quarters]))


@pytest.mark.parametrize("utc_offset_h", [0, 5.5, -8])
def test_prices_move_to_the_sites_standard_time(tmp_path, utc_offset_h):
    assert_holds(
        load_prices(saved(tmp_path, as_smard(market())), None, utc_offset_h), market(), utc_offset_h
    )


def test_28_february_stands_in_for_a_leap_day(tmp_path):
    days = load_prices(saved(tmp_path, market().to_csv()), None, 1).series.values.reshape(366, 24)
    np.testing.assert_allclose(days[59] * 1000, market()["2023-02-28"])


def test_the_first_of_several_columns_is_taken_and_the_others_listed(tmp_path):
    path = saved(tmp_path, as_smard(market()))
    assert all(
        name in load_prices(path, None, 1).warnings[0]
        for name in ("Deutschland", "Belgien", "price_column")
    )
    chosen = load_prices(path, "belgien", 1)
    assert (describe_prices(chosen)["mean_per_mwh"], chosen.warnings) == (
        pytest.approx(1022.27),
        (),
    )
    with pytest.raises(InputError, match=r"'Polen' is not a price column.*Belgien"):
        load_prices(path, "Polen", 1)


def test_of_several_years_the_last_whole_one_is_used(tmp_path):
    prices = load_prices(
        saved(tmp_path, pd.concat([market(2022), market(), market(2024)[:900]]).to_csv()), None, 1
    )
    assert "Only the last whole one, 2023" in prices.warnings[0]
    assert_holds(prices, market())


def test_a_missing_price_is_filled_and_counted(tmp_path):
    truth = market()
    prices = load_prices(saved(tmp_path, truth.drop(truth.index[100]).to_csv()), None, 1)
    assert prices.warnings[0].startswith("Filled 1 missing")
    assert prices.series.values[100] * 1000 == pytest.approx(truth.iloc[[99, 101]].mean())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda prices: prices[:"2023-10"].to_csv(), "only part of a year"),
        (lambda prices: as_smard(prices.where(prices.index.month < 11)), "only part of a year"),
        (
            lambda prices: prices[prices.index.month != 6].to_csv(),
            "line 3625: the price is missing from 2023-05-31",
        ),
        (lambda prices: prices.to_json(date_format="iso"), "this is JSON"),
        (lambda prices: prices.rename("price").to_csv(), "per kWh or per MWh"),
        (lambda prices: prices.resample("D").mean().to_csv(), "1440 minutes apart"),
        (
            lambda prices: pd.concat([prices, prices[5:6] + 1]).to_csv(),
            "line 8762: the time repeats that of line 7",
        ),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_prices(saved(tmp_path, text(market())), None, 1)

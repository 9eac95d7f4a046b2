"""Markets' exports that leave their unit or clock unsaid, or hold several series."""

import io

import numpy as np
import pandas as pd
import pytest

from agvopt.errors import InputError
from agvopt.inputs.prices.load import load_prices
from tests.inputs.test_prices import assert_holds, market, naive_utc, table, wall
from tests.inputs.weather_files import saved


def traded_in(city, step="h", start="2023-01-01"):
    """A year of prices per MWh on a city's clock."""
    first = pd.Timestamp(start)
    times = pd.date_range(
        first, first + pd.DateOffset(years=1), freq=step, tz=city, inclusive="left"
    )
    return pd.Series(np.random.default_rng(7).normal(90, 40, len(times)).round(2), times)


def stacked(prices, write, names):
    """The first name has the prices, the next twice them, and so on."""
    parts = [
        pd.DataFrame(write(prices * (1 + i), name)).reset_index(drop=True)
        for i, name in enumerate(names)
    ]
    return pd.concat(parts).sort_index(kind="stable")


def as_energinet(prices):
    def write(p, area):
        times = {"HourUTC": naive_utc(p).index, "HourDK": wall(p).index}
        return times | {
            "PriceArea": area,
            "SpotPriceDKK": p.to_numpy() * 7.5,
            "SpotPriceEUR": p.to_numpy(),
        }

    return stacked(prices[::-1], write, ["DK1", "DK2"]).to_csv(sep=";", decimal=",", index=False)


def as_pjm(prices, zones=("utc", "ept")):
    def write(p, node):
        clocks = {"utc": naive_utc(p).index, "ept": wall(p).index}
        times = {
            f"datetime_beginning_{zone}": clocks[zone].strftime("%m/%d/%Y %I:%M:%S %p")
            for zone in zones
        }
        node = {"pnode_id": len(node), "pnode_name": node, "voltage": "", "type": "ZONE"}
        parts = {
            "system_energy_price_da": 5.5,
            "total_lmp_da": p.to_numpy(),
            "congestion_price_da": 1.5,
        }
        return times | node | parts | {"row_is_current": True, "version_nbr": 2}

    rows = stacked(prices, write, ["AEP", "COMED"])
    return pd.concat([rows[:6].assign(total_lmp_da=0.5, row_is_current=False), rows]).to_csv(
        index=False
    )


def ercot_rows(prices):
    def write(p, hub):
        clock = wall(p).index
        time = {"Hour Ending": [f"{hour + 1:02d}:00" for hour in clock.hour]}
        if clock.minute.any():
            time = {"Delivery Hour": clock.hour + 1, "Delivery Interval": clock.minute // 15 + 1}
        flag = {"Repeated Hour Flag": np.where(clock.duplicated(), "Y", "N")}
        price = {"Settlement Point": hub, "Settlement Point Price": p.to_numpy()}
        return {"Delivery Date": clock.strftime("%m/%d/%Y")} | time | flag | price

    return stacked(prices, write, ["HB_NORTH", "HB_WEST"])


def as_ercot(prices):
    return ercot_rows(prices).to_csv(index=False)


def as_jepx(prices):
    clock = prices.index
    time = {
        "受渡日": clock.strftime("%Y/%m/%d"),
        "時刻コード": clock.hour * 2 + clock.minute // 30 + 1,
    }
    price = {"システムプライス(円/kWh)": prices / 1000, "エリアプライス東京(円/kWh)": prices / 500}
    return table(**time, **{"売り入札量(kWh)": 1e7}, **price).encode("cp932")


def as_elspot(prices):
    hours = [f"{hour:02d}\xa0-\xa0{(hour + 1) % 24:02d}" for hour in prices.index.hour]
    rows = pd.DataFrame(
        {"": prices.index.strftime("%d-%m-%Y"), "Hours": hours, "SYS": prices, "DK1": prices * 2}
    )
    rows = rows.to_csv(sep=";", decimal=",", index=False).replace(
        "26-03-2023;03", "26-03-2023;02 - 03;;\n26-03-2023;03"
    )
    return f"Elspot Prices in EUR/MWh;;;\nData was last updated 31-12-2023;;;\n{rows};;;\n"


def as_nord_pools_portal(prices):
    start = wall(prices).index.strftime("%d.%m.%Y %T")
    return table(
        **{"Delivery Start (CET)": start, "NO1 Price (EUR)": prices, "NO2 Price (EUR)": prices * 2}
    )


def counted(prices):
    return prices.groupby(prices.index.date).cumcount() + 1


def as_omie(prices):
    def write(p, concept):
        days = pd.Series(p.to_numpy(), [p.index.date, counted(p)]).unstack().add_prefix("H")
        return (
            days.rename_axis("DATE")
            .assign(CONCEPT=concept)
            .reset_index()[["DATE", "CONCEPT", *days]]
        )

    return stacked(prices, write, ["PRICE_SP", "PRICE_PT", "ENER_IB"])[::-1].to_csv(index=False)


def as_omies_daily_files(prices):
    lines = pd.Series(
        [
            f"{t:%Y;%m;%d};{n};{2 * p};{p};\n"
            for (t, p), n in zip(prices.items(), counted(prices), strict=True)
        ]
    )
    return "".join(
        f"MARGINALPDBC;\n{''.join(day)}*\n" for _, day in lines.groupby(prices.index.date)
    )


# The format, its currency, the prices, their writer, and the name of the series that has twice
# them.
MARKETS = {
    "energinet": ("Energinet", "EUR", ("Europe/Copenhagen",), as_energinet, "DK2"),
    "energinet in small letters": (
        "Energinet",
        "EUR",
        ("Europe/Oslo",),
        lambda p: as_energinet(p).replace("HourUTC", "hourutc"),
        "DK2",
    ),
    "pjm": ("PJM", "USD", ("America/New_York",), as_pjm, "comed"),
    "pjm without utc": (
        "PJM",
        "USD",
        ("America/New_York",),
        lambda prices: as_pjm(prices, ["ept"]),
        "COMED",
    ),
    "ercot": ("ERCOT", "USD", ("America/Chicago",), as_ercot, "HB_WEST"),
    "ercot in real time": ("ERCOT", "USD", ("America/Chicago", "15min"), as_ercot, "west"),
    "jepx": ("JEPX", "JPY", ("Asia/Tokyo", "30min", "2022-04-01"), as_jepx, "東京"),
    "elspot": ("Nord Pool", "EUR", ("Europe/Oslo",), as_elspot, "DK1"),
    "nord pool": ("Nord Pool", "EUR", ("Europe/Oslo",), as_nord_pools_portal, "NO2"),
    "omie": ("OMIE", "EUR", ("Europe/Madrid",), as_omie, "PRICE_PT"),
    "omie backwards": (
        "OMIE",
        "EUR",
        ("Europe/Madrid",),
        lambda p: pd.read_csv(io.StringIO(as_omie(p))).iloc[:, ::-1].to_csv(index=False),
        "PRICE_PT",
    ),
    "omie's daily files": ("OMIE", "EUR", ("Europe/Madrid",), as_omies_daily_files, "PRICE_PT"),
}


@pytest.mark.slow_after_first
@pytest.mark.parametrize("case", MARKETS)
def test_each_price_stands_at_its_instant_and_the_others_are_listed(tmp_path, case):
    name, currency, traded, write, other = MARKETS[case]
    truth = traded_in(*traded)
    path = tmp_path / "prices.csv"
    content = write(truth)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    prices = load_prices(path, None, 3)
    assert (prices.format, prices.currency) == (name, currency)
    assert not [warning for warning in prices.warnings if "Filled" in warning]
    assert_holds(prices, truth, 3)
    assert any(
        "economics.price_column" in text and other.upper() in text for text in prices.warnings
    )
    assert_holds(load_prices(path, other, 3), truth * 2, 3)


def test_a_zone_and_a_column_are_picked_together(tmp_path):
    path = saved(tmp_path, as_energinet(market()))
    prices = load_prices(path, "DK2, SpotPriceDKK", 1)
    assert (prices.column, prices.currency, prices.warnings) == ("DK2, SpotPriceDKK", "DKK", ())
    assert_holds(prices, market() * 15)
    for wanted, message in (
        ("DK3", "'SpotPriceEUR', 'DK1', 'DK2'"),
        ("DK", "fits several"),
        ("DK1, DK2", "two prices"),
    ):
        with pytest.raises(InputError, match=message):
            load_prices(path, wanted, 1)


@pytest.mark.slow
def test_a_sheet_for_each_month(tmp_path):
    truth = traded_in("America/Chicago")
    rows = ercot_rows(truth).query("`Settlement Point` == 'HB_NORTH'")
    with pd.ExcelWriter(tmp_path / "ercot.xlsx") as book:
        for month, part in rows.groupby(rows["Delivery Date"].str[:2]):
            part.to_excel(book, sheet_name=month, index=False)
    assert_holds(load_prices(tmp_path / "ercot.xlsx", None, -6), truth, -6)


def test_a_sheet_for_each_zone(tmp_path):
    days = (
        pd.read_csv(io.StringIO(as_omie(market())))
        .query("CONCEPT == 'PRICE_SP'")
        .set_index(["DATE", "CONCEPT"])
    )
    with pd.ExcelWriter(tmp_path / "zones.xlsx") as book:
        for scale, zone in enumerate(("North", "South"), 1):
            (days * scale).reset_index().to_excel(book, sheet_name=zone, index=False)
    assert "The others are 'South'" in load_prices(book, None, 1).warnings[0]
    assert_holds(load_prices(book, "south", 1), market() * 2)


@pytest.mark.parametrize(
    "name", ["{end}", "{start}", "HE{end:02d}", "{start:02d}:00", "{start:02d}-{end:02d}"]
)
def test_a_row_for_each_day(tmp_path, name):
    truth = market().tz_convert("Etc/GMT-1")
    days = pd.DataFrame(
        truth.to_numpy().reshape(365, 24), pd.Index(truth.index.date[::24], name="Date")
    )
    days.columns = [name.format(start=hour, end=hour + 1) for hour in range(24)]
    assert_holds(
        load_prices(saved(tmp_path, "EUR/MWh\n" + days.assign(Mean=5).to_csv()), None, 1), truth
    )


def test_a_week_of_zeros_is_doubted(tmp_path):
    path = saved(tmp_path, market().where(market().index.month != 2, 0).to_csv())
    assert "zero for 28 days from 2023-02-01" in load_prices(path, None, 1).warnings[0]

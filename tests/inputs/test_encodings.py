"""Encodings and separators of text tables, detected or stated."""

import pandas as pd
import pytest

import agvopt
from agvopt.errors import InputError
from agvopt.inputs.tabular.sheets import open_sheet
from agvopt.inputs.tabular.text import decode
from tests.inputs.weather_files import greensboro, saved

STUDY = """[site]
weather = "sample:greensboro"
[design]
orientation = "tracker"
pitch_m = 8
elevation_m = 2.5
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "sign", ["k€/ha", "c€/kWh", "¢/kWh", "øre/kWh", "J/cm²", "°F", "µmol/m²/s", "août", "Möhre"]
)
def test_one_sign_among_numbers_survives(sign, encoding):
    for rows in (1, 400):
        text = f"time;VALUE ({sign})\n" + "2023-01-01 00:00;12,5\n" * rows
        assert decode(text.encode(encoding), "table") == text


def test_a_study_is_not_in_the_encoding_that_it_gives_another_file():
    text = '[farm]\nencoding = "cp1251"  # Möhre\n'
    assert decode(text.encode(), "study") == text


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("decimal", ".,")
def test_the_separator_of_two_columns(tmp_path, separator, decimal):
    prices = pd.Series(
        12.25, pd.date_range("2023", periods=300, freq="h", name="time"), name="price"
    )
    sheet = open_sheet(
        saved(tmp_path, "Prices, day ahead\n" + prices.to_csv(sep=separator, decimal=decimal))
    )
    assert sheet.head[2] == (3, ["2023-01-01 00:00:00", f"12{decimal}25"])


@pytest.mark.parametrize(
    ("name", "encoding"), [("jęczmień", "cp1250"), ("пшеница", "cp1251"), ("水稻", "gb18030")]
)
def test_a_crop_tables_encoding_may_be_set_apart_from_its_name(tmp_path, name, encoding):
    saved(
        tmp_path, f"name,months,sensitivity\n{name},Apr-Aug,0.7\n", "crops.csv", encoding=encoding
    )
    path = saved(tmp_path, STUDY + '[farm]\ncrops = "crops.csv"\n', "study.toml")
    study = agvopt.load(path, set={"farm.encoding": encoding})
    assert study.spec.farm.crops[0].name == name
    again = agvopt.load(saved(tmp_path, study.file.to_toml(), "resolved.toml"))
    assert again.spec.farm.crops == study.spec.farm.crops


def test_the_encoding_of_weather_and_prices(tmp_path):
    table = (
        greensboro().tz_localize("Etc/GMT+5").rename(columns={"ghi": "Радиация"}).assign(Цена=50.0)
    )
    path = saved(
        tmp_path, "# latitude: 36.1\n# longitude: -79.95\n" + table.to_csv(), encoding="cp1251"
    )
    weather = agvopt.inspect_weather(
        path, {"site.encoding": "cp1251", "site.columns.ghi": "Радиация"}
    )
    assert weather["ghi_kwh_m2"] == pytest.approx(greensboro().ghi.sum() / 1000)
    path = saved(tmp_path, table[["Цена"]].to_csv(), encoding="cp1251")
    keys = {"economics.encoding": "cp1251", "economics.price_unit": "per_mwh"}
    assert agvopt.inspect_prices(path, keys)["column"] == "Цена"
    with pytest.raises(InputError, match=r"not in utf-8.*economics.encoding"):
        agvopt.inspect_prices(path, keys | {"economics.encoding": "utf-8"})


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("site.encoding", "western", "is not an encoding"),
        ("site.encoding", "hex", "is not an encoding"),
        ("farm.encoding", "cp1250", "there is no crop table"),
        ("economics.encoding", "cp1250", "there is no price file"),
    ],
)
def test_an_encoding_that_cannot_be_used_is_refused(tmp_path, key, value, message):
    with pytest.raises(InputError, match=message):
        agvopt.load(saved(tmp_path, STUDY, "study.toml"), set={key: value}).evaluate()

"""A crop table's currency against the study's."""

import json

import pytest

import agvopt
from agvopt.currencies import may_be_the_same
from agvopt.inputs.crop_table import load_crop_table
from tests.helpers import ALL_YEAR, TRACKER, command, set_flags
from tests.inputs.test_crop_units import PLACES, workbook
from tests.inputs.weather_files import saved
from tests.report.support import markup_of, words

NAMED = {
    "€/ha": "EUR",
    "¥/10a": "¥",
    "円/10a": "JPY",
    "元/亩": "CNY",
    "$ per acre": "$",
    "CAD/acre": "CAD",
    "Rs/ha": "Rs",
    "TL/dekar": "TRY",
}
YEN = "name,months,sensitivity,Profit (¥/10a)\nrice,May-Sep,0.8,60000"
WARNING = "money is in ¥, but economics.currency is USD"


def currencies(tmp_path, text):
    return load_crop_table(saved(tmp_path, text)).currencies


@pytest.mark.parametrize("place", PLACES)
def test_a_currency_is_found_wherever_it_stands(tmp_path, place):
    found = {unit: currencies(tmp_path, PLACES[place].format(unit=unit)) for unit in NAMED}
    assert found == {unit: [name] for unit, name in NAMED.items()}


@pytest.mark.parametrize(
    ("title", "named"),
    [
        ("All figures in euros", ["EUR"]),
        ("Budgets in SEK at 2024 prices", ["SEK"]),
        ("Currency: PLN", ["PLN"]),
        ("作物別の所得（円）", ["JPY"]),
        ("Crops to try as Ron won the lease", []),
        ("CROPS TO TRY", []),
        ("Row spacing (ft)", []),
        ("Converted from USD", []),
        ("Seed was €40 a bag", []),
    ],
)
def test_a_title_names_a_currency_only_where_it_means_one(tmp_path, title, named):
    assert currencies(tmp_path, f"{title}\n\nname,months,profit_per_ha\nkale,May,600") == named


def test_a_column_and_a_number_format_name_one_too(tmp_path):
    assert currencies(tmp_path, "name,months,profit_per_ha,currency\nkale,May,600,GBP") == ["GBP"]
    assert load_crop_table(workbook(tmp_path, "[$€-407] 0")).currencies == ["EUR"]
    assert currencies(tmp_path, "Budgets in EUR\n\nname,months,sensitivity\nkale,May,0.5") == []


def test_a_sign_suits_each_currency_that_uses_it():
    same = [
        "$ USD",
        "$ cad",
        "¥ JPY",
        "¥ CNY",
        "EUR €",
        "EUR Euro",
        "Rs PKR",
        "INR Rs",
        "Kr DKK",
        "ZAR R",
        "NGN ngn",
    ]
    other = [
        "$ EUR",
        "¥ USD",
        "CAD USD",
        "CAD US$",
        "JPY CNY",
        "INR PKR",
        "SEK NOK",
        "EUR USD",
        "£ USD",
        "NGN GHS",
    ]
    assert [pair for pair in same + other if may_be_the_same(*pair.split())] == same
    assert may_be_the_same("EUR", "EUR (2024)")


def test_the_warning_follows_the_table_and_the_studys_currency(tmp_path):
    def warned(source, **settings):
        return any(
            "crop table" in warning
            for warning in agvopt.load(source, set=settings).evaluate(**TRACKER).warnings
        )

    study = tmp_path / "study.toml"
    study.write_text(
        f'include = ["greensboro"]\nfarm.crops = {json.dumps(str(saved(tmp_path, YEN)))}'
    )
    assert warned(study)
    assert not warned(study, **{"economics.currency": "JPY"})
    assert not warned(study, **{"farm.crops": ALL_YEAR})


@pytest.mark.parametrize(
    "flags",
    [["run", "--set", "search.evaluations=100"], ["evaluate", *set_flags(TRACKER, "design.")]],
    ids=lambda f: f[0],
)
def test_the_warning_reaches_the_terminal_and_the_report(flags, tmp_path, capsys):
    table = f"farm.crops={saved(tmp_path, YEN)}"
    out = tmp_path / "out"
    assert WARNING in " ".join(
        command(capsys, *flags, "greensboro", "--set", table, "--out", out).err.split()
    )
    assert WARNING in words(markup_of(out))

import csv

import pandas as pd
import pytest
import tomli_w

import agvopt
from tests.helpers import command

PLAIN = {
    "investment": 1000,
    "annual_cost": 20,
    "annual_energy_kwh": 2000,
    "tariff_per_kwh": 0.1,
    "discount_rate": 0.05,
    "lifetime_years": 10,
}
# Poonia et al. 2022, Tables 7 and 9, with the salvage value taken off the cost: LCB, LCC, NPV and
# NPV over 6 years.
MONEY = {
    "ground-mounted": (34_580_038, 23_688_440, 10_891_598, -4_196_837),
    "rainfed": (36_070_465, 23_821_790, 12_248_675, -3_551_788),
    "irrigated": (38_641_168, 24_286_467, 14_354_701, -2_693_520),
}


@pytest.fixture
def plant_file(tmp_path):
    def write(stem="plant", name=None, **changes):
        keys = {key: value for key, value in (PLAIN | changes).items() if value is not None}
        path = tmp_path / f"{stem}.toml"
        path.write_text(
            tomli_w.dumps({"format": 1, "name": name or stem, "cash_flow": keys}), encoding="utf-8"
        )
        return path

    return write


@pytest.mark.parametrize("name", MONEY)
def test_poonias_money_totals(capsys, name):
    plant = command(capsys, "finance", f"poonia-{name}", "--json").json
    short = command(
        capsys, "finance", f"poonia-{name}", "--json", "--set", "cash_flow.lifetime_years=6"
    ).json
    assert (plant["lcb"], plant["lcc"], plant["npv"], short["npv"]) == pytest.approx(
        MONEY[name], abs=0.5
    )
    assert plant["bcr"] == pytest.approx(MONEY[name][0] / MONEY[name][1])
    # Table 7's annuity over its NPV does not depend on the misplaced salvage value.
    assert plant["annuity"] / plant["npv"] == pytest.approx(1_160_111 / 10_691_168, rel=1e-6)
    assert plant["warnings"] == []


@pytest.mark.parametrize(
    ("name", "irr_pct", "lcoe"),
    [("ground-mounted", 18.81, 3.43), ("rainfed", 19.60, 3.23), ("irrigated", 20.71, 2.92)],
)
def test_poonias_rates_to_the_last_digit(name, irr_pct, lcoe):
    plant = agvopt.finance(f"poonia-{name}")
    assert (round(100 * plant.irr, 2), round(plant.net_lcoe_per_kwh, 2)) == (irr_pct, lcoe)


def test_poonias_paybacks():
    assert round(agvopt.finance("poonia-ground-mounted").payback_years, 2) == 8.82
    assert round(agvopt.finance("poonia-rainfed").payback_years, 2) == 8.28
    # The reference value of 7.65 is 7.6445 rounded twice, so this one is worked out here.
    gains = [
        (4_080_000 * 0.99**year + 440_678 - 243_365) * (1.02 / 1.12) ** year for year in range(1, 9)
    ]
    expected = 7 + (21_455_115 - sum(gains[:7])) / gains[7]
    assert agvopt.finance("poonia-irrigated").payback_years == pytest.approx(expected)
    assert expected == pytest.approx(7.65, abs=0.01)


def test_a_plain_plant_is_an_annuity(plant_file):
    plant, factor = agvopt.finance(plant_file()), (1 - 1.05**-10) / 0.05
    assert (plant.lcc, plant.lcb) == pytest.approx((1000 + 20 * factor, 200 * factor))
    assert plant.annuity == pytest.approx(180 - 1000 / factor)
    assert 180 * (1 - (1 + plant.irr) ** -10) / plant.irr == pytest.approx(1000)


def test_a_discount_rate_equal_to_the_escalation_gives_plain_sums(plant_file):
    plant = agvopt.finance(
        plant_file(cost_escalation_rate=0.05, revenue_escalation_rate="5%", salvage=50)
    )
    assert (plant.lcc, plant.lcb, plant.annuity) == pytest.approx((1150, 2000, 85))
    assert (plant.payback_years, plant.net_lcoe_per_kwh) == pytest.approx(
        (1000 / 180, 1150 / 20_000)
    )


def test_the_npv_is_zero_at_the_lcoe_and_at_the_irr():
    changes = {"cost_escalation_rate": 0.05}
    plant = agvopt.finance("poonia-irrigated", changes)
    for even in ({"tariff_per_kwh": plant.net_lcoe_per_kwh}, {"discount_rate": plant.irr}):
        assert agvopt.finance("poonia-irrigated", changes | even).npv == pytest.approx(0, abs=1e-3)


def test_the_yearly_table_is_printed_and_written(capsys, plant_file, tmp_path):
    extras = {
        "degradation_rate": 0.1,
        "cost_escalation_rate": 0.5,
        "annual_crop_revenue": 7,
        "salvage": 4,
    }
    path = plant_file(
        lifetime_years=2, discount_rate=0.25, replacements=[{"year": 1, "cost": 10}], **extras
    )
    printed = command(capsys, "finance", path, "--out", tmp_path / "years.csv").out
    expected = pd.DataFrame(
        [
            [0, 0, 0, 0, 1000, -1000, -1000, -1000],
            [1, 1800, 180, 7, 45, 142, 113.6, -886.4],
            [2, 1620, 162, 7, 36, 133, 85.12, -801.28],
        ],
        columns=[
            "year",
            "energy_kwh",
            "energy_revenue",
            "crop_revenue",
            "cost",
            "net",
            "present_value",
            "balance",
        ],
    )
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "years.csv"), expected, check_dtype=False)
    pd.testing.assert_frame_equal(
        agvopt.finance(path).table, expected.set_index("year"), check_dtype=False
    )
    assert "-886.40" in printed
    assert "never" in printed


@pytest.mark.parametrize(
    ("changes", "missing", "words"),
    [
        ({"annual_cost": 300}, ["irr", "payback_years"], ["no IRR", "never pays back"]),
        ({"investment": 1500}, ["payback_years"], ["never pays back"]),
        ({"investment": 0}, ["irr"], ["no IRR"]),
        ({"salvage": -900, "discount_rate": 0.15, "investment": 500}, [], ["2 rates of return"]),
        ({"replacements": [{"year": 8, "cost": 500}]}, [], ["below zero again in year 8"]),
        ({"salvage": 5000}, ["bcr"], ["no benefit–cost ratio"]),
        ({"annual_energy_kwh": 0, "annual_crop_revenue": 200}, ["net_lcoe_per_kwh"], ["no LCOE"]),
        ({"replacements": [{"year": 10, "cost": 500}]}, [], ["year 10 is skipped"]),
        ({"annual_cost": None}, [], ["runs for nothing"]),
    ],
)
def test_a_figure_that_does_not_exist_is_null_and_a_doubt_is_said(
    capsys, plant_file, changes, missing, words
):
    outcome = command(capsys, "finance", plant_file(land_ha=1, **changes), "--json")
    assert outcome.code == 0
    assert [name for name, value in outcome.json.items() if value is None] == missing
    assert len(outcome.json["warnings"]) == len(words)
    for warning, expected in zip(outcome.json["warnings"], words, strict=True):
        assert expected in warning
        assert warning in outcome.err


def test_plants_rank_by_land_where_all_give_it(capsys, plant_file):
    files = plant_file("wide", land_ha=4, investment=900), plant_file("narrow", land_ha=1)

    def order(*arguments):
        found = command(capsys, "finance", *arguments, "--json").json
        return found["by"], [(plant["rank"], plant["name"]) for plant in found["plants"]]

    assert order(*files) == ("npv_per_ha", [(1, "narrow"), (2, "wide")])
    assert order(*files, plant_file("twin")) == ("npv", [(1, "wide"), (2, "narrow"), (2, "twin")])
    assert order(plant_file("loss", investment=5000), *files, "--by", "payback_years") == (
        "payback_years",
        [(1, "wide"), (2, "narrow"), (None, "loss")],
    )


def test_a_name_stays_text(capsys, plant_file, tmp_path):
    name = '=SUM(A1), "[bold]x"'
    outcome = command(
        capsys, "finance", plant_file("a", name), plant_file("b"), "--out", tmp_path / "all.csv"
    )
    with (tmp_path / "all.csv").open(newline="") as file:
        assert {row["name"] for row in csv.DictReader(file)} == {f"'{name}", "b"}
    assert "[bold]x" in outcome.out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"discount_rate": 12}, ["cash_flow.discount_rate", "0.12"]),
        ({"investment": None}, ["cash_flow.investment", "missing"]),
        ({"investment": -5}, ["cash_flow.investment", "at least 0"]),
        ({"investment": "1,000"}, ["cash_flow.investment", "without quotes"]),
        ({"lifetime_years": 2.5}, ["cash_flow.lifetime_years", "whole"]),
        ({"tariff_per_kw": 1}, ["unknown key", "tariff_per_kwh"]),
        ({"replacements": [{"year": 0, "cost": 1}]}, ["replacements", "at least 1"]),
        ({"salvage": float("nan")}, ["cash_flow.salvage", "finite"]),
    ],
)
def test_a_bad_file_is_refused_by_name_and_key(capsys, plant_file, changes, words):
    outcome = command(capsys, "finance", plant_file(**changes))
    assert (outcome.code, outcome.out) == (2, "")
    assert all(word in outcome.err for word in ["plant.toml", *words]), outcome.err


def test_bad_calls_are_refused(capsys, plant_file):
    path = plant_file(currency="EUR")
    before = path.read_bytes()
    for arguments, words in [
        (["poonia-irigated"], "Did you mean 'poonia-irrigated'"),
        (["greensboro"], "one design needs one value"),
        ([path, "--set", "salvge=1"], "--set: cash_flow.salvge"),
        ([path, "--out", path], "a name of its own"),
        ([path, "--by", "irrr"], "Did you mean 'irr'"),
        ([path, "--by", "npv_per_ha"], "cash_flow.land_ha: missing"),
        ([path, "poonia-rainfed"], "EUR and INR"),
    ]:
        outcome = command(capsys, "finance", *arguments)
        assert outcome.code == 2
        assert words in outcome.err
    assert path.read_bytes() == before
    with pytest.raises(agvopt.InputError, match="a list of cash-flow files"):
        agvopt.rank_plants(path)


def test_the_examples_are_listed():
    assert [entry["name"] for entry in agvopt.list_shipped()["cash_flows"]] == sorted(
        f"poonia-{one}" for one in MONEY
    )

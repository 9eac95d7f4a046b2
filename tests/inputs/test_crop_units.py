"""A crop table's units, wherever they stand.

A hectare has 2.471054 acres, 15 mu, 10 dunams or 107,639.1 ft².
"""

import openpyxl
import pytest

from agvopt.errors import InputError
from agvopt.inputs.crop_table import read_crop_table
from tests.inputs.weather_files import saved

ACRES_PER_HA = 2.471054
PLACES = {
    "heading": "name,months,Profit ({unit})\nkale,May,600",
    "bare heading": "name,months,Profit {unit}\nkale,May,600",
    "unit row": "name,months,profit\n,,{unit}\nkale,May,600",
    "row above": ",,{unit}\nname,months,profit\nkale,May,600",
    "title": "Crop budgets 2025 in {unit}\n\nname,months,profit\nkale,May,600",
    "comment": "# profit in {unit}\nname,months,profit\nkale,May,600",
    "footnote": "name,months,profit\nkale,May,600\n\nNote: all figures in {unit}",
    "unit column": "name,months,profit,unit\nkale,May,600,{unit}",
    "named unit column": "name,Profit unit,months,profit\nkale,{unit},May,600",
    "notes": "name,months,profit,notes\nkale,May,600,{unit}",
    "name": "name,months,profit\nkale ({unit}),May,600",
    "cell": "name,months,profit\nkale,May,600 {unit}",
}
PER_HA = {
    **dict.fromkeys(["€/ha", "EUR per hectare", "€ ha⁻¹", "€/ha/yr", "Rs/ha"], 1),
    **dict.fromkeys(["$/acre", "$ per acre", "USD/ac", "£ / Acre"], ACRES_PER_HA),
    **dict.fromkeys(["¥/10a", "円/10 a", "NIS/dunam", "€/1000 m²", "TL/dekar"], 10),
    **dict.fromkeys(["CNY/mu", "元/亩"], 15),
    **dict.fromkeys(["€/m²", "EUR/m2", "€ m-2"], 10_000),
    "CHF/are": 100,
    "THB/rai": 6.25,
    "$/sq ft": 107_639.1,
}
NO_AREA = [
    "€/t",
    "$/bu",
    "$ per cwt",
    "EUR/kg",
    "€/dt",
    "k€/ha",
    "千円/10a",
    "Rs/bigha",
    "€/a",
    "$/plant",
    "€/ha/month",
]


def crops(tmp_path, text):
    return [crop for _, crop in read_crop_table(saved(tmp_path, text))]


@pytest.mark.parametrize("place", PLACES)
def test_an_area_is_converted_wherever_it_stands(tmp_path, place):
    found = {
        unit: crops(tmp_path, PLACES[place].format(unit=unit))[0]["profit_per_ha"]
        for unit in PER_HA
    }
    assert found == pytest.approx({unit: 600 * count for unit, count in PER_HA.items()}, rel=1e-6)


@pytest.mark.parametrize("place", PLACES)
def test_other_money_is_refused_wherever_it_stands(tmp_path, place):
    for unit in NO_AREA:
        with pytest.raises(
            InputError, match=r"not plain money per hectare|Did you mean 'profit_per_ha'"
        ):
            pytest.fail(f"{unit} gave {crops(tmp_path, PLACES[place].format(unit=unit))}")


@pytest.mark.parametrize(
    ("text", "profits"),
    [
        ("name,months,profit_per_acre\nkale,May,100", [247.1054]),
        ("name,months,ProfitPerAcre\nkale,May,100", [247.1054]),
        ("name,months,profit_usd_ac\nkale,May,100", [247.1054]),
        ('name,months,profit\nkale,May,"$1,000/acre"\nleek,June,($100)/ac', [2471.054, -247.1054]),
        ("name,months,profit,per\nkale,May,100,acre\nleek,June,100,ha", [247.1054, 100]),
        ("Per-acre budgets\nname,months,profit\nkale,May,100", [247.1054]),
        ("name,months,Profit ($/A)\nkale,May,100", [247.1054]),
        ("Plan (per acre)\nname,months,profit\nkale,May,100", [247.1054]),
        ("Crop (per acre),months,profit\nkale,May,100", [247.1054]),
        ("name,months,profit\nkale,May,100\nPer acre", [247.1054]),
        ("name,months,profit\n,,€\n,,per acre\nkale,May,100", [247.1054]),
        ('"Prices in $/bu, returns in $/acre"\nname,months,profit\nkale,May,100', [247.1054]),
        ("name,months,profit,share\nkale,May,1.250 €/m²,0.5", [12_500]),
        ("name,months,Profit ($/ac),Profit ($/ha),Profit ($/t)\nkale,May,100,247,9", [247]),
        ("name,months,Profit ($/ac),Profit per bu\nkale,May,100,2", [247.1054]),
        ("name,months,Net profit 2024 (€/ha)\nkale,May,100", [100]),
        ("Green Acres: 40 acres at 500 kW AC\nname,months,profit_per_ha\nkale,May,100", [100]),
        ("Units: µmol/m²/s for light\nname,months,profit\nkale,May,100", [100]),
        ("Profit/loss 2025\nname,months,profit\nkale,May,100", [100]),
        ("Converted from $/acre\nname,months,profit_per_ha\nkale,May,100", [100]),
        ("Plan A/B for 2000/2001\nname,months,profit\nGolden Acre cabbage,May,100", [100]),
        ("name,months,yield,unit,profit_per_ha\nkale,May,50,bu/ac,100", [100]),
        ("name,months,Yield (t/ha),Price (€/t),profit\nkale,May,5,60,100", [100]),
        (
            "name,months,profit_per_ha,notes\nkale,May,100,seed costs $40/acre; 4 plants per "
            "m2; water twice per week",
            [100],
        ),
    ],
)
def test_the_profit_per_hectare(tmp_path, text, profits):
    assert [crop["profit_per_ha"] for crop in crops(tmp_path, text)] == pytest.approx(
        profits, rel=1e-6
    )


@pytest.mark.parametrize(
    "text",
    [
        "Budgets per acre\nname,months,profit,cost\nkale,May,100,10",
        "name,months,profit,cost,unit\nkale,May,100,10,$/acre",
        "name,months,profit,unit,cost,unit\nkale,May,247.1054,$/ha,10,$/acre",
        "Profit per ha; costs per acre\nname,months,profit,cost\nkale,May,247.1054,10",
    ],
)
def test_costs_are_converted_too(tmp_path, text):
    (crop,) = crops(tmp_path, text)
    assert (crop["profit_per_ha"], crop["cost_per_ha"]) == pytest.approx(
        (247.1054, 24.71054), rel=1e-6
    )


@pytest.mark.parametrize(
    ("text", "figures"),
    [
        ("name,saturation (µmol m⁻² s⁻¹)\nkale,400", {"saturation_umol_m2_s": 400}),
        ("name,Light saturation point [umol/m2/s PAR]\nkale,400", {"saturation_umol_m2_s": 400}),
        ("name,saturation\nkale,400 µmol/m²/s", {"saturation_umol_m2_s": 400}),
        (
            "name,profit,saturation,unit\nkale,5,400,µmol/m²/s",
            {"profit_per_ha": 5, "saturation_umol_m2_s": 400},
        ),
        ("name,sensitivity (%/%)\nkale,0.7", {"sensitivity": 0.7}),
        ("name,sensitivity (% yield per % shade)\nkale,0.7", {"sensitivity": 0.7}),
        (
            "name,share (0-1),min_yield (% of open field)\nkale,0.5,80",
            {"share": 0.5, "min_yield": 0.8},
        ),
        ("name,share_pct,sensitivity,unit\nkale,50,2,%", {"share": 0.5, "sensitivity": 0.02}),
        ("name,curve (%)\nkale,40:50; 100:100", {"curve": [[0.4, 0.5], [1, 1]]}),
    ],
)
def test_light_and_fractions(tmp_path, text, figures):
    assert crops(tmp_path, text) == [{"name": "kale"} | figures]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "In $ per acre\nname,profit_per_ha\nkale,5",
            "'profit_per_ha' and 'In . per acre' on line 1 name different",
        ),
        ("name,profit_per_ha,unit\nkale,5,per acre", "different areas"),
        ("name,Profit (€/ha)\nkale,5/acre", "different areas"),
        ("name,profit_per_ha\nkale,5\nPer acre:\nleek,7", "different areas"),
        ("name,profit_per_ha\nkale,5\nleek*,7\n* per acre", "different areas"),
        ("name,profit,unit\nkale,5,$/acre\nleek,7,", "line 3, column 'profit': it names no area"),
        ("name,profit\nkale,5/acre\nleek,7", "line 3, column 'profit': it names no area"),
        ("name,profit\nkale,5\nPer acre:\nleek,7", "it names no area"),
        ("name,profit,Cost ($/ac)\nkale,5,2", "it names no area"),
        ("name,Yield (bu/ac),profit\nkale,50,5", "it names no area"),
        ("name,Area (ha),profit\nkale,12,5000", "it names no area"),
        ("10a当たり\nname,profit\nkale,5", "it names no area"),
        ("All figures: trees per acre\nname,profit\nkale,5", "it names no area"),
        ("Plants per m2\nname,profit\nkale,5", "it names no area"),
        ("Figures in thousands\nname,profit_per_ha\nkale,5", "not plain money"),
        ("Budget ($'000)\nname,profit_per_ha\nkale,5", "not plain money"),
        ("Angaben in 1.000 €\nname,profit_per_ha\nkale,5", "not plain money"),
        *(
            (f"name;Profit ({unit})\nkale;5", "not plain money")
            for unit in (
                "total",
                "%",
                "ct/m²",
                "1000 €/ha",
                "€ 1000 ha-1",
                "lakh/ha",
                "t/ha",
                "€/0.1ha",
                "IQD/dunam",
            )
        ),
        *(
            (f"name,profit\nkale,{cell}", "is not a number")
            for cell in ("5k", "12€50", "5 acres", "100-200")
        ),
        ("name,sensitivity\nkale,0.5-1", "is not a number"),
        ("name,saturation\nkale,$400", "is not a number"),
        ("Crop plan per acre\nname,profit_per_ha\nkale,5", "different areas"),
        ("Yield, price and profit per acre\nname,profit_per_ha\nkale,5", "different areas"),
        ("Profit for the whole farm\nname,profit\nkale,5", "it names no area"),
        *(
            (f"{title}\nname,profit\nkale,5", "not plain money")
            for title in (
                "Prices and profits in $/bu",
                "Profit per greenhouse",
                "Profit per 0.1 ha",
            )
        ),
        ("name,Profit (€/ha),Cost ($/ha)\nkale,5,2", "different currencies"),
        ("name,profit,currency\nkale,5,EUR\nleek,7,USD", "different currencies"),
        *(
            (text.format(unit), "is not µmol/m²/s")
            for unit in ("klx", "lux", "W/m²", "mol/m²/d")
            for text in (
                "name,saturation ({})\nkale,40",
                "name,saturation\n,{}\nkale,40",
                "name,saturation\nkale,40 {}",
                "name,saturation,unit\nkale,40,{}",
                "Light in {}\nname,saturation\nkale,40",
                "Saturation in {}\nname,saturation_umol_m2_s\nkale,40",
            )
        ),
        *(
            (f"name,{heading}\nkale,1", "is not a fraction or a percentage")
            for heading in (
                "share (ha)",
                "min_yield (t/ha)",
                "min_light (mol/m²/d)",
                "max_yield [bu/ac]",
                "share (‰)",
            )
        ),
        ("name,share\nkale,1 ha", "is not a fraction or a percentage"),
        ("name,curve (klx:t/ha)\nkale,1:1; 2:2", "is not a fraction or a percentage"),
    ],
)
def test_a_doubtful_unit_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        crops(tmp_path, text)


def workbook(folder, number_format, tab="Crops"):
    book = openpyxl.Workbook()
    book.active.title = "Old"
    for sheet, profit in ((book.active, 7), (book.create_sheet(tab), 100)):
        sheet.append(["name", "months", "profit"])
        sheet.append(["kale", "May", profit])
    book[tab]["C2"].number_format = number_format
    book.active = book[tab]
    book.save(folder / "crops.xlsx")
    return folder / "crops.xlsx"


@pytest.mark.parametrize(
    ("number_format", "tab", "profit"),
    [
        ('"$"#,##0"/ac"', "Crops", 247.1054),
        ("General", "Per acre", 247.1054),
        ('_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', "Crops", 100),
        ("#,##0.00\\ [$€-407];[Red]\\-#,##0.00\\ [$€-407]", "Crops", 100),
    ],
)
def test_a_workbook_may_show_the_unit_in_a_format_or_on_its_tab(
    tmp_path, number_format, tab, profit
):
    ((_, crop),) = read_crop_table(workbook(tmp_path, number_format, tab))
    assert crop["profit_per_ha"] == pytest.approx(profit, rel=1e-6)


def test_a_format_per_tonne_is_refused(tmp_path):
    with pytest.raises(InputError, match="'€/t' is not plain money"):
        read_crop_table(workbook(tmp_path, '0 "€/t"'))


def test_tables_that_were_misread(data_folder):
    folder = data_folder / "crop-tables"
    assert read_crop_table(folder / "acre-title.csv")[0][1]["profit_per_ha"] == pytest.approx(
        1482.632, rel=1e-6
    )
    assert [crop["name"] for _, crop in read_crop_table(folder / "hash-name.csv")] == [
        "tomato",
        "#2 corn",
    ]
    assert len(read_crop_table(folder / "c100sat.csv")) == 100
    for name, cause in {
        "per-tonne": "not plain money",
        "sat-klx": "not µmol",
        "over-a-year": "longer than",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_crop_table(folder / f"{name}.csv")

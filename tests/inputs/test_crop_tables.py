"""Crop tables as spreadsheets save them."""

import datetime as dt

import openpyxl
import pytest

from agvopt.errors import InputError
from agvopt.inputs.crop_table import read_crop_table
from tests.inputs.weather_files import saved

CROPS = [
    {
        "name": "Möhre",
        "months": "Mar-Aug",
        "profit_per_ha": 6000,
        "response": "linear",
        "sensitivity": 0.7,
    },
    {
        "name": "wheat",
        "months": "Oct-Feb",
        "profit_per_ha": -1200.5,
        "response": "group",
        "group": "c3-cereals",
    },
]
TABLES = {
    "clean": "name,months,profit_per_ha,response,sensitivity,group\n"
    "Möhre,Mar-Aug,6000,linear,0.7,\nwheat,Oct-Feb,-1200.5,group,,c3-cereals\n",
    "german": (
        "sep=;\r\nFruchtfolge, Hof Süd;;;;;\r\n;;;;;\r\nName;Months;Profit "
        "(€/ha);Response;Sensitivity;Group\r\n"
        "Möhre;März – August;6.000 €;Linear;0,7;-\r\n;;;;;\r\nwheat;Okt. bis Feb.;-1.200,50 "
        "€;GROUP;;C3 cereals\r\n"
        "Summe;;4.799,50 €;;;\r\n"
    ),
    "accountant": (
        "Crop, Season, Profit per ha, Response, Sensitivity, Group, Notes\nMöhre, 3-8, "
        '"$6,000", linear, 70%, n/a, "sandy,\nearly"\nwheat, october to february, '
        '"($1,200.50)", group, , c3_cereals,\n'
        "\nSource: farm accounts"
    ),
    "units": (
        "group\tname\tmonths\tprofit\tresponse\tsensitivity\n\t\t\tEUR/ha\t\t%\n"
        "\tMöhre\tMar-Aug\t6 000\tlinear\t70\nc3-cereals\twheat\tOct, Nov, Dec, Jan, Feb\t-1 "
        "200,5\tgroup\n"
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("table", TABLES)
def test_every_spelling_gives_the_same_crops(tmp_path, table, encoding):
    assert [
        crop for _, crop in read_crop_table(saved(tmp_path, TABLES[table], encoding=encoding))
    ] == CROPS


def test_lines_are_those_of_the_file(tmp_path):
    assert [line for line, _ in read_crop_table(saved(tmp_path, TABLES["german"]))] == [5, 7]


def workbook(folder, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "crops.xlsx")
    return folder / "crops.xlsx"


def test_a_workbook_whose_days_became_dates(tmp_path):
    header = ["name", "start", "end", "profit_per_ha", "cost_per_ha", "curve"]
    path = workbook(
        tmp_path,
        ["Plan"],
        [],
        header,
        ["kale", dt.date(2025, 4, 5), "20.8.", 1.234, "2,5", "0,4:0,5; 1:1"],
    )
    crop = {
        "name": "kale",
        "start": "04-05",
        "end": "08-20",
        "profit_per_ha": 1.234,
        "cost_per_ha": 2.5,
    }
    assert read_crop_table(path) == [(4, crop | {"curve": [[0.4, 0.5], [1, 1]]})]


def test_a_cell_formatted_as_percent_is_not_divided_twice(tmp_path):
    path = workbook(
        tmp_path, ["name", "months", "share (%)", "sensitivity (%)"], ["kale", "May", 0.5, 70]
    )
    book = openpyxl.load_workbook(path)
    book.active["C2"].number_format = "0%"
    book.active["D2"].number_format = '0"%"'
    book.save(path)
    assert read_crop_table(path) == [
        (2, {"name": "kale", "months": "May-May", "share": 0.5, "sensitivity": 0.7})
    ]


@pytest.mark.parametrize(
    ("text", "crop"),
    [
        *(
            (f"name;profit;share\nkale;{money};0.5", {"profit_per_ha": 6000, "share": 0.5})
            for money in ("6.000 €", "$6,000", "6 000 zł", "Fr. 6'000", "6000 Euro")
        ),
        ("name,start,end\nkale,4/5/2024,8/20/2024", {"start": "04-05", "end": "08-20"}),
        ("name,start,end\nkale,4/5,20/8", {"start": "05-04", "end": "08-20"}),
        ("name,start,end\nkale,45397,45524", {"start": "04-15", "end": "08-20"}),
        ("name,Sowing,Harvest\nkale,15 Apr,Aug", {"start": "04-15", "end": "08-31"}),
        (
            "name,months,Harvest,Gewinn €/ha\nkale,May,by hand,500",
            {"months": "May-May", "profit_per_ha": 500},
        ),
        ("name,Start month,End month\nkale,4,8", {"start": "04-01", "end": "08-31"}),
    ],
)
def test_what_the_table_itself_settles(tmp_path, text, crop):
    assert read_crop_table(saved(tmp_path, text)) == [(2, {"name": "kale"} | crop)]


def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match="line 2, column 'cost_per_ha'"):
        read_crop_table(
            workbook(tmp_path, ["name", "months", "cost_per_ha"], ["kale", "May", "=2*300"])
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name;months;profit_per_ha\nkale;May;1.200",
            "line 2, column 'profit_per_ha': '1.200' may mean 1200 or 1.2",
        ),
        ("name,months,profit_per_ha\nkale,May,#DIV/0!", "line 2, column 'profit_per_ha'"),
        ("name,months,profit_per_ha\nkale,May,1200,5", "line 2: the row has more cells"),
        ("name,months,sensitivty\nkale,May,0.5", "Did you mean 'sensitivity'"),
        ("name,months,yield_min\nkale,May,0.5", "Did you mean 'min_yield'"),
        ("name,months,Profit ($/bu)\nkale,May,500", "not plain money per hectare"),
        ("name,months\nkale,Apr-Ju", "line 2, column 'months'"),
        ("name,start,end\nkale,4/5,8/10", "may mean 04-05 or 05-04"),
        ("name,months\nkale,08-Apr", "looks like a date that a spreadsheet made"),
        ("name,months,gross margin\nkale,May,500", "Did you mean 'profit_per_ha'"),
        (
            "name,months,profit_per_ha\nkale,May,500\nleek,June,",
            "line 3: only other crops have a profit_per_ha",
        ),
        (
            'name,months,notes\nkale,May,"new\nleek,June,\n',
            "line 2: a quotation mark is never closed",
        ),
        ("name,months\n", "no crops"),
        ("kale,May,500\nleek,June,700", "no header"),
        ("name,months\n" + "kale,May\n" * 101, "limit is 100 crops"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_crop_table(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("row", "names"),
    [
        ("#2 corn,Sep-Nov,linear", ["#2 corn"]),
        ("#A12,9-11,linear", ["#A12"]),
        ("(early) potato,Mar-Apr,", ["(early) potato"]),
        ("(fallow),Mar-Apr,", ["(fallow)"]),
        ("Total,Mar-Apr,", ["Total"]),
        ("# leek,Sep-Nov,linear", []),
        ("#leek,Sep-Nov,linear", []),
        ("# 2025 plan, as agreed", []),
        ("#2025", []),
    ],
)
def test_only_comments_are_left_out(tmp_path, row, names):
    crops = read_crop_table(saved(tmp_path, f"name,months,response\n{row}\nkale,May,linear"))
    assert [crop["name"] for _, crop in crops] == [*names, "kale"]


@pytest.mark.parametrize(
    ("name", "message"), [("#REF!", "a spreadsheet's error"), ("# 2 corn", "a crop or a comment")]
)
def test_a_row_that_may_be_a_crop_does_not_vanish(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_crop_table(saved(tmp_path, f"name,months\nkale,May\n{name},Sep-Nov"))

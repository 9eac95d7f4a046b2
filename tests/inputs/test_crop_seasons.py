"""A season is read whole or refused, in a crop table and in a study."""

import pytest

import agvopt
from agvopt.errors import InputError
from agvopt.inputs.crop_table import read_crop_table
from tests.inputs.weather_files import saved


@pytest.mark.parametrize(
    ("text", "season"),
    [
        ("name,start,end\ncane,2024-01-10,2025-01-09", ("01-10", "01-09")),
        ("name,start,end\nrye,01.10.24,31.03.25", ("10-01", "03-31")),
        # a spreadsheet added this year to both
        ("name,start,end\nrye,2025-10-01,2025-03-31", ("10-01", "03-31")),
        ("name,start,end\nrye,01-10-2024,31-03-2025", ("10-01", "03-31")),
        ("name,start,end\nrye,20241001,20250331", ("10-01", "03-31")),
        ("name,start (DD-MM),end (DD-MM)\nkale,04-05,10-08", ("05-04", "08-10")),
        ("name,start,end\n,mm/dd,mm/dd\nkale,4/5,8/10", ("04-05", "08-10")),
        ("name,start,end\nkale,Apr-15,Aug-20", ("04-15", "08-20")),
        ("name,start,end,Duration (days)\nkale,04-15,08-20,128", ("04-15", "08-20")),
    ],
)
def test_a_season_of_up_to_a_year(tmp_path, text, season):
    ((_, crop),) = read_crop_table(saved(tmp_path, text))
    assert (crop["start"], crop["end"]) == season


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (
                f"name;start;end\ncane;{days}",
                "line 2: the season from 2024-01-10 to 202.-01-.. is longer than a year",
            )
            for days in (
                "2024-01-10;2025-01-25",
                "2024-01-10;2025-01-10",
                "2024-01-10 00:00:00;2026-01-05 00:00:00",
                "10.01.2024;25.01.2025",
                "1/10/24;1/25/25",
                "10-Jan-24;25-Jan-25",
                "January 10, 2024;January 25, 2025",
                "45301;45682",
            )
        ),
        ("name,start,end\ncane,2025-01-10,2024-06-01", "ends before it starts"),
        ("name,start,end\ncane,Jan-24,Mar-25", "months with their years"),
        ("name,start,end\ncane,Jan 2024,Mar 2025", "not a day of the year"),
        ("name,start,end\ncane,10 Jan,25 Jan +1", "not a day of the year"),
        ("name,start,end\ncane,March,March", "may last over a year"),
        ("name,months\ncane,Mar-Mar", "one month or thirteen"),
        ("name,months\ncane,Jan 2024 - Mar 2025", "not a month or a span"),
        ("name,months\ncane,12", "Dec or a number of months"),
        ("name,season (weeks)\nradish,4-6", "counts time"),
        ("name,months,Duration (months)\ncane,Jan-Mar,15", "longer than a year"),
    ],
)
def test_a_table_s_season_that_may_pass_a_year_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_crop_table(saved(tmp_path, text))


def study(tmp_path, start, end):
    crop = f'name = "cane"\nsensitivity = 0.7\nstart = {start}\nend = {end}'
    return agvopt.load(
        saved(tmp_path, f'include = ["greensboro"]\n[[farm.crops]]\n{crop}', "study.toml")
    )


@pytest.mark.parametrize("form", ["{}", '"{}"', "{}T00:00:00"])
def test_a_study_s_dates_keep_their_years_until_they_are_checked(tmp_path, form):
    start = form.format("2024-01-10")
    assert study(tmp_path, start, form.format("2025-01-09")).spec.farm.crops[0].season().all()
    with pytest.raises(
        InputError, match=r"farm.crops.0.end \(crop 'cane'\): .* is longer than a year"
    ):
        study(tmp_path, start, form.format("2025-01-25"))

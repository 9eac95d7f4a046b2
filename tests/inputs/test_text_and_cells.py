"""Files as text, and the months and numbers in their cells."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.tabular.numbers import parse_number
from agvopt.inputs.tabular.sheets import open_sheet
from agvopt.inputs.tabular.text import read_text
from agvopt.inputs.time.months import parse_months
from agvopt.study.toml_file import read_toml
from tests.inputs.weather_files import saved


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding):
    path = saved(tmp_path, "Zürich\r\n5 €\rend\n", encoding=encoding)
    assert read_text(path, 1000) == "Zürich\n5 €\nend\n"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("site.epv", "no such file. Did you mean 'site.epw'"),
        ("data\\site.epw", "Windows path"),
        ("", "this is a folder"),
        ("site.epw", "larger than the limit"),
        ("site.gz", "gzip archive"),
    ],
)
def test_a_file_that_cannot_be_read(tmp_path, name, message):
    (tmp_path / "site.epw").write_text("x" * 101)
    (tmp_path / "site.gz").write_bytes(b"\x1f\x8b\x08\x00")
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, 100)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffformat = 1\r\nname = 'a'\r\n",
        "```toml\nformat\xa0= 1\nname = 'a'\n```\n",
        "format = '1'\nname = 'a'",
    ],
)
def test_a_study_as_windows_or_a_web_page_hands_it_on(tmp_path, text):
    assert read_toml(saved(tmp_path, text), "study") == {"format": 1, "name": "a"}


def test_a_windows_path_in_a_study_gets_a_hint(tmp_path):
    with pytest.raises(InputError, match="forward slashes"):
        read_toml(saved(tmp_path, r'weather = "C:\Users\me\site.epw"'), "study")


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path):
    with pytest.raises(InputError, match="more than 6,000,000 rows"):
        open_sheet(saved(tmp_path, "1\n" * (limits.DATA_ROWS + 1)))


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("Apr-Aug", (4, 8)),
        (" OCTOBER — march ", (10, 3)),
        ("Sept. to Dec.", (9, 12)),
        ("juin-août", (6, 8)),
        ("04..08", (4, 8)),
        ("May", (5, 5)),
        ("Nov/Dec/Jan", (11, 1)),
        ("all year", (1, 12)),
    ],
)
def test_months(text, months):
    assert parse_months(text) == months


@pytest.mark.parametrize(
    "text", ["", "Jui-Sep", "0-5", "4-13", "Apr, Aug", "Apr-", "Apr-Jun, Sep-Oct", "summer"]
)
def test_unclear_months_are_refused(text):
    with pytest.raises(InputError, match="Apr-Aug"):
        parse_months(text)


@settings(derandomize=True, max_examples=200, database=None, deadline=None)
@given(
    cents=st.integers(-(10**10), 10**10),
    marks=st.sampled_from([(",", "."), (".", ","), ("\u00a0", ","), ("'", "."), ("", ",")]),
    dress=st.sampled_from(["{}", "{} €", "${}", "EUR {}"]),
)
def test_money_reads_back_in_any_locale(cents, marks, dress):
    text = f"{cents / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
    assert parse_number(dress.format(text), None) == cents / 100

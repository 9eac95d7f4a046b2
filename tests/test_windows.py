"""What Windows does differently, acted out on any system."""

import io
import json
import os
import re
import sys

import pytest

import agvopt
from agvopt.cli import main
from agvopt.cli.ascii_fallback import printable
from agvopt.cli.output import print_table
from agvopt.study.overrides import parse_settings

NARROW = ["cp1252", "cp437", "cp932", "ascii"]


def stream(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)


def printed(monkeypatch, encoding, *arguments):
    pipe = stream(encoding)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(sys, "stderr", pipe)
        main(list(arguments))
    return pipe.buffer.getvalue()


@pytest.mark.parametrize("encoding", NARROW)
def test_a_code_page_tells_at_least_from_at_most(monkeypatch, encoding):
    text = printed(
        monkeypatch, encoding, "evaluate", "greensboro-tracker", "--set", "constraints.ppr.max=1"
    ).decode("ascii")
    assert ">= 0.7" in text
    assert "<= 1" in text
    assert "?" not in text


@pytest.mark.parametrize(
    "arguments", [("list",), ("weather", "sample:greensboro"), ("run", "--help")]
)
def test_no_sign_is_lost_in_ascii(monkeypatch, arguments):
    text = printed(monkeypatch, "ascii", *arguments).decode()
    assert len(text) > 200
    assert not re.search(r"\?|\\[ux]", text)


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("utf-8", "Möhre € ≥ ≤ ΔFIT κ m² °C ─ 稲"),
        ("cp1252", r"Möhre € >= <= DeltaFIT kappa m2 degC - \u7a32"),
        ("ascii", r"Mohre EUR >= <= DeltaFIT kappa m2 degC - \u7a32"),
    ],
)
def test_stand_ins(encoding, shown):
    assert printable("Möhre € ≥ ≤ ΔFIT κ m² °C ─ 稲", stream(encoding)) == shown


def test_columns_stay_in_line(monkeypatch):
    monkeypatch.setattr(sys, "stdout", pipe := stream("cp1252"))
    print_table(["bound", "κ"], [["≥ 1", 22], ["none", 3]])
    assert pipe.buffer.getvalue().decode().splitlines() == [
        "bound  kappa",
        "-" * 12,
        ">= 1      22",
        "none       3",
    ]


def test_json_means_the_same_in_any_code_page(monkeypatch):
    wide, narrow = (
        printed(monkeypatch, encoding, "list", "--json") for encoding in ("utf-8", "cp1252")
    )
    assert not wide.isascii()
    assert json.loads(narrow.decode("ascii")) == json.loads(wide)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[tilted,tracker]", ["tilted", "tracker"]),
        ("[tilted, \"a, b\", 'c=d', 1.5, true]", ["tilted", "a, b", "c=d", 1.5, True]),
        ("{ler=max, y_crop = max}", {"ler": "max", "y_crop": "max"}),
        ("{y_crop={min=80%}}", {"y_crop": {"min": "80%"}}),
        (
            "[{name=#2 corn,start=04-15,curve=[[0,0],[1,1]]}]",
            [{"name": "#2 corn", "start": "04-15", "curve": [[0, 0], [1, 1]]}],
        ),
        (
            r"[C:\temp\Miller's field.epw,sample:greensboro]",
            [r"C:\temp\Miller's field.epw", "sample:greensboro"],
        ),
        (r"C:\temp\new.epw", r"C:\temp\new.epw"),
        ("false", False),
    ],
)
def test_a_setting_needs_no_inner_quotes(text, value):
    assert parse_settings([f"key={text}"]) == {"key": value}


@pytest.mark.parametrize(
    "text", ["[a,,b]", "{ler:max}", "{ler=}", "[4 5 6]", "[.5,1]", "[4;5]", '[a,"b]', "[[a]"]
)
def test_a_broken_list_is_not_taken_for_text(text):
    with pytest.raises(agvopt.InputError, match="not a TOML list or table"):
        parse_settings([f"key={text}"])


def test_a_journal_needs_no_symbolic_link(monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError("A required privilege is not held by the client")

    result = agvopt.load("greensboro", set={"search.evaluations": 90}).run(jobs=1)
    monkeypatch.setattr(os, "symlink", refuse)
    assert len(result.to_optuna(tmp_path / "trials.log", front_only=True).trials) == len(
        result.front
    )
    assert [path.name for path in tmp_path.iterdir()] == ["trials.log"]

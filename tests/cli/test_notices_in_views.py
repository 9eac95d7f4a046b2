"""The terminal, the JSON and a page each word an error or a warning."""

import json
import shlex

import pytest

from agvopt.cli.commands import set_flags
from agvopt.cli.flags import as_flag
from agvopt.notices import Notice, Setting, notices_in
from agvopt.report.pages.render import render
from agvopt.report.pages.warnings import ShownWarning
from agvopt.study.overrides import parse_settings
from agvopt.writing import to_json
from tests.helpers import command
from tests.report.support import part, words

DESIGN = ["--set", "design={orientation=tracker,pitch_m=6,elevation_m=2.1,st_hours=8}"]
TEXTS = [
    "rye",
    "winter rye",
    "a, b = c",
    "it's",
    'a "b"',
    "$HOME`x`!",
    "12",
    "true",
    "",
    " x",
    "[a]",
]


@pytest.mark.parametrize("text", [*TEXTS, "C:\\my farm\\", "1 000", "#1", "Süßmais"])
def test_a_pasted_setting_gives_the_value_back(text):
    for value in (text, [text, 2.5], {"name": text, "a.b": [True]}):
        pasted = as_flag(Setting("farm.key", value))
        flag, argument = shlex.split(pasted)
        assert flag == "--set" and parse_settings([argument]) == {"farm.key": value}
        assert "$" not in text or pasted.startswith("--set '")


def test_plain_settings_need_no_quotes():
    assert set_flags({"a.max": 3.0, "b.min": 0.1 + 0.2}) == "--set a.max=3 --set b.min=0.3"


def test_an_error_is_a_document_too_on_request(capsys):
    arguments = ["evaluate", "greensboro", *DESIGN, "--set", "design.pitch_m=1"]
    plain = command(capsys, *arguments, "--json")
    found = command(capsys, "--json-errors", *arguments)
    assert (plain.code, plain.out) == (2, "") and (found.code, found.err) == (2, plain.err)
    error = found.json["error"]
    assert list(error) == ["code", "source", "key", "values", "cause", "fix"]
    assert (error["code"], error["key"]) == ("rows-collide", "design.pitch_m")
    assert error["values"]["pitch_m"] == 1 and error["fix"] == "Widen it."


def test_only_the_terminal_names_a_flag(capsys):
    found = command(capsys, "--json-errors", "evaluate", "greensboro", "--daily")
    assert "--daily: it makes days of --series" in found.err and "--" not in found.out


def test_warnings_are_sentences_and_data_in_the_same_order(capsys):
    found = command(
        capsys, "finance", "poonia-irrigated", "--set", "cash_flow.investment=1e12", "--json"
    ).json
    assert "no-payback" in [notice["code"] for notice in found["notices"]]
    assert [Notice.from_document(notice) for notice in found["notices"]] == found["warnings"]


def test_a_page_shows_a_stored_warnings_key_cause_and_fix_apart_as_text():
    notice = Notice("odd", "{name} is odd.", "Drop <b>.", source="<a>.csv", key="<k>", name="<i>")
    stored = json.loads(to_json({"warnings": [notice, "From a <model>."]}))
    warnings = [ShownWarning.of(found) for found in notices_in(stored)]
    page = render(
        "base.html", name="", warnings=warnings, inputs={}, versions={}, hashes={}, data=None
    )
    shown = part(page, "warnings")
    assert "&lt;a&gt;.csv: <code>&lt;k&gt;</code>: &lt;i&gt; is odd.</span>" in shown
    assert '<span class="fix">Drop &lt;b&gt;.</span>' in shown
    assert "From a <model>." in words(shown)

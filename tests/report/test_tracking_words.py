"""A tracking window that covers all daylight is called "all day". Day lengths come from pvlib."""

import numpy as np
import pytest
from pvlib.solarposition import declination_spencer71

import agvopt
from agvopt.wording import record_in_words
from tests.helpers import command, set_flags
from tests.report.support import markup_of, part, small_run, words

GEOMETRY = {"orientation": "tracker", "pitch_m": 9, "elevation_m": 2.1}


def day_length_h(day_of_year):
    """At Greensboro, by the sunrise equation."""
    return (
        np.degrees(
            np.arccos(-np.tan(np.radians(36.1)) * np.tan(declination_spencer71(day_of_year)))
        )
        / 7.5
    )


def test_each_window_has_the_longest_day_of_its_own_season():
    study = agvopt.load("greensboro", set={"design.st_hours_by": "crop"})
    one = study.evaluate(**GEOMETRY, st_hours_tomato=13.5, st_hours_rye=13.5)
    midsummer, first_of_september = day_length_h(172), day_length_h(244)
    assert one.longest_day_h == pytest.approx(
        {"st_hours_tomato": midsummer, "st_hours_rye": first_of_september}, abs=0.2
    )
    assert "following the sun 13.5 h a day for tomato and otherwise all day" in record_in_words(one)


def test_more_hours_than_the_longest_day_change_nothing():
    study = agvopt.load("greensboro")
    always = study.evaluate(**GEOMETRY, st_hours=24)
    enough = study.evaluate(**GEOMETRY, st_hours=always.longest_day_h["st_hours"])
    assert enough.metrics["energy_kwh_kwp"] == pytest.approx(
        always.metrics["energy_kwh_kwp"], rel=1e-4
    )


@pytest.mark.parametrize(("st_hours", "said"), [(14, "14.0 h a day"), (15, "all day")])
def test_the_terminal_and_the_pages_say_all_day(st_hours, said, tmp_path, capsys):
    design = {
        f"design.{name}": value for name, value in (GEOMETRY | {"st_hours": st_hours}).items()
    }
    found = small_run(tmp_path / "run", **design)
    printed = command(capsys, "evaluate", "greensboro", *set_flags(design)).out
    for text in (printed, found._repr_html_(), part(markup_of(found.folder), "decision")):
        assert f"following the sun {said}," in words(text)

"""The height at which each source gives its wind."""

from dataclasses import replace

import numpy as np
import pytest

from agvopt.inputs.weather import load_weather, write_weather
from tests.inputs import weather_files as files
from tests.inputs.weather_files import greensboro, saved

PLACE = replace(files.PLACE, wind_height_m=None)


def table(heading="wind_speed", above="", **columns):
    return above + greensboro().rename(columns={"wind_speed": heading}).assign(**columns).to_csv()


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("write", "height_m", "is_assumed"),
    [
        (table, 10, True),
        (lambda: table("WS2M"), 2, False),
        (lambda: table("u2 (m/s)"), 2, False),
        (lambda: table("Wind Speed (m/s, 2.5 m)"), 2.5, False),
        (lambda: table("Wind Speed (10 ft)"), 3.048, False),
        (lambda: table(above="# wind_height_m: 3\n"), 3, False),
        (lambda: table(**{"CIMIS Region": "Valley"}), 2, False),
        (lambda: table(**{"ETo (mm)": 0.1}), 2, True),
        (lambda: files.as_sam(greensboro(), "NSRDB", minute=30), 2, False),
        (lambda: files.as_sam(greensboro(), "TMY3"), 10, False),
        (lambda: files.as_epw(greensboro()), 10, False),
        (lambda: files.as_epw(greensboro()).replace("TMY3", "NSRDB"), 2, False),
    ],
)
def test_a_sources_height(tmp_path, write, height_m, is_assumed):
    weather = load_weather(saved(tmp_path, write()), PLACE)
    assert weather.wind_height_m == pytest.approx(height_m)
    assert any("site.wind_height_m" in warning for warning in weather.warnings) == is_assumed


def test_the_key_wins_and_written_weather_keeps_its_height(tmp_path):
    weather = load_weather(saved(tmp_path, table("WS2M")), replace(PLACE, wind_height_m=3))
    write_weather(weather, tmp_path / "kept.csv")
    edited = saved(tmp_path, (tmp_path / "kept.csv").read_text() + "\n")
    assert [
        load_weather(path, PLACE).wind_height_m for path in (tmp_path / "kept.csv", edited)
    ] == [3, 3]


def test_files_of_two_heights_are_brought_to_one(tmp_path):
    paths = [saved(tmp_path, table(heading), f"{heading}.csv") for heading in ("WS2M", "WS10M")]
    low, high = load_weather(paths, PLACE).years
    np.testing.assert_allclose(high.wind_m_s, 0.748 * low.wind_m_s, rtol=1e-3)  # FAO-56, example 14


@pytest.mark.parametrize(("mean_m_s", "is_doubted"), [(0.17, True), (1.2, False)])
def test_a_calm_year_is_doubted(mean_m_s, is_doubted):
    year = greensboro()
    weather = load_weather(
        year.assign(wind_speed=year.wind_speed * mean_m_s / year.wind_speed.mean()), PLACE
    )
    assert any("too calm" in warning for warning in weather.warnings) == is_doubted

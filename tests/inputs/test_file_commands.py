"""`agvopt weather` and `agvopt prices`."""

import pytest

from tests.helpers import command
from tests.inputs.test_prices import as_smard, market
from tests.inputs.weather_files import greensboro, saved


def test_weather_in_words(capsys):
    done = command(capsys, "weather", "sample:greensboro")
    assert (done.code, done.err) == (0, "")
    assert all(
        text in done.out
        for text in ("TMY3", "36.1°, -79.95°", "60 minutes", "the end of its step", "Dec", "1566")
    )


def test_weather_as_json_with_the_sites_keys(capsys, tmp_path):
    path = saved(tmp_path, greensboro()[["ghi"]].to_csv(header=["Sensor 1"]))
    keys = ("site.latitude_deg=36.1", "site.longitude_deg=-79.95", "site.columns.ghi=Sensor 1")
    done = command(capsys, "weather", path, "--json", *(f"--set={key}" for key in keys))
    found = done.json
    assert (done.code, found["format"], found["step_min"], found["latitude_deg"]) == (
        0,
        "plain table",
        60,
        36.1,
    )
    assert found["ghi_kwh_m2"] == pytest.approx(1566.203)
    assert found["warnings"]
    assert all(warning in done.err for warning in found["warnings"])


def test_prices(capsys, tmp_path):
    path = saved(tmp_path, as_smard(market()))
    assert f"{market().mean():.2f} EUR/MWh" in command(capsys, "prices", path).out
    found = command(
        capsys, "prices", path, "--json", "--set", "economics.price_column=Belgien"
    ).json
    assert (found["mean_per_mwh"], found["step_min"], found["warnings"]) == (
        pytest.approx(1022.27),
        60,
        [],
    )


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("site.latitude=3", "Did you mean 'site.latitude_deg'"),
        ("site.latitude_deg=95", "site.latitude_deg: 95"),
    ],
)
def test_a_bad_key_is_one_error(capsys, setting, message):
    done = command(capsys, "weather", "sample:greensboro", "--set", setting)
    assert (done.code, done.out) == (2, "")
    assert message in done.err

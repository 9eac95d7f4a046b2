"""Files as their users have them, against the values in their manifests."""

import csv

import pytest

from agvopt.errors import InputError
from agvopt.inputs.prices.load import describe_prices, load_prices
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import describe_weather, load_weather
from tests.conftest import DATA

pytestmark = pytest.mark.skipif(
    not DATA.is_dir(), reason="the folder of real data files is not beside the checkout"
)

CAUSES = (
    "no all-sky GHI",
    "daily totals",
    "monthly_ghi_kwh_m2_day",
    "no irradiance column",
    "plane-of-array",
    "part of a year",
)


def manifest(folder, expected):
    path = DATA / folder / "MANIFEST.csv"
    rows = list(csv.DictReader(path.read_text("utf-8").splitlines())) if path.exists() else []
    return [
        pytest.param(path.parent / row["file"], row, id=row["file"])
        for row in rows
        if row["expect"].startswith(expected)
    ]


@pytest.mark.slow_after_first
@pytest.mark.parametrize(("path", "right"), manifest("weather", "ok"))
def test_weather(path, right):
    read = describe_weather(load_weather(path, SiteKeys()))
    assert read["ghi_kwh_m2"] == pytest.approx(float(right["annual_ghi_kwh_m2"]), abs=0.051)
    assert read["latitude_deg"] == pytest.approx(float(right["latitude"]), abs=1e-4)
    assert read["longitude_deg"] == pytest.approx(float(right["longitude"]), abs=1e-4)
    assert read["step_min"] == float(right["step_min"] or 60)
    if right["sun_offset_min"]:
        # The manifest counts from the hour as written, which this file numbers from 1.
        from_hour_1 = 60 if path.name == "sam_15min_los_angeles_2012.csv" else 0
        assert read["sun_offset_min"] - from_hour_1 == pytest.approx(
            float(right["sun_offset_min"]), abs=1.01
        )


@pytest.mark.parametrize(("path", "right"), manifest("weather", "refuse"))
def test_refused_weather(path, right):
    with pytest.raises(InputError, match="Download") as refusal:
        load_weather(path, SiteKeys())
    causes = [cause for cause in CAUSES if cause in right["expect"]]
    assert causes
    assert all(cause in str(refusal.value) for cause in causes)


@pytest.mark.parametrize(("path", "right"), manifest("prices", "ok"))
def test_prices(path, right):
    read = describe_prices(load_prices(path, None, None))
    assert read["mean_per_mwh"] == pytest.approx(float(right["mean_price_per_mwh"]), abs=0.0051)
    assert (read["step_min"], read["negative_hours"]) == (
        float(right["step_min"]),
        float(right["negative_steps"]),
    )

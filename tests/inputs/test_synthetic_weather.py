"""Years made from a clear sky or from monthly means."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from agvopt.errors import InputError
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import describe_weather, load_weather

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
FAZILKA_GHI = [3.10, 4.24, 5.50, 6.48, 7.03, 6.48, 5.77, 5.69, 5.47, 4.75, 3.68, 3.06]
FAZILKA_DHI = [1.39, 1.68, 2.00, 2.52, 2.67, 2.94, 3.02, 2.73, 2.15, 1.80, 1.46, 1.27]


def test_clear_sky_is_haurwitz_split_by_orgill_hollands():
    (year,) = load_weather("clear-sky", SiteKeys(31.5204, 74.3587, utc_offset_h=5)).years
    minutes = pd.date_range("2023-06-21 00:00:30", periods=1440, freq="min", tz="Etc/GMT-5")
    zenith = pvlib.solarposition.get_solarposition(minutes, 31.5204, 74.3587).apparent_zenith
    ghi = pvlib.clearsky.haurwitz(zenith).ghi
    day = slice(171 * 24, 172 * 24)
    np.testing.assert_allclose(year.ghi_w_m2[day], ghi.resample("h").mean(), atol=1)
    dhi = pvlib.irradiance.orgill_hollands(ghi, zenith, minutes).dhi
    np.testing.assert_allclose(year.dhi_w_m2[day], dhi.resample("h").mean(), atol=1)


def test_monthly_means_are_kept():
    site = SiteKeys(
        30.29, 71.93, monthly_ghi_kwh_m2_day=FAZILKA_GHI, monthly_dhi_kwh_m2_day=FAZILKA_DHI
    )
    described = describe_weather(load_weather(None, site))
    np.testing.assert_allclose(described["monthly_ghi_kwh_m2"], FAZILKA_GHI * DAYS)
    np.testing.assert_allclose(described["monthly_dhi_kwh_m2"], FAZILKA_DHI * DAYS, rtol=1e-6)


def test_the_mean_day_is_that_of_collares_pereira_and_rabl():
    # Duffie and Beckman's r_t on the equator, whose days last twelve hours, for the hours 0.5 and
    # 3.5 from noon.
    sunset = np.pi / 2
    a = 0.409 + 0.5016 * np.sin(sunset - 1.047)
    b = 0.6609 - 0.4767 * np.sin(sunset - 1.047)
    hour_angles = np.radians([7.5, 52.5])
    shares = np.pi / 24 * (a + b * np.cos(hour_angles)) * np.cos(hour_angles)
    (year,) = load_weather(None, SiteKeys(0, 0, monthly_ghi_kwh_m2_day=[5] * 12)).years
    day = year.ghi_w_m2.reshape(365, 24)[104]  # 15 April, when the clock and the sun agree
    np.testing.assert_allclose(day[[12, 15]] / day.sum(), shares, rtol=0.015)


def test_monthly_means_through_a_polar_night():
    means = [0.01, 0.3, 1.4, 3.2, 4.5, 5.0, 4.4, 3.0, 1.6, 0.5, 0.04, 0.0]
    (year,) = load_weather(None, SiteKeys(69.65, 18.96, monthly_ghi_kwh_m2_day=means)).years
    assert year.ghi_w_m2.sum() / 1000 == pytest.approx(np.dot(means, DAYS))
    assert np.all((year.dhi_w_m2 >= 0) & (year.dhi_w_m2 <= year.ghi_w_m2))


@pytest.mark.parametrize(
    ("ghi", "dhi", "message"),
    [
        (FAZILKA_GHI * DAYS, None, "per day"),
        (FAZILKA_GHI[:11], None, "11 values"),
        ([np.nan] * 12, None, "cannot be nan"),
        (FAZILKA_DHI, FAZILKA_GHI, "swapped"),
    ],
)
def test_impossible_means_are_refused(ghi, dhi, message):
    with pytest.raises(InputError, match=message):
        load_weather(
            None, SiteKeys(30.29, 71.93, monthly_ghi_kwh_m2_day=ghi, monthly_dhi_kwh_m2_day=dhi)
        )

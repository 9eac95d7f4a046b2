"""Which of a file's markets a study takes."""

import pandas as pd
import pytest

import agvopt
from agvopt.errors import InputError
from agvopt.inputs.prices.load import load_prices
from tests.inputs.test_encodings import STUDY
from tests.inputs.weather_files import saved

HOURS = pd.date_range("2023", "2024", freq="h", inclusive="left", tz="UTC", name="time")
SMARD = [
    "Deutschland/Luxemburg",
    "∅ Anrainer DE/LU",
    "Niederlande",
    "Dänemark 1",
    "Italien (Nord)",
    "Österreich",
]
AACHEN = (50.78, 6.08)
VAALS = (50.77, 5.99)  # 6 km from Aachen, in the Netherlands
LISBON = (38.7, -9.1)


def by_column(tmp_path, names):
    prices = {f"{name} [€/MWh]": 10.0 * (index + 1) for index, name in enumerate(names)}
    return saved(tmp_path, pd.DataFrame(prices, HOURS).to_csv())


def mean_per_mwh(path, place, column=None):
    return round(load_prices(path, column, 1, place_deg=place).year_per_kwh.mean() * 1000)


@pytest.mark.parametrize(("place", "right"), [(AACHEN, 10), (VAALS, 30), ((48.2, 16.4), 60)])
def test_the_country_decides(tmp_path, place, right):
    assert mean_per_mwh(by_column(tmp_path, SMARD), place) == right


@pytest.mark.parametrize("place", [(37.5, 14.0), (55.6, 12.0), LISBON, (40.0, -30.0)])
def test_several_zones_no_column_or_no_country_needs_a_choice(tmp_path, place):
    path = by_column(tmp_path, SMARD)
    with pytest.raises(InputError, match=r"Set economics.price_column to one of .*Italien"):
        mean_per_mwh(path, place)
    assert (mean_per_mwh(path, place, "Italien"), mean_per_mwh(path, place, "first")) == (50, 10)


def test_a_word_is_no_countrys_code(tmp_path):
    with pytest.raises(InputError, match="does not decide"):
        mean_per_mwh(by_column(tmp_path, ["Price at the hub", "Price of the node"]), (48.2, 16.4))


def test_markets_in_rows(tmp_path):
    areas = {"BZN|ES": 10.0, "BZN|PT": 20.0}
    parts = [
        pd.DataFrame({"Area": area, "price_per_mwh": price}, HOURS) for area, price in areas.items()
    ]
    path = saved(tmp_path, pd.concat(parts).to_csv())
    assert mean_per_mwh(path, LISBON) == 20
    with pytest.raises(InputError, match="2 series in the column 'Area'"):
        mean_per_mwh(path, AACHEN)


def test_a_study_is_refused_until_it_chooses(tmp_path):
    keys = {"economics.prices": str(by_column(tmp_path, SMARD))}
    with pytest.raises(InputError, match=r"country \(US\) does not decide"):
        agvopt.load(saved(tmp_path, STUDY, "study.toml"), set=keys).evaluate()

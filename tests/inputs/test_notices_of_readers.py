"""The readers' errors and warnings keep their codes, keys and figures on the way to the caller."""

import pickle

import pytest

from agvopt.errors import InputError
from agvopt.inputs.crop_table import read_crop_table
from agvopt.inputs.distance import distance_km
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import load_weather
from tests.inputs.weather_files import greensboro, saved

SITE = {"latitude_deg": 36.1, "longitude_deg": -79.95, "utc_offset_h": -5}


def test_a_cells_error_gains_its_source_and_keeps_its_values(tmp_path):
    path = saved(tmp_path, "name,months,profit_per_ha\nkale,Apr-Aug,{much}\n")
    with pytest.raises(InputError) as refusal:
        read_crop_table(path)
    assert refusal.value.code == "not-a-number"
    assert refusal.value.values == {"cell": "{much}"}
    assert refusal.value.notice.source == f"{path}, line 2, column 'profit_per_ha'"


def test_an_absent_year_names_its_key_also_in_another_process():
    with pytest.raises(InputError) as refusal:
        load_weather(greensboro(), SiteKeys(**SITE, year=1990))
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (error.code, error.key, error.values["year"]) == ("absent-year", "site.year", 1990)


def test_the_warning_of_a_file_that_is_left_out_holds_its_error_without_the_fix(tmp_path):
    whole = saved(tmp_path, greensboro().to_csv(), "whole.csv")
    part = saved(tmp_path, greensboro()[: 24 * 100].to_csv(), "part.csv")
    warnings = load_weather([whole, part], SiteKeys(**SITE)).warnings
    by_code = {warning.code: warning for warning in warnings}
    reason = by_code["file-left-out"].values["reason"]
    assert (reason["code"], reason["source"], reason["fix"]) == ("part-of-a-year", str(part), "")
    assert reason["values"]["days"] == pytest.approx(100)


def test_a_distance_takes_longitude_first():
    assert distance_km((10, 60), (10, 61)) == pytest.approx(111.2, abs=0.1)
    assert distance_km((10, 60), (11, 60)) == pytest.approx(55.6, abs=0.1)

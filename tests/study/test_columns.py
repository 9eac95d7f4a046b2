"""A study's columns: their order, their reserved names, and the variables of the hardware."""

import numpy as np
import pytest

import agvopt
from agvopt.evaluators import is_built_in_column
from agvopt.wording import record_in_words
from tests.helpers import TRACKER, random_designs


def model_with(**declarations):
    return type("Mine", (agvopt.Evaluator,), declarations)


def test_columns_run_from_variables_through_energy_and_crops_to_money():
    columns = list(agvopt.load("greensboro").evaluate_many(random_designs(3)))
    some = ["pitch_m", "dc_ac_ratio", "gcr", "clipping_loss", "y_crop_rye", "ler", "npv_per_ha"]
    assert [name for name in columns if name in some] == some


@pytest.mark.parametrize(
    "name",
    [
        "gain_over_farming_per_ha",
        "water_m3_ha",
        "field_energy_mwh_p90",
        "y_crop_sales",
        "dc_ac_ratio",
        "st_hours_jan",
        "feasible",
        "y_crop_rye",
        "irrigation_mm_rye",
    ],
)
def test_a_users_column_may_not_take_a_built_in_name(name):
    assert is_built_in_column(name) != name.endswith("_rye")
    metric = model_with(metrics=(agvopt.Metric(name),))
    variable = model_with(variables=(agvopt.Variable(name, "", "Mine", default=0),))
    for model in (metric, variable):
        with pytest.raises(agvopt.InputError, match="Rename yours") as error:
            agvopt.load("greensboro", plugins=[model])
        assert (error.value.code, error.value.values["name"]) == ("name-is-built-in", name)


def test_the_array_gives_the_defaults_of_the_hardware():
    hardware = {"row_width_m": 3.0, "max_rotation_deg": 50.0}
    by_array = agvopt.load("greensboro", set={"array": hardware})
    table = by_array.evaluate_many(random_designs(3))
    assert table["row_width_m"].tolist() == [3.0] * 3
    np.testing.assert_array_equal(table["max_rotation_deg"], [np.nan, np.nan, 50.0])
    assert table["dc_ac_ratio"].isna().all()
    assert by_array.evaluate(**TRACKER).evaluated().batch[agvopt.Light].rows.cap_kw_kwp is None
    by_design = agvopt.load("greensboro", set={"design": hardware})
    assert by_design.evaluate_many(random_designs(3)).equals(table)


def test_one_designs_hardware_leaves_the_reference_plant_as_it_is():
    study = agvopt.load("greensboro")
    plain = study.evaluate(**TRACKER).metrics
    other = study.evaluate(**TRACKER, row_width_m=3, dc_ac_ratio=1.8).metrics
    assert other["gcr"] == 0.5
    assert other["clipping_loss"] > 0
    assert other["energy_kwh_kwp"] / other["y_pv"] == pytest.approx(
        plain["energy_kwh_kwp"] / plain["y_pv"]
    )


def test_words_leave_out_the_hardware_that_follows_the_array():
    study = agvopt.load("greensboro-tracker")
    plain = study.evaluate()
    assert plain.design["row_width_m"] == 2
    assert "3.00 m wide" in record_in_words(study.evaluate(row_width_m=3))
    assert "2.00 m wide" in record_in_words(study.changed({"design.row_width_m": 2}).evaluate())
    on_field = study.changed({"field.area_ha": 2})
    for record in (plain, agvopt.finance("greensboro-tracker"), agvopt.row_plan(on_field)):
        words = record_in_words(record)
        assert "wide" not in words and "turning" not in words

import numpy as np
import pandas as pd
import pytest

import agvopt
from tests.helpers import TRACKER, plain_study, random_designs


@pytest.fixture(scope="module")
def study():
    return agvopt.load("greensboro")


def test_a_designs_metrics_do_not_depend_on_its_batch(study):
    designs = random_designs(3000).assign(azimuth_offset_deg=np.resize([0, 0, 0, 11.3], 3000))
    whole = study.evaluate_many(designs)
    some = designs.sample(40, random_state=1)
    pd.testing.assert_frame_equal(
        study.evaluate_many(some), whole.loc[some.index], check_exact=True
    )
    for label in some.index[:6]:
        metrics = study.evaluate(**designs.loc[label]).metrics
        assert metrics == pytest.approx(
            whole.loc[label, list(metrics)].to_dict(), rel=1e-12, nan_ok=True
        )


def test_colliding_rows_get_no_metrics(study):
    with pytest.warns(UserWarning, match="collide"):
        found = study.evaluate_many(pd.DataFrame(TRACKER | {"pitch_m": [1.9, 2.0]}))
    assert found["ler"].isna().tolist() == [True, False]


def test_no_designs_give_an_empty_table(study):
    assert list(study.evaluate_many(random_designs(0))) == list(
        study.evaluate_many(random_designs(1))
    )


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"pitch": 6}, "pitch_m"),
        ({"tilt_deg": [5, 120, 5]}, None),
        ({"st_hours": [5, 5, 30]}, "st_hours, row 2"),
    ],
)
def test_bad_columns_are_named_unless_unused(study, column, message):
    designs = random_designs(3).assign(**column)
    if message is None:
        assert study.evaluate_many(designs)["tilt_deg"].isna().tolist() == [False, True, True]
    else:
        with pytest.raises(agvopt.InputError, match=message):
            study.evaluate_many(designs)


def test_axis_height_can_be_given_for_elevation():
    design = {"orientation": "tracker", "pitch_m": 6, "st_hours": 8}
    by_axis = plain_study().evaluate(**design, axis_height_m=2 + np.sin(np.radians(60)))
    assert by_axis.metrics == pytest.approx(
        plain_study().evaluate(**design, elevation_m=2).metrics, nan_ok=True
    )

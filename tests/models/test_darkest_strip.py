"""`light_min` where strips are cropped in part."""

import numpy as np
import pandas as pd
import pytest

from agvopt.models.darkest_strip import darkest
from tests.helpers import plain_study

LOW = {"orientation": "tilted", "elevation_m": 0.2, "tilt_deg": 10}


def test_it_is_the_mean_of_the_darkest_hundred_hundredths_of_strips():
    random = np.random.default_rng(0)
    light = random.random((200, 2, 3, 32))
    hundredths = random.choice([0, 1, 30, 99, 100], (200, 32)) * (
        random.random((200, 32)) < random.random((200, 1))
    )
    found = darkest(light, hundredths / 100)
    for index in np.ndindex(found.shape):
        assert found[index] == pytest.approx(
            np.sort(light[index].repeat(hundredths[index[0]]))[:100].sum() / 100
        )


def test_a_darkest_strip_that_is_cropped_whole_gives_its_own_light_exactly():
    assert darkest(np.array([[0.01, 0.3, 0.1, 0.7]]), np.array([[0, 0.4, 1 - 1e-16, 1]])) == 0.1


def test_no_design_gains_by_a_lane_of_slivers():
    light = np.array([[0.1, 0.1, 0.9]])
    assert darkest(light, np.array([[0.5, 0.5, 1]])) == pytest.approx(0.1)
    assert darkest(light, np.array([[0, 0, 0.01]])) == pytest.approx(0.009)
    assert darkest(light, np.zeros((1, 3))) == 0


@pytest.mark.parametrize(
    "pitches_m", [(1.97, 2.4), (4, 9)], ids=["as the lane opens", "as its edges cross strips"]
)
def test_it_does_not_jump_with_the_pitch(pitches_m):
    designs = pd.DataFrame(LOW | {"pitch_m": np.linspace(*pitches_m, 2000)})
    found = plain_study().evaluate_many(designs)["light_min"]
    assert np.ptp(found) > 0.05
    assert found.diff().abs().max() < 0.003

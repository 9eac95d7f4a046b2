"""Against five pyranometers under trackers at Golden, Colorado (NREL's InSPIRE project)."""

import pytest

from tests.bench import validation_field as golden
from tests.helpers import plain_study


@pytest.mark.parametrize("sky", ["perez", "isotropic"])
def test_the_measured_ratios_are_met_on_the_ground(data_folder, sky):
    """With the sensors raised by 5 cm, one misses by 0.0003 under the Perez sky: see
    docs/methods/validation.md.
    """
    field = golden.compare(data_folder / "field" / "golden_tracker_ground_2023-08.csv", sky)
    assert field.measured == pytest.approx([0.369, 0.602, 0.688, 0.617, 0.387], abs=0.001)
    assert field.endless == pytest.approx(field.measured, abs=0.06)
    assert field.finite == pytest.approx(field.measured, abs=0.06)
    # The sums hardly tell east from west, but the steps do.
    assert field.rms_w_m2() < field.rms_w_m2(mirrored=True) / 3


def test_a_clear_sky_gives_the_ratios_of_the_clear_day():
    place = {
        "latitude_deg": golden.LATITUDE_DEG,
        "longitude_deg": golden.LONGITUDE_DEG,
        "utc_offset_h": -7,
    }
    crop = {"name": "day", "start": "08-29", "end": "08-29", "sensitivity": 1}
    study = plain_study(
        site=place | {"weather": "clear-sky"}, array=golden.ARRAY, farm={"crops": [crop]}
    )
    profile = study.evaluate(**golden.DESIGN).crops[0]["profile"]
    assert golden.at_sensors(profile) == pytest.approx(
        [0.368, 0.603, 0.690, 0.618, 0.377], abs=0.06
    )

"""The sun-bin tables grow with the crops' days, and are refused if they cannot fit."""

import tracemalloc

import numpy as np
import pytest

from agvopt import InputError, limits
from agvopt.days import day_label
from agvopt.models.light import sun_bins
from tests.helpers import TRACKER, plain_study


def relay(count, days=10):
    """Saturating crops that follow one another, each with a tracking window of its own."""
    crops = [
        {
            "name": f"c{number}",
            "start": day_label(70 + number * days),
            "end": day_label(69 + (number + 1) * days),
        }
        | {"saturation_umol_m2_s": 400 + number}
        for number in range(count)
    ]
    return plain_study(farm={"crops": crops}, design={"st_hours_by": "crop"})


def one_design(study):
    return study.evaluate_many({name: [value] for name, value in TRACKER.items()})


def peak_bytes(study):
    tracemalloc.start()
    one_design(study)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def test_memory_grows_with_the_crops_and_not_with_their_square():
    one_design(relay(1))  # loads the kernels
    few = peak_bytes(relay(7))
    many = peak_bytes(relay(28))
    # Every crop with every window would be 28 x 28 tables of 49 nodes, 40 bins and 24 columns.
    assert many < 4 * few and many < 28 * 28 * 49 * 40 * 24 * 8 / 4


def test_tables_past_the_limit_are_refused_before_any_is_built(monkeypatch):
    sizes = []
    build = sun_bins.bin_periods

    def measured(*arguments, **keys):
        tables = build(*arguments, **keys)
        sizes.append(tables.within.nbytes)
        return tables

    monkeypatch.setattr(sun_bins, "bin_periods", measured)
    expected = one_design(relay(12))
    needed = sum(sizes)
    monkeypatch.setattr(limits, "SUN_BIN_BYTES", needed)
    np.testing.assert_array_equal(one_design(relay(12)).ler, expected.ler)
    sizes.clear()
    monkeypatch.setattr(limits, "SUN_BIN_BYTES", needed - 1)
    with pytest.raises(
        InputError, match=r'design.st_hours_by: .* 12 tracking windows need .* "year" or "month"'
    ):
        one_design(relay(12))
    assert not sizes


def test_many_crops_in_the_dark_share_one_warning():
    dense = {"orientation": "tilted", "pitch_m": 3, "elevation_m": 1, "tilt_deg": 20}
    said = {
        count: [text for text in relay(count).evaluate(**dense).warnings if "min_light" in text]
        for count in (5, 9)
    }
    assert len(said[5]) == 5 and len(said[9]) == 1 and said[9][0].startswith("9 crops get less")

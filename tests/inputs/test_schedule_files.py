"""Exported schedules and controllers' logs."""

import numpy as np
import pandas as pd
import pytest

from agvopt.days import calendar_minute
from agvopt.errors import InputError
from agvopt.inputs.schedule_file import load_schedule
from tests.inputs.weather_files import saved


def angles(year=2027, step="h"):
    times = pd.date_range(
        str(year), str(year + 1), freq=step, tz="Etc/GMT+5", inclusive="left", name="time"
    )
    return pd.Series(
        np.random.default_rng(1).uniform(-60, 60, len(times)).round(2), times, name="rotation_deg"
    )


def as_log(schedule):
    late = pd.to_timedelta(np.random.default_rng(2).integers(0, 9, len(schedule)), "s")
    log = pd.DataFrame({"Wind": 3.5, "Tracker angle (°)": schedule}).set_axis(schedule.index + late)
    return log.tz_convert("America/New_York").rename_axis("Timestamp").to_csv(sep=";", decimal=",")


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("truth", "write"),
    [
        (angles(step="15min"), lambda schedule: schedule.to_csv()),
        (angles(2028), lambda schedule: schedule.tz_convert("Asia/Kolkata").to_csv()),
        (angles(), lambda schedule: schedule.tz_convert(None).rename_axis("time (UTC)").to_csv()),
        (angles(), as_log),
    ],
)
def test_each_angle_is_held_over_its_step(tmp_path, truth, write):
    schedule = load_schedule(saved(tmp_path, write(truth)), 60, -5)
    minute = calendar_minute(truth.index.tz_localize(None).to_numpy())
    for into_step_min in (0, minute[1] - 0.1):
        np.testing.assert_array_equal(schedule.at(minute + into_step_min), truth)


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda schedule: schedule.drop(schedule.index[100]),
            "line 102: there is a gap before this row, of 60 minutes",
        ),
        (lambda schedule: schedule[:-2], "line 8759: there is a gap after this row"),
        (lambda schedule: schedule[:4000], "line 4001: the data cover only part of a year"),
        (
            lambda schedule: pd.concat([schedule[:101], schedule[100:]]),
            "line 103: the time repeats that of line 102",
        ),
        (lambda schedule: schedule.tz_localize(None), "line 2: the time has no time zone"),
        (
            lambda schedule: schedule.mask(schedule.index == schedule.index[7], 60.5),
            "line 9: the angle 60.5° is beyond",
        ),
        (
            lambda schedule: schedule.mask(schedule.index == schedule.index[7]),
            "line 9: the angle is missing",
        ),
        (lambda schedule: schedule.rename("power"), "no column holds the tracker's angle"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_schedule(saved(tmp_path, change(angles()).to_csv()), 60, -5)


def test_one_row_without_a_zone(tmp_path):
    text = angles().to_csv().replace("2027-01-01 03:00:00-05:00", "2027-01-01 03:00:00")
    with pytest.raises(InputError, match="line 5: the time has no time zone"):
        load_schedule(saved(tmp_path, text), 60, -5)

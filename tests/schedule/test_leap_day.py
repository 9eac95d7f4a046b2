"""Parking on and around 29 February, read from the schedule's own rows."""

import numpy as np
import pandas as pd
import pytest

import agvopt

SLEW_DEG_PER_STEP = 0.4 * 60


@pytest.mark.slow
@pytest.mark.parametrize(
    ("year", "kind", "spans", "still"),
    [
        (2028, "timetable", [("02-29", "02-29", 50)], {"02-29": 50}),
        (2028, "timetable", [("02-29", "03-01", 50)], {"02-29": 50, "03-01": 50}),
        (2028, "timetable", [("02-28", "02-29", 50)], {"02-28": 50, "02-29": 50}),
        (2028, "timetable", [("02-28", "02-28", 50)], {"02-28": 50, "02-29": 50}),
        (2028, "timetable", [("03-01", "03-01", 50)], {"03-01": 50}),
        (2028, "reactive", [("02-27", "02-27", 50)], {"02-27": 50}),
        (
            2028,
            "timetable",
            [("02-29", "02-29", -20), ("02-28", "02-28", 50)],
            {"02-28": 50, "02-29": -20},
        ),
        (2027, "timetable", [("02-29", "02-29", 50)], {}),
        (2027, "timetable", [("02-29", "03-01", 50)], {"03-01": 50}),
        (2027, "timetable", [("02-28", "02-29", 50)], {"02-28": 50}),
    ],
)
def test_the_parked_days_stand_still_and_the_others_track(year, kind, spans, still):
    drive = {
        "year": year,
        "max_slew_deg_per_min": SLEW_DEG_PER_STEP / 60,
        "parked": [
            dict(zip(("start", "end", "rotation_deg"), span, strict=True)) for span in spans
        ],
    }
    settings = {
        "schedule": drive,
        "farm.crops": [{"name": "kale", "months": "Feb-Mar", "sensitivity": 0.4}],
    }
    rows = (
        agvopt.load("greensboro-tracker", set=settings).schedule(kind=kind, step_min=60).rotations
    )
    angle = pd.Series(rows["rotation_deg"].to_numpy(), pd.to_datetime(rows["time"].str[:16]))
    assert np.abs(np.diff(angle)).max() <= SLEW_DEG_PER_STEP + 1e-9
    days = angle[f"{year}-02-26" : f"{year}-03-02"].between_time("07:00", "17:00")
    by_day = days.groupby(days.index.strftime("%m-%d"))
    assert {day: one.iloc[0] for day, one in by_day if np.ptp(one) == 0} == still
    assert all(one.min() < 0 < one.max() for day, one in by_day if day not in still)

"""The unit in which speed is measured: one design-year of pvlib's `ants2d`, on Greensboro's
hours.
"""

import time
from functools import cache
from pathlib import Path

import pandas as pd
import pvlib
from pvlib.bifacial import ants2d

SEGMENTS = 20


def least_cpu_s(work, repeats=5):
    """The least processor time of several calls, which other load on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


@cache
def hours():
    """The hours with light, which are all that agvopt works on, with the sun at the middle of
    each.
    """
    weather, site = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
    weather = weather[weather["ghi"] > 0]
    middle = weather.index - pd.Timedelta("30min")
    sun = pvlib.solarposition.get_solarposition(
        middle, site["latitude"], site["longitude"], site["altitude"]
    )
    columns = {name: weather[name].to_numpy(float) for name in ("ghi", "dhi", "dni")}
    return columns | {
        "solar_zenith": sun["apparent_zenith"].to_numpy(),
        "solar_azimuth": sun["azimuth"].to_numpy(),
        "dni_extra": pvlib.irradiance.get_extra_radiation(middle).to_numpy(),
    }


def tracker_rotation_deg():
    angles = pvlib.tracking.singleaxis(
        hours()["solar_zenith"], hours()["solar_azimuth"], 0, 180, 60, gcr=1 / 3
    )
    return pd.Series(angles["tracker_theta"]).fillna(0).to_numpy()


@cache
def ants2d_year_s(tracker):
    """Light alone: the sun and the tracker's angles are worked out beforehand."""
    rows = {"tracker_rotation": tracker_rotation_deg(), "axis_azimuth": 180}
    rows = rows if tracker else {"tracker_rotation": 25.0, "axis_azimuth": 90}
    settings = {"gcr": 1 / 3, "height": 2.95, "pitch": 6.0, "albedo": 0.2, "model": "perez-driesse"}
    return least_cpu_s(
        lambda: ants2d.get_irradiance(
            **rows, **hours(), **settings, ground_segments=SEGMENTS, return_ground_components=True
        )
    )

"""Time and memory to load thirty years of half-hourly weather, as ratios to one year's.

python -m tests.bench.weather_scaling
"""

import tempfile
import tracemalloc
from pathlib import Path

import pandas as pd

from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather import load_weather
from tests.bench.yardstick import least_cpu_s
from tests.inputs import weather_files

YEARS = 30
LAYOUTS = {
    "NSRDB": lambda frame: weather_files.as_sam(frame, "NSRDB", minute=15),
    "plain table": lambda frame: (
        "lat: 36.1\nlon: -79.95\n" + frame.tz_localize("Etc/GMT+5").to_csv()
    ),
}


def half_hours(years):
    year = weather_files.clear_days("2021", "2022", 30)[["ghi", "dhi", "dni"]].assign(
        temp_air=15.5, wind_speed=2.5
    )
    return pd.concat(
        year.set_axis(year.index - pd.DateOffset(years=back)) for back in reversed(range(years))
    )


def cost(path, years):
    """Processor seconds, and peak bytes."""

    def load():
        assert len(load_weather(path, SiteKeys()).years) == years

    seconds = least_cpu_s(load, repeats=3)
    tracemalloc.start()
    load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, write in LAYOUTS.items():
            (one_s, one_bytes), (all_s, all_bytes) = (
                cost(weather_files.saved(Path(folder), write(half_hours(years))), years)
                for years in (1, YEARS)
            )
            print(
                f"{name}: {YEARS} years take {all_s / one_s:.0f} times the time ({all_s:.2f} s "
                f"against {one_s:.2f} s) and {all_bytes / one_bytes:.0f} times the memory "
                f"({all_bytes / 1e6:.0f} MB against {one_bytes / 1e6:.0f} MB)"
            )


if __name__ == "__main__":
    main()

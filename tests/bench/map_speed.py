"""Time and memory of `agvopt map`, in `ants2d` tracker-years.

Run: python -m tests.bench.map_speed
"""

import resource
import subprocess
import sys
import tempfile
from itertools import pairwise

import agvopt
from tests.bench.yardstick import ants2d_year_s, least_cpu_s

MOST_YEARS, MOST_MB = 30, 1000
# Twenty rows 5 m apart make a field of 100 m × 100 m.
FARM = {
    "map.rows": 20,
    "map.row_length_m": 100,
    "map.margin_m": 0,
    "design.pitch_m": 5,
    "design.elevation_m": 2.1,
}
CASES = {
    "tracker": {"design.orientation": "tracker", "design.st_hours": 8},
    "tilted": {"design.orientation": "tilted", "design.tilt_deg": 25},
    "vertical": {"design.orientation": "vertical"},
    "tracker, turned, with gaps": {
        "design.orientation": "tracker",
        "design.st_hours": 24,
        "design.azimuth_offset_deg": 30,
        "map.tables_per_row": 5,
        "map.table_gap_m": 1,
        "map.cell_m": 1.39,
    },
}


def timed(settings, repeats=2):
    """Points, and processor seconds from reading the weather to the grid and its means."""
    settings = FARM | {"map.cell_m": 1} | settings
    found = []
    seconds = least_cpu_s(
        lambda: found.append(agvopt.light_map(agvopt.load("greensboro", settings), jobs=1)), repeats
    )
    return len(found[0].points), seconds


def whole_command():
    """Processor seconds and peak megabytes of the command, with its start-up, CSV and pictures."""
    settings = FARM | {"map.cell_m": 1} | CASES["tracker"]
    flags = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "agvopt",
            "map",
            "greensboro",
            "--out",
            folder,
            "--quiet",
            *flags,
        ]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main():
    # First, since a child starts with its parent's peak memory.
    command_s, megabytes = whole_command()
    year_s, met = ants2d_year_s(tracker=True), True
    print(f"One ants2d tracker-year takes {year_s:.3f} s. A map may take {MOST_YEARS}.")
    for name, settings in CASES.items():
        points, seconds = timed(settings)
        met &= seconds <= MOST_YEARS * year_s
        print(
            f"{name:28} {points:7,} points {seconds:6.2f} s {seconds / year_s:6.1f} tracker-years"
        )

    sizes = [timed(CASES["tracker"] | {"map.cell_m": cell_m}, repeats=1) for cell_m in (2, 1, 0.5)]
    for (points, seconds), (more_points, more_seconds) in pairwise(sizes):
        met &= more_seconds / seconds <= more_points / points
        print(
            f"{more_points / points:.2f} times the points take {more_seconds / seconds:.2f} "
            "times as long"
        )

    met &= megabytes < MOST_MB
    print(
        f"The whole command, with pictures: {command_s / year_s:.1f} tracker-years and "
        f"{megabytes:.0f} MB"
    )
    print("All targets are met." if met else "A target is MISSED.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

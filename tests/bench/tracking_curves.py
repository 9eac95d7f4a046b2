"""Tracking curves against the timetable solver. Run: python -m tests.bench.tracking_curves"""

import agvopt
from tests.conftest import DATA


def one_crop(**keys):
    return {"farm.crops": [{"name": "crop", "months": "Apr-Sep", **keys}]}


REAL = {
    "site.slope_pct": 15,
    "site.slope_facing_deg": 250,
    "array.module_layout": "portrait-half-cut",
}
HARVEST = {"start": "06-10", "end": "06-30", "rotation_deg": 55}
CASES = [
    ("a flat tariff", {}, 5.4, 0.7),
    ("a flat tariff", {}, 7, 0.8),
    ("a flat tariff, near the most light there is", {}, 7, 0.85),
    ("a saturating crop", one_crop(saturation_umol_m2_s=1000), 6, 0.75),
    ("the maize group", one_crop(group="maize"), 7, 0.6),
    ("an S-shaped response", one_crop(curve=[[0, 0], [0.5, 0.4], [0.7, 0.9], [1, 1]]), 6, 0.75),
    ("rows turned by 41°", {"design.azimuth_offset_deg": 41}, 6, 0.75),
    ("rows that run east to west", {"design.azimuth_offset_deg": 90}, 6, 0.75),
    ("a 15% slope, mismatch and clipping", REAL | {"design.dc_ac_ratio": 1.6}, 6, 0.75),
    ("200° of travel a day", {"schedule.max_travel_deg_per_day": 200}, 6, 0.75),
    ("60° of travel a day", {"schedule.max_travel_deg_per_day": 60}, 6, 0.7),
    ("a drive of 0.1° a minute", {"schedule.max_slew_deg_per_min": 0.1}, 6, 0.7),
    ("parked at 55° for three weeks", {"schedule.parked": [HARVEST]}, 6, 0.75),
]
if DATA.is_dir():
    files = {
        "site.weather": "dwd_try2015_aachen.dat",
        "economics.prices": "smard_de_2024_hourly.csv",
    }
    aachen = {key: next(DATA.rglob(name)) for key, name in files.items()}
    CASES += [
        ("Aachen, on Germany's hourly prices of 2024", aachen, *point)
        for point in ((6, 0.75), (8, 0.8))
    ]

if __name__ == "__main__":
    for words, settings, pitch_m, target in CASES:
        settings = settings | {"constraints.y_crop.min": target, "constraints.y_pv": False}
        design = {"orientation": "tracker", "pitch_m": pitch_m, "elevation_m": 1.234}
        timetable = (
            agvopt.load("greensboro", set=settings).schedule(**design).metrics["revenue_per_kwp"]
        )
        curves = agvopt.load("greensboro-optimal", set=settings).evaluate(**design).metrics
        change = f"{curves['revenue_per_kwp'] / timetable - 1:+.2%}".replace("-", "−")
        print(
            f"| {words}; {pitch_m:g} m, yield {target:g} | {change} | "
            f"{curves['travel_deg_day']:.0f}° |"
        )

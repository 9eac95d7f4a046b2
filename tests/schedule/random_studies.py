"""Seeded tracker studies that mix the features, and a plain controller to set against their
schedules.
"""

import numpy as np
import pandas as pd
from pvlib import solarposition, tracking

import agvopt
from tests.money.support import price_file
from tests.sensitivity.support import weather_years

CROPS = [
    {"name": "potato", "months": "Apr-Aug", "group": "tubers", "profit_per_ha": 3000},
    {"name": "rye", "months": "Oct-Feb", "sensitivity": 0.6, "profit_per_ha": 400},
    {"name": "kale", "months": "Jun-Sep", "saturation_umol_m2_s": 900, "profit_per_ha": 5000},
]
# Bounds that are put between what standard tracking and a short window give.
OTHER_BOUNDS = [
    "y_pv",
    "light_min",
    "y_crop_mean",
    "light_potato",
    "energy_kwh_kwp",
    "crop_profit_per_ha",
]


def random_study(seed, folder):
    """The study, and its settings. Most have bounds that some window of tracking can meet."""
    random = np.random.default_rng(seed)

    def sometimes(chance=0.4):
        return random.random() < chance

    crops = [dict(crop) for crop in CROPS[: random.integers(1, 4)]]
    if len(crops) == 3:
        crops[0]["share"] = crops[2]["share"] = 0.5
    settings = {
        "farm.crops": crops,
        "design.pitch_m": float(random.uniform(5.5, 9)),
        "design.st_hours": 24,
        "constraints.y_crop": False,
        "constraints.y_pv": False,
        "schedule.block_days": int(random.choice([20, 60])),
        "schedule.max_slew_deg_per_min": float(random.choice([0.5, 4, 4])),
        "schedule.max_travel_deg_per_day": int(random.choice([200, 480, 480])),
        "schedule.night_deg": int(random.choice([0, 0, -15])),
    }
    if sometimes():
        settings |= {
            "water.soil": "loam",
            "site.monthly_rain_mm": [int(random.choice([40, 90]))] * 12,
        }
        crops[0]["irrigation_mm"] = "unlimited"
        for crop in crops[1:]:
            crop["water_use"] = "c3-cereals"
    if sometimes():
        settings |= price_file(folder)
    if sometimes(0.25):
        settings |= weather_years(folder, (1.0, 0.7))
    if sometimes():
        settings |= {"site.slope_pct": 8, "site.slope_facing_deg": int(random.integers(360))}
    if sometimes():
        settings |= {"design.dc_ac_ratio": 1.5, "array.module_layout": "portrait-half-cut"}
    if sometimes():
        settings["schedule.parked"] = [
            {"start": "07-10", "end": "07-30", "rotation_deg": int(random.choice([0, 40]))}
        ]
    if sometimes(0.3):
        settings |= {"include": ["problems/greensboro", "objectives/terms-us-ppa"]}
    base = _base_file(folder, settings.pop("include", ["problems/greensboro"]))

    free = agvopt.load(base, set=settings)
    standard, short = (free.evaluate(st_hours=hours).metrics for hours in (24, 4))

    def between(name, share):
        return round(standard[name] + share * (short[name] - standard[name]), 4)

    help_needed = random.uniform(-0.3, 0.7)
    settings["constraints.y_crop"] = {"min": between("y_crop", help_needed)}
    if sometimes(0.3):
        crops[-1]["min_yield"] = min(
            between(f"y_crop_{crops[-1]['name']}", random.uniform(0, 0.6)), 1.0
        )
    for name in random.choice(OTHER_BOUNDS, random.integers(3), replace=False).tolist():
        gains_by_help = short[name] > standard[name]
        settings[f"constraints.{name}"] = {
            "min": between(name, random.uniform(0, 0.6) if gains_by_help else 0.9)
        }
    if sometimes():
        settings["design.tracking"] = "optimal"
    return agvopt.load(base, set=settings), settings


def _base_file(folder, included):
    path = folder / "study.toml"
    path.write_text(f'include = {included}\n[design]\norientation = "tracker"\nelevation_m = 2.1\n')
    return path


def plain_controller(study, st_hours, path):
    """Write a simple controller's 5-minute steps: pvlib's angles, at the drive's speed, with its
    parked days.

    It knows nothing of slope or of the limit on travel, so it returns the most that it travels in a
    day.
    """
    drive, place = study.spec.schedule, study.site.place
    starts = pd.date_range("2021", "2022", freq="5min", inclusive="left", tz="Etc/GMT+5")
    sun = solarposition.ephemeris(
        starts + pd.Timedelta("150s"), place.latitude_deg, place.longitude_deg
    )
    gcr = study.spec.array.row_width_m / study.spec.domain("tracker", "pitch_m").single
    limit_deg = study.spec.array.max_rotation_deg
    following = tracking.singleaxis(
        sun.apparent_zenith, sun.azimuth, axis_azimuth=180, max_angle=limit_deg, gcr=gcr
    )
    facing = tracking.singleaxis(
        sun.apparent_zenith, sun.azimuth, axis_azimuth=180, backtrack=False
    ).tracker_theta
    edge_on = (facing - 90 * np.sign(facing)).clip(-limit_deg, limit_deg)
    cropped = np.delete(
        np.any([crop.season() for crop in study.spec.farm.crops], axis=0), 59
    ).repeat(288)
    helps = cropped & (np.abs(sun.solar_time - 12) > st_hours / 2)
    wanted = (
        following.tracker_theta.where(~helps, edge_on).fillna(drive.night_deg).to_numpy(copy=True)
    )
    dates = starts.strftime("%m-%d")
    for span in drive.parked:
        wanted[(dates >= span.start) & (dates <= span.end)] = span.rotation_deg
    reach_deg, angles = 5 * drive.max_slew_deg_per_min, [float(drive.night_deg)]
    for angle in wanted[1:].tolist():
        angles.append(min(max(angle, angles[-1] - reach_deg), angles[-1] + reach_deg))
    pd.DataFrame({"time": starts, "rotation_deg": angles}).to_csv(path, index=False)
    return np.abs(np.diff(angles, prepend=angles[0])).reshape(365, -1).sum(axis=1).max()

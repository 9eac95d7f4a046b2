"""Two measured plants beside ours: a year on both faces of a tracker at Golden, and vertical rows
at Foulum.

Golden's data: copyright Alliance for Sustainable Energy, LLC; BSD 3-Clause. Foulum's: Aarhus
University; GPL-3.0.
"""

import numpy as np
import pandas as pd
import pvlib
from pvlib.bifacial import ants2d

import agvopt
from agvopt.chain.weather_frames import step_means
from agvopt.models.field import FiniteField
from agvopt.models.light.ray_cast import RayCastLight, Tally
from agvopt.models.light.stepped import SteppedLight
from tests import oracle
from tests.helpers import plain_study

GOLDEN_FILE, FOULUM_FILE = "golden_tracker_faces_2021-22.csv", "foulum_vertical_tilted_2023-24.csv"
GOLDEN = {"latitude_deg": 39.742, "longitude_deg": -105.179, "altitude_m": 1829, "stamp": "start"}
TRACKER = {"orientation": "tracker", "pitch_m": 5.7, "axis_height_m": 1.5, "st_hours": 24}
FRONT_CELLS = ["front_row2", "front_row3", "front_row5", "front_row9"]
REAR_CELLS = [f"rear_row3_{place}" for place in ("west", "centre_west", "centre_east", "east")]
FOULUM = {"latitude_deg": 56.4966, "longitude_deg": 9.5843, "stamp": "start", "utc_offset_h": 0}
MODULES = {"bifaciality": 0.8, "temperature_coefficient_per_c": -0.0032, "losses": 0}
FOULUM_ROWS = {
    "tilted": {
        "pitch_m": 12,
        "elevation_m": 0.8,
        "tilt_deg": 25,
        "azimuth_offset_deg": 4,
        "row_width_m": 2.28,
    },
    "vertical": {
        "pitch_m": 11,
        "axis_height_m": 1.65,
        "azimuth_offset_deg": -174,
        "row_width_m": 2.27,
    },
}


def _steps(path, site, array, design):
    """The file's lit rows, with ours beside them, and the design's light.

    Hours without GHI count as dark.
    """
    measured = pd.read_csv(path, index_col="time", parse_dates=True)
    weather = (
        measured.filter(["ghi", "dhi", "temp_air", "wind_speed", "albedo"])
        .fillna({"ghi": 0})
        .ffill()
    )
    study = plain_study(site=site | {"weather": weather}, array=array)
    evaluation = study.evaluate(**design)
    light, year = evaluation.evaluated().batch[agvopt.Light], study.site.weather.years[0]
    stepped = SteppedLight(light.rows, light.optics, light.year_periods.faces[0])
    faces = stepped.faces(stepped.rotation_deg(light.rotation), light.model.derating)
    ours = pd.DataFrame(
        {name: step_means(year, values) for name, values in faces._asdict().items()}, year.start
    )
    return ours.join(measured.tz_localize(None), how="inner").query("ghi > 0"), stepped, light


def golden(folder, albedo="weather", transmittance=0.0):
    array = {"max_rotation_deg": 50, "transmittance": transmittance}
    return _steps(folder / GOLDEN_FILE, GOLDEN | {"albedo": albedo}, array, TRACKER)


def off(steps, ours, measured):
    """By how much our sum is above the mean of some sensors'."""
    theirs = pd.DataFrame(steps[measured]).mean(axis=1).dropna()
    return steps[ours][theirs.index].sum() / theirs.sum() - 1


def golden_rear_causes(folder, ground_too_dark):
    """What each thing that the model leaves out would add to the rear, as a share.

    None is fitted to the rear.

    `ground_too_dark` is the mean miss at the ground's own sensors.
    """
    steps, stepped, light = golden(folder)
    sky, rotation_deg = stepped.sky, stepped.rotation_deg(light.rotation)
    faces, turn, pitch = (
        stepped.faces(rotation_deg, light.model.derating),
        np.radians(rotation_deg),
        5.7 / 2,
    )
    ground_view = (1 + pitch - np.sqrt(1 + pitch**2 - 2 * pitch * np.cos(turn))) / 2
    row_view = 1 - ground_view - (1 + pitch - np.sqrt(1 + pitch**2 + 2 * pitch * np.cos(turn))) / 2
    parts, (whole_row, mid_row) = (
        _rear_by_place(steps),
        _seen_from_below(sky, rotation_deg, light.optics),
    )
    return {
        "places": np.mean([parts[0], *parts[9:11], parts[-1]]) / parts.mean() - 1,
        "short_rows": whole_row - 1,
        "mid_row": mid_row - 1,
        "next_row": ((faces.front - faces.entering_front) * row_view).sum() / faces.rear.sum(),
        "ground": (ground_too_dark * sky.ghi_w_m2 * sky.albedo * ground_view).sum()
        / faces.rear.sum(),
    }


def _rear_by_place(steps):
    """pvlib's year on each twentieth of the rear."""
    hours = steps.tz_localize("Etc/GMT+7")
    site = {
        "latitude": GOLDEN["latitude_deg"],
        "longitude": GOLDEN["longitude_deg"],
        "altitude": 1829,
    }
    sky = oracle.steps(hours.ffill(), site, cuts=1)
    turn = oracle.rotations(sky, TRACKER, 180, 2 / 5.7, limit=50)
    sun, light = (
        (sky[name].to_numpy() for name in ("zenith", "azimuth")),
        sky[["ghi", "dhi", "dni"]].to_numpy().T,
    )
    albedo = hours["albedo"].fillna(0.2).to_numpy()
    found = ants2d.get_irradiance(
        turn, 180, *sun, 2 / 5.7, 1.5, 5.7, *light, albedo, "isotropic", row_segments=20
    )
    return np.nansum(found["poa_back"], axis=1)


def _seen_from_below(sky, rotation_deg, optics):
    """The ground's light as the flat rear of the third of ten 20 m rows sees it, over that under
    endless rows.

    The first figure is the mean along the row, and the second that of its middle.
    """
    field = FiniteField(10, 20.0, 2.0, 5.7, 1.5, 90.0)
    across_m, along_m = (
        one.ravel() for one in np.meshgrid(np.arange(-10, 10.1, 0.5), np.arange(-20, 20.1, 0.5))
    )
    by_place = 1 / (1.5**2 + across_m**2 + (along_m - np.arange(-9.5, 10)[:, None]) ** 2) ** 2
    weights = np.column_stack([by_place.sum(axis=0), by_place[10]])
    rays = RayCastLight([sky], [rotation_deg], [Tally(sky.calendar_days)], optics)
    short, endless = (
        rays.at(one, across_m - 2.5 * 5.7, along_m)[0, 0] @ weights
        for one in (field, field.endless())
    )
    return short / endless


def foulum(folder, **keys):
    """The vertical rows' error, once the model is scaled to the tilted rows: in all, and by the
    face in the sun.

    `keys` are those of [array] that the vertical rows have in place of the defaults.
    """
    by_default = dict.fromkeys(["rear_shade", "module_layout", "wind_factor"])
    array = MODULES | by_default | {key: {"vertical": value} for key, value in keys.items()}
    steps = {}
    for name, design in FOULUM_ROWS.items():
        found = _steps(
            folder / FOULUM_FILE,
            FOULUM | {"wind_height_m": 2},
            array,
            design | {"orientation": name},
        )[0]
        middles = found.index.tz_localize("UTC") + pd.Timedelta("30min")
        sun = pvlib.solarposition.get_solarposition(
            middles, FOULUM["latitude_deg"], FOULUM["longitude_deg"]
        )
        found = found.assign(
            measured=(found[f"{name}_2"] + found[f"{name}_3"]) / 2,
            azimuth=sun["azimuth"].to_numpy(),
        )
        steps[name] = found[
            (sun["zenith"].to_numpy() < 87) & ~found.index.month.isin([12, 1])
        ].dropna(subset="measured")
    unlimited = steps["tilted"].query("tilted_peak_ac_kw < 33 and ghi < 600")
    scale, vertical = 1 + off(unlimited, "power", "measured"), steps["vertical"]
    parts = vertical, vertical.query("azimuth > 195"), vertical.query("azimuth < 177")
    return (
        [(1 + off(part, "power", "measured")) / scale - 1 for part in parts],
        len(vertical),
        scale - 1,
    )

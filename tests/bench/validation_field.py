"""Light measured under NREL's trackers at Golden, Colorado, beside ours.

Nothing here is fitted to the sensors.

The data is the InSPIRE project's: copyright Alliance for Sustainable Energy, LLC; BSD 3-Clause.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import agvopt
from agvopt.analysis.design.single import one_design
from agvopt.analysis.field_map.sampler import FieldSampler
from agvopt.chain.site_data import SiteData
from agvopt.days import calendar_minute
from agvopt.inputs.series import Weather, WeatherYear
from agvopt.models.light.stepped import SteppedLight
from tests.helpers import plain_study

LATITUDE_DEG, LONGITUDE_DEG, ALTITUDE_M, UTC_OFFSET_H = 39.739963, -105.173965, 1829.0, -7.0
ARRAY = {"row_width_m": 2, "max_rotation_deg": 52, "backtrack": True}
DESIGN = {
    "orientation": "tracker",
    "pitch_m": 5.7,
    "st_hours": 24,
    "elevation_m": 1.5 - np.sin(np.radians(52)),
}
FARM = {"rows": 10, "row_length_m": 20}  # 20 modules, each taken as 1 m wide
SENSOR_HEIGHT_M = 0.05  # as NREL models them
SENSORS_M = np.array([0.4254, 1.6254, 2.8254, 4.0254, 5.2254])  # east of a row's axis
STEP_MIN, TOLERANCE = 15, 0.06
STRIPS_M = (np.arange(32) + 0.5) / 32 * DESIGN["pitch_m"]


@dataclass
class Field:
    """Ratios are of a sensor's sum to that of GHI. Series are [step, sensor]."""

    steps: pd.DataFrame
    measured: np.ndarray
    profile: np.ndarray
    endless: np.ndarray
    finite: np.ndarray
    raised: np.ndarray
    measured_w_m2: np.ndarray
    modelled_w_m2: np.ndarray

    def rms_w_m2(self, mirrored=False):
        """Over the steps with light."""
        errors = self.modelled_w_m2[:, :: -1 if mirrored else 1] - self.measured_w_m2
        return float(np.sqrt(np.mean(errors[self.steps["ghi"] > 0] ** 2)))


def at_sensors(profile):
    return np.interp(SENSORS_M, STRIPS_M, profile, period=DESIGN["pitch_m"])


def compare(path, sky="perez"):
    steps = pd.read_csv(path, index_col="time", parse_dates=True).tz_localize(None)
    study = plain_study(site={"sky": sky}, array=ARRAY, map=FARM)
    study.site = _dark_year_with(steps)
    profile = np.array(study.evaluate(**DESIGN).ground_profile)
    sampler = FieldSampler(study.evaluator, one_design(study.file, study.evaluator, DESIGN))
    points = SENSORS_M - DESIGN["pitch_m"] / 2, 0 * SENSORS_M
    farms = (
        sampler.field,
        replace(sampler.field, axis_height_m=sampler.field.axis_height_m - SENSOR_HEIGHT_M),
    )
    finite, raised = (sampler.measure(farm, points)["light"] for farm in farms)
    sensors = steps.filter(like="ground_").to_numpy()
    measured = sensors.sum(axis=0) / steps["ghi"].sum()
    series = _series(study, sampler.rows, steps)
    return Field(steps, measured, profile, at_sensors(profile), finite, raised, sensors, series)


def picture(field):
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    axes = figure.subplot_mosaic("p1;p3;p5", width_ratios=(1, 1.7))
    axes["p"].plot(STRIPS_M, field.profile, label="agvopt, endless rows")
    axes["p"].errorbar(
        SENSORS_M, field.measured, TOLERANCE, fmt="ko", capsize=3, label=f"measured ± {TOLERANCE}"
    )
    axes["p"].set(
        xlabel="east of a row's axis (m)", ylabel="light over the open field's", ylim=(0, 0.8)
    )
    axes["p"].legend(loc="lower center", frameon=False)
    hours = (np.arange(len(field.steps)) + 0.5) * STEP_MIN / 60
    for name in "135":
        axes[name].plot(hours, field.modelled_w_m2[:, int(name) - 1])
        axes[name].plot(hours, field.measured_w_m2[:, int(name) - 1], "k.", markersize=3)
        axes[name].set(ylabel=f"sensor {name} (W/m²)", ylim=(0, 1100), xticks=range(0, 49, 6))
    axes["5"].set_xlabel(f"hours from midnight on {field.steps.index[0]:%d %B %Y}, standard time")
    return figure


def _dark_year_with(steps):
    start = pd.date_range(
        str(steps.index[0].year), periods=365 * 1440 // STEP_MIN, freq=f"{STEP_MIN}min"
    )
    ghi, dhi = steps[["ghi", "dhi"]].reindex(start, fill_value=0).clip(lower=0).to_numpy().T
    air = np.full(len(start), 20.0), np.ones(len(start))
    year = WeatherYear(
        "Golden", start.to_numpy("datetime64[s]"), STEP_MIN, ghi, np.minimum(dhi, ghi), *air
    )
    return SiteData(
        Weather("measured", LATITUDE_DEG, LONGITUDE_DEG, ALTITUDE_M, UTC_OFFSET_H, (year,))
    )


def _series(study, rows, steps):
    light, (sky,) = study.evaluate(**DESIGN).evaluated().batch[agvopt.Light], study.evaluator.skies
    stepped = SteppedLight(rows, light.optics, sky)
    step = (sky.minute - calendar_minute(steps.index.to_numpy()[:1])) // STEP_MIN
    shares = stepped.ground(stepped.rotation_deg(light.rotation), group=step.astype(np.int64))
    series = np.zeros((len(steps), len(SENSORS_M)))
    series[: len(shares)] = [at_sensors(strips) * steps["ghi"].sum() for strips in shares]
    return series

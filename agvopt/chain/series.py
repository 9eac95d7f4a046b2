"""One design's rotation, power and light in each step of the weather, and in each day."""

import numpy as np
import pandas as pd

from agvopt.arrays import Floats
from agvopt.chain.products import Light
from agvopt.chain.site_data import SiteData
from agvopt.chain.weather_frames import daily_air, day_of_step, step_means, step_starts
from agvopt.models.light.row_geometry import STRIPS
from agvopt.models.light.stepped import SteppedLight
from agvopt.models.sky import sample_sky, samples_per_step, step_of_sample

_STRIPS = [f"strip_{number:02d}" for number in range(1, STRIPS + 1)]


def step_table(
    site: SiteData, light: Light, row: int, year_index: int, kwh_kwp: float
) -> pd.DataFrame:
    """One design's series, with a row for each step of one weather year, by its start.

    Power is scaled to the metered yield `kwh_kwp`, since the sun bins that gave that differ from
    the steps by about 0.1%.
    """
    year = site.weather.years[year_index]
    sky = light.year_periods.faces[year_index]
    design = light.take(np.array([row]))
    stepped = SteppedLight(design.rows, design.optics, sky)
    rotation_deg = stepped.rotation_deg(design.rotation)
    faces = stepped.faces(rotation_deg, design.model.derating)
    power = step_means(year, faces.power)

    strips = np.zeros((len(year.start), STRIPS))
    lit = stepped.ground(rotation_deg, group=step_of_sample(year.ghi_w_m2, year.step_min))
    strips[: len(lit)] = lit.clip(0.0) * (sky.ghi_w_m2.sum() / samples_per_step(year.step_min))
    columns = {
        "rotation_deg": _rotation_at_middles(site, design, year_index),
        "power_kw_kwp": power * (kwh_kwp / (power.sum() * year.step_min / 60)),
        "front_w_m2": step_means(year, faces.front),
        "rear_w_m2": step_means(year, faces.rear).clip(0.0),
        "ghi_w_m2": year.ghi_w_m2,
        **{f"{name}_w_m2": values for name, values in zip(_STRIPS, strips.T, strict=True)},
        "temp_air_c": year.temp_air_c,
        "wind_m_s": year.wind_m_s,
    }
    return pd.DataFrame(columns, step_starts(year, site.weather.utc_offset_h))


def day_table(site: SiteData, steps: pd.DataFrame, year_index: int) -> pd.DataFrame:
    """A `step_table` as the sums of each day, by its date, with the day's air."""
    year = site.weather.years[year_index]
    days = day_of_step(year)
    hours = year.step_min / 60
    names = {name: name.replace("_w_m2", "_kwh_m2") for name in steps if name.endswith("_w_m2")}
    sums = (steps[list(names)] * (hours / 1000)).rename(columns=names)
    sums.insert(0, "energy_kwh_kwp", steps["power_kw_kwp"] * hours)
    table = sums.groupby(days, sort=False).sum().join(daily_air(year))
    middles = pd.Series(steps.index.tz_localize(None) + pd.Timedelta(hours=hours / 2))
    dates = middles.groupby(days, sort=False).first().dt.normalize()
    return table.set_axis(pd.DatetimeIndex(dates, name="date"))


def _rotation_at_middles(site: SiteData, light: Light, year_index: int) -> Floats:
    """The rotation in degrees at the middle of each step, the dark ones too.

    A mean would be an angle that a tracker only passes, where it swings over.
    """
    year = site.weather.years[year_index]
    minutes = year.start + np.timedelta64(round(year.step_min * 30 - 30), "s")
    ones = np.ones(len(minutes))
    instants = sample_sky(site.place, minutes, 1.0, ones, ones, ones, ones, circumsolar=False)
    instants = instants.on(light.rows.slope, None)
    return SteppedLight(light.rows, light.optics, instants).rotation_deg(light.rotation) + 0.0

"""Two more plants beside ours: measured rows at Heggelbach, and ray-traced ones at Corvallis.

Nothing is fitted.

Heggelbach's data: published by E.-M. Grommes and others, TH Köln; BSD 3-Clause. Corvallis's:
copyright Alliance for Sustainable Energy, LLC; BSD 3-Clause.
"""

import numpy as np
import pandas as pd

import agvopt
from agvopt.days import MONTH_OF_DAY
from agvopt.models.light.periods import Periods
from agvopt.models.light.row_geometry import STRIPS

HEGGELBACH_FILE, CORVALLIS_FILE = "heggelbach_measured.csv", "oregon_radiance_tilted.csv"
HEGGELBACH_YEARS = 2018, 2021
HEGGELBACH = {
    "latitude_deg": 47.853,
    "longitude_deg": 9.136,
    "altitude_m": 653,
    "utc_offset_h": 1,
    "stamp": "start",
}
# Two modules of 270 W and 1.675 m by 1.001 m up the slant.
MODULES = {"row_width_m": 3.35, "efficiency": 0.161, "bifaciality": 0.65}
ROWS = {
    "orientation": "tilted",
    "tilt_deg": 20,
    "azimuth_offset_deg": 52.5,
    "pitch_m": 3.35 / 0.38,
    "elevation_m": 6,
}
CORVALLIS = {"latitude_deg": 44.57, "longitude_deg": -123.3}
SENSOR_HEIGHT_M = 0.05


def _study(site, array, **farm):
    """With every other key at its default."""
    tables = {"site": site, "array": array, "farm": farm}
    settings = {
        f"{table}.{key}": value for table, keys in tables.items() for key, value in keys.items()
    }
    return agvopt.load("problems/greensboro", set=settings)


def heggelbach(folder, year):
    """Ours over the measured from April to October, less 1, for front, rear and power; and our
    ground light.
    """
    read = pd.read_csv(folder / f"heggelbach_{year}.csv", skiprows=1)
    hours = pd.date_range(str(year), periods=len(read), freq="h")  # the file stamps each hour's end
    names = {
        "GHI (W/m^2)": "ghi",
        "DHI (W/m^2)": "dhi",
        "Dry-bulb (C)": "temp_air",
        "Alb": "albedo",
    }
    weather = read.rename(columns=names)[list(names.values())].set_axis(hours)
    study = _study(HEGGELBACH | {"weather": weather, "albedo": "weather"}, MODULES)
    evaluation = study.evaluate(**ROWS)
    ours = evaluation.series().tz_localize(None)
    ours["power_w_m2"] = ours["power_kw_kwp"] * 1000 * MODULES["efficiency"]
    measured = pd.read_csv(folder / HEGGELBACH_FILE)
    measured.index = pd.to_datetime(measured.pop("datetime"), dayfirst=True) - pd.Timedelta("1h")
    both = ours.join(measured[~measured.index.duplicated()], how="inner").loc[
        f"{year}-04" : f"{year}-10"
    ]
    pairs = {"front_w_m2": "Q_abs_front", "rear_w_m2": "Q_abs_rear", "power_w_m2": "E_Wm2"}
    known = {name: both[[name, theirs]].dropna().sum() for name, theirs in pairs.items()}
    return [sums.iloc[0] / sums.iloc[1] - 1 for sums in known.values()], evaluation.metrics[
        "ground_light"
    ]


def corvallis(folder):
    """The ray tracer's rows of real years, each a place on the ground in a month, with ours beside
    them.
    """
    traced = pd.read_csv(folder / CORVALLIS_FILE).query("year != 'TMY'")
    return pd.concat(
        [_corvallis_year(folder, *key, rows) for key, rows in traced.groupby(["setup", "year"])]
    )


def _corvallis_year(folder, setup, year, traced):
    layout = traced.iloc[0]
    study = _study(
        CORVALLIS | {"weather": folder / f"oregon_data{year}_S{setup}.csv"},
        {"row_width_m": layout.row_width_m},
        crop_height_m=0,
    )
    design = {"orientation": "tilted", "pitch_m": layout.pitch_m, "tilt_deg": layout.tilt_deg}
    light = (
        study.evaluate(**design, elevation_m=layout.lower_edge_m).evaluated().batch[agvopt.Light]
    )
    months = tuple(
        light.year_periods.faces[0].during(month - 1 == MONTH_OF_DAY) for month in traced.month
    )
    found = light.during(Periods(months, tuple(sky.at_canopy(SENSOR_HEIGHT_M) for sky in months)))
    strips_m = (np.arange(STRIPS) + 0.5) / STRIPS * layout.pitch_m  # southwards from a row's centre
    ground = [
        np.interp(-north_m, strips_m, strips, period=layout.pitch_m)
        for north_m, strips in zip(traced.metres_north_of_row, found.ground[0], strict=True)
    ]
    return traced.assign(
        our_ground_wh_m2=ground * traced.ghi_wh_m2,
        our_front_wh_m2=1000 * found.front_kwh_m2[0],
        our_rear_wh_m2=1000 * found.rear_kwh_m2[0],
    )

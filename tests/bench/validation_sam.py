"""A design in NREL's System Advisor Model, on Greensboro's hours. It needs the `sam` extra."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from PySAM import Pvsamv1

from tests import oracle

WIDTH_M, LIMIT_DEG = 2.0, 60


@dataclass
class Year:
    front_kwh_m2: float  # after shading, before reflection
    entering_front_kwh_m2: float
    rear_kwh_m2: float  # after reflection, which is all that SAM gives
    ground_light: float
    dc_kwh: float


def simulate(design, albedo=0.2, only_sky=False):
    """SAM's detailed model with its stock module, made bifacial and opaque, in long clean rows with
    no rack.

    `only_sky` leaves it nothing but isotropic diffuse light.
    """
    model, orientation = Pvsamv1.default("FlatPlatePVNone"), design["orientation"]
    tracks, module = orientation == "tracker", model.CECPerformanceModelWithModuleDatabase
    weather = _weather()
    if only_sky:
        weather |= {"gh": weather["df"], "dn": [0] * len(weather["dn"])}
        model.SolarResource.sky_model = 0
    model.SolarResource.assign(
        {"solar_resource_data": weather, "use_wf_albedo": 0, "albedo": [albedo] * 12}
    )
    # For a tracker, SAM's clearance is the height of the axis.
    clearance_m = design["elevation_m"] + tracks * WIDTH_M / 2 * np.sin(np.radians(LIMIT_DEG))
    module.assign(
        {
            "cec_is_bifacial": 1,
            "cec_bifacial_transmission_factor": 0,
            "cec_bifacial_ground_clearance_height": clearance_m,
        }
    )
    model.Layout.assign(
        {
            "module_aspect_ratio": WIDTH_M**2 / module.cec_area,
            "subarray1_nmody": 1,
            "subarray1_nmodx": 420,
        }
    )
    rows = {
        "track_mode": int(tracks),
        "tilt": {"tilted": design.get("tilt_deg"), "vertical": 90, "tracker": 0}[orientation],
        "azimuth": 90 if orientation == "vertical" else 180,
        "gcr": WIDTH_M / design["pitch_m"],
        "backtrack": 1,
        "rotlim": LIMIT_DEG,
    }
    model.SystemDesign.assign({f"subarray1_{name}": value for name, value in rows.items()})
    model.Shading.subarray1_shade_mode = 2  # the loss is in step with the shaded area, as in agvopt
    losses = {
        "subarray1_soiling": [0] * 12,
        "subarray1_rack_shading": 0,
        "calculate_bifacial_electrical_mismatch": 0,
    }
    model.Losses.assign(losses)
    model.Losses.use_snow_weather_file = 0  # SAM asks for this even with its snow model off
    model.execute()
    out = model.Outputs
    ground_w_m2 = np.array(out.subarray1_ground_rear_spatial)[1:, 1:].mean(axis=1)
    faces = (
        np.sum([out.subarray1_poa_shaded, out.subarray1_poa_front, out.subarray1_poa_rear], axis=1)
        / 1000
    )
    return Year(*faces, ground_w_m2.sum() / sum(out.gh), out.annual_dc_gross)


def _weather():
    hours, site = oracle.greensboro()
    middle = pd.date_range("2021-01-01 00:30", periods=len(hours), freq="h")
    columns = {"gh": "ghi", "df": "dhi", "dn": "dni", "tdry": "temp_air", "wspd": "wind_speed"}
    return (
        {
            "lat": site["latitude"],
            "lon": site["longitude"],
            "tz": site["TZ"],
            "elev": site["altitude"],
        }
        | {
            name: getattr(middle, name).tolist()
            for name in ("year", "month", "day", "hour", "minute")
        }
        | {name: hours[ours].tolist() for name, ours in columns.items()}
    )

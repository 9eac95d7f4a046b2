"""The row model by pvlib alone, as an independent check."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from pvlib.bifacial import ants2d

from agvopt.chain.site_data import SiteData
from agvopt.inputs.series import Weather, WeatherYear

GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
PIECE_STEPS = 600  # `ants2d` needs over 7 GB for a year of 10-minute steps at once


@cache
def greensboro():
    hours, site = pvlib.iotools.read_tmy3(GREENSBORO)
    return hours.set_axis(hours.index - pd.Timedelta("1h")), site


def random_weather(latitude, longitude, seed, every_nth_day=11):
    """Hours of changing cloud, stamped at their start.

    Most days are dark, to keep `ants2d` quick.
    """
    random = np.random.default_rng(seed)
    start = pd.date_range(
        "2021-01-01", periods=8760, freq="h", tz=f"Etc/GMT{-round(longitude / 15):+d}"
    )
    middle = start + pd.Timedelta("30min")
    zenith = pvlib.solarposition.ephemeris(middle, latitude, longitude)[
        "apparent_zenith"
    ].to_numpy()
    ghi = 1361 * np.cos(np.radians(zenith)).clip(0) * random.uniform(0.25, 0.78, 8760)
    ghi *= np.arange(8760) // 24 % every_nth_day == 0
    columns = {
        "ghi": ghi,
        "dhi": pvlib.irradiance.erbs(ghi, zenith, middle.day_of_year.to_numpy())["dhi"],
        "temp_air": random.uniform(-5, 35, 8760),
        "wind_speed": random.uniform(0, 6, 8760),
    }
    return pd.DataFrame(columns, start), {
        "latitude": latitude,
        "longitude": longitude,
        "altitude": 0.0,
    }


def as_site_data(hours, site, prices=None, step_min=60.0):
    """The same weather for agvopt, past its file readers."""
    series = (hours[name].to_numpy(float) for name in ("ghi", "dhi", "temp_air", "wind_speed"))
    year = WeatherYear(
        "test", hours.index.tz_localize(None).to_numpy("datetime64[s]"), step_min, *series
    )
    offset_h = hours.index[0].utcoffset().total_seconds() / 3600
    return SiteData(
        Weather("test", site["latitude"], site["longitude"], site["altitude"], offset_h, (year,)),
        prices,
    )


def steps(hours, site, cuts=6):
    """The lit hours, each cut into steps with their own sun.

    DNI is constant over an hour's sunlit part.
    """
    hours = hours[hours["ghi"] > 0]
    frame = hours[["ghi", "dhi", "temp_air", "wind_speed"]].iloc[
        np.repeat(np.arange(len(hours)), cuts)
    ]
    frame.index = frame.index + pd.to_timedelta(
        np.tile((np.arange(cuts) + 0.5) / cuts, len(hours)), "h"
    )
    sun = pvlib.solarposition.get_solarposition(
        frame.index, site["latitude"], site["longitude"], site["altitude"]
    )
    up = np.cos(np.radians(sun["apparent_zenith"].to_numpy())).clip(0)
    mean_up = up.reshape(-1, cuts).mean(axis=1).repeat(cuts)
    top = pvlib.irradiance.get_extra_radiation(frame.index).to_numpy()
    dni = np.minimum(
        (frame["ghi"] - frame["dhi"]).to_numpy().clip(0) / np.maximum(mean_up, 1e-12), top
    )
    dhi = frame["ghi"].to_numpy() - dni * mean_up
    hour_angle = pvlib.solarposition.hour_angle(
        frame.index, site["longitude"], sun["equation_of_time"]
    )
    return frame.assign(
        ghi=dhi + dni * up,
        dhi=dhi,
        dni=dni * (up > 0),
        top=top,
        zenith=sun["apparent_zenith"].to_numpy(),
        azimuth=sun["azimuth"].to_numpy(),
        from_noon_h=np.abs((np.asarray(hour_angle) + 180) % 360 - 180) / 15,
        hours=1 / cuts,
        northern=site["latitude"] >= 0,
    )


@dataclass
class Year:
    front_kwh_m2: float
    rear_kwh_m2: float
    energy_kwh_kwp: float
    ground_light: float
    profile: np.ndarray  # going east, or south for tilted rows
    power_kw_kwp: np.ndarray  # per step
    rotation_deg: np.ndarray


def tilts(slope, axis_azimuth):
    """pvlib's axis tilt and cross-axis slope, for a fall in percent and its bearing."""
    tilt, facing = np.degrees(np.arctan(slope[0] / 100)), slope[1]
    axis_tilt = pvlib.tracking.calc_axis_tilt(facing, tilt, axis_azimuth)
    return float(axis_tilt), float(
        pvlib.tracking.calc_cross_axis_tilt(facing, tilt, axis_azimuth, axis_tilt)
    )


def rotations(sky, design, axis_azimuth, gcr, limit=60, backtrack=True, slope=(0, 180)):
    if "rotation_deg" in design:
        return design["rotation_deg"]
    if design["orientation"] == "vertical":
        return -90.0
    if design["orientation"] == "tilted":
        return float(design["tilt_deg"]) * (-1 if sky["northern"].iloc[0] else 1)
    sun, (axis_tilt, across) = (
        (sky["zenith"].to_numpy(), sky["azimuth"].to_numpy()),
        tilts(slope, axis_azimuth),
    )
    standard = pvlib.tracking.singleaxis(
        *sun, axis_tilt, axis_azimuth, limit, backtrack, gcr, across
    )["tracker_theta"]
    facing = pvlib.shading.projected_solar_zenith_angle(*sun, axis_tilt, axis_azimuth)
    anti = np.clip(facing - 90 * np.sign(facing), -limit, limit)
    chosen = np.where(sky["from_noon_h"] <= design.get("st_hours", 24) / 2, standard, anti)
    return np.where(sun[0] < 90, np.nan_to_num(chosen), 0.0)


def powered_share(shaded, blocks, cells):
    """Of a face's direct light, counted cell by cell: a block makes what its darkest cell lets
    through.
    """
    if not blocks:
        return 1.0
    lowest_cells = np.arange(blocks)[:, None] / blocks
    lit = 1 - ((shaded - lowest_cells) * blocks * cells).clip(0, 1)
    return lit.mean(axis=0) / np.maximum(1 - shaded, 1e-12)


def on_open_slope(sky, slope, model):
    """The sum of the light on a slope that sees the whole sky."""
    sun, halo = (sky["zenith"], sky["azimuth"]), 0.0
    if model != "isotropic":
        parts = pvlib.irradiance.perez_driesse(
            0, 180, sky["dhi"], sky["dni"], sky["top"], *sun, return_components=True
        )
        halo = parts["poa_circumsolar"].fillna(0).clip(0, sky["dhi"])
    facing = pvlib.irradiance.aoi_projection(
        np.degrees(np.arctan(slope[0] / 100)), slope[1], *sun
    ).clip(0)
    return (sky["dhi"] - halo + (sky["dni"] + halo / np.cos(np.radians(sun[0]))) * facing).sum()


def simulate(
    sky,
    design,
    width_m=2.0,
    albedo=0.2,
    model="perez-driesse",
    segments=32,
    limit=60,
    backtrack=True,
    slope=(0, 180),
    layout=(0, 0),
    cap=np.inf,
):
    """With the study's default modules. On a slope, the design gives its `axis_height_m`."""
    pitch, tracks = design["pitch_m"], design["orientation"] == "tracker"
    axis_azimuth = (270 if design["orientation"] == "tilted" else 180) + design.get(
        "azimuth_offset_deg", 0
    )
    rotation = rotations(sky, design, axis_azimuth, width_m / pitch, limit, backtrack, slope)
    height = design.get("axis_height_m") or design["elevation_m"] + width_m / 2 * np.sin(
        np.radians(limit if tracks else abs(rotation))
    )
    zenith, azimuth, ghi, dhi, dni = (
        sky[name].to_numpy() for name in ("zenith", "azimuth", "ghi", "dhi", "dni")
    )
    axis_tilt, across = tilts(slope, axis_azimuth) if slope[0] else (0, 0)

    def light(part):
        turn = rotation[part] if np.ndim(rotation) else rotation
        faces, ground = ants2d.get_irradiance(
            *(turn, axis_azimuth, zenith[part], azimuth[part], width_m / pitch, height, pitch),
            *(ghi[part], dhi[part], dni[part], albedo[part] if np.ndim(albedo) else albedo),
            model=model,
            dni_extra=sky["top"].to_numpy()[part],
            ground_segments=segments,
            axis_tilt=axis_tilt,
            cross_axis_slope=across,
            # By default it ignores all within 4° of the horizon, which takes up to 2% from a high
            # vertical row.
            max_rows=int(height / pitch / np.tan(np.radians(0.5 if not tracks else 2))) + 2,
            return_ground_components=True,
        )
        return pd.DataFrame(faces).fillna(0), np.nan_to_num(
            ground["ground_direct"] + ground["ground_diffuse"]
        )

    faces, ground = zip(
        *(light(slice(at, at + PIECE_STEPS)) for at in range(0, len(sky), PIECE_STEPS)), strict=True
    )
    faces = {name: values.to_numpy() for name, values in pd.concat(faces).items()}
    normal = pvlib.tracking.calc_surface_orientation(rotation, axis_tilt, axis_azimuth)
    aoi = pvlib.irradiance.aoi(normal["surface_tilt"], normal["surface_azimuth"], zenith, azimuth)
    front, rear = (
        faces[f"poa_{face}_direct"]
        * pvlib.iam.martin_ruiz(angle)
        * powered_share(faces[f"shaded_fraction_{face}"], *layout)
        + 0.95 * faces[f"poa_{face}_diffuse"]
        for face, angle in (("front", aoi), ("back", 180 - aoi))
    )
    cell_c = pvlib.temperature.faiman(
        faces["poa_front"] + faces["poa_back"], sky["temp_air"], sky["wind_speed"]
    )
    power = np.minimum(
        np.asarray((front + 0.7 * rear) / 1000 * (1 - 0.0035 * (cell_c - 25)) * 0.86), cap
    )
    open_field = on_open_slope(sky, slope, model) if slope[0] else ghi.sum()
    strips = np.hstack(ground).sum(axis=1) / open_field
    if across:  # pvlib's segments begin square below the row's centre, and ours at the post's foot
        foot = -height * np.cos(np.arctan(slope[0] / 100)) * np.sin(np.radians(across)) / pitch
        places = (np.arange(segments) + 0.5) / segments
        strips = np.interp(places + foot, places, strips, period=1)
    strips = strips.reshape(32, -1).mean(axis=1)
    step_h = sky["hours"].iloc[0]
    sums = (
        faces["poa_front"].sum() * step_h / 1000,
        faces["poa_back"].sum() * step_h / 1000,
        power.sum() * step_h,
    )
    return Year(*sums, strips.mean(), strips, power, rotation)

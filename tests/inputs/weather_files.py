"""Greensboro's typical year, read by pvlib and written again in the layouts of other sources."""

import json
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from agvopt.inputs.series import SiteKeys

PVLIB_DATA = Path(str(files("pvlib") / "data"))
TMY3 = PVLIB_DATA / "723170TYA.CSV"
PLACE = SiteKeys(latitude_deg=36.1, longitude_deg=-79.95, wind_height_m=10)
HOUR = pd.Timedelta(hours=1)


@cache
def _greensboro():
    return pvlib.iotools.read_tmy3(TMY3, map_variables=True)[0][
        ["ghi", "dhi", "dni", "temp_air", "wind_speed"]
    ]


def greensboro(year=2021):
    """Indexed by the start of each hour in local standard time, without a zone."""
    hours = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h", name="time")
    return _greensboro().astype(float).set_axis(hours[~((hours.month == 2) & (hours.day == 29))])


def clear_days(start, end, step_min):
    """Ineichen's clear sky at the middle of each step, by its start in local standard time."""
    starts = pd.date_range(start, end, freq=f"{step_min}min", inclusive="left", name="time")
    middles = (starts + pd.Timedelta(minutes=step_min / 2)).tz_localize("Etc/GMT+5")
    place = pvlib.location.Location(36.1, -79.95)
    sun = place.get_solarposition(middles, method="ephemeris")
    return (
        place.get_clearsky(middles, solar_position=sun, linke_turbidity=3.0)
        .round(1)
        .set_axis(starts)
    )


def in_utc(frame):
    return frame.set_axis((frame.index + 5 * HOUR).tz_localize("UTC"))


def on_wall_clock(frame):
    return frame.tz_localize("Etc/GMT+5").tz_convert("America/New_York")


def as_epw(frame, minute=lambda time: 60, per_hour=1):
    head = [
        "LOCATION,Greensboro,NC,USA,TMY3,723170,36.10,-79.95,-5.0,273.0",
        "DESIGN CONDITIONS,0",
        "TYPICAL/EXTREME PERIODS,0",
        "GROUND TEMPERATURES,0",
        "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
        "COMMENTS 1,",
        "COMMENTS 2,",
        f"DATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31",
    ]
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},{minute(t)},?9?9,"
        f"{air},0,50,99000,0,0,300,{ghi},{dni},{dhi},"
        f"0,0,0,0,180,{wind},5,5,20,777,9,999999999,0,0.1,0,88,999,999,99"
        for t, ghi, dhi, dni, air, wind in frame.itertuples()
    ]
    return "\n".join(head + rows) + "\n"


def as_sam(frame, source="TMY3", minute=None, zone=-5):
    head = [
        "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local "
        "Time Zone",
        f"{source},723170,Greensboro,NC,USA,36.1,-79.95,{zone},273,-5",
        f"Year,Month,Day,Hour,{'' if minute is None else 'Minute,'}GHI,DHI,DNI,Tdry,Wspd",
    ]
    rows = [
        ",".join(
            map(
                str,
                [
                    t.year,
                    t.month,
                    t.day,
                    t.hour,
                    *([] if minute is None else [t.minute + minute]),
                    *values,
                ],
            )
        )
        for t, *values in frame.itertuples()
    ]
    return "\n".join(head + rows) + "\n"


def _pvgis_table(frame):
    names = {
        "ghi": "G(h)",
        "dhi": "Gd(h)",
        "dni": "Gb(n)",
        "temp_air": "T2m",
        "wind_speed": "WS10m",
    }
    stamps = in_utc(frame).index.strftime("%Y%m%d:%H%M").rename("time(UTC)")
    return frame.rename(columns=names).set_axis(stamps)


def as_pvgis_csv(frame):
    head = (
        "Latitude (decimal degrees): 36.100\nLongitude (decimal degrees): -79.950\nElevation "
        "(m): 273.0\n"
    )
    months = "month,year\n" + "".join(f"{month},2021\n" for month in range(1, 13))
    legend = "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025\n"
    return f"{head}Irradiance Time Offset (h): 0.5\n{months}{_pvgis_table(frame).to_csv()}{legend}"


def as_pvgis_json(frame):
    location = {"latitude": 36.1, "longitude": -79.95, "elevation": 273.0}
    records = _pvgis_table(frame).reset_index().to_dict("records")
    return json.dumps({"inputs": {"location": location}, "outputs": {"tmy_hourly": records}})


def as_pvgis_hourly(frame, slope):
    head = (
        "Latitude (decimal degrees):\t36.100\nLongitude (decimal degrees):\t-79.950\nElevation "
        "(m):\t273\n\n"
    )
    table = pd.DataFrame(
        {"Gb(i)": frame.ghi - frame.dhi, "Gd(i)": frame.dhi, "Gr(i)": 0.0, "T2m": frame.temp_air}
    )
    table.index = (in_utc(frame).index + HOUR / 2).strftime("%Y%m%d:%H%M")
    return f"{head}Slope: {slope} deg. \nAzimuth: 0 deg. \n{table.to_csv()}"


_OPEN_METEO_PLACE = {
    "latitude": 36.1,
    "longitude": -79.95,
    "elevation": 273.0,
    "utc_offset_seconds": -14400,
    "timezone": "America/New_York",
}
_OPEN_METEO_UNITS = {
    "shortwave_radiation": "W/m²",
    "direct_radiation": "W/m²",
    "temperature_2m": "°F",
    "wind_speed_10m": "km/h",
}


def _open_meteo_table(frame):
    """Stamps end their hours, at the summer offset all year."""
    columns = (frame.ghi, frame.ghi - frame.dhi, frame.temp_air * 1.8 + 32, frame.wind_speed * 3.6)
    table = pd.DataFrame(dict(zip(_OPEN_METEO_UNITS, columns, strict=True)))
    return table.set_axis((frame.index + 2 * HOUR).strftime("%Y-%m-%dT%H:%M"))


def as_open_meteo_csv(frame):
    table = _open_meteo_table(frame).rename(
        columns=lambda name: f"{name} ({_OPEN_METEO_UNITS[name]})"
    )
    return (
        f"{','.join(_OPEN_METEO_PLACE)}\n{','.join(map(str, _OPEN_METEO_PLACE.values()))}\n\n"
        f"{table.to_csv()}"
    )


def as_open_meteo_json(frame):
    hourly = _open_meteo_table(frame).reset_index().to_dict("list")
    return json.dumps(_OPEN_METEO_PLACE | {"hourly_units": _OPEN_METEO_UNITS, "hourly": hourly})


def nasa_power_header(standard, unit):
    return (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Data \n"
        f"Dates (month/day/year): 01/01/2021 through 12/31/2021 in {standard}\n"
        "Location: Latitude  36.1   Longitude -79.95 \n"
        "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 273.0 meters\n"
        "Parameter(s): \n"
        "ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance "
        f"({unit}) \n"
        "ALLSKY_SFC_SW_DIFF    CERES SYN1deg All Sky Surface Shortwave Diffuse Irradiance "
        f"({unit}) \n"
        "T2M                   MERRA-2 Temperature at 2 Meters (C) \n-END HEADER-\n"
    )


def as_nasa_power(frame, standard="LST", unit="MJ/hr", per_w_m2=0.0036):
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour},{ghi * per_w_m2},{dhi * per_w_m2},{air},{wind}\n"
        for t, ghi, dhi, _, air, wind in (
            in_utc(frame) if standard == "UTC" else frame
        ).itertuples()
    ]
    names = "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DIFF,T2M,WS10M\n"
    return nasa_power_header(standard, unit) + names + "".join(rows)


def as_nasa_power_json(frame):
    table = frame.set_axis(frame.index.strftime("%Y%m%d%H"))
    names = {
        "ALLSKY_SFC_SW_DWN": "ghi",
        "ALLSKY_SFC_SW_DIFF": "dhi",
        "T2M": "temp_air",
        "WS10M": "wind_speed",
    }
    units = dict(zip(names, ("Wh/m^2", "Wh/m^2", "C", "m/s"), strict=True))
    return json.dumps(
        {
            "geometry": {"coordinates": [-79.95, 36.1, 273.0]},
            "properties": {
                "parameter": {name: table[column].to_dict() for name, column in names.items()}
            },
            "header": {"time_standard": "LST"},
            "parameters": {name: {"units": unit} for name, unit in units.items()},
        }
    )


def saved(folder, text, name="weather.txt", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def assert_is_greensboro(weather, columns=("ghi", "dhi", "temp_air", "wind_speed")):
    """Every value stands at the instant at which pvlib's own reader has it."""
    (year,) = weather.years
    truth = greensboro()
    start = pd.DatetimeIndex(year.start) - (weather.utc_offset_h + 5) * HOUR
    order = np.argsort(_calendar_key(start))
    np.testing.assert_array_equal(_calendar_key(start)[order], _calendar_key(truth.index))
    read = {
        "ghi": year.ghi_w_m2,
        "dhi": year.dhi_w_m2,
        "temp_air": year.temp_air_c,
        "wind_speed": year.wind_m_s,
    }
    truth["dhi"] = np.minimum(truth.dhi, truth.ghi)
    for column in columns:
        np.testing.assert_allclose(read[column][order], truth[column], atol=1e-6, err_msg=column)


def _calendar_key(time):
    return np.asarray(((time.month * 100 + time.day) * 100 + time.hour) * 100 + time.minute)

"""Greensboro's typical year in the layouts of publishers whose headings leave things unsaid."""

import numpy as np
import pandas as pd
import pvlib

from tests.inputs.weather_files import HOUR, TMY3, in_utc

RAIN_MM = np.where(np.arange(8760) % 37 == 5, 1 + np.arange(8760) % 7 / 2, 0.0)
HUMIDITY_PCT = 50.0 + np.arange(8760) % 40


def saturation_kpa(air_c):
    """Buck's formula, which is not the reader's."""
    return 0.61121 * np.exp((18.678 - air_c / 234.5) * air_c / (257.14 + air_c))


def dew_point_c(year):
    grid = np.linspace(-60, 50, 2000)
    return np.interp(saturation_kpa(year.temp_air) * HUMIDITY_PCT / 100, saturation_kpa(grid), grid)


def rows(columns, sep=",", header=True):
    table = pd.DataFrame(
        {name: np.broadcast_to(np.asarray(cells), 8760) for name, cells in columns.items()}
    )
    return table.to_csv(index=False, sep=sep, header=header)


def utc_ends(year):
    return in_utc(year).index.tz_localize(None) + HOUR


def as_pvwatts(year):
    head = (
        '"PVWatts: Hourly PV Performance Data"\nRequested Location:,greensboro\n'
        'Location:,"GREENSBORO, NC"\n'
        "Lat (deg N):,36.1\nLong (deg W):,79.95\nElev (m):,273\nDC System Size (kW):,4\nArray "
        "Tilt (deg):,20\n\n"
    )
    columns = {
        "Month": year.index.month, "Day": year.index.day, "Hour": year.index.hour,
        "Beam Irradiance (W/m^2)": year.dni, "Diffuse Irradiance (W/m^2)": year.dhi,
        "Ambient Temperature (C)": year.temp_air, "Wind Speed (m/s)": year.wind_speed,
        "Plane of Array Irradiance (W/m^2)": year.ghi * 1.1, "Cell Temperature (C)": 45.0,
    }  # fmt: skip
    return head + rows(columns) + "Totals, , ,1,2,3,4,5,6\n"


def as_pvsyst(year):
    head = (
        "PVSYST v7.2.8\n;File;File date;Description\nSimulation:;Hourly values;from 01/01/90;to "
        "31/12/90\n\n"
    )
    columns = (
        year.index.strftime("%d/%m/90 %H:%M"),
        year.ghi,
        year.dhi,
        year.temp_air,
        year.wind_speed,
    )
    names = "date;GlobHor;DiffHor;T_Amb;WindVel\n;W/m²;W/m²;°C;m/s\n\n"
    return head + names + rows(dict(enumerate(columns)), ";", False).replace(".", ",")


def as_solargis(year):
    head = (
        "#TYPICAL METEOROLOGICAL YEAR (P50) - HOURLY VALUES\n#File type: Solargis_TMY60_P50\n"
        "#Latitude: 36.100000\n"
        "#Longitude: -79.950000\n#Elevation: 273.0 m a.s.l.\n#Columns:\n#Day - Day of year\n"
        "#Time - Time reference UTC-5, time step 60 min, time format HH:MM, center of the "
        "averaging interval\n"
        "#GHI - Global horizontal irradiation [Wh/m2]\n#PREC - Precipitation rate [kg/m2]\n"
        "#Data:\n"
    )
    columns = {
        "Day": year.index.day_of_year,
        "Time": year.index.strftime("%H:30"),
        "GHI": year.ghi,
        "DIF": year.dhi,
        "TEMP": year.temp_air,
        "WS": year.wind_speed,
        "WG": 30,
        "RH": HUMIDITY_PCT,
        "PREC": RAIN_MM,
        "PWAT": 9,
    }
    return head + rows(columns, ";")


def as_ninja(year, **light):
    head = (
        "# Renewables.ninja Weather (Point API) - 36.100, -79.950 - Version: 1.3 (using GSEE "
        "v0.3.1) - License: x\n"
        "# Units: time in UTC, local_time in America/New_York, t2m in °C, prectotland in "
        "mm/hour, swgdn in W/m²\n"
        '# {"units": {"time": "UTC", "t2m": "C"}, "params": {"lat": "36.1", "lon": '
        '"-79.95", "tilt": "35"}}\n'
    )
    local = in_utc(year).index.tz_convert("America/New_York").strftime("%F %R")
    columns = {
        "time": (utc_ends(year) - HOUR).strftime("%F %R"),
        "local_time": local,
        "t2m": year.temp_air,
    }
    return head + rows(
        columns | {"prectotland": RAIN_MM} | (light or {"swgdn": year.ghi, "swtdn": 1300})
    )


def as_merra(year):
    head = (
        "# Modern-Era Retrospective Analysis for Research and Applications (MERRA), version 2\n"
        "# Site latitude (positive means North);36.1\n# Site longitude (positive means "
        "East);-79.95\n"
        "# Time reference (hour);UT\n# Temperature (K);Temperature at 2 m above ground\n#\n"
    )
    starts = utc_ends(year) - HOUR
    columns = {
        "# Date": starts.strftime("%F"),
        "UT time": [f"{hour + 1:02d}:00" for hour in starts.hour],
        "Temperature": year.temp_air + 273.15,
        "Relative Humidity": HUMIDITY_PCT,
        "Wind speed": year.wind_speed,
        "Wind direction": 200,
        "Rainfall": RAIN_MM,
        "Snowfall": 0,
        "Short-wave irradiation": year.ghi,
    }
    return head + rows(columns, ";")


def as_cams(year):
    head = (
        "# Title: CAMS Radiation Service v4.6 all-sky irradiation\n# Latitude (positive North, "
        "ISO 19115): 36.1000\n"
        "# Longitude (positive East, ISO 19115): -79.9500\n# Altitude (m): 273.00\n"
        "# Time reference: Universal time (UT)\n# 7. GHI. Global irradiation on horizontal "
        "plane (Wh/m2)\n#\n"
    )
    period = (utc_ends(year) - HOUR).strftime("%FT%T.0/") + utc_ends(year).strftime("%FT%T.0")
    columns = {
        "# Observation period": period,
        "TOA": 1300,
        "Clear sky GHI": 900,
        "GHI": year.ghi,
        "DHI": year.dhi,
    }
    return head + rows(columns | {"BNI": year.dni, "Reliability": 1}, ";")


def as_era5(year, is_land=False):
    ends = utc_ends(year)
    sums = pd.DataFrame({"ssrd": year.ghi.to_numpy() * 3600, "tp": RAIN_MM / 1000})
    sums = sums.groupby((ends - HOUR).date).cumsum() if is_land else sums
    columns = {
        "valid_time": ends.strftime("%F %T"),
        "u10": year.wind_speed * 0.6,
        "v10": year.wind_speed * -0.8,
        "d2m": dew_point_c(year) + 273.15,
        "t2m": year.temp_air + 273.15,
        **sums,
        "latitude": 36.1,
        "longitude": 280.05,
    }
    return rows(columns)


def as_knmi(year, station=260):
    head = (
        "# SOURCE: ROYAL NETHERLANDS METEOROLOGICAL INSTITUTE (KNMI)\n#\n# STN  LON(east)   "
        "LAT(north)  ALT(m)  NAME\n"
        "# 260         -79.950     36.100      273.00      Greensboro\n# RH : Uursom van de "
        "neerslag (in 0.1 mm)\n"
        "# STN,YYYYMMDD,   HH,   DD,   FH,   FF,    T,    Q,   RH,    U,    M,    Y\n#\n"
    )
    starts = utc_ends(year) - HOUR
    tenths = np.where((RAIN_MM == 0) & (np.arange(8760) % 3 == 0), -1, RAIN_MM * 10)
    columns = (
        station,
        starts.strftime("%Y%m%d"),
        starts.hour + 1,
        290,
        year.wind_speed * 10,
        99,
        year.temp_air * 10,
    )
    return head + rows(
        dict(enumerate((*columns, year.ghi * 0.36, tenths, HUMIDITY_PCT, "", 0))), header=False
    )


_SOLAR_ANYWHERE = (
    '0,Greensboro  United States,NA,-5,36.1,-79.95,273,"Data Version: 3.6 / Type: Typical Year '
    "/ Time Resolution: 60 minutes / Averaging Method: {} of Period / Copyright 2010-2022 "
    'Clean Power Research, L.L.C."'
)


def as_solar_anywhere(year, method="End", hours=1):
    stamps = year.index + hours * HOUR
    columns = {
        "ObservationTime(LST)": stamps.strftime("%m/%d/%Y %R"),
        "Global Horizontal Irradiance (GHI) W/m2": year.ghi,
        "AmbientTemperature (deg C)": year.temp_air,
        "WindSpeed (m/s)": year.wind_speed,
        "Relative Humidity (%)": HUMIDITY_PCT,
        "Liquid Precipitation (kg/m2)": RAIN_MM,
        "Clear Sky GHI": 900,
        "ObservationTime(GMT)": (stamps + 5 * HOUR).strftime("%m/%d/%Y %R"),
        "Diffuse Horizontal Irradiance (DIF) W/m2": year.dhi,
        "WindSpeedObservationType": "Historical",
    }
    return f"{_SOLAR_ANYWHERE.format(method)}\n{rows(columns)}"


def as_solar_anywheres_tmy3(year):
    return _SOLAR_ANYWHERE.format("End") + "," * 63 + "\n" + TMY3.read_text().partition("\n")[2]


def as_meteonorm(year):
    head = (
        '"Greensboro"\n 36.1, 79.95, 273, 5,-30,1,1,"MN7"\n\n'
        + (",".join(["100.5"] * 12) + "\n") * 3
    )
    return head + year[["ghi", "dhi", "temp_air", "wind_speed"]].to_csv(
        sep="\t", header=False, index=False
    )


def as_meteonorms_own_columns(year):
    time = {"m": year.index.month, "dm": year.index.day, "h": year.index.hour + 1}
    air = {"Ta": year.temp_air, "FF": year.wind_speed, "DD": 200, "RH": HUMIDITY_PCT, "RR": RAIN_MM}
    return rows(time | {"G_Gh": year.ghi, "G_Dh": year.dhi} | air, "\t")


def as_agrimet(year):
    columns = {"DateTime": year.index.strftime("%F %R"), "gsoi_ob": year.temp_air * 1.8 + 32}
    return rows(
        columns | {"gsoi_si": year.ghi * 3600 / 41840, "gsoi_ws": year.wind_speed / 0.44704}
    )


def in_true_solar_time(latitude_deg, longitude_deg, later_min=0):
    """pvlib's clear sky for each hour of true solar time, and for each of mean solar time."""
    starts = pd.date_range("2022", "2023", freq="10min", inclusive="left")
    mean = (starts + pd.Timedelta(minutes=5 + later_min - 4 * longitude_deg)).tz_localize("UTC")
    place = pvlib.location.Location(latitude_deg, longitude_deg)
    lead = pd.to_timedelta(
        place.get_solarposition(mean[::144]).equation_of_time.to_numpy().repeat(144), "min"
    )

    def hourly(times):
        sun = place.get_solarposition(times, method="ephemeris")
        sky = place.get_clearsky(times, solar_position=sun, linke_turbidity=3.0)
        return sky.set_axis(starts).resample("h").mean()

    return hourly(mean - lead), hourly(mean)

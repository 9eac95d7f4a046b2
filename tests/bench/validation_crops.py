"""Our yields and water savings beside published trials. Nothing is fitted to them.

Foulum's weather: Aarhus University; GPL-3.0. Maricopa's: the Arizona Meteorological Network,
through pyfao56; CC0.
"""

import numpy as np
import pandas as pd

from agvopt.evaluators.water import seasons_of, watering_of
from agvopt.models.water.reference_et import Days, saturation_kpa, wind_at_2_m
from agvopt.models.water.season import Season
from tests.bench.validation_plants import FOULUM, FOULUM_ROWS
from tests.water.support import even_yield, watered

FOULUM_FILE, MARICOPA_FILE = (
    "crops/foulum_station_2023_2024.csv",
    "crops/azmet_maricopa_daily_2003_2020.wth",
)
DENMARK_FILE, MALTA_FILE = (
    "weather/openmeteo_denmark_2023.csv",
    "weather/nasa_power_hourly_malta.csv",
)
FILES = FOULUM_FILE, MARICOPA_FILE, DENMARK_FILE, MALTA_FILE
DATES = {
    "c3-cereals": ("04-01", "08-13"),
    "forages": ("04-01", "10-10"),
    "grain-legumes": ("05-10", "09-26"),
    "tubers": ("04-20", "09-11"),
    "maize": ("05-01", "09-27"),
    "leafy-vegetables": ("05-01", "07-14"),
    "fruity-vegetables": ("04-01", "08-23"),
}
UNCROPPED_M = {"vertical": 1.0, "tilted": 2.1}
TOLERANCE = 0.05


def _study(group, irrigated=False, **settings):
    crop = {"name": "crop", "group": group, "start": DATES[group][0], "end": DATES[group][1]}
    crop |= {"irrigation_mm": "unlimited"} if irrigated else {}
    return watered(crop, **{"site.monthly_rain_mm": None, "water.start_depletion": 0} | settings)


def foulum_weather(folder, year):
    """A week without light takes the week's before. 2024 ends after the harvests, and takes its
    rest from 2023.
    """
    names = {
        "glorad": "ghi",
        "metp": "temp_air",
        "meanrh": "relative_humidity",
        "wv2": "wind_speed",
        "prec": "rain",
    }
    read = pd.read_csv(folder / FOULUM_FILE)
    read.index = pd.to_datetime(read["date"], dayfirst=True) + pd.to_timedelta(read["time"], "h")
    hours = pd.date_range("2023", "2025", freq="h", inclusive="left")
    weather = (
        read[~read.index.duplicated()].rename(columns=names)[list(names.values())].reindex(hours)
    )
    weather.loc["2023-06-06":"2023-06-12", "ghi"] = np.nan
    weather.loc["2024-10-11":] = weather.loc["2023-10-11":"2023-12-31"].to_numpy()
    return weather.fillna({"rain": 0}).fillna(weather.shift(7 * 24)).ffill().loc[str(year)]


def foulum(folder, group, year):
    """For each system, the yield of the cropped plots without and with water, and the open
    field's.
    """
    # The station keeps standard time, and measures the wind at 2 m.
    keys = FOULUM | {"utc_offset_h": 1, "wind_height_m": 2, "weather": foulum_weather(folder, year)}
    site = {f"site.{key}": value for key, value in keys.items()}
    found = {}
    for name, uncropped_m in UNCROPPED_M.items():
        study = _study(group, **site, **{"farm.post_strip_m": uncropped_m})
        metrics = study.evaluate(orientation=name, **FOULUM_ROWS[name]).metrics
        plots = 1 - metrics["land_loss"]
        found[name] = np.array(
            [metrics["y_light"] / plots, metrics["y_crop"] / plots, metrics["y_open_crop"]]
        )
    return found


def by_light(group, *lights):
    return list(_study(group).spec.farm.crops[0].light_response().relative_yield(np.array(lights)))


def in_drought(folder, group, light):
    """On Denmark's 2023, with all of its rain and with none in the season's months."""
    weather = {"site.weather": folder / DENMARK_FILE}
    rainless = {"site.monthly_rain_mm": [60] * 3 + [0] * 7 + [60] * 2}
    return [even_yield(_study(group, **weather | more), light) for more in ({}, rainless)]


def water_used(season, light):
    """Transpiration, that with evaporation, and irrigation, over the open field's."""
    sums = [
        np.array(
            [one.transpired[0, 0], one.transpired[0, 0] + one.evaporated[0, 0], one.irrigation[0]]
        )
        for one in (season.in_even_shade(light), season.open_field)
    ]
    return sums[0] / sums[1]


def irrigated(folder, file, group, *lights):
    study = _study(group, True, **{"site.weather": folder / file})
    return np.array(
        [water_used(seasons_of(study.spec, study.site)[0][0], light) for light in lights]
    ).T


def maricopa(folder, cooling_c):
    """Irrigated tomatoes at half light, in the mean of 18 years: the yield, and the
    transpiration.
    """
    read = pd.read_csv(folder / MARICOPA_FILE, sep=r"\s+", skiprows=13)
    read.index = pd.to_datetime(read["Year-DOY"], format="%Y-%j")
    study, found = _study("fruity-vegetables", True, **{"water.cooling_c": cooling_c}), []
    crop = study.spec.farm.crops[0]
    for _, year in read.groupby(read.index.year):
        day = year.index.map(lambda date: date.replace(year=2000).dayofyear - 1).to_numpy()
        light, max_c, min_c, dew_c, wind, rain = (
            year[["Srad", "Tmax", "Tmin", "Tdew", "Wndsp", "Rain"]].to_numpy().T
        )
        days = Days(
            day, light, max_c, min_c, saturation_kpa(dew_c), wind * wind_at_2_m(3), 33.069, 361
        )
        season = Season(days, light, rain, crop.days_in_order(), watering_of(study.spec, crop))
        found.append([even_yield(study, 0.5, season), water_used(season, 0.5)[0]])
    return np.mean(found, axis=0)


def _foulum_trials(folder):
    def both(found, at):
        return [one[at] for one in found.values()]

    wheat = {year: foulum(folder, "c3-cereals", year) for year in (2023, 2024)}
    yield "Foulum: wheat, wet 2024", "A", (0.85, 0.89), both(wheat[2024], 0), both(wheat[2024], 1)
    yield (
        'Foulum: wheat, dry 2023 ("similar")',
        "A",
        (1,),
        both(wheat[2023], 0),
        both(wheat[2023], 1),
    )
    dry_over_wet = wheat[2023]["tilted"][2] / wheat[2024]["tilted"][2]
    yield "Foulum: open wheat, 2023 over 2024", "A", (0.52, 0.67), [1], [dry_over_wet]
    for year, measured in ((2023, 1.35), (2024, 1.06)):
        grass = foulum(folder, "forages", year)
        ratio = grass["vertical"] / grass["tilted"]
        yield (
            f"Foulum: grass, vertical over tilted, {year}",
            "A",
            (measured,),
            ratio[:1],
            ratio[1:2],
        )
    soybean = foulum(folder, "grain-legumes", 2024)
    yield "Foulum: soybean", "A", (0.66, 0.71), both(soybean, 0), both(soybean, 1)


def trials(folder):
    """Each trial's words, standing and measured range, and our values by light alone and with
    water.
    """
    yield from _foulum_trials(folder)
    for words, group, in_2017, in_2018 in (
        ("wheat", "c3-cereals", (0.81,), 1.03),
        ("potato", "tubers", (0.80, 0.82), 1.11),
        ("grass", "forages", (0.95,), 0.92),
    ):
        lit = by_light(group, 0.7)
        yield f"Heggelbach: {words}, 2017", "S", in_2017, lit, lit
        yield f"Heggelbach: {words}, dry 2018", "S", (in_2018,), lit, in_drought(folder, group, 0.7)
    for words, standing, group, lights, measured in (
        ("Heggelbach: celeriac, 2017", "S", "tubers", [0.7], (0.81, 0.82)),
        ("Montpellier: lettuce at 70% light", "S", "leafy-vegetables", [0.7], (0.7, np.inf)),
        ("Montpellier: lettuce at 50% light", "S", "leafy-vegetables", [0.5], (0.5, np.inf)),
        ("Sekiyama 2019: maize, 25 stalks a plot", "A", "maize", [0.69], (1.06,)),
        ("Sweden: ley grass (no significant change)", "A", "forages", [0.75], (1,)),
        ("Monticelli: soybean", "A", "grain-legumes", [0.825], (0.92,)),
        ("Northern Italy: potato", "S", "tubers", [0.87], (0.88,)),
        ("Japan: paddy rice", "A", "c3-cereals", [0.61, 0.73], (0.8,)),
    ):
        yield words, standing, measured, by_light(group, *lights), by_light(group, *lights)
    desert, cooled, half = (
        maricopa(folder, 0),
        maricopa(folder, 1.2),
        by_light("fruity-vegetables", 0.5),
    )
    yield (
        "Arizona: cherry tomato, without and with 1.2 °C of cooling",
        "S",
        (2,),
        half,
        [desert[0], cooled[0]],
    )
    yield "Arizona: chiltepin", "S", (3,), half, desert[:1]
    pasture = _study("forages", **{"site.weather": folder / MALTA_FILE})
    best = max(even_yield(pasture, light) for light in np.arange(0.3, 1, 0.05))
    yield "Oregon: dry pasture under the modules; our best shade", "A", (1.9,), [1], [best]
    yield (
        "Simulated rain-fed maize, 70% light",
        "A",
        (1, np.inf),
        by_light("maize", 0.7),
        in_drought(folder, "maize", 0.7),
    )

    lettuce = np.hstack(
        [
            irrigated(folder, file, "leafy-vegetables", 0.7, 0.5)
            for file in (DENMARK_FILE, MALTA_FILE)
        ]
    )
    yield (
        "Water: Montpellier's evapotranspiration, 50 to 70% light",
        "S",
        (0.7, 0.9),
        [],
        lettuce[1],
    )
    yield (
        "Water: Montpellier's irrigation of lettuce; ours at 70% light",
        "S",
        (0.8,),
        [],
        lettuce[2, ::2],
    )
    maize = irrigated(folder, MALTA_FILE, "maize", 0.7, 0.5)[2]
    yield "Water: irrigation of maize; ours at 50 to 70% light", "A", (0.53, 0.81), [], maize
    yield "Water: Arizona's transpiration of jalapeño", "S", (0.35,), [], desert[1:]


def gap(measured, ours):
    """How far our range lies above the measured one; negative below it, and 0 if they meet."""
    return max(min(ours) - max(measured), 0) + min(max(ours) - min(measured), 0)


def in_words(values):
    if not len(values):
        return ""
    low, high = f"{min(values):.2f}", f"{max(values):.2f}"
    return low if low == high else f"{low} or more" if high == "inf" else f"{low} to {high}"

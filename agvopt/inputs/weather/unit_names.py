"""Units as headings and site.units spell them."""

import re
from collections.abc import Mapping

from agvopt.errors import InputError, nearest_hint
from agvopt.inputs.tabular.headings import plain, words
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S
from agvopt.inputs.weather.readings import LIGHT, role_of

_LANGLEY_J_M2 = 41_840
_LIGHT_UNIT = re.compile(r"(?<![a-z])(k|m)?(w ?hr?|w|j) ?(?:per )?(?:(c)?m ?2|sqm|m\b|hr?\b)")
_WIND_M_S = {
    r"km ?(per )?h|kph": 1 / 3.6,
    r"mp ?h|\bmi(les)? (per )?h": 0.44704,
    r"(\b|speed|wind|ws)(kn|knots?|knoten|kts?)\b": 1852 / 3600,
    r"\b(m ?(per )?s(ec)?|mps)\b": 1.0,
}
_RAIN_MM = {
    "mm": 1.0,
    "kg m2": 1.0,
    "l m2": 1.0,
    "cm": 10.0,
    "m": 1000.0,
    "in": 25.4,
    "inch": 25.4,
    "inches": 25.4,
}
_RATE_S = {"s": 1, "min": 60, "h": HOUR_S, "hr": HOUR_S, "hour": HOUR_S, "d": DAY_S, "day": DAY_S}
_PER = rf"(?: (?:per )?({'|'.join(_RATE_S)})(?: 1)?)?"
_RAIN_UNIT = re.compile(rf"({'|'.join(_RAIN_MM)}){_PER}")
PRESSURE_KPA = {"kpa": 1.0, "hpa": 0.1, "mbar": 0.1, "mb": 0.1, "pa": 0.001}

_TEMPERATURE = (r"(deg(rees?)? ?)?([cfk]|celsius|fahrenheit|kelvin)", '"C", "F" or "K"')
# What site.units may say of each quantity, as words, and some of that to offer.
_STATED = {
    **dict.fromkeys(
        LIGHT,
        (
            r"k?w (per )?m ?2"
            r"|(k?wh|[km]?j) (per )?c?m ?2( (per )?(h|hr|hour|day))?"
            rf"|(langleys?|ly){_PER}"
            r"|btu hr? ft2",
            '"W/m2", "kW/m2", "Wh/m2", "kWh/m2", "J/m2", "kJ/m2", "MJ/m2", "J/cm2" or "langley"',
        ),
    ),
    "temp_air": _TEMPERATURE,
    "wind_speed": (r"m ?s|mps|km ?h|kph|mph|kn|knots?|kts?", '"m/s", "km/h", "mph" or "kn"'),
    "rain": (_RAIN_UNIT.pattern, '"mm", "cm", "m", "in", "mm/h" or "mm/day"'),
    "vapour_pressure": ("|".join(PRESSURE_KPA), '"kPa", "hPa" or "Pa"'),
    "dew_point": _TEMPERATURE,
    "relative_humidity": ("percent|fraction", '"%" or "fraction"'),
    "specific_humidity": ("k?g kg", '"g/kg" or "kg/kg"'),
}


def stated_units(units: Mapping[str, str]) -> dict[str, str]:
    """site.units by quantity, checked."""
    found = {}
    for given, unit in units.items():
        quantity = role_of(given)
        if quantity not in _STATED:
            raise InputError(
                "unknown-key",
                "not a known key.",
                "{hint}",
                key=f"site.units.{given}",
                hint=nearest_hint(quantity, _STATED),
            )
        pattern, choices = _STATED[quantity]
        if not re.fullmatch(pattern, _unit_words(unit.replace("%", "percent"))):
            raise InputError(
                "not-a-choice",
                "it cannot be '{unit}'.",
                "Use {choices}.",
                key=f"site.units.{given}",
                unit=unit,
                choices=choices,
            )
        found[quantity] = unit
    return found


def light_factor(label: str, step_s: float) -> float | None:
    """What turns the unit in a heading into the mean W/m² over a step."""
    text = words(label)
    if "btu" in text:
        return 3.15459
    if langley := re.search(rf"\b(?:langleys?|ly){_PER}\b", text):
        return _LANGLEY_J_M2 / _RATE_S.get(langley[1], step_s)
    unit = _LIGHT_UNIT.search(re.sub(r"^(ghi|dhi|dni)", "", text))
    if not unit:
        return None
    per_s = HOUR_S if re.search(r"\b(hr?|hour)$", text[-6:]) and unit[2] == "j" else step_s
    scale = {"k": 1e3, "m": 1e6, None: 1.0}[unit[1]] * (1e4 if unit[3] else 1)
    return scale * {"w": 1.0, "j": 1 / per_s}.get(unit[2], HOUR_S / step_s)


def wind_factor(label: str) -> float | None:
    """What turns the unit in a heading into m/s."""
    return next(
        (factor for unit, factor in _WIND_M_S.items() if re.search(unit, words(label))), None
    )


def temperature_unit(label: str) -> str | None:
    """The letter of the scale that a heading names."""
    scales = {"F": "f|fahrenheit", "K": "k|kelvin", "C": "c|celsius"}
    before = r"(\b|deg|_|temp|temperature|air|point)"
    for letter, names in scales.items():
        if re.search(rf"{before}({names})\b", plain(label)):
            return letter
    return None


def rain_factor(unit: str, step_s: float) -> float | None:
    """What turns a depth or a rate into mm in a step. None for any other unit."""
    match = _RAIN_UNIT.fullmatch(_unit_words(unit))
    return _RAIN_MM[match[1]] * step_s / _RATE_S.get(match[2], step_s) if match else None


def _unit_words(unit: str) -> str:
    return words(unit).replace("m 2", "m2")

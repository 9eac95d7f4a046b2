"""Numbers and designs in words, for the terminal and the report."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from agvopt.models.mountings import mounting_named
from agvopt.models.terrain import Slope
from agvopt.study.variables import is_built_in

COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_UNSTEERED_FROM = 0.005
_OPTIONAL_WORDS = {
    "row_width_m": "{:.2f} m wide",
    "max_rotation_deg": "turning up to {:.0f}°",
    "dc_ac_ratio": "at a DC/AC ratio of {:.2f}",
}


def show(value: Any) -> str:
    """A value to about four digits; a dash for none."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float) or math.isinf(value):
        return str(value)
    size = abs(value)
    decimals = (
        0
        if size >= 999.95 or size < 1e-8
        else 1
        if size >= 99.995
        else 2
        if size >= 9.9995
        else 3
        if size >= 0.1
        else 4
    )
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def money_in_words(amount: float, currency: str) -> str:
    """In whole units, as tables give it, and to three digits from a million on."""
    if abs(round(amount)) < 1e6:
        return f"{amount:z,.0f} {currency}"
    millions = float(f"{amount:.3g}") / 1e6
    return f"{millions:,.4g} million {currency}"


def price_in_words(per_kwh: float, rounded: Callable[[float], int] = math.ceil) -> str:
    """To three digits, and by default upwards, as for a price that must be reached."""
    decimals = max(2 - math.floor(math.log10(abs(per_kwh) or 1.0)), 0)
    return f"{rounded(per_kwh * 10**decimals - 1e-6) / 10**decimals:z,.{decimals}f}"


def design_in_words(
    design: Mapping[str, Any],
    longest_day_h: Mapping[str, float] | None = None,
    metrics: Mapping[str, Any] | None = None,
    axis_m: float | None = None,
    plainly: bool = False,
) -> str:
    """`longest_day_h` holds, for each tracking window, the hours from which it covers all daylight.

    `plainly` says what optimal tracking does, and not what the model steers it for.
    """
    parts = [f"{mounting_named(design['orientation']).words} {design['pitch_m']:.2f} m apart"]
    if passes := design.get("passes"):
        parts[0] += f" for {passes:.0f} pass{'es' * (passes > 1)} of the machine"
    if design.get("tilt_deg") is not None:
        parts.append(f"at {design['tilt_deg']:.1f}°")
    parts.append(f"lower edge at {design['elevation_m']:.2f} m")
    if axis_m is not None:
        parts[-1] += (
            f" and {'axis' if mounting_named(design['orientation']).moves else 'centre'} at "
            f"{axis_m:.2f} m"
        )
    hours = {
        name: value
        for name, value in design.items()
        if name.startswith("st_hours") and value is not None
    }
    if hours:
        parts.append(f"following the sun {_windows_in_words(hours, longest_day_h or {})}")
    if (target := design.get("crop_target")) is not None:
        parts.append(_steering_in_words(target, metrics or {}, plainly))
    if design.get("row_bearing_deg") is not None:
        parts.append(f"on a bearing of {design['row_bearing_deg'] % 180:.1f}°")
    elif design.get("azimuth_offset_deg"):
        parts.append(f"turned {design['azimuth_offset_deg']:+.1f}°")
    parts += [
        words.format(design[name])
        for name, words in _OPTIONAL_WORDS.items()
        if design.get(name) is not None
    ]
    own = {
        name: value
        for name, value in design.items()
        if name != "orientation" and not is_built_in(name)
    }
    parts += [f"{name} {value:.4g}" for name, value in own.items() if value is not None]
    if design.get("delta_fit_pct") is not None:
        parts.append(
            f"with a premium of {design['delta_fit_pct']:.1f}%"
            if design["delta_fit_pct"]
            else "with no premium"
        )
    return ", ".join(parts)


def record_in_words(record: Mapping[str, Any]) -> str:
    """The design of a document that `--json` prints."""
    words = design_in_words(record["design"], record.get("longest_day_h"), record.get("metrics"))
    slope = record.get("slope")
    return (
        f"{words}, on {slope_in_words(Slope(slope['pct'], slope['facing_deg']))}"
        if slope
        else words
    )


def as_sentence(words: str) -> str:
    return words[:1].upper() + words[1:]


def size_in_words(kwp: float) -> str:
    return f"{kwp / 1000:,.2f} MWp" if kwp >= 999.5 else f"{kwp:,.0f} kWp"


def plant_in_words(metrics: Mapping[str, float], area_ha: float | None = None) -> str:
    """Of a design on a field."""
    rows = int(metrics["field_rows"])
    tables = int(metrics["field_tables"])
    parts = f"{rows:,} row{'s' * (rows != 1)}" + f" with {tables:,} tables" * (tables != rows)
    return f"{size_in_words(metrics['field_kwp'])} in {parts}" + (
        f", on {area_ha:,.2f} ha" if area_ha else ""
    )


def gain_in_words(gain: Mapping[str, Any]) -> str:
    """A document's `over_best_window`."""
    if gain["revenue_gain"] is None:
        return (
            "No window of standard tracking gives the crops as much as this optimal movement does."
        )
    hours = gain["st_hours"]
    more = gain["revenue_gain"]
    window = "all day" if hours >= 24 else f"for {hours:.1f} h a day"
    earns = (
        "as much as"
        if abs(more) < 5e-4
        else f"{abs(more):.1%} {'more' if more > 0 else 'less'} than"
    )
    return (
        f"Optimal tracking earns {earns} the best window that gives the crops as much, which "
        f"follows the sun {window}."
    )


def promise_in_words(promise: Mapping[str, Any]) -> str:
    return (
        f"{promise['revenue_change']:+z.1%} in revenue and at worst "
        f"{promise['worst_yield_change']:+z.3f} in yield"
    )


def bounds_in_words(constraint: Mapping[str, Any]) -> str:
    sides = (("≥", constraint["min"]), ("≤", constraint["max"]))
    return ", ".join(f"{sign} {limit:g}" for sign, limit in sides if limit is not None)


def slope_in_words(slope: Slope) -> str:
    towards = COMPASS[round(slope.facing_deg / 45) % 8]
    return f"a slope of {slope.pct:g}% ({slope.angle_deg:.1f}°) that falls to the {towards}"


def _steering_in_words(target: float, metrics: Mapping[str, Any], plainly: bool) -> str:
    """A target that the crops pass without any help does not steer the tracker."""
    reached: Any = metrics.get("y_light", metrics.get("y_crop"))
    # a map has no such figure, and a sensitivity has a band
    if target and not isinstance(reached, float):
        return f"with a crop target of {target:.1%}"
    if not target or reached > target + _UNSTEERED_FROM:
        return "turning to earn the most" if plainly else "steered for the most sales"
    if plainly:
        return "turning away from the sun at times to give the crops more light"
    return f"steered for a crop yield of {target:.1%}" + " from light alone" * (
        "y_light" in metrics
    )


def _windows_in_words(hours: Mapping[str, float], longest_day_h: Mapping[str, float]) -> str:
    short = {name: value for name, value in hours.items() if value < longest_day_h.get(name, 24)}
    spans = [
        f"{value:.1f} h{'' if at else ' a day'}"
        + name.removeprefix("st_hours").replace("_", " for ", 1)
        for at, (name, value) in enumerate(short.items())
    ]
    if not spans:
        return "all day"
    return ", ".join(spans) + (" and otherwise all day" if len(short) < len(hours) else "")

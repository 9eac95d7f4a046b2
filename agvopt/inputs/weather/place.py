"""Where the weather is."""

from dataclasses import dataclass

from agvopt.errors import InputError
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.time.zones import distance_km
from agvopt.inputs.weather.readings import Origin

_RANGES = {
    "latitude_deg": (-90, 90),
    "longitude_deg": (-180, 360),
    "altitude_m": (-500, 9000),
    "utc_offset_h": (-12, 14),
}
NEARBY_KM = 100
WIDEST_ZONE_H = 3  # western China is this far from its meridian


@dataclass(frozen=True)
class Location:
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    utc_offset_h: float  # stated, or else that of the nearest meridian
    is_zone_stated: bool = True
    warnings: tuple[str, ...] = ()


def locate(name: str, origin: Origin, site: SiteKeys) -> Location:
    """The place by the site's keys, and by the file where they are silent."""
    found: dict[str, float] = {}
    for key, (low, high) in _RANGES.items():
        value = getattr(origin, key) if getattr(site, key) is None else getattr(site, key)
        if value is not None and low <= value <= high:
            found[key] = float(value)
        # files code it as -999
        elif value is not None and (key != "altitude_m" or site.altitude_m is not None):
            raise InputError(
                f"{name}: {key} cannot be {value:g}. Set site.{key} to a value from {low} to "
                f"{high}."
            )
    if absent := [f"site.{key}" for key in ("latitude_deg", "longitude_deg") if key not in found]:
        raise InputError(
            f"{name}: the weather does not say where it is. Set {' and '.join(absent)} (north "
            "and east are positive)."
        )
    latitude = found["latitude_deg"]
    longitude = found["longitude_deg"] - 360 * (found["longitude_deg"] > 180)
    warnings = []
    if origin.latitude_deg is not None and origin.longitude_deg is not None:
        away_km = distance_km(latitude, longitude, origin.latitude_deg, origin.longitude_deg)
        if away_km > NEARBY_KM:
            warnings.append(
                f"The site's keys put it {away_km:.0f} km from the file's own place "
                f"({origin.latitude_deg:g}°, {origin.longitude_deg:g}°). The keys are used."
            )
    if (
        origin.clock_offset_h
        and abs((origin.clock_offset_h - longitude / 15 + 12) % 24 - 12) <= WIDEST_ZONE_H
    ):
        found.setdefault("utc_offset_h", origin.clock_offset_h)
    offset_h = found.get("utc_offset_h", float(round(longitude / 15)))
    return Location(
        latitude,
        longitude,
        found.get("altitude_m", 0.0),
        offset_h,
        "utc_offset_h" in found,
        tuple(warnings),
    )

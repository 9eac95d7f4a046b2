"""Where the weather is."""

from dataclasses import dataclass

from agvopt.errors import InputError
from agvopt.inputs.distance import distance_km
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.weather.readings import Metadata
from agvopt.notices import Notice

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
    """Where a site is, and its standard time. North and east are positive."""

    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    utc_offset_h: float  # stated, or else that of the nearest meridian
    is_zone_stated: bool = True
    warnings: tuple[Notice, ...] = ()


def locate(name: str, metadata: Metadata, site: SiteKeys) -> Location:
    """The location by the site's keys, and by the file where they are silent."""
    found: dict[str, float] = {}
    for key, (low, high) in _RANGES.items():
        value = getattr(metadata, key) if getattr(site, key) is None else getattr(site, key)
        if value is not None and low <= value <= high:
            found[key] = float(value)
        # Files write a missing altitude as -999.
        elif value is not None and (key != "altitude_m" or site.altitude_m is not None):
            raise InputError(
                "out-of-range",
                "it cannot be {value:g}.",
                "Set {key} to a value from {low} to {high}.",
                source=name,
                key=f"site.{key}",
                value=value,
                low=low,
                high=high,
            )
    absent = [f"site.{key}" for key in ("latitude_deg", "longitude_deg") if key not in found]
    if absent:
        raise InputError(
            "no-location",
            "the weather does not say where it is.",
            "Set {keys} (north and east are positive).",
            source=name,
            keys=" and ".join(absent),
        )
    latitude = found["latitude_deg"]
    longitude = found["longitude_deg"]
    if longitude > 180:
        longitude -= 360
    warnings = []
    if metadata.latitude_deg is not None and metadata.longitude_deg is not None:
        away_km = distance_km(
            (longitude, latitude), (metadata.longitude_deg, metadata.latitude_deg)
        )
        if away_km > NEARBY_KM:
            warnings.append(
                Notice(
                    "location-overridden",
                    "The site's keys put it {away_km:.0f} km from the file's own place "
                    "({latitude_deg:g}°, {longitude_deg:g}°). The keys are used.",
                    away_km=away_km,
                    latitude_deg=metadata.latitude_deg,
                    longitude_deg=metadata.longitude_deg,
                )
            )
    if (
        metadata.clock_offset_h
        and abs((metadata.clock_offset_h - longitude / 15 + 12) % 24 - 12) <= WIDEST_ZONE_H
    ):
        found.setdefault("utc_offset_h", metadata.clock_offset_h)
    offset_h = found.get("utc_offset_h", float(round(longitude / 15)))
    return Location(
        latitude,
        longitude,
        found.get("altitude_m", 0.0),
        offset_h,
        "utc_offset_h" in found,
        tuple(warnings),
    )

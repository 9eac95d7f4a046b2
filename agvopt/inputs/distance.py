"""The distance between two points on Earth."""

import math

_EARTH_RADIUS_KM = 6371


def distance_km(first_deg: tuple[float, float], second_deg: tuple[float, float]) -> float:
    """The great-circle distance between two points, each given as (longitude, latitude)."""
    first = math.radians(first_deg[1])
    second = math.radians(second_deg[1])
    apart = math.radians(first_deg[0] - second_deg[0])
    cosine = math.sin(first) * math.sin(second) + math.cos(first) * math.cos(second) * math.cos(
        apart
    )
    return _EARTH_RADIUS_KM * math.acos(max(-1.0, min(1.0, cosine)))

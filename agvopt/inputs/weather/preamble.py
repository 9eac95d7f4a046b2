"""The facts that stand above a table.

They come as "name: value", as a row of names over a row of values, or in a sentence.
"""

import math
import re
from collections.abc import Iterable

from agvopt.inputs.tabular.headings import key, plain
from agvopt.inputs.tabular.numbers import readings
from agvopt.inputs.time.datetimes import zone_hours
from agvopt.inputs.time.zones import standard_hours

_IN_SENTENCE = re.compile(
    r"\b(latitude|longitude)\s+(-?[0-9.]+)|(elevation)\b.*= *(-?[0-9.]+) meters", re.IGNORECASE
)
_ASSIGNED = re.compile(
    r"\b(latitude|longitude|elevation) *= *(-?[0-9]+(?:\.[0-9]+)?)(?= *[;(!]| +[A-Za-z]+ *=)", re.I
)
_NUMBER = re.compile(
    r"(.*?[0-9]) ?(?:°|deg\.?|degrees|h|(?:(?P<feet>ft|feet)|m|meters|metres)"
    r" ?(?:a\.? ?m?\.?s\.? ?l\.?|above sea level)?)? ?(?P<side>[NSEW]?)"
)
FOOT_M = 0.3048
LATITUDE = ("latitudedeg", "latitude", "lat", "breitengrad", "sitelatitude")
LONGITUDE = ("longitudedeg", "longitude", "lon", "long", "lng", "langengrad", "sitelongitude")
ALTITUDE = (
    "altitudem",
    "altitude",
    "elevation",
    "elevationm",
    "elev",
    "sitealtitude",
    "siteelevation",
)
ZONE = ("utcoffseth", "timezone", "tz", "utcoffset")


class Facts:
    """The named values in the rows above a table. Names are compared by `headings.key`."""

    def __init__(self, rows: list[list[str]]) -> None:
        self.text = "\n".join(" ".join(row) for row in rows)
        self._texts: dict[str, list[str]] = {}
        for row, below in zip(rows, [*rows[1:], []], strict=False):
            filled = [cell for cell in row if cell]
            if stated := re.fullmatch(r"([^:=]+)[:=](.*)", ",".join(filled)):
                self._add(stated[1], stated[2].strip(", \t"))
            # the table under it was saved again with another separator
            elif len(filled) == 1 and ";" in filled[0]:
                self._add(*filled[0].split(";", 1))
            if len(filled) in (2, 3):
                self._add(filled[0], filled[1])
            if not any(map(readings, filled)):
                for name, value in zip(row[:60], below, strict=False):
                    self._add(name, value)
        for match in _IN_SENTENCE.finditer(self.text):
            self._add(match[1] or match[3], match[2] or match[4])
        for match in _ASSIGNED.finditer(self.text):
            self._add(match[1], match[2])

    def texts(self, *names: str) -> list[str]:
        return [text for name in names for text in self._texts.get(name, [])]

    def number(self, *names: str) -> float | None:
        return _first_known(map(header_number, self.texts(*names)))

    def zone_h(self) -> float | None:
        """The standard time that the facts name, in hours ahead of UTC."""
        texts = self.texts(*ZONE)
        named_h = _first_known(map(zone_hours, texts))
        return _first_known([named_h, self.number(*ZONE), standard_hours(" ".join(texts))])

    def _add(self, name: str, value: str) -> None:
        self._texts.setdefault(key(name), []).append(as_named(name, value))


def _first_known(values: Iterable[float | None]) -> float | None:
    return next((value for value in values if value is not None), None)


def as_named(name: str, value: str) -> str:
    """A value with the sign or unit that its name gives it, as "Long (deg W)" does."""
    bracketed = re.search(r"[(\[](.*)[)\]]", plain(name))
    if not bracketed or not readings(value):
        return value
    if side := re.fullmatch(r"(?:deg(?:rees)?\.?|°)? ?(w|s|west|south)", bracketed[1]):
        return f"{value} {side[1][0].upper()}"
    if re.search(
        r"positive (means |is |to the |= )?(west|south)\b|\b(w|s|west|south) (is )?positive",
        bracketed[1],
    ):
        return value[1:] if value.startswith("-") else f"-{value.lstrip('+')}"
    return f"{value} ft" if bracketed[1] in ("ft", "feet") else value


def header_number(text: str) -> float | None:
    """A coordinate or a height, such as "45,000", "79.95° W" or "273 m a.s.l.".

    A comma or a point in it is a decimal mark.
    """
    match = _NUMBER.fullmatch(text.strip()[:60])
    values = readings(match[1]).values() if match else ()
    value = min(values, key=abs, default=math.nan)
    if not match or not math.isfinite(value):
        return None
    if match["feet"]:  # 5,280 ft
        return (max(values, key=abs) if "," in match[1] else value) * FOOT_M
    return -abs(value) if match["side"] in ("S", "W") else value

"""An outline from a table of its corners, in the order in which one walks around the field."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.field.features import MapFeature, MapLayer, Rings
from agvopt.inputs.tabular.headings import key, keys
from agvopt.inputs.tabular.numbers import NumberError, decimal_mark, parse_number, readings
from agvopt.inputs.tabular.sheets import Row, open_sheet
from agvopt.notices import Notice

FORMAT = "table of corners"

_LONGITUDE = keys(
    "longitude lon long lng longitudedeg londeg londd lange langengrad longitud longitudine"
)
_LATITUDE = keys("latitude lat latitudedeg latdeg latdd breite breitengrad latitud latitudine")
_EAST = keys("x east easting e xm eastm eastingm pointx xcoord rechtswert ostwert ost est")
_NORTH = keys("y north northing n ym northm northingm pointy ycoord hochwert nordwert nord")
_GROUP = keys("field fieldname fieldid parcel parcelid feature polygon plot schlag")
_LABEL = keys("name id label")  # of a corner, unless every value stands on three rows or more
_SEXAGESIMAL = re.compile(
    r"(?P<before>[-NSEW]?) ?"
    r"(?P<degrees>[\d.]+)(?![\d.]) ?[°º]? ?"
    r"(?:(?P<minutes>[\d.]+) ?['′’] ?)?"
    r"""(?:(?P<seconds>[\d.]+) ?(?:["″”]|'') ?)?"""
    r"(?P<after>[NSEW]?)"
)


def read_corners(path: Path) -> MapLayer:
    """One feature, or one for each value of a column such as `field`."""
    sheet = open_sheet(path, limits.OUTLINE_BYTES)
    rows = [(line, [str(cell).strip() for cell in cells]) for line, cells in sheet.rows()]
    rows = [row for row in rows if any(row[1])]
    start, east, north, in_degrees = _header(path, rows)
    headings = rows[start][1]
    body = [
        (line, cells + [""] * (len(headings) - len(cells))) for line, cells in rows[start + 1 :]
    ]
    body = [row for row in body if row[1] != headings]
    mark = decimal_mark(cells[column] for _, cells in body for column in (east, north))
    group = _group_column(headings, body)

    corners = defaultdict(list)
    name = ""
    for line, cells in body:
        if any(cells[len(headings) :]):
            raise InputError(
                "row-too-wide",
                "it has more cells than headings.",
                "Use a point as the decimal mark.",
                source=f"{path}, line {line}",
            )
        if group is not None:
            name = cells[group] or name  # a name may stand on its first corner only
        try:
            corners[name].append(
                [_coordinate(cells[column], mark, in_degrees) for column in (east, north)]
            )
        except NumberError as error:
            raise InputError(error.notice.at(source=f"{path}, line {line}")) from None
    if not corners or min(map(len, corners.values())) < 3:
        raise InputError(
            "too-few-corners",
            "a field needs three corners or more.",
            "Give one on each row.",
            source=path,
        )

    features = [MapFeature({"name": name}, _rings(points)) for name, points in corners.items()]
    layer = MapLayer(FORMAT, features, "EPSG:4326" if in_degrees else None)
    used = (east, north, group)
    unused = [heading for column, heading in enumerate(headings) if heading and column not in used]
    if unused:
        columns = ", ".join(map(repr, unused))
        layer.warnings.append(
            Notice("unused-columns", "These columns are not used: {columns}.", columns=columns)
        )
    return layer


def _header(path: Path, rows: list[Row]) -> tuple[int, int, int, bool]:
    """The header's row, its columns of east and north, and whether they are named as degrees."""
    for start, (_, cells) in enumerate(rows):
        for easts, norths in ((_LONGITUDE, _LATITUDE), (_EAST, _NORTH)):
            east = [column for column, cell in enumerate(cells) if key(cell) in easts]
            north = [column for column, cell in enumerate(cells) if key(cell) in norths]
            if len(east) == len(north) == 1:
                return start, east[0], north[0], easts is _LONGITUDE
    raise InputError(
        "no-outline",
        "it holds no outline.",
        "A table of corners needs one column headed longitude and one latitude, or easting and "
        "northing.",
        source=path,
    )


def _group_column(headings: list[str], body: list[Row]) -> int | None:
    """The column that says which field a corner belongs to, if there is one."""
    for column, heading in enumerate(headings):
        if key(heading) in _GROUP:
            return column
    for column, heading in enumerate(headings):
        _, counts = np.unique([cells[column] for _, cells in body], return_counts=True)
        if key(heading) in _LABEL and (counts >= 3).all():
            return column
    return None


def _rings(points: list[list[float]]) -> list[Rings]:
    """The corners as rings. One that repeats a ring's first closes it, and the next starts anew."""
    rings: list[list[list[float]]] = [[]]
    for point in points:
        rings[-1].append(point)
        if len(rings[-1]) > 3 and point == rings[-1][0]:
            rings.append([])
    return [[np.array(ring)] for ring in rings if len(ring) > 2]


def _coordinate(cell: str, mark: str | None, in_degrees: bool) -> float:
    if values := readings(cell).values():
        # Degrees have no thousands, so their 50.003 is not in doubt.
        least = min(values, key=abs)
        is_degrees = in_degrees or (mark is None and abs(least) <= 180)
        return least if is_degrees else parse_number(cell, mark)
    angle = _SEXAGESIMAL.fullmatch(cell.replace(",", "."))
    if not angle:
        raise NumberError(
            "not-a-coordinate",
            "{cell!r} is not a coordinate.",
            "Write a plain number, like 50.0031 or -79.952.",
            cell=cell[:40],
        )
    degrees = (
        float(angle["degrees"])
        + float(angle["minutes"] or 0) / 60
        + float(angle["seconds"] or 0) / 3600
    )
    return -degrees if {angle["before"], angle["after"]} & set("-SW") else degrees

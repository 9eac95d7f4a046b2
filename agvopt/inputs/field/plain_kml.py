"""KML as programs write it, in the plain form that GDAL reads whole.

Without a word, GDAL keeps one ring of a boundary and one shape of a placemark, and reads `1o` as 1.
"""

import re

_CDATA = r"(<!\[CDATA\[.*?\]\]>)"
_COORDINATES = re.compile(r"<coordinates\b[^>/]*>(.*?)</coordinates>", re.DOTALL)
_SHAPE = re.compile(r"<(Polygon|LineString|LinearRing)\b[^>]*(?<!/)>.*?</\1>", re.DOTALL)
_OTHER_SHAPE = re.compile(r"<Point\b.*?</Point>|</?MultiGeometry\b[^>]*>", re.DOTALL)


def plain_kml(text: str) -> str:
    """The KML as one document with no folders.

    GDAL would make a layer of each folder, and so change the features' numbers.
    """
    text = re.sub(rf"{_CDATA}|<!--.*?-->", lambda found: found[1] or "", text, flags=re.DOTALL)
    text = re.sub(
        rf"{_CDATA}|&(?!(?:amp|lt|gt|quot|apos|#\w+);)",
        lambda found: found[1] or "&amp;",
        text,
        flags=re.DOTALL,
    )
    text = re.sub(r"(</?)(?:kml|ns\d):", r"\1", text)
    text = re.sub(
        r"</?(?:kml|Document|Folder|SchemaData)\b[^>]*>|<Schema\b[^>]*(?<!/)>.*?</Schema>",
        "",
        text,
        flags=re.DOTALL,
    )
    text = re.sub(
        r"<SimpleData\b([^>]*)(?<!/)>(.*?)</SimpleData>",
        r"<Data\1><value>\2</value></Data>",
        text,
        flags=re.DOTALL,
    )
    text = re.sub(r"(<Placemark\b.*?)</Placemark>", _placemark, text, flags=re.DOTALL)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{text}</Document></kml>'


def _placemark(found: re.Match[str]) -> str:
    shapes = "".join(map(_shape, _SHAPE.finditer(found[1])))
    if not shapes:
        return found[0]
    rest = _OTHER_SHAPE.sub("", _SHAPE.sub("", found[1]))
    return f"{rest}<MultiGeometry>{shapes}</MultiGeometry></Placemark>"


def _shape(found: re.Match[str]) -> str:
    lines = [points for points in map(_points, _COORDINATES.findall(found[0])) if len(points) > 1]
    elements = [f"<coordinates>{' '.join(points)}</coordinates>" for points in lines]
    if found[1] != "Polygon":
        return "".join(f"<LineString>{element}</LineString>" for element in elements)
    rings = ""
    for element in elements:
        side = "inner" if rings else "outer"
        rings += f"<{side}BoundaryIs><LinearRing>{element}</LinearRing></{side}BoundaryIs>"
    return f"<Polygon>{rings}</Polygon>"


def _points(coordinates: str) -> list[str]:
    """Each as "longitude,latitude". Some programs put a comma between points too."""
    points = []
    for run in re.sub(r"\s*,\s*", ",", coordinates).split():
        numbers = [float(number) for number in run.strip(",").split(",")]
        # In a run of pairs, every other number lies within a degree of the one before.
        are_pairs = len(numbers) % 2 == 0 and all(
            abs(b - a) < 1 for a, b in zip(numbers, numbers[2:], strict=False)
        )
        step = 2 if are_pairs else 3
        if len(numbers) % step:
            raise ValueError("a position is not a pair of numbers")
        points += [
            f"{numbers[index]},{numbers[index + 1]}" for index in range(0, len(numbers), step)
        ]
    return points

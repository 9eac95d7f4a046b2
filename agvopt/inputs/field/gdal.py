"""Layers as GDAL reads them.

It sees only copies in a temporary folder, so it writes nothing beside a user's file.
"""

import math
import pickle
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from agvopt import limits
from agvopt.inputs.field.features import MapFeature, MapLayer
from agvopt.notices import Notice

# files by their paths, which agvopt chooses; GDAL opens the first, or its folder
Dataset = Mapping[str, bytes]

_SCRIPT = Path(__file__).with_name("gdal_script.py")
_FORMATS = {
    "ESRIJSON": "Esri JSON",
    "LIBKML": "KML",
    "ESRI Shapefile": "Shapefile",
    "GPKG": "GeoPackage",
    "OpenFileGDB": "file geodatabase",
}
_MOST_COMPLAINTS = 3
# agvopt itself closes rings, sorts out holes, numbers the features and tells the kinds of shapes
# apart.
_HARMLESS = re.compile(
    "Non closed ring|winding order|Several features with id|Unrecognized geometry type"
)


def read_datasets(datasets: Sequence[Dataset]) -> list[dict[str, MapLayer] | str]:
    """For each dataset, its layers of lines and areas by name, or why it cannot be read."""
    if not datasets:
        return []
    answers = pickle.loads(_run_script(tuple(tuple(dataset.items()) for dataset in datasets)))
    return [
        answer if isinstance(answer, str) else {name: _layer(read) for name, read in answer.items()}
        for answer in answers
    ]


@lru_cache(maxsize=1)  # a sweep or a sensitivity reads the same file again and again
def _run_script(datasets: tuple[tuple[tuple[str, bytes], ...], ...]) -> bytes:
    """The pickled answer of `gdal_script.py` on copies of the datasets."""
    paths = [f"{index}/{files[0][0].partition('/')[0]}" for index, files in enumerate(datasets)]
    command = [sys.executable, "-P", str(_SCRIPT), *paths]
    with TemporaryDirectory(prefix="agvopt-") as folder:
        for index, files in enumerate(datasets):
            for name, content in files:
                copy = Path(folder, str(index), name)
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(content)
        try:
            done = subprocess.run(
                command, cwd=folder, capture_output=True, timeout=limits.OUTLINE_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise ValueError(
                f"it takes longer than the limit of {limits.OUTLINE_SECONDS} s"
            ) from None
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(f"GDAL stopped with code {done.returncode}: {last_line}")
    return done.stdout


def _layer(read: Mapping[str, Any]) -> MapLayer:
    complaints = [text for text in dict.fromkeys(read["complaints"]) if not _HARMLESS.search(text)]
    warnings = [
        Notice("gdal-warning", "GDAL says: {complaint}", complaint=" ".join(text.split())[:200])
        for text in complaints[:_MOST_COMPLAINTS]
    ]
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(read["wkb"], on_invalid="fix")
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise ValueError("a position is not a pair of numbers")
    features = []
    for index, shape in enumerate(shapes):
        feature = MapFeature(
            {name: _cell(values[index]) for name, values in read["columns"].items()}
        )
        if shape is not None:
            _add(feature, shape)
        elif read["wkb"][index] is not None:
            warnings.append(
                Notice(
                    "feature-left-out",
                    "Feature {feature} is left out, as it has a ring or line of too few points.",
                    feature=index + 1,
                )
            )
        features.append(feature)
    return MapLayer(_FORMATS.get(read["driver"], read["driver"]), features, read["crs"], warnings)


def _cell(value: Any) -> Any:
    """pyogrio gives NaN for an empty cell in a column of numbers."""
    return None if isinstance(value, float) and math.isnan(value) else value


def _add(feature: MapFeature, shape: shapely.Geometry) -> None:
    if shape.is_empty:
        return
    if isinstance(shape, shapely.Polygon):
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shape)]
        feature.polygons.append([ring for ring in rings if len(ring) > 2])
    elif isinstance(shape, shapely.LineString):
        feature.lines.append(shapely.get_coordinates(shape))
    elif not isinstance(shape, shapely.Point):
        for part in shape.geoms:
            _add(feature, part)

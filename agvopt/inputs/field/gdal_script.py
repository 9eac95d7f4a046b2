"""A script that reads the files named on its command line with GDAL, and pickles their layers.

GDAL's drivers and settings belong to a whole process. In one of its own, they can be restricted
without changing a user's geopandas, and a file that crashes or stalls GDAL takes nothing else with
it.
"""

import importlib
import os
import pickle
import sys
import warnings
from pathlib import Path
from typing import Any

DRIVERS = {
    "GeoJSON",
    "ESRIJSON",
    "LIBKML",
    "ESRI Shapefile",
    "GPKG",
    "OpenFileGDB",
    "GML",
    "GPX",
    "DXF",
}
# GDAL has no switch for the network, but curl gives up at once on a proxy of a kind that it does
# not know.
_NO_PROXY = "offline://offline"
_SETTINGS = {
    "GDAL_HTTP_PROXY": _NO_PROXY,
    "GDAL_HTTPS_PROXY": _NO_PROXY,
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "LIBKML_RESOLVE_STYLE": "NO",
    "LIBKML_READ_GROUND_OVERLAY": "NO",
    "OGR_GEOJSON_DATE_AS_STRING": "YES",
    "OGR_ARC_STEPSIZE": "1",  # degrees; a circle then loses 0.005% of its area
}
_MIXED_WITH_HEIGHTS = 0x80000000
# pyogrio would spend 0.5 s on importing them
_NOT_NEEDED = ("geopandas", "pandas", "pyarrow", "pyproj", "shapely")


def restrict_gdal() -> None:
    """Keep GDAL off the network, and to the drivers of DRIVERS."""
    sys.modules.update(dict.fromkeys(_NOT_NEEDED))  # type: ignore[arg-type]
    for name in ("no_proxy", "NO_PROXY"):
        os.environ.pop(name, None)
    import pyogrio

    pyogrio.set_gdal_config_options(
        _SETTINGS | {"GDAL_SKIP": ",".join(pyogrio.list_drivers().keys() - DRIVERS)}
    )
    # it registers the drivers again, and only then does GDAL_SKIP count
    importlib.reload(pyogrio.core)
    # pyogrio has no name for a layer of mixed shapes with heights, and would refuse it.
    pyogrio._geometry.GEOMETRY_TYPES.setdefault(_MIXED_WITH_HEIGHTS, "Unknown")
    if others := pyogrio.list_drivers().keys() - DRIVERS:
        raise RuntimeError(f"GDAL keeps the drivers {sorted(others)}")


def read_layer(path: str, name: str) -> dict[str, Any]:
    """One layer's shapes as WKB, with its columns and what GDAL warned of."""
    import pyogrio

    with warnings.catch_warnings(
        record=True, action="always", category=RuntimeWarning
    ) as complaints:
        found, ids, shapes, columns = pyogrio.raw.read(
            path, layer=name, force_2d=True, return_fids=True, datetime_as_string=True
        )
    about = pyogrio.read_info(path, layer=name)
    cells = {about["fid_column"]: ids} if about["fid_column"] else {}
    cells |= dict(zip(found["fields"], columns, strict=True))
    return {
        "driver": about["driver"],
        "crs": found["crs"],
        "wkb": shapes,
        "columns": {str(column): values.tolist() for column, values in cells.items()},
        "complaints": [
            str(warning.message) for warning in complaints if warning.category is RuntimeWarning
        ],
    }


def read_file(path: str) -> dict[str, dict[str, Any]] | str:
    """The file's layers of lines and areas by name, or why it cannot be read."""
    import pyogrio

    # Only where it is missing: in an edited Shapefile, the index alone tells which shapes still
    # count.
    pyogrio.set_gdal_config_options(
        {"SHAPE_RESTORE_SHX": not Path(path).with_suffix(".shx").exists()}
    )
    try:
        names = [name for name, kind in pyogrio.list_layers(path) if kind and "Point" not in kind]
        return {name: read_layer(path, name) for name in names}
    except (RuntimeError, ValueError) as error:
        return str(error)


if __name__ == "__main__":
    restrict_gdal()
    sys.stdout.buffer.write(pickle.dumps([read_file(path) for path in sys.argv[1:]]))

"""Finds the layers in an outline's file, zipped or not, and reads the chosen one."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from agvopt import limits
from agvopt.errors import InputError, nearest_hint
from agvopt.inputs.field.features import Layer
from agvopt.inputs.field.formats import Layers, geopackage_layers, read_geojson, read_kml, read_shapefile
from agvopt.paths import refusal, user_path

_FORMATS = "GeoJSON, KML, KMZ, a Shapefile or a GeoPackage"
_SHAPEFILE_PARTS = ("shp", "shx", "dbf", "prj", "cpg")
_MAIN_ENDINGS = ("geojson", "json", "kml", "gpkg", "shp")
_SHAPEFILE_START, _ZIP_START, _SQLITE_START = b"\0\0\x27\x0a", b"PK", b"SQLite format 3\0"


def read_layer(path: Path, name: str | None) -> Layer:
    with _reading(path):
        layers = _layers_of(path)
        if not layers:
            raise InputError(f"{path}: it holds no outline. Give {_FORMATS}, zipped or not.")
        if name is None and len(layers) > 1:
            raise InputError(
                f"{path}: it has {len(layers)} layers: {', '.join(map(repr, layers))}. Name one as field.layer."
            )
        if name is not None and name not in layers:
            raise InputError(f"{path}: field.layer: it has no layer {name!r}. {nearest_hint(name, layers)}")
        layer = layers[next(iter(layers)) if name is None else name]()
    for number, feature in enumerate(layer.features, 1):
        feature.number = number
    return layer


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(refusal(path, "read", error)) from None
    except Exception as error:  # each library has errors of its own for a damaged file
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200] or type(error).__name__
        raise InputError(f"{path}: cannot be read ({cause}). Export it again, as {_FORMATS}.") from None


def _layers_of(path: Path) -> Layers:
    if not user_path(path).is_file():
        raise InputError(f"{path}: {'this is a folder' if path.is_dir() else 'no such file'}. Name the outline's file.")
    if _ending(path.name) in _SHAPEFILE_PARTS:
        parts = [
            one for one in path.parent.iterdir() if one.stem == path.stem and _ending(one.name) in _SHAPEFILE_PARTS
        ]
        _refuse_large(path, sum(one.stat().st_size for one in parts))
        return _layers_in({one.name: one.read_bytes() for one in parts})
    _refuse_large(path, path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(_ZIP_START):
        return _layers_in(_unpacked(path, content, 0, nested=False))
    return _layers_from(path.name, {path.name: content})


def _unpacked(path: Path, content: bytes, spent: int, nested: bool) -> dict[str, bytes]:
    """A zip may hold a KMZ or another zip, but those may hold none."""
    files = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [one for one in archive.infolist() if not one.is_dir() and "__MACOSX" not in one.filename]
        _refuse_large(path, spent + sum(one.file_size for one in members))
        for member in members:
            ending = _ending(member.filename)
            if ending in (*_MAIN_ENDINGS, *_SHAPEFILE_PARTS, "kmz", "zip"):
                with archive.open(member) as file:
                    files[member.filename] = file.read(member.file_size)  # it may unpack to more than it says
    for name in [name for name in files if _ending(name) in ("kmz", "zip") and not nested]:
        inner = _unpacked(path, files[name], spent + sum(map(len, files.values())), nested=True)
        files |= {f"{name}/{own}": data for own, data in inner.items()}
    return files


def _layers_in(files: dict[str, bytes]) -> Layers:
    mains = [name for name in files if _ending(name) in _MAIN_ENDINGS]
    mains = [name for name in mains if _ending(name) != "json" or b'"coordinates"' in files[name]]
    layers: Layers = {}
    for name in mains:
        for own, read in _layers_from(name, files).items():
            layers[f"{name}/{own}" if own in layers else own] = read
    return layers


def _layers_from(name: str, files: dict[str, bytes]) -> Layers:
    """By the content, since people rename files."""
    content, stem = files[name], PurePosixPath(name).stem
    if content.startswith(_SQLITE_START):
        return geopackage_layers(content)
    if content.startswith(_SHAPEFILE_START):
        base = name.rpartition(".")[0]
        parts = {_ending(other): data for other, data in files.items() if other.rpartition(".")[0] == base}
        return {stem: partial(read_shapefile, parts | {"shp": content})}
    first = content[:4096].lstrip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe")[:1]
    return {stem: partial(read_geojson if first == b"{" else read_kml, content)} if first in (b"{", b"<") else {}


def _ending(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _refuse_large(path: Path, size: int) -> None:
    if size > limits.OUTLINE_BYTES:
        raise InputError(
            f"{path}: it has {size / 1e6:,.0f} MB unpacked, past the limit of {limits.OUTLINE_BYTES / 1e6:g} MB. "
            "Export only your own parcels."
        )

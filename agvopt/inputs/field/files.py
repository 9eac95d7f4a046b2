"""Finds the layers in an outline's file or folder, zipped or not, and gives the chosen one."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from agvopt import limits
from agvopt.errors import InputError, nearest_hint
from agvopt.inputs.field import formats
from agvopt.inputs.field.corners import read_corners
from agvopt.inputs.field.features import MapLayer
from agvopt.inputs.field.formats import SHAPEFILE_PARTS, GdalInput
from agvopt.inputs.field.gdal import read_datasets
from agvopt.inputs.field.isoxml import external_files, read_isoxml
from agvopt.inputs.tabular.text import decode
from agvopt.paths import refusal, user_path

Files = dict[str, bytes]  # by their paths in the zip or the folder
Layers = dict[str, MapLayer | str]  # by name: the layer, or why it cannot be read

_FORMATS = (
    "GeoJSON, KML, a Shapefile, a GeoPackage or another format of docs/reference/input-files.md"
)
_TABLE_ENDINGS = ("csv", "tsv", "txt", "xlsx")
# Of the files in a zip, only the first of these groups that is there counts. Exports come with
# drawings and metadata.
_MAIN_ENDINGS = (("geojson", "json", "kml", "gpkg", "shp"), ("gdb", "gml", "gpx", "dxf"), ("xml",))
_KEPT_ENDINGS = {*SHAPEFILE_PARTS, "kmz", "zip", "gdbtable", "gdbtablx"}.union(*_MAIN_ENDINGS)
_GEODATABASE_TABLE = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]")
_GEODATABASE_CATALOGUE = "a00000001.gdbtable"
_SHAPEFILE_START = b"\0\0\x27\x0a"
_SQLITE_START = b"SQLite format 3\0"
_ZIP_START = b"PK"


def read_layer(path: Path, name: str | None) -> MapLayer:
    """The layer of this name, or with None the file's only one, with its features numbered."""
    with _reading(path):
        layers = _layers_of(path)
        if not layers:
            raise InputError(
                "no-outline",
                "it holds no outline.",
                "Give {formats}.",
                source=path,
                formats=_FORMATS,
            )
        if name is None and len(layers) > 1:
            raise InputError(
                "ambiguous-layer",
                "it has {count} layers: {layers}.",
                "Name one as field.layer.",
                source=path,
                count=len(layers),
                layers=", ".join(map(repr, layers)),
            )
        if name is not None and name not in layers:
            raise InputError(
                "unknown-layer",
                "it has no layer {layer!r}.",
                "{hint}",
                source=path,
                key="field.layer",
                layer=name,
                hint=nearest_hint(name, layers),
            )
        layer = layers[next(iter(layers)) if name is None else name]
        if isinstance(layer, str):
            raise ValueError(layer)
    for number, feature in enumerate(layer.features, 1):
        feature.number = number
    return layer


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn whatever the libraries raise into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(refusal(path, "read", error)) from None
    except Exception as error:  # each library has errors of its own for a damaged file
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        if "not recognized as being in a supported file format" in reason:
            reason = "it is damaged, or in no format of outlines"
        raise InputError(
            "damaged-file",
            "cannot be read ({reason}).",
            "Export it again, as {formats}.",
            source=path,
            reason=reason,
            formats=_FORMATS,
        ) from None


def _layers_of(path: Path) -> Layers:
    if user_path(path).is_dir() and _ending(path.name) == "gdb":
        files = _read(
            path, [file for file in path.iterdir() if _GEODATABASE_TABLE.fullmatch(file.name)]
        )
        return _layers_in(
            {f"{path.name}/{name}": content for name, content in files.items()}, [path.name]
        )
    if not path.is_file():
        raise InputError(
            "not-a-file" if path.is_dir() else "no-such-file",
            "this is a folder." if path.is_dir() else "no such file.",
            "Name the outline's file.",
            source=path,
        )
    files = _read(path, [path, *_companions(path)])
    content = files[path.name]
    if _ending(path.name) in _TABLE_ENDINGS and _first_sign(content) not in (b"{", b"<"):
        return {path.stem: read_corners(path)}
    if content.startswith(_ZIP_START):
        files = _unpacked(path, content, 0, nested=False)
    elif _ending(path.name) not in SHAPEFILE_PARTS:
        return _layers_in(files, [path.name])
    return _layers_in(files, _main_files(files))


def _companions(path: Path) -> list[Path]:
    """The other parts of a Shapefile, or the partfields of ISOXML."""
    if _ending(path.name) in SHAPEFILE_PARTS:
        others = [
            file
            for file in path.parent.iterdir()
            if file.stem == path.stem and file.name != path.name
        ]
        return [file for file in others if _ending(file.name) in SHAPEFILE_PARTS]
    if _ending(path.name) == "xml":
        others = [file for file in path.parent.iterdir() if file.name != path.name]
        return [file for file in others if re.fullmatch(r"PFD\d{5}\.XML", file.name.upper())]
    return []


def _read(path: Path, parts: list[Path]) -> Files:
    _refuse_large(path, sum(part.stat().st_size for part in parts))
    return {part.name: part.read_bytes() for part in parts}


def _unpacked(path: Path, content: bytes, spent: int, nested: bool) -> Files:
    """The files in a zip. It may hold a KMZ or another zip, but those may hold none.

    `spent` is the number of bytes that have been unpacked already.
    """
    files = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [
            entry
            for entry in archive.infolist()
            if not entry.is_dir() and "__MACOSX" not in entry.filename
        ]
        _refuse_large(path, spent + sum(entry.file_size for entry in members))
        for member in members:
            if _ending(member.filename) in _KEPT_ENDINGS:
                with archive.open(member) as file:
                    # It may unpack to more than it says.
                    files[member.filename.replace("\\", "/")] = file.read(member.file_size)
    for name in [name for name in files if _ending(name) in ("kmz", "zip") and not nested]:
        inner = _unpacked(path, files[name], spent + sum(map(len, files.values())), nested=True)
        files |= {f"{name}/{inner_name}": data for inner_name, data in inner.items()}
    return files


def _main_files(files: Files) -> list[str]:
    """The files of a zip that may hold outlines. A geodatabase is named by its folder."""
    names = [
        name
        for name in files
        if _ending(name) != "json" or re.search(rb'"(coordinates|rings)"', files[name])
    ]
    names += [
        str(PurePosixPath(name).parent) for name in files if name.endswith(_GEODATABASE_CATALOGUE)
    ]
    for endings in _MAIN_ENDINGS:
        mains = [name for name in names if (_ending(name) if name in files else "gdb") in endings]
        if mains:
            return mains
    return []


def _layers_in(files: Files, mains: list[str]) -> Layers:
    """The layers of the main files. GDAL reads all of its share in one call."""
    found: dict[str, Layers] = {}
    sources: dict[str, GdalInput] = {}
    for name in mains:
        try:
            opened = _opened(name, files)
        except (ValueError, SyntaxError) as error:  # it matters only if this file is chosen
            found[name] = {PurePosixPath(name).stem: str(error)}
            continue
        if isinstance(opened, GdalInput):
            sources[name] = opened
        elif opened:
            found[name] = {PurePosixPath(name).stem: opened}
    datasets = [source.dataset for source in sources.values()]
    for name, read in zip(sources, read_datasets(datasets), strict=True):
        if isinstance(read, str):
            found[name] = {PurePosixPath(name).stem: read}
        else:
            found[name] = dict(sources[name].finish(read))
    layers: Layers = {}
    for name in mains:
        for layer_name, layer in found.get(name, {}).items():
            layers[f"{name}/{layer_name}" if layer_name in layers else layer_name] = layer
    return layers


def _opened(name: str, files: Files) -> GdalInput | MapLayer | None:
    """What GDAL is to read, or the layer itself, or None for another kind of file.

    The content decides, since people rename files.
    """
    member = PurePosixPath(name)
    if name not in files:
        tables = {
            f"outline.gdb/{table.name}": files[other]
            for other, table in zip(files, map(PurePosixPath, files), strict=True)
            if table.parent == member and _GEODATABASE_TABLE.fullmatch(table.name)
        }
        return GdalInput(tables)
    content = files[name]
    if content.startswith(_SQLITE_START):
        return GdalInput({"outline.gpkg": content})
    if content.startswith(_SHAPEFILE_START):
        base = name.rpartition(".")[0]
        parts = {
            _ending(other): data
            for other, data in files.items()
            if other.rpartition(".")[0] == base
        }
        return formats.shapefile(member.stem, parts | {"shp": content})
    if _first_sign(content) == b"{":
        return formats.json_file(member.stem, decode(content, name))
    if _first_sign(content) == b"<":
        return _opened_xml(member, files)
    if _ending(name) == "dxf":
        return formats.dxf(member.stem, content)
    return None


def _opened_xml(member: PurePosixPath, files: Files) -> GdalInput | MapLayer | None:
    text = _xml_text(member.name, files[str(member)])
    first_tag = re.search(
        r"<(?:[\w.-]+:)?(\w+)", re.sub(r"<!--.*?-->", "", text[:100_000], flags=re.DOTALL)
    )
    root = first_tag[1] if first_tag else ""
    if root in ("kml", "Document", "Folder", "Placemark"):
        return formats.kml(member.stem, text)
    if root == "gpx":
        return formats.gpx(member.stem, text)
    if root == "ISO11783_TaskData":
        beside = {
            PurePosixPath(name).name.upper(): name
            for name in files
            if PurePosixPath(name).parent == member.parent
        }
        named = external_files(text)
        if missing := [name for name in named if name not in beside]:
            raise ValueError(f"it names {missing[0]}, which is not beside it")
        return read_isoxml([text, *(_xml_text(name, files[beside[name]]) for name in named)])
    if "opengis.net/gml" in text and root not in ("MD_Metadata", "schema"):
        return formats.gml(text)
    return None


def _xml_text(name: str, content: bytes) -> str:
    """The text without its declaration, whose encoding no longer holds."""
    declared = re.match(
        rb"\s*<\?xml[^>]*encoding=.((?:iso|windows|shift|euc|gb)[\w-]+)", content, re.IGNORECASE
    )
    text = content.decode(declared[1].decode(), "replace") if declared else decode(content, name)
    # a KML's balloons may hold web pages
    if re.search(r"<!DOCTYPE(?! html)|<!ENTITY", text, re.IGNORECASE):
        raise ValueError("it has a DOCTYPE, which no format of outlines allows")
    return re.sub(r"^\s*<\?xml[^>]*>", "", text).strip()


def _first_sign(content: bytes) -> bytes:
    """The first character, past spaces and a byte-order mark."""
    return content[:4096].lstrip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe")[:1]


def _ending(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _refuse_large(path: Path, size: int) -> None:
    if size > limits.OUTLINE_BYTES:
        raise InputError(
            "file-too-large",
            "it has {size_mb:,.0f} MB unpacked, past the limit of {limit_mb:g} MB.",
            "Export only your own parcels.",
            source=path,
            size_mb=size / 1000000.0,
            limit_mb=limits.OUTLINE_BYTES / 1000000.0,
        )

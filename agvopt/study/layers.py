"""Merges a study's layers (includes, the file, settings), and remembers where each key came
from.
"""

import glob
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agvopt import limits
from agvopt.errors import InputError, nearest_hint
from agvopt.inputs.tabular.text import read_text
from agvopt.models.mountings import ORIENTATIONS
from agvopt.notices import Option
from agvopt.paths import expanded, user_path
from agvopt.study import shipped
from agvopt.study.encodings import check_encoding
from agvopt.study.placeholder_marks import marked_keys
from agvopt.study.tables.economics import LAND_KEYS
from agvopt.study.tables.field import FILE_KEYS
from agvopt.study.tables.goals import read_bound
from agvopt.study.tables.money import LUMPED_KEYS
from agvopt.study.toml_file import read_toml, refuse_escapes
from agvopt.study.variables import PAIRS

Document = dict[str, Any]

_MONTHLY = ("monthly_ghi_kwh_m2_day", "monthly_dhi_kwh_m2_day", "monthly_temp_air_c")
# By table, two ways to say one thing: a later layer that uses one drops the other.
_ALTERNATIVES: dict[str, list[tuple[tuple[str, ...], tuple[str, ...]]]] = {
    "site": [(("weather",), _MONTHLY)],
    **{
        table: [((name,), (stand_in,)) for name, stand_in in PAIRS]
        for table in ("design", *(f"design.{one}" for one in ORIENTATIONS))
    },
    "economics": [
        (("tariff_per_kwh",), ("prices", "price_column", "price_unit", "price_year", "encoding")),
        (("module_land_cost_ratio",), LAND_KEYS),
    ],
    "farm.crops": [(("months",), ("start", "end"))],
    "water": [(("soil",), ("field_capacity", "wilting_point"))],
    "field": [(("outline", *FILE_KEYS, "row_through"), ("area_ha", "aspect"))],
}
_REPLACED_WHOLE = ("field.select", "field.exclude")
PATH_KEYS = ("site.weather", "economics.prices", "farm.crops", "field.outline")
SET = Option("set")  # the origin of a value that the call gave
PLACEHOLDER = ", a placeholder"  # ends the origin of a value that its file marks as one


@dataclass
class Layer:
    document: Document = field(default_factory=dict)
    # dotted key -> the file or flag that gave it
    origins: dict[str, str] = field(default_factory=dict)
    files: frozenset[Path] = frozenset()  # the study files and crop tables that were read into it

    def input_files(self) -> set[Path]:
        """Those that were read into it, and the data files that it names, in its sweep too."""
        named = []
        for key in PATH_KEYS:
            table, name = key.split(".")
            named += [
                self.document.get(table, {}).get(name),
                self.document.get("sweep", {}).get(key),
            ]
        return {*self.files, *_paths_in(named)}


def _paths_in(value: Any) -> Iterator[Path]:
    if isinstance(value, str) and Path(value).is_absolute():
        yield Path(value)
    for inner in value if isinstance(value, list) else ():
        yield from _paths_in(inner)


def find_study(name: str, folder: Path, place: str = "") -> Path:
    """The file that a name means: one in the folder, else a shipped one."""
    refuse_escapes(name, place or "study")
    path = folder / expanded(name)
    own = next(filter(os.path.isfile, (path, Path(f"{path}.toml"))), None)
    found = own or shipped.find_shipped(name)
    if found is None:
        user_path(path)  # it may be there, out of reach
        names = [key if "/" in name else key.partition("/")[2] for key in shipped.files()]
        hint = nearest_hint(name, dict.fromkeys(names))
        hint = (
            hint
            if hint.startswith("Did")
            else "Check the path; `agvopt list` shows the shipped names."
        )
        raise InputError(
            f"{place + ': ' if place else ''}{name}: no such file or shipped study. {hint}"
        )
    return found.resolve()


def read_layers(path: Path, chain: tuple[Path, ...] = (), read: list[Path] | None = None) -> Layer:
    """A file on top of all that it includes."""
    read = [] if read is None else read
    read.append(path)
    label = label_of(path)
    if path in chain:
        loop = " -> ".join(label_of(link) for link in (*chain[chain.index(path) :], path))
        raise InputError(
            f"{label_of(chain[-1])}: include: a cycle ({loop}). Remove one of these includes."
        )
    if len(chain) > limits.INCLUDE_DEPTH or len(read) > limits.INCLUDED_FILES:
        raise InputError(
            f"{label}: include: past the limit of {limits.INCLUDE_DEPTH} levels or "
            f"{limits.INCLUDED_FILES} files. Merge some of the files."
        )
    document = read_toml(path, label)
    marked = marked_keys(read_text(path, limits.STUDY_FILE_BYTES))
    layer = with_includes(document, label, path.parent, marked, (*chain, path), read)
    layer.files |= {path}
    return layer


def with_includes(
    document: Document,
    label: str,
    folder: Path,
    placeholders: Iterable[str] = (),
    chain: tuple[Path, ...] = (),
    read: list[Path] | None = None,
) -> Layer:
    """A document on top of all that it includes. Its paths start at `folder`."""
    read = [] if read is None else read
    includes = document.pop("include", [])
    includes = [includes] if isinstance(includes, str) else includes
    if not isinstance(includes, list) or not all(isinstance(name, str) for name in includes):
        raise InputError(f'{label}: include: give a list of names, like ["problems/greensboro"].')

    merged = Layer()
    for name in includes:
        included = read_layers(find_study(name, folder, f"{label}: include"), chain, read)
        included.document.pop("name", None)
        _keep_tighter_bounds(merged.document, included.document)
        merge(merged, included)
    own = make_layer(document, label, folder)
    own.origins |= dict.fromkeys(placeholders, label + PLACEHOLDER)
    merge(merged, own)
    return merged


def label_of(path: Path) -> str:
    here = Path.cwd()
    return shipped.shipped_name(path) or str(
        path.relative_to(here) if path.is_relative_to(here) else path
    )


def make_layer(document: Document, label: str, folder: Path) -> Layer:
    """A document with its paths made absolute and its origin noted."""
    for name in ("sweep", "uncertainty"):
        if isinstance(document.get(name), dict):
            document[name] = dict(_dotted(document[name]))
    sweep = document.get("sweep")
    # a glob: one combination per file
    if isinstance(sweep, dict) and isinstance(sweep.get("site.weather"), str):
        sweep["site.weather"] = _locate(sweep["site.weather"], folder, "site.weather", label)
    for key in PATH_KEYS:
        table, name = key.split(".")
        if isinstance(document.get(table), dict) and name in document[table]:
            document[table][name] = _locate(document[table][name], folder, key, label)
        if isinstance(document.get("sweep"), dict) and isinstance(document["sweep"].get(key), list):
            document["sweep"][key] = [
                _locate(value, folder, key, label) for value in document["sweep"][key]
            ]

    origins = dict.fromkeys(_leaf_keys(document), label)
    farm = document.get("farm")
    if isinstance(farm, dict) and isinstance(farm.get("crops"), str):
        return Layer(document, origins, frozenset([Path(farm["crops"])]))
    return Layer(document, origins)


def read_crops(layer: Layer) -> None:
    """Put the crops of a crop table in place of its name.

    The layers are merged by now, so its encoding is known.
    """
    farm = layer.document.get("farm")
    if not isinstance(farm, dict):
        return
    place = f"{layer.origins.get('farm.encoding')}: farm.encoding"
    if not isinstance(farm.get("crops"), str):
        if "encoding" in farm and "farm.crops.0" not in layer.origins:
            raise InputError(
                f"{place}: there is no crop table. Name one as farm.crops, or leave this out."
            )
        return
    from agvopt.inputs.crop_table import load_crop_table

    try:
        encoding = check_encoding(farm["encoding"]) if "encoding" in farm else None
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    path = Path(farm["crops"])
    table = load_crop_table(path, encoding)
    if encoding and table.is_workbook:
        raise InputError(f"{place}: the crop table is a workbook, which has none. Leave this out.")
    farm["crops"] = [crop for _, crop in table.crops]
    if table.currencies:
        farm["crop_currencies"] = table.currencies
    if table.unused_columns:
        farm["unused_columns"] = table.unused_columns
    layer.origins["farm.crops"] = label_of(path)
    layer.origins |= {
        f"farm.crops.{at}": f"{label_of(path)}, line {line}"
        for at, (line, _) in enumerate(table.crops)
    }


def merge(base: Layer, later: Layer) -> None:
    """Tables merge by key. Lists and [objectives] are replaced whole."""
    if "objectives" in later.document:
        base.document.pop("objectives", None)
        _drop_stale_weights(base.document, later.document["objectives"])
    if "costs" in later.document and isinstance(base.document.get("economics"), dict):
        for name in LUMPED_KEYS:
            base.document["economics"].pop(name, None)
    lease = later.document.get("lease")
    if (
        isinstance(lease, dict)
        and lease.get("per_ha_year")
        and isinstance(base.document.get("economics"), dict)
    ):
        for name in ("module_land_cost_ratio", "land_rent_per_ha_year"):
            base.document["economics"].pop(name, None)
    if "farm.crops" in later.origins:
        base.origins = {
            key: origin for key, origin in base.origins.items() if not key.startswith("farm.crops.")
        }
        if isinstance(base.document.get("farm"), dict):
            base.document["farm"].pop("crop_currencies", None)
            base.document["farm"].pop("unused_columns", None)
            if not isinstance(later.document.get("farm", {}).get("crops"), str):
                base.document["farm"].pop("encoding", None)
    merge_tables(base.document, later.document)
    base.origins |= later.origins
    base.files |= later.files


def merge_tables(base: Document, later: Document, table: str = "") -> None:
    for one, other in _ALTERNATIVES.get(table, ()):
        for used, dropped in ((one, other), (other, one)):
            if any(name in later for name in used):
                for name in dropped:
                    base.pop(name, None)
    for key, value in later.items():
        if (
            isinstance(value, dict)
            and value.keys() & ORIENTATIONS
            and not isinstance(base.get(key, {}), dict)
        ):
            # the orientations that it leaves out keep their value
            base[key] = dict.fromkeys(ORIENTATIONS, base[key])
        path = f"{table}.{key}".lstrip(".")
        if (
            isinstance(value, dict)
            and isinstance(base.get(key), dict)
            and path not in _REPLACED_WHOLE
        ):
            merge_tables(base[key], value, path)
        else:
            base[key] = value


def _drop_stale_weights(document: Document, objectives: Any) -> None:
    recommend = document.get("recommend")
    if (
        isinstance(recommend, dict)
        and isinstance(recommend.get("weights"), dict)
        and isinstance(objectives, dict)
    ):
        recommend["weights"] = {
            name: weight for name, weight in recommend["weights"].items() if name in objectives
        }


def _keep_tighter_bounds(earlier: Document, later: Document) -> None:
    for side, tighter in (("min", max), ("max", min)):
        for name in later["constraints"] if isinstance(later.get("constraints"), dict) else ():
            try:
                both = (
                    read_bound(name, layer["constraints"][name][side]) for layer in (earlier, later)
                )
                later["constraints"][name][side] = tighter(both)
            except (KeyError, TypeError, ValueError):
                continue  # only one layer has this bound, or the schema will name its fault


def _locate(value: Any, folder: Path, key: str, label: str) -> Any:
    if isinstance(value, list) and key == "site.weather":
        located = [_locate(one, folder, key, label) for one in value]
        return [path for one in located for path in (one if isinstance(one, list) else [one])]
    if not isinstance(value, str) or value == "clear-sky" or value.startswith("sample:"):
        return value
    refuse_escapes(value, f"{label}: {key}")
    name = expanded(value)
    try:
        exists = (folder / name).exists()
    except OSError:
        exists = False
    if exists or key != "site.weather" or not glob.has_magic(value):
        return str((folder / name).absolute())
    matches = sorted(glob.glob(str(name), root_dir=folder))  # noqa: PTH207 - the pattern may be absolute
    if not matches:
        raise InputError(
            f"{label}: {key}: no file matches {value!r} in {folder}. Check the pattern."
        )
    return [str((folder / match).absolute()) for match in matches]


def _dotted(table: Document, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Users write a dotted key with or without quotes; without, TOML nests it."""
    for key, value in table.items():
        nested = isinstance(value, dict) and value
        is_span = (
            nested
            and value.keys() & {"min", "max", "mean", "sd"}
            and not any(isinstance(inner, list | dict) for inner in value.values())
        )
        if nested and not is_span:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _leaf_keys(table: Document, prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from _leaf_keys(value, f"{prefix}{key}.")

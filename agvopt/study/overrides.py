"""Changes to a study by dotted key: `--set`, `load(set=...)`, sweeps and uncertain inputs."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from agvopt.errors import InputError, nearest_hint
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.layers import Document, Layer, make_layer, merge, merge_tables, read_crops
from agvopt.study.variables import PAIRS

_QUOTED_OR_BARE = re.compile(
    r""""(?:[^"\\]|\\.)*"|'[^']*'|(?P<bare>[^\s"'\[\]{},=][^"\[\]{},=]*)(?P<is_key>=?)"""
)


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE texts, where VALUE is TOML whose text needs no quotes, since Windows shells drop
    them.
    """
    settings = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not key:
            raise InputError(f"--set {text}: no value. Write it like --set design.pitch_m=8.")
        parsed = _toml_value(value)
        if parsed is None and value.startswith(("[", "{")) and value.endswith(("]", "}")):
            parsed = _toml_value(_QUOTED_OR_BARE.sub(_quoted_if_text, value))
            if parsed is None:
                raise InputError(
                    f"--set {text}: not a TOML list or table. Write it like "
                    '--set "design.orientation=[tilted,tracker]" or --set '
                    '"design.pitch_m={min=4.5,max=9}".'
                )
        settings[key] = value if parsed is None else parsed
    return settings


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return None


def _quoted_if_text(found: re.Match[str]) -> str:
    word = (found["bare"] or "").strip()
    is_mistyped_number = re.fullmatch(r"[-+]?[\d. ;]+", word)
    is_value = "#" not in word and _toml_value(word) is not None
    if not word or found["is_key"] or is_mistyped_number or is_value:
        return found[0]
    return json.dumps(word, ensure_ascii=False)


def apply_settings(base: Layer, settings: Mapping[str, Any], label: str) -> Layer:
    """A copy of a layer with settings on top, and its crop table read.

    Their paths start at the working folder.
    """
    document: Document = {}
    crop_settings = []
    for key, value in settings.items():
        path = _split(str(key), label)
        if path[:2] == ["farm", "crops"] and len(path) > 2:
            crop_settings.append((path, plain(value)))
            continue
        nested = plain(value)
        for part in reversed(path):
            nested = {part: nested}
        _join(document, nested)
    if "include" in document:
        raise InputError(
            f"{label}: include: it cannot be set. Add it to the study file's own include list."
        )

    changed = Layer(plain(base.document), dict(base.origins), base.files)
    _drop_own_ranges(changed.document.get("design"), document.get("design"))
    merge(changed, make_layer(document, label, Path.cwd()))
    read_crops(changed)
    for path, value in crop_settings:
        _set_crop_key(changed, path, value, label)
    return changed


def plain(value: Any) -> Any:
    """A copy made of the types that TOML has. A weather DataFrame passes through."""
    if isinstance(value, Mapping):
        return {str(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(inner) for inner in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _split(key: str, label: str) -> list[str]:
    path = [part.strip().strip("\"'") for part in key.split(".")]
    if not all(path):
        raise InputError(f"{label}: {key!r} is not a dotted key. Write it like design.pitch_m.")
    return path


def _join(table: Document, more: Document) -> None:
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _join(table[key], value)
        else:
            table[key] = value


def _drop_own_ranges(design: Any, setting: Any) -> None:
    """A design variable that is set holds for every orientation, also one that the file gave its
    own range.
    """
    if not (isinstance(design, dict) and isinstance(setting, dict)):
        return
    names = set(setting).union(*(pair for pair in PAIRS if setting.keys() & pair))
    for orientation in ORIENTATIONS:
        if isinstance(design.get(orientation), dict):
            design[orientation] = {
                name: value for name, value in design[orientation].items() if name not in names
            }


def _set_crop_key(layer: Layer, path: list[str], value: Any, label: str) -> None:
    key = ".".join(path)
    farm = layer.document.get("farm")
    crops = farm.get("crops") if isinstance(farm, dict) else None
    if (
        len(path) < 4
        or not isinstance(crops, list)
        or not all(isinstance(crop, dict) for crop in crops)
    ):
        raise InputError(
            f"{label}: {key}: name one of the study's crops and a key, like "
            "farm.crops.tomato.share."
        )
    names = [str(crop.get("name")) for crop in crops]
    which = ".".join(path[2:-1])
    chosen = [at for at, name in enumerate(names) if name == which]
    chosen = chosen or [at for at in range(len(names)) if str(at) == which]
    if not chosen:
        raise InputError(
            f"{label}: {key}: the study has no crop {which!r}. {nearest_hint(which, names)}"
        )
    for at in chosen:
        merge_tables(crops[at], {path[-1]: value}, "farm.crops")
        layer.origins[f"farm.crops.{at}.{path[-1]}"] = label

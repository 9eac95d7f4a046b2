"""From a file or shipped name to a checked study, and back to TOML."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from agvopt.currencies import may_be_the_same
from agvopt.errors import InputError
from agvopt.notices import Notice
from agvopt.study import shipped
from agvopt.study.keys import key_of, value_at
from agvopt.study.layers import (
    PLACEHOLDER,
    SET,
    Layer,
    find_study,
    label_of,
    read_layers,
    with_includes,
)
from agvopt.study.money_defaults import with_economics_defaults
from agvopt.study.overrides import apply_settings, plain
from agvopt.study.placeholder_marks import marked_toml
from agvopt.study.schema import StudySpec
from agvopt.study.tables.money import LUMPED_KEYS, MONEY_TABLES
from agvopt.study.values import first_fault
from agvopt.study.vocabulary import Vocabulary

StudySource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class StudyFile:
    """A checked study, with what is needed to change it and to say where a key came from."""

    name: str
    label: str
    spec: StudySpec
    layer: Layer
    # a stored run no longer knows which file gave each key
    stored_placeholders: tuple[str, ...] | None = None

    def changed(self, settings: Mapping[str, Any], label: str = SET) -> "StudyFile":
        return checked_study(
            self.name, self.label, apply_settings(self.layer, settings, label), self.spec.vocabulary
        )

    def read_with(self, vocabulary: Vocabulary) -> "StudyFile":
        """The same study, checked again, since other models of the user's bring other variables."""
        return (
            self
            if vocabulary == self.spec.vocabulary
            else checked_study(self.name, self.label, self.layer, vocabulary)
        )

    def with_weather_file(self, path: Path) -> "StudyFile":
        """The file need not be there yet."""
        document = self.layer.document | {
            "site": self.layer.document["site"] | {"weather": str(path)}
        }
        return checked_study(
            self.name, self.label, replace(self.layer, document=document), self.spec.vocabulary
        )

    def input_files(self) -> set[Path]:
        return self.layer.input_files()

    def fault(self, key: str, message: str) -> InputError:
        """An error about a dotted key, naming the file that gave it."""
        return _fault(self.layer, self.label, key, message)

    def error(self, notice: Notice) -> InputError:
        """The error for a notice about a dotted key. It names the file that gave the key."""
        assert notice.key is not None
        return InputError(notice.at(source=self.origin_of(notice.key) or self.label))

    def resolved(self) -> dict[str, Any]:
        """Every key with its value, defaults too, and none that another stands in for."""
        document = self.spec.model_dump(
            exclude_none=True, exclude={"site": {"weather"}, "farm": {"encoding"}}
        )
        if self.spec.site.weather is not None:
            document["site"] = {"weather": self.spec.site.weather} | document["site"]
        document["reference"] |= self.spec.reference_settings(self.spec.design.optional_names())
        if self.spec.economics.has_land_costs:
            del document["economics"]["module_land_cost_ratio"]
        for name in LUMPED_KEYS if self.spec.costs else ():
            document["economics"].pop(name, None)
        if self.spec.economics.prices is not None:
            del document["economics"]["tariff_per_kwh"]
        return plain(
            {key: value for key, value in document.items() if value != {} or key == "costs"}
            | {"name": self.name}
        )

    def restated(self) -> dict[str, Any]:
        """`resolved`, as a document that gives this study again: the stand-in crop keeps its
        warning.
        """
        document = self.resolved()
        if "crops" not in self.spec.farm.model_fields_set:
            del document["farm"]["crops"]
        return document

    def to_toml(self) -> str:
        return marked_toml(self.restated(), self.placeholders())

    def origin_of(self, key: str) -> str | None:
        """The file or flag that gave a dotted key, or else the nearest table around it."""
        return _origin(self.layer, key)

    def placeholders(self) -> list[str]:
        """The dotted keys whose values are a default's or a shipped file's stand-in, not the user's
        own.
        """
        if self.stored_placeholders is not None:
            return list(self.stored_placeholders)
        shipped_names = shipped.files()
        economics = self.spec.economics
        unused = {
            "economics.module_land_cost_ratio": economics.has_land_costs,
            "economics.tariff_per_kwh": economics.prices,
            "economics.cost_escalation_rate": not economics.cost_escalation_rate,
            "economics.inverter_per_kw": not (
                self.spec.prices_inverters_apart and self.spec.inverters_vary()
            ),
            **{
                f"farm.crops.{at}.cost_per_ha": not crop.cost_per_ha
                for at, crop in enumerate(self.spec.farm.crops)
            },
            "array.max_slope_pct": not self.spec.site.slope_pct,
            "farm.machine_margin_m": not self.spec.farm.machine_width_m,
            "farm.crop_height_m": all(crop.height_m is not None for crop in self.spec.farm.crops),
            **dict.fromkeys(
                ["water.method", "water.dose_mm"],
                not any(one.irrigation_mm for one in self.spec.farm.crops),
            ),
        }
        keys = []
        lumped = tuple(f"economics.{name}." for name in LUMPED_KEYS if self.spec.costs)
        terms = [
            key for name in MONEY_TABLES for key in _given_keys(getattr(self.spec, name), name)
        ]
        for key in dict.fromkeys([*_placeholder_keys(self.spec), *terms]):
            in_crop = key.startswith("farm.crops.")
            origin = _origin(self.layer, key) if in_crop else self.layer.origins.get(key)
            if key.endswith("cost_per_ha") and value_at(self.layer.document, key_of(key)) is None:
                origin = None  # it follows from other keys
            if (
                not unused.get(key)
                and not f"{key}.".startswith(lumped)
                and (origin is None or origin in shipped_names)
            ):
                keys.append(key)
        for name in sorted(shipped_names.keys() & set(self.layer.origins.values())):
            marked = (key for key in shipped.marked_keys(name) if _origin(self.layer, key) == name)
            keys += [
                key for key in marked if not unused.get(key) and not f"{key}.".startswith(lumped)
            ]
        for key, origin in self.layer.origins.items():
            if (
                origin.endswith(PLACEHOLDER)
                and value_at(self.layer.document, key_of(key)) is not None
            ):
                keys.append(key)
        in_order = [key for key in _placeholder_keys(self.spec) if key in keys]
        return list(dict.fromkeys([*in_order, *keys]))


def read_study(
    source: StudySource, settings: Mapping[str, Any] | None, vocabulary: Vocabulary
) -> StudyFile:
    """A study file, a shipped study or a dictionary of tables, with some dotted keys changed."""
    name, label, layer = read_source(source)
    return checked_study(name, label, apply_settings(layer, settings or {}, SET), vocabulary)


def read_source(source: StudySource) -> tuple[str, str, Layer]:
    """A study's default name, its label for messages, and its tables with all that they include."""
    if isinstance(source, Mapping):
        name = label = "study"
        tables = {key: value for key, value in source.items() if "." not in str(key)}
        dotted = {key: value for key, value in source.items() if key not in tables}
        layer = with_includes(plain(tables), label, Path.cwd())
        if dotted:
            layer = apply_settings(layer, dotted, label)
    elif isinstance(source, str | os.PathLike):
        path = find_study(os.fspath(source), Path.cwd())
        name = path.stem
        label = label_of(path)
        layer = read_layers(path)
    else:
        raise InputError(
            "not-a-study",
            "a {kind} is not a study.",
            "Give a file, a shipped study's name or a dict of tables.",
            key="study",
            kind=type(source).__name__,
        )
    return name, label, layer


def _borrow_swept_weather(document: dict[str, Any]) -> None:
    """A study that sweeps its weather need not name any other."""
    sweep = document.get("sweep")
    swept = sweep.get("site.weather") if isinstance(sweep, dict) else None
    if isinstance(swept, list) and swept:
        site = document.setdefault("site", {})
        if isinstance(site, dict) and "monthly_ghi_kwh_m2_day" not in site:
            site.setdefault("weather", swept[0])


def checked_study(name: str, label: str, layer: Layer, vocabulary: Vocabulary) -> StudyFile:
    _borrow_swept_weather(layer.document)
    try:
        spec = StudySpec.model_validate(layer.document, context=vocabulary)
    except ValidationError as error:
        raise _fault(layer, label, *first_fault(error)) from None
    if spec.format != StudySpec.model_fields["format"].default:
        raise _fault(
            layer,
            label,
            "format",
            f"{spec.format} is not a format that this agvopt reads. Leave it out.",
        )
    return StudyFile(spec.name or name, label, _in_prices_currency(spec), layer)


def _in_prices_currency(spec: StudySpec) -> StudySpec:
    """A study that names no currency takes its price file's."""
    economics = spec.economics
    if economics.prices is None or "currency" in economics.model_fields_set:
        return spec
    from agvopt.inputs.prices.load import currency_of_file  # the readers are slow to import

    named = currency_of_file(
        economics.prices, economics.price_column, economics.price_unit, economics.encoding
    )
    if named is None or may_be_the_same(named, economics.currency):
        return spec
    return with_economics_defaults(spec, {"currency": named})


def _origin(layer: Layer, key: str) -> str | None:
    parts = key.split(".")
    prefixes = (
        ".".join(parts[:length]) for length in range(len(parts), 1 if len(parts) > 1 else 0, -1)
    )
    return next((layer.origins[prefix] for prefix in prefixes if prefix in layer.origins), None)


def _fault(layer: Layer, label: str, key: str, message: str) -> InputError:
    shown = key
    in_crop = re.match(r"farm\.crops\.(\d+)", key)
    if in_crop:
        crop = layer.document["farm"]["crops"][int(in_crop[1])]
        shown += f" (crop {crop['name']!r})" if isinstance(crop, dict) and "name" in crop else ""
    source = _origin(layer, key) or label
    return InputError("invalid-key", "{message}", source=source, key=shown, message=message)


def _placeholder_keys(table: BaseModel, prefix: str = "") -> Iterator[str]:
    for name, field in type(table).model_fields.items():
        value = getattr(table, name)
        if isinstance(value, BaseModel):
            yield from _placeholder_keys(value, f"{prefix}{name}.")
        elif name == "crops":
            for at, crop in enumerate(value):
                yield from _placeholder_keys(crop, f"{prefix}{name}.{at}.")
        elif field.json_schema_extra and value is not None:
            yield prefix + name


def _given_keys(value: Any, key: str) -> Iterator[str]:
    """The keys of the amounts that were given in a table."""
    if isinstance(value, BaseModel):
        value = {
            name: inner
            for name, inner in value
            if name in value.model_fields_set and name != "only"
        }
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _given_keys(inner, f"{key}.{name}")
    elif not isinstance(value, bool | str | None):
        yield key

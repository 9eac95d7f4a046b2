"""A sweep's combinations, each as a study of its own."""

import json
import math
from dataclasses import dataclass, replace
from itertools import count, product
from typing import Any

from agvopt import limits
from agvopt.chain.evaluator import Plugins
from agvopt.errors import InputError
from agvopt.evaluators import check_study
from agvopt.paths import last_parts
from agvopt.search.problem import Problem
from agvopt.search.stages import planned_evaluations
from agvopt.study.keys import key_of, value_at
from agvopt.study.layers import PATH_KEYS, Layer
from agvopt.study.loading import StudyFile
from agvopt.study.overrides import apply_settings

_SET = "--set"


@dataclass(frozen=True)
class Combination:
    folder: str
    settings: dict[str, Any]  # as tables show them: a number or a short text each
    study: StudyFile | None
    error: str | None = None  # why there is no study


def pinned(study: StudyFile) -> StudyFile:
    """A swept key that `--set` or `--weather` gives takes that value alone."""
    origins = study.layer.origins
    pins = {}
    for key in study.spec.sweep:
        if origins.get(f"sweep.{key}") == _SET:
            continue
        value = value_at(study.layer.document, key_of(key))
        if origins.get(key) == _SET and value is not None and not isinstance(value, dict):
            pins[key] = [value]
        else:
            _refuse_undoing(study, key)
    return study.changed({"sweep": pins}) if pins else study


def _refuse_undoing(study: StudyFile, swept_key: str) -> None:
    layer = _without_sweep(study.layer)
    keys = [
        key
        for key, origin in layer.origins.items()
        if origin == _SET and not swept_key.startswith(f"{key}.")
    ]
    settings = {key: value_at(layer.document, key_of(key)) for key in keys}
    for value in study.spec.sweep[swept_key]:
        try:
            document = apply_settings(layer, {swept_key: value}, study.label).document
        except InputError:
            continue  # its combination will name the fault
        for key, before in settings.items():
            after = value_at(document, key_of(key))
            if (
                not isinstance(before, dict)
                and after is not before
                and (after is None or after != before)
            ):
                raise InputError(
                    f"--set: {key}: the sweep would undo it, as it sets {swept_key}. Put it "
                    "among that key's values under [sweep], or take the key out."
                )


def combinations_of(study: StudyFile, plugins: Plugins) -> list[Combination]:
    """The last key changes fastest.

    A fault that every combination has is raised; any other is kept with its own.
    """
    sweep = study.spec.sweep
    total = math.prod(map(len, sweep.values()))
    if total > limits.SWEEP_COMBINATIONS:
        raise study.fault(
            "sweep",
            f"it has {total:,} combinations, past the limit of {limits.SWEEP_COMBINATIONS:,}. "
            "Split it up.",
        )
    for key, values in sweep.items():
        if key.partition(".")[0] == "sweep" or any(hasattr(value, "columns") for value in values):
            raise study.fault(
                f"sweep.{key}", "this cannot be swept. Sweep other keys, and give weather as files."
            )
    single = replace(study, layer=_without_sweep(study.layer))
    label = f"{study.layer.origins.get('sweep', study.label)}: sweep"
    shown = {key: _shown(key, values) for key, values in sweep.items()}

    combinations = []
    for number, places in enumerate(product(*(range(len(values)) for values in sweep.values())), 1):
        chosen = list(zip(sweep, places, strict=True))
        one = Combination(
            f"combination-{number:03d}", {key: shown[key][at] for key, at in chosen}, None
        )
        try:
            changed = single.changed({key: sweep[key][at] for key, at in chosen}, label)
            check_study(changed, plugins)
            planned_evaluations(Problem(changed, plugins))
            combinations.append(replace(one, study=changed))
        except InputError as error:
            combinations.append(replace(one, error=str(error)))
    if all(one.error for one in combinations):
        raise InputError(combinations[0].error or "")
    return combinations


def _without_sweep(layer: Layer) -> Layer:
    return replace(
        layer, document={name: table for name, table in layer.document.items() if name != "sweep"}
    )


def _shown(key: str, values: list[Any]) -> list[Any]:
    """A file has only the folders that tell it from the others, and a rotation is its crops' names
    if those do.
    """
    distinct = len(set(map(_cell, values)))
    for parts in count(1):
        named = [last_parts(value, parts) for value in values]
        if len(set(map(_cell, named))) == distinct or named == values:
            break

    def brief(value: Any) -> Any:
        if key not in PATH_KEYS:
            return _cell(value)
        return " + ".join(
            str(one.get("name") if isinstance(one, dict) else one) for one in _as_list(value)
        )

    short = [brief(value) for value in named]
    return short if len(set(short)) == distinct else [_cell(value) for value in named]


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _cell(value: Any) -> Any:
    return (
        value
        if isinstance(value, str | int | float)
        else json.dumps(value, default=str, ensure_ascii=False)
    )

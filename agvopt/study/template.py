"""A study as TOML in which every key is explained."""

import re
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from agvopt.study.loading import StudyFile
from agvopt.study.toml_file import inline, toml_key

_HEADER = """\
# An agvopt study. Run it with `agvopt run FILE`; `agvopt list` shows the metrics.
# Replace each value that is marked "placeholder" with your own. A key behind a # is optional.
format = 1"""
_ONLY_IF_SET = ("map", "models", "schedule", "sweep", "uncertainty")
_COMMENT_COLUMN = 34


def commented_toml(study: StudyFile) -> str:
    document = study.resolved()
    placeholders = set(study.placeholders())
    if "search.evaluations" not in study.layer.origins:
        del document["search"]["evaluations"]  # its default follows other keys
    lines = [_HEADER]
    for name, field in type(study.spec).model_fields.items():
        table = getattr(study.spec, name)
        if name in _ONLY_IF_SET and name not in study.spec.model_fields_set:
            continue
        if isinstance(table, BaseModel):
            lines += _table_lines(name, f"[{name}]", table, document.get(name, {}), placeholders)
        elif isinstance(table, dict):
            lines += ["", f"[{name}]", *_comment(field.description)]
            lines += [
                f"{toml_key(key)} = {inline(value)}"
                for key, value in document.get(name, {}).items()
            ]
    return "\n".join(lines) + "\n"


def _table_lines(
    path: str, heading: str, table: BaseModel, values: dict[str, Any], placeholders: set[str]
) -> Iterator[str]:
    yield from ["", heading]
    fields = type(table).model_fields
    first_of_kind = not re.search(r"\.[1-9]\d*$", path)
    if first_of_kind:
        yield from _comment(type(table).__doc__)
    for name in dict.fromkeys([*fields, *values]):
        note = (fields[name].description or "") if name in fields and first_of_kind else ""
        if f"{path}.{name}" in placeholders:
            note = f"placeholder. {note}".strip()
        if name != "crops" and (name in values or first_of_kind):
            entry = (
                f"{toml_key(name)} = {inline(values[name])}" if name in values else f"# {name} ="
            )
            yield f"{entry:<{_COMMENT_COLUMN}}  # {note}" if note else entry
    for index, crop in enumerate(getattr(table, "crops", ())):
        yield from _table_lines(
            f"{path}.crops.{index}", f"[[{path}.crops]]", crop, values["crops"][index], placeholders
        )


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(
        " ".join((text or "").split()), 118, initial_indent="# ", subsequent_indent="# "
    )

"""Fills the HTML templates. Every value is escaped, so users' text stays text."""

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from agvopt.report.commands import COMMANDS
from agvopt.report.pages.packing import script_json
from agvopt.version import __version__

_FOLDER = Path(__file__).parents[1]


def render(template: str, **values: Any) -> str:
    """A template of report/templates, filled with these values."""
    return _environment().get_template(template).render(values)


@cache
def asset(name: str) -> Markup:
    """A script, style sheet or drawing of report/assets, unescaped."""
    return Markup((_FOLDER / "assets" / name).read_text(encoding="utf-8"))


class _BestEffortCache(FileSystemBytecodeCache):
    """A cache of compiled templates that a read-only disk does not stop."""

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # Compiling the templates would take longer than filling them.
    with suppress(OSError, RuntimeError):
        environment.bytecode_cache = _BestEffortCache(pattern=f"agvopt-{__version__}-%s.cache")
    environment.globals |= {"asset": asset, "commands": COMMANDS, "version": __version__}
    environment.filters |= {"script_json": script_json, "count": "{:,}".format}
    return environment

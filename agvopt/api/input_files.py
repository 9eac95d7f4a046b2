"""The files that a command reads, which it must never replace."""

import os
from collections.abc import Iterator
from pathlib import Path

from agvopt.chain.evaluator import Plugins
from agvopt.chain.plugins import registered
from agvopt.paths import expanded
from agvopt.study.loading import StudyFile

_plugin_files: set[Path] = set()


def note_plugin_file(path: Path) -> None:
    """Protect a plugin's file. One that only imports its models leaves no other trace of it."""
    _plugin_files.add(path.absolute())


def input_files(
    study: StudyFile, plugins: Plugins = (), *others: str | os.PathLike[str] | None
) -> tuple[Path, ...]:
    """The files of a study, those of the user's code, and any `others` that are given."""
    named = [expanded(path) for path in others if path is not None]
    return (*study.input_files(), *_plugin_files, *_code_files((*plugins, *registered())), *named)


def _code_files(plugins: Plugins) -> Iterator[Path]:
    for kind in plugins:
        for member in vars(kind).values():
            if code := getattr(getattr(member, "__func__", member), "__code__", None):
                yield Path(code.co_filename)

"""Puts files in place: whole or not at all, and several together or none of them."""

import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from agvopt.errors import InputError
from agvopt.paths import refusal
from agvopt.writing.formats import csv_blocks

Content = bytes | Mapping[str, NDArray[Any]]  # a mapping holds the columns of a CSV


class DiskError(InputError):
    """The disk is full or refuses, which is no fault of the study."""


@contextmanager
def disk_errors(path: Path, done: str = "written", *, in_use: bool = False) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DiskError(refusal(path, done, error, in_use=in_use)) from None


def beside(path: Path, ending: str = "partial") -> Path:
    """A hidden name that is short, since the file's own may be as long as a name can be."""
    return path.with_name(f".agvopt-{zlib.crc32(os.fsencode(path.name)):08x}.{ending}")


def write_bytes(path: Path, content: bytes) -> None:
    write_together({path: content})


def write_csv(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    write_together({path: columns})


def write_together(contents: Mapping[Path, Content], stale: Iterable[Path] = ()) -> None:
    """All the files are complete before one takes its place, and before the `stale` ones go."""
    try:
        for path, content in contents.items():
            with disk_errors(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with beside(path).open("wb") as file:
                    file.writelines(
                        [content] if isinstance(content, bytes) else csv_blocks(content)
                    )
                    file.flush()
                    os.fsync(file.fileno())
        swap({path: beside(path) for path in contents}, stale)
    finally:
        _remove(map(beside, contents))


def swap(sources: Mapping[Path, Path], stale: Iterable[Path] = ()) -> None:
    """Move each source to its path, and remove the `stale` files.

    If one step is refused, every step is undone.

    Old files are first renamed, which Windows refuses for an open file just as it would refuse to
    delete it.
    """
    stale = list(stale)
    # One file alone is replaced in one step, so that a reader always finds it.
    going = (
        []
        if len(sources) == 1 and not stale
        else list(filter(os.path.lexists, dict.fromkeys([*stale, *sources])))
    )
    steps = [(path, path, beside(path, "old")) for path in going] + [
        (path, new, path) for path, new in sources.items()
    ]
    done = []
    try:
        for path, source, target in steps:
            with disk_errors(path):
                target.parent.mkdir(exist_ok=True)
            with disk_errors(path, in_use=True):
                source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            with suppress(OSError):
                target.replace(source)
        raise
    _remove(beside(path, "old") for path in going)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()

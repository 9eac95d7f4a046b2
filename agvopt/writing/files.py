"""Puts files in place: whole or not at all, and several together or none of them."""

import hashlib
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
    """Turn an `OSError` into a `DiskError` that says that `path` cannot be `done`."""
    try:
        yield
    except OSError as error:
        raise DiskError(refusal(path, done, error, in_use=in_use)) from None


def temporary_path(path: Path, ending: str = "partial") -> Path:
    """A hidden name beside a file. It is short, since the file's may be as long as any can be."""
    return path.with_name(f".agvopt-{zlib.crc32(os.fsencode(path.name)):08x}.{ending}")


def write_flushed(path: Path, content: Content) -> str:
    """Write a file through to the disk, and return its SHA-256."""
    digest = hashlib.sha256()
    blocks = [content] if isinstance(content, bytes) else csv_blocks(content)
    with path.open("wb") as file:
        for block in blocks:
            file.write(block)
            digest.update(block)
        file.flush()
        os.fsync(file.fileno())
    return digest.hexdigest()


def checksum_of(path: Path) -> str:
    """A file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def swap(sources: Mapping[Path, Path], stale: Iterable[Path] = ()) -> None:
    """Move each source to its path and remove the `stale` files, or undo all if one step fails.

    Old files are first renamed, which Windows refuses for an open file just as it would refuse to
    delete it.
    """
    stale = list(stale)
    outgoing = []
    if len(sources) > 1 or stale:  # one file is replaced in one step, so a reader always finds it
        outgoing = [path for path in dict.fromkeys([*stale, *sources]) if os.path.lexists(path)]
    steps = [(path, path, temporary_path(path, "old")) for path in outgoing]
    steps += [(path, source, path) for path, source in sources.items()]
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
    remove_quietly(temporary_path(path, "old") for path in outgoing)


def remove_quietly(paths: Iterable[Path]) -> None:
    """Remove those of some files that can be removed."""
    for path in paths:
        with suppress(OSError):
            path.unlink()

"""Tells whether a source of data has changed since it was read."""

import hashlib
import os
import pickle
import stat
import uuid
from pathlib import Path
from typing import Any

# A larger file is known by its times alone, so that one which its reader will refuse is not read.
_MOST_HASHED_BYTES = 64 * 2**20


def version_of(source: Any) -> object:
    """A value that changes when a file, a list of files or a table in memory does."""
    if source is None:
        return None
    if isinstance(source, list | tuple):
        return [version_of(file) for file in source]
    if isinstance(source, str | os.PathLike):
        return os.fspath(source), _version_of_file(Path(source))
    try:
        return hashlib.sha256(pickle.dumps(source)).hexdigest()
    except Exception:  # a cell may hold anything, and such a table never counts as unchanged
        return uuid.uuid4().hex


def with_companion_files(path: Path) -> list[Path]:
    """A map's file with those that may be read with it.

    Those are a folder's files, a Shapefile's other parts, and the partfields of ISOXML.
    """
    try:
        if path.is_dir():
            return sorted(path.iterdir())
        starts = (f"{path.stem.upper()}.", "PFD")
        others = (file for file in path.parent.iterdir() if file.name.upper().startswith(starts))
        return sorted({path, *others})
    except (OSError, ValueError):
        return [path]


def _version_of_file(path: Path) -> object:
    try:
        status = path.stat()
        # A clock can be too coarse to show a quick rewrite, and a copy can keep its times.
        if stat.S_ISREG(status.st_mode) and status.st_size <= _MOST_HASHED_BYTES:
            return hashlib.sha256(path.read_bytes()).hexdigest()
    except (OSError, ValueError):  # no file, or one that its reader will refuse
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size

"""The hidden list in each output folder of the files that agvopt wrote there, with checksums.

A file is agvopt's only while the manifest has its name and its present checksum. So an edit makes
it the user's, and so does a manifest that is missing or cannot be read.
"""

import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum, StrEnum, auto
from pathlib import Path
from typing import NamedTuple

from agvopt.writing.files import (
    DiskError,
    checksum_of,
    disk_errors,
    remove_quietly,
    temporary_path,
    write_flushed,
)

MANIFEST = ".agvopt-files.json"
_LOCK = ".agvopt-files.lock"
_FORMAT_KEY = "agvopt_files"
_FORMAT = 1
_MOST_BYTES = 1 << 26
# The lock is held for a few renames, so one that is older was left by a process that died.
_LOCK_STALE_S = 3.0
_LOCK_POLL_S = 0.005


class Role(StrEnum):
    """What a file was written as."""

    OUTPUT = "output"  # a page, picture or table
    RUN = "run"  # a part of a run or a sweep
    STORE = "store"  # a run's database, which changes with each batch and so has no checksum
    TEMPLATE = "template"  # a study to edit, which is the user's from the start


class Owner(Enum):
    """Whose the file at a path is now."""

    NOBODY = auto()  # there is no file, or an empty one
    OUTPUT = auto()
    RUN = auto()
    USER = auto()


_OWNER_OF_ROLE = {
    Role.OUTPUT: Owner.OUTPUT,
    Role.RUN: Owner.RUN,
    Role.STORE: Owner.RUN,
    Role.TEMPLATE: Owner.USER,
}


class Entry(NamedTuple):
    """One version of a file in a manifest."""

    role: Role
    sha256: str | None = None
    about: str | None = None  # of a page: the name of the file that it describes


Manifest = dict[str, list[Entry]]  # by name; a file that is being replaced has two entries


def read_manifest(folder: Path) -> Manifest:
    """A folder's manifest; an empty one if it is missing, damaged or not agvopt's."""
    return _parsed(folder / MANIFEST) or {}


def entry_of(path: Path) -> Entry | None:
    """The entry that a file still matches, if any."""
    entries = read_manifest(path.parent).get(path.name, [])
    with suppress(OSError):
        if not entries or not path.is_file():
            return None
        if entries[-1].role is Role.STORE:
            return entries[-1]
        checksum = checksum_of(path)
        return next((entry for entry in reversed(entries) if entry.sha256 == checksum), None)
    return None


def owner_of(path: Path) -> Owner:
    """Whose a file is, by its folder's manifest. What cannot be read is the user's."""
    if is_vacant(path):
        return Owner.NOBODY
    return owner_by(entry_of(path))


def owner_by(entry: Entry | None) -> Owner:
    """Whose a file is that matches this entry, or none."""
    return Owner.USER if entry is None else _OWNER_OF_ROLE[entry.role]


def is_vacant(path: Path) -> bool:
    """Whether nothing is at a path, or an empty file."""
    with suppress(OSError):
        return not os.path.lexists(path) or (path.is_file() and not path.stat().st_size)
    return False


def add_entries(entries: Mapping[Path, Entry]) -> None:
    """List files that are in place already."""
    with listing(entries):
        pass


@contextmanager
def listing(entries: Mapping[Path, Entry], removed: Iterable[Path] = ()) -> Iterator[None]:
    """Keep the manifests true while the block puts some files in place and removes others.

    Each new entry is first listed beside the old one, so that whichever version a kill leaves is
    still known. If the block raises, the manifests are as they were.
    """
    added: dict[Path, dict[str, Entry]] = {path.parent: {} for path in removed}
    for path, entry in entries.items():
        added.setdefault(path.parent, {})[path.name] = entry
    # Two spellings of one folder must share its lock and its update.
    by_folder: dict[Path, dict[str, Entry]] = {}
    for folder, named in added.items():
        by_folder.setdefault(Path(os.path.realpath(folder)), {}).update(named)
    with ExitStack() as stack:
        for folder in sorted(by_folder):
            stack.enter_context(_updating(folder, by_folder[folder]))
        yield


@contextmanager
def _updating(folder: Path, added: dict[str, Entry]) -> Iterator[None]:
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        before = read_manifest(folder)
        during = dict(before)
        for name, entry in added.items():
            others = [old for old in before.get(name, []) if old != entry]
            during[name] = [*others, entry]
        if during != before:
            _save(folder, during)
        after = before
        try:
            yield
            settled = before | {name: [entry] for name, entry in added.items()}
            after = {
                name: entries
                for name, entries in settled.items()
                if name in added or os.path.lexists(folder / name)
            }
        finally:
            if after != during:
                with suppress(DiskError):  # the longer list is true too
                    _save(folder, after)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other commands from the manifest. The lock is a folder, which leaves no file behind."""
    lock = folder / _LOCK
    deadline_s = time.monotonic() + _LOCK_STALE_S
    while time.monotonic() < deadline_s:
        try:
            lock.mkdir()
            break
        except FileExistsError:
            with suppress(OSError):
                if time.time() - lock.stat().st_mtime > _LOCK_STALE_S:
                    lock.rmdir()
            time.sleep(_LOCK_POLL_S)
        except OSError:
            break  # the write that follows names the cause
    try:
        yield
    finally:
        with suppress(OSError):
            lock.rmdir()


def _save(folder: Path, manifest: Manifest) -> None:
    path = folder / MANIFEST
    partial = temporary_path(path)
    files = [
        {"name": name} | {field: value for field, value in entry._asdict().items() if value}
        for name in sorted(manifest)
        for entry in manifest[name]
    ]
    text = json.dumps({_FORMAT_KEY: _FORMAT, "files": files}, indent=1) + "\n"
    try:
        with disk_errors(path):
            if not is_vacant(path) and _parsed(path) is None:  # it may be somebody's work
                path.rename(path.with_name(f"{MANIFEST}.{os.urandom(4).hex()}.unread"))
            if manifest:
                write_flushed(partial, text.encode())
                partial.replace(path)
            else:
                path.unlink(missing_ok=True)
    finally:
        remove_quietly([partial])


def _parsed(path: Path) -> Manifest | None:
    """The manifest in a file, or None if that holds anything else."""
    try:
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            return None
        document = json.loads(path.read_bytes())
        if document[_FORMAT_KEY] != _FORMAT:
            return None
        manifest: Manifest = {}
        for file in document["files"]:
            name = file["name"]
            if not _is_bare_name(name):
                return None
            entry = Entry(Role(file["role"]), file.get("sha256"), file.get("about"))
            manifest.setdefault(name, []).append(entry)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    return manifest


def _is_bare_name(name: str) -> bool:
    return name not in ("", "..") and Path(name).name == name

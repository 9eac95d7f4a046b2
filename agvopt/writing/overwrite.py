"""The rule on what may be replaced, which every command and function that writes goes by.

Our own earlier output and an empty file may be replaced. Anything else needs `force`. Even then an
input is never replaced, and nothing is deleted that agvopt did not write.
"""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from agvopt.errors import InputError
from agvopt.notices import Notice
from agvopt.paths import user_path
from agvopt.writing.files import (
    Content,
    checksum_of,
    disk_errors,
    remove_quietly,
    swap,
    temporary_path,
    write_flushed,
)
from agvopt.writing.manifest import MANIFEST, Entry, Owner, Role, listing, owner_of

ADD_FORCE = "Choose another place, or add {option.force} to replace it."


@dataclass(frozen=True)
class OverwritePolicy:
    """What one command may replace and delete.

    `check` its paths before the long work, and `write` them after it.

    Parameters
    ----------
    inputs : tuple of Path
        The files that the command reads, which it never replaces.
    force : bool
        Whether it may replace any other file.
    replaceable : tuple of Owner
        Whose files it may replace without `force`, and delete.
    role : Role
        What the manifest lists its files as.
    fix : str
        The template of the advice for a file that is in the way.
    """

    inputs: tuple[Path, ...] = ()
    force: bool = False
    replaceable: tuple[Owner, ...] = (Owner.OUTPUT,)
    role: Role = Role.OUTPUT
    fix: str = ADD_FORCE

    def check(self, *paths: Path) -> None:
        """Raise an `InputError` unless all of these files can and may be written."""
        real_paths: set[str] = set()
        for path in paths:
            user_path(path)
            real_path = _real_path(path)
            if real_path in real_paths or path.name == MANIFEST:
                raise InputError(
                    "output-name-twice",
                    "two of the files that are to be written have this name.",
                    "Choose another.",
                    source=path,
                )
            real_paths.add(real_path)
            self._check_file(path)
        for folder in dict.fromkeys(path.parent for path in paths):
            _check_folder(folder)

    def write(
        self,
        contents: Mapping[Path, Content],
        stale: Iterable[Path] = (),
        about: Mapping[Path, str] | None = None,
    ) -> None:
        """Write all of some files or none, and list them in their folders' manifests.

        Those of `stale` that are ours are deleted in the same step. `about` gives, for a page, the
        name of the file that it describes.
        """
        self.check(*contents)
        stale = [path for path in stale if path not in contents and self.may_delete(path)]
        self.write_unchecked(contents, stale, about)

    def write_unchecked(
        self,
        contents: Mapping[Path, Content],
        stale: Iterable[Path] = (),
        about: Mapping[Path, str] | None = None,
    ) -> None:
        """`write`, for paths that the caller has found free to replace and delete."""
        sources = {path: temporary_path(path) for path in contents}
        entries = {}
        try:
            for path, content in contents.items():
                with disk_errors(path):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    checksum = write_flushed(sources[path], content)
                entries[path] = self._entry(path, checksum, (about or {}).get(path))
            self._swap(sources, list(stale), entries)
        finally:
            remove_quietly(sources.values())

    def move_unchecked(self, sources: Mapping[Path, Path], stale: Iterable[Path]) -> None:
        """`write_unchecked`, for finished files or folders that lie elsewhere on the disk."""
        entries = {}
        for path, source in sources.items():
            if source.is_file():
                with disk_errors(source, "read"):
                    entries[path] = self._entry(path, checksum_of(source))
        self._swap(sources, list(stale), entries)

    def owner_of(self, path: Path) -> Owner:
        return owner_of(path)

    def role_of(self, path: Path) -> Role:
        return self.role

    def is_input(self, path: Path) -> bool:
        identity = _identity(path)
        return identity is not None and identity in self._input_identities

    def may_replace(self, path: Path) -> bool:
        if self.is_input(path):
            return False
        return self.force or self.owner_of(path) in (Owner.NOBODY, *self.replaceable)

    def may_delete(self, path: Path) -> bool:
        if path.is_symlink() or self.is_input(path):
            return False
        return self.owner_of(path) in self.replaceable

    def _entry(self, path: Path, checksum: str, about: str | None = None) -> Entry:
        role = self.role_of(path)
        return Entry(role, None if role is Role.STORE else checksum, about)

    def _swap(
        self, sources: Mapping[Path, Path], stale: list[Path], entries: Mapping[Path, Entry]
    ) -> None:
        with listing(entries, stale):
            swap(sources, stale)

    def _check_file(self, path: Path) -> None:
        if not os.path.lexists(path):
            return
        if path.exists() and not path.is_file():
            raise InputError(
                "output-not-a-file",
                "this is a {kind}.",
                "Choose another name.",
                source=path,
                kind="folder" if path.is_dir() else "device or pipe",
            )
        if self.is_input(path):
            raise InputError(
                "output-is-input",
                "this is an input, which agvopt never replaces.",
                "Choose another place, or give the output a name of its own.",
                source=path,
            )
        refuse_if_open(path)
        if not self.may_replace(path):
            raise InputError(self._in_the_way(path))

    def _in_the_way(self, path: Path) -> Notice:
        owner = self.owner_of(path)
        if not self.replaceable or owner is Owner.OUTPUT:
            cause = "it exists already."
        elif owner is Owner.RUN:
            cause = "it is part of a run."
        else:
            cause = "it exists, and is not agvopt's unedited output."
        return Notice("output-exists", cause, self.fix, source=path)

    @cached_property
    def _input_identities(self) -> set[object]:
        return set(map(_identity, self.inputs))


def refuse_if_open(path: Path) -> None:
    """Refuse a file that a spreadsheet has open, which Windows lets nobody write."""
    if os.access(path, os.W_OK):
        with disk_errors(path, in_use=True):
            path.open("r+b").close()


def _real_path(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _identity(path: Path) -> object:
    """A value that is the same for every link to a file and every spelling of its path."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    if not status.st_ino:  # some network drives number no file
        return _real_path(path)
    return status.st_dev, status.st_ino


def _check_folder(folder: Path) -> None:
    """Refuse a folder that takes no file. Only trying tells, and this leaves nothing behind."""
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    if not nearest.is_dir():
        raise InputError(
            "output-not-a-folder",
            "cannot be made a folder ({path} is a file)."
            if nearest.exists()
            else "cannot be made a folder (there is no {path}).",
            "Choose another place.",
            source=folder,
            path=nearest,
        )
    trial = temporary_path(nearest / os.urandom(8).hex())
    if nearest == folder:
        with disk_errors(folder):
            trial.touch()
        remove_quietly([trial])
    else:
        with disk_errors(folder):
            trial.mkdir()
        with suppress(OSError):
            trial.rmdir()

"""The rule on what may be replaced, which every command and function that writes goes by.

Our own earlier output and an empty file may be replaced. Anything else needs `force`. Even then an
input is never replaced, and nothing is deleted that agvopt did not write.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from agvopt.errors import InputError
from agvopt.paths import user_path
from agvopt.writing.files import Content, beside, disk_errors, write_together
from agvopt.writing.recognition import Origin, origin_of

ADD_FORCE = "Choose another place, or add --force (force=True in Python) to replace it."


@dataclass(frozen=True)
class Claim:
    """What one command may replace and delete.

    `check` its paths before the long work, and `write` them after it.
    """

    inputs: tuple[Path, ...] = ()
    force: bool = False
    ours: tuple[Origin, ...] = (Origin.OUTPUT,)
    origin: Callable[[Path], Origin] = origin_of
    mend: str = ADD_FORCE

    def check(self, *paths: Path) -> None:
        places: set[str] = set()
        for path in paths:
            user_path(path)
            if (place := os.path.normcase(os.path.realpath(path))) in places:
                raise InputError(
                    f"{path}: two of the files that are to be written have this name. Choose "
                    "another."
                )
            places.add(place)
            self._check_file(path)
        for folder in dict.fromkeys(path.parent for path in paths):
            _check_folder(folder)

    def write(self, contents: Mapping[Path, Content], stale: Iterable[Path] = ()) -> None:
        """Write all of some files or none.

        Those of `stale` that are ours go with the files that are replaced.
        """
        self.check(*contents)
        write_together(
            contents, [path for path in stale if path not in contents and self.may_delete(path)]
        )

    def is_input(self, path: Path) -> bool:
        identity = _identity(path)
        return identity is not None and identity in self._input_identities

    def may_replace(self, path: Path) -> bool:
        return not self.is_input(path) and (
            self.force or self.origin(path) in (Origin.NOTHING, *self.ours)
        )

    def may_delete(self, path: Path) -> bool:
        return self.origin(path) in self.ours and not path.is_symlink() and not self.is_input(path)

    def _check_file(self, path: Path) -> None:
        if not os.path.lexists(path):
            return
        if path.exists() and not path.is_file():
            raise InputError(
                f"{path}: this is a {'folder' if path.is_dir() else 'device or pipe'}. Choose "
                "another name."
            )
        if self.is_input(path):
            raise InputError(
                f"{path}: this is an input, which agvopt never replaces. Choose another place, "
                "or give the output a name of its own."
            )
        refuse_if_open(path)
        if not self.may_replace(path):
            causes = {
                Origin.RUN: "it is part of a run",
                Origin.USER: "it exists, and is not agvopt's unedited output",
            }
            cause = causes.get(self.origin(path)) if self.ours else None
            raise InputError(f"{path}: {cause or 'it exists already'}. {self.mend}")

    @cached_property
    def _input_identities(self) -> set[object]:
        return set(map(_identity, self.inputs))


def refuse_if_open(path: Path) -> None:
    """Windows lets nobody write a file that a spreadsheet has open.

    Elsewhere, this finds nothing.
    """
    if os.access(path, os.W_OK):
        with disk_errors(path, in_use=True):
            path.open("r+b").close()


def _identity(path: Path) -> object:
    """The same for every link to a file and every spelling of its path.

    Some network drives number no file.
    """
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return (
        (status.st_dev, status.st_ino)
        if status.st_ino
        else os.path.normcase(os.path.realpath(path))
    )


def _check_folder(folder: Path) -> None:
    """Only trying tells whether a folder takes a file. This leaves nothing behind."""
    nearest = next((one for one in (folder, *folder.parents) if os.path.lexists(one)), folder)
    if not nearest.is_dir():
        cause = f"{nearest} is a file" if nearest.exists() else f"there is no {nearest}"
        raise InputError(f"{folder}: cannot be made a folder ({cause}). Choose another place.")
    trial = beside(nearest / os.urandom(8).hex())
    make, remove = (trial.touch, trial.unlink) if nearest == folder else (trial.mkdir, trial.rmdir)
    with disk_errors(folder):
        make()
    with suppress(OSError):
        remove()

"""Users' paths: what to say when the system refuses one, and how a result shows one to others."""

import errno
import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, TypeVar

from agvopt.errors import InputError
from agvopt.notices import Notice

PathLike = str | os.PathLike[str]
Text = TypeVar("Text", Notice, str)

NAME_BYTES = 255  # the most that common file systems take
_FULL = {errno.ENOSPC, errno.EFBIG, errno.EDQUOT}
_WINDOWS_TOO_LONG = 206
_WINDOWS_IN_USE = (32, 33)
_SPACE_IN_PATH = "\0"
_ROOT = r"(?:/|[A-Za-z]:[\\/]|\\\\)"  # of either system, since a run may have come from the other
# The folders of a path in quotes, which may hold spaces, and those of a path among other words.
_FOLDERS = re.compile(
    rf"""(?<=['"]){_ROOT}[^'"\n]*[\\/](?=[^'"\\/\n]+['"])"""
    rf"""|(?<![^\s(=\[]){_ROOT}[^\s'"]*[\\/](?=[^\s\\/])"""
)


def expanded(name: PathLike) -> Path:
    """A path with `~` as the home folder, since Windows shells leave that to the program."""
    # pathlib would raise for a `~name` that is no user's.
    return Path(os.path.expanduser(name))  # noqa: PTH111


def user_path(name: PathLike) -> Path:
    """A path that the system will answer questions about, whether or not anything is there."""
    path = expanded(name)
    try:
        # The system notices a long name only in a folder that exists.
        names = path.parts if os.name == "nt" else map(os.fsencode, path.parts)
        if any(len(part) > NAME_BYTES for part in names):
            raise OSError(errno.ENAMETOOLONG, os.strerror(errno.ENAMETOOLONG))
        if path.is_dir():
            # The dot makes the system enter the folder, and pathlib would drop it.
            os.stat(f"{path}{os.sep}.")  # noqa: PTH116
        else:
            path.stat()
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise InputError(refusal(path, "reached", error)) from None
    except ValueError as error:
        raise InputError(
            "not-a-path",
            "{name!r}: not a path ({reason}).",
            "Check how it is written.",
            name=os.fspath(name),
            reason=error,
        ) from None
    return path


def without_folders(text: Text, known: Iterable[Path] = ()) -> Text:
    """A message with each absolute path cut to its last name.

    A space ends a path, unless that is in quotes, or the space is in the home folder or on the way
    to a `known` file.
    """
    if isinstance(text, Notice):
        return _notice_without_folders(text, known)
    folders = {str(folder) for path in known for folder in path.parents} | {str(expanded("~"))}
    for folder in sorted(folders, key=len, reverse=True):
        text = text.replace(folder, folder.replace(" ", _SPACE_IN_PATH))
    return _FOLDERS.sub("", text).replace(_SPACE_IN_PATH, " ")


def _notice_without_folders(notice: Notice, known: Iterable[Path]) -> Notice:
    # A value that is a path on its own may hold spaces.
    files = (*known, *_absolute_paths([notice.source, notice.values]))
    return notice.edited(partial(without_folders, known=files))


def _absolute_paths(value: Any) -> Iterator[Path]:
    if isinstance(value, str) and re.match(_ROOT, value):
        yield Path(value)
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _absolute_paths(inner)


def last_parts(value: Any, count: int = 1) -> Any:
    """A study's value with each absolute path in it cut to its last few names."""
    if isinstance(value, dict):
        return {name: last_parts(inner, count) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [last_parts(inner, count) for inner in value]
    if not isinstance(value, str) or not re.match(_ROOT, value):
        return value
    path = PurePosixPath(value) if value.startswith("/") else PureWindowsPath(value)
    return value if count > len(path.parts) else "/".join(path.parts[-count:])


def refusal(path: object, done: str, error: OSError, *, in_use: bool = False) -> Notice:
    """The notice for a path that the system would not let be `done`, such as "written".

    `in_use` is for a step that Windows denies while a program has the file open.
    """
    code = getattr(error, "winerror", None)
    if error.errno in _FULL:
        fix = "Free some space, or choose another place."
    elif error.errno == errno.ENAMETOOLONG or code == _WINDOWS_TOO_LONG:
        fix = "Choose a shorter name or path."
    elif code in _WINDOWS_IN_USE or (in_use and isinstance(error, PermissionError)):
        fix = (
            "It is open in another program, such as Excel, or it is read-only. Close it or "
            "allow writing."
        )
    elif isinstance(error, PermissionError):
        fix = "Check the permissions of each folder on its path, or choose another place."
    else:
        fix = "Check the path, or choose another place."
    reason = error.strerror or error
    cause = "cannot be {done} ({reason})."
    return Notice("path-refused", cause, fix, source=path, done=done, reason=reason)

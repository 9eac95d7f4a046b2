"""The paths that users name, and what to tell them when the system refuses one."""

import errno
import os
from pathlib import Path

from agvopt.errors import InputError

PathLike = str | os.PathLike[str]

NAME_BYTES = 255  # the most that common file systems take
_FULL = {errno.ENOSPC, errno.EFBIG, errno.EDQUOT}
_WINDOWS_TOO_LONG, _WINDOWS_IN_USE = 206, (32, 33)


def expanded(name: PathLike) -> Path:
    """Windows shells leave `~` to the program. pathlib would raise for a `~name` that is no user's."""
    return Path(os.path.expanduser(name))  # noqa: PTH111


def user_path(name: PathLike) -> Path:
    """A path that the system will answer questions about, whether or not anything is there."""
    path = expanded(name)
    try:
        # The system notices a long name only in a folder that exists.
        if any(len(part if os.name == "nt" else os.fsencode(part)) > NAME_BYTES for part in path.parts):
            raise OSError(errno.ENAMETOOLONG, os.strerror(errno.ENAMETOOLONG))
        if path.is_dir():
            os.stat(f"{path}{os.sep}.")  # noqa: PTH116 - pathlib drops the dot, which makes the system enter it
        else:
            path.stat()
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise InputError(refusal(path, "reached", error)) from None
    except ValueError as error:
        raise InputError(f"{os.fspath(name)!r}: not a path ({error}). Check how it is written.") from None
    return path


def refusal(path: object, done: str, error: OSError, *, in_use: bool = False) -> str:
    """`in_use` is for a step that Windows denies while a program has the file open."""
    code = getattr(error, "winerror", None)
    if error.errno in _FULL:
        mend = "Free some space, or choose another place."
    elif error.errno == errno.ENAMETOOLONG or code == _WINDOWS_TOO_LONG:
        mend = "Choose a shorter name or path."
    elif code in _WINDOWS_IN_USE or (in_use and isinstance(error, PermissionError)):
        mend = "It is open in another program, such as Excel, or it is read-only. Close it or allow writing."
    elif isinstance(error, PermissionError):
        mend = "Check the permissions of each folder on its path, or choose another place."
    else:
        mend = "Check the path, or choose another place."
    return f"{path}: cannot be {done} ({error.strerror or error}). {mend}"

"""A user's file as bytes or text, whatever saved it."""

import os
import re
import stat
from pathlib import Path

import charset_normalizer

from agvopt.errors import InputError, nearest_hint
from agvopt.notices import Notice
from agvopt.paths import user_path

# The commonest first. A few letters in a table of numbers cannot tell more of them apart.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "cp932", "utf_16_le", "utf_16_be"]
_PACKED = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\x1f\x8b": "a gzip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls)",
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
}
_WINDOWS_PATH = re.compile(r"[\\\t\n\r\b\f]")  # TOML turns the \t of "C:\temp" into a tab


def read_text(path: str | os.PathLike[str], max_bytes: int) -> str:
    """The file's text, without a byte-order mark and with \\n as the line end."""
    return decode(read_bytes(path, max_bytes), str(path))


def read_bytes(path: str | os.PathLike[str], max_bytes: int) -> bytes:
    """The file's content. One that is too large is refused before it is read."""
    file = user_path(path)
    too_large = Notice(
        "file-too-large",
        "the file is larger than the limit of {limit_mb:g} MB.",
        "Check that it is the right file, or split it.",
        source=file,
        limit_mb=max_bytes / 1e6,
    )
    try:
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("not-a-file", "this is a folder.", "Name a file in it.", source=file)
        if status.st_size > max_bytes:
            raise InputError(too_large)
        with file.open("rb") as stream:
            # A pipe has no size, so its limit is kept while reading.
            content = stream.read() if status.st_size else stream.read(max_bytes + 1)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise _missing_file_error(file) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            "path-refused",
            "cannot be read ({reason}).",
            "Check the path and its permissions.",
            source=file,
            reason=reason,
        ) from None
    if len(content) > max_bytes:
        raise InputError(too_large)
    return content


def decode(content: bytes, name: str, encoding: str | None = None, key: str | None = None) -> str:
    """The text, in the stated encoding or else the likeliest one.

    `key` is the study's key that can state it.
    """
    for signature, kind in _PACKED.items():
        if content.startswith(signature):
            raise InputError(
                "wrong-format",
                "this is {kind}, not text.",
                "Unpack it, or save it as plain text or CSV.",
                source=name,
                kind=kind,
            )
    try:
        text = content.decode(encoding or _likeliest_encoding(content))
    except UnicodeError:
        if encoding:
            cause = "the text is not in {encoding}."
        else:
            cause = "this is a binary file, or in an unknown encoding."
        fix = "Save it as plain text or CSV in UTF-8"
        fix += ', or set {encoding_key} to its encoding, such as "cp1250".' if key else "."
        raise InputError(
            "wrong-encoding", cause, fix, source=name, encoding=encoding, encoding_key=key
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(
            "wrong-format",
            "this is a binary file, not text.",
            "Save it as plain text or CSV, in UTF-8.",
            source=name,
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _likeliest_encoding(content: bytes) -> str:
    # The threshold lets any text through, but not the zero bytes of UTF-16 read as UTF-8. A study's
    # own line `encoding = "…"` speaks of another file, so no such statement is followed.
    matches = charset_normalizer.from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=3, preemptive_behaviour=False
    )
    if not matches:
        raise UnicodeError

    def rank(match: charset_normalizer.CharsetMatch) -> tuple[bool, float, int]:
        # The library's own order takes headings with €, ² or ° for Shift JIS, even where they are
        # valid UTF-8.
        return match.encoding != "utf_8", match.chaos, _ENCODINGS.index(match.encoding)

    return min(matches, key=rank).encoding


def _missing_file_error(file: Path) -> InputError:
    missing = Notice("no-such-file", "no such file.", source=file)
    if _WINDOWS_PATH.search(file.as_posix()):
        fix = 'It looks like a Windows path: write it with forward slashes, as in "data/site.epw".'
        return InputError(missing.with_fix(fix))
    try:
        neighbours = [entry.name for entry in file.parent.iterdir()]
    except OSError:
        fix = "The folder {folder} is not there either: check the path."
        return InputError(missing.with_fix(fix, folder=file.parent))
    hint = nearest_hint(file.name, neighbours[:1000], otherwise="Check the name and the folder.")
    return InputError(missing.with_fix("{hint}", hint=hint))

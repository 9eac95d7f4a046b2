"""Warnings as a page lists them."""

from dataclasses import dataclass

from agvopt.notices import Notice


@dataclass(frozen=True)
class ShownWarning:
    """The parts of one warning, each plain text for the template to escape."""

    code: str
    place: str  # the rows of a sweep and the file that it is about, each followed by a colon
    key: str
    cause: str  # what follows the key directly, so with its colon or space
    fix: str

    @classmethod
    def of(cls, notice: Notice, rows: str = "") -> "ShownWarning":
        """The parts of a notice. `rows` names the combinations of a sweep that have it."""
        place = "".join(f"{part}: " for part in (rows, notice.source) if part)
        key = notice.key or ""
        cause = notice.cause
        if key and cause.startswith(f"{key} "):  # the key is the sentence's subject
            cause = cause.removeprefix(key)
        elif key:
            cause = f": {cause}"
        return cls(notice.code, place, key, cause, notice.fix)

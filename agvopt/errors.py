"""The one exception that bad input raises, and the search for a misspelt name."""

import difflib
from collections.abc import Iterable
from typing import Any

from agvopt.notices import Notice


class InputError(ValueError):
    """Input that cannot be used. Its message names the source, the key, the cause and the fix.

    `InputError(code, cause, fix, source=..., key=..., **values)` takes what a `Notice` takes.
    `InputError(text)` takes a finished notice, or a plain sentence from a user's model.

    Attributes
    ----------
    code : str
        The kind of error, such as "unknown-key".
    key : str or None
        The dotted study key, variable or argument that is wrong.
    values : dict
        The figures and names that the message quotes.
    fix : str
        What to do about it.
    notice : Notice
        All of these, with the `source` and the `cause`.
    """

    def __init__(self, code: str, cause: str | None = None, fix: str = "", /, **more: Any) -> None:
        if cause is None:
            self.notice = Notice.of(code if isinstance(code, str) else str(code), "user-model")
        else:
            self.notice = Notice(code, cause, fix, **more)
        super().__init__(self.notice)

    def __str__(self) -> str:
        return str(self.notice)

    @property
    def code(self) -> str:
        return self.notice.code

    @property
    def key(self) -> str | None:
        return self.notice.key

    @property
    def values(self) -> dict[str, Any]:
        return self.notice.values

    @property
    def fix(self) -> str:
        return self.notice.fix


def nearest_name(word: str, known: Iterable[str]) -> str | None:
    """The known name that a word is likely a misspelling of, or None."""
    choices = list(known)
    folded = word.lower()
    close = difflib.get_close_matches(folded, choices, n=1, cutoff=0.7)
    close = close or [choice for choice in choices if choice.startswith(folded + "_")]
    close = close or difflib.get_close_matches(folded, choices, n=1, cutoff=0.55)
    return close[0] if close else None


def nearest_hint(word: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence that offers the known name nearest to a misspelt one.

    Where none is near, it is `otherwise`, or by default a list of them all.
    """
    choices = list(known)
    nearest = nearest_name(word, choices)
    if nearest:
        return f"Did you mean '{nearest}'?"
    return f"Use one of: {', '.join(choices)}." if otherwise is None else otherwise

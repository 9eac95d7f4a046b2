"""Column names, reduced so that their spellings compare equal."""

import re
import unicodedata
from functools import lru_cache

_BRACKETED = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


def plain(text: str) -> str:
    """Lower case, single spaces, no accents, and ordinary forms of signs such as ² and ℃."""
    if text.isascii():
        return " ".join(text.lower().split())
    letters = unicodedata.normalize("NFKD", text).casefold()
    return " ".join(
        "".join(
            letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf")
        ).split()
    )


@lru_cache(maxsize=1024)
def words(text: str) -> str:
    """The letters and digits of a heading, as words: "Temp_Air [°C]" gives "temp air c"."""
    return " ".join(re.findall(r"[^\W_]+", plain(text)))


@lru_cache(maxsize=1024)
def key(text: str) -> str:
    """The words of a heading outside its brackets, joined: "Temp_Air [°C]" gives "tempair"."""
    return words(_BRACKETED.sub(" ", plain(text))).replace(" ", "")


def unjoined(text: str) -> str:
    """Plain text with spaces where capitals or underscores part words: "HourUTC" gives "hour
    utc".
    """
    return plain(re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", text))


def keys(names: str) -> frozenset[str]:
    return frozenset(names.split())

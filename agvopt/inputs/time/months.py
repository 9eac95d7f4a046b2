"""Months as people write them."""

import re
import unicodedata
from functools import lru_cache

from agvopt.errors import InputError

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WHOLE_YEAR = {
    "all",
    "all year",
    "all year round",
    "year round",
    "year-round",
    "whole year",
    "ganzjahrig",
}
_THROUGH = re.compile(
    r"\s*(?:[-‐‑‒–—―−~→]+>?|\.{2,}|…|\s(?:to|through|thru|till|until|bis|a|al|tot)\s)\s*"
)
_LISTED = re.compile(r"\s*(?:[,;/&+]|\sand\s|\s)\s*")


def month_number(word: str) -> int | None:
    """The month, 1 to 12, that a number, a name or the start of a name stands for."""
    word = _plain(word).rstrip(".")
    if re.fullmatch(r"[0-9]{1,2}(\.0)?", word):
        return int(float(word)) if 1 <= float(word) <= 12 else None
    matches = [month for month, names in enumerate(_NAMES, 1) if f" {word}" in f" {names}"]
    return matches[0] if len(word) >= 3 and " " not in word and len(matches) == 1 else None


@lru_cache(1024)
def parse_months(text: str) -> tuple[int, int]:
    """The first and last month of a season, each from 1 to 12.

    It reads "Apr-Aug", "october to March", "4-8", "May" and "Apr, May, Jun".
    """
    plain = _plain(text).removeprefix("from ")
    if plain in _WHOLE_YEAR:
        return 1, 12
    ends = _THROUGH.split(plain)
    words = ends if len(ends) == 2 else _LISTED.split(plain)
    months = [month for month in map(month_number, words) if month]
    if len(months) < len(words):
        raise InputError(
            "not-a-season",
            "'{text}' is not a month or a span of months.",
            'Write it like "Apr-Aug" or "Oct-Mar".',
            text=text,
        )
    if len({word[0].isdigit() for word in words}) > 1:
        raise InputError(
            "ambiguous-season",
            "'{text}' looks like a date that a spreadsheet made of a span.",
            'Write it like "Apr-Aug".',
            text=text,
        )
    are_consecutive = len(months) <= 12 and all(
        month == (months[0] + index - 1) % 12 + 1 for index, month in enumerate(months)
    )
    if len(ends) != 2 and not are_consecutive:
        raise InputError(
            "not-a-season",
            "'{text}' lists months that do not follow each other.",
            'Write one span, like "Apr-Aug", and give a second season a row of its own.',
            text=text,
        )
    return months[0], months[-1]


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(unaccented.split())

"""Numbers as spreadsheets in any country write them."""

import math
import re
from collections.abc import Iterable

from agvopt.currencies import CURRENCY
from agvopt.errors import InputError
from agvopt.inputs.tabular.cells import number_in
from agvopt.inputs.tabular.headings import plain

_NO_VALUE = {"", "-", "--", "---", "?", ".", "nan", "-nan", "null", "none", "<na>"}
_NO_VALUE |= {"na", "n/a", "n.a.", "n/e", "k.a.", "m", "missing", "n.d.", "nd"}
_FORMATTED = re.compile(
    rf"(?P<before>[-+(]?) ?(?:(?:{CURRENCY}) ?)?(?P<inner>[-(]?)"
    r"(?P<digits>[0-9.,' ]*[0-9][.,]?)(?P<power>e[-+]?[0-9]+)?"
    rf"(?:(?<=[.,])-)? ?(?P<after>-?) ?(?:{CURRENCY})?(?P<close>\)?)"
)
_SIGNS = str.maketrans("−–—‑’", "----'")
_WITH_MARK = {
    ".": re.compile(
        r"(?:[0-9]*"
        r"|[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+"  # 1,234,567
        r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})"  # 12,34,567, as in India
        r"(?:\.[0-9]*)?"
    ),
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[.' ][0-9]{3})+)(?:,[0-9]*)?"),
}


class NumberError(InputError):
    """A cell that is not one clear number. The caller adds its source."""


def is_blank(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    text = plain(cell).translate(_SIGNS)
    return text in _NO_VALUE or text.lstrip("+-") in ("inf", "infinity") or text.startswith("#")


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that could have written it.

    "1.234" has two values, and a word has none.
    """
    if (number := number_in(cell)) is not None:
        return dict.fromkeys(_WITH_MARK, number)
    match = _FORMATTED.fullmatch(plain(cell).translate(_SIGNS)) if len(cell) < 60 else None
    if not match or ("(" in match["before"] + match["inner"]) != bool(match["close"]):
        return {}
    sign = -1 if match["before"] in ("-", "(") or match["inner"] or match["after"] else 1
    digits = match["digits"].strip()
    values = {}
    for mark, pattern in _WITH_MARK.items():
        if pattern.fullmatch(digits):
            bare = re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".")
            values[mark] = sign * float(bare + (match["power"] or ""))
    if match["power"] and len(values) == 2:  # 1.234E+03 has no thousands
        return {mark: value for mark, value in values.items() if mark in digits} or values
    return values


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove, if they prove just one."""
    marks = {next(iter(found)) for found in map(readings, set(cells)) if len(found) == 1}
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: str, mark: str | None) -> float:
    """The value, or NaN for a cell without one. The decimal mark settles cells such as 1.234."""
    found = readings(cell)
    if not found:
        if is_blank(cell):
            return math.nan
        raise NumberError(
            "not-a-number", "'{cell}' is not a number.", "Write the number alone.", cell=cell[:40]
        )
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if mark is None:
        low, high = sorted(found.values(), key=abs)
        raise NumberError(
            "ambiguous-number",
            "'{cell}' may mean {high:g} or {low:g}.",
            "Write it without a thousands mark, or add a decimal.",
            cell=cell,
            high=high,
            low=low,
        )
    return found[mark]

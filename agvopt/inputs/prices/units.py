"""The unit and the currency of a column of prices."""

import re

from agvopt.currencies import currency_in
from agvopt.errors import InputError
from agvopt.inputs.prices.markets import Market
from agvopt.inputs.tabular.columns import Header, TextTable
from agvopt.inputs.tabular.headings import key, keys, plain, unjoined, words

PER_ENERGY = re.compile(r"(?:(?<![a-z])|per|pro|eur|usd|ct|price)([km])wh[er]?\b")
_CENTS = re.compile(
    r"\b((euro?|us)?(cts|cents?)|euro?ct|ceur|usc"
    r"|centimes?|centimos?|centesimi|pence|gbx|rappen|øre|paise)\b"
)
_SHORT_CENTS = re.compile(r"\b(c|p|rp|ct|ore)( (per|pro|eur|usd))? ?[km]wh\b|\bkwh (in )?ct\b")
_BARE_CENTS = re.compile(r"[(\[] ?(c|ct|p|rp) ?[)\]]")
_WHOLE_UNITS = re.compile(r"[ (\[]([$€£]|eur|usd|gbp) ?/")
_UNIT_COLUMNS = keys("unit units einheit currency")
_TO_PER_KWH = {"per_kwh": 1.0, "per_mwh": 0.001}


def unit_of(
    header: Header, table: TextTable, column: int, market: Market, stated: str | None
) -> tuple[float, str | None]:
    """The factor that turns the prices into those of a kWh, and their currency.

    The file may say the unit in the column's heading, in a column of units, or above the table.
    `stated` is economics.price_unit.
    """
    beside = [
        cells.label(0)
        for i, cells in table.cells.items()
        if key(header.headings[i]) in _UNIT_COLUMNS
    ]
    texts = (
        header.label(column),
        " ".join(beside),
        " ".join(" ".join(row) for row in header.preamble),
    )
    heading = header.headings[column]
    named = (*texts[:2], *header.sampled(column)[:1])
    for written in texts:
        text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", written)
        prefixes = set(PER_ENERGY.findall(words(text)))
        if len(prefixes) != 1:
            continue
        unit = f"per_{prefixes.pop()}wh"
        if stated not in (None, unit):
            if not re.search(r"(/|per|pro)[ _]?[km]wh", plain(text)):
                continue  # the unit of something else, as in a title "Volumes in kWh"
            raise InputError(
                "conflicting-units",
                "it is '{unit}', but the file says '{text}'.",
                "Leave the key out, or correct the file if it is wrong.",
                source=table.name,
                key="economics.price_unit",
                unit=stated,
                text=text.strip()[:80],
            )
        currency = next(filter(None, map(currency_in, (text, *named))), market.currency)
        return _TO_PER_KWH[unit] * (0.01 if _is_in_cents(text) else 1), currency
    unit = stated or market.unit or ""
    if not unit:
        raise InputError(
            "missing-unit",
            "the column '{column}' does not say whether its prices are per kWh or per MWh.",
            'Set economics.price_unit to "per_mwh" or "per_kwh".',
            source=table.name,
            column=heading,
        )
    in_cents = any(_is_in_cents(text) or _BARE_CENTS.search(plain(text)) for text in texts[:2])
    currency = next(
        filter(None, map(currency_in, (*named, unjoined(heading).replace("price", "price ")))),
        market.currency,
    )
    return _TO_PER_KWH[unit] * (0.01 if in_cents else 1), currency


def _is_in_cents(text: str) -> bool:
    """Whether a unit is in cents. A short sign may belong to a name, as in "Mid-C ($/MWh)"."""
    is_short = _SHORT_CENTS.search(words(text)) and not _WHOLE_UNITS.search(plain(text))
    return bool(is_short or _CENTS.search(words(text)) or "¢" in text)

"""What a market's export leaves unsaid: its unit, currency and clock, and its main price."""

import re
from dataclasses import dataclass, replace

from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import plain
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.zones import CENTRAL_EUROPE


@dataclass(frozen=True)
class Market:
    """A market's export, and its conventions."""

    name: str
    # a pattern in the headings, joined by " | ", or in the text around them
    signature: str = ""
    city: str | None = None  # whose clock the stamps are on, unless they name a zone
    unit: str | None = None
    currency: str | None = None
    # a pattern in the name of the one to take, of several columns that price the same place
    usual: str | None = None


PLAIN = Market("plain table")
SMARD = Market(
    "SMARD",
    r"datum von|originalauflosung|berechnete auflosung"
    r"|(original|calculated) resolution"
    r"|/luxembo?urg ?\[€/mwh\]",
    CENTRAL_EUROPE,
)
_BY_HEADINGS = (
    SMARD,
    Market("ENTSO-E", r"\bmtu\b"),
    Market("Energy-Charts", r"^(datum|date) \((mes?z|gmt[-+]\d+)\)"),
    Market(
        "Energinet",
        r"\b(spot|day ?ahead) ?price ?(dkk|eur)\b",
        "Europe/Copenhagen",
        "per_mwh",
        usual=r"eur$",
    ),
    Market("PJM", r"\btotal lmp (da|rt)\b", "America/New_York", "per_mwh", "USD", r"^total"),
    Market("ERCOT", r"\bsettlement ?point ?price\b", "America/Chicago", "per_mwh", "USD"),
    Market("JEPX", plain("時刻コード"), "Asia/Tokyo", "per_kwh", "JPY"),
    Market(
        "Nord Pool",
        r"\bdelivery start \(cet\).*\bprice \((eur|[dns][koe]k)\)",
        CENTRAL_EUROPE,
        "per_mwh",
    ),
    Market("Nord Pool", r"\| hours \| sys \|", CENTRAL_EUROPE),
)
_OMIE = Market("OMIE", r"\bprice[_ ](sp|pt)\b", "Europe/Madrid", "per_mwh", "EUR")
_OMIE_COLUMNS = "year;month;day;period;PRICE_PT;PRICE_SP;"


def market_of(header: Header) -> Market:
    """The market whose export a table is, or else PLAIN."""
    names = " | ".join(map(plain, header.headings)).replace("_", " ")
    for market in _BY_HEADINGS:
        if re.search(market.signature, names):
            return market
    cells = [cell for row in header.sample for cell in row]
    if re.search(_OMIE.signature, plain(" ".join([names, *cells]))):
        return _OMIE
    is_elspot = any("elspot prices in" in plain(" ".join(row)) for row in header.preamble)
    return _BY_HEADINGS[-1] if is_elspot else PLAIN


def with_headings(sheet: Sheet) -> Sheet:
    """The sheet, with headings if it is OMIE's daily files, which have only a title."""
    if not sheet.text.startswith("MARGINALPDBC;"):
        return sheet
    return replace(
        sheet, text=sheet.text.replace("MARGINALPDBC;", _OMIE_COLUMNS, 1), known_separator=";"
    )

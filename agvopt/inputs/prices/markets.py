"""What a market's export leaves unsaid: its unit, its currency, its clock, and which of its prices
is meant.
"""

import re
from dataclasses import dataclass, replace

from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import plain
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.zones import CENTRAL_EUROPE


@dataclass(frozen=True)
class Market:
    name: str
    mark: str = ""  # a pattern in the headings, which " | " parts, or in the text around them
    city: str | None = None  # whose clock the stamps are on, unless they name a zone
    unit: str | None = None
    currency: str | None = None
    # a pattern in the name of the one to take, of several columns that price the same place
    usual: str | None = None


PLAIN = Market("plain table")
SMARD = Market(
    "SMARD",
    r"datum von|originalauflosung|berechnete auflosung|(original|calculated) "
    r"resolution|/luxembo?urg ?\[€/mwh\]",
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
    names = " | ".join(map(plain, header.headings)).replace("_", " ")
    if market := next((market for market in _BY_HEADINGS if re.search(market.mark, names)), None):
        return market
    if re.search(
        _OMIE.mark, plain(" ".join([names, *(cell for row in header.sample for cell in row)]))
    ):
        return _OMIE
    is_elspot = any("elspot prices in" in plain(" ".join(row)) for row in header.preamble)
    return _BY_HEADINGS[-1] if is_elspot else PLAIN


def with_headings(sheet: Sheet) -> Sheet:
    """OMIE's daily files, joined, have a title in place of the names of their columns."""
    if not sheet.text.startswith("MARGINALPDBC;"):
        return sheet
    return replace(
        sheet, text=sheet.text.replace("MARGINALPDBC;", _OMIE_COLUMNS, 1), known_separator=";"
    )

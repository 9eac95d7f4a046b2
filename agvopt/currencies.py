"""The one table of currencies: how each is written, and which ISO codes a sign or a word may mean.

Patterns match text in lower case and without accents.
"""

import re
import unicodedata
from typing import NamedTuple


class Currency(NamedTuple):
    """The currencies that share one sign."""

    sign: str
    codes: str  # ISO 4217. The sign alone may mean any of them
    words: str = ""  # a pattern for the other ways to write the sign
    # patterns that mean only one of the codes, each with that code
    spellings: tuple[tuple[str, str], ...] = ()


# Iraq's dinar is left out: crop tables in it count by a dunam of 2,500 m², and not 1,000 m².
_KNOWN_BY_CODE = "AED BDT BGN ETB GHS IDR JOD MAD MYR NGN PHP RSD SAR TND TZS UAH UGX VND XAF XOF"
CURRENCIES = (
    Currency("€", "EUR", r"€|euros?"),
    Currency(
        "$",
        "USD AUD CAD NZD SGD HKD TWD BRL MXN ARS CLP COP UYU DOP JMD TTD NAD FJD",
        r" ?\$|dollars?",
        (
            (r"usd? ?\$", "USD"),
            (r"(?:aud?|a) ?\$", "AUD"),
            (r"(?:cad?|c) ?\$", "CAD"),
            (r"nzd? ?\$", "NZD"),
            (r"mxn? ?\$", "MXN"),
            (r"r ?\$", "BRL"),
        ),
    ),
    Currency("£", "GBP EGP", "", (("£", "GBP"),)),
    Currency("¥", "JPY CNY", "¥", ((r"円|yen", "JPY"), (r"元|yuan|rmb", "CNY"))),
    Currency("₹", "INR PKR LKR NPR MUR", r"rupees?|rs\.?", (("₹", "INR"),)),
    Currency("₩", "KRW", r"₩|won"),
    Currency("₪", "ILS", r"₪|nis"),
    Currency("₺", "TRY", r"₺|tl"),
    Currency("₽", "RUB", r"₽"),
    Currency("฿", "THB", r"฿|baht"),
    Currency("kr", "DKK SEK NOK ISK", r"kr\.?"),
    Currency("CHF", "CHF", r"s?fr\.?"),
    Currency("zł", "PLN", r"zł"),
    Currency("Kč", "CZK", r"kc"),
    Currency("Ft", "HUF", r"ft(?!2)"),
    Currency("lei", "RON MDL", r"lei"),
    Currency("R", "ZAR", r"r(?= ?/)"),
    Currency("KSh", "KES", r"ksh"),
    *(Currency(code, code) for code in _KNOWN_BY_CODE.split()),
)
CODES = frozenset(code for currency in CURRENCIES for code in currency.codes.split())
SYMBOLS = "".join(currency.sign for currency in CURRENCIES if not currency.sign.isalpha())
_CODES_THAT_ARE_WORDS = frozenset(
    ["TRY", "RUB", "MAD", "COP", "DOP", "MUR", "NAD", "SAR", "ARS", "ILS"]
)


def _pattern_of(currency: Currency) -> str:
    spellings = [pattern for pattern, _ in currency.spellings]
    return "|".join(filter(None, [*spellings, currency.words, *currency.codes.lower().split()]))


CURRENCY = "|".join(map(_pattern_of, CURRENCIES))  # a pattern for any way to write any of them


def sign_of(spelt: str) -> str | None:
    """What all spellings of a currency share: "€" for "euro", and "$" for any dollar."""
    currency = _currency_spelt(spelt)
    return currency.sign if currency else None


def codes_of(name: str) -> set[str]:
    """The ISO codes that a name may mean.

    One that is not known stands for itself, as a study's label may be any.
    """
    spelt = _folded(name)
    currency = _currency_spelt(spelt)
    if currency is None or spelt.upper() in CODES:
        return {spelt.upper()}
    specific = {code for pattern, code in currency.spellings if re.fullmatch(pattern, spelt)}
    return specific or set(currency.codes.split())


def may_be_the_same(stated: str, label: str) -> bool:
    """Whether a file's currency may be that of a study's label, such as "EUR (2024)"."""
    names = [label, *re.findall(rf"(?<![a-z])(?:{CURRENCY})(?![a-z])", _folded(label))[:1]]
    return any(codes_of(stated) & codes_of(name) for name in names)


def shown(spelt: str) -> str:
    """A currency as a message names it: by its code where it has only one."""
    codes = codes_of(spelt)
    return codes.pop() if len(codes) == 1 else spelt.capitalize()


def currency_in(heading: str) -> str | None:
    """The currency that a heading names by a code or a symbol, as `shown` gives it."""
    for word in re.findall(r"[A-Za-z]+", heading):
        code = "EUR" if word.lower() in ("euro", "euros") else word.upper()
        is_also_a_word = code in _CODES_THAT_ARE_WORDS
        if code in CODES and (not is_also_a_word or re.search(rf"{code} ?(/|per)", heading)):
            return code
    symbol = re.search(rf"(?<![a-z])(?:us|au?|ca?|nz|mx|r)\$|[{SYMBOLS}円元]", _folded(heading))
    return shown(symbol[0]) if symbol else None


def _currency_spelt(spelt: str) -> Currency | None:
    for currency in CURRENCIES:
        if spelt == currency.sign.lower() or re.fullmatch(_pattern_of(currency), spelt):
            return currency
    return None


def _folded(text: str) -> str:
    """Text in lower case, without accents, and with single spaces."""
    letters = unicodedata.normalize("NFKD", text.replace("_", " ")).casefold()
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(unaccented.split())

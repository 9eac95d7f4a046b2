"""What free text, such as a title, a footnote or a note beside a crop, says about units."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from agvopt.currencies import CURRENCY, SYMBOLS
from agvopt.inputs.crop_table.units import AREA, MONEY, PER, area_m2, tidy
from agvopt.units import M2_PER_HA

_WORD_START = r"(?<![a-z])"
_WORD_END = r"(?![a-z0-9])"
_SIGN = rf"{_WORD_START}(?:{CURRENCY})(?![a-z])"
_PER = rf"(?:/|每|{_WORD_START}(?:{PER}|an?(?= acre)) ?(?:(?<=')|(?<![a-z])))"
_LOCAL_AREAS = (
    r"bighas?|morgen|manzanas?|kanals?|alqueires?|fanegas?|donums?|tan|反|guntha|tagwerk|joch"
)
_GOODS = (
    r"tonnes?|tons?|t|dt|dz|kg|lbs?|pounds?|bu|bushels?|cwt|quintals?"
    r"|bales?|box|crate|bunch|head|plant|tree|bed"
)
_ANY_AREA = re.sub(r"\?P<\w+>", "?:", AREA) + _WORD_END
_RATE = re.compile(
    # per some known thing
    rf"{_PER} ?(?:{AREA}|{_LOCAL_AREAS}|(?:\d+ ?)?(?:{_GOODS})"
    rf"|plot|field|farm|month|week|day){_WORD_END}"
    # money per any other thing
    r"|(?:(?<=[€$£¥])|(?<=eur)|(?<=usd)|(?<=profit)(?= per)|(?<=profits)(?= per))"
    rf" ?(?:/|per ) ?(?!{_ANY_AREA}|year|yr|jahr|season|crop)\w+"
)
_POWER = re.compile(rf"{_WORD_START}(ha|ac|acre|t|kg) ?-1\b|{_WORD_START}m ?-2\b")
_OTHER_AREA = re.compile(
    rf"{_WORD_START}(acres?|acreage|dun[au]ms?|decares?|stremma(ta)?|feddans?|mu|rai"
    rf"|m2|sq ?(m|ft)|bighas?|(?<!\d)10 ?a|whole (farm|field)){_WORD_END}"
    r"|[亩反坪]|^ac$"
)
_MULTIPLE = re.compile(
    rf"\b(?:in|en|x|×) ?(?:{_SIGN} ?)?"
    r"(?:thousand|tausend|tsd|mill?ion|mio|mill?iers|miles de|lakh|crore"
    r"|cents\b|pence|1[,.' ]?000\b)"
    r"|(?<!\d)'000|(?<![\d,.])000s?\b"
    rf"|{_WORD_START}(?:k ?|t|m)(?:[€$£]|eur\b|usd\b)"
    r"|[€$£] ?k\b|[千万][円元]"
    rf"|(?:thousands?|lakhs?|tsd\.?|\(1[,.' ]?000) (?:of )?{_SIGN}"
    rf"|\((?:thousands|{_SIGN} ?1[,.' ]?000\))"
)
_LIGHT = re.compile(
    rf"{_WORD_START}(k?lu?x|kilolux|w ?/? ?m ?-?2|(?<![uμ])mol|dli|foot.?candles?|mj){_WORD_END}"
)
_SUBJECTS = {
    "profit_per_ha": re.compile(r"profit|margin|marge|return|income|gewinn|deckungsbeitr|benefici"),
    "cost_per_ha": re.compile(r"\bcosts?\b|kosten"),
}
_ANOTHER_SUBJECT = re.compile(
    r"price|preis|prix|precio|yield|ertrag|rendement|rent\b|pacht|lease|subsid"
    r"|seed|plants|densit|water|fertili|labou?r"
    rf"|twice|times|\bsold\b|\bsells?\b|{_WORD_START}(?:{_GOODS}) ?(?:/|per )"
)
_IN_PASSING = re.compile(  # an amount, or a unit that is no longer meant
    rf"convert|original|\b(not|were|was)\b|{_SIGN} ?(?!1[,.' ]?000\)|000|(?:19|20)\d\d\b)\d"
    rf"|\d(?<!19\d\d)(?<!20\d\d)(?<!000) ?k?{_SIGN}"
)
_ENDS_IN_PROFIT = re.compile(rf"\b(profits?|gewinn)(\W|in|is|are|{_SIGN})*$")
_LEADS_TO_A_RATE = re.compile(
    rf"(^|[(\[:-]|{_SIGN}|\d{{4}}"
    r"|\b(is|are|on a|given|stated|shown|expressed|in|all|profits?|margins?|returns?"
    r"|income|costs?|budgets?|figures|values|amounts|numbers|money|gewinn|kosten|angaben))\W*$"
)
_ONLY_MONEY = re.compile(
    rf"[{SYMBOLS}]|euro|dollar|rupee|yen|yuan|baht|zł|eur|usd|gbp|jpy|cny|chf|inr"
)
_ON_AN_AREA = re.compile(rf" ?{_PER} ?{_ANY_AREA}")
_PRICE_LEVEL = re.compile(r"(19|20)\d\d prices")
_OF_LIGHT = re.compile(r"(mol|\bk?wh?|\bmj|[uμ]e) ?$")


class Remark(NamedTuple):
    """A unit that a text names."""

    line: int
    text: str
    area_m2: float | None  # None for money per tonne, in thousands and the like
    keys: tuple[str, ...]  # the crop's keys for which the unit may hold
    is_certain: bool  # the text says outright that it holds for them
    casts_doubt: bool  # it suggests that money which names no area is not per hectare


def money_remarks(line: int, text: str) -> Iterator[Remark]:
    """The units of money that a text names."""
    for clause in _clauses(text):
        rates = list(_RATE.finditer(clause))
        lead = clause[: rates[0].start()] if rates else clause
        is_aside = _is_aside(clause)
        named = tuple(name for name, subject in _SUBJECTS.items() if subject.search(clause))
        keys = () if is_aside else named or MONEY
        is_certain = bool(_LEADS_TO_A_RATE.search(lead))
        if not _OF_LIGHT.search(lead):
            for rate in rates:
                size_m2 = area_m2(rate) if rate["area"] else None
                # Beside a profit per hectare, a price per tonne is usual, but no yield per acre.
                casts_doubt = size_m2 != M2_PER_HA if size_m2 else not is_aside
                yield Remark(line, text, size_m2, keys, is_certain, casts_doubt)
        if not rates and _OTHER_AREA.search(clause):
            yield Remark(line, text, None, (), is_certain=False, casts_doubt=True)
        if keys and _MULTIPLE.search(clause):
            yield Remark(line, text, None, keys, is_certain=True, casts_doubt=True)


def currencies_in(text: str) -> Iterator[str]:
    """The currencies in which a text says that the table's money is.

    A word like "try" or "ft" counts only where its context shows it to be one.
    """
    for clause in _clauses(text):
        if _is_aside(_PRICE_LEVEL.sub("", clause)):
            continue
        for found in re.finditer(_SIGN, clause):
            name = found[0].strip()
            is_code = len(name) == 3 and f"in {name}" in clause and name.upper() in text
            is_set_apart = name != "ft" and re.search(rf"[(:] ?{re.escape(name)} ?(\)|$)", clause)
            if (
                is_code
                or is_set_apart
                or _ONLY_MONEY.search(name)
                or _ON_AN_AREA.match(clause, found.end())
            ):
                yield name


def _clauses(text: str) -> list[str]:
    spelt = _POWER.sub(lambda found: f"/{found[1] or 'm2'}", tidy(text[:1000]))
    return re.split(r"[;|]|[,.] ", spelt.replace("per-", "per "))


def _is_aside(clause: str) -> bool:
    """Whether a clause speaks of something other than the table's profits and costs."""
    rate = _RATE.search(clause)
    lead = clause[: rate.start()] if rate else clause
    return bool(
        _IN_PASSING.search(clause)
        or (_ANOTHER_SUBJECT.search(clause) and not _ENDS_IN_PROFIT.search(lead))
    )


def names_other_light(text: str) -> bool:
    """Whether a text names a measure of light other than the photon flux."""
    return bool(_LIGHT.search(re.sub(r"(micro|[uμ]) ?mol", "", tidy(text[:1000]))))

"""The public support that a design needs in order to pay: a premium, a grant or a tax credit."""

import math

import numpy as np

from agvopt.arrays import Columns, Floats, take
from agvopt.chain.chain import Chain
from agvopt.evaluators.variants import recall, replaying, varied
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.variables import PREMIUM
from agvopt.wording import listed

_MOST_PREMIUM_TENTHS = 10_000  # 1,000%, in the steps of 0.1% in which a premium is shown
_TRIED_AT_ONCE = 10
_AIDS = {"grant": "the grant", "tax_credit": "the tax credit"}


def gain_with_support(chain: Chain, table: Columns) -> Floats:
    """Each design's gain with its premium and the study's financing. It pays above zero."""
    if chain.spec.is_project:
        gain = np.where(
            table["farmer_gain_least_per_ha"] > -0.5, table["equity_npv_per_ha"], -np.inf
        )
    else:
        horizon = chain.spec.economics.horizon()
        # it escalates and degrades
        premium = table["profit_with_premium_per_ha"] - table["profit_per_ha"]
        gain = table["gain_over_farming_per_ha"] + premium * (
            horizon.lifetime_factor / horizon.annuity_factor
        )
    return np.nan_to_num(gain, nan=-np.inf)


def least_paying_premium_pct(chain: Chain, design: Columns) -> float | None:
    """The least premium, in steps of 0.1%, with which one evaluated design pays, if any."""
    too_little = -1
    enough = _MOST_PREMIUM_TENTHS
    if not _pays_at(chain, design, np.array([enough / 10]))[0]:
        return None
    while enough - too_little > 1:
        tenths = np.unique(np.linspace(too_little + 1, enough - 1, _TRIED_AT_ONCE).round())
        pays = _pays_at(chain, design, tenths / 10)
        enough = int(tenths[pays].min(initial=enough))
        too_little = int(tenths[tenths < enough].max(initial=too_little))
    return enough / 10


def has_premium(chain: Chain, design: Columns) -> bool:
    """Whether the study gives this kind of design a premium, or lets it have one."""
    domain = chain.spec.domain(ORIENTATIONS[design["orientation"][0]], PREMIUM)
    return bool(design[PREMIUM][0] > 0) or (domain is not None and domain.single is None)


def needed_support(chain: Chain, design: Columns) -> tuple[str, str]:
    """What one design cannot pay without, in words, and a sentence on how much premium it needs.

    The design must pay with all the support that it has. Where either of two kinds would do, both
    are named.
    """
    financing = chain.spec.financing
    kinds = {name: words for name, words in _AIDS.items() if financing and getattr(financing, name)}
    premium_pct = float(design[PREMIUM][0])
    remark = ""
    if premium_pct > 0:
        premium, remark = _premium_in_words(chain, design)
        kinds = {PREMIUM: premium} | kinds
    # The loan, the tax and the investor's rate can show a gain where the study's discount rate
    # shows none.
    if _pays_without(chain, design, list(kinds)):
        return "its financing", ""
    needed = [name for name in kinds if not _pays_without(chain, design, [name])]
    if needed:
        return listed([kinds[name] for name in needed]), remark if PREMIUM in needed else ""
    either = ["a premium" if name == PREMIUM else words for name, words in kinds.items()]
    return " or ".join(either), ""


def _premium_in_words(chain: Chain, design: Columns) -> tuple[str, str]:
    """The premium that a design needs, and a remark where it has more than that."""
    premium_pct = float(design[PREMIUM][0])
    least_pct = least_paying_premium_pct(chain, design)
    domain = chain.spec.domain(ORIENTATIONS[design["orientation"][0]], PREMIUM)
    assert domain is not None
    is_offered = domain.single is not None and not math.isnan(domain.single)
    has_more = least_pct is not None and least_pct < round(premium_pct, 1)
    if is_offered or least_pct is None:
        remark = f" A premium of {least_pct:.1f}% would be enough." if has_more else ""
        return f"the premium of {premium_pct:.1f}%", remark
    source = "from the study's range"
    if math.isnan(domain.low):
        source = "for parity with a ground-mounted plant"
    remark = ""
    if has_more:
        remark = f" Its other figures count a premium of {premium_pct:.1f}%, {source}."
    return f"a premium of {least_pct:.1f}%", remark


def _pays_without(chain: Chain, design: Columns, kinds: list[str]) -> bool:
    spec = chain.spec
    aids = {name: 0.0 for name in kinds if name in _AIDS}
    if aids and spec.financing:
        financing = spec.financing.model_copy(update=aids)
        chain = varied(replaying(chain), spec.model_copy(update={"financing": financing}))
    premium_pct = np.zeros(1) if PREMIUM in kinds else design[PREMIUM]
    return bool(_pays_at(chain, design, premium_pct)[0])


def _pays_at(chain: Chain, design: Columns, premiums_pct: Floats) -> np.ndarray:
    """Whether one evaluated design pays with each of some premiums."""
    copies = take(design, np.zeros(len(premiums_pct), dtype=np.int64)) | {PREMIUM: premiums_pct}
    return gain_with_support(chain, recall(chain, copies).metrics) > 0

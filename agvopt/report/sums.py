"""Sums that a reader can check from the digits shown.

A figure that has a label of its own is rounded in one way everywhere, so a sum of such figures can
miss its total by a unit. That remainder is then shown, as accounts do.
"""

from collections.abc import Iterable
from decimal import Decimal

from agvopt.analysis.documents import PresentValues
from agvopt.report.quantities import Quantity


def remainder(quantity: Quantity, terms: Iterable[float], total: float) -> Decimal:
    """What the shown total has over the sum of the shown terms."""
    return quantity.shown(total) - sum(quantity.shown(term) for term in terms)


def remainder_in_words(quantity: Quantity, terms: Iterable[float], total: float) -> str:
    """A sentence to follow a sum whose shown terms miss its shown total, and else nothing."""
    left = remainder(quantity, terms, total)
    return f" Rounding accounts for the difference of {abs(left):,}." if left else ""


def gain_sum_in_words(
    money: Quantity, present_per_ha: PresentValues, gain_per_ha: float, life_years: int
) -> str:
    """The way from a design's present values to its yearly gain over farming alone.

    `money` is that gain's.
    """
    with_plant = present_per_ha["with_plant"]
    rent = present_per_ha["rent"]
    alone = present_per_ha["farming_alone"]
    difference = with_plant + rent - alone
    sentences = (
        "Without premium, plant and crops together have a present value of "
        f"{money.text(with_plant)}."
    )
    if rent:
        sentences += (
            f" The land also earns a rent worth {money.text(rent)}, which that value counts as a "
            "cost."
        )
    sentences += (
        f" Farming alone is worth {money.text(alone)}, so the difference is "
        f"{money.text(difference)}."
    )
    sentences += remainder_in_words(money, [with_plant, rent, -alone], difference)
    return (
        f"{sentences} Spread over {life_years} years, the gain over farming alone is "
        f"{money.text(gain_per_ha)} a year."
    )

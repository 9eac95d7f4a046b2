"""The start of each price's step in standard time.

No sun can check it: only the file itself counts.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agvopt.inputs.prices.markets import SMARD, Market
from agvopt.inputs.tabular.columns import Header
from agvopt.inputs.tabular.headings import plain
from agvopt.inputs.time import daylight_saving
from agvopt.inputs.time.datetimes import DAY_S, HOUR_S
from agvopt.inputs.time.stamps import Stamps, stated_zone
from agvopt.inputs.time.timeline import time_label
from agvopt.inputs.time.zones import CENTRAL_EUROPE, Zone, city_zone, named_zone
from agvopt.notices import Notice

_HOURS_OF_CHANGE = (1, 2, 3)


@dataclass(frozen=True)
class StandardClock:
    """The start of each row's step in standard time, and that time's hours from UTC."""

    start_s: NDArray[np.int64]
    zone_h: float | None
    exists: NDArray[np.bool_]  # the hour that spring skips does not


def standard_clock(
    stamps: Stamps,
    header: Header,
    time_roles: dict[str, int],
    market: Market,
    price: NDArray[np.float64],
    step_s: int,
    warnings: list[Notice],
) -> StandardClock:
    """The rows' steps in standard time, by the file's stamps, its headings and its market."""
    clock_s, offset_h = stamps.on_one_clock()
    zone = _zone(header, time_roles, market)
    every = np.ones(len(clock_s), bool)
    priced = np.isfinite(price)
    is_naive = offset_h is None
    if stamps.position == "end":
        clock_s = clock_s - step_s
        if not market.city:
            warnings.append(
                Notice("stamp-assumed", "The times are read as the ends of their steps.")
            )
    elif (
        is_naive
        and stamps.position is None
        and clock_s.min() % DAY_S == step_s
        and clock_s.max() % DAY_S == 0
    ):
        clock_s = clock_s - step_s
        warnings.append(
            Notice(
                "stamp-assumed",
                "The first time is one step after midnight, so the times are read as the ends "
                "of their steps.",
            )
        )
    elif clock_s[0] % step_s == step_s // 2 and is_naive and zone is None:
        clock_s = clock_s - step_s // 2
        warnings.append(
            Notice("stamp-assumed", "The times are read as the middles of their steps.")
        )
    zone_h = offset_h if zone is None or not is_naive else zone.standard_h
    if not is_naive or (zone and zone.is_fixed):
        return StandardClock(clock_s, zone_h, every)

    label = plain(" ".join(header.label(column) for column in time_roles.values()))
    if (market is SMARD and zone_h == 1) or re.search(r"\b([wce]est|mesz|bst)\b", label):
        rule: str | None = CENTRAL_EUROPE
    else:
        rule = _rule_shown(clock_s[priced], price[priced], zone, warnings)
    if rule is None:
        return StandardClock(clock_s, zone_h, every)
    start_s, exists = daylight_saving.to_standard_time(clock_s, rule, priced)
    return StandardClock(start_s, zone_h, exists)


def _rule_shown(
    clock_s: NDArray[np.int64],
    price: NDArray[np.float64],
    zone: Zone | None,
    warnings: list[Notice],
) -> str | None:
    """The rule of daylight saving that the stamps show, or None.

    On a city's clock, one sign at the hour of the change is enough. Other stamps must give proof.
    """
    city = zone.city if zone else None
    signs = daylight_saving.signs_in(clock_s, [price], city)
    jumps_s = signs.skipped_s + signs.repeated_s if signs else ()
    telling = [jump_s for jump_s in jumps_s if jump_s % DAY_S // HOUR_S in _HOURS_OF_CHANGE]
    if signs and (signs.is_proof or (city and telling)):
        warnings.append(
            Notice(
                "daylight-saving-undone",
                "The times skip or repeat an hour of daylight saving, and are put back on "
                "standard time.",
            )
        )
        return signs.rule
    if telling:
        warnings.append(
            Notice(
                "daylight-saving-doubtful",
                "The hour from {start} is absent or doubled, as when clocks change, but one "
                "such hour proves nothing: the times are read as standard time.",
                "If they follow summer time, name the zone in their heading, as in 'time "
                "(Europe/Berlin)'.",
                start=time_label(telling[0]),
            )
        )
    elif city and daylight_saving.is_summer(clock_s, city).any():
        warnings.append(
            Notice(
                "daylight-saving-doubtful",
                "The times neither skip nor repeat an hour when the clocks change, so they are "
                "read as standard time all year.",
                "If they follow summer time, add their offsets from UTC.",
            )
        )
    return None


def _zone(header: Header, time_roles: dict[str, int], market: Market) -> Zone | None:
    """The zone named in the table, else above it as in "Time zone: UTC", else the market's."""
    lines = (" ".join(row) for row in header.preamble)
    above = " ".join(
        line for line in lines if re.search(r"time ?zone|zeitzone|\btimes (are )?in\b", plain(line))
    )
    return stated_zone(header, time_roles) or named_zone(above) or city_zone(market.city or "")

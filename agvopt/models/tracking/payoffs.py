"""What holding each angle in each step adds to the year's revenue, energy and crop light."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvopt.arrays import Floats, Ints
from agvopt.days import DAY_MIN
from agvopt.errors import InputError
from agvopt.models.cores import Turns, in_turns
from agvopt.models.energy import Derating
from agvopt.models.finance.contract import KwhWorth
from agvopt.models.light.row_geometry import STRIPS, Optics
from agvopt.models.light.stepped import SteppedLight
from agvopt.models.rows import Rows
from agvopt.models.sky import Sky
from agvopt.models.tracking.drive import DriveLimits

REVENUE = 0
Y_PV = 1
_MOST_BYTES = 2_000_000_000


@dataclass(frozen=True)
class Part:
    """Some quantities, in the slots (pattern × steps + step) that have light."""

    slots: Ints  # ascending
    amounts: NDArray[np.float32]  # [angle, slot, quantity]


class PayoffTable:
    """An outcome is a vector: revenue per kWp, y_pv, then each crop's quantities.

    It adds up over the steps.
    """

    def __init__(self, moves: DriveLimits, parts: Sequence[Part]) -> None:
        self.moves = moves
        self._parts = parts
        ends = np.cumsum([part.amounts.shape[2] for part in parts])
        self.spans = [
            slice(end - part.amounts.shape[2], end) for part, end in zip(parts, ends, strict=True)
        ]
        self.size = int(ends[-1])

    def value(self, weights: Floats) -> Floats:
        """[pattern, step, angle]: the weighted sum of what each choice adds."""
        value = np.zeros((self.moves.pinned.size, len(self.moves.angles_deg)))
        for part, span in zip(self._parts, self.spans, strict=True):
            if weights[span].any():
                value[part.slots] += np.einsum(
                    "asq,q->sa", part.amounts, weights[span].astype(np.float32)
                )
        return value.reshape(*self.moves.pinned.shape, -1)

    def of(self, paths: Ints, patterns: Ints | None = None) -> Floats:
        """[path, quantity]: what each path adds on its pattern's days.

        By default there is one for each pattern.
        """
        steps = paths.shape[1]
        outcome = np.zeros((len(paths), self.size))
        slots = (
            (np.arange(len(paths)) if patterns is None else patterns)[:, None] * steps
            + np.arange(steps)
        ).ravel()
        for part, span in zip(self._parts, self.spans, strict=True):
            place = np.searchsorted(part.slots, slots).clip(max=len(part.slots) - 1)
            lit = np.flatnonzero(part.slots[place] == slots)
            owners, firsts = np.unique(lit // steps, return_index=True)
            outcome[owners, span] = np.add.reduceat(
                part.amounts[paths.ravel()[lit], place[lit]], firsts, dtype=float
            )
        return outcome

    def extremes(self, at: int) -> tuple[Floats, Floats]:
        """The least and the most that any schedule could make of one part's quantities."""
        amounts = self._parts[at].amounts
        return amounts.min(axis=0).sum(axis=0, dtype=float), amounts.max(axis=0).sum(
            axis=0, dtype=float
        )


class Tracker(NamedTuple):
    """One tracker, and what its power is worth."""

    rows: Rows
    optics: Optics
    derating: Derating
    system_loss: float
    worth: KwhWorth
    reference_kwh_kwp: Floats  # [weather year], before `system_loss`


def tabulate(
    tracker: Tracker,
    skies: Sequence[Sky],
    seasons: Sequence[tuple[Sequence[Sky], float]],
    moves: DriveLimits,
    cropped: Floats,
) -> PayoffTable:
    """Means over the weather years, by the same light model that replays a schedule.

    `seasons` has each crop's skies, and the sunlight in W/m² at which it saturates. A crop's
    quantities are its light on each strip. A saturating crop has one, its yield, as that adds up
    itself.
    """

    def earnings(year: int, light: SteppedLight, angle: float, slot: Ints) -> Floats:
        sky = light.sky
        energy = light.faces(angle, tracker.derating).power * (sky.sample_h / 1000)
        revenue = np.bincount(slot, energy * tracker.worth.in_samples(sky)) * (
            1 - tracker.system_loss
        )
        y_pv = np.bincount(slot, energy) * (
            tracker.optics.opacity / tracker.reference_kwh_kwp[year]
        )
        return np.column_stack([revenue, y_pv])

    def part(
        years: Sequence[Sky],
        quantities: int,
        amounts_at: Callable[[int, SteppedLight, float, Ints], Floats],
    ) -> Part:
        steps = moves.pinned.shape[1]
        own = [
            moves.pattern_of_day[sky.day] * steps
            + (sky.minute % DAY_MIN // moves.step_min).astype(int)
            for sky in years
        ]
        slots = np.unique(np.concatenate(own))
        if len(moves.angles_deg) * len(slots) * quantities * 4 * len(seasons) > _MOST_BYTES * 2:
            raise InputError(
                "schedule: its tables would take several GB. Take a longer --step-min, or fewer "
                "crops."
            )
        amounts = np.zeros((len(moves.angles_deg), len(slots), quantities), dtype=np.float32)
        for year, sky in enumerate(years):
            light = SteppedLight(tracker.rows, tracker.optics, sky)
            slot = np.searchsorted(slots, own[year])

            def add(
                turns: Turns, year: int = year, light: SteppedLight = light, slot: Ints = slot
            ) -> None:
                for at in range(turns[0], len(moves.angles_deg), turns[1]):
                    added = amounts_at(year, light, moves.angles_deg[at], slot)
                    amounts[at, : len(added)] += added / len(years)

            in_turns(add, len(moves.angles_deg), 1)
        return Part(slots, amounts)

    parts = [part(skies, 2, earnings)]
    for years, cap in seasons:

        def ground(
            year: int, light: SteppedLight, angle: float, slot: Ints, cap: float = cap
        ) -> Floats:
            strips = light.ground(angle, cap, slot)
            return (
                strips if np.isinf(cap) else np.einsum("gs,s->g", strips, cropped / STRIPS)[:, None]
            )

        parts.append(part(years, STRIPS if np.isinf(cap) else 1, ground))
    return PayoffTable(moves, parts)

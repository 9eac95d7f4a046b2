"""The daily water balance of each strip, with FAO-56's dual crop coefficient. All amounts are mm."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvopt.arrays import Floats, Ints
from agvopt.models.compiled import inlined, kernel
from agvopt.models.light.row_geometry import STRIPS

Singles = NDArray[np.float32]  # eight strips then share each instruction

# The columns of `days`. ET0 is SUN · light − SKY · sky view + MODULES · (1 − mean light) + AIR.
SUN, SKY, MODULES, AIR, KCB, KMAX, EXPOSED, RAIN, IRRIGABLE = range(9)
TRANSPIRED, POTENTIAL, EVAPORATED, DRAINED, DEPLETION = range(5)  # the lines of `sums`
_ZERO, _ONE, _LANES = np.float32(0), np.float32(1), 8


class RootZone(NamedTuple):
    available: float  # between field capacity and the wilting point
    unstressed: float  # the part of it that the crop takes with ease
    evaporable: float
    readily_evaporable: float
    start: float  # the depletion before the first day
    allowance: float  # net irrigation


@inlined
def _less(one: np.float32, other: np.float32) -> np.float32:
    return one if one < other else other


@inlined
def _more(one: np.float32, other: np.float32) -> np.float32:
    return one if one > other else other


@inlined
def _top_up(zone: RootZone, depletion: Singles, weights: Singles, counts: Singles, room: Singles) -> float:
    """One depth for the whole field. It keeps the mean half-way to stress, and the driest cropped strip out of it."""
    mean, most = _ZERO, _ZERO
    for strip in range(STRIPS):
        mean += weights[strip] * depletion[strip]
        room[strip] = counts[strip] * depletion[strip]
    for lane in range(_LANES):
        one, other = _more(room[lane], room[lane + _LANES]), _more(room[lane + 2 * _LANES], room[lane + 3 * _LANES])
        most = _more(most, _more(one, other))
    return max(float(mean) - 0.5 * zone.unstressed, float(most) - zone.unstressed, 0.0)


@kernel
def balance(
    days: Singles, month: Ints, zone: RootZone, light: Floats, cropped: Floats, out: tuple[Floats, Floats, Floats]
) -> None:
    """`light` is [design, period, strip]: each `month`'s, and last the sky view.

    `out` gets each design's `sums` as [line, strip], its irrigation, and the cropped land's mean depletion on as many
    days as there is room for.
    """
    lit, shade = np.empty(light.shape[1:], np.float32), np.empty(light.shape[1], np.float32)
    state = np.empty((DEPLETION + 5, STRIPS), np.float32)
    transpired, potential, evaporated, drained = state[TRANSPIRED], state[POTENTIAL], state[EVAPORATED], state[DRAINED]
    depletion, surface, weights, counts, room = state[DEPLETION], state[-4], state[-3], state[-2], state[-1]
    available, evaporable = np.float32(zone.available), np.float32(zone.evaporable)
    per_stress = np.float32(1.0 / (zone.available - zone.unstressed))
    per_drying = np.float32(1.0 / (zone.evaporable - zone.readily_evaporable))
    for design in range(len(light)):
        for period in range(len(lit)):
            total = 0.0
            for strip in range(STRIPS):
                lit[period, strip] = max(light[design, period, strip], 0.0)
                total += light[design, period, strip]
            shade[period] = 1.0 - total / STRIPS
        area, irrigation = cropped[design].sum(), 0.0
        for strip in range(STRIPS):
            transpired[strip], potential[strip], evaporated[strip], drained[strip] = 0.0, 0.0, 0.0, 0.0
            depletion[strip], surface[strip] = zone.start, evaporable
            # A sliver of a strip counts less, so that nothing jumps as the lane widens.
            weights[strip], counts[strip] = cropped[design, strip] / area, min(8.0 * cropped[design, strip], 1.0)
        sky_view = lit[-1]
        for day in range(len(days)):
            own, sun, sky, rain = lit[month[day]], days[day, SUN], days[day, SKY], days[day, RAIN]
            rest, kcb = days[day, MODULES] * shade[month[day]] + days[day, AIR], days[day, KCB]
            wet, most_wet, per_exposed = (
                days[day, KMAX] - kcb,
                days[day, EXPOSED] * days[day, KMAX],
                _ONE / days[day, EXPOSED],
            )
            for strip in range(STRIPS):
                et0 = _more(sun * own[strip] - sky * sky_view[strip] + rest, _ZERO)
                evaporation = et0 * _less(_less((evaporable - surface[strip]) * per_drying, _ONE) * wet, most_wet)
                transpiration = kcb * et0 * _less(_more((available - depletion[strip]) * per_stress, _ZERO), _ONE)
                surface[strip] = _less(_more(surface[strip] - rain, _ZERO) + evaporation * per_exposed, evaporable)
                after = depletion[strip] - rain + transpiration + evaporation
                depletion[strip] = _more(after, _ZERO)
                drained[strip] += _more(-after, _ZERO)
                transpired[strip] += transpiration
                potential[strip] += kcb * et0
                evaporated[strip] += evaporation
            if irrigation < zone.allowance and days[day, IRRIGABLE]:
                depth = np.float32(min(_top_up(zone, depletion, weights, counts, room), zone.allowance - irrigation))
                irrigation += float(depth)
                for strip in range(STRIPS):
                    drained[strip] += _more(depth - depletion[strip], _ZERO)
                    depletion[strip] = _more(depletion[strip] - depth, _ZERO)
            if day < out[2].shape[1]:
                for strip in range(STRIPS):
                    out[2][design, day] += weights[strip] * depletion[strip]
        out[1][design] = irrigation
        for line in range(DEPLETION + 1):
            for strip in range(STRIPS):
                out[0][design, line, strip] = state[line, strip]

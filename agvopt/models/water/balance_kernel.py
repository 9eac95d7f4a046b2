"""The daily water balance of each strip, with FAO-56's dual crop coefficient. All amounts are mm.

They are kept in single precision, so that eight strips share each instruction.
"""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints, Singles
from agvopt.models.compiled import inlined, kernel
from agvopt.models.light.row_geometry import STRIPS

# The columns of `days`. ET0 is SUN · light − SKY · sky view + MODULES · (1 − mean light) + AIR.
# WETS is 1 on the days on which the irrigation since the last such day reaches the surface, as one
# dose.
SUN, SKY, MODULES, AIR, KCB, KMAX, EXPOSED, RAIN, IRRIGABLE, WETS = range(10)
_WETTING_RAIN_MM = 3.0  # this much wets the whole surface
# The columns of each design's `watering`: last evening's irrigation, all since the last dose, and
# the wetted share.
_DEPTH, _PENDING, _WETTED = range(3)
TRANSPIRED, POTENTIAL, EVAPORATED, DRAINED, DEPLETION = range(5)  # the lines of `sums`
# One design's state has those lines, and then these. Fixed places in one array let the compiler
# vectorise.
_DEPLETION, _SURFACE, _LIGHT, _SKY_VIEW, _WEIGHT, _COUNT, _STATE = range(
    DEPLETION * STRIPS, 11 * STRIPS, STRIPS
)
_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)
_TOGETHER = 4


class RootZone(NamedTuple):
    available: float  # between field capacity and the wilting point
    unstressed: float  # the part of it that the crop takes with ease
    evaporable: float
    readily_evaporable: float
    start: float  # the depletion before the first day
    allowance: float  # net irrigation
    wetted_share: float  # of the surface, by irrigation
    # if above 0, the run fills in WETS: a dose is due whenever this much has been given
    dose: float = 0.0


@inlined
def _less(one: np.float32, other: np.float32) -> np.float32:
    return one if one < other else other


@inlined
def _more(one: np.float32, other: np.float32) -> np.float32:
    return one if one > other else other


@inlined
def _wet_surface(day: Singles, wetted_share: float, watering: Singles) -> np.float32:
    """The depth that irrigation adds to the wetted part of the surface today.

    It updates that part, by equation 75.
    """
    inflow = 0.0
    if day[WETS] > 0.0 and wetted_share > 0.0:
        inflow = watering[_PENDING] / wetted_share
        # A dose of under 1 mm counts less, so that nothing jumps as an allowance runs out.
        watering[_WETTED] += min(watering[_PENDING], 1.0) * (wetted_share - watering[_WETTED])
        watering[_PENDING] = 0.0
    if day[RAIN] >= _WETTING_RAIN_MM:
        watering[_WETTED] = 1.0
    return np.float32(inflow)


@inlined
def _one_day(
    day: Singles,
    zone: Singles,
    state: Singles,
    rest: np.float32,
    watering: Singles,
    inflow: np.float32,
) -> np.float32:
    """Take in the irrigation of the evening before, live through the day, and return the irrigation
    now wanted.

    That is one depth for the whole field. It keeps the mean half-way to stress, and the driest
    cropped strip out of it.
    """
    available = zone[0]
    unstressed = zone[1]
    evaporable = zone[2]
    per_stress = zone[3]
    per_drying = zone[4]
    sun = day[SUN]
    sky = day[SKY]
    rain = day[RAIN]
    kcb = day[KCB]
    depth = watering[_DEPTH]
    exposed = _less(day[EXPOSED], watering[_WETTED])
    wet = day[KMAX] - kcb
    most_wet = exposed * day[KMAX]
    per_exposed = _ONE / exposed
    mean = _ZERO
    most = np.int32(0)
    for strip in range(STRIPS):
        surface = _more(state[_SURFACE + strip] - inflow, _ZERO)
        watered = state[_DEPLETION + strip] - depth
        depletion = _more(watered, _ZERO)
        et0 = _more(sun * state[_LIGHT + strip] - sky * state[_SKY_VIEW + strip] + rest, _ZERO)
        evaporation = et0 * _less(_less((evaporable - surface) * per_drying, _ONE) * wet, most_wet)
        transpiration = kcb * et0 * _less(_more((available - depletion) * per_stress, _ZERO), _ONE)
        after = depletion - rain + transpiration + evaporation
        depletion = _more(after, _ZERO)
        state[_SURFACE + strip] = _less(
            _more(surface - rain, _ZERO) + evaporation * per_exposed, evaporable
        )
        state[_DEPLETION + strip] = depletion
        state[DRAINED * STRIPS + strip] += _more(-after, _ZERO) + _more(-watered, _ZERO)
        state[TRANSPIRED * STRIPS + strip] += transpiration
        state[POTENTIAL * STRIPS + strip] += kcb * et0
        state[EVAPORATED * STRIPS + strip] += evaporation
        mean += state[_WEIGHT + strip] * depletion
        # Positive numbers sort as their bits do, and only the greatest of integers vectorises.
        most = max(most, np.float32(state[_COUNT + strip] * depletion).view(np.int32))
    return _more(
        _more(mean - _HALF * unstressed, np.int32(most).view(np.float32) - unstressed), _ZERO
    )


@inlined
def _sow(zone: RootZone, sky_view: Floats, cropped: Floats, state: Singles) -> None:
    area = 0.0
    for strip in range(STRIPS):
        area += cropped[strip]
    for at in range(_DEPLETION):
        state[at] = 0.0
    for strip in range(STRIPS):
        state[_DEPLETION + strip] = zone.start
        state[_SURFACE + strip] = zone.evaporable
        state[_SKY_VIEW + strip] = sky_view[strip]
        state[_WEIGHT + strip] = cropped[strip] / area
        # A sliver of a strip counts less, so that nothing jumps as the lane widens.
        state[_COUNT + strip] = min(8.0 * cropped[strip], 1.0)


@inlined
def _new_month(light: Floats, state: Singles) -> float:
    """Returns the mean shade."""
    total = 0.0
    for strip in range(STRIPS):
        state[_LIGHT + strip] = light[strip]
        total += light[strip]
    return 1.0 - total / STRIPS


@inlined
def _live(
    days: Singles,
    month: Ints,
    zone: RootZone,
    soil: Singles,
    light: Floats,
    group: tuple[int, int],
    states: Singles,
    shade: Singles,
    waterings: Singles,
    irrigation: Floats,
    daily: Floats,
) -> None:
    """Some designs take turns, since each one's day must wait for the irrigation of its last."""
    first, count = group
    due = zone.dose / 2  # the soil is already half a dose short when daily irrigation begins
    for index in range(len(days)):
        day = days[index]
        for at in range(count):
            design = first + at
            state = states[at]
            watering = waterings[at]
            if index == 0 or month[index] != month[index - 1]:
                shade[at] = _new_month(light[design, month[index]], state)
            if zone.dose > 0.0:
                day[WETS] = irrigation[design] >= due
                due += zone.dose * day[WETS]
            inflow = _wet_surface(day, zone.wetted_share, watering)
            wanted = _one_day(
                day, soil, state, day[MODULES] * shade[at] + day[AIR], watering, inflow
            )
            watering[_DEPTH] = max(
                min(wanted * day[IRRIGABLE], zone.allowance - irrigation[design]), 0.0
            )
            depth = watering[_DEPTH]
            watering[_PENDING] += depth
            irrigation[design] += depth
            if index < daily.shape[1]:
                for strip in range(STRIPS):
                    daily[design, index] += state[_WEIGHT + strip] * max(
                        state[_DEPLETION + strip] - depth, 0.0
                    )


@kernel
def balance(
    days: Singles,
    month: Ints,
    zone: RootZone,
    light: Floats,
    cropped: Floats,
    out: tuple[Floats, Floats, Floats],
) -> None:
    """`light` is [design, period, strip]: each `month`'s, and last the sky view.

    `out` gets each design's `sums` as [line, strip], its irrigation, and the cropped land's mean
    depletion on as many days as there is room for.
    """
    rates = (
        1.0 / (zone.available - zone.unstressed),
        1.0 / (zone.evaporable - zone.readily_evaporable),
    )
    soil = np.array([zone.available, zone.unstressed, zone.evaporable, *rates]).astype(np.float32)
    states = np.empty((_TOGETHER, _STATE), np.float32)
    (sums, irrigation, daily) = out
    shade = np.empty(_TOGETHER, np.float32)
    waterings = np.empty((_TOGETHER, _WETTED + 1), np.float32)
    for first in range(0, len(light), _TOGETHER):
        count = min(_TOGETHER, len(light) - first)
        for at in range(count):
            _sow(zone, light[first + at, -1], cropped[first + at], states[at])
            irrigation[first + at] = 0.0
            waterings[at, _DEPTH] = 0.0
            waterings[at, _PENDING] = 0.0
            waterings[at, _WETTED] = 1.0
        _live(
            days,
            month,
            zone,
            soil,
            light,
            (first, count),
            states,
            shade,
            waterings,
            irrigation,
            daily,
        )
        for at in range(count):
            for strip in range(STRIPS):
                for line in range(DEPLETION):
                    sums[first + at, line, strip] = states[at, line * STRIPS + strip]
                left = states[at, _DEPLETION + strip] - waterings[at, _DEPTH]
                sums[first + at, DEPLETION, strip] = max(left, 0.0)
                sums[first + at, DRAINED, strip] += max(-left, 0.0)

"""From tables of what each place gives in each bin to a calm tracking curve. For kernels only.

`tables` is [plane, stretch, bin, place], and `spans` has each bin's range in the first two planes.
"""

from agvopt.arrays import Floats
from agvopt.models.compiled import called, inlined
from agvopt.models.light.curve_angles import DAY_BINS, SIDE_BINS
from agvopt.models.light.curve_kernel import is_lit
from agvopt.models.light.curve_tables import Parts
from agvopt.models.light.row_geometry import blend
from agvopt.models.rotation import BACKTRACKING, EDGE_ON

PLACES = EDGE_ON + 1
# TURN is the rotation, roughly in radians. REST is the most that a stretch's other bins give with it, less travel.
REVENUE, LIGHT, TURN, REST = range(4)
# What a radian of travel on each day must gain, as a share of all that the curves can change.
_TRAVEL_COST = 5e-5


@called
def normalise(table: Floats, faces: Parts, spans: Floats) -> float:
    """Scale a plane so that its bins' ranges add up to 1, and return the divisor."""
    total = 1e-300
    for stretch in faces.stretch:
        for index in range(DAY_BINS):
            low, high = 1e300, -1e300
            for place in range(PLACES):
                low, high = min(low, table[stretch, index, place]), max(high, table[stretch, index, place])
            spans[stretch, index] = high - low
            total += high - low
    for stretch in faces.stretch:
        for index in range(DAY_BINS):
            spans[stretch, index] /= total
            for place in range(PLACES):
                table[stretch, index, place] /= total
    return total


@inlined
def _value(tables: Floats, stretch: int, index: int, place: int, lean: float) -> float:
    return blend(tables[REVENUE, stretch, index, place], tables[LIGHT, stretch, index, place], lean)


@inlined
def _pass(faces: Parts, part: int, tables: Floats, lean: float, cost: float, step: int, best: Floats) -> None:
    """Dynamic programming from one horizon to the other. Keeping a place costs nothing, but across the zenith."""
    stretch, last = faces.stretch[part], -1
    turns = tables[TURN, stretch]
    for count in range(DAY_BINS):
        index = count if step > 0 else DAY_BINS - 1 - count
        if not is_lit(faces, part, index):
            continue
        if last < 0:
            for place in range(PLACES):
                best[0, place] = -cost * abs(turns[index, place])
        elif (last < SIDE_BINS) != (index < SIDE_BINS):
            for place in range(PLACES):
                best[1, place], best[0, place] = best[0, place], -1e300
            for place in range(PLACES):
                for was in range(PLACES):
                    best[0, place] = max(
                        best[0, place], best[1, was] - cost * abs(turns[index, place] - turns[last, was])
                    )
        else:
            for place in range(1, PLACES):
                move = cost * abs(turns[index, place] - turns[index, place - 1])
                best[0, place] = max(best[0, place], best[0, place - 1] - move)
            for place in range(PLACES - 2, -1, -1):
                move = cost * abs(turns[index, place] - turns[index, place + 1])
                best[0, place] = max(best[0, place], best[0, place + 1] - move)
        for place in range(PLACES):
            tables[REST, stretch, index, place] += best[0, place]
            best[0, place] += _value(tables, stretch, index, place, lean)
        last = index


@called
def calm(faces: Parts, tables: Floats, spans: Floats, lean: float, best: Floats) -> None:
    """Fill the plane REST for one lean. It serves for those nearby too. `best` is room for two lines of places."""
    for part in range(len(faces.stretch)):
        stretch, cost = faces.stretch[part], 0.0
        for index in range(DAY_BINS):
            cost += _TRAVEL_COST * blend(spans[REVENUE, stretch, index], spans[LIGHT, stretch, index], lean)
            for place in range(PLACES):
                tables[REST, stretch, index, place] = 0.0
        for step in (1, -1):
            _pass(faces, part, tables, lean, cost, step, best)


@called
def choose(
    faces: Parts, tables: Floats, spans: Floats, lean: float, softness: float, room: Floats, places: Floats
) -> None:
    """Places within `softness` of a bin's range of its best one are averaged, so that a curve changes smoothly.

    A bin without light takes the place of the next one up the sky.
    """
    values = room[0]
    for part in range(len(faces.stretch)):
        stretch = faces.stretch[part]
        for step in range(DAY_BINS):
            index, inner = (step, step - 1) if step >= SIDE_BINS else (SIDE_BINS - 1 - step, SIDE_BINS - step)
            if not is_lit(faces, part, index):
                places[stretch, index] = BACKTRACKING if step % SIDE_BINS == 0 else places[stretch, inner]
                continue
            width = softness * (blend(spans[REVENUE, stretch, index], spans[LIGHT, stretch, index], lean) + 1e-4)
            best, total, moment = -1e300, 0.0, 0.0
            for place in range(PLACES):
                values[place] = _value(tables, stretch, index, place, lean) + tables[REST, stretch, index, place]
                best = max(best, values[place])
            for place in range(PLACES):
                weight = max(values[place] - best + width, 0.0)
                total += weight * weight
                moment += weight * weight * place
            places[stretch, index] = moment / total

"""Each day's most valuable path through the angles, by dynamic programming.

Angles are indices, and movement is counted in notches from one index to the next.
"""

import numpy as np

from agvopt.arrays import Floats, Ints, Singles
from agvopt.models.compiled import (
    NO,
    YES,
    cached_kernel,
    cached_kernel_no_alloc,
    inlined_by_llvm,
    inlined_by_numba,
)
from agvopt.models.cores import ThreadShare, run_in_threads

_BARRED = -1e30


@inlined_by_llvm
def _best_source(before: Floats, reach: int, penalty: float, to: int) -> int:
    """The angle of the step before from which `to` is best reached."""
    source = to
    best = before[to]
    for angle in range(max(to - reach, 0), min(to + reach + 1, len(before))):
        value = before[angle] - penalty * abs(angle - to)
        if value > best:
            source = angle
            best = value
    return source


@inlined_by_llvm
def _advance(before: Floats, reach: int, penalty: float, queue: Ints, after: Floats) -> None:
    """Write the best value with which each angle can be reached in one step.

    It is a sliding maximum from below, and then one from above.
    """
    for side in range(2):
        slope = penalty * (1 - 2 * side)
        head = 0
        tail = 0
        for visit in range(len(before)):
            to = len(before) - 1 - visit if side else visit
            while (
                tail > head
                and before[queue[tail - 1]] + slope * (queue[tail - 1] - to) <= before[to]
            ):
                tail -= 1
            queue[tail] = to
            tail += 1
            if abs(queue[head] - to) > reach:
                head += 1
            value = before[queue[head]] + slope * (queue[head] - to)
            after[to] = max(after[to], value) if side else value


@inlined_by_llvm
def _free_path(
    value: Floats, pinned: Ints, reach: int, penalty: float, best: Floats, queue: Ints, path: Ints
) -> int:
    """Write the best path of any length, and return its travel."""
    for step in range(len(pinned)):
        if pinned[step] < 0:
            _advance(best[step - 1], reach, penalty, queue, best[step])
            for angle in range(best.shape[1]):
                best[step, angle] += value[step, angle]
        else:
            for angle in range(best.shape[1]):
                best[step, angle] = _BARRED
            best[step, pinned[step]] = 0.0
    path[-1] = pinned[-1]
    travel = 0
    for step in range(len(pinned) - 2, -1, -1):
        path[step] = (
            pinned[step]
            if pinned[step] >= 0
            else _best_source(best[step], reach, penalty, path[step + 1])
        )
        travel += abs(path[step] - path[step + 1])
    return travel


@inlined_by_llvm
def _greater(first: Singles, second: Singles, out: Singles) -> None:
    for cell in range(len(out)):
        out[cell] = first[cell] if first[cell] > second[cell] else second[cell]


@inlined_by_llvm
def _window_max(cells: Singles, reach: int, stride: int, ahead: bool, work: Singles) -> int:
    """Find the greatest of each cell and the `reach` next to it, by doubling the window.

    The cells are `stride` apart, and `reach` is at least 1. Returns the line of `work` that holds
    the result.
    """
    covered = 1
    line = 0
    size = len(cells)
    while covered <= reach:
        shift = min(covered, reach + 1 - covered)
        gap = min(shift * stride, size)
        out = work[line]
        if ahead:
            _greater(cells, cells[gap:], out[: size - gap])
            _greater(cells[size - gap :], cells[size - gap :], out[size - gap :])
        else:
            _greater(cells, cells[gap:], out[gap:])
            _greater(cells, cells, out[:gap])
        cells = out
        covered = covered + shift
        line = 1 - line
    return 1 - line


@inlined_by_numba
def _capped_path(
    value: Floats,
    pinned: Ints,
    reach: int,
    penalty: float,
    budget: int,
    best: Singles,
    work: Singles,
    path: Ints,
) -> None:
    """Write the best path that rises by less than `budget` notches in all.

    With both ends pinned, that caps travel.

    `best` is [step, angle, reach + notches risen]. Its barred margin lets whole planes be shifted
    as flat arrays.
    """
    angles = best.shape[1]
    width = best.shape[2]
    best[0] = _BARRED
    best[0, pinned[0], reach] = 0.0
    for step in range(1, len(pinned)):
        pin = pinned[step]
        before = best[step - 1].reshape(-1)
        if pin < 0:
            falling = work[0, _window_max(before, reach, width, YES, work[0])]
            rising = work[1, _window_max(before, reach, width + 1, NO, work[1])]
            _greater(falling, rising, best[step].reshape(-1))
            for angle in range(angles):
                gain = np.float32(value[step, angle])
                for cell in range(width):
                    best[step, angle, cell] = (
                        best[step, angle, cell] + gain if cell >= reach else np.float32(_BARRED)
                    )
        else:
            # Of a pinned step followed by another, only the pinned angle is ever read.
            if step + 1 < len(pinned) and pinned[step + 1] < 0:
                best[step] = _BARRED
            best[step, pin] = _BARRED
            for source in range(max(pin - reach, 0), min(pin + reach + 1, angles)):
                if pinned[step - 1] < 0 or pinned[step - 1] == source:
                    reached = best[step, pin, max(pin - source, 0) :]
                    _greater(reached, best[step - 1, source], reached)

    to = pinned[-1]
    cell = reach
    for other in range(reach, reach + budget):
        if best[-1, to, other] - 2 * penalty * other > best[-1, to, cell] - 2 * penalty * cell:
            cell = other
    path[-1] = to
    for step in range(len(pinned) - 2, -1, -1):
        source = pinned[step]
        if source < 0:
            source = to
            top = best[step, to, cell]
            for angle in range(max(to - reach, 0), min(to + reach + 1, angles)):
                if best[step, angle, cell - max(to - angle, 0)] > top:
                    source = angle
                    top = best[step, angle, cell - max(to - angle, 0)]
        path[step] = source
        cell = cell - max(to - source, 0)
        to = source


@cached_kernel
def free_paths(
    value: Floats, pinned: Ints, reach: int, penalty: Floats, paths: Ints, travel: Ints
) -> None:
    """For each pattern, the path with the most value less penalty × travel."""
    best = np.empty(value.shape[1:])
    queue = np.empty(value.shape[2], np.int64)
    for pattern in range(len(value)):
        travel[pattern] = _free_path(
            value[pattern], pinned[pattern], reach, penalty[pattern], best, queue, paths[pattern]
        )


def cap_paths(
    value: Floats, pinned: Ints, reach: int, penalty: Floats, budgets: Ints, paths: Ints
) -> None:
    """Replace the paths of the patterns that have a budget of notches to rise by.

    This takes some ten times as long as `free_paths`.
    """

    def cap(thread_share: ThreadShare) -> None:
        best = np.empty((value.shape[1], value.shape[2], reach + budgets.max()), np.float32)
        work = np.empty((2, 2, best.shape[1] * best.shape[2]), np.float32)
        _cap_paths(value, pinned, reach, penalty, budgets, (best, work), paths, thread_share)

    run_in_threads(cap, int(np.count_nonzero(budgets)), 2)


@cached_kernel_no_alloc
def _cap_paths(
    value: Floats,
    pinned: Ints,
    reach: int,
    penalty: Floats,
    budgets: Ints,
    workspace: tuple[Singles, Singles],
    paths: Ints,
    thread_share: ThreadShare,
) -> None:
    best, work = workspace
    for pattern in range(thread_share[0], len(value), thread_share[1]):
        if budgets[pattern] > 0:
            _capped_path(
                value[pattern],
                pinned[pattern],
                reach,
                penalty[pattern],
                budgets[pattern],
                best,
                work,
                paths[pattern],
            )

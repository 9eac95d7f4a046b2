"""The light on the darkest cropped land."""

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.compiled import kernel

_ROUNDING = 1e-9  # of a strip's area


def darkest(light: Floats, cropped: Floats) -> Floats:
    """The mean light on the darkest cropped land of one strip's area, for light as [design, ...,
    strip].

    A strip that is cropped in part counts by that part, and the next darkest make up the rest.
    Where less than one strip is cropped in all, what lacks counts as dark, so that no design gains
    by closing its lane.
    """
    lines = np.ascontiguousarray(light).reshape(
        len(light), np.prod(light.shape[1:-1], dtype=int), light.shape[-1]
    )
    least = np.empty(lines.shape[:2])
    _gather_darkest(lines, np.ascontiguousarray(cropped), least)
    return least.reshape(light.shape[:-1])


@kernel
def _gather_darkest(light: Floats, cropped: Floats, out: Floats) -> None:
    untaken = np.empty(light.shape[2])
    for design in range(light.shape[0]):
        for period in range(light.shape[1]):
            for strip in range(len(untaken)):
                untaken[strip] = (
                    light[design, period, strip] if cropped[design, strip] > _ROUNDING else np.inf
                )
            total = 0.0
            lacking = 1.0
            while lacking > 0.0:
                at = 0
                least = np.inf
                for strip in range(len(untaken)):
                    if untaken[strip] < least:
                        at = strip
                        least = untaken[strip]
                if least == np.inf:
                    break
                area = lacking if cropped[design, at] > lacking - _ROUNDING else cropped[design, at]
                total = total + area * least
                lacking = lacking - area
                untaken[at] = np.inf
            out[design, period] = total

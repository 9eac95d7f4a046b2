"""The light on the darkest cropped land."""

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.compiled import cached_kernel

_ROUNDING = 1e-9  # of a strip's area


def darkest(light: Floats, cropped: Floats) -> Floats:
    """The mean light on the darkest cropped land of one strip's area.

    A strip that is cropped in part counts by that part, and the next darkest make up the rest.
    Where less than one strip is cropped in all, what lacks counts as dark, so that no design gains
    by closing its lane.

    Parameters
    ----------
    light : array, shape (design, ..., strip)
        Light over the open field's.
    cropped : array, shape (design, strip)
        The share of each strip that grows a crop.

    Returns
    -------
    array, shape (design, ...)
    """
    lines = np.ascontiguousarray(light).reshape(
        len(light), np.prod(light.shape[1:-1], dtype=int), light.shape[-1]
    )
    least = np.empty(lines.shape[:2])
    _gather_darkest(lines, np.ascontiguousarray(cropped), least)
    return least.reshape(light.shape[:-1])


@cached_kernel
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
                dark_strip = 0
                least = np.inf
                for strip in range(len(untaken)):
                    if untaken[strip] < least:
                        dark_strip = strip
                        least = untaken[strip]
                if least == np.inf:
                    break
                area = (
                    lacking
                    if cropped[design, dark_strip] > lacking - _ROUNDING
                    else cropped[design, dark_strip]
                )
                total = total + area * least
                lacking = lacking - area
                untaken[dark_strip] = np.inf
            out[design, period] = total

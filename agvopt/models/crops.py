"""Relative yield from relative light, and how even that light is."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from agvopt.arrays import Floats

PAR_UMOL_PER_J = 2.04  # of sunlight
# b in log10(yield) = b·R − 7.3293e-5·R², with R the shade in percent. See docs/models.md for their
# standing.
CROP_GROUPS = {
    "berries": 0.00435911,
    "fruits": 0.00428533,
    "fruity-vegetables": 0.00319481,
    "forages": 0.0021618,
    "leafy-vegetables": 0.00127197,
    "c3-cereals": -0.00227979,
    "tubers": -0.00247235,
    "grain-legumes": -0.00450551,
    "maize": -0.00565256,
}
# The 95% interval of each group's yield at this light, from table S2 of Laub et al. 2022, at second
# hand.
INTERVAL_LIGHT = 0.6
GROUP_INTERVALS = {
    "berries": (0.843, 1.543),
    "fruits": (0.84, 1.528),
    "fruity-vegetables": (0.672, 1.561),
    "forages": (0.745, 1.165),
    "leafy-vegetables": (0.612, 1.204),
    "c3-cereals": (0.491, 0.78),
    "tubers": (0.38, 0.973),
    "grain-legumes": (0.412, 0.617),
    "maize": (0.366, 0.561),
}
# The light below which a yield falls in step with it. The curves of these groups make even deep
# shade free, so each ends where its evidence does: Laub et al. 2022 at 30% shade, and Hermelink et
# al. 2024 at 35% for berries.
MIN_LIGHT = 0.4
GROUP_MIN_LIGHTS = {"fruits": 0.7, "fruity-vegetables": 0.7, "berries": 0.65}
_GROUP_CURVATURE = 7.3293e-5
_CROPPED = 1e-9


class CropResponse(Protocol):
    """A crop's yield as a function of its season's light, both over the open field's."""

    @property
    def cap_w_m2(self) -> float:
        """Sunlight above this is of no use.

        Where it is finite, the response is given the useful light.
        """
        return np.inf

    @property
    def corners(self) -> Floats:
        """The lights at which the curve bends sharply, for the schedule's envelope."""
        return np.empty(0)

    def relative_yield(self, light: Floats) -> Floats: ...


@dataclass(frozen=True)
class Linear(CropResponse):
    """Younas's response, falling in a straight line to zero below `min_light`."""

    sensitivity: float
    min_light: float

    @property
    def corners(self) -> Floats:
        nothing = [1 - 1 / self.sensitivity] if self.sensitivity * (1 - self.min_light) > 1 else []
        return np.array([self.min_light, *nothing])

    def relative_yield(self, light: Floats) -> Floats:
        line = 1 - self.sensitivity * (1 - np.maximum(light, self.min_light))
        return np.maximum(line, 0.0) * _fade(light, self.min_light)


@dataclass(frozen=True)
class Saturation(CropResponse):
    """Yield in step with the light that is below saturation at each instant (Alam et al. 2022)."""

    saturation_umol_m2_s: float

    @property
    def cap_w_m2(self) -> float:
        return self.saturation_umol_m2_s / PAR_UMOL_PER_J

    def relative_yield(self, light: Floats) -> Floats:
        return light


@dataclass(frozen=True)
class Group(CropResponse):
    """A crop group's curve after Laub et al. 2022, capped, and falling to zero below
    `min_light`.
    """

    group: str
    min_light: float
    max_yield: float

    @property
    def corners(self) -> Floats:
        return np.array([self.min_light])

    def relative_yield(self, light: Floats) -> Floats:
        shade_pct = 100 * (1 - np.maximum(light, self.min_light))
        fitted = np.exp(
            np.log(10) * shade_pct * (CROP_GROUPS[self.group] - _GROUP_CURVATURE * shade_pct)
        )
        return np.minimum(fitted, self.max_yield) * _fade(light, self.min_light)


@dataclass(frozen=True)
class Curve(CropResponse):
    """The user's (light, yield) points, joined by straight lines and level beyond their ends."""

    curve: tuple[tuple[float, float], ...]

    @property
    def corners(self) -> Floats:
        return np.array(self.curve)[:, 0]

    def relative_yield(self, light: Floats) -> Floats:
        return np.interp(light, *np.array(self.curve).T)


# By a crop's `response`. Each is made from the crop's keys that its fields name, of which the first
# is its own.
RESPONSES: dict[str, type[Any]] = {
    "linear": Linear,
    "saturation": Saturation,
    "group": Group,
    "curve": Curve,
}


def _fade(light: Floats, min_light: float) -> Floats | float:
    return np.minimum(light * (1 / min_light), 1.0) if min_light > 0 else 1.0


def unevenness(light: Floats, cropped: Floats) -> Floats:
    """Standard deviation over mean across the cropped strips, each weighted by its cropped area."""
    area = np.maximum(np.einsum("...s->...", cropped), _CROPPED)
    mean = np.einsum("...s,...s->...", light, cropped) / area
    spread = light - mean[..., None]
    return np.sqrt(np.einsum("...s,...s,...s->...", spread, spread, cropped) / area) / np.maximum(
        mean, _CROPPED
    )

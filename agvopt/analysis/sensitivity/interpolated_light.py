"""Light that is kept from one variation of a study to the next.

The inputs that the sun bins depend on are blended between the bins of nearby values, to about 1e-4.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from agvopt.chain.site_data import SiteData
from agvopt.evaluators.light import RowLight, derating_of
from agvopt.models.energy import Derating
from agvopt.models.light.binned import BinnedLight
from agvopt.models.light.model import LightModel
from agvopt.models.light.periods import PeriodLight, Periods
from agvopt.models.light.row_geometry import Optics
from agvopt.models.mountings import ORIENTATIONS
from agvopt.models.rotation import Rotation
from agvopt.models.rows import Rows
from agvopt.study.schema import StudySpec

_COEFFICIENT_STEP_PER_C = 0.001
_WIND_FACTOR_STEP = 0.05
_TRANSMITTANCE_STEP = 0.025
_LOG_SATURATION_STEP = 0.04
_SIMULATIONS_KEPT = 256

Nodes = list[tuple[float, float]]  # each a value and its weight


class InterpolatedLight(RowLight):
    """Gives `Light` from the bins of the study that it was first made for, and of values near that
    study's.
    """

    def __init__(self, spec: StudySpec, site: SiteData, kept: "_Kept | None" = None) -> None:
        super().__init__(spec, site)
        self._kept = kept or _Kept(spec, site)

    def model_for(self, derating: Derating) -> LightModel:
        return _BlendedModel(derating, self.spec.array.transmittance, self._kept)

    def rebuilt(self, spec: StudySpec, site: SiteData) -> "InterpolatedLight":
        return InterpolatedLight(spec, site, self._kept if site is self.site else None)


class _Kept:
    """The bins at each node, and the latest light that came of them."""

    def __init__(self, nominal: StudySpec, site: SiteData) -> None:
        self.derating = derating_of(nominal, site, ORIENTATIONS[0])
        self.transmittance = nominal.array.transmittance
        self.caps_w_m2 = {crop.light_response().cap_w_m2 for crop in nominal.farm.crops}
        self._binned = lru_cache(maxsize=None)(BinnedLight)
        self.simulate = lru_cache(_SIMULATIONS_KEPT)(self._simulate)

    def _simulate(
        self,
        derating: Derating,
        transmittance: float,
        same: "_Same",
        optics: Optics,
        periods: Periods,
    ) -> PeriodLight:
        return self._binned(derating, transmittance).simulate(
            same.rows, same.rotation, optics, periods
        )


class _BlendedModel(LightModel):
    """Light on the faces, on the ground and for each saturating season, each from bins of its
    own.
    """

    def __init__(self, derating: Derating, transmittance: float, kept: _Kept) -> None:
        super().__init__(derating, transmittance)
        self._kept = kept

    def _from_bins(
        self, rows: Rows, rotation: Rotation, optics: Optics, periods: Periods
    ) -> PeriodLight:
        kept = self._kept
        same = _Same(rows, rotation)
        no_derating = Derating(0.0)
        coefficients = _nodes(
            self.derating.coefficient_per_c,
            _COEFFICIENT_STEP_PER_C,
            {kept.derating.coefficient_per_c},
        )
        winds = _nodes(self.derating.wind_factor, _WIND_FACTOR_STEP, {kept.derating.wind_factor})
        faces = _blend(
            (
                one * other,
                kept.simulate(
                    Derating(coefficient, wind, self.derating.monthly_losses),
                    0.0,
                    same,
                    optics,
                    Periods(faces=periods.faces),
                ),
            )
            for (coefficient, one), (wind, other) in product(coefficients, winds)
        )
        if not periods.ground and not periods.useful:
            return faces
        ground = kept.simulate(
            no_derating, 0.0, same, optics, Periods(ground=periods.ground)
        ).ground
        transmittances = _nodes(self.transmittance, _TRANSMITTANCE_STEP, {kept.transmittance})
        useful = [ground[:, :0]]
        for sky, cap in periods.useful:
            logs = _nodes(
                math.log(cap), _LOG_SATURATION_STEP, {math.log(one) for one in kept.caps_w_m2}
            )
            blended = _blend(
                (
                    one * other,
                    kept.simulate(
                        no_derating, passing, same, optics, Periods(useful=((sky, math.exp(log)),))
                    ),
                )
                for (passing, one), (log, other) in product(transmittances, logs)
            )
            useful.append(blended.useful)
        return replace(faces, ground=ground, useful=np.concatenate(useful, axis=1))


class _Same:
    """Rows and their rotation as a key of a cache."""

    def __init__(self, rows: Rows, rotation: Rotation) -> None:
        self.rows = rows
        self.rotation = rotation
        self._key = tuple(
            np.asarray(value).tobytes()
            for part in (rows, rotation)
            for value in vars(part).values()
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and self._key == other._key


def _nodes(value: float, step: float, nominal: set[float]) -> Nodes:
    if value in nominal:
        return [(value, 1.0)]
    below = math.floor(value / step)
    part = value / step - below
    return [(below * step, 1 - part), ((below + 1) * step, part)]


def _blend(weighted: Iterable[tuple[float, PeriodLight]]) -> PeriodLight:
    corners = list(weighted)
    if len(corners) == 1:
        return corners[0][1]
    parts: list[Any] = [
        sum(weight * getattr(light, name) for weight, light in corners)
        for name in vars(corners[0][1])
    ]
    return PeriodLight(*parts)

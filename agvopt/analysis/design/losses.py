"""Where a hectare's sunlight goes, from the sky to the meter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from agvopt.chain.batch import Batch
from agvopt.chain.products import Energy, Light, Rows
from agvopt.models.light.periods import PeriodLight
from agvopt.study.by_orientation import value_for

_WORDS = {  # for the built-in model's losses; a user's go by their names
    "system": "Soiling, wiring and inverter",
    "clipping": "Clipped by the inverter or the grid",
    "after_limit": "Transformer and availability",
}
_MWH_HA_PER_KWH_M2 = 10.0


@dataclass(frozen=True)
class Stage:
    """One step of the loss diagram, in a mean weather year."""

    name: str
    words: str
    change_mwh_ha: float | None  # None for a subtotal
    left_mwh_ha: float


Step = tuple[str, str, float | None]  # a stage's name and words, and what is left after it


def _on_the_rear(batch: Batch, effective: float, entering: Callable[[float], float]) -> list[Step]:
    """The steps for the rear side. `entering` gives the light that enters at a bifaciality."""
    array = batch.spec.array
    orientation = batch.mounting.name
    words = "Lost by the weaker rear side"
    if not value_for(orientation, array.rear_shade):
        return [("rear", words, effective)]
    unshaded = entering(value_for(orientation, array.bifaciality))
    return [
        ("rear", words, unshaded),
        ("rear_shade", "The mounting's shade on the rear", effective),
    ]


def _in_the_cells(light: Light, bare: Rows, per_kwh_kwp: float) -> list[Step]:
    """The steps from the cells at 25 °C to `Light.dc_kwh_kwp`, for the losses that apply."""
    years = light.years
    dc = float(years.dc_kwh_kwp[0].mean()) * per_kwh_kwp
    mismatch = float(years.mismatch_kwh_kwp[0].mean()) * per_kwh_kwp
    crop_shade = float(years.crop_shade_kwh_kwp[0].mean()) * per_kwh_kwp
    steps: list[Step] = [("temperature", "Cell temperature", dc + mismatch + crop_shade)]
    if light.model.derating.monthly_losses or light.model.derating.monthly_front_losses:
        optics = light.optics._replace(blocks=0)
        clean = light.model.without_monthly_losses.simulate(
            bare, light.rotation, optics, light.year_periods
        )
        warm = "temperature", "Cell temperature", float(clean.dc_kwh_kwp[0].mean()) * per_kwh_kwp
        steps = [warm, ("monthly", "Monthly soiling and snow", dc + mismatch + crop_shade)]
    if light.rows.crop_edges_m is not None:
        steps.append(("crop_shade", "The crop's shade", dc + mismatch))
    if light.optics.blocks:
        steps.append(("mismatch", "Mismatch of partly shaded cells", dc))
    return steps


def loss_chain(batch: Batch) -> list[Stage]:
    """The stages from sunlight to meter, for a batch's first design.

    They come from its products, so they add up to its metrics.
    """
    light = batch[Light]
    energy = batch[Energy]
    skies = batch.context.skies
    per_row_kwh_m2 = float(light.rows.gcr[0]) * light.optics.opacity * _MWH_HA_PER_KWH_M2
    per_kwh_kwp = float(batch.metrics["kwp_per_ha"][0]) / 1000

    bare = replace(light.rows, crop_edges_m=None, cap_kw_kwp=None)
    linear = light.optics._replace(blocks=0)

    def at_rated_temperature(**changes: Any) -> PeriodLight:
        optics = linear._replace(**changes)
        return light.model.at_rated_temperature.simulate(
            bare, light.rotation, optics, light.year_periods
        )

    def on_faces(found: PeriodLight) -> float:
        return float((found.front_kwh_m2 + found.rear_kwh_m2)[0].mean()) * per_row_kwh_m2

    def entering(found: PeriodLight) -> float:
        return float(found.dc_kwh_kwp[0].mean()) * per_row_kwh_m2

    sunlight = sum(sky.total_kwh_m2() for sky in skies) / len(skies) * _MWH_HA_PER_KWH_M2
    sunlight /= math.cos(np.ravel(bare.fall_rad)[0])  # a slope has more ground to each pitch
    rated = at_rated_temperature()
    effective = entering(rated)
    left = float(light.dc_kwh_kwp[0].mean()) * per_kwh_kwp
    without_albedo = on_faces(at_rated_temperature(albedo=0.0))

    def entering_at(bifaciality: float) -> float:
        return entering(at_rated_temperature(bifaciality=bifaciality))

    left_after: list[Step] = [
        ("ground", "Passes the rows, to the crop and soil", without_albedo),
        ("albedo", "Comes back from the ground", on_faces(rated)),
        ("on_modules", "Light on the modules", None),
        ("reflection", "Reflected by the glass", entering_at(1.0)),
        *_on_the_rear(batch, effective, entering_at),
        ("conversion", "Not converted by the cells", effective * batch.spec.array.efficiency),
        ("rated", "Electricity at 25 °C", None),
    ]
    left_after += _in_the_cells(light, bare, per_kwh_kwp)
    for name, lost_kwh_kwp in energy.losses.items():
        left -= float(lost_kwh_kwp[0].mean()) * per_kwh_kwp
        left_after.append((name, _WORDS.get(name, name), left))
    user_model = batch.context.user_models.get(Energy)
    metered = float(energy.kwh_kwp[0].mean()) * per_kwh_kwp
    if not math.isclose(left, metered, rel_tol=1e-9):
        left_after.append(("own_model", f"Your model “{user_model}”", metered))

    stages = [Stage("sunlight", "Sunlight on the field", None, sunlight)]
    for name, words, after in [*left_after, ("meter", "At the meter", None)]:
        before = stages[-1].left_mwh_ha
        if after is None:
            stages.append(Stage(name, words, None, before))
        else:
            stages.append(Stage(name, words, after - before, after))
    return stages

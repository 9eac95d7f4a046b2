"""More than metrics, for the designs that someone looks at: light across the pitch, and months."""

from dataclasses import dataclass

import numpy as np

from agvopt.arrays import Floats
from agvopt.chain.batch import Batch
from agvopt.chain.products import Light
from agvopt.days import MONTH_OF_DAY
from agvopt.models.light.periods import Periods
from agvopt.models.sky import Sky


@dataclass(frozen=True)
class Details:
    """Means over the weather years, for the designs of a batch."""

    ground_profile: Floats  # [design, strip], over the open field's light
    crop_profiles: Floats  # [design, crop, strip]
    monthly: dict[str, Floats]  # each [design, month]


def details_of(batch: Batch) -> Details:
    light = batch[Light]
    skies = batch.context.skies
    months = _months(skies)
    found = light.during(Periods(faces=months, ground=skies))
    energy, withheld = (
        sums.reshape(len(batch), -1, 12).mean(axis=1)
        for sums in (found.capped_kwh_kwp, found.withheld_kwh_m2)
    )
    open_kwh_m2 = np.reshape([month.total_kwh_m2() for month in months], (-1, 12)).mean(axis=0)
    # The months share out the metered year. Each has its own bins, so their own sum is off the
    # year's by about 1e-4.
    energy_kwh_kwp = energy * (batch.metrics["energy_kwh_kwp"] / energy.sum(axis=1))[:, None]
    ground_light = (1 - withheld / np.maximum(open_kwh_m2, 1e-300)).clip(0.0)
    monthly = {
        "energy_kwh_kwp": energy_kwh_kwp,
        "energy_mwh_ha": energy_kwh_kwp * batch.metrics["kwp_per_ha"][:, None] / 1000,
        # a dark month has no ratio
        "ground_light": np.where(open_kwh_m2 > 0, ground_light, np.nan),
        "dli_mol_m2_day": ground_light * open_dli_mol_m2_day(skies),
    }
    return Details(
        found.ground.mean(axis=1).clip(0.0, 1.0), light.seasons.mean(axis=2).clip(0.0, 1.0), monthly
    )


def open_dli_mol_m2_day(skies: tuple[Sky, ...]) -> Floats:
    """[month]: the open field's daily light integral."""
    return np.reshape([month.daily_light_mol_m2() for month in _months(skies)], (-1, 12)).mean(
        axis=0
    )


def _months(skies: tuple[Sky, ...]) -> tuple[Sky, ...]:
    return tuple(sky.during(np.equal(MONTH_OF_DAY, month)) for sky in skies for month in range(12))

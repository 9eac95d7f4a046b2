"""A design's light across the pitch and its months, which a search does not work out."""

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
    """The light profiles and the monthly energy and light of a batch's designs."""
    light = batch[Light]
    skies = batch.context.skies
    months = _months(skies)
    found = light.during(Periods(faces=months, ground=skies))
    energy = found.capped_kwh_kwp.reshape(len(batch), -1, 12).mean(axis=1)
    withheld_kwh_m2 = found.withheld_kwh_m2.reshape(len(batch), -1, 12).mean(axis=1)
    open_kwh_m2 = np.reshape([month.total_kwh_m2() for month in months], (-1, 12)).mean(axis=0)
    # The months are scaled to the metered year. Each has separate sun bins, so their sum is off the
    # year's by about 1e-4.
    energy_kwh_kwp = energy * (batch.metrics["energy_kwh_kwp"] / energy.sum(axis=1))[:, None]
    ground_light = (1 - withheld_kwh_m2 / np.maximum(open_kwh_m2, 1e-300)).clip(0.0)
    monthly = {
        "energy_kwh_kwp": energy_kwh_kwp,
        "energy_mwh_ha": energy_kwh_kwp * batch.metrics["kwp_per_ha"][:, None] / 1000,
        # a dark month has no ratio
        "ground_light": np.where(open_kwh_m2 > 0, ground_light, np.nan),
        "dli_mol_m2_day": ground_light * open_dli_mol_m2_day(skies),
    }
    return Details(
        ground_profile=found.ground.mean(axis=1).clip(0.0, 1.0),
        crop_profiles=light.seasons.mean(axis=2).clip(0.0, 1.0),
        monthly=monthly,
    )


def open_dli_mol_m2_day(skies: tuple[Sky, ...]) -> Floats:
    """The open field's daily light integral, as [month]."""
    by_year_and_month = [month.daily_light_mol_m2() for month in _months(skies)]
    return np.reshape(by_year_and_month, (-1, 12)).mean(axis=0)


def _months(skies: tuple[Sky, ...]) -> tuple[Sky, ...]:
    return tuple(sky.during(np.equal(MONTH_OF_DAY, month)) for sky in skies for month in range(12))

"""Light on the ground in Massachusetts's Growing Season Hours, of 225 CMR 28.02."""

import numpy as np

from agvopt.arrays import Bools
from agvopt.chain.batch import Batch
from agvopt.chain.evaluator import BuiltIn
from agvopt.chain.metrics import named_in, share
from agvopt.chain.products import Light
from agvopt.chain.site_data import SiteData
from agvopt.days import MONTH_OF_DAY, day_index, day_mask
from agvopt.models.light.periods import Periods
from agvopt.models.sky import Place
from agvopt.study.schema import StudySpec

_CLOCK_HOURS_BY_MONTH = {3: (10, 17), **dict.fromkeys(range(4, 10), (9, 18)), 10: (10, 17)}
# Clocks go forward on a Sunday from 8 to 14 March, and back in November. A typical year has no such
# date.
_DAYLIGHT_SAVING = day_mask(day_index(3, 11), day_index(10, 31))
_EASTERN_UTC_OFFSET_H = -5.0


class GrowingHours(BuiltIn):
    """Asks for its period of light only in a study that names its metric."""

    metrics = (
        share(
            "growing_hours_light_min",
            "Darkest strip in growing hours",
            "Light on the darkest strip, cropped or not, in Massachusetts's Growing Season Hours",
            1,
            for_rules=True,
            about_crop=True,
        ),
    )
    needs = (Light,)
    reads = ("objectives", "constraints", "rules")

    def __init__(self, spec: StudySpec, site: SiteData) -> None:
        super().__init__(spec, site)
        self._hours = Periods()
        if self.metrics[0].name in named_in(spec):
            hours = _in_standard_time()
            ahead_h = _ahead_of_weather_h(site.place)
            self._hours = Periods(
                ground=tuple(sky.during_hours(hours, ahead_h) for sky in site.skies_of(spec))
            )

    def periods(self) -> Periods:
        return self._hours

    def evaluate(self, batch: Batch) -> None:
        if self._hours.ground:
            batch.put(growing_hours_light_min=batch[Light].during(self._hours).ground.min(axis=2))


def _in_standard_time() -> Bools:
    """[calendar day, hour]: whether it counts."""
    by_month = np.array([_CLOCK_HOURS_BY_MONTH.get(month, (0, 0)) for month in range(1, 13)])
    first, last = by_month[MONTH_OF_DAY].T
    clock_h = np.arange(24) + _DAYLIGHT_SAVING[:, None]
    return (first[:, None] <= clock_h) & (clock_h < last[:, None])


def _ahead_of_weather_h(place: Place) -> float:
    """The hours by which the rule's standard time is ahead of the weather's.

    The state keeps Eastern time, whatever zone its weather is given in. A site elsewhere keeps
    the weather's zone.
    """
    in_the_state = 41 <= place.latitude_deg <= 43 and -73.6 <= place.longitude_deg <= -69.8
    return _EASTERN_UTC_OFFSET_H - place.utc_offset_h if in_the_state else 0.0

"""Opens a paper's shipped studies, with the user's settings, and at the user's site if any."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from agvopt.analysis.field_map.grid import FieldGrid, map_field
from agvopt.analysis.field_map.sampler import FieldSampler
from agvopt.arrays import Bools, Columns
from agvopt.chain.chain import Chain
from agvopt.chain.designs import read_designs
from agvopt.chain.site_data import SiteData
from agvopt.chain.site_files import read_site_data
from agvopt.days import DAY_MIN, MONTH_OF_DAY, calendar_minute
from agvopt.evaluators import chain_for
from agvopt.inputs.series import WeatherYear
from agvopt.search.vocabulary import load_study
from agvopt.study import shipped
from agvopt.study.loading import StudyFile


@dataclass(frozen=True)
class Case:
    """A study with its site's data."""

    file: StudyFile
    site: SiteData

    def changed(self, settings: Mapping[str, Any]) -> "Case":
        """The case with other settings. The weather stays as it is."""
        return Case(self.file.changed(settings, "reproduce"), self.site)

    def chain(self) -> Chain:
        return chain_for(self.file.spec, self.site)

    def designs(self, count: int = 1, **given: Any) -> Columns:
        """Some designs. A variable is one value for all or one for each, or else the study's."""
        columns = {name: np.broadcast_to(values, count).tolist() for name, values in given.items()}
        return read_designs(self.file, columns, count)

    def map_months(self, months: Sequence[str], **design: Any) -> FieldGrid:
        """A map with a `light_<month>` grid for each of some months.

        Its `light` covers only these.
        """
        crops = [{"name": month, "months": month, "sensitivity": 1} for month in months]
        file = self.file.changed({"farm.crops": crops}, "reproduce")
        days = np.any([crop.season() for crop in file.spec.farm.crops], axis=0)
        weather = replace(
            self.site.weather, years=tuple(_during(year, days) for year in self.site.weather.years)
        )
        return map_field(
            file, FieldSampler(chain_for(file.spec, SiteData(weather)), self.designs(**design))
        )

    def lit(self, months: Sequence[int]) -> list[int]:
        """Those of some months (from 0) that have light in every weather year."""
        years = self.site.weather.years
        return [
            month
            for month in months
            if all(_during(year, np.equal(MONTH_OF_DAY, month)).ghi_w_m2.any() for year in years)
        ]


@dataclass(frozen=True)
class Setup:
    """What the user has asked to change in the papers' studies."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    cash_flow_settings: Mapping[str, Any] = field(default_factory=dict)
    site: SiteData | None = None  # in place of the paper's
    study: StudyFile | None = None  # the user's own, which that site came from

    @property
    def at_papers_site(self) -> bool:
        """Whether the site is the paper's, which is the only one where it can be checked."""
        return self.site is None

    def open(self, problem: str) -> Case:
        # By its path, so that a file of the same name in the working folder is not taken for it.
        file = load_study(shipped.files()[f"problems/{problem}"], self.settings)
        return Case(file, self.site or read_site_data(file.spec))


def _during(year: WeatherYear, days: Bools) -> WeatherYear:
    chosen = days[(calendar_minute(year.start) // DAY_MIN).astype(np.int64)]
    values = {column.name: getattr(year, column.name) for column in fields(year)}
    subset: dict[str, Any] = {
        name: value[chosen] for name, value in values.items() if isinstance(value, np.ndarray)
    }
    return replace(year, **subset)

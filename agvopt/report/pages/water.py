"""A page's section on water, and what it says of how far its yields can be trusted."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from agvopt.chain.batch import Batch
from agvopt.chain.chain import Chain
from agvopt.chain.products import Lanes, Light
from agvopt.days import MONTH_OF_DAY, MONTHS
from agvopt.evaluators.water import soil_water_of
from agvopt.models.crops import GROUP_INTERVALS, INTERVAL_LIGHT
from agvopt.report.quantities import YIELD_DOUBT, Quantities
from agvopt.report.sums import remainder_in_words
from agvopt.study.schema import StudySpec

_MOST_DRAWN = 12
_TABULATED = (
    "y_crop",
    "y_light",
    "y_open",
    "irrigation_mm",
    "irrigation_saving",
    "et_mm",
    "heat_days",
)


def water_section(
    chain: Chain, batch: Batch, values: Mapping[str, float], quantities: Quantities
) -> dict[str, Any] | None:
    """Of a batch's first design. Each crop's chart shows its driest year."""
    soil = soil_water_of(chain)
    spec = batch.spec
    if soil is None or spec.water is None:
        return None
    keys = spec.farm.crop_keys()
    years = batch.site.weather.years
    charts = []
    for at, balances in enumerate(soil.balances(batch[Light], batch[Lanes], daily=True)):
        crop = spec.farm.crops[at]
        year = soil.driest_year(at)
        season = soil.seasons[at][year]
        months = MONTH_OF_DAY[soil.seasons[at][year].calendar_days]
        charts.append(
            {
                "title": crop.name
                + (f", in its driest year ({years[year].label})" if len(years) > 1 else ""),
                "under_mm": np.maximum(
                    season.zone.available - balances[year].depletion[0], 0.0
                ).astype(np.float32),
                "open_mm": np.maximum(
                    season.zone.available - season.open_field.depletion[0], 0.0
                ).astype(np.float32),
                "rain_mm": season.rain_mm.astype(np.float32),
                "full_mm": season.zone.available,
                "stress_mm": season.zone.available - season.zone.unstressed,
                "months": [
                    (day, MONTHS[months[day]].title())
                    for day in np.flatnonzero(np.diff(months, prepend=-1)).tolist()
                ],
            }
        )
    columns = [quantities[f"{name}_{keys[0]}"] for name in _TABULATED]
    return {
        "saved": _saved_in_words(values["water_m3_ha"], soil.open_field_m3_ha(), quantities),
        "columns": [
            (one.label.removesuffix(f", {spec.farm.crops[0].name}"), one) for one in columns
        ],
        "rows": [
            (
                crop.name,
                [
                    one.number(values[f"{name}_{key}"])
                    for name, one in zip(_TABULATED, columns, strict=True)
                ],
            )
            for crop, key in zip(spec.farm.crops, keys, strict=True)
        ],
        "charts": charts[:_MOST_DRAWN],
    }


def _saved_in_words(used_m3: float, open_m3: float, quantities: Quantities) -> str:
    water = quantities["water_m3_ha"]
    text = water.text
    if not open_m3 and not used_m3:
        return (
            "No crop is irrigated. Shade saves soil water, which raises the harvest only where "
            "the crop runs short."
        )
    if math.isclose(used_m3, open_m3, rel_tol=1e-3):
        return (
            f"The crops use all of their {text(used_m3)} a year, as they do in the open. The "
            "shade makes it go further."
        )
    return (
        f"Among the rows the crops need {text(used_m3)} of irrigation a year, against "
        f"{text(open_m3)} in the open. That saves {text(open_m3 - used_m3)}, or "
        f"{1 - used_m3 / (open_m3 or math.nan):.0%}."
    ) + remainder_in_words(water, [open_m3, -used_m3], open_m3 - used_m3)


def yield_doubts(spec: StudySpec) -> list[str]:
    """Sentences for wherever a page gives a yield."""
    said = [
        f"Yields are estimates. Against field trials they are uncertain by {YIELD_DOUBT} points, "
        "and at times by more."
    ]
    groups: dict[str, list[str]] = {}
    for crop in (crop for crop in spec.farm.crops if crop.response == "group" and crop.group):
        groups.setdefault(crop.group or "", []).append(crop.name)
    for group, names in groups.items():
        low, high = GROUP_INTERVALS[group]
        said.append(
            f"For the group “{group}” ({', '.join(names[:3])}{', …' * (len(names) > 3)}), trials "
            f"at {1 - INTERVAL_LIGHT:.0%} shade give {low:.0%} to {high:.0%} of the yield."
        )
    said += ["That is the 95% interval of the meta-analysis by Laub et al. 2022."] * bool(groups)
    if spec.water:
        said.append(
            "The rule that joins light and water is agvopt's own. It understates what shade "
            "gains in drylands."
        )
        if any((crop.water_use or crop.group) == "forages" for crop in spec.farm.crops):
            said.append("For forage its gains are doubtful.")
    return said

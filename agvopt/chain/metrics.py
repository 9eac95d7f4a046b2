"""What a metric is, and the order of a study's columns.

Each evaluator declares the metrics that it fills.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from agvopt.study.schema import StudySpec

SLOPE_MARGIN = "slope_margin_pct"


@dataclass(frozen=True)
class Metric:
    """One column of results.

    It drives listings, the report, the manual and the check of a study's goals.
    """

    name: str
    unit: str = ""  # "¤" stands for the study's currency
    meaning: str = ""
    most: float = math.inf  # of a ratio: a larger bound is taken for a percentage
    label: str = ""  # its short name, for a reader who does not know the columns
    share: bool = False  # whether that reader expects it in percent
    # whether it stands for a column for each crop, with the crop's key appended
    per_crop: bool = False
    yearly: bool = False  # whether it has a P90 and a worst year
    # infinite where it does not apply, and a column only of a study that names it
    for_rules: bool = False
    about_crop: bool = False  # whether a search that rewards it looks after the crop
    # the metrics of which it is the least, which a search may help one by one
    worst_of: tuple[str, ...] = ()
    # whether, of equal designs, the one with the most of it is recommended
    breaks_ties: bool = False
    # whether it is a figure of money although its unit names no currency, as a return is
    about_money: bool = False
    with_premium: bool = False  # whether the tariff premium changes it
    # the metric that is negative where this one tells of a loss, as an NPV is for its IRR
    net_value: str = ""


def amount(name: str, label: str, unit: str, meaning: str, **traits: Any) -> Metric:
    return Metric(name, unit, meaning, label=label, **traits)


def ratio(name: str, label: str, meaning: str, most: float, **traits: Any) -> Metric:
    return Metric(name, "", meaning, most, label, **traits)


def share(name: str, label: str, meaning: str, most: float = 3.0, **traits: Any) -> Metric:
    return Metric(name, "", meaning, most, label, share=True, **traits)


# Programs may read columns by their place, so these keep theirs. The year's forms and the crops'
# columns come next, and then any other metric.
_COLUMN_ORDER = (
    *(
        "axis_height_m",
        "gcr",
        "ground_cover",
        "headroom_m",
        "front_kwh_m2",
        "rear_kwh_m2",
        "energy_kwh_kwp",
    ),
    *(
        "kwp_per_ha",
        "energy_mwh_ha",
        "y_pv",
        "y_pv_land",
        "lane_width_m",
        "land_loss",
        "crop_clearance_m",
    ),
    *("ground_light", "light_min", "ground_light_min", "light_cv", "y_crop", "y_crop_mean", "ler"),
    *(
        "crop_profit_per_ha",
        "kappa",
        "rho",
        "ppr",
        "psi",
        "delta_fit_breakeven_pct",
        "delta_fit_breakeven_per_kwh",
    ),
    *(
        "capture_price_per_kwh",
        "revenue_per_kwp",
        "lcoe_per_kwh",
        "module_land_cost_ratio",
        "profit_per_ha",
    ),
    *("profit_with_premium_per_ha", "npv_per_ha", "irr", "bcr", "payback_years"),
    *("tracker_headroom_m", "overhead_elevation_m"),
)
# Only the lender's figure, which also covers the errors of data and models, has "P90" in its label.
_FORMS = {
    "p90": ("9 of 10 weather years", "reached in nine of ten weather years"),
    "worst": ("worst year", "in the worst weather year"),
}


def gives_way(metric: Metric) -> bool:
    """Whether a user's metric may have this built-in one's name, and then takes its place.

    Programs and stored runs that had the name before agvopt did must keep working.
    """
    return (
        not metric.per_crop
        and metric.name.removesuffix("_p90").removesuffix("_worst") not in _COLUMN_ORDER
    )


def in_column_order(metrics: Iterable[Metric]) -> list[Metric]:
    places = {name: place for place, name in enumerate(_COLUMN_ORDER)}
    return sorted(metrics, key=lambda metric: places.get(metric.name, len(places)))


def year_forms(metrics: Iterable[Metric]) -> list[Metric]:
    """The P90 and the worst year of each metric that has them."""
    return [
        replace(
            metric,
            name=f"{metric.name}_{form}",
            meaning=f"{metric.name} {meaning}",
            label=metric.label and f"{metric.label}, {label}",
            yearly=False,
            worst_of=(),
        )
        for metric in metrics
        if metric.yearly
        for form, (label, meaning) in _FORMS.items()
    ]


def named_in(spec: StudySpec) -> set[str]:
    """What a study's objectives, constraints and rules refer to."""
    ruled = {rule.metric for sheet in spec.rules.values() for rule in sheet.checks}
    implied = {SLOPE_MARGIN} if spec.slope_limits_rows() else set()
    return spec.objectives.keys() | spec.constraints.keys() | ruled | implied


def columns_of(spec: StudySpec, declared: Iterable[Metric], several_years: bool) -> list[Metric]:
    """The columns that some declared metrics give a study, in their order."""
    declared = list(declared)
    named = named_in(spec)
    keys = spec.farm.crop_keys()
    plain = [
        replace(one, worst_of=tuple(f"{name}_{key}" for name in one.worst_of for key in keys))
        if one.worst_of
        else one
        for one in in_column_order(one for one in declared if not one.per_crop)
        if not one.for_rules or one.name in named
    ]
    pinned, later = (
        [one for one in plain if (one.name in _COLUMN_ORDER) == wanted] for wanted in (True, False)
    )
    per_crop = [
        replace(
            one,
            name=f"{one.name}_{key}",
            meaning=f"{crop.name}: {one.meaning}",
            label=one.label and f"{one.label}, {crop.name}",
        )
        for crop, key in zip(spec.farm.crops, keys, strict=True)
        for one in declared
        if one.per_crop
    ]

    def forms(metrics: list[Metric]) -> list[Metric]:
        return [one for one in year_forms(metrics) if several_years or one.name in named]

    return [*pinned, *forms(pinned), *per_crop, *later, *forms(later)]

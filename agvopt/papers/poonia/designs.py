"""The five designs of Poonia et al. 2022 and their crops (Tables 3 and 5), ranked."""

from dataclasses import dataclass
from itertools import product
from typing import Any

from agvopt.analysis.known_plant import accounts, ranked
from agvopt.study.cash_flow_file import CashFlowFile, KnownPlant

# Hectares: gross, between the rows, and croppable below them.
LAND_HA = {
    "AVS-1": (1.0809, 0.6080, 0.2340),
    "AVS-2": (2.0800, 1.1981, 0.4493),
    "AVS-3": (1.3701, 0.7603, 0.3485),
    "AVS-4": (1.1625, 0.6106, 0.3267),
    "AVS-5": (1.3946, 0.7603, 0.4069),
}
# INR per cropped hectare between the rows, under AVS-1 and 2, and under AVS-3, 4 and 5.
_RAINFED_SINGLE_ROWS = {"snap melon": (266_000, 284_000), "rainfed aloe vera": (113_850, 116_243)}
_IRRIGATED_SINGLE_ROWS = {
    "brinjal": (724_800, 798_000),
    "aloe vera": (345_000, 352_250),
    "spinach": (295_000, 303_000),
    "summer snap melon": (287_000, 269_500),
}
_BELOW_ROWS = {"aloe vera": (282_500, 339_000), "rainfed aloe vera": (93_225, 111_870)}
_RAINY_SEASON = {
    "mung bean": (48_580, 52_238, 51_958),
    "moth bean": (19_185, 19_776, 19_546),
    "cluster bean": (37_981, 38_548, 38_476),
}
_WINTER = {
    "cumin": (93_698, 93_698, 89_375),
    "psyllium": (88_340, 85_560, 87_000),
    "chickpea": (94_000, 88_210, 87_040),
}


@dataclass(frozen=True)
class Planting:
    design: str
    crops: str
    irrigated: bool
    revenue: float  # of the whole plant's land in a year


def plantings() -> list[Planting]:
    """Each design with each crop that the paper gives it.

    Single rows have one crop a year. Wider ones have a rainy-season crop, and a winter one too if
    they are irrigated.
    """
    found = []
    for column, design in enumerate(list(LAND_HA)[:2]):
        _, between_ha, below_ha = LAND_HA[design]
        for crop, returns in (_RAINFED_SINGLE_ROWS | _IRRIGATED_SINGLE_ROWS).items():
            revenue = (
                returns[column] * between_ha + _BELOW_ROWS.get(crop, (0, 0))[column] * below_ha
            )
            found.append(Planting(design, crop, crop in _IRRIGATED_SINGLE_ROWS, revenue))
    for column, design in enumerate(list(LAND_HA)[2:]):
        between_ha = LAND_HA[design][1]
        found += [
            Planting(design, crop, False, returns[column] * between_ha)
            for crop, returns in _RAINY_SEASON.items()
        ]
        for first, second in product(_RAINY_SEASON, _WINTER):
            revenue = (_RAINY_SEASON[first][column] + _WINTER[second][column]) * between_ha
            found.append(Planting(design, f"{first} and {second}", True, revenue))
    return found


def three_vegetables() -> Planting:
    """The seasonal vegetables of its Table 2 in turn, which the paper does not rank."""
    returns = _RAINFED_SINGLE_ROWS | _IRRIGATED_SINGLE_ROWS
    per_ha = sum(returns[crop][0] for crop in ("snap melon", "spinach", "summer snap melon"))
    return Planting(
        "AVS-1", "snap melon, spinach and summer snap melon", True, per_ha * LAND_HA["AVS-1"][1]
    )


def rank(plant: KnownPlant, options: list[Planting]) -> list[dict[str, Any]]:
    """The plantings by their return per hectare. All have one plant, on their design's land."""
    priced = []
    for option in options:
        flow = plant.model_copy(
            update={"annual_crop_revenue": option.revenue, "land_ha": LAND_HA[option.design][0]}
        )
        revenue_per_ha = accounts(CashFlowFile(option.design, flow))["revenue_per_ha"]
        priced.append(
            {
                "design": option.design,
                "crops": option.crops,
                "irrigated": option.irrigated,
                "revenue_per_ha": revenue_per_ha,
            }
        )
    return ranked(priced, "revenue_per_ha")


def best_of_each_design(order: list[dict[str, Any]]) -> list[dict[str, Any]]:
    firsts = [next(option for option in order if option["design"] == design) for design in LAND_HA]
    return ranked(
        [{name: value for name, value in option.items() if name != "rank"} for option in firsts],
        "revenue_per_ha",
    )

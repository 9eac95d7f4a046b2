"""What crops and soils are taken to be. docs/methods/water.md gives the sources."""

from typing import NamedTuple


class WaterUse(NamedTuple):
    """How a crop uses water, from FAO-56's tables 11, 12, 17, 22 and 24.

    Parameters
    ----------
    kcb : tuple of three floats
        The basal crop coefficient at first, in mid-season and at the end.
    stages : tuple of four floats
        The days of the four stages of growth, which are scaled to the season.
    height_m, root_m : float
        The grown crop's height, and the depth of its roots.
    depletion : float
        The share of the available water that can go without stress.
    ky : float
        How strongly yield follows transpiration.
    heat_c : tuple of two floats
        The day's highest temperature at which growth starts to suffer, and at which it ends (Zhao
        et al. 2019).
    """

    kcb: tuple[float, float, float]
    stages: tuple[float, float, float, float]
    height_m: float
    root_m: float
    depletion: float
    ky: float
    heat_c: tuple[float, float]


WATER_USES = {
    "c3-cereals": WaterUse((0.15, 1.1, 0.15), (20, 25, 60, 30), 1.0, 1.25, 0.55, 1.15, (34, 45)),
    "maize": WaterUse((0.15, 1.15, 0.5), (30, 40, 50, 30), 2.0, 1.35, 0.55, 1.25, (34, 50)),
    "tubers": WaterUse((0.15, 1.1, 0.65), (30, 35, 50, 30), 0.6, 0.5, 0.35, 1.1, (34, 45)),
    "grain-legumes": WaterUse((0.15, 1.1, 0.3), (20, 35, 60, 25), 0.75, 0.95, 0.5, 0.85, (36, 50)),
    "fruity-vegetables": WaterUse(
        (0.15, 1.1, 0.7), (30, 40, 45, 30), 0.6, 1.1, 0.4, 1.05, (32, 45)
    ),
    "leafy-vegetables": WaterUse((0.15, 0.9, 0.9), (20, 30, 15, 10), 0.3, 0.4, 0.3, 1.0, (32, 45)),
    "forages": WaterUse((0.3, 0.9, 0.8), (10, 20, 150, 20), 0.22, 1.0, 0.6, 1.0, (34, 45)),
    "berries": WaterUse((0.2, 1.0, 0.4), (20, 50, 75, 60), 1.5, 0.9, 0.5, 1.0, (32, 45)),
    "fruits": WaterUse((0.35, 0.9, 0.65), (20, 50, 75, 60), 4.0, 1.5, 0.5, 1.0, (34, 45)),
}


# The share of the surface that each method of irrigation wets: the middle of its range in table 20
# of FAO-56.
WETTED_SHARES = {"sprinkler": 1.0, "drip": 0.35, "furrow": 0.8, "subsurface": 0.0}
DOSE_MM = 30.0


class Soil(NamedTuple):
    """How a soil holds water.

    Parameters
    ----------
    field_capacity, wilting_point : float
        Its water content at each, in m³/m³.
    readily_evaporable_mm : float
        What its surface loses before evaporation slows.
    """

    field_capacity: float
    wilting_point: float
    readily_evaporable_mm: float

    @property
    def evaporable_mm(self) -> float:
        """The most water that can evaporate from the top 10 cm."""
        return 100 * (self.field_capacity - self.wilting_point / 2)


SOILS = {
    "sand": Soil(0.13, 0.06, 4),
    "loamy-sand": Soil(0.16, 0.08, 5),
    "sandy-loam": Soil(0.22, 0.10, 7),
    "loam": Soil(0.31, 0.15, 9),
    "silt-loam": Soil(0.33, 0.13, 11),
    "clay-loam": Soil(0.39, 0.23, 11),
    "clay": Soil(0.54, 0.39, 14),
}


def measured_soil(field_capacity: float, wilting_point: float) -> Soil:
    """A soil with these water contents, whose surface dries like the most similar named one."""
    soil = Soil(field_capacity, wilting_point, 0.0)

    def difference(named: Soil) -> float:
        return abs(named.field_capacity - field_capacity) + abs(named.wilting_point - wilting_point)

    like = min(SOILS.values(), key=difference)
    return soil._replace(
        readily_evaporable_mm=like.readily_evaporable_mm / like.evaporable_mm * soil.evaporable_mm
    )

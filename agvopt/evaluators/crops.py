"""What crops make of the light, and the metrics of whichever model gives that."""

from typing import ClassVar

import numpy as np

from agvopt.arrays import Floats
from agvopt.chain.batch import Batch
from agvopt.chain.evaluator import BuiltIn
from agvopt.chain.metrics import amount, share
from agvopt.chain.products import CropYield, Harvest, Lanes, Light
from agvopt.chain.site_data import SiteData
from agvopt.currencies import may_be_the_same
from agvopt.errors import InputError
from agvopt.evaluators.light import season_periods
from agvopt.inputs.water_keys import CROP_WATER_KEYS
from agvopt.models import crops
from agvopt.models.darkest_strip import darkest
from agvopt.models.light.periods import Periods
from agvopt.models.light.row_geometry import STRIPS
from agvopt.study.schema import StudySpec
from agvopt.study.tables.site import WATER_KEYS, Site

_MOST_CROPS_NAMED = 5


class LightResponse(BuiltIn):
    """Each crop responds, strip by strip, to the light of its own season."""

    needs: ClassVar[tuple[type, ...]] = (Light,)
    gives = (CropYield,)
    reads = ("farm",)

    def __init__(self, spec: StudySpec, site: SiteData) -> None:
        super().__init__(spec, site)
        self.responses = [crop.light_response() for crop in spec.farm.crops]
        capped = zip(
            site.seasons_of(spec), (response.cap_w_m2 for response in self.responses), strict=True
        )
        self._useful = Periods(
            useful=tuple((sky, cap) for seasons, cap in capped if cap < np.inf for sky in seasons)
        )

    @classmethod
    def applies(cls, spec: StudySpec) -> bool:
        return spec.water is None

    def periods(self) -> Periods:
        return self._useful

    def evaluate(self, batch: Batch) -> None:
        batch.put(self.product(batch))

    def product(self, batch: Batch) -> CropYield:
        lights = self.lights(batch[Light])
        relative = np.empty((len(lights), *lights[0].shape))
        for at, response in enumerate(self.responses):
            relative[at] = response.relative_yield(lights[at])
        return CropYield(relative.swapaxes(0, 1))

    def lights(self, light: Light) -> list[Floats]:
        """For each crop, what it responds to, as [design, weather year, strip]: the light, or its
        useful part.
        """
        years = light.seasons.shape[2]
        lights = list(light.seasons.swapaxes(0, 1))
        first = 0
        for at, response in enumerate(self.responses):
            if response.cap_w_m2 < np.inf:
                lights[at] = light.during(self._useful).useful[:, first : first + years]
                first = first + years
        return lights

    def warnings(self, batch: Batch | None) -> list[str]:
        if batch is None:
            if "crops" in self.spec.farm.model_fields_set:
                return []
            return [
                "The study names no crop. The crop figures are for a stand-in that grows all "
                "year, earns nothing and yields in step with its light: add [[farm.crops]]."
            ]
        if _nothing_is_cropped(batch):
            return []
        cropped = batch[Lanes].cropped
        # A lane narrower than a strip is judged by its own light.
        least = darkest(batch[Light].seasons.mean(axis=2), cropped)[0] / min(cropped[0].sum(), 1.0)
        dark = [
            pair
            for pair in zip(self.spec.farm.crops, least, strict=True)
            if pair[1] < pair[0].min_light
        ]
        if len(dark) > _MOST_CROPS_NAMED:
            worst, light = min(dark, key=lambda pair: pair[1] - pair[0].min_light)
            return [
                f"{len(dark)} crops get less than their min_light on their darkest strip, so "
                f"their yields there are a guess. {worst.name!r} falls furthest short, with "
                f"{light:.2f} against {worst.min_light:g}."
            ]
        return [
            f"Crop {crop.name!r}: its darkest strip gets {light:.2f} of the open field's light, "
            f"below its min_light of {crop.min_light:g}. The yield there is a guess."
            for crop, light in dark
        ]


_OF_THE_CROP = {"about_crop": True}
_PER_CROP = {"about_crop": True, "per_crop": True}


class CropMetrics(BuiltIn):
    metrics = (
        share(
            "light_min",
            "Darkest cropped strip",
            "Light on the darkest cropped land of one strip's area, in its worst crop season",
            1,
            **_OF_THE_CROP,
        ),
        share(
            "ground_light_min",
            "Darkest strip",
            "Light on the darkest strip, cropped or not, in its worst crop season",
            1,
            **_OF_THE_CROP,
        ),
        share(
            "light_cv",
            "Unevenness of light",
            "Standard deviation over mean of light across cropped strips, in the worst crop season",
            3,
            **_OF_THE_CROP,
        ),
        share(
            "y_crop",
            "Crop yield",
            "Y_Crop: the worst crop's yield over the open field's, lost land counted as zero",
            3,
            yearly=True,
            worst_of=("y_crop",),
            **_OF_THE_CROP,
        ),
        share(
            "y_crop_mean",
            "Mean crop yield",
            "The crops' mean relative yield, weighted by share",
            3,
            **_OF_THE_CROP,
        ),
        share(
            "y_crop_sales",
            "Crop sales",
            "All crops' sales over the open field's, with no gain from water; the worst crop's "
            "if one has no sales",
            3,
            for_rules=True,
            **_OF_THE_CROP,
        ),
        amount(
            "crop_profit_per_ha",
            "Crop profit",
            "¤/ha",
            "Yearly profit of the crops",
            **_OF_THE_CROP,
        ),
        share(
            "y_crop",
            "Yield",
            "Relative yield of the whole field, lost land counted as zero",
            3,
            **_PER_CROP,
        ),
        share(
            "y_par",
            "Yield with no land lost",
            "Relative yield over the whole pitch, as if no land were lost",
            3,
            **_PER_CROP,
        ),
        share(
            "light",
            "Light",
            "The season's mean light on the ground over the open field's",
            1,
            **_PER_CROP,
        ),
        amount(
            "dli_mol_m2_day",
            "Daily light integral",
            "mol/m²/day",
            "The season's mean daily light integral on the ground",
            **_PER_CROP,
        ),
    )
    needs: ClassVar[tuple[type, ...]] = (Light, Lanes, CropYield)
    gives = (Harvest,)
    reads = ("farm",)

    def __init__(self, spec: StudySpec, site: SiteData) -> None:
        super().__init__(spec, site)
        by_crop = site.seasons_of(spec)
        farm = spec.farm
        for crop, seasons in zip(farm.crops, by_crop, strict=True):
            if any(season.total_kwh_m2() <= 0 for season in seasons):
                raise InputError(
                    f"farm.crops (crop {crop.name!r}): the weather has no light in its season. "
                    "Move it."
                )
        self._keys = farm.crop_keys()
        self._seasons = season_periods(spec, site)
        self._open_dli = np.array(
            [[season.daily_light_mol_m2() for season in seasons] for seasons in by_crop]
        )
        self._share, self._profit, self._cost = np.array(
            [(one.share, one.profit_per_ha, one.cost_per_ha) for one in farm.crops]
        ).T
        self._open_profit_per_ha = sum(crop.share * crop.profit_per_ha for crop in farm.crops)

    @classmethod
    def applies(cls, spec: StudySpec) -> bool:
        return spec.water is None

    def periods(self) -> Periods:
        return self._seasons

    def evaluate(self, batch: Batch) -> None:
        self.put_metrics(batch, np.ones((len(self._keys), 1, 1)), 0.0)

    def put_metrics(self, batch: Batch, year_weights: Floats, saved_per_ha: Floats | float) -> None:
        """`year_weights` is [crop, design, weather year]: what each year counts for in a crop's
        mean.
        """
        light = batch[Light].seasons
        crop_yield = batch[CropYield]
        lanes = batch[Lanes]
        cropped = lanes.cropped[:, None, None, :]
        yields = crop_yield.of_field(lanes)
        mean_light = np.einsum("dcys->cdy", light) / STRIPS
        shares = self._share
        worst = yields.min(axis=0)
        yields = yields * year_weights
        metrics = {
            "light_min": darkest(light, lanes.cropped).min(axis=1),
            "ground_light_min": light.min(axis=(1, 3)),
            "light_cv": crops.unevenness(light, cropped).max(axis=1),
            "y_crop": worst,
            "y_crop_mean": np.einsum("cdy,c->dy", yields, shares / shares.sum()),
            "crop_profit_per_ha": np.einsum(
                "cdy,c->dy", yields, shares * (self._profit + self._cost)
            )
            + np.reshape(saved_per_ha - shares @ self._cost, (-1, 1)),
        }
        for at, key in enumerate(self._keys):
            metrics[f"y_crop_{key}"] = yields[at]
            metrics[f"y_par_{key}"] = (
                np.einsum("dys->dy", crop_yield.relative[:, at]) / STRIPS * year_weights[at]
            )
            metrics[f"light_{key}"] = mean_light[at]
            metrics[f"dli_mol_m2_day_{key}"] = mean_light[at] * self._open_dli[at]
        batch.put(**metrics)
        if "y_crop_sales" in batch.context.metrics:
            batch.put(y_crop_sales=self._relative_sales(batch))
        batch.put(
            Harvest(
                batch.metrics["y_crop_mean"],
                batch.metrics["crop_profit_per_ha"],
                self._open_profit_per_ha,
            )
        )

    def _relative_sales(self, batch: Batch) -> Floats:
        """A permit should not rest on a yield that only the water's model promises, so light alone
        caps each crop's.
        """
        metrics = batch.metrics
        yields = [
            np.minimum(metrics[f"y_crop_{key}"], metrics.get(f"y_light_{key}", np.inf))
            for key in self._keys
        ]
        sales_per_ha = self._share * (self._profit + self._cost)
        return (
            np.average(yields, axis=0, weights=sales_per_ha)
            if (sales_per_ha > 0).all()
            else np.min(yields, axis=0)
        )

    def warnings(self, batch: Batch | None) -> list[str]:
        if batch is None:
            return (
                _currency_warnings(self.spec)
                + _unused_columns(self.spec)
                + _unused_without_water(self.spec)
            )
        if not _nothing_is_cropped(batch):
            return []
        return [
            "No land is left to crop: the lane is closed, or narrower than farm.machine_width_m."
        ]


def _currency_warnings(spec: StudySpec) -> list[str]:
    if not spec.farm.crop_currencies:
        return []
    currency = spec.economics.currency
    others = [one for one in spec.farm.crop_currencies if not may_be_the_same(one, currency)]
    if not others:
        return []
    return [
        f"The crop table's money is in {' and '.join(others)}, but economics.currency is "
        f"{currency}. Nothing is converted: give the crop profits, the costs and the tariff in "
        "one currency, and name it there."
    ]


def _unused_columns(spec: StudySpec) -> list[str]:
    unused = spec.farm.unused_columns or ()
    warnings = []
    if unknown := [f"'{name}'" for name in unused if name not in CROP_WATER_KEYS]:
        warnings.append(
            f"These columns of the crop table are not used: {', '.join(unknown)}. Head each with "
            "a crop's key, or with the word 'notes' if it holds only notes."
        )
    if of_water := [name for name in unused if name in CROP_WATER_KEYS]:
        warnings.append(
            "The study has no [water] table, so it does not use the crop table's "
            f"{', '.join(of_water)}."
        )
    return warnings


def _unused_without_water(spec: StudySpec) -> list[str]:
    if spec.water is not None:
        return []
    keys = [
        f"site.{name}"
        for name in WATER_KEYS
        if getattr(spec.site, name) != Site.model_fields[name].default
    ]
    # which stands in for it at the modules
    if spec.site.wind_height_m and spec.array.wind_factor is not None:
        keys.append("site.wind_height_m")
    keys += [
        f"a crop's {name}"
        for name in CROP_WATER_KEYS
        if any(getattr(one, name) for one in spec.farm.crops)
    ]
    return [f"The study has no [water] table, so it does not use {', '.join(keys)}."] * bool(keys)


def _nothing_is_cropped(batch: Batch) -> bool:
    return bool(batch.metrics["land_loss"][0] > 1 - 1e-9)

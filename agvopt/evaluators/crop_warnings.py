"""What is doubtful in a study's crops, and in the light that a design leaves them."""

from collections.abc import Iterator, Sequence

from agvopt.arrays import Floats
from agvopt.currencies import may_be_the_same
from agvopt.inputs.water_keys import CROP_WATER_KEYS
from agvopt.notices import Notice
from agvopt.study.schema import StudySpec
from agvopt.study.tables.farm import Crop
from agvopt.study.tables.site import WATER_KEYS, Site

_MOST_CROPS_NAMED = 5


def farm_warnings(spec: StudySpec) -> list[Notice]:
    """The warnings about a study's crop table, and about water keys that it does not use."""
    return [*_other_currencies(spec), *_unused_columns(spec), *_unused_without_water(spec)]


def darkness_warnings(crops: Sequence[Crop], least_light: Floats) -> list[Notice]:
    """The warnings about crops whose darkest strip, as [crop], gets less than their `min_light`."""
    dark = [
        (crop, light)
        for crop, light in zip(crops, least_light, strict=True)
        if light < crop.min_light
    ]
    if len(dark) > _MOST_CROPS_NAMED:
        worst, light = min(dark, key=lambda pair: pair[1] - pair[0].min_light)
        return [
            Notice(
                "below-min-light",
                "{count} crops get less than their min_light on their darkest strip, so their "
                "yields there are a guess. {crop!r} falls furthest short, with {light:.2f} "
                "against {min_light:g}.",
                count=len(dark),
                crop=worst.name,
                light=light,
                min_light=worst.min_light,
            )
        ]
    return [
        Notice(
            "below-min-light",
            "Crop {crop!r}: its darkest strip gets {light:.2f} of the open field's light, "
            "below its min_light of {min_light:g}. The yield there is a guess.",
            crop=crop.name,
            light=light,
            min_light=crop.min_light,
        )
        for crop, light in dark
    ]


def _other_currencies(spec: StudySpec) -> Iterator[Notice]:
    currency = spec.economics.currency
    named = spec.farm.crop_currencies or ()
    others = [other for other in named if not may_be_the_same(other, currency)]
    if others:
        yield Notice(
            "currency-conflict",
            "The crop table's money is in {of_crops}, but economics.currency is {currency}.",
            "Nothing is converted: give the crop profits, the costs and the tariff in one "
            "currency, and name it there.",
            of_crops=" and ".join(others),
            currency=currency,
        )


def _unused_columns(spec: StudySpec) -> Iterator[Notice]:
    unused = spec.farm.unused_columns or ()
    unknown = [f"'{name}'" for name in unused if name not in CROP_WATER_KEYS]
    if unknown:
        yield Notice(
            "unused-columns",
            "These columns of the crop table are not used: {columns}.",
            "Head each with a crop's key, or with the word 'notes' if it holds only notes.",
            columns=", ".join(unknown),
        )
    of_water = [name for name in unused if name in CROP_WATER_KEYS]
    if of_water:
        yield Notice(
            "unused-columns",
            "The study has no [water] table, so it does not use the crop table's {columns}.",
            columns=", ".join(of_water),
        )


def _unused_without_water(spec: StudySpec) -> Iterator[Notice]:
    if spec.water is not None:
        return
    keys = [
        f"site.{name}"
        for name in WATER_KEYS
        if getattr(spec.site, name) != Site.model_fields[name].default
    ]
    # The modules' wind uses that height too, unless `wind_factor` gives it.
    if spec.site.wind_height_m and spec.array.wind_factor is not None:
        keys.append("site.wind_height_m")
    for name in CROP_WATER_KEYS:
        if any(getattr(crop, name) for crop in spec.farm.crops):
            keys.append(f"a crop's {name}")
    if keys:
        yield Notice(
            "unused-key",
            "The study has no [water] table, so it does not use {keys}.",
            keys=", ".join(keys),
        )

"""One year of a crop rotation, since a tracker can hold only one schedule."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from agvopt.chain.chain import Chain
from agvopt.chain.products import Rows
from agvopt.errors import InputError, nearest_hint
from agvopt.evaluators import chain_for, metrics_of
from agvopt.evaluators.variants import replaced
from agvopt.study.loading import StudyFile
from agvopt.study.tables.farm import Farm


def named_crops(farm: Farm, names: Sequence[str]) -> list[int]:
    """By their names, or by the endings of their columns."""
    known = {crop.name: at for at, crop in reversed(list(enumerate(farm.crops)))}
    known |= {key: at for at, key in enumerate(farm.crop_keys()) if key not in known}
    for name in names:
        if name not in known:
            raise InputError(
                f"--crop: the study has no crop {name!r}. {nearest_hint(str(name), known)}"
            )
    chosen = sorted({known[name] for name in names})
    for one, other in combinations((farm.crops[at] for at in chosen), 2):
        if (one.season() & other.season()).any():
            raise InputError(
                f"--crop: the seasons of {one.name!r} and {other.name!r} overlap, so one tracker "
                "cannot serve both in one year. Make a schedule for each."
            )
    return chosen


def in_year(study: StudyFile, chain: Chain, crops: Sequence[int]) -> tuple[StudyFile, Chain]:
    """The study in which these crops have the field to themselves.

    Its lanes stay those of the whole rotation.
    """
    spec = chain.spec
    grown = tuple(spec.farm.crops[at].model_copy(update={"share": 1.0}) for at in crops)
    if grown == spec.farm.crops:
        return study, chain
    spec = spec.model_copy(update={"farm": spec.farm.model_copy(update={"crops": grown})})
    gone = chain.metrics.keys() - metrics_of(spec, chain.plugins).keys()
    goals = {
        table: {name: goal for name, goal in getattr(spec, table).items() if name not in gone}
        for table in ("objectives", "constraints")
    }
    spec = spec.model_copy(update=goals)
    return replace(study, spec=spec), replaced(
        chain_for(spec, chain.site, chain.plugins), chain.giver_of(Rows)
    )

"""What earlier releases meant by a study, so that their runs keep their figures.

A run stores its study with every default filled in. It lacks only the keys that came later, which
`upgraded` adds. `Release.is_its_default` tells a default of the run's release from a value that the
user gave.
"""

import json
from dataclasses import dataclass, field
from typing import Any

from agvopt.models.mountings import ORIENTATIONS
from agvopt.runs.differences import Difference
from agvopt.runs.store import Store
from agvopt.search.algorithms import ALGORITHMS
from agvopt.study import shipped
from agvopt.study.keys import Key, is_within, key_of, members, put, value_at, walk
from agvopt.study.layers import PLACEHOLDER, SET
from agvopt.study.loading import StudyFile
from agvopt.study.tables.water import with_water_columns
from agvopt.version import __version__


@dataclass(frozen=True)
class Revision:
    """What one release changed, as the values that held before it.

    In a dotted key, `*` stands for any one name.
    """

    # Each new key and each changed default, with the value that gives the earlier figures. An
    # earlier run that lacks the key gets this value, if it has the key's table.
    defaults: dict[str, Any] = field(default_factory=dict)
    # Each key that a shipped file now gives otherwise, with what it gave; None where it gave
    # nothing. A key may come several times. Only runs of 0.1.0 and before need these, as later ones
    # record which keys the user stated.
    shipped: tuple[tuple[str, Any], ...] = ()
    # The new keys of `defaults` that a run gets only if their table has one of some other keys.
    only_beside: dict[str, tuple[str, ...]] = field(default_factory=dict)


# The oldest first. Never change one that has been released: a store holds how many there were when
# its run began.
REVISIONS = (
    # Since 0.1.0:
    Revision(
        defaults={
            "array.rear_shade": 0.0,
            "array.module_layout": "linear",
            "array.wind_factor": 1.0,
            "array.max_slope_pct": 50.0,
            "farm.machine_margin_m": 0.0,
            "farm.crop_margin_m": 0.0,
            "farm.crop_height_shades": False,
            "farm.crops.*.min_light": 0.4,
            "water.method": "subsurface",
            "water.adjust_kcb": False,
        },
        shipped=(("constraints.y_crop_sales", None),),
    ),
    # The one cash flow:
    Revision(
        defaults={
            "economics.currency": "USD",
            "economics.cost_escalation_rate": 0.0,
            "economics.inverter_per_kw": 0.0,
            "economics.area_cost_per_ha": 0.0,
            "farm.crops.*.cost_per_ha": 0.0,
        },
        only_beside={"economics.area_cost_per_ha": ("land_cost_per_ha", "land_rent_per_ha_year")},
        shipped=(
            ("constraints.farmer_gain_per_ha", {"min": 0.0}),
            ("constraints.farmer_gain_per_ha.min", 0.0),
            ("constraints.farmer_gain_least_per_ha", None),
            ("financing.debt_share", 0.55),
            ("financing.tax_credit", 0.3),
            ("financing.tax_losses", "offset"),
            ("financing.depreciation", [0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576]),
        ),
    ),
)

# Where a key's value came from, besides a shipped file, which goes by its name.
USERS_FILE = "file"
_STORED_SET = "--set"  # as stores have it
EARLIER_DEFAULT = "an earlier release's default"


@dataclass(frozen=True)
class Release:
    """The release that began a run, and where each key of its study came from. 0.1.0 and before
    recorded neither.
    """

    version: str | None = None
    revision: int = 0
    sources: dict[str, str] | None = None  # by dotted key. A key that is not here had its default

    @classmethod
    def of(cls, store: Store) -> "Release":
        record = store.document("release") if store.record("release") else {}
        sources = record.get("sources")
        if sources is not None:
            sources = {key: SET if one == _STORED_SET else one for key, one in sources.items()}
        return cls(record.get("version"), record.get("revision", 0), sources)

    @property
    def is_todays(self) -> bool:
        return self.version == __version__ and self.revision == len(REVISIONS)

    def source_of(self, key: Key) -> str | None:
        return (self.sources or {}).get(".".join(key))

    def is_its_default(self, difference: Difference, study: StudyFile) -> bool:
        """Whether a study differs from the run in this key only because a default or a shipped file
        has changed.
        """
        key = difference.key
        if is_stated(study, key):
            return False
        if self.source_of(key) == EARLIER_DEFAULT:
            return True
        if self.is_todays or self.source_of(key) in (USERS_FILE, SET):
            return False
        if self.sources is not None and _shipped_among(self.sources) == _shipped_among(
            sources_of(study)
        ):
            return True
        # its default follows other keys, and was never below the algorithm's
        if key == ("search", "evaluations"):
            return difference.was >= ALGORITHMS[study.spec.search.algorithm].default_evaluations
        # a sheet is only shown, and its bounds bind as constraints
        if key[0] == "rules" and len(key) > 2:
            return True
        if key[-1] in ORIENTATIONS:
            return self._had(key, difference.was) or self._had(key[:-1], difference.was)
        return self._had(key, difference.was)

    def _had(self, key: Key, value: Any) -> bool:
        return any(
            _matches(key_of(pattern), key) and former == value
            for revision in REVISIONS[self.revision :]
            for pattern, former in (*revision.defaults.items(), *revision.shipped)
        )


def release_records(study: StudyFile) -> dict[str, bytes]:
    """For a store that begins today."""
    record = {"version": __version__, "revision": len(REVISIONS), "sources": sources_of(study)}
    return {"release": json.dumps(record).encode()}


def upgraded(document: dict[str, Any], release: Release) -> dict[str, Any]:
    """A stored study, completed in place with the keys that came after its release."""
    for revision in REVISIONS[release.revision :]:
        for dotted, value in revision.defaults.items():
            pattern = key_of(dotted)
            tables = [
                key
                for key, inner in walk(document)
                if isinstance(inner, dict) and _matches(pattern[:-1], key)
            ]
            for table in tables:
                keys = value_at(document, table)
                beside = revision.only_beside.get(dotted)
                if pattern[-1] not in keys and (
                    beside is None or any(name in keys for name in beside)
                ):
                    put(document, (*table, pattern[-1]), value)
    return document


def sources_of(study: StudyFile) -> dict[str, str]:
    """Each dotted key that was given to a study, with its source.

    It names no file of the user's.
    """
    shipped_names = shipped.files()
    given = [".".join(key) for key, _ in walk(with_water_columns(study.layer.document))]
    kept = [
        key for key, origin in study.layer.origins.items() if origin.startswith(EARLIER_DEFAULT)
    ]
    sources = {}
    for key in (*given, *kept):
        if origin := (study.origin_of(key) or "").removesuffix(PLACEHOLDER):
            sources[key] = (
                origin
                if origin in (SET, EARLIER_DEFAULT) or origin in shipped_names
                else USERS_FILE
            )
    return sources


def is_stated(study: StudyFile, key: Key) -> bool:
    """Whether the user's own files or settings give a key, a key within it, or one value for the
    table around it.
    """
    document = study.layer.document
    for dotted, source in sources_of(study).items():
        given = key_of(dotted)
        covers = is_within(key, given) and members(value_at(document, given)) is None
        if source in (USERS_FILE, SET) and (covers or is_within(given, key)):
            return True
    return False


def _shipped_among(sources: dict[str, str]) -> set[str]:
    return set(sources.values()) - {USERS_FILE, SET, EARLIER_DEFAULT}


def _matches(pattern: Key, key: Key) -> bool:
    return len(pattern) == len(key) and all(
        part in ("*", name) for part, name in zip(pattern, key, strict=True)
    )

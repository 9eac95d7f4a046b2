"""A run's study, weather, prices and field as records of its store, so that the folder needs no
other file.
"""

import io
import json
import tomllib
import zlib
from dataclasses import dataclass, fields, replace
from typing import Any
from zipfile import BadZipFile

import numpy as np
import tomli_w

from agvopt.chain.chain import Chain
from agvopt.chain.evaluator import Plugins
from agvopt.chain.metrics import Metric
from agvopt.chain.replayed import PluginRecord
from agvopt.chain.site_data import SiteData
from agvopt.chain.site_files import with_file_names
from agvopt.days import CalendarSeries
from agvopt.evaluators import chain_for
from agvopt.evaluators.assembly import references_of
from agvopt.inputs.field.outline import Outline
from agvopt.inputs.series import OPTIONAL_QUANTITIES, QUANTITIES, Weather, WeatherYear
from agvopt.runs.store import Store
from agvopt.runs.upgrade import Release, upgraded
from agvopt.search.vocabulary import vocabulary_of
from agvopt.study.layers import Layer
from agvopt.study.loading import StudyFile
from agvopt.study.schema import StudySpec
from agvopt.study.vocabulary import Vocabulary

_SERIES = ("start", *QUANTITIES, *OPTIONAL_QUANTITIES)
_OUTLINE_ARRAYS = ("points_m", "first_point", "first_ring")


@dataclass(frozen=True)
class StoredInputs:
    """All that a run was made from, as plain data."""

    study: StudyFile
    site: SiteData
    plugins: tuple[PluginRecord, ...]  # a user's code is not stored
    reference_results: dict[str, bytes]

    @classmethod
    def of(cls, study: StudyFile, chain: Chain) -> "StoredInputs":
        return cls(
            study,
            replace(chain.site),
            tuple(map(PluginRecord.of, chain.plugins)),
            dict(references_of(chain).user_results),
        )

    def replayed_models(self) -> Plugins:
        return tuple(record.replayed() for record in self.plugins)

    def chain(self) -> Chain:
        """It can look again at the run's designs, and needs none of the user's code."""
        return chain_for(self.study.spec, self.site, self.replayed_models(), self.reference_results)


def study_records(study: StudyFile, plugins: Plugins) -> dict[str, bytes | None]:
    records = [PluginRecord.of(kind) for kind in plugins]
    metrics = [record.metrics[0] for record in records if record.is_metric]
    models = [record.to_json() for record in records if not record.is_metric]
    return {
        "study": tomli_w.dumps(study.restated()).encode(),
        "placeholders": json.dumps(study.placeholders()).encode(),
        "own_metrics": json.dumps(
            [{"name": one.name, "unit": one.unit, "meaning": one.meaning} for one in metrics]
        ).encode(),
        "own_models": json.dumps(models, default=np.generic.item).encode() if models else None,
    }


def reference_records(chain: Chain) -> dict[str, bytes | None]:
    results = {
        orientation: cell.decode()
        for orientation, cell in references_of(chain).user_results.items()
    }
    return {"reference_results": json.dumps(results).encode() if results else None}


def read_reference_results(store: Store) -> dict[str, bytes]:
    results = store.document("reference_results") if store.record("reference_results") else {}
    return {orientation: cell.encode() for orientation, cell in results.items()}


def site_records(site: SiteData) -> dict[str, bytes]:
    weather = site.weather
    prices = site.prices_per_kwh
    series = {
        f"{name}_{at}": getattr(year, name)
        for at, year in enumerate(weather.years)
        for name in _SERIES
    }
    arrays = {name: values for name, values in series.items() if values is not None}
    details = {field.name: getattr(weather, field.name) for field in fields(weather)}
    details["years"] = [{"label": year.label, "step_min": year.step_min} for year in weather.years]
    document: dict[str, Any] = {
        "weather": details,
        "price_step_min": prices and prices.step_min,
        "warnings": site.warnings,
    }
    if prices:
        arrays["prices_per_kwh"] = prices.values
    if outline := site.field:
        arrays |= {name: getattr(outline, name) for name in _OUTLINE_ARRAYS}
        document["field"] = {
            "name": outline.name,
            "centre_deg": outline.centre_deg,
            "grid": outline.grid,
        }
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    return {
        "site": json.dumps(document, default=np.generic.item).encode(),
        "series": packed.getvalue(),
    }


def read_inputs(store: Store) -> StoredInputs:
    metrics, placeholders, site = (
        store.document(name) for name in ("own_metrics", "placeholders", "site")
    )
    models = store.document("own_models") if store.record("own_models") else []
    references = read_reference_results(store)
    study = store.record("study") or b""
    series = store.record("series") or b""
    release = Release.of(store)
    try:
        plugins = [PluginRecord.from_json(one) for one in models]
        plugins += [PluginRecord(one["name"], (Metric(**one),), is_metric=True) for one in metrics]
        vocabulary = vocabulary_of(tuple(record.replayed() for record in plugins))
        document = upgraded(tomllib.loads(study.decode()), release)
        stored = _study(document, placeholders, str(store.path), vocabulary)
        data = _site(site, np.load(io.BytesIO(series), allow_pickle=False))
        return StoredInputs(stored, with_file_names(data, stored.spec), tuple(plugins), references)
    except (ValueError, KeyError, TypeError, EOFError, BadZipFile, zlib.error) as error:
        raise store.damaged(f"its inputs cannot be read: {str(error).splitlines()[0]}") from None


def _study(
    document: dict[str, Any], placeholders: list[str], label: str, vocabulary: Vocabulary
) -> StudyFile:
    study = StudyFile(
        document["name"],
        label,
        StudySpec.model_validate(document, context=vocabulary),
        Layer(document),
    )
    study.layer.origins.update(
        {key: label for key in study.placeholders() if key not in placeholders}
    )
    return replace(study, stored_placeholders=tuple(placeholders))


def _site(document: dict[str, Any], arrays: Any) -> SiteData:
    details = {
        field.name: document["weather"].get(field.name, field.default) for field in fields(Weather)
    }
    details["warnings"] = tuple(details["warnings"])
    details["years"] = tuple(
        WeatherYear(
            **year, **{name: arrays[f"{name}_{at}"] for name in _SERIES if f"{name}_{at}" in arrays}
        )
        for at, year in enumerate(details["years"])
    )
    step_min = document["price_step_min"]
    prices = CalendarSeries(arrays["prices_per_kwh"], step_min) if step_min else None
    outline = None
    if field := document.get("field"):
        field["centre_deg"] = field["centre_deg"] and tuple(field["centre_deg"])
        outline = Outline(**{name: arrays[name] for name in _OUTLINE_ARRAYS}, **field)
    return SiteData(Weather(**details), prices, tuple(document["warnings"]), outline)

"""Whether a stored search may go on: the same study, the same data and the same models."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from agvopt.analysis.documents import Summary
from agvopt.arrays import Columns, take
from agvopt.errors import InputError
from agvopt.evaluation.chain import Chain
from agvopt.evaluation.designs import OWN_RESULTS, empty_designs
from agvopt.evaluation.evaluator import Plugins
from agvopt.evaluation.own_results import failures
from agvopt.evaluation.products import Energy
from agvopt.evaluation.site_data import SiteData
from agvopt.evaluation.stand_ins import PluginRecord, StandIn
from agvopt.inputs.series import OPTIONAL_QUANTITIES, QUANTITIES
from agvopt.runs import folder as run_folder
from agvopt.runs.provenance import without_paths
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import read_inputs, read_reference_results, study_records
from agvopt.search.algorithms import ALGORITHMS
from agvopt.search.problem import Problem
from agvopt.search.stages import planned_evaluations
from agvopt.study.loading import StudyFile

_FREE_TO_CHANGE = ("name", "search.evaluations", "search.slow_evaluations", "uncertainty", "schedule", "map")
_CHANGES_NAMED = 8
_CHECKED_PER_ORIENTATION = 4
_SAME_WITHIN = 1e-6
_RENEWED = "The stored designs were evaluated again, because this agvopt's models differ from those that began the run."


def with_stored_budget(study: StudyFile, path: Path) -> StudyFile:
    """A run that began on an earlier release's default budget keeps it, so that a finished one stays finished."""
    search = study.spec.search
    former = ALGORITHMS[search.algorithm].default_evaluations
    former *= 4 if study.spec.design.st_hours_by == "month" and search.algorithm != "optuna-tpe" else 1
    if former == search.evaluations or "evaluations" in study.layer.document.get("search", {}):
        return study
    with suppress(InputError), Store.open(path) as store:
        if store.columns and read_inputs(store).study.spec.search.evaluations == former:
            return study.changed({"search.evaluations": former})
    return study


def refuse_changes(store: Store, study: StudyFile, site: SiteData, plugins: Plugins) -> None:
    stored = read_inputs(store)
    before, now = dict(_flat(without_paths(stored.study))), dict(_flat(without_paths(study)))
    changes = [
        f"{key} was {before.get(key, 'absent')} and is {now.get(key, 'absent')}"
        for key in before | now
        if before.get(key) != now.get(key) and not _is_free(key)
    ]
    # A run of an earlier release holds no rain, humidity or albedo, and its models used none.
    held = [name for name in OPTIONAL_QUANTITIES if getattr(stored.site.weather.years[0], name) is not None]
    held = list(OPTIONAL_QUANTITIES) if study.spec.water else held
    if not _same(*(_weather_numbers(one, [*QUANTITIES, *held]) for one in (stored.site, site))):
        changes.append(f"site.weather{_files(study.spec.site.weather)} holds other weather")
    if not _same(_price_numbers(stored.site), _price_numbers(site)):
        changes.append(f"economics.prices{_files(study.spec.economics.prices)} holds other prices")
    if stored.site.field and site.field and not _same([stored.site.field.points_m], [site.field.points_m]):
        changes.append("the field has another outline")
    changes += _plugin_changes(stored.plugins, [PluginRecord.of(kind) for kind in plugins])
    leg, problem = store.last_leg, Problem(study, plugins)
    if not changes and leg and planned_evaluations(problem) < min(store.count + len(store.held()), leg.planned):
        key = "slow_evaluations" if problem.slow else "evaluations"
        count = store.count + len(store.held())
        changes.append(f"search.{key} is {getattr(study.spec.search, key)}, below the {count} that are stored")
    if changes:
        raise _refusal(store, changes)


def is_outdated(store: Store, problem: Problem, chain: Chain) -> bool:
    """Whether stored results differ from today's, judged by a few designs. A changed plugin is refused.

    No slow model runs. Where one gave the reference plant, the chain takes that from the store.
    """
    if chain.giver_of(Energy) in chain.slow_evaluators() or chain.up_to(Energy).slow:
        chain.reference_results.update(read_reference_results(store))
    if not store.count:
        return False
    first = next(store.tables(store.count))
    groups = [np.flatnonzero(first["orientation"] == space.code) for space in problem.subspaces]
    sample = take(first, np.concatenate([ids[:: max(len(ids) // _CHECKED_PER_ORIENTATION, 1)] for ids in groups]))
    differing = _differing(evaluated_again(problem, chain.recalling(only_slow=True), sample), sample)
    if not differing:
        return False
    if chain.plugins and not _differing(evaluated_again(problem, read_inputs(store).chain(), sample), sample):
        # The built-in models agree where they are given what the user's gave then.
        own = [one for one in chain.evaluators if not one.built_in and not one.slow]
        named = [one for one in own if differing.intersection(chain.columns_filled_by(one))]
        blamed = named if differing <= {name for one in own for name in chain.columns_filled_by(one)} else []
        blamed = blamed or [one for one in own if not one.runs_last] or own
        raise _refusal(
            store, [f"{'metric' if one.runs_last else 'model'} {one.name!r} gives other values" for one in blamed]
        )
    if chain.slow:
        raise _refusal(store, ["this agvopt's models differ from those that its slow model was given"])
    return True


def bring_up_to_date(store: Store, problem: Problem, chain: Chain) -> None:
    """Results of two models must never share a front, so all stored designs are evaluated again if need be."""
    outdated, columns = is_outdated(store, problem, chain), list(chain.evaluate(empty_designs(problem.study)))
    if outdated or columns != store.columns:
        notes = {"notes": json.dumps([_RENEWED]).encode()} if outdated else {}
        renew = partial(evaluated_again, problem, chain.recalling(only_slow=True))
        store.rewrite(columns, renew, notes | study_records(problem.study, chain.plugins))


def evaluated_again(problem: Problem, chain: Chain, table: Columns) -> Columns:
    """A stored table by today's models. Stand-ins read their results from it, so a design that failed stays so."""
    designs = table | problem.designs_of(table)
    failed = list(failures(table)) if any(issubclass(kind, StandIn) for kind in chain.plugins) else []
    if not failed:
        return chain.evaluate(designs)
    renewed, others = chain.blank_table(designs), np.delete(np.arange(len(table["orientation"])), failed)
    renewed[OWN_RESULTS] = table[OWN_RESULTS].copy()
    for name, values in chain.evaluate(take(designs, others)).items():
        renewed[name][others] = values
    return renewed


def _differing(now: Columns, before: Columns) -> set[str]:
    names = now.keys() & before.keys() - {"feasible", OWN_RESULTS}
    return {
        name for name in names if not np.allclose(now[name], before[name], _SAME_WITHIN, _SAME_WITHIN, equal_nan=True)
    }


def _plugin_changes(stored: Sequence[PluginRecord], present: Sequence[PluginRecord]) -> list[str]:
    """A quick metric may be added. A slow model is known by its version, since it cannot be tried."""
    before, now = ({(one.is_metric, one.name): one for one in records} for records in (stored, present))
    changes = []
    for key in before | now:
        was, is_now, label = before.get(key), now.get(key), f"{'metric' if key[0] else 'model'} {key[1]!r}"
        if is_now is None:
            changes.append(f"{label} is missing (see --plugin)")
        elif was is None:
            changes += [f"{label} is new"] * bool(is_now.gives or is_now.variables or is_now.slow)
        elif (was.slow, was.gives) != (is_now.slow, is_now.gives) or (was.slow and was.metrics != is_now.metrics):
            changes.append(f"{label} is declared otherwise")
        elif was.slow and was.version != is_now.version:
            changes.append(f'the code of {label} has changed (if it gives the same, declare version="{was.version}")')
        elif [(one.name, one.default) for one in was.variables] != [
            (one.name, one.default) for one in is_now.variables
        ]:
            changes.append(f"{label} has other variables or defaults")
    return changes


def finished_summary(store: Store, study: StudyFile, plugins: Plugins) -> Summary | None:
    """The summary, if nothing is left to search or to write."""
    if not store.columns or not store.record("summary"):
        return None
    summary = store.document("summary")
    same = all(store.record(name) == content for name, content in study_records(study, plugins).items())
    written = all((store.path.parent / name).is_file() for name in run_folder.OUTPUTS)
    return summary if same and written and summary["status"] != "interrupted" else None


def _is_free(key: str) -> bool:
    """A rule sheet's notes are words for the page, and decide nothing."""
    return key.endswith(".cannot_check") or any(f"{key}.".startswith(f"{free}.") for free in _FREE_TO_CHANGE)


def _refusal(store: Store, changes: list[str]) -> InputError:
    more = f"; and {len(changes) - _CHANGES_NAMED} more" if len(changes) > _CHANGES_NAMED else ""
    return InputError(
        f"{store.path.parent}: cannot resume, as the inputs have changed: {'; '.join(changes[:_CHANGES_NAMED])}{more}. "
        "Undo that, or start afresh with another --out or with --force in place of --resume."
    )


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and all(isinstance(one, dict) for one in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        yield key, json.dumps(value, default=str, ensure_ascii=False)
        return
    if key == "objectives":  # their order counts
        yield key, json.dumps(value, ensure_ascii=False)
        return
    for name, inner in value.items():
        yield from _flat(inner, f"{key}.{name}" if key else name)


def _files(source: Any) -> str:
    names = [source] if isinstance(source, str) else source if isinstance(source, tuple) else []
    return f" ({', '.join(names)})" if names else ""


def _weather_numbers(site: SiteData, quantities: list[str]) -> list[Any]:
    years = site.weather.years
    starts_s = [year.start.astype("datetime64[s]").astype(np.int64) for year in years]
    return [astuple(site.place), *starts_s, *(getattr(year, name) for year in years for name in quantities)]


def _price_numbers(site: SiteData) -> list[Any]:
    return [] if site.prices_per_kwh is None else [site.prices_per_kwh.values]


def _same(ones: list[Any], others: list[Any]) -> bool:
    """Synthetic weather may differ in its last digits from one machine to another."""
    return len(ones) == len(others) and all(
        one is other or (np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=0, atol=1e-8))
        for one, other in zip(ones, others, strict=True)
    )

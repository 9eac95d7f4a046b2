"""Whether a stored search may go on: the same study, the same data and the same models."""

import json
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from agvopt.analysis.documents import Summary
from agvopt.analysis.provenance import input_hashes
from agvopt.arrays import take
from agvopt.chain.chain import Chain
from agvopt.chain.designs import empty_designs
from agvopt.chain.evaluator import Plugins
from agvopt.chain.site_data import SiteData
from agvopt.errors import InputError
from agvopt.evaluators.variants import replaying
from agvopt.notices import Notice
from agvopt.runs import differences, ownership, upgrade
from agvopt.runs import folder as run_folder
from agvopt.runs.ownership import RunPolicy
from agvopt.runs.reevaluation import Reevaluation, evaluated_again, take_slow_references
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import read_inputs, study_records
from agvopt.runs.upgrade import Release, open_store
from agvopt.search.problem import Problem
from agvopt.search.stages import planned_evaluations
from agvopt.study.loading import StudyFile

_CHECKED_PER_ORIENTATION = 4
_EVALUATED_AGAIN = Notice(
    "evaluated-again",
    "The stored designs were evaluated again, because this agvopt's models differ from those "
    "that began the run.",
)


def holds_search(folder: Path, study: StudyFile, chain: Chain) -> bool:
    """Whether a folder has a stored search that this study can go on with."""
    with suppress(InputError), open_store(folder) as store:
        if store.columns:
            refuse_changes(store, study, chain.site, chain.plugins)
            return True
    return False


def prepare(folder: Path, problem: Problem, chain: Chain, policy: RunPolicy) -> None:
    """Bring a folder's store up to date for resuming, or raise if the search cannot go on there."""
    study = problem.study
    with open_store(folder) as store:
        is_begun = bool(store.columns)
        if is_begun:
            refuse_changes(store, study, chain.site, chain.plugins)
            bring_up_to_date(store, problem, chain)
        stored_study = ownership.naming_its_weather(study, folder)
        is_finished = finished_summary(store, stored_study, chain.plugins) is not None
    # These read the store's header, so it must be closed.
    if not is_begun:
        _refuse_other_results(folder, study, chain.site)
    if not is_finished:
        ownership.check_folder(folder, run_folder.OUTPUTS, study, policy)


def refuse_changes(store: Store, study: StudyFile, site: SiteData, plugins: Plugins) -> None:
    """Raise an `InputError` that names each change since the run began that bears on its search."""
    stored = read_inputs(store)
    release = Release.of(store)
    found = [
        change
        for change in differences.of_studies(stored.study, study)
        if differences.shapes_search(change.key, study)
    ]
    by_user = [
        change for change in found if not release.is_its_default(change.key, change.was, study)
    ]
    changes = differences.in_words(by_user or found)
    changes += differences.of_sites(stored, study, site).values()
    changes += differences.of_plugins(stored.plugins, plugins)
    leg = store.last_leg
    problem = Problem(study, plugins)
    count = store.count + len(store.held())
    if not changes and leg and planned_evaluations(problem) < min(count, leg.planned):
        key = "slow_evaluations" if problem.slow else "evaluations"
        changes.append(
            f"search.{key} is {getattr(study.spec.search, key)}, below the {count} that are stored"
        )
    if changes:
        raise _refusal(store, changes)


def is_outdated(store: Store, problem: Problem, chain: Chain) -> bool:
    """Whether stored results differ from today's, judged by a few designs.

    A changed plugin is refused.
    """
    take_slow_references(store, chain)
    if not store.count:
        return False
    first = next(store.tables(store.count))
    sampled_ids = []
    for space in problem.subspaces:
        ids = np.flatnonzero(first["orientation"] == space.code)
        sampled_ids.append(ids[:: max(len(ids) // _CHECKED_PER_ORIENTATION, 1)])
    again = Reevaluation.of(store, problem, chain, take(first, np.concatenate(sampled_ids)))
    if again.changed_plugins:
        raise _refusal(store, again.changed_plugins)
    if again.differing and chain.slow:
        raise _refusal(
            store, ["this agvopt's models differ from those that its slow model was given"]
        )
    return bool(again.differing)


def bring_up_to_date(store: Store, problem: Problem, chain: Chain) -> None:
    """Evaluate all stored designs again if need be, so that two models never share a front."""
    outdated = is_outdated(store, problem, chain)
    columns = list(chain.evaluate(empty_designs(problem.study)))
    if not outdated and columns == store.columns:
        return
    records = study_records(problem.study, chain.plugins)
    if outdated:
        records |= upgrade.note_records([*upgrade.read_notes(store), _EVALUATED_AGAIN])
    renew = partial(evaluated_again, problem, replaying(chain, only_slow=True))
    store.rewrite(columns, renew, records)


def finished_summary(store: Store, study: StudyFile, plugins: Plugins) -> Summary | None:
    """The summary, if nothing is left to search or to write."""
    summary = upgrade.read_summary(store)
    if summary is None or summary["status"] == "interrupted" or not upgrade.is_complete(summary):
        return None
    is_written = all((store.path.parent / name).is_file() for name in run_folder.OUTPUTS)
    return summary if is_written and _is_same_study(store, study, plugins) else None


def _is_same_study(store: Store, study: StudyFile, plugins: Plugins) -> bool:
    records = study_records(study, plugins)
    if all(store.record(name) == content for name, content in records.items()):
        return True
    if Release.of(store).is_todays:
        return False
    stored = read_inputs(store)  # upgraded, it may be the same
    return stored.study.restated() == study.restated() and len(stored.plugins) == len(plugins)


def _refuse_other_results(folder: Path, study: StudyFile, site: SiteData) -> None:
    """With nothing stored a resumed run starts afresh, but replaces only what its inputs gave."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads((folder / run_folder.SUMMARY).read_bytes())
        if summary["input_hashes"] == input_hashes(study, site):
            return
    if any(path != folder / run_folder.STORE for path in ownership.run_files(folder)):
        ownership.refuse_if_taken(
            folder, "It has no store of this search: use {option.force} in place of {option.resume}"
        )


def _refusal(store: Store, changes: list[str]) -> InputError:
    return InputError(
        "inputs-changed",
        "cannot resume, as the inputs have changed: {listed}.",
        "Undo that, or start afresh with another {option.out} or with {option.force} in place of "
        "{option.resume}.",
        source=store.path.parent,
        listed=differences.listed(changes),
        changes=changes,
    )

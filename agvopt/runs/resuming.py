"""Whether a stored search may go on: the same study, the same data and the same models."""

import json
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from agvopt.analysis.documents import Summary
from agvopt.arrays import take
from agvopt.chain.chain import Chain
from agvopt.chain.designs import empty_designs
from agvopt.chain.evaluator import Plugins
from agvopt.chain.site_data import SiteData
from agvopt.errors import InputError
from agvopt.evaluators.variants import replaying
from agvopt.runs import differences
from agvopt.runs import folder as run_folder
from agvopt.runs.reevaluation import Reevaluation, evaluated_again, take_slow_references
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import read_inputs, study_records
from agvopt.runs.upgrade import Release
from agvopt.search.algorithms import ALGORITHMS
from agvopt.search.problem import Problem
from agvopt.search.stages import planned_evaluations
from agvopt.study.loading import StudyFile

_CHECKED_PER_ORIENTATION = 4
_RENEWED = (
    "The stored designs were evaluated again, because this agvopt's models differ from those "
    "that began the run."
)


def with_stored_budget(study: StudyFile, path: Path) -> StudyFile:
    """A run that began on an earlier release's default budget keeps it, so that a finished one
    stays finished.
    """
    search = study.spec.search
    former = ALGORITHMS[search.algorithm].default_evaluations
    former *= (
        4 if study.spec.design.st_hours_by == "month" and search.algorithm != "optuna-tpe" else 1
    )
    if former == search.evaluations or "evaluations" in study.layer.document.get("search", {}):
        return study
    with suppress(InputError), Store.open(path) as store:
        if store.columns and read_inputs(store).study.spec.search.evaluations == former:
            return study.changed({"search.evaluations": former})
    return study


def refuse_changes(store: Store, study: StudyFile, site: SiteData, plugins: Plugins) -> None:
    stored = read_inputs(store)
    found = [
        one
        for one in differences.of_studies(stored.study, study)
        if differences.shapes_search(one.key, study)
    ]
    release = Release.of(store)
    own = [one for one in found if not release.is_its_default(one, study)]
    changes = [words for one in own or found for words in one.in_words()]
    changes += differences.of_sites(stored, study, site).values()
    changes += differences.of_plugins(stored.plugins, plugins)
    leg = store.last_leg
    problem = Problem(study, plugins)
    if (
        not changes
        and leg
        and planned_evaluations(problem) < min(store.count + len(store.held()), leg.planned)
    ):
        key = "slow_evaluations" if problem.slow else "evaluations"
        count = store.count + len(store.held())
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
    groups = [np.flatnonzero(first["orientation"] == space.code) for space in problem.subspaces]
    sample = take(
        first,
        np.concatenate([ids[:: max(len(ids) // _CHECKED_PER_ORIENTATION, 1)] for ids in groups]),
    )
    again = Reevaluation.of(store, problem, chain, sample)
    if again.changed_plugins:
        raise _refusal(store, again.changed_plugins)
    if again.differing and chain.slow:
        raise _refusal(
            store, ["this agvopt's models differ from those that its slow model was given"]
        )
    return bool(again.differing)


def bring_up_to_date(store: Store, problem: Problem, chain: Chain) -> None:
    """Results of two models must never share a front, so all stored designs are evaluated again if
    need be.
    """
    outdated = is_outdated(store, problem, chain)
    columns = list(chain.evaluate(empty_designs(problem.study)))
    if outdated or columns != store.columns:
        notes = {"notes": json.dumps([_RENEWED]).encode()} if outdated else {}
        renew = partial(evaluated_again, problem, replaying(chain, only_slow=True))
        store.rewrite(columns, renew, notes | study_records(problem.study, chain.plugins))


def finished_summary(store: Store, study: StudyFile, plugins: Plugins) -> Summary | None:
    """The summary, if nothing is left to search or to write."""
    if not store.columns or not store.record("summary"):
        return None
    summary = store.document("summary")
    same = _is_same_study(store, study, plugins)
    written = all((store.path.parent / name).is_file() for name in run_folder.OUTPUTS)
    return summary if same and written and summary["status"] != "interrupted" else None


def _is_same_study(store: Store, study: StudyFile, plugins: Plugins) -> bool:
    records = study_records(study, plugins)
    if all(store.record(name) == content for name, content in records.items()):
        return True
    if Release.of(store).is_todays:
        return False
    stored = read_inputs(store)  # an earlier release wrote the same study with fewer keys
    return stored.study.restated() == study.restated() and len(stored.plugins) == len(plugins)


def _refusal(store: Store, changes: list[str]) -> InputError:
    return InputError(
        f"{store.path.parent}: cannot resume, as the inputs have changed: "
        f"{differences.listed(changes)}. Undo that, or start afresh with another --out or with "
        "--force in place of --resume."
    )

"""Runs a sweep: one search per combination, here, on this machine's cores or on a cluster."""

import os
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from agvopt.arrays import Progress
from agvopt.chain.evaluator import Plugins
from agvopt.chain.site_data import SiteData
from agvopt.chain.site_files import read_site_data
from agvopt.errors import InputError
from agvopt.evaluators import chain_for
from agvopt.inputs.series import SiteKeys
from agvopt.parallel.dask import Cluster
from agvopt.parallel.local import Crash, in_processes, worker_count
from agvopt.parallel.pickling import packed_plugins
from agvopt.paths import user_path
from agvopt.runs import folder as run_folder
from agvopt.runs import ownership, resuming, succession
from agvopt.runs.differences import Difference
from agvopt.runs.reopening import StoredRun
from agvopt.runs.store import Store
from agvopt.runs.stored_defaults import defaults_to_resume, with_defaults
from agvopt.runs.sweep.combinations import combinations_of, pinned
from agvopt.runs.sweep.results import Sweep, holds_sweep, outcome_of
from agvopt.runs.sweep.task import Answer, SearchTask
from agvopt.search.problem import Problem
from agvopt.search.stages import ROUND
from agvopt.stopping import Stop
from agvopt.study.loading import StudyFile
from agvopt.study.schema import StudySpec
from agvopt.study.tables.field import FILE_KEYS
from agvopt.writing import Claim, DiskError, to_json
from agvopt.writing.files import disk_errors, write_together

Answers = Generator[tuple[int, Answer | Crash]]

_SITES_KEPT = 64
_READ_WITH_FILES = {one.name for one in fields(SiteKeys)}


def run_sweep(
    study: StudyFile,
    plugins: Plugins,
    out: Path,
    jobs: int | None,
    cluster: Cluster | None,
    *,
    force: bool,
    resume: bool,
    progress: Progress | None,
    stop_event: threading.Event | None = None,
    inputs: Iterable[Path] = (),
) -> Sweep:
    """A combination that fails is recorded.

    Ctrl-C ends the sweep early, with the status "interrupted".
    """
    sweeper = _Sweeper(pinned(study), plugins, jobs, cluster)
    claim = ownership.run_claim(
        {*study.input_files(), *sweeper.input_files(), *inputs}, force=force, resume=resume
    )
    with run_folder.locked(out):
        folder = out / run_folder.SUCCESSOR
        if resume and not sweeper.goes_on_in(folder):
            folder = out
            sweeper.take_stock(out)
        elif not (force or resume):
            ownership.refuse_if_taken(out)
        sweeper.check(out, claim, with_stores=not resume or folder != out)
        if not resume:
            folder = succession.working_folder(out, claim) if force else out
        sweep = sweeper.run(folder, claim, progress, stop_event)
        return sweep if folder == out else _settled(sweep, out, claim, sweeper.was_stopped)


def _settled(sweep: Sweep, out: Path, claim: Claim, was_stopped: bool) -> Sweep:
    """A forced sweep takes the earlier one's place only if it ran to its end, and not every
    combination failed.
    """
    is_whole = not was_stopped and sweep.status != "interrupted"
    if is_whole and any(outcome["status"] in ("ok", "infeasible") for outcome in sweep.outcomes):
        succession.take_over(out, claim)
        return replace(sweep, folder=out)
    can_resume = any(
        outcome["summary"] and outcome["summary"]["evaluations"] for outcome in sweep.outcomes
    )
    sweep = replace(sweep, notes=(succession.kept_warning(out, can_resume),))
    if can_resume:
        return sweep
    succession.discard(sweep.folder)
    outcomes = [outcome_of(one["folder"], one["settings"], one["error"]) for one in sweep.outcomes]
    return replace(sweep, outcomes=outcomes, is_written=False)


class _Sweeper:
    def __init__(
        self, study: StudyFile, plugins: Plugins, jobs: int | None, cluster: Cluster | None
    ) -> None:
        self._study = study
        self._plugins = plugins
        self._jobs = jobs
        self._cluster = cluster
        self._sites: dict[str, SiteData] = {}
        self.was_stopped = False
        self._combinations = combinations_of(self._study, self._plugins)
        self._studies = {at: one.study for at, one in enumerate(self._combinations) if one.study}
        self._answers: list[Answer | None] = [one.error for one in self._combinations]
        self._one_site = len({_site_key(one.spec) for one in self._studies.values()}) == 1
        if self._one_site:
            self._site(next(iter(self._studies)))  # its fault would be every combination's
        shared = cluster or worker_count(jobs, len(self._studies)) > 1
        self._packed = packed_plugins(plugins) if shared else b""

    def input_files(self) -> set[Path]:
        return {path for study in self._studies.values() for path in study.input_files()}

    def goes_on_in(self, folder: Path) -> bool:
        """Whether a folder holds this very sweep. If so, stock has been taken."""
        with suppress(InputError):
            if holds_sweep(folder) and any(folder.glob(f"*/{run_folder.STORE}")):
                self.take_stock(folder)
                return True
        return False

    def take_stock(self, out: Path) -> None:
        """Refuse any change before work starts, and note the combinations that are done."""
        folders = [user_path(one) for one in run_folder.combination_folders(out)]
        if not holds_sweep(out) and not any((one / run_folder.STORE).exists() for one in folders):
            ownership.refuse_if_taken(out, "It is not a sweep: use --force in place of --resume")
        places = {self._combinations[at].folder: at for at in self._studies}
        outdated = None
        answers = list(self._answers)
        studies = dict(self._studies)
        defaults: list[Difference] = []
        for folder in folders:
            with Store.open(folder / run_folder.STORE) as store:
                if not store.columns:
                    continue
                if folder.name not in places:
                    raise InputError(
                        f"{folder}: cannot resume, as the sweep no longer has this combination. "
                        "Undo the change to [sweep], or start afresh with another --out or with "
                        "--force in place of --resume."
                    )
                at = places.pop(folder.name)
                own_defaults = defaults_to_resume(store, studies[at])
                defaults += own_defaults
                study = studies[at] = with_defaults(studies[at], own_defaults)
                site = self._site_of(study.spec)
                resuming.refuse_changes(store, study, site, self._plugins)
                # all share their models and plugins, so one tells
                if outdated is None and store.count:
                    outdated = resuming.is_outdated(
                        store,
                        Problem(study, self._plugins),
                        chain_for(study.spec, site, self._plugins),
                    )
                named = ownership.naming_its_weather(study, folder)
                answers[at] = (
                    None if outdated else resuming.finished_summary(store, named, self._plugins)
                )
        for at in places.values():  # a combination that has yet to begin must match those that have
            studies[at] = with_defaults(studies[at], defaults)
        self._answers = answers
        self._studies = studies

    def check(self, out: Path, claim: Claim, with_stores: bool) -> None:
        """Refuse a file that is in the way of any combination.

        A stored search has vouched for its own store.
        """
        ownership.check_folder(out, run_folder.SWEEP_OUTPUTS, self._study, claim)
        for at in self._studies if with_stores else self._left():
            folder = out / self._combinations[at].folder
            if os.path.lexists(folder):
                names = [*run_folder.OUTPUTS, *[run_folder.STORE] * with_stores]
                ownership.check_folder(folder, names, self._studies[at], claim)

    def run(
        self, out: Path, claim: Claim, progress: Progress | None, stop_event: threading.Event | None
    ) -> Sweep:
        self._out = out
        self._claim = claim
        if hasattr(self._study.spec.site.weather, "columns"):
            self._study = ownership.with_weather_on_disk(
                self._study, read_site_data(self._study.spec), out, claim
            )
        # it marks the folder as a sweep's
        summary = {out / run_folder.SUMMARY: to_json(self._sweep().summary())}
        ownership.write_study(out, self._study, claim, summary)
        report = progress or (lambda done, total: None)
        with Stop(stop_event) as interrupt:
            with interrupt.stoppable(), warnings.catch_warnings():
                # of cancelled tasks
                warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
                report(len(self._answers) - len(self._left()), len(self._answers))
                interrupt.check()
                with closing(self._work()) as answers:
                    for at, answer in answers:
                        self._answers[at] = answer.reason if isinstance(answer, Crash) else answer
                        if isinstance(answer, dict) and answer["status"] == "interrupted":
                            raise KeyboardInterrupt
                        report(len(self._answers) - len(self._left()), len(self._answers))
                        interrupt.check()
            for at in self._left():
                self._answers[at] = self._salvage(at)
                self.was_stopped |= not isinstance(self._answers[at], dict)
            sweep = self._sweep()
            try:
                sweep.write(claim)
            except InputError as error:
                raise DiskError(
                    f"{error} The searches are stored, and --resume writes the sweep's files."
                ) from None
        return sweep

    def _sweep(self) -> Sweep:
        paths = {*self._claim.inputs, self._out.absolute() / run_folder.SUMMARY}
        pairs = zip(self._combinations, self._answers, strict=True)
        outcomes = [outcome_of(one.folder, one.settings, answer, paths) for one, answer in pairs]
        return Sweep(self._study.name, outcomes, self._out)

    def _left(self) -> list[int]:
        return [at for at, answer in enumerate(self._answers) if answer is None]

    def _task(self, at: int, site: SiteData | None, plugins: Plugins | bytes) -> SearchTask:
        one = self._combinations[at]
        return SearchTask(
            self._studies[at], site, plugins, {"folder": one.folder, "settings": one.settings}
        )

    def _folder(self, at: int) -> Path:
        return self._out / self._combinations[at].folder

    def _site(self, at: int) -> SiteData:
        return self._site_of(self._studies[at].spec)

    def _site_of(self, spec: StudySpec) -> SiteData:
        key = _site_key(spec)
        if key not in self._sites:
            if len(self._sites) >= _SITES_KEPT:
                self._sites.popitem()
            self._sites[key] = read_site_data(spec)
        return self._sites[key]

    def _work(self) -> Answers:
        left = self._left()
        if self._cluster:
            yield from self._on_cluster(self._cluster, left)
            return
        workers = worker_count(self._jobs, len(left))
        if any(kind.slow for kind in self._plugins) and 2 * workers <= worker_count(
            self._jobs, ROUND
        ):
            # a few combinations in turn, each with its designs side by side, keep more cores busy
            workers = 1
        plugins = self._plugins if workers == 1 else self._packed
        tasks = [self._task(at, self._site(at) if self._one_site else None, plugins) for at in left]
        if workers == 1:
            for at, task in zip(left, tasks, strict=True):
                yield at, task.in_folder(self._folder(at), self._jobs)
            return
        # A worker that an earlier sweep started may stand in another working folder.
        calls = [
            partial(task.in_folder, self._folder(at).absolute())
            for at, task in zip(left, tasks, strict=True)
        ]
        with closing(in_processes(calls, workers)) as answers:
            for place, answer in answers:
                yield left[place], answer

    def _on_cluster(self, cluster: Cluster, left: list[int]) -> Answers:
        def tasks() -> Iterator[tuple[int, Callable[[], Any]]]:
            for at in left:
                store = self._folder(at) / run_folder.STORE
                try:
                    site = self._site(at)
                    study = ownership.with_weather_on_disk(
                        self._studies[at], site, self._folder(at), self._claim
                    )
                except InputError as error:
                    self._answers[at] = str(error)
                    continue
                task = replace(self._task(at, site, self._packed), study=study)
                with disk_errors(store, "read"):
                    stored = store.read_bytes() if store.is_file() else None
                yield at, partial(task.elsewhere, stored)

        for at, returned in cluster.answers(tasks()):
            answer, files = (returned, {}) if isinstance(returned, Crash) else returned
            if files:
                self._receive(self._folder(at), files)
            yield at, answer

    def _receive(self, folder: Path, files: dict[str, bytes]) -> None:
        """A store counts as finished only beside all of its files, so it comes with them, and
        last.
        """
        with run_folder.locked(folder):
            places, stale = ownership.study_places(folder, files[run_folder.STUDY], self._claim)
            contents = dict.fromkeys(places, files[run_folder.STUDY])
            contents |= {
                folder / name: files[name]
                for name in run_folder.OUTPUTS
                if name != run_folder.STUDY
            }
            self._claim.check(*contents)
            contents[folder / run_folder.STORE] = files[run_folder.STORE]
            write_together(contents, [*stale, *(folder / name for name in run_folder.STORE_LOGS)])

    def _salvage(self, at: int) -> Answer | None:
        """The front so far of a combination whose worker was stopped."""
        folder = self._folder(at)
        if not (folder / run_folder.STORE).is_file():
            return None
        try:
            with run_folder.locked(folder), Store.open(folder / run_folder.STORE) as store:
                if not store.columns:
                    return None
                if not store.record("summary"):
                    return StoredRun(store).write_outputs(self._claim).summary
                summary = store.document("summary")
                unfinished = summary if summary["status"] == "interrupted" else None
                named = ownership.naming_its_weather(self._studies[at], folder)
                return resuming.finished_summary(store, named, self._plugins) or unfinished
        except InputError as error:
            return str(error)


def _site_key(spec: StudySpec) -> str:
    """The same for studies that read the same weather, prices and field in the same way."""
    site = spec.site
    economics = spec.economics
    weather = id(site.weather) if hasattr(site.weather, "columns") else site.weather
    prices = (
        economics.prices,
        economics.price_column,
        economics.price_unit,
        economics.price_year,
        economics.encoding,
    )
    money = (economics.currency, "tariff_per_kwh" in economics.model_fields_set, spec.is_project)
    field = spec.field and spec.field.model_dump(
        include={"outline", "area_ha", "aspect", "row_through", *FILE_KEYS}
    )
    return repr(
        (
            field,
            weather,
            site.model_dump(include=_READ_WITH_FILES),
            prices,
            economics.prices and money,
        )
    )

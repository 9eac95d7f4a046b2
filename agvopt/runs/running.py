"""Runs one search, or goes on with it, and writes its folder."""

import json
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import MappingProxyType

from agvopt.analysis.provenance import input_hashes
from agvopt.arrays import Columns, Progress
from agvopt.chain.chain import Chain
from agvopt.chain.designs import Evaluate, empty_designs, evaluation_columns, front_columns
from agvopt.chain.site_data import SiteData
from agvopt.errors import InputError
from agvopt.runs import folder as run_folder
from agvopt.runs import ownership, resuming, succession
from agvopt.runs.replay import stored_archive, stored_search
from agvopt.runs.run import Run
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import StoredInputs, reference_records, site_records, study_records
from agvopt.runs.upgrade import release_records
from agvopt.search.front import Front, FrontWatcher
from agvopt.search.problem import Problem
from agvopt.search.run import in_stoppable_slices, search, work_out_references
from agvopt.search.stages import planned_evaluations
from agvopt.stopping import Stop
from agvopt.study.loading import StudyFile
from agvopt.writing import Claim, DiskError, to_json, write_bytes, write_csv
from agvopt.writing.files import disk_errors
from agvopt.writing.recognition import sealed


@dataclass(frozen=True)
class Controls:
    """What a caller may give to one search, and hear from it."""

    seeds: Columns | None = None
    on_front: Callable[[Columns], None] | None = None
    stop_event: threading.Event | None = None
    progress: Progress | None = None


def run_search(
    study: StudyFile,
    chain: Chain,
    evaluate: Evaluate,
    out: Path | None,
    *,
    force: bool = False,
    resume: bool = False,
    controls: Controls = Controls(),
    inputs: Iterable[Path] = (),
    records: Mapping[str, bytes] = MappingProxyType({}),
) -> Run:
    """Ctrl-C ends the search early, with the status "interrupted" and all that it had found.

    `inputs` are files besides the study's own that must not be replaced, and `records` are stored
    with the run.
    """
    problem = Problem(study, chain.plugins)
    planned_evaluations(problem)  # a study that cannot be searched makes no folder
    if out is None:
        with Stop(controls.stop_event) as stop:
            return Run.of(_searched(search, problem, chain, evaluate, stop, controls), chain)

    claim = ownership.run_claim([*study.input_files(), *inputs], force=force, resume=resume)
    with run_folder.locked(out):
        folder = out / run_folder.SUCCESSOR
        study = resuming.with_stored_budget(study, out / run_folder.STORE) if resume else study
        if resume and not _holds_search(folder, study, chain):
            return _run_in(out, study, chain, evaluate, claim, controls, records, resume=True)
        if not (force or resume):
            ownership.refuse_if_taken(out)
        ownership.check_folder(out, (*run_folder.OUTPUTS, run_folder.STORE), study, claim)
        if not resume:
            folder = succession.working_folder(out, claim) if force else out
        if folder == out:
            return _run_in(out, study, chain, evaluate, claim, controls, records, resume=False)
        try:
            run = _run_in(folder, study, chain, evaluate, claim, controls, records, resume=resume)
        except BaseException:
            if not (folder / run_folder.STORE).exists():
                succession.discard(folder)
            raise
        if run.status == "interrupted":
            can_resume = run.summary["evaluations"] > 0
            run.summary["warnings"].append(succession.kept_warning(out, can_resume))
            if can_resume:
                return run
            succession.discard(folder)
            return replace(run, folder=None)
        succession.take_over(out, claim)
        return replace(run, folder=out)


def _holds_search(folder: Path, study: StudyFile, chain: Chain) -> bool:
    """Whether a folder has a stored search that this study can go on with."""
    with suppress(InputError), Store.open(folder / run_folder.STORE) as store:
        if store.columns:
            resuming.refuse_changes(store, study, chain.site, chain.plugins)
            return True
    return False


def _run_in(
    folder: Path,
    study: StudyFile,
    chain: Chain,
    evaluate: Evaluate,
    claim: Claim,
    controls: Controls,
    records: Mapping[str, bytes],
    *,
    resume: bool,
) -> Run:
    problem = Problem(study, chain.plugins)
    path = folder / run_folder.STORE
    if resume:
        with Store.open(path) as store:
            if store.columns:
                resuming.refuse_changes(store, study, chain.site, chain.plugins)
                resuming.bring_up_to_date(store, problem, chain)
            else:
                _refuse_other_results(folder, study, chain.site)
            named = ownership.naming_its_weather(study, folder)
            is_finished = resuming.finished_summary(store, named, chain.plugins) is not None
        # with the store closed, since closing any handle of a file drops SQLite's locks on it
        if not is_finished:
            ownership.check_folder(folder, run_folder.OUTPUTS, study, claim)
    with disk_errors(folder):
        folder.mkdir(exist_ok=True)
    work_out_references(problem, chain)  # they are stored with the run
    study = ownership.with_weather_on_disk(study, chain.site, folder, claim)
    with Store.open(path) as store:
        return _run_stored(
            Problem(study, chain.plugins), chain, evaluate, store, claim, controls, records
        )


def _searched(
    run: Callable[..., Front],
    problem: Problem,
    chain: Chain,
    evaluate: Evaluate,
    stop: Stop,
    controls: Controls,
) -> Front:
    """The front that `run` gives, which is `search` or takes the same arguments."""
    watcher = FrontWatcher(controls.on_front) if controls.on_front else None
    front = run(
        problem,
        chain,
        in_stoppable_slices(evaluate, stop),
        stop,
        seeds=controls.seeds,
        listeners=(watcher,) if watcher else (),
        progress=controls.progress,
    )
    if watcher and not front.stopped:
        watcher.report(front.archive.table, front.ids)
    return front


def write_outputs(run: Run, chain: Chain, store: Store, claim: Claim) -> None:
    """The store takes the summary last, as the sign that every file is up to date."""
    folder = store.path.parent
    summary = to_json(run.summary)
    try:
        # A file may have been edited while the search ran.
        claim.check(*(folder / name for name in run_folder.OUTPUTS if name != run_folder.STUDY))
        ownership.write_study(folder, run.inputs.study, claim)
        write_csv(folder / run_folder.FRONT, front_columns(run.table, run.front))
        write_csv(folder / run_folder.EVALUATIONS, evaluation_columns(run.table))
        write_bytes(folder / run_folder.SUMMARY, summary)
        study_name = ownership.study_name(run_folder.final_place(folder), run.inputs.study, claim)
        write_bytes(folder / run_folder.REPORT, page_of(run, chain, study_name))
    except InputError as error:
        raise DiskError(f"{error} The search is stored, and --resume writes its files.") from None
    store.put({"summary": summary})


def page_of(run: Run, chain: Chain, study_name: str | None = None) -> bytes:
    """`study_name` is that of the study's file, for the page's commands; by default as the run's
    folder has it.
    """
    from agvopt.report.pages.run import run_page

    if study_name is None:
        study_name = ownership.study_file(run.folder).name if run.folder else run_folder.STUDY
    return sealed(run_page(chain, run.scored(), run.summary, study_name))


def _run_stored(
    problem: Problem,
    chain: Chain,
    evaluate: Evaluate,
    store: Store,
    claim: Claim,
    controls: Controls,
    records: Mapping[str, bytes],
) -> Run:
    study = problem.study
    stored = {**records, **study_records(study, chain.plugins), **reference_records(chain)}

    def begin_store() -> None:
        """Not before there is something to store: a run that fails at once leaves the folder as it
        was.
        """
        if not store.columns:
            store.close()
            with disk_errors(store.path, in_use=True):
                # what is left of a store that holds nothing
                for name in (*run_folder.STORE_LOGS, run_folder.STORE):
                    store.path.with_name(name).unlink(missing_ok=True)
            store.begin(
                list(chain.evaluate(empty_designs(study))),
                stored | site_records(chain.site) | release_records(study),
            )

    summary = resuming.finished_summary(store, study, chain.plugins)
    if summary:
        front = Front.of(stored_archive(store, problem), stopped=False)
        if controls.on_front:
            controls.on_front(front_columns(front.archive.table, front.ids))
        return Run.with_summary(StoredInputs.of(study, chain), front, summary, store.path.parent)
    if store.columns:
        store.put({**stored, "summary": None})
    with Stop(controls.stop_event) as stop:
        go_on = partial(stored_search, store=store, begin_store=begin_store)
        front = _searched(go_on, problem, chain, evaluate, stop, controls)
        begin_store()
        run = Run.of(front, chain, store)
        write_outputs(run, chain, store, claim)
        if stop.interrupted and not front.stopped:
            raise KeyboardInterrupt  # it came while the finished run was being written
    return run


def _refuse_other_results(folder: Path, study: StudyFile, site: SiteData) -> None:
    """With nothing stored, a resumed run starts afresh, but it replaces only what the same inputs
    gave.
    """
    with suppress(OSError, ValueError, KeyError, TypeError):
        if json.loads((folder / run_folder.SUMMARY).read_bytes())["input_hashes"] == input_hashes(
            study, site
        ):
            return
    if any(path != folder / run_folder.STORE for path in ownership.run_files(folder)):
        ownership.refuse_if_taken(
            folder, "It has no store of this search: use --force in place of --resume"
        )

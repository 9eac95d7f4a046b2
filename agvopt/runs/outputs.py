"""Writes the tables, the summary and the page of one run."""

from pathlib import Path

from agvopt.chain.chain import Chain
from agvopt.chain.designs import evaluation_columns, front_columns
from agvopt.errors import InputError
from agvopt.runs import folder as run_folder
from agvopt.runs import ownership
from agvopt.runs.ownership import RunPolicy
from agvopt.runs.run import Run
from agvopt.runs.store import Store
from agvopt.writing import DiskError, to_json
from agvopt.writing.files import Content


def write_outputs(run: Run, chain: Chain, store: Store, policy: RunPolicy) -> None:
    """Write a run's files. The store takes the summary last, as the sign that all are there."""
    folder = store.path.parent
    study = run.inputs.study
    summary = to_json(run.summary)

    def write(name: str, content: Content) -> None:
        policy.write_unchecked({folder / name: content})

    try:
        # A file may have been edited while the search ran.
        policy.check(*_files_but_the_study(folder))
        ownership.write_study(folder, study, policy)
        write(run_folder.FRONT, front_columns(run.table, run.front))
        write(run_folder.EVALUATIONS, evaluation_columns(run.table))
        write(run_folder.SUMMARY, summary)
        study_name = ownership.study_name(run_folder.final_path(folder), study, policy)
        write(run_folder.REPORT, page_of(run, chain, study_name))
    except InputError as error:
        fix = "The search is stored, and {option.resume} writes its files."
        raise DiskError(error.notice.with_fix(fix)) from None
    store.put({"summary": summary})


def write_received(folder: Path, files: dict[str, bytes], policy: RunPolicy) -> None:
    """Write the files of a run that was made on another machine, given by their names."""
    with run_folder.locked(folder):
        contents = {path: files[path.name] for path in _files_but_the_study(folder)}
        if target := ownership.study_target(folder, files[run_folder.STUDY], policy):
            contents[target] = files[run_folder.STUDY]
        policy.check(*contents)
        # A store counts as finished only beside all of its files, so it comes last.
        contents[folder / run_folder.STORE] = files[run_folder.STORE]
        stale = [folder / name for name in run_folder.STORE_LOGS]
        if policy.may_delete(folder / run_folder.RESOLVED):
            stale.append(folder / run_folder.RESOLVED)
        policy.write_unchecked(contents, stale)


def page_of(run: Run, chain: Chain, study_name: str | None = None) -> bytes:
    """A run's report. Its commands name the file `study_name`, by default that of its folder."""
    from agvopt.report.pages.run import run_page

    if study_name is None:
        study_name = ownership.study_file(run.folder).name if run.folder else run_folder.STUDY
    return run_page(chain, run.scored(), run.summary, study_name).encode()


def _files_but_the_study(folder: Path) -> list[Path]:
    return [folder / name for name in run_folder.OUTPUTS if name != run_folder.STUDY]

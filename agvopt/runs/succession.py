"""A forced run or sweep works in a folder of its own, and takes the earlier one's place only when
it has finished.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from agvopt.errors import InputError
from agvopt.paths import last_parts
from agvopt.runs import folder as run_folder
from agvopt.runs import ownership
from agvopt.runs.folder import LOCK, STORE, STORE_LOGS, STUDY, SUCCESSOR, WEATHER
from agvopt.writing import Claim, DiskError
from agvopt.writing.claims import refuse_if_open
from agvopt.writing.files import disk_errors, swap

_NEW_FILES = (STUDY, WEATHER, run_folder.SWEEP, *run_folder.OUTPUTS[1:], STORE)


def working_folder(out: Path, claim: Claim) -> Path:
    """Where a forced run starts: in `out` itself if nothing is there to lose."""
    successor = out / SUCCESSOR
    for path in claim.inputs:
        if Path(os.path.realpath(path)).is_relative_to(os.path.realpath(successor)):
            raise InputError(
                f"{path}: this is an input, and --force would discard its folder. Choose another "
                "--out."
            )
    for path in _earlier_files(out, claim):
        refuse_if_open(path)
    with disk_errors(successor, "removed", in_use=True):
        if successor.exists():
            shutil.rmtree(successor)
    is_taken = run_folder.combination_folders(out) or any(
        os.path.lexists(out / name) for name in (*_NEW_FILES, *STORE_LOGS, run_folder.RESOLVED)
    )
    return successor if is_taken else out


def discard(successor: Path) -> None:
    shutil.rmtree(successor, ignore_errors=True)


def kept_warning(out: Path, can_resume: bool) -> str:
    kept = f"{last_parts(str(out))} keeps all that it held"
    if can_resume:
        return (
            f"The new search has not finished, so {kept}. Give --resume in place of --force to "
            "go on with it."
        )
    return f"The new search gave no result, so {kept}."


def take_over(out: Path, claim: Claim) -> None:
    """Put the successor's files in the place of the earlier run's: all of them, or none."""
    successor = out / SUCCESSOR
    sources: dict[Path, Path] = {}
    try:
        stale = list(_earlier_files(out, claim))
        for folder in (successor, *run_folder.combination_folders(successor)):
            place = out / folder.relative_to(successor)
            # the run that it leads to is not this sweep's to replace
            if folder != successor and place.is_symlink():
                sources[place] = folder
                continue
            files = {
                place / name: folder / name for name in _NEW_FILES if (folder / name).is_file()
            }
            if study := files.pop(place / STUDY, None):
                files = (
                    dict.fromkeys(
                        ownership.study_places(place, study.read_bytes(), claim)[0], study
                    )
                    | files
                )
            claim.check(*files)
            if place / STORE in files or place / STORE in stale:
                # SQLite would apply a log that was left behind to the next database of that name.
                stale += [place / name for name in STORE_LOGS]
                files |= {
                    place / name: folder / name for name in STORE_LOGS if (folder / name).is_file()
                }
            sources |= files
        swap(sources, stale)
    except InputError as error:
        raise DiskError(
            f"{error} The earlier run is whole, and --resume puts the new one in its place."
        ) from None
    discard(successor)
    for folder in run_folder.combination_folders(out):
        with suppress(OSError):
            if not folder.is_symlink() and {path.name for path in folder.iterdir()} <= {LOCK}:
                (folder / LOCK).unlink(missing_ok=True)
                folder.rmdir()


def _earlier_files(out: Path, claim: Claim) -> Iterator[Path]:
    """All that goes with the earlier run.

    Its own weather.csv stays, as a copy of its study may name that.
    """
    combinations = [one for one in run_folder.combination_folders(out) if not one.is_symlink()]
    for folder in (out, *combinations):
        if folder != out and (folder / LOCK).is_file():
            with run_folder.locked(folder):
                pass  # another run that is writing it is refused
        for name in dict.fromkeys([*ownership.RUN_FILES, *[WEATHER] * (folder != out)]):
            if claim.may_delete(folder / name):
                yield folder / name
                yield from (
                    folder / log for log in STORE_LOGS if name == STORE and (folder / log).exists()
                )

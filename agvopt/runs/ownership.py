"""Which files of a run folder are a run's own, and where a run may put its study and its
weather.
"""

import hashlib
import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from agvopt import limits
from agvopt.chain.site_data import SiteData
from agvopt.errors import InputError
from agvopt.paths import user_path
from agvopt.runs import folder as run_folder
from agvopt.runs.folder import OUTPUTS, RESOLVED, STORE, STUDY, SUMMARY, SWEEP, WEATHER
from agvopt.runs.store import Store
from agvopt.study.loading import StudyFile
from agvopt.study.placeholder_marks import marked_keys, marked_toml
from agvopt.writing import Claim
from agvopt.writing.claims import ADD_FORCE
from agvopt.writing.recognition import Origin, origin_of, sealed

RUN_FILES = (SWEEP, run_folder.FRONT, *OUTPUTS, RESOLVED, STORE)
_MOVE_IT = "Move or rename it, and give --resume again."
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError)


def run_claim(inputs: Iterable[Path], *, force: bool = False, resume: bool = False) -> Claim:
    return Claim(
        tuple(inputs),
        force,
        (Origin.OUTPUT, Origin.RUN),
        _origin,
        _MOVE_IT if resume else ADD_FORCE,
    )


def run_files(folder: Path) -> Iterator[Path]:
    """The files of the run or sweep that a folder holds."""
    for place in (folder, *run_folder.combination_folders(folder)):
        user_path(place)
        yield from (
            place / name
            for name in RUN_FILES
            if _origin(place / name) in (Origin.OUTPUT, Origin.RUN)
        )


def refuse_if_taken(
    folder: Path, mend: str = "Add --resume to go on with it or --force to replace it"
) -> None:
    if held := next(run_files(folder), None):
        raise InputError(
            f"{folder}: it holds another run ({held.relative_to(folder)}). {mend}, or choose "
            "another --out."
        )


def check_folder(folder: Path, names: Iterable[str], study: StudyFile, claim: Claim) -> None:
    """Refuse to write some files of a run.

    A study.toml that belongs to a run is never in the way: it can stay.
    """
    names = [*names, *[WEATHER] * _has_frame(study)]
    if not claim.may_replace(folder / STUDY) and any(
        _origin(folder / name) is Origin.RUN for name in (STUDY, SUMMARY, STORE)
    ):
        names.remove(STUDY)
    claim.check(*(folder / name for name in names))


def study_places(folder: Path, text: bytes, claim: Claim) -> tuple[list[Path], list[Path]]:
    """Where a run's study goes, and what goes out of date with that. Each is one path or none."""
    first = folder / STUDY
    second = folder / RESOLVED
    stale = [second] if claim.may_delete(second) else []
    if claim.may_replace(first):
        return [first], stale
    with suppress(*_UNREADABLE):
        if tomllib.loads(_text(first)) == tomllib.loads(text.decode()):
            return [], stale
    return [second] if claim.may_replace(second) else [], []


def write_study(
    folder: Path, study: StudyFile, claim: Claim, others: Mapping[Path, bytes] | None = None
) -> None:
    text = sealed(study.to_toml(), "#", "")
    places, stale = study_places(folder, text, claim)
    claim.write({**dict.fromkeys(places, text), **(others or {})}, stale)


def study_name(folder: Path, study: StudyFile, claim: Claim) -> str:
    """The name of the file that will hold a run's study."""
    places, _ = study_places(folder, study.to_toml().encode(), claim)
    return places[0].name if places else STUDY


def study_file(folder: Path) -> Path:
    """The file that holds the study as it was run."""
    return folder / (RESOLVED if origin_of(folder / RESOLVED) is Origin.RUN else STUDY)


def with_weather_on_disk(study: StudyFile, site: SiteData, folder: Path, claim: Claim) -> StudyFile:
    """Weather that came as a DataFrame is written into the folder, so that the stored study runs
    again.
    """
    if _has_frame(study):
        from agvopt.inputs.weather.stored import weather_text

        claim.write({folder / WEATHER: weather_text(site.weather).encode()})
    return naming_its_weather(study, folder)


def naming_its_weather(study: StudyFile, folder: Path) -> StudyFile:
    return (
        study.with_weather_file(run_folder.final_place(folder / WEATHER).absolute())
        if _has_frame(study)
        else study
    )


def _has_frame(study: StudyFile) -> bool:
    return hasattr(study.spec.site.weather, "columns")


def _origin(path: Path) -> Origin:
    origin = origin_of(path)
    if origin is Origin.USER and path.name == STUDY:
        with suppress(*_UNREADABLE):
            return Origin.RUN if _is_first_releases_study(path) else origin
    return origin


def _is_first_releases_study(path: Path) -> bool:
    """It has no seal. It is unedited if it is laid out as we do it, and says what the rest of its
    folder says.
    """
    text = _text(path)
    folder = path.parent
    document = tomllib.loads(text)
    if marked_toml(tomllib.loads(text), marked_keys(text)) != text:
        return False
    if "sweep" in document:
        return _is_study_of_sweep(document, folder)
    # The summary's hash covers all but the names of the data files.
    stored = _stored_study(folder)
    for table, key in (("site", "weather"), ("economics", "prices")):
        named = document[table].pop(key, None)
        if stored and stored[table].get(key) != named:
            return False
    digest = json.loads((folder / SUMMARY).read_bytes())["input_hashes"]["study"]
    return hashlib.sha256(tomli_w.dumps(document).encode()).hexdigest() == digest


def _is_study_of_sweep(document: dict[str, Any], folder: Path) -> bool:
    sweep = document.pop("sweep")
    combinations = json.loads((folder / SUMMARY).read_bytes())["combinations"]
    for key in sweep.keys() | combinations[0]["settings"].keys():
        shown = list(dict.fromkeys(one["settings"][key] for one in combinations))
        is_shown_in_full = all(isinstance(value, int | float) for value in sweep[key])
        if len(shown) != len(sweep[key]) or (is_shown_in_full and shown != sweep[key]):
            return False
    first = next(
        (one for one in run_folder.combination_folders(folder) if (one / STORE).is_file()), folder
    )
    stored = _stored_study(first)
    return bool(stored) and _agrees(document, stored, set(sweep))


def _agrees(given: Any, stored: Any, swept: set[str], key: str = "") -> bool:
    """Whether two studies differ only in swept keys, and in what those leave out."""
    if key in swept:
        return True
    if isinstance(given, dict) and isinstance(stored, dict):
        names = given.keys() & stored.keys()
        return all(
            _agrees(given[name], stored[name], swept, f"{key}.{name}".lstrip(".")) for name in names
        )
    return given == stored or any(one.startswith(f"{key}.") for one in swept)


def _stored_study(folder: Path) -> dict[str, Any]:
    with Store.open(folder / STORE) as store:
        return tomllib.loads(((store.columns and store.record("study")) or b"").decode())


def _text(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(limits.STUDY_FILE_BYTES).decode()

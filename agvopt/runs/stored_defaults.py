"""A user's study as a stored run had it: with the defaults of the run's release, and its reading of
the data files.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from agvopt.chain.site_data import SiteData
from agvopt.chain.site_files import data_files
from agvopt.errors import InputError
from agvopt.runs import differences
from agvopt.runs.differences import Difference
from agvopt.runs.folder import RESOLVED, STORE, STUDY, SUCCESSOR
from agvopt.runs.store import Store
from agvopt.runs.stored_inputs import StoredInputs, read_inputs
from agvopt.runs.upgrade import EARLIER_DEFAULT, SET, Release, is_stated
from agvopt.study.keys import key_of, members, put, value_at
from agvopt.study.layers import PLACEHOLDER, Layer
from agvopt.study.loading import StudyFile, checked_study
from agvopt.study.overrides import plain


def resumed(
    study: StudyFile, out: Path, read_site: Callable[[StudyFile], SiteData]
) -> tuple[StudyFile, SiteData]:
    """The study and data with which to go on in a run's folder.

    A forced run that was stopped there comes first.
    """
    for folder in (out / SUCCESSOR, out):
        with suppress(InputError), Store.open(folder / STORE) as store:
            if not store.columns:
                continue
            stored = read_inputs(store)
            release = Release.of(store)
            kept = with_defaults(study, defaults_to_resume(store, study))
            if any(
                differences.shapes_search(one.key, kept)
                for one in differences.of_studies(stored.study, kept)
            ):
                continue
            if any((out / name).resolve() in study.layer.files for name in (STUDY, RESOLVED)):
                kept = with_placeholders(kept, stored.study)  # 0.1.0 did not mark them in that file
            return kept, site_for(kept, stored, release, store.path, read_site)
    return study, read_site(study)


def defaults_to_resume(store: Store, study: StudyFile) -> list[Difference]:
    """The run's values of the keys whose defaults have changed; none if the study differs in more
    than those.
    """
    release = Release.of(store)
    found = differences.of_studies(read_inputs(store).study, study)
    defaults = [one for one in found if release.is_its_default(one, study)]
    is_changed = any(
        one not in defaults and differences.shapes_search(one.key, study) for one in found
    )
    return [] if is_changed else defaults


def with_defaults(study: StudyFile, defaults: Sequence[Difference]) -> StudyFile:
    """The study with a run's values, wherever it has the key's table and does not state the key
    itself.
    """
    if not defaults:
        return study
    layer = _copied(study.layer)
    resolved = study.restated()
    placeholders = study.placeholders()
    for key, value in {one.key: one.was for one in defaults}.items():
        around = value_at(resolved, key[:-1])
        has_table = members(around) is not None or key[0] == "constraints"
        if has_table and not is_stated(study, key):
            if isinstance(around, list):
                key, value = key[:-1], _with_item(around, int(key[-1]), value)
            put(layer.document, key, value)
            dotted = ".".join(key)
            layer.origins[dotted] = EARLIER_DEFAULT + (
                PLACEHOLDER if dotted in placeholders else ""
            )
    return checked_study(study.name, study.label, layer, study.spec.vocabulary)


def with_placeholders(study: StudyFile, stored: StudyFile) -> StudyFile:
    """The study in which each of a run's placeholders is still one, unless it has been changed or
    set.
    """
    layer = _copied(study.layer)
    now = study.resolved()
    before = stored.resolved()
    for dotted in set(stored.placeholders()) - set(study.placeholders()):
        key = key_of(dotted)
        origin = study.origin_of(dotted)
        if origin not in (None, SET) and value_at(now, key) == value_at(before, key):
            layer.origins[dotted] = f"{origin}{PLACEHOLDER}"
    return replace(study, layer=layer)


def site_for(
    study: StudyFile,
    stored: StoredInputs,
    release: Release,
    store_path: Path,
    read: Callable[[StudyFile], SiteData],
) -> SiteData:
    """The study's data as read today, or the run's own copy where the same files can no longer give
    that.
    """
    files = data_files(study.spec)
    if differences.changed_readings(stored.study, study):
        return read(study)
    if not all(file.exists() for file in files):
        present = [file for file in files if file.exists()]
        if _any_newer(present, store_path):
            return read(study)
        return _warned(
            stored.site,
            "Some of the run's data files are gone, so the copy that it stored is used.",
        )
    if release.is_todays or _any_newer(files, store_path):
        return read(study)
    with suppress(InputError):
        site = read(study)
        if not differences.of_sites(stored, study, site):
            return site
    return _warned(
        stored.site,
        "This agvopt reads the run's weather, prices or field otherwise than the run's release "
        "did. The data that the run stored are used: run the study again for today's.",
    )


def _any_newer(files: Iterable[Path], than: Path) -> bool:
    return any(file.stat().st_mtime > than.stat().st_mtime for file in files)


def _warned(site: SiteData, warning: str) -> SiteData:
    return replace(site, warnings=(warning, *site.warnings))


def _with_item(items: list[object], at: int, item: object) -> list[object]:
    """A list of tables with one more at its end, or without those from a place on."""
    return items[:at] if item is None else [*items[:at], item]


def _copied(layer: Layer) -> Layer:
    return Layer(plain(layer.document), dict(layer.origins), layer.files)

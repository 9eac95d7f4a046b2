"""Opens the Optuna storage that a user names, and spoils no other file by it."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from sqlalchemy import URL, make_url

from agvopt.errors import InputError
from agvopt.paths import user_path
from agvopt.runs.folder import STORE
from agvopt.writing import OverwritePolicy
from agvopt.writing.files import swap, temporary_path
from agvopt.writing.manifest import is_vacant

_SQLITE_ENDINGS = (".db", ".sqlite", ".sqlite3")


@contextmanager
def storage_for(
    storage: str | os.PathLike[str] | BaseStorage, policy: OverwritePolicy
) -> Iterator[tuple[str | BaseStorage, Callable[[], BaseStorage] | None]]:
    """The storage to fill.

    If that will then take a file's place, also a function that opens it there.
    """
    if isinstance(storage, BaseStorage):
        yield storage, None
        return
    text = os.fspath(storage)
    url = make_url(text) if "://" in text else None
    if url and (url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:")):
        yield text, None
        return
    path = user_path(str(url.database) if url else text)
    is_sqlite = bool(url) or text.endswith(_SQLITE_ENDINGS)
    if path.name == STORE:
        raise InputError(
            "output-exists",
            "this is the name of a run's own store.",
            "Choose another, like optuna.log.",
            source=text,
        )
    opened = partial(_database, url=url or URL.create("sqlite")) if is_sqlite else _journal
    is_storage = path.is_file() and (_is_optuna_database(path) if is_sqlite else _is_journal(path))
    replace(policy, force=policy.force or is_storage).check(path)
    if is_storage or is_vacant(path):
        yield opened(path), None
        return
    new = temporary_path(path)
    new.unlink(missing_ok=True)
    try:
        filling = opened(new)
        try:
            yield filling, partial(opened, path)
        finally:
            if isinstance(filling, RDBStorage):
                filling.engine.dispose()  # Windows renames no open file
        swap({path: new})
    finally:
        new.unlink(missing_ok=True)


def _database(path: Path, url: URL) -> BaseStorage:
    return RDBStorage(url.set(database=str(path)).render_as_string())


def _journal(path: Path) -> BaseStorage:
    # Optuna's default lock is a symbolic link, which Windows lets only administrators make.
    return JournalStorage(JournalFileBackend(str(path), lock_obj=JournalFileOpenLock(str(path))))


def _is_journal(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(10) == b'{"op_code"'


def _is_optuna_database(path: Path) -> bool:
    query = "SELECT count(*) FROM sqlite_master WHERE name IN ('studies', 'trials', 'version_info')"
    try:
        with closing(sqlite3.connect(path)) as database:
            return database.execute(query).fetchone() == (3,)
    except sqlite3.OperationalError as error:  # it is busy or out of reach, and so may well be one
        raise OSError(str(error)) from None
    except sqlite3.DatabaseError:
        return False

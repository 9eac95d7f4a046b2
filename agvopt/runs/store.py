"""`run.sqlite`: every evaluated batch of a search, and named records of what it was made from."""

import json
import re
import sqlite3
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agvopt.arrays import Columns, Floats, take
from agvopt.chain.designs import USER_RESULTS
from agvopt.errors import InputError
from agvopt.writing import DiskError

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"agvo")
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE records (name TEXT PRIMARY KEY, content BLOB NOT NULL)",
    "CREATE TABLE legs (first_id INTEGER PRIMARY KEY, capacity INTEGER NOT NULL, planned "
    "INTEGER NOT NULL)",
    "CREATE TABLE batches (first_id INTEGER PRIMARY KEY, count INTEGER NOT NULL, crc32 INTEGER "
    "NOT NULL, content BLOB NOT NULL)",
)
_TYPES = {"orientation": np.int64, "feasible": np.bool_}
_CHECKSUM = "crc32 of "  # begins the name of the record that holds another's checksum
_ROWS_AT_ONCE = 20_000
# The application id stands 68 bytes into a database's first page.
_HEADER = re.compile(rb"SQLite format 3\0.{52}agvo", re.DOTALL)
_HEADER_WITHIN_BYTES = 1 << 17
_NOT_THE_FILES_FAULT = {
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_BUSY,
}


class Leg(NamedTuple):
    """One call of the search.

    Its course depends only on these, the seed and the evaluations before it.
    """

    first_id: int
    capacity: int
    planned: int  # the evaluations that the study asked for


def is_store(path: Path) -> bool:
    """Whether a file is a database with agvopt's application id. It changes no file.

    Ask only while this process has the store closed: closing any handle of a file drops SQLite's
    locks on it.
    """
    with suppress(OSError):
        start = _start_of(path)
        if _HEADER.match(start):
            return True
        # After a kill, the first page may still be in the log.
        log = path.with_name(f"{path.name}-wal")
        return start.startswith(b"SQLite format 3\0") and bool(_HEADER.search(_start_of(log)))
    return False


def _start_of(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_HEADER_WITHIN_BYTES)


class Store:
    """A run's database. It is empty, with no `columns`, until `begin` is called.

    `upgrade.open_store` opens one of any release in today's terms.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.columns: list[str] = []
        self._connection: sqlite3.Connection | None = None
        self._writing = False
        self._amended: dict[str, bytes] = {}

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @classmethod
    def open(cls, path: Path) -> "Store":
        store = cls(path)
        try:
            if path.is_file() and store._read("SELECT 1 FROM sqlite_master"):
                store._check_format()
                store.columns = store.document("columns")
        except BaseException:
            store.close()
            raise
        return store

    def close(self) -> None:
        if self._connection is not None:
            # One plain file can be copied alone, and read from a folder that cannot be written.
            with suppress(sqlite3.Error):
                if self._writing:
                    self._connection.execute("PRAGMA journal_mode = DELETE")
            self._connection.close()
        self._connection = None
        self._writing = False

    def begin(self, columns: list[str], records: Mapping[str, bytes | None]) -> None:
        with self._transaction() as connection:
            for statement in _SCHEMA:
                connection.execute(statement)
            _put(connection, {**records, "columns": json.dumps(columns).encode()})
        self.columns = columns

    @property
    def count(self) -> int:
        query = (
            "SELECT first_id + count FROM batches WHERE first_id >= 0 ORDER BY first_id DESC "
            "LIMIT 1"
        )
        last = self._read(query) if self.columns else []
        return last[0][0] if last else 0

    @property
    def last_leg(self) -> Leg | None:
        query = "SELECT first_id, capacity, planned FROM legs ORDER BY first_id DESC LIMIT 1"
        last = self._read(query) if self.columns else []
        return Leg(*last[0]) if last else None

    def record(self, name: str) -> bytes | None:
        """A record's content, checked against its checksum if it has one; None if it is absent."""
        if name in self._amended:
            return self._amended[name]
        query = "SELECT name, content FROM records WHERE name IN (?, ?)"
        found = dict(self._read(query, name, _CHECKSUM + name))
        content = found.get(name)
        checksum = found.get(_CHECKSUM + name)
        is_intact = isinstance(content, bytes) and _checksum(content) == checksum
        if checksum is not None and not is_intact:
            raise self.damaged(f"its inputs or notes fail their checksum, in the record {name!r}")
        return content

    def document(self, name: str) -> Any:
        """A record that must be there, and holds JSON."""
        try:
            return json.loads(self.record(name) or b"")
        except ValueError:
            raise self.damaged(f"its record {name!r} cannot be read") from None

    def optional_document(self, name: str, default: Any = None) -> Any:
        """A record that holds JSON, or `default` if it is absent."""
        return self.document(name) if self.columns and self.record(name) else default

    def amend(self, records: Mapping[str, bytes]) -> None:
        """Read these records in place of the stored ones, and store them with the next write."""
        self._amended.update(records)
        self.columns = self.document("columns")

    def put(self, records: Mapping[str, bytes | None]) -> None:
        """Replace some records together. None removes one."""
        with self._transaction() as connection:
            _put(connection, records)

    def append(
        self, leg: Leg, first_id: int, table: Columns, records: Mapping[str, bytes] | None = None
    ) -> None:
        """Store a batch, which includes every design that was held, and some records with it."""
        with self._transaction() as connection:
            if first_id == leg.first_id:
                connection.execute("INSERT OR REPLACE INTO legs VALUES (?, ?, ?)", leg)
            connection.execute(
                "INSERT INTO batches VALUES (?, ?, ?, ?)", _row(first_id, table, self.columns)
            )
            if USER_RESULTS in self.columns:
                connection.execute("DELETE FROM batches WHERE first_id < 0")
            _put(connection, records or {})

    def hold(self, leg: Leg, number: int, design: Columns) -> None:
        """Keep a slow model's result until its batch is whole and gives it an id.

        `number` counts from 1.
        """
        with self._transaction() as connection:
            connection.execute("INSERT OR REPLACE INTO legs VALUES (?, ?, ?)", leg)
            connection.execute(
                "INSERT INTO batches VALUES (?, ?, ?, ?)", _row(-number, design, self.columns)
            )

    def held(self) -> list[Columns]:
        """The evaluations that have no id yet, in the order that they came."""
        if not self.columns:
            return []
        query = "SELECT first_id FROM batches WHERE first_id < 0 ORDER BY first_id DESC"
        return [self.batch(first_id) for (first_id,) in self._read(query)]

    def empty_table(self) -> Columns:
        """The store's columns, with no rows."""
        numeric = len(self.columns) - (USER_RESULTS in self.columns)
        return self._table([(np.empty((numeric, 0)), [])])

    def batch(self, first_id: int) -> Columns:
        return self._table([self._content(first_id)])

    def row(self, design_id: int) -> Columns:
        """The table of one evaluation, whose id is below `count`."""
        query = "SELECT max(first_id) FROM batches WHERE first_id <= ?"
        first_id = self._read(query, design_id)[0][0]
        return take(self.batch(first_id), np.array([design_id - first_id]))

    def tables(self, stop: int) -> Iterator[Columns]:
        """The evaluations before an id, in order, with small batches joined."""
        first_id = 0
        while first_id < stop:
            parts = []
            until = min(first_id + _ROWS_AT_ONCE, stop)
            while first_id < until:
                parts.append(self._content(first_id))
                first_id += parts[-1][0].shape[1]
            yield self._table(parts)

    def rewrite(
        self,
        columns: list[str],
        renew: Callable[[Columns], Columns],
        records: Mapping[str, bytes | None],
    ) -> None:
        """Replace every batch with what `renew` makes of it, or none of them."""
        with self._transaction() as connection:
            for (first_id,) in self._read("SELECT first_id FROM batches"):
                row = _row(first_id, renew(self.batch(first_id)), columns)
                connection.execute("REPLACE INTO batches VALUES (?, ?, ?, ?)", row)
            _put(connection, {**records, "columns": json.dumps(columns).encode(), "summary": None})
        self.columns = columns

    def damaged(self, reason: object) -> InputError:
        return InputError(
            "run-damaged",
            "it is damaged ({reason}).",
            "Restore a copy, or run the study again with {option.force}.",
            source=self.path,
            reason=reason,
        )

    def _check_format(self) -> None:
        if self._read("PRAGMA application_id")[0][0] != _APPLICATION_ID:
            raise InputError(
                "not-a-run",
                "agvopt did not write this database.",
                "Choose another folder.",
                source=self.path,
            )
        found = self._read("PRAGMA user_version")[0][0]
        if found != FORMAT:
            raise InputError(
                "newer-format",
                "it has format {found}, and this agvopt reads {known}.",
                "Upgrade agvopt.",
                source=self.path,
                found=found,
                known=FORMAT,
            )

    def _content(self, first_id: int) -> tuple[Floats, list[bytes]]:
        """A batch's numbers as [column, design], and its cells of `USER_RESULTS` if it has any."""
        found = self._read("SELECT count, crc32, content FROM batches WHERE first_id = ?", first_id)
        count, crc32, content = found[0] if found else (0, None, b"")
        has_user_results = USER_RESULTS in self.columns
        size = 8 * count * (len(self.columns) - has_user_results)
        has_its_size = len(content) > size if has_user_results else len(content) == size
        if not count or not has_its_size or zlib.crc32(content) != crc32:
            raise self.damaged(f"the evaluations from id {first_id} fail their checksum")
        cells = zlib.decompress(content[size:]).split(b"\n") if has_user_results else []
        return np.frombuffer(content, "<f8", size // 8).reshape(-1, count), cells

    def _table(self, parts: list[tuple[Floats, list[bytes]]]) -> Columns:
        rows = iter(np.hstack([numbers for numbers, _ in parts]))
        table = {}
        for name in self.columns:
            if name == USER_RESULTS:
                table[name] = np.array([cell for _, cells in parts for cell in cells], dtype=object)
            else:
                table[name] = next(rows).astype(_TYPES.get(name, float))
        return table

    def _read(self, query: str, *values: Any) -> list[Any]:
        with self._connected("read") as connection:
            return connection.execute(query, values).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._connected("written") as connection:
            if not self._writing:
                # A commit then outlives the process without waiting for the disk, and a power cut
                # corrupts nothing.
                for pragma in ("page_size = 16384", "journal_mode = WAL", "synchronous = NORMAL"):
                    connection.execute(f"PRAGMA {pragma}")
                self._writing = True
            if connection.in_transaction:  # Ctrl-C can fall between any two statements
                connection.rollback()
            with connection:
                connection.execute("BEGIN")
                _put(connection, self._amended)
                yield connection
            self._amended = {}

    @contextmanager
    def _connected(self, done: str) -> Iterator[sqlite3.Connection]:
        try:
            if self._connection is None:
                self._connection = sqlite3.connect(self.path.absolute(), isolation_level=None)
            yield self._connection
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF not in _NOT_THE_FILES_FAULT:
                raise self.damaged(error) from None
            if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
                step = "Close the program that has it open"
            else:
                step = "Free some space or check the folder's permissions"
            raise DiskError(
                "path-refused",
                "cannot be {done} ({reason}).",
                "{step}, then go on with {option.resume}: all that was stored is kept.",
                source=self.path,
                done=done,
                reason=error,
                step=step,
            ) from None


def _put(connection: sqlite3.Connection, records: Mapping[str, bytes | None]) -> None:
    for name, content in records.items():
        if content is None:
            connection.execute("DELETE FROM records WHERE name IN (?, ?)", (name, _CHECKSUM + name))
        else:
            connection.executemany(
                "REPLACE INTO records VALUES (?, ?)",
                [(name, content), (_CHECKSUM + name, _checksum(content))],
            )


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)


def _row(first_id: int, table: Columns, columns: list[str]) -> tuple[int, int, int, bytes]:
    content = np.array(
        [table[name] for name in columns if name != USER_RESULTS], dtype="<f8"
    ).tobytes()
    if USER_RESULTS in columns:
        content += zlib.compress(b"\n".join(table[USER_RESULTS]), 1)
    return first_id, len(table["orientation"]), zlib.crc32(content), content

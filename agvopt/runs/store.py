"""`run.sqlite`: every evaluated batch of a search, and named records of what it was made from."""

import json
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


class Store:
    """A store is empty, with no `columns`, until `begin` is called."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.columns: list[str] = []
        self._connection: sqlite3.Connection | None = None
        self._writing = False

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
        """A record that an earlier release wrote has no checksum."""
        found = dict(
            self._read(
                "SELECT name, content FROM records WHERE name IN (?, ?)", name, _CHECKSUM + name
            )
        )
        content = found.get(name)
        checksum = found.get(_CHECKSUM + name)
        if checksum is not None and not (
            isinstance(content, bytes) and _checksum(content) == checksum
        ):
            raise self.damaged(f"its inputs or notes fail their checksum, in the record {name!r}")
        return content

    def document(self, name: str) -> Any:
        """A record that must be there, and holds JSON."""
        try:
            return json.loads(self.record(name) or b"")
        except ValueError:
            raise self.damaged(f"its record {name!r} cannot be read") from None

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
        query = "SELECT first_id FROM batches WHERE first_id < 0 ORDER BY first_id DESC"
        return [self.batch(first_id) for (first_id,) in (self._read(query) if self.columns else ())]

    def empty_table(self) -> Columns:
        """The store's columns, with no rows."""
        numeric = len(self.columns) - (USER_RESULTS in self.columns)
        return self._table([(np.empty((numeric, 0)), [])])

    def batch(self, first_id: int) -> Columns:
        return self._table([self._content(first_id)])

    def row(self, design_id: int) -> Columns:
        """The table of one evaluation, whose id is below `count`."""
        first_id = self._read("SELECT max(first_id) FROM batches WHERE first_id <= ?", design_id)[
            0
        ][0]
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

    def damaged(self, cause: object) -> InputError:
        return InputError(
            f"{self.path}: it is damaged ({cause}). Restore a copy, or run the study again with "
            "--force."
        )

    def _check_format(self) -> None:
        if self._read("PRAGMA application_id")[0][0] != _APPLICATION_ID:
            raise InputError(
                f"{self.path}: agvopt did not write this database. Choose another folder."
            )
        found = self._read("PRAGMA user_version")[0][0]
        if found != FORMAT:
            raise InputError(
                f"{self.path}: it has format {found}, and this agvopt reads {FORMAT}. Upgrade "
                "agvopt."
            )

    def _content(self, first_id: int) -> tuple[Floats, list[bytes]]:
        """A batch's numbers as [column, design], and its cells of `USER_RESULTS` if it has that
        column.
        """
        found = self._read("SELECT count, crc32, content FROM batches WHERE first_id = ?", first_id)
        count, crc32, content = found[0] if found else (0, None, b"")
        has_own = USER_RESULTS in self.columns
        size = 8 * count * (len(self.columns) - has_own)
        if (
            not count
            or zlib.crc32(content) != crc32
            or (len(content) <= size if has_own else len(content) != size)
        ):
            raise self.damaged(f"the evaluations from id {first_id} fail their checksum")
        cells = zlib.decompress(content[size:]).split(b"\n") if has_own else []
        return np.frombuffer(content, "<f8", size // 8).reshape(-1, count), cells

    def _table(self, parts: list[tuple[Floats, list[bytes]]]) -> Columns:
        rows = iter(np.hstack([numbers for numbers, _ in parts]))
        own = np.array([cell for _, cells in parts for cell in cells], dtype=object)
        return {
            name: own if name == USER_RESULTS else next(rows).astype(_TYPES.get(name, float))
            for name in self.columns
        }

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
                yield connection

    @contextmanager
    def _connected(self, done: str) -> Iterator[sqlite3.Connection]:
        try:
            if self._connection is None:
                self._connection = sqlite3.connect(self.path.absolute(), isolation_level=None)
            yield self._connection
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF not in _NOT_THE_FILES_FAULT:
                raise self.damaged(error) from None
            busy = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
            mend = (
                "Close the program that has it open"
                if busy
                else "Free some space or check the folder's permissions"
            )
            raise DiskError(
                f"{self.path}: cannot be {done} ({error}). {mend}, then go on with --resume: "
                "all that was stored is kept."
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

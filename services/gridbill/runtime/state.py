"""A service's memory for one partition. It is a cache of the log: deleting it loses nothing."""

import logging
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Protocol, TypeVar

import msgspec

T = TypeVar("T")
logger = logging.getLogger(__name__)

_PAGE_ROWS = 500


def connect(path: Path | None) -> sqlite3.Connection:
    """Open a local database, in memory where there is no path.

    A power cut may lose its last transactions but cannot corrupt it, and the log gives them back. The log also
    refills a file that is too damaged to open.
    """
    try:
        return _open(path)
    except sqlite3.DatabaseError as error:
        if not path or error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise
        logger.warning("remaking %s from the log, because it is damaged", path.name)
        for suffix in ("", "-wal", "-shm"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
        return _open(path)


def _open(path: Path | None) -> sqlite3.Connection:
    database = sqlite3.connect(path or ":memory:", isolation_level=None, check_same_thread=False)
    try:
        database.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; PRAGMA cache_size=-8000")
    except sqlite3.Error:
        database.close()
        raise
    return database


class Table(Protocol[T]):
    """Values under a key, which is usually an account. A key may hold many, in the order of their `part`.

    A value must not be changed once it has been put or got, except to be put again.
    """

    def get(self, key: str, part: str = "") -> T | None:
        """Return one value."""

    def put(self, key: str, value: T, part: str = "") -> None:
        """Add or replace one value."""

    def delete(self, key: str, part: str = "") -> None:
        """Remove one value, if it is there."""

    def parts(self, key: str, since: str = "") -> list[T]:
        """Return a key's values from the part `since` on."""

    def keys(self, *, after: str, limit: int) -> list[str]:
        """Return the next keys in order."""

    def count(self) -> int:
        """Return how many values there are."""

    def scan(self, keys: Iterable[str] | None = None) -> Iterator[T]:
        """Yield the values of these keys, or of all in their order. Writing meanwhile is safe."""


class Tables(Protocol):
    """All that a core sees of its state."""

    def table(self, name: str, kind: type[T]) -> Table[T]:
        """Return the table of one kind of value. `name` is a constant in the code, never a user's text."""


class State:
    """Tables in SQLite. Changes gather in one transaction until the runtime commits or rolls it back."""

    def __init__(self, path: Path | None = None) -> None:
        self.database = connect(path)
        self.database.execute("BEGIN")

    def table(self, name: str, kind: type[T]) -> Table[T]:
        self.database.execute(
            f"CREATE TABLE IF NOT EXISTS {name} (key TEXT, part TEXT, value BLOB, PRIMARY KEY (key, part))"
        )
        return _StoredTable(self.database, name, kind)

    def commit(self) -> None:
        """Keep the changes so far."""
        self.database.execute("COMMIT")
        self.database.execute("BEGIN")

    def rollback(self) -> None:
        """Forget the changes since the last commit."""
        self.database.rollback()
        self.database.execute("BEGIN")

    def close(self) -> None:
        """Close, forgetting the changes since the last commit."""
        self.database.close()


class _StoredTable(Table[T]):
    def __init__(self, database: sqlite3.Connection, name: str, kind: type[T]) -> None:
        self._execute = database.execute
        self._name = name
        self._encode = msgspec.msgpack.Encoder().encode
        self._decoder = msgspec.msgpack.Decoder(kind)
        self._get = f"SELECT value FROM {name} WHERE key = ? AND part = ?"
        self._put = f"INSERT INTO {name} VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value"

    def get(self, key: str, part: str = "") -> T | None:
        row = self._execute(self._get, (key, part)).fetchone()
        return self._decode(row[0]) if row else None

    def put(self, key: str, value: T, part: str = "") -> None:
        self._execute(self._put, (key, part, self._encode(value)))

    def delete(self, key: str, part: str = "") -> None:
        self._execute(f"DELETE FROM {self._name} WHERE key = ? AND part = ?", (key, part))

    def parts(self, key: str, since: str = "") -> list[T]:
        query = f"SELECT value FROM {self._name} WHERE key = ? AND part >= ? ORDER BY part"
        return [self._decode(value) for (value,) in self._execute(query, (key, since))]

    def keys(self, *, after: str, limit: int) -> list[str]:
        query = f"SELECT DISTINCT key FROM {self._name} WHERE key > ? ORDER BY key LIMIT ?"
        return [key for (key,) in self._execute(query, (after, limit))]

    def count(self) -> int:
        return int(self._execute(f"SELECT count(*) FROM {self._name}").fetchone()[0])

    def scan(self, keys: Iterable[str] | None = None) -> Iterator[T]:
        if keys is not None:
            for key in keys:
                yield from self.parts(key)
            return
        page = f"SELECT key, part, value FROM {self._name} WHERE (key, part) {{}} (?, ?) ORDER BY key, part LIMIT ?"
        rows = self._execute(page.format(">="), ("", "", _PAGE_ROWS)).fetchall()
        while rows:
            yield from (self._decode(value) for _, _, value in rows)
            rows = self._execute(page.format(">"), (*rows[-1][:2], _PAGE_ROWS)).fetchall()

    def _decode(self, value: bytes) -> T:
        try:
            return self._decoder.decode(value)
        except (msgspec.DecodeError, UnicodeDecodeError, TypeError):
            # Any other error would hold the account, and put in the log what the facts do not give.
            raise sqlite3.DatabaseError(f"a value in {self._name} cannot be read") from None

"""The DuckDB file. Every method blocks, so the service calls them from threads."""

import contextlib
import hashlib
import logging
import os
import threading
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path

import duckdb
import msgspec

from gridbill.errors import GridbillError, Unavailable
from gridbill.reporting import schema
from gridbill.reporting.core import Changes, Row
from gridbill.reporting.schema import Stored, from_json_columns
from gridbill.runtime.jetstream import DiskFull

logger = logging.getLogger(__name__)

Cursor = duckdb.DuckDBPyConnection

OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
MEMORY_LIMIT = "400MiB"

_MOST_THREADS = 4  # each needs its own share of the memory
_DEFINITION = "\n".join(
    [
        "CREATE SCHEMA stored;",
        *(table.definition() for table in schema.TABLES),
        resources.files(__package__).joinpath("views.sql").read_text("utf-8"),
    ]
)
_EDITION = hashlib.sha256(f"{schema.VERSION}{_DEFINITION}".encode()).hexdigest()


class Database:
    """The projections, and the log sequence that they have reached. One thread writes, and any number read."""

    def __init__(self, path: Path | None) -> None:
        self._readers: set[Cursor] = set()
        self._changed = threading.Condition()
        self._closed = False
        self.remembered: dict[str, tuple[int, msgspec.Raw]] = {}
        """Answers that hold for as long as the position does."""
        with _explained():
            self._writer, self.position = _resume(path) or (_start(path), 0)
            self._source = self._writer.cursor()

    def write(self, changes: Changes, position: int) -> None:
        """Apply changes, with the position that they bring the tables to, or else nothing."""
        changes.close()
        with _explained():
            try:
                self._apply(changes, position)
            except (duckdb.OutOfMemoryException, duckdb.TransactionException):
                # Readers share the memory, and a greedy query must not stop the projections.
                with self._without_readers():
                    self._apply(changes, position)
        self.position = position

    @contextlib.contextmanager
    def snapshot(self) -> Iterator[Cursor]:
        """Lend a cursor that cannot write, and that sees the tables as they stand now for as long as it is held."""
        with self._changed:
            if self._closed:
                raise Unavailable("the projections are being closed")
            self._readers.add(cursor := self._source.cursor())
        try:
            cursor.execute("BEGIN TRANSACTION READ ONLY")
            yield cursor
        except (duckdb.InterruptException, duckdb.OutOfMemoryException):
            raise Unavailable("the projections are busy") from None
        finally:
            with self._changed:
                self._readers.remove(cursor)
                cursor.close()
                self._changed.notify_all()

    def close(self) -> None:
        """Stop the readers and let go of the file."""
        with self._without_readers():
            self._closed = True
            self._source.close()
            self._writer.close()

    @contextlib.contextmanager
    def _without_readers(self) -> Iterator[None]:
        with self._changed:
            while self._readers:
                for cursor in self._readers:
                    cursor.interrupt()
                self._changed.wait(0.05)
            yield

    def _apply(self, changes: Changes, position: int) -> None:
        self._writer.begin()
        try:
            for table in schema.TABLES:
                if replaced := changes.replaced.get(table.name):
                    self._delete(table, list(replaced))
                    self._insert(table, [row for rows in replaced.values() for row in rows])
                self._insert(table, changes.added.get(table.name, ()))
            self._add_to_balances([(account, *sums) for account, sums in changes.balances.items()])
            self._writer.execute("UPDATE stored.progress SET position = ?", [position])
        except duckdb.Error:
            with contextlib.suppress(duckdb.Error):  # the first failure is the one to report
                self._writer.rollback()
            raise
        self._writer.commit()

    def _insert(self, table: Stored, rows: Sequence[Row]) -> None:
        if rows:
            source = from_json_columns(kind for _, kind in table.columns)
            self._writer.execute(f"INSERT INTO stored.{table.name} {source}", json_columns(rows))

    def _delete(self, table: Stored, keys: Sequence[Row]) -> None:
        names, kinds = zip(*table.columns[: table.key], strict=True)
        same = " AND ".join(f"it.{name} = gone.{name}" for name in names)
        source = f"({from_json_columns(kinds)}) gone({', '.join(names)})"
        self._writer.execute(f"DELETE FROM stored.{table.name} it USING {source} WHERE {same}", json_columns(keys))

    def _add_to_balances(self, rows: Sequence[Row]) -> None:
        if rows:
            self._writer.execute(
                f"""MERGE INTO stored.balances it
                USING ({from_json_columns(kind for _, kind in schema.BALANCES.columns)}) more(account, owed, lodged)
                ON it.account = more.account
                WHEN MATCHED THEN UPDATE SET receivable = receivable + owed, deposits = deposits + lodged
                WHEN NOT MATCHED THEN INSERT VALUES (more.account, owed, lodged)""",
                json_columns(rows),
            )


def json_columns(rows: Sequence[Sequence[object]]) -> list[str]:
    """Return the parameters of a query from `from_json_columns`."""
    return [msgspec.json.encode(column).decode() for column in zip(*rows, strict=True)]


def remove(path: Path | None) -> None:
    """Delete a closed database."""
    if path:
        path.with_name(f"{path.name}.wal").unlink(missing_ok=True)
        path.unlink(missing_ok=True)


def _resume(path: Path | None) -> tuple[Cursor, int] | None:
    """Open a file that this edition wrote. Any other is of no use, because the log can make a better one."""
    if not (path and path.exists()):
        return None
    connection = None
    try:
        connection = _connect(path)
        if found := connection.execute("SELECT position FROM stored.progress WHERE edition = ?", [_EDITION]).fetchall():
            return connection, found[0][0]
    except duckdb.Error as error:
        if "set lock" in str(error) or _is_full(error):
            raise
        logger.warning("rebuilding the projections, which could not be read: %s", error)
    if connection:
        connection.close()
    return None


def _start(path: Path | None) -> Cursor:
    remove(path)
    connection = _connect(path)
    progress = f"CREATE TABLE stored.progress AS SELECT '{_EDITION}' AS edition, 0::BIGINT AS position;"
    connection.execute(f"BEGIN; {_DEFINITION} {progress} COMMIT;")
    return connection


def _connect(path: Path | None) -> Cursor:
    config = {**OFFLINE, "memory_limit": MEMORY_LIMIT, "threads": min(os.cpu_count() or 1, _MOST_THREADS)}
    config |= {"python_enable_replacements": False} | ({} if path else {"temp_directory": ""})
    connection = duckdb.connect(str(path.resolve()) if path else ":memory:", config=config)  # type: ignore[arg-type]
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
    return connection


def _is_full(error: duckdb.Error) -> bool:
    return any(words in str(error).lower() for words in ("no space left", "quota exceeded", "file too large"))


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        if _is_full(error):
            raise DiskFull(str(error)) from None
        raise GridbillError(f"the projections failed ({error}); `gridbill rebuild` remakes them") from error

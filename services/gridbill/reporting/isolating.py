"""Running a query in a process of its own, on a copy of the columns that it reads.

DuckDB builds strings and lists outside its memory limit and deaf to interrupts, so only the operating system can
bound them. No second process can open the projections' file, which is why it gets a copy.
"""

import contextlib
import math
import os
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection
from pathlib import Path

import duckdb
import msgspec
import zstandard
from msgspec import Struct

from gridbill.errors import BadInput, GridbillError
from gridbill.reporting.database import OFFLINE, Cursor
from gridbill.reporting.questions import Query
from gridbill.reporting.tabulating import query_errors, table_of, too_greedy, too_slow

MEMORY_BYTES = 512 << 20
COPY_BYTES = 256 << 20

_SETTINGS = {"memory_limit": "200MiB", "max_temp_directory_size": "256MiB", "threads": "2"}
_ROWS_AT_ONCE = 2048
_POLL_SECONDS = 0.1
_REFUSED = 2
_OUT_OF_MEMORY = 3


class Order(Struct):
    """What the process is to do. `tables` gives each copied table's columns and their types."""

    query: Query
    tables: dict[str, dict[str, str]]


def copy_table(cursor: Cursor, table: str, wanted: Collection[str] | None, folder: Path) -> dict[str, str]:
    """Write the `wanted` columns of a documented table, or all, and return their types. Text keeps every digit."""
    kinds = {name: kind for name, kind, *_ in cursor.execute(f"DESCRIBE {table}").fetchall()}
    # A query that only counts rows still needs one column.
    kinds = {name: kinds[name] for name in [it for it in kinds if wanted is None or it in wanted] or list(kinds)[:1]}
    room = COPY_BYTES - sum(path.stat().st_size for path in folder.iterdir())
    cells = ", ".join(f'"{name}"::VARCHAR' for name in kinds)
    cursor.execute(f"SELECT to_json({{'cells': [{cells}]}}) FROM {table}")
    with _path(folder, table).open("wb") as file, zstandard.ZstdCompressor(1).stream_writer(file) as packed:
        while rows := cursor.fetchmany(_ROWS_AT_ONCE):
            packed.write("".join([f"{text}\n" for (text,) in rows]).encode())
            if file.tell() > room:
                raise BadInput(f"this query runs on a copy of the columns that it names, and {table} has too much")
    return kinds


def run_apart(order: Order, folder: Path, *, deadline: float, check_wanted: Callable[[], None]) -> msgspec.Raw:
    """Return the JSON of the query's table. `check_wanted` raises once nobody is left to take it."""
    (folder / "order").write_bytes(msgspec.json.encode(order))
    # With -P, no file in the working folder can stand in for a module.
    command = [sys.executable, "-P", "-m", __name__, str(folder)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as process:
        try:
            while process.returncode is None:
                check_wanted()
                if time.monotonic() > deadline:
                    raise too_slow(order.query)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
        finally:
            process.kill()
    if process.returncode == 0:
        return msgspec.Raw((folder / "answer").read_bytes())
    if process.returncode == _REFUSED:
        raise BadInput((folder / "answer").read_text("utf-8"))
    # Native code that is refused memory does not always get as far as raising an error.
    if process.returncode in (_OUT_OF_MEMORY, -signal.SIGABRT, -signal.SIGSEGV, -signal.SIGKILL):
        raise too_greedy()
    raise GridbillError(f"the query's process failed with status {process.returncode}; the service's log says why")


def _path(folder: Path, table: str) -> Path:
    return folder / f"{table}.json.zst"


def _answer(order: Order, folder: Path) -> bytes:
    own = duckdb.connect(config={**OFFLINE, **_SETTINGS, "temp_directory": str(folder / "spill")})
    for table, kinds in order.tables.items():
        cells = ", ".join(f'cells[{place}]::{kinds[name]} AS "{name}"' for place, name in enumerate(kinds, 1))
        path = str(_path(folder, table)).replace("'", "''")
        source = f"read_json('{path}', format = 'newline_delimited', columns = {{cells: 'VARCHAR[]'}})"
        own.execute(f"CREATE VIEW {table} AS SELECT {cells} FROM {source}")
    own.execute("SET allowed_directories = ?", [[str(folder)]])
    own.execute("SET python_enable_replacements = false; SET enable_external_access = false")
    own.execute("SET lock_configuration = true")
    with query_errors():
        return msgspec.json.encode(table_of(own, order.query))


def _main(folder: Path) -> int:
    order = msgspec.json.decode((folder / "order").read_bytes(), type=Order)
    signal.alarm(math.ceil(order.query.seconds) + 1)  # in case the service is killed, and cannot end this
    for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, MEMORY_BYTES)):
        with contextlib.suppress(ValueError):  # the limit is lower already, or this is macOS
            resource.setrlimit(limit, (most, most))
    try:
        (folder / "answer").write_bytes(_answer(order, folder))
    except BadInput as error:
        (folder / "answer").write_text(str(error), "utf-8")
        return _REFUSED
    except MemoryError:
        return _OUT_OF_MEMORY
    return 0


if __name__ == "__main__":
    os._exit(_main(Path(sys.argv[1])))

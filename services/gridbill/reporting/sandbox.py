"""A user's SQL: one SELECT over the documented tables.

DuckDB itself refuses files, extensions, changes of setting and writes, as `database.py` opens it. It would still
let a SELECT read settings or call a table function with side effects, so the parsed query is checked as well. One
that could build large values runs in a process of its own.
"""

import contextlib
import re
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import duckdb
import msgspec

from gridbill.errors import BadInput
from gridbill.reporting import parsing
from gridbill.reporting.database import Cursor, Database
from gridbill.reporting.questions import Query
from gridbill.reporting.tabulating import checked_limit, query_errors, table_of, too_slow

MOST_SECONDS = 300
MOST_CHARACTERS = 100_000

_TABLE_FUNCTIONS = ("range", "generate_series", "unnest")
# These do nothing but make a value of any size.
_UNBOUNDED = ("range", "generate_series", "repeat", "list_resize", "array_resize", "bitstring")
_READING_NODES = ("SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE")
_INWARD = re.compile(
    r"current_setting|getvariable|get_block_size|write_log|sleep_ms|pg_.*|format_type|json_serialize_.*"
)


def select(database: Database, query: Query) -> msgspec.Raw:
    """Run a query for at most its seconds, and return the JSON of a table of at most its rows."""
    if not 0 < query.seconds <= MOST_SECONDS:
        raise BadInput(f"a query may have up to {MOST_SECONDS} seconds")
    if len(query.text) > MOST_CHARACTERS or "\0" in query.text:
        raise BadInput(f"a query is text of up to {MOST_CHARACTERS:,} characters")
    checked_limit(query.limit)
    deadline = time.monotonic() + query.seconds
    with _timed(database, query, deadline) as cursor:
        nodes, tables = _checked(cursor, query.text)
        if parsing.is_modest(nodes):
            return msgspec.Raw(msgspec.json.encode(table_of(cursor, query)))
    return _select_apart(database, query, deadline, tables, parsing.columns_read(nodes))


def _select_apart(
    database: Database, query: Query, deadline: float, tables: list[str], columns: set[str] | None
) -> msgspec.Raw:
    from gridbill.reporting.isolating import Order, copy_table, run_apart

    def check_open() -> None:
        with database.snapshot():
            pass

    with tempfile.TemporaryDirectory(prefix="gridbill-") as scratch:
        with _timed(database, query, deadline) as cursor:
            copied = {table: copy_table(cursor, table, columns, Path(scratch)) for table in tables}
        # The snapshot has been given back, so the projections never wait for the process.
        return run_apart(Order(query, copied), Path(scratch), deadline=deadline, check_wanted=check_open)


@contextlib.contextmanager
def _timed(database: Database, query: Query, deadline: float) -> Iterator[Cursor]:
    """Lend a snapshot whose work is stopped at the deadline."""
    finished, late = threading.Event(), threading.Event()
    with database.snapshot() as cursor, query_errors():
        seconds = deadline - time.monotonic()
        watch = threading.Thread(target=_interrupt_after, args=(cursor, seconds, finished, late), daemon=True)
        watch.start()
        try:
            yield cursor
        except duckdb.Error:
            if late.is_set():
                raise too_slow(query) from None
            raise
        finally:
            finished.set()
            watch.join()


def _interrupt_after(cursor: Cursor, seconds: float, finished: threading.Event, late: threading.Event) -> None:
    # An interrupt that falls between two statements is forgotten, so it is repeated.
    while not finished.wait(0.05 if late.is_set() else seconds):
        late.set()
        cursor.interrupt()


def _checked(cursor: Cursor, text: str) -> tuple[list[parsing.Node], list[str]]:
    """Return the nodes of a query that is allowed, and the documented tables that it reads."""
    [(tree,)] = cursor.execute("SELECT json_serialize_sql(?::VARCHAR)", [text]).fetchall()
    try:
        parsed = msgspec.json.decode(tree)
    except (msgspec.DecodeError, RecursionError):
        raise BadInput("the query is too deeply nested, or holds a number that is too large") from None
    if parsed.get("error_type") == "parser":
        raise BadInput(f"the query cannot be read: {parsed['error_message']}")
    if parsed["error"] or len(parsed["statements"]) != 1:
        raise BadInput("give exactly one SELECT; nothing else can be run")
    views = cursor.execute("SELECT view_name, internal FROM duckdb_views() ORDER BY 1").fetchall()
    tables = [name for name, internal in views if not internal]
    nodes = list(parsing.nodes_of(parsed))
    # Out of its scope, a WITH's name would be looked up as one of DuckDB's own views or as a file.
    defined = {entry["key"].lower() for node in nodes for entry in node.get("cte_map", {}).get("map", ())}
    known = {name for name in defined if re.fullmatch(r"[\w ]+", name)} - {name for name, _ in views} | set(tables)
    for node in nodes:
        if (name := _refused(node, known)) is not None:
            raise BadInput(f"a query cannot use {name}; the tables are {', '.join(tables)}")
    return nodes, sorted(parsing.tables_read(nodes).intersection(tables))


def _refused(node: parsing.Node, known: set[str]) -> str | None:
    """Return the name of what a node reaches for, unless that is allowed."""
    kind = node.get("type")
    if kind == "BASE_TABLE":
        name = ".".join(node["qualified_name"]["path"])
        return None if name.lower() in known else name
    if kind == "TABLE_FUNCTION":
        name = node["function"].pop("function_name", "")  # judged here, so not again as a scalar function
        return None if name.lower() in _TABLE_FUNCTIONS else f"{name}()"
    if kind == "SHOW_REF" and not node.get("query"):
        name = node.get("table_name", "").strip('"')
        return None if name.lower() == "tables" else f"SHOW {name}"
    if isinstance(kind, str) and kind.endswith("_NODE") and kind not in _READING_NODES:
        return "anything but SELECT"
    name = node.get("function_name", "").lower()
    return f"{name}() here" if name in _UNBOUNDED or _INWARD.fullmatch(name) else None

"""A user's SQL: one SELECT over the documented tables.

DuckDB itself refuses files, extensions, changes of setting and writes, as `database.py` opens it. It would still
let a SELECT read settings or call a table function with side effects, so the parsed query is checked as well.
"""

import re
import threading
from collections.abc import Iterator
from typing import Any

import duckdb
import msgspec

from gridbill.errors import BadInput
from gridbill.reporting.database import Cursor
from gridbill.reporting.questions import Query
from gridbill.reporting.tabulating import cells, checked_limit, column_of, rows_of
from gridbill_contracts.answers import Table

MOST_SECONDS = 300
MOST_CHARACTERS = 100_000

_TABLE_FUNCTIONS = ("range", "generate_series", "unnest")
# DuckDB builds one value outside its memory limit and deaf to interrupts, and these make a value of any size.
_UNBOUNDED = ("range", "generate_series", "repeat", "list_resize", "array_resize", "bitstring")
_READING_NODES = ("SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE")
_INWARD = re.compile(
    r"current_setting|getvariable|get_block_size|write_log|sleep_ms|pg_.*|format_type|json_serialize_.*"
)


def select(cursor: Cursor, query: Query) -> Table:
    """Run a query for at most its seconds, and return at most its rows."""
    if not 0 < query.seconds <= MOST_SECONDS:
        raise BadInput(f"a query may have up to {MOST_SECONDS} seconds")
    if len(query.text) > MOST_CHARACTERS or "\0" in query.text:
        raise BadInput(f"a query is text of up to {MOST_CHARACTERS:,} characters")
    finished, late = threading.Event(), threading.Event()
    watch = threading.Thread(target=_interrupt_after, args=(cursor, query.seconds, finished, late), daemon=True)
    watch.start()
    try:
        _check(cursor, query.text)
        relation = cursor.sql(query.text)
        columns = [column_of(name, kind) for name, kind in zip(relation.columns, relation.types, strict=True)]
        shown = f"SELECT {cells(columns)} FROM query(?) LIMIT {checked_limit(query.limit) + 1}"
        return Table("", columns, *rows_of(cursor.execute(shown, [query.text]), query.limit))
    except duckdb.Error as error:
        if late.is_set():
            raise BadInput(f"the query was stopped after {query.seconds:g} seconds") from None
        if isinstance(error, duckdb.InterruptException | duckdb.OutOfMemoryException):
            raise BadInput(
                "the query was stopped, because it needs more memory than the projections can spare"
            ) from None
        raise BadInput(str(error).partition("\n\n")[0]) from None
    finally:
        finished.set()
        watch.join()


def _interrupt_after(cursor: Cursor, seconds: float, finished: threading.Event, late: threading.Event) -> None:
    # An interrupt that falls between two statements is forgotten, so it is repeated.
    while not finished.wait(0.05 if late.is_set() else seconds):
        late.set()
        cursor.interrupt()


def _check(cursor: Cursor, text: str) -> None:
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
    nodes = list(_nodes(parsed))
    # Out of its scope, a WITH's name would be looked up as one of DuckDB's own views or as a file.
    defined = {entry["key"].lower() for node in nodes for entry in node.get("cte_map", {}).get("map", ())}
    known = {name for name in defined if re.fullmatch(r"[\w ]+", name)} - {name for name, _ in views} | set(tables)
    for node in nodes:
        if (name := _refused(node, known)) is not None:
            raise BadInput(f"a query cannot use {name}; the tables are {', '.join(tables)}")


def _refused(node: dict[str, Any], known: set[str]) -> str | None:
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


def _nodes(tree: object) -> Iterator[dict[str, Any]]:
    waiting = [tree]
    while waiting:
        if isinstance(branch := waiting.pop(), dict):
            yield branch
            waiting += branch.values()
        elif isinstance(branch, list):
            waiting += branch

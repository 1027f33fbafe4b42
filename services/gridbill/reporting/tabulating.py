"""Turning a query's result into a `Table`, and running reports."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, cast

import duckdb
import msgspec
from duckdb.sqltypes import DuckDBPyType

from gridbill.dates import DAY
from gridbill.errors import BadInput
from gridbill.reporting.accounts import account_of
from gridbill.reporting.database import Cursor
from gridbill.reporting.ledger import check_span, latest_day
from gridbill.reporting.questions import Query, ReportWanted
from gridbill.reporting.reports import report_named
from gridbill_contracts.answers import Column, ColumnType, Table

MOST_ROWS = 1_000_000
MOST_BYTES = 96 << 20

_ROWS_AT_ONCE = 256
_TYPES: dict[str, ColumnType] = {
    **dict.fromkeys(("tinyint", "smallint", "integer", "bigint", "hugeint"), "integer"),
    **dict.fromkeys(("utinyint", "usmallint", "uinteger", "ubigint"), "integer"),
    **dict.fromkeys(("float", "double"), "float"),
    "decimal": "decimal",
    "date": "date",
    "timestamp": "timestamp",
    "boolean": "boolean",
}


def column_of(name: str, kind: DuckDBPyType) -> Column:
    """Describe a column. Any type without a plain counterpart in JSON and spreadsheets becomes text."""
    places = cast(int, dict(kind.children)["scale"]) if kind.id == "decimal" else 0
    return Column(name, _TYPES.get(kind.id, "text"), places)


def cells(columns: Sequence[Column]) -> str:
    """Return the select list that gives each column as JSON holds it."""
    plain = ("integer", "float", "boolean")
    return ", ".join(f"#{n}" if it.type in plain else f"#{n}::VARCHAR" for n, it in enumerate(columns, 1))


def checked_limit(limit: int) -> int:
    """Return a number of rows that may be asked for."""
    if not 1 <= limit <= MOST_ROWS:
        raise BadInput(f"ask for from 1 to {MOST_ROWS:,} rows, not {limit:,}")
    return limit


def rows_of(result: Cursor, limit: int) -> tuple[list[Any], bool]:
    """Fetch rows, and say whether any were left off. They can only be encoded: each item is the JSON of several."""
    pieces: list[msgspec.Raw] = []
    count = size = 0
    while chunk := result.fetchmany(_ROWS_AT_ONCE):
        kept = []
        for row in chunk[: limit - count]:
            size += len(encoded := msgspec.json.encode(row))
            if size > MOST_BYTES:
                break
            kept.append(encoded)
        count += len(kept)
        pieces += [msgspec.Raw(b",".join(kept))] if kept else []
        if len(kept) < len(chunk):
            return pieces, True
    return pieces, False


def table_of(cursor: Cursor, query: Query) -> Table:
    """Run a user's query that has been checked, and return at most its rows."""
    relation = cursor.sql(query.text)
    columns = [column_of(name, kind) for name, kind in zip(relation.columns, relation.types, strict=True)]
    shown = f"SELECT {cells(columns)} FROM query(?) LIMIT {query.limit + 1}"
    return Table("", columns, *rows_of(cursor.execute(shown, [query.text]), query.limit))


@contextlib.contextmanager
def query_errors() -> Iterator[None]:
    """Turn DuckDB's complaints about a user's query into `BadInput`."""
    try:
        yield
    except (duckdb.InterruptException, duckdb.OutOfMemoryException):
        raise too_greedy() from None
    except duckdb.Error as error:
        raise BadInput(str(error).partition("\n\n")[0]) from None


def too_greedy() -> BadInput:
    """Return the error of a query that ran out of memory."""
    return BadInput("the query was stopped, because it needs more memory than the projections can spare")


def too_slow(query: Query) -> BadInput:
    """Return the error of a query that ran out of time."""
    return BadInput(f"the query was stopped after {query.seconds:g} seconds")


def report(cursor: Cursor, wanted: ReportWanted) -> Table:
    """Run a report. It is cut short only where a limit was asked for."""
    check_span(wanted)
    it = report_named(wanted.name)
    if it.balance and wanted.start:
        raise BadInput(f"{wanted.name} shows balances, so it takes an end date but no start date")
    if wanted.account is not None and wanted.name not in ("suspense", "exceptions", "journal"):
        account_of(cursor, wanted.account)  # those three can be about an account that was never opened
    title, parameters = it.title, {"start": wanted.start, "end": wanted.end, "account": wanted.account}
    if "$day" in it.query:
        parameters["day"] = day = wanted.end - DAY if wanted.end else latest_day(cursor)
        title = f"{title} on {day}" if day else title
    described = cursor.execute(f"FROM ({it.query}) LIMIT 0", parameters).description
    columns = [column_of(name, kind) for name, kind, *_ in described]
    limit = MOST_ROWS if wanted.limit is None else checked_limit(wanted.limit)
    ordered = f"FROM ({it.query}) ORDER BY {it.order} LIMIT {limit + 1}"
    rows, truncated = rows_of(cursor.execute(f"SELECT {cells(columns)} FROM ({ordered})", parameters), limit)
    if truncated and wanted.limit is None:
        raise BadInput(f"the {wanted.name} report is too long to give at once; narrow it by dates or by account")
    totals = {}
    if it.sums:
        sums = ", ".join(f"coalesce(sum({name}), 0)::VARCHAR" for name in it.sums)
        [found] = cursor.execute(f"SELECT {sums} FROM ({it.query})", parameters).fetchall()
        totals = dict(zip(it.sums, found, strict=True))
    return Table(title, [msgspec.structs.replace(c, total=totals.get(c.name)) for c in columns], rows, truncated)

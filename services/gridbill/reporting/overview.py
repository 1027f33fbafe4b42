"""The utility as a whole: its runs, its revenue and arrears, and what needs attention."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from gridbill.money import ZERO
from gridbill.reporting.accounts import zoned
from gridbill.reporting.ageing import AGES, IS_DEBT, YOUNG_DEBTS, with_credit_notes
from gridbill.reporting.database import Cursor
from gridbill.reporting.ledger import latest_day
from gridbill.reporting.paging import page_of
from gridbill.reporting.questions import Listing
from gridbill_contracts.answers import (
    Ageing,
    Counts,
    Held,
    MonthRevenue,
    OutOfDate,
    Overview,
    Page,
    Proposal,
    RunSummary,
)

_MONTHS_SHOWN = 24
_COUNTS = {
    "accounts": "SELECT count(*) FROM stored.accounts",
    "documents": "SELECT count(*) FROM documents",
    "sales": "SELECT count(*) FROM sales",
    "held": "SELECT count(DISTINCT account) FROM held",
    "out_of_date": "SELECT count(*) FROM out_of_date",
    "proposals": "SELECT count(*) FROM proposals",
    "suspense": "SELECT count(*) FROM suspense",
    "refused": "SELECT count(*) FROM notices WHERE event = 'fact_refused'",
    "position": "SELECT position FROM stored.progress",
}


def held(cursor: Cursor, listing: Listing) -> Page[Held]:
    """List the accounts that runs cannot bill."""
    rows, following = _named(cursor, listing, "held", "it.start, reason, service", {"service": str})
    return Page([Held(*row) for row in rows], following)


def out_of_date(cursor: Cursor, listing: Listing) -> Page[OutOfDate]:
    """List the billed periods that wait for a re-bill."""
    columns = 'it.start, it."end", difference, reason'
    rows, following = _named(cursor, listing, "out_of_date", columns, {"start": dt.date})
    return Page([OutOfDate(*row) for row in rows], following)


def proposals(cursor: Cursor, listing: Listing) -> Page[Proposal]:
    """List the proposals that are open."""
    rows, following = _named(cursor, listing, "proposals", "date, event, value, reason", {"event": str})
    return Page([Proposal(*row) for row in rows], following)


def runs(cursor: Cursor, listing: Listing) -> Page[RunSummary]:
    """List runs and committed re-bills, the latest first."""
    query = "FROM runs JOIN (SELECT run, min(ordinal) AS ordinal FROM stored.requests GROUP BY run) USING (run)"
    rows, following = page_of(cursor, listing, query, {}, order={"ordinal": int}, backwards=True)
    counted: defaultdict[str, Counter[str]] = defaultdict(Counter)
    settled = "SELECT run, counts FROM stored.settlements WHERE list_contains(?::VARCHAR[], run) ORDER BY part"
    for run, counts in cursor.execute(settled, [[row[0] for row in rows]]).fetchall():
        counted[run].update(counts)
    items = [
        RunSummary(run, date, mode, sender, zoned(sent_at), finished, invoices, credits, debits, total, counted[run])
        for run, date, mode, sender, sent_at, finished, invoices, credits, debits, total, _ in rows
    ]
    return Page(items, following)


def counts(cursor: Cursor, _: None = None) -> Counts:
    """Count what there is, and what needs attention."""
    # Planning these as one query takes DuckDB several times as long as running them.
    return Counts(**{name: cursor.execute(query).fetchall()[0][0] for name, query in _COUNTS.items()})


def overview(cursor: Cursor, _: None = None) -> Overview:
    """Return the latest months' revenue, the arrears and the counts."""
    months = cursor.execute(
        f"""SELECT date_trunc('month', date)::DATE, sum(revenue), sum(vat), sum(bank)
        FROM stored.days GROUP BY 1 ORDER BY 1 DESC LIMIT {_MONTHS_SHOWN}"""
    ).fetchall()
    day = latest_day(cursor)
    return Overview(day, [MonthRevenue(*row) for row in reversed(months)], *_arrears(cursor, day), counts(cursor))


def _arrears(cursor: Cursor, day: dt.date | None) -> tuple[Ageing, int]:
    if day is None:
        return Ageing(ZERO, ZERO, ZERO, ZERO, ZERO), 0
    # With the balances at hand, only the last 90 days' debts need reading.
    young = ", ".join(f"coalesce(within_{days}, 0) AS within_{days}" for days in (0, 30, 60, 90))
    [(*ages, accounts)] = cursor.execute(
        f"""WITH young AS (
            SELECT account, {YOUNG_DEBTS} FROM stored.entries {with_credit_notes("stored.documents")}
            WHERE {IS_DEBT} AND (due >= $day::DATE - 90 OR date >= $day::DATE - 90) GROUP BY account
        ), debtors AS (
            SELECT receivable AS balance, {young} FROM stored.balances LEFT JOIN young USING (account)
            WHERE receivable > 0
        )
        SELECT coalesce(sum(COLUMNS(* EXCLUDE (overdue))), 0), count(*) FILTER (overdue)
        FROM (SELECT {AGES}, balance > within_0 AS overdue FROM debtors)""",
        {"day": day},
    ).fetchall()
    return Ageing(*ages), accounts


def _named(
    cursor: Cursor, listing: Listing, table: str, columns: str, order: Mapping[str, type]
) -> tuple[list[tuple[Any, ...]], str | None]:
    query = f"""SELECT account, coalesce(name, '') AS name, {columns}
        FROM {table} it LEFT JOIN stored.accounts USING (account) WHERE $account IS NULL OR account = $account"""
    return page_of(cursor, listing, query, {"account": listing.account}, order={"account": str, **order})

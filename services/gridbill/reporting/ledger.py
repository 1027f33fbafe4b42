"""Statements."""

import datetime as dt

from gridbill.dates import DAY
from gridbill.errors import BadInput
from gridbill.money import ZERO
from gridbill.reporting.accounts import account_of
from gridbill.reporting.ageing import AGES, YOUNG_DEBTS, with_credit_notes
from gridbill.reporting.database import Cursor
from gridbill.reporting.paging import OF_ACCOUNT, of_account
from gridbill.reporting.questions import Span
from gridbill_contracts.answers import Ageing, Statement, StatementEntry


def latest_day(cursor: Cursor) -> dt.date | None:
    """Return the date of the latest run or, before any, of the latest entry. The wall clock has no say."""
    query = "SELECT coalesce((SELECT max(date) FROM stored.requests), (SELECT max(date) FROM stored.days))"
    day: dt.date | None = cursor.execute(query).fetchall()[0][0]
    return day


def check_span(span: Span) -> None:
    """Refuse a span that holds no days."""
    if span.start and span.end and span.end <= span.start:
        raise BadInput(f"there are no days from {span.start} up to {span.end}; the end is exclusive")


def statement(cursor: Cursor, span: Span) -> Statement:
    """Return an account's ledger by date, and in the order of posting within a day."""
    check_span(span)
    account = account_of(cursor, span.account or "")
    wanted = f"{OF_ACCOUNT} AND ($end IS NULL OR date < $end)"
    parameters = of_account(account.number) | {"end": span.end}
    rows = cursor.execute(
        f"""SELECT date, type, reference, receivable, due, deposits, on_statement
        FROM stored.entries WHERE {wanted} ORDER BY date, ordinal""",
        parameters,
    ).fetchall()
    entries, brought_forward, balance, deposit_held = [], ZERO, ZERO, ZERO
    for date, kind, reference, amount, due, deposits, on_statement in rows:
        balance, deposit_held = balance + amount, deposit_held - deposits
        if span.start and date < span.start:
            brought_forward = balance
        elif on_statement:
            entries.append(StatementEntry(date, kind, reference, amount, balance, due))
    day = span.end - DAY if span.end else max(latest_day(cursor) or account.start, rows[-1][0] if rows else dt.date.min)
    ages = cursor.execute(
        f"""SELECT {AGES} FROM (
            SELECT coalesce(sum(receivable), 0) AS balance, {YOUNG_DEBTS}
            FROM stored.entries {with_credit_notes("stored.documents", wanted)} WHERE {wanted}
        )""",
        parameters | {"day": day},
    ).fetchall()
    return Statement(
        account=account.number,
        balance=balance,
        entries=entries,
        brought_forward=brought_forward,
        ageing=Ageing(*ages[0]),
        deposit_held=deposit_held,
        date=day,
        start=span.start,
        end=span.end,
        name=account.name,
        address=account.address,
        vat_number=account.contract_on(day).terms.get("vat_number", ""),
    )

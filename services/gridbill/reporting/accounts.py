"""Looking up accounts, their months and their history."""

import datetime as dt

import msgspec

from gridbill.dates import SAST
from gridbill.errors import NotFound
from gridbill.reporting.database import Cursor
from gridbill.reporting.paging import OF_ACCOUNT, of_account, page_of
from gridbill.reporting.questions import Listing, Search
from gridbill_contracts.accounts import Account
from gridbill_contracts.answers import AccountDetails, AccountMonth, AccountSummary, Happening, Held, Page

_MOST_WORDS = 8


def account_of(cursor: Cursor, number: str) -> Account:
    """Return an account as it stands, or raise `NotFound`."""
    if rows := cursor.execute("SELECT body FROM stored.accounts WHERE account = ?", [number]).fetchall():
        return msgspec.json.decode(rows[0][0], type=Account)
    raise NotFound(f"there is no account {number}")


def details(cursor: Cursor, number: str) -> AccountDetails:
    """Return an account and where it stands."""
    account = account_of(cursor, number)
    [(balance, deposit, step)] = cursor.execute(
        f"""SELECT coalesce(sum(receivable), 0), -coalesce(sum(deposits), 0),
                   (SELECT arg_max(step, ordinal) FROM stored.steps WHERE {OF_ACCOUNT})
        FROM stored.balances WHERE account = $account""",
        of_account(number),
    ).fetchall()
    holds = cursor.execute("SELECT start, reason, service FROM held WHERE account = ? ORDER BY service", [number])
    return AccountDetails(account, balance, deposit, [Held(number, account.name, *r) for r in holds.fetchall()], step)


def search(cursor: Cursor, wanted: Search) -> Page[AccountSummary]:
    """List the accounts that match, by number, with the one whose number is the text first."""
    words = {f"word{index}": word for index, word in enumerate(wanted.text.casefold().split()[:_MOST_WORDS])}
    matching = " AND ".join(f"contains(words, ${name})" for name in words) or "true"
    query = f"SELECT account, (account <> $text)::INTEGER AS rank FROM stored.accounts WHERE {matching}"
    parameters = {"text": wanted.text.strip(), **words}
    found, following = page_of(cursor, wanted, query, parameters, order={"rank": int, "account": str})
    rows = cursor.execute(
        """SELECT account, name, address, tariff, meters, start, "end", balance, account IN (SELECT account FROM held)
        FROM accounts WHERE account IN (SELECT unnest(from_json(?, '["VARCHAR"]')))""",
        [msgspec.json.encode([number for number, _ in found]).decode()],
    ).fetchall()
    summaries = {row[0]: AccountSummary(*row) for row in rows}
    return Page([summaries[number] for number, _ in found], following)


def months(cursor: Cursor, number: str) -> list[AccountMonth]:
    """List an account's billed periods and its months of prepaid sales, oldest first."""
    account_of(cursor, number)
    rows = cursor.execute(
        f"""WITH billed AS (
            SELECT start, arg_max(tariff, serial) AS tariff, sum(total) AS total,
                   arg_max(number, serial) FILTER (type = 'invoice') AS invoice
            FROM stored.documents WHERE {OF_ACCOUNT} AND start < "end" GROUP BY start
        ), latest AS (
            FROM stored.meterings WHERE {OF_ACCOUNT} QUALIFY ordinal = max(ordinal) OVER (PARTITION BY start)
        )
        SELECT start, "end", tariff, kwh, export_kwh, maximum_kva, nmd_kva, access_kva, estimated, total, invoice
        FROM latest JOIN billed USING (start)
        UNION ALL
        SELECT date_trunc('month', date)::DATE, last_day(date) + 1, arg_max(tariff, date), sum(kwh),
               NULL, NULL, NULL, NULL, false, sum(amount - arrears_recovered), NULL
        FROM stored.sales WHERE {OF_ACCOUNT} GROUP BY 1, 2
        ORDER BY 1, 2""",
        of_account(number),
    ).fetchall()
    return [AccountMonth(*row) for row in rows]


def history(cursor: Cursor, listing: Listing) -> Page[Happening]:
    """List what was reported of an account and what the services made of it, the latest in the log first."""
    number = account_of(cursor, listing.account or "").number
    query = f"""
        SELECT date, event, detail, 'facts' AS source, sender, sent_at, ordinal FROM stored.facts WHERE {OF_ACCOUNT}
        UNION ALL SELECT date, step, detail, 'credit', NULL, NULL, ordinal FROM stored.steps WHERE {OF_ACCOUNT}
        UNION ALL SELECT date, event, detail, service, NULL, NULL, ordinal FROM stored.notices WHERE {OF_ACCOUNT}"""
    rows, following = page_of(cursor, listing, query, of_account(number), order={"ordinal": int}, backwards=True)
    return Page([Happening(row[0], row[1], row[2], row[3], row[4], zoned(row[5])) for row in rows], following)


def zoned(instant: dt.datetime | None) -> dt.datetime | None:
    """Give a stored instant its zone back."""
    return instant.replace(tzinfo=SAST) if instant else None

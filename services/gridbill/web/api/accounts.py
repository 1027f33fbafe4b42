"""Accounts, their documents and their ledgers."""

import datetime as dt
from typing import Annotated, Literal

from litestar import Response, get, post
from litestar.params import FromPath, FromQuery, JSONBody, QueryParameter

from gridbill.office import lookups, rehearsing
from gridbill.office.comparing import Comparison
from gridbill.office.importing import Imported
from gridbill.web import entries
from gridbill.web.access import needs
from gridbill.web.api.forms import PAGE, Cursor, End, Limit, OneAccount, Start, paged, sliced
from gridbill.web.comparisons import compare_account
from gridbill.web.visits import Visit, check_dates
from gridbill_contracts.answers import AccountDetails, AccountMonth, AccountSummary, Happening, Statement
from gridbill_contracts.credit import Receipt
from gridbill_contracts.documents import Document
from gridbill_contracts.reads import Load

DocumentType = Literal["invoice", "credit_note", "debit_note"]


@get("/accounts", opt=needs("view"))
async def list_accounts(
    request: Visit, search: FromQuery[str] = "", cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[AccountSummary]]:
    """List the accounts that have every word of `search` in their number, name, address or meters."""
    return paged(request, await lookups.accounts(request.office, search, cursor=cursor, limit=limit))


@get("/accounts/{account:str}", opt=needs("view"))
async def get_account(request: Visit, account: FromPath[str]) -> AccountDetails:
    """Get an account, and where it stands."""
    return await lookups.account(request.office, account)


@get("/accounts/{account:str}/invoices", opt=needs("view"))
async def list_invoices(
    request: Visit, account: FromPath[str], cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[Document]]:
    """List an account's invoices and notes in their order of issue."""
    return paged(request, await lookups.documents(request.office, account=account, cursor=cursor, limit=limit))


@get("/accounts/{account:str}/statement", opt=needs("view"))
async def get_statement(request: Visit, account: FromPath[str], start: Start = None, end: End = None) -> Statement:
    """Get an account's ledger."""
    check_dates(start, end)
    return await lookups.statement(request.office, account, start, end)


@get("/accounts/{account:str}/months", opt=needs("view"))
async def list_months(
    request: Visit, account: FromPath[str], cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[AccountMonth]]:
    """List an account's billed periods as they now stand, oldest first."""
    return sliced(request, await lookups.months(request.office, account), cursor, limit)


@get("/accounts/{account:str}/load", opt=needs("view"))
async def get_load(request: Visit, account: FromPath[str], start: FromQuery[dt.date], end: FromQuery[dt.date]) -> Load:
    """Get an account's half hours as they were read, for up to 400 days."""
    check_dates(start, end)
    return await rehearsing.load(request.office, account, start, end)


@get("/accounts/{account:str}/so-far", opt=needs("view"))
async def price_so_far(
    request: Visit, account: FromPath[str], date: FromQuery[dt.date | None] = None
) -> list[Document]:
    """Price what has not been billed, up to `date` or else the last read. Nothing is recorded."""
    check_dates(date)
    return await rehearsing.so_far(request.office, account, date)


@get("/accounts/{account:str}/comparison", opt=needs("view"))
async def compare_tariffs(
    request: Visit,
    account: FromPath[str],
    start: Start = None,
    end: End = None,
    rates_on: FromQuery[dt.date | None] = None,
) -> Comparison:
    """Rank the tariffs on an account's reads, by default those of its last twelve billed periods."""
    return await compare_account(request.office, account, start=start, end=end, rates_on=rates_on)


@get("/accounts/{account:str}/events", opt=needs("view"))
async def list_events(
    request: Visit, account: FromPath[str], cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[Happening]]:
    """List an account's facts, with who sent each, and what the services made of them. The latest is first."""
    return paged(request, await lookups.history(request.office, account, cursor=cursor, limit=limit))


@post("/accounts/{account:str}/events", opt=needs("work"), status_code=200)
async def report_event(request: Visit, account: FromPath[str], data: JSONBody[entries.EventWanted]) -> Imported:
    """Record one event. An event that is already there changes nothing."""
    return await entries.report_event(request.office, account, data)


@get("/accounts/{account:str}/sales", opt=needs("view"))
async def list_sales(
    request: Visit, account: FromPath[str], cursor: Cursor = None, limit: Limit = PAGE
) -> Response[list[Receipt]]:
    """List an account's prepaid sales, the latest first."""
    return paged(request, await lookups.receipts(request.office, account, cursor=cursor, limit=limit))


@post("/accounts/{account:str}/sales", opt=needs("work"), status_code=200)
async def sell_units(request: Visit, account: FromPath[str], data: JSONBody[entries.SaleWanted]) -> Receipt:
    """Sell prepaid units. A reference that has been used gets its first receipt again."""
    return await entries.sell(request.office, account, data)


@get("/accounts/{account:str}/sales/{reference:str}", opt=needs("view"))
async def get_sale(request: Visit, account: FromPath[str], reference: FromPath[str]) -> Receipt:
    """Get a prepaid sale's receipt."""
    return await lookups.receipt(request.office, account, reference)


@get("/documents", opt=needs("view"))
async def list_documents(
    request: Visit,
    account: OneAccount = None,
    run: FromQuery[str | None] = None,
    kind: Annotated[DocumentType | None, QueryParameter(name="type")] = None,
    cursor: Cursor = None,
    limit: Limit = PAGE,
) -> Response[list[Document]]:
    """List invoices and notes by date, account and number."""
    page = await lookups.documents(request.office, account=account, run=run, type=kind, cursor=cursor, limit=limit)
    return paged(request, page)


@get("/documents/{number:str}", opt=needs("view"))
async def get_document(request: Visit, number: FromPath[str]) -> Document:
    """Get an invoice or a note, with the working of each line."""
    return await lookups.document(request.office, number)


ROUTES = [
    *(list_accounts, get_account, list_invoices, get_statement, list_months, get_load, price_so_far, compare_tariffs),
    *(list_events, report_event, list_sales, sell_units, get_sale, list_documents, get_document),
]

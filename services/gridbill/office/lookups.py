"""Reading the projections. Every answer takes in all that the log held when it was asked for."""

import asyncio
import datetime as dt
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import TYPE_CHECKING, Any, TypeVar

from gridbill.reporting.questions import MOST_ITEMS, DocumentListing, Listing, Query, ReportWanted, Sale, Search, Span
from gridbill_contracts import subjects
from gridbill_contracts.answers import (
    AccountDetails,
    AccountMonth,
    AccountSummary,
    Counts,
    Happening,
    Held,
    OutOfDate,
    Overview,
    Page,
    Proposal,
    RunSummary,
    Statement,
    Table,
)
from gridbill_contracts.credit import Receipt
from gridbill_contracts.documents import Document

if TYPE_CHECKING:
    from gridbill.office.office import Office

T = TypeVar("T")

PAGE = 100
SQL_ROWS = 10_000
SQL_SECONDS = 30.0

_PROGRESS_SECONDS = 0.5


async def every(listing: Callable[..., Awaitable[Page[T]]], office: "Office", **filters: Any) -> AsyncIterator[T]:
    """Yield the whole of one of the paged lists below, as in `every(documents, office, account="A1")`."""
    cursor = None
    while True:
        page = await listing(office, cursor=cursor, limit=MOST_ITEMS, **filters)
        for item in page.items:
            yield item
        if (cursor := page.next) is None:
            return


async def whole(listing: Callable[..., Awaitable[Page[T]]], office: "Office", **filters: Any) -> list[T]:
    """Return all that `every` yields."""
    return [item async for item in every(listing, office, **filters)]


async def documents(
    office: "Office",
    *,
    account: str | None = None,
    run: str | None = None,
    type: str | None = None,
    newest_first: bool = False,
    cursor: str | None = None,
    limit: int = PAGE,
) -> Page[Document]:
    """List documents by date, account and number. Raises `NotFound` for an unknown account."""
    about = DocumentListing(account=account, run=run, type=type, newest_first=newest_first, cursor=cursor, limit=limit)
    return await _ask(office, "documents", about, Page[Document])


async def document(office: "Office", number: str) -> Document:
    """Return a document, or raise `NotFound`."""
    return await _ask(office, "document", number, Document)


async def statement(
    office: "Office", account: str, start: dt.date | None = None, end: dt.date | None = None
) -> Statement:
    """Return an account's ledger, or raise `NotFound`."""
    return await _ask(office, "statement", Span(account=account, start=start, end=end), Statement)


async def receipt(office: "Office", account: str, reference: str) -> Receipt:
    """Return a prepaid sale's receipt, or raise `NotFound`."""
    return await _ask(office, "receipt", Sale(account, reference), Receipt)


async def receipts(office: "Office", account: str, *, cursor: str | None = None, limit: int = PAGE) -> Page[Receipt]:
    """List an account's receipts, the latest first."""
    return await _ask(office, "receipts", Listing(account=account, cursor=cursor, limit=limit), Page[Receipt])


async def account(office: "Office", number: str) -> AccountDetails:
    """Return an account and where it stands, or raise `NotFound`."""
    return await _ask(office, "account", number, AccountDetails)


async def accounts(
    office: "Office", search: str = "", *, cursor: str | None = None, limit: int = PAGE
) -> Page[AccountSummary]:
    """List the accounts that have every word of `search` in their number, name, address or meters."""
    return await _ask(office, "accounts", Search(text=search, cursor=cursor, limit=limit), Page[AccountSummary])


async def months(office: "Office", account: str) -> list[AccountMonth]:
    """List an account's billed periods as they now stand, and its months of prepaid sales, oldest first."""
    return await _ask(office, "months", account, list[AccountMonth])


async def history(office: "Office", account: str, *, cursor: str | None = None, limit: int = PAGE) -> Page[Happening]:
    """List an account's facts and what the services made of them, the latest first."""
    return await _ask(office, "history", Listing(account=account, cursor=cursor, limit=limit), Page[Happening])


async def held(
    office: "Office", *, account: str | None = None, cursor: str | None = None, limit: int = PAGE
) -> Page[Held]:
    """List the accounts that runs cannot bill."""
    return await _ask(office, "held", Listing(account=account, cursor=cursor, limit=limit), Page[Held])


async def out_of_date(
    office: "Office", *, account: str | None = None, cursor: str | None = None, limit: int = PAGE
) -> Page[OutOfDate]:
    """List the billed periods that wait for a committed re-bill."""
    return await _ask(office, "out_of_date", Listing(account=account, cursor=cursor, limit=limit), Page[OutOfDate])


async def proposals(
    office: "Office", *, account: str | None = None, cursor: str | None = None, limit: int = PAGE
) -> Page[Proposal]:
    """List the changes that runs have proposed and nobody has made."""
    return await _ask(office, "proposals", Listing(account=account, cursor=cursor, limit=limit), Page[Proposal])


async def runs(office: "Office", *, cursor: str | None = None, limit: int = PAGE) -> Page[RunSummary]:
    """List runs and committed re-bills, the latest first."""
    return await _ask(office, "runs", Listing(cursor=cursor, limit=limit), Page[RunSummary])


async def overview(office: "Office") -> Overview:
    """Return revenue by month, arrears, and the counts."""
    return await _ask(office, "overview", None, Overview)


async def counts(office: "Office") -> Counts:
    """Count what there is, and what needs attention."""
    return await _ask(office, "counts", None, Counts)


async def report(
    office: "Office",
    name: str,
    *,
    start: dt.date | None = None,
    end: dt.date | None = None,
    account: str | None = None,
    limit: int | None = None,
) -> Table:
    """Return one of `gridbill.reporting.reports.REPORTS`. With a `limit`, the totals are still those of every row."""
    about = ReportWanted(name=name, start=start, end=end, account=account, limit=limit)
    return await _ask(office, "report", about, Table)


async def sql(office: "Office", query: str, *, limit: int = SQL_ROWS, seconds: float = SQL_SECONDS) -> Table:
    """Run one SELECT over the documented tables. Anything else raises `BadInput`."""
    return await _ask(office, "sql", Query(query, limit, seconds), Table)


async def rebuild(office: "Office", *, progress: Callable[[int, int | None], None] | None = None) -> Counts:
    """Delete the projections and remake them from the log. Other questions wait until that is done.

    `progress` counts the log's messages.
    """
    end = await office.log.end_of(subjects.EVERY_PARTITION)
    rebuilding = asyncio.ensure_future(_ask(office, "rebuild", None, Counts))
    try:
        while progress and not rebuilding.done():
            await asyncio.wait([rebuilding], timeout=_PROGRESS_SECONDS)
            progress(min(await _ask(office, "position", None, int), end), end)
        return await rebuilding
    finally:
        rebuilding.cancel()


async def _ask(office: "Office", question: str, about: object, answer: type[T]) -> T:
    return await office.ask("reporting", 0, question, about, answer)

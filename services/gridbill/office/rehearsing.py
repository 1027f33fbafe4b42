"""Asking the services what they would issue, with nothing recorded."""

import datetime as dt
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import TypeVar

from msgspec.structs import replace

from gridbill.dates import DAY
from gridbill.errors import BadInput, NotFound, Unbillable
from gridbill.office.office import Office
from gridbill.office.running import new_request
from gridbill.office.streaming import await_gathered
from gridbill.office.whatif import without_credit_control
from gridbill.runtime.asking import Rehearsal
from gridbill.tariffs.checking import checked_book
from gridbill_contracts.accounts import AccountChanged, RunStarted
from gridbill_contracts.billing import AccountHeld, PeriodMetered
from gridbill_contracts.documents import Document, InvoiceIssued
from gridbill_contracts.envelope import AnyEvent
from gridbill_contracts.reads import Load, ReadsRecorded

T = TypeVar("T")

_PERIODS_AT_ONCE = 1000
_LONGEST_LOAD_DAYS = 400


async def preview(
    office: Office, date: dt.date, *, accounts: Sequence[str] | None = None, book: tuple[str, str] | None = None
) -> AsyncIterator[Document | AccountHeld]:
    """Yield the notes that a re-bill would issue, and the accounts that it would hold. `book` is a text and a name."""
    await office.settle()
    request = replace(await new_request(office, date, accounts=accounts), mode="rebill")
    books, texts = (await office.shelf()).books, (book[0],) if book else ()
    if book:
        checked_book(*book)
        books = (*books, office.library.add(book[0]))
    for partition in office.partitions:
        async for page in _pages(office, partition, request.accounts):
            started = RunStarted(replace(request, accounts=page), books)
            async for result in _rehearse(office, partition, [started], texts):
                yield result


async def so_far(office: Office, number: str, date: dt.date | None = None) -> list[Document]:
    """Price what has not been billed, as if the account closed at the start of `date`, or else after its last read.

    A gap is estimated, monthly charges go by days as in a last month, and the documents' numbers are not reserved.
    """
    account = await office.account(number)
    shelf, contract = await office.shelf(), account.contracts[-1]
    if shelf.find(contract.tariff, contract.start).is_prepaid(contract.terms):
        raise BadInput(f"account {number} is prepaid, so it has nothing unbilled")
    request = await new_request(office, date or account.start, accounts=[number])
    partition = office.partition_of(number)
    found = [date] if date else await office.ask("ingest", partition, "read-to", number, list[dt.date])
    if not found:
        raise Unbillable(f"account {number} has no reads yet")
    end = min(found[0], account.end or found[0])
    request = replace(request, date=end, wait_days=0, standalone=True)
    events: list[AnyEvent] = [
        AccountChanged(replace(account, end=end)),
        RunStarted(request, shelf.books),
    ]
    documents = []
    async for result in _rehearse(office, partition, events, ()):
        if isinstance(result, AccountHeld):
            raise Unbillable(f"account {number} cannot be priced: {result.reason}")
        documents += [replace(result, number="so far")] if result.type == "invoice" else []
    return documents


async def load(office: Office, number: str, start: dt.date, end: dt.date) -> Load:
    """Return an account's half hours as they were read."""
    if not DAY <= end - start <= DAY * _LONGEST_LOAD_DAYS:
        raise BadInput(f"ask for between 1 and {_LONGEST_LOAD_DAYS} days")
    await await_gathered(office)
    return _one(
        await office.ask("ingest", office.partition_of(number), "load", (number, start, end), list[Load]), number
    )


async def reads(office: Office, number: str, start: dt.date, end: dt.date) -> ReadsRecorded:
    """Return the reads of an account's meters for the months of a period, for what-if work."""
    await await_gathered(office)
    about = (number, start, end)
    return _one(await office.ask("ingest", office.partition_of(number), "reads", about, list[ReadsRecorded]), number)


def _one(found: list[T], number: str) -> T:
    if not found:
        raise NotFound(f"there is no account {number}")
    return found[0]


async def _pages(office: Office, partition: int, accounts: Sequence[str] | None) -> AsyncIterator[tuple[str, ...]]:
    if accounts is not None:
        for number in accounts:
            if office.partition_of(number) == partition:
                yield (number,)
        return
    after = ""
    while page := await office.ask("accounts", partition, "numbers", (after, 100), list[str]):
        yield tuple(page)
        after = page[-1]


async def _rehearse(
    office: Office, partition: int, events: list[AnyEvent], texts: tuple[str, ...]
) -> AsyncIterator[Document | AccountHeld]:
    started, *metered = await office.ask("ingest", partition, "rehearse", Rehearsal(events, texts), list[AnyEvent])
    for held in (event for event in metered if isinstance(event, AccountHeld)):
        yield held
    for page in _by_size(metered):
        events = [started, *page]
        for service in ("demand", "pricing", "invoicing"):
            if service == "invoicing":
                events = [without_credit_control(event) for event in events]
            events = await office.ask(service, partition, "rehearse", Rehearsal(events, texts), list[AnyEvent])
            for event in events:
                if isinstance(event, AccountHeld | InvoiceIssued):
                    yield event if isinstance(event, AccountHeld) else event.document


def _by_size(events: list[AnyEvent]) -> Iterator[list[AnyEvent]]:
    """Keep each question well inside the largest message."""
    page: list[AnyEvent] = []
    periods = 0
    for event in events:
        if isinstance(event, PeriodMetered):
            page.append(event)
            if (periods := periods + len(event.periods)) >= _PERIODS_AT_ONCE:
                yield page
                page, periods = [], 0
    if page:
        yield page

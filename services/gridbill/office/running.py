"""Starting a run or a re-bill, and following it to its end."""

import asyncio
import datetime as dt
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from gridbill.money import ZERO
from gridbill.office.clock import check_not_far_ahead
from gridbill.office.office import Office
from gridbill.office.streaming import await_gathered
from gridbill.runtime import telemetry
from gridbill.runtime.batching import contents
from gridbill_contracts import envelope, subjects
from gridbill_contracts.accounts import RunFinished
from gridbill_contracts.credit import RunSettled
from gridbill_contracts.documents import Document, InvoiceIssued
from gridbill_contracts.facts import RunRequested

Progress = Callable[[int, int | None], None]


class Outcome(Struct):
    """What a run or a re-bill issued. `counts` has what the services counted, such as `accounts` and `held`."""

    run: str
    date: dt.date
    invoices: int = 0
    credit_notes: int = 0
    debit_notes: int = 0
    estimated: int = 0
    total: Decimal = ZERO
    counts: dict[str, int] = {}

    def add(self, document: Document) -> None:
        """Count a document."""
        self.invoices += document.type == "invoice"
        self.credit_notes += document.type == "credit_note"
        self.debit_notes += document.type == "debit_note"
        self.estimated += document.estimated
        self.total += document.total


async def new_request(office: Office, date: dt.date, *, accounts: Sequence[str] | None = None) -> RunRequested:
    """Return a run that takes in every read acknowledged so far."""
    for account in accounts or ():
        await office.account(account)
    await await_gathered(office)
    return RunRequested(
        run=uuid.uuid4().hex[:16],
        date=date,
        reads_cutoff=await office.log.end_of(subjects.READS),
        accounts=None if accounts is None else tuple(dict.fromkeys(accounts)),
        wait_days=office.settings.wait_days,
        due_days=office.settings.due_days,
    )


async def run(
    office: Office,
    date: dt.date,
    *,
    accounts: Sequence[str] | None = None,
    progress: Progress | None = None,
    issued: Callable[[Document], None] | None = None,
) -> Outcome:
    """Advance credit control to a day, and invoice every period that has ended by then."""
    check_not_far_ahead(date, office.settings)
    return await carry_out(office, await new_request(office, date, accounts=accounts), progress=progress, issued=issued)


async def rebill(
    office: Office,
    date: dt.date,
    *,
    accounts: Sequence[str] | None = None,
    progress: Progress | None = None,
    issued: Callable[[Document], None] | None = None,
) -> Outcome:
    """Issue a note for every billed period that today's facts price differently."""
    check_not_far_ahead(date, office.settings)
    request = replace(await new_request(office, date, accounts=accounts), mode="rebill")
    return await carry_out(office, request, progress=progress, issued=issued)


async def carry_out(
    office: Office,
    request: RunRequested,
    *,
    progress: Progress | None = None,
    issued: Callable[[Document], None] | None = None,
) -> Outcome:
    """Record a request, and return once its documents are in the ledger. It goes on even if the caller does not."""
    outcome, counts = Outcome(request.run, request.date), Counter[str]()
    expected = len(request.accounts or ()) or (
        sum(await office.ask_all("accounts", "count", None, int)) if progress else 0
    )
    partitions = sorted(set(map(office.partition_of, request.accounts or ())) or office.partitions)
    reached: set[str] = set()

    def take(document: Document) -> None:
        outcome.add(document)
        if issued:
            issued(document)
        if progress:
            reached.add(document.account)
            progress(len(reached), expected)

    with telemetry.span("office", request.mode) as trace:
        before = await office.log.end_of(subjects.EVERY_PARTITION)
        await office.record(office.broadcast([request], trace, only=partitions))
        for settled in await asyncio.gather(*(_follow(office, p, request.run, before, take) for p in partitions)):
            counts.update(settled.counts)
    outcome.counts = dict(counts)
    return outcome


async def _follow(office: Office, partition: int, run: str, after: int, take: Callable[[Document], None]) -> RunSettled:
    finished = False
    async with office.log.follow(subjects.log("invoicing", partition), after=after) as follower:
        while not finished:
            for record in await office.await_records(follower, partition):
                for event in envelope.decode(record.body).events:
                    if isinstance(event, InvoiceIssued) and event.run == run:
                        take(event.document)
                    elif isinstance(event, RunFinished) and event.run == run:
                        finished, after = True, record.sequence
    async with office.log.follow(subjects.log("credit", partition), after=after) as follower:
        while True:
            for record in await office.await_records(follower, partition):
                for event in envelope.decode(record.body).events if "RunSettled" in contents(record.headers) else ():
                    if isinstance(event, RunSettled) and event.run == run:
                        return event

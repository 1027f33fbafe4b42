"""Billing one meter file through the services, on a store that is thrown away."""

import datetime as dt
from collections.abc import Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from gridbill.dates import MINUTES_A_DAY, date_of
from gridbill.errors import BadInput
from gridbill.files.meter_file import MeterFile
from gridbill.ingest.parts import Splitter
from gridbill.office import lookups, running
from gridbill.office.books import publish_book
from gridbill.office.importing import record_facts, record_reads
from gridbill.office.opening import scratch_store
from gridbill.office.qualifying import measures_of
from gridbill.office.whatif import supply
from gridbill.runtime.batching import contents
from gridbill.runtime.settings import Settings
from gridbill.tariffs.shelf import NoBook, Shelf
from gridbill_contracts import envelope, subjects
from gridbill_contracts.accounts import Account
from gridbill_contracts.billing import AccountHeld, ReadsSetAside
from gridbill_contracts.documents import Document
from gridbill_contracts.facts import AccountOpened, EventReported
from gridbill_contracts.reads import ReadsRecorded

UNNAMED_METER = "M1"


class Billed(Struct):
    """The invoices of a file, and what could not go on them."""

    documents: list[Document]
    held: list[AccountHeld]
    set_aside: list[ReadsSetAside]


def reads_of(file: MeterFile) -> ReadsRecorded:
    """Return a file's reads, with a number for a meter that the file does not name."""
    if "" not in file.meters:
        return ReadsRecorded(tuple(file.series), tuple(file.readings))
    series = tuple(replace(one, meter=UNNAMED_METER) for one in file.series)
    return ReadsRecorded(series, tuple(replace(one, meter=UNNAMED_METER) for one in file.readings))


def spans_of(reads: ReadsRecorded, start: dt.date | None, end: dt.date | None) -> dict[str, tuple[dt.date, dt.date]]:
    """Return the days to bill for each meter: those asked for, or else those of its own reads."""
    days: dict[str, list[dt.date]] = {}
    for one in reads.series:
        last = one.start + one.minutes * one.count + MINUTES_A_DAY - 1
        days.setdefault(one.meter, []).extend((date_of(one.start), date_of(last)))
    for reading in reads.readings:
        days.setdefault(reading.meter, []).append(reading.date)
    spans = {meter: (start or min(own), end or max(own)) for meter, own in days.items()}
    if billable := {m: span for m, span in spans.items() if max(span[0], min(days[m])) < min(span[1], max(days[m]))}:
        return billable
    if not days or not (start or end):
        raise BadInput("there is nothing to bill: a register needs two reads on different days")
    first, last_day = min(map(min, days.values())), max(map(max, days.values()))
    raise BadInput(f"--from and --to leave nothing to bill: the reads run from {first} to {last_day}")


def accounts_for(
    spans: Mapping[str, tuple[dt.date, dt.date]],
    shelf: Shelf,
    tariff: str,
    terms: Mapping[str, str],
    rates_on: dt.date | None,
) -> list[Account]:
    """Return an account for each meter, having checked that its tariff, its terms and the books can price it."""
    accounts, splitter = [], Splitter(shelf, rates_on)
    for meter, (start, end) in spans.items():
        account = supply(shelf, tariff, terms, meters=[meter], start=start, end=end)
        try:
            splitter.split(account, start, end)
        except NoBook as error:
            book = shelf.nearest(account.contracts[0].tariff.partition("/")[0])
            mend = "Choose a day inside them" if rates_on else "To price these reads with one of them, name a day in it"
            raise BadInput(f"{error}. {mend}, as in --rates-on {book.start}") from None
        accounts.append(replace(account, number=meter) if len(spans) > 1 else account)
    return accounts


def unmet_conditions(
    shelf: Shelf, account: Account, documents: Sequence[Document], rates_on: dt.date | None
) -> list[str]:
    """Return how a supply falls outside its tariff. It is billed all the same."""
    contract = account.contracts[0]
    offer = shelf.find(contract.tariff, rates_on or account.start)
    return offer.unmet(contract.terms, measures_of(documents))


async def bill(
    settings: Settings,
    accounts: Sequence[Account],
    reads: ReadsRecorded,
    *,
    books: Sequence[str] = (),
    rates_on: dt.date | None = None,
    progress: running.Progress | None = None,
) -> Billed:
    """Open the accounts, send the reads, run billing without waiting for any, and read back the projections."""
    async with scratch_store(settings) as office:
        for text in books:
            await publish_book(office, text, name="the book")
        facts: list[AccountOpened | EventReported] = []
        for account in accounts:
            contract = account.contracts[0]
            facts.append(
                AccountOpened(
                    account.number, contract.tariff, account.start, meters=account.meters, terms=contract.terms
                )
            )
            facts.append(EventReported(account.number, account.end or account.start, "closed"))
        await record_facts(office, *facts)
        await record_reads(office, reads.series, reads.readings)
        request = await running.new_request(office, max(account.end or account.start for account in accounts))
        request = replace(request, wait_days=0, rates_on=rates_on, standalone=True)
        await running.carry_out(office, request, progress=progress)
        documents = [document async for document in lookups.every(lookups.documents, office)]
        billed = Billed(sorted(documents, key=lambda document: (document.account, document.number)), [], [])
        async for record in office.log.replay(subjects.EVERY_PARTITION):
            if {"AccountHeld", "ReadsSetAside"} & contents(record.headers).keys():
                events = envelope.decode(record.body).events
                billed.held += [event for event in events if isinstance(event, AccountHeld)]
                billed.set_aside += [event for event in events if isinstance(event, ReadsSetAside)]
        return billed

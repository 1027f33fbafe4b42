"""`gridbill bill`."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from gridbill.cli.output import print_json, progress, say, warn
from gridbill.cli.parsing import Date, Json, Sets, new_app, pairs
from gridbill.cli.reading_options import NO_READING_OPTIONS, ReadingOptions
from gridbill.cli.shelves import Books, shelf_with
from gridbill.cli.showing import print_document, print_documents
from gridbill.cli.store_access import run_async
from gridbill.errors import BadInput
from gridbill.files.reads import read_meter_file
from gridbill.money import ZERO, rand
from gridbill.office import standalone
from gridbill.office.filing import today
from gridbill.runtime.settings import Settings
from gridbill_contracts.documents import Document
from gridbill_contracts.reads import ReadsRecorded

app = new_app()

From = Annotated[Date | None, Parameter(name="--from", help="The first day to bill. Default: the file's first.")]
To = Annotated[Date | None, Parameter(name="--to", help="The day after the last to bill. Default: the file's end.")]
RatesOn = Annotated[Date | None, Parameter(help="Price every read with the book and VAT in force on this day.")]


def read_and_tell(file: Path, reading: ReadingOptions) -> ReadsRecorded:
    """Read a meter file, and say what was understood."""
    with progress(f"Reading {file.name}"):
        found = read_meter_file(file, reading.options(), today=today())
    say(found.understood)
    for warning in found.warnings:
        warn(warning)
    return standalone.reads_of(found)


@app.command
def bill(
    file: Path,
    *,
    tariff: Annotated[str, Parameter(help="A tariff's id, such as ethekwini/itou.")],
    terms: Sets = (),
    start: From = None,
    end: To = None,
    rates_on: RatesOn = None,
    books: Books = (),
    lines: Annotated[bool, Parameter(help="Show each invoice's lines and their working.")] = False,
    out: Annotated[Path | None, Parameter(help="A folder to save the invoices in, as PDFs.")] = None,
    as_json: Json = False,
    reading: ReadingOptions = NO_READING_OPTIONS,
) -> None:
    """Bill one meter file through the services, on a store that is thrown away. Each meter gets its own invoices."""
    shelf = shelf_with(books, from_store=False)
    tariff = shelf.find(tariff.lower(), rates_on).id
    reads = read_and_tell(file, reading)
    accounts = standalone.accounts_for(standalone.spans_of(reads, start, end), shelf, tariff, pairs(terms), rates_on)
    texts = [shelf.library.texts[book.digest] for book in shelf.books if not book.shipped]
    with progress("Billing") as advance:
        billing = standalone.bill(
            Settings.from_environment(), accounts, reads, books=texts, rates_on=rates_on, progress=advance
        )
        billed = run_async(billing)
    if billed.held:
        raise BadInput("\n".join(f"{file}: cannot bill from {held.start}: {held.reason}" for held in billed.held))
    _show(billed.documents, as_json=as_json, lines=lines)
    for found in billed.set_aside:
        warn(f"{'; '.join(found.reasons)}. They were left out, and estimated.")
    if estimated := [document for document in billed.documents if document.estimated]:
        warn(f"{len(estimated)} of {len(billed.documents)} invoices rest partly on estimates, and are marked.")
    for account in accounts:
        own = [document for document in billed.documents if document.account == account.number]
        for condition in standalone.unmet_conditions(shelf, account, own, rates_on):
            warn(f"{account.number} does not meet a condition of {tariff}: {condition}.")
        for text in _exceedances(own):
            warn(text)
    if out:
        from gridbill.documents.saving import save_documents

        say(f"Saved {len(save_documents(billed.documents, out))} PDFs in {out}.")


def _show(documents: Sequence[Document], *, as_json: bool, lines: bool) -> None:
    if as_json:
        print_json(documents)
        return
    for document in documents if lines else ():
        print_document(document)
        print()
    print_documents(documents)


def _exceedances(documents: Sequence[Document]) -> Iterator[str]:
    """Say when the NMD was exceeded, and what that cost beyond access at the NMD itself."""
    over = [(d, m) for d in documents if (m := d.metering) and m.nmd_kva and (m.maximum_kva or 0) > m.nmd_kva]
    if not over:
        return
    worst = max((metering for _, metering in over), key=lambda metering: metering.maximum_kva or ZERO)
    months = ", ".join(f"{document.start:%b %Y}" for document, _ in over)
    at = f" on {worst.maximum_at:%Y-%m-%d at %H:%M}" if worst.maximum_at else ""
    yield f"the NMD of {worst.nmd_kva} kVA was exceeded in {months}. The highest was {worst.maximum_kva} kVA{at}."
    costs = {
        "excess charges": sum((n.amount for d in documents for n in d.lines if n.kind == "excess_demand"), ZERO),
        "higher access charges": sum(map(_raised_access, documents), ZERO),
    }
    if cost := " and ".join(f"{rand(amount)} in {name}" for name, amount in costs.items() if amount):
        yield f"exceeding it cost {cost}, before surcharges and VAT. `gridbill compare` finds the cheapest NMD."


def _raised_access(document: Document) -> Decimal:
    metering = document.metering
    if not (metering and metering.nmd_kva and metering.access_kva and metering.access_kva > metering.nmd_kva):
        return ZERO
    charged = sum((line.amount for line in document.lines if line.kind == "access" and line.at), ZERO)
    return round(charged * (metering.access_kva - metering.nmd_kva) / metering.access_kva, 2)

"""`gridbill bill`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from gridbill.cli.cautions import beyond_the_reads, cautions
from gridbill.cli.output import counted, print_json, progress, say, warn
from gridbill.cli.parsing import Date, Json, Sets, new_app, pairs
from gridbill.cli.reading_options import NO_READING_OPTIONS, ReadingOptions
from gridbill.cli.shelves import Books, shelf_with
from gridbill.cli.showing import print_document, print_documents
from gridbill.cli.store_access import run_async
from gridbill.errors import BadInput
from gridbill.files.reads import read_meter_file
from gridbill.office import standalone
from gridbill.office.clock import today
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
    if found.series and not any("wh" in series.channels for series in found.series):
        raise BadInput(f"{file} has no reads of the energy used. If a column holds it, name it with --column kwh=NAME")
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
    for text in beyond_the_reads(reads, start, end):
        warn(text)
    texts = [shelf.library.texts[book.digest] for book in shelf.books if not book.shipped]
    with progress("Billing") as advance:
        billing = standalone.bill(
            Settings.from_environment(), accounts, reads, books=texts, rates_on=rates_on, progress=advance
        )
        billed = run_async(billing)
    if billed.held:
        raise BadInput("\n".join(f"{file}: cannot bill from {held.start}: {held.reason}" for held in billed.held))
    if out:
        from gridbill.documents.saving import save_documents

        say(f"Saved {counted(len(save_documents(billed.documents, out)), 'PDF')} in {out}.")
    kva_metered = any({"varh", "va"}.intersection(series.channels) for series in reads.series)
    _show(billed.documents, as_json=as_json, lines=lines, kva_metered=kva_metered)
    for text in cautions(billed, accounts, shelf, rates_on):
        warn(text)


def _show(documents: Sequence[Document], *, as_json: bool, lines: bool, kva_metered: bool) -> None:
    if as_json:
        print_json(documents)
        return
    for document in documents if lines else ():
        print_document(document)
        print()
    print_documents(documents, kva_metered=kva_metered)

"""`gridbill invoices`, `explain` and `so-far`."""

import sys
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from typing import Annotated

import msgspec
from cyclopts import Parameter

from gridbill.cli.output import print_json, say
from gridbill.cli.parsing import Date, Json, new_app
from gridbill.cli.showing import print_document, print_documents
from gridbill.cli.store_access import with_office
from gridbill.office import lookups, rehearsing
from gridbill.office.office import Office
from gridbill_contracts.documents import Document

app = new_app()

Out = Annotated[Path | None, Parameter(help="Also write PDFs into this folder.")]


@app.command
def invoices(
    *,
    account: Annotated[str | None, Parameter(help="Only this account's documents.")] = None,
    run: Annotated[str | None, Parameter(help="Only the documents of the run or re-bill with this id.")] = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """List invoices and notes in their order of issue: by date, then account, then number."""
    if json and out is None:
        with_office(lambda office: _stream(lookups.every(lookups.documents, office, account=account, run=run)))
        return

    async def look_up(office: Office) -> tuple[list[Document], list[Document]]:
        found = await lookups.whole(lookups.documents, office, account=account, run=run)
        return found, await lookups.whole(lookups.documents, office, account=account) if out and run else found

    documents, history = with_office(look_up)
    _save(documents, out, history)
    if json:
        print_json(documents)
    elif documents:
        print_documents(documents)
    else:
        say("There are no documents.")


@app.command
def explain(
    number: Annotated[str, Parameter(help="The document's number, such as A1-000004.")],
    /,
    *,
    out: Out = None,
    json: Json = False,
) -> None:
    """Show each line of a document with its quantity, its rate, the book's item and the reads behind it."""

    async def look_up(office: Office) -> tuple[Document, list[Document]]:
        found = await lookups.document(office, number)
        return found, await lookups.whole(lookups.documents, office, account=found.account) if out else []

    document, history = with_office(look_up)
    _save([document], out, history)
    if json:
        print_json(document)
    else:
        print_document(document)


@app.command(name="so-far")
def so_far(
    account: Annotated[str, Parameter(help="The account's number.")],
    /,
    *,
    date: Annotated[Date | None, Parameter(help="Up to the start of this day; else up to the last read.")] = None,
    json: Json = False,
) -> None:
    """Price what an account has used since its last invoice. Nothing is recorded."""
    documents = with_office(lambda office: rehearsing.so_far(office, account, date))
    if json:
        print_json(documents)
        return
    for place, document in enumerate(documents):
        if place:
            print()
        print_document(document)
    say("Nothing was issued: this is the charge so far." if documents else "Nothing is unbilled.")


async def _stream(documents: AsyncIterator[Document]) -> None:
    """Print what `print_json` would, without holding a whole town's documents in memory."""
    before = b"["
    async for document in documents:
        sys.stdout.buffer.write(before + msgspec.json.format(msgspec.json.encode([document]), indent=1)[1:-2])
        before = b","
    sys.stdout.buffer.write(b"[]\n" if before == b"[" else b"\n]\n")


def _save(documents: Sequence[Document], folder: Path | None, history: Sequence[Document]) -> None:
    if folder is not None and documents:
        from gridbill.documents.saving import save_documents

        paths = save_documents(documents, folder, history)
        say(f"Wrote {paths[0]}." if len(paths) == 1 else f"Wrote {len(paths):,} PDFs into {folder}.")

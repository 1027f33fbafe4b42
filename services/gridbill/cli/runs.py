"""`gridbill run` and `gridbill rebill`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import msgspec
from cyclopts import Parameter

from gridbill.cli.output import counted, print_json, print_table, progress, say, warn
from gridbill.cli.parsing import Date, Json, new_app
from gridbill.cli.store_access import with_office
from gridbill.errors import BadInput
from gridbill.files.text import read_text
from gridbill.money import ZERO, rand
from gridbill.office import lookups, rehearsing, running
from gridbill.office.books import publish_book
from gridbill.office.clock import check_not_far_ahead
from gridbill.office.office import Office
from gridbill_contracts.answers import Counts, Held
from gridbill_contracts.billing import AccountHeld
from gridbill_contracts.documents import Document

app = new_app()

_HELD_SHOWN = 10
_ONE_OR_MANY = {
    "disconnections_ordered": ("disconnection ordered", "disconnections ordered"),
    "needs_attention": ("needs attention", "need attention"),
    "proposals": ("proposal", "proposals"),
}

Accounts = Annotated[tuple[str, ...], Parameter(name="--account", help="Only this account. May be repeated.")]
Out = Annotated[Path | None, Parameter(help="A folder to save the documents in, as PDFs.")]


@app.command
def run(
    *,
    date: Annotated[Date, Parameter(help="The business date, which the invoices will carry.")],
    accounts: Accounts = (),
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Advance credit control to a date, and invoice every period that has ended by then."""
    documents: list[Document] = []

    async def work(office: Office) -> tuple[running.Outcome, Counts, Sequence[Held]]:
        with progress("Billing") as advance:
            keep = documents.append if out else None
            outcome = await running.run(office, date, accounts=accounts or None, progress=advance, issued=keep)
            return outcome, await lookups.counts(office), (await lookups.held(office, limit=_HELD_SHOWN)).items

    outcome, counts, held = with_office(work)
    if as_json:
        waiting = {"held": counts.held, "out_of_date": counts.out_of_date, "proposals": counts.proposals}
        print_json(msgspec.structs.asdict(outcome) | waiting)
    else:
        _print_outcome(outcome)
    for one in held:
        warn(f"account {one.account} is held: {one.reason}")
    for count, thing, advice in (
        (counts.held, "held account", "`gridbill held` lists them"),
        (counts.out_of_date, "billed period", "out of date; `gridbill rebill` shows the notes"),
        (counts.proposals, "proposed change", "`gridbill proposals` lists them"),
    ):
        if count:
            say(f"{counted(count, thing)}: {advice}.")
    _save(documents, out)


def _print_outcome(outcome: running.Outcome) -> None:
    issued = {"invoice": outcome.invoices, "credit note": outcome.credit_notes, "debit note": outcome.debit_notes}
    papers = ", ".join(counted(count, kind) for kind, count in issued.items() if count or kind == "invoice")
    others = {"estimated": outcome.estimated, "held": 0} | outcome.counts
    accounts = counted(others.pop("accounts", 0), "account")
    rest = ", ".join(_tally(name, count) for name, count in others.items() if count or name == "held")
    print(f"Run of {outcome.date} over {accounts}: {papers}, totalling {rand(outcome.total)}; {rest}.")


def _tally(name: str, count: int) -> str:
    words = _ONE_OR_MANY.get(name, (name, name))[count != 1]
    return f"{count:,} {words.replace('_', ' ')}"


@app.command
def rebill(
    *,
    date: Annotated[Date, Parameter(help="The date that the notes will carry.")],
    accounts: Accounts = (),
    book: Annotated[Path | None, Parameter(help="A book to try. With --commit it is published.")] = None,
    commit: Annotated[bool, Parameter(help="Issue the notes. Without this, nothing is recorded.")] = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Work out every billed period again with today's facts, and show the notes that follow."""
    if out and not commit:
        raise BadInput("--out saves issued notes, so it needs --commit")
    text = (read_text(book), str(book)) if book else None
    notes: list[Document] = []

    async def issue(office: Office) -> None:
        check_not_far_ahead(date, office.settings)  # here too, so that a refusal publishes no book
        for account in accounts:
            await office.account(account)
        if text:
            await publish_book(office, text[0], name=text[1])
        with progress("Re-billing") as advance:
            outcome = await running.rebill(
                office, date, accounts=accounts or None, progress=advance, issued=notes.append
            )
        if held := outcome.counts.get("held"):
            warn(f"{counted(held, 'account')} could not be re-billed; `gridbill held` says why.")

    async def show(office: Office) -> None:
        with progress("Replaying"):
            async for result in rehearsing.preview(office, date, accounts=accounts or None, book=text):
                if isinstance(result, AccountHeld):
                    warn(f"account {result.account} cannot be re-billed: {result.reason}")
                else:
                    notes.append(result)

    with_office(issue if commit else show)
    notes.sort(key=lambda note: (note.account, note.number))
    print_json(notes) if as_json else _print_notes(notes, committed=commit)
    _save(notes, out)


def _print_notes(notes: Sequence[Document], *, committed: bool) -> None:
    if not notes:
        print("Every billed period is up to date.")
        return
    heads = ["Account", "From", "To", "Old", "New", "Difference", "Note", "Cause"]
    olds = [note.previous_total or ZERO for note in notes]
    rows = [
        [
            note.account,
            note.start,
            note.end,
            rand(old),
            rand(old + note.total),
            rand(note.total),
            note.number,
            note.reason,
        ]
        for note, old in zip(notes, olds, strict=True)
    ]
    old_total, change = sum(olds, ZERO), sum((note.total for note in notes), ZERO)
    foot = ["Total", "", "", rand(old_total), rand(old_total + change), rand(change), "", ""]
    print_table(heads, rows, right=("Old", "New", "Difference"), foot=foot)
    revenue = sum((note.subtotal for note in notes), ZERO)
    effect = f"Revenue {'rises' if revenue >= 0 else 'falls'} by {rand(abs(revenue))} before VAT"
    count = f"{counted(len(notes), 'note')} on {counted(len({note.account for note in notes}), 'account')}"
    print(f"\n{effect}. " + (f"Issued {count}." if committed else f"Nothing was recorded: --commit issues {count}."))


def _save(documents: Sequence[Document], out: Path | None) -> None:
    if out:
        from gridbill.documents.saving import save_documents

        say(f"Saved {counted(len(save_documents(documents, out)), 'PDF')} in {out}.")

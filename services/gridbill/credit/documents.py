"""Posting invoices and notes to the ledger."""

from decimal import Decimal

from msgspec.structs import replace

from gridbill.credit.case import Case
from gridbill.credit.entries import sale
from gridbill.credit.items import Bill, Credit, Use
from gridbill.credit.records import Offered
from gridbill.money import ZERO
from gridbill_contracts.documents import Document, Line, Metering

EXTRA_KINDS = frozenset({"fee", "penalty", "interest"})

_NOTHING = Offered({}, ZERO)


def post_document(case: Case, document: Document) -> None:
    """Enter a document in the ledger, and make it count from the right day."""
    due = document.due if document.total > 0 else None
    case.events.append(
        sale(
            *(case.number, document.date, document.type, document.number, document.total),
            vat=document.vat,
            debit="receivable",
            due=due,
        )
    )
    if document.corrects is None:
        _post_invoice(case, document)
    else:
        _post_note(case, document)


def use_of(days: int, metering: Metering, lines: tuple[Line, ...]) -> Use:
    """Return what a period's supply came to, leaving out fees and interest."""
    charges = energy = ZERO
    for line in lines:
        if line.kind == "energy":
            energy += line.amount
        elif line.kind not in EXTRA_KINDS:
            charges += line.amount
    return Use(days, metering.kwh, charges + energy, energy, metering.estimated)


def _post_invoice(case: Case, invoice: Document) -> None:
    ledger, extras = case.ledger, _NOTHING
    if ledger.offered and any(line.kind in EXTRA_KINDS for line in invoice.lines):
        extras, ledger.offered = ledger.offered, None
        _count_billed(case, extras.fees)
    # After a run with an earlier date than the last, bills must still follow each other in their order of issue.
    date = ledger.invoiced = max(invoice.date, ledger.invoiced)
    use = None
    if invoice.metering:
        use = use_of((invoice.end - invoice.start).days, invoice.metering, invoice.lines)
        ledger.invoices += 1
        ledger.billed_to = max(ledger.billed_to, invoice.end)
    due = max(invoice.due, date)
    case.add(
        Bill(date, due, "invoice" if use else "fees", invoice.number, invoice.total, use, extras.interest, extras.fees)
    )
    case.close_chapters()


def _count_billed(case: Case, fees: dict[str, Decimal]) -> None:
    for key, amount in fees.items():
        if fee := case.records.fees.get(case.number, key):
            fee.billed += 1 if amount > 0 else -1
            case.records.fees.put(case.number, fee, key)


def _post_note(case: Case, note: Document) -> None:
    original = _amend_original(case, note)
    if note.total > 0:
        case.add(Bill(note.date, max(note.due, note.date), "note", note.number, note.total))
    elif note.total < 0:
        # A credit note counts from the day that the original fell due, or at once where that day is still to come.
        date = max(original.date, min(original.due, note.date)) if original else note.date
        case.add(Credit(date, -note.total, against=note.corrects))


def _amend_original(case: Case, note: Document) -> Bill | None:
    """Find the invoice that a note corrects, and bring its record of use up to date."""
    case.reopen(note.start)
    recent = case.ledger.recent
    for index, bill in enumerate(recent):
        if isinstance(bill, Bill) and bill.use and bill.reference == note.corrects:
            change = use_of((note.end - note.start).days, note.metering or Metering("unmetered", ZERO), note.lines)
            use = replace(change, charges=bill.use.charges + change.charges, energy=bill.use.energy + change.energy)
            recent[index] = replace(bill, use=use)
            return bill
    return None

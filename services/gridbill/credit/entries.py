"""Double entries. Each is built from amounts that move between two books, so it cannot fail to balance."""

import datetime as dt
from decimal import Decimal

from gridbill_contracts.credit import Book, EntryPosted, Posting


def transfer(
    account: str,
    date: dt.date,
    kind: str,
    reference: str,
    amount: Decimal,
    *,
    debit: Book,
    credit: Book,
    due: dt.date | None = None,
) -> EntryPosted:
    """Move an amount from one book to another."""
    return EntryPosted(account, date, kind, reference, (Posting(debit, amount), Posting(credit, -amount)), due)


def sale(
    account: str,
    date: dt.date,
    kind: str,
    reference: str,
    total: Decimal,
    *,
    vat: Decimal,
    debit: Book,
    due: dt.date | None = None,
) -> EntryPosted:
    """Earn revenue and owe its VAT."""
    postings = (Posting(debit, total), Posting("revenue", vat - total), Posting("vat", -vat))
    return EntryPosted(account, date, kind, reference, postings if vat else postings[:2], due)

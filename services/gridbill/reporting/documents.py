"""Looking up documents and receipts, which are answered as the JSON that was issued."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from msgspec import Raw

from gridbill.errors import BadInput, NotFound
from gridbill.reporting import bundles
from gridbill.reporting.accounts import account_of
from gridbill.reporting.database import Cursor
from gridbill.reporting.paging import OF_ACCOUNT, of_account, page_of
from gridbill.reporting.questions import DocumentListing, Listing, Sale
from gridbill.reporting.schema import key_of
from gridbill_contracts.answers import Page

_TYPES = ("invoice", "credit_note", "debit_note")


def documents(cursor: Cursor, listing: DocumentListing) -> Page[Raw]:
    """List documents in order of issue: by date, then account, then number."""
    if listing.type not in (None, *_TYPES):
        raise BadInput(f"there is no type of document {listing.type!r}; the types are {', '.join(_TYPES)}")
    parameters: dict[str, object] = {"run": listing.run, "type": listing.type}
    query = """SELECT bundle, slot, date, account, serial FROM stored.documents
        WHERE ($run IS NULL OR run = $run) AND ($type IS NULL OR type = $type)"""
    if listing.account is not None:
        query, parameters = f"{query} AND {OF_ACCOUNT}", parameters | of_account(listing.account)
    order = {"date": dt.date, "account": str, "serial": int}
    rows, following = page_of(cursor, listing, query, parameters, order=order, backwards=listing.newest_first)
    if not rows and listing.account is not None:
        account_of(cursor, listing.account)
    return Page(_wholes(cursor, rows), following)


def document(cursor: Cursor, number: str) -> Raw:
    """Return one document."""
    query = "SELECT bundle, slot FROM stored.documents WHERE number_key = ? AND number = ?"
    if rows := cursor.execute(query, [key_of(number), number]).fetchall():
        return _wholes(cursor, rows)[0]
    raise NotFound(f"there is no document {number}")


def receipts(cursor: Cursor, listing: Listing) -> Page[Raw]:
    """List an account's receipts, the latest first."""
    number = account_of(cursor, listing.account or "").number
    query, order = f"SELECT bundle, slot FROM stored.sales WHERE {OF_ACCOUNT}", {"bundle": int, "slot": int}
    rows, following = page_of(cursor, listing, query, of_account(number), order=order, backwards=True)
    return Page(_wholes(cursor, rows), following)


def receipt(cursor: Cursor, sale: Sale) -> Raw:
    """Return one receipt."""
    query = f"SELECT bundle, slot FROM stored.sales WHERE {OF_ACCOUNT} AND reference = $reference"
    if rows := cursor.execute(query, of_account(sale.account) | {"reference": sale.reference}).fetchall():
        return _wholes(cursor, rows)[0]
    raise NotFound(f"account {sale.account} has no sale with the reference {sale.reference}")


def _wholes(cursor: Cursor, rows: Sequence[tuple[Any, ...]]) -> list[Raw]:
    """Return what is kept at the bundle and slot with which each row starts."""
    slots: dict[int, set[int]] = {}
    for bundle, slot, *_ in rows:
        slots.setdefault(bundle, set()).add(slot)
    found: dict[tuple[int, int], Raw] = {}
    if slots:
        cursor.execute(f"SELECT bundle, body FROM stored.bundles WHERE bundle IN ({', '.join(map(str, slots))})")
        for bundle, body in cursor.fetchall():
            wholes = bundles.unpack(body)
            found |= {(bundle, slot): wholes[slot].copy() for slot in slots[bundle]}
    return [found[row[:2]] for row in rows]

"""What the credit service publishes, beside the charges that it hands to invoicing."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from gridbill_contracts.base import Event, Value
from gridbill_contracts.documents import Line

Book = Literal["receivable", "revenue", "vat", "bank", "deposits", "suspense", "opening"]


class Posting(Value, frozen=True):
    """One side of an entry: a debit is positive and a credit negative."""

    ledger: Book
    amount: Decimal


class EntryPosted(Event, frozen=True):
    """One entry in an account's ledger. Its postings add up to zero.

    The customer's balance is the sum of the `receivable` postings. A debt ages from `due`, or else from `date`.
    """

    account: str
    date: dt.date
    type: str
    reference: str
    postings: tuple[Posting, ...]
    due: dt.date | None = None


class CreditStepReached(Event, frozen=True):
    """An account moved on the dunning ladder, or its supply or vending was stopped or restored."""

    account: str
    date: dt.date
    step: str
    overdue: Decimal
    detail: str = ""


class Receipt(Struct, frozen=True, gc=False):
    """A prepaid sale. `amount` is what was tendered, and `kwh` includes the free units."""

    account: str
    reference: str
    amount: Decimal
    vat: Decimal
    arrears_recovered: Decimal
    free_kwh: Decimal
    kwh: Decimal
    date: dt.date
    tariff: str
    lines: tuple[Line, ...]
    name: str = ""
    address: str = ""
    vat_number: str = ""
    meter: str = ""


class UnitsSold(Event, frozen=True):
    """Prepaid units were sold. A vending system makes the token from this."""

    receipt: Receipt


class SaleRepeated(Event, frozen=True):
    """A reference was tendered again. Nothing was sold; this is the first receipt."""

    receipt: Receipt


class SaleRefused(Event, frozen=True):
    """Nothing was sold, and no money was taken."""

    account: str
    reference: str
    reason: str


class RunSettled(Event, frozen=True):
    """Every document of a run in this partition is in the ledger."""

    run: str
    counts: dict[str, int] = {}

"""What people and other systems tell gridbill. Everything else in the log follows from these and the reads."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from gridbill_contracts.base import Event, Value


class MeterLink(Value, frozen=True):
    """A meter's time on an account. Its own figures, where given, win over the account's terms."""

    meter: str
    start: dt.date
    end: dt.date | None = None
    multiplier: Decimal | None = None
    dials: int | None = None
    nmd_kva: Decimal | None = None


class AccountOpened(Event, frozen=True):
    """An account exists from `start`. Without meters it is an unmetered supply."""

    account: str
    tariff: str
    start: dt.date
    name: str = ""
    address: str = ""
    meters: tuple[MeterLink, ...] = ()
    terms: dict[str, str] = {}


class EventReported(Event, frozen=True):
    """One row of an events file: a dated change to an account, or something that happened in the field."""

    account: str
    date: dt.date
    event: str
    value: str = ""
    reference: str = ""


class PaymentReceived(Event, frozen=True):
    """Money came in. An account records each reference once."""

    account: str
    date: dt.date
    amount: Decimal
    reference: str


class VendRequested(Event, frozen=True):
    """A prepaid customer tendered `amount`, VAT included."""

    account: str
    date: dt.date
    amount: Decimal
    reference: str


class BookRecorded(Event, frozen=True):
    """The text of a tariff book, kept once under its digest."""

    digest: str
    text: str


class BookPublished(Event, frozen=True):
    """A book takes effect for its days. One that a user published wins over one that shipped with gridbill."""

    digest: str
    utility: str
    start: dt.date
    end: dt.date
    shipped: bool = False


class RunRequested(Event, frozen=True):
    """Bill up to `date` (mode `run`), or correct what has been billed (mode `rebill`).

    `reads_cutoff` is the log sequence of the last reads that this run may see. `standalone` is the mode of
    `gridbill bill`: each invoice is dated on its period's end and is never corrected, and there is no credit control.
    """

    run: str
    date: dt.date
    reads_cutoff: int
    mode: Literal["run", "rebill"] = "run"
    accounts: tuple[str, ...] | None = None
    wait_days: int = 7
    due_days: int = 21
    rates_on: dt.date | None = None
    standalone: bool = False

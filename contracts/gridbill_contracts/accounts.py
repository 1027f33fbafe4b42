"""What the accounts service publishes, beside the payments, sales and field events that it passes on."""

import datetime as dt
from decimal import Decimal

from gridbill_contracts.base import Event, Value
from gridbill_contracts.facts import BookPublished, MeterLink, RunRequested


class Contract(Value, frozen=True):
    """The tariff and all the terms that hold from `start` until the next contract."""

    start: dt.date
    tariff: str
    terms: dict[str, str] = {}


class PastMonth(Value, frozen=True):
    """A month that a former system billed."""

    start: dt.date
    kva: Decimal | None = None
    kwh: Decimal | None = None


class RecurringFee(Value, frozen=True):
    """A catalogue fee that goes on every invoice whose period it overlaps."""

    fee: str
    start: dt.date
    end: dt.date | None = None
    inputs: dict[str, str] = {}


class Account(Value, frozen=True):
    """Everything that is known of an account, past and future."""

    number: str
    start: dt.date
    contracts: tuple[Contract, ...]
    name: str = ""
    address: str = ""
    end: dt.date | None = None
    meters: tuple[MeterLink, ...] = ()
    history: tuple[PastMonth, ...] = ()
    recurring: tuple[RecurringFee, ...] = ()
    access_resets: tuple[PastMonth, ...] = ()
    exempt_days: tuple[dt.date, ...] = ()
    accepted_days: tuple[dt.date, ...] = ()

    def contract_on(self, date: dt.date) -> Contract:
        """Return the contract in force on a day, or the first one for a day before the account opened."""
        for contract in reversed(self.contracts):
            if contract.start <= date:
                return contract
        return self.contracts[0]


class AccountChanged(Event, frozen=True):
    """An account was opened or changed. It carries the whole account, so the latest one is all a reader needs."""

    account: Account


class FactRefused(Event, frozen=True):
    """A fact reached the log but contradicts what was there before it, and has no effect."""

    account: str
    reason: str


class ShelfChanged(Event, frozen=True):
    """The books now in force, in the order of their publication."""

    books: tuple[BookPublished, ...]


class RunStarted(Event, frozen=True):
    """A run begins in this partition. Each billing service passes it on ahead of the run's own events."""

    request: RunRequested
    books: tuple[BookPublished, ...]


class RunFinished(Event, frozen=True):
    """A service has done its share of a run in this partition, and added what it counted."""

    run: str
    counts: dict[str, int] = {}

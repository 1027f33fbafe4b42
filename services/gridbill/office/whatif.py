"""Billing one supply in memory, through the same cores that the services run."""

import copy
import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Self, TypeVar

from gridbill.demand.core import DemandCore
from gridbill.errors import Unbillable
from gridbill.ingest.core import IngestCore
from gridbill.ingest.sources import ReadsInHand
from gridbill.invoicing.core import InvoicingCore
from gridbill.pricing.core import PricingCore
from gridbill.runtime.core import Core
from gridbill.runtime.state import State
from gridbill.tariffs.shelf import Shelf
from gridbill.vocabulary.supply import plain_terms
from gridbill_contracts.accounts import Account, AccountChanged, Contract, RunStarted
from gridbill_contracts.base import Event
from gridbill_contracts.billing import AccountHeld, ChargesAssessed, PeriodPriced
from gridbill_contracts.documents import Document, InvoiceIssued
from gridbill_contracts.facts import MeterLink, RunRequested
from gridbill_contracts.reads import ReadsRecorded

E = TypeVar("E", bound=Event)


def supply(
    shelf: Shelf, tariff: str, terms: Mapping[str, str], *, meters: Iterable[str], start: dt.date, end: dt.date
) -> Account:
    """Return an account that is open for just one period of time."""
    tariff = shelf.find(tariff, start).id
    contract = Contract(start, tariff, plain_terms(terms, tariff, shelf))
    return Account("A1", start, (contract,), end=end, meters=tuple(MeterLink(meter, start) for meter in meters))


def without_credit_control(event: E) -> E | ChargesAssessed:
    """Hand priced periods to invoicing with no fees or interest."""
    return ChargesAssessed(event.customer, event.periods) if isinstance(event, PeriodPriced) else event


class WhatIf:
    """Bills the same reads on any tariff and terms."""

    def __init__(self, shelf: Shelf, reads: ReadsRecorded, *, rates_on: dt.date | None = None) -> None:
        self.shelf = shelf
        self.rates_on = rates_on
        self._reads = ReadsInHand(reads)
        self._state = State()
        library = shelf.library
        self._ingest = IngestCore(self._state, library, self._reads)
        self._cores: list[Core] = [self._ingest]
        self._cores += [core(self._state, library) for core in (DemandCore, PricingCore, InvoicingCore)]
        self._state.commit()

    def with_reads(self, reads: ReadsRecorded) -> Self:
        """Return one for other reads. The two share their cores, so they cannot bill at the same time."""
        other = copy.copy(self)
        other._reads = ReadsInHand(reads)
        return other

    def bill(self, account: Account) -> list[Document]:
        """Return the invoices of an account that has an end. Raises `Unbillable` with the reason that would hold it."""
        assert account.end
        self._ingest.index = self._reads
        request = RunRequested("what-if", account.end, 1, wait_days=0, rates_on=self.rates_on, standalone=True)
        events: list[Event] = [AccountChanged(account), RunStarted(request, self.shelf.books)]
        try:
            for core in self._cores:
                events = [without_credit_control(result) for event in events for result in core.handle(event)]
                for event in events:
                    if isinstance(event, AccountHeld):
                        raise Unbillable(event.reason)
        finally:
            self._state.rollback()
        return [event.document for event in events if isinstance(event, InvoiceIssued)]

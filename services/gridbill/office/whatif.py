"""Billing one supply in memory, through the same cores that the services run."""

import copy
import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gridbill.columns import Column
from gridbill.dates import DAY
from gridbill.demand.core import DemandCore
from gridbill.errors import BadInput, Unbillable
from gridbill.ingest.core import IngestCore
from gridbill.ingest.sources import ReadsInHand
from gridbill.invoicing.core import InvoicingCore
from gridbill.pricing.core import PricingCore
from gridbill.runtime.core import Core
from gridbill.runtime.scratch import Scratch
from gridbill.tariffs.calendars import HALF_HOURS
from gridbill.tariffs.shelf import Shelf
from gridbill.vocabulary.supply import plain_terms
from gridbill_contracts.accounts import Account, AccountChanged, Contract, RunStarted
from gridbill_contracts.base import Event
from gridbill_contracts.billing import AccountHeld, ChargesAssessed, PeriodPriced
from gridbill_contracts.documents import Document, InvoiceIssued
from gridbill_contracts.facts import MeterLink, RunRequested
from gridbill_contracts.reads import Channel, ReadsRecorded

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

    def __init__(self, shelf: Shelf, reads: ReadsRecorded | None = None, *, rates_on: dt.date | None = None) -> None:
        self.shelf = shelf
        self.rates_on = rates_on
        self._reads = ReadsInHand(reads or ReadsRecorded())
        self._state = Scratch()
        library = shelf.library
        self._ingest = IngestCore(self._state, library, self._reads)
        self._cores: list[Core] = [self._ingest]
        self._cores += [core(self._state, library) for core in (DemandCore, PricingCore, InvoicingCore)]

    def with_reads(self, reads: ReadsRecorded) -> Self:
        """Return one for other reads. The two share their cores, so they cannot bill at the same time."""
        other = copy.copy(self)
        other._reads = ReadsInHand(reads)
        return other

    def bill(self, account: Account) -> list[Document]:
        """Return the invoices of an account that has an end. Raises `Unbillable` with the reason that would hold it."""
        return self._bill(account, self._reads)

    def bill_arrays(
        self,
        tariff: str,
        terms: Mapping[str, str],
        start: dt.date,
        *,
        wh: ArrayLike,
        varh: ArrayLike | None = None,
        export_wh: ArrayLike | None = None,
    ) -> list[Document]:
        """Return the invoices for whole days of half-hourly reads from `start`, in place of this one's own reads."""
        given: dict[Channel, ArrayLike | None] = {"wh": wh, "varh": varh, "export_wh": export_wh}
        columns = {name: _column(name, values) for name, values in given.items() if values is not None}
        days, rest = divmod(len(columns["wh"]), HALF_HOURS)
        if rest or not days or len(set(map(len, columns.values()))) > 1:
            found = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
            raise BadInput(f"the arrays must be equally long, with 48 half hours for each day, but {found}")
        account = supply(self.shelf, tariff, terms, meters=["M1"], start=start, end=start + DAY * days)
        return self._bill(account, ReadsInHand.of_arrays("M1", start, columns))

    def _bill(self, account: Account, reads: ReadsInHand) -> list[Document]:
        assert account.end
        self._ingest.index = reads
        request = RunRequested("what-if", account.end, 1, wait_days=0, rates_on=self.rates_on, standalone=True)
        events: list[Event] = [AccountChanged(account), RunStarted(request, self.shelf.books)]
        try:
            for core in self._cores:
                events = [without_credit_control(result) for event in events for result in core.handle(event)]
                for event in events:
                    if isinstance(event, AccountHeld):
                        raise Unbillable(event.reason)
        finally:
            self._state.clear()
        return [event.document for event in events if isinstance(event, InvoiceIssued)]


def _column(name: str, values: ArrayLike) -> Column:
    column = np.asarray(values)
    if column.ndim != 1 or column.dtype.kind != "i":
        raise BadInput(f"{name} must be one row of whole numbers, but is {column.dtype} in the shape {column.shape}")
    return column.astype(np.int64, copy=False)

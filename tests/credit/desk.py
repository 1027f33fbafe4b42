"""The credit core on its own, with a plain stand-in for the services on either side of it."""

import datetime as dt
from collections import Counter
from decimal import Decimal
from functools import cache

from msgspec.structs import replace

from gridbill.credit.core import CreditCore
from gridbill.dates import add_months
from gridbill.money import subtotal_and_vat, vat_rate_on
from gridbill.runtime.state import State
from gridbill.tariffs.shelf import Shelf
from gridbill_contracts.accounts import (
    Account,
    AccountChanged,
    Contract,
    FactRefused,
    RunFinished,
    RunStarted,
    ShelfChanged,
)
from gridbill_contracts.billing import ChargesAssessed, Customer, PeriodPriced, PricedPeriod
from gridbill_contracts.credit import CreditStepReached, EntryPosted, SaleRefused, SaleRepeated, UnitsSold
from gridbill_contracts.documents import Document, InvoiceIssued, Line, Metering
from gridbill_contracts.facts import EventReported, PaymentReceived, RunRequested, VendRequested

day = dt.date.fromisoformat
shipped = cache(Shelf.shipped)


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def steps(events):
    return [event.step for event in of(CreditStepReached, events)]


def extras(document):
    return [(line.kind, str(line.amount)) for line in document.lines if line.kind != "energy"]


def refusal(events):
    (refused,) = of(FactRefused, events)
    return refused.reason


def energy(amount, vat_rate):
    return Line("energy", "Energy", Decimal(1), "kWh", Decimal(amount), Decimal(amount), vat_rate, "test")


class Desk:
    """One account, A1. A `forgetful` desk makes a new core for every event, as the runtime may."""

    def __init__(self, tariff, start, *, forgetful=False, opened=True, **terms):
        self.shelf, self.state, self.forgetful = shipped(), State(), forgetful
        self.core = CreditCore(self.state, self.shelf.library)
        self.log, self.documents = [], []
        self.account = Account("A1", day(start), (Contract(day(start), tariff, terms),), "Household 12")
        self.billed_to = day(start)
        self.send("accounts", ShelfChanged(self.shelf.books))
        if opened:
            self.change()

    def send(self, source, event):
        if self.forgetful:
            self.core = CreditCore(self.state, self.shelf.library)
        assert self.core.wants() == source
        events = list(self.core.handle(event))
        self.log += events
        return events

    def change(self, **fields):
        self.account = replace(self.account, **fields)
        return self.send("accounts", AccountChanged(self.account))

    def set_terms(self, date, **terms):
        last = self.account.contracts[-1]
        return self.change(contracts=(*self.account.contracts, Contract(day(date), last.tariff, last.terms | terms)))

    def pay(self, date, amount, reference=None):
        payment = PaymentReceived("A1", day(date), Decimal(amount), reference or f"P{len(self.log)}")
        return self.send("accounts", payment)

    def report(self, date, event, value="", reference=""):
        return self.send("accounts", EventReported("A1", day(date), event, value, reference))

    def vend(self, date, amount, reference=None):
        request = VendRequested("A1", day(date), Decimal(amount), reference or f"V{len(self.log)}")
        (answer,) = of((UnitsSold, SaleRepeated, SaleRefused), self.send("accounts", request))
        return answer if isinstance(answer, SaleRefused) else answer.receipt

    def invoice(self, date, amount="1000.00", *, kwh=500, **options):
        """Run with one more month to bill, and return its invoice."""
        start, end = self.billed_to, add_months(self.billed_to, 1)
        self.billed_to, lines = end, (energy(amount, vat_rate_on(start)),)
        period = PricedPeriod(start, end, self.account.contracts[-1].tariff, Metering("register", Decimal(kwh)), lines)
        self.run(date, periods=(period,), **options)
        return self.documents[-1]

    def note(self, date, invoice, difference, mode="rebill"):
        return self.run(date, notes=[(invoice, difference)], mode=mode)

    def run(self, date, *, periods=(), notes=(), **options):
        request, first, issued = RunRequested("R", day(date), 0, **options), len(self.log), len(self.documents)
        self.send("accounts", RunStarted(request, self.shelf.books))
        if periods:
            self.send("pricing", PeriodPriced(Customer("A1"), periods))
        self.send("pricing", RunFinished("R"))
        for invoice, difference in notes:
            lines = (energy(difference, invoice.lines[0].vat_rate),)
            self._issue(day(date), lines, invoice, invoice.number)
        for assessed in of(ChargesAssessed, self.log[first:]):
            period = assessed.periods[0] if assessed.periods else None
            self._issue(day(date), (*(period.lines if period else ()), *assessed.extras), period)
        for document in self.documents[issued:]:
            self.send("invoicing", InvoiceIssued("R", document))
        self.send("invoicing", RunFinished("R", {"invoices": len(self.documents) - issued}))
        return self.log[first:]

    def _issue(self, date, lines, period, corrects=None):
        subtotal, vat = subtotal_and_vat(lines)
        kind = "invoice" if not corrects else "credit_note" if subtotal < 0 else "debit_note"
        start, end, metering = (period.start, period.end, period.metering) if period else (date, date, None)
        head = (f"A1-{len(self.documents) + 1:06}", kind, corrects, "A1", "", start, end, date, date + dt.timedelta(21))
        self.documents.append(Document(*head, False, lines, subtotal, vat, subtotal + vat, metering=metering))

    def books(self):
        totals = Counter()
        for entry in of(EntryPosted, self.log):
            assert sum(posting.amount for posting in entry.postings) == 0
            for posting in entry.postings:
                totals[posting.ledger] += posting.amount
        return totals

    @property
    def balance(self):
        return self.books()["receivable"]
